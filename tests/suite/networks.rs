//! Awkward networks, from their files to an answer that is known in closed form.

use crate::support::{Sandbox, assert_close, columns, repository};

/// EA, kG1A, kG2A, GJ, EI1 and EI2 of a ribbon that is thin along n1.
const RIBBON: [f64; 6] = [900., 300., 250., 4., 75., 0.75];

/// The displacement of node 9 of a cantilever that is clamped at node 1, under a unit force along each axis.
///
/// `nodes` are the rows of their table, `edges` is a whole table, and `options` are further keys of `[network]`.
fn tip_displacement(nodes: &str, edges: &str, options: &str) -> [f64; 3] {
    let sandbox = Sandbox::new();
    sandbox.write("beam/nodes.csv", format!("id x y z\n{nodes}"));
    sandbox.write("beam/edges.csv", edges);
    let pipeline = format!(
        "analysis = 'static'\n[network]\nfile = 'beam'\n{options}\n[material]\nstiffness = {RIBBON:?}\n\
             [[support]]\nnodes = [1]\n[[load]]\nkind = 'point'\nnodes = [9]\nforce = [1, 1, 1]\n\
             [solver]\ntolerance = 1e-12\n[[probe]]\nname = 'tip'\nnode = 9\n"
    );
    sandbox.write("bend.toml", pipeline);
    sandbox.run("bend.toml", "out", &[]).expect(0, &[]);
    let probes = columns(&sandbox.path("out/probes.csv"));
    ["tip.ux", "tip.uy", "tip.uz"].map(|name| probes[name][0])
}

/// Timoshenko's compliance of a cantilever of length 2 along its tangent, n1 and n2.
fn compliance() -> [f64; 3] {
    let [ea, shear1, shear2, _, ei1, ei2] = RIBBON;
    [2. / ea, 2. / shear1 + 8. / (3. * ei2), 2. / shear2 + 8. / (3. * ei1)]
}

#[test]
fn a_ribbon_bends_in_its_two_planes_also_when_it_stands_upright() {
    let [along, thin, wide] = compliance();
    assert_close(&tip_displacement("1 0 0 0\n9 2 0 0\n", "1 9\n", ""), &[along, wide, thin], 1e-9);
    for tip in ["0 0 2", "0 0 -2", "2e-12 0 2", "0 2e-12 -2"] {
        let nodes = format!("1 0 0 0\n9 {tip}\n");
        assert_close(&tip_displacement(&nodes, "1 9\n", ""), &[thin, wide, along], 1e-9);
    }
    let left_handed = "node1 node2 n_11 n_12 n_13 n_21 n_22 n_23\n1 9 0.02 1.01 0 0 0 -1\n";
    assert_close(&tip_displacement("1 0 0 0\n9 2 0 0\n", left_handed, ""), &[along, thin, wide], 1e-9);
}

#[test]
fn tiny_empty_and_repeated_edges_give_the_right_stiffness() {
    let [along, thin, wide] = compliance();
    let nodes = "1 0 0 0\n2 1 0 0\n3 1.000000001 0 0\n4 1.000000001 0 0\n5 7 7 7\n9 2 0 0\n";
    assert_close(&tip_displacement(nodes, "1 2\n2 3\n3 4\n4 4\n4 9\n", ""), &[along, wide, thin], 1e-7);
    let nodes = "1 0 0 0\n9 2 0 0\n";
    let twice = "1 9\n9 1\n";
    assert_close(&tip_displacement(nodes, twice, ""), &[along, wide, thin].map(|v| v / 2.), 1e-9);
    assert_close(&tip_displacement(nodes, twice, "repeated_edges = 'drop'"), &[along, wide, thin], 1e-9);
}

#[test]
fn a_support_a_load_and_a_probe_follow_their_merged_nodes() {
    let [along, thin, wide] = compliance();
    let nodes = "0 0 0 0\n1 0 1e-12 0\n2 1 0 0\n3 1 0 1e-12\n4 2 0 0\n9 2 0 0\n20 0 5 0\n21 1 5 0\n";
    let found = tip_displacement(nodes, "0 2\n3 4\n20 21\n", "merge = 1e-9\nkeep = 'supported'");
    assert_close(&found, &[along, wide, thin], 1e-9);
}

#[test]
fn the_shipped_networks_have_their_documented_counts() {
    for (name, nodes, edges) in [("footbridge", 34, 87), ("tuning-fork", 18, 17), ("crossed-ribbons", 96, 120)] {
        let path = repository(&format!("datasets/{name}"));
        let outcome = Sandbox::new().ok(&["inspect", path.to_str().unwrap(), "--json"]);
        let facts: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
        assert_eq!([&facts["nodes"], &facts["edges"], &facts["parts"]], [nodes, edges, 1], "{name}");
    }
}
