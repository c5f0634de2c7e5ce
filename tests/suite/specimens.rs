//! Changing a network's radii, trimming it, paper in a laboratory's terms, and what exports keep.

use std::f64::consts::PI;

use crate::support::{Model, Sandbox, assert_each_close, columns};

const E: f64 = 2e9;
const PLASTIC: &str = "material = { youngs_modulus = 2e9, poisson_ratio = 0.3, density = 1000 }";

/// Three parallel bars of length 1 with the radii 0.01, 0.02 and 0.03, which are stretched by 1e-6.
fn bars() -> Model {
    let nodes = Vec::from_iter([0., 1.].into_iter().flat_map(|x| [0., 1., 2.].map(|y| [x, y, 0.])));
    let pipeline = format!(
        "analysis = 'static'\n{PLASTIC}\nsupport = [{{ face = 'xmin' }}, {{ face = 'xmax', displacement = [1e-6, 0, 0] }}]"
    );
    Model::new(&nodes, "node1,node2,radius; 1,4,0.01; 2,5,0.02; 3,6,0.03", &pipeline)
}

/// Asserts that a run of the bars has the force and the mass of these `radii`.
#[track_caller]
fn assert_radii(model: &Model, settings: &[&str], radii: &[f64]) {
    let answer = model.with(settings);
    let area: f64 = radii.iter().map(|radius| PI * radius * radius).sum();
    let found =
        ["/reactions/1/force/0", "/total_mass", "/largest_stress/axial/value"].map(|pointer| answer.figure(pointer));
    assert_each_close(&found, &[1e-6 * E * area, 1000. * area, 1e-6 * E], 1e-8);
}

#[test]
fn radii_are_scaled_replaced_and_listed_in_a_file_and_in_any_store_of_it() {
    let model = bars();
    model.sandbox.write("radii.csv", "id;diameter\n3;0,1\n1;0\n");
    model.sandbox.ok(&["import", "net", "-o", "bare.zarr"]);
    model.sandbox.ok(&["import", "model.toml", "-o", "cut.zarr", "--set", "network.subdivide=3"]);
    for source in ["net", "bare.zarr", "cut.zarr"] {
        let file = &format!("network.file={source}");
        assert_radii(&model, &[file], &[0.01, 0.02, 0.03]);
        assert_radii(&model, &[file, "network.scale_radius=2"], &[0.02, 0.04, 0.06]);
        assert_radii(&model, &[file, "network.radius=0.015", "network.subdivide=2"], &[0.015; 3]);
        assert_radii(&model, &[file, "network.radii=radii.csv"], &[0.02, 0.05]);
    }
}

#[test]
fn a_new_radius_bends_as_its_fourth_power_even_if_the_stiffness_was_stored() {
    let pipeline = format!(
        "analysis = 'static'\n{PLASTIC}\nsupport = [{{ nodes = [1] }}]\nprobe = [{{ name = 'tip', node = 2 }}]\n\
         load = [{{ kind = 'point', nodes = [2], moment = [0, 0, 1e-3] }}]"
    );
    let model = Model::new(&[[0.; 3], [1., 0., 0.]], "node1,node2,radius,taper; 1,2,0.01,0.5", &pipeline);
    model.sandbox.ok(&["import", "model.toml", "-o", "whole.zarr"]);
    let turn = model.with(&["network.file=whole.zarr", "network.radius=0.02"]).probed("tip.rz");
    assert_each_close(&[turn], &[1e-3 / (E * PI * 0.02f64.powi(4) / 4.)], 1e-8);
}

