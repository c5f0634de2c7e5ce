//! Gmsh's `.msh`, versions 2.2 and 4.1, as text or binary.

mod elements;
mod nodes;
mod reader;
mod views;

use std::path::Path;

use self::reader::{DOUBLE, ENTITY_BYTES, GmshReader, INT};
use super::intake::Intake;
use super::mesh;
use super::names::{Named, Site};
use super::notes::Place;
use super::text::scanner::{Endian, Scalar, Scanner};
use crate::error::Result;
use crate::network::columns::EdgeProperties;
use crate::network::refusal::error_at;
use crate::store::Buffer;

const NO_LINES: &str = "the file has no line elements. Once there is a physical group, Gmsh saves only what is in one: \
    add a physical curve, or set Mesh.SaveAll = 1; and mesh the curves before saving";

pub fn read(path: &Path, intake: &mut Intake) -> Result<()> {
    let file = Scanner::open(path)?;
    intake.draft.add_file(&file.name);
    let mut reader = GmshReader::new(file, intake)?;
    while let Some(word) = reader.file.next_word()? {
        // Gmsh itself passes over text between sections.
        if let Some(section) = word.strip_prefix('$') {
            reader.read_section(section)?;
        }
    }
    let GmshReader { file, elements, views, .. } = reader;
    intake.declare(views.iter().flat_map(|view| view.meaning.properties()));
    if intake.is_survey {
        return Ok(());
    }
    if intake.draft.edges.is_empty() {
        return Err(error_at(&file.name, 0, NO_LINES));
    }
    if let Some(warning) = mesh::ignored_cells(&file.name, elements.ignored) {
        intake.notes.warnings.push(warning);
    }
    let views = intake.notes.settle(Place { file: &file.name, kind: "view" }, views)?;
    intake.reserve(0, intake.draft.edges.len())?;
    mesh::finish(intake.draft, |line| properties_of(line, &views))
}

/// The properties that the `views` give to the `line` with this number.
fn properties_of(line: usize, views: &[Named<Buffer<f64>>]) -> EdgeProperties {
    let mut values = EdgeProperties::NONE;
    for Named { meaning, data, .. } in views {
        let of_line = &data[line * meaning.width()..];
        for (property, &value) in meaning.properties().zip(of_line) {
            if !value.is_nan() {
                values.0[property] = value;
            }
        }
    }
    values
}

impl GmshReader<'_, '_> {
    /// Reads or passes over a section, from behind its name to behind its end.
    fn read_section(&mut self, section: &str) -> Result<()> {
        let end = format!("$End{section}");
        self.file.rest_of_line()?;
        let is_read = self.read_contents(section)?;
        if is_read { self.file.expect(&end) } else { self.file.pass(&end) }
    }

    /// Reads what a section holds, if that is of use, and returns whether it has read all of it.
    fn read_contents(&mut self, section: &str) -> Result<bool> {
        let has_lines = self.elements.lines > 0;
        match section.to_ascii_lowercase().as_str() {
            "meshformat" => self.read_format()?,
            "entities" if !self.is_version_2() && !has_lines => self.read_entities()?,
            "physicalnames" if !has_lines => self.read_physical_names()?,
            "partitionedentities" => return Err(self.file.error("the mesh is partitioned; save it in one piece")),
            "parametricnodes" => return Err(self.file.error("the nodes are parametric; set Mesh.SaveParametric = 0")),
            "nodes" | "elements" if has_lines => {
                return Err(self.file.error(format!("${section} comes after $Elements")));
            }
            "elements" if !self.views.is_empty() => return Err(self.file.error("$Elements comes after $ElementData")),
            "nodes" => self.read_nodes()?,
            "elements" => self.read_elements()?,
            "nodedata" => return self.read_view(Some(Site::Nodes)),
            "elementdata" => return self.read_view(Some(Site::Edges)),
            "elementnodedata" => return self.read_view(None),
            // Comments are for people, and a scheme of interpolation belongs to a view.
            "comments" | "interpolationscheme" => return Ok(false),
            other => {
                let remark = match other {
                    "periodic" => Some("its pairs of nodes are not tied together"),
                    "physicalnames" => Some("it must come before $Elements"),
                    _ => None,
                };
                self.unused("section", &format!("${section}"), remark);
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Reads `$MeshFormat`: the version, and how numbers are stored.
    fn read_format(&mut self) -> Result<()> {
        self.file.binary = None;
        let version = self.file.text_number()?;
        let is_binary = self.file.count(None)? == 1;
        let bytes = self.file.count(None)?;
        self.size_type = match version {
            2.0..3.0 => None,
            4.1 if bytes == 4 || bytes == 8 => Some(Scalar::Unsigned(bytes)),
            _ => {
                return Err(self.file.error(format!("this is version {version}; save the mesh as version 2.2 or 4.1")));
            }
        };
        if is_binary {
            self.file.rest_of_line()?;
            // A binary 1 follows, which shows the order of the bytes.
            self.file.binary = Some(Endian::Little);
            if self.file.integer(INT)? != 1 {
                self.file.binary = Some(Endian::Big);
            }
        }
        Ok(())
    }

    fn read_physical_names(&mut self) -> Result<()> {
        let count = self.file.count(None)?;
        for _ in 0..count {
            let dimension = self.file.text_number()? as i64;
            let tag = self.file.text_number()? as i64;
            let name = self.file.rest_of_line()?.trim_matches('"').to_owned();
            self.intake.reserve_bytes(ENTITY_BYTES + name.len() as u64)?;
            self.names.insert((dimension, tag), name);
        }
        Ok(())
    }

    /// Reads `$Entities`: the points, curves, surfaces and volumes of the model.
    fn read_entities(&mut self) -> Result<()> {
        let counts = [self.count()?, self.count()?, self.count()?, self.count()?];
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                self.read_entity(dimension)?;
            }
        }
        Ok(())
    }

    /// Reads one entity, and keeps its physical tags.
    fn read_entity(&mut self, dimension: i64) -> Result<()> {
        let is_point = dimension == 0;
        let tag = self.file.integer(INT)?;
        // A point has its position, and any other entity the corners of its box.
        let coordinates = if is_point { 3 } else { 6 };
        self.skip(coordinates, DOUBLE)?;
        let physical_count = self.count()?;
        let mut physical = Vec::new();
        for _ in 0..physical_count {
            physical.push(self.file.integer(INT)?);
        }
        if !physical.is_empty() {
            self.intake.reserve_bytes(ENTITY_BYTES + 8 * physical.len() as u64)?;
            self.entities.insert((dimension, tag), physical);
        }
        if !is_point {
            let boundaries = self.count()?;
            self.skip(boundaries, INT)?;
        }
        Ok(())
    }
}
