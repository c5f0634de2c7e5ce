//! The table of modes, modes near a frequency, repeated ones, and the checkpoints of a search.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use beamwave::{ErrorKind, Options, Pipeline, Progress};

use crate::support::{Model, Sandbox, assert_close, assert_each_close, columns, repository_argument};

/// A material that has mass only along x, where its waves have a speed of 1000.
const AXIAL: &str = "[material]\nstiffness = [1e6, 1e6, 1e6, 1e3, 1e3, 1e3]\ninertia = [1, 0, 0, 0, 0, 0]";

/// A rod that is clamped at one end, with the frequencies 125, 375, 625 and so on.
fn rod() -> Model {
    Model::chain(&[0., 2.], &format!("analysis = 'modes'\nsupport = [{{ nodes = [1] }}]\nmodes.count = 3\n{AXIAL}"))
}

#[test]
fn the_table_has_periods_effective_masses_and_damping_ratios() {
    let model = rod();
    let answer = model.with(&["damping.mass=20", "network.subdivide=20", "output.report=true"]).silent();
    let column = |name: &str| answer.column("modes.csv", name);
    assert_eq!(column("mode"), [1., 2., 3.]);
    assert_each_close(&column("period"), &[1., 3., 5.].map(|odd| 0.008 / odd), 1e-6);
    assert_each_close(&column("effective_mass_x"), &[1., 9., 25.].map(|square| 2. * 8. / (PI * PI * square)), 1e-5);
    assert_eq!(column("effective_mass_y"), [0.; 3]);
    assert_each_close(&column("damping_ratio"), &[125., 375., 625.].map(|frequency| 5. / (PI * frequency)), 1e-6);
    assert!(model.sandbox.read("1/report.html").contains("81.1 %"));
}

#[test]
fn the_modes_nearest_to_a_frequency_are_found() {
    let model = rod();
    for (near, expected) in [(1., [125., 375., 625.]), (5050., [4875., 5125., 5375.]), (4950., [4625., 4875., 5125.])] {
        let answer = model.with(&[&format!("modes.near={near}")]).silent();
        assert_each_close(&answer.frequencies(), &expected, 1e-3);
    }
    model.with(&["modes.near=5050"]).notes("19 more modes below");
}

/// Rods of these `lengths` along x, side by side and not connected, which are clamped at x = 0.
fn parallel_rods(lengths: &[f64], keys: &str) -> Model {
    let mut nodes = Vec::new();
    let mut edges = String::from("node1,node2");
    for (rod, &length) in lengths.iter().enumerate() {
        let y = rod as f64;
        nodes.push([0., y, 0.]);
        nodes.push([length, y, 0.]);
        edges += &format!(";{},{}", 2 * rod + 1, 2 * rod + 2);
    }
    Model::new(&nodes, &edges, &format!("analysis = 'modes'\nsupport = [{{ face = 'xmin' }}]\n{keys}\n{AXIAL}"))
}

#[test]
fn a_frequency_is_found_as_often_as_it_repeats() {
    // Eleven equal rods, and a longer one.
    let mut lengths = [2.; 12];
    lengths[0] = 2.5;
    let model = parallel_rods(&lengths, "network.subdivide = 30\nmodes.count = 14");
    let found = model.with(&[]).frequencies();
    assert_each_close(&found, &[&[100.][..], &[125.; 11], &[300., 375.]].concat(), 1e-6);
    let near = model.with(&["modes={count=12,near=360}"]).frequencies();
    assert_each_close(&near, &[&[300.][..], &[375.; 11]].concat(), 1e-6);
    let single = model.with(&["modes={count=1,near=290}"]).notes("at least");
    assert_each_close(&single.frequencies(), &[300.], 1e-6);
}

#[test]
fn a_cluster_too_dense_to_tell_apart_gives_its_frequencies_and_a_warning() {
    // Each of these rods is longer than the last by one part in a million.
    let length = |rod: u32| 2. + 2e-6 * f64::from(rod);
    let lengths: Vec<f64> = (0..2000).map(length).collect();
    let model = parallel_rods(&lengths, "modes.count = 2");
    let answer = model.with(&["solver.tolerance=1e-12"]).warns(&["from mode 1 on", "cluster"]);
    assert_each_close(&answer.frequencies(), &[1999, 1998].map(|rod| 250. / length(rod)), 1e-3);
}

