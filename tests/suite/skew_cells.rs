//! Lattices in their primitive cells, against closed forms and against their rectangular cells.

use crate::support::{Answer, INERTIA, Model, STIFFNESS, assert_close, assert_each_close};

const SOLVERS: [&[&str]; 2] =
    [&["solver.kind=direct"], &["solver.kind=multilevel", "network.subdivide=3", "network.chunk_size=8"]];

/// The effective stiffness of a network that repeats along these `vectors`, and has the section of [`STIFFNESS`].
fn in_cell(nodes: &[[f64; 3]], edges: &str, vectors: &[[f64; 3]]) -> Model {
    let pipeline = format!("analysis = 'stiffness'\nnetwork.cell = {vectors:?}\n[material]\n{STIFFNESS}\n{INERTIA}");
    Model::new(nodes, &format!("node1,node2; {edges}"), &pipeline)
}

/// The compliances of a strut of this `length`: along it, and across it with both ends kept from turning.
fn compliances(length: f64) -> [f64; 2] {
    [length / 1e6, length.powi(3) / 12e3 + length / 1e5]
}

fn matrix(answer: &Answer) -> Vec<f64> {
    let rows: [[f64; 6]; 6] = serde_json::from_value(answer.summary["stiffness"]["matrix"].clone()).unwrap();
    rows.as_flattened().to_vec()
}

/// A honeycomb with walls of length √3, in a rhombus of so many primitive `cells` each way.
fn honeycomb(cells: usize) -> Model {
    let wall = 3f64.sqrt();
    let mut nodes = Vec::new();
    let mut edges = Vec::new();
    for index in 0..cells * cells {
        let row = (index / cells) as f64;
        let x = 3. * (index % cells) as f64 + 1.5 * row;
        let y = 1.5 * wall * row;
        let hub = nodes.len() + 1;
        nodes.extend([[x, y, 0.], [x, y + wall, 0.], [x - 1.5, y - 0.5 * wall, 0.], [x + 1.5, y - 0.5 * wall, 0.]]);
        edges.extend((1..=3).map(|tip| format!("{hub},{}", hub + tip)));
    }
    let size = cells as f64;
    in_cell(&nodes, &edges.join(";"), &[[3. * size, 0., 0.], [1.5 * size, 1.5 * wall * size, 0.]])
}

const RECTANGULAR_HONEYCOMB: &str =
    "network={periodic=['x','y'],generate={kind='lattice',lattice='honeycomb',cells=1,size=3}}";

#[test]
fn a_honeycomb_in_its_primitive_cell_has_the_moduli_of_gibson_and_ashby() {
    let wall = 3f64.sqrt();
    let [along, across] = compliances(wall);
    let modulus = 4. / (wall * (across + 3. * along));
    let poisson_ratio = (across - along) / (across + 3. * along);
    let expected = [modulus, modulus, poisson_ratio, 1. / (wall * (along + across)), 2. / 3.];
    let names = ["youngs_modulus/x", "youngs_modulus/y", "poisson_ratio/xy", "shear_modulus/xy", "density"];
    let rectangular = matrix(&honeycomb(1).with(&[RECTANGULAR_HONEYCOMB]));
    for cells in [1, 12] {
        for settings in SOLVERS {
            let answer = honeycomb(cells).with(&[settings, &["network.merge=1e-9"]].concat()).silent();
            assert_each_close(&names.map(|name| answer.figure(&format!("/stiffness/{name}"))), &expected, 1e-7);
            assert_close(&matrix(&answer), &rectangular, 1e-8);
        }
    }
}

#[test]
fn the_modes_of_a_primitive_cell_are_among_those_of_the_rectangular_one() {
    let model = honeycomb(1);
    let rectangular = model.with(&["analysis=modes", "modes.count=24", RECTANGULAR_HONEYCOMB]).frequencies();
    // These vectors span the same lattice as the rectangle does.
    let doubled = "network.cell=[[3,0],[6,5.196152422706632]]";
    for settings in SOLVERS {
        let found = model.with(&[settings, &["analysis=modes", "modes.count=9"]].concat()).frequencies();
        assert!(found[2] < 1e-6 * found[3], "only the three translations are free: {found:?}");
        for frequency in &found[3..] {
            let is_shared = rectangular.iter().any(|other| (other / frequency - 1.).abs() < 1e-3);
            assert!(is_shared, "{frequency} is not in {rectangular:?}");
        }
        let of_two = [settings, &["analysis=modes", "modes.count=24", "network.merge=1e-9", doubled]].concat();
        assert_close(&honeycomb(2).with(&of_two).frequencies(), &rectangular, 1e-3);
    }
}

#[test]
fn the_primitive_cell_of_the_octet_is_as_stiff_as_the_cubic_one() {
    // A tetrahedron has one strut in each of the six directions.
    let vectors = [[0., 1., 1.], [1., 0., 1.], [1., 1., 0.]];
    let model = in_cell(&[[0.; 3], vectors[0], vectors[1], vectors[2]], "1,2; 1,3; 1,4; 2,3; 2,4; 3,4", &vectors);
    let cubic = "network={periodic=['x','y','z'],generate={kind='lattice',lattice='octet',cells=1,size=2}}";
    let of_cube = matrix(&model.with(&[cubic]));
    let [along, across] = compliances(2f64.sqrt()).map(f64::recip);
    for settings in SOLVERS {
        let found = matrix(&model.with(settings).silent());
        let expected = [along + across, 0.5 * (along - across), 0.5 * (along + across)];
        assert_each_close(&[found[0], found[1], found[35]], &expected, 1e-7);
        assert_close(&found, &of_cube, 1e-8);
    }
    // All that the cube repeats of the primitive cell is dropped.
    let reduced = "network={cell=[[0,1,1],[1,0,1],[1,1,0]],generate={kind='lattice',lattice='octet',cells=1,size=2}}";
    let answer = model.with(&[reduced]).silent();
    assert_eq!(answer.summary["edges"], 6);
    assert_close(&matrix(&answer), &of_cube, 1e-8);
    model.try_with(&["stiffness.kind=sheet"]).expect(2, &["cannot be periodic along z"]);
}

#[test]
fn a_slanted_rod_has_the_modes_of_a_ring_and_no_volume() {
    // It repeats after a length of 3, and only its axial waves, of speed 1000, are slow.
    let model = in_cell(&[[5., 0., 0.], [5.25, 0.5, 0.5], [6., 2., 2.]], "1,2; 2,3", &[[1., 2., 2.]]);
    let stocky = "material={stiffness=[1e6,1e9,1e9,1e9,1e9,1e9],inertia=[1,1,1,1,1,1]}";
    let found = model.with(&["analysis=modes", "modes.count=8", stocky]).frequencies();
    assert_close(&found, &[0., 0., 0., 0., 1., 1., 2., 2.].map(|waves| waves * 1000. / 3.), 1e-3);
    model.try_with(&[]).expect(2, &["no volume", "network.cell"]);
}
