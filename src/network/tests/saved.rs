//! Tables as people and programs save them.

use super::*;

const NODES: &str = "id,x,y,z\n1,0.0,0.0,0.0\n2,1500.5,0.0,0.0\n3,1500.5,2.25,-0.125\n";
const EDGES: &str = "id,node1,node2\n1,1,2\n2,2,3\n";
const PROPERTIES: &str = "id,mass,EA,kG_1A,kG_2A,G_xI_x,E_1I_1,E_2I_2,n_11,n_12,n_13,n_21,n_22,n_23\n\
    1,3.5,1000.0,2,3,4,5,6,0,0,1,0,-1,0\n2,0.25,7.5,2,3,4,5,6,1,0,0,0,-0.05547,-0.99846\n";

/// What is done to the text of a table before it is saved.
type Change<'a, T> = &'a dyn Fn(&str) -> T;

/// The three tables, each saved with the same `change`.
fn tables(change: impl Fn(&str) -> Vec<u8>) -> TestFolder {
    let folder = TestFolder::with(&[]);
    for (name, text) in [("nodes.csv", NODES), ("edges.csv", EDGES), ("edgeProperties.csv", PROPERTIES)] {
        folder.write(name, change(text));
    }
    folder
}

/// The edges that the tables give unchanged.
fn clean() -> BTreeMap<i64, StoredBeam> {
    let found = beams(&tables(|text| text.into()).prepare("file = '.'"));
    assert_eq!(found[&2].ends, [[1500.5, 0., 0.], [1500.5, 2.25, -0.125]]);
    assert_eq!(found[&2].stiffness[0], 7.5);
    assert_eq!(found[&1].nodes, [1, 2]);
    assert_eq!(found[&1].inertia[0], 3.5 / 1500.5);
    found
}

/// Changes the cells of each line, which comes with its number from 0.
fn by_line(text: &str, change: impl Fn(usize, Vec<&str>) -> String) -> String {
    let mut changed = String::new();
    for (number, line) in text.lines().enumerate() {
        changed += &change(number, line.split(',').collect());
        changed.push('\n');
    }
    changed
}

fn without_header(text: &str) -> String {
    let (_, rows) = text.split_once('\n').unwrap();
    rows.to_owned()
}

/// Puts a column of notes first, whose cells have a comma, quotes and a line end.
fn with_notes(text: &str) -> String {
    by_line(text, |row, cells| {
        let note = if row == 0 { "note" } else { "\"a, \"\"b\"\"\nc\"" };
        format!("{note},{}", cells.join(","))
    })
}

/// Puts a column without a name first, which numbers the rows from 0.
fn with_row_index(text: &str) -> String {
    by_line(text, |row, cells| {
        let index = if row == 0 { String::new() } else { (row - 1).to_string() };
        format!("{index},{}", cells.join(","))
    })
}

/// Reverses the rows under the header, except in the table of edges.
fn with_rows_reversed(text: &str) -> String {
    if text == EDGES {
        return text.to_owned();
    }
    let mut lines: Vec<&str> = text.lines().collect();
    lines[1..].reverse();
    lines.join("\n") + "\n"
}

#[test]
fn encodings_change_nothing() {
    let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let encodings: [Change<Vec<u8>>; 5] = [
        &|text| format!("\u{feff}{text}").into(),
        &|text| wide(&format!("\u{feff}{text}"), u16::to_le_bytes),
        &|text| wide(&format!("\u{feff}{text}"), u16::to_be_bytes),
        &|text| wide(text, u16::to_le_bytes),
        &|text| [b"Ma\xdfe in \xb5m\r\n", text.as_bytes()].concat(),
    ];
    for (number, encode) in encodings.into_iter().enumerate() {
        assert_eq!(beams(&tables(encode).prepare("file = '.'")), clean(), "encoding {number}");
    }
}

