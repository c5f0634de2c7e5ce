//! The corners of Gmsh's and VTK's formats.

use super::*;

/// A mesh of version 2.2 with three nodes in a row, and these elements and further sections.
fn gmsh(elements: &[&str], rest: &str) -> TestFolder {
    let rows: String = elements.iter().zip(1..).map(|(element, tag)| format!("{tag} {element}\n")).collect();
    let nodes = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 2 0 0\n$EndNodes\n";
    TestFolder::with(&[("mesh", &format!("{nodes}$Elements\n{}\n{rows}$EndElements\n{rest}", elements.len()))])
}

/// A legacy VTK file with three nodes in a row, in which `rest` follows the points.
fn legacy(rest: &str) -> TestFolder {
    let start = "# vtk DataFile Version 5.1\nbeam\nASCII\nDATASET POLYDATA\nPOINTS 3 float\n0 0 0 1 0 0 2 0 0\n";
    TestFolder::with(&[("mesh", &format!("{start}{rest}"))])
}

const LINES: &str = "LINES 3 4\nOFFSETS vtktypeint64\n0 2 4\nCONNECTIVITY vtktypeint64\n0 1 1 2\n";
const MESH: &str = "file = 'mesh'";

#[test]
fn physical_groups_with_one_number_in_two_dimensions_stay_apart() {
    let grid = "# vtk DataFile Version 2.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 3 float\n0 0 0 1 0 0 2 0 0\n\
        CELLS 3 8\n1 0 2 0 1 2 1 2\nCELL_TYPES 3\n1 3 3\nCELL_DATA 3\nSCALARS CellEntityIds int 1\n1 1 2\n";
    let of_gmsh = gmsh(&["15 2 1 1 1", "1 2 1 1 1 2", "1 2 2 2 2 3"], "");
    let of_vtk = TestFolder::with(&[("mesh", grid)]);
    for folder in [of_gmsh, of_vtk] {
        let network = folder.prepare(MESH);
        let nodes = |name| network.group(name).unwrap().nodes;
        assert_eq!(nodes("point 1"), [0]);
        assert_eq!(nodes("curve 1"), [0, 1]);
        assert_eq!(nodes("2"), [1, 2]);
        assert!(network.group("1").unwrap_err().to_string().contains("could mean `point 1` or `curve 1`"));
        assert_eq!(network.edge_group("1").unwrap().edges, [0]);
        let material = "[material]\nstiffness = [1, 1, 1, 1, 1, 1]\ngroup.1.stiffness = [2, 2, 2, 2, 2, 2]";
        let with_material = folder.prepare(&format!("{MESH}\n{material}"));
        let stiffness = with_material.stiffness.gather::<6>(0..2).unwrap();
        assert_eq!(stiffness, [[2.; 6], [1.; 6]]);
    }
}

#[test]
fn a_line_in_two_physical_groups_is_one_beam_in_both() {
    let first = "1 2 5 1 1 2";
    let second = "1 2 5 1 2 3";
    let first_back = "1 2 6 1 2 1";
    let second_back = "1 2 6 1 3 2";
    for elements in [[first, first_back, second, second_back], [first, second, second_back, first_back]] {
        let network = gmsh(&elements, "").into_network(MESH);
        assert_warns(&network, &[]);
        assert_eq!(pairs(&network), [[1, 2], [2, 3]]);
        assert_eq!(["5", "6"].map(|name| network.group(name).unwrap().edges), [[0, 1]; 2]);
    }
    // Lines of two curves are two beams.
    let two_curves = gmsh(&[first, second, "1 2 6 2 1 2"], "").into_network(MESH);
    assert_eq!(counts(&two_curves), [3, 3]);
}

#[test]
fn a_mesh_without_lines_is_refused_with_the_cure() {
    gmsh(&["15 2 1 1 1", "15 2 2 2 3"], "").refuses(MESH, &["no line elements", "physical curve", "Mesh.SaveAll"]);
}

#[test]
fn sections_and_views_of_gmsh_that_are_not_used_are_named() {
    let view = |section: &str, step: u8, rows: &str| {
        format!("${section}\n1\n\"EA\"\n1\n0.0\n3\n{step}\n1\n{}\n{rows}$End{section}\n", rows.lines().count())
    };
    let lines = ["1 4 0 1 1 2 1 2", "1 2 0 1 2 3"];
    let on_element_nodes = view("ElementNodeData", 0, "1 2 5 5\n");
    let with_stray_row = view("ElementData", 0, "1 5\n9 5\n");
    let rest = format!("$Periodic\n0\n$EndPeriodic\n{on_element_nodes}{with_stray_row}");
    let words = ["section `$Periodic`", "tag `partition`", "$ElementNodeData", "1 of its 2 rows"];
    assert_warns(&gmsh(&lines, &rest).into_network(MESH), &words);
    let steps = view("ElementData", 0, "1 5\n") + &view("ElementData", 1, "1 6\n");
    gmsh(&lines, &steps).refuses(MESH, &["element 1", "both 5 and 6", "time step"]);
}

