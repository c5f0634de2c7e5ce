//! Periodic networks in the other analyses, and the generators' periodic cells.

use std::f64::consts::TAU;

use crate::support::{Answer, INERTIA, Model, STIFFNESS, Sandbox, assert_close, assert_each_close};

/// A rod along x that repeats after a length of 4. Its waves have a speed of 1000.
fn ring(more: &str) -> Model {
    let network = "network.periodic = ['x']\nprobe = [{ name = 'first', node = 1 }, { name = 'last', node = 5 }]";
    Model::chain(&[0., 1., 2., 3., 4.], &format!("{network}\n{more}\n[material]\n{STIFFNESS}\n{INERTIA}"))
}

const ONLY_AXIAL: &str = "support = [{ fix = ['uy', 'uz', 'rx', 'ry', 'rz'] }]";

#[test]
fn a_periodic_rod_has_the_modes_of_a_ring() {
    let stocky = "material={stiffness=[1e6,1e9,1e9,1e9,1e9,1e9],inertia=[1,0,0,0,0,0]}";
    let model = ring(&format!("analysis = 'modes'\nmodes.count = 5\n{ONLY_AXIAL}"));
    let answer = model.with(&[stocky]).silent().notes("is floating: it is free to move along x");
    assert_close(&answer.frequencies(), &[0., 250., 250., 500., 500.], 1e-3);
}

#[test]
fn a_wave_leaves_through_one_side_and_returns_through_the_other() {
    let wave = "initial = { displacement = ['sin(pi*x/2)', 0, 0], velocity = ['-500*pi*cos(pi*x/2)', 0, 0] }";
    let model =
        ring(&format!("network.subdivide = 4\ntime = {{ step = 1e-4, steps = 50, scheme = 'gauss2' }}\n{wave}"));
    for solver in ["solver.kind=direct", "solver.kind=multilevel"] {
        let answer = model.with(&[solver, "network.chunk_size=8"]).balanced();
        let times = answer.column("probes.csv", "time");
        let exact: Vec<f64> = times.iter().map(|time| -(TAU * 250. * time).sin()).collect();
        assert_close(&answer.column("probes.csv", "first.ux"), &exact, 1e-4);
        assert_eq!(answer.column("probes.csv", "first.ux"), answer.column("probes.csv", "last.ux"));
    }
}

#[test]
fn a_beam_on_endless_supports_sags_as_if_clamped_and_tied_nodes_count_once() {
    let model = ring("analysis = 'static'\nsupport = [{ nodes = [5], fix = ['ux', 'uy', 'uz', 'rx'] }]");
    let middle = "probe=[{name='middle',node=3}]";
    let answer = model.with(&[middle, "load=[{kind='line',force=[0,0,-3]}]"]).silent();
    let sag = -3. * (256. / 384e3 + 16. / 8e5);
    assert_each_close(&[answer.probed("middle.uz"), answer.reaction("fz")], &[sag, 12.], 1e-8);
    let hinged = model.with(&[middle, "load=[{kind='line',force=[0,0,-3]}]", "hinge=[{at={nodes=[1]}}]"]).silent();
    assert_each_close(&[hinged.probed("middle.uz")], &[-3. * (5. * 256. / 384e3 + 16. / 8e5)], 1e-8);
    let on_all = model.with(&["load=[{kind='point',force=[0,0,'-1 - x']}]"]).silent();
    assert_close(&[on_all.reaction("fz")], &[10.], 1e-8);
    model.try_with(&["support=[{nodes=[5],fix=['ux','uy','uz']}]"]).expect(2, &["singular", "spin about x"]);
}

#[test]
fn an_edge_that_is_longer_than_half_the_box_goes_through_its_side() {
    let pipeline =
        format!("analysis = 'stiffness'\nnetwork.periodic = ['x']\nnetwork.wrap = true\n[material]\n{STIFFNESS}");
    let model = Model::new(&[[0.5, 0., 0.], [2., 0., 0.], [3.5, 0., 0.]], "node1,node2; 1,2; 2,3; 3,1", &pipeline);
    let answer = model.with(&["network.box=[[0,-1,0],[4,1,0]]"]);
    assert_close(&[answer.figure("/stiffness/matrix/0/0")], &[5e5], 1e-9);
    assert!(answer.summary["repairs"].to_string().contains("go through a side"));
    model.try_with(&[]).expect(2, &["network.wrap", "needs `network.box`"]);
}

/// The diagonal of the effective stiffness, from a run that must warn of nothing but what it has not used.
fn stiffness_diagonal(answer: &Answer) -> [f64; 6] {
    let warnings = answer.warnings();
    assert!(warnings.iter().all(|warning| warning.contains("not used")), "{warnings:?}");
    std::array::from_fn(|i| answer.figure(&format!("/stiffness/matrix/{i}/{i}")))
}

