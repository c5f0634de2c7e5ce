//! The rate at which a CSV folder is imported, on ten times the area of the size-2000 sheet.
//!
//! `cargo bench --features internals --bench import`

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use beamwave::internals::import;

const MIB: u64 = 1 << 20;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [word, folder, budget] = &arguments[..]
        && word == "measure"
    {
        return measure(Path::new(folder), budget.parse()?);
    }
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let size = 2000. * 10f64.sqrt();
    import::write_sheet(size, &folder.path().join("sheet.zarr"), &folder.path().join("tables"))?;
    // Each import has a process of its own, so that the peak is its own.
    for budget in ["4096", "224"] {
        let mut child = Command::new(std::env::current_exe()?);
        child.arg("measure").arg(folder.path()).arg(budget);
        if !child.status()?.success() {
            return Err("the import failed".into());
        }
    }
    Ok(())
}

/// Imports the tables in `folder` within a `budget` in MiB, and prints the rate and the peak memory.
fn measure(folder: &Path, budget: u64) -> Result<(), Box<dyn Error>> {
    let tables = folder.join("tables");
    let mut bytes = 0;
    for entry in std::fs::read_dir(&tables)? {
        bytes += entry?.metadata()?.len();
    }
    let store = folder.join(format!("{budget}.zarr"));
    let start = Instant::now();
    let (edges, peak) = import::import(&tables, &store, budget * MIB)?;
    let seconds = start.elapsed().as_secs_f64();
    let megabytes = bytes as f64 / 1e6;
    println!(
        "--memory {budget}MiB: {edges} edges from {megabytes:.0} MB in {seconds:.2} s: {:.0} MB/s, {:.0} edges/s, peak {} MiB",
        megabytes / seconds,
        edges as f64 / seconds,
        peak / MIB
    );
    Ok(())
}
