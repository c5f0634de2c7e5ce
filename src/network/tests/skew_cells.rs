//! Cells that are given by their vectors.

use super::*;

const RHOMBUS: &str = "file = '.'\ncell = [[2, 0], [1, 2, 0]]";

/// Tables of these `nodes`, numbered from 1, and of `edges` that are rows separated by spaces.
fn tables(nodes: &[Vec3], edges: &str) -> TestFolder {
    let rows: String = (1..).zip(nodes).map(|(id, [x, y, z])| format!("{id},{x:e},{y:e},{z:e}\n")).collect();
    let edges = format!("node1,node2\n{}\n", edges.replace(' ', "\n"));
    TestFolder::with(&[("nodes.csv", &format!("id,x,y,z\n{rows}")), ("edges.csv", &edges)])
}

/// The outline of the cell of [`RHOMBUS`] from this `corner` on, and its short diagonal. Its corners are off by `error`.
fn rhombus([x, y]: [f64; 2], error: f64) -> TestFolder {
    let nodes = [
        [x - error, y - error, 0.],
        [x + 2. + error, y, 0.],
        [x + 1., y + 2. + error, 0.],
        [x + 3., y + 2. - error, 0.],
    ];
    tables(&nodes, "1,2 4,3 1,3 2,4 2,3")
}

#[test]
fn corners_are_tied_and_opposite_sides_count_once_wherever_the_cell_lies() {
    // At whole thirds of the diagonal, the corners are on both sides of the windows in which partners are sought.
    for corner in [[0., 0.], [1., 2. / 3.], [2., 4. / 3.], [2. / 3., 0.], [-1e3, 0.123]] {
        let network = rhombus(corner, 1e-6).into_network(RHOMBUS);
        assert_warns(&network, &[]);
        assert_eq!(pairs(&network), [[1, 2], [1, 3], [2, 3]], "{corner:?}");
        assert_eq!(network.header.ties, 2);
        assert_eq!(network.find_nodes(&[4]).unwrap(), network.find_nodes(&[1]).unwrap());
    }
}

#[test]
fn a_store_keeps_its_skew_cell_until_another_replaces_it() {
    let folder = rhombus([0., 0.], 0.);
    let first = folder.prepare(&format!("{RHOMBUS}\nrepeated_edges = 'keep'"));
    let again = |keys: &str| folder.prepare_into("again.zarr", &format!("file = 'out.zarr'\n{keys}"), AMPLE);
    for keys in ["subdivide = 2", "subdivide = 2\ncell = [[2, 0], [1, 2]]"] {
        let cut = again(keys).unwrap();
        assert_warns(&cut, &[]);
        assert_eq!(cut.header.cell, first.header.cell);
        assert_eq!(counts(&cut), [9, 10]);
        assert_eq!(cut.header.ties, 3);
    }
    assert_eq!(again("cell = [[2, 0]]").unwrap().header.ties, 2);
    assert_eq!(again("periodic = []").unwrap().header.cell, None);
    let refusal = again("box = [[0, 0, 0], [2, 2, 0]]").err().unwrap();
    assert_has_all(&refusal.to_string(), &["`network.box` needs `network.periodic`"]);
}

#[test]
fn ties_that_merge_has_allowed_remain_when_a_store_is_cut() {
    let folder = tables(&[[0.; 3], [1., 1., 0.], [2., 0.001, 0.]], "1,2 2,3");
    for cell in ["cell = [[2, 0]]", "periodic = ['x']"] {
        assert_eq!(folder.prepare(&format!("file = '.'\nmerge = 0.002\n{cell}")).header.ties, 1);
        let cut = folder.prepare_into("cut.zarr", "file = 'out.zarr'\nsubdivide = 2", AMPLE).unwrap();
        assert_eq!(cut.header.ties, 1, "{cell}");
    }
}