#[test]
fn random_cells_match_across_their_sides_and_stay_periodic_in_a_store() {
    let sandbox = Sandbox::new();
    let cells = [
        ("kind='paper',size=300", "['x','y']"),
        ("kind='mikado',fibre_length=0.5", "['x','y']"),
        ("kind='foam',cells=[4,5]", "['x','y']"),
        ("kind='foam',cells=3", "['x','y','z']"),
    ];
    for (index, (generator, periodic)) in cells.into_iter().enumerate() {
        // Paper brings its own material.
        let material =
            if generator.contains("paper") { String::new() } else { format!("[material]\n{STIFFNESS}\n{INERTIA}") };
        let pipeline = format!(
            "analysis = 'stiffness'\noutput.report = false\nnetwork = {{ periodic = {periodic}, generate = {{ {generator} }} }}"
        );
        sandbox.write("cell.toml", format!("{pipeline}\n{material}"));
        let first = index.to_string();
        let again = format!("{index}-again");
        sandbox.run("cell.toml", &first, &[]).expect(0, &[]);
        let from_store = format!("network={{file='{first}/network.zarr',subdivide=2}}");
        sandbox.run("cell.toml", &again, &[&from_store, "solver.kind=multilevel"]).expect(0, &[]);
        let expected = stiffness_diagonal(&sandbox.answer(&first));
        let found = stiffness_diagonal(&sandbox.answer(&again));
        assert_each_close(&found, &expected, 1e-6);
    }
    // Each vertex of a foam in the plane has three edges, so a periodic one has three edges for two vertices.
    let summary = sandbox.json("2/summary.json");
    let nodes = summary["nodes"].as_u64().unwrap();
    let edges = summary["edges"].as_u64().unwrap();
    let ties = sandbox.json("2/network.zarr/ties/zarr.json")["shape"][0].as_u64().unwrap();
    assert_eq!(nodes - 2 * ties, 40);
    assert_eq!(edges - ties, 60);
}

#[test]
fn a_free_cell_is_named_as_a_whole() {
    let sandbox = Sandbox::new();
    let sheet = "network = { periodic = ['x', 'y'], generate = { kind = 'paper', size = 300, length_per_area = 0.3, thickness = 30 } }";
    let load = "load = [{ kind = 'body', force = [0, 0, 1] }]";
    sandbox.write("sheet.toml", format!("analysis = 'static'\n{sheet}\n{load}"));
    let refusal = sandbox.run("sheet.toml", "run", &[]).expect(2, &["the whole network (724 nodes) is free to"]);
    assert!(!refusal.stderr.contains("network.keep"), "{}", refusal.stderr);
}

#[test]
fn copies_on_opposite_faces_count_once_or_as_often_as_they_are_kept() {
    // A square with a strut on each side. Those along x have these radii, and the upper one runs backwards.
    let square = |lower: &str, upper: &str| {
        let edges = format!("node1,node2,radius,taper; 1,2,{lower}; 4,3,{upper}; 1,3,0.01,1; 2,4,0.01,1");
        let pipeline = "analysis = 'stiffness'\nnetwork.periodic = ['x', 'y']\nmaterial = { youngs_modulus = 1e9, poisson_ratio = 0.3 }";
        Model::new(&[[0.; 3], [1., 0., 0.], [0., 1., 0.], [1., 1., 0.]], &edges, pipeline)
    };
    // The stiffness along x over π E, which is the sum of r² of the struts that count.
    let along_x = |answer: Answer| answer.figure("/stiffness/matrix/0/0") / (1e9 * TAU / 2.);
    let keep = "network.repeated_edges=keep";
    let unequal = square("0.01,1", "0.02,1");
    let counted_once = unequal.with(&[]).warns(&["1 edge (id 2) differs", "repeated_edges"]);
    assert_each_close(&[along_x(counted_once)], &[1e-4], 1e-9);
    assert_each_close(&[along_x(unequal.with(&[keep]).silent())], &[5e-4], 1e-9);
    // A cone stretches as a cylinder with the product of its radii for r². These are cut, and the copy is kept through that.
    let cones = square("0.01,2", "0.02,0.5");
    assert_each_close(&[along_x(cones.with(&[]).silent())], &[2e-4], 1e-4);
    assert_each_close(&[along_x(cones.with(&[keep]).silent())], &[4e-4], 1e-4);
    square("0.01,2", "0.01,2").with(&[]).warns(&["differs"]);
}
