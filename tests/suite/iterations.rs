//! The iterations and the bytes of the factor in levels, on networks of very different kinds.

use crate::support::{Sandbox, assert_close, repository_argument};

/// Runs one of the benchmarks into `out`. Returns the most iterations of a solve, and the factor's bytes for each node.
fn cost(sandbox: &Sandbox, name: &str, out: &str, settings: &[&str], flags: &[&str]) -> (f64, f64) {
    let pipeline = repository_argument(&format!("benches/{name}.toml"));
    let settings = [&["solver.kind=multilevel", "output={precision='f64',report=false}"], settings].concat();
    sandbox.run_with_flags(&pipeline, out, &settings, flags).expect(0, &[]);
    let answer = sandbox.answer(out);
    let iterations = answer.column("energy.csv", "iterations").into_iter().fold(0., f64::max);
    let bytes = answer.figure("/solver_figures/factor_bytes") + answer.figure("/solver_figures/coarse_factor_bytes");
    (iterations, bytes / answer.figure("/nodes"))
}

/// Asserts that the run in `out` has the same energy as the run in `direct`.
#[track_caller]
fn assert_energy_of_direct(sandbox: &Sandbox, out: &str) {
    let found = sandbox.answer(out).column("energy.csv", "total");
    let expected = sandbox.answer("direct").column("energy.csv", "total");
    assert_close(&found, &expected, 1e-7);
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
    let networks =
        [("foam", "network.generate={kind='foam',cells=9,size=9}", 35.), ("chains", "network.generate.size=1200", 15.)];
    for (name, smaller, most_iterations) in networks {
        let (iterations, _) = cost(&sandbox, name, name, &[smaller], &["--memory", "2GiB"]);
        assert!(iterations <= most_iterations, "{name}: {iterations}");
        cost(&sandbox, name, "direct", &[smaller, "solver.kind=direct"], &["--restart"]);
        assert_energy_of_direct(&sandbox, name);
    }
}

#[test]
fn a_slender_foam_gets_a_complete_factor_or_else_one_that_drops_less() {
    let sandbox = Sandbox::new();
    let smaller = "network.generate={kind='foam',cells=10,size=10}";
    let thinner = "material.section.radius=5e-4";
    cost(&sandbox, "slender-foam", "direct", &[smaller, thinner, "solver.kind=auto"], &["--memory", "2GiB"]);
    assert_eq!(sandbox.answer("direct").silent().summary["solver"], "direct");

    let (iterations, _) = cost(&sandbox, "slender-foam", "levels", &[smaller, thinner], &["--memory", "2GiB"]);
    assert!(iterations <= 80., "{iterations}");
    sandbox.answer("levels").notes("a factor that drops less");
    assert_energy_of_direct(&sandbox, "levels");
}

#[test]
fn a_slender_foam_whose_complete_factor_does_not_fit_streams_it_from_disk_with_the_same_bits() {
    let sandbox = Sandbox::new();
    let settings =
        ["network.generate={kind='foam',cells=12,size=12}", "material.section.radius=5e-4", "solver.kind=auto"];
    for memory in ["2GiB", "120MiB"] {
        cost(&sandbox, "slender-foam", memory, &settings, &["--memory", memory, "--threads", "2"]);
        assert_eq!(sandbox.answer(memory).silent().summary["solver"], "direct");
    }
    assert!(sandbox.answer("120MiB").figure("/solver_figures/spilled_factor_bytes") > 4e7);
    assert!(sandbox.answer("120MiB").figure("/peak_memory_bytes") < f64::from(120 << 20));
    sandbox.assert_same_results("2GiB", "120MiB");
}

#[test]
fn a_tower_needs_few_iterations() {
    let sandbox = Sandbox::new();
    let thinner = "network.generate.cells=[2,2,200]";
    let (iterations, _) = cost(&sandbox, "tower", "levels", &[thinner], &["--memory", "2GiB"]);
    assert!(iterations <= 40., "{iterations}");
    cost(&sandbox, "tower", "direct", &[thinner, "solver.kind=direct"], &[]);
    assert_energy_of_direct(&sandbox, "levels");
}

