//! Single beams against closed forms, published figures and plain integration.

use std::f64::consts::{PI, TAU};

use crate::frames;
use crate::support::{Sandbox, assert_close, columns};

const STIFFNESS: [f64; 6] = [90., 30., 20., 2., 5., 3.];
/// The entries 12, 13 and 23 of the stiffness for forces, and then of that for moments.
const COUPLING: [f64; 6] = [10., -8., 5., 0.7, -0.5, 1.1];
/// The force and the moment at the tip.
const LOAD: [f64; 6] = [0.3, -0.2, 0.5, 0.1, 0.25, -0.15];

/// A beam from the origin along x, through these `nodes`. Its own axes are the global ones.
fn beam(nodes: &[f64], pipeline: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let rows: String = nodes.iter().enumerate().map(|(id, x)| format!("{id},{x},0,0\n")).collect();
    sandbox.write("beam/nodes.csv", format!("id,x,y,z\n{rows}"));
    let rows: String = (1..nodes.len()).map(|i| format!("{i},{},{i},0,1,0\n", i - 1)).collect();
    sandbox.write("beam/edges.csv", format!("id,node1,node2,n_11,n_12,n_13\n{rows}"));
    let common = "network.file = 'beam'\noutput = { precision = 'f64', report = false, fields = ['displacement', 'rotation', 'force', 'moment'] }";
    sandbox.write("beam.toml", format!("{common}\n{pipeline}"));
    sandbox
}

/// A static beam that is clamped at its first node, and has [`LOAD`] on its last.
fn cantilever(nodes: &[f64]) -> Sandbox {
    let pipeline = format!(
        "analysis = 'static'\nsolver.tolerance = 1e-12\nmaterial = {{ stiffness = {STIFFNESS:?}, inertia = [1, 1, 1, 0.1, 0.1, 0.1] }}\n\
         [[support]]\nnodes = [0]\n[[load]]\nkind = 'point'\nnodes = [{}]\nforce = {:?}\nmoment = {:?}",
        nodes.len() - 1,
        &LOAD[..3],
        &LOAD[3..]
    );
    beam(nodes, &pipeline)
}

/// Solves A x = `right` by Gauss–Seidel. The symmetric A has this `diagonal`, and its entries 12, 13 and 23 are `off`.
fn solve(diagonal: &[f64], off: &[f64], right: [f64; 3]) -> [f64; 3] {
    let matrix = [[diagonal[0], off[0], off[1]], [off[0], diagonal[1], off[2]], [off[1], off[2], diagonal[2]]];
    let mut x = [0.; 3];
    for _sweep in 0..50 {
        for i in 0..3 {
            let product: f64 = (0..3).map(|j| matrix[i][j] * x[j]).sum();
            x[i] += (right[i] - product) / matrix[i][i];
        }
    }
    x
}

/// The bending moment and the torque at `x` in a cantilever of length 2 under [`LOAD`].
fn moment_at(x: f64) -> [f64; 3] {
    let arm = 2. - x;
    [LOAD[3], LOAD[4] - arm * LOAD[2], LOAD[5] + arm * LOAD[1]]
}

/// The motion of the tip of a cantilever of length 2 under [`LOAD`].
///
/// Its curvature and its strain are integrated with the midpoint rule.
fn integrated_tip(coupling: [f64; 6], taper: f64) -> [f64; 6] {
    let steps = 20_000;
    let dx = 2. / f64::from(steps);
    let force = [LOAD[0], LOAD[1], LOAD[2]];
    let mut tip = [0.; 6];
    for step in 0..steps {
        let x = 2. * (f64::from(step) + 0.5) / f64::from(steps);
        let arm = 2. - x;
        let size = 1. + (taper - 1.) * x / 2.;
        let strain = solve(&STIFFNESS[..3], &coupling[..3], force).map(|e| e / size.powi(2));
        let bend = solve(&STIFFNESS[3..], &coupling[3..], moment_at(x)).map(|e| e / size.powi(4));
        let moves = [strain[0], strain[1] + arm * bend[2], strain[2] - arm * bend[1], bend[0], bend[1], bend[2]];
        for component in 0..6 {
            tip[component] += dx * moves[component];
        }
    }
    tip
}

