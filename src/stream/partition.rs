//! The stretch of a network that one process owns, and sweeps over it.

use std::ops::Range;
use std::path::Path;

use bytemuck::{Pod, Zeroable};

use super::halo::Halo;
use super::node_map::{NodeMap, PAGE};
use super::patch::{NodalValues, Patch};
use super::sweep::sweep;
use super::ties::Ties;
use crate::comm::Communicator;
use crate::error::{Error, Result};
use crate::network::Network;
use crate::simd::BATCH;
use crate::store::{Buffer, Element, MappedArray};

/// A chunk of edges, and a page of a [`NodeMap`] that has one of its nodes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct TouchedPage {
    pub chunk: u32,
    pub page: u32,
}

/// One rank's nodes and edge chunks. A single process has them all.
pub struct Partition<'a> {
    pub network: &'a Network,
    pub comm: &'a dyn Communicator,
    /// Each rank's first node, and then the number of nodes.
    pub starts: Vec<usize>,
    /// This rank's blocks of nodes.
    pub blocks: Range<usize>,
    /// This rank's nodes, by the network's indices.
    pub nodes: Range<usize>,
    /// This rank's chunks of edges.
    pub chunks: Range<usize>,
    /// The patch of each of this rank's chunks.
    pub patches: Vec<Patch>,
    pub halo: Halo<'a>,
    pub ties: Ties<'a>,
    /// The positions of the own nodes.
    pub positions: Buffer<[f64; 3]>,
    ghost_positions: Vec<[f64; 3]>,
    /// For every chunk of the network, the pages of nodes that it touches.
    pub(super) pages: Vec<TouchedPage>,
}

impl<'a> Partition<'a> {
    /// Splits the node blocks evenly. A chunk goes to the rank that has its first node.
    pub fn new(network: &'a Network, comm: &'a dyn Communicator) -> Result<Self> {
        let sizes = network.sizes();
        let first_block = |rank: usize| (rank * sizes.blocks()).div_ceil(comm.size());
        let starts: Vec<usize> = (0..=comm.size()).map(|rank| sizes.nodes_of(first_block(rank)).start).collect();
        let nodes = starts[comm.rank()]..starts[comm.rank() + 1];
        let first_chunk = first_chunk_from(network, nodes.start)?;
        let end_chunk = first_chunk_from(network, nodes.end)?;
        let chunks = first_chunk..end_chunk;

        let mut patches = Vec::new();
        let mut pages = Vec::new();
        for chunk in chunks.clone() {
            let start = if chunk == chunks.start { nodes.start } else { lowest_node(network, chunk)? };
            let end = if chunk + 1 == chunks.end { nodes.end } else { lowest_node(network, chunk + 1)? };
            let (patch, touched) = read_patch(network, chunk, start..end)?;
            pages.extend(touched.into_iter().map(|page| TouchedPage { chunk: chunk as u32, page }));
            patches.push(patch);
        }

        let others = patches.iter().flat_map(|patch| patch.others.iter().copied());
        let halo = Halo::new(comm, &starts, others);
        // From here on, the patches have local indices.
        for patch in &mut patches {
            patch.own = patch.own.start - nodes.start..patch.own.end - nodes.start;
            for node in &mut patch.others {
                *node = halo.local(*node);
            }
        }

        let blocks = first_block(comm.rank())..first_block(comm.rank() + 1);
        let mut positions = Buffer::with_capacity(nodes.len())?;
        for block in blocks.clone() {
            positions.extend(network.position.read(block)?.rows())?;
        }
        let ghost_positions = halo.fetch(|node| positions[node]);
        let pages = comm.gather_values(&pages).concat();
        let ties = Ties::new(comm, &starts, network.ties()?);
        Ok(Self {
            network,
            comm,
            starts,
            blocks,
            nodes,
            chunks,
            patches,
            halo,
            ties,
            positions,
            ghost_positions,
            pages,
        })
    }

