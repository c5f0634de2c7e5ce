//! The XML formats, `.vtp` and `.vtu`. A first pass finds where the arrays are, and a second reads those in use.

use std::path::Path;

use super::attributes::{ArrayUse, DataArray};
use super::binary::{PackedArray, Packing};
use super::cell_types::POLY_SECTIONS;
use super::piece::{CellList, CellTypes, VtkPiece};
use crate::error::{Error, Result};
use crate::network::limits;
use crate::network::read::intake::Intake;
use crate::network::read::names::Site;
use crate::network::read::text::markup::{Event, Markup, XmlElement};
use crate::network::read::text::scanner::{self, Endian, Mark, Scalar, Scanner};
use crate::network::read::text::{self, excerpt};
use crate::network::refusal::error_at;

/// The most pieces and arrays in a file.
const ARRAYS: usize = 1 << 20;
/// The sections that list cells: those of polygonal data in the order of [`POLY_SECTIONS`], and that of a grid.
const SECTIONS: [&str; 5] = ["Verts", "Lines", "Polys", "Strips", "Cells"];

/// An array as the markup describes it.
struct ArrayMarkup {
    element: XmlElement,
    /// The element that it is in.
    section: String,
    texts: Vec<Mark>,
}

/// A piece as the markup describes it.
struct PieceMarkup {
    element: XmlElement,
    entries: Vec<ArrayMarkup>,
}

/// Where the data behind the markup starts.
struct Appended {
    offset: u64,
    is_raw: bool,
}

struct XmlReader<'a, 'b> {
    path: &'a Path,
    intake: &'a mut Intake<'b>,
    packing: &'a Packing,
    appended: Option<Appended>,
    /// The most memory that unpacking an array has taken.
    scratch_bytes: u64,
}

pub fn read(path: &Path, intake: &mut Intake) -> Result<Vec<VtkPiece>> {
    let mut markup = Markup::new(Scanner::open(path)?);
    let root = loop {
        if let Event::Start(root) = markup.next()? {
            break root;
        }
    };
    let packing = &Packing {
        endian: if root.attribute("byte_order") == Some("BigEndian") { Endian::Big } else { Endian::Little },
        size: Scalar::Unsigned(if root.attribute("header_type") == Some("UInt64") { 8 } else { 4 }),
        compressor: root.attribute("compressor").unwrap_or_default().to_owned(),
    };
    let mut reader = XmlReader { path, intake, packing, appended: None, scratch_bytes: 0 };
    let outlines = reader.outline(&mut markup)?;
    if outlines.is_empty() {
        let cause = "the data set is neither PolyData nor an UnstructuredGrid; save it as one .vtp or .vtu file";
        return Err(reader.error(&root, cause));
    }
    outlines.iter().map(|outline| reader.piece(outline)).collect()
}

impl ArrayMarkup {
    fn name(&self) -> &str {
        self.element.attribute("Name").unwrap_or_default()
    }
}

