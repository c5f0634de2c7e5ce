//! The table of nodes and the table of edges, read into a graph.

use super::folder::TableFiles;
use super::kind::TableKind;
use super::layout::Choices;
use super::records::Records;
use crate::error::Result;
use crate::network::draft::{DraftEdge, DraftNetwork, DraftNode};
use crate::network::read::intake::Intake;
use crate::network::read::notes::{NETWORK_KEY, Notes};
use crate::network::recipe::Recipe;

/// One way to read two tables that do not name their columns.
#[derive(Debug, Clone, Copy, Default)]
pub struct Reading {
    /// The first row of the node table, which counts its columns, is a header.
    pub has_node_header: bool,
    /// The first row of the edge table, which counts its columns, is a header.
    pub has_edge_header: bool,
    /// The edge table starts with the first node.
    pub lacks_edge_ids: bool,
}

/// What the numbers in the table of edges stand for.
#[derive(Clone, Copy, PartialEq)]
enum NodeNumbers {
    /// The ids in the table of nodes.
    Ids,
    /// The rows of the table of nodes, which count from 0 or from 1.
    Rows,
}

/// The open tables of nodes and of edges.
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
        let has_own_ids = nodes.layout.id.is_some() && !nodes.layout.is_indexed;
        if recipe.first_index.is_some() && has_own_ids {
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
        let numbers = if self.nodes.layout.id.is_none() || is_indexed { NodeNumbers::Rows } else { NodeNumbers::Ids };
        self.read_edges(numbers, with_properties, intake)?;
        let base = match numbers {
            NodeNumbers::Rows => {
                let first = self.first_row_number(recipe.first_index, is_indexed, intake.draft)?;
                self.count_from(first, intake.draft)?;
                i64::from(first)
            }
            NodeNumbers::Ids => {
                let starts_at_one = intake.draft.nodes.first().is_some_and(|node| node.id == 1);
                if starts_at_one { 1 } else { 0 }
            }
        };
        if self.edges.layout.id.is_none() {
            for edge in intake.draft.edges.iter_mut() {
                edge.id += base;
            }
        }
        intake.draft.index_edges()?;
        Ok(base)
    }

    fn read_nodes(&mut self, intake: &mut Intake) -> Result<()> {
        let records = &mut self.nodes;
        while records.advance()? {
            let id = records.id()?.unwrap_or(intake.draft.nodes.len() as i64);
            let layout = &records.layout;
            let x = records.number(layout.required[0])?;
            let y = records.number(layout.required[1])?;
            let z = match layout.z {
                Some(column) => records.number(column)?,
                None => 0.,
            };
            let labels = records.labels()?;
            let groups = intake.groups(labels.groups).map_err(|e| records.error(e))?;
            intake.draft.nodes.push(DraftNode {
                support: labels.support,
                radius: labels.radius,
                groups,
                line: records.row.line,
                ..DraftNode::new(id, [x, y, z])
            })?;
        }
        intake.draft.index_nodes(records.table.name())
    }

    /// Says that the table of nodes lacks this id.
    fn missing(&self, id: i64) -> String {
        let table = &self.nodes.table;
        format!("node {id} is not in {}, which ends at line {}", table.name(), table.last_line())
    }

    /// Reads the edges. The ids of nodes become indices at once, and the numbers of rows stay as the file has them.
    fn read_edges(&mut self, numbers: NodeNumbers, with_properties: bool, intake: &mut Intake) -> Result<()> {
        let file = intake.draft.add_file(self.edges.table.name());
        while self.edges.advance()? {
            let records = &self.edges;
            let id = records.id()?.unwrap_or(intake.draft.edges.len() as i64);
            let groups = records.groups(intake)?;
            let mut edge = DraftEdge { file, line: records.row.line, groups, ..DraftEdge::new(id, [0; 2]) };
            for (node, &column) in edge.nodes.iter_mut().zip(&records.layout.required) {
                let number = records.integer(column)?;
                let index = match numbers {
                    NodeNumbers::Ids => intake.draft.find_node(number),
                    NodeNumbers::Rows => u32::try_from(number).ok(),
                };
                *node = index.ok_or_else(|| records.error(self.missing(number)))?;
            }
            if with_properties && !records.layout.properties.is_empty() {
                edge.row = intake.draft.rows.push(&records.values()?)?;
            }
            intake.draft.edges.push(edge)?;
        }
        Ok(())
    }

    /// The number by which the edges call the first row of nodes: the `given` one, or the one that their numbers show.
    ///
    /// `is_indexed` says that the nodes have the row numbers of pandas, which settle a doubt in favour of 0.
    fn first_row_number(&self, given: Option<u32>, is_indexed: bool, draft: &DraftNetwork) -> Result<u32> {
        let count = draft.nodes.len() as u32;
        match given {
            Some(first) => Ok(first),
            None if draft.edges.iter().any(|edge| edge.nodes.contains(&0)) => Ok(0),
            None if draft.edges.iter().any(|edge| edge.pair()[1] >= count) => Ok(1),
            None if is_indexed => Ok(0),
            None => {
                let cause = "cannot tell whether nodes count from 0 or from 1; set network.first_index";
                Err(self.edges.table.error(0, cause).at_key("network.first_index"))
            }
        }
    }

    /// Turns the row numbers in the edges, which count from `first`, into indices. The nodes' ids then count so too.
    fn count_from(&self, first: u32, draft: &mut DraftNetwork) -> Result<()> {
        let table = &self.edges.table;
        let count = draft.nodes.len() as u32;
        for edge in draft.edges.iter_mut() {
            for node in &mut edge.nodes {
                let index = node.checked_sub(first).filter(|&index| index < count);
                *node = index.ok_or_else(|| table.error(edge.line, self.missing(i64::from(*node))))?;
            }
        }
        for node in draft.nodes.iter_mut() {
            node.id += i64::from(first);
        }
        draft.last_node_id += i64::from(first);
        Ok(())
    }
}
