//! The effective stiffness against the closed forms of lattices, and on networks that do not hold together.

use crate::frames;
use crate::support::{Answer, INERTIA, Model, STIFFNESS, assert_close, assert_each_close};

/// The effective stiffness of a generated network that is `periodic` along these axes, and has the section of [`STIFFNESS`].
fn generated(generator: &str, periodic: &str) -> Model {
    let model = Model::chain(&[0., 1.], "");
    let network = format!("network = {{ periodic = {periodic}, generate = {{ {generator} }} }}");
    let pipeline =
        format!("analysis = 'stiffness'\n{network}\noutput.report = false\n[material]\n{STIFFNESS}\n{INERTIA}");
    model.sandbox.write("model.toml", pipeline);
    model
}

const PLANE: &str = "['x', 'y']";
const SPACE: &str = "['x', 'y', 'z']";

/// The compliances of a strut of this `length`: along it, and across it with both ends kept from turning.
fn compliances(length: f64) -> (f64, f64) {
    (length / 1e6, length.powi(3) / 12e3 + length / 1e5)
}

fn matrix(answer: &Answer) -> [[f64; 6]; 6] {
    serde_json::from_value(answer.summary["stiffness"]["matrix"].clone()).unwrap()
}

fn diagonal(answer: &Answer) -> [f64; 6] {
    let matrix = matrix(answer);
    std::array::from_fn(|i| matrix[i][i])
}

/// The entries c11, c12 and c44 of the matrix, which are all that a solid with cubic symmetry has.
fn cubic_constants(answer: &Answer) -> [f64; 3] {
    let matrix = matrix(answer);
    [matrix[0][0], matrix[0][1], matrix[5][5]]
}

/// An engineering constant such as `youngs_modulus`, for these `axes`.
fn constant(answer: &Answer, name: &str, axes: &str) -> f64 {
    answer.summary["stiffness"][name][axes].as_f64().unwrap()
}

#[test]
fn a_honeycomb_has_its_closed_form() {
    let model = generated("kind = 'lattice', lattice = 'honeycomb', cells = 1, size = 3", PLANE);
    let root = 3f64.sqrt();
    let (a, b) = compliances(root);
    let one_cell = "network.generate.cells=1";
    let many_cells = "network.generate={kind='lattice',lattice='honeycomb',cells=[3,4],size=9}";
    for cells in [one_cell, many_cells] {
        let answer = model.with(&[cells]).silent();
        let names =
            [("youngs_modulus", "x"), ("youngs_modulus", "y"), ("poisson_ratio", "xy"), ("shear_modulus", "xy")];
        let modulus = 4. / (root * (b + 3. * a));
        let expected = [modulus, modulus, (b - a) / (b + 3. * a), 1. / (root * (a + b))];
        let found = names.map(|(name, axes)| constant(&answer, name, axes));
        assert_each_close(&found, &expected, 1e-7);
        assert_close(&[answer.figure("/stiffness/density")], &[2. / 3.], 1e-9);
    }
}

#[test]
fn a_square_grid_has_its_closed_form_as_one_cell_or_many_and_on_cut_edges() {
    let model = generated("kind = 'grid', cells = 1, size = 2", PLANE);
    let (a, b) = compliances(2.);
    let many = "network.generate={kind='grid',cells=[5,3],size=10}";
    let ways: [&[&str]; 4] = [
        &[],
        &[many],
        &[many, "network.subdivide=3", "solver.kind=multilevel", "network.chunk_size=8"],
        &["solver.kind=paper"],
    ];
    for settings in ways {
        let answer = model.with(settings).silent();
        assert_each_close(&diagonal(&answer), &[1. / a, 1. / a, 0.5 / b, 500., 500., 250.], 1e-7);
        // A wave along x also moves the bars along y.
        let speeds: Vec<f64> = serde_json::from_value(answer.summary["stiffness"]["wave_speeds"]["x"].clone()).unwrap();
        assert_each_close(&speeds, &[(1. / a).sqrt(), (0.5 / b).sqrt()], 1e-7);
    }
}

#[test]
fn the_octet_and_the_kelvin_lattice_have_their_closed_forms() {
    let (a, b) = compliances(2f64.sqrt());
    for (cells, size) in [("cells=1", "size=2"), ("cells=2", "size=4")] {
        let octet = generated(&format!("kind = 'lattice', lattice = 'octet', {cells}, {size}"), SPACE);
        let welded = cubic_constants(&octet.with(&[]).silent());
        assert_each_close(&welded, &[1. / a + 1. / b, 0.5 * (1. / a - 1. / b), 0.5 * (1. / a + 1. / b)], 1e-7);
        let pinned = cubic_constants(&octet.with(&["hinge=[{}]"]).silent());
        assert_each_close(&pinned, &[1. / a, 0.5 / a, 0.5 / a], 1e-7);
    }
    let kelvin = generated("kind = 'lattice', lattice = 'kelvin', cells = 1, size = 4", SPACE).with(&[]).silent();
    let found = [constant(&kelvin, "youngs_modulus", "z"), constant(&kelvin, "poisson_ratio", "zx")];
    assert_each_close(&found, &[1. / (2. * (a + b)), (b - a) / (2. * (a + b))], 1e-7);

    // Under an even pull, the eight struts of a body-centred cube only stretch.
    let centred = generated("kind = 'lattice', lattice = 'bcc', cells = 1, size = 2", SPACE).with(&[]).silent();
    assert_close(&[centred.figure("/stiffness/bulk_modulus")], &[3f64.sqrt() * 1e6 / 9.], 1e-7);
}

