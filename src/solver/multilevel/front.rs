//! The matrix of a region while its nodes are eliminated, and what is left of it for the next level.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::{Periods, UnitCell};
use crate::solver::matrix::dense::add_outer;
use crate::solver::matrix::{Block, BlockMatrix, Link, assemble, without_fixed};
use crate::solver::preconditioner::Problem;
use crate::store::Buffer;
use crate::stream::NodeMap;

/// The fraction by which the diagonal is raised, so that rounding cannot make the matrix indefinite.
const DIAGONAL_SHIFT: f64 = 8. * f64::EPSILON;

/// What a front takes for a node and for a linked pair: a block, and its share of the lists.
pub const NODE_BYTES: u64 = 288 + 140;
pub const PAIR_BYTES: u64 = 288 + 40;

/// The bytes of a front with so many `nodes` and linked `pairs`.
#[inline]
fn front_bytes(nodes: usize, pairs: usize) -> u64 {
    NODE_BYTES * nodes as u64 + PAIR_BYTES * pairs as u64
}

/// A node that is not eliminated yet.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct FrontNode {
    pub position: Vec3,
    /// Its index in the network.
    pub index: u32,
    /// The lowest and the highest index among itself and its neighbours outside its subdomain. It is on the rim of any
    /// region that does not have both.
    pub reach: [u32; 2],
    /// How many of the network's nodes it stands for by now, which is how coarse the matrix is around it.
    pub coarseness: f32,
    /// The mask of its fixed components.
    pub fixed: u32,
    padding: u32,
}

/// An off-diagonal block, with the rows of the `higher` node.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Coupling {
    lower: u32,
    higher: u32,
    block: Block,
}

/// The Schur complement that a region leaves: the nodes near its rim, ascending.
pub struct Remainder {
    pub nodes: Buffer<FrontNode>,
    pub diagonal: Buffer<Block>,
    /// The blocks among its nodes, by their places in `nodes`.
    pub inner: Buffer<Coupling>,
    /// The elements toward higher nodes outside, by the network's indices. No elimination has touched them.
    pub outward: Buffer<Coupling>,
}

impl Remainder {
    pub fn empty() -> Result<Self> {
        let nodes = Buffer::zeroed(0)?;
        let diagonal = Buffer::zeroed(0)?;
        let inner = Buffer::zeroed(0)?;
        let outward = Buffer::zeroed(0)?;
        Ok(Self { nodes, diagonal, inner, outward })
    }

    /// The bytes that this remainder will take in a front.
    pub fn bytes(&self) -> u64 {
        front_bytes(self.nodes.len(), self.inner.len() + self.outward.len())
    }
}

/// A region's nodes, and the matrix among them.
pub struct Front {
    /// The region's nodes, by the network's indices. Of these, `nodes` has those that earlier levels have left.
    range: Range<usize>,
    pub nodes: Vec<FrontNode>,
    /// The shifts under which the network repeats, if it is periodic.
    periods: Option<Periods>,
    /// Whether each node is *left*: neither eliminated nor clamped.
    is_left: Vec<bool>,
    /// The number of nodes that are left.
    pub left: usize,
    pub matrix: BlockMatrix,
    /// The elements toward higher nodes outside the region, by the network's indices.
    outward: Buffer<Coupling>,
}

/// The shifts under which the network repeats, if it is periodic.
fn periods_of(problem: &Problem) -> Option<Periods> {
    let cell = problem.partition.network.header.cell.filter(UnitCell::is_periodic)?;
    Some(cell.periods())
}

impl Front {
    /// The front of a subdomain, from the elements around this `range` of the network's nodes. They are the rank's own.
    pub fn assembled(problem: &Problem, range: Range<usize>) -> Result<Self> {
        let indices = range.start as u32..range.end as u32;
        let first_own = problem.own_nodes().start;
        let node = |index: u32| FrontNode {
            position: problem.positions[index as usize - first_own],
            index,
            reach: [index; 2],
            coarseness: 1.,
            padding: 0,
            fixed: problem.known_fixed(index).into(),
        };
        let mut nodes: Vec<FrontNode> = indices.clone().map(node).collect();
        let mut outward = Buffer::with_capacity(nodes.len())?;
        let numbers: NodeMap = indices.collect();
        let mut matrix = assemble(problem, &numbers, &mut |[inside, outside], block| {
            let [lowest, highest] = &mut nodes[inside as usize - range.start].reach;
            *lowest = outside.min(*lowest);
            *highest = outside.max(*highest);
            // Of the two regions that an element joins, the lower keeps it.
            if inside < outside {
                outward.push(Coupling { lower: inside, higher: outside, block })?;
            }
            Ok(())
        })?;
        drop(numbers);

        let mut is_left = vec![false; nodes.len()];
        let touched = matrix.regularise(DIAGONAL_SHIFT);
        for &node in &touched {
            is_left[node as usize] = true;
        }
        Ok(Self { range, nodes, periods: periods_of(problem), is_left, left: touched.len(), matrix, outward })
    }

