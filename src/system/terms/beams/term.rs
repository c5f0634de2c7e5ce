//! The sweeps over the edges, behind the trait of a term.

use std::sync::Arc;

use super::fittings::{ChunkFittings, EdgeFittings};
use super::operator::{CondensedBeams, condense};
use super::passes::{ChunkInput, Imbalance, OPENING_ROWS, Recovery, StageInput, Wanted};
use super::weights::BeamWeights;
use crate::beam::{Discretisation, Edge, EdgeMatrix};
use crate::error::Result;
use crate::model::Damping;
use crate::simd::BATCH;
use crate::solver::{ElementVisitor, Elements, Vector};
use crate::store::MappedArray;
use crate::stream::{ChunkEdges, NodalValues, NodeMap, Patch};
use crate::system::context::Context;
use crate::system::state::State;
use crate::system::terms::change::{NextStep, Step};
use crate::system::terms::term::{Balance, MatrixProduct, Term, Weights};

/// All edges of the network, with their hinges and their damping.
#[derive(Clone, Default)]
pub struct Beams {
    pub fittings: Arc<EdgeFittings>,
    pub damping: Damping,
    /// For each edge, what turns its [`compression`](crate::beam::Beam::compression) into a share of its member's Euler load.
    /// An analysis whose shapes have no true size has none.
    pub per_euler_load: Option<Arc<MappedArray<f64>>>,
}

impl Term for Beams {
    fn product<'a>(&self, context: &Context<'a>, weights: Weights, number: usize) -> Result<MatrixProduct<'a>> {
        let condensed = self.condensed(context, weights, number)?;
        Ok(Box::new(move |products| condensed.apply(products)))
    }

    fn elements<'a>(&'a self, context: &'a Context, weights: Weights) -> Box<dyn Elements + 'a> {
        Box::new(BeamElements { context, fittings: &self.fittings, weights: BeamWeights::new(weights, self.damping) })
    }
}

impl Beams {
    pub fn condensed<'a>(&self, context: &Context<'a>, weights: Weights, number: usize) -> Result<CondensedBeams<'a>> {
        CondensedBeams::new(context, &self.fittings, BeamWeights::new(weights, self.damping), number)
    }

    /// Sets `forces` to what they exert on the nodes if these move from `state` by the `increment` of a `stage`.
    pub fn set_forces(
        &self,
        step: &Step,
        stage: usize,
        state: &State,
        increment: &Vector,
        forces: &mut Vector,
    ) -> Result<()> {
        let partition = &step.context.partition;
        let method = step.context.method;
        let values = StepValues::new(step, self.damping, state.nodal_values(), [(stage, increment)].into_iter());
        let places = partition.places();
        partition.assemble(
            forces.slices_mut().collect(),
            |chunk| {
                let sections = partition.network.sections(chunk)?;
                Ok((sections, self.fittings.read(chunk)?, state.edges.read(chunk)?, step.lines.read(chunk)?))
            },
            |patch, (sections, fittings, state, table), sums| {
                let (input, stages) = values.of_chunk(patch, &fittings, table.as_deref());
                let edges = ChunkEdges::new(patch, sections, &places);
                let condensed = condense_for_hinges(&edges, method, &fittings, &stages);
                add_forces(&edges, method, &input, &stages, &condensed, &state, sums);
                Ok(())
            },
            drop,
        )
    }

    /// Moves the edges' state to the end of the step, given each stage's increment, and adds this rank's part to
    /// `balance`. While each chunk is at hand, it also does [`Self::set_forces`] for the `next` step.
    pub fn finish_step(
        &self,
        step: &Step,
        increments: &[Vector],
        state: &mut State,
        balance: &mut Balance,
        next: Option<NextStep>,
    ) -> Result<()> {
        let partition = &step.context.partition;
        let method = step.context.method;
        let damping = self.damping;
        let frozen = state.thaw(step.context)?;
        let places = partition.places();
        let current = StepValues::new(step, damping, state.nodal_values(), increments.iter().enumerate());
        let (next, forces) = match next {
            Some(NextStep { step, nodes, increments, forces }) => {
                (Some(StepValues::new(step, damping, nodes, increments.into_iter().enumerate())), forces)
            }
            None => (None, Vec::new()),
        };
        partition.assemble(
            forces.into_iter().flat_map(Vector::slices_mut).collect(),
            |chunk| {
                let sections = partition.network.sections(chunk)?;
                let per_euler_load = self.per_euler_load.as_ref().map(|array| array.read(chunk)).transpose()?;
                let state = state.edit(chunk, frozen.as_ref())?;
                Ok((sections, self.fittings.read(chunk)?, state, step.lines.read(chunk)?, per_euler_load))
            },
            |patch, (sections, fittings, mut state, table, per_euler_load), sums| {
                let edges = ChunkEdges::new(patch, sections, &places);
                let table = table.as_deref();
                let (input, mut stages) = current.of_chunk(patch, &fittings, table);
                let condensed = condense_for_hinges(&edges, method, &fittings, &stages);
                let is_damped = damping.mass > 0. || damping.stiffness > 0. || !input.rates.is_empty();
                let collocations = if is_damped { &step.rule.collocations[..] } else { &[] };
                open_hinges(&edges, method, &input, &mut stages, &condensed, &state);
                let mut recovery = Recovery {
                    input: &input,
                    stages: &stages,
                    state: &mut state,
                    damping,
                    collocations,
                    per_euler_load: per_euler_load.as_deref(),
                    first_edge: partition.network.sizes().edges_of(patch.chunk).start,
                    balance: Balance::default(),
                };
                edges.run(method, &mut recovery);
                let balance = recovery.balance;
                // The next step has the same rule, and so the same condensed edges.
                if let Some((input, stages)) = next.as_ref().map(|next| next.of_chunk(patch, &fittings, table)) {
                    add_forces(&edges, method, &input, &stages, &condensed, &state, sums);
                }
                Ok(balance)
            },
            |of_chunk| balance.add(of_chunk),
        )
    }
}

