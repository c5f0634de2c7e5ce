//! The table of a harmonic run. It has a row for each frequency and columns for each probe, so it waits on disk.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::PathBuf;

use num_complex::Complex64;

use crate::error::{Error, Result};
use crate::store::files;

/// How the probes answer a harmonic load.
pub struct FrequencyResponse {
    pub frequencies: Vec<f64>,
    /// The frequencies of the shapes, each of which is two records.
    pub shapes: Vec<f64>,
    /// Only the root keeps the table.
    pub table: Option<ResponseTable>,
}

/// The complex amplitudes of some probes, by the number of a frequency. Rows may be written in any order.
pub struct ResponseTable {
    /// It has no name, so nothing is left of it however the run ends.
    file: File,
    folder: PathBuf,
    probes: usize,
}

impl ResponseTable {
    /// What it takes on disk for one probe at one frequency.
    pub const PROBE_BYTES: usize = 6 * size_of::<Complex64>();

    pub fn new(folder: PathBuf, probes: usize) -> Result<Self> {
        files::create_dir(&folder)?;
        let file = tempfile::tempfile_in(&folder).map_err(|cause| Error::io(&folder, cause))?;
        Ok(Self { file, folder, probes })
    }

    fn at_row(&self, row: usize, work: impl FnOnce(&File) -> std::io::Result<()>) -> Result<()> {
        let start = SeekFrom::Start((row * self.probes * Self::PROBE_BYTES) as u64);
        (&self.file).seek(start).and_then(|_| work(&self.file)).map_err(|cause| Error::io(&self.folder, cause))
    }

    pub fn write(&self, row: usize, amplitudes: &[[Complex64; 6]]) -> Result<()> {
        let parts: Vec<f64> = amplitudes.as_flattened().iter().flat_map(|value| [value.re, value.im]).collect();
        self.at_row(row, |mut file| file.write_all(bytemuck::cast_slice(&parts)))
    }

    /// The real and the imaginary part of each component of each probe.
    pub fn read(&self, row: usize) -> Result<Vec<f64>> {
        let mut parts = vec![0.; self.probes * Self::PROBE_BYTES / size_of::<f64>()];
        self.at_row(row, |mut file| file.read_exact(bytemuck::cast_slice_mut(&mut parts)))?;
        Ok(parts)
    }
}
