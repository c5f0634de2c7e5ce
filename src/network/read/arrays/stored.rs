//! An array as an HDF5 file or a Zarr store has it, and what its attributes say about its values.

use std::ops::Range;

use crate::error::Result;
use crate::network::read::notes::{Notes, Place};
use crate::network::refusal::error_at;

/// The attributes that we go by.
const ATTRIBUTES: [&str; 6] = ["scale_factor", "add_offset", "_FillValue", "missing_value", "start_index", "units"];
/// The attributes in which xarray, NetCDF and MATLAB keep their own books.
const BOOKKEEPING: [&str; 8] = [
    "_ARRAY_DIMENSIONS",
    "coordinates",
    "dtype",
    "DIMENSION_LABELS",
    "DIMENSION_LIST",
    "_Netcdf4Coordinates",
    "_Netcdf4Dimid",
    "MATLAB_class",
];

/// The values of some rows, one row after the other.
pub enum RowBlock {
    Numbers(Vec<f64>),
    Texts(Vec<String>),
}

/// Reads a range along each dimension.
pub type Fetch<'a> = Box<dyn Fn(&[Range<u64>]) -> Result<RowBlock> + 'a>;

pub enum AttributeValue {
    Numbers(Vec<f64>),
    Text(String),
    Other,
}

pub struct Attribute {
    pub name: String,
    pub value: AttributeValue,
}

/// What the values of an array are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Numbers,
    Texts,
    Other,
}

/// An array in a file, whatever the format, with the means to read a part of it.
pub struct SourceArray<'a> {
    pub name: String,
    /// The file and the array, for messages.
    pub path: String,
    pub shape: Vec<u64>,
    /// The least that can be decoded at once, along each dimension.
    pub chunk: Vec<u64>,
    /// The names of the dimensions. It is empty if they have none.
    pub dimensions: Vec<String>,
    pub attributes: Vec<Attribute>,
    pub content: Content,
    pub fetch: Fetch<'a>,
}

/// How stored numbers become values, by the CF conventions.
#[derive(Default)]
pub struct Decoding {
    scale: Option<f64>,
    offset: Option<f64>,
    /// The stored numbers that stand for no value.
    missing: Vec<f64>,
}

impl Decoding {
    /// Turns stored numbers into values, with NaN for those that are missing.
    pub fn apply(&self, values: &mut [f64]) {
        for &marker in self.missing.iter().filter(|marker| !marker.is_nan()) {
            // A marker is written as a double even for an array of singles.
            let as_single = f64::from(marker as f32);
            for value in values.iter_mut() {
                if *value == marker || *value == as_single {
                    *value = f64::NAN;
                }
            }
        }
        if let Some(scale) = self.scale {
            for value in values.iter_mut() {
                *value *= scale;
            }
        }
        if let Some(offset) = self.offset {
            for value in values.iter_mut() {
                *value += offset;
            }
        }
    }
}

impl SourceArray<'_> {
    /// The size of a chunk along an axis: at least 1, also if the array has no chunks or no such axis.
    pub fn chunk_size(&self, axis: usize) -> u64 {
        self.chunk.get(axis).copied().unwrap_or(1).max(1)
    }

    /// Reads the attributes, and notes those that are not used.
    pub fn decoding(&self, file: &str, notes: &mut Notes) -> Result<Decoding> {
        let mut decoding = Decoding::default();
        let kind = format!("`{}`'s attribute", self.name);
        for Attribute { name, value } in &self.attributes {
            let refusal = |cause: &str| error_at(&self.path, 0, format!("its attribute `{name}` {cause}"));
            let one_number = || match value {
                AttributeValue::Numbers(numbers) if numbers.len() == 1 && numbers[0].is_finite() => Ok(numbers[0]),
                _ => Err(refusal("must be one number")),
            };
            match (name.as_str(), value) {
                ("scale_factor", _) => decoding.scale = Some(one_number()?),
                ("add_offset", _) => decoding.offset = Some(decoding.offset.unwrap_or(0.) + one_number()?),
                ("start_index", _) => decoding.offset = Some(decoding.offset.unwrap_or(0.) - one_number()?),
                ("_FillValue" | "missing_value", AttributeValue::Numbers(markers)) => decoding.missing.extend(markers),
                ("_FillValue" | "missing_value", _) if self.content == Content::Numbers => {
                    return Err(refusal("must hold numbers"));
                }
                ("_Unsigned", _) => return Err(refusal("is not supported; store the values in an unsigned type")),
                ("units", AttributeValue::Text(unit)) => notes.units.add(file, &self.name, unit)?,
                (name, _) if BOOKKEEPING.contains(&name) => {}
                (name, _) => notes.unknown(Place { file, kind: &kind }, name, &ATTRIBUTES),
            }
        }
        Ok(decoding)
    }
}
