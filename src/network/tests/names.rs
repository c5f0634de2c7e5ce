//! Names mean the same in every format, and those that are not used are told in one warning.

use super::*;

/// A column or an array: its name, and its values on three nodes or two edges.
type NamedValues<'a> = (&'a str, &'a [f64]);

/// The `values` with a space after each.
fn spaced(values: &[f64]) -> String {
    values.iter().map(|value| format!("{value} ")).collect()
}

/// A CSV table whose `head` and `rows` go on with a column for each of the `fields`.
fn table(head: &str, rows: &[&str], fields: &[NamedValues]) -> String {
    let mut text = head.to_owned();
    for (name, _) in fields {
        text += &format!(",{name}");
    }
    for (row, start) in rows.iter().enumerate() {
        text += &format!("\n{start}");
        for (_, values) in fields {
            text += &format!(",{}", values[row]);
        }
    }
    text + "\n"
}

/// A chain of two beams with these fields, as a legacy VTK file.
fn legacy_vtk(on_nodes: &[NamedValues], on_edges: &[NamedValues]) -> String {
    let array = |(name, values): &NamedValues| format!("SCALARS {name} double\n{}\n", spaced(values));
    let points: String = on_nodes.iter().map(array).collect();
    let cells: String = on_edges.iter().map(array).collect();
    format!(
        "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 3 float\n0 0 0 1 0 0 2 0 0\n\
         LINES 2 6\n2 0 1 2 1 2\nPOINT_DATA 3\n{points}CELL_DATA 2\n{cells}"
    )
}

/// A chain of two beams with these fields, as VTK's XML.
fn xml_vtk(on_nodes: &[NamedValues], on_edges: &[NamedValues]) -> String {
    let array = |(name, values): &NamedValues| format!("<DataArray Name='{name}'>{}</DataArray>", spaced(values));
    let points: String = on_nodes.iter().map(array).collect();
    let cells: String = on_edges.iter().map(array).collect();
    format!(
        "<VTKFile><PolyData><Piece NumberOfPoints='3' NumberOfLines='2'>\
         <Points><DataArray>0 0 0 1 0 0 2 0 0</DataArray></Points><Lines>\
         <DataArray Name='connectivity'>0 1 1 2</DataArray><DataArray Name='offsets'>2 4</DataArray></Lines>\
         <PointData>{points}</PointData><CellData>{cells}</CellData></Piece></PolyData></VTKFile>"
    )
}

/// A chain of two beams with these fields, as a mesh of Gmsh with a view for each.
fn gmsh(on_nodes: &[NamedValues], on_edges: &[NamedValues]) -> String {
    let mut text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n0 0 0 0\n1 1 0 0\n2 2 0 0\n$EndNodes\n\
        $Elements\n2\n0 1 0 0 1\n1 1 0 1 2\n$EndElements\n"
        .to_owned();
    for (section, fields) in [("NodeData", on_nodes), ("ElementData", on_edges)] {
        for (name, values) in fields {
            let rows: String = values.iter().enumerate().map(|(tag, value)| format!("{tag} {value}\n")).collect();
            text += &format!("${section}\n1\n\"{name}\"\n0\n3\n0\n1\n{}\n{rows}$End{section}\n", values.len());
        }
    }
    text
}

