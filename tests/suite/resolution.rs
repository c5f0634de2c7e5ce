//! Edges that are too long for the waves, and values along an edge.

use std::f64::consts::TAU;

use crate::support::{INERTIA, Model, STIFFNESS, assert_close, assert_each_close};

const STEEL_ROD: &str = "material = { youngs_modulus = 210e9, poisson_ratio = 0.3, density = 7850, \
                         section = { shape = 'circle', radius = 0.01 } }";

fn tripod() -> Model {
    let nodes = [[0., 0., 0.], [1., 0., 2.], [2., 0., 0.], [1., 2., 0.]];
    let pipeline = format!("analysis = 'modes'\n{STEEL_ROD}\nsupport = [{{ face = 'zmin' }}]\nmodes.count = 6");
    Model::new(&nodes, "node1,node2; 1,2; 3,2; 4,2", &pipeline)
}

/// The lowest frequencies of the tripod with 20 or 40 pieces a leg.
const TRIPOD: [f64; 6] = [9.272, 9.499, 13.38, 15.38, 16.64, 18.41];

#[test]
fn one_edge_a_member_gives_the_true_modes_by_default() {
    let model = tripod();
    for degree in 2..=6 {
        let answer = model.with(&[&format!("method.degree={degree}")]).silent();
        assert_each_close(&answer.frequencies(), &TRIPOD, 1e-3);
    }
    model.sandbox.ok(&["verify", "2"]);
    model.sandbox.run("model.toml", "2", &[]).expect(0, &["the simulation is up to date"]);
    model.with(&["method.refine=false"]).warns(&["hybrid in mode 1, 2, ", "method.refine"]);
    model.with(&["method.degree=1"]).warns(&["did not bring the frequencies within 0.1%"]);
}

#[test]
fn a_cluster_of_false_modes_does_not_stall_the_search() {
    // A ring of sixty pairs of rafters, each a little longer than the last.
    let on_circle = |i: usize, radius: f64, z: f64| {
        let (sin, cos) = (i as f64 * TAU / 60.).sin_cos();
        [radius * sin, radius * cos, z]
    };
    let feet = (0..60).map(|i| on_circle(i, 10., 0.));
    let tops = (0..60).map(|i| on_circle(i, 9., 2. + 1e-3 * i as f64));
    let nodes: Vec<_> = feet.chain(tops).collect();
    let mut edges = String::from("node1,node2");
    for foot in 1..=60 {
        let next_foot = foot % 60 + 1;
        let top = 60 + foot;
        let next_top = 60 + next_foot;
        edges += &format!(";{foot},{top};{next_foot},{top};{top},{next_top}");
    }
    let pipeline = format!("analysis = 'modes'\n{STEEL_ROD}\nsupport = [{{ face = 'zmin' }}]\nmodes.count = 4");
    let model = Model::new(&nodes, &edges, &pipeline);
    let fine = model.with(&["network.subdivide=4", "method.refine=false"]).frequencies();
    assert_each_close(&model.with(&[]).silent().frequencies(), &fine, 1e-3);
}

#[test]
fn a_single_edge_has_as_many_modes_as_are_asked_for() {
    // Held in the x-y plane, with Euler and Bernoulli's (β L)² for a cantilever, and L = 1.
    let pipeline = "analysis = 'modes'\nmodes.count = 30\nsupport = [{ nodes = [1] }, { fix = ['uz', 'rx', 'ry'] }]\n\
                    material = { stiffness = [1e9, 1e12, 1e12, 1e9, 1, 1], inertia = [1, 1, 1, 1, 0, 0] }";
    let mut roots: Vec<f64> = (0..30).map(|n| (f64::from(n) + 0.5) * TAU / 2.).collect();
    roots[..3].copy_from_slice(&[1.875_104, 4.694_091, 7.854_757]);
    let expected: Vec<f64> = roots.iter().map(|root| root * root / TAU).collect();
    let model = Model::chain(&[0., 1.], pipeline);
    assert_each_close(&model.with(&[]).silent().frequencies(), &expected, 1e-3);
}

#[test]
fn max_frequency_cuts_each_edge_by_its_own_section_and_the_degree() {
    let model = tripod();
    let edges = |settings: &[&str]| {
        let answer = model.with(&[&["network.max_frequency=18.5", "method.refine=false"], settings].concat()).silent();
        assert_each_close(&answer.frequencies(), &TRIPOD, 1e-3);
        answer.summary["edges"].as_u64().unwrap()
    };
    // At 18.5 a bending wave has 2.12 radians a metre, on legs of 2.24, 2.24 and 2.83 metres.
    assert_eq!(edges(&[]), 3 + 3 + 3);
    assert_eq!(edges(&["method.degree=6"]), 2 + 2 + 2);

    let pipeline = format!(
        "analysis = 'static'\nmaterial.{STIFFNESS}\nsupport = [{{ nodes = [1] }}]\nnetwork.max_frequency = 500"
    );
    let mixed = Model::new(&[[0.; 3], [2., 0., 0.], [9., 0., 0.]], "node1,node2,mass; 1,2,2; 2,3,0", &pipeline);
    let answer = mixed.with(&["output.fields=['force']", "export=[{ format = 'csv' }]"]);
    let origins = answer.column("export/edges.csv", "input_edge_id");
    let pieces_of = |id: f64| origins.iter().filter(|&&origin| origin == id).count();
    assert!(pieces_of(1.) > 8);
    assert_eq!(pieces_of(2.), 1);
    mixed.try_with(&["network.max_frequency=-1"]).expect(2, &["network.max_frequency", "positive"]);
}

