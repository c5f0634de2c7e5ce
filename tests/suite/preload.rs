//! Preloads against closed forms.

use std::f64::consts::{PI, TAU};

use crate::support::{Model, Sandbox, assert_close, assert_each_close, case};

/// A beam with EI = 1 and a mass of 1 per length, on which shear and rotary inertia do nothing.
const SLENDER: &str = "material = { stiffness = [1e8, 1e8, 1e8, 1, 1, 1], inertia = [1, 1, 1, 1e-9, 0, 0] }";

/// Pins at the nodes 1 and 2, of which the second slides along x.
const PINS: &str = "support = [{ nodes = [1], fix = ['ux', 'uy', 'uz', 'rx'] }, { nodes = [2], fix = ['uy', 'uz'] }]";

/// Massless links with pins between them, a mass of 1 on each node, and a tension of 100 between the nodes 1 and 5.
pub const TAUT_CHAIN: &str = "analysis = 'modes'
material = { stiffness = [1e6, 1e6, 1e6, 10, 10, 10], inertia = [0, 0, 0, 0, 0, 0] }
hinge = [{}]
mass = [{ mass = 1 }]
support = [{ nodes = [1], fix = ['ux', 'uy', 'uz'] }, { nodes = [5], fix = ['ux', 'uy', 'uz'] }]
load = [{ kind = 'strain', strain = -1e-4, preload = true }]";

fn axial_preload(force: f64) -> String {
    format!("load=[{{kind='point',nodes=[2],force=[{force},0,0],preload=true}}]")
}

#[test]
fn a_tension_raises_the_frequencies_of_a_pinned_beam_and_a_compression_lowers_them() {
    let model = Model::chain(&[0., 1.], &format!("analysis = 'modes'\nmodes.count = 6\n{SLENDER}\n{PINS}"));
    for tension in [30., -9., 1e4] {
        let frequency = |n: f64| (n * PI).powi(2) / TAU * (1. + tension / (n * PI).powi(2)).sqrt();
        let expected = [1., 1., 2., 2., 3., 3.].map(frequency);
        assert_each_close(&model.with(&[&axial_preload(tension)]).silent().frequencies(), &expected, 1e-3);
    }
    model.try_with(&[&axial_preload(-2. * PI * PI)]).expect(2, &["beyond buckling", "at 0.5 times"]);
    model
        .try_with(&[&axial_preload(-200. * PI * PI), "method.refine=false"])
        .expect(2, &["beyond buckling", "×10⁻³ times", "edges are not cut"]);
}

#[test]
fn a_clamped_wire_has_the_frequencies_of_a_stiff_string() {
    let clamps = "support = [{ nodes = [1] }, { nodes = [2], displacement = [1e-3, 0, 0], preload = true }]";
    let model = Model::chain(&[0., 1.], &format!("analysis = 'modes'\nmodes.count = 4\n{SLENDER}\n{clamps}"));
    for bending in [1f64, 1e-6] {
        // Morse's formula, for a tension of 1e5.
        let layer = (bending / 1e5).sqrt();
        let frequency =
            |n: f64| 0.5 * n * 1e5f64.sqrt() * (1. + 2. * layer + (4. + (n * PI).powi(2) / 2.) * layer * layer);
        let section = format!("material.stiffness=[1e8,1e8,1e8,{bending},{bending},{bending}]");
        let wire = model.with(&[&section, "material.inertia=[1,1,1,0,0,0]"]).silent();
        assert_each_close(&wire.frequencies(), &[1., 1., 2., 2.].map(frequency), 1e-3);
    }
}

#[test]
fn a_moment_lowers_the_sideways_frequency_of_a_deep_beam() {
    let forks =
        "support = [{ nodes = [1], fix = ['ux', 'uy', 'uz', 'rx'] }, { nodes = [2], fix = ['uy', 'uz', 'rx'] }]";
    let deep =
        "material = { stiffness = [1e9, 1e9, 1e9, 4, 1e5, 1], inertia = [1, 1, 1, 1e-9, 0, 0], normal = [0, 1, 0] }";
    let moments = "load = [{ kind = 'point', nodes = [1, 2], moment = [0, '4*(2*x-1)', 0], preload = true }]";
    let model = Model::chain(&[0., 1.], &format!("analysis = 'modes'\nmodes.count = 1\n{deep}\n{forks}\n{moments}"));
    // It tips at the moment π √(EI GJ) / L.
    let expected = PI * PI / TAU * (1. - (4. / TAU).powi(2)).sqrt();
    assert_each_close(&model.with(&[]).silent().frequencies(), &[expected], 1e-3);
    model.with(&["method.refine=false"]).warns(&["edge 1 is too long for its preload"]);
}

