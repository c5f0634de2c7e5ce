//! The matrix of a region while its nodes are eliminated, and what is left of it for the next level.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::UnitCell;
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

/// A node that is not eliminated yet.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct FrontNode {
    pub position: Vec3,
    /// In the network.
    pub index: u32,
    /// The lowest and the highest node that it has an element with outside its first region, or else its own index.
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
    /// Among those nodes, by their places in the list.
    pub inner: Buffer<Coupling>,
    /// The elements toward higher nodes outside, by the network's indices. No elimination has touched them.
    pub outward: Buffer<Coupling>,
}

impl Remainder {
    pub fn empty() -> Result<Self> {
        let nodes = Buffer::zeroed(0)?;
        let diagonal = Buffer::zeroed(0)?;
        Ok(Self { nodes, diagonal, inner: Buffer::zeroed(0)?, outward: Buffer::zeroed(0)? })
    }

    /// What it will take in a front.
    pub fn bytes(&self) -> u64 {
        NODE_BYTES * self.nodes.len() as u64 + PAIR_BYTES * (self.inner.len() + self.outward.len()) as u64
    }
}

/// A region's nodes, and the matrix among them.
pub struct Front {
    /// Of the network.
    range: Range<usize>,
    pub nodes: Vec<FrontNode>,
    /// The network's, if it is periodic.
    cell: Option<UnitCell>,
    /// By node: it is neither eliminated nor clamped.
    is_left: Vec<bool>,
    /// The number of such nodes.
    pub left: usize,
    pub matrix: BlockMatrix,
    outward: Buffer<Coupling>,
}

fn periodic_cell(problem: &Problem) -> Option<UnitCell> {
    problem.partition.network.header.cell.filter(UnitCell::is_periodic)
}

impl Front {
    /// From the elements around this `range` of the network's nodes, which are the rank's own.
    pub fn assembled(problem: &Problem, range: Range<usize>) -> Result<Self> {
        let indices = range.start as u32..range.end as u32;
        let partition = problem.partition;
        let node = |index: u32| FrontNode {
            position: partition.positions[index as usize - partition.nodes.start],
            index,
            reach: [index; 2],
            coarseness: 1.,
            padding: 0,
            fixed: problem.known_fixed(index).into(),
        };
        let mut nodes: Vec<FrontNode> = indices.clone().map(node).collect();
        let mut outward = Buffer::with_capacity(nodes.len())?;
        let mut matrix = assemble(problem, &indices.collect(), &mut |[inside, outside], block| {
            let [lowest, highest] = &mut nodes[inside as usize - range.start].reach;
            *lowest = outside.min(*lowest);
            *highest = outside.max(*highest);
            if inside < outside { outward.push(Coupling { lower: inside, higher: outside, block }) } else { Ok(()) }
        })?;
        let mut is_left = vec![false; nodes.len()];
        let touched = matrix.regularise(DIAGONAL_SHIFT);
        touched.iter().for_each(|&node| is_left[node as usize] = true);
        Ok(Self { range, nodes, cell: periodic_cell(problem), is_left, left: touched.len(), matrix, outward })
    }

    /// From what the two halves of this `range` have left.
    pub fn joined(problem: &Problem, halves: [Remainder; 2], range: Range<usize>) -> Result<Self> {
        let nodes = [&halves[0].nodes[..], &halves[1].nodes[..]].concat();
        let numbers: NodeMap = nodes.iter().map(|node| node.index).collect();
        let mut matrix = BlockMatrix::zeros(nodes.len())?;
        let mut first = 0;
        let mut outward = Buffer::with_capacity(halves.iter().map(|half| half.outward.len()).sum())?;
        for half in halves {
            matrix.diagonal[first..][..half.nodes.len()].copy_from_slice(&half.diagonal);
            for coupling in half.inner.iter() {
                let index = matrix.link(first + coupling.higher as usize, first + coupling.lower as usize)?;
                matrix.blocks[index] = coupling.block;
            }
            for coupling in half.outward.iter() {
                match [coupling.higher, coupling.lower].map(|node| numbers.get(node)) {
                    _ if !range.contains(&(coupling.higher as usize)) => outward.push(*coupling)?,
                    [Some(row), Some(column)] => {
                        // Another rank's supports were not known before.
                        let block = without_fixed(coupling.block, nodes[row as usize].fixed as u8, 0);
                        matrix.add(row as usize, column as usize, &block)?;
                    }
                    // The other node is clamped, or its region was cut off.
                    _ => {}
                }
            }
            first += half.nodes.len();
        }
        Ok(Self {
            range,
            is_left: vec![true; nodes.len()],
            left: nodes.len(),
            nodes,
            cell: periodic_cell(problem),
            matrix,
            outward,
        })
    }

    /// The shortest way `from` one node `to` another, which may lead through a periodic side.
    #[inline]
    pub fn arm(&self, to: usize, from: usize) -> Vec3 {
        let arm = geometry::difference(self.nodes[to].position, self.nodes[from].position);
        self.cell.map_or(arm, |cell| geometry::difference(arm, cell.whole_periods(arm)))
    }

    #[inline]
    pub fn is_left(&self, node: usize) -> bool {
        self.is_left[node]
    }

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
        !self.nodes[node].reach.iter().all(|&other| self.range.contains(&(other as usize)))
    }

    /// Takes all nodes outside for clamped, so that every node can be eliminated.
    pub fn cut_off(&mut self) {
        self.outward.clear();
        self.nodes.iter_mut().for_each(|node| node.reach = [node.index; 2]);
    }

    /// What it takes now, if blocks that are no longer used count as free.
    #[inline]
    pub fn bytes(&self) -> u64 {
        NODE_BYTES * self.nodes.len() as u64 + PAIR_BYTES * (self.matrix.pairs() + self.outward.len()) as u64
    }

    /// What is left of it takes so many bytes.
    pub fn bytes_left(&self) -> u64 {
        NODE_BYTES * self.left as u64 + PAIR_BYTES * (self.matrix.pairs() + self.outward.len()) as u64
    }

    /// Subtracts A Bᵀ from the block at `index`, which lies between the nodes whose rows A and B have.
    #[inline]
    pub fn subtract_fill(&mut self, index: usize, (a_node, a): (usize, &Block), (b_node, b): (usize, &Block)) {
        let (rows, columns) = if a_node > b_node { (a, b) } else { (b, a) };
        add_outer(&mut self.matrix.blocks[index], -1., rows, columns);
    }

    pub fn into_remainder(self) -> Result<Remainder> {
        let left: Vec<usize> = (0..self.nodes.len()).filter(|&node| self.is_left[node]).collect();
        let mut place = vec![0; self.nodes.len()];
        left.iter().zip(0..).for_each(|(&node, number)| place[node] = number);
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
                remainder.inner.push(Coupling { lower, higher, block: self.matrix.blocks[link.block as usize] })?;
            }
        }
        Ok(remainder)
    }
}
