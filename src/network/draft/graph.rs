//! The graph in memory, while it is read and repaired.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::lineage::Lineage;
use super::needs::{
    CHUNK_ROW_BYTES, CONTACT_SEARCH_BYTES, GraphSize, least_memory, require_counts, row_allowance, store_bytes,
};
use super::records::{DraftEdge, DraftNode, MergedNode, NONE, sort_by_id};
use super::rows::PropertyRows;
use crate::error::{Error, PendingNetwork, Result};
use crate::geometry::{self, Vec3};
use crate::network::groups::GroupSets;
use crate::network::refusal::error_at;
use crate::network::stored::{FileFittings, Tie, UnitCell, WholeEdge};
use crate::store::Buffer;
use crate::store::memory::{self, Budget};

/// No coordinate may reach this, so that squares of distances do not overflow.
const COORDINATE_LIMIT: f64 = 1e150;
/// A reader that learns the size as it goes asks for one edge in so many more, so that it need not ask often.
const EDGES_PER_SPARE: u64 = 16;

/// The graph in memory, and its properties as the source gave them.
pub struct DraftNetwork {
    pub nodes: Buffer<DraftNode>,
    pub edges: Buffer<DraftEdge>,
    pub rows: PropertyRows,
    pub groups: GroupSets,
    pub merged: Buffer<MergedNode>,
    pub lineage: Lineage,
    pub cell: Option<UnitCell>,
    /// The id of each image in a periodic network, and that of its leader.
    pub ties: Vec<[i64; 2]>,
    /// The ids of the ends of the model's springs, which keep nodes and join parts.
    pub springs: Vec<[i64; 2]>,
    pub fittings: FileFittings,
    pub length_unit: Option<String>,
    /// The reader has seen that every edge has its stiffness and its mass, which the columns alone do not show.
    pub is_complete: bool,
    /// The names that [`DraftEdge::file`] counts.
    pub files: Vec<String>,
    pub repairs: Vec<String>,
    pub warnings: Vec<String>,
    /// The highest id that a node has had, or -1.
    pub last_node_id: i64,
    /// The same of edges.
    pub last_edge_id: i64,
    /// What the reader holds beside the draft.
    pub reader_bytes: u64,
    /// The pieces that each edge is still to be cut into, so that a refusal comes early and names the whole need.
    pub planned_pieces: f64,
    /// Beams that touch are still to be looked for, since the user wants them joined or the file means them to be.
    pub seeks_contacts: bool,
    /// The rows in a chunk, if the user has chosen them.
    pub chunk_rows: u64,
    /// The most memory that the graph and the reader have been expected to need.
    pub peak_bytes: u64,
    budget: Budget,
    /// Where the store will be, if there will be one.
    destination: Option<PathBuf>,
}

impl DraftNetwork {
    /// An empty draft. Its scratch file goes in `destination`, or without one in the temporary folder.
    pub fn new(budget: Budget, destination: Option<&Path>) -> Result<Self> {
        Ok(Self {
            nodes: Buffer::with_capacity(0)?,
            edges: Buffer::with_capacity(0)?,
            rows: PropertyRows::new(destination.map_or_else(std::env::temp_dir, Path::to_owned))?,
            groups: GroupSets::default(),
            merged: Buffer::with_capacity(0)?,
            lineage: Lineage::new()?,
            cell: None,
            ties: Vec::new(),
            springs: Vec::new(),
            fittings: FileFittings::default(),
            length_unit: None,
            is_complete: false,
            files: Vec::new(),
            repairs: Vec::new(),
            warnings: Vec::new(),
            last_node_id: -1,
            last_edge_id: -1,
            reader_bytes: 0,
            planned_pieces: 1.,
            seeks_contacts: false,
            chunk_rows: 0,
            peak_bytes: 0,
            budget,
            destination: destination.map(Path::to_owned),
        })
    }

    /// Makes room for this many nodes and edges in all, or refuses `what` with the memory or disk that it needs.
    pub fn reserve(&mut self, what: &str, nodes: f64, edges: f64) -> Result<()> {
        self.reserve_for_cuts(what, nodes, edges, if self.planned_pieces > 1. { edges } else { 0. })
    }

    /// The same when the new edges come from cutting so many `wholes`.
    pub fn reserve_for_cuts(&mut self, what: &str, nodes: f64, edges: f64, wholes: f64) -> Result<()> {
        let planned_edges = edges * (self.planned_pieces - 1.);
        let new_edges = (edges - self.edges.len() as f64).max(0.);
        let pieces = if wholes > 0. { wholes + planned_edges + new_edges } else { 0. };
        // Each cut adds one node and one edge.
        let size = require_counts(what, nodes + planned_edges, edges + planned_edges)?;
        let least = self.require_memory(what, size, self.lineage.bytes_with(wholes, pieces))?;

        let held_row_bytes = self.rows.bytes() as u64;
        let final_row_bytes = size.edges * self.rows.row_bytes() as u64;
        let allowance = row_allowance(self.budget, least).min(final_row_bytes.max(held_row_bytes));
        if let Some(destination) = &self.destination {
            let scratch = if final_row_bytes > allowance { final_row_bytes.saturating_sub(held_row_bytes) } else { 0 };
            memory::require_disk(destination, store_bytes(size.nodes, size.edges, wholes > 0.) + scratch, what)?;
        }
        self.rows.allow(allowance as usize)?;
        self.nodes.reserve(nodes as usize)?;
        self.edges.reserve(edges as usize)
    }

