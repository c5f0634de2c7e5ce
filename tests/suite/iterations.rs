//! The iterations and the bytes of the factor in levels, on networks of very different kinds.

use crate::support::{Sandbox, assert_close, columns, repository, run_arguments};

/// Runs one of the benchmarks into `out`. Returns the most iterations of a solve, and the factor's bytes for each node.
fn cost(sandbox: &Sandbox, name: &str, out: &str, settings: &[&str], options: &[&str]) -> (f64, f64) {
    let pipeline = repository(&format!("benches/{name}.toml")).display().to_string();
    let settings = [&["solver.kind=multilevel", "output={precision='f64',report=false}"], settings].concat();
    sandbox.ok(&[&run_arguments(&pipeline, out, &settings), options].concat());
    let summary = sandbox.json(&format!("{out}/summary.json"));
    let bytes = ["factor_bytes", "coarse_factor_bytes"].map(|key| summary["solver_figures"][key].as_f64().unwrap());
    let iterations = columns(&sandbox.path(out).join("energy.csv"))["iterations"].iter().fold(0., |a, &b| b.max(a));
    (iterations, (bytes[0] + bytes[1]) / summary["nodes"].as_f64().unwrap())
}

#[test]
fn the_sheet_needs_few_iterations_and_a_small_factor() {
    let sandbox = Sandbox::new();
    for (out, regime, most_iterations, most_bytes) in [
        ("physical", "time.steps=2", 16., 700.),
        ("stiffened", "network.scale_stiffness=[1,1,1,1e6,1e6,1e6]", 16., 700.),
        ("static", "analysis=static", 35., 1000.),
    ] {
        let (iterations, bytes) = cost(&sandbox, "sheet", out, &["time.steps=2", regime], &["--memory", "2GiB"]);
        assert!(iterations <= most_iterations && bytes <= most_bytes, "{out}: {iterations} iterations, {bytes} bytes");
    }
}

#[test]
fn a_foam_and_a_film_of_chains_need_few_iterations_and_have_the_answer_of_a_complete_factor() {
    let sandbox = Sandbox::new();
    for (name, smaller, most_iterations) in
        [("foam", "network.generate={kind='foam',cells=9,size=9}", 35.), ("chains", "network.generate.size=1200", 15.)]
    {
        let (iterations, _) = cost(&sandbox, name, name, &[smaller], &["--memory", "2GiB"]);
        assert!(iterations <= most_iterations, "{name}: {iterations}");
        cost(&sandbox, name, "direct", &[smaller, "solver.kind=direct"], &["--restart"]);
        let [found, expected] = [name, "direct"].map(|out| columns(&sandbox.path(out).join("energy.csv")));
        assert_close(&found["total"], &expected["total"], 1e-7);
    }
}

#[test]
fn a_bad_pivot_leads_to_a_safer_factor_a_note_and_the_same_answer() {
    let sandbox = Sandbox::new();
    let smaller = "network.generate={kind='foam',cells=9,size=9}";
    cost(&sandbox, "foam", "rough", &[smaller, "solver.drop_tolerance=0.05"], &[]);
    let notes = sandbox.json("rough/summary.json")["notes"].to_string();
    assert!(notes.contains("bad pivot"), "{notes}");
    cost(&sandbox, "foam", "direct", &[smaller, "solver.kind=direct"], &[]);
    let [found, expected] = ["rough", "direct"].map(|out| columns(&sandbox.path(out).join("energy.csv")));
    assert_close(&found["total"], &expected["total"], 1e-7);
}

#[test]
fn threads_change_no_bit() {
    let sandbox = Sandbox::new();
    let settings = ["network.generate.size=700", "time.steps=2"];
    for threads in ["1", "2", "8"] {
        cost(&sandbox, "sheet", threads, &settings, &["--memory", "2GiB", "--threads", threads]);
    }
    sandbox.assert_same_results("1", "2");
    sandbox.assert_same_results("1", "8");
}

#[test]
fn a_setting_of_another_solver_is_named_as_unused() {
    let sandbox = Sandbox::with_small();
    sandbox.run("small.toml", "out", &["solver={kind='schwarz',coarse_size=0.5,subdomains=2}"]).expect(0, &[]);
    let notes = sandbox.json("out/summary.json")["notes"].to_string();
    assert!(notes.contains("solver.coarse_size has no effect") && !notes.contains("subdomains"), "{notes}");
}
