//! The nodes and edges that selectors take, and what is said of those that miss.

use super::{Specimen, XMAX, XMIN, assert_none, assert_one, assert_refused, selections, wherever};
use crate::error::Result;
use crate::model::{EdgeMarks, NodePurpose, Remarks, SelectionRequest, Selector, select};

const KEY: &str = "load[0]";

impl Specimen {
    /// The nodes that a `selector` must take for this `purpose`, and what is said of them.
    fn select_nodes(&self, selector: &Selector, purpose: NodePurpose) -> Result<(Vec<u32>, Remarks)> {
        let request = SelectionRequest::numbered("load", 0, selector);
        let selected = select::nodes(&self.partition(), &[request], purpose)?.remove(0);
        let mut remarks = Remarks::default();
        let nodes = selected.required(&self.network)?.noted(&mut remarks);
        Ok((nodes, remarks))
    }

    /// The edges that a `selector` must take, and what is said of them.
    fn select_edges(&self, selector: &Selector) -> Result<(EdgeMarks, Remarks)> {
        let request = SelectionRequest::numbered("load", 0, selector);
        let selected = select::edges(&self.partition(), &[request])?.remove(0);
        let mut remarks = Remarks::default();
        let marks = selected.required(&self.network)?.noted(&mut remarks);
        Ok((marks, remarks))
    }

    /// The ids of the nodes that a point load with this `selector` acts on, ascending.
    fn loaded_nodes(&self, selector: &Selector) -> Vec<i64> {
        let (nodes, _) = self.select_nodes(selector, NodePurpose::Load).unwrap();
        self.node_ids(&nodes)
    }

    /// The warnings about a point load with this `selector`.
    fn node_warnings(&self, selector: &Selector) -> Vec<String> {
        let (_, remarks) = self.select_nodes(selector, NodePurpose::Load).unwrap();
        remarks.warnings
    }

    /// The ids of the marked edges, ascending.
    fn edge_ids(&self, marks: &EdgeMarks) -> Vec<i64> {
        let mut ids = Vec::new();
        for chunk in 0..self.network.sizes().chunks() {
            let pieces = self.network.pieces(chunk).unwrap();
            ids.extend(marks.edges_in(chunk).map(|edge| pieces[edge].id));
        }
        ids.sort_unstable();
        ids
    }

    /// The ids of the edges that a line load with this `selector` acts on, ascending.
    fn loaded_edges(&self, selector: &Selector) -> Vec<i64> {
        let (marks, _) = self.select_edges(selector).unwrap();
        self.edge_ids(&marks)
    }

    /// The x of the middle of each marked piece, ascending.
    fn middles(&self, marks: &EdgeMarks) -> Vec<f64> {
        let all = self.along_edges(|chunk, edge| marks.edges_in(chunk).any(|marked| marked == edge));
        all.into_iter().filter(|&(_, is_marked)| is_marked).map(|([x, ..], _)| x).collect()
    }

    /// The x of each of these `nodes`.
    fn abscissae(&self, nodes: &[u32]) -> Vec<f64> {
        let partition = self.partition();
        nodes.iter().map(|&node| partition.positions[node as usize][0]).collect()
    }
}

#[test]
fn each_selector_takes_its_nodes() {
    let rod = Specimen::rod("");
    assert_eq!(rod.loaded_nodes(&Selector::All), [10, 11, 12, 13, 14]);
    assert_eq!(rod.loaded_nodes(&wherever("x > 2.5")), [13, 14]);
    assert_eq!(rod.loaded_nodes(&wherever("x - 2")), [10, 11, 13, 14]);
    assert_eq!(rod.loaded_nodes(&Selector::Nodes(vec![13, 11])), [11, 13]);
    assert_eq!(rod.loaded_nodes(&Selector::Edges(vec![2, 3])), [11, 12, 13]);
    assert_eq!(rod.loaded_nodes(&XMIN), [10]);
    assert_eq!(rod.loaded_nodes(&XMAX), [14]);
    assert_eq!(rod.loaded_nodes(&Selector::Rim(0.25)), [10, 11, 13, 14]);
    assert_eq!(rod.loaded_nodes(&Selector::Group("tip".into())), [13, 14]);
    assert_eq!(rod.loaded_nodes(&Selector::Group("left".into())), [10, 11, 12]);
}

#[test]
fn each_selector_takes_its_edges() {
    let rod = Specimen::rod("");
    assert_eq!(rod.loaded_edges(&Selector::All), [1, 2, 3, 4]);
    assert_eq!(rod.loaded_edges(&wherever("x > 2.25")), [3, 4]);
    assert_eq!(rod.loaded_edges(&Selector::Nodes(vec![10, 11, 13])), [1]);
    assert_eq!(rod.loaded_edges(&Selector::Edges(vec![4, 2])), [2, 4]);
    assert_eq!(rod.loaded_edges(&Selector::Rim(0.25)), [1, 4]);
    assert_eq!(rod.loaded_edges(&Selector::Group("left".into())), [1, 2]);
}

