//! Abaqus input files.

use std::f64::consts::PI;

use super::*;

pub const IMPORT: &str = "file = 'a.inp'\n";
pub const MATERIAL: &str = "*Material, name=Steel\n*Elastic\n200., 0.25\n*Density\n3.,\n";
pub const ONE_BEAM: &str = "*NODE\n1, 0., 0., 0.\n2, 2., 0., 0.\n*ELEMENT, TYPE=B31, ELSET=all\n1, 1, 2\n";

/// Imports the deck that has this `text`.
pub fn read(text: &str) -> Prepared {
    TestFolder::with(&[("a.inp", text)]).into_network(IMPORT)
}

/// Asserts that the deck with this `text` is refused with a message that has all of `words`.
#[track_caller]
pub fn assert_refused(text: &str, words: &[&str]) {
    TestFolder::with(&[("a.inp", text)]).refuses(IMPORT, words);
}

#[test]
fn sections_keep_the_axes_that_abaqus_gives_them() {
    // The area, and the second moments about n1 and n2.
    let sections = [
        ("RECT\n2, 1", [2., 1. / 6., 2. / 3.]),
        ("PIPE\n2, 1", [3. * PI, 15. * PI / 4., 15. * PI / 4.]),
        ("BOX\n4, 6, 1, 1, 1, 1", [16., 736. / 12., 352. / 12.]),
        ("BOX\n4, 6, 1, 2, 1, 2", [20., 848. / 12., 368. / 12.]),
        ("I\n3, 6, 4, 4, 1, 1, 2", [16., 736. / 12., 160. / 12.]),
        ("L\n2, 2, 1, 1", [3., 11. / 12., 11. / 12.]),
    ];
    for (section, constants) in sections {
        let network = read(&format!(
            "{ONE_BEAM}*Beam Section, elset=ALL, material=STEEL, section={section}\n1, 1, 0\n{MATERIAL}"
        ));
        let StoredBeam { stiffness: [ea, .., ei1, ei2], inertia, normal, coupling, .. } = beams(&network)[&1];
        assert_close(&[ea, ei1, ei2], &constants.map(|constant| 200. * constant), 1e-12);
        assert_close(&inertia[..1], &[3. * constants[0]], 1e-12);
        assert_eq!(normal, [0., 1., 0.]);
        let bending_coupling = if section.starts_with('L') { 200. / 3. } else { 0. };
        assert_close(&[coupling[5]], &[bending_coupling], 1e-12);
    }
    let general = read(&format!("{ONE_BEAM}*BEAM GENERAL SECTION, ELSET=all,\n DENSITY=5\n2, 3, 0, 4, 6\n\n10, 7\n"));
    let StoredBeam { stiffness, inertia, normal, .. } = beams(&general)[&1];
    assert_close(&stiffness, &[20., 14., 14., 42., 30., 40.], 1e-12);
    assert_close(&inertia, &[10., 10., 10., 35., 15., 20.], 1e-12);
    assert_eq!(normal, [0., 0., -1.]);
    assert_warns(&general, &[]);
    let with_material = general.folder.prepare(&format!("{IMPORT}{UNIT_MATERIAL}"));
    assert_warns(&with_material, &["[material] is not used"]);
}

#[test]
fn an_instance_is_shifted_and_then_turned_with_its_directions_sets_and_masses() {
    let network = read(&format!(
        "*Heading\n two arms\n*Part, name=Arm\n{ONE_BEAM}*Nset, nset=tip\n2,\n\
         *Beam Section, elset=all, material=Steel, section=RECT\n2, 1\n0, 1, 0\n*End Part\n*Assembly, name=A\n\
         *Instance, name=A-1, part=Arm\n*End Instance\n\
         *Instance, name=A-2, part=Arm\n1, 0, 0\n0, 0, 0, 0, 0, 1, 90\n*End Instance\n\
         *Nset, nset=\"the foot\", instance=A-2, generate\n1, 1, 1\n\
         *Element, type=MASS, elset=lump\n1, A-2.2\n*Mass, elset=lump\n4.5,\n*End Assembly\n{MATERIAL}\
         *Boundary\n\"the foot\", ENCASTRE\nA-1.tip, 2, 3\nA-1.1, 6\n"
    ));
    assert_eq!(pairs(&network), [[1, 2], [11, 12]]);
    assert_eq!(beams(&network)[&11].ends, [[0., 1., 0.], [0., 3., 0.]]);
    assert_eq!(beams(&network)[&11].normal, [-1., 0., 0.]);
    assert_eq!(supports(&network), [(1, 32), (2, 6), (11, 63)]);
    let mass = &network.header.fittings.masses[0];
    assert_eq!(mass.inertia, [4.5, 4.5, 4.5, 0., 0., 0.]);
    assert_eq!(mass.nodes, [12]);
    assert_eq!(network.group("tip").unwrap().nodes.len(), 2);
    assert_eq!(network.group("A-2.tip").unwrap().nodes.len(), 1);
}

