//! What is mended in networks as they come, and what the user is told of it.

use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::network::SupportedNodes;

/// Tables with these rows. Those of the `nodes` have an id, a position, a support and perhaps a group.
fn graph(nodes: &str, edges: &str) -> TestFolder {
    TestFolder::with(&[("nodes.csv", &format!("id x y z support_mask group\n{nodes}")), ("edges.csv", edges)])
}

/// The network with these further `options` of `[network]`, and the unit material.
fn mend(folder: &TestFolder, options: &str) -> Network {
    folder.prepare(&format!("file = '.'\n{options}\n{UNIT_MATERIAL}"))
}

#[test]
fn the_default_normal_leaves_z_within_eight_degrees_of_it() {
    let nodes = "0 0 0 0 0\n1 0 0 1 0\n2 0 0 -1 0\n3 1e-12 0 2 0\n4 0 0.139 1 0\n5 0 0.142 1 0\n";
    let folder = graph(nodes, "0 1\n0 2\n0 3\n0 4\n0 5\n");
    let network = mend(&folder, "");
    let normals: Vec<f64> = beams(&network).into_values().flat_map(|beam| beam.normal).collect();
    let tilted = [0., -1., 0.142].map(|v| v / 0.142f64.hypot(1.));
    assert_close(&normals, &[[1., 0., 0.], [1., 0., 0.], [1., 0., -5e-13], [1., 0., 0.], tilted].concat(), 1e-13);
}

#[test]
fn normals_are_made_unit_orthogonal_and_right_handed() {
    let edges = "id node1 node2 n_11 n_12 n_13 n_21 n_22 n_23\n4 0 1 0.1 0 2 0 -1 0\n5 1 2 0 0 1 0 1 0\n";
    let folder = graph("0 0 0 0 0\n1 1 0 0 0\n2 2 0 0 0\n", edges);
    let network = mend(&folder, "");
    assert!(beams(&network).values().all(|beam| beam.normal == [0., 0., 1.]));
    let expected = [
        "made the normals of 1 edge (id 4) unit and orthogonal",
        "reversed the left-handed second normal of 1 edge (id 5)",
    ];
    assert_eq!(network.header.repairs, expected);
}

#[test]
fn empty_edges_loops_and_spare_nodes_go_and_a_tiny_edge_stays() {
    let nodes = "0 0 0 0 0\n1 1 0 0 0\n2 1 0 0 7\n3 1.000000001 0 0 0\n4 5 5 5 0\n";
    let folder = graph(nodes, "0 1\n1 2\n2 3\n3 3\n1 0\n");
    let network = mend(&folder, "");
    assert_eq!(pairs(&network), [[0, 1], [1, 3], [1, 0]]);
    assert_close(&[beams(&network)[&2].length()], &[1e-9], 1e-6);
    let repairs = [
        "dropped 1 self-loop (id 3)",
        "joined the ends of 1 edge (id 1) of zero length",
        "dropped 1 node (id 4) that no edge uses",
    ];
    assert_eq!(network.header.repairs, repairs);
    assert_warns(&network, &["kept 1 repeated edge (id 4)"]);
    assert_eq!(network.find_nodes(&[1, 2, 4]).unwrap(), [Some(1), Some(1), None]);
    assert_eq!(rows(network.support.as_ref().unwrap()), [[0], [7], [0]]);
    assert_eq!(pairs(&mend(&folder, "repeated_edges = 'drop'")), [[0, 1], [1, 3]]);
}

#[test]
fn coincident_nodes_are_reported_and_merged_with_all_that_they_carry() {
    let folder = graph("0 0 0 0 0\n7 1 0 0 1\n9 1 1e-12 0 4 joint\n3 2 0 0 0\n", "0 7\n9 3\n");
    let warnings = mend(&folder, "").header.warnings;
    assert!(warnings[0].contains("such as 7 and 9"), "{warnings:?}");
    assert!(warnings[1].contains("2 disconnected parts"), "{warnings:?}");
    let merged = mend(&folder, "merge = 1e-9");
    assert_eq!(pairs(&merged), [[0, 7], [7, 3]]);
    assert_eq!(merged.header.warnings.len(), 0);
    assert_eq!(merged.header.repairs, ["merged 1 node (id 9) into others within 1e-9"]);
    assert_eq!(rows(merged.support.as_ref().unwrap()), [[0], [5], [0]]);
    assert_eq!(merged.group("joint").unwrap().nodes, [1]);
    assert_eq!(merged.nearest_nodes(&[[1.2, 1., 0.]]).unwrap()[0].index, 1);
    let again = folder.prepare_into("again.zarr", "file = 'out.zarr'\nsubdivide = 2", AMPLE).unwrap();
    assert_eq!(again.find_nodes(&[7, 9]).unwrap(), [Some(2), Some(2)]);
}