    /// The values of the `own` nodes, together with those of the ghosts. All ranks must call it together.
    pub fn with_ghosts<'v, const N: usize>(&self, own: &'v [[f64; N]]) -> NodalValues<'v, [f64; N]> {
        NodalValues { own, ghosts: self.halo.fetch(|node| own[node]) }
    }

    /// The positions of the own nodes and of the ghosts.
    pub fn places(&self) -> NodalValues<'_, [f64; 3]> {
        NodalValues { own: &self.positions, ghosts: self.ghost_positions.clone() }
    }

    /// The local index of the `node` with this index in the network, if it is this rank's.
    #[inline]
    pub fn local(&self, node: u32) -> Option<usize> {
        let node = node as usize;
        self.nodes.contains(&node).then(|| node - self.nodes.start)
    }

    /// The nodes of one of this rank's blocks, in local indices.
    pub fn nodes_of(&self, block: usize) -> Range<usize> {
        let nodes = self.network.sizes().nodes_of(block);
        nodes.start - self.nodes.start..nodes.end - self.nodes.start
    }

    /// Starts an array of `rows` values an edge, stored by batches. Each rank then writes its own chunks.
    pub fn create_array(&self, path: &Path, rows: usize) -> Result<MappedArray<f64>> {
        let sizes = self.network.sizes();
        let dimensions = [("batch", sizes.edges.div_ceil(BATCH)), ("row", rows), ("lane", BATCH)];
        self.create_shaped(path, &dimensions, sizes.chunk_edges / BATCH)
    }

    /// Starts an array of six values a node.
    pub fn create_nodal(&self, path: &Path) -> Result<MappedArray<f64>> {
        let sizes = self.network.sizes();
        self.create_shaped(path, &[("node", sizes.nodes), ("component", 6)], sizes.block_nodes)
    }

    /// Starts any array that the ranks write together.
    pub fn create_shaped<T: Element>(
        &self,
        path: &Path,
        dimensions: &[(&str, usize)],
        chunk: usize,
    ) -> Result<MappedArray<T>> {
        self.comm.barrier();
        self.comm.on_root(|| MappedArray::<T>::create(path, dimensions, chunk).map(drop))?;
        MappedArray::open_to_write(path)
    }

    /// Sweeps this rank's chunks. `map` fetches what `compute` needs of a chunk, and `accumulate` gets the results in
    /// the order of the chunks.
    pub fn sweep<Mapped: Send, Output: Send>(
        &self,
        map: impl Fn(usize) -> Result<Mapped>,
        compute: impl Fn(&Patch, Mapped) -> Result<Output> + Sync,
        accumulate: impl FnMut(Output) -> Result<()>,
    ) -> Result<()> {
        let jobs = self.patches.iter().map(|patch| Ok((patch, map(patch.chunk)?)));
        sweep(jobs, |(patch, mapped)| compute(patch, mapped), accumulate)
    }

    /// A [`Self::sweep`] that overwrites each of `sums` with a sum over the edges at each node.
    ///
    /// `compute` is given zeros at the slots of its patch, once for each of `sums`, and adds its edges' values to them.
    pub fn assemble<Mapped: Send, Output: Send>(
        &self,
        mut sums: Vec<&mut [[f64; 6]]>,
        map: impl Fn(usize) -> Result<Mapped>,
        compute: impl Fn(&Patch, Mapped, &mut [Vec<[f64; 6]>]) -> Result<Output> + Sync,
        mut accumulate: impl FnMut(Output),
    ) -> Result<()> {
        // Each chunk takes its own stretch off the front of every sum, and a worker writes that directly.
        let mut untaken: Vec<&mut [[f64; 6]]> = sums.iter_mut().map(|sum| &mut sum[..]).collect();
        let jobs = self.patches.iter().map(|patch| {
            let stretches: Vec<_> = untaken.iter_mut().filter_map(|sum| sum.split_off_mut(..patch.own.len())).collect();
            Ok((patch, stretches, map(patch.chunk)?))
        });
        // By patch and then by sum: what goes to the nodes outside the stretch, which is added afterwards.
        let mut for_others = Vec::with_capacity(self.patches.len());
        sweep(
            jobs,
            |(patch, stretches, mapped)| {
                let mut slots: Vec<_> = stretches.iter().map(|_| vec![[0.; 6]; patch.slots()]).collect();
                let output = compute(patch, mapped, &mut slots)?;
                Ok((write_stretches(stretches, &slots), output))
            },
            |(outside, output)| {
                for_others.push(outside);
                accumulate(output);
                Ok(())
            },
        )?;
        // Anything is left over only on a rank that has nodes but no edges.
        for left_over in untaken {
            left_over.fill([0.; 6]);
        }
        for (number, sum) in sums.iter_mut().enumerate() {
            let by_patch = self.patches.iter().zip(&for_others);
            let lists = by_patch.map(|(patch, outside)| (&patch.others[..], &outside[number][..]));
            self.halo.add_lists(lists, sum);
        }
        Ok(())
    }
}

