//! Searching for the modes, and then showing them one by one.

use super::findings::{Vibration, of_modes};
use super::refiner::Refiner;
use super::saved::{SavedSearch, discard_search};
use super::search::{FLOATING_BLOCK, SMALLEST_BLOCK, Search, SearchEnd, Wanted};
use super::show::Showing;
use super::sizes::{capacity, most_dense_bytes};
use crate::analysis::driver::{Analysis, Beginning, DenseBytes, Solved, Workload};
use crate::analysis::findings::Findings;
use crate::analysis::resolution::{self, Misfit};
use crate::analysis::shift::first_sigma;
use crate::error::{Error, Result};
use crate::model::{Attachments, Model, counted};
use crate::network::Cutting;
use crate::system::{Computation, Context, Loading, PRECISE_SHAPES, Regime, Sigmas, SolveGroup};

/// The solves that a search typically takes for each mode, and beside those.
const SOLVES_A_MODE: f64 = 5.;
const MORE_SOLVES: f64 = 30.;
/// Beside its basis, a step holds three blocks: the last, its responses, and their momenta.
const WORKING_BLOCKS: usize = 3;

/// What a search for modes is asked.
#[derive(Debug, Clone, Copy)]
pub struct ModalSettings {
    pub wanted: Wanted,
    /// The count is only the default, so a model with fewer modes gives those that it has.
    pub accepts_fewer: bool,
    /// If edges are cut as the modes need: their degree.
    pub refined_degree: Option<usize>,
    /// A hash of the pipeline, by which the search knows its checkpoint.
    pub identity: u64,
    pub checkpoint_every: Option<usize>,
}

/// Each record is one mode, with unit modal mass.
pub struct Modal {
    settings: ModalSettings,
    /// `None` if the edges stay as they are.
    refiner: Option<Refiner>,
    sigma: f64,
    showing: Option<Showing>,
    /// How each mode so far swings.
    modes: Vec<Vibration>,
    /// Of each mode so far.
    hybrid_shares: Vec<f64>,
    /// The number, from 1, of the first mode that rounding has spoilt.
    first_spoilt: Option<usize>,
}

impl Modal {
    pub fn new(settings: ModalSettings) -> Self {
        let refiner = settings.refined_degree.map(Refiner::new);
        Self {
            settings,
            refiner,
            sigma: 0.,
            showing: None,
            modes: Vec::new(),
            hybrid_shares: Vec::new(),
            first_spoilt: None,
        }
    }

    /// Searches for the modes, and returns whether the edges must be cut first.
    fn search(&mut self, computation: &mut Computation) -> Result<bool> {
        let ModalSettings { wanted, identity, checkpoint_every, .. } = self.settings;
        let context = &computation.context;
        let resolved = match &self.refiner {
            Some(refiner) => resolution::resolved_frequency(context, refiner.refinement.radians)?,
            None => f64::INFINITY,
        };
        let saved = SavedSearch::new(context, identity, checkpoint_every);
        let mut group = SolveGroup::new(context)?;
        let end = Search { wanted, resolved, saved, group: &mut group }.run(computation, self.sigma)?;
        match (end, &mut self.refiner) {
            (SearchEnd::Found(found), refiner) => {
                let showing = self.showing.insert(Showing::new(computation, found, group)?);
                let Some(refiner) = refiner.as_mut().filter(|_| !resolution::is_exact_at_rest(&computation.context))
                else {
                    return Ok(false);
                };
                let mut shares = (0..wanted.count).map(|mode| Ok(showing.show(computation, mode)?.hybrid_share));
                Ok(refiner.saw_hybrid_share(
                    shares.try_fold(0., |largest: f64, share: Result<f64>| share.map(|share| largest.max(share)))?,
                ))
            }
            (SearchEnd::Unresolved(highest), Some(refiner)) => Ok(refiner.saw_unresolved(highest)),
            // Cutting edges that have no mass adds no mode.
            (SearchEnd::TooFew(_), Some(refiner)) if resolved.is_finite() => Ok(refiner.saw_too_few()),
            (SearchEnd::TooFew(found @ 1..), _) if self.settings.accepts_fewer => {
                computation.remarks.notes.push(format!("the model has only {}", counted(found, "mode")));
                self.settings.wanted.count = found;
                self.search(computation)
            }
            (SearchEnd::TooFew(0), _) => {
                Err(Error::input("the model has no modes, since the supports hold all that has mass")
                    .at_key("analysis"))
            }
            (SearchEnd::TooFew(found), _) => {
                let modes = counted(found, "mode");
                let cause = format!("the model has only {modes}; ask for no more, or subdivide edges that have mass");
                Err(Error::input(cause).at_key("modes.count"))
            }
            (SearchEnd::Unresolved(_), None) => Err(Error::failed("no modes have been found")),
        }
    }
}

