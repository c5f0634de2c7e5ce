//! The text of VTK's XML formats. Each array stands in its element, in base64 and behind its length.
//!
//! Appended data would be smaller, but the ParaView that distributions ship cannot read it with a current expat.

use super::outline::{DeclaredArray, FieldArray, VtkFormat, VtkNumber, VtkOutline, VtkSection};
use crate::store::output::{SIGNATURE, escaped};

const END_OF_ARRAY: &str = "\n</DataArray>\n";

/// The first lines of every XML file.
pub fn prologue() -> String {
    format!("<?xml version=\"1.0\"?>\n<!-- {SIGNATURE} -->\n")
}

/// All that precedes the first array.
pub fn head(outline: &VtkOutline) -> String {
    let data_set = data_set_tag(outline);
    let cells_tag = section_tag(outline, VtkSection::Cells);
    let mut xml = prologue();
    xml +=
        &format!("<VTKFile type=\"{data_set}\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n");
    xml += &format!("<{data_set}>\n");
    if !outline.field_data.is_empty() {
        xml += "<FieldData>\n";
        for array in &outline.field_data {
            xml += &field_array(array);
        }
        xml += "</FieldData>\n";
    }
    xml + &format!("<Piece NumberOfPoints=\"{}\" NumberOf{cells_tag}=\"{}\">\n", outline.points, outline.cells)
}

/// What stands between the values of the array with this index and those of the array before.
pub fn heading(outline: &VtkOutline, index: usize) -> String {
    let array = &outline.arrays[index];
    let previous = outline.arrays[..index].last().map(|previous| previous.section);
    let tag = section_tag(outline, array.section);
    let start_of_section = match (array.section, outline.active_vectors) {
        (VtkSection::PointData, Some(name)) => format!("<{tag} Vectors=\"{name}\">\n"),
        _ => format!("<{tag}>\n"),
    };
    let before = match previous {
        Some(section) if section == array.section => END_OF_ARRAY.to_owned(),
        Some(section) => end_of_section(outline, section) + &start_of_section,
        None => start_of_section,
    };
    before + &start_of_array(array)
}

/// What follows the values of the last array.
pub fn tail(outline: &VtkOutline) -> String {
    let end = match outline.arrays.last() {
        Some(last) => end_of_section(outline, last.section),
        None => String::new(),
    };
    format!("{end}</Piece>\n</{}>\n</VTKFile>\n", data_set_tag(outline))
}

fn data_set_tag(outline: &VtkOutline) -> &'static str {
    if outline.format == VtkFormat::UnstructuredGrid { "UnstructuredGrid" } else { "PolyData" }
}

fn section_tag(outline: &VtkOutline, section: VtkSection) -> &'static str {
    match section {
        VtkSection::Points => "Points",
        VtkSection::Cells if outline.format == VtkFormat::UnstructuredGrid => "Cells",
        VtkSection::Cells => "Lines",
        VtkSection::PointData => "PointData",
        VtkSection::CellData => "CellData",
    }
}

/// The tags that close the last array of a section, and the section itself.
fn end_of_section(outline: &VtkOutline, section: VtkSection) -> String {
    format!("{END_OF_ARRAY}</{}>\n", section_tag(outline, section))
}

/// The tag that opens an array.
fn start_of_array(array: &DeclaredArray) -> String {
    let number = type_name(array.number);
    let components = array.components;
    let name = escaped(&array.name.replace(char::is_control, " "));
    let mut xml = format!("<DataArray type=\"{number}\" Name=\"{name}\" NumberOfComponents=\"{components}\"");
    for (index, label) in array.labels.iter().enumerate() {
        xml += &format!(" ComponentName{index}=\"{label}\"");
    }
    xml + " format=\"binary\">\n"
}

/// The whole element for an array of field data.
fn field_array(array: &FieldArray) -> String {
    let FieldArray { name, number, rows, text } = array;
    let number = type_name(*number);
    format!("<Array type=\"{number}\" Name=\"{name}\" NumberOfTuples=\"{rows}\" format=\"ascii\">{text}</Array>\n")
}

fn type_name(number: VtkNumber) -> &'static str {
    match number {
        VtkNumber::Float32 => "Float32",
        VtkNumber::Float64 => "Float64",
        VtkNumber::Int32 => "Int32",
        VtkNumber::Int64 => "Int64",
        VtkNumber::UInt8 => "UInt8",
    }
}
