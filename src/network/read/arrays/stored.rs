//! An array as an HDF5 file or a Zarr store has it, and what its attributes say about its values.

use std::ops::Range;

use crate::error::Result;
use crate::network::read::notes::{Notes, Place};
use crate::network::refusal::error_at;

/// The attributes that we go by.
const ATTRIBUTES: [&str; 6] = ["scale_factor", "add_offset", "_FillValue", "missing_value", "start_index", "units"];
/// Those in which xarray, NetCDF and MATLAB keep their own books.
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

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Numbers,
    Texts,
    Other,
}

pub struct SourceArray<'a> {
    pub name: String,
    /// The file and the array, for messages.
    pub path: String,
    pub shape: Vec<u64>,
    /// The least that can be decoded at once, along each dimension.
    pub chunk: Vec<u64>,
    /// Empty if they have no names.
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
    pub fn apply(&self, values: &mut [f64]) {
        // A marker is written as a double even for an array of singles.
        for marker in self.missing.iter().filter(|marker| !marker.is_nan()) {
            let is_marker = |value: f64| value == *marker || value == f64::from(*marker as f32);
            values.iter_mut().filter(|value| is_marker(**value)).for_each(|value| *value = f64::NAN);
        }
        self.scale.inspect(|scale| values.iter_mut().for_each(|value| *value *= scale));
        self.offset.inspect(|offset| values.iter_mut().for_each(|value| *value += offset));
    }
}

impl SourceArray<'_> {
    /// Reads the attributes, and notes those that are not used.
    pub fn decoding(&self, file: &str, notes: &mut Notes) -> Result<Decoding> {
        let mut decoding = Decoding::default();
        let kind = format!("`{}`'s attribute", self.name);
        for Attribute { name, value } in &self.attributes {
            let refuse = |cause: &str| Err(error_at(&self.path, 0, format!("its attribute `{name}` {cause}")));
            let number = match value {
                AttributeValue::Numbers(numbers) if numbers.len() == 1 => Some(numbers[0]).filter(|n| n.is_finite()),
                _ => None,
            };
            match (name.as_str(), value, number) {
                ("scale_factor", _, Some(scale)) => decoding.scale = Some(scale),
                ("add_offset", _, Some(offset)) => *decoding.offset.get_or_insert(0.) += offset,
                ("start_index", _, Some(first)) => *decoding.offset.get_or_insert(0.) -= first,
                ("scale_factor" | "add_offset" | "start_index", ..) => return refuse("must be one number"),
                ("_FillValue" | "missing_value", AttributeValue::Numbers(markers), _) => {
                    decoding.missing.extend(markers)
                }
                ("_FillValue" | "missing_value", ..) if self.content == Content::Numbers => {
                    return refuse("must hold numbers");
                }
                ("_Unsigned", ..) => return refuse("is not supported; store the values in an unsigned type"),
                ("units", AttributeValue::Text(unit), _) => notes.units.add(file, &self.name, unit)?,
                (name, ..) if BOOKKEEPING.contains(&name) => {}
                (name, ..) => notes.unknown(Place { file, kind: &kind }, name, &ATTRIBUTES),
            }
        }
        Ok(decoding)
    }
}