#[test]
fn radii_that_cannot_be_given_are_refused_with_their_line() {
    let model = bars();
    for (table, words) in [
        ("id,radius\n1,0.1\n7,0.1\n", ["radii.csv", "3", "no edge 7"]),
        ("id,radius\n1,0.1\n1,0.2\n", ["radii.csv", "line 2", "has a radius already"]),
        ("id,radius\n1,-0.1\n", ["radii.csv", "2", "must be positive"]),
        ("id,E\n1,5\n", ["radii.csv", "`id`", "`radius`"]),
    ] {
        model.sandbox.write("radii.csv", table);
        model.try_with(&["network.radii=radii.csv"]).expect(2, &words);
    }
    model.sandbox.write("net/edges.csv", "id,node1,node2,width1,width2\n1,1,4,0.1,0.2\n");
    model.try_with(&["network.radius=0.1"]).expect(2, &["edge 1", "not known to be round"]);
}

#[test]
fn every_export_keeps_the_radii() {
    let model = bars();
    let sandbox = &model.sandbox;
    for (source, name) in [("net", "bare"), ("model.toml", "whole")] {
        for (format, path) in [("csv", name.to_owned()), ("vtk", format!("{name}.vtu")), ("3mf", format!("{name}.3mf"))]
        {
            sandbox.ok(&["export", source, "--format", format, "-o", &path]);
            let file = &format!("network.file={path}");
            assert_radii(&model, &[file], &[0.01, 0.02, 0.03]);
            assert_radii(&model, &[file, "network.radius=0.04"], &[0.04; 3]);
        }
        let mut radii = columns(&sandbox.path(name).join("edgeProperties.csv"))["radius"].clone();
        radii.sort_by(f64::total_cmp);
        assert_eq!(radii, [0.01, 0.02, 0.03]);
    }
    let edited = sandbox.read("whole/edgeProperties.csv").replace(",0.02\n", ",0.025\n");
    sandbox.write("whole/edgeProperties.csv", edited);
    model.with(&["network.file=whole"]).warns(&["the radius of 1 edge", "is not used"]);
}

#[test]
fn a_table_by_id_has_the_pieces_of_each_edge_in_their_order() {
    let model = bars();
    model.with(&["network.subdivide=4", "network.chunk_size=2", "export=[{format='csv',by_id=true}]"]);
    let nodes = columns(&model.sandbox.path("1/export/nodes.csv"));
    assert_eq!(nodes["node_id"], Vec::from_iter((1..=15).map(f64::from)));
    let edges = columns(&model.sandbox.path("1/export/edges.csv"));
    assert_eq!(edges["input_edge_id"], [[1.; 4], [2.; 4], [3.; 4]].concat());
    assert_eq!(edges["input_start"], [0., 0.25, 0.5, 0.75].repeat(3));
}

#[test]
fn trimming_leaves_the_loops_and_the_ways_to_supports_and_loads() {
    // A triangle, with a leg to the support at 4, an arm to the load at 5, and a forked twig.
    let nodes =
        [[0., 0.], [1., 0.], [0., 1.], [-1., -1.], [2., 0.], [0., 2.], [1., 3.], [-1., 3.]].map(|[x, y]| [x, y, 0.]);
    let pipeline = format!(
        "analysis = 'static'\n{PLASTIC}\nnetwork.radius = 0.05\nsupport = [{{ nodes = [4] }}, {{ fix = ['uz'] }}]\n\
         load = [{{ kind = 'point', nodes = [5], force = [0, 1, 0] }}]\nprobe = [{{ name = 'tip', node = 5 }}]"
    );
    let model = Model::new(&nodes, "node1,node2; 1,2; 2,3; 3,1; 4,1; 2,5; 3,6; 6,7; 6,8", &pipeline);
    let trimmed = model.with(&["network.trim=true"]);
    assert_eq!(trimmed.figure("/edges"), 5.);
    assert_each_close(&[trimmed.probed("tip.uy")], &[model.with(&[]).probed("tip.uy")], 1e-8);
    model.sandbox.beamwave(&["import", "net", "--set", "trim=true"]).expect(0, &["trimmed 5 of 8 edges"]);
    model
        .sandbox
        .beamwave(&[
            "generate",
            "cross",
            "--set",
            "network.crop=[[-0.5,-0.5,-0.5],[0.5,0.5,0.5]]",
            "--set",
            "network.trim=true",
        ])
        .expect(2, &["network.trim", "leaves nothing"]);
}

