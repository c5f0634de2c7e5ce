//! A `network.zarr`: one of ours that is to be changed, or one that a user wrote.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use serde_json::Value;
use zarrs::array::{Array, ArraySubset, data_type};
use zarrs::filesystem::FilesystemStore;

use super::arrays::{Arrays, Cursor};
use super::text::unreadable;
use crate::error::Result;
use crate::network::draft::{Draft, error_at};
use crate::network::query::scan;
use crate::network::resolve::{LACKS_INERTIA, LACKS_NORMAL};
use crate::network::{Network, columns};
use crate::store::{Element, MappedArray};

/// The arrays that hold several properties: the name, the first property and the number.
const RUNS: [(&str, usize, usize); 4] = [
    ("normal", columns::NORMAL, 3),
    ("stiffness", columns::STIFFNESS, 6),
    ("inertia", columns::INERTIA, 6),
    ("coupling", columns::COUPLING, 12),
];

fn metadata(folder: &Path) -> Result<Value> {
    let path = folder.join("zarr.json");
    let text = std::fs::read(&path).map_err(|e| unreadable(&path, e))?;
    serde_json::from_slice(&text).map_err(|e| unreadable(&path, e))
}

/// Whether Python has written a store anew, taking our attributes along.
pub fn is_rewritten(store: &Path) -> bool {
    let is_compressed =
        |array: Value| array["codecs"].as_array().is_some_and(|all| all.iter().any(|c| c["name"] == "zstd"));
    metadata(store).is_ok_and(|group| group.get("consolidated_metadata").is_some_and(|all| !all.is_null()))
        || metadata(&store.join("position")).is_ok_and(is_compressed)
}

/// Reads a store of ours, in which a missing chunk is an error.
pub fn read_store(path: &Path, draft: &mut Draft) -> Result<()> {
    fn cursor<'a, T: Element>(
        name: &str,
        array: &'a MappedArray<T>,
        width: u64,
        convert: fn(T) -> f64,
    ) -> Result<Cursor<'a>> {
        let (chunk_rows, rows) = (array.rows_of(0).end.max(1), array.rows_of(array.chunks().saturating_sub(1)).end);
        let fetch = move |rows: Range<usize>| {
            let mut values = Vec::with_capacity(rows.len() * width as usize);
            for chunk in rows.start / chunk_rows..rows.end.div_ceil(chunk_rows) {
                values.extend(array.read(chunk)?.iter().map(|&value| convert(value)));
            }
            Ok(values)
        };
        Cursor::new(name.to_owned(), &[rows as u64, width], chunk_rows as u64, Box::new(fetch))
    }
    let (network, name) = (Network::open(path)?, &path.display().to_string());
    let mut arrays =
        Arrays::new(cursor(name, &network.position, 3, f64::from)?, cursor(name, &network.edge_nodes, 2, f64::from)?)?;
    arrays.node_id = Some(cursor(name, &network.node_id, 1, |id| id as f64)?);
    arrays.edge_id = Some(cursor(name, &network.edge_id, 1, |id| id as f64)?);
    arrays.support = network.support.as_ref().map(|array| cursor(name, array, 1, f64::from)).transpose()?;
    arrays.node_group = network.node_group.as_ref().map(|array| cursor(name, array, 1, f64::from)).transpose()?;
    arrays.edge_group = network.edge_group.as_ref().map(|array| cursor(name, array, 1, f64::from)).transpose()?;
    arrays.group_sets = network.header.groups.iter().map(|set| draft.groups.of(set)).collect::<Result<_>>()?;
    let held = [
        Some(&network.normal),
        Some(&network.stiffness),
        Some(&network.inertia),
        network.coupling.as_ref(),
        network.taper.as_ref(),
    ];
    for (array, (_, first, width)) in held.into_iter().zip(RUNS.into_iter().chain([("taper", columns::TAPER, 1)])) {
        arrays
            .properties
            .extend(array.map(|array| cursor(name, array, width as u64, f64::from)).transpose()?.map(|c| (first, c)));
    }
    let mut lacking = network.lacking.as_ref().map(|array| cursor(name, array, 1, f64::from)).transpose()?;
    arrays.read(name, draft, |values| {
        let bits = lacking.as_mut().map_or(Ok([0]), |cursor| cursor.integers(0..256))?[0] as u8;
        let stiffness = (0..6).map(|i| (1 << i, columns::STIFFNESS + i, 1));
        for (bit, first, count) in
            stiffness.chain([(LACKS_INERTIA, columns::INERTIA, 6), (LACKS_NORMAL, columns::NORMAL, 3)])
        {
            if bits & bit != 0 {
                // Of the inertia, a mass that the file gave stays.
                let is_lacking = |value: &&mut f64| bit != LACKS_INERTIA || **value == 0.;
                values.0[first..first + count].iter_mut().filter(is_lacking).for_each(|value| *value = f64::NAN);
            }
        }
        Ok(())
    })?;
    if let Some(merged) = &network.merged {
        let mut pushed = Ok(());
        scan(merged, |_, ids| {
            // A new node must not take an id that still leads somewhere.
            draft.last_ids[0] = draft.last_ids[0].max(ids[0]);
            pushed = pushed.clone().and_then(|()| draft.merged.push(ids));
        })?;
        pushed?;
    }
    draft.repairs.clone_from(&network.header.repairs);
    Ok(())
}

