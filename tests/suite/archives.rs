//! Archives: what they keep, how exactly, and what they refuse.

use std::io::{Read, Write};
use std::path::Path;

use beamwave::Run;

use crate::support::{Sandbox, assert_close, case, columns, copy_folder, files, repository};

/// A tap on a generated grid, with two tiles of nodes.
const TAP: &str = "network.generate = { kind = 'grid', cells = 75, size = 75 }
material = { stiffness = [1e3, 1e3, 1e3, 1e2, 1e2, 1e2], inertia = [1, 1, 1, 0.1, 0.1, 0.1] }
support = [{ rim = 0 }]
load = [{ kind = 'tap', force = [0.1, 0, 1], width = 3, time = 0.3, duration = 0.1 }]
probe = [{ name = 'middle', at = [37, 37, 0] }]
time = { step = 0.03, steps = 40 }
output = { precision = 'f64', fields = ['displacement', 'rotation', 'force'], report = false }";

/// Asserts that each value of these `fields` in the run `found` is within a `bound` of that in the run `exact`.
#[track_caller]
fn assert_within(found: &Path, exact: &Path, fields: &[&str], bound: f64) {
    let [found, exact] = [found, exact].map(|path| Run::open(path).unwrap());
    assert_eq!(found.times().unwrap(), exact.times().unwrap());
    assert_eq!(found.positions().unwrap(), exact.positions().unwrap());
    for field in fields {
        for frame in 0..exact.times().unwrap().len() {
            let [found, exact] = [&found, &exact].map(|run| run.frame(field, frame).unwrap());
            let largest = exact.iter().fold(0f64, |most, value| most.max(value.abs()));
            let holds = |(a, b): (&f64, &f64)| (a - b).abs() <= bound * largest || (a.is_nan() && b.is_nan());
            assert!(found.len() == exact.len() && found.iter().zip(&exact).all(holds), "{field} in frame {frame}");
        }
    }
}

/// The name and the content of each member of a ZIP file.
fn members(path: &Path) -> Vec<(String, Vec<u8>)> {
    let mut zip = zip::ZipArchive::new(std::fs::File::open(path).unwrap()).unwrap();
    let count = zip.len();
    let read = |index: usize| {
        let mut member = zip.by_index(index).unwrap();
        let mut content = Vec::new();
        member.read_to_end(&mut content).unwrap();
        (member.name().unwrap().to_string(), content)
    };
    (0..count).map(read).collect()
}

