//! The arrays on edges that a run has made or opened.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bytemuck::{Pod, cast_slice};

use super::declaration::{Declaration, EdgeArray, Lifetime, ReadFrequency, RowPacking};
use crate::beam::StateLayout;
use crate::error::Result;
use crate::network::Sizes;
use crate::simd::BATCH;
use crate::store::{Chunk, MappedArray};
use crate::system::context::Context;

/// One array of a declared kind. Each rank writes its own chunks, and a chunk that is not written is left out.
pub struct Array {
    pub declaration: &'static Declaration,
    files: Files,
    /// For every chunk of the network, whether this rank knows it to exist.
    has_chunk: Vec<AtomicBool>,
    /// While it is held, no other scratch array takes its place.
    _path: Arc<Path>,
}

enum Files {
    Numbers(MappedArray<f64>),
    Bytes(MappedArray<u8>),
}

/// The values of one chunk of an array.
pub enum ChunkValues {
    Numbers(Chunk<f64>),
    Bytes(Chunk<u8>),
    /// Numbers that have been read from a trajectory.
    CopiedNumbers(Vec<f64>),
    /// Bytes that have been read from a trajectory.
    CopiedBytes(Vec<u8>),
}

impl ChunkValues {
    pub fn as_slice<T: Pod>(&self) -> &[T] {
        match self {
            Self::Numbers(values) => cast_slice(values),
            Self::Bytes(values) => cast_slice(values),
            Self::CopiedNumbers(values) => cast_slice(values),
            Self::CopiedBytes(values) => cast_slice(values),
        }
    }
}

impl Array {
    /// Starts a scratch array of the kind `A` and of this `size`, with no chunks yet.
    pub fn create<A: EdgeArray>(context: &Context, size: usize) -> Result<Self> {
        Self::create_at(context, &A::DECLARATION, size, context.claim_scratch(A::DECLARATION.name))
    }

    /// Starts an array of a kind with this `declaration` and `size` at a `path`, with no chunks yet.
    pub fn create_at(
        context: &Context,
        declaration: &'static Declaration,
        size: usize,
        path: Arc<Path>,
    ) -> Result<Self> {
        let partition = &context.partition;
        let sizes = partition.network.sizes();
        let rows = (declaration.rows)(context.method.state_layout(), size);
        let by_edge = [("edge", sizes.edges), ("entry", rows)];
        let files = match declaration.packing {
            RowPacking::Batches => Files::Numbers(partition.create_array(&path, rows)?),
            RowPacking::Edges => Files::Numbers(partition.create_shaped(&path, &by_edge, sizes.chunk_edges)?),
            RowPacking::Bytes => Files::Bytes(partition.create_shaped(&path, &by_edge, sizes.chunk_edges)?),
        };
        let array = Self::of_files(declaration, files, sizes, path);
        array.keep_as_planned(context);
        Ok(array)
    }

    /// Starts a scratch array of numbers of the kind `A` and of this `size`, whose chunks have rows for only so many `edges`.
    pub fn create_for_some<A: EdgeArray>(context: &Context, size: usize, edges: usize) -> Result<Self> {
        let sizes = context.setup.network.sizes();
        let path = context.claim_scratch(A::DECLARATION.name);
        let rows = (A::DECLARATION.rows)(context.method.state_layout(), size);
        let dimensions = [("edge", edges * sizes.chunks()), ("entry", rows)];
        let files = Files::Numbers(context.partition.create_shaped(&path, &dimensions, edges)?);
        Ok(Self::of_files(&A::DECLARATION, files, sizes, path))
    }

    /// Makes a scratch array of the kind `A` that every rank can read whole. A chunk for which there are no `rows` is left out.
    pub fn shared<A: EdgeArray>(context: &Context, rows: impl Fn(usize) -> Result<Vec<A::Item>>) -> Result<Self> {
        let array = Self::create::<A>(context, 1)?;
        let mut is_written = Vec::new();
        for chunk in context.partition.chunks.clone() {
            let rows = rows(chunk)?;
            is_written.push(u8::from(!rows.is_empty()));
            if !rows.is_empty() {
                array.write(chunk, &rows)?;
            }
        }
        let of_all_ranks = context.partition.comm.gather_values(&is_written).concat();
        for (has_chunk, is_written) in array.has_chunk.iter().zip(of_all_ranks) {
            has_chunk.store(is_written != 0, Relaxed);
        }
        Ok(array)
    }

    /// Waits until every rank has written all its chunks, and lets this one read those of the others.
    pub fn share_all(&self, context: &Context) {
        context.partition.comm.barrier();
        for has_chunk in &self.has_chunk {
            has_chunk.store(true, Relaxed);
        }
    }