#[test]
fn sides_and_tangents_select_across_chunks() {
    let grid = Specimen::grid();
    let ymax = Selector::Face { axis: 1, upper: true };
    assert_eq!(grid.loaded_nodes(&ymax), [40, 41, 42, 43, 44]);
    assert_eq!(grid.loaded_edges(&ymax), [140, 141, 142, 143]);
    let rim = Selector::Rim(0.1);
    assert_eq!(grid.loaded_nodes(&rim), [0, 1, 2, 3, 4, 10, 14, 20, 24, 30, 34, 40, 41, 42, 43, 44]);
    assert_eq!(
        grid.loaded_edges(&rim),
        [100, 101, 102, 103, 140, 141, 142, 143, 200, 204, 210, 214, 220, 224, 230, 234]
    );
    assert_eq!(grid.loaded_edges(&wherever("ty > 0.5 and x > 2.9 and x < 3.9")), [203, 213, 223, 233]);
}

#[test]
fn tables_that_are_selected_together_each_get_their_own() {
    let rod = Specimen::rod("");
    let selectors = [
        Selector::Group("right".into()),
        Selector::Edges(vec![1]),
        wherever("x < 2.25"),
        Selector::Group("left".into()),
        Selector::Nodes(vec![12, 13]),
    ];
    let mut requests = Vec::new();
    for (index, selector) in selectors.iter().enumerate() {
        requests.push(SelectionRequest::numbered("load", index, selector));
    }
    let partition = rod.partition();

    let nodes = select::nodes(&partition, &requests, NodePurpose::Load).unwrap();
    let node_ids: Vec<Vec<i64>> = nodes.iter().map(|selected| rod.node_ids(&selected.members)).collect();
    assert_eq!(node_ids, [vec![12, 13, 14], vec![10, 11], vec![10, 11, 12], vec![10, 11, 12], vec![12, 13]]);

    let edges = select::edges(&partition, &requests).unwrap();
    let edge_ids: Vec<Vec<i64>> = edges.iter().map(|selected| rod.edge_ids(&selected.members)).collect();
    assert_eq!(edge_ids, [vec![3, 4], vec![1], vec![1, 2], vec![1, 2], vec![3]]);
}

#[test]
fn cutting_does_not_change_the_nodes_that_a_selector_means() {
    let rod = Specimen::rod("subdivide = 2");
    assert_eq!(rod.loaded_nodes(&Selector::All), [10, 11, 12, 13, 14]);
    assert_eq!(rod.loaded_nodes(&Selector::Edges(vec![2])), [11, 12]);
    assert_eq!(rod.loaded_nodes(&Selector::Group("left".into())), [10, 11, 12]);
    let beyond = wherever("x > 2.25");
    assert_eq!(rod.loaded_nodes(&beyond), [13, 14]);
    assert_one(&rod.node_warnings(&beyond), "also holds at 2 nodes that cutting added");
}

#[test]
fn new_nodes_are_taken_if_nothing_else_is_or_if_a_support_holds_all() {
    let rod = Specimen::rod("subdivide = 2");
    let (middle, _) = rod.select_nodes(&wherever("abs(x - 1.5) < 0.1"), NodePurpose::Load).unwrap();
    assert_eq!(rod.abscissae(&middle), [1.5]);
    // New ids follow the highest.
    assert_eq!(rod.loaded_nodes(&Selector::Nodes(vec![10, 15])), [10, 15]);
    let (_, remarks) = rod.select_nodes(&Selector::All, NodePurpose::Hold).unwrap();
    assert_eq!(selections(&remarks), ["load[0] takes 9 nodes"]);
}

#[test]
fn a_cut_edge_is_taken_with_all_its_pieces() {
    let rod = Specimen::rod("subdivide = 2");
    let (marks, remarks) = rod.select_edges(&Selector::Edges(vec![2])).unwrap();
    assert_eq!(rod.middles(&marks), [1.25, 1.75]);
    assert_eq!(selections(&remarks), ["load[0] takes 1 edge"]);

    // The middle of edge 2 is at 1.5, so its piece at 1.25 is left out.
    let (marks, remarks) = rod.select_edges(&wherever("x < 1.4")).unwrap();
    assert_eq!(rod.middles(&marks), [0.25, 0.75]);
    assert_one(&remarks.warnings, "would decide otherwise for 1 piece");
}

#[test]
fn a_single_piece_is_taken_if_nothing_else_is() {
    let rod = Specimen::rod("subdivide = 2");
    let (marks, remarks) = rod.select_edges(&wherever("1 < x < 1.4")).unwrap();
    assert_eq!(rod.middles(&marks), [1.25]);
    assert_none(&remarks.warnings);
}