fn write_zip(path: &Path, members: &[(String, Vec<u8>)]) {
    let mut zip = zip::ZipWriter::new(std::fs::File::create(path).unwrap());
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in members {
        zip.start_file(name, stored).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap();
}

/// A sandbox with the released run as `run`, and its archive as `run.zip`.
fn released() -> Sandbox {
    let sandbox = Sandbox::new();
    copy_folder(&repository("tests/stores/version-1"), &sandbox.path(""));
    sandbox
}

#[test]
fn an_archive_is_small_keeps_its_bound_and_restores_the_whole_run() {
    let sandbox = Sandbox::new();
    sandbox.write("tap.toml", TAP);
    sandbox.ok(&["run", "tap.toml"]);
    sandbox.write("tap.out/notes/mine.txt", "a user's own file");
    let before = files(&sandbox.path("tap.out"));
    assert!(sandbox.ok(&["archive", "tap.out"]).stdout.contains("precision 0.0001"));
    assert_eq!(files(&sandbox.path("tap.out")), before);
    let fields = ["displacement", "rotation", "force"];
    assert_within(&sandbox.path("tap.zip"), &sandbox.path("tap.out"), &fields, 1e-4);
    let packed = members(&sandbox.path("tap.zip"));
    let stored: usize =
        packed.iter().filter(|(name, _)| name.contains("/displacement/")).map(|(_, content)| content.len()).sum();
    assert!(100 * stored < 41 * 76 * 76 * 3 * 8, "{stored}");
    assert!(packed.iter().all(|(name, _)| !name.starts_with("network.zarr") && !name.starts_with("work")));

    let run = Run::open(sandbox.path("tap.zip")).unwrap();
    let by_frames = (0..41).flat_map(|frame| run.frame("rotation", frame).unwrap()[3 * 3000..][..3].to_vec());
    assert_close(&run.history("rotation", 3000).unwrap(), &Vec::from_iter(by_frames), 1e-12);

    sandbox.beamwave(&["restore", "tap.zip"]).expect(2, &["tap.out", "exists already"]);
    sandbox.ok(&["archive", "tap.out"]);
    sandbox.ok(&["restore", "tap.zip", "-o", "back"]);
    sandbox.beamwave(&["archive", "back", "-o", "tap.zip"]).expect(2, &["tap.zip", "restored from"]);
    sandbox.ok(&["archive", "back", "-o", "twice.zip"]);
    sandbox.beamwave(&["archive", "tap.out", "-o", "twice.zip"]).expect(2, &["twice.zip", "other results"]);
    sandbox.beamwave(&["archive", "tap.out", "--precision", "1e-2"]).expect(0, &["had more exact frames"]);
    assert_within(&sandbox.path("back"), &sandbox.path("tap.out"), &fields, 1e-4);
    let restored = files(&sandbox.path("back"));
    let is_kept_as_it_is =
        |path: &Path| ["work", ".lock", "trajectory.zarr"].iter().all(|other| !path.starts_with(other));
    for (path, content) in before.iter().filter(|(path, _)| is_kept_as_it_is(path)) {
        assert!(restored.get(path) == Some(content), "{}", path.display());
    }
    sandbox.ok(&["verify", "back"]);
    sandbox.ok(&["run", "tap.toml", "-o", "back"]);
    assert_within(&sandbox.path("back"), &sandbox.path("tap.out"), &fields[..1], 1e-4);

    // The least memory has shorter windows.
    let least =
        sandbox.beamwave(&["archive", "tap.out", "-o", "lean.zip", "--memory", "9MiB"]).expect(2, &[]).advised_memory();
    sandbox.ok(&["archive", "tap.out", "-o", "lean.zip", "--precision", "1e-8", "--memory", &least]);
    let least = sandbox.beamwave(&["restore", "lean.zip", "--memory", "9MiB"]).expect(2, &[]).advised_memory();
    sandbox.ok(&["restore", "lean.zip", "--memory", &least]);
    assert_within(&sandbox.path("lean.out"), &sandbox.path("tap.out"), &fields, 1e-8);
}

#[test]
fn rounded_frames_state_the_sum_of_both_bounds_and_a_precision_of_zero_changes_nothing() {
    let sandbox = Sandbox::new();
    for (out, precision) in [("exact", "f64"), ("rounded", "1e-3"), ("single", "f32")] {
        sandbox
            .run(&case("frame-loaded"), out, &[&format!("output.precision={precision}"), "output.report=false"])
            .expect(0, &[]);
    }
    for (run, precision, stated, bound) in [
        ("rounded", "1e-3", "0.002", 2e-3),
        ("single", "1e-6", "e-6", 1e-6),
        ("single", "1e-9", "f32", 1e-7),
        ("exact", "0", "f64", 0.),
    ] {
        let file = format!("{run}-{precision}.zip");
        let printed = sandbox.ok(&["archive", run, "-o", &file, "--precision", precision]).stdout;
        assert!(printed.trim_end().ends_with(stated), "{printed}");
        sandbox.ok(&["restore", &file, "-o", &format!("{file}.out")]);
        for found in [file.clone(), format!("{file}.out")] {
            sandbox.ok(&["verify", &found]);
            assert_within(&sandbox.path(&found), &sandbox.path("exact"), &["displacement", "rotation"], bound);
        }
    }
    sandbox.beamwave(&["archive", "exact", "--precision", "-1"]).expect(2, &["precision"]);
}

#[test]
fn the_commands_take_an_archive_and_derive_forces_from_its_exact_state() {
    let sandbox = Sandbox::new();
    let settings = ["output.fields=['displacement','state']", "export=[{format='archive',path='OUT/whole.zip'}]"];
    let settings = settings.map(|setting| setting.replace("OUT", &sandbox.path("").display().to_string()));
    sandbox.run(&case("fitted-damped"), "run", &[&settings[0], &settings[1]]).expect(0, &[]);
    assert!(members(&sandbox.path("whole.zip")).iter().any(|(name, _)| name == "report.html"));
    assert_within(&sandbox.path("whole.zip"), &sandbox.path("run"), &["state"], 0.);
    for source in ["run", "whole.zip"] {
        sandbox.ok(&["export", source, "--fields", "force", "-o", &format!("{source}-tables"), "--format", "csv"]);
    }
    assert_eq!(columns(&sandbox.path("whole.zip-tables/edges.csv")), columns(&sandbox.path("run-tables/edges.csv")));
    assert!(sandbox.ok(&["inspect", "whole.zip"]).stdout.contains("finished    true"));
    sandbox.ok(&["plot", "whole.zip", "--kind", "energy"]);
    assert!(sandbox.path("whole.plots/energy.png").exists());

    sandbox.ok(&["archive", "run", "--no-state"]);
    // A pipeline replaces the archive that it has made.
    let shorter = [&settings[0], &settings[1], "time.steps=2"];
    sandbox.run_with_flags(&case("fitted-damped"), "run", &shorter, &["--restart"]).expect(0, &[]);
    assert_within(&sandbox.path("whole.zip"), &sandbox.path("run"), &["state"], 0.);
    assert!(members(&sandbox.path("run.zip")).iter().all(|(name, _)| !name.contains("state")));
    sandbox.beamwave(&["export", "run.zip", "--fields", "force"]).expect(2, &["holds no force"]);
    sandbox.run(&case("fitted-damped"), "other", &["export=[{precision=1e-3}]"]).expect(2, &["export[0]", "archive"]);
}

#[test]
fn a_pipeline_leaves_the_archive_that_its_folder_was_restored_from() {
    let sandbox = Sandbox::new();
    sandbox
        .write("tap.toml", format!("{}\nexport = [{{ format = 'archive' }}]", TAP.replace("steps = 40", "steps = 3")));
    sandbox.ok(&["run", "tap.toml"]);
    let original = std::fs::read(sandbox.path("tap.zip")).unwrap();
    std::fs::remove_dir_all(sandbox.path("tap.out")).unwrap();
    sandbox.ok(&["restore", "tap.zip"]);
    sandbox.ok(&["run", "tap.toml"]);
    assert!(std::fs::read(sandbox.path("tap.zip")).unwrap() == original);
}

#[test]
fn every_analysis_has_an_archive_and_an_unknown_stress_stays_unknown() {
    let sandbox = Sandbox::new();
    for (name, field) in [("frame-static", "stress"), ("frame-modes", "rotation"), ("tree-buckling", "displacement")] {
        sandbox.run(&case(name), name, &["output.report=false"]).expect(0, &[]);
        sandbox.ok(&["archive", name]);
        sandbox.ok(&["restore", &format!("{name}.zip")]);
        sandbox.ok(&["verify", &format!("{name}.out")]);
        assert_within(&sandbox.path(&format!("{name}.out")), &sandbox.path(name), &[field], 1e-4);
    }
    let frequencies =
        ["frame-modes.zip", "frame-modes"].map(|run| Run::open(sandbox.path(run)).unwrap().frequencies().unwrap());
    assert_eq!(frequencies[0], frequencies[1]);
}

#[test]
fn the_released_archive_has_the_released_run() {
    let sandbox = released();
    sandbox.ok(&["restore", "run.zip"]);
    for found in ["run.zip", "run.out"] {
        sandbox.ok(&["verify", found]);
        assert_within(&sandbox.path(found), &sandbox.path("run"), &["displacement"], 1e-4);
    }
}

#[test]
fn damage_is_named_and_never_read_as_numbers() {
    let sandbox = released();
    let whole = std::fs::read(sandbox.path("run.zip")).unwrap();
    let last_frame = |name: &str| {
        let run = Run::open(sandbox.path(name))?;
        run.frame("displacement", run.times()?.len() - 1)
    };
    let expected = last_frame("run.zip").unwrap();
    for place in (0..whole.len()).step_by(37) {
        let mut altered = whole.clone();
        altered[place] ^= 0x10;
        for bytes in [&altered[..], &whole[..place]] {
            sandbox.write("bad.zip", bytes);
            match last_frame("bad.zip") {
                Ok(found) => assert!(found == expected && bytes.len() == whole.len()),
                Err(error) => assert!(error.to_string().contains("bad.zip"), "{error}"),
            }
        }
    }
    sandbox.write("cut.zip", &whole[..whole.len() / 2]);
    for command in ["verify", "inspect", "restore", "export", "plot"] {
        sandbox.beamwave(&[command, "cut.zip"]).expect(1, &["cut.zip", "truncated"]);
    }

    let original = members(&sandbox.path("run.zip"));
    write_zip(
        &sandbox.path("less.zip"),
        &Vec::from_iter(original.iter().filter(|(name, _)| name != "energy.csv").cloned()),
    );
    sandbox.beamwave(&["verify", "less.zip"]).expect(1, &["list of members"]);
    for (key, value) in [("nodes", 4e9), ("frames", 4e9), ("block_nodes", 4e9), ("window", 1e6), ("tile_nodes", 0.)] {
        let mut claims = original.clone();
        let (_, text) = claims.iter_mut().find(|(name, _)| name == "trajectory.zarr/zarr.json").unwrap();
        let mut metadata: serde_json::Value = serde_json::from_slice(text).unwrap();
        let attributes = &mut metadata["attributes"];
        let table = if attributes.get(key).is_some() { attributes } else { &mut attributes["tiling"] };
        table[key] = (value as u64).into();
        *text = metadata.to_string().into_bytes();
        write_zip(&sandbox.path("absurd.zip"), &claims);
        sandbox.beamwave(&["restore", "absurd.zip"]).expect(1, &["sizes are impossible"]);
    }
}

#[test]
fn a_damaged_run_gets_no_archive_and_no_other_file_is_replaced() {
    let sandbox = released();
    sandbox.write("mine.zip", "a user's own file");
    sandbox.beamwave(&["archive", "run", "-o", "mine.zip"]).expect(2, &["did not write"]);
    for (path, cause) in [("run/trajectory.zarr/new.zip", "stores"), ("new/", "is a folder"), ("run", "is a folder")] {
        sandbox.beamwave(&["archive", "run", "-o", path]).expect(2, &[cause]);
    }
    sandbox.write("run/page.html", "made by beamwave");
    sandbox.write("run/ARCHIVE.md", "a user's own file");
    sandbox.beamwave(&["archive", "run", "-o", "run/page.html"]).expect(2, &["is no archive"]);
    sandbox.beamwave(&["archive", "run", "-o", "fine.zip"]).expect(0, &["ARCHIVE.md is left out"]);
    for file in ["run/trajectory.zarr/displacement/c.0.0.0", "run/trajectory.zarr/edge_id/c.0", "run/energy.csv"] {
        let whole = std::fs::read(sandbox.path(file)).unwrap();
        sandbox.write(file, &whole[..whole.len() / 2]);
        sandbox.beamwave(&["archive", "run", "-o", "new.zip"]).expect(1, &[file]);
        assert!(!sandbox.path("new.zip").exists() && !sandbox.path("new.zip.partial").exists());
        sandbox.write(file, whole);
    }
}
