//! The `beamwave` program.

fn main() {}
