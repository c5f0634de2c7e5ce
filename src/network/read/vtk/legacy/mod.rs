//! The legacy format, `.vtk`, up to version 5.1.

mod values;

use std::path::Path;

use self::values::{INT, ValueType, numbers, skip_lines, skip_values, string, unescape};
use super::attributes::{ArrayUse, DataArray, note_field_array};
use super::cell_types::POLY_SECTIONS;
use super::piece::{CellList, CellTypes, VtkPiece};
use crate::error::Result;
use crate::network::read::intake::Intake;
use crate::network::read::names::{Meaning, Site};
use crate::network::read::notes::Place;
use crate::network::read::text::excerpt;
use crate::network::read::text::scanner::{Endian, Scanner};

/// The sections that list cells: those of polygonal data in the order of [`POLY_SECTIONS`], and that of a grid.
const SECTIONS: [&str; 5] = ["VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS", "CELLS"];
/// The place of `CELLS` in [`SECTIONS`].
const GRID_SECTION: usize = 4;

/// Goes through a file once, and gathers its one piece.
struct LegacyReader<'a, 'b> {
    file: Scanner,
    intake: &'a mut Intake<'b>,
    /// Cells are given by offsets and connectivity, as they are from version 5 on.
    has_offsets: bool,
    piece: VtkPiece,
    /// The cells in each of the [`SECTIONS`] that has been read.
    cells: [Option<CellList>; SECTIONS.len()],
    /// What the arrays that follow are on. Without a site, they belong to the whole data set.
    site: Option<Site>,
    /// The rows of the arrays that follow.
    rows: usize,
    /// The components of the last array, which its metadata may name.
    width: usize,
}

/// Reads a file, which is one piece.
pub fn read(path: &Path, intake: &mut Intake) -> Result<VtkPiece> {
    let mut file = Scanner::open(path)?;
    let version = read_header(&mut file)?;
    let mut reader = LegacyReader {
        file,
        intake,
        has_offsets: version.is_some_and(|version| version >= 5.),
        piece: VtkPiece::new(DataArray::empty()?),
        cells: Default::default(),
        site: None,
        rows: 0,
        width: 1,
    };
    while let Some(keyword) = reader.keyword()? {
        reader.section(&keyword.to_ascii_uppercase())?;
    }
    if let Some(CellList { ends, types: CellTypes::Each(types), .. }) = &reader.cells[GRID_SECTION]
        && types.len < ends.len
    {
        return Err(reader.file.error("the file ends without a type for each cell: it is truncated"));
    }
    let cells = reader.cells.into_iter().flatten().collect();
    Ok(VtkPiece { cells, ..reader.piece })
}

/// Reads up to the first section, tells `file` whether it is binary, and returns the version if it is given.
fn read_header(file: &mut Scanner) -> Result<Option<f64>> {
    file.word()?;
    let first_line = file.rest_of_line()?;
    let version = first_line.split_whitespace().find_map(|word| word.parse().ok());
    let _title = file.rest_of_line()?;
    if file.word()?.eq_ignore_ascii_case("BINARY") {
        file.binary = Some(Endian::Big);
    }
    file.expect("DATASET")?;
    let kind = file.word()?.to_ascii_uppercase();
    if kind != "POLYDATA" && kind != "UNSTRUCTURED_GRID" {
        return Err(file.error(format!("the data set is {}, not POLYDATA or UNSTRUCTURED_GRID", excerpt(&kind))));
    }
    Ok(version)
}

impl LegacyReader<'_, '_> {
    /// The next word that starts a heading. Metadata can stand before any.
    fn keyword(&mut self) -> Result<Option<String>> {
        loop {
            match self.file.next_word()? {
                Some(word) if word.eq_ignore_ascii_case("METADATA") => self.metadata()?,
                other => return Ok(other),
            }
        }
    }

    /// The next word that starts a heading, which must be there.
    fn required_keyword(&mut self) -> Result<String> {
        self.keyword()?.ok_or_else(|| self.file.truncated())
    }

    /// Reads a keyword that must be `expected`, in any case.
    fn expect(&mut self, expected: &str) -> Result<()> {
        let word = self.required_keyword()?;
        if !word.eq_ignore_ascii_case(expected) {
            return Err(self.file.error(format!("expected {expected}, but found {}", excerpt(&word))));
        }
        Ok(())
    }

    /// Passes a block of metadata. An empty line ends it, unless it stands for a component without a name.
    fn metadata(&mut self) -> Result<()> {
        self.file.rest_of_line()?;
        let mut keys_left = 0usize;
        while self.file.peek()?.is_some() {
            let text = self.file.rest_of_line()?.to_ascii_uppercase();
            let words: Vec<&str> = text.split_whitespace().take(3).collect();
            match words[..] {
                [] if keys_left == 0 => break,
                ["COMPONENT_NAMES"] => skip_lines(&mut self.file, self.width)?,
                ["INFORMATION", count] => keys_left = count.parse().unwrap_or(0),
                ["NAME", _, "LOCATION"] => keys_left = keys_left.saturating_sub(1),
                _ => {}
            }
        }
        if keys_left > 0 { Err(self.file.truncated()) } else { Ok(()) }
    }

