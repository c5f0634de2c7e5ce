//! Band diagrams against closed forms.

use std::f64::consts::{PI, TAU};

use crate::support::{Answer, Model, Sandbox, assert_close, assert_each_close, case};

/// A rod in a cell of length 1, in which waves have the speed 100 and only run along it.
const ROD: &str = "analysis = 'bands'
material = { stiffness = [1e4, 1e4, 1e4, 10, 10, 10], inertia = [1, 1, 1, 1, 1, 1] }
network.periodic = ['x']
support = [{ fix = ['uy', 'uz', 'rx', 'ry', 'rz'] }]";

/// Makes the rod so stiff across that it has no slow waves that way.
const ONLY_ALONG: &str = "material.stiffness=[1e4,1e9,1e9,1e9,1e9,1e9]";

fn gaps(answer: &Answer) -> Vec<f64> {
    let gaps: Vec<[f64; 2]> = serde_json::from_value(answer.summary["band_gaps"].clone()).unwrap();
    gaps.into_flattened()
}

/// The root of a `function` that changes its sign once between two bounds.
fn root(function: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> f64 {
    for _ in 0..60 {
        let middle = low.midpoint(high);
        if function(middle) * function(low) > 0. {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}

#[test]
fn a_plain_rod_folds_its_line_into_the_zone_and_has_no_gap() {
    let model = Model::chain(&[0., 1.], ROD);
    let rod = model.with(&[ONLY_ALONG, "bands={count=4,points=6}"]).silent();
    let along = [0., 0.1, 0.2, 0.3, 0.4, 0.5];
    assert_close(&rod.column("bands.csv", "kx"), &along, 1e-12);
    assert_close(&rod.column("bands.csv", "distance"), &along, 1e-12);
    for (band, fold) in [("f1", 0.), ("f2", -1.), ("f3", 1.), ("f4", -2.)] {
        assert_each_close(&rod.column("bands.csv", band), &along.map(|k| 100. * f64::abs(k + fold)), 1e-3);
    }
    assert!(gaps(&rod).is_empty());
}

#[test]
fn bending_waves_near_the_centre_keep_their_digits() {
    let free = ["support=[]", "material.inertia=[1,1,1,1,0,0]", "material.stiffness=[1e4,1e4,1e4,1e3,0.1,0.1]"];
    let model = Model::chain(&[0., 1.], ROD);
    let rod =
        model.with(&[&free[..], &["bands={count=4,wave_vectors=[[0.5,0,0],[1e-2,0,0],[1e-3,0,0]]}"]].concat()).silent();
    for band in ["f1", "f2"] {
        assert_each_close(
            &rod.column("bands.csv", band)[1..],
            &[1e-2, 1e-3].map(|k| TAU * k * k * 0.1f64.sqrt()),
            1e-3,
        );
    }
}

#[test]
fn resonators_on_a_rod_open_a_gap() {
    // Node 3 has a mass of 0.5, on a spring to the rod.
    let fittings =
        "mass = [{ nodes = [3], mass = 0.5 }]\nspring = [{ between = [[1, 3]], stiffness = [4000, 0, 0, 0, 0, 0] }]";
    let model =
        Model::new(&[[0., 0., 0.], [1., 0., 0.], [0.3, 0., 0.1]], "node1,node2; 1,2", &format!("{ROD}\n{fittings}"));
    // The cosine of the wave's phase across a cell, by the transfer matrix.
    let cosine = |frequency: f64| {
        let omega = TAU * frequency;
        let dynamic_mass = 0.5 / (1. - omega * omega / 8000.);
        (omega / 100.).cos() - 0.5 * dynamic_mass * omega / 100. * (omega / 100.).sin()
    };
    let resonance = 8000f64.sqrt() / TAU;
    let lower = root(|frequency| cosine(frequency) + 1., 1., resonance - 1e-9);
    let upper = root(|frequency| cosine(frequency) - 1., resonance + 1e-9, 30.);
    for solver in ["solver.kind=direct", "solver.kind=multilevel"] {
        let found = model.with(&[ONLY_ALONG, "bands={count=2,points=11}", solver, "output.report=true"]);
        assert_each_close(&gaps(&found), &[lower, upper], 1e-3);
        let phases = found.column("bands.csv", "kx").into_iter().map(|k| (TAU * k).cos());
        assert_close(
            &Vec::from_iter(found.column("bands.csv", "f2").into_iter().map(cosine)),
            &Vec::from_iter(phases),
            1e-3,
        );
        assert!(std::fs::read_to_string(found.folder.join("report.html")).unwrap().contains("band diagram"));
    }
}

#[test]
fn a_spring_to_the_next_cell_gets_its_phase_and_a_bedding_makes_a_gap_from_zero() {
    let fittings = "mass = [{ nodes = [1], mass = 2 }, { nodes = [2], mass = 1 }]\n\
                    spring = [{ between = [[2, 3]], stiffness = [2e4, 0, 0, 0, 0, 0] }]";
    let places = [[0., 0., 0.], [0.5, 0., 0.], [1., 0., 0.]];
    let model = Model::new(&places, "node1,node2; 1,2", &format!("{ROD}\n{fittings}"));
    let chain = model.with(&["material.inertia=[0,0,0,0,0,0]", "bands.points=5"]).notes("only 2 bands");
    // Two masses in turn, on equal springs.
    let band = |sign: f64| {
        [0., 0.125, 0.25, 0.375, 0.5]
            .map(|k| (2e4 * (1.5 + sign * (2.25 - 2. * (PI * k).sin().powi(2)).sqrt())).sqrt() / TAU)
    };
    assert_close(&chain.column("bands.csv", "f1"), &band(-1.), 1e-6);
    assert_close(&chain.column("bands.csv", "f2"), &band(1.), 1e-6);

    let bedded = [
        "material.inertia=[0,0,0,0,0,0]",
        "mass=[{nodes=[1],mass=2}]",
        "spring=[{nodes=[1],stiffness=[800,0,0,0,0,0]}]",
    ];
    assert_close(&gaps(&Model::chain(&[0., 1.], ROD).with(&bedded)), &[0., 20. / TAU], 1e-6);
}

#[test]
fn two_bands_that_cross_leave_no_gap() {
    // The twist's folded line, with the speed 37, crosses that of the stretch between two wave vectors.
    let twisting = [
        "support=[{fix=['uy','uz','ry','rz']}]",
        "material.stiffness=[1e4,1e9,1e9,1369,1e9,1e9]",
        "bands={count=4,points=8}",
    ];
    assert_eq!(gaps(&Model::chain(&[0., 1.], ROD).with(&twisting)), [0.; 0]);
}

#[test]
fn the_slopes_of_the_lowest_bands_are_the_effective_wave_speeds() {
    let sandbox = Sandbox::new();
    sandbox.run(&case("cell-bands"), "stiffness", &["analysis=stiffness", "output.report=false"]).expect(0, &[]);
    let long = ["bands={count=3,wave_vectors=[[1e-3,0,0],[0,1e-3,0],[0,0,1e-3]]}", "output.report=false"];
    sandbox.run(&case("cell-bands"), "bands", &long).expect(0, &[]);
    let bands = sandbox.answer("bands");
    for (row, (axis, period)) in [("x", 2.), ("y", 2.5), ("z", 3.)].into_iter().enumerate() {
        let speeds =
            [0, 1, 2].map(|wave| sandbox.answer("stiffness").figure(&format!("/stiffness/wave_speeds/{axis}/{wave}")));
        let slopes = ["f3", "f2", "f1"].map(|band| bands.column("bands.csv", band)[row] * period / 1e-3);
        assert_each_close(&slopes, &speeds, 5e-3);
    }
}

#[test]
fn a_triangular_truss_in_its_skew_cell_has_the_bands_of_masses_and_springs() {
    let height = 0.75f64.sqrt();
    let nodes = [[0., 0., 0.], [1., 0., 0.], [0.5, height, 0.]];
    let pipeline = format!(
        "analysis = 'bands'\nnetwork.cell = [[1, 0, 0], [0.5, {height}, 0]]\nhinge = [{{}}]\nmass = [{{ mass = 1 }}]\n\
         support = [{{ fix = ['uz'] }}]\nmaterial = {{ stiffness = [1, 1, 1, 1, 1, 1], inertia = [0, 0, 0, 0, 0, 0] }}"
    );
    let model = Model::new(&nodes, "node1,node2; 1,2; 2,3; 3,1", &pipeline);
    let truss = model.with(&["bands={count=2,points=4}"]);
    // At Γ, M, K and Γ, the squares of the angular frequencies are these.
    let frequencies = |squares: [f64; 4]| squares.map(|square| square.sqrt() / TAU);
    assert_close(&truss.column("bands.csv", "f1"), &frequencies([0., 2., 4.5, 0.]), 1e-6);
    assert_close(&truss.column("bands.csv", "f2"), &frequencies([0., 6., 4.5, 0.]), 1e-6);
    let to_side = 0.5 / height;
    assert_close(&truss.column("bands.csv", "distance"), &[0., to_side, to_side + 1. / 3., to_side + 1.], 1e-9);
}

#[test]
fn the_points_of_centred_cubic_cells_are_where_the_textbooks_have_them() {
    let pipeline = "analysis = 'bands'\nmass = [{ mass = 1 }]\nbands = { count = 1, points = 4 }\n\
                    material = { stiffness = [1, 1, 1, 1, 1, 1], inertia = [0, 0, 0, 0, 0, 0] }";
    let lengths = |vectors: [[f64; 3]; 3], path: &str| {
        let model = Model::new(&[[0.; 3], vectors[0], vectors[1], vectors[2]], "node1,node2; 1,2; 1,3; 1,4", pipeline);
        let distances = model
            .with(&[&format!("network.cell={vectors:?}"), &format!("bands.path={path}")])
            .column("bands.csv", "distance");
        Vec::from_iter(distances.windows(2).map(|pair| pair[1] - pair[0]))
    };
    // In a cube of side 1: X = (0, 1, 0), W = (½, 1, 0) and L = (½, ½, ½).
    let face_centred = [[0., 0.5, 0.5], [0.5, 0., 0.5], [0.5, 0.5, 0.]];
    assert_close(&lengths(face_centred, "['G','X','W','L']"), &[1., 0.5, 0.5f64.sqrt()], 1e-9);
    // H = (1, 0, 0), N = (½, ½, 0) and P = (½, ½, ½).
    let body_centred = [[-0.5, 0.5, 0.5], [0.5, -0.5, 0.5], [0.5, 0.5, -0.5]];
    assert_close(&lengths(body_centred, "['G','H','N','P']"), &[1., 0.5f64.sqrt(), 0.5], 1e-9);
}

#[test]
fn bad_requests_are_refused_with_their_keys() {
    let model = Model::chain(&[0., 1.], ROD);
    model.try_with(&["network.periodic=[]"]).expect(2, &["periodic network", "network.cell"]);
    model.try_with(&["bands.path=['G','M']"]).expect(2, &["bands.path[1]", "no point `M`", "G, X"]);
    model.try_with(&["bands.path=['G','G']"]).expect(2, &["bands.path[1]", "same point"]);
    model.try_with(&["bands.wave_vectors=[[0,0.5,0]]"]).expect(2, &["bands.wave_vectors[0]", "does not repeat"]);
    model.try_with(&["bands={wave_vectors=[[0.5,0,0]],points=3}"]).expect(2, &["give either"]);
    model.try_with(&["bands.points=1"]).expect(2, &["bands.points", "at least 2"]);
    model.with(&["method.refine=false", "bands.points=3"]).warns(&["too long for the waves"]);
}
