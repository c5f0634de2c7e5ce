//! A run waits for its own files alone, and works on drives that refuse much. `drive.c` stands in for those.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use rustix::io::Errno;

use crate::support::{Outcome, Sandbox, files, repository, run_arguments};

/// With the small pipeline, and the stand-in compiled.
fn sandbox_with_drive() -> Sandbox {
    let sandbox = Sandbox::with_small();
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-o"]).arg(sandbox.path("drive.so")).arg(repository("tests/suite/drive.c"));
    Outcome::of(&mut compiler).expect(0, &[]);
    sandbox
}

#[track_caller]
fn run_on_drive(sandbox: &Sandbox, variable: &str, value: &str, arguments: &[&str]) {
    let mut command = sandbox.command(arguments);
    Outcome::of(command.env("LD_PRELOAD", sandbox.path("drive.so")).env(variable, value)).expect(0, &[]);
}

#[test]
fn a_drive_without_locks_links_and_folder_syncs_gives_the_same_results() {
    let sandbox = sandbox_with_drive();
    sandbox.run("small.toml", "local", &[]).expect(0, &[]);
    for (name, of_fallocate) in [("lacking", Errno::NOSYS), ("interrupted", Errno::INTR)] {
        let run = |arguments: &[&str]| {
            run_on_drive(&sandbox, "REFUSES", &of_fallocate.raw_os_error().to_string(), arguments);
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
    assert!(!files(&sandbox.path("")).keys().any(|name| name.extension().is_some_and(|end| end == "partial")));
}

/// What a run into `run` syncs before it says that it has finished, by the final names.
fn synced_by(sandbox: &Sandbox, settings: &[&str]) -> BTreeSet<PathBuf> {
    sandbox.write("synced", "");
    run_on_drive(sandbox, "SYNCED", "synced", &run_arguments("small.toml", "run", settings));
    let list = sandbox.read("synced");
    let before_the_end = list[..list.rfind("run.json.partial").unwrap()].replace(".partial", "");
    let folder = sandbox.path("run").canonicalize().unwrap();
    before_the_end.lines().filter_map(|path| Some(Path::new(path).strip_prefix(&folder).ok()?.to_owned())).collect()
}

#[test]
fn all_that_a_run_vouches_for_is_synced_and_nothing_else() {
    let many_files = ["network.chunk_size=64", "network.subdivide=20", "output.fields=['state']", "output.every=1"];
    for (first, then) in [("time.steps=3", Some("time.steps=12")), ("analysis=static", None), ("analysis=modes", None)]
    {
        let sandbox = sandbox_with_drive();
        for setting in [first].into_iter().chain(then) {
            let before = if setting == first { Default::default() } else { files(&sandbox.path("run")) };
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
