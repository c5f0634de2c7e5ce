//! The bytes that complete factors take.

use super::needs::{Needs, VECTOR};
use crate::error::Result;
use crate::network::{Network, Outline};
use crate::solver::{Dissection, FRONT_NODE_BYTES, FRONT_PAIR_BYTES, Grid, largest_task_bytes};
use crate::stream::NodeMap;

/// One block of a matrix in double precision.
pub const BLOCK: f64 = 288.;

/// The bytes for each block of a complete factor, whose supernodes store their triangles as squares.
pub const COMPLETE_BLOCK: f64 = 1.2 * BLOCK;
/// The pattern of a complete factor, for each block.
const PATTERN: f64 = 2.;
/// What the order, the graph and the supernodes take for each node, while a complete factor is made.
const ORDERED_NODE: f64 = 200.;

/// What each thread takes for its products while a complete factor is made. The allocator may keep that afterwards.
const THREAD_BYTES: u64 = 3 << 20;

/// A factor is made in at most so many windows, since each reads much of what came before it.
const MOST_WINDOWS: u64 = 24;
/// Where its order is not known, a factor is taken to have the blocks of so many squares of its tallest column.
const SQUARES_OF_TALLEST: f64 = 4.;

/// A slab fills in as a sheet does, up to about the thickness of a cube of so many nodes.
const THICK_NODES: f64 = 400.;

/// The nodes of a published subdomain, as a guess where there is no network yet.
const PUBLISHED_SUBDOMAIN: f64 = 6400.;

/// The bytes of the subdomains' factors.
#[derive(Debug, Clone, Copy)]
pub struct FactorBytes {
    pub expected: u64,
    pub most: u64,
    /// The further bytes while they are made.
    pub working: u64,
    /// The further bytes while they are applied.
    pub scratch: u64,
    /// The bytes that are on disk, beside `most`.
    pub spilled: u64,
}

/// Whether the network is thicker than a cube of [`THICK_NODES`].
pub fn is_solid(outline: &Outline) -> bool {
    outline.bounds.is_some_and(|bounds| Grid::cubes_for(bounds, outline.sizes.nodes as f64 / THICK_NODES).axes == 3)
}

/// The blocks for each node in the complete factor of a paper sheet, fitted to sheets of several sizes.
pub fn sheet_blocks(nodes: f64) -> f64 {
    (0.4 * nodes.powf(0.39)).max(4.)
}

/// The blocks for each node in the complete factor of a solid network, with so many edges for each node. Cubic and
/// octet lattices of up to 18,000 nodes have 70 to 95% of this.
fn solid_blocks(nodes: f64, edges_each: f64) -> f64 {
    (0.9 * nodes.powf(0.46) * edges_each.sqrt()).max(4.)
}

impl FactorBytes {
    /// Complete factors with these totals, of which the share `at_once` is being made at one moment.
    fn complete(nodes: f64, edges: f64, blocks: f64, at_once: f64) -> Self {
        let matrix =
            (FRONT_NODE_BYTES as f64 + ORDERED_NODE) * nodes + FRONT_PAIR_BYTES as f64 * edges + PATTERN * blocks;
        let stored = (COMPLETE_BLOCK * blocks) as u64;
        let working = (at_once * matrix) as u64;
        let scratch = (2. * VECTOR * nodes) as u64;
        Self { expected: stored, most: stored, working, scratch, spilled: 0 }
    }

    /// This one factor, with so much `room` in memory or else the least that will do. It may have a known `ordering`.
    pub fn within(self, room: u64, threads: usize, ordering: Option<&Dissection>) -> Self {
        let likely_tallest = (self.most as f64 / COMPLETE_BLOCK / SQUARES_OF_TALLEST).sqrt() as u64;
        let tallest = ordering.map_or(likely_tallest, |ordering| ordering.tallest);
        // Each thread maps one task, beside a window of at least one.
        let for_tasks = (threads as u64 + 1) * largest_task_bytes(tallest);
        let resident = room.max(for_tasks + self.most / MOST_WINDOWS).min(self.most);
        Self { expected: resident, most: resident, spilled: self.most - resident, ..self }
    }

