//! Any field of one frame: as it is stored, or derived from the state.

use super::node_cache::NodeCache;
use super::run::StoredRun;
use super::{Quantity, Trajectory};
use crate::beam::{Edge, EdgeSolution, Sample};
use crate::error::{Error, Result};
use crate::system::{ChunkState, Field, NodalMomentum};

/// A reader of one frame.
pub struct FrameReader<'a> {
    run: &'a StoredRun,
    number: usize,
    /// The frame is the real part of a harmonic shape, and is read at this angle of its period.
    phase: Option<f64>,
    nodal_state: NodeCache<6>,
}

/// The polynomial solution on one chunk of edges.
pub struct ChunkSolution {
    pub edges: Vec<Edge>,
    /// The indices of each edge's nodes.
    pub nodes: Vec<[u32; 2]>,
    /// The displacement and the rotation at each edge's nodes.
    ends: Vec<[[f64; 6]; 2]>,
    state: ChunkState,
}

impl ChunkSolution {
    /// One edge of the chunk.
    pub fn edge(&self, edge: usize) -> EdgeSolution<'_> {
        self.state.on_edge(edge, self.edges[edge], self.ends[edge])
    }
}

impl Quantity {
    /// The quantity's value in a sample, unless it belongs to the whole edge.
    pub(super) fn in_sample(self, sample: &Sample) -> Option<[f64; 3]> {
        match self {
            Self::Displacement => Some(sample.displacement),
            Self::Rotation => Some(sample.rotation),
            Self::Velocity => Some(sample.velocity),
            Self::Force => Some(sample.force),
            Self::Moment => Some(sample.moment),
            Self::EdgeEnergy | Self::Stress | Self::VonMises => None,
        }
    }
}

/// A block of a `field` in the frame `number`. At a `phase` φ, it is that frame times cos φ, less the next times sin φ.
fn stored(trajectory: &Trajectory, field: Field, number: usize, phase: Option<f64>, block: usize) -> Result<Vec<f64>> {
    let mut values = trajectory.block(field, number, block)?;
    if let Some(phase) = phase {
        let (sine, cosine) = phase.sin_cos();
        let imaginary_parts = trajectory.block(field, number + 1, block)?;
        for (value, imaginary) in values.iter_mut().zip(imaginary_parts) {
            *value = cosine * *value - sine * imaginary;
        }
    }
    Ok(values)
}

impl<'a> FrameReader<'a> {
    /// A reader of the frame with this number.
    pub fn new(run: &'a StoredRun, number: usize) -> Self {
        Self::in_phase(run, number, None)
    }

    /// A reader of the frame with this number. Given a `phase`, it reads the shape whose real part is that frame, at
    /// that angle of its period.
    pub fn in_phase(run: &'a StoredRun, number: usize, phase: Option<f64>) -> Self {
        Self { run, number, phase, nodal_state: NodeCache::new(run) }
    }

    /// A block of a `field` that the trajectory has.
    fn stored(&self, field: Field, block: usize) -> Result<Vec<f64>> {
        stored(&self.run.trajectory, field, self.number, self.phase, block)
    }

    /// The rows of a node block or an edge chunk, as [`Field`] describes them.
    pub fn values(&mut self, quantity: Quantity, block: usize) -> Result<Vec<f64>> {
        let trajectory = &self.run.trajectory;
        let field = quantity.field();
        // An energy or a greatest stress is not linear in the state, so two stored frames of it cannot be mixed.
        let must_derive = self.phase.is_some() && quantity.is_of_whole_edge();
        if must_derive && !trajectory.has(Field::State) {
            let name = field.name();
            return Err(Error::input(format!("the {name} between two frames needs \"state\" in output.fields")));
        }
        if trajectory.has(field) && !must_derive {
            return self.stored(field, block);
        }
        self.run.require(quantity)?;
        self.derived(field, block)
    }

    /// The rows of a node block or an edge chunk, from the stored state.
    fn derived(&mut self, field: Field, block: usize) -> Result<Vec<f64>> {
        if field == Field::Velocity {
            return self.velocity(block);
        }
        let mut rows = Vec::new();
        if field.is_nodal() {
            let state = self.stored(Field::NodalState, block)?;
            for values in state.as_chunks().0 {
                field.push_node_row(values, &mut rows);
            }
        } else {
            let solution = self.solution(block)?;
            for edge in 0..solution.edges.len() {
                field.push_edge_row(&solution.edge(edge), &mut rows);
            }
        }
        Ok(rows)
    }

    /// The solution on a chunk of edges, from the stored state.
    pub fn solution(&mut self, chunk: usize) -> Result<ChunkSolution> {
        let trajectory = &self.run.trajectory;
        let states = self.stored(Field::State, chunk)?;
        let nodes = trajectory.edge_nodes(chunk)?;
        let mut load_block = |block| stored(trajectory, Field::NodalState, self.number, self.phase, block);
        let ends = self.nodal_state.ends(&nodes, &mut load_block)?;
        let network = self.run.network()?;
        let data = trajectory.edge_data(chunk)?;
        let edges = network.edges(chunk)?;
        let has_free_strains = trajectory.has(Field::FreeStrain);
        let openings = if trajectory.has(Field::Opening) { self.stored(Field::Opening, chunk)? } else { Vec::new() };
        let state = ChunkState {
            openings: trajectory.layout().is_large_motion.then_some(openings),
            method: trajectory.layout().method(),
            states,
            free_strains: if has_free_strains { self.stored(Field::FreeStrain, chunk)? } else { Vec::new() },
            shows_preload: trajectory.layout().contents().has_states,
            moduli: network.moduli(chunk)?,
            data,
        };
        Ok(ChunkSolution { edges, nodes, ends, state })
    }

    /// The velocity of each node of a block: that of its mass, or else the mean over the ends of its edges.
    fn velocity(&mut self, block: usize) -> Result<Vec<f64>> {
        let nodes = self.run.trajectory.sizes().nodes_of(block);
        let mut momenta = vec![NodalMomentum::default(); nodes.len()];
        for &chunk in self.run.chunks_touching(block)? {
            let solution = self.solution(chunk)?;
            for (index, pair) in solution.nodes.iter().enumerate() {
                for end in 0..2 {
                    let node = pair[end] as usize;
                    if nodes.contains(&node) {
                        let EdgeSolution { edge, method, state, .. } = solution.edge(index);
                        momenta[node - nodes.start].add(&edge, method.state_layout(), state, end);
                    }
                }
            }
        }
        if self.run.trajectory.has(Field::MassVelocity) {
            let of_masses = self.stored(Field::MassVelocity, block)?;
            for (momentum, velocity) in momenta.iter_mut().zip(of_masses.as_chunks().0) {
                momentum.prefer(velocity);
            }
        }
        Ok(momenta.iter().flat_map(NodalMomentum::velocity).collect())
    }
}
