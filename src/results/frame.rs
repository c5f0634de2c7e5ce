//! Any field of one frame: as it is stored, or derived from the state.

use super::node_cache::NodeCache;
use super::run::StoredRun;
use super::{Quantity, Trajectory};
use crate::beam::{Discretisation, Edge, EdgeSolution, Releases, Sample, SectionModuli};
use crate::error::{Error, Result};
use crate::system::{Field, NodalMomentum};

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
    ends: Vec<[[f64; 6]; 2]>,
    state: Vec<f64>,
    releases: Vec<Releases>,
    moduli: Vec<SectionModuli>,
    method: Discretisation,
}

impl ChunkSolution {
    /// One edge of the chunk.
    pub fn edge(&self, edge: usize) -> EdgeSolution<'_> {
        let width = self.method.state_layout().rows();
        let state = &self.state[edge * width..][..width];
        EdgeSolution {
            edge: &self.edges[edge],
            method: self.method,
            state,
            ends: self.ends[edge],
            releases: self.releases[edge],
            moduli: self.moduli[edge],
        }
    }
}

impl Quantity {
    /// Its value in a sample, unless it belongs to the whole edge.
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

/// A block of a `field` in the frame `number`, or at a `phase` between that and the next.
fn stored(trajectory: &Trajectory, field: Field, number: usize, phase: Option<f64>, block: usize) -> Result<Vec<f64>> {
    let mut values = trajectory.block(field, number, block)?;
    if let Some((sine, cosine)) = phase.map(f64::sin_cos) {
        let imaginary = trajectory.block(field, number + 1, block)?;
        values.iter_mut().zip(imaginary).for_each(|(value, imaginary)| *value = cosine * *value - sine * imaginary);
    }
    Ok(values)
}

impl<'a> FrameReader<'a> {
    /// The frame with this number.
    pub fn new(run: &'a StoredRun, number: usize) -> Self {
        Self::in_phase(run, number, None)
    }

    /// The same, or a harmonic shape at a `phase` of its period. That has its real part in this frame.
    pub fn in_phase(run: &'a StoredRun, number: usize, phase: Option<f64>) -> Self {
        Self { run, number, phase, nodal_state: NodeCache::new(run) }
    }

    /// The rows of a node block or an edge chunk, as [`Field`] describes them.
    pub fn values(&mut self, quantity: Quantity, block: usize) -> Result<Vec<f64>> {
        let trajectory = &self.run.trajectory;
        let cannot_mix = self.phase.is_some() && quantity.is_of_whole_edge();
        if cannot_mix && !trajectory.has(Field::State) {
            let name = quantity.field().name();
            return Err(Error::input(format!("the {name} between two frames needs \"state\" in output.fields")));
        } else if trajectory.has(quantity.field()) && !cannot_mix {
            return stored(trajectory, quantity.field(), self.number, self.phase, block);
        }
        self.run.require(quantity)?;
        let field = quantity.field();
        let mut rows = Vec::new();
        if field == Field::Velocity {
            return self.velocity(block);
        } else if field.is_nodal() {
            let state = stored(trajectory, Field::NodalState, self.number, self.phase, block)?;
            state.as_chunks().0.iter().for_each(|values| field.push_node_row(values, &mut rows));
        } else {
            let solution = self.solution(block)?;
            (0..solution.edges.len()).for_each(|edge| field.push_edge_row(&solution.edge(edge), &mut rows));
        }
        Ok(rows)
    }

    /// The solution on a chunk of edges, from the stored state.
    pub fn solution(&mut self, chunk: usize) -> Result<ChunkSolution> {
        let trajectory = &self.run.trajectory;
        let layout = self.run.trajectory.layout();
        let state = stored(trajectory, Field::State, self.number, self.phase, chunk)?;
        let nodes = trajectory.edge_nodes(chunk)?;
        let ends = self
            .nodal_state
            .ends(&nodes, &mut |block| stored(trajectory, Field::NodalState, self.number, self.phase, block))?;
        let network = self.run.network()?;
        let releases = trajectory.releases(chunk)?;
        let edges = network.edges(chunk)?;
        let moduli = network.moduli(chunk)?;
        Ok(ChunkSolution { edges, nodes, ends, state, releases, moduli, method: layout.method() })
    }

    fn velocity(&mut self, block: usize) -> Result<Vec<f64>> {
        let nodes = self.run.trajectory.sizes().nodes_of(block);
        let mut sums = vec![NodalMomentum::default(); nodes.len()];
        for &chunk in self.run.chunks_touching(block)? {
            let solution = self.solution(chunk)?;
            for (index, pair) in solution.nodes.iter().enumerate() {
                for end in (0..2).filter(|&end| nodes.contains(&(pair[end] as usize))) {
                    let EdgeSolution { edge, method, state, .. } = solution.edge(index);
                    sums[pair[end] as usize - nodes.start].add(edge, method.state_layout(), state, end);
                }
            }
        }
        let trajectory = &self.run.trajectory;
        let of_masses = trajectory
            .has(Field::MassVelocity)
            .then(|| stored(trajectory, Field::MassVelocity, self.number, self.phase, block));
        sums.iter_mut()
            .zip(of_masses.transpose()?.unwrap_or_default().as_chunks().0)
            .for_each(|(sums, velocity)| sums.prefer(velocity));
        Ok(sums.iter().flat_map(NodalMomentum::velocity).collect())
    }
}
