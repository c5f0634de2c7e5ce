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
    pub blocks: Range<usize>,
    pub nodes: Range<usize>,
    pub chunks: Range<usize>,
    pub patches: Vec<Patch>,
    pub halo: Halo<'a>,
    pub ties: Ties<'a>,
    /// Of the own nodes.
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
        let lowest = |chunk: usize| network.edge_nodes.read(chunk).map(|ends| ends[0].min(ends[1]) as usize);
        let chunks = first_with(sizes.chunks(), nodes.start, lowest)?..first_with(sizes.chunks(), nodes.end, lowest)?;

        let mut patches = Vec::new();
        let mut pages = Vec::new();
        for chunk in chunks.clone() {
            let start = if chunk == chunks.start { nodes.start } else { lowest(chunk)? };
            let end = if chunk + 1 == chunks.end { nodes.end } else { lowest(chunk + 1)? };
            let (patch, touched) = read_patch(network, chunk, start..end)?;
            pages.extend(touched.into_iter().map(|page| TouchedPage { chunk: chunk as u32, page }));
            patches.push(patch);
        }
        let halo = Halo::new(comm, &starts, patches.iter().flat_map(|patch| patch.others.iter().copied()));
        for patch in &mut patches {
            patch.own = patch.own.start - nodes.start..patch.own.end - nodes.start;
            patch.others.iter_mut().for_each(|node| *node = halo.local(*node));
        }
        let blocks = first_block(comm.rank())..first_block(comm.rank() + 1);
        let mut positions = Buffer::with_capacity(nodes.len())?;
        blocks.clone().try_for_each(|block| positions.extend(network.position.read(block)?.rows()))?;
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

    /// `own` with the values of the ghosts.
    pub fn with_ghosts<'v, const N: usize>(&self, own: &'v [[f64; N]]) -> NodalValues<'v, [f64; N]> {
        NodalValues { own, ghosts: self.halo.fetch(|node| own[node]) }
    }

    /// The positions of the own nodes and of the ghosts.
    pub fn places(&self) -> NodalValues<'_, [f64; 3]> {
        NodalValues { own: &self.positions, ghosts: self.ghost_positions.clone() }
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

    /// Sweeps this rank's chunks: `map` gets what `compute` needs, and the results come in order.
    pub fn sweep<Mapped: Send, Output: Send>(
        &self,
        map: impl Fn(usize) -> Result<Mapped>,
        compute: impl Fn(&Patch, Mapped) -> Result<Output> + Sync,
        accumulate: impl FnMut(Output) -> Result<()>,
    ) -> Result<()> {
        let jobs = self.patches.iter().map(|patch| Ok((patch, map(patch.chunk)?)));
        sweep(jobs, |(patch, mapped)| compute(patch, mapped), accumulate)
    }

    /// A sweep that sums over edges at each node. `compute` adds to the slots of its patch, once for each of `sums`.
    pub fn assemble<Mapped: Send, Output: Send>(
        &self,
        mut sums: Vec<&mut [[f64; 6]]>,
        map: impl Fn(usize) -> Result<Mapped>,
        compute: impl Fn(&Patch, Mapped, &mut [Vec<[f64; 6]>]) -> Result<Output> + Sync,
        mut accumulate: impl FnMut(Output),
    ) -> Result<()> {
        let mut rest: Vec<&mut [[f64; 6]]> = sums.iter_mut().map(|sum| &mut sum[..]).collect();
        let jobs = self.patches.iter().map(|patch| {
            let own: Vec<_> = rest.iter_mut().filter_map(|rest| rest.split_off_mut(..patch.own.len())).collect();
            Ok((patch, own, map(patch.chunk)?))
        });
        let mut others = Vec::with_capacity(self.patches.len());
        sweep(
            jobs,
            |(patch, own, mapped)| {
                let mut slots: Vec<_> = own.iter().map(|_| vec![[0.; 6]; patch.slots()]).collect();
                let output = compute(patch, mapped, &mut slots)?;
                let split = own.into_iter().zip(&slots).map(|(own, slots)| {
                    own.copy_from_slice(&slots[..own.len()]);
                    slots[own.len()..].to_vec()
                });
                Ok((split.collect::<Vec<_>>(), output))
            },
            |(values, output)| {
                others.push(values);
                accumulate(output);
                Ok(())
            },
        )?;
        // Left over only on a rank that has nodes but no edges.
        rest.into_iter().for_each(|rest| rest.fill([0.; 6]));
        for (part, sum) in sums.iter_mut().enumerate() {
            let lists = self.patches.iter().zip(&others).map(|(patch, values)| (&patch.others[..], &values[part][..]));
            self.halo.add_lists(lists, sum);
        }
        Ok(())
    }
}

/// The first of `count` chunks whose lowest node is at least `node`.
fn first_with(count: usize, node: usize, lowest: impl Fn(usize) -> Result<usize>) -> Result<usize> {
    let mut low = 0;
    let mut high = count;
    while low < high {
        let middle = (low + high) / 2;
        if lowest(middle)? < node { low = middle + 1 } else { high = middle }
    }
    Ok(low)
}

/// A chunk's patch, still in the network's indices, and the pages that it touches.
fn read_patch(network: &Network, chunk: usize, own: Range<usize>) -> Result<(Patch, Vec<u32>)> {
    let nodes = network.edge_nodes.read(chunk)?;
    if own.start > own.end || nodes.iter().any(|&node| node as usize >= network.sizes().nodes) {
        return Err(Error::io(&network.path, format!("edge chunk {chunk} is out of order or names a missing node")));
    }
    let mut others = NodeMap::default();
    let mut slot = |node: u32| match own.contains(&(node as usize)) {
        true => node - own.start as u32,
        false => own.len() as u32 + others.insert(node),
    };
    let ends = [0, 1].map(|end| nodes.rows::<2>().iter().map(|pair| slot(pair[end])).collect::<Vec<u32>>());
    let mut general = Vec::new();
    if network.header.has_general {
        let sections = network.sections(chunk)?;
        general.extend((0..ends[0].len() as u32).filter(|&edge| sections.general(edge as usize).is_some()));
    }
    let mut pages: Vec<u32> = others.nodes.iter().map(|node| node / PAGE as u32).collect();
    pages.extend((own.start / PAGE) as u32..own.end.div_ceil(PAGE) as u32);
    pages.sort_unstable();
    pages.dedup();
    Ok((Patch { chunk, own, others: others.nodes, ends, general }, pages))
}