impl<'a> XmlReader<'a, '_> {
    fn error(&self, element: &XmlElement, cause: impl std::fmt::Display) -> Error {
        let array = element.attribute("Name").map_or(String::new(), |name| format!("the array {}: ", excerpt(name)));
        error_at(self.path.display(), element.line, format!("{array}{cause}"))
    }

    /// Reads the markup inside the outermost element.
    fn outline(&mut self, markup: &mut Markup) -> Result<Vec<PieceMarkup>> {
        let mut pieces = Vec::<PieceMarkup>::new();
        let mut count = 0;
        while !markup.open.is_empty() {
            let event = markup.next()?;
            let open: Vec<&str> = markup.open.iter().skip(1).map(String::as_str).collect();
            let is_set = matches!(open[..], ["PolyData" | "UnstructuredGrid", ..]);
            let piece = pieces.last_mut();
            match (event, &open[..], piece) {
                (Event::Start(element), ["AppendedData"], _) => {
                    // What follows need not be XML.
                    markup.file.skip_while(|byte| byte != b'_')?;
                    let is_raw = element.attribute("encoding") == Some("raw");
                    self.appended = Some(Appended { offset: markup.file.mark().offset + 1, is_raw });
                    break;
                }
                (Event::Start(element), [_, "Piece"], _) if is_set => {
                    count += 1;
                    self.intake.reserve_bytes(
                        element.bytes() + 4 * (size_of::<PieceMarkup>() + size_of::<VtkPiece>()) as u64,
                    )?;
                    pieces.push(PieceMarkup { element, entries: Vec::new() });
                }
                (Event::Start(element), [.., "FieldData", "DataArray" | "Array"], _) => {
                    ArrayUse::of(self.intake, None, element.attribute("Name").unwrap_or_default(), 1, false);
                }
                (Event::Start(element), [_, "Piece", section, "DataArray" | "Array"], Some(piece)) if is_set => {
                    count += 1;
                    self.intake.reserve_bytes(element.bytes() + 4 * size_of::<ArrayMarkup>() as u64)?;
                    piece.entries.push(ArrayMarkup { element, section: (*section).to_owned(), texts: Vec::new() });
                }
                (Event::Text(mark), [_, "Piece", section, "DataArray" | "Array"], Some(piece))
                    if is_set && *section != "FieldData" =>
                {
                    self.intake.reserve_bytes(4 * size_of::<Mark>() as u64)?;
                    piece.entries.last_mut().into_iter().for_each(|entry| entry.texts.push(mark));
                }
                _ => {}
            }
            if count > ARRAYS {
                return Err(markup.file.error(format!("it has more pieces and arrays than the limit of {ARRAYS}")));
            }
        }
        Ok(pieces)
    }

    fn count(&self, element: &XmlElement, attribute: &str, default: usize) -> Result<usize> {
        let Some(text) = element.attribute(attribute) else { return Ok(default) };
        let count = text.trim().parse().ok().filter(|&count: &usize| count as u64 <= limits::COUNT);
        let cause = || format!("{attribute} is {}, not a count up to the limit of {}", excerpt(text), limits::COUNT);
        count.ok_or_else(|| self.error(element, cause()))
    }

    fn piece(&mut self, outline: &PieceMarkup) -> Result<VtkPiece> {
        let PieceMarkup { element, entries } = outline;
        let point_count = self.count(element, "NumberOfPoints", 0)?;
        let mut piece = VtkPiece::new(match entries.iter().find(|entry| entry.section == "Points") {
            Some(entry) => self.array(entry, 3 * point_count)?,
            None if point_count == 0 => DataArray::empty()?,
            None => return Err(self.error(element, "the piece has no Points")),
        });
        for (number, section) in SECTIONS.into_iter().enumerate() {
            piece.cells.extend(self.cells(outline, section, POLY_SECTIONS.get(number).copied())?);
        }
        self.intake.census.next_piece();
        let cell_count = piece.cells.iter().map(|cells| cells.ends.len).sum();
        for entry in entries {
            let (site, rows) = match entry.section.as_str() {
                "PointData" => (Site::Nodes, point_count),
                "CellData" => (Site::Edges, cell_count),
                _ => continue,
            };
            let width = self.count(&entry.element, "NumberOfComponents", 1).unwrap_or(1);
            let is_text = entry.element.attribute("type") == Some("String");
            if let Some(used_as) = ArrayUse::of(self.intake, Some(site), entry.name(), width, is_text) {
                let array = if is_text { self.names(entry, site, rows)? } else { self.array(entry, rows * width)? };
                if let Some(meaning) = used_as.to_survey(self.intake).filter(|_| !is_text) {
                    let mut row = 0;
                    self.numbers(entry, rows, |intake, value| {
                        intake.survey_value(site, row, rows, meaning, value);
                        row += 1;
                        Ok(())
                    })?;
                }
                piece.attributes(site).add(entry.name().to_owned(), used_as, array);
            }
        }
        Ok(piece)
    }

    /// The cells of a section, which are all of one `kind` unless the file lists their types.
    fn cells(&mut self, outline: &PieceMarkup, section: &str, kind: Option<u8>) -> Result<Option<CellList>> {
        let count = self.count(&outline.element, &format!("NumberOf{section}"), 0)?;
        if count == 0 {
            return Ok(None);
        }
        let entry = |reader: &Self, name: &str| {
            let entry = outline.entries.iter().find(|entry| entry.section == section && entry.name() == name);
            entry.ok_or_else(|| reader.error(&outline.element, format!("{section} has no array `{name}`")))
        };
        let offsets = entry(self, "offsets")?;
        let ends = self.array(offsets, count)?;
        let mut size = ends.values.last().copied().unwrap_or(0.);
        if self.intake.is_survey {
            self.numbers(offsets, count, |_, end| {
                size = end;
                Ok(())
            })?;
        }
        if size > 2. * limits::COUNT as f64 {
            let cause = format!("it ends at {size:e}, and the limit is {} edges", limits::COUNT);
            return Err(self.error(&offsets.element, cause));
        }
        let points = self.array(entry(self, "connectivity")?, size as usize)?;
        let types = match kind {
            Some(kind) => CellTypes::All(kind),
            None => CellTypes::Each(self.array(entry(self, "types")?, count)?),
        };
        Ok(Some(CellList { ends, points, types }))
    }

    /// The values of an array, which must be `count`.
    fn array(&mut self, entry: &ArrayMarkup, count: usize) -> Result<DataArray> {
        let mut array = DataArray::new(self.intake, count)?;
        if !self.intake.is_survey {
            self.numbers(entry, count, |_, value| array.values.push(value))?;
        } else {
            self.packed(entry, count)?;
        }
        Ok(array)
    }

    /// The sets of groups that an array of strings names. Each string ends in a zero byte.
    fn names(&mut self, entry: &ArrayMarkup, site: Site, count: usize) -> Result<DataArray> {
        let mut array = DataArray::new(self.intake, count)?;
        let mut text = Vec::new();
        let mut found = 0;
        let packed = self.packed(entry, count)?;
        let path = self.path;
        let intake = &mut *self.intake;
        let mut add = |byte: u8| {
            if byte != 0 {
                text.extend((text.len() < limits::LINE_BYTES).then_some(byte));
                return Ok(());
            }
            found += 1;
            require_count(found.max(count), count)?;
            let names = std::mem::take(&mut text);
            array.push_names(intake, site, found - 1, &text::decode(&names)).map_err(|e| e.to_string())
        };
        let outcome = match packed {
            Some(packed) => packed.unpack(|bytes| bytes.iter().copied().try_for_each(&mut add)),
            None => words(path, entry, |code| add(code as i64 as u8)),
        };
        outcome.and_then(|()| require_count(found, count)).map_err(|cause| self.error(&entry.element, cause))?;
        Ok(array)
    }

    /// Hands the values of an array to `sink`. They must be `count`.
    fn numbers(
        &mut self,
        entry: &ArrayMarkup,
        count: usize,
        mut sink: impl FnMut(&mut Intake, f64) -> Result<()>,
    ) -> Result<()> {
        let packed = self.packed(entry, count)?;
        let mut found = 0;
        let add = |value| {
            found += 1;
            require_count(found.max(count), count)?;
            sink(self.intake, value).map_err(|e| e.to_string())
        };
        let outcome = match packed {
            Some(packed) => packed.numbers(entry.element.attribute("type").unwrap_or_default(), count, add),
            None => words(self.path, entry, add),
        };
        outcome.and_then(|()| require_count(found, count)).map_err(|cause| self.error(&entry.element, cause))
    }

    /// Opens an array of `count` values if it is binary, and makes room to unpack it.
    fn packed(&mut self, entry: &ArrayMarkup, count: usize) -> Result<Option<PackedArray<'a>>> {
        if count == 0 || entry.element.attribute("format").is_none_or(|format| format.eq_ignore_ascii_case("ascii")) {
            return Ok(None);
        }
        let is_appended = entry.element.attribute("format") == Some("appended");
        let start = match (entry.element.attribute("offset").filter(|_| is_appended), &self.appended) {
            (Some(offset), Some(appended)) => (offset.trim().parse().ok())
                .and_then(|offset| appended.offset.checked_add(offset))
                .map(|offset| (Mark { offset, lines: 0 }, appended.is_raw)),
            (Some(_), None) => None,
            (None, _) => entry.texts.first().map(|&mark| (mark, false)),
        };
        let (mark, is_raw) =
            start.ok_or_else(|| self.error(&entry.element, "it has no data: the file is truncated"))?;
        let packed = PackedArray::open(self.packing, Scanner::open_at(self.path, mark)?, is_raw);
        let packed = packed.map_err(|cause| self.error(&entry.element, cause))?;
        self.intake.reserve_bytes(packed.scratch_bytes().saturating_sub(self.scratch_bytes))?;
        self.scratch_bytes = self.scratch_bytes.max(packed.scratch_bytes());
        Ok(Some(packed))
    }
}

fn require_count(found: usize, count: usize) -> Result<(), String> {
    match found.cmp(&count) {
        std::cmp::Ordering::Equal => Ok(()),
        std::cmp::Ordering::Less => Err(format!("it has only {found} of its {count} values")),
        std::cmp::Ordering::Greater => Err(format!("it has more than its {count} values")),
    }
}

/// Hands the numbers in the text of an array to `sink`.
fn words(path: &Path, entry: &ArrayMarkup, mut sink: impl FnMut(f64) -> Result<(), String>) -> Result<(), String> {
    for &mark in &entry.texts {
        let mut file = Scanner::open_at(path, mark).map_err(|e| e.to_string())?;
        loop {
            file.skip_while(|byte| byte.is_ascii_whitespace()).map_err(|e| e.to_string())?;
            match file.bytes_while(|byte| !byte.is_ascii_whitespace() && byte != b'<' && byte != b']') {
                Ok([]) => break,
                word => sink(scanner::parse(word.map_err(|e| e.to_string())?)?)?,
            }
        }
    }
    Ok(())
}
