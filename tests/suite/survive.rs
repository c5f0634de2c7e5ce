//! Kills, full disks, signals and damage lose nothing, and results of different models never mix.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use beamwave::Run;
use rand::{RngExt, SeedableRng};

use crate::support::{Sandbox, case, columns, copy_folder, files, repository, run_arguments};

/// Asserts that any frames of `run` that a reader is shown are whole, and equal to those of the run `reference`.
#[track_caller]
fn assert_visible_frames_match(sandbox: &Sandbox, run: &str, reference: &str) {
    let Ok(run) = Run::open(sandbox.path(run)) else { return };
    let reference = Run::open(sandbox.path(reference)).unwrap();
    for (frame, time) in run.times().unwrap().into_iter().enumerate() {
        assert_eq!(time, reference.times().unwrap()[frame]);
        assert_eq!(run.frame("displacement", frame).unwrap(), reference.frame("displacement", frame).unwrap());
    }
}

/// Stops a command with a `fault` at each of its writes in turn, and checks that the same command then finishes the job.
///
/// Each time, `prepare` first sets up the folder `run`, and `check_stopped` looks at what the stopped command has left.
/// Returns the number of writes.
#[cfg(debug_assertions)]
fn fail_at_each_write(
    sandbox: &Sandbox,
    fault: &str,
    arguments: &[&str],
    prepare: impl Fn(),
    check_stopped: impl Fn(),
) -> usize {
    let mut write = 1;
    loop {
        let _ = fs::remove_dir_all(sandbox.path("run"));
        prepare();
        let mut command = sandbox.command(arguments);
        command.env("BEAMWAVE_FAULT", format!("{fault}:{write}"));
        let stopped = crate::support::Outcome::of(&mut command);
        if stopped.status == Some(0) {
            // The command has ended before it came to this write.
            return write - 1;
        }
        println!("{fault} at write {write}");
        if fault == "full" {
            stopped.expect(1, &["no storage space"]);
        } else {
            assert_eq!(stopped.status, None, "{}", stopped.stderr);
        }
        check_stopped();
        sandbox.ok(arguments);
        sandbox.assert_same_results("run", "unbroken");
        sandbox.ok(&["verify", "run"]);
        assert_eq!(sandbox.json("run/summary.json")["steps"], sandbox.json("unbroken/summary.json")["steps"]);
        write += 1;
    }
}

#[cfg(debug_assertions)]
fn survives_at_each_write(fault: &str) {
    let sandbox = Sandbox::with_small();
    let settings = ["output.checkpoint_every=3"];
    sandbox.run("small.toml", "unbroken", &settings).expect(0, &[]);
    let arguments = run_arguments("small.toml", "run", &settings);
    let check_stopped = || assert_visible_frames_match(&sandbox, "run", "unbroken");
    let writes = fail_at_each_write(&sandbox, fault, &arguments, || (), check_stopped);
    assert!(writes > 30);
}

#[test]
#[cfg(debug_assertions)]
fn a_kill_at_any_write_costs_no_bit() {
    survives_at_each_write("kill");
}

#[test]
#[cfg(debug_assertions)]
fn a_disk_that_fills_at_any_write_costs_no_bit() {
    survives_at_each_write("full");
}

#[test]
#[cfg(debug_assertions)]
fn a_kill_at_any_write_of_an_extension_costs_no_bit() {
    let sandbox = Sandbox::with_small();
    sandbox.run("small.toml", "short", &["time.steps=3"]).expect(0, &[]);
    sandbox.run("small.toml", "unbroken", &[]).expect(0, &[]);
    let prepare = || copy_folder(&sandbox.path("short"), &sandbox.path("run"));
    let arguments = run_arguments("small.toml", "run", &[]);
    let writes = fail_at_each_write(&sandbox, "kill", &arguments, prepare, || ());
    assert!(writes > 10);
}

#[test]
fn kills_at_random_moments_cost_no_bit() {
    let sandbox = Sandbox::new();
    let pipeline = case("paper-patch");
    let settings = ["time.steps=12", "output.checkpoint_every=2", "output.report=false", "solver.kind=schwarz"];
    let began = Instant::now();
    sandbox.run(&pipeline, "unbroken", &settings).expect(0, &[]);
    let whole = began.elapsed();
    let arguments = run_arguments(&pipeline, "run", &settings);
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for round in 1..=8 {
        let mut child = sandbox.command(&arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        let share_of_run = random.random_range(0.0..0.06 * f64::from(round));
        std::thread::sleep(whole.mul_f64(share_of_run));
        child.kill().unwrap();
        child.wait().unwrap();
        assert_visible_frames_match(&sandbox, "run", "unbroken");
    }
    sandbox.ok(&arguments);
    sandbox.assert_same_results("run", "unbroken");
}

/// Starts a run that would take for ever. Once it steps, returns its process and the further lines of its standard error.
fn start_endless(sandbox: &Sandbox) -> (Child, impl Iterator<Item = String> + use<>) {
    let mut command = sandbox.command(&run_arguments("small.toml", "run", &["time.steps=1000000", "output.every=100"]));
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line.starts_with("step ")));
    (child, lines)
}

