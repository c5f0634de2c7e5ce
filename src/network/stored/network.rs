//! The arrays of `network.zarr`.

use std::path::{Path, PathBuf};

use super::cell::Tie;
use super::header::NetworkHeader;
use super::sizes::Sizes;
use crate::error::{Error, Result};
use crate::network::columns::{DESCRIBED, NAMES};
use crate::store::{Element, MappedArray, group};

/// Rows in a chunk of the arrays `merged` and `ties`.
const LIST_ROWS: usize = 1024;

/// The first dimension of an array: its name, its number of rows, and the rows in a chunk.
#[derive(Clone, Copy)]
pub struct RowChunks {
    pub dimension: &'static str,
    pub count: usize,
    pub in_chunk: usize,
}

impl RowChunks {
    pub fn of_nodes(sizes: Sizes) -> Self {
        Self { dimension: "node", count: sizes.nodes, in_chunk: sizes.block_nodes }
    }

    pub fn of_edges(sizes: Sizes) -> Self {
        Self { dimension: "edge", count: sizes.edges, in_chunk: sizes.chunk_edges }
    }

    pub fn of_merged(count: usize) -> Self {
        Self { dimension: "merged_node", count, in_chunk: LIST_ROWS }
    }

    pub fn of_ties(count: usize) -> Self {
        Self { dimension: "tie", count, in_chunk: LIST_ROWS }
    }
}

/// An open `network.zarr`.
///
/// Nodes are in the order of a recursive bisection of space whose upper cuts fall between blocks, and edges ascend
/// by the lower of their two node indices. Every node has an edge or a spring, and every edge has a length.
pub struct Network {
    pub path: PathBuf,
    pub header: NetworkHeader,
    /// The input's id of each node.
    pub node_id: MappedArray<i64>,
    /// Only an analysis has cut its edges, so the user cannot mean a node that cutting added.
    pub is_cut_unasked: bool,
    /// The x, y and z of each node.
    pub position: MappedArray<f64>,
    /// The part of each node, numbered from 0. Edges and ties join parts, and springs do not.
    pub part: MappedArray<u32>,
    /// The components that the file marks as fixed: bit 0 for ux to bit 5 for rz.
    pub support: Option<MappedArray<u8>>,
    /// The input's id of each edge.
    pub edge_id: MappedArray<i64>,
    /// The indices of each edge's first and second node.
    pub edge_nodes: MappedArray<u32>,
    /// The n1 of each edge, of unit length and orthogonal to the edge.
    pub normal: MappedArray<f64>,
    /// EA, kG1A, kG2A, GJ, EI1, EI2, all positive; at the first node if the edge tapers.
    pub stiffness: MappedArray<f64>,
    /// The six inertias per length, none negative; at the first node if the edge tapers.
    pub inertia: MappedArray<f64>,
    /// The entries 12, 13 and 23 of C_n, C_m, C_u and C_r in the edge's frame: twelve values.
    pub coupling: Option<MappedArray<f64>>,
    /// The section's size at the second node over that at the first. With s the size, which is linear along the
    /// edge, C_n and C_u go as s² and C_m and C_r as s⁴.
    pub taper: Option<MappedArray<f64>>,
    /// The rows of [`SectionModuli`](crate::beam::SectionModuli), at the first node if the edge tapers.
    pub section_moduli: Option<MappedArray<f64>>,
    pub(in crate::network) torsion_modulus: Option<MappedArray<f64>>,
    /// The free stretch, twist and two curvatures of each edge, if the file gave any of them.
    pub(in crate::network) free_strains: Option<MappedArray<f64>>,
    /// The [`DESCRIBED`] properties that it keeps, each with its array.
    pub(in crate::network) described: Vec<(usize, MappedArray<f64>)>,
    pub(in crate::network) node_group: Option<MappedArray<u32>>,
    pub(in crate::network) edge_group: Option<MappedArray<u32>>,
    /// The id of each node that was joined to another, and the id of that other.
    pub(in crate::network) merged: Option<MappedArray<i64>>,
    /// The rows of [`Tie`]s, ascending.
    pub(in crate::network) ties: Option<MappedArray<u32>>,
    /// What each edge is still to get from a material, if the header says that something is lacking.
    pub(in crate::network) lacking: Option<MappedArray<u8>>,
    pub(in crate::network) origins: Option<Origins>,
}

