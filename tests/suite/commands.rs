//! The commands, their output and their refusals.

use beamwave::Run;
use serde_json::Value;

use crate::support::{Sandbox, assert_close, case, columns, files};

const NODES: &str = "id,x,y,z\n10,0,0,0\n20,1,0,0\n30,2,0,0\n";
const EDGES: &str = "id,node1,node2\n7,10,20\n8,20,30\n";
const PROPERTIES: &str =
    "id,mass,EA,kG_1A,kG_2A,G_xI_x,E_1I_1,E_2I_2,n_11,n_12,n_13,n_21,n_22,n_23,width1,width2,fiber_id,fiber_edge_id
7,1,100,40,40,3,5,5,0,0,1,0,-1,0,0.1,0.1,0,0
8,1,100,40,40,3,5,5,0,0,1,0,-1,0,0.1,0.1,0,1
";
const CANTILEVER: &str = r#"analysis = "static"

[network]
file = "beam"

[[support]]
nodes = [10]

[[load]]
kind = "point"
nodes = [30]
force = [4, 0, 3]

[[probe]]
name = "tip"
node = 30

[[probe]]
name = "middle"
at = [0.9, 0.2, 0]

[output]
report = false
"#;

/// A cantilever of length 2, in a folder apart from the working directory.
fn cantilever() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("model/beam/nodes.csv", NODES);
    sandbox.write("model/beam/edges.csv", EDGES);
    sandbox.write("model/beam/edgeProperties.csv", PROPERTIES);
    sandbox.write("model/p.toml", CANTILEVER);
    sandbox
}

fn inspect(sandbox: &Sandbox, path: &str) -> Value {
    let printed = sandbox.ok(&["inspect", path, "--json"]).stdout;
    serde_json::from_str(&printed).unwrap()
}

#[test]
fn a_run_writes_probes_reactions_and_a_summary() {
    let sandbox = cantilever();
    sandbox.write("model/beam/nodes.csv", format!("{NODES}40,9,9,9\n"));
    let outcome = sandbox.ok(&["run", "model/p.toml"]);
    assert!(outcome.stdout.contains("model/p.out"));
    // A log gets no progress bar.
    assert!(!outcome.stderr.contains(['\r', '\x1b']));

    let probes = columns(&sandbox.path("model/p.out/probes.csv"));
    let found = [probes["middle.ux"][0], probes["tip.ux"][0], probes["tip.uz"][0]];
    assert_close(&found, &[4. / 100., 4. * 2. / 100., 3. * 8. / (3. * 5.) + 3. * 2. / 40.], 1e-8);
    let reactions = columns(&sandbox.path("model/p.out/reactions.csv"));
    assert_close(&["id", "fx", "fz", "my"].map(|name| reactions[name][0]), &[10., -4., -3., 6.], 1e-8);

    let summary = sandbox.json("model/p.out/summary.json");
    assert_eq!([&summary["nodes"], &summary["edges"], &summary["probes"][1]["node"]], [3, 2, 20]);
    assert!(summary["repairs"][0].as_str().unwrap().contains("node"));
    assert!(summary["warnings"].is_array());
    assert_ne!(summary["solver"], "auto");
    for key in ["steps", "mean_iterations", "setup_seconds", "seconds_per_step", "peak_memory_bytes"] {
        assert!(summary[key].as_f64().unwrap() > 0., "{key}");
    }
    let described = inspect(&sandbox, "model/p.out");
    assert_eq!([&described["nodes"], &described["edges"], &described["frames"]], [3, 2, 1]);
}

#[test]
fn the_first_and_the_last_step_are_always_frames() {
    let sandbox = Sandbox::with_small();
    sandbox.run("small.toml", "run", &["output.every=3", "time.steps=7"]).expect(0, &["step 7/7"]);
    let run = Run::open(sandbox.path("run")).unwrap();
    assert_close(&run.times().unwrap(), &[0., 0.3, 0.6, 0.7], 1e-12);
    assert_eq!(columns(&sandbox.path("run/probes.csv"))["step"], [0., 1., 2., 3., 4., 5., 6., 7.]);
}

#[test]
fn bad_input_exits_with_2_and_names_file_line_and_id() {
    for (file, old, new, words) in [
        ("p.toml", "force", "froce", &["p.toml, line 12", "froce", "did you mean `force`"][..]),
        ("p.toml", "[10]", "[11]", &["p.toml, line 6", "11"]),
        ("p.toml", "node = 30", "node = 31", &["p.toml, line 16", "no node 31"]),
        ("p.toml", "nodes = [30]", "where = \"x > 9\"", &["p.toml, line 9", "selects no"]),
        ("p.toml", "\"beam\"", "\"bean\"", &["p.toml, line 4", "bean"]),
        ("beam/edges.csv", "8,20,30", "8,20,31", &["edges.csv", "line 3", "edge 8", "31"]),
        ("beam/edgeProperties.csv", "8,1,100", "8,1,-100", &["edgeProperties.csv", "line 3", "edge 8", "EA"]),
        ("beam/nodes.csv", "20,1,0", "20,NaN,0", &["nodes.csv", "line 3", "node 20"]),
        ("beam/edgeProperties.csv", "5,0,0,1", "5,1,0,0", &["edgeProperties.csv", "line 2", "edge 7", "parallel"]),
    ] {
        let sandbox = cantilever();
        let file = format!("model/{file}");
        sandbox.write(&file, sandbox.read(&file).replacen(old, new, 1));
        for command in ["check", "run"] {
            let refusal = sandbox.beamwave(&[command, "model/p.toml"]).expect(2, words);
            assert_eq!(refusal.stdout, "");
        }
    }
}