/// A chain of two beams with these fields, in each of the [`FORMATS`].
fn in_all_formats(on_nodes: &[NamedValues], on_edges: &[NamedValues]) -> TestFolder {
    let folder = TestFolder::with(&[
        ("tables/nodes.csv", &table("x,y,z", &["0,0,0", "1,0,0", "2,0,0"], on_nodes)),
        ("tables/edges.csv", &table("node1,node2", &["0,1", "1,2"], on_edges)),
        ("a.vtk", &legacy_vtk(on_nodes, on_edges)),
        ("a.vtp", &xml_vtk(on_nodes, on_edges)),
        ("a.msh", &gmsh(on_nodes, on_edges)),
        ("a.zarr/zarr.json", r#"{"zarr_format": 3, "node_type": "group"}"#),
    ]);
    let write_array = |name: &str, dimensions: &[(&str, usize)], values: &[f64]| {
        let (_, rows) = dimensions[0];
        let array = MappedArray::create(&folder.path("a.zarr").join(name), dimensions, rows).unwrap();
        array.write(0, values).unwrap();
    };
    write_array("position", &[("node", 3), ("x", 1)], &[0., 1., 2.]);
    write_array("edge_nodes", &[("edge", 2), ("end", 2)], &[0., 1., 1., 2.]);
    for (name, values) in on_nodes {
        write_array(name, &[("node", 3)], values);
    }
    for (name, values) in on_edges {
        write_array(name, &[("edge", 2)], values);
    }
    folder
}

const FORMATS: [&str; 5] = ["a.msh", "tables", "a.vtk", "a.vtp", "a.zarr"];

#[test]
fn aliases_in_any_case_are_read_from_every_format() {
    let on_nodes: [NamedValues; 2] = [("SUPPORT_MASK", &[63., 0., 7.]), ("Group:tip", &[0., 0., 1.])];
    let on_edges: [NamedValues; 4] =
        [("gj", &[40., 41.]), ("Ei1", &[50., 51.]), ("e_2i_2", &[60., 61.]), ("GROUP", &[8., 9.])];
    let folder = in_all_formats(&on_nodes, &on_edges);
    for name in FORMATS {
        let network = folder.prepare(&format!("file = '{name}'\n{UNIT_MATERIAL}"));
        assert_warns(&network, &[]);
        assert_eq!(beams(&network)[&1].stiffness, [1., 2., 3., 41., 51., 61.], "{name}");
        assert_eq!(supports(&network), [(0, 63), (2, 7)], "{name}");
        assert_eq!(network.group("tip").unwrap().nodes, [2], "{name}");
        assert_eq!(network.group("9").unwrap().edges, [1], "{name}");
    }
}

#[test]
fn radii_on_nodes_and_moduli_on_edges_are_read_from_every_format() {
    let folder = in_all_formats(&[("Diameter", &[2., 4., 1.])], &[("E", &[3., 5.])]);
    for name in FORMATS {
        let network = folder.prepare(&format!("file = '{name}'\n[material]\npoisson_ratio = 0\ndensity = 1"));
        assert_warns(&network, &[]);
        let second = &beams(&network)[&1];
        assert!((second.stiffness[0] / (20. * std::f64::consts::PI) - 1.).abs() < 1e-12, "{name}");
        assert_eq!(second.taper, 0.25, "{name}");
    }
}

#[test]
fn what_is_not_used_is_named_in_one_warning() {
    let on_edges: [NamedValues; 4] =
        [("colour", &[1., 1.]), ("EIy", &[1., 1.]), ("H", &[1., 1.]), ("tapper", &[1., 1.])];
    let folder = in_all_formats(&[("mass", &[0., 0., 25.])], &on_edges);
    let words = ["`mass` (it is read only on edges)", "`colour`", "`EIy` (did you mean `EI1`?)", "`taper`?"];
    for name in FORMATS {
        let network = folder.prepare(&format!("file = '{name}'"));
        assert_warns(&network, &words);
        assert!(!network.header.warnings[0].contains("`H` ("), "{name}");
    }
}

#[test]
fn two_names_for_one_property_are_refused() {
    let folder = in_all_formats(&[], &[("GJ", &[1., 2.]), ("G_xI_x", &[3., 4.])]);
    for name in FORMATS {
        folder.refuses(&format!("file = '{name}'"), &[name, "keep one"]);
    }
}

#[test]
fn a_vague_name_counts_only_if_its_values_fit() {
    let fitting = in_all_formats(&[("Support", &[63., 0., 0.])], &[("ID", &[7., 5.])]);
    let flags = in_all_formats(&[("Support", &[1., 0., 0.])], &[]);
    let repeated = in_all_formats(&[], &[("ID", &[7., 7.])]);
    for name in FORMATS {
        let import = format!("file = '{name}'");
        let network = fitting.prepare(&import);
        assert_eq!(supports(&network), [(0, 63)], "{name}");
        // Gmsh has its tags for ids.
        if name != "a.msh" {
            assert_eq!(pairs(&network), [[1, 2], [0, 1]], "{name}");
        }
        assert_warns(&flags.prepare(&import), &["`Support`", "`support_mask`"]);
    }
    for name in &FORMATS[2..] {
        assert_warns(&repeated.prepare(&format!("file = '{name}'")), &["`ID` (its values repeat"]);
    }
}

#[test]
fn groups_that_differ_only_in_their_spelling_are_named() {
    let names = [
        "main deck",
        "Main Deck",
        "main  deck",
        "main_deck",
        "x-",
        "x",
        "1 11",
        "11 1",
        "3",
        "3.0",
        "\u{e4}",
        "a\u{308}.",
    ];
    let nodes: String = (0..=names.len()).map(|x| format!("{x} 0\n")).collect();
    let edges: String = names.iter().enumerate().map(|(i, name)| format!("{i},{},{name}\n", i + 1)).collect();
    let folder = TestFolder::with(&[("nodes.csv", &nodes), ("edges.csv", &format!("node1,node2,group\n{edges}"))]);
    let network = folder.prepare("file = '.'");
    assert_warns(&network, &[": `3`, `3.0`; `main deck`, `Main Deck`, `main  deck`, `main_deck`"]);
    assert!(network.header.warnings[0].ends_with("`main_deck`; `\u{e4}`, `a\u{308}.`"));
}

#[test]
fn a_table_that_a_folder_passes_over_is_named() {
    let files =
        [("nodes.csv", "0 0\n1 0\n"), ("edges.csv", "0 1\n"), ("edgeProperty.csv", "EA\n1\n"), ("readme.txt", "")];
    let network = TestFolder::with(&files).prepare("file = '.'");
    assert_warns(&network, &["file `edgeProperty.csv`"]);
    assert!(!network.header.warnings[0].contains("readme"));
}
