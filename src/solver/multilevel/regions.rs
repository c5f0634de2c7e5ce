//! The tree of regions, and the two sweeps through it that apply the factor.

use std::ops::Range;

use super::storage::StoredFactor;
use crate::error::Result;
use crate::solver::matrix::Direction;
use crate::stream::Partition;

/// A stretch of the spatial order that one step of its bisection has made, and so a compact part of the network.
#[derive(Debug, Clone)]
pub struct NodeSpan {
    whole: Range<usize>,
    /// The blocks of nodes that it has room for, a power of two, and the nodes of each.
    blocks: usize,
    block_nodes: usize,
    /// The part of it that is this rank's, by the network's indices.
    pub own: Range<usize>,
}

impl NodeSpan {
    /// The whole network.
    pub fn root(partition: &Partition) -> Self {
        let sizes = partition.network.sizes();
        let own = partition.nodes.clone();
        Self { whole: 0..sizes.nodes, blocks: sizes.blocks().next_power_of_two(), block_nodes: sizes.block_nodes, own }
    }

    /// Its own nodes, parted where the bisection first parted them. It must have at least two.
    pub fn halves(&self) -> [Self; 2] {
        let Self { whole, blocks, block_nodes, own } = self.clone();
        let first_half = if blocks > 1 { blocks / 2 * block_nodes } else { whole.len() / 2 };
        let middle = whole.end.min(whole.start + first_half);
        let [lower, upper] = [whole.start..middle, middle..whole.end].map(|whole| {
            let own = own.start.max(whole.start)..own.end.min(whole.end);
            Self { whole, blocks: blocks / 2, block_nodes, own }
        });
        match (lower.own.is_empty(), upper.own.is_empty()) {
            (true, _) => upper.halves(),
            (_, true) => lower.halves(),
            _ => [lower, upper],
        }
    }
}

/// A cell's share of the factor. The pieces of its halves come first, and then its own.
pub struct Region {
    nodes: usize,
    halves: Option<Box<[Region; 2]>>,
    /// With those of its halves.
    pub pieces: usize,
}

impl Region {
    pub fn new(nodes: usize, halves: Option<[Region; 2]>, own_pieces: usize) -> Self {
        let pieces = own_pieces + halves.iter().flatten().map(|half| half.pieces).sum::<usize>();
        Self { nodes, halves: halves.map(Box::new), pieces }
    }

    pub fn subdomains(&self) -> usize {
        self.halves.as_deref().map_or(1, |[lower, upper]| lower.subdomains() + upper.subdomains())
    }

    /// The numbers of its own pieces, if all that it has are numbered from `first`.
    pub fn own_pieces(&self, first: usize) -> Range<usize> {
        first + self.halves.as_deref().map_or(0, |[lower, upper]| lower.pieces + upper.pieces)..first + self.pieces
    }

    /// Sets each x of the `vectors` to its part of W L⁻¹ r, with r from the `residuals`. Returns its parts of r · (L D Lᵀ)⁻¹ r.
    pub fn forward(
        &self,
        pieces: &StoredFactor,
        first: usize,
        residuals: &[&[[f64; 6]]],
        vectors: &mut [&mut [[f64; 6]]],
    ) -> Result<Vec<f64>> {
        let sums = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a + b).collect::<Vec<f64>>();
        let of_halves = match self.halves.as_deref() {
            None => {
                vectors.iter_mut().zip(residuals).for_each(|(x, residual)| x.copy_from_slice(residual));
                vec![0.; vectors.len()]
            }
            Some([lower, upper]) => {
                let residuals: (Vec<_>, Vec<_>) =
                    residuals.iter().map(|residual| residual.split_at(lower.nodes)).unzip();
                let mut vectors: (Vec<_>, Vec<_>) = vectors.iter_mut().map(|x| x.split_at_mut(lower.nodes)).unzip();
                let products = rayon::join(
                    || lower.forward(pieces, first, &residuals.0, &mut vectors.0),
                    || upper.forward(pieces, first + lower.pieces, &residuals.1, &mut vectors.1),
                );
                sums(products.0?, products.1?)
            }
        };
        Ok(sums(of_halves, pieces.apply(self.own_pieces(first), Direction::Forward, vectors)?))
    }

    /// Applies its part of L⁻ᵀ Wᵀ.
    pub fn backward(&self, pieces: &StoredFactor, first: usize, vectors: &mut [&mut [[f64; 6]]]) -> Result<()> {
        pieces.apply(self.own_pieces(first), Direction::Backward, vectors)?;
        let Some([lower, upper]) = self.halves.as_deref() else { return Ok(()) };
        let mut vectors: (Vec<_>, Vec<_>) = vectors.iter_mut().map(|x| x.split_at_mut(lower.nodes)).unzip();
        // The upper half first, so that each thread meets the pieces in falling order.
        let done = rayon::join(
            || upper.backward(pieces, first + lower.pieces, &mut vectors.1),
            || lower.backward(pieces, first, &mut vectors.0),
        );
        done.0.and(done.1)
    }
}
