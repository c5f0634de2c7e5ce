//! Networks in tables: nodes and edges, or nodes, fibres and their connections.

mod doubt;
mod fibres;
mod folder;
mod graph;
mod guess;
mod history;
mod kind;
mod layout;
mod properties;
mod radii;
mod records;
mod syntax;

use std::path::{Path, PathBuf};

use self::doubt::{Ambiguity, RowCounts};
pub use self::folder::TableFiles;
use self::graph::{Graph, Reading};
pub use self::history::{ColumnChoice, HistoryChoices, MeasuredHistory, read_history};
use self::kind::TableKind;
use self::layout::Choices;
use self::records::Records;
use self::syntax::matlab::TableLines;
use super::intake::Intake;
use super::notes::{Notes, Place};
use crate::error::Result;
use crate::network::columns;
use crate::network::recipe::Recipe;
pub use radii::read_radii;

/// The tables, with their columns known.
struct Opened {
    graph: Graph,
    properties: Option<Records>,
    connections: Option<Records>,
    bond_properties: Option<Records>,
}

impl TableFiles {
    /// Reads all tables into the draft.
    pub fn read(&self, recipe: &Recipe, intake: &mut Intake) -> Result<()> {
        let counts = self.count_rows()?;
        // A connection cuts two fibres, which adds two nodes and two edges, and its bond is a third edge.
        let nodes = counts.nodes + 2 * counts.connections;
        let edges = counts.edges + 3 * counts.connections;
        intake.reserve(nodes, edges)?;
        if self.properties.is_some() {
            // Properties without ids need a list of the edges in their order.
            intake.reserve_bytes((size_of::<u32>() * edges) as u64)?;
        }
        if intake.is_survey {
            // Tables that open only once their doubts are settled have no header, and so no groups.
            let Ok(opened) = self.open(recipe, Reading::default(), &mut intake.notes) else { return Ok(()) };
            return opened.survey(intake);
        }
        let ambiguity = Ambiguity::new(self, recipe, &counts)?;
        let reading = ambiguity.settle(self, recipe, intake)?;
        drop(ambiguity);
        let mut opened = self.open(recipe, reading, &mut intake.notes)?;
        for records in opened.all() {
            intake.declare(records.properties());
        }
        if self.connections.is_some() {
            intake.declare([columns::FIBRE]);
        }
        // The declared properties make each edge larger.
        intake.reserve(nodes, edges)?;
        opened.read(recipe, intake)
    }

    fn count_rows(&self) -> Result<RowCounts> {
        let edges = TableLines::count(&self.edges)?;
        let nodes = TableLines::count(&self.nodes)?;
        let connections = match &self.connections {
            Some(path) => TableLines::count(path)?,
            None => 0,
        };
        Ok(RowCounts { nodes, edges, connections })
    }

    fn open(&self, recipe: &Recipe, reading: Reading, notes: &mut Notes) -> Result<Opened> {
        let graph = Graph::open(self, recipe, reading, notes)?;
        let mut open = |path: &Option<PathBuf>, kind| match path {
            Some(path) => Records::open(path, kind, recipe, Choices::default(), notes).map(Some),
            None => Ok(None),
        };
        let properties = open(&self.properties, TableKind::Properties)?;
        let connections = open(&self.connections, TableKind::Connections)?;
        let bond_properties = open(&self.connection_properties, TableKind::Properties)?;
        if let Some(properties) = &properties {
            refuse_own_properties(&graph.edges, properties, notes)?;
        }
        if let (Some(connections), Some(properties)) = (&connections, &bond_properties) {
            refuse_own_properties(connections, properties, notes)?;
        }
        for path in &self.passed_over {
            let folder = path.parent().unwrap_or(Path::new("")).to_string_lossy();
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            notes.unused(Place { file: &folder, kind: "file" }, &name, None);
        }
        Ok(Opened { graph, properties, connections, bond_properties })
    }
}

/// Refuses properties in a table of `edges` that has a table of `properties` beside it.
///
/// The ids of fibres are only noted as unused.
fn refuse_own_properties(edges: &Records, properties: &Records, notes: &mut Notes) -> Result<()> {
    let fibre_ids = columns::FIBRE..columns::INERTIA;
    if edges.properties().any(|property| !fibre_ids.contains(&property)) {
        let cause = format!("has properties, and so has {}; keep them in one", properties.table.name());
        return Err(edges.table.error(0, cause));
    }
    let place = Place { file: edges.table.name(), kind: "column" };
    for named in &edges.layout.properties {
        notes.unused(place, &named.name, Some("the properties have their own table"));
    }
    Ok(())
}

impl Opened {
    fn all(&mut self) -> impl Iterator<Item = &mut Records> {
        let optional = [&mut self.properties, &mut self.connections, &mut self.bond_properties];
        [&mut self.graph.nodes, &mut self.graph.edges].into_iter().chain(optional.into_iter().flatten())
    }

    /// Reads the graph, then the properties of its edges, and then the connections.
    fn read(self, recipe: &Recipe, intake: &mut Intake) -> Result<()> {
        let Self { mut graph, properties, connections, mut bond_properties } = self;
        let edges_have_properties = properties.is_none();
        let base = graph.read(recipe, edges_have_properties, intake)?;
        if let Some(mut records) = properties {
            properties::read(&mut records, &graph.edges, 0, |draft, id| draft.find_edge(id), intake)?;
        }
        if let Some(mut records) = connections {
            fibres::connect(&mut records, bond_properties.as_mut(), base, intake)?;
        }
        Ok(())
    }

    /// Announces the properties and counts the sets of groups, which the number of lines does not tell.
    fn survey(mut self, intake: &mut Intake) -> Result<()> {
        for records in self.all() {
            intake.declare(records.properties());
            if records.layout.labels.is_empty() {
                continue;
            }
            while records.advance()? {
                intake.groups(records.labels()?.groups)?;
            }
        }
        Ok(())
    }
}
