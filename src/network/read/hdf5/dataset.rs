//! Opening one dataset.

use std::ops::Range;
use std::path::Path;

use hdf5_reader::group::Group;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::{Dataset, Datatype, H5Type, Hdf5File, SliceInfo, SliceInfoElem};

use super::chunks::Resizable;
use super::links::{Destination, GroupLink};
use super::number::NumberType;
use crate::error::{Error, Result};
use crate::network::read::arrays::stored::{Attribute, AttributeValue, Content, RowBlock, SourceArray};
use crate::network::read::files::unreadable;
use crate::network::refusal::error_at;

/// Lets the crate read any type of number as a double.
#[derive(Clone)]
struct AnyNumber(f64);

impl H5Type for AnyNumber {
    fn hdf5_type() -> Datatype {
        f64::hdf5_type()
    }

    fn from_bytes(bytes: &[u8], datatype: &Datatype) -> hdf5_reader::error::Result<Self> {
        match NumberType::of(datatype).and_then(|number| number.decode(bytes).next()) {
            Some(value) => Ok(Self(value)),
            None => f64::from_bytes(bytes, datatype).map(Self),
        }
    }

    fn element_size(datatype: &Datatype) -> usize {
        NumberType::of(datatype).map_or(size_of::<f64>(), |number| number.scalar.bytes())
    }
}

pub fn damaged(path: &Path, cause: hdf5_reader::error::Error) -> Error {
    unreadable(path, format!("the HDF5 file is truncated or damaged: {cause}"))
}

/// Opens a member of `/domain`.
pub fn open(path: &Path, file: &Hdf5File, domain: &Group, link: &GroupLink) -> Result<SourceArray<'static>> {
    link.require_inside(path, "/domain")?;
    let label = format!("{}: /domain/{}", path.display(), link.name);
    let dataset = domain.dataset(&link.name).map_err(|e| match (&link.target, e) {
        // The crate knows all classes of layout but this one.
        (_, e) if e.to_string().contains("layout class 3") => {
            error_at(&label, 0, "is a virtual dataset; copy the data into this file")
        }
        (Destination::Soft(target), _) => {
            error_at(&label, 0, format!("is a link to {target}, which is no dataset in this file"))
        }
        (_, e) => error_at(&label, 0, format!("cannot be read: {e}")),
    })?;
    let header = file.get_or_parse_header(dataset.address()).map_err(|e| damaged(path, e))?;
    if header.messages.iter().any(|message| matches!(message, HdfMessage::ExternalFiles(_))) {
        return Err(error_at(&label, 0, "has its data in an external file; copy the data into this file"));
    }
    let number = NumberType::of(dataset.dtype());
    let content = match dataset.dtype() {
        _ if number.is_some() => Content::Numbers,
        Datatype::String { .. } | Datatype::VarLen { .. } => Content::Texts,
        _ => Content::Other,
    };
    let shape = dataset.shape().to_vec();
    let attributes = dataset.attributes();
    let chunk = match dataset.chunks() {
        // The crate reads strings only all at once.
        _ if content == Content::Texts => shape.clone(),
        chunk => chunk.into_iter().flatten().map(u64::from).collect(),
    };
    let labels = attributes.iter().find(|attribute| attribute.name == "DIMENSION_LABELS");
    let resizable = number.and_then(|number| Resizable::of(file, &dataset, &header.messages, number));
    Ok(SourceArray {
        name: link.name.clone(),
        path: label.clone(),
        shape,
        chunk,
        dimensions: labels.and_then(|labels| labels.read_strings().ok()).unwrap_or_default(),
        attributes: attributes.iter().map(attribute).collect(),
        content,
        fetch: Box::new(move |ranges| {
            let block = match (content, &resizable) {
                (Content::Other, _) => {
                    return Err(error_at(&label, 0, "must hold integers, or floating-point numbers of 32 or 64 bits"));
                }
                (Content::Texts, _) => dataset.read_strings().map(RowBlock::Texts),
                (_, Some(resizable)) => resizable.read(ranges).map(RowBlock::Numbers),
                (_, None) => numbers(&dataset, ranges).map(RowBlock::Numbers),
            };
            block.map_err(|e| error_at(&label, 0, format!("cannot be read: {e}")))
        }),
    })
}

fn numbers(dataset: &Dataset, ranges: &[Range<u64>]) -> hdf5_reader::error::Result<Vec<f64>> {
    let selections = ranges.iter().map(|range| SliceInfoElem::Slice { start: range.start, end: range.end, step: 1 });
    let slice = SliceInfo { selections: selections.collect() };
    // The usual two types are copied as they are.
    Ok(match dataset.dtype() {
        Datatype::FloatingPoint { size: 8, .. } => dataset.read_slice::<f64>(&slice)?.iter().copied().collect(),
        Datatype::FixedPoint { size: 8, signed: true, .. } => {
            dataset.read_slice::<i64>(&slice)?.iter().map(|&value| value as f64).collect()
        }
        _ => dataset.read_slice::<AnyNumber>(&slice)?.iter().map(|number| number.0).collect(),
    })
}

fn attribute(attribute: &hdf5_reader::Attribute) -> Attribute {
    let value = match NumberType::of(&attribute.datatype) {
        Some(number) => AttributeValue::Numbers(number.decode(&attribute.raw_data).collect()),
        None => attribute.read_string().map_or(AttributeValue::Other, AttributeValue::Text),
    };
    Attribute { name: attribute.name.clone(), value }
}