#[test]
fn a_crop_makes_a_new_face_and_excuses_missing_edges() {
    let rod = Specimen::rod("crop = [[-1, -1, -1], [2.5, 1, 1]]");
    let (face, _) = rod.select_nodes(&XMAX, NodePurpose::Hold).unwrap();
    assert_eq!(rod.abscissae(&face), [2.5]);
    let (marks, remarks) = rod.select_edges(&Selector::Edges(vec![1, 4])).unwrap();
    assert_eq!(rod.edge_ids(&marks), [1]);
    assert_one(&remarks.warnings, "lacks 1 edge of the list, such as 4");
}

#[test]
fn the_id_of_a_joined_node_still_finds_it() {
    let nodes = "id,x,y,z\n1,0,0,0\n2,1,0,0\n3,1,0,0\n4,2,0,0\n";
    let joined = Specimen::from_tables(nodes, "id,node1,node2\n1,1,2\n2,3,4\n", "merge = 1e-9");
    assert_eq!(joined.loaded_nodes(&Selector::Nodes(vec![3])), [2]);
    assert_eq!(joined.loaded_edges(&Selector::Nodes(vec![1, 3])), [1]);
}

#[test]
fn nodes_that_move_as_one_count_once() {
    let ring = Specimen::rod("periodic = ['x']");
    let (_, remarks) = ring.select_nodes(&Selector::Nodes(vec![10, 14]), NodePurpose::Load).unwrap();
    assert_eq!(selections(&remarks), ["load[0] takes 1 node"]);
    assert_eq!(ring.loaded_nodes(&XMAX), ring.loaded_nodes(&XMIN));
    assert_eq!(ring.loaded_nodes(&Selector::All).len(), 4);
}

#[test]
fn a_selector_that_takes_nothing_is_refused_with_the_extent() {
    let rod = Specimen::rod("");
    let words = "selects no node; the network reaches from [0.0, 0.0, 0.0] to [4.0, 0.0, 0.0]";
    assert_refused(rod.select_nodes(&wherever("x > 9"), NodePurpose::Load), KEY, words);
    // No edge has both ends on this face, or among these nodes.
    assert_refused(rod.select_edges(&XMIN), KEY, "selects no edge");
    assert_refused(rod.select_edges(&Selector::Nodes(vec![10, 12])), KEY, "selects no edge");
}

#[test]
fn an_unknown_id_or_group_is_refused() {
    let rod = Specimen::rod("");
    for (selector, words) in [
        (Selector::Nodes(vec![10, 99]), "has no node 99"),
        (Selector::Edges(vec![1, 99]), "has no edge 99"),
        (Selector::Group("deck".into()), "there is no group `deck`"),
    ] {
        assert_refused(rod.select_nodes(&selector, NodePurpose::Load), KEY, words);
        assert_refused(rod.select_edges(&selector), KEY, words);
    }
}

#[test]
fn a_node_that_is_listed_twice_counts_once_with_a_warning() {
    let rod = Specimen::rod("");
    let twice = Selector::Nodes(vec![11, 13, 11]);
    assert_eq!(rod.loaded_nodes(&twice), [11, 13]);
    assert_one(&rod.node_warnings(&twice), "load[0]: node 11 is listed more than once");
}

#[test]
fn a_near_miss_gets_a_warning() {
    let nodes = "id,x,y,z\n1,0,0,0\n2,1,0,1e-12\n3,1,0,1\n4,0.999999,0,2\n";
    let frame = Specimen::from_tables(nodes, "id,node1,node2\n1,1,2\n2,2,3\n3,3,4\n", "");
    let floor = wherever("z == 0");
    assert_eq!(frame.loaded_nodes(&floor), [1]);
    assert_one(&frame.node_warnings(&floor), "it misses node 2");
    assert_eq!(frame.loaded_nodes(&XMAX), [2, 3]);
    assert_one(&frame.node_warnings(&XMAX), "it misses node 4");
    // A refusal carries the hint too.
    assert_refused(frame.select_edges(&floor), KEY, "it misses edge 1");
}

#[test]
fn what_a_strict_comparison_leaves_out_is_no_near_miss() {
    let rod = Specimen::rod("");
    let beyond = wherever("x > 1");
    assert_eq!(rod.loaded_nodes(&beyond), [12, 13, 14]);
    assert_none(&rod.node_warnings(&beyond));
}

#[test]
fn nan_selects_nothing_and_gets_a_warning_unless_it_is_guarded() {
    let rod = Specimen::rod("");
    let unguarded = wherever("sqrt(x - 1) < 1.5");
    assert_eq!(rod.loaded_nodes(&unguarded), [11, 12, 13]);
    assert_one(&rod.node_warnings(&unguarded), "meets NaN at node 10");
    assert_eq!(rod.loaded_nodes(&wherever("sqrt(x - 1)")), [12, 13, 14]);
    assert_none(&rod.node_warnings(&wherever("x >= 1 and sqrt(x - 1) < 1.5")));
    let (_, remarks) = rod.select_edges(&unguarded).unwrap();
    assert_one(&remarks.warnings, "meets NaN at edge 1");
}