/// For each edge, the [`WholeEdge`](super::WholeEdge) that it is a piece of.
pub(in crate::network) struct Origins {
    /// The id of the whole edge, and then the ids of its two nodes.
    pub ids: MappedArray<i64>,
    /// The positions of its two nodes.
    pub positions: MappedArray<f64>,
    /// The sets of groups of its two nodes.
    pub groups: MappedArray<u32>,
}

/// Opens the array `name` of the `store`, and checks that it has these `rows`, each of `width` values.
fn array<T: Element>(store: &Path, name: &str, rows: RowChunks, width: usize) -> Result<MappedArray<T>> {
    MappedArray::open(&store.join(name))?.expect_shape(rows.count, rows.in_chunk, width)
}

/// Opens an array that not all stores have, if the header says that it `is_stored`.
fn array_if<T: Element>(
    is_stored: bool,
    store: &Path,
    name: &str,
    rows: RowChunks,
    width: usize,
) -> Result<Option<MappedArray<T>>> {
    if !is_stored {
        return Ok(None);
    }
    Ok(Some(array(store, name, rows, width)?))
}

impl Origins {
    fn open(store: &Path, edges: RowChunks) -> Result<Self> {
        Ok(Self {
            ids: array(store, "origin_id", edges, 3)?,
            positions: array(store, "origin_position", edges, 6)?,
            groups: array(store, "origin_group", edges, 2)?,
        })
    }
}

impl Network {
    /// Opens the store at `path`.
    pub fn open(path: &Path) -> Result<Self> {
        let header = group::read(path, "network")?;
        Self::with_header(path, header)
    }

    /// Opens the arrays at `path`, whose `header` need not be written yet.
    pub(in crate::network) fn with_header(path: &Path, header: NetworkHeader) -> Result<Self> {
        let has_groups = !header.groups.is_empty();
        let nodes = RowChunks::of_nodes(header.sizes);
        let edges = RowChunks::of_edges(header.sizes);
        let merged = RowChunks::of_merged(header.merged);
        let ties = RowChunks::of_ties(header.ties);
        let origins = if header.has_pieces { Some(Origins::open(path, edges)?) } else { None };
        let mut described = Vec::new();
        for property in
            DESCRIBED.into_iter().filter(|&property| header.described.iter().any(|name| name == NAMES[property]))
        {
            described.push((property, array(path, NAMES[property], edges, 1)?));
        }
        Ok(Self {
            is_cut_unasked: false,
            described,
            path: path.to_owned(),
            origins,
            node_id: array(path, "node_id", nodes, 1)?,
            position: array(path, "position", nodes, 3)?,
            part: array(path, "part", nodes, 1)?,
            support: array_if(header.has_supports, path, "support", nodes, 1)?,
            edge_id: array(path, "edge_id", edges, 1)?,
            edge_nodes: array(path, "edge_nodes", edges, 2)?,
            normal: array(path, "normal", edges, 3)?,
            stiffness: array(path, "stiffness", edges, 6)?,
            inertia: array(path, "inertia", edges, 6)?,
            coupling: array_if(header.has_general, path, "coupling", edges, 12)?,
            taper: array_if(header.has_general, path, "taper", edges, 1)?,
            section_moduli: array_if(header.has_moduli, path, "section_moduli", edges, 4)?,
            torsion_modulus: array_if(header.has_torsion_modulus, path, "torsion_modulus", edges, 1)?,
            free_strains: array_if(header.has_free_strains(), path, "free_strains", edges, 4)?,
            node_group: array_if(has_groups, path, "node_group", nodes, 1)?,
            edge_group: array_if(has_groups, path, "edge_group", edges, 1)?,
            merged: array_if(merged.count > 0, path, "merged", merged, 2)?,
            ties: array_if(ties.count > 0, path, "ties", ties, 2)?,
            lacking: array_if(header.lacks.any(), path, "lacking", edges, 1)?,
            header,
        })
    }

    /// Reads the ties of a periodic network, which ascend.
    pub fn ties(&self) -> Result<Vec<Tie>> {
        let Some(array) = &self.ties else { return Ok(Vec::new()) };
        let rows = array.gather::<2>(0..self.header.ties)?;
        if rows.as_flattened().iter().any(|&node| node as usize >= self.sizes().nodes) {
            return Err(Error::io(&self.path, "a tie names a missing node"));
        }
        Ok(rows.into_iter().map(|[image, leader]| Tie { image, leader }).collect())
    }

    /// The counts and chunk lengths.
    pub fn sizes(&self) -> Sizes {
        self.header.sizes
    }
}
