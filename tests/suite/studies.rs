//! The command for the article's second experiment.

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
    let mu = 2f64.sqrt() * 15. / (31. * PI) / 0.5;
    assert_close(&[constants["sigma"][0], constants["mu"][0]], &[1., mu], 0.02);
    let counts = sandbox.read("study.out/preconditioner-counts.csv");
    let rows: Vec<&str> = counts.lines().skip(1).collect();
    assert_eq!(rows.len(), 5, "{counts}");
    for row in rows {
        let condition: f64 = row.split(',').nth(5).unwrap().parse().unwrap();
        assert!((1.0..10.).contains(&condition), "{counts}");
    }
    assert!(sandbox.path("study.out/preconditioner-mesh.png").exists());

    sandbox.write("mine/notes.txt", "keep");
    sandbox.beamwave(&["study", "preconditioner", "grid.toml", "-o", "mine"]).expect(2, &["not from a study"]);
}
