//! Writing the properties that a store keeps as they were given.

use std::path::Path;

use crate::error::Result;
use crate::network::columns::{ALWAYS_DESCRIBED, DESCRIBED, INERTIA, MASS, NAMES, NORMAL, STIFFNESS};
use crate::network::material::resolve::EdgeSection;
use crate::network::stored::RowChunks;
use crate::store::{MappedArray, files};

/// The arrays of the [`DESCRIBED`] properties. Each is made when the first edge has a value for it.
pub struct DescribedArrays<'a> {
    folder: &'a Path,
    rows: RowChunks,
    /// One for each property that may have to be kept.
    arrays: Vec<Option<MappedArray<f64>>>,
}

impl<'a> DescribedArrays<'a> {
    /// The arrays for a source that gives these `columns`.
    pub fn new(folder: &'a Path, rows: RowChunks, columns: &[usize]) -> Self {
        let has = |column| columns.contains(&column);
        let gives_all = (STIFFNESS..NORMAL).all(has) && (has(MASS) || has(INERTIA));
        let count = if gives_all { ALWAYS_DESCRIBED } else { DESCRIBED.len() };
        Self { folder, rows, arrays: (0..count).map(|_| None).collect() }
    }

    /// Writes the next `chunk`.
    pub fn put(&mut self, chunk: usize, sections: &[EdgeSection]) -> Result<()> {
        for (index, array) in self.arrays.iter_mut().enumerate() {
            let values = sections.iter().map(|section| section.described[index]);
            if array.is_none() && !values.clone().all(f64::is_nan) {
                let RowChunks { dimension, count, in_chunk } = self.rows;
                let new =
                    MappedArray::create(&self.folder.join(NAMES[DESCRIBED[index]]), &[(dimension, count)], in_chunk)?;
                for earlier in 0..chunk {
                    new.write(earlier, &vec![f64::NAN; in_chunk])?;
                }
                *array = Some(new);
            }
            if let Some(array) = array {
                array.write(chunk, &Vec::from_iter(values))?;
            }
        }
        Ok(())
    }

    /// Removes the arrays that no later material needs unless something `is_lacking`, and returns the names of the others.
    pub fn finish(self, is_lacking: bool) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for (index, _) in self.arrays.into_iter().enumerate().filter(|(_, array)| array.is_some()) {
            let name = NAMES[DESCRIBED[index]];
            if is_lacking || index < ALWAYS_DESCRIBED {
                names.push(name.to_owned());
            } else {
                files::remove(&self.folder.join(name))?;
            }
        }
        Ok(names)
    }
}
