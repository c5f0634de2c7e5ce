//! Free strains, on their way from a file to the store and out again.

use super::*;
use crate::network::{describe, forecast};

const CORNER: &str = "id,x,y\n1,0,0\n2,2,0\n3,2,2\n";
const STRAINED: &str = "id,node1,node2,free_curvature2,Free Strain\n1,1,2,-3,0.5\n2,2,3,4,\n";
/// The free strains of the two edges in [`STRAINED`].
const EXPECTED: [[f64; 4]; 2] = [[0.5, 0., 0., -3.], [0., 0., 0., 4.]];
const GIVEN: [bool; 4] = [true, false, false, true];

fn tables(nodes: &str, edges: &str) -> TestFolder {
    TestFolder::with(&[("in/nodes.csv", nodes), ("in/edges.csv", edges)])
}

/// The free strains of the edges, in the order of their ids.
fn free_strains(network: &Network) -> Vec<[f64; 4]> {
    let mut by_id = BTreeMap::new();
    for chunk in 0..network.sizes().chunks() {
        let sections = network.sections(chunk).unwrap();
        for (edge, &id) in network.edge_id.read(chunk).unwrap().iter().enumerate() {
            by_id.insert(id, sections.free_strains(edge));
        }
    }
    by_id.into_values().collect()
}

#[test]
fn they_survive_cuts_crops_and_another_import() {
    let folder = tables(CORNER, STRAINED);
    let first = folder.prepare("file = 'in'");
    assert_warns(&first, &[]);
    assert_eq!(free_strains(&first), EXPECTED);
    assert_eq!(first.header.free_strains, GIVEN);
    assert_has_all(&describe(&first.path, AMPLE).unwrap().to_string(), &["free_strain, free_curvature2"]);
    for source in ["in", "out.zarr"] {
        let keys = "merge = 1e-9\ncrop = [[1, -1, -1], [3, 1, 1]]\nsubdivide = 9\nchunk_size = 8";
        let cut =
            folder.prepare_into("cut.zarr", &format!("file = '{source}'\n{keys}\n{UNIT_MATERIAL}"), AMPLE).unwrap();
        assert_eq!(cut.header.free_strains, GIVEN);
        assert_eq!(cut.sizes().edges, 18);
        for (beam, found) in beams(&cut).values().zip(free_strains(&cut)) {
            let is_along_y = beam.ends[1][1] > 0.;
            assert_eq!(found, EXPECTED[usize::from(is_along_y)]);
        }
    }
    let shared = folder.prepare_into("shared.zarr", "file = 'out.zarr'", AMPLE).unwrap();
    assert_eq!(free_strains(&shared), EXPECTED);
}

#[test]
fn they_come_back_from_exports_and_from_a_store_that_was_edited() {
    let folder = tables(CORNER, STRAINED);
    let network = folder.prepare(&format!("file = 'in'\n{UNIT_MATERIAL}"));
    network.export_csv(&folder.path("tables")).unwrap();
    network.export_vtk(&folder.path("a.vtp")).unwrap();
    network.export_vtk(&folder.path("a.vtk")).unwrap();
    for name in ["tables", "a.vtp", "a.vtk"] {
        let back = folder.prepare_into("back.zarr", &format!("file = '{name}'"), AMPLE).unwrap();
        assert_warns(&back, &[]);
        assert_eq!(free_strains(&back), EXPECTED, "{name}");
        assert_eq!(back.header.free_strains, GIVEN, "{name}");
    }
    let array = MappedArray::open(&folder.path("out.zarr/free_strains")).unwrap();
    array.write(0, &[-7.; 8]).unwrap();
    let edited = folder.prepare_into("back.zarr", "file = 'out.zarr'", AMPLE).unwrap();
    assert_warns(&edited, &[]);
    assert_eq!(free_strains(&edited), [[-7.; 4]; 2]);
    assert_ne!(edited.header.digest, network.header.digest);
}

#[test]
fn an_element_that_a_view_leaves_out_has_none() {
    let mesh = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 2 0 0\n$EndNodes\n\
                $Elements\n2\n1 1 0 1 2\n2 1 0 2 3\n$EndElements\n\
                $ElementData\n1\n\"free_twist\"\n1\n0\n3\n0\n1\n1\n2 -0.25\n$EndElementData\n";
    let network = TestFolder::with(&[("a.msh", mesh)]).into_network("file = 'a.msh'");
    assert_eq!(free_strains(&network), [[0.; 4], [0., -0.25, 0., 0.]]);
}

