//! Free strains against closed forms.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::support::{INERTIA, Model, STEEL_BAR, STIFFNESS, Sandbox, assert_close, assert_each_close, case};

/// A beam of length 2 that is clamped at its start, with a probe at its other end.
fn cantilever(pipeline: &str) -> Model {
    let held = "support = [{ nodes = [1] }]\nprobe = [{ name = 'tip', at = [2, 0, 0] }]";
    Model::chain(&[0., 0.7, 2.], &format!("material = {{ {STIFFNESS}, {INERTIA} }}\n{held}\n{pipeline}"))
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0., |most, value| value.abs().max(most))
}

#[test]
fn a_uniform_free_strain_gives_no_stress() {
    let corners = [[0., 0., 0.], [1., 0., 0.], [0., 2., 0.], [0.3, 0.4, 1.5]];
    let pipeline = format!(
        "analysis = 'static'\n{STEEL_BAR}\nsupport = [{{ nodes = [1] }}]\nload = [{{ kind = 'strain', strain = 1e-3 }}]\n\
         probe = [{{ name = 'top', node = 4 }}]\noutput.fields = ['state']"
    );
    let model = Model::new(&corners, "node1,node2; 1,2; 2,3; 3,1; 1,4; 2,4; 3,4", &pipeline);
    for hinges in ["hinge=[]", "hinge=[{edges=[2,5],release=['M1','M2']}]"] {
        let swollen = model.with(&[hinges]).silent();
        assert_close(&["top.ux", "top.uy", "top.uz"].map(|name| swollen.probed(name)), &[3e-4, 4e-4, 1.5e-3], 1e-9);
        // If it were held, the stress would be 210e6 and the energy about 1000.
        assert!(swollen.figure("/largest_stress/von_mises/value") < 0.1);
        assert!(swollen.column("energy.csv", "total")[0].abs() < 1e-12);
        let derived = swollen.exported_edges("force,moment,edge_energy");
        for name in ["N_start", "V1_end", "T_start", "M2_end", "energy"] {
            assert!(largest(&derived[name]) < 1e-4, "{name}");
        }
    }
}

#[test]
fn a_bar_that_is_held_takes_the_force_of_its_free_strain() {
    let model =
        cantilever("analysis = 'static'\nload = [{ kind = 'strain', strain = '1e-5*x' }]\noutput.fields = ['state']");
    let held = model.with(&["support=[{nodes=[1,3]}]"]).silent();
    // The mean free strain is 1e-5, and EA is 1e6.
    assert_close(&held.column("reactions.csv", "fx"), &[10., -10.], 1e-9);
    let derived = held.exported_edges("force");
    assert_close(&[&derived["N_start"][..], &derived["N_end"]].concat(), &[-10.; 4], 1e-9);
    assert_close(&held.column("energy.csv", "total"), &[0.5 * 10. * 2e-5], 1e-9);
    assert_close(&held.column("energy.csv", "work"), &[0.5 * 10. * 2e-5], 1e-9);
}

#[test]
fn a_free_curvature_bends_and_twists_a_cantilever_without_stress_even_if_it_jumps() {
    let model = cantilever("analysis = 'static'\noutput.fields = ['displacement', 'force', 'moment']");
    // With n1 along y, the three rates turn the sections about x, y and z.
    let load = "load=[{kind='strain',strain='1e-3*(x>1)',curvature=[2e-3,'3e-3*x','4e-3*(x>1.5)']}]";
    for degree in 3..=5 {
        let bent = model.with(&[load, "material.normal=[0,1,0]", &format!("method.degree={degree}")]).silent();
        let tip = ["ux", "uy", "uz", "rx", "ry", "rz"].map(|name| bent.probed(&format!("tip.{name}")));
        assert_close(&tip, &[1e-3, 4e-3 * 0.125, -3e-3 * 8. / 6., 4e-3, 6e-3, 2e-3], 1e-8);
        let stored = bent.exported_edges("force,moment");
        assert!(["N_end", "V1_start", "T_end", "M1_start", "M2_end"].iter().all(|name| largest(&stored[*name]) < 1e-7));
    }
}