#[test]
fn signals_checkpoint_and_a_second_process_is_refused() {
    for signal in ["INT", "TERM"] {
        let sandbox = Sandbox::with_small();
        let (mut child, lines) = start_endless(&sandbox);
        let second = sandbox.beamwave(&["run", "small.toml", "--out", "run", "--restart"]);
        Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
        let last = lines.last().unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(1));
        second.expect(2, &["in use by another"]);

        let step = columns(&sandbox.path("run/energy.csv"))["step"].len() - 1;
        assert!(last.contains(&format!("checkpoint at step {step};")), "{last}");
        let settings = [&format!("time.steps={}", step + 2), "output.every=100"];
        sandbox.run("small.toml", "run", &settings).expect(0, &[&format!("continuing from step {step}")]);
        sandbox.run("small.toml", "unbroken", &settings).expect(0, &[]);
        sandbox.assert_same_results("run", "unbroken");
    }
}

#[test]
fn more_steps_extend_a_run_to_the_bits_of_an_unbroken_one() {
    let phases = |last: usize| format!("time.phase=[{{step = 0.1, steps = 3}}, {{step = 0.25, steps = {last}}}]");
    for variant in ["solver.kind=schwarz", "time.scheme=gauss2", "output.precision=1e-4", "output.fields=['state']"] {
        let sandbox = Sandbox::with_small();
        sandbox.run("small.toml", "run", &[variant, "time.steps=3"]).expect(0, &[]);
        sandbox.run("small.toml", "run", &[variant, &phases(2)]).expect(0, &["continuing from step 3"]);
        sandbox.run("small.toml", "run", &[variant, &phases(4)]).expect(0, &["continuing from step 5"]);
        sandbox.run("small.toml", "unbroken", &[variant, &phases(4)]).expect(0, &[]);
        sandbox.assert_same_results("run", "unbroken");
        let summary = sandbox.json("run/summary.json");
        let unbroken = sandbox.json("unbroken/summary.json");
        assert_eq!(summary["steps"], 7);
        assert_eq!(summary["mean_iterations"], unbroken["mean_iterations"]);
    }
}

#[test]
fn a_changed_model_is_named_and_refused() {
    let sandbox = Sandbox::with_small();
    sandbox.run("small.toml", "run", &[]).expect(0, &[]);
    let before = files(&sandbox.path("run"));
    for (setting, named) in [
        ("load.force[1]=2", "load[0].force was"),
        ("support[1].face=xmax", "support[1] was added"),
        ("network.subdivide=3", "network.subdivide was 2 and is now 3"),
        ("time.step=0.2", "time.step was 1e-1 and is now 2e-1"),
        ("time.steps=4", "time.steps is now 4, and 5 are done"),
        ("method.degree=2", "method.degree"),
        ("analysis=static", "analysis"),
        ("output.every=1", "output.every"),
        ("probe.name=end", "probe[0].name"),
        ("initial.velocity=[1,0,0]", "initial.velocity"),
    ] {
        sandbox.run("small.toml", "run", &[setting]).expect(2, &[named, "--restart"]);
        assert!(files(&sandbox.path("run")) == before, "{setting}");
    }
    let harmless = ["method.degree=3.0", "time.end=0.5", "solver.max_iterations=9"];
    sandbox.run("small.toml", "run", &harmless).expect(0, &["the simulation is up to date"]);
}

#[test]
fn a_network_counts_by_its_content() {
    let sandbox = Sandbox::new();
    let pipeline = case("frame-static");
    let short = "output.report=false";
    let from = |folder: &str| format!("network.file={}", sandbox.path(folder).display());
    for folder in ["here", "there"] {
        copy_folder(&repository("tests/cases/networks/frame"), &sandbox.path(folder));
    }
    sandbox.run(&pipeline, "run", &[&from("here"), short]).expect(0, &[]);
    sandbox.run(&pipeline, "run", &[&from("there"), short]).expect(0, &["the simulation is up to date"]);
    let nodes = sandbox.read("there/nodes.csv");
    sandbox.write("there/nodes.csv", nodes.replacen("64,1.02", "64,1.03", 1));
    sandbox.run(&pipeline, "run", &[&from("there"), short]).expect(2, &["the network's files differ"]);
    sandbox.ok(&["verify", "run"]);
}

#[test]
fn a_model_that_never_ran_may_be_mended_without_restart() {
    let sandbox = Sandbox::with_small();
    sandbox.run("small.toml", "run", &["support.where=x > 5"]).expect(2, &["support[0]"]);
    sandbox.run("small.toml", "run", &[]).expect(0, &["the network is up to date"]);
}