#[test]
fn a_lumped_model_gives_the_modes_that_it_has_unless_more_are_asked_for() {
    let pipeline = "analysis = 'modes'\nsupport = [{ nodes = [1] }]\nmass = [{ nodes = [2], mass = 10 }]\n\
                    material = { stiffness = [1e6, 1e5, 1e5, 1e3, 1e3, 1e3], density = 0 }";
    let model = Model::chain(&[0., 2.], pipeline);
    let sideways = 1. / (8. / 3e3 + 2. / 1e5);
    let expected = [sideways, sideways, 5e5].map(|stiffness: f64| (stiffness / 10.).sqrt() / (2. * PI));
    let answer = model.with(&["output.report=true"]).silent().notes("only 3 modes");
    assert_each_close(&answer.frequencies(), &expected, 1e-7);
    model.sandbox.ok(&["verify", "1"]);
    model.try_with(&["modes.count=8"]).expect(2, &["modes.count", "only 3 modes"]);
    let also_on_the_support = model.with(&["mass=[{mass=10}]"]).silent();
    assert_each_close(&also_on_the_support.frequencies(), &expected, 1e-7);
}

#[test]
#[cfg(debug_assertions)]
fn a_search_that_is_killed_continues_to_the_same_bits() {
    let model = rod();
    let settings = ["network.subdivide=40", "modes.count=6", "output.checkpoint_every=2"];
    model.with(&settings);
    let arguments = crate::support::run_arguments("model.toml", "killed", &settings);
    // Kill it ever later, until it has had the time to write a checkpoint of its search.
    let mut is_continued = false;
    for write in (60..).step_by(45).take(12) {
        let _ = std::fs::remove_dir_all(model.sandbox.path("killed"));
        let _ = model.sandbox.command(&arguments).env("BEAMWAVE_FAULT", format!("kill:{write}")).output();
        let outcome = model.sandbox.ok(&arguments);
        model.sandbox.assert_same_results("killed", "1");
        is_continued = outcome.stderr.contains("was continued from its step");
        if is_continued {
            break;
        }
    }
    assert!(is_continued);
    assert!(!model.sandbox.path("killed/work/search").exists());
}

#[test]
fn a_search_that_is_asked_to_stop_writes_a_checkpoint() {
    let model = rod();
    let mut pipeline = Pipeline::load(model.sandbox.path("model.toml")).unwrap();
    pipeline.set("network.subdivide", "40").unwrap();
    let out = model.sandbox.path("out");
    let options = Options::default();
    let stopped = pipeline.run_with(&out, &options, |progress| match progress {
        Progress::Search(2) => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Interrupted);
    pipeline.run(&out, &options).unwrap();
    assert!(model.sandbox.read("out/summary.json").contains("was continued from its step 2"));
    assert_each_close(&columns(&out.join("modes.csv"))["frequency"], &[125., 375., 625.], 1e-6);
}

#[test]
fn a_basis_on_disk_or_in_single_precision_gives_the_same_modes() {
    let sandbox = Sandbox::new();
    let sheet = repository_argument("benches/sheet.toml");
    let settings =
        ["analysis=modes", "network.generate.size=600", "modes.count=6", "method.refine=false", "output.report=false"];
    let accurate = [&settings[..], &["solver={kind='direct',tolerance=1e-13}"]].concat();
    sandbox.run(&sheet, "exact", &accurate).expect(0, &[]);
    let run_within =
        |memory: &str| sandbox.run_with_flags(&sheet, "tight", &settings, &["--threads", "2", "--memory", memory]);
    let amount = run_within("1MiB").expect(2, &["--memory"]).advised_memory();
    run_within(&amount).expect(0, &[]);
    sandbox.assert_peak_within("tight", &amount);
    let exact = columns(&sandbox.path("exact/modes.csv"));
    let tight = columns(&sandbox.path("tight/modes.csv"));
    assert_each_close(&tight["frequency"], &exact["frequency"], 1e-8);
    assert_close(&tight["effective_mass_z"], &exact["effective_mass_z"], 1e-3);
}
