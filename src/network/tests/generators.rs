//! The networks that beamwave generates.

use super::*;
use crate::network::forecast;

#[test]
fn the_paper_sheet_has_the_statistics_of_its_definition() {
    let folder = TestFolder::with(&[]);
    let network = folder.prepare("generate = { kind = 'paper', size = 2000, seed = 1 }");
    assert_close(&counts(&network).map(|count| count as f64), &[106e3, 153e3], 0.04);
    assert_eq!(network.header.parts, 1);
    assert_eq!(network.header.repairs, [""; 0]);
    let (bonds, fibres): (Vec<StoredBeam>, Vec<StoredBeam>) =
        beams(&network).into_values().partition(|beam| beam.inertia == [0.; 6]);
    assert_close(&[fibres.len() as f64 / bonds.len() as f64], &[2.], 0.05);
    let fibre_length: f64 = fibres.iter().map(StoredBeam::length).sum();
    assert_close(&[fibre_length / 4e6], &[0.6], 0.04);
    for bond in &bonds {
        assert!((0.0099..3.901).contains(&bond.length()));
        assert!(bond.normal[0] > 0.999);
    }
    let median_ea = |beams: &[StoredBeam]| {
        let mut values: Vec<f64> = beams.iter().map(|beam| beam.stiffness[0]).collect();
        values.sort_by(f64::total_cmp);
        values[values.len() / 2]
    };
    assert_close(&[median_ea(&fibres)], &[4e4 * 1.5 * 21.], 0.04);
    assert_close(&[median_ea(&bonds)], &[400. * 225. / 1f64.exp()], 0.04);
    let [ea, shear, _, torsion, ei1, ei2] = fibres[0].stiffness;
    let [mass, _, _, _, rotary1, _] = fibres[0].inertia;
    assert_close(&[shear], &[ea / 9.], 1e-12);
    assert_close(&[torsion], &[1.2 / 9. * 4. * ei1 * ei2 / (ei1 + ei2)], 1e-12);
    assert_close(&[mass], &[1.5e-15 / 4e4 * ea], 1e-12);
    assert_close(&[rotary1], &[1.5e-15 / 4e4 * ei1], 1e-12);
    assert!(ei1 > 10. * ei2, "a ribbon lies flat");
    assert!(fibres[0].normal[2] > 0.99, "a ribbon lies flat");

    let Settings { network: recipe, .. } = settings("generate = { kind = 'paper', size = 19500 }");
    let large = forecast(&recipe, None, folder.0.path(), AMPLE).unwrap();
    assert_close(&[large.sizes.nodes as f64, large.sizes.edges as f64], &[10.3e6, 15e6], 0.03);
}

#[test]
fn a_seed_decides_the_sheet() {
    let folder = TestFolder::with(&[]);
    let digest =
        |seed| folder.prepare(&format!("generate = {{ kind = 'paper', size = 300, seed = {seed} }}")).header.digest;
    assert_eq!(digest(1), digest(1));
    assert_ne!(digest(1), digest(2));
}

#[test]
fn mikado_sticks_share_a_node_wherever_they_cross() {
    let folder = TestFolder::with(&[]);
    let network = folder.prepare("generate = { kind = 'mikado', size = 1, fibre_length = 0.5, length_per_area = 50 }");
    let edges: Vec<StoredBeam> = beams(&network).into_values().collect();
    // Isotropic lines with length l per area cross l²/π times per area.
    assert_close(&[(edges.len() - network.sizes().nodes) as f64], &[2500. / std::f64::consts::PI - 160.], 0.25);
    for one in &edges {
        for other in &edges {
            assert!(!cross_in_plane(one.ends, other.ends, 1e-20));
        }
    }
}