/// Timoshenko's (1925) curvature of a strip whose upper layer has this much more free `strain`. Both layers have the `stiffness` EA
/// and the bending stiffness 1, and their axes are `apart`.
fn bimetal_curvature(strain: f64, stiffness: [f64; 2], apart: f64) -> f64 {
    strain / (apart + 2. * (stiffness[0].recip() + stiffness[1].recip()) / apart)
}

#[test]
fn a_bimetal_strip_curls_as_timoshenko_found() {
    let nodes = [[0., 0., 0.], [1., 0., 0.], [0., 0., 0.1], [1., 0., 0.1]];
    let edges = "node1,node2,EA,kG_1A,kG_2A,GJ,EI1,EI2,free_strain; 1,2,3000,1e4,1e4,1,1,1,1; 3,4,1200,1e4,1e4,1,1,1,3; \
                 2,4,1e9,1e9,1e9,1e7,1e7,1e7,0";
    let pipeline = "analysis = 'static'\nsupport = [{ nodes = [1, 3] }]\nprobe = [{ name = 'tip', node = 2 }]";
    let model = Model::new(&nodes, edges, pipeline);
    let curled = model.with(&["load=[{kind='strain',column='free_strain',strain=1e-4}]"]).silent();
    let curvature = bimetal_curvature(2e-4, [3000., 1200.], 0.1);
    assert_each_close(&[curled.probed("tip.ry"), curled.probed("tip.uz")], &[curvature, -0.5 * curvature], 1e-5);

    model
        .try_with(&["load=[{kind='strain',column='free_twist'}]"])
        .expect(2, &["load[0].column", "no column `free_twist`"]);
    model
        .try_with(&["load=[{kind='strain',column='damp'}]"])
        .expect(2, &["load[0].column", "must be one of free_strain"]);
    model.try_with(&["load=[{kind='strain'}]"]).expect(2, &["give a `strain`"]);
    model.try_with(&["load=[{kind='strain',strain=1,force=[1,0,0]}]"]).expect(2, &["load[0].force"]);
    model.try_with(&["load=[{kind='line',strain=1,force=[1,0,0]}]"]).expect(2, &["load[0].strain"]);
}

#[test]
fn the_effective_stiffness_gives_the_expansion_and_the_curl_of_a_sheet() {
    // Two square grids, 0.1 apart and joined by a stiff post.
    let mut nodes = Vec::new();
    for z in [-0.05, 0.05] {
        nodes.extend([[0., 0., z], [1., 0., z], [0., 1., z]]);
    }
    let layer = "2000,1e4,1e4,1,1,1";
    let edges = format!(
        "node1,node2,EA,kG_1A,kG_2A,GJ,EI1,EI2; 1,2,{layer}; 1,3,{layer}; 4,5,{layer}; 4,6,{layer}; 1,4,1e9,1e9,1e9,1e7,1e7,1e7"
    );
    let pipeline = "analysis = 'stiffness'\nnetwork.periodic = ['x', 'y']\n\
                    load = [{ kind = 'strain', edges = [3], strain = 2e-4 }, { kind = 'strain', edges = [2, 4], strain = 5e-4 }]";
    let sheet = Model::new(&nodes, &edges, pipeline).with(&[]);
    let found: Vec<f64> = serde_json::from_value(sheet.summary["stiffness"]["free_deformation"].clone()).unwrap();
    assert_close(&found, &[1e-4, 5e-4, 0., bimetal_curvature(2e-4, [2000.; 2], 0.1), 0., 0.], 1e-6);
}

