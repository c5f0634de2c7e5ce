//! The memory that a reader first asks for is enough for the whole import.

use super::formats::fixture;
use super::*;

const EDGES: usize = 30_000;

/// Asserts that the first amount advised is enough, and that a budget which falls short midway gets the same advice.
#[track_caller]
fn assert_one_advice(folder: &TestFolder, name: &str) {
    let import = |mebibytes| folder.prepare_into("budget.zarr", &format!("file = {name:?}"), Budget(mebibytes * MIB));
    let advice = |mebibytes| {
        let message = import(mebibytes).err().expect("the budget is too small").to_string();
        let (_, amount) = message.rsplit_once("--memory ").unwrap();
        let (number, _) = amount.split_once("MiB").unwrap();
        number.parse::<u64>().unwrap()
    };
    let advised = advice(1);
    if import(advised - 1).is_err() {
        assert_eq!(advice(advised - 1), advised, "{name}");
    }
    import(advised).unwrap_or_else(|e| panic!("{name}: {e}"));
}

/// A text of `count` lines, each made from its index.
fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

#[test]
fn for_our_exports_and_stores() {
    let folder = TestFolder::with(&[]);
    let network = folder.prepare("generate = { kind = 'paper', size = 700 }");
    network.export_csv(&folder.path("tables")).unwrap();
    for name in ["a.vtk", "a.vtu"] {
        network.export_vtk(&folder.path(name)).unwrap();
    }
    folder.write("out.zarr/zarr.json", r#"{"zarr_format": 3, "node_type": "group"}"#);
    for name in ["tables", "a.vtk", "a.vtu", "out.zarr"] {
        assert_one_advice(&folder, name);
    }
    for name in ["mask.geo.h5", "appended-zlib.vtp", "binary-4.1.msh"] {
        assert_one_advice(&folder, fixture(name).to_str().unwrap());
    }
}

#[test]
fn for_a_deck_with_a_generating_row_for_each_member() {
    let rows = |row: fn(usize) -> String| lines(EDGES / 4, |member| row(10 * member + 1));
    let deck = format!(
        "*Node\n{}*Ngen\n{}*Element, type=B31\n{}*Elgen\n{}",
        rows(|id| format!("{id}, {id}, 0\n{}, {id}, 1", id + 4)),
        rows(|id| format!("{id}, {}", id + 4)),
        rows(|id| format!("{id}, {id}, {}", id + 1)),
        rows(|id| format!("{id}, 4"))
    );
    assert_one_advice(&TestFolder::with(&[("a", &deck)]), "a");
}

#[test]
fn for_a_polyline() {
    let points = lines(EDGES, |x| format!("{x} 0 0"));
    let nodes = lines(EDGES, |node| node.to_string());
    let start = format!("# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS {EDGES} float\n{points}");
    let text = format!("{start}LINES 1 {}\n{EDGES}\n{nodes}", EDGES + 1);
    assert_one_advice(&TestFolder::with(&[("a", &text)]), "a");
}

#[test]
fn for_curved_lines_in_two_groups_with_a_view() {
    let nodes = lines(EDGES + 1, |node| format!("{node} {node} 0 0"));
    // Each line comes twice, in the physical groups 1 and 2.
    let curve = |tag: usize| {
        let physical = 1 + tag % 2;
        let first = tag / 2 * 2;
        format!("{tag} 8 2 {physical} 1 {first} {} {}", first + 2, first + 1)
    };
    let text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n{nodes}$EndNodes\n$Elements\n{EDGES}\n{}$EndElements\n\
         $ElementData\n1\n\"n1\"\n0\n3\n0\n3\n1\n0 0 1 0\n$EndElementData\n",
        EDGES + 1,
        lines(EDGES, curve)
    );
    assert_one_advice(&TestFolder::with(&[("a", &text)]), "a");
}

#[test]
fn for_a_group_on_every_edge() {
    let edges = format!("node1,node2,group\n{}", lines(EDGES, |node| format!("{node},{},beam {node}", node + 1)));
    let folder = TestFolder::with(&[("nodes.csv", &lines(EDGES + 1, |x| format!("{x} 0"))), ("edges.csv", &edges)]);
    assert_one_advice(&folder, ".");
}

#[test]
fn for_groups_that_overlap_in_many_ways() {
    // An edge is in one group for each bit of its index.
    let groups = |edge: usize| {
        let bits = (0..12).filter(|bit| edge >> bit & 1 == 1);
        bits.map(|bit| format!("g{bit}|")).collect::<String>()
    };
    let edges = format!("node1,node2,group\n{}", lines(4096, |node| format!("{node},{},{}", node + 1, groups(node))));
    let folder = TestFolder::with(&[("nodes.csv", &lines(4097, |x| format!("{x} 0"))), ("edges.csv", &edges)]);
    for name in ["a.vtk", "a.vtp"] {
        folder.prepare("file = '.'").export_vtk(&folder.path(name)).unwrap();
        assert_one_advice(&folder, name);
    }
}
