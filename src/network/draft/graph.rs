//! The graph in memory, while it is read and repaired.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::lineage::Lineage;
use super::needs::{
    CHUNK_ROW_BYTES, CONTACT_SEARCH_BYTES, GraphSize, STORED_FREE_STRAIN_BYTES, least_memory, require_counts,
    row_allowance, store_bytes,
};
use super::records::{DraftEdge, DraftNode, MergedNode, NONE, sort_by_id};
use super::resizing::Resizing;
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
    /// The nodes that were joined to others, whose ids still lead to those.
    pub merged: Buffer<MergedNode>,
    pub lineage: Lineage,
    pub resizing: Resizing,
    pub cell: Option<UnitCell>,
    /// The id of each image in a periodic network, and that of its leader.
    pub ties: Vec<[i64; 2]>,
    /// The ids of the ends of the model's springs, which keep nodes and join parts.
    pub springs: Vec<[i64; 2]>,
    pub fittings: FileFittings,
    pub length_unit: Option<String>,
    /// The reader has seen that every edge has its stiffness and its mass, which the columns alone do not show.
    pub is_complete: bool,
    /// The names of the files that were read. [`DraftEdge::file`] is an index among them.
    pub files: Vec<String>,
    pub repairs: Vec<String>,
    pub warnings: Vec<String>,
    /// The highest id that a node has had, or -1.
    pub last_node_id: i64,
    /// The highest id that an edge has had, or -1.
    pub last_edge_id: i64,
    /// The memory that the reader holds beside the draft.
    pub reader_bytes: u64,
    /// The pieces that each edge is still to be cut into, so that a refusal comes early and names the whole need.
    pub planned_pieces: f64,
    /// Beams that touch are still to be looked for, since the user wants them joined or the file means them to be.
    pub seeks_contacts: bool,
    /// The rows in a chunk if the user has chosen them, and else 0.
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
        let scratch_folder = match destination {
            Some(folder) => folder.to_owned(),
            None => std::env::temp_dir(),
        };
        Ok(Self {
            nodes: Buffer::with_capacity(0)?,
            edges: Buffer::with_capacity(0)?,
            rows: PropertyRows::new(scratch_folder)?,
            groups: GroupSets::default(),
            merged: Buffer::with_capacity(0)?,
            lineage: Lineage::new()?,
            resizing: Resizing::none()?,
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
        let wholes = if self.planned_pieces > 1. { edges } else { 0. };
        self.reserve_for_cuts(what, nodes, edges, wholes)
    }

    /// Makes room for this many nodes and edges in all, where the new edges come from cutting so many `wholes`. Refuses
    /// `what` with the memory or disk that it needs, if there is too little.
    pub fn reserve_for_cuts(&mut self, what: &str, nodes: f64, edges: f64, wholes: f64) -> Result<()> {
        self.require_room(what, nodes, edges, wholes)?;
        self.grow_to(nodes as usize, edges as usize)
    }

    /// Refuses `what` unless memory and disk suffice for this many nodes and edges in all, where the new edges come from
    /// cutting so many `wholes`. The properties are held to what memory is then left for them.
    pub fn require_room(&mut self, what: &str, nodes: f64, edges: f64, wholes: f64) -> Result<()> {
        let planned_edges = edges * (self.planned_pieces - 1.);
        let new_edges = (edges - self.edges.len() as f64).max(0.);
        let has_pieces = wholes > 0.;
        let pieces = if has_pieces { wholes + planned_edges + new_edges } else { 0. };
        // Each cut adds one node and one edge.
        let size = require_counts(what, nodes + planned_edges, edges + planned_edges)?;
        let lineage_bytes = self.lineage.bytes_with(wholes, pieces);
        let least = self.require_memory(what, size, lineage_bytes)?;

        let held_row_bytes = self.rows.bytes() as u64;
        let final_row_bytes = size.edges * self.rows.row_bytes() as u64;
        let most_row_bytes = final_row_bytes.max(held_row_bytes);
        let allowance = row_allowance(self.budget, least).min(most_row_bytes);
        if let Some(destination) = &self.destination {
            let scratch = if final_row_bytes > allowance { final_row_bytes.saturating_sub(held_row_bytes) } else { 0 };
            let mut store = store_bytes(size.nodes, size.edges, has_pieces);
            if self.rows.has_free_strains() {
                store += STORED_FREE_STRAIN_BYTES * size.edges;
            }
            memory::require_disk(destination, store + scratch, what)?;
        }
        self.rows.allow(allowance as usize)
    }

    /// Lets the arrays hold this many nodes and edges in all, which [`Self::require_room`] has granted.
    pub fn grow_to(&mut self, nodes: usize, edges: usize) -> Result<()> {
        self.nodes.reserve(nodes)?;
        self.edges.reserve(edges)
    }

    /// Returns the least memory that the draft takes at this `size`, or refuses `what` if the budget is less.
    fn require_memory(&mut self, what: &str, size: GraphSize, lineage_bytes: u64) -> Result<u64> {
        let GraphSize { nodes, edges } = size;
        let chunk_bytes = CHUNK_ROW_BYTES * self.chunk_rows.min(nodes.max(edges));
        let searched_edges = if self.seeks_contacts { edges / self.planned_pieces as u64 } else { 0 };
        let work_bytes = chunk_bytes + lineage_bytes + self.resizing.bytes() + CONTACT_SEARCH_BYTES * searched_edges;
        let least = (least_memory(nodes, edges) + work_bytes).saturating_add(self.reader_bytes);
        if let Err(refusal) = self.budget.require(least, what) {
            let has_general = self.rows.has_general() || self.has_radii();
            return Err(refusal.for_network(PendingNetwork { nodes, edges, has_general }));
        }
        self.peak_bytes = self.peak_bytes.max(least);
        Ok(least)
    }

    /// Makes room for so many more nodes and edges, for a reader that learns the size as it goes. It is cheap while there
    /// is room.
    pub fn reserve_more(&mut self, nodes: usize, edges: usize) -> Result<()> {
        let nodes = (self.nodes.len() + nodes) as u64;
        let edges = (self.edges.len() + edges) as u64;
        let least = least_memory(nodes, edges).saturating_add(self.reader_bytes);
        if least <= self.peak_bytes {
            return Ok(());
        }
        let what = format!("importing {}", self.files[0]);
        let edges_with_spare = edges + edges / EDGES_PER_SPARE;
        self.reserve(&what, nodes as f64, edges_with_spare as f64)
    }

    /// Registers a file for messages, and returns its number.
    pub fn add_file(&mut self, name: impl Display) -> u32 {
        self.files.push(name.to_string());
        self.files.len() as u32 - 1
    }

    /// An error that names an edge and where it came from.
    pub fn edge_error(&self, edge: &DraftEdge, cause: &str) -> Error {
        let id = self.first_piece_of(edge).id;
        error_at(&self.files[edge.file as usize], edge.line, format!("edge {id}: {cause}"))
    }

    /// The piece that has kept the id under which the file knows an `edge`. If none is found, it is the edge itself.
    fn first_piece_of<'a>(&'a self, edge: &'a DraftEdge) -> &'a DraftEdge {
        if edge.is_first_piece() || edge.row == NONE {
            return edge;
        }
        let first = self.edges.iter().find(|other| other.row == edge.row && other.is_first_piece());
        first.unwrap_or(edge)
    }

    /// Sorts the nodes that `file` gave by id, so that they can be found, and checks them.
    pub fn index_nodes(&mut self, file: &str) -> Result<()> {
        for node in self.nodes.iter() {
            let is_finite = node.position.iter().all(|coordinate| coordinate.abs() < COORDINATE_LIMIT);
            if !is_finite {
                let cause = format!("node {}: its position {:?} is not finite", node.id, node.position);
                return Err(error_at(file, node.line, cause));
            }
        }
        self.sort_nodes(&|nodes| nodes.par_sort_unstable_by_key(|node| (node.id, node.line)))?;
        self.last_node_id = self.nodes.last().map_or(-1, |node| node.id);
        for [first, second] in self.nodes.array_windows() {
            if first.id == second.id {
                return Err(error_at(file, second.line, duplicate("node", first.id, first.line)));
            }
        }
        Ok(())
    }

    /// Lets `sort` reorder the nodes, and makes the edges follow.
    pub fn sort_nodes(&mut self, sort: &dyn Fn(&mut [DraftNode])) -> Result<()> {
        for (index, node) in self.nodes.iter_mut().enumerate() {
            node.origin = index as u32;
        }
        sort(&mut self.nodes);
        let mut new_index = Buffer::<u32>::zeroed(self.nodes.len())?;
        for (index, node) in self.nodes.iter().enumerate() {
            new_index[node.origin as usize] = index as u32;
        }
        self.edges.par_iter_mut().for_each(|edge| {
            edge.nodes = edge.nodes.map(|node| new_index[node as usize]);
        });
        Ok(())
    }

    /// Sorts the edges by id, so that they can be found, and refuses a duplicate.
    pub fn index_edges(&mut self) -> Result<()> {
        sort_by_id(&mut self.edges);
        let highest_id = self.edges.last().map_or(-1, |edge| edge.id);
        self.last_edge_id = self.last_edge_id.max(highest_id);
        for [first, second] in self.edges.array_windows() {
            if first.id == second.id {
                let file = &self.files[second.file as usize];
                return Err(error_at(file, second.line, duplicate("edge", first.id, first.line)));
            }
        }
        Ok(())
    }

    /// The index of a node, after [`Self::index_nodes`].
    pub fn find_node(&self, id: i64) -> Option<u32> {
        find_by_id(&self.nodes, id, |node| node.id)
    }

    /// The index of an edge, after [`Self::index_edges`].
    pub fn find_edge(&self, id: i64) -> Option<u32> {
        find_by_id(&self.edges, id, |edge| edge.id)
    }

    /// Adds a node with a new id, and returns its index.
    pub fn add_node(&mut self, position: Vec3) -> Result<u32> {
        self.last_node_id += 1;
        self.nodes.push(DraftNode::new(self.last_node_id, position))?;
        Ok(self.nodes.len() as u32 - 1)
    }

    /// Adds a node at the fraction `at` of an edge, and returns its index.
    pub fn add_node_on(&mut self, edge: &DraftEdge, at: f64) -> Result<u32> {
        let [from, to] = self.ends(edge);
        let node = self.add_node(geometry::between(from, to, at))?;
        if let Some([first, last]) = self.radii(edge) {
            self.nodes[node as usize].radius = first + at * (last - first);
        }
        Ok(node)
    }

    /// The radii that an edge's nodes have, if both have one.
    pub fn radii(&self, edge: &DraftEdge) -> Option<[f64; 2]> {
        let radii = edge.nodes.map(|node| self.nodes[node as usize].radius);
        if radii.contains(&0.) { None } else { Some(radii) }
    }

    /// Whether any node has a radius.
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

    /// The sum of the lengths of all edges.
    pub fn total_length(&self) -> f64 {
        self.edges.iter().map(|edge| self.ends(edge)).map(|[from, to]| geometry::distance(from, to)).sum()
    }

    /// An edge as it is now, taken as a whole even if it is a piece.
    pub fn as_whole(&self, edge: &DraftEdge) -> WholeEdge {
        let nodes = edge.nodes.map(|node| &self.nodes[node as usize]);
        let node_ids = nodes.map(|node| node.id);
        let node_groups = nodes.map(|node| node.groups);
        WholeEdge { id: edge.id, node_ids, ends: self.ends(edge), node_groups }
    }

    /// The id of the input's edge that an `edge` is, or is a piece of.
    pub fn input_id(&self, edge: &DraftEdge) -> i64 {
        self.lineage.whole_of(self.as_whole(edge)).id
    }

    /// The radius that is to replace an `edge`'s own.
    pub fn wanted_radius(&self, edge: &DraftEdge) -> Option<f64> {
        let Resizing { listed, of_others, .. } = &self.resizing;
        if listed.is_empty() {
            return *of_others;
        }
        self.resizing.find(self.input_id(edge)).map(|row| listed[row].radius).or(*of_others)
    }

    /// The ties whose nodes are left, by their indices now, ascending.
    pub fn tied_nodes(&self) -> Vec<Tie> {
        if self.ties.is_empty() {
            return Vec::new();
        }
        let indices = self.indices_of(self.ties.as_flattened().iter().copied());
        let mut ties = Vec::new();
        for [image, leader] in &self.ties {
            let tie = Tie { image: indices[image], leader: indices[leader] };
            if tie.image != NONE {
                ties.push(tie);
            }
        }
        ties.sort_unstable();
        ties
    }

    /// The ends of the springs, by their indices now. A spring of which one end is not there has the other twice.
    pub fn sprung_nodes(&self) -> Vec<[u32; 2]> {
        if self.springs.is_empty() {
            return Vec::new();
        }
        let survivors = self.survivors(self.springs.as_flattened().iter().copied());
        let indices = self.indices_of(survivors.values().copied());
        let mut ends = Vec::new();
        for ids in &self.springs {
            match ids.map(|id| indices[&survivors[&id]]) {
                [NONE, NONE] => {}
                [NONE, node] | [node, NONE] => ends.push([node, node]),
                both => ends.push(both),
            }
        }
        ends
    }

    /// For each of these `ids`, the id of the node that it was joined to, or else itself.
    pub fn survivors(&self, ids: impl Iterator<Item = i64>) -> HashMap<i64, i64> {
        let mut survivors: HashMap<i64, i64> = ids.map(|id| (id, id)).collect();
        for merged in self.merged.iter() {
            if let Some(survivor) = survivors.get_mut(&merged.id) {
                *survivor = merged.survivor;
            }
        }
        survivors
    }

    /// For each of these `ids`, the index of its node, or [`NONE`]. The nodes may be in any order.
    fn indices_of(&self, ids: impl Iterator<Item = i64>) -> HashMap<i64, u32> {
        let mut indices: HashMap<i64, u32> = ids.map(|id| (id, NONE)).collect();
        for (index, node) in self.nodes.iter().enumerate() {
            if let Some(entry) = indices.get_mut(&node.id) {
                *entry = index as u32;
            }
        }
        indices
    }

    /// The lowest and the highest corner of the box around all nodes.
    pub fn bounds(&self) -> [Vec3; 2] {
        geometry::bounds(self.nodes.iter().map(|node| node.position))
    }
}

/// The words for an `id` that a file gives to a second node or edge. `first_line` is 0 if it is not known.
fn duplicate(kind: &str, id: i64, first_line: u32) -> String {
    if first_line == 0 {
        return format!("duplicate {kind} id {id}");
    }
    format!("duplicate {kind} id {id}, first used in line {first_line}")
}

/// The index of the record with this `id`, among records that are `sorted` by their distinct ids.
fn find_by_id<T>(sorted: &[T], id: i64, id_of: impl Fn(&T) -> i64) -> Option<u32> {
    let first = id_of(sorted.first()?);
    let last = id_of(sorted.last()?);
    // Most files number without gaps, and then no search, with its cache misses, is needed.
    let has_no_gaps = last.abs_diff(first) == sorted.len() as u64 - 1;
    if has_no_gaps {
        return if (first..=last).contains(&id) { Some((id - first) as u32) } else { None };
    }
    let index = sorted.binary_search_by_key(&id, id_of).ok()?;
    Some(index as u32)
}
