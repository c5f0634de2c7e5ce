//! The edges of a stored network, as the local solver takes them.

use super::{Network, WholeEdge};
use crate::beam::{Edge, EdgeGeometry, SectionModuli, Tensors};
use crate::error::Result;
use crate::geometry;
use crate::network::columns::{AREA, RADIUS, WIDTHS};
use crate::network::material::moduli::with_implied_torsion;
use crate::store::{Chunk, Element, MappedArray};

/// The sections of one chunk of edges, mapped.
pub struct Sections {
    pub normal: Chunk<f64>,
    pub stiffness: Chunk<f64>,
    pub inertia: Chunk<f64>,
    /// The coupling and the taper, if the store has them.
    general: Option<[Chunk<f64>; 2]>,
    free_strains: Option<Chunk<f64>>,
}

/// The round strut that stands for an edge in a picture or a print.
#[derive(Clone, Copy)]
pub struct StrutOutline {
    /// At both ends. They are 0 if its section is not known.
    pub radii: [f64; 2],
    /// Its section is a solid circle. Otherwise it is the circle around a tube, or one with the section's area.
    pub is_exact: bool,
}

impl Sections {
    /// What the edge has beyond a diagonal, uniform section.
    #[inline]
    pub fn general(&self, edge: usize) -> Option<Tensors> {
        let [coupling, taper] = self.general.as_ref()?;
        Tensors::new(coupling.rows()[edge], taper[edge])
    }

    /// The edge's values in the [`FREE_STRAIN_COLUMNS`](crate::network::FREE_STRAIN_COLUMNS), in its own axes. Those that
    /// the file did not give are zero.
    pub fn free_strains(&self, edge: usize) -> [f64; 4] {
        match &self.free_strains {
            Some(chunk) => chunk.rows()[edge],
            None => [0.; 4],
        }
    }

    /// An edge of the chunk, given the positions of its ends.
    pub fn edge(&self, edge: usize, from: [f64; 3], to: [f64; 3]) -> Edge {
        let along = geometry::difference(to, from);
        let normal = self.normal.rows()[edge];
        let EdgeGeometry { axes, length } = EdgeGeometry::along(along, normal);
        let stiffness = self.stiffness.rows()[edge];
        let inertia = self.inertia.rows()[edge];
        Edge { axes, length, stiffness, inertia, general: self.general(edge), tension: None }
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
        let normal = self.normal.read(chunk)?;
        let free_strains = match &self.free_strains {
            Some(array) => Some(array.read(chunk)?),
            None => None,
        };
        Ok(Sections { normal, stiffness, inertia, general, free_strains })
    }

    /// The rows of a nodal array at both ends of each edge of a chunk.
    fn at_ends<T: Element, const N: usize>(&self, array: &MappedArray<T>, chunk: usize) -> Result<Vec<[[T; N]; 2]>> {
        let ends = self.edge_nodes.read(chunk)?;
        let mut nodes = ends.to_vec();
        nodes.sort_unstable();
        nodes.dedup();
        let rows = array.gather::<N>(nodes.iter().map(|&node| node as usize))?;
        let row_of = |node: u32| {
            let place = nodes.partition_point(|&other| other < node);
            rows[place]
        };
        Ok(ends.rows().iter().map(|pair| pair.map(row_of)).collect())
    }

    /// Reads the edges of a chunk one by one.
    pub fn edges(&self, chunk: usize) -> Result<Vec<Edge>> {
        let ends = self.end_positions(chunk)?;
        let sections = self.sections(chunk)?;
        let mut edges = Vec::with_capacity(ends.len());
        for (index, [from, to]) in ends.into_iter().enumerate() {
            edges.push(sections.edge(index, from, to));
        }
        Ok(edges)
    }

    /// The positions of both ends of each edge of a chunk.
    pub fn end_positions(&self, chunk: usize) -> Result<Vec<[[f64; 3]; 2]>> {
        self.at_ends(&self.position, chunk)
    }

    /// The values of a described `property` on the edges of a chunk, with NaN where there is none.
    fn described_values(&self, property: usize, chunk: usize) -> Result<Vec<f64>> {
        match self.described.iter().find(|(kept, _)| *kept == property) {
            Some((_, array)) => Ok(array.read(chunk)?.to_vec()),
            None => Ok(vec![f64::NAN; self.sizes().edges_of(chunk).len()]),
        }
    }

