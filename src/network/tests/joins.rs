//! Joining beams where they cross or touch.

use std::f64::consts::PI;

use super::*;
use crate::geometry::Vec3;
use crate::network::mean_area;

const MATERIAL: &str = "[material]\nyoungs_modulus = 1\npoisson_ratio = 0\ndensity = 1\n";

/// Tables in which each beam has two nodes of its own, numbered from 1.
///
/// Each of the `beams` is given by its ends, and by its cells under the further `headings`.
fn folder(headings: &str, beams: &[([Vec3; 2], &str)]) -> TestFolder {
    let mut nodes = "id,x,y,z\n".to_owned();
    let mut edges = format!("id,node1,node2,{headings}\n");
    for (id, (ends, columns)) in (1..).zip(beams) {
        for (node, [x, y, z]) in (2 * id - 1..).zip(ends) {
            nodes += &format!("{node},{x:e},{y:e},{z:e}\n");
        }
        edges += &format!("{id},{},{},{columns}\n", 2 * id - 1, 2 * id);
    }
    TestFolder::with(&[("nodes.csv", &nodes), ("edges.csv", &edges)])
}

/// The network with this `value` for `network.join_beams`.
fn joined(folder: &TestFolder, value: &str) -> Network {
    folder.prepare(&format!("file = '.'\njoin_beams = {value}\n{MATERIAL}"))
}

fn mass(network: &Network) -> f64 {
    let of_beam = |beam: &StoredBeam| beam.inertia[0] * beam.length() * mean_area(beam.taper);
    beams(network).values().map(of_beam).sum()
}

#[test]
fn beams_that_cross_or_end_on_another_get_one_node_and_keep_their_cones_groups_and_lineage() {
    let beams_in = [
        ([[0., 0., 0.], [8., 0., 0.]], "0.2,0.5,long"),
        ([[2., -1., 0.], [2., 3., 0.]], "0.1,1,"),
        ([[1., 1., 1.], [3., -1., -1.]], "0.1,1,"),
        ([[6., 0., 0.], [6., 0., 5.]], "0.1,1,"),
    ];
    let folder = folder("radius,taper,group", &beams_in);
    let apart = mass(&joined(&folder, "false"));
    let network = joined(&folder, "true");
    assert_eq!(counts(&network), [9, 8]);
    assert_eq!(network.header.parts, 1);
    assert_eq!(network.header.repairs, ["joined beams that cross or touch at 2 places"]);
    assert_close(&[mass(&network)], &[apart], 1e-13);
    assert_eq!(network.group("long").unwrap().edges.len(), 3);
    let last = &beams(&network)[&6];
    assert_eq!(last.nodes, [7, 2]);
    assert_close(&[last.stiffness[0], last.taper], &[PI * 0.125 * 0.125, 0.8], 1e-13);
    let wholes = network.wholes(0).unwrap();
    let pieces_of_first = wholes.iter().filter(|whole| whole.id == 1 && whole.node_ids == [1, 2]);
    assert_eq!(pieces_of_first.count(), 3);
}

#[test]
fn beams_that_only_touch_stay_straight_and_get_a_link_without_mass_in_any_units() {
    for unit in [1e-6, 1., 1e6] {
        let at = |x: f64, y: f64, z: f64| [x, y, z].map(|coordinate| coordinate * unit);
        let thick = format!("{:e}", 0.3 * unit);
        let thin = format!("{:e}", 0.1 * unit);
        let pile = [
            ([at(-5., 0., 0.), at(5., 0., 0.)], thick.as_str()),
            ([at(0., -5., 0.4), at(0., 5., 0.4)], &thin),
            ([at(3., -5., 0.41), at(3., 5., 0.41)], &thin),
        ];
        let folder = folder("radius", &pile);
        let network = joined(&folder, "true");
        assert_eq!(counts(&network), [8, 6]);
        assert_eq!(network.header.parts, 2);
        let link = &beams(&network)[&6];
        assert_close(&[link.length(), link.stiffness[0]], &[0.4 * unit, PI * 0.01 * unit * unit], 1e-12);
        assert_eq!(link.inertia, [0.; 6]);
        assert_eq!(network.group("links between beams").unwrap().edges.len(), 1);
        let again = folder.prepare_into("again.zarr", "file = 'out.zarr'\njoin_beams = true", AMPLE).unwrap();
        assert_eq!(counts(&again), [8, 6]);
        assert_eq!(counts(&folder.prepare("file = '.'\njoin_beams = true")), [8, 6]);
        let reach = format!("{:e}", 0.42 * unit);
        assert_eq!(joined(&folder, &reach).header.parts, 1);
    }
}