impl Analysis for Modal {
    fn regime(&self) -> Regime {
        Regime { loading: Loading::Absent, has_inertia: true }
    }

    fn steps(&self) -> usize {
        self.settings.wanted.count
    }

    fn workload(&self) -> Workload {
        let count = self.settings.wanted.count;
        let block = self.settings.wanted.block();
        Workload {
            real_solves: SOLVES_A_MODE * count as f64 + MORE_SOLVES,
            iterations: 6.,
            solves_together: SMALLEST_BLOCK,
            own_vectors: 3,
            shapes: capacity(count, block) + WORKING_BLOCKS * block + PRECISE_SHAPES,
            ..Workload::ONE_SOLVE
        }
    }

    fn dense_bytes(&self, _: &Model, threads: usize) -> DenseBytes {
        let wanted = self.settings.wanted;
        DenseBytes {
            likely: most_dense_bytes(wanted.count + 1, wanted.block().max(FLOATING_BLOCK), threads),
            // A frequency that repeats makes the block as large as the count.
            most: most_dense_bytes(wanted.most_needed() + 1, wanted.count.max(FLOATING_BLOCK), threads),
        }
    }

    fn may_cut_edges(&self, _: &Model, _: bool) -> bool {
        self.refiner.is_some()
    }

    fn most_added_edges(&self, context: &Context) -> Result<f64> {
        let Some(refiner) = &self.refiner else { return Ok(0.) };
        let waves = Some(refiner.finest(context, self.settings.wanted)?);
        resolution::added_edges(context, &Cutting { waves, ..Cutting::default() })
    }

    fn sigmas(&self, context: &Context, attachments: &Attachments, is_floating: bool) -> Result<Sigmas> {
        Ok(Sigmas { first: first_sigma(&context.partition, attachments, is_floating)?, fastest: 0. })
    }

    fn begin(&mut self, _: &mut Computation, beginning: Beginning) -> Result<()> {
        self.sigma = beginning.sigmas.first;
        Ok(())
    }

    fn finer_edges(&mut self, computation: &mut Computation) -> Result<Option<Cutting>> {
        if self.search(computation)? {
            self.showing = None;
            return Ok(self
                .refiner
                .as_ref()
                .map(|refiner| Cutting { waves: Some(refiner.refinement), ..Cutting::default() }));
        }
        computation.remarks.warnings.splice(..0, self.refiner.take().and_then(|refiner| refiner.warning()));
        if self.showing.is_none() {
            // The refiner has given up, so the edges are taken as they are.
            self.search(computation)?;
        }
        let first_mixed = self.showing.as_ref().and_then(|showing| showing.found.first_mixed);
        computation.remarks.warnings.extend(first_mixed.map(|mode| {
            format!(
                "from mode {} on, the modes lie in a cluster of frequencies that are too close to tell apart. Each \
                 frequency is within 0.1%, but a shape may be any mixture of the cluster's, and so may its effective mass",
                mode + 1
            )
        }));
        if let Some(Showing { found, .. }) = &self.showing
            && found.skipped > 0
        {
            let bound = if found.may_skip_more { "at least " } else { "" };
            let modes = counted(found.skipped, "more mode");
            computation.remarks.notes.push(format!("the model has {bound}{modes} below those that are listed"));
        }
        Ok(None)
    }

    fn advance(&mut self, computation: &mut Computation, step: usize) -> Result<Option<Solved>> {
        if step >= self.steps() {
            self.showing = None;
            let Context { setup, .. } = computation.context;
            return setup.comm.on_root(|| discard_search(setup.work)).map(|()| None);
        }
        let showing = self.showing.as_mut().ok_or_else(|| Error::failed("a mode was asked for before the search"))?;
        let shown = showing.show(computation, step)?;
        self.modes.push(shown.vibration);
        self.hybrid_shares.push(shown.hybrid_share);
        if shown.is_spoilt {
            self.first_spoilt.get_or_insert(step + 1);
        }
        Ok(Some(shown.solved))
    }

    fn warnings(&self, _: &Context, _: &Misfit) -> Result<Vec<String>> {
        let spoilt = self.first_spoilt.map(|mode| {
            format!(
                "from mode {mode} on, rounding may change a frequency by more than 0.1%; lower the largest stiffness"
            )
        });
        Ok(resolution::modal_warning(&self.hybrid_shares).into_iter().chain(spoilt).collect())
    }

    fn take_findings(&mut self, model: &Model, _: &[&str]) -> Findings {
        of_modes(std::mem::take(&mut self.modes), model.fittings.is_damped())
    }
}