    /// The outline of each edge of a chunk.
    pub fn outlines(&self, chunk: usize) -> Result<Vec<StrutOutline>> {
        let tapers = self.taper.as_ref().map(|array| array.read(chunk)).transpose()?;
        let [radii, areas, first_widths, second_widths] =
            [RADIUS, AREA, WIDTHS, WIDTHS + 1].map(|property| self.described_values(property, chunk));
        let [radii, areas, first_widths, second_widths] = [radii?, areas?, first_widths?, second_widths?];
        let mut outlines = Vec::with_capacity(radii.len());
        for (edge, moduli) in self.moduli(chunk)?.into_iter().enumerate() {
            let is_exact = radii[edge] > 0.;
            let area = [moduli.area, areas[edge], first_widths[edge] * second_widths[edge]]
                .into_iter()
                .find(|&area| area > 0.);
            let of_area = (area.unwrap_or(0.) / std::f64::consts::PI).sqrt();
            let radius = if is_exact { radii[edge] } else { moduli.outer_radius().unwrap_or(of_area) };
            let taper = tapers.as_ref().map_or(1., |tapers| tapers[edge]);
            outlines.push(StrutOutline { radii: [radius, taper * radius], is_exact });
        }
        Ok(outlines)
    }

    /// What is known of the section of each edge of a chunk.
    pub fn moduli(&self, chunk: usize) -> Result<Vec<SectionModuli>> {
        let Some(array) = &self.section_moduli else {
            let edges = self.sizes().edges_of(chunk).len();
            return Ok(vec![SectionModuli::default(); edges]);
        };
        let values = array.read(chunk)?;
        let rows = values.rows::<4>();
        let mut moduli = Vec::with_capacity(rows.len());
        if let Some(torsion_array) = &self.torsion_modulus {
            let torsions = torsion_array.read(chunk)?;
            for (&row, &torsion) in rows.iter().zip(torsions.iter()) {
                moduli.push(SectionModuli::from_row(row, torsion));
            }
        } else {
            for &row in rows {
                moduli.push(with_implied_torsion(SectionModuli::from_row(row, 0.)));
            }
        }
        Ok(moduli)
    }

    /// The edges of a chunk, each taken as a whole even if it is a piece.
    pub fn pieces(&self, chunk: usize) -> Result<Vec<WholeEdge>> {
        let ends = self.end_positions(chunk)?;
        let node_ids = self.at_ends(&self.node_id, chunk)?;
        let groups = match &self.node_group {
            Some(array) => Some(self.at_ends(array, chunk)?),
            None => None,
        };
        let ids = self.edge_id.read(chunk)?;
        let mut pieces = Vec::with_capacity(ids.len());
        for (index, &id) in ids.iter().enumerate() {
            let node_ids = node_ids[index].map(|[id]| id);
            let node_groups = match &groups {
                Some(groups) => groups[index].map(|[set]| set),
                None => [0; 2],
            };
            pieces.push(WholeEdge { id, node_ids, ends: ends[index], node_groups });
        }
        Ok(pieces)
    }

    /// The id of the input's edge that the edge with this `index` is, or is a piece of.
    pub fn input_edge(&self, index: usize) -> Result<i64> {
        if let Some(origins) = &self.origins {
            let [id, _, _] = origins.ids.gather::<3>([index])?[0];
            return Ok(id);
        }
        let [id] = self.edge_id.gather::<1>([index])?[0];
        Ok(id)
    }

    /// For each edge of a chunk, the input's edge that it is, or is a piece of.
    pub fn wholes(&self, chunk: usize) -> Result<Vec<WholeEdge>> {
        let Some(origins) = &self.origins else { return self.pieces(chunk) };
        let positions = origins.positions.read(chunk)?;
        let groups = origins.groups.read(chunk)?;
        let ids = origins.ids.read(chunk)?;
        let id_rows = ids.rows::<3>();
        let mut wholes = Vec::with_capacity(id_rows.len());
        for (index, &[id, first_node, second_node]) in id_rows.iter().enumerate() {
            wholes.push(WholeEdge {
                id,
                node_ids: [first_node, second_node],
                ends: bytemuck::cast(positions.rows::<6>()[index]),
                node_groups: groups.rows()[index],
            });
        }
        Ok(wholes)
    }
}