#[test]
fn a_beam_column_bends_more_and_its_results_include_the_preload() {
    let pipeline = "analysis = 'static'\nsupport = [{ nodes = [1] }]\nprobe = [{ name = 'tip', node = 2 }]\noutput.fields = ['state']\n\
                    load = [{ kind = 'point', nodes = [2], force = [-2, 0, 0], preload = true }, \
                            { kind = 'point', nodes = [2], force = [0, 1e-3, 0] }]";
    let model = Model::chain(&[0., 1.], &format!("{SLENDER}\n{pipeline}"));
    let column = model.with(&[]).silent();
    let k = 2f64.sqrt();
    let deflection = 1e-3 * (k.tan() - k) / (2. * k);
    assert_close(&[column.probed("tip.uy"), column.probed("tip.ux")], &[deflection, 0.], 1e-3);
    assert_each_close(
        &["fx", "fy", "mz"].map(|name| column.reaction(name)),
        &[2., -1e-3, -1e-3 - 2. * deflection],
        1e-3,
    );
    let derived = column.exported_edges("force,edge_energy");
    assert_close(&derived["N_start"][..1], &[-2.], 1e-6);
    assert_each_close(&[derived["energy"].iter().sum()], &[0.5e-3 * deflection], 1e-3);
}

#[test]
fn a_chain_of_pinned_links_is_held_by_its_tension_alone() {
    let model = Model::chain(&[0., 1., 2., 3., 4.], TAUT_CHAIN);
    let frequency = |n: f64| 10. / PI * (n * PI / 8.).sin();
    for solver in ["solver.kind=direct", "solver.kind=multilevel"] {
        let swinging = model.with(&["modes.count=6", solver]).silent();
        assert_each_close(&swinging.frequencies(), &[1., 1., 2., 2., 3., 3.].map(frequency), 1e-6);
    }
    let pushed = "load=[{kind='strain',strain=-1e-4,preload=true},{kind='point',nodes=[3],force=[0,1,0]}]";
    let sagging = model.with(&["analysis=static", pushed, "probe=[{name='middle',node=3}]"]).silent();
    assert_close(&[sagging.probed("middle.uy")], &[0.01], 1e-7);

    let slack =
        "load=[{kind='strain',edges=[1],curvature=[0,1e-3,0],preload=true},{kind='point',nodes=[3],force=[0,1,0]}]";
    model.try_with(&["analysis=static", slack]).expect(2, &["mechanism"]);
    model.try_with(&["load[0].strain=1e-6"]).expect(2, &["beyond buckling", "factor of 0"]);
    let sideways = "load=[{kind='point',nodes=[3],force=[1,1,0],preload=true}]";
    model.try_with(&[sideways]).expect(2, &["not in balance"]);
}

#[test]
fn a_rod_on_a_pin_swings_under_its_weight() {
    let pipeline = "analysis = 'modes'\nmodes.count = 2\nsupport = [{ nodes = [1], fix = ['ux', 'uy', 'uz', 'rx'] }]\n\
                    load = [{ kind = 'body', force = [9.81, 0, 0], preload = true }]\n\
                    material = { stiffness = [1e8, 1e8, 1e8, 1e5, 1e5, 1e5], inertia = [1, 1, 1, 1e-9, 0, 0] }";
    let pendulum = Model::chain(&[0., 2.], pipeline).with(&[]).silent();
    assert_each_close(&pendulum.frequencies(), &[(1.5 * 9.81f64 / 2.).sqrt() / TAU; 2], 1e-4);
}

#[test]
fn a_taut_net_resists_shear_and_carries_waves_across_its_plane() {
    let pipeline = "material = { stiffness = [1e6, 1e6, 1e6, 1e3, 1e3, 1e3], inertia = [1, 1, 1, 1e-9, 0, 0] }\nhinge = [{}]\n\
                    network.periodic = ['x', 'y']\nload = [{ kind = 'strain', strain = -1e-4, preload = true }]";
    let mut nodes = Vec::new();
    for y in [0., 1., 2.] {
        nodes.extend([[0., y, 0.], [1., y, 0.], [2., y, 0.]]);
    }
    let model = Model::new(&nodes, "node1,node2; 1,2; 2,3; 4,5; 5,6; 1,4; 4,7; 2,5; 5,8", pipeline);
    // Each family of strings turns by half the shear.
    let sheared = model.with(&["analysis=stiffness"]);
    assert_each_close(&[sheared.figure("/stiffness/matrix/2/2")], &[2. * 100. / 4.], 1e-6);
    assert_each_close(&[sheared.figure("/stiffness/wave_speeds/x/1")], &[50f64.sqrt()], 1e-6);
    // Only the strings along a wave pull on it, but all have mass.
    let waves = model.with(&["analysis=bands", "bands={count=1,wave_vectors=[[0.01,0,0]]}"]);
    assert_each_close(&waves.column("bands.csv", "f1"), &[0.005 * 50f64.sqrt()], 1e-3);
    let pushed = ["analysis=bands", "bands={count=1,wave_vectors=[[0.2,0,0]]}", "load[0].strain=1e-5"];
    model.try_with(&pushed).expect(2, &["beyond buckling"]);
}

