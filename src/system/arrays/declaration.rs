//! What is said, once, of each kind of array on edges.

use bytemuck::Pod;

use crate::beam::StateLayout;
use crate::model::Model;

/// A kind of array on edges, as the type by which sweeps ask for it.
pub trait EdgeArray {
    /// What a mapped chunk is a slice of: single numbers if they are laid out by batches, and else the rows of one edge.
    type Item: Pod;

    const DECLARATION: Declaration;
}

/// All that the store, the checkpoints, the trajectories and the memory plan need to know of a kind of array.
pub struct Declaration {
    /// The name of its folders begins with this.
    pub name: &'static str,
    pub packing: RowPacking,
    /// The values that each edge has, given the layout of the state and the array's size.
    pub rows: fn(StateLayout, usize) -> usize,
    /// The size of each array of this kind that a run holds at once. The kind says what a size counts, and it is 1 where
    /// there is nothing to count.
    pub sizes: fn(&Demand) -> Vec<usize>,
    pub lifetime: Lifetime,
    pub read: ReadFrequency,
    /// Forces cannot be derived from a stored state without it, so trajectories keep a copy.
    pub in_trajectories: Option<TrajectoryCopy>,
}

/// How trajectories keep an array that lasts as long as the run, and that lies edge by edge with the size 1.
#[derive(Clone, Copy)]
pub struct TrajectoryCopy {
    /// The name of the array there.
    pub name: &'static str,
    /// The name of the dimension of an edge's rows.
    pub dimension: &'static str,
}

/// How the values lie in a chunk.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RowPacking {
    /// Numbers, by batches of edges and then by rows, so that one row of a batch is one or two SIMD vectors.
    Batches,
    /// Numbers, edge by edge.
    Edges,
    /// Bytes, edge by edge.
    Bytes,
}

/// How long an array lives, which also says where it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lifetime {
    /// It is a part of `network.zarr`, which [`Query::sweep`](super::Query::sweep) maps unasked.
    Network,
    /// It is made in the scratch folder each time that a run starts or is continued.
    Run,
    /// It is made in the scratch folder for one operator.
    Operator,
    /// It changes with the state. Checkpoints keep it, and its changes in a trial can be thrown away.
    State,
}

/// How often an array is read, which decides its claim to memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ReadFrequency {
    /// Every iteration reads it, and it is so small that it always stays mapped.
    Resident,
    /// Every iteration reads it. It stays mapped as far as the factor leaves room.
    EachIteration,
    /// Each update reads it once. It stays mapped as far as the factor and the operator leave room.
    EachUpdate,
    /// It is mapped only while a chunk is at hand.
    Streamed,
}

/// What decides the arrays of a run, as far as is known before it starts.
pub struct Demand<'a> {
    pub model: &'a Model,
    /// Some edge has a coupled or tapered section.
    pub has_general: bool,
    /// The loads decide the size of the motion.
    pub has_true_size: bool,
    /// For each operator that exists at once, 1 if it is real and 2 if it is complex.
    pub operator_parts: &'a [usize],
    /// For each load case, the slots in the table of its loads along edges.
    pub load_slots: Vec<usize>,
    /// For each load case that has free strains, the slots in their table.
    pub strain_slots: Vec<usize>,
    /// The model has a preload, or the analysis scales its loads into one.
    pub has_preload: bool,
    pub has_inertia: bool,
}

impl Demand<'_> {
    /// The parts of each condensed operator. Large motions have their tangents instead.
    pub(super) fn linear_operators(&self) -> Vec<usize> {
        if self.model.is_large_motion { Vec::new() } else { self.operator_parts.to_vec() }
    }
}

impl Declaration {
    /// The bytes that each edge has in all arrays of this kind, in a run with this `demand`.
    pub fn bytes(&self, demand: &Demand) -> usize {
        let layout = StateLayout::of_degree(demand.model.degree);
        let rows: usize = (self.sizes)(demand).into_iter().map(|size| (self.rows)(layout, size)).sum();
        if self.packing == RowPacking::Bytes { rows } else { rows * size_of::<f64>() }
    }
}