/// The stored rows of a chunk's `edges` for each of `stages`, if their hinges need them.
pub(super) fn condense_for_hinges(
    edges: &ChunkEdges,
    method: Discretisation,
    fittings: &ChunkFittings,
    stages: &[StageInput],
) -> Vec<Vec<f64>> {
    let needed = stages.iter().filter(|_| fittings.has_hinges());
    needed.map(|stage| condense(edges, method, stage.weights, fittings.rates())).collect()
}

/// Finds how far the hinges of a chunk's `edges` open in each of `stages`.
pub(super) fn open_hinges(
    edges: &ChunkEdges,
    method: Discretisation,
    input: &ChunkInput,
    stages: &mut [StageInput],
    condensed: &[Vec<f64>],
    state: &[f64],
) {
    for (stage, condensed) in stages.iter_mut().zip(condensed) {
        let mut openings = vec![0.; stage.stage.parts() * OPENING_ROWS * edges.patch.edges().next_multiple_of(BATCH)];
        edges.run(method, &mut Imbalance { input, stage, state, condensed, wanted: Wanted::Openings(&mut openings) });
        stage.openings = openings;
    }
}

/// Adds the forces of a chunk's `edges` to `sums`, which has those of each part of each of `stages`.
pub(super) fn add_forces(
    edges: &ChunkEdges,
    method: Discretisation,
    input: &ChunkInput,
    stages: &[StageInput],
    condensed: &[Vec<f64>],
    state: &[f64],
    mut sums: &mut [Vec<[f64; 6]>],
) {
    for (index, stage) in stages.iter().enumerate() {
        let wanted = Wanted::Sums(sums.split_off_mut(..stage.stage.parts()).unwrap_or_default());
        let condensed = condensed.get(index).map_or(&[][..], Vec::as_slice);
        edges.run(method, &mut Imbalance { input, stage, state, condensed, wanted });
    }
}

/// The nodal values at the start of a step, and the increments of some of its stages, with those of the ghosts.
pub(super) struct StepValues<'a> {
    step: &'a Step<'a>,
    damping: Damping,
    nodal: NodalValues<'a, [f64; 6]>,
    /// The number of a stage, and each part of its increment.
    increments: Vec<(usize, Vec<NodalValues<'a, [f64; 6]>>)>,
}

impl<'a> StepValues<'a> {
    pub fn new(
        step: &'a Step<'a>,
        damping: Damping,
        nodes: &'a [[f64; 6]],
        increments: impl Iterator<Item = (usize, &'a Vector)>,
    ) -> Self {
        let partition = &step.context.partition;
        let with_ghosts = |vector: &'a Vector| vector.parts.iter().map(|part| partition.with_ghosts(part)).collect();
        let nodal = partition.with_ghosts(nodes);
        Self {
            step,
            damping,
            nodal,
            increments: increments.map(|(stage, vector)| (stage, with_ghosts(vector))).collect(),
        }
    }

    pub fn of_chunk<'c>(
        &self,
        patch: &Patch,
        fittings: &'c ChunkFittings,
        table: Option<&'c [f64]>,
    ) -> (ChunkInput<'c>, Vec<StageInput<'a>>) {
        let step = self.step;
        let stage = |(stage, increment): &(usize, Vec<NodalValues<[f64; 6]>>)| StageInput {
            stage: &step.rule.stages[*stage],
            weights: BeamWeights::new(Weights::of_stage(step.rule, *stage), self.damping),
            loads: &step.line_loads[*stage],
            increment: increment.iter().map(|part| patch.gather(part)).collect(),
            openings: Vec::new(),
        };
        let input = ChunkInput {
            nodal: [patch.gather(&self.nodal)],
            table: table.unwrap_or(&[]),
            slots: step.lines.slots,
            releases: fittings.all_releases(),
            rates: fittings.rates(),
            settles: step.rule.settles,
        };
        (input, self.increments.iter().map(stage).collect())
    }
}

/// Condenses each edge when it is asked for, and stores nothing.
struct BeamElements<'a> {
    context: &'a Context<'a>,
    fittings: &'a EdgeFittings,
    weights: BeamWeights,
}

impl Elements for BeamElements<'_> {
    fn around(&self, nodes: &NodeMap, visit: ElementVisitor) -> Result<()> {
        let visit_edge = |pair, edge: &Edge, fittings: &ChunkFittings, index: usize| {
            let weights = self.weights.with_rates((), fittings.rates().get(index).copied());
            visit(
                pair,
                &edge.discretised(self.context.method, |beam| EdgeMatrix::new(beam, weights, fittings.releases(index))),
            )
        };
        self.context.partition.edges_around(nodes, |chunk| self.fittings.read(chunk), visit_edge)
    }
}