#[test]
fn parts_are_kept_by_size_or_by_support() {
    let nodes = "0 0 0 0 63\n1 1 0 0 0\n2 0 1 0 0\n3 1 1 0 0\n4 2 1 0 0\n5 0 2 0 0\n6 1 2 0 0\n";
    let folder = graph(nodes, "0 1\n2 3\n3 4\n5 6\n");
    let all = mend(&folder, "");
    let parts: BTreeMap<_, _> = rows::<_, 1>(&all.node_id).into_iter().zip(rows::<_, 1>(&all.part)).collect();
    let parts_by_id: Vec<_> = parts.into_values().collect();
    let sizes: Vec<usize> = parts_by_id.chunk_by(|a, b| a == b).map(|part| part.len()).collect();
    assert_eq!(sizes, [2, 3, 2]);
    let largest = mend(&folder, "keep = 'largest'");
    assert_eq!(pairs(&largest), [[2, 3], [3, 4]]);
    assert_eq!(largest.header.repairs, ["dropped 2 of 3 parts, with 4 nodes and 2 edges, to keep the largest"]);
    assert_eq!(pairs(&mend(&folder, "keep = 'supported'")), [[0, 1]]);
    let mut recipe = settings("file = '.'\nkeep = 'supported'").network;
    let select = Arc::new(|network: &Network| Ok(network.find_nodes(&[6])?.into_iter().flatten().collect()));
    recipe.supports = Some(SupportedNodes { description: "node 6".into(), select });
    let held_by_pipeline = prepare(&recipe, None, folder.0.path(), &folder.path("out.zarr"), AMPLE).unwrap();
    assert_eq!(pairs(&held_by_pipeline), [[5, 6]]);
}

#[test]
fn cropping_cuts_edges_at_the_box() {
    let folder = graph("0 0 0 0 0\n1 4 0 0 0\n2 4 4 0 0\n", "node1 node2 mass\n0 1 8\n1 2 8\n");
    let network = mend(&folder, "crop = [[1, -1, -inf], [2, 1, inf]]");
    let left: Vec<StoredBeam> = beams(&network).into_values().collect();
    let [beam] = &left[..] else { panic!("one edge is left") };
    assert_eq!(beam.ends, [[1., 0., 0.], [2., 0., 0.]]);
    assert_eq!(beam.inertia[0], 2.);
    assert_eq!(network.header.repairs, ["cropped to the box: dropped 1 edges and shortened 1"]);
    folder.refuses("file = '.'\ncrop = [[5, 5, 5], [6, 6, 6]]", &["network.crop", "holds no edge"]);
}

#[test]
fn the_longest_edge_is_bounded_in_any_units() {
    for unit in [1., 1e-3, 0.7] {
        let folder = graph(&format!("5 0 0 0 0\n8 {} 0 0 0\n2 {} 0 0 0\n", 0.3 * unit, 0.65 * unit), "5 8\n8 2\n");
        let network = mend(&folder, &format!("max_edge_length = {}", 0.1 * unit));
        assert_eq!(counts(&network), [8, 7]);
        assert_eq!(network.find_nodes(&[5, 8, 2]).unwrap(), [Some(0), Some(3), Some(7)]);
    }
}

/// For each of the `points`, the lowest index that it is linked to by steps of at most `reach`.
fn lowest_linked(points: &[Vec3], reach: f64) -> Vec<usize> {
    let count = points.len();
    let mut lowest: Vec<usize> = (0..count).collect();
    // No chain has more steps than there are points.
    for _ in 0..count {
        for b in 0..count {
            for a in 0..count {
                if geometry::distance(points[a], points[b]) <= reach {
                    lowest[a] = lowest[a].min(lowest[b]);
                }
            }
        }
    }
    lowest
}

/// The digest of a ring of 40 nodes and edges, whose rows come in this `order`.
fn digest_of_ring(order: &[i64]) -> String {
    let node_id = |index: i64| 7 * index - 50;
    let mut nodes = String::new();
    let mut edges = String::new();
    for &index in order {
        let next = (index + 1) % 40;
        nodes += &format!("{} {} {} {} 0\n", node_id(index), index % 4, index / 4 % 5, index / 20);
        edges += &format!("{} {} {}\n", 3 * index, node_id(index), node_id(next));
    }
    mend(&graph(&nodes, &edges), "subdivide = 3\nchunk_size = 16").header.digest
}

proptest! {
    #![proptest_config(repeatable(24))]

    #[test]
    fn merging_joins_what_a_plain_search_finds(
        points in prop::collection::vec([0f64..1., 0f64..1., 0f64..0.2], 2..60),
        reach in 0.01f64..0.3,
    ) {
        // Each point has an edge to a distant hub, which shows what the point has been merged into.
        let hub = points.len();
        let mut nodes = String::new();
        let mut edges = String::new();
        for (id, [x, y, z]) in points.iter().enumerate() {
            nodes += &format!("{id} {x} {y} {z} 0\n");
            edges += &format!("{id} {hub}\n");
        }
        nodes += &format!("{hub} 9 9 9 0\n");
        let folder = graph(&nodes, &edges);
        let network = mend(&folder, &format!("merge = {reach}"));
        let found: Vec<usize> = pairs(&network).iter().map(|pair| pair[0] as usize).collect();
        prop_assert_eq!(found, lowest_linked(&points, reach));
    }

    #[test]
    fn the_order_of_rows_changes_no_bit(order in Just((0..40).collect::<Vec<i64>>()).prop_shuffle()) {
        let ascending: Vec<i64> = (0..40).collect();
        prop_assert_eq!(digest_of_ring(&order), digest_of_ring(&ascending));
    }
}