const SHEET: &str = "analysis = 'stiffness'\nunits = 'um-kg-s'\noutput.report = false\nnetwork.periodic = ['x', 'y']\n\
                     network.generate = { kind = 'paper', size = 500, width = 300, fibre_length = 400, grammage = 20 }";

#[test]
fn a_sheet_has_its_grammage_and_is_fastest_along_its_machine_direction() {
    let sandbox = Sandbox::new();
    sandbox.write("sheet.toml", SHEET);
    let turned =
        ["network.generate.direction=30", "network.generate.alignment=2", "network.generate.length_spread=0.3"];
    let printed = sandbox.run("sheet.toml", "whole", &turned).expect(0, &[]).stdout;
    assert!(["g/m²", "km/s", "N·m/g", "° from x towards y"].iter().all(|words| printed.contains(words)), "{printed}");
    let whole = sandbox.answer("whole");
    assert_each_close(&[whole.figure("/stiffness/density")], &[20e-15], 0.01);
    assert!((whole.figure("/stiffness/fastest_wave/angle") - 30.).abs() < 6.);

    // Dangling ends have mass, and no stiffness.
    sandbox.run("sheet.toml", "trimmed", &[&turned[..], &["network.trim=true"]].concat()).expect(0, &["trimmed"]);
    let trimmed = sandbox.answer("trimmed");
    for entry in ["0/0", "1/1", "2/2", "3/3"].map(|entry| format!("/stiffness/matrix/{entry}")) {
        assert_each_close(&[trimmed.figure(&entry)], &[whole.figure(&entry)], 1e-5);
    }
    assert!(trimmed.figure("/stiffness/density") < 0.98 * whole.figure("/stiffness/density"));
}

#[test]
fn layers_lie_on_each_other_and_each_edge_knows_its_fibre() {
    let sandbox = Sandbox::new();
    let layers = "layers=[{grammage=10,alignment=6},{grammage=30,alignment=6,direction=90}]";
    sandbox.ok(&["generate", "paper", "--set", "size=400", "--set", "slope=0.002", "--set", layers]);
    sandbox.ok(&["export", "network.zarr", "--format", "csv", "-o", "tables"]);
    let properties = columns(&sandbox.path("tables/edgeProperties.csv"));
    let mut masses = [0.; 2];
    let mut across = [0.; 2];
    for (row, line) in sandbox.read("tables/edges.csv").lines().skip(1).enumerate() {
        assert_eq!(line.ends_with("bonds"), properties["fiber_id"][row] == -1.);
        for layer in (0..2).filter(|layer| line.contains(&format!("fibres|layer{}", layer + 1))) {
            masses[layer] += properties["mass"][row];
            // The second normal of a flat fibre lies across it.
            across[layer] += properties["mass"][row] * properties["n_22"][row].abs();
        }
    }
    assert_each_close(&masses, &[10e-15 * 400. * 400., 30e-15 * 400. * 400.], 0.04);
    assert!(across[0] > 0.95 * masses[0] && across[1] < 0.22 * masses[1]);
    sandbox
        .beamwave(&["generate", "paper", "--set", "grammage=5", "--set", layers])
        .expect(2, &["layers", "not for both"]);
}

/// The digests are those that the release at 86e1ed2 gives. Archives leave out such networks, and count on them.
#[test]
fn a_seed_gives_the_sheet_that_it_always_gave() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["generate", "paper", "--set", "size=400", "--set", "seed=3", "-o", "paper"]);
    sandbox.ok(&["generate", "mikado", "--set", "network.periodic=['x','y']", "-o", "mikado"]);
    assert_eq!(sandbox.json("paper/zarr.json")["attributes"]["digest"], "50ae5b79842b50cf6b781ed89c5eff9b");
    assert_eq!(sandbox.json("mikado/zarr.json")["attributes"]["digest"], "2f3e5ed05f2a3d4784a9bf2b5dfbb56e");
}