/// The stiffness matrix of a cube of irregular unit cells, with `side` of them along each axis.
fn matrix_of_block(side: usize) -> [[f64; 6]; 6] {
    let nodes = [[0.2, 0.1, 0.3], [0.7, 0.6, 0.4], [0.4, 0.8, 0.9]];
    // Each edge, with the periods by which its second node is shifted.
    let edges = [
        (0, 1, [0, 0, 0]),
        (1, 2, [0, 0, 0]),
        (1, 0, [1, 0, 0]),
        (2, 0, [0, 1, 1]),
        (2, 1, [0, 0, 1]),
        (2, 2, [1, 0, 0]),
    ];
    let mut places = Vec::new();
    let mut table = String::from("node1,node2");
    for index in 0..side.pow(3) {
        let cell = [index % side, index / side % side, index / side / side];
        for (first, second, shift) in edges {
            for (node, shift) in [(first, [0; 3]), (second, shift)] {
                places.push(std::array::from_fn(|i| nodes[node][i] + (cell[i] + shift[i]) as f64));
            }
            table += &format!(";{},{}", places.len() - 1, places.len());
        }
    }
    let network = format!(
        "network.periodic = {SPACE}\nnetwork.box = [[0, 0, 0], [{side}, {side}, {side}]]\nnetwork.merge = 1e-9"
    );
    let model = Model::new(&places, &table, &format!("analysis = 'stiffness'\n{network}\n[material]\n{STIFFNESS}"));
    matrix(&model.with(&[]).silent())
}

#[test]
fn a_block_of_eight_cells_is_as_stiff_as_one() {
    let one = matrix_of_block(1);
    let eight = matrix_of_block(2);
    assert_close(eight.as_flattened(), one.as_flattened(), 1e-8);
}

#[test]
fn loose_parts_do_no_harm_and_what_does_not_connect_has_no_stiffness() {
    // A fibre along x, with a branch that ends on the side y = 1, and a loose stick.
    let nodes = [[0., 0.5, 0.], [1., 0.5, 0.], [2., 0.5, 0.], [1.5, 1., 0.], [0.2, 0.1, 0.], [0.6, 0.3, 0.]];
    let network = format!("network.periodic = {PLANE}\nnetwork.box = [[0, 0, 0], [2, 1, 0]]");
    let pipeline = format!("analysis = 'stiffness'\n{network}\n[material]\n{STIFFNESS}");
    let model = Model::new(&nodes, "node1,node2; 1,2; 2,3; 2,4; 5,6", &pipeline);
    for solver in ["solver.kind=direct", "solver.kind=multilevel"] {
        let answer = model
            .with(&[solver])
            .warns(&["against εyy, γxy, κyy is zero", "does not connect"])
            .warns(&["no partner", "1 node"]);
        assert_each_close(&diagonal(&answer), &[1e6, 0., 0., 1e3, 0., 250.], 1e-8);
        assert_eq!([constant(&answer, "youngs_modulus", "y"), constant(&answer, "shear_modulus", "xy")], [0.; 2]);
        assert!(answer.summary["stiffness"]["density"].is_null());
    }
    // Pinned, a square grid folds.
    let grid = generated("kind = 'grid', cells = 3, size = 3", PLANE);
    let folding = grid.with(&["hinge=[{release=['M1']}]"]).warns(&["against γxy is zero"]);
    assert_each_close(&diagonal(&folding)[..3], &[1e6, 1e6, 0.], 1e-8);
}

#[test]
fn the_frames_are_the_relaxed_shapes() {
    let model = generated("kind = 'grid', cells = 2, size = 2", PLANE);
    let answer = model.with(&["output.report=true", "output.precision='f64'"]);
    // The last is the twist w = −x y / 2, which the grid takes as it is.
    let run = beamwave::Run::open(&answer.folder).unwrap();
    let shapes = frames::last::<3>(&answer.folder, "displacement", "node_id");
    let found: Vec<f64> = run.node_ids().unwrap().iter().map(|id| shapes[id][2]).collect();
    let twist: Vec<f64> = run.positions().unwrap().into_iter().map(|[x, y, _]| -0.5 * (x - 1.) * (y - 1.)).collect();
    assert_close(&found, &twist, 1e-8);
    assert_each_close(&answer.column("energy.csv", "total"), &diagonal(&answer).map(|entry| 2. * entry), 1e-8);
    model.sandbox.ok(&["plot", "1"]);
    assert!(answer.folder.join("plots/stiffness.png").exists());
}

#[test]
fn a_stiffness_that_has_no_meaning_is_refused() {
    let model = generated("kind = 'grid', cells = 2", "[]");
    model.try_with(&[]).expect(2, &["nothing makes the network follow", "network.periodic"]);
    model.try_with(&["support=[{rim=0}]", "stiffness.kind=solid"]).expect(2, &["stiffness.kind", "no volume"]);
    model.try_with(&["network.periodic=['z']"]).expect(2, &["network.periodic", "no length along"]);
    model.try_with(&["network.box=[[0,0,0],[1,-1,0]]"]).expect(2, &["network.box", "lowest corner"]);
}
