//! The edges of a stored network, as the local solver takes them.

use super::{Network, WholeEdge};
use crate::beam::{Edge, EdgeGeometry, SectionModuli, Tensors};
use crate::error::Result;
use crate::network::material::moduli::with_implied_torsion;
use crate::store::{Chunk, Element, MappedArray};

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
        let EdgeGeometry { axes, length } =
            EdgeGeometry::along([0, 1, 2].map(|i| to[i] - from[i]), self.normal.rows()[edge]);
        let stiffness = self.stiffness.rows()[edge];
        let inertia = self.inertia.rows()[edge];
        Edge { axes, length, stiffness, inertia, general: self.general(edge) }
    }
}

impl Network {
    /// Maps the sections of a chunk.
    pub fn sections(&self, chunk: usize) -> Result<Sections> {
        let general = match (&self.coupling, &self.taper) {
            (Some(coupling), Some(taper)) => Some([coupling.read(chunk)?, taper.read(chunk)?]),
            _ => None,
        };
        let stiffness = self.stiffness.read(chunk)?;
        let inertia = self.inertia.read(chunk)?;
        Ok(Sections { normal: self.normal.read(chunk)?, stiffness, inertia, general })
    }

    /// The rows of a nodal array at both ends of each edge of a chunk.
    fn at_ends<T: Element, const N: usize>(&self, array: &MappedArray<T>, chunk: usize) -> Result<Vec<[[T; N]; 2]>> {
        let ends = self.edge_nodes.read(chunk)?;
        let mut nodes = ends.to_vec();
        nodes.sort_unstable();
        nodes.dedup();
        let rows = array.gather::<N>(nodes.iter().map(|&node| node as usize))?;
        Ok(ends.rows().iter().map(|pair| pair.map(|node| rows[nodes.partition_point(|&other| other < node)])).collect())
    }

    /// Reads the edges of a chunk one by one.
    pub fn edges(&self, chunk: usize) -> Result<Vec<Edge>> {
        let ends = self.at_ends(&self.position, chunk)?;
        let sections = self.sections(chunk)?;
        Ok(ends.into_iter().enumerate().map(|(edge, [from, to])| sections.edge(edge, from, to)).collect())
    }

    /// What is known of the section of each edge of a chunk.
    pub fn moduli(&self, chunk: usize) -> Result<Vec<SectionModuli>> {
        let Some(array) = &self.section_moduli else {
            return Ok(vec![SectionModuli::default(); self.sizes().edges_of(chunk).len()]);
        };
        let rows = array.read(chunk)?;
        let Some(torsion) = &self.torsion_modulus else {
            let completed = |&row: &[f64; 4]| with_implied_torsion(SectionModuli::from_row(row, 0.));
            return Ok(rows.rows().iter().map(completed).collect());
        };
        let torsion = torsion.read(chunk)?;
        Ok(rows
            .rows()
            .iter()
            .zip(torsion.iter())
            .map(|(&row, &torsion)| SectionModuli::from_row(row, torsion))
            .collect())
    }

    /// The edges of a chunk, each taken as a whole even if it is a piece.
    pub fn pieces(&self, chunk: usize) -> Result<Vec<WholeEdge>> {
        let ends = self.at_ends(&self.position, chunk)?;
        let node_ids = self.at_ends(&self.node_id, chunk)?;
        let groups = self.node_group.as_ref().map(|groups| self.at_ends(groups, chunk)).transpose()?;
        let edge = |(index, &id): (usize, &i64)| WholeEdge {
            id,
            node_ids: node_ids[index].map(|[id]| id),
            ends: ends[index],
            node_groups: groups.as_ref().map_or([0; 2], |groups| groups[index].map(|[set]| set)),
        };
        Ok(self.edge_id.read(chunk)?.iter().enumerate().map(edge).collect())
    }

    /// The id of the input's edge that the edge with this `index` is, or is a piece of.
    pub fn input_edge(&self, index: usize) -> Result<i64> {
        match &self.origins {
            Some(origins) => Ok(origins.ids.gather::<3>([index])?[0][0]),
            None => Ok(self.edge_id.gather::<1>([index])?[0][0]),
        }
    }

    /// For each edge of a chunk, the input's edge that it is, or is a piece of.
    pub fn wholes(&self, chunk: usize) -> Result<Vec<WholeEdge>> {
        let Some(origins) = &self.origins else { return self.pieces(chunk) };
        let positions = origins.positions.read(chunk)?;
        let groups = origins.groups.read(chunk)?;
        let edge = |(index, &[id, a, b]): (usize, &[i64; 3])| WholeEdge {
            id,
            node_ids: [a, b],
            ends: bytemuck::cast(positions.rows::<6>()[index]),
            node_groups: groups.rows()[index],
        };
        Ok(origins.ids.read(chunk)?.rows().iter().enumerate().map(edge).collect())
    }
}
