//! Damping against closed forms and a published benchmark, and absorbers against the energy that comes back.

use std::f64::consts::TAU;

use crate::support::{Model, STIFFNESS, Sandbox, assert_close, assert_each_close, case, columns};

const SCHEMES: [&str; 4] = ["crank-nicolson", "gauss1", "gauss2", "gauss3"];

/// A massless rod with an axial stiffness of 5e5, and a mass of 5 on its tip: ω² = 1e5.
fn oscillator() -> Model {
    let pipeline = format!(
        "support = [{{ nodes = [1] }}]\nmass = [{{ nodes = [2], mass = 5 }}]\nprobe = [{{ name = 'tip', node = 2 }}]\n\
         time = {{ step = 1e-4, steps = 300 }}\nmodes.count = 3\n[material]\n{STIFFNESS}\ndensity = 0"
    );
    Model::chain(&[0., 2.], &pipeline)
}

#[test]
fn a_damped_oscillator_follows_its_closed_form() {
    let model = oscillator();
    let omega = 1e5f64.sqrt();
    let decay = 30.;
    let frequency = omega / TAU;
    let dampers = [
        "damping.mass=60".to_owned(),
        "damping.stiffness=6e-4".to_owned(),
        "spring=[{nodes=[2],damping=[300,0,0,0,0,0]}]".to_owned(),
        "spring=[{between=[[1,2]],damping=[300,0,0,0,0,0]}]".to_owned(),
        format!("damping={{ratio={},frequencies=[{frequency},500]}}", decay / omega),
    ];
    let damped_omega = (omega * omega - decay * decay).sqrt();
    for (index, damper) in dampers.iter().enumerate() {
        let scheme = SCHEMES[index % 4];
        let is_second_order = matches!(scheme, "crank-nicolson" | "gauss1");
        let tolerance = if is_second_order { 1e-3 } else { 1e-7 };
        let settings = [damper, "initial.velocity=['x', 0, 0]", &format!("time.scheme={scheme}")];
        let answer = model.with(&settings).silent_but_for_size().balanced();
        let closed_form = |&time: &f64| 2. / damped_omega * (-decay * time).exp() * (damped_omega * time).sin();
        let exact: Vec<f64> = answer.column("probes.csv", "time").iter().map(closed_form).collect();
        assert_close(&answer.column("probes.csv", "tip.ux"), &exact, tolerance);
        let modes = model.with(&[damper, "analysis=modes"]);
        assert_each_close(&[modes.frequencies()[2]], &[frequency], 1e-7);
        assert_each_close(&[modes.figure("/damping_ratios/2")], &[decay / omega], 1e-6);
    }
}

#[test]
fn what_has_no_mass_creeps_under_a_sudden_load() {
    let model = oscillator();
    let sudden = ["mass=[]", "load=[{kind='point',nodes=[2],force=[5e5,0,0]}]", "time.scheme=gauss2"];
    for damper in ["damping.stiffness=0.01", "spring=[{nodes=[2],damping=[5e3,0,0,0,0,0]}]"] {
        let answer = model.with(&[&sudden[..], &[damper]].concat()).balanced();
        let times = answer.column("probes.csv", "time");
        let exact: Vec<f64> = times.iter().map(|time| 1. - (-time / 0.01).exp()).collect();
        assert_close(&answer.column("probes.csv", "tip.ux"), &exact, 1e-8);
    }
}

#[test]
fn the_deep_beam_of_nafems_5t_peaks_as_published() {
    let pipeline = "network.subdivide = 5\ntime = { step = 2e-5, end = 0.016 }\ndamping = { mass = 5.36, stiffness = 7.46e-5 }\n\
        support = [{ nodes = [1], fix = ['ux', 'uy', 'uz', 'rx'] }, { nodes = [3], fix = ['uy', 'uz'] }]\n\
        load = [{ kind = 'line', force = [0, 1e6, 0] }]\nprobe = [{ name = 'middle', node = 2 }]\noutput.every = 1000\n\
        [material]\nyoungs_modulus = 200e9\npoisson_ratio = 0.3\ndensity = 8000\n\
        section = { shape = 'rectangle', width1 = 2, width2 = 2 }";
    let model = Model::chain(&[0., 5., 10.], pipeline);
    let answer = model.with(&[]).silent().balanced();
    let deflections = answer.column("probes.csv", "middle.uy");
    let times = answer.column("probes.csv", "time");
    let (peak, time) = deflections.into_iter().zip(times).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    assert_each_close(&[peak, time], &[1.043e-3, 0.0117], 5e-3);
}

