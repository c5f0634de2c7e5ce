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
    let is_geometry = |index: usize| matches!(outline.arrays[index].section, VtkSection::Points | VtkSection::Cells);
    let indices = 0..outline.arrays.len();
    let geometry = indices.clone().filter(|&index| is_geometry(index));
    let data = indices.filter(|&index| !is_geometry(index));
    geometry.chain(data).collect()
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

/// A name as one word, with `%20` for a space and likewise for other bytes.
fn percent_encoded(name: &str) -> String {
    let mut word = String::new();
    for byte in name.bytes() {
        if byte.is_ascii_graphic() && byte != b'%' {
            word.push(char::from(byte));
        } else {
            word += &format!("%{byte:02X}");
        }
    }
    word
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