#[test]
fn a_bar_that_is_warmed_in_time_moves_as_the_wave_equation_says() {
    // Before the wave from its free end is reflected, that end moves with c times the free strain. c is 1000.
    let model = cantilever("time = { step = 1e-5, steps = 150, scheme = 'gauss2' }\nnetwork.subdivide = 8");
    let warmed = model.with(&["load=[{kind='strain',strain='1e-4*sin(2000*t)^2'}]"]).silent().balanced();
    let expected = warmed.column("probes.csv", "time").into_iter().map(|t| 0.1 * (0.5 * t - (4000. * t).sin() / 8000.));
    assert_close(&warmed.column("probes.csv", "tip.ux"), &Vec::from_iter(expected), 1e-4);
}

#[test]
fn the_work_of_a_free_strain_balances_the_energy_in_any_model() {
    let strains = "load=[{kind='strain',strain='1e-4*sin(300*t+x)',curvature=['t',0,'1e-3*(t>0.004)*z']},\
                   {kind='strain',curvature=[0,'1e-3*sin(500*t*x)',0]},{kind='strain',strain='2e-5*z'}]";
    let sandbox = Sandbox::new();
    for (name, scheme) in
        [("frame-loaded", "crank-nicolson"), ("fitted-damped", "crank-nicolson"), ("fitted-damped", "gauss3")]
    {
        let time = format!("time={{step=5e-4,steps=14,scheme='{scheme}'}}");
        let out = format!("{name}-{scheme}");
        let fields = "output.fields=['state','edge_energy','force']";
        sandbox.run(&case(name), &out, &[strains, &time, fields, "output.report=false"]).expect(0, &[]);
        let whole = sandbox.answer(&out).balanced();

        // A run that is continued has the free strain in its checkpoint.
        let parted = format!("{out}-parted");
        for steps in [5, 14] {
            let settings = [strains, &time, fields, "output.report=false", &format!("time.steps={steps}")];
            sandbox.run(&case(name), &parted, &settings).expect(0, &[]);
        }
        assert_eq!(sandbox.answer(&parted).column("energy.csv", "total"), whole.column("energy.csv", "total"));
        sandbox.ok(&["verify", &parted]);
    }
}

#[test]
fn damping_acts_only_on_the_strain_beyond_the_free_one() {
    let model = cantilever(
        "load = [{ kind = 'strain', strain = '1e-4*t' }]\ndamping.stiffness = 0.5\ntime = { step = 0.1, steps = 10 }",
    );
    let slow = model.with(&["material.inertia=[1e-9,1e-9,1e-9,1e-9,1e-9,1e-9]"]);
    assert_close(
        &slow.column("probes.csv", "tip.ux"),
        &Vec::from_iter((0..=10).map(|step| 2e-5 * f64::from(step))),
        1e-6,
    );
}

#[test]
fn a_swinging_free_strain_drives_a_bar_as_the_wave_equation_says() {
    let model = cantilever(
        "analysis = 'harmonic'\nharmonic.frequencies = [20, 100]\ndamping.loss_factor = 0.1\noutput.fields = ['state']",
    );
    let driven = model.with(&["load=[{kind='strain',strain=1e-5,phase=30}]", "harmonic.shapes=[100]"]);
    let strain = Complex64::from_polar(1e-5, 30f64.to_radians());
    let wave_number = |frequency: f64| TAU * frequency / (1e6 * Complex64::new(1., 0.1)).sqrt();
    let tips = [20., 100.].map(|frequency| strain * (2. * wave_number(frequency)).tan() / wave_number(frequency));
    assert_close(&driven.column("response.csv", "tip.ux.re"), &tips.map(|tip| tip.re), 1e-4);
    assert_close(&driven.column("response.csv", "tip.ux.im"), &tips.map(|tip| tip.im), 1e-4);

    // The last frame is the imaginary part. The elastic force at the clamp is EA (u′ − the free strain).
    let at_clamp = 1e6 * strain * ((2. * wave_number(100.)).cos().inv() - 1.);
    let derived = driven.exported_edges("force");
    let first = derived["edge_id"].iter().position(|&id| id == 1.).unwrap();
    assert_each_close(&[derived["N_start"][first]], &[at_clamp.im], 1e-3);
}