/// Runs the beam into `out`, and returns the displacement and the rotation of a `node`.
fn tip(sandbox: &Sandbox, out: &str, node: i64, settings: &[&str]) -> Vec<f64> {
    sandbox.run("beam.toml", out, settings).expect(0, &[]);
    let run = sandbox.path(out);
    let displacement = frames::last::<3>(&run, "displacement", "node_id")[&node];
    let rotation = frames::last::<3>(&run, "rotation", "node_id")[&node];
    [displacement, rotation].concat()
}

fn frequencies(sandbox: &Sandbox, out: &str, settings: &[&str]) -> Vec<f64> {
    sandbox.run("beam.toml", out, settings).expect(0, &[]);
    sandbox.answer(out).frequencies()
}

#[test]
fn a_cantilever_has_the_deflection_reaction_and_section_forces_of_statics() {
    let sandbox = cantilever(&[0., 0.5, 2.]);
    assert_close(&tip(&sandbox, "out", 2, &[]), &integrated_tip([0.; 6], 1.), 1e-8);
    let run = sandbox.path("out");
    let reactions = columns(&sandbox.path("out/reactions.csv"));
    let on_support = ["fx", "fy", "fz", "mx", "my", "mz"].map(|name| -reactions[name][0]);
    assert_close(&on_support, &[&LOAD[..3], &moment_at(0.)].concat(), 1e-9);
    assert_close(&frames::last::<6>(&run, "force", "edge_id")[&1], &LOAD[..3].repeat(2), 1e-9);
    assert_close(&frames::last::<6>(&run, "moment", "edge_id")[&1], &[moment_at(0.), moment_at(0.5)].concat(), 1e-9);
    let log = columns(&run.join("energy.csv"));
    assert_close(&log["work"], &log["total"], 1e-9);
}

#[test]
fn an_edge_a_billion_times_shorter_than_the_rest_leaves_the_displacements_accurate() {
    let sandbox = cantilever(&[0., 1., 1. + 1e-9, 2.]);
    for kind in ["multilevel", "paper", "direct"] {
        let found = tip(&sandbox, kind, 3, &[&format!("solver.kind='{kind}'")]);
        assert_close(&found, &integrated_tip([0.; 6], 1.), 1e-8);
    }
}

#[test]
fn tapered_and_coupled_beams_converge_to_the_integrated_answer() {
    let sandbox = cantilever(&[0., 2.]);
    for (name, coupling, taper) in [("tapered", [0.; 6], 0.5), ("coupled", COUPLING, 1.), ("both", COUPLING, 1.6)] {
        let exact = integrated_tip(coupling, taper);
        let error = |degree: usize, pieces: usize| {
            let settings = [
                format!("material.taper={taper}"),
                format!("material.stiffness_coupling={coupling:?}"),
                format!("method.degree={degree}"),
                format!("network.subdivide={pieces}"),
            ];
            let out = format!("{name}-{degree}-{pieces}");
            let found = tip(&sandbox, &out, 1, &settings.each_ref().map(String::as_str));
            let errors = found.iter().zip(exact).map(|(found, exact)| (found / exact - 1.).abs());
            errors.fold(0., f64::max)
        };
        assert!(error(1, 16) < 0.3 * error(1, 8), "{name}");
        assert!(error(3, 12) < 1e-6, "{name}");
    }
}

#[test]
fn a_cone_rings_at_the_frequency_of_the_horn_equation() {
    // With the area going as r² from r = 2 to 1, u = sin(k(2 − r))/r, and a free end needs tan k = −k.
    let pipeline = "analysis = 'modes'\nmodes.count = 1\nnetwork.subdivide = 4\n\
                    material = { stiffness = [1, 1e4, 1e4, 1e4, 1e4, 1e4], inertia = [1, 1, 1, 1, 1, 1], taper = 0.5 }\n[[support]]\nnodes = [0]";
    let sandbox = beam(&[0., 1.], pipeline);
    assert_close(&frequencies(&sandbox, "out", &[]), &[2.028_757_838_110_434 / TAU], 1e-7);
}