#[test]
fn only_a_network_that_has_them_stores_them_and_their_damage_is_found() {
    let plain = tables(CORNER, "id,node1,node2\n1,1,2\n2,2,3\n").into_network("file = 'in'");
    assert_eq!(free_strains(&plain), [[0.; 4]; 2]);
    assert!(!plain.path.join("free_strains").exists());
    assert!(serde_json::json!(plain.header).get("free_strains").is_none());

    let strained = tables(CORNER, STRAINED).into_network("file = 'in'");
    let other = tables(CORNER, &STRAINED.replace("0.5", "0.6")).into_network("file = 'in'");
    assert_ne!(strained.header.digest, other.header.digest);
    let disk =
        |of: &Prepared| forecast(&settings("file = 'in'").network, None, of.folder.0.path(), AMPLE).unwrap().disk;
    assert_eq!(disk(&strained) - disk(&plain), 2 * 4 * 8);
    std::fs::remove_file(strained.path.join("free_strains/c.0.0")).unwrap();
    assert_eq!(strained.verify().len(), 1);
}

#[test]
fn one_that_is_not_finite_is_refused() {
    for value in ["nan", "-inf"] {
        let folder = tables(CORNER, &STRAINED.replace("0.5", value));
        folder.refuses("file = 'in'", &["line 2: edge 1", "free_strain is NaN or infinite"]);
    }
}

#[test]
fn links_and_stubs_have_none() {
    let crossing = "id,x,y,z\n1,-1,0,0\n2,1,0,0\n3,0,-1,0.1\n4,0,1,0.1\n";
    let edges = "node1,node2,radius,free_twist\n1,2,0.01,2\n3,4,0.01,2\n";
    let material = "[material]\nyoungs_modulus = 1\npoisson_ratio = 0";
    let joined = tables(crossing, edges).into_network(&format!("file = 'in'\njoin_beams = 0.2\n{material}"));
    let twists: Vec<f64> = free_strains(&joined).iter().map(|strains| strains[1]).collect();
    assert_eq!(twists, [2., 2., 2., 2., 0.]);
    assert_eq!(joined.header.free_strains, [false, true, false, false]);

    let with_lump = tables("id,x,y\n1,0,0\n2,1,0\n3,1,0\n", "node1,node2,mass,free_strain\n1,2,1,0.1\n2,3,1,0.2\n");
    assert_eq!(free_strains(&with_lump.prepare("file = 'in'")), [[0.1, 0., 0., 0.], [0.; 4]]);
}

#[test]
fn a_curvature_follows_a_second_normal_that_is_reversed() {
    // Along x, and with n1 along z, the right-handed n2 is along -y.
    let edges = "node1,node2,n_11,n_12,n_13,n_21,n_22,n_23,free_curvature1,free_curvature2\n1,2,0,0,1,0,1,0,2,3\n";
    let network = tables(CORNER, edges).into_network("file = 'in'\nsubdivide = 2");
    assert_eq!(free_strains(&network), [[0., 0., 2., -3.]; 2]);
}

#[test]
fn a_periodic_copy_is_compared_in_space() {
    let with_copy = |copy: &str| {
        let header = "node1,node2,n_11,n_12,n_13,free_strain,free_twist,free_curvature1,free_curvature2";
        let edges = format!("{header}\n1,2,0,0,1,1,2,3,4\n{copy}\n");
        tables("id,x,y\n1,0,0\n2,1,0\n3,0,1\n4,1,1\n", &edges).into_network("file = 'in'\nperiodic = ['y']")
    };
    // The first edge curls towards (0, 3, 4), and so do these: one alike, one backwards, and one with n1 along y.
    for copy in ["3,4,0,0,1,1,2,3,4", "4,3,0,0,1,1,2,-3,4", "3,4,0,1,0,1,2,-4,3"] {
        let network = with_copy(copy);
        assert_warns(&network, &[]);
        assert_eq!(free_strains(&network), [[1., 2., 3., 4.]]);
    }
    for copy in ["3,4,0,0,1,0,2,3,4", "4,3,0,0,1,1,-2,-3,4", "4,3,0,0,1,1,2,3,4"] {
        assert_warns(&with_copy(copy), &["the free strains of 1 edge", "differ"]);
    }
}
