//! Conservation of energy, and its balance with work.

use crate::frames;
use crate::support::{Sandbox, assert_close, case, columns, repository};

const STIFFENED: &str = "network.scale_stiffness=[1,1,1,1e6,1e6,1e6]";

/// A synthetic sheet that is pushed everywhere for three steps.
const SHEET: &str = r#"
network.generate = { kind = "paper", size = 400 }
time = { step = 7.5e-8, steps = 104 }
solver.kind = "multilevel"
output = { every = 1000, report = false }
[[support]]
rim = 0.02
[[load]]
kind = "body"
force = ["3e13*(t<2e-7)", 0, "1e14*(t<2e-7)"]
"#;

/// Runs the sheet, and returns the greatest relative change of its energy once the push is over.
fn drift(settings: &[&str]) -> f64 {
    let sandbox = Sandbox::new();
    sandbox.write("sheet.toml", SHEET);
    sandbox.run("sheet.toml", "out", settings).expect(0, &[]);
    let total = &columns(&sandbox.path("out/energy.csv"))["total"][4..];
    assert!(total[0] > 0.);
    total.iter().map(|energy| (energy / total[0] - 1.).abs()).fold(0., f64::max)
}

#[test]
fn a_loose_tolerance_conserves_energy_in_both_regimes() {
    for regime in [&[][..], &[STIFFENED]] {
        let drift = drift(&[&["solver.tolerance=1e-4", "solver.subdomains=2"], regime].concat());
        assert!(drift < 1e-9, "{regime:?}: {drift:e}");
    }
}

#[test]
fn gauss_methods_conserve_energy_at_the_default_tolerance() {
    for scheme in ["time.scheme='gauss2'", "time.scheme='gauss3'"] {
        for regime in [&[][..], &[STIFFENED]] {
            let drift = drift(&[&[scheme, "network.generate.size=250"], regime].concat());
            assert!(drift < 1e-8, "{scheme}, {regime:?}: {drift:e}");
        }
    }
}

#[test]
fn the_energy_gained_is_the_work_of_loads_and_supports() {
    let sandbox = Sandbox::new();
    let phases = "phase=[{step=2e-5,steps=10},{step=1e-4,steps=10}]";
    for name in ["frame-loaded", "frame-shaken"] {
        for scheme in ["crank-nicolson", "gauss1", "gauss2", "gauss3"] {
            let out = format!("{name}-{scheme}");
            let time = format!("time={{scheme='{scheme}',{phases}}}");
            sandbox.run(&case(name), &out, &[&time, "output.report=false"]).expect(0, &[]);
            let log = columns(&sandbox.path(&out).join("energy.csv"));
            assert_close(&log["time"][20..], &[1.2e-3], 1e-12);
            let gained: Vec<f64> = log["total"].iter().map(|total| total - log["total"][0]).collect();
            assert_close(&gained, &log["work"], 1e-8);
        }
    }
}

#[test]
fn a_moving_support_is_where_its_formula_says_in_every_scheme() {
    let sandbox = Sandbox::new();
    let nodes = columns(&repository("tests/cases/networks/frame/nodes.csv"));
    let row_of_foot = nodes["z"].iter().position(|&z| z < 1e-9).unwrap();
    let foot = nodes["id"][row_of_foot] as i64;
    for scheme in ["gauss1", "gauss2", "gauss3"] {
        let chosen = format!("time.scheme='{scheme}'");
        sandbox.run(&case("frame-shaken"), scheme, &[&chosen, "output.report=false"]).expect(0, &[]);
        let displacements = frames::last::<3>(&sandbox.path(scheme), "displacement", "node_id");
        assert_close(&displacements[&foot], &[1e-4 * 6f64.sin(), 0., 0.], 1e-12);
    }
}

#[test]
fn a_solve_that_does_not_converge_fails_the_run() {
    let sandbox = Sandbox::new();
    sandbox.write("sheet.toml", SHEET);
    sandbox.run("sheet.toml", "out", &["solver.max_iterations=2"]).expect(1, &["did not converge"]);
}
