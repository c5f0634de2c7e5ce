//! Sections, and how a material completes a file.

use std::f64::consts::PI;

use super::*;

/// One edge of length 2 along x, with these further columns.
fn bar(names: &str, values: &str) -> TestFolder {
    TestFolder::with(&[
        ("nodes.csv", "x,y,z\n0,0,0\n2,0,0\n"),
        ("edges.csv", &format!("node1,node2,{names}\n0,1,{values}\n")),
    ])
}

/// The one edge of a [`bar`], imported with these further `settings`.
fn only_beam(folder: &TestFolder, settings: &str) -> StoredBeam {
    let network = folder.prepare(&format!("file = '.'\n{settings}"));
    beams(&network).remove(&0).unwrap()
}

const STEEL: &str = "[material]\nyoungs_modulus = 200e9\npoisson_ratio = 0.3\ndensity = 8000\n";

#[test]
fn a_square_has_the_constants_of_the_deep_beam_benchmark() {
    let beam = only_beam(&bar("", ""), &format!("{STEEL}section = {{ shape = 'rectangle', width1 = 2, width2 = 2 }}"));
    let g = 200e9 / 2.6;
    let kappa = 13. / 15.3;
    assert_close(
        &beam.stiffness,
        &[800e9, kappa * g * 4., kappa * g * 4., g * 0.1406 * 16., 800e9 / 3., 800e9 / 3.],
        2e-4,
    );
    assert_close(&beam.inertia, &[32e3, 32e3, 32e3, 64e3 / 3., 32e3 / 3., 32e3 / 3.], 1e-15);
}

#[test]
fn a_ribbon_is_stiff_about_its_thin_direction() {
    let section = "section = { shape = 'rectangle', width1 = 1, width2 = 12, shear_coefficient = 0.5 }";
    let from_section = only_beam(&bar("", ""), &format!("{STEEL}{section}"));
    assert_eq!(from_section.normal, [0., 0., 1.]);
    let [_, shear, _, _, ei1, ei2] = from_section.stiffness;
    assert_close(&[shear, ei1, ei2], &[6. * 200e9 / 2.6, 144. * 200e9, 200e9], 1e-15);
    let from_columns = only_beam(&bar("width1,width2", "1,12"), STEEL);
    assert_eq!(from_columns.inertia, from_section.inertia);
    assert_eq!(from_columns.stiffness[3..], from_section.stiffness[3..]);
}

#[test]
fn the_file_comes_first_and_the_material_gives_the_rest() {
    let tube = format!("{STEEL}section = {{ shape = 'tube', radius = 2, thickness = 1 }}");
    let beam = only_beam(&bar("EA,mass", "7,10"), &tube);
    assert_close(&[beam.stiffness[0], beam.stiffness[4]], &[7., 200e9 * PI * 15. / 4.], 1e-15);
    assert_close(&beam.inertia, &[5., 5., 5., 12.5, 6.25, 6.25], 1e-15);
    let alone =
        only_beam(&bar("mass,EA,kG1A,kG2A,GJ,EI1,EI2", "10,4,1,1,1,8,2"), "scale_stiffness = [1, 2, 3, 4, 5, 6]");
    assert_eq!(alone.inertia, [5., 5., 5., 12.5, 10., 2.5]);
    assert_eq!(alone.stiffness, [4., 2., 3., 4., 40., 12.]);
}

#[test]
fn what_nobody_gives_can_come_later_and_is_needed_to_run() {
    let folder = bar("EA,fiber_id", "7,-1");
    let bare = folder.prepare_into("bare.zarr", "file = '.'", AMPLE).unwrap();
    let message = bare.header.lacks.require(false).unwrap_err().to_string();
    assert!(message.contains("edges.csv: line 2: edge 0: it has no kG_1A"), "{message}");
    let whole = folder.prepare(&format!("file = 'bare.zarr'\n{UNIT_MATERIAL}normal = [0, 3, 0]"));
    let beam = &beams(&whole)[&0];
    assert_eq!(beam.stiffness, [7., 2., 3., 4., 5., 6.]);
    assert_eq!(beam.inertia, [0.; 6]);
    assert_eq!(beam.normal, [0., 1., 0.]);
    let weighed = bar("mass", "10");
    weighed.prepare_into("bare.zarr", "file = '.'", AMPLE).unwrap();
    let whole = weighed.prepare(&format!("file = 'bare.zarr'\n{STEEL}section = {{ shape = 'circle', radius = 2 }}"));
    assert_eq!(beams(&whole)[&0].inertia, [5., 5., 5., 10., 5., 5.]);
    let lacks = bar("", "").prepare("file = '.'\n[material]\nstiffness = [1, 1, 1, 1, 1, 1]").header.lacks;
    assert!(lacks.require(false).is_ok());
    assert!(lacks.require(true).unwrap_err().to_string().contains("density"));
}