#[test]
fn the_deep_beam_of_nafems_fv5_has_its_published_frequencies() {
    let pipeline = "analysis = 'modes'\nmodes.count = 9\nnetwork.subdivide = 20\n\
                    material = { youngs_modulus = 200e9, poisson_ratio = 0.3, density = 8000, section = { shape = 'rectangle', width1 = 2, width2 = 2 } }\n\
                    [[support]]\nnodes = [0]\nfix = ['ux', 'uy', 'uz', 'rx']\n[[support]]\nnodes = [1]\nfix = ['uy', 'uz']";
    let found = frequencies(&beam(&[0., 10.], pipeline), "out", &[]);
    let published = [42.650, 42.650, 71.20, 125.00, 148.15, 148.15, 213.61, 283.47, 283.47];
    assert_eq!(found.len(), 9);
    for (found, published) in found.into_iter().zip(published) {
        assert_close(&[found], &[published], 2e-4);
    }
}

#[test]
fn a_free_beam_has_six_rigid_modes_and_then_those_of_the_closed_form() {
    let pipeline = "analysis = 'modes'\nmodes.count = 8\nnetwork.subdivide = 10\n\
                    material = { stiffness = [1e4, 1e9, 1e9, 1e4, 1, 1], inertia = [1, 1, 1, 1, 1e-12, 1e-12] }";
    let sandbox = beam(&[0., 1.], pipeline);
    let found = frequencies(&sandbox, "out", &[]);
    let bending = 4.730_040_744_862_704f64.powi(2) / (2. * PI);
    assert_close(&found, &[0., 0., 0., 0., 0., 0., bending, bending], 1e-5);
}

#[test]
fn singular_models_are_refused_with_a_node_and_the_motion() {
    let sandbox = cantilever(&[0., 1., 2.]);
    let transient = |out: &str, more: &[&str]| {
        let settings = [&["analysis='transient'", "time={step=0.1,steps=2}"], more].concat();
        sandbox.run("beam.toml", out, &settings)
    };
    let pinned = "support=[{nodes=[0,2],fix=['ux','uy','uz']}]";
    sandbox.run("beam.toml", "a", &["support=[]"]).expect(2, &["singular", "node ", "move along x"]);
    sandbox.run("beam.toml", "b", &[pinned]).expect(2, &["singular", "node ", "spin about x through [1.0, 0.0, 0.0]"]);
    transient("c", &[pinned, "material.inertia=[1,1,1,0,0,0]"]).expect(2, &["spin about x", "no inertia"]);
    transient("d", &["support=[]"]).expect(0, &["floating"]);

    sandbox.write("beam/nodes.csv", "id,x,y,z\n0,0,0,0\n2,1,0,0\n7,0,1,0\n8,1,1,0\n");
    sandbox.write("beam/edges.csv", "id,node1,node2,mass\n1,0,2,1\n2,7,8,0\n");
    let material = format!("material={{stiffness={STIFFNESS:?}}}");
    let refusal = transient("e", &[&material]).expect(2, &["singular", "move along x"]);
    assert!(refusal.stderr.contains("node 7") || refusal.stderr.contains("node 8"), "{}", refusal.stderr);
}

#[test]
fn edges_too_long_for_the_waves_get_a_warning() {
    let sandbox = cantilever(&[0., 1., 2.]);
    let ripple = ["analysis='transient'", "time={step=0.01,steps=10}", "load=[]", "initial.velocity=['sin(7*x)',0,0]"];
    sandbox.run("beam.toml", "coarse", &ripple).expect(0, &["hybrid", "subdivide"]);
    let subdivided = [&ripple[..], &["network.subdivide=16"]].concat();
    let fine = sandbox.run("beam.toml", "fine", &subdivided).expect(0, &[]);
    assert!(!fine.stderr.contains("hybrid"));
}