/// Reads a Zarr group that a user wrote.
pub fn read(path: &Path, draft: &mut Draft) -> Result<()> {
    let mut warnings = Vec::new();
    let mut optional =
        |name: &str| path.join(name).is_dir().then(|| cursor(&path.join(name), &mut warnings)).transpose();
    let mut required = |name| optional(name)?.ok_or_else(|| unreadable(path, format!("has no array `{name}`")));
    let mut arrays = Arrays::new(required("position")?, required("edge_nodes")?)?;
    let (nodes, edges) = (arrays.position.rows, arrays.edge_nodes.rows);
    let mut shaped =
        |name: &str, rows, width| optional(name)?.map(|array| array.shaped(Some(rows), &[width])).transpose();
    arrays.node_id = shaped("node_id", nodes, 1)?;
    arrays.edge_id = shaped("edge_id", edges, 1)?;
    arrays.support = shaped("support", nodes, 1)?;
    arrays.node_group = shaped("node_group", nodes, 1)?;
    arrays.edge_group = shaped("edge_group", edges, 1)?;
    let singles = columns::NAMES.iter().enumerate().map(|(column, &name)| (name, column, 1));
    for (name, first, width) in RUNS.into_iter().chain(singles) {
        arrays.properties.extend(shaped(name, edges, width)?.map(|array| (first, array)));
    }
    for entry in metadata(path)?["attributes"]["groups"].as_array().into_iter().flatten() {
        let names = entry.as_array().map_or(std::slice::from_ref(entry), Vec::as_slice);
        let names: Option<Vec<&str>> = names.iter().map(Value::as_str).collect();
        let names =
            names.ok_or_else(|| unreadable(path, "the attribute `groups` must list names, or lists of names"))?;
        arrays.group_sets.push(draft.groups.of(names)?);
    }
    draft.warnings.extend(warnings);
    arrays.read(&path.display().to_string(), draft, |_| Ok(()))
}

fn cursor(path: &Path, warnings: &mut Vec<String>) -> Result<Cursor<'static>> {
    let name = path.display().to_string();
    let store = Arc::new(FilesystemStore::new(path).map_err(|e| unreadable(path, e))?);
    let array = Array::open(store.clone(), "/")
        .map_err(|e| unreadable(path, format!("{e}; write Zarr version 3, with zstd or no compression")))?;
    let (shape, origin) = (array.shape().to_vec(), vec![0; array.dimensionality()]);
    let chunk = array.chunk_shape_usize(&origin).map_err(|e| unreadable(path, e))?;
    if chunk.iter().zip(&shape).skip(1).any(|(&chunk, &size)| chunk as u64 > size.max(64)) {
        return Err(unreadable(path, format!("has chunks of {chunk:?}, far wider than its shape {shape:?}")));
    }
    let first_file =
        |row| store.key_to_fspath(&array.chunk_key(&[&[row], origin.get(1..).unwrap_or_default()].concat()));
    let chunks = array.chunk_grid_shape().first().map_or(0, |&count| count.min(1 << 16));
    if let Some(file) = (0..chunks)
        .map(first_file)
        .find(|file| !file.exists())
        .filter(|_| path.ends_with("position") || path.ends_with("edge_nodes"))
    {
        warnings.push(format!("{} is absent, so that chunk holds the array's fill value", file.display()));
    }
    let label = name.clone();
    let fetch = move |rows: Range<usize>| {
        let mut ranges: Vec<Range<u64>> = array.shape().iter().map(|&size| 0..size).collect();
        ranges[0] = rows.start as u64..rows.end as u64;
        let subset = ArraySubset::new_with_ranges(&ranges);
        macro_rules! read {
            ($($zarr:ident => $rust:ty),*) => {$(
                if *array.data_type() == data_type::$zarr() {
                    let values = array.retrieve_array_subset::<Vec<$rust>>(&subset);
                    let values = values.map_err(|e| error_at(&label, 0, format!("cannot be read: {e}")))?;
                    return Ok(values.into_iter().map(|value| value as f64).collect());
                }
            )*};
        }
        read!(float64 => f64, float32 => f32, int64 => i64, int32 => i32, int16 => i16, int8 => i8);
        read!(uint64 => u64, uint32 => u32, uint16 => u16, uint8 => u8);
        Err(error_at(&label, 0, "must hold integers or floating-point numbers"))
    };
    Cursor::new(name, &shape, chunk.first().map_or(1, |&rows| rows as u64), Box::new(fetch))
}