#[test]
fn restart_removes_only_what_beamwave_wrote() {
    let sandbox = Sandbox::with_small();
    sandbox.run("small.toml", "run", &["plot[0].kind=energy"]).expect(0, &[]);
    let own = ["run/notes.txt", "run/plots/mine.png", "run/work/notes.txt"];
    for name in own {
        sandbox.write(name, "mine");
    }
    let restart = |settings: &[&str]| sandbox.run_with_flags("small.toml", "run", settings, &["--restart"]);

    let before = files(&sandbox.path("run"));
    restart(&["probe.node=999", "network.subdivide=3"]).expect(2, &["no node 999"]);
    assert!(files(&sandbox.path("run")) == before);

    let settings = ["probe=[]", "time.steps=2", "network.subdivide=3"];
    restart(&settings).expect(0, &[]);
    sandbox.run("small.toml", "fresh", &settings).expect(0, &[]);
    sandbox.assert_same_results("run", "fresh");
    assert!(!sandbox.path("run/plots/energy.png").exists());
    assert_eq!(own.map(|name| sandbox.read(name)), ["mine"; 3]);
}

#[test]
fn a_folder_with_a_users_files_of_our_names_is_refused() {
    for name in ["energy.csv", "work/thesis.tex", "network.zarr/data", "run.json"] {
        let sandbox = Sandbox::with_small();
        sandbox.write(&format!("run/{name}"), "mine");
        sandbox.beamwave(&["run", "small.toml", "--out", "run", "--restart"]).expect(2, &["beamwave"]);
        assert_eq!(files(&sandbox.path("run")).into_values().collect::<Vec<_>>(), [b"mine"]);
    }
}

#[test]
fn an_archive_without_its_work_folder_is_still_a_finished_run() {
    let sandbox = Sandbox::with_small();
    sandbox.run("small.toml", "run", &[]).expect(0, &[]);
    fs::remove_dir_all(sandbox.path("run/work")).unwrap();
    sandbox.ok(&["verify", "run"]);
    sandbox.run("small.toml", "run", &["plot[0].kind=probes"]).expect(0, &["the simulation is up to date"]);
    sandbox.run("small.toml", "run", &["time.steps=9"]).expect(2, &["cannot be extended"]);
    fs::remove_dir_all(sandbox.path("run/trajectory.zarr")).unwrap();
    sandbox.run("small.toml", "run", &[]).expect(2, &["trajectory.zarr is gone", "--restart"]);
}

#[test]
fn damage_to_any_chunk_is_named_and_never_read() {
    let sandbox = Sandbox::with_small();
    sandbox.run("small.toml", "run", &[]).expect(0, &[]);
    let is_chunk = |name: &std::path::Path| name.file_name().unwrap().to_string_lossy().starts_with("c.");
    let chunks: Vec<_> = files(&sandbox.path("run")).into_iter().filter(|(name, _)| is_chunk(name)).collect();
    for store in ["network.zarr", "trajectory.zarr", "work"] {
        assert!(chunks.iter().any(|(name, _)| name.starts_with(store)), "{store}");
    }
    for (name, intact) in chunks {
        let path = sandbox.path("run").join(&name);
        let mut altered = intact.clone();
        altered[intact.len() / 2] ^= 4;
        for damaged in [None, Some(&intact[..intact.len() / 2]), Some(&altered)] {
            match damaged {
                Some(bytes) => fs::write(&path, bytes).unwrap(),
                None => fs::remove_file(&path).unwrap(),
            }
            sandbox.beamwave(&["verify", "run"]).expect(1, &[&name.to_string_lossy()]);
            if name.starts_with("trajectory.zarr/displacement") {
                sandbox.beamwave(&["export", "run", "--format", "csv"]).expect(1, &[&name.to_string_lossy()]);
            } else if name.starts_with("work") {
                sandbox.run("small.toml", "run", &["time.steps=6"]).expect(1, &[&name.to_string_lossy()]);
            }
        }
        fs::write(&path, intact).unwrap();
    }
    sandbox.ok(&["verify", "run"]);
}

#[test]
fn a_newer_format_is_refused() {
    let sandbox = Sandbox::with_small();
    sandbox.run("small.toml", "run", &[]).expect(0, &[]);
    for name in ["run/run.json", "run/network.zarr/zarr.json", "run/trajectory.zarr/zarr.json"] {
        let text = sandbox.read(name);
        sandbox.write(name, text.replace("\"format_version\": 1", "\"format_version\": 2"));
        let before = files(&sandbox.path("run"));
        sandbox.beamwave(&["verify", "run"]).expect(2, &["format version 2"]);
        sandbox.run("small.toml", "run", &["time.steps=6"]).expect(2, &["format version 2"]);
        assert!(files(&sandbox.path("run")) == before, "{name}");
        sandbox.write(name, text);
    }
}
