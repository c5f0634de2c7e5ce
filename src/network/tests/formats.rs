//! Files that Gmsh, VTK, h5py and xarray wrote (see `tests/formats/make.py`), and a few written by hand.

use super::*;
use crate::network::describe;

/// The corners of the frame that the files in `tests/formats` hold.
const POINTS: [[f64; 3]; 5] = [[0., 0., 0.], [0., 0., 2.], [1.5, 0., 2.], [1.5, 1., 2.], [1.5, 1., 2.25]];

pub const GEO: &str = "# A bent bar\nSpace_Dim = 3; # two are given\nHyperEdge_Dim = 1;\nN_Points = 3;\nN_HyperNodes = 3;\n\
    N_HyperEdges = 2;\nPOINTS:\n0 0\n-1. 0 \n# 9 9\n-1. 2\nHYPERNODES_OF_HYPEREDGES:\n2 1\n1 0\nTYPES_OF_HYPERFACES:\n1 0\n0 0\n\
    POINTS_OF_HYPEREDGES:\n0 1\n1 2\n";

/// The path of a file in `tests/formats`.
pub fn fixture(name: &str) -> PathBuf {
    PathBuf::from(format!("{}/tests/formats/{name}", env!("CARGO_MANIFEST_DIR")))
}

/// Imports the fixture with this `name`, with the unit material for what it lacks.
fn import(folder: &TestFolder, name: &str) -> Network {
    let settings = format!("file = {:?}\n{UNIT_MATERIAL}", fixture(name));
    folder.prepare_into("out.zarr", &settings, AMPLE).unwrap_or_else(|e| panic!("{name}: {e}"))
}

/// The positions of a group's nodes, sorted by x, then y, then z.
fn places(network: &Network, group: &str) -> Vec<[f64; 3]> {
    let nodes = network.group(group).unwrap().nodes;
    let mut places = network.position.gather(nodes.iter().map(|&node| node as usize)).unwrap();
    places.sort_by(|a, b| a.partial_cmp(b).unwrap());
    places
}

#[test]
fn every_writer_gives_the_same_frame() {
    let folder = TestFolder::with(&[]);
    #[rustfmt::skip]
    let names = [
        "text-2.2.msh", "binary-2.2.msh", "text-4.1.msh", "binary-4.1.msh", "text-4.2.vtk", "binary-5.1.vtk",
        "grid-text-5.1.vtk", "grid-binary-4.2.vtk", "text.vtp", "appended-zlib.vtp", "inline-big-endian.vtp",
        "raw-lz4.vtu", "mask.geo.h5", "resizable.geo.h5", "python.zarr",
    ];
    for name in names {
        let network = import(&folder, name);
        assert_eq!(counts(&network), [5, 4], "{name}");
        assert_eq!(network.header.repairs, [""; 0], "{name}");
        if name.ends_with("4.1.msh") {
            assert_warns(&network, &["view `temperature`"]);
        } else if name.contains(".vt") {
            assert_warns(&network, &["cell array `von Mises`"]);
        } else {
            assert_warns(&network, &[]);
        }
        for (k, beam) in beams(&network).into_values().enumerate() {
            assert_eq!(beam.ends, [POINTS[k], POINTS[k + 1]], "{name}");
            let mass = (k + 1) as f64;
            let expected = if name.contains("2.2") { [1., 2., 1.] } else { [100. * mass, 2., mass / beam.length()] };
            assert_eq!([beam.stiffness[0], beam.stiffness[1], beam.inertia[0]], expected, "{name}");
        }
        if !name.ends_with("h5") {
            assert_eq!(places(&network, "legs"), POINTS[..3], "{name}");
            assert_eq!(places(&network, "foot"), POINTS[..1], "{name}");
            assert_eq!(network.group("legs").unwrap().edges.len(), 2, "{name}");
        }
    }
    let error = import(&folder, "text-2.2.msh").group("arms").unwrap_err().to_string();
    assert!(error.contains("all beams, foot, legs"), "{error}");
}

