//! Reading a trajectory with a plain Zarr library, by the input's ids.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use zarrs::array::{Array, ElementOwned};
use zarrs::filesystem::FilesystemStore;

fn array<T: ElementOwned>(run: &Path, name: &str) -> Vec<T> {
    let array =
        Array::open(Arc::new(FilesystemStore::new(run.join("trajectory.zarr")).unwrap()), &format!("/{name}")).unwrap();
    array.retrieve_array_subset(&array.subset_all()).unwrap()
}

/// The last frame of a field of `N` values in double precision, by the id of each node or edge.
pub fn last<const N: usize>(run: &Path, field: &str, ids: &str) -> BTreeMap<i64, [f64; N]> {
    let ids = array::<i64>(run, ids);
    let values = array::<f64>(run, field);
    let rows = values.as_chunks::<N>().0;
    ids.iter().copied().zip(rows[rows.len() - ids.len()..].iter().copied()).collect()
}

/// The last displacements and rotations, each in the order of the nodes' ids.
pub fn motion(run: &Path) -> [Vec<f64>; 2] {
    ["displacement", "rotation"].map(|field| last::<3>(run, field, "node_id").into_values().flatten().collect())
}