    /// Passes the end of a heading, after which binary data starts.
    fn end_heading(&mut self) -> Result<()> {
        if self.file.binary.is_some() {
            self.file.rest_of_line()?;
        }
        Ok(())
    }

    /// Reads `count` numbers. A survey holds none of them.
    fn values(&mut self, count: usize, kind: ValueType) -> Result<DataArray> {
        let mut array = DataArray::new(self.intake, count)?;
        let is_survey = self.intake.is_survey;
        numbers(&mut self.file, count, kind, |value| if is_survey { Ok(()) } else { array.values.push(value) })?;
        Ok(array)
    }

    /// Reads the name of a type, and then `rows` of `width` values of it.
    fn typed_values(&mut self, rows: usize, width: usize) -> Result<DataArray> {
        let kind = values::kind(&mut self.file)?;
        self.width = width;
        self.end_heading()?;
        self.values(rows * width, kind)
    }

    /// Reads the section that starts with `keyword`, which is in upper case.
    fn section(&mut self, keyword: &str) -> Result<()> {
        if let Some(section) = SECTIONS.iter().position(|&name| name == keyword) {
            return self.cell_section(section);
        }
        match keyword {
            "POINTS" => self.points(),
            "CELL_TYPES" => self.cell_types(),
            "POINT_DATA" => self.start_data(Site::Nodes),
            "CELL_DATA" => self.start_data(Site::Edges),
            "FIELD" => self.field(),
            "SCALARS" => self.scalars(),
            "COLOR_SCALARS" => self.colour_scalars(),
            "LOOKUP_TABLE" => self.lookup_table(),
            "TEXTURE_COORDINATES" => self.attribute(None),
            "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" => self.attribute(Some(1)),
            "VECTORS" | "NORMALS" => self.attribute(Some(3)),
            "TENSORS6" => self.attribute(Some(6)),
            "TENSORS" => self.attribute(Some(9)),
            _ => Err(self.file.error(format!("expected a keyword, but found {}", excerpt(keyword)))),
        }
    }

    fn points(&mut self) -> Result<()> {
        if self.piece.points.len > 0 {
            return Err(self.file.error("POINTS comes a second time"));
        }
        let count = self.file.count(None)?;
        self.piece.points = self.typed_values(count, 3)?;
        Ok(())
    }

    /// Reads the cells of the section with this place in [`SECTIONS`].
    fn cell_section(&mut self, section: usize) -> Result<()> {
        if self.cells[section].is_some() {
            return Err(self.file.error(format!("{} comes a second time", SECTIONS[section])));
        }
        let types = match POLY_SECTIONS.get(section) {
            Some(&kind) => CellTypes::All(kind),
            // A grid lists them in a later section.
            None => CellTypes::Each(DataArray::empty()?),
        };
        let count = self.file.count(None)?;
        let size = self.file.count(None)?;
        let cells = if self.has_offsets {
            self.cells_by_offsets(count, size, types)?
        } else {
            self.cells_by_lengths(count, size, types)?
        };
        self.cells[section] = Some(cells);
        Ok(())
    }

    /// Reads cells as two arrays: `count` offsets, and then the `size` indices of their points.
    fn cells_by_offsets(&mut self, count: usize, size: usize, types: CellTypes) -> Result<CellList> {
        self.expect("OFFSETS")?;
        let mut ends = self.typed_values(count, 1)?;
        let starts_elsewhere = ends.values.first().is_some_and(|&first| first != 0.);
        let ends_early = ends.values.last().is_some_and(|&last| last < size as f64);
        if starts_elsewhere || ends_early {
            return Err(self.file.error(format!("the offsets must run from 0 to {size}")));
        }
        // The first offset is the end of no cell.
        let mut seen = 0usize;
        ends.values.retain(|_| {
            seen += 1;
            seen > 1
        });
        ends.len = count.saturating_sub(1);
        self.expect("CONNECTIVITY")?;
        let points = self.typed_values(size, 1)?;
        Ok(CellList { ends, points, types })
    }

    /// Reads `count` cells, each as its length and then its points. These are `size` values in all.
    fn cells_by_lengths(&mut self, count: usize, size: usize, types: CellTypes) -> Result<CellList> {
        self.end_heading()?;
        let mut ends = DataArray::new(self.intake, count)?;
        let mut points = DataArray::new(self.intake, size)?;
        points.len = 0;
        let is_survey = self.intake.is_survey;
        for _ in 0..count {
            let length = self.file.count(Some(INT))?;
            points.len += length;
            if points.len > size {
                return Err(self.file.error(format!("the cells have more than the {size} values that they announce")));
            }
            for _ in 0..length {
                let point = self.file.number(INT)?;
                if !is_survey {
                    points.values.push(point)?;
                }
            }
            if !is_survey {
                ends.values.push(points.len as f64)?;
            }
        }
        Ok(CellList { ends, points, types })
    }

