//! Cones and short loads, which one polynomial on a whole edge cannot follow.

use std::f64::consts::PI;

use crate::frames;
use crate::support::{Model, STEEL_BAR, assert_each_close};

const STEEL: &str = "material = { youngs_modulus = 210e9, poisson_ratio = 0.3, density = 7850 }";
/// The section modulus of the steel bar.
const SECTION_MODULUS: f64 = PI / 4. * 8e-6;

/// ∫ f over [0, 1].
fn integral(f: impl Fn(f64) -> f64) -> f64 {
    let midpoints = (0..20_000).map(|step| (f64::from(step) + 0.5) / 2e4);
    midpoints.map(f).sum::<f64>() / 2e4
}

#[test]
fn a_cone_has_its_stiffness_to_a_thousandth_at_every_exact_degree() {
    let guided = "support = [{ nodes = [1] }, { nodes = [2], displacement = [0, 1e-3, 0] }]";
    let model = Model::chain(&[0., 1.], &format!("analysis = 'static'\n{STEEL}\n{guided}"));
    for (taper, degree) in [(3., 3), (1. / 6., 3), (1.27, 3), (20., 3), (1.79, 4), (6., 5), (9., 6)] {
        model.sandbox.write("net/nodes.csv", format!("id,x,y,z,radius\n1,0,0,0,0.004\n2,1,0,0,{}\n", 0.004 * taper));
        let radius = |x: f64| 0.004 * (1. + (taper - 1.) * x);
        let bending = |power: i32| integral(|x| x.powi(power) / (210e9 * PI / 4. * radius(x).powi(4)));
        let shear = integral(|x| (7.8 / 8.8 * 210e9 / 2.6 * PI * radius(x).powi(2)).recip());
        let flexibility = bending(2) - bending(1).powi(2) / bending(0) + shear;
        let answer = model.with(&[&format!("method.degree={degree}")]).silent();
        assert_each_close(&[answer.figure("/reactions/1/force/1")], &[1e-3 / flexibility], 1e-3);
    }
    model.with(&["method.refine=false"]).warns(&["taper", "method.refine"]);
    model.with(&["analysis=transient", "time={step=1,steps=1}"]).warns(&["taper by up to 9.0 to 1"]);
}

#[test]
fn a_cell_of_cones_has_the_modulus_of_their_integrated_flexibility() {
    let edges: String = (1..=8).map(|corner| format!("; {corner},9")).collect();
    let pipeline = format!("analysis = 'stiffness'\nnetwork.periodic = ['x', 'y', 'z']\n{STEEL}");
    let model = Model::new(&[], &format!("node1,node2{edges}"), &pipeline);
    let corners: String = (0..8).map(|i| format!("{},{},{},{},0.06\n", i + 1, i >> 2, i >> 1 & 1, i & 1)).collect();
    model.sandbox.write("net/nodes.csv", format!("id,x,y,z,radius\n{corners}9,0.5,0.5,0.5,0.015\n"));
    let answer = model.with(&[]).silent().notes("for their tapers");
    assert_each_close(&[answer.figure("/stiffness/youngs_modulus/x")], &[1.2684e7], 1e-3);
}

#[test]
fn the_peak_under_a_short_load_is_right_beside_a_part_that_has_all_the_energy() {
    let springs = "spring = [{ nodes = [1, 2], stiffness = [0, 0, 2000, 0, 0, 0] }]";
    let supports = "support = [{ nodes = [1], fix = ['ux', 'uy', 'rx'] }, { nodes = [2], fix = ['uy'] }]";
    let model = Model::chain(&[0., 4.], &format!("analysis = 'static'\n{STEEL_BAR}\n{supports}\n{springs}"));
    let sideways = |formula: &str| format!("load=[{{kind='line',force=[0,0,'{formula}']}}]");
    // The greatest moments of a simply supported beam.
    let cases = [
        ("-1000*(1.95 < x < 2.05)", 100. * (1. - 0.1 / 8.)),
        ("-1e5*(0.9995 < x < 1.0005)", 75.),
        ("-100*(x > 3)", 12.5 * 3. + 12.5 * 12.5 / 200.),
        ("-1000*exp(-((x - 2)/0.05)^2)", 50. * PI.sqrt() - 1.25),
        ("1000*sin(2*pi*x)", 250. / (PI * PI)),
        ("100*sin(pi*x/4)", 1600. / (PI * PI)),
        ("10*x^3", 10. * (256. * 51.2f64.powf(0.25) - 51.2f64.powf(1.25)) / 20.),
    ];
    for (formula, moment) in cases {
        let answer = model.with(&[&sideways(formula)]).silent();
        assert_each_close(&[answer.figure("/largest_stress/bending/value")], &[moment / SECTION_MODULUS], 0.01);
    }
    let squeeze = "load=[{kind='line',force=['1e4*(1 < x < 1.01) - 1e4*(1.2 < x < 1.21)',0,0]}]";
    let axial = model.with(&[squeeze]).silent();
    assert_each_close(&[axial.figure("/largest_stress/axial/value")], &[-100. / (PI * 4e-4)], 0.01);

    assert_eq!(model.with(&[&sideways("-10")]).summary["edges"], 1);
    let short = sideways(cases[0].0);
    model.with(&[&short, "method.refine=false"]).warns(&["abruptly along edge 1", "method.refine"]);
    let growing = sideways("-100*t*(1.95 < x < 2.05)");
    let slow = ["analysis=transient", "time={step=1,steps=10}", "output.fields=['stress']", &growing];
    model.with(&slow).warns(&["abruptly along edge 1"]);
}

#[test]
fn one_bad_edge_does_not_hide_among_good_ones() {
    // Two cantilevers: one edge under a line load, and forty under a force that stores far more energy.
    let fine = (0..=40).map(|node| [0.05 * f64::from(node), 1., 0.]);
    let nodes: Vec<_> = [[0.; 3], [2., 0., 0.]].into_iter().chain(fine).collect();
    let edges: String = (3..43).map(|node| format!("; {node},{}", node + 1)).collect();
    let pipeline = format!("analysis = 'static'\n{STEEL_BAR}\nsupport = [{{ face = 'xmin' }}]");
    let model = Model::new(&nodes, &format!("node1,node2; 1,2{edges}"), &pipeline);
    let loads = |on_first: &str| {
        format!("load=[{{kind='line',edges=[1],force=[0,0,'{on_first}']}},{{kind='point',nodes=[43],force=[0,0,500]}}]")
    };
    model.with(&[&loads("2e3"), "method.degree=2", "support=[{nodes=[1,2,3]}]"]).warns(&["energy of edge 1 is hybrid"]);

    // Equal and opposite loads bend it only between them.
    let answer = model.with(&[&loads("1e4*(1 < x < 1.01) - 2e4*(1.2 < x < 1.21) + 1e4*(1.4 < x < 1.41)")]);
    let stresses = frames::last::<2>(&answer.folder, "stress", "edge_id");
    // The fine cantilever has the edges 2 to 41. All others are pieces of edge 1.
    let of_first = stresses.iter().filter(|(id, _)| !(2..=41).contains(*id));
    let greatest_bending = of_first.map(|(_, [_, bending])| *bending).fold(0., f64::max);
    assert_each_close(&[greatest_bending], &[(20. - 0.25) / SECTION_MODULUS], 0.01);

    let shaken = model.with(&["analysis=transient", "time={step=2e-4,steps=100}", &loads("2e3*sin(2*pi*300*t)^3")]);
    shaken.warns(&["energy of edge 1 at", "network.max_frequency"]);
}
