//! The table of nodes and the table of edges, read into a graph.

use super::folder::TableFiles;
use super::kind::TableKind;
use super::layout::Choices;
use super::records::Records;
use crate::error::Result;
use crate::network::draft::{DraftEdge, DraftNode};
use crate::network::read::intake::Intake;
use crate::network::read::notes::{NETWORK_KEY, Notes};
use crate::network::recipe::Recipe;

/// One way to read two tables that do not name their columns.
#[derive(Debug, Clone, Copy, Default)]
pub struct Reading {
    /// The first row of the table, which counts its columns, is a header.
    pub has_node_header: bool,
    pub has_edge_header: bool,
    /// The edge table starts with the first node.
    pub lacks_edge_ids: bool,
}

pub struct Graph {
    pub nodes: Records,
    pub edges: Records,
}

impl Graph {
    pub fn open(tables: &TableFiles, recipe: &Recipe, reading: Reading, notes: &mut Notes) -> Result<Self> {
        let choices = Choices {
            has_numbered_header: reading.has_edge_header,
            lacks_ids: reading.lacks_edge_ids,
            references: &[],
        };
        let edges = Records::open(&tables.edges, TableKind::Edges, recipe, choices, notes)?;
        let references = &edges.sample_references();
        let choices = Choices { has_numbered_header: reading.has_node_header, lacks_ids: false, references };
        let nodes = Records::open(&tables.nodes, TableKind::Nodes, recipe, choices, notes)?;
        if recipe.first_index.is_some() && nodes.layout.id.is_some() && !nodes.layout.is_indexed {
            notes.unused(NETWORK_KEY, "first_index", Some("the nodes have ids"));
        }
        Ok(Self { nodes, edges })
    }

    /// Reads both tables, and returns the number by which tables without ids call their first row.
    pub fn read(&mut self, recipe: &Recipe, with_properties: bool, intake: &mut Intake) -> Result<i64> {
        self.read_nodes(intake)?;
        let nodes = &intake.draft.nodes;
        // The row numbers of pandas start at 0 even if the edges count from 1.
        let is_indexed = self.nodes.layout.is_indexed
            && nodes.first().is_some_and(|node| node.id == 0)
            && nodes.last().is_some_and(|node| node.id + 1 == nodes.len() as i64);
        let counts_rows = self.nodes.layout.id.is_none() || is_indexed;
        self.read_edges(counts_rows, with_properties, intake)?;
        let base = match counts_rows {
            true => self.count_from(recipe.first_index, is_indexed, intake)?,
            false => i64::from(intake.draft.nodes.first().is_some_and(|node| node.id == 1)),
        };
        if self.edges.layout.id.is_none() {
            intake.draft.edges.iter_mut().for_each(|edge| edge.id += base);
        }
        intake.draft.index_edges().map(|()| base)
    }

    fn read_nodes(&mut self, intake: &mut Intake) -> Result<()> {
        let records = &mut self.nodes;
        while records.advance()? {
            let id = records.id()?.unwrap_or(intake.draft.nodes.len() as i64);
            let layout = &records.layout;
            let x = records.number(layout.required[0])?;
            let y = records.number(layout.required[1])?;
            let position = [x, y, layout.z.map_or(Ok(0.), |column| records.number(column))?];
            let labels = records.labels()?;
            let support = labels.support;
            let groups = intake.groups(labels.groups).map_err(|e| records.error(e))?;
            intake.draft.nodes.push(DraftNode {
                support,
                radius: labels.radius,
                groups,
                line: records.row.line,
                ..DraftNode::new(id, position)
            })?;
        }
        intake.draft.index_nodes(records.table.name())
    }

    fn missing(&self, id: i64) -> String {
        let table = &self.nodes.table;
        format!("node {id} is not in {}, which ends at line {}", table.name(), table.last_line())
    }

    /// Where the nodes are known by their rows, the edges get the numbers as the file has them.
    fn read_edges(&mut self, counts_rows: bool, with_properties: bool, intake: &mut Intake) -> Result<()> {
        let file = intake.draft.add_file(self.edges.table.name());
        while self.edges.advance()? {
            let records = &self.edges;
            let id = records.id()?.unwrap_or(intake.draft.edges.len() as i64);
            let groups = intake.groups(records.labels()?.groups).map_err(|e| records.error(e))?;
            let mut edge = DraftEdge { file, line: records.row.line, groups, ..DraftEdge::new(id, [0; 2]) };
            for (node, &column) in edge.nodes.iter_mut().zip(&records.layout.required) {
                let id = records.integer(column)?;
                let index = if counts_rows { u32::try_from(id).ok() } else { intake.draft.find_node(id) };
                *node = index.ok_or_else(|| records.error(self.missing(id)))?;
            }
            if with_properties && !records.layout.properties.is_empty() {
                edge.row = intake.draft.rows.push(&records.values()?)?;
            }
            intake.draft.edges.push(edge)?;
        }
        Ok(())
    }

    /// Finds the number of the first row of nodes, and turns the numbers in the edges into indices.
    fn count_from(&self, given: Option<u32>, is_indexed: bool, intake: &mut Intake) -> Result<i64> {
        let draft = &mut *intake.draft;
        let table = &self.edges.table;
        let count = draft.nodes.len() as u32;
        let first = match given {
            Some(first) => first,
            None if draft.edges.iter().any(|edge| edge.nodes.contains(&0)) => 0,
            None if draft.edges.iter().any(|edge| edge.pair()[1] >= count) => 1,
            None if is_indexed => 0,
            None => {
                let cause = "cannot tell whether nodes count from 0 or from 1; set network.first_index";
                return Err(table.error(0, cause).at_key("network.first_index"));
            }
        };
        for edge in draft.edges.iter_mut() {
            for node in &mut edge.nodes {
                let index = node.checked_sub(first).filter(|&index| index < count);
                *node = index.ok_or_else(|| table.error(edge.line, self.missing(i64::from(*node))))?;
            }
        }
        let base = i64::from(first);
        draft.nodes.iter_mut().for_each(|node| node.id += base);
        draft.last_node_id += base;
        Ok(base)
    }
}