#[test]
fn a_box_is_stored_without_vectors() {
    let network = rhombus([0., 0.], 0.).into_network("file = '.'\nperiodic = ['y']");
    let stored = serde_json::to_string(&network.header.cell).unwrap();
    assert_eq!(stored, r#"{"corners":[[0.0,0.0,0.0],[3.0,2.0,0.0]],"periodic":[false,true,false]}"#);
    let cell = network.header.unit_cell();
    assert_eq!(cell.vectors(), [[3., 0., 0.], [0., 2., 0.], [0.; 3]]);
    assert_eq!(cell.fractions([6., 1., 5.]), [2., 0.5, 0.]);
}

#[test]
fn the_given_vectors_are_completed_at_right_angles() {
    let sheet = rhombus([0., 0.], 0.).prepare(RHOMBUS).header.unit_cell();
    assert_eq!(sheet.periodic, [true, true, false]);
    assert_eq!(sheet.vectors(), [[2., 0., 0.], [1., 2., 0.], [0.; 3]]);
    assert_close(&sheet.fractions([1., -6., 7.]), &[2., -3., 0.], 1e-14);

    // The middle node is 5 to the left of the chain's axis, and 2 above it.
    let zigzag = tables(&[[0.; 3], [-1., 7., 2.], [6., 8., 0.]], "1,2 2,3");
    let chain = zigzag.prepare("file = '.'\ncell = [[6, 8]]").header.unit_cell();
    assert_eq!(chain.periodic, [true, false, false]);
    assert_close(chain.vectors().as_flattened(), &[6., 8., 0., -4., 3., 0., 0., 0., 2.], 1e-14);
    assert_close(&chain.fractions([-1., 7., 2.]), &[0.5, 1., 1.], 1e-14);

    for way in [[0., 0., 3.], [0.1, 0.2, 0.3]] {
        let rod = tables(&[[0.; 3], way], "1,2").prepare(&format!("file = '.'\ncell = [{way:?}]"));
        assert_eq!(rod.header.ties, 1);
        assert_eq!(rod.header.unit_cell().vectors(), [way, [0.; 3], [0.; 3]]);
    }
}

#[test]
fn the_nearest_period_is_the_one_that_trying_all_finds() {
    let vectors = [[1., 0., 0.1], [3.4, 0.9, 0.], [-2.3, 1.7, 0.8]];
    let rod = tables(&[[0.; 3], vectors[0]], "1,2");
    let periods = rod.prepare(&format!("file = '.'\ncell = {vectors:?}")).header.unit_cell().periods();
    for number in 0..40 {
        let way = [1.1, 2.3, 3.7].map(|rate: f64| (rate * f64::from(number)).sin());
        let mut least = f64::INFINITY;
        for index in 0..61 * 15 * 7 {
            let counts = [index % 61 - 30, index / 61 % 15 - 7, index / (61 * 15) - 3].map(f64::from);
            let shift = [0, 1, 2].map(|axis| geometry::dot(counts, vectors.map(|vector| vector[axis])));
            least = least.min(geometry::distance(way, shift));
        }
        assert_close(&[geometry::distance(way, periods.nearest(way))], &[least], 1e-12);
    }
}

#[test]
fn a_wrapped_edge_takes_the_shortest_way_whichever_vectors_give_the_lattice() {
    // The first edge is shortest as it is, though it spans more than half of the first vector.
    let folder = tables(&[[0.; 3], [0.9, -0.6, 0.], [0.9, 1.8, 0.]], "1,2 1,3");
    for cell in ["[[2, 0], [1, 2]]", "[[2, 0], [21, 2]]"] {
        let beams = beams(&folder.prepare(&format!("file = '.'\nwrap = true\ncell = {cell}")));
        let ends: Vec<f64> = beams.values().flat_map(|beam| beam.ends[1]).collect();
        assert_close(&ends, &[0.9, -0.6, 0., -0.1, -0.2, 0.], 1e-12);
    }
}

#[test]
fn only_partners_that_are_missed_are_warned_of() {
    // A loose end lies on the line from the origin along the first vector, which would be a side of a box.
    let with_loose_end = tables(&[[0., 1., 0.], [2., 1., 0.], [1., 3., 0.], [0.5, 0., 0.]], "1,2 1,3 1,4");
    assert_warns(&with_loose_end.prepare(RHOMBUS), &[]);

    let folder = rhombus([0., 0.], 0.);
    let with_cell = |keys: &str| folder.prepare(&format!("file = '.'\ncell = {keys}"));
    assert_warns(&with_cell("[[2, 0], [1, 2.001]]"), &["no partner", "4 nodes", "nearly", "network.cell"]);
    assert_warns(&with_cell("[[2, 0], [1, 2.001]]\nmerge = 0.002"), &[]);
    assert_warns(&with_cell("[[2, 0], [1, 2.5]]"), &["no partner", "any node in 1 of the 2 directions"]);
    assert_warns(&with_cell("[[2.7, 0], [1, 2.5]]"), &["no partner", "for any node;"]);
}

#[test]
fn vectors_that_span_no_cell_are_refused() {
    let folder = rhombus([0., 0.], 0.);
    for (keys, cause) in [
        ("[]", "one, two or three"),
        ("[[1, 0], [0, 1], [1, 1], [1, 2]]", "one, two or three"),
        ("[[1]]", "two or three numbers"),
        ("[[1, 0, 0, 0]]", "two or three numbers"),
        ("[[1, nan]]", "finite"),
        ("[[1, 0], [0, -inf]]", "finite"),
        ("[[0, 0]]", "independent"),
        ("[[0.5, 0.866025], [1, 1.732051]]", "independent"),
        ("[[1, 0], [0, 1], [1, 1]]", "independent"),
        ("[[1, 2, 3], [4, 5, 6], [7, 8, 9]]", "independent"),
        ("[[2, 0]]\nperiodic = ['x']", "takes the place"),
        ("[[2, 0]]\nbox = [[0, 0, 0], [1, 1, 1]]", "takes the place"),
    ] {
        folder.refuses(&format!("file = '.'\ncell = {keys}"), &["`network.cell`", cause]);
    }
    // A cell of an absurd size may be refused, but must not panic.
    for cell in ["[[1e-30, 0], [0, 1e-30]]", "[[1e90, 0], [1e90, 1e90]]", "[[1e-160, 0]]"] {
        for wrap in [false, true] {
            let _ = folder.prepare_into("out.zarr", &format!("file = '.'\nwrap = {wrap}\ncell = {cell}"), AMPLE);
        }
    }
}
