//! The same pipeline under `mpirun`, on this machine's own ranks.
//!
//! These tests need a program with MPI: build them with the feature `mpi`, or name one in `BEAMWAVE` and give `--ignored`.

use std::f64::consts::PI;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use beamwave::Run;

use crate::large_paths::FOAM;
use crate::support::{
    Model, Outcome, STEEL_BAR, Sandbox, assert_close, assert_each_close, case, columns, program, repository,
    repository_argument, run_arguments,
};

/// Cuts the frame of the reference cases into several blocks and chunks.
const DIVIDED: [&str; 2] = ["network.chunk_size=16", "output.report=false"];

fn mpirun(sandbox: &Sandbox) -> Command {
    let mut command = Command::new("mpirun");
    // Shared memory only, and a hang fails the test instead of holding it up.
    command.args(["--allow-run-as-root", "--oversubscribe", "--timeout", "120", "--mca", "btl", "self,vader"]);
    command.args(["--mca", "pml", "ob1", "--mca", "mpi_yield_when_idle", "1"]).current_dir(sandbox.path(""));
    command
}

/// `beamwave` with these `arguments` on `count` ranks, not yet started.
fn ranks(sandbox: &Sandbox, count: usize, arguments: &[&str]) -> Command {
    let mut command = mpirun(sandbox);
    command.args(["-n", &count.to_string()]).arg(program()).args(arguments);
    command
}

/// Runs a pipeline on `count` ranks into the folder `out`, with `--set` for each of `settings`.
fn run_on(sandbox: &Sandbox, count: usize, pipeline: &str, out: &str, settings: &[&str]) -> Outcome {
    Outcome::of(&mut ranks(sandbox, count, &run_arguments(pipeline, out, settings)))
}

/// The values of a `field` in all frames, one frame after the other.
fn all_frames(run: &Run, field: &str) -> Vec<f64> {
    let frames = run.times().unwrap().len();
    (0..frames).flat_map(|frame| run.frame(field, frame).unwrap()).collect()
}