    /// One complete factor, going by its `ordering` or else by a guess.
    pub fn direct(needs: &Needs, outline: &Outline, ordering: Option<&Dissection>) -> Self {
        let nodes = needs.nodes as f64;
        let edges = needs.edges as f64;
        let guess = if is_solid(outline) { solid_blocks(nodes, edges / nodes) } else { sheet_blocks(nodes) };
        let blocks = match ordering {
            Some(ordering) => ordering.blocks as f64,
            None => nodes * guess,
        };
        let alone = Self::complete(nodes, edges, blocks, 1.);
        let of_threads = (THREAD_BYTES * needs.threads as u64).min(alone.most);
        Self { working: alone.working + of_threads, scratch: alone.scratch + of_threads, ..alone }
    }

    /// The factors of the supports of the hats of `grid`, going by the support at a typical node.
    pub fn published(needs: &Needs, network: Option<&Network>, grid: &Grid) -> Result<Self> {
        let nodes = needs.nodes as f64;
        let edges = needs.edges as f64;
        let Some(network) = network else {
            // On a sheet, each node is under four hats.
            return Ok(Self::complete(4. * nodes, 4. * edges, 4. * nodes * sheet_blocks(PUBLISHED_SUBDOMAIN), 0.));
        };
        let typical = order_typical_support(network, grid)?;
        let size = typical.order.len() as f64;
        let blocks_each = typical.blocks as f64 / typical.order.len() as f64;
        let copies: f64 = grid.cells.iter().map(|&cells| if cells > 1 { 2. } else { 1. }).product();
        let at_once = (needs.threads as f64 * size / (copies * nodes)).min(1.);
        let all = Self::complete(copies * nodes, copies * edges, copies * nodes * blocks_each, at_once);
        // The supports at the sides are smaller, and fill in less.
        Ok(Self { expected: all.most / 6 * 5, ..all })
    }
}

/// The nested dissection of the nodes under one hat, which is taken a fifth into the order to be off the sides.
fn order_typical_support(network: &Network, grid: &Grid) -> Result<Dissection> {
    let sizes = network.sizes();
    let mut inside = NodeMap::default();
    let mut pairs = Vec::new();
    let place = network.position.gather([sizes.nodes / 5])?[0];
    let hat = grid.at(place).iter().max_by(|(_, a), (_, b)| a.total_cmp(b)).map_or(0, |(hat, _)| hat);
    for block in 0..sizes.blocks() {
        for (node, &place) in sizes.nodes_of(block).zip(network.position.read(block)?.rows()) {
            if grid.at(place).iter().any(|(other, _)| other == hat) {
                inside.insert(node as u32);
            }
        }
    }
    for chunk in 0..sizes.chunks() {
        let ends = network.edge_nodes.read(chunk)?;
        for &[a, b] in ends.rows() {
            if let (Some(a), Some(b)) = (inside.get(a), inside.get(b)) {
                pairs.push([a, b]);
            }
        }
    }
    Dissection::new(inside.nodes.len(), &mut pairs.into_iter())
}

/// The bytes of the factor of a coarse mesh, and of twenty vectors on it.
pub fn coarse_bytes(grid: &Grid) -> u64 {
    let mut sides = grid.cells.map(|cells| cells as f64 + 1.);
    sides.sort_by(f64::total_cmp);
    let [thickness, width, _] = sides;
    // Nested dissection of a slab: each level of cuts adds about its thickness in blocks to every vertex.
    let of_slab = thickness * (10. + 8. * width.log2());
    // Edges that span several cells widen the cuts of a large sheet, to which this is fitted.
    let of_large_sheet = 40. * width.log2() - 115.;
    let vertices: f64 = sides.iter().product();
    let each_vertex = BLOCK * of_slab.max(of_large_sheet) + 20. * VECTOR;
    (vertices * each_vertex) as u64
}
