//! What an analysis provides.

use std::rc::Rc;

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::findings::{Findings, TableForecast};
use super::resolution::Misfit;
use super::workload::{DenseBytes, Workload};
use crate::error::{Error, Result};
use crate::geometry::Vec3;
use crate::model::{Model, Remarks};
use crate::network::{CutPoint, Cutting, NetworkHeader};
use crate::system::{
    Actions, Context, Equations, Gauged, Gauges, Outcome, Regime, Sigmas, State, StateSource, SupportReactions,
};

/// A question about a model. It says what its answer will take, and starts the [`Driver`] that finds it.
///
/// It outlives any one network, since it may ask for the edges to be cut and is then begun again.
pub trait Analysis: Send + Sync {
    fn regime(&self) -> Regime;

    /// The number of its time steps, or else of its records. Those may turn out fewer once it has begun.
    fn steps(&self) -> usize;

    fn workload(&self) -> Workload;

    /// Refuses a `model` or a network with this `header` that it has no answer for.
    fn check(&self, _model: &Model, _header: &NetworkHeader) -> Result<()> {
        Ok(())
    }

    /// What the dense matrices beside its shapes take on so many `threads`.
    fn dense_bytes(&self, _model: &Model, _threads: usize) -> DenseBytes {
        DenseBytes::default()
    }

    /// How large the tables of its findings will be. A table with only a short row for each record need not be counted.
    fn table_forecast(&self) -> TableForecast {
        TableForecast::default()
    }

    /// Whether it may ask for edges to be cut, on a network that `may_taper` or not.
    fn may_cut_edges(&self, _model: &Model, _may_taper: bool) -> bool {
        false
    }

    /// The most edges that its cuts add to a network which is all this rank's.
    fn most_added_edges(&self, _context: &Context) -> Result<f64> {
        Ok(0.)
    }

    /// The σ of the matrices that it will solve some `equations` with.
    fn sigmas(&self, _equations: &Equations) -> Result<Sigmas> {
        Ok(Sigmas::default())
    }

    /// Sets up all that its first record needs. Under MPI every rank calls it.
    fn begin<'a>(&mut self, beginning: Beginning<'a, '_>) -> Result<Begun<Box<dyn Driver + 'a>>>;
}

/// An analysis under way on one network. Its answer is a sequence of states, each of which gives one record.
///
/// Its methods are called in their order here, and under MPI on every rank.
pub trait Driver {
    /// Makes `state` that of the record numbered `step`, from 0. Returns `None` after the last.
    fn advance(&mut self, step: usize, state: &mut State, remarks: &mut Remarks) -> Result<Option<Solved>>;

    /// Whether a run can go on from the state that [`Self::advance`] has left when a solve was given up.
    fn can_resume(&self) -> bool {
        false
    }

    /// Whether the error that [`Self::advance`] has returned, on all ranks alike, is the end of what the model can do.
    fn is_at_dead_end(&self) -> bool {
        false
    }

    /// What it reads off its last record by itself.
    fn own_readings(&self) -> OwnReadings {
        OwnReadings::default()
    }

    /// What holds its last record, unless the record's outcome tells that.
    fn own_reactions(&self) -> Option<SupportReactions> {
        None
    }

    /// What a checkpoint must keep of it, beside the state.
    fn notes(&self) -> Value {
        Value::Null
    }

    /// If its records have ended since the edges are too long: where to cut those that it has, before it begins again.
    fn take_cuts(&mut self) -> Option<Vec<CutPoint>> {
        None
    }

    /// Adds to the `remarks` what it has to say beside its warnings.
    fn remark(&self, _remarks: &mut Remarks) -> Result<()> {
        Ok(())
    }

    /// What may be wrong with the records so far, whose polynomials have this `misfit`.
    fn warnings(&self, misfit: &Misfit) -> Result<Vec<String>>;

    /// Hands over what it has found beside its records, after the last. Only the root is asked.
    fn take_findings(&mut self) -> Findings {
        Findings::default()
    }
}

/// All that an analysis takes up its work with.
pub struct Beginning<'a, 'b> {
    pub equations: &'b Equations<'a>,
    /// One for each load case of its regime.
    pub actions: &'b [Actions],
    pub gauges: &'b Rc<Gauges<'a>>,
    /// It is at rest, unless a run is continued.
    pub state: &'b mut State,
    pub remarks: &'b mut Remarks,
    /// The number of the first record that it will be asked for, which is 0 unless a run is continued.
    pub step: usize,
    /// Another run's state to start from.
    pub origin: Option<&'b dyn StateSource>,
    pub sigmas: Sigmas,
    /// The [`Driver::notes`] of the checkpoint, if a run is continued.
    pub notes: &'b Value,
}

impl Beginning<'_, '_> {
    /// The notes of a run that is continued, or else these `fresh` ones.
    pub fn notes_or<T: DeserializeOwned>(&self, fresh: T) -> Result<T> {
        if self.step == 0 {
            return Ok(fresh);
        }
        T::deserialize(self.notes)
            .map_err(|e| Error::io(self.equations.context.setup.work, format!("the checkpoint is damaged: {e}")))
    }
}

/// The readings that only a driver knows.
#[derive(Clone, Default)]
pub struct OwnReadings {
    /// The columns of the named supports, unless the state tells them.
    pub forces: Option<Vec<Gauged>>,
    /// The angles whose rates are each probe's angular velocity, unless its rotation serves for that.
    pub turns: Option<Vec<Vec3>>,
    /// The travel and the force of a path.
    pub path: Vec<f64>,
    /// The mean deformation and the mean stress of a cell that is deformed.
    pub cell: Vec<f64>,
}

/// How the start of some work has ended.
pub enum Begun<Work> {
    Ready(Work),
    /// The answer would not be accurate. The edges must be cut like this, and the work begun again on those.
    NeedsCutting(Cutting),
}

/// How an analysis came to one of its states.
pub struct Solved {
    /// Outside of time steps, this is the number of a mode or a shape, from 1.
    pub time: f64,
    pub outcome: Outcome,
    pub iterations: usize,
}

impl Solved {
    /// The state at a `time`, which has taken the solves of its `outcome` and no others.
    pub fn at(time: f64, outcome: Outcome) -> Self {
        Self { time, iterations: outcome.iterations(), outcome }
    }

    /// The state of the record `step` where records are numbered and not timed. It has taken so many `iterations`.
    pub fn numbered(step: usize, outcome: Outcome, iterations: usize) -> Self {
        Self { time: (step + 1) as f64, outcome, iterations }
    }
}
