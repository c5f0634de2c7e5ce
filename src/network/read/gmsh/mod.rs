//! Gmsh's `.msh`, versions 2.2 and 4.1, as text or binary.

mod elements;
mod reader;
mod views;

use std::collections::HashMap;
use std::path::Path;

use self::reader::{DOUBLE, ENTITY_BYTES, ElementIndex, GmshReader, INT, SectionHead};
use super::intake::Intake;
use super::mesh;
use super::names::{Named, Site};
use super::notes::Place;
use super::text::scanner::{Endian, Scalar, Scanner};
use crate::error::Result;
use crate::network::columns::EdgeProperties;
use crate::network::draft::DraftNode;
use crate::network::refusal::error_at;

const NO_LINES: &str = "the file has no line elements. Once there is a physical group, Gmsh saves only what is in one: \
    add a physical curve, or set Mesh.SaveAll = 1; and mesh the curves before saving";

pub fn read(path: &Path, intake: &mut Intake) -> Result<()> {
    let file = Scanner::open(path)?;
    intake.draft.add_file(&file.name);
    let names = HashMap::new();
    let entities = HashMap::new();
    let elements = ElementIndex::new()?;
    let mut reader =
        GmshReader { file, intake, size: None, names, entities, node_count: 0, elements, views: Vec::new() };
    while let Some(word) = reader.file.next_word()? {
        // Gmsh itself passes over text between sections.
        if let Some(section) = word.strip_prefix('$') {
            reader.section(section)?;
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
    intake.notes.warnings.extend(mesh::ignored_cells(&file.name, elements.ignored));
    let views = intake.notes.settle(Place { file: &file.name, kind: "view" }, views)?;
    intake.reserve(0, intake.draft.edges.len())?;
    mesh::finish(intake.draft, |line| {
        let mut values = EdgeProperties::NONE;
        for Named { meaning, data, .. } in &views {
            let given = meaning.properties().zip(&data[line * meaning.width()..]).filter(|(_, value)| !value.is_nan());
            given.for_each(|(property, &value)| values.0[property] = value);
        }
        values
    })
}

impl GmshReader<'_, '_> {
    fn section(&mut self, section: &str) -> Result<()> {
        let end = format!("$End{section}");
        self.file.rest_of_line()?;
        let is_read = match section.to_ascii_lowercase().as_str() {
            "meshformat" => self.format().map(|()| true),
            "entities" if self.size.is_some() && self.elements.lines == 0 => self.entities().map(|()| true),
            "physicalnames" if self.elements.lines == 0 => self.physical_names().map(|()| true),
            "partitionedentities" => Err(self.file.error("the mesh is partitioned; save it in one piece")),
            "parametricnodes" => Err(self.file.error("the nodes are parametric; set Mesh.SaveParametric = 0")),
            "nodes" | "elements" if self.elements.lines > 0 => {
                Err(self.file.error(format!("${section} comes after $Elements")))
            }
            "elements" if !self.views.is_empty() => Err(self.file.error("$Elements comes after $ElementData")),
            "nodes" => self.nodes().map(|()| true),
            "elements" => self.elements().map(|()| true),
            "nodedata" => self.view(Some(Site::Nodes)),
            "elementdata" => self.view(Some(Site::Edges)),
            "elementnodedata" => self.view(None),
            // The one is for people, and the other belongs to a view.
            "comments" | "interpolationscheme" => Ok(false),
            other => {
                let remark = match other {
                    "periodic" => Some("its pairs of nodes are not tied together"),
                    "physicalnames" => Some("it must come before $Elements"),
                    _ => None,
                };
                let place = Place { file: &self.file.name, kind: "section" };
                self.intake.notes.unused(place, &format!("${section}"), remark);
                Ok(false)
            }
        }?;
        if is_read { self.file.expect(&end) } else { self.file.pass(&end) }
    }

    fn format(&mut self) -> Result<()> {
        self.file.binary = None;
        let version = self.file.text_number()?;
        let is_binary = self.file.count(None)? == 1;
        let bytes = self.file.count(None)?;
        self.size = match version {
            2.0..3.0 => None,
            4.1 if bytes == 4 || bytes == 8 => Some(Scalar::Unsigned(bytes)),
            _ => {
                return Err(self.file.error(format!("this is version {version}; save the mesh as version 2.2 or 4.1")));
            }
        };
        if is_binary {
            self.file.rest_of_line()?;
            self.file.binary = Some(Endian::Little);
            if self.file.integer(INT)? != 1 {
                self.file.binary = Some(Endian::Big);
            }
        }
        Ok(())
    }

    fn physical_names(&mut self) -> Result<()> {
        for _ in 0..self.file.count(None)? {
            let key = (self.file.text_number()? as i64, self.file.text_number()? as i64);
            let name = self.file.rest_of_line()?.trim_matches('"').to_owned();
            self.intake.reserve_bytes(ENTITY_BYTES + name.len() as u64)?;
            self.names.insert(key, name);
        }
        Ok(())
    }

    fn entities(&mut self) -> Result<()> {
        let counts = [self.count()?, self.count()?, self.count()?, self.count()?];
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let tag = self.file.integer(INT)?;
                self.skip(if dimension == 0 { 3 } else { 6 }, DOUBLE)?;
                let physical: Vec<i64> = (0..self.count()?).map(|_| self.file.integer(INT)).collect::<Result<_>>()?;
                if !physical.is_empty() {
                    self.intake.reserve_bytes(ENTITY_BYTES + 8 * physical.len() as u64)?;
                    self.entities.insert((dimension, tag), physical);
                }
                let boundaries = if dimension == 0 { 0 } else { self.count()? };
                self.skip(boundaries, INT)?;
            }
        }
        Ok(())
    }

    fn position(&mut self) -> Result<[f64; 3]> {
        Ok([self.file.number(DOUBLE)?, self.file.number(DOUBLE)?, self.file.number(DOUBLE)?])
    }

    fn nodes(&mut self) -> Result<()> {
        let SectionHead { blocks, total } = self.head()?;
        self.intake.reserve(total, 0)?;
        for _ in 0..blocks {
            let mut count = total;
            let mut parameters = 0;
            if self.size.is_some() {
                let dimension = self.file.integer(INT)?;
                let _ = self.file.integer(INT)?;
                let is_parametric = self.file.integer(INT)?;
                count = self.count()?;
                parameters = if is_parametric == 1 { dimension.clamp(0, 3) as usize } else { 0 };
            }
            let first = self.node_count;
            self.node_count += count;
            if self.node_count > total {
                return Err(self.file.error(format!("$Nodes has more than the {total} nodes that it announces")));
            }
            for _ in 0..count {
                let id = self.tag()?;
                let line = self.file.line;
                let position = if self.size.is_none() { self.position()? } else { [0.; 3] };
                if !self.intake.is_survey {
                    self.intake.draft.nodes.push(DraftNode { line, ..DraftNode::new(id, position) })?;
                }
            }
            // Version 4 has all tags of a block, and then all positions.
            let without_position = if self.size.is_some() { count } else { 0 };
            for index in first..first + without_position {
                let position = self.position()?;
                if let Some(node) = self.intake.draft.nodes.get_mut(index) {
                    node.position = position;
                }
                self.skip(parameters, DOUBLE)?;
            }
        }
        self.intake.draft.index_nodes(&self.file.name)
    }
}
