//! What conjugate gradients need of a preconditioner, and what one is built from.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::beam::EdgeMatrix;
use crate::error::Result;
use crate::geometry::Vec3;
use crate::stream::{NodeMap, Partition};

/// One use of a preconditioner B.
pub struct Correction<'a> {
    pub residual: &'a [[f64; 6]],
    /// They become B `residual`.
    pub values: &'a mut [[f64; 6]],
    /// If the product of the two is at most this, the solve is over, and `values` need not be finished.
    pub negligible: f64,
}

/// A real, symmetric, positive definite approximation B of a matrix's inverse.
pub trait Preconditioner {
    /// Makes all these `corrections`, and reads its factors once for them. Returns each one's product with its residual,
    /// over all ranks.
    fn apply_all(&self, corrections: &mut [Correction]) -> Result<Vec<f64>>;

    /// Sets `values` to B times the `residual`, and returns the product of the two over all ranks.
    #[cfg(any(test, feature = "internals"))]
    fn apply(&self, residual: &[[f64; 6]], values: &mut [[f64; 6]], negligible: f64) -> Result<f64> {
        Ok(self.apply_all(&mut [Correction { residual, values, negligible }])?[0])
    }

    fn sizes(&self) -> FactorSizes;

    /// What the user should know of how it was made.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}

/// What a preconditioner holds on one rank.
#[derive(Debug, Clone, Copy, Default)]
pub struct FactorSizes {
    pub subdomains: u64,
    /// The size of the subdomains' factors, in memory or on disk.
    pub factor_bytes: u64,
    /// The part of all factors that is on disk.
    pub spilled_bytes: u64,
    /// The part of all factors that is in memory, though it could be on disk.
    pub cached_bytes: u64,
    /// The nodes that it borrows from other ranks.
    pub halo_nodes: u64,
    /// The size of the coarse system's factor.
    pub coarse_bytes: u64,
}

impl FactorSizes {
    /// The size of all factors together.
    pub fn bytes(&self) -> u64 {
        self.factor_bytes + self.coarse_bytes
    }
}

/// Takes the two nodes of an element, and its matrix. An element of one node names it twice.
pub type ElementVisitor<'a> = &'a mut dyn FnMut([u32; 2], &EdgeMatrix) -> Result<()>;

/// A real symmetric matrix, as a sum of small ones that each couple two nodes.
pub trait Elements: Sync {
    /// Visits each element that has a node in `nodes`, whichever rank owns it, by the network's indices.
    fn around(&self, nodes: &NodeMap, visit: ElementVisitor) -> Result<()>;
}

/// The matrix that a preconditioner is built from. It need not be that of the solves which the preconditioner serves.
pub struct Problem<'a, 'b> {
    pub partition: &'b Arc<Partition<'a>>,
    /// The matrix has so many nodes for each of the network's, one after the other. A complex matrix is solved as a real one of 2.
    pub copies: usize,
    /// The matrix is their sum.
    pub parts: &'b [Box<dyn Elements + 'b>],
    /// Where the matrix has each own node. Its rigid motions, which a factor in levels keeps exact, turn about these places.
    pub positions: &'b [Vec3],
    /// The fixed components of each own node, whose rows and columns are left out.
    pub fixed: &'b Arc<[u8]>,
    /// The folder for factors that do not fit in memory.
    pub scratch: &'b Path,
    /// Asked between subdomains, from any thread. If it says so the rest are skipped, and the result is of no use.
    pub stop: &'b (dyn Fn() -> bool + Sync),
}

impl Problem<'_, '_> {
    /// The first of the matrix's nodes that a `rank` owns. The rank after the last begins at their number.
    pub fn first_node_of(&self, rank: usize) -> usize {
        self.copies * self.partition.starts[rank]
    }

    /// The matrix's nodes that are this rank's.
    #[inline]
    pub fn own_nodes(&self) -> Range<usize> {
        self.copies * self.partition.nodes.start..self.copies * self.partition.nodes.end
    }

    /// The number of the matrix's nodes on all ranks.
    pub fn node_count(&self) -> usize {
        self.first_node_of(self.partition.comm.size())
    }

    /// The fixed components of a node of the network, or none if it is another rank's.
    #[inline]
    pub fn known_fixed(&self, node: u32) -> u8 {
        let own = (node as usize).checked_sub(self.own_nodes().start);
        own.and_then(|node| self.fixed.get(node)).copied().unwrap_or(0)
    }
}
