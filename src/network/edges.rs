//! The edges of a stored network, as the local solver takes them.

use super::Network;
use crate::beam::{Axis, Edge, Tensors};
use crate::error::Result;
use crate::store::Chunk;

/// The sections of one chunk of edges, mapped.
pub struct Sections {
    pub normal: Chunk<f64>,
    pub stiffness: Chunk<f64>,
    pub inertia: Chunk<f64>,
    general: Option<[Chunk<f64>; 2]>,
}

impl Sections {
    /// What the edge has beyond a diagonal, uniform section.
    #[inline]
    pub fn general(&self, edge: usize) -> Option<Tensors> {
        self.general.as_ref().and_then(|[coupling, taper]| Tensors::new(coupling.rows()[edge], taper[edge]))
    }

    /// An edge of the chunk, given the positions of its ends.
    pub fn edge(&self, edge: usize, from: [f64; 3], to: [f64; 3]) -> Edge {
        let Axis { frame, length } = Axis::along([0, 1, 2].map(|i| to[i] - from[i]), self.normal.rows()[edge]);
        let (stiffness, inertia) = (self.stiffness.rows()[edge], self.inertia.rows()[edge]);
        Edge { frame, length, stiffness, inertia, general: self.general(edge) }
    }
}

impl Network {
    /// Maps the sections of a chunk.
    pub fn sections(&self, chunk: usize) -> Result<Sections> {
        let general = match (&self.coupling, &self.taper) {
            (Some(coupling), Some(taper)) => Some([coupling.read(chunk)?, taper.read(chunk)?]),
            _ => None,
        };
        let (stiffness, inertia) = (self.stiffness.read(chunk)?, self.inertia.read(chunk)?);
        Ok(Sections { normal: self.normal.read(chunk)?, stiffness, inertia, general })
    }

    /// Reads the edges of a chunk one by one.
    pub fn edges(&self, chunk: usize) -> Result<Vec<Edge>> {
        let (ends, sections) = (self.edge_nodes.read(chunk)?, self.sections(chunk)?);
        let mut nodes = ends.to_vec();
        nodes.sort_unstable();
        nodes.dedup();
        let positions = self.position.gather::<3>(nodes.iter().map(|&node| node as usize))?;
        let at = |node: u32| positions[nodes.partition_point(|&other| other < node)];
        Ok(ends.rows().iter().enumerate().map(|(edge, &[a, b])| sections.edge(edge, at(a), at(b))).collect())
    }
}
