//! The solution at one moment: nodal values in memory, and the edges' polynomials in mapped chunks.

use std::path::{Path, PathBuf};

use super::context::Context;
use crate::beam::{RigidLimit, StateLayout};
use crate::error::Result;
use crate::network::Sizes;
use crate::simd::BATCH;
use crate::solver::Vector;
use crate::store::{Buffer, ChunkMut, MappedArray, disk, files};

/// A stored solution on the same network that a run can start from.
pub trait StateSource: Sync {
    /// The polynomial degree of its edges.
    fn degree(&self) -> usize;

    /// What stood in for rigid stiffnesses. Under any other, the state's strains would mean other forces.
    fn rigid_limit(&self) -> Option<RigidLimit>;

    /// The nodal values of a block.
    fn nodes(&self, block: usize) -> Result<Vec<[f64; 6]>>;

    /// The velocities of the masses on the nodes of a block, if it has masses.
    fn velocities(&self, block: usize) -> Result<Option<Vec<[f64; 6]>>>;

    /// The states of the edges of a chunk, one after the other, each as [`StateLayout`] orders it.
    fn edges(&self, chunk: usize) -> Result<Vec<f64>>;
}

/// One of the two places on disk for a state.
#[derive(Clone, Copy)]
pub struct Slot<'a> {
    /// The folder of both.
    pub work: &'a Path,
    /// 0 or 1.
    pub number: usize,
}

/// What a frozen [`Slot`] holds.
pub struct SlotArrays {
    pub edges: MappedArray<f64>,
    pub nodes: MappedArray<f64>,
    pub velocities: Option<MappedArray<f64>>,
}

impl Slot<'_> {
    fn other(self) -> Self {
        Self { number: 1 - self.number, ..self }
    }

    fn edges_path(self) -> PathBuf {
        self.work.join(format!("edges-{}", self.number))
    }

    fn nodes_path(self) -> PathBuf {
        self.work.join(format!("nodes-{}", self.number))
    }

    fn velocities_path(self) -> PathBuf {
        self.work.join(format!("velocities-{}", self.number))
    }

    pub fn open(self, sizes: Sizes, layout: StateLayout, has_masses: bool) -> Result<SlotArrays> {
        let nodal = |path: PathBuf| MappedArray::open(&path)?.expect_shape(sizes.nodes, sizes.block_nodes, 6);
        let batches = sizes.edges.div_ceil(BATCH);
        let chunk_batches = sizes.chunk_edges / BATCH;
        Ok(SlotArrays {
            edges: MappedArray::open(&self.edges_path())?.expect_shape(
                batches,
                chunk_batches,
                layout.rows() * BATCH,
            )?,
            nodes: nodal(self.nodes_path())?,
            velocities: has_masses.then(|| nodal(self.velocities_path())).transpose()?,
        })
    }

    pub fn remove(self) -> Result<()> {
        [self.edges_path(), self.nodes_path(), self.velocities_path()].iter().try_for_each(|path| files::remove(path))
    }

    /// Starts its array of edges anew, all zero.
    fn allocate(self, context: &Context) -> Result<MappedArray<f64>> {
        let array = context.partition.create_array(&self.edges_path(), context.method.state_layout().rows())?;
        context.partition.chunks.clone().try_for_each(|chunk| array.allocate(chunk))?;
        if context.setup.arrangement.keeps_state {
            context.keep(&array, context.setup.arrangement.kept_edges);
        }
        Ok(array)
    }
}

/// The edges' state lives in one of two slots, and is changed in place. A checkpoint freezes its slot, and the next
/// step moves to the other, so that the last checkpoint is whole at every moment and costs no copy of its own.
pub struct State {
    /// The displacement and rotation of each of the rank's nodes.
    pub nodes: Vector,
    /// Their rates of change where a mass sits on the node, and else zero. Only a model with masses has them.
    pub velocities: Option<Buffer<[f64; 6]>>,
    /// By batches, with the rows of a [`StateLayout`].
    pub edges: MappedArray<f64>,
    /// The number of its [`Slot`].
    pub slot: usize,
    is_frozen: bool,
}