#[test]
fn three_nodes_make_two_edges_whose_normals_follow_the_extra_node_or_a_given_n2() {
    let network = read(
        "*Node\n1, 0, 0, 0\n2, 1, 0, 0\n3, 2, 0, 0\n4, 5, 3, 0\n*Element, type=B32H\n7, 1, 2, 3, 4\n*Normal\n7, 3, 0, 1, 0\n",
    );
    let found: Vec<_> = beams(&network).into_iter().map(|(id, beam)| (id, beam.nodes, beam.normal)).collect();
    assert_eq!(found, [(7, [1, 2], [0., 1., 0.]), (8, [2, 3], [0., 0., -1.])]);
}

#[test]
fn includes_parameters_and_generated_rows_are_followed_and_the_rest_is_listed_once() {
    let mesh = "*node\n1,0\n5,<length>\n*ngen\n1,5\n*element,type=b31\n1,1,2\n*elgen,elset=rod\n1,4\n\
                *element,type=C3D4\n9,1,2,\n3,4\n";
    let main = "** a rod\r\n*parameter\r\n half = 2.\r\n length = 2*half\r\n*include, input=sub\\mesh.inp\r\n\
                *step\r\n*cload\r\n5,1,1.\r\n*cload\r\n*boundary\r\n1,1,3,0.1\r\n*end step\r\n*step\r\n*boundary\r\n5,1\r\n";
    let folder = TestFolder::with(&[("a.inp", main), ("sub/mesh.inp", mesh)]);
    let network = folder.prepare(IMPORT);
    assert_eq!(pairs(&network), [[1, 2], [2, 3], [3, 4], [4, 5]]);
    assert_eq!(beams(&network)[&4].ends, [[3., 0., 0.], [4., 0., 0.]]);
    assert_eq!(supports(&network), [(1, 7)]);
    let warnings = network.header.warnings.join("\n");
    assert_has_all(&warnings, &["1 of type C3D4", "held at zero", "after the first step"]);
    assert_eq!(warnings.matches("*CLOAD").count(), 1);

    folder.write("sub/mesh.inp", mesh.replace("1,4", "1,3"));
    assert_ne!(folder.prepare(IMPORT).header.fingerprint, network.header.fingerprint);
}

#[test]
fn elements_are_generated_in_rows_and_layers_and_too_many_are_refused_before_any_is_made() {
    let nodes = String::from_iter([1, 2, 3, 11, 12, 13].map(|id| format!("{id}, {}, {}\n", id % 10, id / 10)));
    let master = format!("*Node\n{nodes}*Element, type=B31\n1, 1, 2\n");
    let network = read(&format!("{master}*Elgen, elset=all\n1, 2, 1, 1, 2, 10, 100\n"));
    let found: Vec<_> = beams(&network).into_iter().map(|(id, beam)| (id, beam.nodes)).collect();
    assert_eq!(found, [(1, [1, 2]), (2, [2, 3]), (101, [11, 12]), (102, [12, 13])]);
    assert_eq!(network.group("all").unwrap().nodes.len(), 6);

    for more in ["*Elgen\n1, 900000000", "*Node\n900000000, 9\n*Ngen\n13, 900000000"] {
        assert_refused(&format!("{master}{more}\n"), &["importing", "--memory"]);
    }
}

#[test]
fn bad_input_is_refused_with_its_file_and_line() {
    let faults = [
        ("2, 2, 9", "line 6: element 2: there is no node 9"),
        ("1, 2, 1", "line 6: duplicate element id 1"),
        ("*Elgen\n1, 3, 1, -1", "line 7: the id -1 is not from 0"),
        ("*Node\n3, 1, x", "line 7: a value is `x`"),
        ("*Boundary\nfoot, 1", "line 7: there is no set of nodes `FOOT`"),
        ("*Release\n1, S3, M1", "line 7: the end is `S3`"),
        ("*Beam Section, elset=all, material=wood, section=CIRC\n1", "line 6: there is no material `WOOD`"),
        ("*Beam Section, elset=all, section=PIPE\n1, 2", "line 6: the dimensions of this PIPE"),
        ("*Include, input=gone.inp", "line 6: cannot include `gone.inp`"),
        ("*Include, input=a.inp", "line 6: cannot include `a.inp`: includes go in a circle"),
    ];
    for (more, words) in faults {
        assert_refused(&format!("{ONE_BEAM}{more}\n"), &[&format!("a.inp: {words}")]);
    }
}
