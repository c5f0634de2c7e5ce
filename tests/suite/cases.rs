//! The reference cases, whose answers come from an independent solver.

use std::path::Path;

use crate::frames;
use crate::support::{Sandbox, assert_close, case, columns, repository};

/// Asserts that a run has the stiffness matrix or the response that the case in `folder` expects. Returns whether it expects one.
#[track_caller]
pub fn matches_answer(run: &Path, folder: &Path) -> bool {
    if let Ok(text) = std::fs::read_to_string(folder.join("expected-stiffness.csv")) {
        let expected: Vec<f64> = text.split([',', '\n']).filter_map(|cell| cell.parse().ok()).collect();
        let matrix = beamwave::Run::open(run).unwrap().stiffness().unwrap().unwrap();
        for (i, j) in (0..6).flat_map(|i| (0..6).map(move |j| (i, j))) {
            assert!(
                (matrix[i][j] - expected[6 * i + j]).abs() < 1e-6 * (expected[7 * i] * expected[7 * j]).sqrt(),
                "{i}, {j}"
            );
        }
        return true;
    }
    let Some(expected) = Some(folder.join("expected-response.csv")).filter(|path| path.exists()) else { return false };
    let [actual, expected] = [run.join("response.csv"), expected].map(|path| columns(&path));
    assert!(actual.keys().eq(expected.keys()));
    for (row, frequency) in actual["frequency"].iter().enumerate() {
        let same = expected["frequency"].iter().position(|other| other == frequency).unwrap();
        for kind in ["tip.u", "tip.r"] {
            let names = || expected.keys().filter(|name| name.starts_with(kind));
            assert_close(
                &Vec::from_iter(names().map(|name| actual[name][row])),
                &Vec::from_iter(names().map(|name| expected[name][same])),
                1e-6,
            );
        }
    }
    true
}

fn matches(name: &str) {
    let sandbox = Sandbox::new();
    let folder = repository(&format!("tests/cases/{name}"));
    for kind in ["multilevel", "paper", "direct", "auto"] {
        // Small as they are, these networks would otherwise be one chunk and one subdomain.
        let split: &[&str] = if kind == "multilevel" { &["network.chunk_size=16", "solver.subdomains=3"] } else { &[] };
        let chosen = format!("solver.kind=\"{kind}\"");
        // The highest frequencies have hundreds of modes below them, and take long.
        let fewer: &[&str] = if kind == "direct" { &[] } else { &["harmonic.frequencies=[5,40,90]"] };
        sandbox.run(&case(name), kind, &[&[&chosen[..], "output.report=false"], split, fewer].concat()).expect(0, &[]);
        let run = sandbox.path(kind);
        let summary = sandbox.json(&format!("{kind}/summary.json"));
        assert!(kind == "auto" || summary["solver"] == kind);
        if matches_answer(&run, &folder) {
            continue;
        } else if folder.join("expected-frequencies.csv").exists() {
            let expected = &columns(&folder.join("expected-frequencies.csv"))["frequency"];
            assert_eq!(summary["frequencies"].as_array().unwrap().len(), expected.len());
            (0..expected.len())
                .for_each(|i| assert_close(&[summary["frequencies"][i].as_f64().unwrap()], &expected[i..=i], 1e-7));
            continue;
        }
        let expected = columns(&folder.join("expected-last-frame.csv"));
        for (field, names) in [("displacement", ["ux", "uy", "uz"]), ("rotation", ["rx", "ry", "rz"])] {
            let frame = frames::last::<3>(&run, field, "node_id");
            let actual: Vec<f64> = expected["id"].iter().flat_map(|&id| frame[&(id as i64)]).collect();
            let expected: Vec<f64> = (0..frame.len()).flat_map(|row| names.map(|name| expected[name][row])).collect();
            assert_close(&actual, &expected, 1e-6);
        }
        if folder.join("expected-energy.csv").exists() {
            let actual = columns(&run.join("energy.csv"));
            columns(&folder.join("expected-energy.csv"))
                .iter()
                .for_each(|(name, values)| assert_close(&actual[name], values, 1e-6));
        }
    }
}

macro_rules! cases {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            matches(&stringify!($name).replace('_', "-"));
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
