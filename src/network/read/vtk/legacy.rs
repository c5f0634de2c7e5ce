//! The legacy format, `.vtk`, up to version 5.1.

use std::path::Path;

use super::{Attribute, Cells, Meaning, POLY_SECTIONS, Piece, Types, allocate};
use crate::error::Result;
use crate::network::draft::Draft;
use crate::network::read::scanner::{Endian, Scalar, Scanner};
use crate::network::read::text::{self, excerpt};
use crate::store::Buffer;

const INT: Scalar = Scalar::Signed(4);

struct Reader<'a> {
    file: Scanner,
    draft: &'a mut Draft,
    piece: Piece,
    /// Whether the arrays that follow are on cells, and how many rows they have.
    data: Option<(bool, usize)>,
}

pub fn read(path: &Path, draft: &mut Draft) -> Result<Piece> {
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
    let piece =
        Piece { points: Buffer::with_capacity(0)?, cells: Vec::new(), on_points: Vec::new(), on_cells: Vec::new() };
    let mut reader = Reader { file, draft, piece, data: None };
    let mut sections: [Option<Cells>; 5] = Default::default();
    while let Some(word) = reader.file.next_word()? {
        let word = word.to_ascii_uppercase();
        if let Some(section) =
            ["VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS", "CELLS"].iter().position(|&name| name == word)
        {
            let types = match POLY_SECTIONS.get(section) {
                Some(&kind) => Types::All(kind),
                None => Types::Each(Buffer::with_capacity(0)?),
            };
            sections[section] = Some(reader.cells(types, version >= Some(5.))?);
        } else if word == "CELL_TYPES" {
            let count = reader.file.count(None)?;
            let types = reader.values(count, INT)?;
            sections[4].as_mut().ok_or_else(|| reader.file.error("CELL_TYPES comes before CELLS"))?.types =
                Types::Each(types);
        } else {
            reader.section(&word)?;
        }
    }
    if matches!(&sections[4], Some(Cells { ends, types: Types::Each(types), .. }) if types.len() < ends.len()) {
        return Err(reader.file.error("the file ends without a type for each cell: it is truncated"));
    }
    Ok(Piece { cells: sections.into_iter().flatten().collect(), ..reader.piece })
}