#[test]
fn a_group_has_its_own_material() {
    let folder = TestFolder::with(&[
        ("nodes.csv", "0 0\n1 0\n2 0\n3 0\n"),
        ("edges.csv", "node1,node2,group\n0,1,soft\n1,2,\n2,3,thin|soft\n"),
    ]);
    let base = format!(
        "file = '.'\n{STEEL}section = {{ shape = 'circle', radius = 1 }}\n[material.group.soft]\nyoungs_modulus = 1\n"
    );
    let axial: Vec<f64> = beams(&folder.prepare(&base)).values().map(|beam| beam.stiffness[0]).collect();
    assert_eq!(axial, [PI, 200e9 * PI, PI]);
    folder.refuses(&format!("{base}[material.group.thin]\ndensity = 1"), &["shares edges with `soft`"]);
    folder.refuses(&format!("{base}[material.group.hard]\ndensity = 1"), &["no group `hard`", "soft, thin"]);
}

#[test]
fn subdividing_keeps_a_taper_and_its_mass() {
    let folder = bar("mass,taper,Cm_12", "26,3,0.5");
    let network = folder.prepare(&format!("file = '.'\nsubdivide = 2\n{UNIT_MATERIAL}"));
    let halves: Vec<StoredBeam> = beams(&network).into_values().collect();
    let [first, second] = halves.try_into().unwrap();
    // The size runs from 1 to 3, so the mean area is 13/3 and the mass per length starts at 3.
    assert_close(&[first.inertia[0], first.taper, first.coupling[3]], &[3., 2., 0.5], 1e-15);
    assert_close(
        &[second.inertia[0], second.inertia[5], second.taper, second.coupling[3]],
        &[12., 48., 1.5, 8.],
        1e-15,
    );
    assert_eq!(second.stiffness, [4., 8., 12., 64., 80., 96.]);
    assert_eq!(first.nodes, [0, 2]);
    assert_eq!(second.nodes, [2, 1]);
    let plain = bar("taper,Cn_12", "1,0");
    assert!(!plain.prepare(&format!("file = '.'\n{UNIT_MATERIAL}")).header.has_general);
}

#[test]
fn tensors_must_be_definite() {
    let ones = "file = '.'\n[material]\nstiffness = [1, 1, 1, 1, 1, 1]\ninertia = [1, 1, 1, 0, 1, 1]\n";
    bar("Cn_12,Cn_13,Cn_23", "0.9,0.9,-0.9").refuses(ones, &["line 2: edge 0", "C_n is not positive definite"]);
    bar("Cm_23", "1").refuses(ones, &["C_m is not positive definite"]);
    bar("Cr_12", "1e-9").refuses(ones, &["C_r is not positive semi-definite"]);
    let scaled = format!("scale_stiffness = [4, 1, 1, 1, 1, 1]\n{ones}stiffness_coupling = [0.9, 0.9, 0.9, 0, 0, 0]");
    let folder = bar("Cr_23", "1");
    assert_eq!(beams(&folder.prepare(&scaled))[&0].coupling, [1.8, 1.8, 0.9, 0., 0., 0., 0., 0., 0., 0., 0., 1.]);
}

#[test]
fn bad_materials_are_refused_by_their_key() {
    let folder = bar("", "");
    let faults = [
        ("youngs_modulus = -1", "material.youngs_modulus"),
        ("poisson_ratio = 3", "material.poisson_ratio"),
        ("stiffness = [1, 1, 1, nan, 1, 1]", "material.stiffness"),
        ("section = { shape = 'circle', width1 = 1 }", "takes `radius`"),
        ("section = { shape = 'tube', radius = 1, inner_radius = 2 }", "material.section"),
        ("normal = [1, 0, 0]", "parallel"),
    ];
    for (setting, key) in faults {
        folder.refuses(&format!("file = '.'\n[material]\n{setting}"), &[key]);
    }
}