#[test]
fn layouts_change_nothing() {
    let layouts: [(&str, Change<String>); 27] = [
        ("CRLF", &|text| text.replace('\n', "\r\n")),
        ("CR", &|text| text.replace('\n', "\r")),
        ("no last line end", &|text| text.trim_end().into()),
        ("semicolons", &|text| text.replace(',', ";")),
        ("tabs", &|text| text.replace(',', "\t")),
        ("spaces", &|text| text.replace(',', "   ").replace('\n', " \n  ")),
        ("decimal commas", &|text| text.replace(',', ";").replace('.', ",")),
        ("decimal commas and spaces", &|text| text.replace(',', " ").replace('.', ",")),
        ("quoted decimal commas", &|text| {
            by_line(text, |_, cells| format!("\"{}\"", cells.join("\",\"").replace('.', ",")))
        }),
        ("thousands", &|text| text.replace("1500.5", "\"1,500.5\"")),
        ("Fortran", &|text| text.replace("1000.0", "1.0D+03").replace("0.0,", "0.,")),
        ("ids with a fraction", &|text| text.replace("\n1,", "\n1.0,").replace("\n2,2,3", "\n2.0,2.0,3.000e+00")),
        ("a title", &|text| format!("Frame 7, run 2\n# saved 2024-05-01\n\n{text}")),
        ("units", &|text| text.replacen('\n', "\n-,mm,mm\n", 1).replace(",x,", ",x [mm],")),
        ("empty rows", &|text| text.replace('\n', "\n\n,,\n  \n")),
        ("comments", &|text| text.replace("\n2,", " # first\n# second\n2,")),
        ("upper case", &|text| text.to_uppercase()),
        ("padding", &|text| text.replace(',', " ,\u{a0} ")),
        ("trailing delimiters", &|text| text.replace('\n', ",,\n")),
        ("column order", &|text| by_line(text, |_, cells| cells.into_iter().rev().collect::<Vec<_>>().join(","))),
        ("extra columns", &with_notes),
        ("a row index", &with_row_index),
        ("row order", &with_rows_reversed),
        ("a commented header", &|text| format!("# {}", text.replace(',', " "))),
        ("no header", &without_header),
        ("a count in place of the header", &|text| format!("3\n{}", without_header(text))),
        ("no ids", &|text| by_line(text, |_, cells| cells[1..].join(","))),
    ];
    let clean = clean();
    for (name, change) in layouts {
        let folder = tables(|text| change(text).into());
        let network = folder.prepare_into("out.zarr", "file = '.'", AMPLE).unwrap_or_else(|e| panic!("{name}: {e}"));
        assert_eq!(beams(&network), clean, "{name}");
    }
}

#[test]
fn rows_beyond_the_sample_are_read_alike() {
    let nodes: String = (0..2000).map(|i| format!("{i};{i},5;0;0;\"two\r\nlines\"\r\n\r\n# {i}\r\n")).collect();
    let edges: String = (1..2000).map(|i| format!("{} {i} # edge\n", i - 1)).collect();
    let folder = TestFolder::with(&[("nodes.csv", &format!("id;x;y;z;note\r\n{nodes}")), ("edges.csv", &edges)]);
    let network = folder.prepare("file = '.'");
    assert_eq!(counts(&network), [2000, 1999]);
    assert_eq!(network.header.bounds[1][0], 1999.5);
    folder.write("edges.csv", edges + "1999");
    folder.refuses("file = '.'", &["edges.csv: line 2000", "node2 is missing"]);
}

#[test]
fn a_header_is_found_beneath_many_comments() {
    let nodes = format!("{}# y x\n0 0\n0 1\n", "#\n".repeat(30_000));
    let network = TestFolder::with(&[("nodes.csv", &nodes), ("edges.csv", "0 1\n")]).into_network("file = '.'");
    assert_eq!(network.header.bounds[1], [1., 0., 0.]);
}

#[test]
fn plain_tables_count_from_zero_or_one_in_two_or_three_dimensions() {
    // The ids of the last edge's nodes, and the position of its second.
    let last_edge = |nodes: &str, edges: &str, options: &str| {
        let folder = TestFolder::with(&[("a", nodes), ("b", edges)]);
        let network = folder.prepare_into("out.zarr", &format!("nodes = 'a'\nedges = 'b'\n{options}"), AMPLE)?;
        let (_, last) = beams(&network).pop_last().unwrap();
        Ok::<_, crate::Error>((last.nodes, last.ends[1]))
    };
    assert_eq!(last_edge("0 0\n1 0\n1 2\n", "0 1\n1 2\n", "").unwrap(), ([1, 2], [1., 2., 0.]));
    assert_eq!(last_edge("0 0 0\n1 0 0\n2 0 0\n", "1 2\n2 3\n", "").unwrap(), ([2, 3], [2., 0., 0.]));
    assert_eq!(last_edge("70 0.5 0\n5 1 0\n12 1 2\n", "9 70 5\n10 5 12\n", "").unwrap(), ([5, 12], [1., 2., 0.]));

    let message = |result: Result<_>| result.unwrap_err().to_string();
    let four = "0 0\n1 0\n1 2\n3 3\n";
    let middle = "1 2\n2 3\n";
    assert!(message(last_edge(four, middle, "")).contains("network.first_index"));
    assert_eq!(last_edge(four, middle, "first_index = 1").unwrap().1, [1., 2., 0.]);
    assert_eq!(last_edge(four, middle, "first_index = 0").unwrap().1, [3., 3., 0.]);
    let three = "0 0 0\n1 1 0\n2 1 2\n";
    let chain = "0 1\n1 2\n";
    assert!(message(last_edge(three, chain, "")).contains("network.node_columns"));
    assert_eq!(last_edge(three, chain, "node_columns = ['x', 'y', 'z']").unwrap().1, [2., 1., 2.]);
    assert_eq!(last_edge(three, chain, "node_columns = ['id', 'x', 'y']").unwrap().1, [1., 2., 0.]);
    let tagged = "0 1 1\n1 2 1\n2 3 1\n";
    assert!(message(last_edge(four, tagged, "")).contains("network.edge_columns"));
    assert_eq!(last_edge(four, tagged, "edge_columns = ['node1', 'node2', 'group']").unwrap().0, [2, 3]);
    let doubtful = "0\t0\n1,500\t0\n1,500\t2\n";
    assert!(message(last_edge(doubtful, chain, "")).contains("network.decimal"));
    assert_eq!(last_edge(doubtful, chain, "decimal = ','").unwrap().1, [1.5, 2., 0.]);
    assert_eq!(last_edge(doubtful, chain, "decimal = '.'").unwrap().1, [1500., 2., 0.]);
}