    /// Returns the least memory that the draft takes at this `size`, or refuses `what` if the budget is less.
    fn require_memory(&mut self, what: &str, size: GraphSize, lineage_bytes: u64) -> Result<u64> {
        let GraphSize { nodes, edges } = size;
        let chunk_bytes = CHUNK_ROW_BYTES * self.chunk_rows.min(nodes.max(edges));
        let searched_edges = if self.seeks_contacts { edges / self.planned_pieces as u64 } else { 0 };
        let work_bytes = chunk_bytes + lineage_bytes + CONTACT_SEARCH_BYTES * searched_edges;
        let least = (least_memory(nodes, edges) + work_bytes).saturating_add(self.reader_bytes);
        self.budget.require(least, what).map_err(|refusal| {
            refusal.for_network(PendingNetwork {
                nodes,
                edges,
                has_general: self.rows.has_general() || self.has_radii(),
            })
        })?;
        self.peak_bytes = self.peak_bytes.max(least);
        Ok(least)
    }

    /// Like [`Self::reserve`], for a reader that learns the size as it goes. It is cheap while there is room.
    pub fn reserve_more(&mut self, nodes: usize, edges: usize) -> Result<()> {
        let nodes = (self.nodes.len() + nodes) as u64;
        let edges = (self.edges.len() + edges) as u64;
        if least_memory(nodes, edges).saturating_add(self.reader_bytes) <= self.peak_bytes {
            return Ok(());
        }
        self.reserve(&format!("importing {}", self.files[0]), nodes as f64, (edges + edges / EDGES_PER_SPARE) as f64)
    }

    /// Registers a file for messages, and returns its number.
    pub fn add_file(&mut self, name: impl Display) -> u32 {
        self.files.push(name.to_string());
        self.files.len() as u32 - 1
    }

    /// An error that names an edge and where it came from.
    pub fn edge_error(&self, edge: &DraftEdge, cause: &str) -> Error {
        let first_piece = |other: &&DraftEdge| edge.row != NONE && other.row == edge.row && other.span[0] == 0.;
        let id = if edge.span[0] == 0. { edge.id } else { self.edges.iter().find(first_piece).unwrap_or(edge).id };
        error_at(&self.files[edge.file as usize], edge.line, format!("edge {id}: {cause}"))
    }

    /// Sorts the nodes that `file` gave by id, so that they can be found, and checks them.
    pub fn index_nodes(&mut self, file: &str) -> Result<()> {
        if let Some(node) = self.nodes.iter().find(|node| !node.position.iter().all(|v| v.abs() < COORDINATE_LIMIT)) {
            let cause = format!("node {}: its position {:?} is not finite", node.id, node.position);
            return Err(error_at(file, node.line, cause));
        }
        self.sort_nodes(&|nodes| nodes.par_sort_unstable_by_key(|node| (node.id, node.line)))?;
        self.last_node_id = self.nodes.last().map_or(-1, |node| node.id);
        match self.nodes.windows(2).find(|pair| pair[0].id == pair[1].id) {
            Some([first, second]) => Err(error_at(file, second.line, duplicate("node", first.id, first.line))),
            _ => Ok(()),
        }
    }

    /// Lets `sort` reorder the nodes, and makes the edges follow.
    pub fn sort_nodes(&mut self, sort: &dyn Fn(&mut [DraftNode])) -> Result<()> {
        self.nodes.iter_mut().enumerate().for_each(|(index, node)| node.origin = index as u32);
        sort(&mut self.nodes);
        let mut index = Buffer::<u32>::zeroed(self.nodes.len())?;
        self.nodes.iter().enumerate().for_each(|(new, node)| index[node.origin as usize] = new as u32);
        self.edges.par_iter_mut().for_each(|edge| edge.nodes = edge.nodes.map(|node| index[node as usize]));
        Ok(())
    }

    /// Sorts the edges by id, so that they can be found, and refuses a duplicate.
    pub fn index_edges(&mut self) -> Result<()> {
        sort_by_id(&mut self.edges);
        self.last_edge_id = self.last_edge_id.max(self.edges.last().map_or(-1, |edge| edge.id));
        match self.edges.windows(2).find(|pair| pair[0].id == pair[1].id) {
            Some([first, second]) => {
                Err(error_at(&self.files[second.file as usize], second.line, duplicate("edge", first.id, first.line)))
            }
            _ => Ok(()),
        }
    }