/// Copies each sum's first `slots` to its one of a patch's own `stretches`. Returns each sum's other slots.
fn write_stretches(stretches: Vec<&mut [[f64; 6]]>, slots: &[Vec<[f64; 6]>]) -> Vec<Vec<[f64; 6]>> {
    let mut outside = Vec::with_capacity(slots.len());
    for (stretch, values) in stretches.into_iter().zip(slots) {
        let (own, others) = values.split_at(stretch.len());
        stretch.copy_from_slice(own);
        outside.push(others.to_vec());
    }
    outside
}

/// The lowest node of a `chunk`. Edges ascend by their lower node, so the first edge has it.
fn lowest_node(network: &Network, chunk: usize) -> Result<usize> {
    let ends = network.edge_nodes.read(chunk)?;
    Ok(ends[0].min(ends[1]) as usize)
}

/// The first chunk whose lowest node is at least `node`, or the number of chunks if there is none.
fn first_chunk_from(network: &Network, node: usize) -> Result<usize> {
    let mut low = 0;
    let mut high = network.sizes().chunks();
    while low < high {
        let middle = (low + high) / 2;
        if lowest_node(network, middle)? < node {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    Ok(low)
}

/// The patch of a `chunk` with this `own` stretch, still in the network's indices, and the pages that it touches.
fn read_patch(network: &Network, chunk: usize, own: Range<usize>) -> Result<(Patch, Vec<u32>)> {
    let nodes = network.edge_nodes.read(chunk)?;
    if own.start > own.end || nodes.iter().any(|&node| node as usize >= network.sizes().nodes) {
        return Err(Error::io(&network.path, format!("edge chunk {chunk} is out of order or names a missing node")));
    }
    let mut others = NodeMap::default();
    let mut slot = |node: u32| {
        if own.contains(&(node as usize)) { node - own.start as u32 } else { own.len() as u32 + others.insert(node) }
    };
    let pairs = nodes.rows::<2>();
    let first_slots: Vec<u32> = pairs.iter().map(|pair| slot(pair[0])).collect();
    let second_slots: Vec<u32> = pairs.iter().map(|pair| slot(pair[1])).collect();

    let mut general = Vec::new();
    if network.header.has_general {
        let sections = network.sections(chunk)?;
        for edge in 0..pairs.len() {
            if sections.general(edge).is_some() {
                general.push(edge as u32);
            }
        }
    }

    let mut pages: Vec<u32> = others.nodes.iter().map(|node| node / PAGE as u32).collect();
    pages.extend((own.start / PAGE) as u32..own.end.div_ceil(PAGE) as u32);
    pages.sort_unstable();
    pages.dedup();
    let patch = Patch { chunk, own, others: others.nodes, ends: [first_slots, second_slots], general };
    Ok((patch, pages))
}
