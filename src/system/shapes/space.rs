//! What the values of a shape mean, and how they come from a state or go into one.
//!
//! A shape has six polynomials on each edge, laid out as one half of a state. Six values for each node may follow.

use std::path::Path;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::chunks::{Coverage, ShapeChunks};
use super::store::{Shape, ShapeStore};
use crate::beam::{Derivative, StateLayout};
use crate::error::Result;
use crate::model::Attachments;
use crate::simd::BATCH;
use crate::store::{ChunkMut, MappedArray};
use crate::stream::{ChunkEdges, Patch};
use crate::system::computation::Computation;
use crate::system::context::Context;
use crate::system::state::State;
use crate::system::terms::Terms;

/// Beside shapes in single precision, there is room for so many in double.
pub const PRECISE_SHAPES: usize = 5;

/// Makes and combines [`Shape`]s. All ranks must call a method together.
pub struct ShapeSpace<'a> {
    pub(super) context: Context<'a>,
    pub(super) terms: Terms,
    attachments: Arc<Attachments>,
    coverage: Coverage,
    pub(super) store: Arc<ShapeStore>,
    /// Where the nodal values start.
    first_nodal: usize,
}

fn first_nodal(context: &Context) -> usize {
    let edges: usize = context.partition.patches.iter().map(|patch| patch.edges().next_multiple_of(BATCH)).sum();
    edges * context.method.state_layout().half_rows()
}

fn has_nodes(context: &Context, coverage: Coverage) -> bool {
    coverage == Coverage::All || context.has_masses()
}

/// What a space in single precision leaves of the room for shapes of `len` values.
fn precise_bytes(context: &Context, len: usize) -> u64 {
    (context.setup.arrangement.shape_bytes / 2).min((PRECISE_SHAPES * len * size_of::<f64>()) as u64)
}

impl<'a> ShapeSpace<'a> {
    /// If it `is_single`, its shapes are kept in single precision.
    pub fn new(computation: &Computation<'a>, coverage: Coverage, is_single: bool) -> Self {
        let context = &computation.context;
        let bytes = computation.context.setup.arrangement.shape_bytes;
        let len =
            first_nodal(context) + if has_nodes(context, coverage) { 6 * context.partition.nodes.len() } else { 0 };
        let bytes = if is_single { bytes - precise_bytes(context, len) } else { bytes };
        Self::with_store(computation, coverage, ShapeStore::new(len, is_single, bytes, context.scratch()))
    }

    /// The one that `shape` was made in.
    pub fn beside(computation: &Computation<'a>, coverage: Coverage, shape: &Shape) -> Self {
        Self::with_store(computation, coverage, shape.store.clone())
    }

    /// The same, unless that has single precision. It is then a space for a few shapes in double precision.
    pub fn precise_beside(computation: &Computation<'a>, coverage: Coverage, shape: &Shape) -> Self {
        let context = &computation.context;
        let len = shape.store.len;
        let precise =
            shape.store.is_single.then(|| ShapeStore::new(len, false, precise_bytes(context, len), context.scratch()));
        Self::with_store(computation, coverage, precise.unwrap_or_else(|| shape.store.clone()))
    }

    fn with_store(
        Computation { context, equations, .. }: &Computation<'a>,
        coverage: Coverage,
        store: Arc<ShapeStore>,
    ) -> Self {
        let terms = equations.terms.clone();
        let attachments = equations.attachments.clone();
        Self { context: context.clone(), terms, attachments, coverage, store, first_nodal: first_nodal(context) }
    }

    pub(super) fn layout(&self) -> StateLayout {
        self.context.method.state_layout()
    }

    pub(super) fn has_nodes(&self) -> bool {
        has_nodes(&self.context, self.coverage)
    }

    /// So many shapes whose values are all still to be written.
    pub(super) fn allocate(&self, count: usize) -> Result<Vec<Shape>> {
        (0..count).map(|_| self.store.allocate()).collect()
    }

    /// The part of it that threads may share.
    pub(super) fn chunks(&self) -> ShapeChunks {
        let partition = &self.context.partition;
        let first = partition.chunks.start;
        let edges = partition.network.sizes().chunk_edges;
        ShapeChunks { layout: self.layout(), coverage: self.coverage, first, edges }
    }