impl State {
    /// With these `edges` of a `slot`, and the nodes at rest.
    fn with_edges(context: &Context, edges: MappedArray<f64>, slot: usize, is_frozen: bool) -> Result<Self> {
        let count = context.partition.nodes.len();
        let velocities = context.has_masses().then(|| Buffer::zeroed(count)).transpose()?;
        Ok(Self { nodes: Vector::zeros(count, 1)?, velocities, edges, slot, is_frozen })
    }

    /// All zero.
    pub fn at_rest(context: &Context) -> Result<Self> {
        Self::with_edges(context, Slot { work: context.setup.work, number: 0 }.allocate(context)?, 0, false)
    }

    /// As it was frozen in `slot`.
    pub fn resume(context: &Context, slot: Slot) -> Result<Self> {
        let partition = &context.partition;
        let stored = slot.open(partition.network.sizes(), context.method.state_layout(), context.has_masses())?;
        let mut state = Self::with_edges(context, stored.edges, slot.number, true)?;
        for block in partition.blocks.clone() {
            state.nodal_values_mut()[partition.nodes_of(block)].copy_from_slice(stored.nodes.read(block)?.rows());
            if let Some((velocities, stored)) = state.velocities.as_mut().zip(stored.velocities.as_ref()) {
                velocities[partition.nodes_of(block)].copy_from_slice(stored.read(block)?.rows());
            }
        }
        Ok(state)
    }

    /// That of the mass on one of the rank's nodes.
    pub fn velocity_at(&self, node: usize) -> [f64; 6] {
        self.velocities.as_ref().map_or([0.; 6], |velocities| velocities[node])
    }

    pub fn nodal_values(&self) -> &[[f64; 6]] {
        &self.nodes.parts[0]
    }

    pub fn nodal_values_mut(&mut self) -> &mut [[f64; 6]] {
        &mut self.nodes.parts[0]
    }

    /// Makes the edges fit to be changed. If that needs a new slot, returns the old one for [`Self::edit`].
    pub fn thaw(&mut self, context: &Context) -> Result<Option<MappedArray<f64>>> {
        if !self.is_frozen {
            return Ok(None);
        }
        self.edges.keep_mapped(0..0);
        let next = Slot { work: context.setup.work, number: self.slot }.other();
        let frozen = std::mem::replace(&mut self.edges, next.allocate(context)?);
        self.slot = next.number;
        self.is_frozen = false;
        Ok(Some(frozen))
    }

    /// Maps a chunk of the edges to change it, with the content that it has in the `frozen` slot if there is one.
    pub fn edit(&self, chunk: usize, frozen: Option<&MappedArray<f64>>) -> Result<ChunkMut<f64>> {
        let mut values = self.edges.edit(chunk)?;
        if let Some(frozen) = frozen {
            values.copy_from_slice(&frozen.read(chunk)?);
        }
        Ok(values)
    }

    /// Puts this slot on disk, has the root `commit` a checkpoint that names it, and then deletes the other.
    pub fn freeze(&mut self, context: &Context, commit: impl FnOnce() -> Result<()>) -> Result<()> {
        let partition = &context.partition;
        let slot = Slot { work: context.setup.work, number: self.slot };
        if !self.is_frozen {
            let mut written = self.edges.paths(partition.chunks.clone());
            written.push(slot.work.to_owned());
            let velocities = self.velocities.as_deref().map(|velocities| (slot.velocities_path(), velocities));
            for (path, values) in [(slot.nodes_path(), self.nodal_values())].into_iter().chain(velocities) {
                let array = partition.create_nodal(&path)?;
                for block in partition.blocks.clone() {
                    array.write(block, values[partition.nodes_of(block)].as_flattened())?;
                }
                written.extend(array.paths(partition.blocks.clone()));
            }
            partition.sweep(Ok, |_, chunk| self.edges.seal(chunk), Ok)?;
            disk::sync(written)?;
        }
        partition.comm.barrier();
        self.is_frozen = true;
        partition.comm.on_root(|| {
            commit()?;
            slot.other().remove()
        })
    }
}
