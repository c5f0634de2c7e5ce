//! An update of the state, as the terms see it.

use crate::beam::Energy;
use crate::comm::Communicator;
use crate::error::Result;
use crate::solver::Vector;
use crate::stream::ChunkEdges;
use crate::system::arrays::{ChunkData, EdgeData};
use crate::system::context::Context;
use crate::system::extremes::Extremes;
use crate::system::loads::{Actions, Combination, Contribution, LineLoads, Timetable};
use crate::system::update::Update;

/// The loads along edges in one stage, in terms of a table of loads.
#[derive(Default)]
pub struct StageLoads {
    /// The load in the stage's equations.
    pub data: Combination,
    /// The load whose product with the increment is the stage's work.
    pub work: Combination,
}

/// The free strains of an update, in terms of their table. The default has none.
#[derive(Default)]
pub struct StrainChange {
    /// It has the table, if there is one.
    pub table: EdgeData,
    /// The slots of that table.
    pub slots: usize,
    /// By stage: the free strain in its equations. It is empty if there is no table.
    pub by_stage: Vec<Vec<Contribution>>,
}

impl StrainChange {
    /// Evaluates the `strains` at the times of a `timetable`.
    pub fn new(context: &Context, strains: &LineLoads, timetable: &Timetable) -> Result<Self> {
        if strains.is_empty() {
            return Ok(Self::default());
        }
        let timetable = timetable.for_free_strains();
        strains.sample(context, &timetable)?;
        let mut by_stage = Vec::new();
        for stage in 0..timetable.with_mass.data.len() {
            by_stage.push(strains.combine(&timetable, &|samples| &samples.data[stage])?.with_mass);
        }
        Ok(Self { table: strains.table.clone(), slots: strains.slots, by_stage })
    }
}

/// Makes the load per length on a chunk's edges, for the problem with some number. The load is a polynomial for each of an edge's
/// own components, laid out as one half of a state. The chunk's data has the absorbers' rates.
pub type GivenLoad<'a> = &'a (dyn Fn(usize, &ChunkEdges, &ChunkData) -> Result<Vec<f64>> + Sync);

/// An [`Update`] with the loads and the free strains along the edges.
pub struct Change<'a> {
    pub context: &'a Context<'a>,
    pub update: &'a Update,
    /// It has the table of loads, if there is one.
    pub table: EdgeData,
    /// The slots of that table.
    pub slots: usize,
    /// By stage.
    pub line_loads: Vec<StageLoads>,
    pub strains: StrainChange,
    /// A load beside the table's, for an update of one real stage. Its work is not counted.
    pub given_load: Option<GivenLoad<'a>>,
}

impl<'a> Change<'a> {
    /// Evaluates what the `actions` have along edges, at the times of a `timetable`.
    pub fn new(context: &'a Context<'a>, update: &'a Update, actions: &Actions, timetable: &Timetable) -> Result<Self> {
        let strains = StrainChange::new(context, &actions.strains, timetable)?;
        let lines = &actions.lines;
        lines.sample(context, timetable)?;
        let mut line_loads = Vec::new();
        for stage in 0..update.stages.len() {
            let data = lines.combine(timetable, &|samples| &samples.data[stage])?;
            let work = lines.combine(timetable, &|samples| &samples.work[stage])?;
            line_loads.push(StageLoads { data, work });
        }
        Ok(Self {
            context,
            update,
            table: lines.table.clone(),
            slots: lines.slots,
            line_loads,
            strains,
            given_load: None,
        })
    }

    /// An `update` under no load but this `given_load`.
    pub fn under(context: &'a Context<'a>, update: &'a Update, given_load: Option<GivenLoad<'a>>) -> Self {
        let line_loads = update.stages.iter().map(|_| StageLoads::default()).collect();
        Self {
            context,
            update,
            table: EdgeData::default(),
            slots: 0,
            line_loads,
            strains: StrainChange::default(),
            given_load,
        }
    }
}

/// The change after the one that is being finished, as far as it is known by then. It has the same update.
pub struct NextChange<'a> {
    pub change: &'a Change<'a>,
    /// The nodal values that it starts from.
    pub nodes: &'a [[f64; 6]],
    /// By stage: what the supports prescribe.
    pub increments: Vec<&'a Vector>,
    /// By stage: where the beams' forces are to go.
    pub forces: &'a mut [Vector],
}

/// What is summed while a state is changed.
#[derive(Debug, Clone, Copy, Default)]
pub struct ChangeSums {
    /// The energy of the new state.
    pub energy: Energy,
    /// The work of loads and supports.
    pub work: f64,
    /// The update's quadrature of v·Cv. In a time step, that is what damping dissipates. At rest it is ½ δ·Cδ.
    pub damping: f64,
    /// The extremes of the new state.
    pub extremes: Extremes,
}

impl ChangeSums {
    pub fn add(&mut self, other: Self) {
        self.energy.add(other.energy);
        self.work += other.work;
        self.damping += other.damping;
        self.extremes.add(other.extremes);
    }

    /// The sums over all ranks, of which these are one's.
    pub fn of_all_ranks(self, comm: &dyn Communicator) -> Self {
        let mut sums = [self.energy.strain, self.energy.kinetic, self.energy.hybrid, self.work, self.damping];
        comm.sum(&mut sums);
        let [strain, kinetic, hybrid, work, damping] = sums;
        Self { energy: Energy { strain, kinetic, hybrid }, work, damping, extremes: self.extremes.of_all_ranks(comm) }
    }
}
