//! A trajectory's arrays as plain blocks of numbers, for the Python package to show those of an archive.

use std::ops::Range;

use serde_json::{Map, Value, json};

use super::array::TrajectoryArray;
use super::reader::Trajectory;
use crate::error::{Error, Result};

impl Trajectory {
    /// Its `attributes`, and the Zarr metadata of its `arrays` by their names.
    pub fn description(&self) -> Result<Value> {
        let mut arrays = Map::new();
        for array in &self.arrays.all {
            arrays.insert(array.name().to_owned(), self.header.metadata_of(array)?);
        }
        Ok(json!({ "attributes": self.header, "arrays": arrays }))
    }

    /// The bytes of some `rows` in some `frames` of the array with this `name`. An array without either has one of it.
    pub fn read_bytes(&self, name: &str, frames: Range<usize>, rows: Range<usize>) -> Result<Vec<u8>> {
        let array = self.arrays.all.iter().find(|array| array.name() == name);
        let fits = |array: &&TrajectoryArray| {
            rows.end <= array.row_count() && frames.end <= if array.has_time() { self.frames() } else { 1 }
        };
        let Some(array) = array.filter(fits) else {
            return Err(Error::input(format!("{}: has no such part of an array `{name}`", self.path().display())));
        };
        match self.packed(array) {
            Some(_) => Ok(bytemuck::cast_slice(&self.values(array, frames, rows)?).to_vec()),
            None => self.bytes(array, frames, rows),
        }
    }
}
