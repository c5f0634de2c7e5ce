//! Tables without a header of ours: as pandas, R and MATLAB write them, and where they can be read in two ways.

use super::*;

const BEND: [[f64; 3]; 4] = [[0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [2., 1., 0.5]];
const NAMED: &str = "id,x,y,z\n1,0,0,0\n2,1,0,0\n3,1,1,0\n4,2,1,0.5\n";
const FLOATS: &str = "0.0,0.0,0.0\n1.0,0.0,0.0\n1.0,1.0,0.0\n2.0,1.0,0.5\n";
const CHAIN: &str = "1 2\n2 3\n3 4\n";

fn tables(nodes: &str, edges: &str) -> TestFolder {
    TestFolder::with(&[("nodes.csv", nodes), ("edges.csv", edges)])
}

/// Reads two tables, and asserts that they give the chain through [`BEND`], times `scale`.
#[track_caller]
fn read_bend(nodes: &str, edges: &str, options: &str, scale: f64) -> Prepared {
    let network = tables(nodes, edges).into_network(&format!("file = '.'\n{options}"));
    let corners = BEND.map(|corner| corner.map(|coordinate| coordinate * scale));
    let expected: Vec<[Vec3; 2]> = corners.array_windows().copied().collect();
    let found: Vec<[Vec3; 2]> = beams(&network).into_values().map(|beam| beam.ends).collect();
    assert_eq!(found, expected);
    assert_eq!(network.header.repairs, [""; 0]);
    network
}

/// Puts a row number before each line.
fn indexed(text: &str, first: usize) -> String {
    text.lines().zip(first..).map(|(line, number)| format!("{number},{line}\n")).collect()
}

#[test]
fn two_nodes_and_a_tag_are_not_taken_for_an_id_and_two_nodes() {
    for edges in ["1,2,1\n2,3,1\n3,4,1\n", "1,2,1\n2,3,1\n3,4,2\n", "a,b,kind\n1,2,4\n2,3,4\n3,4,1\n"] {
        tables(NAMED, edges).refuses("file = '.'", &["edges.csv", "network.edge_columns"]);
        assert_warns(&read_bend(NAMED, edges, "edge_columns = ['node1', 'node2', 'skip']", 1.), &[]);
    }
    assert_warns(&read_bend(NAMED, "first,second,material\n1,2,1\n2,3,1\n3,4,1\n", "", 1.), &["`material`"]);
    // A tag that is no node leaves one reading, and so do ids that would give self-loops.
    assert_warns(&read_bend(NAMED, "1,2,70\n2,3,70\n3,4,80\n", "", 1.), &["column `3`"]);
    assert_warns(&read_bend(NAMED, "1,1,2\n2,2,3\n3,3,4\n", "", 1.), &[]);
    tables(NAMED, "1,1,2\n2,2,3\n3,3,9\n").refuses("file = '.'", &["line 3", "node 9 is not in"]);

    let nodes: String = (1..=900).map(|id| format!("{id},{id}.5,0,0\n")).collect();
    let edges: String = (1..900).map(|id| format!("{id},{},{}\n", id + 1, 1 + id / 600)).collect();
    tables(&nodes, &edges).refuses("file = '.'", &["network.edge_columns"]);
    tables("0.0 0.0 0.0 7\n1.0 0.0 1.0 7\n", "0 1\n").refuses("file = '.'", &["network.node_columns"]);
}

#[test]
fn the_numbers_that_pandas_puts_above_the_columns_are_no_data() {
    let nodes = format!("0,1,2\n{FLOATS}");
    for edges in ["0,1\n1,2\n2,3\n3,4\n", "0,1\n0,1\n1,2\n2,3\n", "0,1\n1,2\n2,3\n", CHAIN] {
        let network = read_bend(&nodes, edges, "", 1.);
        assert_has_all(&network.header.warnings.concat(), &["took the first row, `0,1,2`"]);
    }
    assert_warns(&read_bend(NAMED, "0,1\n1,2\n2,3\n3,4\n", "", 1.), &["edges.csv: took the first row"]);
    // Whole numbers throughout could be either.
    let whole = tables("0,1,2\n0,0,0\n1,0,0\n1,1,0\n", "0,1\n1,2\n2,3\n");
    whole.refuses("file = '.'", &["nodes.csv: line 1", "`0,1,2`", "network.node_columns"]);
    tables("0,1,2\n0,4,1\n1,0,3\n2,4,4\n", "0,1\n0,2\n1,2\n").refuses("file = '.'", &["`0,1,2`"]);
    assert_eq!(counts(&whole.prepare("file = '.'\nnode_columns = ['x', 'y', 'z']")), [4, 3]);
}

#[test]
fn row_numbers_of_pandas_and_r_are_understood() {
    for (edges, first) in [("0,1\n1,2\n2,3\n", 0), ("1,2\n2,3\n3,4\n", 1)] {
        let nodes = format!(",0,1,2\n{}", indexed(FLOATS, 0));
        let edges = format!(",0,1\n{}", indexed(edges, 0));
        let network = read_bend(&nodes, &edges, "", 1.);
        assert_warns(&network, &[]);
        assert_eq!(pairs(&network)[0], [first, first + 1]);
    }
    let nodes = indexed(FLOATS, 1);
    let edges = indexed("1,2\n2,3\n3,4\n", 1);
    for corner in ["\"\",", ""] {
        let nodes = format!("{corner}\"V1\",\"V2\",\"V3\"\n{nodes}");
        let edges = format!("{corner}\"V1\",\"V2\"\n{edges}");
        assert_warns(&read_bend(&nodes, &edges, "", 1.), &[]);
    }
}

#[test]
fn headers_that_count_from_zero_or_are_unknown() {
    assert_warns(&read_bend(&format!("x0,x1,x2\n{FLOATS}"), &format!("node0 node1\n{CHAIN}"), "", 1.), &[]);
    assert_warns(&read_bend(&format!("east,north,up\n{FLOATS}"), CHAIN, "", 1.), &["`east,north,up` as x, y, z"]);
    tables(&format!("z,a,b\n{FLOATS}"), CHAIN).refuses("file = '.'", &["`z` stands where x", "network.node_columns"]);
    tables(NAMED, "start,stop,J\n1,2,3\n").refuses("file = '.'", &["no column is named node2"]);
}

#[test]
fn a_row_of_units_is_passed_and_must_agree() {
    let with = |units: &str| NAMED.replacen('\n', &format!("\n{units}\n"), 1);
    for units in ["1,m,m,m", "NaN,m,m,m", ",[mm],[mm],[mm]", "-,µm,um,µm"] {
        assert_warns(&read_bend(&with(units), CHAIN, "", 1.), &[]);
    }
    assert_warns(&read_bend(&with("a,b,c,d"), CHAIN, "", 1.), &["row `a,b,c,d`"]);
    tables(&with("1,a,b,c"), CHAIN).refuses("file = '.'", &["line 2", "x is `a`"]);
    tables(&with("1,m,m,mm"), CHAIN).refuses("file = '.'", &["nodes.csv", "`x` in `m` and `z` in `mm`"]);
    let in_metres = NAMED.replace("x,", "x (m),");
    tables(&in_metres, "node1,node2,EI1 [kNmm2]\n1,2,3\n").refuses("file = '.'", &["units differ", "kNmm2"]);
    tables(NAMED, "node1 node2 EA [N] GJ [kN*m^2]\n1 2 3 4\n").refuses("file = '.'", &["units differ"]);
}

#[test]
fn a_matlab_matrix_is_read_as_source() {
    let sources = [
        "nodes = [\n0 0 0;\n1 0 0;\n1 1 0;\n2 1 0.5;\n];\n",
        "clear\n% x y z\nP=[0, 0, 0 % the foot\n 1, 0, 0\n1,1, ...\n0; 2,1,.5]\n",
        "[0 0 0; 1 0 0; 1 1 0; 2 1 5e-1];",
        "0 0 0;\n1 0 0;\n1 1 0;\n2 1 0.5\n",
    ];
    for nodes in sources {
        assert_warns(&read_bend(nodes, "edges = [ ...\n1 2;\n2 3;\n3 4];", "", 1.), &[]);
    }
    let in_one_line = tables("p = [0 0; 1 0];", "e = [1 2];").into_network("file = '.'");
    assert_eq!(pairs(&in_one_line), [[1, 2]]);
    let faults = [
        ("];", "] * 1e-3;", "`* 1e-3;`"),
        ("];", "]';", "`';`"),
        ("= [", "= 2*[", "`2*`"),
        ("];", "", "closing"),
        ("];", "];\nnodes(:, 1) = 0;", "line 7"),
        ("1 0 0;", "%{\n1 0 0;\n%}", "block comment"),
    ];
    for (good, bad, words) in faults {
        tables(&sources[0].replace(good, bad), CHAIN).refuses("file = '.'", &["nodes.csv", words]);
    }
}

#[test]
fn a_matlab_display_is_multiplied_by_its_factor() {
    let rows = "   0   0   0\n   1.0000   0   0\n   1.0000   1.0000   0\n   2.0000   1.0000   0.5000\n";
    let edges = "edges =\n\n   1.0e+03 *\n\n   0.0010  0.0020\n   0.0020  0.0030\n   0.0030  0.0040\n";
    for (factor, scale) in [("1.0e+03 *", 1e3), ("1.0e-004*", 1e-4), ("Common scale factor is 100", 1e2), ("", 1.)] {
        assert_warns(&read_bend(&format!("nodes =\n\n   {factor}\n\n{rows}"), edges, "", scale), &[]);
    }
    tables(&format!("1.0e+03 *\n{FLOATS}"), CHAIN).refuses("file = '.'", &["line 2", "common factor"]);
    tables(&format!("2.5 *\n{rows}"), CHAIN).refuses("file = '.'", &["line 1", "`2.5 *`"]);
    assert_warns(&read_bend(&format!("1.0e+03\n{rows}"), CHAIN, "", 1.), &["row `1.0e+03`"]);
    for above in ["", "   1.0e+03 *\n"] {
        let blocks = format!("nodes =\n{above}  Columns 1 through 2\n0 0\n1 0\n  Column 3\n0\n0\n");
        tables(&blocks, "1 2\n").refuses("file = '.'", &["Columns 1 through 2", "writematrix"]);
    }
}

#[test]
fn a_transposed_table_is_refused() {
    let nodes: String = (1..=15).map(|x| format!("{x} 0\n")).collect();
    let row = |first: usize| {
        let cells: String = (first..first + 14).map(|node| format!("{node} ")).collect();
        cells + "\n"
    };
    tables(&nodes, &(row(1) + &row(2))).refuses("file = '.'", &["edges.csv", "transpose"]);
    tables(&row(1).repeat(3), CHAIN).refuses("file = '.'", &["nodes.csv", "transpose"]);
}
