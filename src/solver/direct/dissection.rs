//! Nested dissection of a graph of nodes, and what a complete factor in that order would cost.

use crate::error::{Error, Result};

const NONE: u32 = u32::MAX;

/// The multiplications in a product of two 6 × 6 blocks.
const BLOCK_PRODUCT_FLOPS: f64 = 216.;

/// An order of elimination in which every subtree of the elimination tree is one stretch.
#[derive(Debug, Clone)]
pub struct Dissection {
    /// The nodes, first to last.
    pub order: Vec<u32>,
    /// The 6 × 6 blocks of the factor, diagonal ones included.
    pub blocks: u64,
    /// The multiplications and additions that make it.
    pub flops: f64,
}

/// A part with no more nodes than this fills in too little to be worth dissecting.
const TINY_PART: usize = 8;

/// A node with no more links than this is never a hub.
const ORDINARY_DEGREE: usize = 64;

/// The neighbours of each node.
struct Adjacency {
    starts: Vec<i32>,
    targets: Vec<i32>,
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::failed(format!("nested dissection failed: {cause}"))
}

impl Adjacency {
    fn new(nodes: usize, pairs: impl Iterator<Item = [u32; 2]>) -> Result<Self> {
        let mut arcs: Vec<[u32; 2]> = pairs.flat_map(|[a, b]| [[a, b], [b, a]]).collect();
        arcs.sort_unstable();
        arcs.dedup();
        i32::try_from(arcs.len()).map_err(failed)?;
        let mut starts = vec![0; nodes + 1];
        arcs.iter().for_each(|arc| starts[arc[0] as usize + 1] += 1);
        (0..nodes).for_each(|node| starts[node + 1] += starts[node]);
        Ok(Self { starts, targets: arcs.into_iter().map(|arc| arc[1] as i32).collect() })
    }

    fn neighbours(&self, node: usize) -> &[i32] {
        &self.targets[self.starts[node] as usize..self.starts[node + 1] as usize]
    }

    /// METIS takes quadratic time for a node of huge degree. These are so few that even a full matrix of them is no
    /// larger than the graph.
    fn is_hub(&self, node: usize) -> bool {
        self.neighbours(node).len() > self.targets.len().isqrt().max(ORDINARY_DEGREE)
    }

    /// Orders each connected part on its own, since METIS takes quadratic time for many parts too, and the hubs last.
    fn dissect(&self) -> Result<Vec<i32>> {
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
            match &mut order[start..] {
                part if part.len() <= TINY_PART => part.reverse(),
                part => self.dissect_part(part, &mut within_part)?,
            }
        }
        order.extend((0..nodes).filter(|&node| self.is_hub(node)).map(|node| node as i32));
        Ok(order)
    }

    /// Appends all that `seed` reaches through nodes that are not placed yet, breadth first.
    fn append_part(&self, seed: usize, is_placed: &mut [bool], order: &mut Vec<i32>) {
        let mut next = order.len();
        is_placed[seed] = true;
        order.push(seed as i32);
        while let Some(&node) = order.get(next) {
            for &other in self.neighbours(node as usize) {
                if !std::mem::replace(&mut is_placed[other as usize], true) {
                    order.push(other);
                }
            }
            next += 1;
        }
    }

    /// Reorders the nodes of one connected `part`. `within_part` is room for a number for each node of the graph.
    fn dissect_part(&self, part: &mut [i32], within_part: &mut [i32]) -> Result<()> {
        part.sort_unstable();
        part.iter().enumerate().for_each(|(index, &node)| within_part[node as usize] = index as i32);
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
        let dissected = graph.dissect()?;
        let tree = EliminationTree::new(&graph, &dissected);
        let mut order = vec![0; nodes];
        for (&place, &node) in postorder(&tree.parent).iter().zip(&dissected) {
            order[place as usize] = node as u32;
        }
        Ok(Self {
            order,
            blocks: tree.blocks.iter().map(|&count| u64::from(count)).sum(),
            flops: tree.blocks.iter().map(|&count| BLOCK_PRODUCT_FLOPS * f64::from(count).powi(2)).sum(),
        })
    }
}

/// For each column of a factor, its parent and its number of blocks.
struct EliminationTree {
    parent: Vec<u32>,
    blocks: Vec<u32>,
}

impl EliminationTree {
    fn new(graph: &Adjacency, order: &[i32]) -> Self {
        let nodes = order.len();
        let mut column_of = vec![0; nodes];
        order.iter().enumerate().for_each(|(column, &node)| column_of[node as usize] = column);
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
        Self { parent, blocks }
    }
}

/// The place of each vertex in a postorder of a forest whose parents come after their children.
fn postorder(parent: &[u32]) -> Vec<u32> {
    let mut size = vec![1; parent.len()];
    (0..parent.len()).filter(|&v| parent[v] != NONE).for_each(|v| size[parent[v] as usize] += size[v]);
    // Each vertex takes the top of what is still free below its parent.
    let mut place = vec![0; parent.len()];
    let mut free = vec![0; parent.len()];
    let mut free_for_roots = parent.len() as u32;
    for v in (0..parent.len()).rev() {
        let top = if parent[v] == NONE { &mut free_for_roots } else { &mut free[parent[v] as usize] };
        place[v] = *top - 1;
        *top -= size[v];
        free[v] = place[v];
    }
    place
}