#[test]
fn a_transient_that_would_end_at_the_most_iterations_goes_on_with_a_complete_factor() {
    let sandbox = Sandbox::new();
    let settings = ["network.generate.size=500", "time.steps=3", "solver.kind=auto", "solver.max_iterations=3"];
    cost(&sandbox, "sheet", "direct", &[&settings[..], &["solver.kind=direct"]].concat(), &[]);
    cost(&sandbox, "sheet", "auto", &settings, &["--memory", "2GiB"]);
    sandbox.answer("auto").notes("went on with `direct`");
    assert_eq!(sandbox.read("auto/energy.csv"), sandbox.read("direct/energy.csv"));
}

#[test]
fn a_stronger_solver_takes_over_at_the_step_that_was_too_slow_whatever_the_checkpoints() {
    let sandbox = Sandbox::new();
    let settings = [
        "network.generate.size=500",
        "time={phase=[{step=1e-9,steps=4},{step=1e-4,steps=2}]}",
        "solver={kind='auto',max_iterations=8}",
    ];
    cost(&sandbox, "sheet", "few", &settings, &["--memory", "2GiB"]);
    cost(&sandbox, "sheet", "many", &[&settings[..], &["output.checkpoint_every=3"]].concat(), &["--memory", "2GiB"]);
    let iterations = sandbox.answer("few").notes("went on with `direct`").column("energy.csv", "iterations");
    assert!(iterations[1] > 2. && iterations[6] <= 2., "{iterations:?}");
    assert_eq!(sandbox.read("few/energy.csv"), sandbox.read("many/energy.csv"));
}

#[test]
fn springs_between_nodes_count_in_the_order_and_the_size_of_a_complete_factor() {
    // Each node of a grid's lower half is tied to one of its upper half, so the halves are no cut.
    let sandbox = Sandbox::new();
    let pairs = Vec::from_iter((0..1250).map(|node| [node, node + 1250]));
    let springs = format!("spring=[{{between={pairs:?},stiffness=[1e6,1e6,1e6,0,0,0]}}]");
    let settings =
        ["network.generate={kind='grid',cells=49,size=49}", "support=[{face='xmin'}]", "solver.kind=direct", &springs];
    let (_, bytes) = cost(&sandbox, "tower", "out", &settings, &["--memory", "100MiB", "--threads", "2"]);
    assert!(bytes < 20e3 && sandbox.answer("out").figure("/peak_memory_bytes") < f64::from(100 << 20), "{bytes}");
}

#[test]
fn earlier_steps_save_iterations_and_change_neither_the_energy_nor_a_resumed_run() {
    let sandbox = Sandbox::new();
    let settings = [
        "network.generate.size=400",
        "solver.tolerance=1e-4",
        "output={precision='f64',report=false,fields=['displacement']}",
    ];
    cost(&sandbox, "sheet", "whole", &[&settings[..], &["time.steps=24"]].concat(), &["--memory", "2GiB"]);
    let iterations = sandbox.answer("whole").balanced().column("energy.csv", "iterations");
    assert!(iterations[20] < iterations[1], "{iterations:?}");
    for steps in ["time.steps=3", "time.steps=13", "time.steps=24"] {
        cost(&sandbox, "sheet", "parted", &[&settings[..], &[steps]].concat(), &["--memory", "2GiB"]);
        sandbox.ok(&["verify", "parted"]);
    }
    sandbox.assert_same_results("whole", "parted");
}

#[test]
fn a_bad_pivot_leads_to_a_safer_factor_a_note_and_the_same_answer() {
    let sandbox = Sandbox::new();
    let smaller = "network.generate={kind='foam',cells=9,size=9}";
    cost(&sandbox, "foam", "rough", &[smaller, "solver.drop_tolerance=0.05"], &[]);
    let notes = sandbox.json("rough/summary.json")["notes"].to_string();
    assert!(notes.contains("bad pivot"), "{notes}");
    cost(&sandbox, "foam", "direct", &[smaller, "solver.kind=direct"], &[]);
    assert_energy_of_direct(&sandbox, "rough");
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
    assert!(notes.contains("solver.coarse_size has no effect"), "{notes}");
    assert!(!notes.contains("subdomains"), "{notes}");
}
