//! Reading a trajectory with a plain Zarr library, by the input's ids.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use zarrs::array::{Array, ElementOwned};
use zarrs::filesystem::FilesystemStore;

/// All values of the array `name` in a run's trajectory.
fn array<T: ElementOwned>(run: &Path, name: &str) -> Vec<T> {
    let store = FilesystemStore::new(run.join("trajectory.zarr")).unwrap();
    let array = Array::open(Arc::new(store), &format!("/{name}")).unwrap();
    array.retrieve_array_subset(&array.subset_all()).unwrap()
}

/// The last frame of a `field` that has `N` values in double precision for each node or edge, by their ids.
///
/// `ids` names the array of those: `node_id` or `edge_id`.
pub fn last<const N: usize>(run: &Path, field: &str, ids: &str) -> BTreeMap<i64, [f64; N]> {
    let ids = array::<i64>(run, ids);
    let values = array::<f64>(run, field);
    let (rows, _) = values.as_chunks::<N>();
    let last_frame = &rows[rows.len() - ids.len()..];
    ids.into_iter().zip(last_frame.iter().copied()).collect()
}

/// The last displacements and rotations, each in the order of the nodes' ids.
pub fn motion(run: &Path) -> [Vec<f64>; 2] {
    ["displacement", "rotation"].map(|field| last::<3>(run, field, "node_id").into_values().flatten().collect())
}
