//! What an analysis provides.

use std::rc::Rc;

use super::findings::{Findings, TableForecast};
use super::resolution::Misfit;
use super::workload::{DenseBytes, Workload};
use crate::error::Result;
use crate::model::{Model, Remarks};
use crate::network::{Cutting, NetworkHeader};
use crate::system::{Actions, Context, Equations, Gauges, Outcome, Regime, Sigmas, State, StateSource};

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