    /// Fills `values` with those of the rank's nodes from the `first` on, which shapes must have.
    pub(super) fn read_nodes(&self, shape: &Shape, first: usize, values: &mut [[f64; 6]]) -> Result<()> {
        shape.read(self.first_nodal + 6 * first, values.as_flattened_mut())
    }

    /// Sets the values of the rank's nodes, as far as shapes cover them.
    pub(super) fn write_nodes(&self, shape: &Shape, value: &mut dyn FnMut(usize) -> [f64; 6]) -> Result<()> {
        let partition = &self.context.partition;
        for nodes in partition.blocks.clone().filter(|_| self.has_nodes()).map(|block| partition.nodes_of(block)) {
            let mut values: Vec<[f64; 6]> = nodes.clone().map(&mut *value).collect();
            for (node, values) in nodes.clone().zip(&mut values).filter(|_| self.coverage == Coverage::Mass) {
                values.iter_mut().zip(self.attachments.mass_at(node)).for_each(|(v, mass)| *v *= f64::from(mass > 0.));
            }
            shape.write(self.first_nodal + 6 * nodes.start, values.as_flattened())?;
        }
        Ok(())
    }

    /// The values of a `shape` at these nodes of the network.
    pub fn values_at(&self, shape: &Shape, nodes: &[usize]) -> Result<Vec<[f64; 6]>> {
        let partition = &self.context.partition;
        let mut values = vec![[0.; 6]; nodes.len()];
        for (node, value) in nodes.iter().zip(&mut values).filter(|(node, _)| partition.nodes.contains(node)) {
            self.read_nodes(shape, node - partition.nodes.start, std::slice::from_mut(value))?;
        }
        partition.comm.sum(values.as_flattened_mut());
        Ok(values)
    }

    /// A shape whose chunks start from zeros, and are filled by `fill`.
    fn make(&self, fill: &(dyn Fn(&ChunkEdges, &mut [f64]) + Sync)) -> Result<Shape> {
        let partition = &self.context.partition;
        let chunks = self.chunks();
        let shape = self.store.allocate()?;
        let places = partition.places();
        let write = |patch: &Patch, sections| {
            let mut values = chunks.zeros(patch);
            fill(&ChunkEdges::new(patch, sections, &places), &mut values);
            chunks.write(&shape, patch, &values)
        };
        partition.sweep(|chunk| partition.network.sections(chunk), write, Ok).map(|()| shape)
    }

    /// Noise on all that has mass, which depends only on `seed`.
    pub fn random(&self, seed: usize) -> Result<Shape> {
        let generator = |stream: usize| ChaCha8Rng::seed_from_u64(((seed as u64) << 32) + stream as u64);
        let noise = |random: &mut ChaCha8Rng, inertia: f64| match inertia {
            0. => 0.,
            _ => random.random_range(-1.0..1.0) / inertia.sqrt(),
        };
        let chunks = self.chunks();
        let shape = self.make(&|edges, values| {
            let mut random = generator(edges.patch.chunk);
            for (edge, inertia) in edges.sections.inertia.rows::<6>().iter().enumerate() {
                (0..6).for_each(|c| chunks.places(edge, c).for_each(|at| values[at] = noise(&mut random, inertia[c])));
            }
        })?;
        let partition = &self.context.partition;
        let mut random = generator(partition.network.sizes().chunks() + partition.comm.rank());
        self.write_nodes(&shape, &mut |node| self.attachments.mass_at(node).map(|mass| noise(&mut random, mass)))?;
        Ok(shape)
    }

    /// The unit translation along an `axis`.
    pub fn translation(&self, axis: usize) -> Result<Shape> {
        let chunks = self.chunks();
        let shape = self.make(&|edges, values| {
            for edge in 0..edges.patch.edges() {
                for (c, direction) in edges.edge(edge).axes.into_iter().enumerate() {
                    chunks.places(edge, c).take(1).for_each(|constant| values[constant] = direction[axis]);
                }
            }
        })?;
        self.write_nodes(&shape, &mut |_| std::array::from_fn(|c| f64::from(c == axis))).map(|()| shape)
    }

