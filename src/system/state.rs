//! The solution at one moment: nodal values in memory, and the edges' polynomials in mapped chunks.

use std::path::{Path, PathBuf};

use super::arrays::{
    Array, Declaration, EdgeArray, EdgeData, FactorTensions, FreeStrains, HingeOpenings, Query, StateRows,
};
use super::context::Context;
use super::recent::{RecentIncrements, RecentOutline};
use super::slot::{SLOTS, Slot, SlotOutline};
use crate::beam::RigidLimit;
use crate::error::Result;
use crate::solver::{Vector, copy};
use crate::store::{Buffer, disk};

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

    /// The states of the edges of a chunk, one after the other, each as [`StateLayout`](crate::beam::StateLayout) orders it.
    fn edges(&self, chunk: usize) -> Result<Vec<f64>>;

    /// Whether it is a state of large motions.
    fn is_large(&self) -> bool;

    /// How far the hinges of the edges of a chunk are open, one edge after the other. It is empty unless it keeps that.
    fn openings(&self, chunk: usize) -> Result<Vec<f64>>;
}

/// The values and velocities of a rank's nodes and edges.
///
/// The edges' arrays are changed in place, in one [`Slot`]. A checkpoint or a trial protects that slot, and the next change then
/// reads it and writes another. So the last checkpoint is whole at every moment, and neither costs a copy of its own.
pub struct State {
    /// The displacement and rotation of each of the rank's nodes.
    pub nodes: Vector,
    /// The rates of change of the nodal values where a mass sits on the node, and else zero. Only a model with masses has them.
    pub velocities: Option<Buffer<[f64; 6]>>,
    /// In a large motion, the nodal values at which the factor is made.
    anchor: Option<Buffer<[f64; 6]>>,
    /// The last steps' increments. They change only the solver's error, but a checkpoint needs them to go on with the same bits.
    pub(super) recent: RecentIncrements,
    edges: EdgeData,
    /// The folder of its slots.
    folder: PathBuf,
    /// The number of the slot that `edges` are in.
    slot: usize,
    /// The number of the slot that the last checkpoint names.
    checkpoint_slot: Option<usize>,
    /// During a trial, the state from before it.
    fallback: Option<Box<State>>,
}