    /// Opens an array of a frozen state, which has all its chunks, to read it.
    pub fn open(declaration: &'static Declaration, path: &Path, sizes: Sizes, layout: StateLayout) -> Result<Self> {
        let rows = (declaration.rows)(layout, 1);
        let edges_a_row = if declaration.packing == RowPacking::Batches { BATCH } else { 1 };
        let mapped = MappedArray::open(path)?.expect_shape(
            sizes.edges.div_ceil(edges_a_row),
            sizes.chunk_edges / edges_a_row,
            rows * edges_a_row,
        )?;
        let array = Self::of_files(declaration, Files::Numbers(mapped), sizes, path.into());
        for has_chunk in &array.has_chunk {
            has_chunk.store(true, Relaxed);
        }
        Ok(array)
    }

    fn of_files(declaration: &'static Declaration, files: Files, sizes: Sizes, path: Arc<Path>) -> Self {
        let has_chunk = (0..sizes.chunks()).map(|_| AtomicBool::new(false)).collect();
        Self { declaration, files, has_chunk, _path: path }
    }

    /// Lets as many chunks stay mapped as the plan has room for. An operator sees to its own, since that depends on the factor.
    pub fn keep_as_planned(&self, context: &Context) {
        let arrangement = context.setup.arrangement;
        let is_too_large = self.declaration.lifetime == Lifetime::State && !arrangement.keeps_state;
        let fraction = match self.declaration.read {
            ReadFrequency::Resident => 1.,
            ReadFrequency::EachUpdate if !is_too_large => arrangement.kept_edges,
            ReadFrequency::EachUpdate | ReadFrequency::EachIteration | ReadFrequency::Streamed => 0.,
        };
        self.keep_mapped(context.first_chunks(fraction));
    }

    /// Lets these `chunks` stay mapped once they have been used, and releases the others.
    pub fn keep_mapped(&self, chunks: Range<usize>) {
        match &self.files {
            Files::Numbers(array) => array.keep_mapped(chunks),
            Files::Bytes(array) => array.keep_mapped(chunks),
        }
    }

    /// Writes all `values` of a `chunk`.
    pub fn write<T: Pod>(&self, chunk: usize, values: &[T]) -> Result<()> {
        self.has_chunk[chunk].store(true, Relaxed);
        match &self.files {
            Files::Numbers(array) => array.write(chunk, cast_slice(values)),
            Files::Bytes(array) => array.write(chunk, cast_slice(values)),
        }
    }

    /// Gives it all of the rank's chunks, as zeros that can be changed in place.
    pub fn allocate(&self, context: &Context) -> Result<()> {
        for chunk in context.partition.chunks.clone() {
            self.numbers().allocate(chunk)?;
            self.has_chunk[chunk].store(true, Relaxed);
        }
        Ok(())
    }

    /// Its files, to change chunks in place. That is for arrays of numbers.
    pub fn numbers(&self) -> &MappedArray<f64> {
        match &self.files {
            Files::Numbers(array) => array,
            Files::Bytes(_) => unreachable!("no array of bytes is changed in place"),
        }
    }

    /// Maps a `chunk`, unless that is left out.
    pub fn read(&self, chunk: usize) -> Result<Option<ChunkValues>> {
        if !self.has_chunk[chunk].load(Relaxed) {
            return Ok(None);
        }
        Ok(Some(match &self.files {
            Files::Numbers(array) => ChunkValues::Numbers(array.read(chunk)?),
            Files::Bytes(array) => ChunkValues::Bytes(array.read(chunk)?),
        }))
    }
}

/// Some arrays on edges, with at most one of each kind. A copy shares them.
#[derive(Clone, Default)]
pub struct EdgeData(Vec<Arc<Array>>);

impl EdgeData {
    /// Adds an `array`, in place of any other of its kind.
    pub fn insert(&mut self, array: Array) {
        self.0.retain(|other| other.declaration.name != array.declaration.name);
        self.0.push(Arc::new(array));
    }

    /// Adds all arrays of some `other` data, in place of any of their kinds.
    pub fn extend(&mut self, other: &Self) {
        self.0.retain(|array| other.of_kind(array.declaration).is_none());
        self.0.extend_from_slice(&other.0);
    }

    /// Drops its array of the kind `A`, if it has one.
    pub fn remove<A: EdgeArray>(&mut self) {
        self.0.retain(|array| array.declaration.name != A::DECLARATION.name);
    }

    /// Its array of the kind `A`, if it has one.
    pub fn get<A: EdgeArray>(&self) -> Option<&Arc<Array>> {
        self.of_kind(&A::DECLARATION)
    }

    /// Its array of the kind with this `declaration`, if it has one.
    pub fn of_kind(&self, declaration: &Declaration) -> Option<&Arc<Array>> {
        self.0.iter().find(|array| array.declaration.name == declaration.name)
    }

    /// Writes all `values` of a `chunk` of its array of the kind `A`.
    ///
    /// # Panics
    /// If it has no such array.
    pub fn write<A: EdgeArray>(&self, chunk: usize, values: &[A::Item]) -> Result<()> {
        self.get::<A>().expect("an array is made before it is written").write(chunk, values)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Arc<Array>> {
        self.0.iter()
    }
}