#[test]
fn foams_have_the_statistics_of_poisson_voronoi_cells() {
    let folder = TestFolder::with(&[]);
    // For one cell in each unit of area or volume: the length of the edges, and the vertices (Meijering, 1953).
    for (cells, axes, side, length, vertices) in [("[60, 60]", 2, 60., 2., 2.), ("14", 3, 14., 5.832, 6.768)] {
        let network = folder.prepare(&format!("generate = {{ kind = 'foam', cells = {cells}, size = {side} }}"));
        let [low, high] = network.header.bounds;
        assert_eq!(network.header.parts, 1);
        let height = if axes == 2 { 0. } else { side };
        assert_close(&[low[0] + 1., high[0], high[1], high[2] + 1.], &[1., side, side, height + 1.], 1e-12);

        let is_inside = |point: [f64; 3], margin: f64| point[..axes].iter().all(|&x| x > margin && x < side - margin);
        // The position and the degree of each node, by its id.
        let mut degrees = BTreeMap::new();
        let mut inner_length = 0.;
        for beam in beams(&network).values() {
            let middle = geometry::between(beam.ends[0], beam.ends[1], 0.5);
            if is_inside(middle, 2.) {
                inner_length += beam.length();
            }
            for end in 0..2 {
                let (_, degree) = degrees.entry(beam.nodes[end]).or_insert((beam.ends[end], 0));
                *degree += 1;
            }
        }
        for &(point, degree) in degrees.values() {
            let expected = if is_inside(point, 1e-9) { axes + 1 } else { 1 };
            assert_eq!(degree, expected);
        }
        let inner_nodes = degrees.values().filter(|&&(point, _)| is_inside(point, 2.)).count() as f64;
        let volume = (side - 4.).powi(axes as i32);
        assert_close(&[inner_length / volume, inner_nodes / volume], &[length, vertices], 0.05);
    }
}

#[test]
fn a_seed_decides_the_foam_and_one_cell_is_too_few() {
    let folder = TestFolder::with(&[]);
    let digest =
        |seed| folder.prepare(&format!("generate = {{ kind = 'foam', cells = 3, seed = {seed} }}")).header.digest;
    assert_eq!(digest(1), digest(1));
    assert_ne!(digest(1), digest(2));
    folder.refuses("generate = { kind = 'foam', cells = 1 }", &["cells", "too few"]);
    folder.refuses("generate = { kind = 'foam', cells = 100000 }", &["foam", "limit"]);
}

#[test]
fn regular_networks_have_their_counts_and_equal_struts() {
    let folder = TestFolder::with(&[]);
    let cases = [
        ("kind = 'cross'", [7, 6], 1.),
        ("kind = 'grid', cells = [4, 2], size = 2", [15, 22], 0.5),
        ("kind = 'lattice', cells = 2", [27, 54], 0.5),
        ("kind = 'lattice', lattice = 'octet', cells = 1", [14, 36], 0.5f64.sqrt()),
        ("kind = 'lattice', lattice = 'honeycomb', cells = 1", [6, 6], 1. / 3f64.sqrt()),
        ("kind = 'lattice', lattice = 'honeycomb', cells = [2, 3], size = 2", [20, 24], 1. / 3f64.sqrt()),
    ];
    for (generator, expected, strut) in cases {
        let network = folder.prepare(&format!("generate = {{ {generator} }}\n{UNIT_MATERIAL}"));
        assert_eq!(counts(&network), expected, "{generator}");
        assert_eq!(network.header.parts, 1, "{generator}");
        assert_eq!(network.header.repairs, [""; 0], "{generator}");
        for beam in beams(&network).values() {
            assert_close(&[beam.length()], &[strut], 1e-14);
        }
    }
}

