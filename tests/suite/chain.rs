//! Stages are skipped when they can be, and runs build on each other.

use std::fs;

use beamwave::Run;

use crate::support::{Sandbox, assert_close, columns, copy_folder, repository};

#[test]
fn only_the_stages_whose_inputs_changed_run_again() {
    let sandbox = Sandbox::with_small();
    let written = |name: &str| fs::metadata(sandbox.path("run").join(name)).unwrap().modified().unwrap();
    let names = ["network.zarr/zarr.json", "energy.csv", "export/nodes.csv", "plots/energy.png"];
    let mut settings = vec!["export[0].format=csv", "plot[0].kind=energy"];
    sandbox.run("small.toml", "run", &settings).expect(0, &[]);
    // Runs again with one more setting, and tells for each of the files whether it was written anew.
    let mut rewritten_by = |setting, flags: &[&str]| {
        let before = names.map(written);
        settings.push(setting);
        sandbox.run_with_flags("small.toml", "run", &settings, flags).expect(0, &[]);
        let after = names.map(written);
        [0, 1, 2, 3].map(|i| after[i] != before[i])
    };
    assert_eq!(rewritten_by("method.degree=3", &[]), [false; 4]);
    assert_eq!(rewritten_by("plot[0].width=500", &[]), [false, false, false, true]);
    assert_eq!(rewritten_by("plot[0].width=", &[]), [false, false, false, true]);
    assert_eq!(rewritten_by("time.steps=6", &[]), [false, true, true, true]);
    assert_eq!(rewritten_by("load.force[1]=1", &["--restart"]), [false, true, true, true]);
    fs::remove_file(sandbox.path("run/plots/energy.png")).unwrap();
    sandbox.run("small.toml", "run", &settings).expect(0, &["export[0] is up to date", "writing plot[0]"]);
}

/// Settings without a load, so that the motion from a state does not depend on the time at which it starts.
const FREE: [&str; 4] =
    ["load=[]", "output.every=1", "output.fields=['displacement','state']", "solver.tolerance=1e-12"];

#[test]
fn a_run_goes_on_from_anothers_checkpoint_or_frame() {
    let sandbox = Sandbox::with_small();
    let run = |out, settings: &[&str]| sandbox.run("small.toml", out, &[&FREE, settings].concat());
    let last = |out| {
        let run = Run::open(sandbox.path(out)).unwrap();
        let frames = run.times().unwrap().len();
        run.frame("displacement", frames - 1).unwrap()
    };
    let moving = "initial.velocity=['1-x^2-y^2-z^2', 0, 'x*(1-x)']";
    run("whole", &[moving, "time.steps=8"]).expect(0, &[]);
    run("first", &[moving]).expect(0, &[]);
    for (out, settings) in [
        ("checkpoint", &["initial.from=first", "time.steps=3"][..]),
        ("frame", &["initial.from=first", "initial.frame=2", "time.steps=6"]),
        ("from-end", &["initial.from=first", "initial.frame=-2", "time.steps=4"]),
    ] {
        run(out, settings).expect(0, &[]);
        assert_close(&last(out), &last("whole"), 1e-9);
    }

    run("first", &[moving, "time.steps=6"]).expect(0, &[]);
    run("checkpoint", &["initial.from=first", "time.steps=3"]).expect(2, &["initial.from", "--restart"]);
    run("frame", &["initial.from=first", "initial.frame=2", "time.steps=6"]).expect(0, &["up to date"]);
    fs::remove_dir_all(sandbox.path("first")).unwrap();
    run("checkpoint", &["initial.from=first", "time.steps=4"]).expect(0, &["continuing from step 3"]);
}

#[test]
fn an_unfit_start_is_refused() {
    let sandbox = Sandbox::with_small();
    sandbox.run("small.toml", "first", &[]).expect(0, &[]);
    for (setting, cause) in [
        ("initial.from=nowhere", "not the folder of a run"),
        ("network.generate.size=1.001", "another network"),
        ("initial.frame=0", "lack the field `state`"),
        ("initial.velocity=[1,0,0]", "either `from` or initial fields"),
    ] {
        sandbox.run("small.toml", "second", &["initial.from=first", setting]).expect(2, &["initial.", cause]);
    }
    let arguments = ["run", "small.toml", "--out", "first", "--set", "initial.from=first", "--restart"];
    sandbox.beamwave(&arguments).expect(2, &["cannot start from itself"]);
    sandbox.ok(&["verify", "first"]);
}

#[test]
fn a_run_of_format_version_1_opens_verifies_and_extends() {
    let sandbox = Sandbox::new();
    copy_folder(&repository("tests/stores/version-1"), &sandbox.path(""));
    sandbox.ok(&["verify", "run"]);
    // The bar starts in a rigid translation at unit speed, and nothing holds it.
    let assert_drifts = |times: &[f64]| {
        let run = Run::open(sandbox.path("run")).unwrap();
        assert_eq!(run.times().unwrap(), times);
        let expected: Vec<_> = times.iter().flat_map(|&time| [time, 0., 0.]).collect();
        assert_close(&run.history("displacement", 1).unwrap(), &expected, 1e-9);
    };
    assert_drifts(&[0., 0.5, 1.]);
    sandbox.run("pipeline.toml", "run", &["time.steps=4"]).expect(0, &["continuing from step 2"]);
    assert_drifts(&[0., 0.5, 1., 1.5, 2.]);
    let energy = columns(&sandbox.path("run/energy.csv"));
    assert_close(&energy["total"], &[1.; 5], 1e-9);
    assert_eq!(energy["dissipated"], [0.; 5]);
    sandbox.ok(&["verify", "run"]);
}

#[test]
fn a_key_that_the_record_lacks_counts_as_its_default() {
    let sandbox = Sandbox::new();
    copy_folder(&repository("tests/stores/version-1"), &sandbox.path(""));
    let mut record = sandbox.json("run/run.json");
    for (table, key) in [("method", "tau"), ("solver", "kind"), ("output", "every"), ("time", "scheme")] {
        record["pipeline"][table].as_object_mut().unwrap().remove(key).unwrap();
    }
    record["pipeline"].as_object_mut().unwrap().remove("support").unwrap();
    sandbox.write("run/run.json", record.to_string());
    sandbox.run("pipeline.toml", "run", &["time.steps=4", "output.every=2"]).expect(2, &["output.every was 1"]);
    sandbox.run("pipeline.toml", "run", &["time.steps=4"]).expect(0, &["continuing from step 2"]);
}
