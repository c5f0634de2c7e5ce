//! The legacy format, `.vtk`, up to version 5.1.

mod values;

use std::path::Path;

use self::values::{INT, ValueType, line, numbers, string, unescape};
use super::attributes::{ArrayUse, DataArray};
use super::cell_types::POLY_SECTIONS;
use super::piece::{CellList, CellTypes, VtkPiece};
use crate::error::Result;
use crate::network::read::intake::Intake;
use crate::network::read::names::Site;
use crate::network::read::notes::Place;
use crate::network::read::text::excerpt;
use crate::network::read::text::scanner::{Endian, Scanner};

/// The sections that list cells: those of polygonal data in the order of [`POLY_SECTIONS`], and that of a grid.
const SECTIONS: [&str; 5] = ["VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS", "CELLS"];

struct LegacyReader<'a, 'b> {
    file: Scanner,
    intake: &'a mut Intake<'b>,
    piece: VtkPiece,
    /// What the arrays that follow are on, and how many rows they have.
    site: Option<Site>,
    rows: usize,
    /// The components of the last array, which its metadata may name.
    width: usize,
}

pub fn read(path: &Path, intake: &mut Intake) -> Result<VtkPiece> {
    let mut file = Scanner::open(path)?;
    file.word()?;
    let version = file.rest_of_line()?.split_whitespace().find_map(|word| word.parse::<f64>().ok());
    file.rest_of_line()?;
    file.binary = file.word()?.eq_ignore_ascii_case("BINARY").then_some(Endian::Big);
    file.expect("DATASET")?;
    let kind = file.word()?.to_ascii_uppercase();
    if kind != "POLYDATA" && kind != "UNSTRUCTURED_GRID" {
        return Err(file.error(format!("the data set is {}, not POLYDATA or UNSTRUCTURED_GRID", excerpt(&kind))));
    }
    let mut reader =
        LegacyReader { file, intake, piece: VtkPiece::new(DataArray::empty()?), site: None, rows: 0, width: 1 };
    let mut sections: [Option<CellList>; 5] = Default::default();
    while let Some(word) = reader.keyword()? {
        let word = word.to_ascii_uppercase();
        let has_offsets = version >= Some(5.);
        let section = SECTIONS.iter().position(|&name| name == word);
        if section.is_some_and(|section| sections[section].is_some()) || word == "POINTS" && reader.piece.points.len > 0
        {
            return Err(reader.file.error(format!("{word} comes a second time")));
        } else if let Some(section) = section {
            let types =
                POLY_SECTIONS.get(section).map_or(CellTypes::Each(DataArray::empty()?), |&kind| CellTypes::All(kind));
            sections[section] = Some(reader.cells(types, has_offsets)?);
        } else if word == "CELL_TYPES" {
            let count = reader.file.count(None)?;
            reader.end_heading()?;
            let types = CellTypes::Each(reader.values(count, ValueType::Number(INT))?);
            sections[4].as_mut().ok_or_else(|| reader.file.error("CELL_TYPES comes before CELLS"))?.types = types;
        } else {
            reader.section(&word)?;
        }
    }
    if matches!(&sections[4], Some(CellList { ends, types: CellTypes::Each(types), .. }) if types.len < ends.len) {
        return Err(reader.file.error("the file ends without a type for each cell: it is truncated"));
    }
    Ok(VtkPiece { cells: sections.into_iter().flatten().collect(), ..reader.piece })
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

    fn expect(&mut self, expected: &str) -> Result<()> {
        match self.keyword()?.ok_or_else(|| self.file.truncated())? {
            word if word.eq_ignore_ascii_case(expected) => Ok(()),
            word => Err(self.file.error(format!("expected {expected}, but found {}", excerpt(&word)))),
        }
    }

    /// Passes a block of metadata. An empty line ends it, unless it stands for a component without a name.
    fn metadata(&mut self) -> Result<()> {
        self.file.rest_of_line()?;
        let mut keys_left = 0usize;
        while self.file.peek()?.is_some() {
            let text = self.file.rest_of_line()?.to_ascii_uppercase();
            match text.split_whitespace().take(3).collect::<Vec<_>>()[..] {
                [] if keys_left == 0 => break,
                ["COMPONENT_NAMES"] => (0..self.width).try_for_each(|_| line(&mut self.file).map(drop))?,
                ["INFORMATION", count] => keys_left = count.parse().unwrap_or(0),
                ["NAME", _, "LOCATION"] => keys_left = keys_left.saturating_sub(1),
                _ => {}
            }
        }
        if keys_left > 0 { Err(self.file.truncated()) } else { Ok(()) }
    }

    /// Passes the end of a heading, after which binary data starts.
    fn end_heading(&mut self) -> Result<()> {
        if self.file.binary.is_some() { self.file.rest_of_line().map(drop) } else { Ok(()) }
    }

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

    fn cells(&mut self, types: CellTypes, has_offsets: bool) -> Result<CellList> {
        let count = self.file.count(None)?;
        let size = self.file.count(None)?;
        if has_offsets {
            self.expect("OFFSETS")?;
            let mut ends = self.typed_values(count, 1)?;
            let mut is_first = true;
            if ends.values.first().is_some_and(|&first| first != 0.)
                || ends.values.last().is_some_and(|&last| last < size as f64)
            {
                return Err(self.file.error(format!("the offsets must run from 0 to {size}")));
            }
            ends.values.retain(|_| !std::mem::take(&mut is_first));
            ends.len = count.saturating_sub(1);
            self.expect("CONNECTIVITY")?;
            return Ok(CellList { ends, points: self.typed_values(size, 1)?, types });
        }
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
            numbers(&mut self.file, length, ValueType::Number(INT), |point| {
                if is_survey { Ok(()) } else { points.values.push(point) }
            })?;
            if !is_survey {
                ends.values.push(points.len as f64)?;
            }
        }
        Ok(CellList { ends, points, types })
    }

    fn section(&mut self, keyword: &str) -> Result<()> {
        match keyword {
            "POINTS" => {
                let count = self.file.count(None)?;
                self.piece.points = self.typed_values(count, 3)?;
            }
            "POINT_DATA" => (self.site, self.rows) = (Some(Site::Nodes), self.file.count(None)?),
            "CELL_DATA" => (self.site, self.rows) = (Some(Site::Edges), self.file.count(None)?),
            "FIELD" => {
                self.file.word()?;
                for _ in 0..self.file.count(None)? {
                    let name = self.keyword()?.ok_or_else(|| self.file.truncated())?;
                    if name != "NULL_ARRAY" {
                        let width = self.file.count(None)?;
                        let rows = self.file.count(None)?;
                        let kind = values::kind(&mut self.file)?;
                        self.file.rest_of_line()?;
                        self.array(&name, rows, width, kind)?;
                    }
                }
            }
            "SCALARS" => {
                let name = self.file.word()?;
                let kind = values::kind(&mut self.file)?;
                let width = self.file.rest_of_line()?.parse::<u32>().unwrap_or(1) as usize;
                if self.file.is_at("LOOKUP_TABLE")? {
                    self.file.rest_of_line()?;
                }
                self.array(&name, self.rows, width, kind)?;
            }
            "COLOR_SCALARS" => {
                let name = self.file.word()?;
                let width = self.file.count(None)?;
                self.file.rest_of_line()?;
                self.array(&name, self.rows, width, ValueType::Colour)?;
            }
            "LOOKUP_TABLE" => {
                let name = self.file.word()?;
                let colours = self.file.count(None)?;
                self.file.rest_of_line()?;
                self.intake.notes.unused(Place { file: &self.file.name, kind: "lookup table" }, &name, None);
                numbers(&mut self.file, 4 * colours, ValueType::Colour, |_| Ok(()))?;
            }
            _ => {
                let width = match keyword {
                    "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" | "TEXTURE_COORDINATES" => 1,
                    "VECTORS" | "NORMALS" => 3,
                    "TENSORS6" => 6,
                    "TENSORS" => 9,
                    _ => return Err(self.file.error(format!("expected a keyword, but found {}", excerpt(keyword)))),
                };
                let name = self.file.word()?;
                let width = if keyword == "TEXTURE_COORDINATES" { self.file.count(None)? } else { width };
                let kind = values::kind(&mut self.file)?;
                self.file.rest_of_line()?;
                self.array(&name, self.rows, width, kind)?;
            }
        }
        Ok(())
    }

    /// Reads the values of an array, and keeps them if they mean something.
    fn array(&mut self, name: &str, rows: usize, width: usize, kind: ValueType) -> Result<()> {
        let name = unescape(name);
        let count = rows.saturating_mul(width);
        self.width = width;
        if kind == ValueType::Variant {
            self.intake.notes.unused(Place { file: &self.file.name, kind: "array" }, &name, None);
            return (0..count).try_for_each(|_| line(&mut self.file).map(drop));
        }
        let (Some(used_as), Some(site)) =
            (ArrayUse::of(self.intake, self.site, &name, width, kind == ValueType::Text), self.site)
        else {
            return match kind {
                ValueType::Text => (0..count).try_for_each(|_| string(&mut self.file).map(drop)),
                _ => numbers(&mut self.file, count, kind, |_| Ok(())),
            };
        };
        let array = if kind == ValueType::Text {
            let mut array = DataArray::new(self.intake, count)?;
            for row in 0..count {
                let names = string(&mut self.file)?;
                array.push_names(self.intake, site, row, &names)?;
            }
            array
        } else if let Some(meaning) = used_as.to_survey(self.intake) {
            let intake = &mut *self.intake;
            let mut row = 0;
            numbers(&mut self.file, count, kind, |value| {
                intake.survey_value(site, row, count, meaning, value);
                row += 1;
                Ok(())
            })?;
            DataArray::new(intake, count)?
        } else {
            self.values(count, kind)?
        };
        self.piece.attributes(site).add(name, used_as, array);
        Ok(())
    }
}
