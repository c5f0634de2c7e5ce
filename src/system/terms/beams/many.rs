//! The beams' two sweeps for several problems at once. Each starts from rest and has a given load. Their states are made a chunk
//! at a time, and never stored.

use super::chunk::{NodalInput, query_for};
use super::term::Beams;
use crate::error::Result;
use crate::simd::BATCH;
use crate::solver::Vector;
use crate::stream::ChunkEdges;
use crate::system::arrays::ChunkData;
use crate::system::terms::change::Change;

/// Takes the state in which the problem with some number leaves a chunk's edges.
pub type EndStates<'a> = &'a (dyn Fn(usize, &ChunkEdges, &[f64]) -> Result<()> + Sync);

fn state_at_rest(change: &Change, edges: &ChunkEdges) -> Vec<f64> {
    let rows = change.context.method.state_layout().rows();
    vec![0.; edges.patch.edges().next_multiple_of(BATCH) * rows]
}

impl Beams {
    /// Sets the `forces` of each problem to what its load makes the beams exert on nodes that are held. The `change` must have one
    /// real stage.
    pub fn set_forces_of_all(&self, change: &Change, forces: &mut [Vector]) -> Result<()> {
        let rest = Vector::zeros(change.context.partition.nodes.len(), 1)?;
        let mut nodal = NodalInput::new(change, self.damping, &rest.parts[0]);
        nodal.push(0, &rest);
        let add_chunk = |edges: &ChunkEdges, data: ChunkData, sums: &mut [Vec<[f64; 6]>]| {
            let state = state_at_rest(change, edges);
            let stages = nodal.stages(edges);
            let mut chunk = nodal.on_chunk(edges, &data);
            chunk.condense_for_hinges(&stages);
            for (problem, sums) in sums.chunks_mut(1).enumerate() {
                chunk.take_given_load(problem)?;
                chunk.add_forces(&stages, &state, sums);
            }
            Ok(())
        };
        let sums = forces.iter_mut().flat_map(Vector::slices_mut).collect();
        query_for(change, &self.data).assemble(change.context, sums, &add_chunk, &mut drop)
    }

    /// Finds the edges' polynomials in each problem from its nodal solution, and hands them to `take`. The `change` must have one
    /// real stage.
    pub fn recover_all(&self, change: &Change, solutions: &[Vector], take: EndStates) -> Result<()> {
        let rest = Vector::zeros(change.context.partition.nodes.len(), 1)?;
        let mut nodal = NodalInput::new(change, self.damping, &rest.parts[0]);
        for solution in solutions {
            nodal.push(0, solution);
        }
        let recover_chunk = |edges: &ChunkEdges, data: ChunkData| {
            let mut state = state_at_rest(change, edges);
            let mut problems = nodal.stages(edges);
            let mut chunk = nodal.on_chunk(edges, &data);
            chunk.condense_for_hinges(&problems[..1]);
            for (problem, stage) in problems.chunks_mut(1).enumerate() {
                state.fill(0.);
                chunk.take_given_load(problem)?;
                chunk.recover(stage, &mut state, &mut [], &[], &[]);
                take(problem, edges, &state)?;
            }
            Ok(())
        };
        query_for(change, &self.data).sweep(change.context, &recover_chunk, &mut Ok)
    }
}
