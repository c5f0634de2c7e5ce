//! The text of VTK's legacy format, in which each array follows a heading.

use super::outline::{VtkNumber, VtkOutline, VtkSection};
use crate::store::output::SIGNATURE;

/// What follows the last array.
pub const TAIL: &str = "\n";

/// All that precedes the first array.
pub fn head() -> String {
    format!("# vtk DataFile Version 4.2\n{SIGNATURE}\nBINARY\nDATASET POLYDATA")
}

/// The indices of the arrays as they follow each other in the file: the points and the cells come before any data.
pub fn order(outline: &VtkOutline) -> Vec<usize> {
    let is_geometry = |&index: &usize| matches!(outline.arrays[index].section, VtkSection::Points | VtkSection::Cells);
    let (geometry, data): (Vec<usize>, Vec<usize>) = (0..outline.arrays.len()).partition(is_geometry);
    [geometry, data].concat()
}

/// What precedes the values of the array with this index.
pub fn heading(outline: &VtkOutline, index: usize) -> String {
    let array = &outline.arrays[index];
    let rows = array.rows;
    let number = type_name(array.number);
    let keyword = match array.section {
        VtkSection::Points => return format!("\nPOINTS {rows} {number}\n"),
        VtkSection::Cells => return format!("\nLINES {} {rows}\n", outline.cells),
        VtkSection::PointData => "POINT_DATA",
        VtkSection::CellData => "CELL_DATA",
    };
    let heading = format!("\n{} {} {rows} {number}\n", percent_encoded(&array.name), array.components);
    let starts_section = index == 0 || outline.arrays[index - 1].section != array.section;
    if !starts_section {
        return heading;
    }
    let count = outline.arrays.iter().filter(|other| other.section == array.section).count();
    format!("\n{keyword} {rows}\nFIELD data {count}{heading}")
}

/// A name as one word.
fn percent_encoded(name: &str) -> String {
    let encode = |byte: u8| match byte.is_ascii_graphic() && byte != b'%' {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    name.bytes().map(encode).collect()
}

fn type_name(number: VtkNumber) -> &'static str {
    match number {
        VtkNumber::Float32 => "float",
        VtkNumber::Float64 => "double",
        VtkNumber::Int32 => "int",
        VtkNumber::Int64 => "vtktypeint64",
        VtkNumber::UInt8 => "unsigned_char",
    }
}
