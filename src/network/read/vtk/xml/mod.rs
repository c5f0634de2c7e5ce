//! The XML formats, `.vtp` and `.vtu`. A first pass finds where the arrays are, and a second reads those in use.

mod markup;

use std::path::Path;

use self::markup::{Appended, ArrayMarkup, FileMarkup, PieceMarkup};
use super::attributes::{ArrayUse, DataArray};
use super::binary::{PackedArray, Packing};
use super::cell_types::POLY_SECTIONS;
use super::piece::{CellList, CellTypes, VtkPiece};
use crate::error::{Error, Result};
use crate::network::limits;
use crate::network::read::intake::Intake;
use crate::network::read::names::Site;
use crate::network::read::text::markup::{Event, Markup, XmlElement};
use crate::network::read::text::scanner::{self, Bookmark, Endian, Scalar, Scanner};
use crate::network::read::text::{self, excerpt};
use crate::network::refusal::error_at;

/// The sections that list cells: those of polygonal data in the order of [`POLY_SECTIONS`], and that of a grid.
const SECTIONS: [&str; 5] = ["Verts", "Lines", "Polys", "Strips", "Cells"];

/// Reads the arrays that the markup has described.
struct XmlReader<'a, 'b> {
    path: &'a Path,
    intake: &'a mut Intake<'b>,
    packing: &'a Packing,
    appended: Option<Appended>,
    /// The most memory that unpacking an array has taken.
    scratch_bytes: u64,
}

/// Reads all pieces of a file.
pub fn read(path: &Path, intake: &mut Intake) -> Result<Vec<VtkPiece>> {
    let mut markup = Markup::new(Scanner::open(path)?);
    let root = loop {
        if let Event::Start(root) = markup.next()? {
            break root;
        }
    };
    let packing = packing_of(&root);
    let FileMarkup { pieces, appended } = FileMarkup::read(&mut markup, intake)?;
    let mut reader = XmlReader { path, intake, packing: &packing, appended, scratch_bytes: 0 };
    if pieces.is_empty() {
        let cause = "the data set is neither PolyData nor an UnstructuredGrid; save it as one .vtp or .vtu file";
        return Err(reader.error(&root, cause));
    }
    pieces.iter().map(|piece| reader.piece(piece)).collect()
}

/// How the binary arrays are packed, by the attributes of the outermost element.
fn packing_of(root: &XmlElement) -> Packing {
    let endian = if root.attribute("byte_order") == Some("BigEndian") { Endian::Big } else { Endian::Little };
    let size_bytes = if root.attribute("header_type") == Some("UInt64") { 8 } else { 4 };
    let compressor = root.attribute("compressor").unwrap_or_default().to_owned();
    Packing { endian, size: Scalar::Unsigned(size_bytes), compressor }
}