#[test]
fn bad_usage_exits_with_2() {
    let sandbox = Sandbox::with_small();
    for (arguments, word) in [
        (&["run", "absent.toml"][..], "absent.toml"),
        (&["run", "."], "directory"),
        (&["run", "small.toml", "--set", "time.steps"], "KEY=VALUE"),
        (&["run", "small.toml", "--threads", "0"], "threads"),
        (&["run", "small.toml", "--memory", "lots"], "4GiB"),
        (&["run", "small.toml", "--out", "small.toml"], "is a file"),
        (&["init", "tapp"], "tap"),
        (&["init", "-o", "small.toml"], "exists"),
        (&["generate", "papier"], "did you mean `paper`"),
        (&["generate", "cross", "-o", "small.toml"], "did not write"),
        (&["inspect", "absent"], "absent"),
        (&["verify", "."], "not the folder of a run"),
        (&["plot", "nowhere"], "not the folder of a run"),
        (&["export", ".", "--format", "vkt"], "did you mean `vtk`"),
    ] {
        sandbox.beamwave(arguments).expect(2, &[word]);
    }
    assert_eq!(files(&sandbox.path("")).len(), 1);
}

#[test]
fn a_solve_that_fails_exits_with_1_and_may_go_on_with_more_iterations() {
    let sandbox = Sandbox::new();
    let pipeline = case("paper-patch");
    let settings = ["solver.kind=schwarz", "time.steps=1", "output.report=false", "solver.max_iterations=2"];
    sandbox.run(&pipeline, "run", &settings).expect(1, &["iterations"]);
    sandbox.run(&pipeline, "run", &settings[..3]).expect(0, &[]);
}

#[test]
fn a_run_that_cannot_fit_is_refused_before_its_network_is_generated() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["init", "paper-20mm"]);
    for command in ["check", "run"] {
        sandbox.beamwave(&[command, "--memory", "2GiB"]).expect(2, &["of memory", "give at least"]);
        let endless = [command, "--memory", "64GiB", "--set", "time.steps=1000000000"];
        sandbox.beamwave(&endless).expect(2, &["of disk"]);
    }
    assert!(!sandbox.path("pipeline.out/network.zarr").exists());
}

#[test]
fn networks_are_made_described_and_exported() {
    let sandbox = cantilever();
    let counts = |path| {
        let described = inspect(&sandbox, path);
        ["nodes", "edges"].map(|key| described[key].as_u64().unwrap())
    };
    sandbox.ok(&["generate", "grid", "--set", "cells=[3,2]", "-o", "grid.zarr"]);
    assert_eq!(counts("grid.zarr"), [12, 17]);
    sandbox.ok(&["import", "model/beam", "--set", "subdivide=2"]);
    assert_eq!(counts("network.zarr"), [5, 4]);
    sandbox.ok(&["import", "model/beam", "--set", "subdivide=2"]).expect(0, &["up to date"]);
    sandbox.ok(&["import", "model/p.toml", "--set", "network.subdivide=3"]);
    assert_eq!(counts("network.zarr"), [7, 6]);
    sandbox.ok(&["import", "model/beam/nodes.csv", "model/beam/edges.csv", "-o", "bare.zarr"]);
    assert_eq!(counts("bare.zarr"), counts("model/beam"));
    sandbox.ok(&["verify", "bare.zarr"]);
    sandbox.run("model/p.toml", "run", &["network.file=../bare.zarr"]).expect(2, &["material"]);

    sandbox.ok(&["export", "network.zarr", "--format", "csv", "-o", "tables"]);
    assert_eq!(counts("tables"), [7, 6]);
    sandbox.ok(&["export", "model/beam", "-o", "beam.vtu"]);
    assert_eq!(counts("beam.vtu"), [3, 2]);
}

#[test]
fn keep_supported_goes_by_the_pipelines_supports() {
    let sandbox = cantilever();
    sandbox.write("model/beam/nodes.csv", format!("{NODES}40,0,1,0\n50,1,1,0\n"));
    sandbox.write("model/beam/edges.csv", format!("{EDGES}9,40,50\n"));
    let loose_edge = "9,1,100,40,40,3,5,5,0,0,1,0,-1,0,0.1,0.1,1,0";
    sandbox.write("model/beam/edgeProperties.csv", format!("{PROPERTIES}{loose_edge}\n"));
    sandbox.run("model/p.toml", "run", &["network.keep=supported"]).expect(0, &[]);
    assert_eq!(sandbox.json("run/summary.json")["nodes"], 3);
}
