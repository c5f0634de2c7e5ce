//! Nested dissection of a graph of nodes, and what a complete factor in that order would cost.

use crate::error::{Error, Result};

/// Stands for no column or row: the parent of a root, say.
pub const NONE: u32 = u32::MAX;

/// The multiplications in a product of two 6 × 6 blocks.
const BLOCK_PRODUCT_FLOPS: f64 = 216.;

/// An order of elimination in which every subtree of the elimination tree is one stretch.
#[derive(Debug, Clone)]
pub struct Dissection {
    /// The nodes, first to last.
    pub order: Vec<u32>,
    /// The 6 × 6 blocks of the factor, diagonal ones included.
    pub blocks: u64,
    /// The multiplications and additions that make the factor.
    pub flops: f64,
    /// The blocks in the tallest column.
    pub tallest: u64,
}

/// A part with no more nodes than this fills in too little to be worth dissecting.
const TINY_PART: usize = 8;

/// A node with no more links than this is never a hub.
const ORDINARY_DEGREE: usize = 64;

/// The neighbours of each node.
pub struct Adjacency {
    /// Where `targets` has each node's first neighbour, and then the length of `targets`. METIS counts in `i32`.
    starts: Vec<i32>,
    targets: Vec<i32>,
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::failed(format!("nested dissection failed: {cause}"))
}

impl Adjacency {
    /// The graph of so many `nodes`, of which `pairs` are linked.
    pub fn new(nodes: usize, pairs: &mut dyn Iterator<Item = [u32; 2]>) -> Result<Self> {
        let mut arcs: Vec<[u32; 2]> = pairs.flat_map(|[a, b]| [[a, b], [b, a]]).collect();
        arcs.sort_unstable();
        arcs.dedup();
        i32::try_from(arcs.len()).map_err(failed)?;
        let mut starts = vec![0; nodes + 1];
        for &[from, _] in &arcs {
            starts[from as usize + 1] += 1;
        }
        for node in 0..nodes {
            starts[node + 1] += starts[node];
        }
        let targets = arcs.into_iter().map(|[_, to]| to as i32).collect();
        Ok(Self { starts, targets })
    }

    fn neighbours(&self, node: usize) -> &[i32] {
        let start = self.starts[node] as usize;
        let end = self.starts[node + 1] as usize;
        &self.targets[start..end]
    }

    /// Whether `node` has so many links that METIS would take quadratic time. Such *hubs* are so few that even a full
    /// matrix of them is no larger than the graph.
    fn is_hub(&self, node: usize) -> bool {
        self.neighbours(node).len() > self.targets.len().isqrt().max(ORDINARY_DEGREE)
    }

    /// The nodes in the order of elimination, with the hubs last. Each connected part is ordered on its own, since
    /// METIS takes quadratic time for many parts.
    pub fn dissect(&self) -> Result<Vec<u32>> {
        let nodes = self.starts.len() - 1;
        let mut is_placed: Vec<bool> = (0..nodes).map(|node| self.is_hub(node)).collect();
        let mut order = Vec::with_capacity(nodes);
        let mut within_part = vec![0; nodes];
        for seed in 0..nodes {
            if is_placed[seed] {
                continue;
            }
            let start = order.len();
            self.append_part(seed, &mut is_placed, &mut order);
            let part = &mut order[start..];
            if part.len() <= TINY_PART {
                part.reverse();
            } else {
                self.dissect_part(part, &mut within_part)?;
            }
        }
        order.extend((0..nodes).filter(|&node| self.is_hub(node)).map(|node| node as i32));
        Ok(order.into_iter().map(|node| node as u32).collect())
    }

    /// Appends all that `seed` reaches through nodes that are not placed yet, breadth first.
    fn append_part(&self, seed: usize, is_placed: &mut [bool], order: &mut Vec<i32>) {
        let mut next = order.len();
        is_placed[seed] = true;
        order.push(seed as i32);
        while let Some(&node) = order.get(next) {
            for &other in self.neighbours(node as usize) {
                if !is_placed[other as usize] {
                    is_placed[other as usize] = true;
                    order.push(other);
                }
            }
            next += 1;
        }
    }