#[test]
fn a_store_may_be_transposed_packed_and_compressed_with_gzip() {
    let folder = TestFolder::with(&[]);
    let network = import(&folder, "packed.zarr");
    assert_warns(&network, &["array `mass` (it is read only on edges)"]);
    for (k, beam) in beams(&network).into_values().enumerate() {
        assert_eq!(beam.ends, [POINTS[k], POINTS[k + 1]]);
        assert_eq!(beam.stiffness, [1., 2., 3., 100. * (k + 1) as f64, (k + 1) as f64, 6.]);
    }
}

#[test]
fn a_geo_file_names_what_it_leaves_open() {
    let text = GEO.replace("N_Points", "N_Point = 1; N_Points").replace("1 0\n0 0\n", "7 0\n0 63\n");
    let folder = TestFolder::with(&[("bar", &text)]);
    let network = folder.prepare("file = 'bar'");
    assert_eq!(supports(&network), [(0, 63), (2, 63)]);
    assert!(network.header.warnings[0].contains("network.node_types"));
    let network = folder.prepare("file = 'bar'\nnode_types = 'mask'\ndecimal = ','");
    assert_eq!(supports(&network), [(0, 63), (2, 7)]);
    assert_warns(&network, &["key `N_Point` (did you mean `N_Points`?)", "key `decimal`"]);
}

#[test]
fn the_shipped_networks_are_read_without_a_warning() {
    for name in ["footbridge", "tuning-fork", "crossed-ribbons"] {
        let settings = format!("file = {:?}", fixture(&format!("../../datasets/{name}")));
        assert_warns(&TestFolder::with(&[]).prepare(&settings), &[]);
    }
}

#[test]
fn node_types_are_masks_or_box_faces() {
    let folder = TestFolder::with(&[]);
    assert_eq!(supports(&import(&folder, "mask.geo.h5")), [(0, 63), (4, 7)]);
    let faces = import(&folder, "faces.geo.h5");
    assert_eq!(supports(&faces), [(0, 63), (4, 63)]);
    assert_eq!(places(&faces, "zmax"), [POINTS[4]]);
    let doubtful = format!("file = {:?}\n", fixture("doubtful.geo.h5"));
    folder.refuses(&doubtful, &["network.node_types"]);
    let as_masks = folder.prepare(&format!("{doubtful}node_types = 'mask'"));
    assert_eq!(supports(&as_masks), [(0, 1)]);
    let as_faces = folder.prepare(&format!("{doubtful}node_types = 'faces'"));
    assert_eq!(supports(&as_faces), [(0, 63)]);
}

#[test]
fn a_geo_file_gives_hypernodes_supports_and_properties() {
    let properties = "HYPEREDGE_PROPERTIES: 12\n7 2 3 4 5 6 0 0 1 0 1 0\n8.0D0 2 3 4 5 6 0 0 1 1 0 0\n";
    let folder = TestFolder::with(&[("bar", &format!("{GEO}{properties}").replace('\n', "\r\n"))]);
    let network = folder.prepare("file = 'bar'");
    let second = &beams(&network)[&1];
    assert_eq!(second.nodes, [1, 0]);
    assert_eq!(second.ends, [[-1., 0., 0.], [-1., 2., 0.]]);
    assert_eq!(second.stiffness[0], 8.);
    assert_eq!(supports(&network), [(2, 63)]);
    let faults: [(&str, &str, &[&str]); 5] = [
        ("Space_Dim = 3", "Space_Dim = 5", &["line 2", "at most 3 dimensions"]),
        ("N_Points = 3", "N_Points = 99999999999", &["line 4", "limit"]),
        ("N_HyperEdges = 2", "N_HyperEdges = 999999999", &["memory"]),
        ("0 1\n1 2\n", "0 1\n", &["line 19", "ends after 1 of its 2 rows"]),
        ("2 1\n", "3 1\n", &["line 13", "edge 0"]),
    ];
    for (good, bad, words) in faults {
        folder.write("bar", GEO.replace(good, bad));
        folder.refuses("file = 'bar'", words);
    }
}