    /// The front of the region with this `range` of the network's nodes, from what its two `halves` have left.
    pub fn joined(problem: &Problem, halves: [Remainder; 2], range: Range<usize>) -> Result<Self> {
        let nodes = [&halves[0].nodes[..], &halves[1].nodes[..]].concat();
        let numbers: NodeMap = nodes.iter().map(|node| node.index).collect();
        let mut matrix = BlockMatrix::zeros(nodes.len())?;
        let most_outward = halves[0].outward.len() + halves[1].outward.len();
        let mut outward = Buffer::with_capacity(most_outward)?;
        // The number in this front of the current half's first node.
        let mut first = 0;
        for half in halves {
            matrix.diagonal[first..][..half.nodes.len()].copy_from_slice(&half.diagonal);
            for coupling in half.inner.iter() {
                let index = matrix.link(first + coupling.higher as usize, first + coupling.lower as usize)?;
                matrix.blocks[index] = coupling.block;
            }
            for coupling in half.outward.iter() {
                if !range.contains(&(coupling.higher as usize)) {
                    outward.push(*coupling)?;
                    continue;
                }
                // A node is missing if it is clamped, or if its region was cut off.
                let Some(row) = numbers.get(coupling.higher) else { continue };
                let Some(column) = numbers.get(coupling.lower) else { continue };
                // Another rank's supports were not known before.
                let block = without_fixed(coupling.block, nodes[row as usize].fixed as u8, 0);
                matrix.add(row as usize, column as usize, &block)?;
            }
            first += half.nodes.len();
        }
        let left = nodes.len();
        let is_left = vec![true; left];
        Ok(Self { range, nodes, periods: periods_of(problem), is_left, left, matrix, outward })
    }

    /// The shortest way `from` one node `to` another, which may lead through a periodic side.
    #[inline]
    pub fn arm(&self, to: usize, from: usize) -> Vec3 {
        let arm = geometry::difference(self.nodes[to].position, self.nodes[from].position);
        match &self.periods {
            Some(periods) => geometry::difference(arm, periods.nearest(arm)),
            None => arm,
        }
    }

    /// Whether `node` is neither eliminated nor clamped.
    #[inline]
    pub fn is_left(&self, node: usize) -> bool {
        self.is_left[node]
    }

    /// The number of nodes that `node` is linked to in this front.
    #[inline]
    pub fn degree(&self, node: usize) -> usize {
        self.matrix.links[node].len()
    }

    /// Takes `node` out, and returns the links that it had. Their blocks stay readable until a new one is made.
    pub fn remove(&mut self, node: usize) -> Vec<Link> {
        self.is_left[node] = false;
        self.left -= 1;
        self.matrix.detach(node)
    }

    /// Whether this node has an element that leaves the region, and so cannot be eliminated here.
    #[inline]
    pub fn is_on_rim(&self, node: usize) -> bool {
        let [lowest, highest] = self.nodes[node].reach;
        !self.range.contains(&(lowest as usize)) || !self.range.contains(&(highest as usize))
    }

    /// Takes all nodes outside for clamped, so that every node can be eliminated.
    pub fn cut_off(&mut self) {
        self.outward.clear();
        for node in &mut self.nodes {
            node.reach = [node.index; 2];
        }
    }

    /// The bytes that this front takes now, if blocks that are no longer used count as free.
    #[inline]
    pub fn bytes(&self) -> u64 {
        front_bytes(self.nodes.len(), self.matrix.pairs() + self.outward.len())
    }

    /// The bytes of the nodes and the blocks that are left, which its remainder would take.
    pub fn bytes_left(&self) -> u64 {
        front_bytes(self.left, self.matrix.pairs() + self.outward.len())
    }

    /// Subtracts A Bᵀ from the block at `index`, which lies between the nodes whose rows A and B have.
    #[inline]
    pub fn subtract_fill(&mut self, index: usize, (a_node, a): (usize, &Block), (b_node, b): (usize, &Block)) {
        let (rows, columns) = if a_node > b_node { (a, b) } else { (b, a) };
        add_outer(&mut self.matrix.blocks[index], -1., rows, columns);
    }

    /// The matrix of the nodes that are left, for the next level.
    pub fn into_remainder(self) -> Result<Remainder> {
        let left: Vec<usize> = (0..self.nodes.len()).filter(|&node| self.is_left[node]).collect();
        let mut place = vec![0; self.nodes.len()];
        for (number, &node) in left.iter().enumerate() {
            place[node] = number as u32;
        }
        let mut remainder = Remainder {
            nodes: Buffer::with_capacity(left.len())?,
            diagonal: Buffer::with_capacity(left.len())?,
            inner: Buffer::with_capacity(self.matrix.pairs())?,
            outward: self.outward,
        };
        for node in left {
            remainder.nodes.push(self.nodes[node])?;
            remainder.diagonal.push(self.matrix.diagonal[node])?;
            for link in self.matrix.links[node].iter().filter(|link| link.node as usize > node) {
                let lower = place[node];
                let higher = place[link.node as usize];
                let block = self.matrix.blocks[link.block as usize];
                remainder.inner.push(Coupling { lower, higher, block })?;
            }
        }
        Ok(remainder)
    }
}
