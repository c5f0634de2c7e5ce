//! Where a complete factor has its blocks, and which of its columns act on which.

use std::ops::Range;

use super::dissection::{Adjacency, Dissection, EliminationTree};
use crate::error::Result;
use crate::solver::matrix::BlockMatrix;

/// The share of zeros that merging columns may store. Every solve reads them, so few are allowed.
const MERGED_ZEROS: f64 = 0.02;

/// A supernode has at most so many nodes. That is enough for fast products, and keeps the tallest ones small.
pub const WIDEST: usize = 40;

/// Some consecutive columns that have the same rows below them, stored as one dense matrix.
pub struct Supernode {
    /// Its nodes, in the order of elimination.
    pub nodes: Range<usize>,
    /// Where the factor's list of rows has the nodes below it.
    pub below: Range<usize>,
    /// Where the factor's values have its matrix.
    pub values: Range<usize>,
}

impl Supernode {
    /// The number of nodes whose rows it has.
    pub fn height(&self) -> usize {
        self.nodes.len() + self.below.len()
    }
}

/// The structure of a factor. Nodes are given by their places in the `order`.
pub struct Pattern {
    /// The nodes, in the order of elimination.
    pub order: Vec<u32>,
    /// The place of each node in that order.
    pub place_of: Vec<u32>,
    pub supernodes: Vec<Supernode>,
    /// The nodes below each supernode, ascending.
    pub rows: Vec<u32>,
    /// The parent of each supernode in the elimination tree, which has the first of the rows below it.
    pub parents: Vec<Option<usize>>,
    /// For each supernode, the earlier ones that have rows among its nodes, ascending.
    pub sources: Vec<Vec<u32>>,
}

/// The columns of each supernode.
fn merged_columns(tree: &EliminationTree) -> Vec<Range<usize>> {
    let mut merged: Vec<Range<usize>> = Vec::new();
    // The blocks that the columns of the last supernode would have on their own.
    let mut needed = 0;
    for (column, &blocks) in tree.blocks.iter().enumerate() {
        let blocks = blocks as usize;
        needed += blocks;
        if let Some(last) = merged.last_mut()
            && last.len() < WIDEST
            && tree.parent[column - 1] as usize == column
        {
            let stored = (last.len() + 1) * blocks + last.len() * (last.len() + 1) / 2;
            if (stored - needed) as f64 <= MERGED_ZEROS * stored as f64 {
                last.end += 1;
                continue;
            }
        }
        merged.push(column..column + 1);
        needed = blocks;
    }
    merged
}

impl Pattern {
    /// The pattern of the factor of a `matrix`, in the given `ordering` or else by nested dissection.
    pub fn new(matrix: &BlockMatrix, ordering: Option<&Dissection>) -> Result<Self> {
        let by_node = matrix.links.iter().enumerate();
        let both_ways = by_node.flat_map(|(node, links)| links.iter().map(move |link| [node as u32, link.node]));
        let graph = Adjacency::new(matrix.links.len(), &mut both_ways.filter(|[a, b]| a < b))?;
        let tree = match ordering {
            Some(ordering) => EliminationTree::new(&graph, &ordering.order),
            None => EliminationTree::new(&graph, &graph.dissect()?),
        };
        let columns = merged_columns(&tree);
        let mut place_of = vec![0; tree.order.len()];
        for (place, &node) in tree.order.iter().enumerate() {
            place_of[node as usize] = place as u32;
        }
        let mut pattern = Self {
            order: tree.order,
            place_of,
            supernodes: Vec::with_capacity(columns.len()),
            rows: Vec::new(),
            parents: vec![None; columns.len()],
            sources: vec![Vec::new(); columns.len()],
        };
        let mut supernode_of = Vec::with_capacity(pattern.order.len());
        for (number, nodes) in columns.iter().enumerate() {
            supernode_of.resize(nodes.end, number as u32);
        }
        for nodes in columns {
            pattern.append(matrix, nodes, &supernode_of);
        }
        Ok(pattern)
    }

    /// Appends the supernode with these `nodes`. Below it are its neighbours in the `matrix`, and all that is below its children.
    fn append(&mut self, matrix: &BlockMatrix, nodes: Range<usize>, supernode_of: &[u32]) {
        let number = self.supernodes.len();
        let mut below = Vec::new();
        for &node in &self.order[nodes.clone()] {
            below.extend(matrix.links[node as usize].iter().map(|link| self.place_of[link.node as usize]));
        }
        for &source in &self.sources[number] {
            if self.parents[source as usize] == Some(number) {
                below.extend_from_slice(self.rows_below(source as usize));
            }
        }
        below.retain(|&row| row as usize >= nodes.end);
        below.sort();
        below.dedup();

        self.parents[number] = below.first().map(|&row| supernode_of[row as usize] as usize);
        for &row in &below {
            let sources = &mut self.sources[supernode_of[row as usize] as usize];
            if sources.last() != Some(&(number as u32)) {
                sources.push(number as u32);
            }
        }
        let first_value = self.supernodes.last().map_or(0, |last| last.values.end);
        let values = first_value..first_value + 36 * nodes.len() * (nodes.len() + below.len());
        let first_row = self.rows.len();
        self.rows.extend(below);
        self.supernodes.push(Supernode { nodes, below: first_row..self.rows.len(), values });
    }

    /// The nodes below the supernode with this `number`.
    pub fn rows_below(&self, number: usize) -> &[u32] {
        &self.rows[self.supernodes[number].below.clone()]
    }
}
