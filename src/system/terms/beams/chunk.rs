//! The work of an update on one chunk, which runs the kernels in their order.

use num_complex::Complex64;

use super::balance::{ChunkInput, StageInput};
use super::condense::condense;
use super::free::StrainMotion;
use super::hinges::OPENING_ROWS;
use super::imbalance::{ForceUse, Imbalance};
use super::recovery::Recovery;
use super::sway::ChunkSway;
use super::weights::BeamWeights;
use crate::beam::Discretisation;
use crate::error::Result;
use crate::model::Damping;
use crate::simd::BATCH;
use crate::solver::Vector;
use crate::stream::{ChunkEdges, NodalValues};
use crate::system::arrays::{
    AbsorberRates, ChunkData, EdgeData, HingeReleases, LoadShapes, Query, StrainShapes, SwayRows,
};
use crate::system::terms::change::{Change, ChangeSums};
use crate::system::update::Collocation;

/// Asks for all that a [`ChunkChange`] reads of a `change` of beams with this `data`.
pub fn query_for(change: &Change, data: &EdgeData) -> Query {
    let of_beams = Query::of_stiffness(data).and::<AbsorberRates>(data).and::<SwayRows>(data);
    of_beams.and::<LoadShapes>(&change.table).and::<StrainShapes>(&change.strains.table)
}

/// The nodal values before a change, and the increments of some of its stages, with those of the ghosts.
pub struct NodalInput<'a> {
    change: &'a Change<'a>,
    damping: Damping,
    nodal: NodalValues<'a, [f64; 6]>,
    /// The number of a stage, and each part of its increment.
    increments: Vec<(usize, Vec<NodalValues<'a, [f64; 6]>>)>,
}

impl<'a> NodalInput<'a> {
    /// For a `change` of beams with this `damping`, from these values of the `nodes`.
    pub fn new(change: &'a Change<'a>, damping: Damping, nodes: &'a [[f64; 6]]) -> Self {
        Self { change, damping, nodal: change.context.partition.with_ghosts(nodes), increments: Vec::new() }
    }

    /// Adds the `increment` of the numbered `stage`.
    pub fn push(&mut self, stage: usize, increment: &'a Vector) {
        let partition = &self.change.context.partition;
        let parts = increment.parts.iter().map(|part| partition.with_ghosts(part)).collect();
        self.increments.push((stage, parts));
    }

    /// What one chunk sees of each of the increments.
    pub fn stages(&self, edges: &ChunkEdges) -> Vec<StageInput<'a>> {
        let mut stages = Vec::new();
        for (number, increment) in &self.increments {
            let stage = &self.change.update.stages[*number];
            stages.push(StageInput {
                stage,
                weights: BeamWeights::new(stage.weights, self.damping),
                loads: &self.change.line_loads[*number],
                increment: increment.iter().map(|part| edges.patch.gather(part)).collect(),
                openings: Vec::new(),
                number: *number,
                free: Vec::new(),
                worked_on: Vec::new(),
            });
        }
        stages
    }

    /// The work on a chunk with these `edges` and this `data`.
    pub fn on_chunk<'c>(&'c self, edges: &'c ChunkEdges, data: &'c ChunkData) -> ChunkChange<'c> {
        let input = ChunkInput {
            nodal: [edges.patch.gather(&self.nodal)],
            table: data.get::<LoadShapes>(),
            slots: self.change.slots,
            given_load: Vec::new(),
            releases: data.get::<HingeReleases>(),
            rates: data.get::<AbsorberRates>(),
        };
        ChunkChange {
            change: self.change,
            damping: self.damping,
            edges,
            data,
            input,
            condensed: Vec::new(),
            strain_motion: None,
        }
    }
}

/// A change, as it acts on one chunk.
pub struct ChunkChange<'a> {
    change: &'a Change<'a>,
    damping: Damping,
    edges: &'a ChunkEdges<'a>,
    data: &'a ChunkData,
    input: ChunkInput<'a>,
    /// By stage: the condensed edges, if the chunk has hinges to open with them.
    pub condensed: Vec<Vec<f64>>,
    /// How its free strain moves, if it has any before the change or after it.
    strain_motion: Option<StrainMotion<'a>>,
}