#[test]
fn the_balance_holds_at_any_tolerance_with_moving_supports_and_jumps() {
    let sandbox = Sandbox::new();
    let pipeline = case("fitted-damped");
    let loose = ["solver={kind='paper',tolerance=1e-2}", "time.steps=12", "output.report=false"];
    let harder = ["support[0].displacement=['1e-6*sin(3e3*t)^2',0,0]", "load[1].force=[0,'8e3*(t>2.2e-4)',0]"];
    for scheme in SCHEMES {
        let chosen = format!("time.scheme={scheme}");
        let settings = [&loose[..], &harder, &[&chosen]].concat();
        sandbox.run(&pipeline, scheme, &settings).expect(0, &[]);
        sandbox.answer(scheme).balanced();
    }
}

/// The share of the work that is left at the end of a run.
fn energy_left(pipeline: &str, settings: &[&str]) -> f64 {
    let sandbox = Sandbox::new();
    let material =
        "youngs_modulus = 1, poisson_ratio = 0.3, density = 1, section = { shape = 'circle', radius = 0.05 }";
    let output = "output = { every = 1000, report = false }";
    sandbox.write("open.toml", format!("material = {{ {material} }}\n{output}\n{pipeline}"));
    sandbox.write("rod/nodes.csv", "id,x,y,z\n1,0,0,0\n2,40,0,0\n");
    sandbox.write("rod/edges.csv", "id,node1,node2\n1,1,2\n");
    sandbox.run("open.toml", "run", settings).expect(0, &["its rate rises to"]);
    let energy = columns(&sandbox.path("run/energy.csv"));
    energy["total"].last().unwrap() / energy["work"].last().unwrap()
}

/// The formula of a few waves of this `period`, which are over after four periods.
fn pulse(period: f64) -> String {
    format!("sin(2*pi*t/{period}) * exp(-(t/{period} - 2)^2 / 0.5)")
}

/// The three components of a force that is this `formula` along one `axis`, as a TOML list.
fn force_along(axis: usize, formula: &str) -> String {
    let mut components = ["0"; 3].map(String::from);
    components[axis] = format!("'{formula}'");
    format!("[{}]", components.join(", "))
}

#[test]
fn an_absorber_two_wavelengths_wide_returns_under_a_percent_on_a_rod() {
    // The waves are 4 long, and each run ends when what is reflected is on its way back.
    let rod = "network = { file = 'rod', subdivide = 60 }\nabsorber = [{ face = 'xmax', width = 8 }]";
    let bending_period = 4. / (TAU / 4. * 0.025);
    for (axis, period, periods) in [(0, 4., 21.), (2, bending_period, 15.)] {
        let force = force_along(axis, &pulse(period));
        let load = format!("load = [{{ kind = 'point', nodes = [1], force = {force} }}]");
        let time = format!("time = {{ step = {}, end = {}, scheme = 'gauss2' }}", period / 10., periods * period);
        for end in ["support=[]", "support=[{face='xmax'}]"] {
            let left = energy_left(&format!("{rod}\n{load}\n{time}"), &[end]);
            assert!(left < 0.01, "{axis}, {end}: {left}");
        }
    }
}

#[test]
fn an_absorbing_rim_returns_under_five_percent_on_a_grid() {
    let grid = "network.generate = { kind = 'grid', cells = 36, size = 24 }\nsupport = [{ rim = 0 }]\nabsorber = [{ rim = 0, width = 8 }]";
    let bell = "exp(-((x - 12)^2 + (y - 12)^2))";
    // Slender bars would resonate at these frequencies, and keep the energy from ever reaching the rim.
    let stocky = ["material.section.radius=0.15"];
    // The bars across a wave double the mass that it moves.
    for (axis, period) in [(0, 4. * 2f64.sqrt()), (2, 4. * 2f64.sqrt() / (TAU / 4. * 0.075))] {
        let force = force_along(axis, &format!("{bell} * {}", pulse(period)));
        let load = format!("load = [{{ kind = 'line', force = {force} }}]");
        let time = format!("time = {{ step = {}, end = {} }}", period / 16., 8. * period);
        let left = energy_left(&format!("{grid}\n{load}\n{time}"), &stocky);
        assert!(left < 0.05, "{axis}: {left}");
    }
}
