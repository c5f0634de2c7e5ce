//! What all parts of one analysis share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::beam::{Discretisation, RigidLimit};
use crate::comm::Communicator;
use crate::error::{Error, ErrorKind, Result};
use crate::model::Model;
use crate::network::Network;
use crate::solver::Design;
use crate::store::MappedArray;
use crate::store::memory::Budget;
use crate::stream::Partition;

/// What a simulation is busy with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Activity {
    /// Some part of the set-up, in a few words.
    Preparing(&'static str),
    /// This many iterations of the current solve are done.
    Iteration(usize),
    /// A search for modes has taken this many steps.
    Search(usize),
}

/// How the systems are solved, and what stays in memory.
#[derive(Debug, Clone, Default)]
pub struct Arrangement {
    pub preconditioner: Design,
    /// The bytes for what each iteration reads and could read from disk: a factor in levels, and then the operator.
    pub cache: u64,
    /// Of the operators of all stages.
    pub operator_bytes: u64,
    /// The fraction of the chunks of sections and loads that stay mapped.
    pub kept_edges: f64,
    /// Whether that goes for the state too.
    pub keeps_state: bool,
    /// The right-hand sides that an analysis may solve for side by side, and the bytes that its shapes may take in memory.
    pub solves_together: usize,
    pub shape_bytes: u64,
    /// The bytes that the dense matrices beside those shapes may take.
    pub dense_bytes: u64,
    /// What bounds the checks before the first step, and the bytes of it that are taken already.
    pub budget: Option<(Budget, u64)>,
}

/// All that a simulation is made from.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub network: &'a Network,
    pub model: &'a Model,
    pub arrangement: &'a Arrangement,
    /// The folder for state, checkpoints and scratch arrays.
    pub work: &'a Path,
    pub comm: &'a dyn Communicator,
    /// Told of progress, from any thread. Once it returns true the work ends as interrupted.
    pub watch: &'a (dyn Fn(Activity) -> bool + Sync),
}

/// The set-up, and this rank's part of the network.
#[derive(Clone)]
pub struct Context<'a> {
    pub setup: Setup<'a>,
    pub partition: Arc<Partition<'a>>,
    pub method: Discretisation,
    /// The fraction of the operator's chunks that stay mapped.
    pub kept_operator: f64,
    is_interruptible: bool,
}

impl<'a> Context<'a> {
    pub fn new(setup: Setup<'a>) -> Result<Self> {
        let method = Discretisation { degree: setup.model.degree, tau: setup.model.tau, rigid: None };
        Ok(Self {
            setup,
            partition: Arc::new(Partition::new(setup.network, setup.comm)?),
            method,
            kept_operator: 0.,
            is_interruptible: true,
        })
    }

    /// From now on, the sections stay mapped as far as the plan allows. The checks before that need the room.
    pub fn keep_sections(&self) {
        let Setup { network, arrangement, .. } = self.setup;
        for array in [&network.normal, &network.stiffness, &network.inertia] {
            self.keep(array, arrangement.kept_edges);
        }
    }

    /// Refuses `work` whose dense matrices take more `bytes` than the plan has left them.
    pub fn require_dense(&self, bytes: u64, work: &str) -> Result<()> {
        let Arrangement { dense_bytes, budget: Some((budget, _)), .. } = *self.setup.arrangement else { return Ok(()) };
        budget.require(budget.spare(0) + bytes.saturating_sub(dense_bytes), work)
    }

    /// The same with this `limit` on rigid stiffnesses.
    pub fn with_limit(&self, limit: Option<RigidLimit>) -> Self {
        Self { method: Discretisation { rigid: limit, ..self.method }, ..self.clone() }
    }

    /// The same beside a preconditioner that has taken so many bytes of the cache.
    pub fn beside_factor(&self, cached_bytes: u64) -> Self {
        let Arrangement { cache, operator_bytes, .. } = *self.setup.arrangement;
        let kept_operator = (cache.saturating_sub(cached_bytes) as f64 / operator_bytes.max(1) as f64).min(1.);
        Self { kept_operator, ..self.clone() }
    }

    /// The same for work that must end before the state is whole again.
    pub fn uninterrupted(&self) -> Self {
        Self { is_interruptible: false, ..self.clone() }
    }

    /// Reports `activity`, and says whether this rank is to stop.
    pub fn is_stopped_at(&self, activity: Activity) -> bool {
        (self.setup.watch)(activity) && self.is_interruptible
    }

    /// Reports `activity`, and fails on all ranks if any was asked to stop.
    pub fn report(&self, activity: Activity) -> Result<()> {
        match self.setup.comm.any(self.is_stopped_at(activity)) {
            true => Err(Error::new(ErrorKind::Interrupted, "interrupted")),
            false => Ok(()),
        }
    }

    /// Whether some node has a mass of its own, on any rank.
    pub fn has_masses(&self) -> bool {
        !self.setup.model.fittings.masses.is_empty()
    }

    /// The folder of what is made anew by every run.
    pub fn scratch(&self) -> PathBuf {
        self.setup.work.join("scratch")
    }

    /// Lets this fraction of the rank's chunks of `array` stay mapped.
    pub fn keep(&self, array: &MappedArray<f64>, fraction: f64) {
        let chunks = &self.partition.chunks;
        array.keep_mapped(chunks.start..chunks.start + (fraction * chunks.len() as f64) as usize);
    }
}