#[test]
fn a_preload_moves_a_resonance_and_the_period_of_a_transient() {
    let pipeline =
        format!("{SLENDER}\n{PINS}\nnetwork.subdivide = 4\nprobe = [{{ name = 'middle', at = [0.5, 0, 0] }}]");
    let model = Model::chain(&[0., 1.], &pipeline);
    let stiffness = PI.powi(4) + 50. * PI * PI;
    let loads = "load=[{kind='point',nodes=[2],force=[50,0,0],preload=true},{kind='line',force=[0,'sin(pi*x)',0]}]";
    let shaken = model.with(&["analysis=harmonic", loads, "harmonic.frequencies=[3]", "damping.loss_factor=0.1"]);
    let response = num_complex::Complex64::new(stiffness - (3. * TAU).powi(2), 0.1 * stiffness).inv();
    let found = ["re", "im"].map(|part| shaken.column("response.csv", &format!("middle.uy.{part}"))[0]);
    assert_close(&found, &[response.re, response.im], 1e-3);

    // The rounding in the energy grows with the ratio of the stiffnesses.
    let softer = "material.stiffness=[1e6,1e6,1e6,1,1,1]";
    let released = model.with(&[loads, softer, "time={step=0.01,steps=40,scheme='gauss2'}"]).silent().balanced();
    let expected =
        released.column("probes.csv", "time").into_iter().map(|t| (1. - (stiffness.sqrt() * t).cos()) / stiffness);
    assert_close(&released.column("probes.csv", "middle.uy"), &Vec::from_iter(expected), 1e-3);
}

#[test]
fn a_preloaded_frame_keeps_its_energy_and_can_be_continued() {
    let loads = "load=[{kind='body',force=[30,20,-200],preload=true},{kind='strain',strain='1e-5*z',preload=true},\
                 {kind='point',nodes=[59],force=['1e3*sin(300*t)',0,0]},{kind='strain',curvature=['t','0.1*t',0]}]";
    let sandbox = Sandbox::new();
    for (name, scheme) in
        [("frame-loaded", "crank-nicolson"), ("fitted-damped", "crank-nicolson"), ("fitted-damped", "gauss3")]
    {
        let time = format!("time={{step=5e-4,steps=10,scheme='{scheme}'}}");
        let out = format!("{name}-{scheme}");
        sandbox.run(&case(name), &out, &[loads, &time, "output.report=false"]).expect(0, &[]);
        let whole = sandbox.answer(&out).balanced();
        let parted = format!("{out}-parted");
        for steps in ["time.steps=4", "time.steps=10"] {
            sandbox.run(&case(name), &parted, &[loads, &time, "output.report=false", steps]).expect(0, &[]);
        }
        assert_eq!(sandbox.answer(&parted).column("energy.csv", "total"), whole.column("energy.csv", "total"));
    }
}

#[test]
fn a_squeezed_cell_that_would_shear_by_itself_has_no_stiffness() {
    let pipeline = format!(
        "analysis = 'stiffness'\n{SLENDER}\nnetwork.periodic = ['x', 'y', 'z']\nload = [{{ kind = 'strain', strain = 5e-8, preload = true }}]"
    );
    let model =
        Model::new(&[[0.; 3], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.]], "node1,node2; 1,2; 1,3; 1,4", &pipeline);
    model.with(&[]).silent();
    // Its struts sway at their Euler load, π².
    model.try_with(&["load[0].strain=11e-8"]).expect(2, &["beyond buckling", "negative stiffness"]);
}

#[test]
fn a_start_from_a_run_with_another_preload_is_warned_of() {
    let model = Model::chain(&[0., 1.], &format!("{SLENDER}\n{PINS}"));
    let pulled = model.with(&["analysis=static", "load=[{kind='point',nodes=[2],force=[1,0,0]}]"]);
    let from = format!("initial.from='{}'", pulled.folder.display());
    model.with(&[&from, &axial_preload(1.), "time={step=0.1,steps=1}"]).warns(&["has another preload"]);
}

#[test]
fn a_preload_must_be_steady() {
    let model = Model::chain(&[0., 1.], &format!("analysis = 'static'\n{SLENDER}\n{PINS}"));
    model
        .try_with(&["load=[{kind='line',force=['t',0,0],preload=true}]"])
        .expect(2, &["load[0].preload", "cannot use `t`"]);
    model.try_with(&["support[1].preload=true"]).expect(2, &["support[1].preload", "no value"]);
    model.with(&[&axial_preload(1.)]).warns(&["only the preload acts"]);
    let unused = ["analysis=modes", "load=[{kind='strain',strain=1e-3}]"];
    model.with(&unused).notes("load[0] changes no frequency unless");
}