#[test]
fn colour_scalars_are_bytes() {
    let data = "CELL_DATA 2\nCOLOR_SCALARS group:outer 1\n0 0.00392157\n\
        POINT_DATA 3\nCOLOR_SCALARS support_mask 1\n0.247059 0 0\n";
    let network = legacy(&format!("{LINES}{data}")).into_network(MESH);
    assert_eq!(supports(&network), [(0, 63)]);
    assert_eq!(network.group("outer").unwrap().edges, [1]);
}

#[test]
fn metadata_may_follow_any_array_and_hold_empty_lines() {
    let keys =
        "METADATA\nINFORMATION 2\nNAME A LOCATION B\nDATA 2\n\nb\nNAME UNITS_LABEL LOCATION vtkDataArray\nDATA m\n\n";
    let lines = LINES.replace("CONNECTIVITY", &format!("{keys}CONNECTIVITY"));
    let data = "CELL_DATA 2\nFIELD data 2\nn1 3 2 double\n0 1 0 0 1 0\n\
        METADATA\nCOMPONENT_NAMES\n\n\nup\n\nEA 1 2 double\n8 9\n";
    let network = legacy(&format!("{lines}{data}")).into_network(MESH);
    let beam = &beams(&network)[&1];
    assert_eq!(beam.normal, [0., 1., 0.]);
    assert_eq!(beam.stiffness[0], 9.);
}

#[test]
fn binary_strings_are_passed_or_name_groups() {
    let doubles = |values: &[f64]| values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<u8>>();
    let parts: [&[u8]; 9] = [
        b"# vtk DataFile Version 4.2\n\nBINARY\nDATASET POLYDATA\nPOINTS 2 double\n",
        &doubles(&[0., 0., 0., 1., 0., 0.]),
        b"\nLINES 1 3\n\0\0\0\x02\0\0\0\0\0\0\0\x01",
        b"\nCELL_DATA 1\nFIELD data 3\nlabel 2 1 string\n\xc0\x80\x40",
        &[b'\n'; 64],
        b"\ngroup 1 1 string\n\xc8deck|top",
        b"\nEA 1 1 double\n",
        &doubles(&[9.]),
        b"\n",
    ];
    let folder = TestFolder::with(&[]);
    folder.write("mesh", parts.concat());
    let network = folder.prepare(MESH);
    assert_warns(&network, &["cell array `label`"]);
    assert_eq!(beams(&network)[&0].stiffness[0], 9.);
    assert_eq!(network.group("top").unwrap().edges, [0]);
}

#[test]
fn pieces_share_their_seams_and_drop_their_ghosts() {
    let piece = |points: &str, ghosts: &str| {
        format!(
            "<Piece NumberOfPoints='3' NumberOfLines='2'><Points><DataArray>{points}</DataArray></Points><Lines>\
             <DataArray Name='connectivity'>0 1 <!-- > --> 1 2</DataArray>\
             <DataArray Name='offsets'><![CDATA[2 4]]></DataArray>\
             </Lines><CellData><DataArray Name='vtkGhostType'>{ghosts}</DataArray></CellData></Piece>"
        )
    };
    let pieces = piece("0 0 0 1 0 0 2 0 0", "0 1") + &piece("1 0 0 2 0 0 3 0 0", "0 0");
    let xml = format!("<VTKFile><PolyData>{pieces}</PolyData></VTKFile>");
    let network = TestFolder::with(&[("mesh", &xml)]).into_network(MESH);
    assert_warns(&network, &["left out 1 lines that are marked as ghosts"]);
    assert_eq!(pairs(&network), [[0, 1], [1, 2], [2, 5]]);
    assert_eq!(network.header.parts, 1);
    assert_eq!(network.find_nodes(&[3, 4]).unwrap(), network.find_nodes(&[1, 2]).unwrap());
}

#[test]
fn cells_that_are_lost_get_a_word() {
    let vertex = "VERTICES 2 1\nOFFSETS int\n0 1\nCONNECTIVITY int\n2\n";
    let folder = legacy(&format!("{vertex}{LINES}CELL_DATA 3\nSCALARS mass float\n25 1 1\n"));
    assert_warns(&folder.prepare(MESH), &["left out 1 masses on vertex cells"]);
    legacy(&LINES.repeat(2)).refuses(MESH, &["line 12", "LINES comes a second time"]);
    legacy(&LINES.replace("0 2 4", "0 2 3")).refuses(MESH, &["offsets must run from 0 to 4"]);
}