/// Starts arrays of these `kinds` in a `slot`, all zero.
fn allocate(context: &Context, slot: Slot, kinds: &[&'static Declaration]) -> Result<EdgeData> {
    let mut edges = EdgeData::default();
    for declaration in kinds {
        let array = Array::create_at(context, declaration, 1, slot.edges_path(declaration).into())?;
        array.allocate(context)?;
        edges.insert(array);
    }
    Ok(edges)
}

impl State {
    /// A state with the `edges` of a `slot`, and the nodes at rest.
    fn with_edges(context: &Context, edges: EdgeData, slot: Slot) -> Result<Self> {
        let count = context.partition.nodes.len();
        Ok(Self {
            nodes: Vector::zeros(count, 1)?,
            velocities: if context.has_masses() { Some(Buffer::zeroed(count)?) } else { None },
            anchor: if edges.get::<FactorTensions>().is_some() { Some(Buffer::zeroed(count)?) } else { None },
            recent: RecentIncrements::default(),
            edges,
            folder: slot.work.to_owned(),
            slot: slot.number,
            checkpoint_slot: None,
            fallback: None,
        })
    }

    /// A state that is all zero, with its slots in a `folder`.
    fn zeros_in(context: &Context, folder: &Path, has_free_strains: bool) -> Result<Self> {
        let mut kinds = vec![&StateRows::DECLARATION];
        if has_free_strains {
            kinds.push(&FreeStrains::DECLARATION);
        }
        let model = context.setup.model;
        if model.is_large_motion && folder == context.setup.work {
            kinds.push(&FactorTensions::DECLARATION);
            kinds.extend((!model.fittings.hinges.is_empty()).then_some(&HingeOpenings::DECLARATION));
        }
        let slot = Slot { work: folder, number: 0 };
        Self::with_edges(context, allocate(context, slot, &kinds)?, slot)
    }

    /// The state of a run, all zero. It keeps the edges' free strain if it `has_free_strains`.
    pub fn at_rest(context: &Context, has_free_strains: bool) -> Result<Self> {
        Self::zeros_in(context, context.setup.work, has_free_strains)
    }

    /// A state in the scratch folder, all zero, for work beside the run's own. Only one may exist at a time.
    pub fn temporary(context: &Context, has_free_strains: bool) -> Result<Self> {
        Self::zeros_in(context, &context.scratch().join("state"), has_free_strains)
    }

    /// The state that was frozen in a `slot` with this `outline`.
    pub fn resume(context: &Context, slot: Slot, outline: SlotOutline) -> Result<Self> {
        let partition = &context.partition;
        let stored = slot.open(outline)?;
        let mut state = Self::with_edges(context, stored.edges, slot)?;
        state.checkpoint_slot = Some(slot.number);
        for block in partition.blocks.clone() {
            let nodes = partition.nodes_of(block);
            state.nodal_values_mut()[nodes.clone()].copy_from_slice(stored.nodes.read(block)?.rows());
            if let (Some(velocities), Some(stored)) = (&mut state.velocities, &stored.velocities) {
                velocities[nodes.clone()].copy_from_slice(stored.read(block)?.rows());
            }
            if let (Some(anchor), Some(stored)) = (&mut state.anchor, &stored.anchor) {
                anchor[nodes].copy_from_slice(stored.read(block)?.rows());
            }
        }
        if let Some(array) = &stored.increments
            && let Some(recent) = outline.recent
        {
            state.recent = RecentIncrements::load(context, array, recent)?;
        }
        Ok(state)
    }

    /// What a checkpoint must know of the last steps' increments, if there are any.
    pub fn recent_outline(&self) -> Option<RecentOutline> {
        if self.recent.count() > 0 { Some(self.recent.outline) } else { None }
    }

    /// The velocity of the mass on one of the rank's nodes.
    pub fn velocity_at(&self, node: usize) -> [f64; 6] {
        match &self.velocities {
            Some(velocities) => velocities[node],
            None => [0.; 6],
        }
    }

    pub fn nodal_values(&self) -> &[[f64; 6]] {
        &self.nodes.parts[0]
    }

    pub fn nodal_values_mut(&mut self) -> &mut [[f64; 6]] {
        &mut self.nodes.parts[0]
    }

    /// Whether it is a state of large motions.
    pub fn is_large(&self) -> bool {
        self.anchor.is_some()
    }

    /// The nodal values at which the factor of a large motion is made.
    pub(super) fn anchor(&self) -> &[[f64; 6]] {
        self.anchor.as_deref().unwrap_or_default()
    }

    pub(super) fn anchor_mut(&mut self) -> &mut [[f64; 6]] {
        self.anchor.as_deref_mut().unwrap_or_default()
    }

    /// Its arrays on edges, to read them.
    pub fn edges(&self) -> &EdgeData {
        &self.edges
    }

    /// The number of the [`Slot`] that its edges are in.
    pub fn slot(&self) -> usize {
        self.slot
    }

    fn is_protected(&self, slot: usize) -> bool {
        let is_fallback = self.fallback.as_ref().is_some_and(|fallback| fallback.slot == slot);
        is_fallback || self.checkpoint_slot == Some(slot)
    }

    /// Adds its arrays on edges to a `query`, to change them. The state is whole again once that has swept all chunks.
    pub fn edit(&mut self, context: &Context, query: Query) -> Result<Query> {
        if !self.is_protected(self.slot) {
            return Ok(query.editing(self.edges.clone(), EdgeData::default()));
        }
        let mut kinds = Vec::new();
        for array in self.edges.iter() {
            array.keep_mapped(0..0);
            kinds.push(array.declaration);
        }
        let free = (0..SLOTS).find(|&slot| !self.is_protected(slot)).expect("at most two slots are protected");
        let slot = Slot { work: &self.folder, number: free };
        let originals = std::mem::replace(&mut self.edges, allocate(context, slot, &kinds)?);
        self.slot = free;
        Ok(query.editing(self.edges.clone(), originals))
    }

    /// Begins a trial: all changes from now on can be thrown away. That takes a copy of the nodal values. Any earlier trial is accepted.
    pub fn begin_trial(&mut self, context: &Context) -> Result<()> {
        self.accept_trial();
        let slot = Slot { work: &self.folder, number: self.slot };
        let mut fallback = Self::with_edges(context, self.edges.clone(), slot)?;
        copy(fallback.nodal_values_mut(), self.nodal_values());
        if let (Some(saved), Some(velocities)) = (&mut fallback.velocities, &self.velocities) {
            copy(saved, velocities);
        }
        copy(fallback.anchor_mut(), self.anchor());
        self.fallback = Some(Box::new(fallback));
        Ok(())
    }

    /// Begins a trial, unless one is under way.
    pub fn ensure_trial(&mut self, context: &Context) -> Result<()> {
        if self.fallback.is_some() { Ok(()) } else { self.begin_trial(context) }
    }

    /// Ends a trial, and keeps its changes.
    pub fn accept_trial(&mut self) {
        self.fallback = None;
    }

    /// Ends a trial, and goes back to the very state from before it.
    pub fn discard_trial(&mut self, context: &Context) {
        let Some(fallback) = self.fallback.take() else { return };
        *self = Self { checkpoint_slot: self.checkpoint_slot, ..*fallback };
        for array in self.edges.iter() {
            array.keep_as_planned(context);
        }
    }

    /// Puts this state on disk, has the root `commit` a checkpoint that names its slot, and then deletes the other slots. Any trial
    /// is accepted.
    pub fn freeze(&mut self, context: &Context, commit: impl FnOnce() -> Result<()>) -> Result<()> {
        self.accept_trial();
        if self.checkpoint_slot != Some(self.slot) {
            self.write_to_disk(context)?;
        }
        let comm = context.partition.comm;
        comm.barrier();
        self.checkpoint_slot = Some(self.slot);
        comm.on_root(|| {
            commit()?;
            for number in (0..SLOTS).filter(|&number| number != self.slot) {
                Slot { work: &self.folder, number }.remove()?;
            }
            Ok(())
        })
    }

    /// Writes this rank's nodal values into the slot, seals its chunks of edges, and waits until the disk has them all.
    fn write_to_disk(&self, context: &Context) -> Result<()> {
        let partition = &context.partition;
        let slot = Slot { work: &self.folder, number: self.slot };
        let mut written = Vec::new();
        for array in self.edges.iter() {
            written.extend(array.numbers().paths(partition.chunks.clone()));
        }
        written.push(slot.work.to_owned());

        let mut nodal = vec![(slot.nodes_path(), self.nodal_values())];
        if let Some(velocities) = &self.velocities {
            nodal.push((slot.velocities_path(), velocities));
        }
        if let Some(anchor) = &self.anchor {
            nodal.push((slot.anchor_path(), anchor));
        }
        for (path, values) in nodal {
            let array = partition.create_nodal(&path)?;
            for block in partition.blocks.clone() {
                array.write(block, values[partition.nodes_of(block)].as_flattened())?;
            }
            written.extend(array.paths(partition.blocks.clone()));
        }
        if self.recent.count() > 0 {
            written.extend(self.recent.save(context, &slot.increments_path())?);
        }

        for array in self.edges.iter() {
            partition.sweep(Ok, |_, chunk| array.numbers().seal(chunk), Ok)?;
        }
        disk::sync(written)
    }
}
