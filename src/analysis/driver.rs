//! What an analysis provides.

use super::findings::{Findings, TableForecast};
use super::resolution::Misfit;
use crate::error::Result;
use crate::model::{Attachments, Model};
use crate::network::Cutting;
use crate::system::{Computation, Context, Outcome, Regime, Sigmas, StateSource};

/// A question about a model, and the way to its answer: a sequence of states, each of which gives one record.
///
/// The methods up to `most_added_edges` describe it before any work is done. The others are called in their order here, and under
/// MPI on every rank.
pub trait Analysis: Send + Sync {
    fn regime(&self) -> Regime;

    /// Its time steps, or else its records. Those may turn out fewer once it has begun.
    fn steps(&self) -> usize;

    fn workload(&self) -> Workload;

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

    /// The most edges that those cuts add to a network which is all this rank's.
    fn most_added_edges(&self, _context: &Context) -> Result<f64> {
        Ok(0.)
    }

    /// The σ of its steps. `is_floating` says that the supports leave some motion free.
    fn sigmas(&self, context: &Context, attachments: &Attachments, is_floating: bool) -> Result<Sigmas>;

    /// With [`Self::finer_edges`], sets up all that its first record needs. Both are called again if the edges are cut.
    fn begin(&mut self, computation: &mut Computation, beginning: Beginning) -> Result<()>;

    /// How the edges must be cut before its answer is accurate, if they must.
    fn finer_edges(&mut self, _computation: &mut Computation) -> Result<Option<Cutting>> {
        Ok(None)
    }

    /// Puts the record numbered `step`, from 0, into the computation's state. Returns `None` after the last.
    fn advance(&mut self, computation: &mut Computation, step: usize) -> Result<Option<Solved>>;

    /// What may be wrong with the records so far, whose polynomials have this `misfit`.
    fn warnings(&self, context: &Context, misfit: &Misfit) -> Result<Vec<String>>;

    /// Hands over what it has found beside its records, after the last. Only the root is asked.
    fn take_findings(&mut self, _model: &Model, _probe_names: &[&str]) -> Findings {
        Findings::default()
    }
}

/// Memory that is known only once the work is under way.
#[derive(Debug, Clone, Copy, Default)]
pub struct DenseBytes {
    pub likely: u64,
    pub most: u64,
}

/// Where an analysis takes up its work.
#[derive(Clone, Copy)]
pub struct Beginning<'a> {
    /// The number of the first record that it will be asked for, which is 0 unless a run is continued.
    pub step: usize,
    /// Another run's state to start from.
    pub origin: Option<&'a dyn StateSource>,
    pub sigmas: Sigmas,
}

/// How an analysis came to one of its states.
pub struct Solved {
    /// Outside of time steps, the number of a mode or a shape from 1.
    pub time: f64,
    pub outcome: Outcome,
    pub iterations: usize,
}

impl Solved {
    pub fn at(time: f64, outcome: Outcome) -> Self {
        Self { time, iterations: outcome.iterations(), outcome }
    }
}

/// What an analysis asks of the solver and of memory, as far as is known before it starts.
#[derive(Debug, Clone, Copy)]
pub struct Workload {
    /// The preconditioners that it builds.
    pub setups: usize,
    pub real_solves: f64,
    pub complex_solves: f64,
    /// Those that a real solve with a factor in levels is likely to take, on sheets and lattices.
    pub iterations: f64,
    /// For each stage of a step, 1 if it is real and 2 if it is complex.
    pub stage_parts: &'static [usize],
    /// Its steps are so short that inertia keeps every error local.
    pub has_short_steps: bool,
    /// It finds the reactions even of supports that do not move.
    pub finds_reactions: bool,
    /// The most right-hand sides that it solves for side by side, and the nodal vectors that it holds beside theirs.
    pub solves_together: usize,
    pub own_vectors: usize,
    /// The shapes that it is likely to hold at most, and whether those have all nodal values.
    pub shapes: usize,
    pub has_nodal_shapes: bool,
}

impl Workload {
    /// One real system without inertia, solved once.
    pub const ONE_SOLVE: Self = Self {
        setups: 1,
        real_solves: 1.,
        complex_solves: 0.,
        iterations: 30.,
        stage_parts: &[1],
        has_short_steps: false,
        finds_reactions: false,
        solves_together: 1,
        own_vectors: 0,
        shapes: 0,
        has_nodal_shapes: false,
    };
}