    fn cell_types(&mut self) -> Result<()> {
        let count = self.file.count(None)?;
        self.end_heading()?;
        let types = self.values(count, ValueType::Number(INT))?;
        let Some(cells) = &mut self.cells[GRID_SECTION] else {
            return Err(self.file.error("CELL_TYPES comes before CELLS"));
        };
        cells.types = CellTypes::Each(types);
        Ok(())
    }

    /// Reads the heading after which the arrays are on the points, or on the cells.
    fn start_data(&mut self, site: Site) -> Result<()> {
        self.rows = self.file.count(None)?;
        self.site = Some(site);
        Ok(())
    }

    /// Reads a field, which is a list of arrays.
    fn field(&mut self) -> Result<()> {
        let _field_name = self.file.word()?;
        let array_count = self.file.count(None)?;
        for _ in 0..array_count {
            let name = self.required_keyword()?;
            if name == "NULL_ARRAY" {
                continue;
            }
            let width = self.file.count(None)?;
            let rows = self.file.count(None)?;
            let kind = values::kind(&mut self.file)?;
            self.file.rest_of_line()?;
            self.array(&name, rows, width, kind)?;
        }
        Ok(())
    }

    fn scalars(&mut self) -> Result<()> {
        let name = self.file.word()?;
        let kind = values::kind(&mut self.file)?;
        let width = self.file.rest_of_line()?.parse::<u32>().unwrap_or(1) as usize;
        if self.file.is_at("LOOKUP_TABLE")? {
            self.file.rest_of_line()?;
        }
        self.array(&name, self.rows, width, kind)
    }

    fn colour_scalars(&mut self) -> Result<()> {
        let name = self.file.word()?;
        let width = self.file.count(None)?;
        self.file.rest_of_line()?;
        self.array(&name, self.rows, width, ValueType::Colour)
    }

    /// Passes a table of colours, which have four values each.
    fn lookup_table(&mut self) -> Result<()> {
        let name = self.file.word()?;
        let colours = self.file.count(None)?;
        self.file.rest_of_line()?;
        self.intake.notes.unused(Place { file: &self.file.name, kind: "lookup table" }, &name, None);
        skip_values(&mut self.file, 4 * colours, ValueType::Colour)
    }

    /// Reads an array whose heading has its name, its width unless the keyword has fixed that, and its type.
    fn attribute(&mut self, fixed_width: Option<usize>) -> Result<()> {
        let name = self.file.word()?;
        let width = match fixed_width {
            Some(width) => width,
            None => self.file.count(None)?,
        };
        let kind = values::kind(&mut self.file)?;
        self.file.rest_of_line()?;
        self.array(&name, self.rows, width, kind)
    }

    /// Reads the values of an array, and keeps them if they mean something.
    fn array(&mut self, name: &str, rows: usize, width: usize, kind: ValueType) -> Result<()> {
        let name = unescape(name);
        let count = rows.saturating_mul(width);
        self.width = width;
        if kind == ValueType::Variant {
            self.intake.notes.unused(Place { file: &self.file.name, kind: "array" }, &name, None);
            return skip_values(&mut self.file, count, kind);
        }
        let Some(site) = self.site else {
            note_field_array(self.intake, &name);
            return skip_values(&mut self.file, count, kind);
        };
        let is_text = kind == ValueType::Text;
        let Some(used_as) = ArrayUse::of(self.intake, site, &name, width, is_text) else {
            return skip_values(&mut self.file, count, kind);
        };
        let array = if is_text {
            self.names(site, count)?
        } else if let Some(meaning) = used_as.to_survey(self.intake) {
            self.survey_groups(site, count, kind, meaning)?
        } else {
            self.values(count, kind)?
        };
        self.piece.attributes(site).add(name, used_as, array);
        Ok(())
    }

    /// Reads `count` strings, each of which names a set of groups.
    fn names(&mut self, site: Site, count: usize) -> Result<DataArray> {
        let mut array = DataArray::new(self.intake, count)?;
        for row in 0..count {
            let names = string(&mut self.file)?;
            array.push_names(self.intake, site, row, &names)?;
        }
        Ok(array)
    }

    /// Lets a survey count the groups that `count` numbers give. The array that is returned holds none of them.
    fn survey_groups(&mut self, site: Site, count: usize, kind: ValueType, meaning: &Meaning) -> Result<DataArray> {
        let mut row = 0;
        numbers(&mut self.file, count, kind, |value| {
            self.intake.survey_value(site, row, count, meaning, value);
            row += 1;
            Ok(())
        })?;
        DataArray::new(self.intake, count)
    }
}
