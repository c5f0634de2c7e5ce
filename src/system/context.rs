//! What all parts of one analysis share.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::journal::Journal;
use crate::beam::{Discretisation, RigidLimit};
use crate::comm::Communicator;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::network::Network;
use crate::solver::Design;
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
    /// So many wave vectors are done, of so many.
    Wave(usize, usize),
}

/// How the systems are solved, and what stays in memory.
#[derive(Debug, Clone, Default)]
pub struct Arrangement {
    pub preconditioner: Design,
    /// The iterations of a solve beyond which the run is to go on with a stronger preconditioner, if there is one.
    pub patience: Option<usize>,
    /// The copies of each node in the matrix that the preconditioner is planned for.
    pub copies: usize,
    /// The bytes for what each iteration reads and could read from disk: a factor in levels, and then the operator.
    pub cache: u64,
    /// The size of all operators that exist at once.
    pub operator_bytes: u64,
    /// The fraction of the chunks of sections and loads that stay mapped.
    pub kept_edges: f64,
    /// Whether that fraction of the state's chunks stays mapped too.
    pub keeps_state: bool,
    /// The right-hand sides that an analysis may solve for side by side.
    pub solves_together: usize,
    /// The bytes that its shapes may take in memory.
    pub shape_bytes: u64,
    /// The bytes that the dense matrices beside those shapes may take.
    pub dense_bytes: u64,
    /// What bounds the checks before the first step, and the bytes of it that are taken already.
    pub budget: Option<(Budget, u64)>,
}

impl Arrangement {
    /// The fraction of the operators' chunks that stay mapped beside a factor which has taken so many bytes of the cache.
    pub fn kept_operator(&self, cached_factor_bytes: u64) -> f64 {
        let room = self.cache.saturating_sub(cached_factor_bytes);
        (room as f64 / self.operator_bytes.max(1) as f64).min(1.)
    }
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
    pub journal: Arc<Journal>,
    /// The paths in the scratch folder that have been handed out.
    claimed: Arc<Mutex<Vec<Weak<Path>>>>,
    is_interruptible: bool,
    /// What is reported in place of each part of a set-up.
    heading: Option<Activity>,
}

impl<'a> Context<'a> {
    pub fn new(setup: Setup<'a>) -> Result<Self> {
        Ok(Self {
            setup,
            partition: Arc::new(Partition::new(setup.network, setup.comm)?),
            method: Discretisation { degree: setup.model.degree, tau: setup.model.tau, rigid: None },
            journal: Arc::default(),
            claimed: Arc::default(),
            is_interruptible: true,
            heading: None,
        })
    }

    /// From now on, the sections stay mapped as far as the plan allows. The checks before that need the room.
    pub fn keep_sections(&self) {
        let Setup { network, arrangement, .. } = self.setup;
        for array in [&network.normal, &network.stiffness, &network.inertia] {
            array.keep_mapped(self.first_chunks(arrangement.kept_edges));
        }
    }

    /// The first of the rank's chunks, which are this `fraction` of them all.
    pub fn first_chunks(&self, fraction: f64) -> Range<usize> {
        let chunks = &self.partition.chunks;
        chunks.start..chunks.start + (fraction * chunks.len() as f64) as usize
    }

    /// Refuses `work` whose dense matrices take more `bytes` than the plan has left them.
    pub fn require_dense(&self, bytes: u64, work: &str) -> Result<()> {
        let arrangement = self.setup.arrangement;
        let Some((budget, _)) = arrangement.budget else { return Ok(()) };
        let excess = bytes.saturating_sub(arrangement.dense_bytes);
        budget.require(budget.spare(0) + excess, work)
    }

    /// A copy with this `limit` on rigid stiffnesses.
    pub fn with_limit(&self, limit: Option<RigidLimit>) -> Self {
        Self { method: Discretisation { rigid: limit, ..self.method }, ..self.clone() }
    }

    /// A copy for work that must not be interrupted, since the state is not whole until it has ended.
    pub fn uninterrupted(&self) -> Self {
        Self { is_interruptible: false, ..self.clone() }
    }

    /// A copy for work with so many set-ups that it reports this `heading` in place of their parts.
    pub fn under_heading(&self, heading: Activity) -> Self {
        Self { heading: Some(heading), ..self.clone() }
    }

    /// Reports `activity`, and says whether this rank is to stop.
    pub fn is_stopped_at(&self, mut activity: Activity) -> bool {
        if let (Activity::Preparing(_), Some(heading)) = (activity, self.heading) {
            activity = heading;
        }
        (self.setup.watch)(activity) && self.is_interruptible
    }

    /// Reports `activity`, and fails on all ranks if any was asked to stop.
    pub fn report(&self, activity: Activity) -> Result<()> {
        if self.setup.comm.any(self.is_stopped_at(activity)) {
            return Err(Error::interrupted());
        }
        Ok(())
    }

    /// Whether some node has a mass of its own, on any rank.
    pub fn has_masses(&self) -> bool {
        !self.setup.model.fittings.masses.is_empty()
    }

    /// The folder of what is made anew by every run.
    pub fn scratch(&self) -> PathBuf {
        self.setup.work.join("scratch")
    }

    /// A path in the scratch folder that begins with `name`, and that nothing else gets while it is held. All ranks get the
    /// same if they claim and drop their paths in the same order.
    pub fn claim_scratch(&self, name: &str) -> Arc<Path> {
        let mut claimed = self.claimed.lock().unwrap_or_else(PoisonError::into_inner);
        claimed.retain(|path| path.strong_count() > 0);
        let held: Vec<Arc<Path>> = claimed.iter().filter_map(Weak::upgrade).collect();
        let mut number = 0;
        loop {
            let path: Arc<Path> = self.scratch().join(format!("{name}-{number}")).into();
            if !held.contains(&path) {
                claimed.push(Arc::downgrade(&path));
                return path;
            }
            number += 1;
        }
    }
}