impl Reader<'_> {
    fn scalar(&self, name: &str) -> Result<Scalar> {
        Ok(match name.to_ascii_lowercase().as_str() {
            "float" => Scalar::Float(4),
            "double" => Scalar::Float(8),
            "char" | "signed_char" | "vtktypeint8" => Scalar::Signed(1),
            "unsigned_char" | "vtktypeuint8" => Scalar::Unsigned(1),
            "short" | "vtktypeint16" => Scalar::Signed(2),
            "unsigned_short" | "vtktypeuint16" => Scalar::Unsigned(2),
            "int" | "vtkidtype" | "vtktypeint32" => INT,
            "unsigned_int" | "vtktypeuint32" => Scalar::Unsigned(4),
            "long" | "vtktypeint64" => Scalar::Signed(8),
            "unsigned_long" | "vtktypeuint64" => Scalar::Unsigned(8),
            "bit" if self.file.binary.is_none() => Scalar::Unsigned(1),
            _ => {
                return Err(self.file.error(format!("cannot read an array of type {}; save it as XML", excerpt(name))));
            }
        })
    }

    /// Passes the end of a heading, after which binary data starts.
    fn end_heading(&mut self) -> Result<()> {
        if self.file.binary.is_some() { self.file.rest_of_line().map(drop) } else { Ok(()) }
    }

    fn values(&mut self, count: usize, scalar: Scalar) -> Result<Buffer<f64>> {
        self.end_heading()?;
        let mut values = allocate(self.draft, count)?;
        (0..count).try_for_each(|_| values.push(self.file.number(scalar)?)).map(|()| values)
    }

    /// Reads the name of a type, and then values of it.
    fn typed_values(&mut self, count: usize) -> Result<Buffer<f64>> {
        let name = self.file.word()?;
        self.values(count, self.scalar(&name)?)
    }

    fn cells(&mut self, types: Types, has_offsets: bool) -> Result<Cells> {
        let (count, size) = (self.file.count(None)?, self.file.count(None)?);
        if has_offsets {
            self.file.expect("OFFSETS")?;
            let (mut ends, mut is_first) = (self.typed_values(count)?, true);
            ends.retain(|_| !std::mem::take(&mut is_first));
            self.file.expect("CONNECTIVITY")?;
            return Ok(Cells { ends, points: self.typed_values(size)?, types });
        }
        self.end_heading()?;
        let (mut ends, mut points) = (allocate(self.draft, count)?, allocate(self.draft, size)?);
        for _ in 0..count {
            let length = self.file.count(Some(INT))?;
            if points.len() + length > size {
                return Err(self.file.error(format!("the cells have more than the {size} values that they announce")));
            }
            (0..length).try_for_each(|_| points.push(self.file.number(INT)?))?;
            ends.push(points.len() as f64)?;
        }
        Ok(Cells { ends, points, types })
    }

    fn section(&mut self, keyword: &str) -> Result<()> {
        let rows = self.data.map_or(0, |(_, rows)| rows);
        match keyword {
            "POINTS" => {
                let count = self.file.count(None)?;
                self.piece.points = self.typed_values(3 * count)?;
            }
            "POINT_DATA" | "CELL_DATA" => self.data = Some((keyword == "CELL_DATA", self.file.count(None)?)),
            "METADATA" => {
                self.file.rest_of_line()?;
                while !self.file.rest_of_line()?.is_empty() {}
            }
            "FIELD" => {
                self.file.word()?;
                let mut left = self.file.count(None)?;
                while left > 0 {
                    let name = self.file.word()?;
                    if name == "METADATA" {
                        self.section(&name)?;
                        continue;
                    }
                    left -= 1;
                    if name != "NULL_ARRAY" {
                        let (components, rows, kind) =
                            (self.file.count(None)?, self.file.count(None)?, self.file.word()?);
                        self.file.rest_of_line()?;
                        self.array(&name, rows, components, &kind)?;
                    }
                }
            }
            "SCALARS" => {
                let (name, kind) = (self.file.word()?, self.file.word()?);
                let components = self.file.rest_of_line()?.parse::<u32>().unwrap_or(1) as usize;
                if self.file.is_at("LOOKUP_TABLE")? {
                    self.file.rest_of_line()?;
                }
                self.array(&name, rows, components, &kind)?;
            }
            "COLOR_SCALARS" | "LOOKUP_TABLE" => {
                let (name, count) = (self.file.word()?, self.file.count(None)?);
                self.file.rest_of_line()?;
                let (rows, components) = if keyword == "LOOKUP_TABLE" { (count, 4) } else { (rows, count) };
                self.array(&format!("colour {name}"), rows, components, "unsigned_char")?;
            }
            _ => {
                let components = match keyword {
                    "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" | "TEXTURE_COORDINATES" => 1,
                    "VECTORS" | "NORMALS" => 3,
                    "TENSORS6" => 6,
                    "TENSORS" => 9,
                    _ => return Err(self.file.error(format!("expected a keyword, but found {}", excerpt(keyword)))),
                };
                let name = self.file.word()?;
                let components = if keyword == "TEXTURE_COORDINATES" { self.file.count(None)? } else { components };
                let kind = self.file.word()?;
                self.file.rest_of_line()?;
                self.array(&name, rows, components, &kind)?;
            }
        }
        Ok(())
    }

    /// Reads the values of an array, and keeps them if they mean something.
    fn array(&mut self, name: &str, rows: usize, components: usize, kind: &str) -> Result<()> {
        let (name, count) = (unescape(name), rows.saturating_mul(components));
        if kind.eq_ignore_ascii_case("string") && self.file.binary.is_none() {
            return (0..count).try_for_each(|_| self.file.word().map(drop));
        }
        let scalar = self.scalar(kind)?;
        let known = self.data.and_then(|(on_cells, _)| Some((on_cells, Meaning::of(&name, components, on_cells)?)));
        let Some((on_cells, meaning)) = known else {
            return (0..count).try_for_each(|_| self.file.number(scalar).map(drop));
        };
        let mut values = allocate(self.draft, count)?;
        (0..count).try_for_each(|_| values.push(self.file.number(scalar)?))?;
        let attributes = if on_cells { &mut self.piece.on_cells } else { &mut self.piece.on_points };
        attributes.push(Attribute { name, meaning, components, values });
        Ok(())
    }
}

/// A name with each `%20` and the like turned back into its byte.
fn unescape(name: &str) -> String {
    let mut parts = name.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([&[byte], &part.as_bytes()[2..]].concat()),
            None => bytes.extend([b"%", part.as_bytes()].concat()),
        }
    }
    text::decode(&bytes).into_owned()
}
