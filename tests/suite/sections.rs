//! Sections from the pipeline and from files, and their stresses, on a cantilever of length 2.

use std::f64::consts::PI;

use crate::frames;
use crate::support::{Answer, Model, assert_close, assert_each_close};

/// Young's modulus of [`MATERIAL`].
const MODULUS: f64 = 1e9;
const MATERIAL: &str = "material={youngs_modulus=1e9,poisson_ratio=0.25,density=1000}";
const PIPELINE: &str = "analysis = 'static'\nsupport = [{ nodes = [1] }]\nprobe = [{ name = 'tip', node = 2 }]\n\
    load = [{ kind = 'point', nodes = [2], force = [100, 0, 0], moment = [5, 3, 4] }]";

/// The cantilever, whose one edge has these further `columns` and `values`. Its n1 is z, so y is −n2.
fn cantilever(columns: &str, values: &str) -> Model {
    Model::new(&[[0.; 3], [2., 0., 0.]], &format!("node1,node2{columns}; 1,2{values}"), PIPELINE)
}

/// EA, GJ, EI1 and EI2, as the motion of the tip shows them.
fn stiffness(answer: &Answer) -> [f64; 4] {
    let loads = [("tip.ux", 100.), ("tip.rx", 5.), ("tip.rz", 4.), ("tip.ry", 3.)];
    loads.map(|(motion, load)| 2. * load / answer.probed(motion))
}

/// The axial and the bending stress of edge 1.
fn stresses(answer: &Answer) -> [f64; 2] {
    frames::last::<2>(&answer.folder, "stress", "edge_id")[&1]
}

fn von_mises(answer: &Answer) -> f64 {
    frames::last::<1>(&answer.folder, "von_mises", "edge_id")[&1][0]
}

/// EA, GJ, EI1 and EI2 of a solid circle of [`MATERIAL`].
fn of_circle(radius: f64) -> [f64; 4] {
    let moment = PI / 4. * radius.powi(4);
    [PI * radius * radius, 0.4 * 2. * moment, moment, moment].map(|constant| MODULUS * constant)
}

#[test]
fn each_shape_has_its_textbook_constants_and_stresses() {
    let model = cantilever("", "");
    // The area, J, I1 and I2 of each section.
    let i_section = [0.0038, (0.2e-6 + 0.19e-6) / 3., 20.18e-6 / 12., (8e-4 - 0.09 * 0.18f64.powi(3)) / 12.];
    let box_section =
        [0.0056, 0.02 * 0.0171f64.powi(2) / 0.28, (2e-4 - 0.18 * 512e-6) / 12., (8e-4 - 0.08 * 0.18f64.powi(3)) / 12.];
    let ellipse = [0.005, 1.25e-7 / 0.0125, 1.25e-5 / 4., 5e-5 / 4.].map(|constant| PI * constant);
    let at_corner = |[_, _, first, second]: [f64; 4]| 4. * 0.05 / first + 3. * 0.1 / second;
    // Each shape, with those constants and its greatest bending stress.
    let shapes = [
        ("shape='i',depth=0.2,width=0.1,web=0.01,flange=0.01", i_section, at_corner(i_section)),
        ("shape='box',width1=0.2,width2=0.1,thickness=0.01", box_section, at_corner(box_section)),
        ("shape='ellipse',width1=0.2,width2=0.1", ellipse, (4. * 0.05 / ellipse[2]).hypot(3. * 0.1 / ellipse[3])),
        ("shape='general',area=2,torsion=3,i1=4,i2=5,shear_areas=[1,1],section_moduli=[2,6]", [2., 3., 4., 5.], 2.5),
    ];
    for (section, [area, torsion, first, second], bending) in shapes {
        let answer = model.with(&[MATERIAL, &format!("material.section={{{section}}}")]).silent_but_for_size();
        assert_each_close(&stiffness(&answer), &[area, 0.4 * torsion, first, second].map(|c| MODULUS * c), 1e-8);
        assert_each_close(&stresses(&answer), &[100. / area, bending], 1e-8);
        assert_eq!(answer.summary["largest_stress"]["bending"]["edge"], 1);
    }
    let unknown = model.with(&[MATERIAL, "material.section={shape='general',area=2,torsion=3,i1=4,i2=5}"]);
    let [axial, bending] = stresses(&unknown);
    assert!((axial - 50.).abs() < 1e-6);
    assert!(bending.is_nan());
    let thick_walls = "material.section={shape='box',width1=1,width2=2,thickness=0.5}";
    model.try_with(&[MATERIAL, thick_walls]).expect(2, &["under half"]);
    let no_section = ["material.stiffness=[1,1,1,1,1,1]", "output.fields=['stress']"];
    model.try_with(&no_section).expect(2, &["no edge has a known section"]);
}

