//! The reference cases, whose answers come from an independent solver.

use std::path::Path;

use crate::frames;
use crate::support::{
    Answer, Sandbox, assert_close, assert_columns_close, assert_each_close, case, columns, repository,
};

/// The cases whose answers are those of exact rods, and not of the method on the edges as they are given.
pub const OF_EXACT_RODS: [&str; 6] =
    ["tree-large", "frame-swollen", "frame-buckling", "tree-buckling", "tree-prestressed", "cell-bands"];
/// The error that `method.refine` leaves at most.
const REFINED: f64 = 1e-3;

/// Asserts that the finished `run` has the answer that the case with this `name` expects.
#[track_caller]
pub fn assert_expected_answer(run: &Answer, name: &str) {
    let case = repository(&format!("tests/cases/{name}"));
    let stiffness = case.join("expected-stiffness.csv");
    let response = case.join("expected-response.csv");
    let frequencies = case.join("expected-frequencies.csv");
    let energy = case.join("expected-energy.csv");
    let factors = case.join("expected-factors.csv");
    let bands = case.join("expected-bands.csv");
    let has_exact_rods = OF_EXACT_RODS.contains(&name);
    if stiffness.exists() {
        assert_stiffness(&run.folder, &stiffness);
    } else if response.exists() {
        assert_response(&run.folder, &response);
    } else if frequencies.exists() {
        let tolerance = if has_exact_rods { REFINED } else { 1e-7 };
        assert_each_close(&run.frequencies(), &columns(&frequencies)["frequency"], tolerance);
    } else if factors.exists() {
        assert_each_close(&run.factors(), &columns(&factors)["factor"], REFINED);
    } else if bands.exists() {
        for (band, expected) in columns(&bands) {
            assert_each_close(&run.column("bands.csv", &band), &expected, REFINED);
        }
    } else {
        assert_last_frame(
            &run.folder,
            &case.join("expected-last-frame.csv"),
            if name == "tree-large" { REFINED } else { 1e-6 },
        );
        if energy.exists() {
            assert_columns_close(&columns(&run.folder.join("energy.csv")), &columns(&energy), 1e-6);
        }
    }
}

/// Each entry is judged against the geometric mean of the diagonal entries in its row and its column.
#[track_caller]
fn assert_stiffness(run: &Path, expected: &Path) {
    let text = std::fs::read_to_string(expected).unwrap();
    let entries: Vec<f64> = text.split([',', '\n']).filter_map(|cell| cell.parse().ok()).collect();
    let (expected, _) = entries.as_chunks::<6>();
    let matrix = beamwave::Run::open(run).unwrap().stiffness().unwrap().unwrap();
    for i in 0..6 {
        for j in 0..6 {
            let scale = (expected[i][i] * expected[j][j]).sqrt();
            assert!((matrix[i][j] - expected[i][j]).abs() < 1e-6 * scale, "{i}, {j}");
        }
    }
}

/// The run may have fewer frequencies than are expected. Displacements and rotations each have their own scale.
#[track_caller]
fn assert_response(run: &Path, expected: &Path) {
    let actual = columns(&run.join("response.csv"));
    let expected = columns(expected);
    assert!(actual.keys().eq(expected.keys()));
    for (row, frequency) in actual["frequency"].iter().enumerate() {
        let expected_row = expected["frequency"].iter().position(|other| other == frequency).unwrap();
        for kind in ["tip.u", "tip.r"] {
            let names: Vec<&String> = expected.keys().filter(|name| name.starts_with(kind)).collect();
            let found: Vec<f64> = names.iter().map(|&name| actual[name][row]).collect();
            let wanted: Vec<f64> = names.iter().map(|&name| expected[name][expected_row]).collect();
            assert_close(&found, &wanted, 1e-6);
        }
    }
}

#[track_caller]
fn assert_last_frame(run: &Path, expected: &Path, tolerance: f64) {
    let expected = columns(expected);
    for (field, names) in [("displacement", ["ux", "uy", "uz"]), ("rotation", ["rx", "ry", "rz"])] {
        let frame = frames::last::<3>(run, field, "node_id");
        let found: Vec<f64> = expected["id"].iter().flat_map(|&id| frame[&(id as i64)]).collect();
        let wanted: Vec<f64> =
            (0..expected["id"].len()).flat_map(|row| names.map(|name| expected[name][row])).collect();
        assert_close(&found, &wanted, tolerance);
    }
}

fn run_with_every_solver(name: &str) {
    let sandbox = Sandbox::new();
    for kind in ["multilevel", "paper", "direct", "auto"] {
        if kind == "paper" && name == "cell-bands" {
            sandbox.run(&case(name), kind, &["solver.kind=paper"]).expect(2, &["solver.kind", "waves with a phase"]);
            continue;
        }
        let solver = format!("solver.kind=\"{kind}\"");
        let mut settings = vec![solver.as_str(), "output.report=false"];
        if kind == "multilevel" {
            // Small as they are, these networks would otherwise be one chunk and one subdomain.
            settings.extend(["network.chunk_size=16", "solver.subdomains=3"]);
        }
        if kind != "direct" {
            // The highest frequencies have hundreds of modes below them, and take long.
            settings.push("harmonic.frequencies=[5,40,90]");
        }
        sandbox.run(&case(name), kind, &settings).expect(0, &[]);
        let answer = sandbox.answer(kind);
        assert!(kind == "auto" || answer.summary["solver"] == kind);
        assert_expected_answer(&answer, name);
    }
}

/// Makes a test of each case. Its folder has hyphens where its name has underscores.
macro_rules! cases {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            run_with_every_solver(&stringify!($name).replace('_', "-"));
        }
    )*};
}
cases!(
    frame_loaded,
    frame_gauss2,
    frame_gauss3,
    frame_shaken,
    frame_static,
    frame_modes,
    frame_swollen,
    frame_buckling,
    tree_buckling,
    tree_large,
    tree_prestressed,
    cell_bands,
    fitted_static,
    fitted_modes,
    fitted_damped,
    fitted_harmonic,
    cell_solid,
    cell_sheet,
    paper_patch_stiffness,
    paper_patch,
    paper_patch_stiffened
);