    /// Reorders the nodes of one connected `part`. `within_part` is room for a number for each node of the graph.
    fn dissect_part(&self, part: &mut [i32], within_part: &mut [i32]) -> Result<()> {
        part.sort_unstable();
        for (index, &node) in part.iter().enumerate() {
            within_part[node as usize] = index as i32;
        }
        let mut starts = vec![0];
        let mut targets = Vec::new();
        for &node in part.iter() {
            let inside = self.neighbours(node as usize).iter().filter(|&&other| !self.is_hub(other as usize));
            targets.extend(inside.map(|&other| within_part[other as usize]));
            starts.push(targets.len() as i32);
        }
        let pattern = feral_metis::CscPattern::new(part.len(), &starts, &targets).ok_or_else(|| failed("bad graph"))?;
        let dissected = feral_metis::metis_order(&pattern).map_err(failed)?;
        let reordered: Vec<i32> = dissected.iter().map(|&index| part[index as usize]).collect();
        part.copy_from_slice(&reordered);
        Ok(())
    }
}

impl Dissection {
    /// Orders `nodes` nodes, of which `pairs` are linked.
    pub fn new(nodes: usize, pairs: &mut dyn Iterator<Item = [u32; 2]>) -> Result<Self> {
        let graph = Adjacency::new(nodes, pairs)?;
        let tree = EliminationTree::new(&graph, &graph.dissect()?);
        let blocks = tree.blocks.iter().map(|&count| u64::from(count)).sum();
        let flops = tree.blocks.iter().map(|&count| BLOCK_PRODUCT_FLOPS * f64::from(count).powi(2)).sum();
        let tallest = tree.blocks.iter().copied().max().unwrap_or(0).into();
        Ok(Self { order: tree.order, blocks, flops, tallest })
    }
}

/// For each column of a factor: its node, its parent and its number of blocks. Every subtree is one stretch of columns.
pub struct EliminationTree {
    pub order: Vec<u32>,
    pub parent: Vec<u32>,
    pub blocks: Vec<u32>,
}

impl EliminationTree {
    /// The tree of a factor that has the same fill as one in this `order`.
    pub fn new(graph: &Adjacency, order: &[u32]) -> Self {
        let nodes = order.len();
        let mut column_of = vec![0; nodes];
        for (column, &node) in order.iter().enumerate() {
            column_of[node as usize] = column;
        }
        // Row by row, each entry climbs the tree until it meets a column that the row has already.
        let mut parent = vec![NONE; nodes];
        let mut last_row = vec![NONE; nodes];
        let mut blocks = vec![1u32; nodes];
        for (row, &node) in order.iter().enumerate() {
            for &other in graph.neighbours(node as usize) {
                let mut column = column_of[other as usize];
                while column < row && last_row[column] != row as u32 {
                    last_row[column] = row as u32;
                    blocks[column] += 1;
                    parent[column] = parent[column].min(row as u32);
                    column = parent[column] as usize;
                }
            }
        }

        let places = postorder(&parent);
        let mut tree = Self { order: vec![0; nodes], parent: vec![NONE; nodes], blocks: vec![0; nodes] };
        for (column, &place) in places.iter().enumerate() {
            tree.order[place as usize] = order[column];
            tree.blocks[place as usize] = blocks[column];
            if parent[column] != NONE {
                tree.parent[place as usize] = places[parent[column] as usize];
            }
        }
        tree
    }
}

/// The place of each vertex in a postorder of a forest whose parents come after their children.
fn postorder(parent: &[u32]) -> Vec<u32> {
    let mut subtree_size = vec![1; parent.len()];
    for v in 0..parent.len() {
        if parent[v] != NONE {
            subtree_size[parent[v] as usize] += subtree_size[v];
        }
    }
    // Each vertex takes the top of what is still free below its parent.
    let mut place = vec![0; parent.len()];
    let mut free = vec![0; parent.len()];
    let mut free_for_roots = parent.len() as u32;
    for v in (0..parent.len()).rev() {
        let top = if parent[v] == NONE { &mut free_for_roots } else { &mut free[parent[v] as usize] };
        place[v] = *top - 1;
        *top -= subtree_size[v];
        free[v] = place[v];
    }
    place
}
