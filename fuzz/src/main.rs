//! One fuzzer for all parsers. `FUZZ_TARGET` names the parser and `FUZZ_SCRATCH` a folder for its files.
#![no_main]

use std::path::PathBuf;
use std::sync::LazyLock;

use beamwave::internals::fuzz;

static TARGET: LazyLock<String> = LazyLock::new(|| std::env::var("FUZZ_TARGET").expect("FUZZ_TARGET is set"));
static SCRATCH: LazyLock<PathBuf> = LazyLock::new(|| std::env::var("FUZZ_SCRATCH").expect("FUZZ_SCRATCH is set").into());

libfuzzer_sys::fuzz_target!(|data: &[u8]| match TARGET.as_str() {
    "formula" => fuzz::formula(data),
    "tables" => fuzz::tables(data, &SCRATCH),
    "3mf" => fuzz::lattice(data, &SCRATCH),
    "archive" => fuzz::archive(data, "../tests/stores/version-1/run.zip".as_ref(), &SCRATCH),
    // A file's format is told by its content, so the seeds decide which reader is reached.
    _ => fuzz::file(data, &SCRATCH),
});
