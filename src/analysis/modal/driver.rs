//! Searching for the modes, and then showing them one by one.

use super::findings::{Vibration, of_modes};
use super::judge::Convergence;
use super::refiner::Refiner;
use super::saved::{SavedSearch, discard_search};
use super::search::{Search, SearchEnd};
use super::show::Showing;
use super::wanted::{FLOATING_BLOCK, SMALLEST_BLOCK, WantedModes};
use crate::analysis::basis::{capacity, most_dense_bytes};
use crate::analysis::driver::{Analysis, Beginning, Begun, Driver, Solved};
use crate::analysis::findings::Findings;
use crate::analysis::resolution::{self, Misfit};
use crate::analysis::shift::first_sigma;
use crate::analysis::workload::{DenseBytes, Workload};
use crate::error::{Error, Result};
use crate::model::{Model, Remarks, counted};
use crate::network::Cutting;
use crate::system::{Context, Equations, Loading, PRECISE_SHAPES, Regime, Setup, Sigmas, SolveGroup, State};

/// The solves that a search typically takes for each mode.
const SOLVES_A_MODE: f64 = 5.;
/// The solves that it typically takes beside those for each mode.
const MORE_SOLVES: f64 = 30.;
/// Beside its basis, a step holds three blocks: the last, its responses, and their momenta.
const WORKING_BLOCKS: usize = 3;

/// What a search for modes is asked.
#[derive(Debug, Clone, Copy)]
pub struct ModalSettings {
    pub wanted: WantedModes,
    /// The count is only the default, so a model with fewer modes gives those that it has.
    pub accepts_fewer: bool,
    /// The degree of the edges, if they are to be cut as the modes need.
    pub refined_degree: Option<usize>,
    /// A hash of the pipeline, by which the search knows its checkpoint.
    pub identity: u64,
    pub checkpoint_every: Option<usize>,
}

/// The analysis of natural frequencies. Each record is one mode, with unit modal mass.
pub struct Modal {
    settings: ModalSettings,
    /// `None` if the edges stay as they are.
    refiner: Option<Refiner>,
}

impl Modal {
    pub fn new(settings: ModalSettings) -> Self {
        Self { settings, refiner: settings.refined_degree.map(Refiner::new) }
    }

    /// Searches for the modes, again if need be, until they are found or the edges must be cut.
    fn find<'a>(&mut self, beginning: &mut Beginning<'a, '_>) -> Result<Begun<Showing<'a>>> {
        let equations = beginning.equations;
        let context = &equations.context;
        loop {
            let ModalSettings { wanted, identity, checkpoint_every, .. } = self.settings;
            let resolved = match &self.refiner {
                Some(refiner) => resolution::resolved_frequency(context, refiner.refinement.radians)?,
                None => f64::INFINITY,
            };
            let saved = SavedSearch::new(context, identity, checkpoint_every);
            let mut group = SolveGroup::as_planned(context)?;
            let mut search = Search { equations, wanted, resolved, saved: Some(saved), wave: None, group: &mut group };
            let end = search.run(beginning.sigmas.first, beginning.remarks)?;

            let (refiner, cuts_again) = match (end, &mut self.refiner) {
                (SearchEnd::Found(found), refiner) => {
                    let mut showing = Showing::new(equations, found, group)?;
                    if let Some(refiner) = refiner
                        && !resolution::is_exact_at_rest(context)
                        && refiner.saw_hybrid_share(showing.largest_hybrid_share(beginning.state)?)
                    {
                        return Ok(Begun::NeedsCutting(refiner.cutting()));
                    }
                    self.stop_refining(beginning.remarks);
                    return Ok(Begun::Ready(showing));
                }
                (SearchEnd::Unresolved(highest), Some(refiner)) => {
                    let cuts_again = refiner.saw_unresolved(highest);
                    (refiner, cuts_again)
                }
                // Cutting edges that have no mass adds no mode.
                (SearchEnd::TooFew(_), Some(refiner)) if resolved.is_finite() => {
                    let cuts_again = refiner.saw_too_few();
                    (refiner, cuts_again)
                }
                (SearchEnd::TooFew(found), _) => {
                    self.make_do_with(found, beginning.remarks)?;
                    continue;
                }
                (SearchEnd::Unresolved(_), None) => return Err(Error::failed("no modes have been found")),
            };
            if cuts_again {
                return Ok(Begun::NeedsCutting(refiner.cutting()));
            }
            self.stop_refining(beginning.remarks);
        }
    }

