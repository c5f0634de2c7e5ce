//! The two passes of a step for several problems at once. Each starts from nodes at rest, and from a state of the edges
//! that is made a chunk at a time and never stored.

use super::passes::Recovery;
use super::term::{Beams, StepValues, add_forces, condense_for_hinges, open_hinges};
use crate::error::Result;
use crate::simd::BATCH;
use crate::solver::Vector;
use crate::stream::{ChunkEdges, Patch};
use crate::system::terms::change::Step;
use crate::system::terms::term::Balance;

/// Fills a chunk's state for the numbered problem. It is also given the rates of the chunk's absorbers.
pub type ChunkStart<'a> = &'a (dyn Fn(usize, &Patch, &[[f64; 6]], &mut [f64]) -> Result<()> + Sync);
/// Takes a chunk's state at the end of the numbered problem's step.
pub type ChunkEnd<'a> = &'a (dyn Fn(usize, &ChunkEdges, &[f64]) -> Result<()> + Sync);

fn room_for_state(step: &Step) -> impl Fn(&Patch) -> Vec<f64> + use<> {
    let rows = step.context.method.state_layout().rows();
    move |patch| vec![0.; patch.edges().next_multiple_of(BATCH) * rows]
}

impl Beams {
    /// As [`Self::set_forces`] with no increment, for a `step` of one real stage and no load.
    pub fn set_forces_of_all(&self, step: &Step, start: ChunkStart, forces: &mut [&mut Vector]) -> Result<()> {
        let partition = &step.context.partition;
        let method = step.context.method;
        let room = room_for_state(step);
        let rest = Vector::zeros(partition.nodes.len(), 1)?;
        let places = partition.places();
        let values = StepValues::new(step, self.damping, &rest.parts[0], [(0, &rest)].into_iter());
        partition.assemble(
            forces.iter_mut().flat_map(|forces| forces.slices_mut()).collect(),
            |chunk| Ok((partition.network.sections(chunk)?, self.fittings.read(chunk)?)),
            |patch, (sections, fittings), sums| {
                let edges = ChunkEdges::new(patch, sections, &places);
                let mut state = room(patch);
                let (input, stages) = values.of_chunk(patch, &fittings, None);
                let condensed = condense_for_hinges(&edges, method, &fittings, &stages);
                for (number, sums) in sums.chunks_mut(1).enumerate() {
                    start(number, patch, fittings.rates(), &mut state)?;
                    add_forces(&edges, method, &input, &stages, &condensed, &state, sums);
                }
                Ok(())
            },
            drop,
        )
    }

    /// As [`Self::finish_step`] for the same problems, given the increment of each.
    pub fn recover_all(&self, step: &Step, start: ChunkStart, increments: &[Vector], end: ChunkEnd) -> Result<()> {
        let partition = &step.context.partition;
        let method = step.context.method;
        let damping = self.damping;
        let rest = Vector::zeros(partition.nodes.len(), 1)?;
        let places = partition.places();
        let room = room_for_state(step);
        let values = StepValues::new(step, damping, &rest.parts[0], increments.iter().map(|increment| (0, increment)));
        partition.sweep(
            |chunk| Ok((partition.network.sections(chunk)?, self.fittings.read(chunk)?)),
            |patch, (sections, fittings)| {
                let edges = ChunkEdges::new(patch, sections, &places);
                let mut state = room(patch);
                let (input, mut problems) = values.of_chunk(patch, &fittings, None);
                let condensed = condense_for_hinges(&edges, method, &fittings, &problems[..1]);
                for (number, stages) in problems.chunks_mut(1).enumerate() {
                    start(number, patch, fittings.rates(), &mut state)?;
                    open_hinges(&edges, method, &input, stages, &condensed, &state);
                    let mut recovery = Recovery {
                        input: &input,
                        stages,
                        state: &mut state,
                        damping,
                        collocations: &[],
                        per_euler_load: None,
                        first_edge: partition.network.sizes().edges_of(patch.chunk).start,
                        balance: Balance::default(),
                    };
                    edges.run(method, &mut recovery);
                    end(number, &edges, &state)?;
                }
                Ok(())
            },
            Ok,
        )
    }
}