#[test]
fn a_third_coordinate_under_another_name_is_not_dropped_silently() {
    let folder = TestFolder::with(&[("nodes.csv", "x,y,height\n0,0,1\n1,0,2\n"), ("edges.csv", "0,1\n")]);
    assert!(folder.prepare("file = '.'").header.warnings[0].contains("height is ignored"));
}

#[test]
fn a_fault_names_its_file_line_and_id() {
    let faults: [(&str, &str, &[&str]); 15] = [
        ("2,2,3\n", "2,2,9\n", &["edges.csv: line 3: edge 2", "node 9 is not in"]),
        ("2,2,3\n", "1,2,3\n", &["edges.csv: line 3", "duplicate edge id 1", "line 2"]),
        ("2,2,3\n", "2,2,3.5\n", &["edges.csv: line 3", "not a whole number"]),
        ("3,1500.5", "1,1500.5", &["nodes.csv: line 4", "duplicate node id 1", "line 2"]),
        ("2.25", "", &["nodes.csv: line 4: node 3", "y is empty"]),
        ("2.25", "nan", &["nodes.csv: line 4: node 3", "not finite"]),
        ("2.25", "2,25", &["nodes.csv: line 4", "5 cells"]),
        (",2.25,-0.125\n", ",2.", &["nodes.csv: line 4", "z is missing"]),
        ("id,x,y,z", "id,x,x,z", &["nodes.csv", "two columns are named x"]),
        ("7.5", "-7.5", &["edgeProperties.csv: line 3: edge 2", "EA must be positive"]),
        ("7.5", "NaN", &["edgeProperties.csv: line 3: edge 2", "EA is NaN"]),
        ("3.5", "-1", &["edgeProperties.csv: line 2: edge 1", "mass must not be negative"]),
        ("6,0,0,1,", "6,-2,0,0,", &["edgeProperties.csv: line 2: edge 1", "parallel"]),
        ("2,0.25,", "1,0.25,", &["edgeProperties.csv: line 3: edge 1", "duplicate id"]),
        ("2,0.25,7.5,2,3,4,5,6,1,0,0,0,-0.05547,-0.99846\n", "", &["edges.csv: line 3: edge 2", "ends at line 2"]),
    ];
    for (good, bad, words) in faults {
        tables(|text| text.replace(good, bad).into()).refuses("file = '.'", words);
    }
    tables(|_| Vec::new()).refuses("file = '.'", &["no rows"]);
    tables(|text| [text, &"1".repeat(2 << 20)].concat().into())
        .refuses("file = '.'", &["line 4", "longer than the limit"]);
}

#[test]
fn a_fibre_folder_is_split_at_its_connections() {
    let names = "Id,EA,kG_1A,kG_2A,G_xI_x,E_1I_1,E_2I_2,n_11,n_12,n_13,n_21,n_22,n_23";
    let folder = TestFolder::with(&[
        ("nodes.csv", "Id,x,y,z\n0,0,0,0\n1,4,0,0\n2,1,-1,1\n3,1,3,1\n4,4,0,2\n5,4,1,2\n"),
        ("fibers.csv", "Id,Node1,Node2\n0,0,1\n1,2,3\n2,4,5\n"),
        ("connections.csv", "Id,Fiber1,Fiber2,a1,a2\n0,0,1,0.25,0.25\n1,0,2,1,0\n"),
        (
            "fibersProps.csv",
            &format!("{names}\n1,20,2,3,4,5,6,0,0,1,1,0,0\n0,10,2,3,4,5,6,0,0,1,0,-1,0\n2,30,2,3,4,5,6,0,0,1,1,0,0\n"),
        ),
        ("connectionsProp.csv", &format!("{names}\n1,0.2,2,3,4,5,6,1,0,0,0,1,0\n0,0.1,2,3,4,5,6,1,0,0,0,1,0\n")),
    ]);
    let network = folder.prepare("file = '.'\n[material]\ndensity = 3\nyoungs_modulus = 10");
    assert_eq!(counts(&network), [8, 7]);
    assert_eq!(network.header.parts, 1);
    assert_eq!(network.header.repairs, [""; 0]);
    let mut found: Vec<_> = beams(&network).into_values().map(|b| [b.stiffness[0], b.length(), b.inertia[0]]).collect();
    found.sort_by(|a, b| a.partial_cmp(b).unwrap());
    assert_eq!(
        found,
        [[0.1, 1., 0.], [0.2, 2., 0.], [10., 1., 3.], [10., 3., 3.], [20., 1., 6.], [20., 3., 6.], [30., 1., 9.]]
    );
    folder.write("connections.csv", "Id,Fiber1,Fiber2,a1,a2\n0,0,1,0.25,1.25\n");
    folder.refuses("file = '.'", &["connections.csv: line 2: connection 0", "a2 must be from 0 to 1"]);
}
