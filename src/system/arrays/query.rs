//! Asking for arrays by their types, and sweeping the edges with them.

use std::sync::Arc;

use super::array::{Array, ChunkValues, EdgeData};
use super::catalogue::{HingeReleases, Tensions, kept_in_trajectories};
use super::declaration::{Declaration, EdgeArray};
use crate::error::Result;
use crate::store::ChunkMut;
use crate::stream::ChunkEdges;
use crate::system::context::Context;

/// The arrays that a sweep maps for each chunk.
#[derive(Clone, Default)]
pub struct Query {
    /// The name of each kind that is asked for, with the array of that kind if there is one.
    read: Vec<(&'static str, Option<Arc<Array>>)>,
    edited: EdgeData,
    /// Where the `edited` arrays get their content from, if they are new.
    originals: EdgeData,
}

/// What a [`Query`] has mapped of one chunk.
#[derive(Default)]
pub struct ChunkData {
    read: Vec<(&'static str, Option<ChunkValues>)>,
    edited: Vec<(&'static str, ChunkMut<f64>)>,
}

/// Works on the edges of a chunk and its data, on any thread.
pub type ChunkWork<'a, Output> = &'a (dyn Fn(&ChunkEdges, ChunkData) -> Result<Output> + Sync);

/// Works on the edges of a chunk and its data, on any thread, and adds to sums at the slots of its patch.
pub type ChunkSums<'a, Output> = &'a (dyn Fn(&ChunkEdges, ChunkData, &mut [Vec<[f64; 6]>]) -> Result<Output> + Sync);

impl Query {
    /// Asks for the array of the kind `A`, if `data` has one.
    pub fn of<A: EdgeArray>(data: &EdgeData) -> Self {
        Self::default().and::<A>(data)
    }

    /// Asks for all of `data` that the local solver needs beside the sections: the hinges, and the tensions of a preload. The edges
    /// of a sweep then have those tensions.
    pub fn of_stiffness(data: &EdgeData) -> Self {
        Self::of::<HingeReleases>(data).and::<Tensions>(data)
    }

    /// Also asks for the array of the kind `A`, if `data` has one.
    pub fn and<A: EdgeArray>(mut self, data: &EdgeData) -> Self {
        self.read.push((A::DECLARATION.name, data.get::<A>().cloned()));
        self
    }

    /// Asks for all that trajectories keep of `data`, which is what forces are derived from beside the state.
    pub fn of_trajectories(data: &EdgeData) -> Self {
        let mut query = Self::default();
        for (declaration, _) in kept_in_trajectories() {
            query.read.push((declaration.name, data.of_kind(declaration).cloned()));
        }
        query
    }

    /// Also maps all the `edited` arrays, to change them. Each starts with the content of its kind among the `originals`, if
    /// there is one.
    pub fn editing(self, edited: EdgeData, originals: EdgeData) -> Self {
        Self { edited, originals, ..self }
    }

    /// Maps one `chunk` of all that is asked for.
    pub fn map(&self, chunk: usize) -> Result<ChunkData> {
        let mut data = ChunkData::default();
        for (name, array) in &self.read {
            let values = match array {
                Some(array) => array.read(chunk)?,
                None => None,
            };
            data.read.push((name, values));
        }
        for array in self.edited.iter() {
            let mut values = array.numbers().edit(chunk)?;
            if let Some(original) = self.originals.of_kind(array.declaration) {
                values.copy_from_slice(&original.numbers().read(chunk)?);
            }
            data.edited.push((array.declaration.name, values));
        }
        Ok(data)
    }

    /// Does `work` on each of the rank's chunks, and hands the results to `accumulate` in the order of the chunks.
    pub fn sweep<Output: Send>(
        &self,
        context: &Context,
        work: ChunkWork<Output>,
        accumulate: &mut dyn FnMut(Output) -> Result<()>,
    ) -> Result<()> {
        let partition = &context.partition;
        let places = partition.places();
        partition.sweep(
            |chunk| Ok((partition.network.sections(chunk)?, self.map(chunk)?)),
            |patch, (sections, data)| work(&data.stiffen(ChunkEdges::new(patch, sections, &places)), data),
            accumulate,
        )
    }

    /// A sweep that sets each of `sums` to what the `work` on all chunks adds at each node.
    pub fn assemble<Output: Send>(
        &self,
        context: &Context,
        sums: Vec<&mut [[f64; 6]]>,
        work: ChunkSums<Output>,
        accumulate: &mut dyn FnMut(Output),
    ) -> Result<()> {
        let partition = &context.partition;
        let places = partition.places();
        partition.assemble(
            sums,
            |chunk| Ok((partition.network.sections(chunk)?, self.map(chunk)?)),
            |patch, (sections, data), sums| work(&data.stiffen(ChunkEdges::new(patch, sections, &places)), data, sums),
            accumulate,
        )
    }
}

impl ChunkData {
    /// Gives a chunk's `edges` their tensions, if those were asked for.
    fn stiffen<'a>(&self, mut edges: ChunkEdges<'a>) -> ChunkEdges<'a> {
        if self.read.iter().any(|(name, _)| *name == Tensions::DECLARATION.name) {
            edges.tensions = self.get::<Tensions>().to_vec();
        }
        edges
    }

    /// Adds the `values` of the kind with this `declaration`, or says that there are none.
    pub fn push(&mut self, declaration: &Declaration, values: Option<ChunkValues>) {
        self.read.push((declaration.name, values));
    }

    /// The chunk's values of the kind `A`. There are none if the run has no such array, or that leaves this chunk out.
    ///
    /// # Panics
    /// If the query has not asked for that kind. To give no values then would drop a part of the model in silence.
    pub fn get<A: EdgeArray>(&self) -> &[A::Item] {
        let asked = self.read.iter().find(|(name, _)| *name == A::DECLARATION.name);
        let (_, values) = asked.expect("a sweep reads only what it has asked for");
        values.as_ref().map_or(&[], ChunkValues::as_slice)
    }

    /// Takes out the chunk's values of the kind `A`, to change them.
    ///
    /// # Panics
    /// If the query does not edit an array of that kind.
    pub fn take_edited<A: EdgeArray>(&mut self) -> ChunkMut<f64> {
        self.take_edited_if_any::<A>().expect("a sweep changes only what it has asked for")
    }

    /// Takes out the chunk's values of the kind `A` to change them, if the query edits such an array.
    pub fn take_edited_if_any<A: EdgeArray>(&mut self) -> Option<ChunkMut<f64>> {
        let index = self.edited.iter().position(|(name, _)| *name == A::DECLARATION.name)?;
        let (_, values) = self.edited.swap_remove(index);
        Some(values)
    }
}
