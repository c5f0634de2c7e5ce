//! What the values of a shape mean, and how they come from a state or go into one.
//!
//! A shape has six polynomials on each edge, laid out as one half of a state. Six values for each node may follow.

use std::path::Path;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::chunks::{Coverage, ShapeChunks};
use crate::beam::Derivative;
use crate::error::Result;
use crate::model::select;
use crate::simd::BATCH;
use crate::solver::clear_fixed;
use crate::store::MappedArray;
use crate::stream::{ChunkEdges, Partition};
use crate::system::arrays::{ChunkData, FreeStrains, Query, StateRows};
use crate::system::context::Context;
use crate::system::equations::Equations;
use crate::system::extremes::greatest_motion;
use crate::system::numbers::{Shape, ShapeStore};
use crate::system::state::State;

/// Beside shapes in single precision, there is room for so many in double.
pub const PRECISE_SHAPES: usize = 5;

/// Makes and combines [`Shape`]s. All ranks must call a method together. A copy shares its room.
#[derive(Clone)]
pub struct ShapeSpace<'a> {
    pub(super) equations: Equations<'a>,
    coverage: Coverage,
    pub(super) store: Arc<ShapeStore>,
    /// Where a shape's nodal values start.
    first_nodal: usize,
    /// The shapes that make one vector of a basis: 1 if that is real, and 2 if it is complex.
    pub parts: usize,
}

fn has_nodes(context: &Context, coverage: Coverage) -> bool {
    coverage == Coverage::All || context.has_masses()
}

/// What a space in single precision leaves of the room for shapes of `len` values.
fn precise_bytes(context: &Context, len: usize) -> u64 {
    let wanted = (PRECISE_SHAPES * len * size_of::<f64>()) as u64;
    wanted.min(context.setup.arrangement.shape_bytes / 2)
}

/// The random numbers of one `stream` of a `seed`.
fn generator(seed: usize, stream: usize) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(((seed as u64) << 32) + stream as u64)
}

/// Sets those of a node's `values` to zero that have no `mass`.
fn keep_where_mass(values: &mut [f64; 6], mass: [f64; 6]) {
    for c in (0..6).filter(|&c| mass[c] == 0.) {
        values[c] = 0.;
    }
}

impl<'a> ShapeSpace<'a> {
    /// A space with all the room that the plan has for shapes. If it `is_single`, they are kept in single precision.
    pub fn new(equations: &Equations<'a>, coverage: Coverage, is_single: bool) -> Self {
        let context = &equations.context;
        let edges: usize = context.partition.patches.iter().map(|patch| patch.edges().next_multiple_of(BATCH)).sum();
        let first_nodal = edges * context.method.state_layout().half_rows();
        let mut len = first_nodal;
        if has_nodes(context, coverage) {
            len += 6 * context.partition.nodes.len();
        }
        let mut bytes = context.setup.arrangement.shape_bytes;
        if is_single {
            bytes -= precise_bytes(context, len);
        }
        let store = ShapeStore::new(len, is_single, bytes, context.scratch());
        Self { equations: equations.clone(), coverage, store, first_nodal, parts: 1 }
    }

    /// A space for a few shapes in double precision, which can be combined with this one's. It is this one if that has double.
    pub fn precise(&self) -> Self {
        let mut precise = self.clone();
        if self.store.is_single {
            let context = &self.equations.context;
            let len = self.store.len;
            precise.store = ShapeStore::new(len, false, precise_bytes(context, len), context.scratch());
        }
        precise
    }

    /// A copy that shares its room, but whose stiffness is that of other `equations` on the same network.
    pub fn with_equations(&self, equations: &Equations<'a>) -> Self {
        Self { equations: equations.clone(), ..self.clone() }
    }