impl ChunkChange<'_> {
    fn method(&self) -> Discretisation {
        self.change.context.method
    }

    /// Condenses the edges for each of `stages`, if their hinges need that.
    pub fn condense_for_hinges(&mut self, stages: &[StageInput]) {
        if self.input.releases.is_empty() {
            return;
        }
        for stage in stages {
            self.condensed.push(condense(self.edges, self.method(), stage.weights, self.input.rates));
        }
    }

    /// Gives the `stages` their free shapes, if the edges start from this `old` free strain. That is empty if they have none.
    pub fn take_free_strains(&mut self, stages: &mut [StageInput], old: &[f64]) {
        let Change { update, strains, .. } = self.change;
        if old.is_empty() && strains.by_stage.is_empty() {
            return;
        }
        let table = self.data.get::<StrainShapes>();
        let motion = StrainMotion::new(self.edges, self.method(), update, strains, table, old);
        for stage in stages {
            stage.free = motion.in_stage(stage.number, stage.weights.stiffness, stage.increment.len());
        }
        self.strain_motion = Some(motion);
    }

    /// Takes the given load of the numbered `problem`, if the change has one.
    pub fn take_given_load(&mut self, problem: usize) -> Result<()> {
        if let Some(given_load) = self.change.given_load {
            // Two loads never exist at once.
            self.input.given_load = Vec::new();
            self.input.given_load = given_load(problem, self.edges, self.data)?;
        }
        Ok(())
    }

    /// Adds the forces of edges in this `state` to `sums`, which has those of each part of each of `stages`.
    pub fn add_forces(&self, stages: &[StageInput], state: &[f64], mut sums: &mut [Vec<[f64; 6]>]) {
        for (number, stage) in stages.iter().enumerate() {
            let (own_sums, later_sums) = sums.split_at_mut(stage.increment.len());
            sums = later_sums;
            let condensed = self.condensed.get(number).map_or(&[][..], Vec::as_slice);
            if let Some(sway) = ChunkSway::of(self.edges.patch, self.data) {
                let kappa = stage.weights.stiffness;
                let moved = real_part_of(Some(&self.input.nodal[0]), &[(kappa, stage)]);
                sway.add(-1., &moved, &mut own_sums[0]);
                if let Some(imaginary_sums) = own_sums.get_mut(1) {
                    sway.add(-1., &real_part_of(None, &[(-Complex64::I * kappa, stage)]), imaginary_sums);
                }
            }
            let target = ForceUse::Sums(own_sums);
            self.edges.run(self.method(), &mut Imbalance { input: &self.input, stage, state, condensed, target });
        }
    }

    /// Finds how far the hinges of edges in this `state` open in each of `stages`.
    fn open_hinges(&self, stages: &mut [StageInput], state: &[f64]) {
        let edge_count = self.edges.patch.edges().next_multiple_of(BATCH);
        for (stage, condensed) in stages.iter_mut().zip(&self.condensed) {
            let mut openings = vec![0.; stage.increment.len() * OPENING_ROWS * edge_count];
            let target = ForceUse::Openings(&mut openings);
            self.edges.run(self.method(), &mut Imbalance { input: &self.input, stage, state, condensed, target });
            stage.openings = openings;
        }
    }

    /// Whether anything damps the chunk's edges.
    pub fn is_damped(&self) -> bool {
        self.damping.mass > 0. || self.damping.stiffness > 0. || !self.input.rates.is_empty()
    }

    /// Moves the `state` and its `free_strain` by the increments of all `stages`, and returns the chunk's sums. Those have the damping's
    /// power at these `collocations`, and the compression if there is a factor `per_euler_load` for each edge.
    pub fn recover(
        &self,
        stages: &mut [StageInput],
        state: &mut [f64],
        free_strain: &mut [f64],
        collocations: &[Collocation],
        per_euler_load: &[f64],
    ) -> ChangeSums {
        self.open_hinges(stages, state);
        let mut free = Vec::new();
        if let Some(motion) = &self.strain_motion {
            for stage in stages.iter_mut() {
                stage.worked_on = motion.worked_on(stage.number, stage.increment.len());
            }
            if !collocations.is_empty() {
                free = motion.rates();
            }
            let (strain, shapes) = motion.end();
            free.push(shapes);
            // A state that keeps no free strain has no room for it.
            for (kept, new) in free_strain.iter_mut().zip(strain.0) {
                *kept = new;
            }
        }
        let sizes = self.change.context.setup.network.sizes();
        let mut recovery = Recovery {
            input: &self.input,
            stages,
            state,
            damping: self.damping,
            collocations,
            free: &free,
            per_euler_load,
            first_edge: sizes.edges_of(self.edges.patch.chunk).start,
            sums: ChangeSums::default(),
        };
        self.edges.run(self.method(), &mut recovery);
        recovery.sums
    }

    /// Adds to `sums` the energy of the preload's sway after all `stages`, and its part in the damping's power.
    pub fn add_sway(&self, stages: &[StageInput], sums: &mut ChangeSums) {
        let Some(sway) = ChunkSway::of(self.edges.patch, self.data) else { return };
        let shares = Vec::from_iter(stages.iter().map(|input| (input.stage.share, input)));
        sums.energy.strain += 0.5 * sway.twice_energy(&real_part_of(Some(&self.input.nodal[0]), &shares));
        if self.damping.stiffness == 0. {
            return;
        }
        for collocation in &self.change.update.collocations {
            let factors = Vec::from_iter(collocation.velocity.iter().copied().zip(stages));
            let power = self.damping.stiffness * sway.twice_energy(&real_part_of(None, &factors));
            sums.damping += collocation.weight * power;
        }
    }
}

/// The values at a patch's slots that are those at the `start`, plus the real parts of some `multiples` of stages' increments.
fn real_part_of(start: Option<&Vec<[f64; 6]>>, multiples: &[(Complex64, &StageInput)]) -> Vec<[f64; 6]> {
    let mut sums = match start {
        Some(start) => start.clone(),
        None => vec![[0.; 6]; multiples[0].1.increment[0].len()],
    };
    for (factor, stage) in multiples {
        for (part, factor) in stage.increment.iter().zip([factor.re, -factor.im]) {
            for (sum, value) in sums.as_flattened_mut().iter_mut().zip(part.as_flattened()) {
                *sum += factor * value;
            }
        }
    }
    sums
}