#[test]
fn finely_cut_thick_beams_are_joined_once_and_not_to_themselves() {
    let shallow = [([[-5., 0., 0.], [5., 0., 0.]], "0.5"), ([[-5.03, -0.5, 0.3], [4.97, 0.5, 0.3]], "0.5")];
    let folder = folder("radius", &shallow);
    folder.prepare_into("fine.zarr", &format!("file = '.'\nsubdivide = 101\n{MATERIAL}"), AMPLE).unwrap();
    let network = folder.prepare("file = 'fine.zarr'\njoin_beams = true");
    assert_eq!(network.header.parts, 1);
    assert_eq!(network.group("links between beams").unwrap().edges.len(), 1);
}

#[test]
fn a_joint_that_rounding_has_put_beside_a_beam_is_joined_to_it_once() {
    for offset in [1e-8, 1e-6, 1e-5, 1e-4, 1e-3] {
        let hub = [1. + offset, 2. - 0.7 * offset, 3. + 0.3 * offset];
        let tips = [[5., 1., 2.], [-3., 4., 3.], [2., -2., 4.], [0., 6., 1.], [3., 3., -1.]];
        let mut star = vec![([[0., 0., 0.], [2., 4., 6.]], "0.1")];
        star.extend(tips.map(|tip| ([hub, tip], "0.1")));
        let network =
            folder("radius", &star).into_network(&format!("file = '.'\nmerge = 0\njoin_beams = true\n{MATERIAL}"));
        assert_eq!(counts(&network), [8, 7], "{offset}");
        assert_eq!(network.header.parts, 1, "{offset}");
    }
}

#[test]
fn cones_from_the_radii_of_nodes_keep_their_shapes() {
    let nodes = "id,x,y,radius\n1,-1,0,0.2\n2,1,0,0.1\n3,0,-1,0.01\n4,0,1,0.03\n";
    let folder = TestFolder::with(&[("nodes.csv", nodes), ("edges.csv", "node1,node2\n1,2\n3,4\n")]);
    let apart = mass(&joined(&folder, "false"));
    let network = joined(&folder, "true");
    assert_eq!(counts(&network), [5, 4]);
    assert_close(&[mass(&network)], &[apart], 1e-13);
    assert_warns(&network, &[]);
}

#[test]
fn random_sticks_without_a_section_get_a_node_at_each_crossing() {
    let random = |seed: usize| (seed as f64 * 12.9898).sin().mul_add(43758.5453, 50000.).fract();
    let stick = |i: usize| {
        let from = [random(4 * i + 1), random(4 * i + 2), 0.];
        let to = [from[0] + 0.3 * random(4 * i + 3) - 0.15, from[1] + 0.3 * random(4 * i + 4) - 0.15, 0.];
        [from, to]
    };
    let sticks: Vec<_> = (0..300).map(|i| (stick(i), "a")).collect();
    let mut crossings = 0;
    for i in 0..300 {
        for j in 0..i {
            if cross_in_plane(stick(i), stick(j), 0.) {
                crossings += 1;
            }
        }
    }
    let network = folder("group", &sticks).into_network("file = '.'\njoin_beams = true");
    assert_eq!(counts(&network), [600 + crossings, 300 + 2 * crossings]);
    assert!(network.header.warnings[0].contains("without a section"));
}

#[test]
fn crossings_on_the_faces_of_a_periodic_cell_are_tied() {
    let cross = |x: f64| [([[x, 0., 0.], [x, 1., 1.]], "0.01"), ([[x, 1., 0.], [x, 0., 1.]], "0.01")];
    let network = folder("radius", &[cross(0.), cross(1.)].concat())
        .into_network(&format!("file = '.'\njoin_beams = true\nperiodic = ['x']\n{MATERIAL}"));
    assert_eq!(network.sizes().edges, 4);
}