/// Asserts that a `run` is intact, and has the `fields` and the logs of the run `reference`.
#[track_caller]
fn assert_agree(sandbox: &Sandbox, run: &str, reference: &str, fields: &[&str]) {
    let ours = Run::open(sandbox.path(run)).unwrap();
    let theirs = Run::open(sandbox.path(reference)).unwrap();
    assert_eq!(ours.times().unwrap(), theirs.times().unwrap());
    for field in fields {
        assert_close(&all_frames(&ours, field), &all_frames(&theirs, field), 1e-7);
    }
    for (table, column) in [("energy.csv", "total"), ("probes.csv", "p.ux"), ("reactions.csv", "fz")] {
        if sandbox.path(reference).join(table).exists() {
            let ours = columns(&sandbox.path(run).join(table));
            let theirs = columns(&sandbox.path(reference).join(table));
            assert_close(&ours[column], &theirs[column], 1e-7);
        }
    }
    sandbox.ok(&["verify", run]);
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn any_number_of_ranks_gives_the_answer_of_one_process() {
    const FIELDS: [&str; 5] = ["displacement", "rotation", "velocity", "force", "state"];
    let more =
        ["solver.kind=schwarz", "time.steps=6", "probe=[{name='p',node=59}]", &format!("output.fields={FIELDS:?}")];
    let settings = [&DIVIDED[..], &more].concat();
    for name in ["frame-shaken", "frame-gauss2", "frame-static", "fitted-static", "fitted-damped"] {
        let sandbox = Sandbox::new();
        sandbox.run(&case(name), "alone", &settings).expect(0, &[]);
        for count in 1..=3 {
            let out = count.to_string();
            let outcome = run_on(&sandbox, count, &case(name), &out, &settings).expect(0, &[]);
            // Only one rank prints.
            assert_eq!(outcome.stdout.matches("folder").count(), 1);
            assert_eq!(outcome.stderr.matches("solver schwarz").count(), 1);
            assert_eq!(sandbox.json(&format!("{out}/summary.json"))["ranks"], count);
            assert_agree(&sandbox, &out, "alone", &FIELDS);
        }
    }
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn any_number_of_ranks_finds_the_reference_frequencies() {
    let sandbox = Sandbox::new();
    for (name, count) in [("frame-modes", 1), ("frame-modes", 2), ("frame-modes", 3), ("fitted-modes", 3)] {
        let expected = format!("tests/cases/{name}/expected-frequencies.csv");
        let out = format!("{name}-{count}");
        run_on(&sandbox, count, &case(name), &out, &DIVIDED).expect(0, &[]);
        let found = Run::open(sandbox.path(&out)).unwrap().frequencies().unwrap();
        assert_close(&found, &columns(&repository(&expected))["frequency"], 1e-7);
    }
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn ranks_find_the_reference_stiffness_and_response() {
    let sandbox = Sandbox::new();
    for name in ["cell-solid", "cell-sheet", "paper-patch-stiffness", "fitted-harmonic"] {
        let settings = [&DIVIDED[..], &["harmonic.frequencies=[5,40]"]].concat();
        run_on(&sandbox, 3, &case(name), name, &settings).expect(0, &[]);
        crate::cases::assert_expected_answer(&sandbox.answer(name), name);
    }
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn ranks_agree_on_a_periodic_network() {
    let sandbox = Sandbox::new();
    let cell = case("cell-sheet");
    let model = [
        "analysis=transient",
        "time={step=1e-4,steps=4}",
        "support=[{face='xmax',fix=['uz'],displacement=[0,0,'t^2']}]",
        "mass=[{face='ymax',mass=3}]",
        "load=[{kind='body',force=['y',1,0]}]",
        "probe=[{name='p',at=[2,2.5,0]}]",
        "output.fields=['displacement','velocity']",
    ];
    for count in [1, 3] {
        let settings = [&["network.chunk_size=8", DIVIDED[1]], &model[..]].concat();
        run_on(&sandbox, count, &cell, &count.to_string(), &settings).expect(0, &[]);
    }
    assert_agree(&sandbox, "3", "1", &["displacement", "velocity"]);
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn ranks_agree_on_what_hinges_leave_free() {
    let sandbox = Sandbox::new();
    let bridge = repository_argument("pipelines/footbridge.toml");
    let standing = ["analysis=static", "load=[{kind='body',force=[0,1,-9]}]"];
    let settings = [&DIVIDED[..], &standing, &["probe=[{name='p',node=5}]"]].concat();
    for count in [1, 3] {
        run_on(&sandbox, count, &bridge, &count.to_string(), &settings).expect(0, &["is held at 8 nodes"]);
    }
    assert_agree(&sandbox, "3", "1", &["displacement", "stress"]);
    let pinned = [&settings[..], &["hinge=[{}]"]].concat();
    run_on(&sandbox, 3, &bridge, "pinned", &pinned).expect(2, &["mechanism", "move along y"]);
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn ranks_cost_hardly_any_iterations() {
    let sandbox = Sandbox::new();
    let pipeline = repository_argument("benches/sheet.toml");
    let settings = [
        "network.generate.size=700",
        "analysis=static",
        "solver.kind=multilevel",
        "network.chunk_size=512",
        DIVIDED[1],
    ];
    let iterations_on = |count: usize| {
        let out = count.to_string();
        run_on(&sandbox, count, &pipeline, &out, &settings).expect(0, &[]);
        sandbox.answer(&out).figure("/mean_iterations")
    };
    let alone = iterations_on(1);
    let shared = iterations_on(5);
    assert!(shared <= alone + 3., "{shared} against {alone}");
    assert_agree(&sandbox, "5", "1", &["displacement"]);
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn ranks_conserve_energy_at_a_loose_tolerance() {
    let sandbox = Sandbox::new();
    let more = ["solver.kind=schwarz", "solver.tolerance=1e-4", "support.displacement=", "time.steps=20"];
    run_on(&sandbox, 3, &case("frame-shaken"), "run", &[&DIVIDED[..], &more].concat()).expect(0, &[]);
    let total = &columns(&sandbox.path("run/energy.csv"))["total"];
    assert_close(total, &[total[0]; 21], 1e-9);
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn a_run_resumes_with_another_number_of_ranks() {
    let sandbox = Sandbox::new();
    let pipeline = case("frame-loaded");
    let until = |steps| [DIVIDED[0], DIVIDED[1], "output.every=2", steps];
    sandbox.run(&pipeline, "alone", &until("time.steps=12")).expect(0, &[]);
    sandbox.run(&pipeline, "run", &until("time.steps=3")).expect(0, &[]);
    run_on(&sandbox, 3, &pipeline, "run", &until("time.steps=6")).expect(0, &["continuing from step 3"]);
    run_on(&sandbox, 2, &pipeline, "run", &until("time.steps=9")).expect(0, &["continuing from step 6"]);
    run_on(&sandbox, 2, &pipeline, "run", &until("time.steps=9")).expect(0, &["the simulation is up to date"]);
    sandbox.run(&pipeline, "run", &until("time.steps=12")).expect(0, &["continuing from step 9"]);
    assert_agree(&sandbox, "run", "alone", &["displacement"]);
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn ranks_beyond_the_blocks_stand_by() {
    let sandbox = Sandbox::with_small();
    sandbox.run("small.toml", "alone", &["probe.name=p"]).expect(0, &[]);
    run_on(&sandbox, 3, "small.toml", "run", &["probe.name=p"]).expect(0, &["ranks"]);
    assert_agree(&sandbox, "run", "alone", &["displacement"]);
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn an_error_on_all_ranks_or_on_the_root_is_told_once() {
    let sandbox = Sandbox::with_small();
    let mistakes =
        [("time.stesp=3", "unknown key"), ("probe.node=999", "no node 999"), ("support.where=x>9", "selects no")];
    for (setting, cause) in mistakes {
        let outcome = run_on(&sandbox, 3, "small.toml", "run", &[setting]).expect(2, &[cause]);
        assert_eq!(outcome.stderr.matches("error: ").count(), 1, "{}", outcome.stderr);
    }
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
#[cfg(debug_assertions)]
fn a_fault_on_one_rank_ends_the_job_and_the_run_resumes() {
    let sandbox = Sandbox::new();
    let pipeline = case("frame-loaded");
    let settings = [DIVIDED[0], DIVIDED[1], "output.checkpoint_every=2"];
    sandbox.run(&pipeline, "alone", &settings).expect(0, &[]);
    for fault in ["full", "kill"] {
        let arguments = run_arguments(&pipeline, fault, &settings);
        let mut command = ranks(&sandbox, 1, &arguments);
        command.args([":", "-n", "1", "env", &format!("BEAMWAVE_FAULT={fault}:100")]).arg(program());
        let outcome = Outcome::of(command.args(&arguments));
        if fault == "full" {
            let outcome = outcome.expect(1, &["no storage space"]);
            assert_eq!(outcome.stderr.matches("error: ").count(), 1);
        } else {
            // The launcher ends with 128 plus the number of SIGABRT.
            outcome.expect(128 + 6, &["rank 1"]);
        }
        Outcome::of(&mut ranks(&sandbox, 2, &arguments)).expect(0, &["continuing from step"]);
        assert_agree(&sandbox, fault, "alone", &["displacement"]);
    }
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn a_signal_to_one_rank_checkpoints_them_all() {
    let sandbox = Sandbox::new();
    let pipeline = case("frame-loaded");
    let arguments = run_arguments(&pipeline, "run", &[DIVIDED[0], "time.steps=1000000", "output.every=100"]);
    let mut command = ranks(&sandbox, 1, &arguments);
    command.args([":", "-n", "1", "sh", "-c", r#"echo $$ > pid; exec "$@""#, "sh"]).arg(program());
    let mut child = command.args(&arguments).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    // By the root's second line, the other rank steps too.
    assert!(lines.by_ref().filter(|line| line.starts_with("step ")).nth(1).is_some());
    Command::new("sh").args(["-c", &format!("kill -TERM {}", sandbox.read("pid"))]).status().unwrap();
    assert_eq!(lines.filter(|line| line.contains("stopped with a checkpoint")).count(), 1);
    assert_eq!(child.wait().unwrap().code(), Some(1));
    sandbox.ok(&["verify", "run"]);
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn ranks_with_different_pipelines_are_refused() {
    let sandbox = Sandbox::with_small();
    for (setting, named) in [("load.force=[0,0,-5]", "load[0].force was"), ("time.steps=3", "time.steps was 5")] {
        let mut command = ranks(&sandbox, 1, &run_arguments("small.toml", "run", &[]));
        command.args([":", "-n", "1"]).arg(program());
        Outcome::of(command.args(run_arguments("small.toml", "run", &[setting]))).expect(2, &["rank 1", named]);
    }
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn ranks_follow_a_member_a_short_load_and_a_hanging_node_across_their_borders() {
    let rest = "analysis = 'static'\nnetwork.subdivide = 40\nnetwork.chunk_size = 8\nsupport = [{ nodes = [1] }]\n\
                spring = [{ between = [[2, 3]], stiffness = [1e6, 1e6, 1e6, 0, 0, 0] }]\n\
                load = [{ kind = 'point', nodes = [3], force = [-1e3, 0, 0] }, \
                        { kind = 'line', force = [0, 0, '1e4*(1.01 < x < 1.02) - 1e4*(1.03 < x < 1.04)'] }]";
    let model = Model::new(&[[0.; 3], [2., 0., 0.], [3., 0., 0.]], "node1,node2; 1,2", &format!("{STEEL_BAR}\n{rest}"));
    run_on(&model.sandbox, 3, "model.toml", "out", &[]).expect(0, &["were cut"]);
    let answer = model.sandbox.answer("out");
    let found = [answer.figure("/largest_compression/value"), answer.figure("/largest_stress/bending/value")];
    // The spring makes the tip a joint, so the member counts as pinned. The two loads are a couple of 2.
    let euler_load = PI * PI * 210e9 * PI / 4. * 16e-8 / 4.;
    assert_each_close(&found, &[1e3 / euler_load, 2. / (PI / 4. * 8e-6)], 1e-6);
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn ranks_find_free_strains_preloads_buckling_and_bands() {
    for name in crate::cases::OF_EXACT_RODS {
        let sandbox = Sandbox::new();
        for count in [2, 3] {
            let out = count.to_string();
            run_on(&sandbox, count, &case(name), &out, &["network.chunk_size=8", "output.report=false"]).expect(0, &[]);
            crate::cases::assert_expected_answer(&sandbox.answer(&out), name);
        }
    }
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn ranks_step_a_taut_chain_as_one_process_does() {
    let places = Vec::from_iter((0..=40).map(f64::from));
    let model = Model::chain(&places, crate::preload::TAUT_CHAIN);
    let settings = [
        "network.chunk_size=8",
        "analysis=transient",
        "time={step=0.05,steps=8}",
        "support[1].nodes=[41]",
        "load=[{kind='strain',strain=-1e-4,preload=true},{kind='strain',strain='1e-5*t*x'},{kind='point',nodes=[9],force=[0,'t',0]}]",
        "probe=[{name='p',node=9}]",
        "output.fields=['displacement','force','state']",
    ];
    model.sandbox.run("model.toml", "alone", &settings).expect(0, &[]);
    run_on(&model.sandbox, 3, "model.toml", "3", &settings).expect(0, &[]);
    assert_agree(&model.sandbox, "3", "alone", &["displacement", "force"]);
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn ranks_go_on_to_a_stronger_factor_together() {
    let sandbox = Sandbox::new();
    let pipeline = repository_argument("benches/slender-foam.toml");
    let settings = [
        "network={generate={kind='foam',cells=11,size=11},chunk_size=512}",
        "material.section.radius=5e-4",
        "output={precision='f64',report=false}",
    ];
    sandbox.run(&pipeline, "alone", &settings).expect(0, &[]);
    run_on(&sandbox, 2, &pipeline, "ranks", &settings).expect(0, &["a factor that drops less"]);
    let [found, expected] = ["ranks", "alone"].map(|run| sandbox.answer(run).column("energy.csv", "total"));
    assert_close(&found, &expected, 1e-7);
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn platens_load_cells_sensors_and_signals_are_those_of_one_process() {
    let sandbox = Sandbox::new();
    sandbox.write("ramp.csv", "t,z\n0,0\n0.002,-0.01\n1,-0.02\n");
    let signal = format!("signal=[{{name='ramp',file={:?}}}]", sandbox.path("ramp.csv"));
    let rig = [
        "network.generate.cells=3",
        "network.chunk_size=16",
        "output.report=false",
        "plot=[]",
        "time.steps=8",
        "solver.tolerance=1e-11",
        &signal,
        "support[1].displacement=[0,0,'ramp(t)']",
        "mass=[{body='platen',mass=1e-4}]",
        "rigid[0].at=[13,9,24]",
        "probe=[{name='p',face='xmax',fields=['acceleration']},{name='e',edge=200}]",
    ];
    let pipeline = repository_argument("pipelines/platens.toml");
    for (name, analysis) in [("moved", "analysis=transient"), ("held", "analysis=static")] {
        let pressed = if name == "held" { "support[1].displacement=[0,0,-0.01]" } else { analysis };
        let settings = [&rig[..], &[analysis, pressed]].concat();
        sandbox.run(&pipeline, name, &settings).expect(0, &[]);
        for count in [2, 3] {
            let out = format!("{name}{count}");
            run_on(&sandbox, count, &pipeline, &out, &settings).expect(0, &[]);
            assert_agree(&sandbox, &out, name, &["displacement"]);
            for (table, column) in [
                ("supports.csv", "ram.fz"),
                ("supports.csv", "table.my"),
                ("travel.csv", "ram.ry"),
                ("probes.csv", "p.ax"),
                ("probes.csv", "e.N_end"),
            ] {
                assert_close(
                    &sandbox.answer(&out).column(table, column),
                    &sandbox.answer(name).column(table, column),
                    1e-6,
                );
            }
        }
    }
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn large_motions_are_those_of_one_process() {
    let sandbox = Sandbox::new();
    sandbox.write("foam.toml", FOAM);
    let pulled = ["support[1].displacement=[0.5,0,1]"];
    let whirled = [
        "analysis=transient",
        "time={step=0.5,steps=6}",
        "support[1].displacement=['0.05*t^2',0,0]",
        "method.refine=true",
    ];
    for (name, motion) in [("pulled", &pulled[..]), ("whirled", &whirled[..])] {
        let settings = [motion, &["solver.tolerance=1e-11"]].concat();
        sandbox.run("foam.toml", name, &settings).expect(0, &[]);
        let out = format!("{name}2");
        run_on(&sandbox, 2, "foam.toml", &out, &settings).expect(0, &[]);
        assert_agree(&sandbox, &out, name, &["displacement"]);
    }
}