#[test]
fn a_polyline_shares_its_mass_by_length() {
    let legacy = "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 3 float\n0 0 0 1 0 0 1 3 0\nLINES 1 4\n3 0 1 2\n\
        POLYGONS 1 4\n3 0 1 2\nCELL_DATA 2\nSCALARS mass double\nLOOKUP_TABLE default\n8 0\nVECTORS n1 float\n0 0 -1 0 0 0\n";
    let xml = "\r\n<VTKFile type='PolyData'><PolyData><Piece NumberOfLines='1' NumberOfPoints='3'>\r\n\
        <Points><DataArray>0\t0\t0\t1\t0\t0\t1\t3\t0</DataArray></Points><Lines><DataArray Name='connectivity'>0\t1\t2</DataArray>\
        <DataArray Name='offsets'>3</DataArray></Lines><CellData><DataArray Name='MASS'>8</DataArray>\
        <DataArray Name='n1' NumberOfComponents='3'>0 0 -1</DataArray></CellData></Piece></PolyData></VTKFile>";
    let with_cr = legacy.replace('\n', "\r");
    let with_crlf = legacy.replace('\n', "\r\n");
    for (text, warnings) in [(legacy, 1), (&with_cr, 1), (&with_crlf, 1), (xml, 0)] {
        let folder = TestFolder::with(&[("line", text)]);
        let network = folder.prepare(&format!("file = 'line'\n{UNIT_MATERIAL}"));
        let found: Vec<_> = beams(&network).into_values().map(|b| (b.length(), b.inertia[0], b.normal[2])).collect();
        assert_eq!(found, [(1., 2., -1.), (3., 2., -1.)]);
        assert_eq!(network.header.warnings.len(), warnings);
    }
}

#[test]
fn a_curved_gmsh_line_passes_through_its_middle_node() {
    let text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n10 0 0 0\n30 2 0 0\n20 1 1 0\n$EndNodes\n\
        $Elements\n1\n5 8 2 7 1 10 30 20\n$EndElements\n";
    let folder = TestFolder::with(&[("arc", text)]);
    let network = folder.prepare("file = 'arc'");
    let found: Vec<_> = beams(&network).into_iter().map(|(id, beam)| (id, beam.nodes)).collect();
    assert_eq!(found, [(5, [10, 20]), (6, [20, 30])]);
    assert_eq!(network.group("7").unwrap().edges, [0, 1]);
    folder.write("arc", text.replace("30 20\n", "30 21\n"));
    folder.refuses("file = 'arc'", &["line 12", "element 5", "no node 21"]);
    folder.write("arc", &text[..text.find("20 1 1").unwrap()]);
    folder.refuses("file = 'arc'", &["line 7", "truncated"]);
    folder.write("arc", text.replace("$Nodes\n3", "$Nodes\n3000000000"));
    folder.refuses("file = 'arc'", &["memory"]);
}

#[test]
fn a_description_has_the_ranges_and_speeds() {
    let full = serde_json::json!(describe(&fixture("mask.geo.h5"), AMPLE).unwrap());
    assert_eq!(full["nodes"], 5);
    assert_eq!(full["edges"], 4);
    assert_eq!(full["parts"], 1);
    assert_eq!(full["supported_nodes"], 2);
    // Each beam has EA = 100 mass, so its speed is 10 √length.
    let crossing = [2f64, 1.5, 1., 0.25].iter().map(|length| length.sqrt() / 40.).sum();
    let found =
        [&full["length"]["min"], &full["mass"], &full["wave_speeds"]["axial"]["min"], &full["suggested_time_step"]];
    assert_close(&found.map(|value| value.as_f64().unwrap()), &[0.25, 10., 5., crossing], 1e-14);
    let bare = describe(&fixture("text-2.2.msh"), AMPLE).unwrap().to_string();
    assert_has_all(&bare, &["1.5 x 1 x 2.25", "legs: 2 edges", "stiffness and mass"]);
}
