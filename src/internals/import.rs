//! The network stage alone, for its benchmark.

use std::path::Path;

use crate::Result;
use crate::network::{self, Family, Generator, Recipe};
use crate::store::memory::{self, Budget};

/// Writes the synthetic sheet of this size as a CSV folder, by way of a store.
pub fn write_sheet(size: f64, store: &Path, tables: &Path) -> Result<()> {
    let generator = Generator { kind: Family::Paper, size: Some(size), ..Generator::default() };
    let recipe = Recipe { generate: Some(generator), ..Recipe::default() };
    let budget = Budget::available(rayon::current_num_threads());
    let network = network::prepare(&recipe, None, Path::new(""), store, budget)?;
    network.export_csv(tables)
}

/// Imports a network within `bytes` of memory. Returns the number of its edges, and the peak resident size of the process.
pub fn import(file: &Path, store: &Path, bytes: u64) -> Result<(usize, u64)> {
    let recipe = Recipe { file: Some(file.to_owned()), ..Recipe::default() };
    let network = network::prepare(&recipe, None, Path::new(""), store, Budget(bytes))?;
    Ok((network.sizes().edges, memory::peak_resident().unwrap_or(0)))
}