impl<'a> XmlReader<'a, '_> {
    /// An error in the line of an `element`, with the name of its array if it has one.
    fn error(&self, element: &XmlElement, cause: impl std::fmt::Display) -> Error {
        let message = match element.attribute("Name") {
            Some(name) => format!("the array {}: {cause}", excerpt(name)),
            None => cause.to_string(),
        };
        error_at(self.path.display(), element.line, message)
    }

    /// The count in an `attribute`, or the `default` if the element lacks it.
    fn count(&self, element: &XmlElement, attribute: &str, default: usize) -> Result<usize> {
        let Some(text) = element.attribute(attribute) else { return Ok(default) };
        if let Ok(count) = text.trim().parse::<usize>()
            && count as u64 <= limits::COUNT
        {
            return Ok(count);
        }
        let cause = format!("{attribute} is {}, not a count up to the limit of {}", excerpt(text), limits::COUNT);
        Err(self.error(element, cause))
    }

    /// Reads the points and the cells of a piece, and those of its arrays that mean something.
    fn piece(&mut self, markup: &PieceMarkup) -> Result<VtkPiece> {
        let point_count = self.count(&markup.element, "NumberOfPoints", 0)?;
        let points = match markup.arrays.iter().find(|array| array.section == "Points") {
            Some(array) => self.values(array, 3 * point_count)?,
            None if point_count == 0 => DataArray::empty()?,
            None => return Err(self.error(&markup.element, "the piece has no Points")),
        };
        let mut piece = VtkPiece::new(points);
        for (number, section) in SECTIONS.into_iter().enumerate() {
            let kind = POLY_SECTIONS.get(number).copied();
            if let Some(cells) = self.cells(markup, section, kind)? {
                piece.cells.push(cells);
            }
        }
        self.intake.census.next_piece();
        let cell_count = piece.cell_count();
        for array in &markup.arrays {
            match array.section.as_str() {
                "PointData" => self.add_attribute(&mut piece, array, Site::Nodes, point_count)?,
                "CellData" => self.add_attribute(&mut piece, array, Site::Edges, cell_count)?,
                _ => {}
            }
        }
        Ok(piece)
    }

    /// Reads an array with so many `rows` on the points or the cells into `piece`, if it means something.
    fn add_attribute(&mut self, piece: &mut VtkPiece, array: &ArrayMarkup, site: Site, rows: usize) -> Result<()> {
        let width = self.count(&array.element, "NumberOfComponents", 1).unwrap_or(1);
        let is_text = array.element.attribute("type") == Some("String");
        let Some(used_as) = ArrayUse::of(self.intake, site, array.name(), width, is_text) else { return Ok(()) };
        let data = if is_text { self.names(array, site, rows)? } else { self.values(array, rows * width)? };
        if !is_text && let Some(meaning) = used_as.to_survey(self.intake) {
            let mut row = 0;
            self.numbers(array, rows, |intake, value| {
                intake.survey_value(site, row, rows, meaning, value);
                row += 1;
                Ok(())
            })?;
        }
        piece.attributes(site).add(array.name().to_owned(), used_as, data);
        Ok(())
    }

    /// The cells of a section, if it has any. They are all of one `kind`, unless the file lists their types.
    fn cells(&mut self, piece: &PieceMarkup, section: &str, kind: Option<u8>) -> Result<Option<CellList>> {
        let count = self.count(&piece.element, &format!("NumberOf{section}"), 0)?;
        if count == 0 {
            return Ok(None);
        }
        let offsets = self.require_array(piece, section, "offsets")?;
        let ends = self.values(offsets, count)?;
        let mut size = ends.values.last().copied().unwrap_or(0.);
        if self.intake.is_survey {
            // A survey holds no values, so it goes through them for the last.
            self.numbers(offsets, count, |_, end| {
                size = end;
                Ok(())
            })?;
        }
        if size > 2. * limits::COUNT as f64 {
            let cause = format!("it ends at {size:e}, and the limit is {} edges", limits::COUNT);
            return Err(self.error(&offsets.element, cause));
        }
        let connectivity = self.require_array(piece, section, "connectivity")?;
        let points = self.values(connectivity, size as usize)?;
        let types = match kind {
            Some(kind) => CellTypes::All(kind),
            None => {
                let types = self.require_array(piece, section, "types")?;
                CellTypes::Each(self.values(types, count)?)
            }
        };
        Ok(Some(CellList { ends, points, types }))
    }

    fn require_array<'p>(&self, piece: &'p PieceMarkup, section: &str, name: &str) -> Result<&'p ArrayMarkup> {
        let found = piece.arrays.iter().find(|array| array.section == section && array.name() == name);
        found.ok_or_else(|| self.error(&piece.element, format!("{section} has no array `{name}`")))
    }

    /// The values of an array, which must be `count`.
    fn values(&mut self, array: &ArrayMarkup, count: usize) -> Result<DataArray> {
        let mut data = DataArray::new(self.intake, count)?;
        if self.intake.is_survey {
            // Opening the array counts the memory for unpacking it.
            self.packed(array, count)?;
        } else {
            self.numbers(array, count, |_, value| data.values.push(value))?;
        }
        Ok(data)
    }

    /// The sets of groups that an array of `count` strings names. Each string ends in a zero byte.
    fn names(&mut self, array: &ArrayMarkup, site: Site, count: usize) -> Result<DataArray> {
        let mut data = DataArray::new(self.intake, count)?;
        let packed = self.packed(array, count)?;
        let mut string = Vec::new();
        let mut found = 0;
        let mut add_byte = |byte: u8| {
            if byte != 0 {
                if string.len() < limits::LINE_BYTES {
                    string.push(byte);
                }
                return Ok(());
            }
            let row = found;
            found += 1;
            refuse_excess(found, count)?;
            let names = std::mem::take(&mut string);
            data.push_names(self.intake, site, row, &text::decode(&names)).map_err(|e| e.to_string())
        };
        let outcome = match packed {
            Some(packed) => packed.unpack(|bytes| {
                for &byte in bytes {
                    add_byte(byte)?;
                }
                Ok(())
            }),
            // In text, each byte is a number, which may have a sign.
            None => text_numbers(self.path, array, |code| add_byte(code as i64 as u8)),
        };
        outcome.map_err(|cause| self.error(&array.element, cause))?;
        self.refuse_shortfall(array, found, count)?;
        Ok(data)
    }

    /// Hands the values of an array to `sink`. They must be `count`.
    fn numbers(
        &mut self,
        array: &ArrayMarkup,
        count: usize,
        mut sink: impl FnMut(&mut Intake, f64) -> Result<()>,
    ) -> Result<()> {
        let packed = self.packed(array, count)?;
        let mut found = 0;
        let add = |value| {
            found += 1;
            refuse_excess(found, count)?;
            sink(self.intake, value).map_err(|e| e.to_string())
        };
        let outcome = match packed {
            Some(packed) => packed.numbers(array.element.attribute("type").unwrap_or_default(), count, add),
            None => text_numbers(self.path, array, add),
        };
        outcome.map_err(|cause| self.error(&array.element, cause))?;
        self.refuse_shortfall(array, found, count)
    }

    /// Refuses an array in which fewer than its `count` values were `found`.
    fn refuse_shortfall(&self, array: &ArrayMarkup, found: usize, count: usize) -> Result<()> {
        if found < count {
            return Err(self.error(&array.element, format!("it has only {found} of its {count} values")));
        }
        Ok(())
    }

    /// Opens an array of `count` values if it is binary, and makes room to unpack it.
    fn packed(&mut self, array: &ArrayMarkup, count: usize) -> Result<Option<PackedArray<'a>>> {
        let is_ascii = array.element.attribute("format").is_none_or(|format| format.eq_ignore_ascii_case("ascii"));
        if count == 0 || is_ascii {
            return Ok(None);
        }
        let Some((mark, is_raw)) = self.start_of_data(array) else {
            return Err(self.error(&array.element, "it has no data: the file is truncated"));
        };
        let file = Scanner::open_at(self.path, mark)?;
        let packed =
            PackedArray::open(self.packing, file, is_raw).map_err(|cause| self.error(&array.element, cause))?;
        // One array is unpacked at a time, so only what it needs beyond the earlier ones is added.
        let scratch_bytes = packed.scratch_bytes();
        self.intake.reserve_bytes(scratch_bytes.saturating_sub(self.scratch_bytes))?;
        self.scratch_bytes = self.scratch_bytes.max(scratch_bytes);
        Ok(Some(packed))
    }

    /// Where the data of a binary array starts, and whether it is raw there and not in Base64.
    fn start_of_data(&self, array: &ArrayMarkup) -> Option<(Bookmark, bool)> {
        let is_appended = array.element.attribute("format") == Some("appended");
        if is_appended && let Some(offset) = array.element.attribute("offset") {
            let appended = self.appended.as_ref()?;
            let within_appended: u64 = offset.trim().parse().ok()?;
            let offset = appended.offset.checked_add(within_appended)?;
            return Some((Bookmark { offset, lines: 0 }, appended.is_raw));
        }
        let mark = *array.texts.first()?;
        Some((mark, false))
    }
}

/// Refuses an array in which more than its `count` values were `found`.
fn refuse_excess(found: usize, count: usize) -> Result<(), String> {
    if found > count {
        return Err(format!("it has more than its {count} values"));
    }
    Ok(())
}

/// Hands the numbers in the text of an array to `sink`.
fn text_numbers(
    path: &Path,
    array: &ArrayMarkup,
    mut sink: impl FnMut(f64) -> Result<(), String>,
) -> Result<(), String> {
    // The text ends at a tag, or at the end of a CDATA section.
    let is_in_word = |byte: u8| !byte.is_ascii_whitespace() && byte != b'<' && byte != b']';
    for &mark in &array.texts {
        let mut file = Scanner::open_at(path, mark).map_err(|e| e.to_string())?;
        loop {
            file.skip_while(|byte| byte.is_ascii_whitespace()).map_err(|e| e.to_string())?;
            let word = file.bytes_while(is_in_word).map_err(|e| e.to_string())?;
            if word.is_empty() {
                break;
            }
            sink(scanner::parse(word)?)?;
        }
    }
    Ok(())
}
