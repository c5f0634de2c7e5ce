//! A run waits for its own files alone, and works on drives that refuse much. `drive.c` stands in for those.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;

use rustix::io::Errno;

use crate::support::{Outcome, Sandbox, files, repository, run_arguments};

/// A sandbox with the small pipeline, and with `drive.c` compiled to `drive.so`.
fn sandbox_with_drive() -> Sandbox {
    let sandbox = Sandbox::with_small();
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-o"]).arg(sandbox.path("drive.so")).arg(repository("tests/suite/drive.c"));
    Outcome::of(&mut compiler).expect(0, &[]);
    sandbox
}

/// Runs `beamwave` with `drive.so` preloaded, which must succeed. The environment `variable` tells that what to do.
#[track_caller]
fn run_on_drive(sandbox: &Sandbox, variable: &str, value: &str, arguments: &[&str]) {
    let mut command = sandbox.command(arguments);
    command.env("LD_PRELOAD", sandbox.path("drive.so")).env(variable, value);
    Outcome::of(&mut command).expect(0, &[]);
}

#[test]
fn a_drive_without_locks_links_and_folder_syncs_gives_the_same_results() {
    let sandbox = sandbox_with_drive();
    sandbox.run("small.toml", "local", &[]).expect(0, &[]);
    for (name, fallocate_error) in [("lacking", Errno::NOSYS), ("interrupted", Errno::INTR)] {
        let run = |arguments: &[&str]| {
            run_on_drive(&sandbox, "REFUSES", &fallocate_error.raw_os_error().to_string(), arguments);
        };
        run(&["init", "-o", &format!("{name}.toml")]);
        run(&run_arguments("small.toml", name, &["time.steps=3"]));
        run(&run_arguments("small.toml", name, &[]));
        sandbox.assert_same_results(name, "local");
        run(&["verify", name]);

        sandbox.write("copy.zarr/.nfs0001", "a file that was removed while it was open");
        run(&["import", &format!("{name}/network.zarr"), "-o", "copy.zarr"]);
        run(&["verify", "copy.zarr"]);
    }
    for name in files(&sandbox.path("")).keys() {
        assert!(name.extension().is_none_or(|extension| extension != "partial"), "{}", name.display());
    }
}

/// Runs into the folder `run`. Returns the files and folders there that were synced before the run was recorded as finished.
///
/// A file that was synced as `NAME.partial` is listed as `NAME`.
fn synced_by(sandbox: &Sandbox, settings: &[&str]) -> BTreeSet<PathBuf> {
    sandbox.write("synced", "");
    run_on_drive(sandbox, "SYNCED", "synced", &run_arguments("small.toml", "run", settings));
    let list = sandbox.read("synced");
    let finished = list.rfind("run.json.partial").unwrap();
    let before_the_end = list[..finished].replace(".partial", "");
    let folder = sandbox.path("run").canonicalize().unwrap();
    let mut synced = BTreeSet::new();
    for path in before_the_end.lines() {
        if let Ok(name) = Path::new(path).strip_prefix(&folder) {
            synced.insert(name.to_owned());
        }
    }
    synced
}

#[test]
fn all_that_a_run_vouches_for_is_synced_and_nothing_else() {
    let many_files = ["network.chunk_size=64", "network.subdivide=20", "output.fields=['state']", "output.every=1"];
    // The first run is extended by a second in the same folder.
    let sequences: [&[&str]; 3] = [&["time.steps=3", "time.steps=12"], &["analysis=static"], &["analysis=modes"]];
    for sequence in sequences {
        let sandbox = sandbox_with_drive();
        for (index, &setting) in sequence.iter().enumerate() {
            let before = if index == 0 { BTreeMap::new() } else { files(&sandbox.path("run")) };
            let synced = synced_by(&sandbox, &[&many_files[..], &[setting]].concat());
            for (name, content) in files(&sandbox.path("run")) {
                let is_scratch = name.starts_with("work/scratch");
                let is_unused_state = name.starts_with("work") && !sandbox.path("run/work/zarr.json").exists();
                if is_scratch || is_unused_state || name.ends_with(".lock") {
                    assert!(!synced.contains(&name), "{setting}: waited for {}", name.display());
                } else if before.get(&name) != Some(&content) {
                    assert!(synced.contains(&name), "{setting}: {} is not synced", name.display());
                    assert!(synced.contains(name.parent().unwrap()), "{setting}: the folder of {}", name.display());
                } else if name.starts_with("network.zarr") || name.starts_with("trajectory.zarr/position/c.0.0") {
                    assert!(!synced.contains(&name), "{setting}: waited again for {}", name.display());
                }
            }
        }
    }
}
