//! HyperHDG's `.geo.h5`.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

use hdf5_reader::storage::FileStorage;
use hdf5_reader::{Dataset, Datatype, Hdf5File, OpenOptions, SliceInfo, SliceInfoElem};

use super::arrays::{Arrays, Cursor};
use super::text::unreadable;
use crate::error::Result;
use crate::network::columns;
use crate::network::draft::{CLAMPED, Draft, Node, error_at};
use crate::network::recipe::{NodeTypes, Recipe};

/// The first bytes of an HDF5 file.
pub const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
/// The highest code for box faces: the upper side in x, y and z.
const LAST_FACE_CODE: u32 = 2 + 6 + 18;
/// A node counts as on a face within this share of the extent, since files mark a band and not a plane.
const BAND: f64 = 0.1;

pub fn read(path: &Path, recipe: &Recipe, draft: &mut Draft) -> Result<()> {
    // The HDF5 crate is young, and a damaged file must not end in its panic.
    catch_unwind(AssertUnwindSafe(|| read_arrays(path, draft)))
        .map_err(|_| unreadable(path, "the file is damaged"))??;
    interpret_types(path, recipe.node_types, draft)
}

fn read_arrays(path: &Path, draft: &mut Draft) -> Result<()> {
    let damaged = |e| unreadable(path, format!("the HDF5 file is truncated or damaged: {e}"));
    // Plain reads, since a map of the whole file would count as resident.
    let storage = Arc::new(FileStorage::open(path).map_err(damaged)?);
    let options = OpenOptions::default().with_chunk_cache_bytes(0);
    let file = Hdf5File::from_storage_with_options(storage, options).map_err(damaged)?;
    let domain = file.group("/domain").map_err(|e| unreadable(path, format!("cannot read its group /domain: {e}")))?;
    let datasets = domain.datasets().map_err(damaged)?;
    let optional = |name: &str| {
        let is_there = datasets.iter().any(|dataset| dataset.name() == name);
        is_there
            .then(|| cursor(format!("{}: /domain/{name}", path.display()), domain.dataset(name).map_err(damaged)?))
            .transpose()
    };
    let required = |name| optional(name)?.ok_or_else(|| unreadable(path, format!("has no dataset /domain/{name}")));
    let mut arrays = Arrays::new(required("points")?, required("edges")?)?;
    let (nodes, edges) = (Some(arrays.position.rows), Some(arrays.edge_nodes.rows));
    arrays.support = optional("types_points")?.map(|types| types.shaped(nodes, &[1])).transpose()?;
    arrays.end_support = optional("types_faces")?.map(|types| types.shaped(edges, &[2])).transpose()?;
    if let Some(properties) = optional("properties")? {
        let properties = properties.shaped(edges, &columns::COUNTS)?;
        arrays.properties.extend(columns::by_count(properties.width).map(|held| (held.start, properties)));
    }
    arrays.read(&path.display().to_string(), draft, |_| Ok(()))
}

fn cursor(name: String, dataset: Dataset) -> Result<Cursor<'static>> {
    let shape = dataset.shape().to_vec();
    let chunk_rows = dataset.chunks().and_then(|chunk| chunk.first().copied()).unwrap_or(1);
    let label = name.clone();
    let fetch = move |rows: Range<usize>| {
        let mut slice = SliceInfo::all(dataset.ndim());
        slice.selections[0] = SliceInfoElem::Slice { start: rows.start as u64, end: rows.end as u64, step: 1 };
        macro_rules! read {
            ($type:ty) => {
                dataset.read_slice::<$type>(&slice).map(|values| values.iter().map(|&value| value as f64).collect())
            };
        }
        match *dataset.dtype() {
            Datatype::FloatingPoint { size: 4, .. } => read!(f32),
            Datatype::FixedPoint { size: 1, signed: true, .. } => read!(i8),
            Datatype::FixedPoint { size: 1, .. } => read!(u8),
            Datatype::FixedPoint { size: 2, signed: true, .. } => read!(i16),
            Datatype::FixedPoint { size: 2, .. } => read!(u16),
            Datatype::FixedPoint { size: 4, signed: true, .. } => read!(i32),
            Datatype::FixedPoint { size: 4, .. } => read!(u32),
            Datatype::FixedPoint { signed: true, .. } => read!(i64),
            Datatype::FixedPoint { .. } => read!(u64),
            _ => dataset.read_slice::<f64>(&slice).map(|values| values.iter().copied().collect()),
        }
        .map_err(|e| error_at(&label, 0, format!("cannot be read: {e}")))
    };
    Cursor::new(name, &shape, chunk_rows.into(), Box::new(fetch))
}

/// The faces that a code names: the axis, and 0 for its lower side or 1 for its upper.
fn faces(code: u32) -> impl Iterator<Item = (usize, usize)> {
    (0..3).filter_map(move |axis| Some((axis, (code as usize / 3usize.pow(axis as u32) % 3).checked_sub(1)?)))
}

/// The types have been read as masks. Turns them into supports and groups if they are codes for box faces.
fn interpret_types(path: &Path, choice: Option<NodeTypes>, draft: &mut Draft) -> Result<()> {
    let corners = draft.bounds();
    let marked = || draft.nodes.iter().filter(|node| node.support != 0);
    let (Some(least), Some(most)) = (marked().map(|node| node.support).min(), marked().map(|node| node.support).max())
    else {
        return Ok(());
    };
    let is_where_it_says = |node: &Node| {
        let band = |axis: usize| BAND * (corners[1][axis] - corners[0][axis]);
        faces(node.support).all(|(axis, side)| (node.position[axis] - corners[side][axis]).abs() <= band(axis))
    };
    let refuse = |cause: String| Err(unreadable(path, cause).at_key("network.node_types"));
    match choice {
        Some(NodeTypes::Mask) => return Ok(()),
        Some(NodeTypes::Faces) if most > LAST_FACE_CODE => return refuse(format!("{most} is no code for box faces")),
        Some(NodeTypes::Faces) => {}
        None if most > LAST_FACE_CODE => return Ok(()),
        None if !marked().all(is_where_it_says) => {
            let words = "took the node types for masks of fixed components; if they name box faces, set";
            draft.warnings.push(format!("{words} network.node_types = \"faces\""));
            return Ok(());
        }
        None if least == most => {
            let options = "set network.node_types to \"mask\" or \"faces\"";
            return refuse(format!(
                "the node type {most} may be a mask of components or a code for box faces; {options}"
            ));
        }
        None => {}
    }
    for node in draft.nodes.iter_mut().filter(|node| node.support != 0) {
        let names = faces(node.support).map(|(axis, side)| ["x", "y", "z"][axis].to_owned() + ["min", "max"][side]);
        (node.groups, node.support) = (draft.groups.of(names)?, CLAMPED);
    }
    Ok(())
}
