//! Entry points for the benchmarks and fuzzers of this repository. No promise covers them.

pub mod fuzz;
pub mod import;
pub mod kernels;
