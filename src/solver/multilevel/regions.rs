//! The tree of regions, and the two sweeps through it that apply the factor.

use std::ops::Range;

use super::storage::StoredFactor;
use crate::error::Result;
use crate::solver::matrix::Direction;
use crate::solver::preconditioner::Problem;

/// A stretch of the spatial order that one step of its bisection has made, and so a compact part of the network.
#[derive(Debug, Clone)]
pub struct NodeSpan {
    /// Its nodes on all ranks, by the network's indices.
    whole: Range<usize>,
    /// The number of blocks of nodes that it has room for. That is a power of two, or 0 within a block.
    blocks: usize,
    /// The number of nodes in a block.
    block_nodes: usize,
    /// The part of it that is this rank's, by the network's indices.
    pub own: Range<usize>,
}

impl NodeSpan {
    /// All nodes of a `problem`.
    pub fn root(problem: &Problem) -> Self {
        let sizes = problem.partition.network.sizes();
        Self {
            whole: 0..problem.node_count(),
            blocks: sizes.blocks().next_power_of_two(),
            block_nodes: problem.copies * sizes.block_nodes,
            own: problem.own_nodes(),
        }
    }

    /// The two spans into which the bisection first parts this one's own nodes. It must have at least two.
    pub fn halves(&self) -> [Self; 2] {
        let Range { start, end } = self.whole;
        let lower_nodes = if self.blocks > 1 { self.blocks / 2 * self.block_nodes } else { self.whole.len() / 2 };
        let middle = end.min(start + lower_nodes);
        let lower = self.half(start..middle);
        let upper = self.half(middle..end);
        if lower.own.is_empty() {
            upper.halves()
        } else if upper.own.is_empty() {
            lower.halves()
        } else {
            [lower, upper]
        }
    }

    /// The half of this span that has the nodes `whole`.
    fn half(&self, whole: Range<usize>) -> Self {
        let own = self.own.start.max(whole.start)..self.own.end.min(whole.end);
        Self { whole, blocks: self.blocks / 2, block_nodes: self.block_nodes, own }
    }
}

/// The share of the factor that a [`NodeSpan`] has. The pieces of its halves come first, and then its own.
pub struct Region {
    /// The number of this rank's nodes in it.
    nodes: usize,
    /// The lower and the upper half. A subdomain has none.
    halves: Option<Box<[Region; 2]>>,
    /// The number of its pieces, with those of its halves.
    pub pieces: usize,
}

impl Region {
    pub fn new(nodes: usize, halves: Option<[Region; 2]>, own_pieces: usize) -> Self {
        let mut region = Self { nodes, halves: halves.map(Box::new), pieces: own_pieces };
        region.pieces += region.pieces_of_halves();
        region
    }

    /// The number of subdomains in it.
    pub fn subdomains(&self) -> usize {
        match self.halves.as_deref() {
            Some([lower, upper]) => lower.subdomains() + upper.subdomains(),
            None => 1,
        }
    }

    fn pieces_of_halves(&self) -> usize {
        match self.halves.as_deref() {
            Some([lower, upper]) => lower.pieces + upper.pieces,
            None => 0,
        }
    }

    /// The numbers of its own pieces, if all that it has are numbered from `first`.
    pub fn own_pieces(&self, first: usize) -> Range<usize> {
        first + self.pieces_of_halves()..first + self.pieces
    }

    /// Substitutes forward through this region, whose pieces in the `factor` L D Lᵀ are numbered from `first`.
    ///
    /// For each r of the `residuals`, it sets one of the `vectors` to its part of W L⁻¹ r, where D⁻¹ = Wᵀ W, and
    /// returns its part of r · (L D Lᵀ)⁻¹ r.
    pub fn forward(
        &self,
        factor: &StoredFactor,
        first: usize,
        residuals: &[&[[f64; 6]]],
        vectors: &mut [&mut [[f64; 6]]],
    ) -> Result<Vec<f64>> {
        let of_halves = if let Some([lower, upper]) = self.halves.as_deref() {
            let (lower_residuals, upper_residuals): (Vec<_>, Vec<_>) =
                residuals.iter().map(|residual| residual.split_at(lower.nodes)).unzip();
            let (mut lower_vectors, mut upper_vectors) = split_each(vectors, lower.nodes);
            let (of_lower, of_upper) = rayon::join(
                || lower.forward(factor, first, &lower_residuals, &mut lower_vectors),
                || upper.forward(factor, first + lower.pieces, &upper_residuals, &mut upper_vectors),
            );
            sums(&of_lower?, &of_upper?)
        } else {
            for (x, residual) in vectors.iter_mut().zip(residuals) {
                x.copy_from_slice(residual);
            }
            vec![0.; vectors.len()]
        };
        let own = factor.apply(self.own_pieces(first), Direction::Forward, vectors)?;
        Ok(sums(&of_halves, &own))
    }

    /// Substitutes backward through this region, whose pieces in the `factor` are numbered from `first`. That applies
    /// its part of L⁻ᵀ Wᵀ to the `vectors`.
    pub fn backward(&self, factor: &StoredFactor, first: usize, vectors: &mut [&mut [[f64; 6]]]) -> Result<()> {
        factor.apply(self.own_pieces(first), Direction::Backward, vectors)?;
        let Some([lower, upper]) = self.halves.as_deref() else { return Ok(()) };
        let (mut lower_vectors, mut upper_vectors) = split_each(vectors, lower.nodes);
        // The upper half first, so that each thread meets the pieces in falling order.
        let (of_upper, of_lower) = rayon::join(
            || upper.backward(factor, first + lower.pieces, &mut upper_vectors),
            || lower.backward(factor, first, &mut lower_vectors),
        );
        of_upper?;
        of_lower
    }
}

/// The values of the same nodes in each of several vectors.
type VectorSlices<'a> = Vec<&'a mut [[f64; 6]]>;

/// The first so many `nodes` of each of the `vectors`, and the rest of each.
fn split_each<'a>(vectors: &'a mut [&mut [[f64; 6]]], nodes: usize) -> (VectorSlices<'a>, VectorSlices<'a>) {
    vectors.iter_mut().map(|x| x.split_at_mut(nodes)).unzip()
}

/// The sums of `a` and `b`, entry by entry.
fn sums(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}
