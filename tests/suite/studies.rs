//! The command for the paper's second experiment.

use std::f64::consts::PI;

use crate::support::{Sandbox, assert_close, columns};

const GRID: &str = r#"
network.generate = { kind = "grid", cells = 31 }
material = { stiffness = [1, 1, 1, 1, 1, 1], inertia = [1, 1, 1, 1, 1, 1] }
time = { step = 0.1, steps = 1 }
support = [{ rim = 0 }]
load = [{ kind = "line", force = [0, 0, 1] }]
"#;

#[test]
fn a_uniform_grid_has_the_constants_of_a_square_and_a_bounded_condition_number() {
    let sandbox = Sandbox::new();
    sandbox.write("grid.toml", GRID);
    sandbox.ok(&["study", "preconditioner", "grid.toml", "--cells", "2,4", "--halvings", "1"]);
    // Half of a grid's length conducts along each axis, so a cell of 15 edges of 1/31 has λ₂ near (31π/15)² / 2.
    let constants = columns(&sandbox.path("study.out/preconditioner-constants.csv"));
    assert_close(&[constants["sigma"][0], constants["mu"][0]], &[1., 2f64.sqrt() * 15. / (31. * PI) / 0.5], 0.02);
    let counts = sandbox.read("study.out/preconditioner-counts.csv");
    let conditions: Vec<f64> =
        counts.lines().skip(1).map(|row| row.split(',').nth(5).unwrap().parse().unwrap()).collect();
    assert!(conditions.len() == 5 && conditions.iter().all(|condition| (1.0..10.).contains(condition)), "{counts}");
    assert!(sandbox.path("study.out/preconditioner-mesh.png").exists());

    sandbox.write("mine/notes.txt", "keep");
    sandbox.beamwave(&["study", "preconditioner", "grid.toml", "-o", "mine"]).expect(2, &["not from a study"]);
}
