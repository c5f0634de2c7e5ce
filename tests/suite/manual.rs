//! What a new user meets: the tutorial, the units, and the result that a run ends with.

use std::process::Command;

use crate::support::{Outcome, Sandbox, assert_close, path_with_beamwave, repository};

/// A steel bar of 100 mm², in mm, t and s.
const BAR: &str = "analysis = 'static'\nunits = 'mm-t-s'\nnetwork.generate = { kind = 'cross', size = 500 }\n\
                   support = [{ face = 'xmin' }]\nload = [{ kind = 'point', face = 'xmax', force = [2100, 0, 0] }]\n\
                   [material]\nyoungs_modulus = 210e3\npoisson_ratio = 0.3\ndensity = 7.85e-9\n\
                   section = { shape = 'rectangle', width1 = 10, width2 = 10 }";

/// Goes through the tutorial's blocks of code.
///
/// A block of `sh` is run. Each line in a block of `text` must be in what that printed. Any other block is written to the
/// file that the prose before it names last.
#[test]
fn the_tutorial_runs_as_it_is_written() {
    let sandbox = Sandbox::new();
    let page = std::fs::read_to_string(repository("docs/tutorial.md")).unwrap();
    // Prose and blocks of code take turns.
    let pieces: Vec<&str> = page.split("```").collect();
    let mut printed = String::new();
    for [prose, block] in pieces.as_chunks().0 {
        match block.split_once('\n').unwrap() {
            ("sh", script) => {
                let mut shell = Command::new("sh");
                shell.args(["-ec", script]).current_dir(sandbox.path(""));
                shell.env("PATH", path_with_beamwave());
                let outcome = Outcome::of(&mut shell).expect(0, &[]);
                assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
                printed = outcome.stdout;
            }
            ("text", lines) => {
                for line in lines.lines() {
                    assert!(printed.contains(line), "{line} is not in {printed}");
                }
            }
            (_, text) => {
                let file_name = prose.rsplit('`').nth(1).unwrap();
                sandbox.write(file_name, text);
            }
        }
    }
    assert_close(&[sandbox.answer("static.out").reaction("fx")], &[-10e3], 1e-8);
    assert!(sandbox.path("release.out/export/run.pvd").exists());
}

/// `cargo test` runs the example in the crate's documentation, so the manual's copy of it works if it is the same.
#[test]
fn the_manual_shows_the_example_of_the_library_that_is_tested() {
    let page = std::fs::read_to_string(repository("docs/running.md")).unwrap();
    let (_, from_example) = page.split_once("```rust\n").unwrap();
    let (in_manual, _) = from_example.split_once("```").unwrap();

    let library = std::fs::read_to_string(repository("src/lib.rs")).unwrap();
    let doctest = library.split("//! ```\n").nth(1).unwrap();
    let mut in_documentation = String::new();
    for line in doctest.lines() {
        let code = line.strip_prefix("//! ").unwrap_or_default();
        let is_hidden = code.starts_with("# ");
        if !is_hidden {
            in_documentation += code;
            in_documentation += "\n";
        }
    }
    assert_eq!(in_manual, in_documentation);
}

#[test]
fn a_run_ends_with_its_result_in_its_units_which_the_report_and_the_trajectory_carry() {
    let sandbox = Sandbox::new();
    sandbox.write("bar.toml", BAR);
    let printed = sandbox.run("bar.toml", "out", &[]).expect(0, &[]).stdout;
    assert!(printed.contains("node is 0.1 mm") && printed.contains("21 MPa axial"), "{printed}");
    assert!(printed.trim_end().ends_with("out/report.html") && !printed.contains("warning"), "{printed}");
    let report = sandbox.read("out/report.html");
    let in_order = ["0.1 mm", "Can it be trusted?", "force [N]", "<h2>Model", "<h2>Solver"];
    let places = in_order.map(|words| report.find(words).unwrap());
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