    /// The index of a node, after [`Self::index_nodes`].
    pub fn find_node(&self, id: i64) -> Option<u32> {
        find(&self.nodes, id, |node| node.id)
    }

    /// The index of an edge, after [`Self::index_edges`].
    pub fn find_edge(&self, id: i64) -> Option<u32> {
        find(&self.edges, id, |edge| edge.id)
    }

    /// Adds a node with a new id, and returns its index.
    pub fn add_node(&mut self, position: Vec3) -> Result<u32> {
        self.last_node_id += 1;
        self.nodes.push(DraftNode::new(self.last_node_id, position))?;
        Ok(self.nodes.len() as u32 - 1)
    }

    /// Adds a node at the fraction `at` of an edge, and returns its index.
    pub fn add_node_on(&mut self, edge: &DraftEdge, at: f64) -> Result<u32> {
        let [a, b] = self.ends(edge);
        let node = self.add_node(geometry::between(a, b, at))?;
        self.nodes[node as usize].radius = self.radii(edge).map_or(0., |[first, last]| first + at * (last - first));
        Ok(node)
    }

    /// The radii that an edge's nodes have, if both have one.
    pub fn radii(&self, edge: &DraftEdge) -> Option<[f64; 2]> {
        Some(edge.nodes.map(|node| self.nodes[node as usize].radius)).filter(|radii| !radii.contains(&0.))
    }

    pub fn has_radii(&self) -> bool {
        self.nodes.iter().any(|node| node.radius > 0.)
    }

    /// Adds an edge, giving it a new id.
    pub fn add_edge(&mut self, edge: DraftEdge) -> Result<()> {
        self.last_edge_id += 1;
        self.edges.push(DraftEdge { id: self.last_edge_id, ..edge })
    }

    /// The positions of an edge's nodes.
    pub fn ends(&self, edge: &DraftEdge) -> [Vec3; 2] {
        edge.nodes.map(|node| self.nodes[node as usize].position)
    }

    /// An edge as it is now.
    pub fn as_whole(&self, edge: &DraftEdge) -> WholeEdge {
        let nodes = edge.nodes.map(|node| &self.nodes[node as usize]);
        let node_ids = nodes.map(|node| node.id);
        let node_groups = nodes.map(|node| node.groups);
        WholeEdge { id: edge.id, node_ids, ends: self.ends(edge), node_groups }
    }

    /// The ties whose nodes are left, by their indices now, ascending.
    pub fn tied_nodes(&self) -> Vec<Tie> {
        let mut indices: HashMap<i64, u32> = self.ties.as_flattened().iter().map(|&id| (id, NONE)).collect();
        for (node, index) in self.nodes.iter().zip(0..).take_while(|_| !self.ties.is_empty()) {
            indices.entry(node.id).and_modify(|entry| *entry = index);
        }
        let tie = |[image, leader]: &[i64; 2]| Tie { image: indices[image], leader: indices[leader] };
        let mut ties: Vec<Tie> = self.ties.iter().map(tie).filter(|tie| tie.image != NONE).collect();
        ties.sort_unstable();
        ties
    }

    /// The ends of the springs, by their indices now. A spring of which one end is not there has the other twice.
    pub fn sprung_nodes(&self) -> Vec<[u32; 2]> {
        if self.springs.is_empty() {
            return Vec::new();
        }
        let mut survivors: HashMap<i64, i64> = self.springs.as_flattened().iter().map(|&id| (id, id)).collect();
        for merged in self.merged.iter() {
            survivors.entry(merged.id).and_modify(|survivor| *survivor = merged.survivor);
        }
        let mut indices: HashMap<i64, Option<u32>> = survivors.values().map(|&id| (id, None)).collect();
        for (node, index) in self.nodes.iter().zip(0..) {
            indices.entry(node.id).and_modify(|entry| *entry = Some(index));
        }
        let ends = |ids: &[i64; 2]| {
            let [first, second] = ids.map(|id| indices[&survivors[&id]]);
            Some([first.or(second)?, second.or(first)?])
        };
        self.springs.iter().filter_map(ends).collect()
    }

    pub fn bounds(&self) -> [Vec3; 2] {
        geometry::bounds(self.nodes.iter().map(|node| node.position))
    }
}

fn duplicate(kind: &str, id: i64, first_line: u32) -> String {
    let first = if first_line == 0 { String::new() } else { format!(", first used in line {first_line}") };
    format!("duplicate {kind} id {id}{first}")
}

fn find<T>(sorted: &[T], id: i64, id_of: impl Fn(&T) -> i64) -> Option<u32> {
    let first = id_of(sorted.first()?);
    let last = id_of(sorted.last()?);
    // Most files number without gaps, and then no search, with its cache misses, is needed.
    if last.abs_diff(first) == sorted.len() as u64 - 1 {
        return (first..=last).contains(&id).then(|| (id - first) as u32);
    }
    sorted.binary_search_by_key(&id, id_of).ok().map(|index| index as u32)
}