#[test]
fn a_transients_warning_names_a_max_frequency_that_does() {
    let rest = "support = [{ nodes = [1] }]\nload = [{ kind = 'point', nodes = [2], force = [0, 0, 'sin(2*pi*100*t)^3'] }]\n\
                time = { step = 2e-4, steps = 100 }\nprobe = [{ name = 'tip', node = 2 }]";
    let model = Model::chain(&[0., 4.], &format!("material = {{ {STIFFNESS}, {INERTIA} }}\n{rest}"));
    let warnings = model.with(&[]).warns(&["hybrid"]).warnings();
    let (_, from_advice) = warnings[0].split_once("network.max_frequency = ").unwrap();
    let advice = from_advice.split(' ').next().unwrap();
    let advised = model.with(&[&format!("network.max_frequency={advice}")]).silent();
    let fine = model.with(&["network.subdivide=100"]);
    assert_close(&advised.column("probes.csv", "tip.uz"), &fine.column("probes.csv", "tip.uz"), 1e-3);
}

#[test]
fn a_transient_starts_from_a_refined_mode_and_swings_at_its_frequency() {
    let model = tripod();
    let frequency = model.with(&["output.fields=['state']"]).frequencies()[0];
    let step = format!("time={{ step = {}, steps = 10, scheme = 'gauss3' }}", 0.05 / frequency);
    let swing = model.with(&[
        "analysis=transient",
        "initial={ from = '1', frame = 0 }",
        &step,
        "probe=[{ name = 'top', node = 2 }]",
    ]);
    let turns = ["top.rx", "top.ry", "top.rz"].map(|name| swing.column("probes.csv", name));
    let after_half_a_period = turns.each_ref().map(|turn| turn[10]);
    let opposite_of_start = turns.each_ref().map(|turn| -turn[0]);
    assert_close(&after_half_a_period, &opposite_of_start, 1e-5);
}

#[test]
fn values_along_an_edge_meet_its_nodes_and_beam_theory() {
    let rest = "analysis = 'static'\nsupport = [{ nodes = [1] }]\nload = [{ kind = 'line', force = [7, 100, -100] }]\n\
                output.fields = ['state']\nexport = [{ format = 'csv', samples = 5 }]";
    let model = Model::chain(&[0., 2.], &format!("material = {{ {STIFFNESS}, {INERTIA} }}\n{rest}"));
    let answer = model.with(&[]);
    let places = answer.column("export/samples.csv", "x");
    let assert_follows = |name: &str, formula: &dyn Fn(f64) -> f64| {
        let expected: Vec<f64> = places.iter().map(|&x| formula(x)).collect();
        assert_close(&answer.column("export/samples.csv", name), &expected, 1e-9);
    };
    let deflection = |x: f64| 100. * x * x * (24. - 8. * x + x * x) / 24e3 + 100. * x * (4. - x) / 2e5;
    assert_follows("uy", &deflection);
    assert_follows("uz", &|x| -deflection(x));
    assert_follows("ux", &|x| 7. * x * (4. - x) / 2e6);
    assert_follows("ry", &|x| 100. * (8. - (2. - x).powi(3)) / 6e3);
    assert_follows("V1", &|x| -100. * (2. - x));
    assert_follows("M2", &|x| -50. * (2. - x) * (2. - x));

    let nodal = "export[1]={ format = 'csv' }";
    let moving = model.with(&[
        "analysis=transient",
        "time={ step = 0.01, steps = 1 }",
        "network.subdivide=2",
        "export.frame=1",
        nodal,
    ]);
    for name in ["uy", "uz", "rz", "vy"] {
        let samples = moving.column("export/samples.csv", name);
        let at_nodes = moving.column("export/nodes.csv", name);
        // Each of the two edges has five samples. The second frame has the rows 3 to 5 of the nodes.
        let at_ends = [samples[0], samples[4], samples[5], samples[9]];
        assert_close(&at_ends, &[at_nodes[3], at_nodes[4], at_nodes[4], at_nodes[5]], 1e-12);
    }
}

#[test]
fn a_slow_pull_has_no_front_and_a_short_pulse_has_the_bar_speed() {
    let rest = "support = [{ nodes = [1] }]\nplot = [{ kind = 'front' }]\nnetwork.subdivide = 40";
    let model = Model::chain(&[0., 2.], &format!("material = {{ {STIFFNESS}, {INERTIA} }}\n{rest}"));
    let pull = |formula: &str| format!("load=[{{ kind = 'point', nodes = [2], force = ['{formula}', 0, 0] }}]");
    for (formula, step) in [("sin(300*t)", "2e-4"), ("1", "2e-5"), ("t", "2e-5")] {
        let time = format!("time={{ step = {step}, steps = 100 }}");
        model.try_with(&[&pull(formula), &time]).expect(2, &["no wave front was found"]);
    }
    let pulse = model.with(&[&pull("exp(-((t - 2e-4)/7e-5)^2)"), "time={ step = 2e-5, steps = 100 }"]);
    assert_each_close(&pulse.column("plots/front.csv", "speed"), &[1000.], 0.01);
}