#[test]
fn a_file_gives_an_edge_its_own_section_and_moduli() {
    let wrong = "material={youngs_modulus=7,shear_modulus=1,density=1}";
    let [area, torsion, moment, _] = of_circle(0.1).map(|stiffness| stiffness / MODULUS);
    let constants = format!(",{area},{moment},{moment},{},1e9,4e8,1000", torsion / 0.4);
    let files = [
        (",radius", ",0.1", MATERIAL),
        (",Diameter [m]", ",0.2", MATERIAL),
        (",radius,E,nu,density", ",0.1,1e9,0.25,1000", wrong),
        (",A,I1,I2,J,E,G,density", &constants, "material={}"),
    ];
    for (columns, values, material) in files {
        let model = cantilever(columns, values);
        assert_each_close(&stiffness(&model.with(&[material]).silent()), &of_circle(0.1), 1e-8);
        let weight = model.with(&[material, "load=[{kind='body',force=[0,0,-1]}]"]).reaction("fz");
        assert_close(&[weight], &[2000. * area], 1e-8);
    }
    let beside = [MATERIAL, "material.section={shape='tube',radius=1,thickness=0.1}"];
    cantilever(",radius", ",0.1").with(&beside).warns(&["solid circles"]);
    cantilever(",radius,nu", ",0.1,0.7").try_with(&[MATERIAL]).expect(2, &["edges.csv: line 2", "nu must be"]);
    cantilever(",radius", ",0").try_with(&[MATERIAL]).expect(2, &["edges.csv: line 2", "radius must be positive"]);
}

#[test]
fn radii_on_the_nodes_make_a_cone_however_it_is_cut() {
    let model = cantilever("", "");
    model.sandbox.write("net/nodes.csv", "id,x,y,z,radius\n1,0,0,0,0.1\n2,2,0,0,0.08\n");
    // The integrals of 1/r² and 1/r⁴ along it, over those of a cylinder with the first radius.
    let of_area = 1. / 0.8;
    let of_moment = (0.8f64.powi(-3) - 1.) / 0.6;
    let [axial, twist, bending, _] = of_circle(0.1);
    let expected = [axial / of_area, twist / of_moment, bending / of_moment, bending / of_moment];
    for cut in ["network.subdivide=1", "network.subdivide=3"] {
        let answer = model.with(&[MATERIAL, "method.degree=5", cut]).silent();
        assert_each_close(&stiffness(&answer), &expected, 1e-6);
        let largest = [answer.figure("/largest_stress/axial/value"), answer.figure("/largest_stress/bending/value")];
        assert_each_close(&largest, &[100. / (PI * 0.0064), 5. * 4. / (PI * 0.08f64.powi(3))], 1e-4);
    }
    let cropped = ["network.crop=[[-1,-1,-1],[1,1,1]]", "load=[{kind='body',force=[0,0,-1]}]", "probe=[]", MATERIAL];
    assert_close(&[model.with(&cropped).reaction("fz")], &[1000. * PI / 3. * (0.01 + 0.009 + 0.0081)], 1e-8);
    model.sandbox.write("net/nodes.csv", "id,x,y,z,radius\n1,0,0,0,0.1\n2,2,0,0,-1\n");
    model.try_with(&[MATERIAL]).expect(2, &["nodes.csv: line 3", "radius must be positive"]);
}

#[test]
fn the_greatest_bending_stress_is_found_between_the_nodes() {
    let simple = ["support=[{nodes=[1,2]}]", "hinge=[{}]", "load=[{kind='line',force=[0,0,8]}]", MATERIAL];
    let model = cantilever(",width1,width2", ",0.2,0.1");
    assert_close(&stresses(&model.with(&simple))[1..], &[8. * 4. / 8. / (0.1 * 0.04 / 6.)], 1e-8);
}

