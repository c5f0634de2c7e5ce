//! What a new user meets: the tutorial, the units, and the result that a run ends with.

use std::path::Path;
use std::process::Command;

use crate::support::{Outcome, Sandbox, assert_close, columns, repository};

/// A steel bar of 100 mm², in mm, t and s.
const BAR: &str = "analysis = 'static'\nunits = 'mm-t-s'\nnetwork.generate = { kind = 'cross', size = 500 }\n\
                   support = [{ face = 'xmin' }]\nload = [{ kind = 'point', face = 'xmax', force = [2100, 0, 0] }]\n\
                   [material]\nyoungs_modulus = 210e3\npoisson_ratio = 0.3\ndensity = 7.85e-9\n\
                   section = { shape = 'rectangle', width1 = 10, width2 = 10 }";

/// A block of `sh` is run, one of `text` must be in what that printed, and any other is the file that is named before it.
#[test]
fn the_tutorial_runs_as_it_is_written() {
    let sandbox = Sandbox::new();
    let page = std::fs::read_to_string(repository("docs/tutorial.md")).unwrap();
    let programs = Path::new(env!("CARGO_BIN_EXE_beamwave")).parent().unwrap();
    let pieces = Vec::from_iter(page.split("```"));
    let mut printed = String::new();
    for [before, block] in pieces.as_chunks().0 {
        match block.split_once('\n').unwrap() {
            ("sh", script) => {
                let mut shell = Command::new("sh");
                shell.args(["-ec", script]).current_dir(sandbox.path(""));
                shell.env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()));
                let outcome = Outcome::of(&mut shell).expect(0, &[]);
                assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
                printed = outcome.stdout;
            }
            ("text", lines) => {
                lines.lines().for_each(|line| assert!(printed.contains(line), "{line} is not in {printed}"))
            }
            (_, text) => sandbox.write(before.rsplit('`').nth(1).unwrap(), text),
        }
    }
    assert_close(&[columns(&sandbox.path("static.out/reactions.csv"))["fx"].iter().sum()], &[-10e3], 1e-8);
    assert!(sandbox.path("release.out/export/run.pvd").exists());
}

#[test]
fn a_run_ends_with_its_result_in_its_units_which_the_report_and_the_trajectory_carry() {
    let sandbox = Sandbox::new();
    sandbox.write("bar.toml", BAR);
    let printed = sandbox.run("bar.toml", "out", &[]).expect(0, &[]).stdout;
    assert!(printed.contains("node is 0.1 mm") && printed.contains("21 MPa axial"), "{printed}");
    assert!(printed.trim_end().ends_with("out/report.html") && !printed.contains("warning"), "{printed}");
    let report = sandbox.read("out/report.html");
    let places = ["0.1 mm", "Can it be trusted?", "force [N]", "<h2>Model", "<h2>Solver"]
        .map(|words| report.find(words).unwrap());
    assert!(places.is_sorted());
    assert_eq!(sandbox.json("out/trajectory.zarr/stress/zarr.json")["attributes"]["units"], "MPa");
}

#[test]
fn a_transient_run_ends_with_its_peak() {
    let sandbox = Sandbox::new();
    sandbox.write("bar.toml", BAR);
    // A sudden load doubles the stretch. This mass is so heavy that the bar is a spring, and takes half a second for that.
    let mass = format!("mass=[{{face='xmax', mass={}}}]", 21e3 / std::f64::consts::TAU.powi(2));
    let settings = ["analysis=transient", &mass, "time={step=0.05, end=0.8, scheme='gauss3'}"];
    let printed = sandbox.run("bar.toml", "out", &settings).expect(0, &[]).stdout;
    assert!(printed.contains("node is 0.2 mm") && printed.contains("and t = 0.5 s"), "{printed}");
}

#[test]
fn mixed_or_unknown_units_are_named() {
    let sandbox = Sandbox::new();
    sandbox.write("bar.toml", BAR);
    let check = |setting: &str| sandbox.beamwave(&["check", "bar.toml", "--set", setting]);
    check("material.density=7850").expect(0, &["warning", "wave speed is 0.005172 m/s"]);
    check("units={system='SI'}").expect(0, &["wave speed is 5.172e6 m/s"]);
    check("units={length='furlong'}").expect(2, &["`furlong` is no unit of length"]);
}