    /// From now on, the edges are taken as they are. If the refiner has given up, that is the first warning.
    fn stop_refining(&mut self, remarks: &mut Remarks) {
        if let Some(warning) = self.refiner.take().and_then(|refiner| refiner.warning()) {
            remarks.warnings.insert(0, warning);
        }
    }

    /// Asks only for the modes that were `found`, or refuses a model that has so few.
    fn make_do_with(&mut self, found: usize, remarks: &mut Remarks) -> Result<()> {
        if found == 0 {
            let cause = "the model has no modes, since the supports hold all that has mass";
            return Err(Error::input(cause).at_key("analysis"));
        }
        let has_only = format!("the model has only {}", counted(found, "mode"));
        if !self.settings.accepts_fewer {
            let cause = format!("{has_only}; ask for no more, or subdivide edges that have mass");
            return Err(Error::input(cause).at_key("modes.count"));
        }
        remarks.notes.push(has_only);
        self.settings.wanted.count = found;
        Ok(())
    }
}

/// Tells the user of modes that are mixed, and of modes that are not listed.
fn remark_on(convergence: &Convergence, remarks: &mut Remarks) {
    if let Some(mode) = convergence.first_mixed {
        remarks.warnings.push(format!(
            "from mode {} on, the modes lie in a cluster of frequencies that are too close to tell apart. Each \
             frequency is within 0.1%, but a shape may be any mixture of the cluster's, and so may its effective mass",
            mode + 1
        ));
    }
    let skipped = convergence.numbers.start;
    if skipped > 0 {
        let bound = if convergence.may_skip_more { "at least " } else { "" };
        let modes = counted(skipped, "more mode");
        remarks.notes.push(format!("the model has {bound}{modes} below those that are listed"));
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

    fn sigmas(&self, equations: &Equations) -> Result<Sigmas> {
        Ok(Sigmas { first: first_sigma(equations)?, fastest: 0. })
    }

    fn begin<'a>(&mut self, mut beginning: Beginning<'a, '_>) -> Result<Begun<Box<dyn Driver + 'a>>> {
        let showing = match self.find(&mut beginning)? {
            Begun::Ready(showing) => showing,
            Begun::NeedsCutting(cutting) => return Ok(Begun::NeedsCutting(cutting)),
        };
        remark_on(&showing.found.convergence, beginning.remarks);
        Ok(Begun::Ready(Box::new(ModalDriver {
            setup: beginning.equations.context.setup,
            showing: Some(showing),
            modes: Vec::new(),
            hybrid_shares: Vec::new(),
            first_spoilt: None,
        })))
    }
}

struct ModalDriver<'a> {
    setup: Setup<'a>,
    /// It goes after the last mode.
    showing: Option<Showing<'a>>,
    /// How each mode so far swings.
    modes: Vec<Vibration>,
    /// The share of each mode's energy that is hybrid.
    hybrid_shares: Vec<f64>,
    /// The number, from 1, of the first mode that rounding has spoilt.
    first_spoilt: Option<usize>,
}

impl Driver for ModalDriver<'_> {
    fn advance(&mut self, step: usize, state: &mut State, _: &mut Remarks) -> Result<Option<Solved>> {
        let Some(showing) = &mut self.showing else { return Ok(None) };
        if step >= showing.found.shapes.len() {
            self.showing = None;
            self.setup.comm.on_root(|| discard_search(self.setup.work))?;
            return Ok(None);
        }
        let shown = showing.show(step, state)?;
        self.modes.push(shown.vibration);
        self.hybrid_shares.push(shown.hybrid_share);
        if shown.is_spoilt {
            self.first_spoilt.get_or_insert(step + 1);
        }
        Ok(Some(shown.solved))
    }

    fn warnings(&self, _: &Misfit) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        warnings.extend(resolution::modal_warning(&self.hybrid_shares));
        if let Some(mode) = self.first_spoilt {
            warnings.push(format!(
                "from mode {mode} on, rounding may change a frequency by more than 0.1%; lower the largest stiffness"
            ));
        }
        Ok(warnings)
    }

    fn take_findings(&mut self) -> Findings {
        of_modes(std::mem::take(&mut self.modes), self.setup.model.fittings.is_damped())
    }
}