#[test]
fn von_mises_adds_up_stretching_bending_torsion_and_shear() {
    let model = cantilever("", "");
    let load = "load=[{kind='point',nodes=[2],force=[-100,0,30],moment=[50,0,0]}]";
    // The area, the section modulus about n2, and the torque over its largest shear stress.
    let shapes = [
        ("shape='circle',radius=0.1", [0.01 * PI, 0.25e-3 * PI, 0.5e-3 * PI]),
        ("shape='tube',radius=0.1,inner_radius=0.05", [0.0075 * PI, 0.234_375e-3 * PI, 0.468_75e-3 * PI]),
        ("shape='rectangle',width1=0.2,width2=0.1", [0.02, 0.004 / 6., 0.245_88 * 0.002]),
        ("shape='ellipse',width1=0.2,width2=0.1", [0.005 * PI, 0.125e-3 * PI, 0.125e-3 * PI]),
        ("shape='box',width1=0.2,width2=0.1,thickness=0.01", [0.0056, 2.778_67e-4, 0.02 * 0.19 * 0.09]),
        ("shape='i',depth=0.2,width=0.1,web=0.01,flange=0.01", [0.0038, 2.292_67e-4, 1.3e-5]),
        ("shape='general',area=2,torsion=3,i1=4,i2=5,section_moduli=[2,6],torsion_modulus=7", [2., 6., 7.]),
    ];
    for (section, [area, bending, torsion]) in shapes {
        let answer = model.with(&[MATERIAL, load, &format!("material.section={{{section}}}")]);
        let expected = f64::hypot(100. / area + 60. / bending, 3f64.sqrt() * (50. / torsion + 30. / area));
        let peak = answer.figure("/largest_stress/von_mises/value");
        assert_each_close(&[von_mises(&answer), peak], &[expected; 2], 1e-4);
    }
    let without_torsion = "material.section={shape='general',area=2,torsion=3,i1=4,i2=5,section_moduli=[2,6]}";
    assert!(von_mises(&model.with(&[MATERIAL, without_torsion])).is_nan());
}

#[test]
fn von_mises_is_exported_after_the_older_columns() {
    let settings = [MATERIAL, "network.subdivide=2", "export=[{format='csv'}]"];
    let model = cantilever(",radius", ",0.1");
    let answer = model.with(&settings);
    let table = std::fs::read_to_string(answer.folder.join("export/edges.csv")).unwrap();
    let header = table.lines().next().unwrap();
    assert!(header.ends_with("bending_stress,input_edge_id,input_start,input_end,von_mises"));
    let expected = f64::hypot(100. / (0.01 * PI) + 5. / (0.25e-3 * PI), 3f64.sqrt() * 5. / (0.5e-3 * PI));
    assert_close(&answer.column("export/edges.csv", "von_mises"), &[expected; 2], 1e-8);
}

#[test]
fn a_stress_comes_only_from_the_section_that_gave_the_stiffness() {
    let circle = "material.section={shape='circle',radius=0.1}";
    let [axial, twist, bending, _] = of_circle(0.1);
    let true_stresses = [100. / (0.01 * PI), 5. / (0.25e-3 * PI)];
    let assert_unknown = |model: Model, settings: &[&str]| {
        let answer = model.with(settings).warns(&["the stresses of", "not known"]);
        assert!(stresses(&answer)[1].is_nan(), "{settings:?}");
        assert!(von_mises(&answer).is_nan(), "{settings:?}");
    };
    assert_unknown(cantilever(",EA,EI1,EI2", ",2.1e9,1.75e6,1.75e6"), &[MATERIAL, circle]);
    assert_unknown(cantilever(",radius,EI1", ",0.1,1.75e6"), &[MATERIAL]);
    assert_unknown(cantilever("", ""), &[MATERIAL, circle, "material.stiffness=[1e9,1e9,1e9,1e9,1e9,1e9]"]);
    // This square has the circle's EI, but another area.
    let square = format!(",{},{bending},{bending}", 0.03 * MODULUS);
    assert_unknown(cantilever(",EA,EI1,EI2", &square), &[MATERIAL, circle]);

    let assert_known = |model: &Model, settings: &[&str]| {
        let answer = model.with(settings).silent();
        assert_each_close(&stresses(&answer), &true_stresses, 1e-8);
    };
    let rounded = format!(",{axial:.3e},{bending:.3e},{bending:.3e}");
    assert_known(&cantilever(",EA,EI1,EI2", &rounded), &[MATERIAL, circle]);
    let direct = format!("material.stiffness=[{axial},1e9,1e9,{twist},{bending},{bending}]");
    assert_known(&cantilever("", ""), &[&direct, circle]);

    // The export's widths are those of a square with the circle's inertia.
    let model = cantilever(",radius", ",0.1");
    let network = model.with(&[MATERIAL]).folder.join("network.zarr");
    model.sandbox.ok(&["export", network.to_str().unwrap(), "-o", "tables", "--format", "csv"]);
    assert_known(&model, &["network.file='tables'"]);
}

#[test]
fn a_bar_with_only_an_area_is_told_what_it_lacks() {
    cantilever(",A", ",0.01").try_with(&[MATERIAL, "hinge=[{}]"]).expect(2, &["edges.csv: line 2", "no I1, I2, J"]);
}
