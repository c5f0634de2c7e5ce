//! Opening one array of a user's store.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use base64::Engine;
use serde_json::Value;
use zarrs::array::data_type::{self, FixedLengthUTF32DataType};
use zarrs::array::{Array, ArrayBytes, ArrayError, ArrayMetadata, ArraySubset, ElementOwned};
use zarrs::filesystem::FilesystemStore;

use crate::error::Result;
use crate::network::read::arrays::stored::{Attribute, AttributeValue, Content, RowBlock, SourceArray};
use crate::network::read::files::unreadable;

/// The most chunks of an array that are looked for.
const SOUGHT_CHUNKS: u64 = 1 << 16;

/// An array in any form that zarrs reads.
pub struct UserArray {
    path: PathBuf,
    store: Arc<FilesystemStore>,
    array: Array<FilesystemStore>,
}

impl UserArray {
    pub fn open(path: &Path) -> Result<Self> {
        let store = Arc::new(FilesystemStore::new(path).map_err(|e| unreadable(path, e))?);
        let cure = "write it with zarr_format=3, and with zstd, gzip or no compression";
        let array = Array::open(store.clone(), "/").map_err(|e| unreadable(path, format!("{e}; {cure}")))?;
        Ok(Self { path: path.to_owned(), store, array })
    }

    /// The first chunk along the rows that has no file.
    pub fn absent_chunk(&self) -> Option<PathBuf> {
        let mut index = vec![0; self.array.dimensionality()];
        let chunks = *self.array.chunk_grid_shape().first()?;
        for chunk in 0..chunks.min(SOUGHT_CHUNKS) {
            index[0] = chunk;
            let file = self.store.key_to_fspath(&self.array.chunk_key(&index));
            if !file.exists() {
                return Some(file);
            }
        }
        None
    }

    /// The array in the form that all formats share.
    pub fn into_stored(self) -> Result<SourceArray<'static>> {
        let Self { path, array, .. } = self;
        let first_chunk = vec![0; array.dimensionality()];
        let chunk = array.chunk_shape_usize(&first_chunk).map_err(|e| unreadable(&path, e))?;
        let mut attributes: Vec<Attribute> =
            array.attributes().iter().map(|(name, value)| attribute(name, value)).collect();
        let xarray_dimensions = array.attributes().get("_ARRAY_DIMENSIONS").and_then(Value::as_array);
        let dimensions = match (array.dimension_names(), xarray_dimensions) {
            (Some(names), _) => names.iter().map(|name| name.clone().unwrap_or_default()).collect(),
            (None, Some(names)) => names.iter().map(|name| name.as_str().unwrap_or_default().to_owned()).collect(),
            (None, None) => Vec::new(),
        };
        // In version 2, xarray keeps its marker for missing values as the fill value.
        if xarray_dimensions.is_some()
            && let ArrayMetadata::V2(metadata) = array.metadata()
        {
            let markers = match serde_json::json!(metadata.fill_value).as_f64() {
                Some(marker) => vec![marker],
                None => Vec::new(),
            };
            attributes.push(Attribute { name: "_FillValue".into(), value: AttributeValue::Numbers(markers) });
        }
        // Reading no rows tells whether the type is one that we know.
        let no_rows = vec![0..0; array.dimensionality()];
        let content = match fetch(&array, &no_rows) {
            Ok(RowBlock::Numbers(_)) => Content::Numbers,
            Ok(RowBlock::Texts(_)) => Content::Texts,
            Err(_) => Content::Other,
        };
        Ok(SourceArray {
            name: path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            path: path.display().to_string(),
            shape: array.shape().to_vec(),
            chunk: chunk.into_iter().map(|size| size as u64).collect(),
            dimensions,
            attributes,
            content,
            fetch: Box::new(move |ranges| fetch(&array, ranges).map_err(|cause| unreadable(&path, cause))),
        })
    }
}

fn attribute(name: &str, json: &Value) -> Attribute {
    let numbers = match json {
        Value::Null => Some(Vec::new()),
        Value::Array(entries) => entries.iter().map(|entry| number_in_attribute(name, entry)).collect(),
        _ => number_in_attribute(name, json).map(|number| vec![number]),
    };
    let value = match (numbers, json) {
        (Some(numbers), _) => AttributeValue::Numbers(numbers),
        (None, Value::String(text)) => AttributeValue::Text(text.clone()),
        (None, _) => AttributeValue::Other,
    };
    Attribute { name: name.to_owned(), value }
}

/// The number that a value of the attribute `name` stands for, if any.
fn number_in_attribute(name: &str, json: &Value) -> Option<f64> {
    match json {
        Value::String(_) if name == "units" => None,
        Value::String(text) if name == "_FillValue" => text.parse().ok().or_else(|| number_in_base64(text)),
        Value::String(text) => text.parse().ok(),
        Value::Bool(flag) => Some(f64::from(*flag)),
        _ => json.as_f64(),
    }
}

/// Decodes a marker for missing values. JSON has no NaN, so xarray writes the bytes of a double in Base64.
fn number_in_base64(text: &str) -> Option<f64> {
    let bytes = base64::prelude::BASE64_STANDARD.decode(text).ok()?;
    Some(f64::from_le_bytes(bytes.try_into().ok()?))
}

/// Reads a range along each dimension, as doubles or as strings.
fn fetch(array: &Array<FilesystemStore>, ranges: &[Range<u64>]) -> Result<RowBlock, String> {
    let explain = |e: ArrayError| format!("cannot be read: {e}");
    // Zarrs' whole way from the files to the values is generic, so we ask it for bytes, whatever their type.
    let bytes = || array.retrieve_array_subset::<ArrayBytes>(&ArraySubset::new_with_ranges(ranges)).map_err(explain);
    macro_rules! read {
        ($rust:ty, $block:ident, $convert:expr) => {{
            let values = <$rust>::from_array_bytes(array.data_type(), bytes()?).map_err(|e| explain(e.into()))?;
            return Ok(RowBlock::$block(values.into_iter().map($convert).collect()));
        }};
    }
    macro_rules! read_numbers {
        ($($zarr:ident => $rust:ty),*) => {$(
            if *array.data_type() == data_type::$zarr() {
                read!($rust, Numbers, |value| value as f64)
            }
        )*};
    }
    read_numbers!(float64 => f64, float32 => f32, int64 => i64, int32 => i32, int16 => i16, int8 => i8);
    read_numbers!(uint64 => u64, uint32 => u32, uint16 => u16, uint8 => u8);
    match array.data_type() {
        kind if *kind == data_type::bool() => read!(bool, Numbers, f64::from),
        kind if *kind == data_type::string() => read!(String, Texts, String::from),
        kind if kind.is::<FixedLengthUTF32DataType>() => read!(Vec<char>, Texts, String::from_iter),
        _ => Err("must hold integers, or floating-point numbers of 32 or 64 bits".into()),
    }
}