    pub(super) fn partition(&self) -> &Partition<'a> {
        &self.equations.context.partition
    }

    /// Whether its shapes have nodal values.
    pub(super) fn has_nodes(&self) -> bool {
        has_nodes(&self.equations.context, self.coverage)
    }

    /// So many shapes whose values are all still to be written.
    pub(super) fn allocate(&self, count: usize) -> Result<Vec<Shape>> {
        (0..count).map(|_| self.store.allocate()).collect()
    }

    /// The part of it that threads may share.
    pub(super) fn chunks(&self) -> ShapeChunks {
        let partition = self.partition();
        ShapeChunks {
            method: self.equations.context.method,
            coverage: self.coverage,
            first: partition.chunks.start,
            edges: partition.network.sizes().chunk_edges,
        }
    }

    /// Fills `values` with those of the rank's nodes from the `first` on, which shapes must have.
    pub fn read_nodes(&self, shape: &Shape, first: usize, values: &mut [[f64; 6]]) -> Result<()> {
        shape.read(self.first_nodal + 6 * first, values.as_flattened_mut())
    }

    /// Gives each of the rank's nodes its `value`, as far as shapes cover it.
    pub(super) fn write_nodes(&self, shape: &Shape, value: &mut dyn FnMut(usize) -> [f64; 6]) -> Result<()> {
        if !self.has_nodes() {
            return Ok(());
        }
        for block in self.partition().blocks.clone() {
            let nodes = self.partition().nodes_of(block);
            let mut values: Vec<[f64; 6]> = nodes.clone().map(&mut *value).collect();
            if self.coverage == Coverage::Mass {
                for (node, values) in nodes.clone().zip(&mut values) {
                    keep_where_mass(values, self.equations.attachments.inertia_at(node));
                }
            }
            shape.write(self.first_nodal + 6 * nodes.start, values.as_flattened())?;
        }
        Ok(())
    }

    /// Takes out of a `shape` of what has mass those motions of rigid bodies that move none of it, or that supports forbid.
    /// Rounding makes some, and they would pass for modes.
    pub(super) fn drop_massless_motions(&self, shape: &Shape) -> Result<()> {
        if self.coverage != Coverage::Mass || !self.has_nodes() {
            return Ok(());
        }
        let holding = &self.equations.holding;
        for body in &self.equations.attachments.on_bodies {
            let mut values = [[0.; 6]];
            self.read_nodes(shape, body.pilot, &mut values)?;
            shape.write(
                self.first_nodal + 6 * body.pilot,
                &holding.least_allowed(body.number, &body.with_mass, values[0]),
            )?;
        }
        Ok(())
    }

    /// A shape whose chunks start from zeros, and are filled by `fill`.
    fn make(&self, fill: &(dyn Fn(&ChunkEdges, &mut [f64]) + Sync)) -> Result<Shape> {
        let chunks = self.chunks();
        let shape = self.store.allocate()?;
        let write_chunk = |edges: &ChunkEdges, _: ChunkData| {
            let mut values = chunks.zeros(edges.patch);
            fill(edges, &mut values);
            chunks.write(&shape, edges.patch, &values)
        };
        Query::default().sweep(&self.equations.context, &write_chunk, &mut Ok)?;
        Ok(shape)
    }

    /// Noise on all that has mass and can move, which depends only on `seed`.
    pub fn random(&self, seed: usize) -> Result<Shape> {
        let noise = |random: &mut ChaCha8Rng, inertia: f64| {
            if inertia == 0. { 0. } else { random.random_range(-1.0..1.0) / inertia.sqrt() }
        };
        let chunks = self.chunks();
        let shape = self.make(&|edges, values| {
            let mut random = generator(seed, edges.patch.chunk);
            for (edge, inertia) in edges.sections.inertia.rows::<6>().iter().enumerate() {
                for c in 0..6 {
                    for at in chunks.places(edge, c) {
                        values[at] = noise(&mut random, inertia[c]);
                    }
                }
            }
        })?;
        let partition = self.partition();
        let mut random = generator(seed, partition.network.sizes().chunks() + partition.comm.rank());
        let mut on_node = |node: usize| {
            let mut values = self.equations.attachments.inertia_at(node).map(|mass| noise(&mut random, mass));
            // A mass that is held cannot move, and its noise would pass for a mode.
            clear_fixed(&mut values, self.equations.holding.masks[node]);
            values
        };
        if self.equations.holding.bodies.is_empty() {
            self.write_nodes(&shape, &mut on_node)?;
        } else {
            let values = &mut self.nodal_room()?.parts[0];
            for (node, values) in values.iter_mut().enumerate() {
                *values = on_node(node);
            }
            self.equations.holding.spread(partition, values);
            self.write_nodes(&shape, &mut |node| values[node])?;
        }
        Ok(shape)
    }

    /// Noise on all values, whether they have mass or not, which depends only on `seed`. It turns the sections by about 1.
    pub fn random_everywhere(&self, seed: usize) -> Result<Shape> {
        let partition = self.partition();
        let sizes = partition.network.sizes();
        let length = select::size(partition.network) / (sizes.edges as f64).sqrt();
        let amplitudes = [length, length, length, 1., 1., 1.];
        let chunks = self.chunks();
        let shape = self.make(&|edges, values| {
            let mut random = generator(seed, edges.patch.chunk);
            for edge in 0..edges.patch.edges() {
                for c in 0..6 {
                    for at in chunks.places(edge, c) {
                        values[at] = amplitudes[c] * random.random_range(-1.0..1.0);
                    }
                }
            }
        })?;
        let mut random = generator(seed, sizes.chunks() + partition.comm.rank());
        self.write_nodes(&shape, &mut |_| amplitudes.map(|amplitude| amplitude * random.random_range(-1.0..1.0)))?;
        Ok(shape)
    }

    /// The greatest displacement and the greatest rotation of any node in a `shape`, which must have nodal values.
    pub fn greatest_at_nodes(&self, shape: &Shape) -> Result<[f64; 2]> {
        Ok(greatest_motion(self.partition(), &self.nodal_values(shape, &mut self.nodal_room()?)?.parts[0]))
    }

    /// The unit translation along an `axis`.
    pub fn translation(&self, axis: usize) -> Result<Shape> {
        let chunks = self.chunks();
        let shape = self.make(&|edges, values| {
            for edge in 0..edges.patch.edges() {
                for (c, direction) in edges.edge(edge).axes.into_iter().enumerate() {
                    // The first polynomial is the constant.
                    if let Some(at) = chunks.places(edge, c).next() {
                        values[at] = direction[axis];
                    }
                }
            }
        })?;
        let mut unit = [0.; 6];
        unit[axis] = 1.;
        self.write_nodes(&shape, &mut |_| unit)?;
        Ok(shape)
    }

    /// The displacements and rotations of `state`.
    pub fn take(&self, state: &State) -> Result<Shape> {
        let chunks = self.chunks();
        let shape = self.store.allocate()?;
        let take_chunk = |edges: &ChunkEdges, data: ChunkData| chunks.take(&shape, edges, data.get::<StateRows>());
        Query::of::<StateRows>(state.edges()).sweep(&self.equations.context, &take_chunk, &mut Ok)?;
        self.write_nodes(&shape, &mut |node| state.nodal_values()[node])?;
        Ok(shape)
    }

    /// Sets one `derivative` of `state` to a `shape`, or to zero if there is none. New values have no free strain.
    pub fn put(&self, state: &mut State, derivative: Derivative, shape: Option<&Shape>) -> Result<()> {
        let context = &self.equations.context;
        let chunks = self.chunks();
        let put_chunk = |edges: &ChunkEdges, mut data: ChunkData| {
            let values = shape.map(|shape| chunks.read(shape, edges.patch)).transpose()?;
            chunks.put(&mut data.take_edited::<StateRows>(), derivative, values.as_deref());
            if derivative == Derivative::Value
                && let Some(mut free_strain) = data.take_edited_if_any::<FreeStrains>()
            {
                free_strain.fill(0.);
            }
            Ok(())
        };
        state.edit(context, Query::default())?.sweep(context, &put_chunk, &mut Ok)?;

        let nodal = match derivative {
            Derivative::Value => state.nodal_values_mut(),
            Derivative::Velocity => state.velocities.as_deref_mut().unwrap_or_default(),
        };
        match shape {
            Some(shape) if self.has_nodes() => self.read_nodes(shape, 0, nodal)?,
            _ => nodal.fill([0.; 6]),
        }
        if derivative == Derivative::Velocity {
            // Only a mass has a velocity of its own.
            for (node, values) in nodal.iter_mut().enumerate() {
                keep_where_mass(values, self.equations.attachments.inertia_at(node));
            }
        }
        Ok(())
    }

    /// Writes a `shape` to arrays in `folder`, which any number of ranks can read.
    pub fn save(&self, shape: &Shape, folder: &Path) -> Result<()> {
        let partition = self.partition();
        let chunks = self.chunks();
        let edges = partition.create_array(&folder.join("edges"), chunks.layout().half_rows())?;
        partition.sweep(Ok, |patch, chunk| edges.write(chunk, &chunks.read(shape, patch)?), Ok)?;
        if self.has_nodes() {
            let nodes = partition.create_nodal(&folder.join("nodes"))?;
            for block in partition.blocks.clone() {
                let mut values = vec![[0.; 6]; partition.nodes_of(block).len()];
                self.read_nodes(shape, partition.nodes_of(block).start, &mut values)?;
                nodes.write(block, values.as_flattened())?;
            }
        }
        Ok(())
    }

    /// Reads the shape that [`Self::save`] has written to a `folder`.
    pub fn load(&self, folder: &Path) -> Result<Shape> {
        let partition = self.partition();
        let chunks = self.chunks();
        let sizes = partition.network.sizes();
        let shape = self.store.allocate()?;
        let width = chunks.layout().half_rows() * BATCH;
        let edges = MappedArray::<f64>::open(&folder.join("edges"))?;
        let edges = edges.expect_shape(sizes.edges.div_ceil(BATCH), sizes.chunk_edges / BATCH, width)?;
        partition.sweep(|chunk| edges.read(chunk), |patch, values| chunks.write(&shape, patch, &values), Ok)?;
        if self.has_nodes() {
            let nodes = MappedArray::<f64>::open(&folder.join("nodes"))?;
            let nodes = nodes.expect_shape(sizes.nodes, sizes.block_nodes, 6)?;
            for block in partition.blocks.clone() {
                shape.write(self.first_nodal + 6 * partition.nodes_of(block).start, &nodes.read(block)?)?;
            }
        }
        Ok(shape)
    }
}
