//! Networks in tables: nodes and edges, or nodes, fibres and their connections.

mod doubt;
mod fibres;
mod folder;
mod graph;
mod guess;
mod kind;
mod layout;
mod properties;
mod records;
mod syntax;

use std::path::PathBuf;

use self::doubt::{Ambiguity, RowCounts};
pub use self::folder::TableFiles;
use self::graph::{Graph, Reading};
use self::kind::TableKind;
use self::layout::Choices;
use self::records::Records;
use self::syntax::matlab::TableLines;
use super::intake::Intake;
use super::notes::{Notes, Place};
use crate::error::Result;
use crate::network::columns;
use crate::network::recipe::Recipe;

/// The tables, with their columns known.
struct Opened {
    graph: Graph,
    properties: Option<Records>,
    connections: Option<Records>,
    bond_properties: Option<Records>,
}

impl TableFiles {
    pub fn read(&self, recipe: &Recipe, intake: &mut Intake) -> Result<()> {
        let counts = RowCounts {
            edges: TableLines::count(&self.edges)?,
            nodes: TableLines::count(&self.nodes)?,
            connections: self.connections.as_deref().map_or(Ok(0), TableLines::count)?,
        };
        let nodes = counts.nodes + 2 * counts.connections;
        let edges = counts.edges + 3 * counts.connections;
        intake.reserve(nodes, edges)?;
        // The order of the edges, for properties without ids.
        intake.reserve_bytes(self.properties.as_ref().map_or(0, |_| size_of::<u32>() * edges) as u64)?;
        if intake.is_survey {
            // Tables that open only once their doubts are settled have no header, and so no groups.
            let opened = self.open(recipe, Reading::default(), &mut intake.notes);
            return opened.map_or(Ok(()), |opened| opened.survey(intake));
        }
        let reading = Ambiguity::new(self, recipe, &counts)?.settle(self, recipe, intake)?;
        let mut opened = self.open(recipe, reading, &mut intake.notes)?;
        opened.all().for_each(|records| intake.declare(records.properties()));
        intake.declare(self.connections.iter().map(|_| columns::FIBRE));
        intake.reserve(nodes, edges)?;

        let Opened { mut graph, properties, connections, mut bond_properties } = opened;
        let base = graph.read(recipe, properties.is_none(), intake)?;
        if let Some(mut records) = properties {
            properties::read(&mut records, &graph.edges, 0, |draft, id| draft.find_edge(id), intake)?;
        }
        connections.map_or(Ok(()), |mut records| fibres::connect(&mut records, bond_properties.as_mut(), base, intake))
    }

    fn open(&self, recipe: &Recipe, reading: Reading, notes: &mut Notes) -> Result<Opened> {
        let graph = Graph::open(self, recipe, reading, notes)?;
        let mut open = |path: &Option<PathBuf>, kind| {
            path.as_ref().map(|path| Records::open(path, kind, recipe, Choices::default(), notes)).transpose()
        };
        let properties = open(&self.properties, TableKind::Properties)?;
        let connections = open(&self.connections, TableKind::Connections)?;
        let bond_properties = open(&self.connection_properties, TableKind::Properties)?;
        for (own, apart) in [(Some(&graph.edges), &properties), (connections.as_ref(), &bond_properties)] {
            let (Some(own), Some(apart)) = (own, apart) else { continue };
            if own.properties().any(|property| !(columns::FIBRE..columns::INERTIA).contains(&property)) {
                let cause = format!("has properties, and so has {}; keep them in one", apart.table.name());
                return Err(own.table.error(0, cause));
            }
            let place = Place { file: own.table.name(), kind: "column" };
            let remark = "the properties have their own table";
            own.layout.properties.iter().for_each(|named| notes.unused(place, &named.name, Some(remark)));
        }
        for path in &self.passed_over {
            let [folder, name] = [path.parent(), path.file_name().map(AsRef::as_ref)]
                .map(|part| part.map_or(String::new(), |part| part.display().to_string()));
            notes.unused(Place { file: &folder, kind: "file" }, &name, None);
        }
        Ok(Opened { graph, properties, connections, bond_properties })
    }
}

impl Opened {
    fn all(&mut self) -> impl Iterator<Item = &mut Records> {
        let optional = [&mut self.properties, &mut self.connections, &mut self.bond_properties];
        [&mut self.graph.nodes, &mut self.graph.edges].into_iter().chain(optional.into_iter().flatten())
    }

    /// Announces the properties and counts the sets of groups, which the number of lines does not tell.
    fn survey(mut self, intake: &mut Intake) -> Result<()> {
        for records in self.all() {
            intake.declare(records.properties());
            while !records.layout.labels.is_empty() && records.advance()? {
                intake.groups(records.labels()?.groups)?;
            }
        }
        Ok(())
    }
}