#[test]
fn the_cross_has_unit_coefficients_and_clamped_tips() {
    let folder = TestFolder::with(&[]);
    let network = folder.prepare("generate.kind = 'cross'\nsubdivide = 4");
    assert_eq!(counts(&network), [25, 24]);
    assert_eq!(network.header.bounds, [[-1.; 3], [1.; 3]]);
    for beam in beams(&network).values() {
        assert_eq!(beam.stiffness, [1.; 6]);
        assert_eq!(beam.inertia, [1.; 6]);
    }
    let masks = rows(network.support.as_ref().unwrap());
    for (position, [mask]) in rows(&network.position).into_iter().zip(masks) {
        let is_tip = geometry::norm(position) == 1.;
        assert_eq!(mask, if is_tip { 63 } else { 0 });
    }
}

#[test]
fn blocks_are_boxes_and_edges_ascend() {
    let folder = TestFolder::with(&[]);
    let network = folder.prepare("generate = { kind = 'grid', cells = 15, size = 15 }\nchunk_size = 16");
    for block in rows(&network.position).chunks(16) {
        let [low, high] = geometry::bounds(block.iter().copied());
        assert_eq!(geometry::difference(high, low), [3., 3., 0.]);
    }
    assert!(rows(&network.edge_nodes).is_sorted_by_key(|&[a, b]| a.min(b)));
    assert!(beams(&network).values().all(|beam| beam.nodes[0] < beam.nodes[1]), "edges keep their direction");
}

#[test]
fn impossible_requests_are_refused_before_the_work() {
    let folder = TestFolder::with(&[]);
    folder.refuses("generate = { kind = 'paper', size = 1e9 }", &["limit"]);
    folder.refuses("generate = { kind = 'paper', size = 1e300 }", &["limit"]);
    folder.refuses("generate = { kind = 'paper', size = 1e5 }", &["GiB of memory", "--memory"]);
    folder.refuses("generate = { kind = 'lattice', cells = 9000000000000 }", &["limit"]);
    folder.refuses("generate.kind = 'cross'\nsubdivide = 4000000000", &["limit"]);
    folder.refuses("generate.kind = 'cross'\nmax_edge_length = 1e-8", &["memory"]);
    folder.refuses("generate = { kind = 'paper', size = nan }", &["network.generate.size", "positive"]);
    folder.refuses("generate = { kind = 'grid', thickness = 2 }", &["thickness", "does not apply"]);
    assert_eq!(std::fs::read_dir(folder.0.path()).unwrap().count(), 0);
}

#[test]
fn a_tight_budget_gives_the_same_network() {
    let folder = TestFolder::with(&[]);
    let sheet = "generate = { kind = 'paper', size = 2800 }";
    let ample = folder.prepare(sheet);
    let refusal = folder.prepare_into("tight.zarr", sheet, Budget(MIB)).err().unwrap().to_string();
    let advice = refusal.rsplit(' ').next().unwrap();
    let mebibytes: u64 = advice.trim_end_matches("MiB").parse().unwrap();
    let tight = folder.prepare_into("tight.zarr", sheet, Budget(mebibytes * MIB)).unwrap();
    assert_eq!(tight.header.digest, ample.header.digest);
}

#[test]
fn the_reference_networks_import_as_they_are() {
    let folder = TestFolder::with(&[]);
    let patch = folder.prepare(&format!("file = '{}/tests/cases/networks/paper-patch'", env!("CARGO_MANIFEST_DIR")));
    assert_eq!(counts(&patch), [1442, 1855]);
    assert_eq!(patch.header.repairs, [""; 0]);
    assert_warns(&patch, &[]);
    let first = &beams(&patch)[&0];
    assert_eq!(first.nodes, [1134, 1]);
    assert_eq!(first.stiffness[4], 78631064.2937);
    let mass = 2.42417932719e-13 / first.length();
    // The squared radius of gyration of a rectangle, along each of its two widths.
    let gyration = |width: f64| width * width / 12.;
    let w1 = gyration(1.47260855265);
    let w2 = gyration(25.2082499711);
    assert_close(&first.inertia, &[1., 1., 1., w1 + w2, w2, w1].map(|factor| mass * factor), 1e-14);
}