    /// The displacements and rotations of `state`.
    pub fn take(&self, state: &State) -> Result<Shape> {
        let partition = &self.context.partition;
        let chunks = self.chunks();
        let shape = self.store.allocate()?;
        partition.sweep(
            |chunk| Ok((partition.network.inertia.read(chunk)?, state.edges.read(chunk)?)),
            |patch, (inertia, state)| chunks.take(&shape, patch, inertia.rows(), &state),
            Ok,
        )?;
        self.write_nodes(&shape, &mut |node| state.nodal_values()[node]).map(|()| shape)
    }

    /// Sets one `derivative` of `state` to a multiple of a shape, or to zero.
    pub fn put(&self, state: &mut State, derivative: Derivative, multiple: Option<(f64, &Shape)>) -> Result<()> {
        let (scale, shape) = multiple.map_or((0., None), |(scale, shape)| (scale, Some(shape)));
        let chunks = self.chunks();
        let put_chunk = |patch: &Patch, mut chunk: ChunkMut<f64>| {
            let values = shape.map(|shape| chunks.read(shape, patch)).transpose()?;
            chunks.put(&mut chunk, derivative, &values.unwrap_or_default(), scale);
            Ok(())
        };
        self.context.partition.sweep(|chunk| state.edges.edit(chunk), put_chunk, Ok)?;
        let nodal = match derivative {
            Derivative::Value => state.nodal_values_mut(),
            Derivative::Velocity => state.velocities.as_deref_mut().unwrap_or_default(),
        };
        match shape.filter(|_| self.has_nodes()) {
            Some(shape) => self.read_nodes(shape, 0, nodal)?,
            None => nodal.fill([0.; 6]),
        }
        for (node, values) in nodal.iter_mut().enumerate().filter(|_| shape.is_some()) {
            // Only a mass has a velocity of its own.
            let kept = if derivative == Derivative::Value { [1.; 6] } else { self.attachments.mass_at(node) };
            (0..6).for_each(|c| values[c] *= scale * f64::from(kept[c] > 0.));
        }
        Ok(())
    }

    /// Writes a `shape` to arrays in `folder`, which any number of ranks can read.
    pub fn save(&self, shape: &Shape, folder: &Path) -> Result<()> {
        let partition = &self.context.partition;
        let chunks = self.chunks();
        let edges = partition.create_array(&folder.join("edges"), self.layout().half_rows())?;
        partition.sweep(Ok, |patch, chunk| edges.write(chunk, &chunks.read(shape, patch)?), Ok)?;
        let Some(nodes) = self.has_nodes().then(|| partition.create_nodal(&folder.join("nodes"))).transpose()? else {
            return Ok(());
        };
        partition.blocks.clone().try_for_each(|block| {
            let mut values = vec![[0.; 6]; partition.nodes_of(block).len()];
            self.read_nodes(shape, partition.nodes_of(block).start, &mut values)?;
            nodes.write(block, values.as_flattened())
        })
    }

    /// The reverse of [`Self::save`].
    pub fn load(&self, folder: &Path) -> Result<Shape> {
        let partition = &self.context.partition;
        let chunks = self.chunks();
        let shape = self.store.allocate()?;
        let sizes = partition.network.sizes();
        let rows = self.layout().half_rows();
        let edges = MappedArray::<f64>::open(&folder.join("edges"))?;
        let edges = edges.expect_shape(sizes.edges.div_ceil(BATCH), sizes.chunk_edges / BATCH, rows * BATCH)?;
        partition.sweep(|chunk| edges.read(chunk), |patch, values| chunks.write(&shape, patch, &values), Ok)?;
        if self.has_nodes() {
            let nodes =
                MappedArray::<f64>::open(&folder.join("nodes"))?.expect_shape(sizes.nodes, sizes.block_nodes, 6)?;
            for block in partition.blocks.clone() {
                shape.write(self.first_nodal + 6 * partition.nodes_of(block).start, &nodes.read(block)?)?;
            }
        }
        Ok(shape)
    }
}
