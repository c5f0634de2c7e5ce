//! A run's folder is never wrong: writers lock, stale files are named, and damage is found and can be got past.

use std::fs::{self, File};

use beamwave::{ErrorKind, Options, Pipeline, Run};

use crate::support::{INERTIA, STIFFNESS, Sandbox, assert_each_close, case, files};

fn truncate(sandbox: &Sandbox, name: &str, bytes: u64) {
    let file = File::options().write(true).open(sandbox.path(name)).unwrap();
    file.set_len(bytes).unwrap();
}

#[test]
fn a_second_writer_of_a_store_or_an_export_is_refused() {
    let sandbox = Sandbox::with_small();
    sandbox.run("small.toml", "run", &[]).expect(0, &[]);
    fs::create_dir(sandbox.path("n.zarr.partial")).unwrap();
    sandbox.write("run/export/run.pvd.partial", "half of another list");
    let commands: [(&str, &[&str]); 3] = [
        ("n.zarr.partial", &["generate", "cross", "-o", "n.zarr"]),
        ("run/export/run.pvd.partial", &["export", "run"]),
        ("run/.lock", &["generate", "grid", "-o", "run/network.zarr"]),
    ];
    for (held, arguments) in commands {
        let first_writer = File::open(sandbox.path(held)).unwrap();
        first_writer.lock().unwrap();
        let before = files(&sandbox.path(""));
        sandbox.beamwave(arguments).expect(2, &["in use by another"]);
        assert!(sandbox.path(held).exists(), "{held}");
        assert!(files(&sandbox.path("")) == before, "{held}");
        first_writer.unlock().unwrap();
        sandbox.ok(arguments);
    }
    assert!(sandbox.read("run/export/run.pvd").ends_with("</VTKFile>\n"));
}

#[test]
fn an_open_run_gives_its_own_numbers_or_fails() {
    let sandbox = Sandbox::with_small();
    let mut restart = Options::default();
    restart.restart = true;
    let run = |settings: &[(&str, &str)]| {
        let mut pipeline = Pipeline::load(sandbox.path("small.toml")).unwrap();
        for (key, value) in settings {
            pipeline.set(key, value).unwrap();
        }
        pipeline.run(sandbox.path("run"), &restart).unwrap()
    };
    let assert_changed = |run: &Run| {
        for error in [run.frame("displacement", 0).unwrap_err(), run.positions().unwrap_err()] {
            assert_eq!(error.kind(), ErrorKind::Input, "{error}");
            assert!(error.to_string().contains("the folder has changed"), "{error}");
        }
    };

    let first = run(&[]);
    let times = first.times().unwrap();
    sandbox.run("small.toml", "run", &["plot[0].kind=energy"]).expect(0, &["up to date"]);
    assert_eq!(first.times().unwrap(), times);
    sandbox.run("small.toml", "run", &["time.steps=6"]).expect(0, &["continuing"]);
    assert_changed(&first);

    let modes = |factor: u32| {
        let material = format!("{{ {STIFFNESS}, {INERTIA} }}");
        let scale = format!("{:?}", [factor; 6]);
        run(&[
            ("analysis", "modes"),
            ("modes.count", "1"),
            ("material", &material),
            ("network.scale_stiffness", &scale),
        ])
    };
    let soft = modes(1);
    let stiff = modes(4);
    assert_each_close(&stiff.frequencies().unwrap(), &[2. * soft.frequencies().unwrap()[0]], 1e-3);
    assert_changed(&soft);
}

#[test]
fn exports_and_plots_of_earlier_results_are_named_and_surplus_frames_removed() {
    let sandbox = Sandbox::with_small();
    let frames = || files(&sandbox.path("run/export/run-frames")).len();
    sandbox.run("small.toml", "run", &["time.steps=8"]).expect(0, &[]);
    sandbox.ok(&["export", "run"]);
    sandbox.write("run/plots/mine.png", "mine");
    sandbox.run("small.toml", "run", &["time.steps=10"]).expect(0, &["stale", "run.pvd and 5 more files"]);
    sandbox.run_with_flags("small.toml", "run", &["time.steps=2"], &["--restart"]).expect(0, &["stale"]);
    assert_eq!(frames(), 5);
    sandbox.write("run/export/run-frames/000009.vtu", "mine");
    sandbox.ok(&["export", "run"]);
    assert_eq!(frames(), 2 + 1);
    let made_again = sandbox.run("small.toml", "run", &["time.steps=4", "export=[{}]"]).expect(0, &[]);
    assert!(!made_again.stderr.contains("stale"), "{}", made_again.stderr);
}

#[test]
fn an_export_that_was_changed_is_made_again() {
    let sandbox = Sandbox::with_small();
    let run = || sandbox.run("small.toml", "run", &["export=[{}]"]);
    run().expect(0, &[]);
    let whole = files(&sandbox.path("run/export"));
    run().expect(0, &["export[0] is up to date"]);
    truncate(&sandbox, "run/export/run-frames/000001.vtu", 100);
    run().expect(0, &["writing export[0]"]);
    sandbox.ok(&["export", "run", "--every", "3"]);
    run().expect(0, &["writing export[0]"]);
    assert!(files(&sandbox.path("run/export")) == whole);
}

#[test]
fn verify_covers_the_tables_and_the_records() {
    let sandbox = Sandbox::with_small();
    sandbox.run("small.toml", "run", &[]).expect(0, &[]);
    sandbox.run(&case("frame-static"), "static", &["output.report=false"]).expect(0, &[]);
    for name in ["run/energy.csv", "run/probes.csv", "static/reactions.csv", "run/summary.json", "run/run.json"] {
        let intact = sandbox.read(name);
        let folder = name.split('/').next().unwrap();
        let assert_found = || {
            sandbox.beamwave(&["verify", folder]).expect(1, &[name]);
        };
        truncate(&sandbox, name, 200);
        assert_found();
        if name.ends_with("csv") {
            sandbox.write(name, intact.replace("e0,", "e1,"));
            assert_found();
        }
        fs::remove_file(sandbox.path(name)).unwrap();
        assert_found();
        sandbox.write(name, intact);
        sandbox.ok(&["verify", folder, "--threads", "1"]);
    }
}

#[test]
fn restart_gets_past_a_damaged_or_missing_record() {
    let sandbox = Sandbox::with_small();
    sandbox.run("small.toml", "fresh", &[]).expect(0, &[]);
    sandbox.run("small.toml", "run", &["time.steps=2"]).expect(0, &[]);
    let cut_short = || truncate(&sandbox, "run/run.json", 100);
    let make_empty = || sandbox.write("run/run.json", "{}");
    let remove = || fs::remove_file(sandbox.path("run/run.json")).unwrap();
    let damages: [&dyn Fn(); 3] = [&cut_short, &make_empty, &remove];
    for damage in damages {
        damage();
        sandbox.run("small.toml", "run", &[]).expect(2, &["run.json", "--restart"]);
        sandbox.ok(&["run", "small.toml", "--out", "run", "--restart"]);
        sandbox.assert_same_results("run", "fresh");
        sandbox.ok(&["verify", "run"]);
    }
}
