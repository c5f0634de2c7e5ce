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
        if let Some(number) = NumberType::of(datatype)
            && let Some(value) = number.decode(bytes).next()
        {
            return Ok(Self(value));
        }
        f64::from_bytes(bytes, datatype).map(Self)
    }

    fn element_size(datatype: &Datatype) -> usize {
        match NumberType::of(datatype) {
            Some(number) => number.scalar.bytes(),
            None => size_of::<f64>(),
        }
    }
}

/// The error for a file whose structure the crate cannot read.
pub fn damaged(path: &Path, cause: hdf5_reader::error::Error) -> Error {
    unreadable(path, format!("the HDF5 file is truncated or damaged: {cause}"))
}

/// Opens a member of `/domain`.
pub fn open(path: &Path, file: &Hdf5File, domain: &Group, link: &GroupLink) -> Result<SourceArray<'static>> {
    link.require_inside(path, "/domain")?;
    let label = format!("{}: /domain/{}", path.display(), link.name);
    let dataset = domain.dataset(&link.name).map_err(|e| error_at(&label, 0, why_not_opened(link, &e)))?;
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
    let chunk = if content == Content::Texts {
        // The crate reads strings only all at once.
        shape.clone()
    } else {
        dataset.chunks().into_iter().flatten().map(u64::from).collect()
    };
    let labels = attributes.iter().find(|attribute| attribute.name == "DIMENSION_LABELS");
    let dimensions = labels.and_then(|labels| labels.read_strings().ok()).unwrap_or_default();
    let resizable = number.and_then(|number| Resizable::of(file, &dataset, &header.messages, number));
    Ok(SourceArray {
        name: link.name.clone(),
        path: label.clone(),
        shape,
        chunk,
        dimensions,
        attributes: attributes.iter().map(attribute).collect(),
        content,
        fetch: Box::new(move |ranges| {
            fetch(&dataset, content, resizable.as_ref(), ranges).map_err(|cause| error_at(&label, 0, cause))
        }),
    })
}

/// Says why the crate has failed with this `error` to open a `link` as a dataset.
fn why_not_opened(link: &GroupLink, error: &hdf5_reader::error::Error) -> String {
    // The crate knows all classes of layout but this one.
    if error.to_string().contains("layout class 3") {
        return "is a virtual dataset; copy the data into this file".to_owned();
    }
    match &link.target {
        Destination::Soft(target) => format!("is a link to {target}, which is no dataset in this file"),
        _ => format!("cannot be read: {error}"),
    }
}

/// Reads a range along each dimension of a dataset, through `resizable` if it has that.
fn fetch(
    dataset: &Dataset,
    content: Content,
    resizable: Option<&Resizable>,
    ranges: &[Range<u64>],
) -> Result<RowBlock, String> {
    let block = match (content, resizable) {
        (Content::Other, _) => return Err("must hold integers, or floating-point numbers of 32 or 64 bits".into()),
        (Content::Texts, _) => dataset.read_strings().map(RowBlock::Texts),
        (Content::Numbers, Some(resizable)) => resizable.read(ranges).map(RowBlock::Numbers),
        (Content::Numbers, None) => numbers(dataset, ranges).map(RowBlock::Numbers),
    };
    block.map_err(|e| format!("cannot be read: {e}"))
}

/// Lets the crate read a range along each dimension of a dataset of numbers.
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
