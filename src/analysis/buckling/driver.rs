//! Solving for the loads, searching for their factors, and then showing the shapes one by one.

use super::findings::{Buckled, of_buckling};
use super::location::Location;
use super::search::{BucklingShapes, FactorSearch, MOST_STRAIN, USUAL_BLOCK, basis_capacity};
use crate::analysis::basis::most_dense_bytes;
use crate::analysis::driver::{Analysis, Beginning, Begun, Driver, Solved};
use crate::analysis::findings::Findings;
use crate::analysis::linearity::{MOST_ROTATION, whereabouts};
use crate::analysis::loaded::LoadedState;
use crate::analysis::resolution::{self, Misfit};
use crate::analysis::stressed::{
    Coarsest, CutRounds, StrainLevels, StressPurpose, cuts_for_forces, likely_cuts_for_forces,
};
use crate::analysis::workload::{DenseBytes, Workload};
use crate::beam::Derivative;
use crate::digits::rounded;
use crate::error::{Error, Result};
use crate::formula::Formula;
use crate::model::{Formulas, Model, Remarks, counted, select};
use crate::network::{Cutting, NetworkHeader};
use crate::system::{
    Actions, Context, EdgeForces, EdgePeak, Equations, LinearSystem, Loading, Outcome, Regime, State, Weights,
    greatest_motion, measure_swing,
};

/// The most factors that a run may ask for.
pub const MOST_FACTORS: usize = 200;
/// The solves that a search typically takes for each factor, and beside those.
const SOLVES_A_FACTOR: f64 = 10.;
const MORE_SOLVES: f64 = 40.;
/// Beside its basis, a step holds three blocks: the last, its forces, and its images.
const WORKING_BLOCKS: usize = 3;

/// Edges are cut for a factor this much above the greatest found, since that may rise as they get shorter.
const HEADROOM: f64 = 1.1;
const MOST_ROUNDS: usize = 12;

/// Strains below so many times the solver's tolerance, beside the motion that causes them, are only the solver's error.
const NOISE: f64 = 100.;
/// A shape is scaled by its rotation if no node moves by more than this share of what that rotation could cause.
const NO_DISPLACEMENT: f64 = 1e-5;

/// The analysis of linear buckling. Each record is one shape.
pub struct Buckling {
    count: usize,
    /// The user lets edges be cut.
    refines: bool,
    rounds: CutRounds,
    /// The number of factors, once that is known.
    found: Option<usize>,
}

/// What the loads do at a factor of 1.
struct UnitLoads {
    forces: EdgeForces,
    iterations: usize,
    greatest_rotation: f64,
    greatest_strain: f64,
    /// They strain some edge by more than the solver's error.
    cause_forces: bool,
}

impl Buckling {
    /// For so many factors. It may cut edges if it `refines`.
    pub fn new(count: usize, refines: bool) -> Self {
        Self { count, refines, rounds: CutRounds::default(), found: None }
    }

    /// Solves for the `actions` with the `system` of the stiffness. Returns `None` if the edges must be cut for them.
    fn solve_loads(
        &mut self,
        equations: &Equations,
        actions: &Actions,
        system: &LinearSystem,
        remarks: &mut Remarks,
    ) -> Result<Option<UnitLoads>> {
        let context = &equations.context;
        let loaded = LoadedState::find(equations, actions, system, remarks)?;
        if self.refines && self.rounds.count() == 0 && loaded.cut_for_loads(equations, actions, &mut self.rounds)? {
            return Ok(None);
        }
        let forces = EdgeForces::of_state(equations, actions, &loaded.state)?;
        let [displacement, rotation] = greatest_motion(&context.partition, loaded.state.nodal_values());
        let motion = rotation.max(displacement / select::size(context.setup.network));
        let strain = StrainLevels::of(&equations.without_preload(), &forces)?.greatest;
        let cause_forces = strain > NOISE * context.setup.model.solver.tolerance.min(1e-8) * motion;
        Ok(Some(UnitLoads {
            forces,
            iterations: loaded.outcome.iterations(),
            greatest_rotation: rotation,
            greatest_strain: strain,
            cause_forces,
        }))
    }

    /// Adds a round of cuts if the edges need one for this `factor` on the `forces`, and may get it. Returns whether it has.
    fn cut_for(&mut self, equations: &Equations, forces: &EdgeForces, factor: f64, is_complete: bool) -> Result<bool> {
        if !self.refines || self.rounds.count() >= MOST_ROUNDS {
            return Ok(false);
        }
        let purpose = if is_complete { StressPurpose::Buckling } else { StressPurpose::MoreFactors };
        // The headroom is only for edges that must be cut anyway, lest each round find new ones just over the line.
        if cuts_for_forces(equations, forces, factor, purpose)?.is_empty() {
            return Ok(false);
        }
        self.rounds.push(cuts_for_forces(equations, forces, HEADROOM * factor, purpose)?);
        Ok(true)
    }

    fn needs_cutting<T>(&self) -> Begun<T> {
        Begun::NeedsCutting(self.rounds.before(Cutting::default()))
    }

    /// Tells the user what limits the factors that were `found` for some `loads`.
    fn remark_on(
        &self,
        equations: &Equations,
        loads: &UnitLoads,
        found: &BucklingShapes,
        remarks: &mut Remarks,
    ) -> Result<()> {
        let [first, ..] = found.factors[..] else { return Ok(()) };
        let last = found.factors[found.factors.len() - 1];
        if found.factors.len() < self.count {
            let factors = counted(found.factors.len(), "buckling factor");
            remarks.notes.push(format!(
                "the model has only {factors} below the load that would strain an edge far beyond linear theory"
            ));
        }
        if found.are_mixed {
            let words =
                "the factors lie in a cluster. Each is within 0.1%, but a shape may be any mixture of the cluster's";
            remarks.notes.push(words.to_owned());
        }
        let rotation = first * loads.greatest_rotation;
        if rotation > MOST_ROTATION {
            remarks.warnings.push(format!(
                "the loads turn the network by up to {} rad before it buckles, but the factors are those of its shape at rest; it \
                 may bend over or snap at another load",
                rounded(rotation, 3)
            ));
        }
        let strain = first * loads.greatest_strain;
        if strain > MOST_STRAIN {
            remarks.warnings.push(format!(
                "the loads strain a short edge by {} before the network buckles, but the factors are those of a network that stays elastic",
                rounded(strain, 3)
            ));
        }
        let Coarsest { edge, pieces, .. } = Coarsest::find(equations, &loads.forces, last, StressPurpose::Buckling)?;
        let may_be_cut = self.refines && self.rounds.count() < MOST_ROUNDS;
        if pieces > 1 && !may_be_cut {
            let place = whereabouts(equations.context.setup.network, EdgePeak { edge, ..EdgePeak::default() }, false)?;
            let cure = if self.refines { "raise method.degree" } else { "set method.refine = true" };
            remarks.warnings.push(format!(
                "{place} is too long for its forces at the factor {}, so the factors may be off by more than 0.1%; {cure}",
                rounded(last, 4)
            ));
        }
        Ok(())
    }
}

impl Analysis for Buckling {
    fn regime(&self) -> Regime {
        Regime { loading: Loading::Scaled, has_inertia: false }
    }

    fn steps(&self) -> usize {
        self.found.unwrap_or(self.count)
    }

    fn workload(&self) -> Workload {
        let block = self.count.min(USUAL_BLOCK);
        Workload {
            real_solves: SOLVES_A_FACTOR * self.count as f64 + MORE_SOLVES,
            iterations: 8.,
            finds_reactions: true,
            solves_together: block,
            own_vectors: 3,
            shapes: basis_capacity(self.count, block) + WORKING_BLOCKS * block,
            has_nodal_shapes: true,
            ..Workload::ONE_SOLVE
        }
    }

    fn check(&self, model: &Model, _: &NetworkHeader) -> Result<()> {
        let acts = |values: &Formulas, is_preload: bool| !is_preload && !values.iter().all(Formula::is_zero);
        let has_load = model.loads.iter().any(|load| acts(&load.values, load.is_preload));
        if has_load || model.supports.iter().any(|support| acts(&support.values, support.is_preload)) {
            return Ok(());
        }
        let cause = "buckling finds a factor on the loads, but there is no load to scale; give a [[load]], or a support with a value, \
                     that has no `preload = true`";
        Err(Error::input(cause).at_key("analysis"))
    }

    fn dense_bytes(&self, _: &Model, threads: usize) -> DenseBytes {
        // The basis is as large as one for so many modes.
        let with_block = |block: usize| most_dense_bytes(basis_capacity(self.count, block).div_ceil(2), block, threads);
        DenseBytes { likely: with_block(USUAL_BLOCK), most: with_block(self.count.max(USUAL_BLOCK)) }
    }

    fn may_cut_edges(&self, _: &Model, _: bool) -> bool {
        self.refines
    }

    fn most_added_edges(&self, context: &Context) -> Result<f64> {
        let edges = context.setup.network.sizes().edges;
        Ok(if self.refines { likely_cuts_for_forces(edges, self.count) } else { 0. })
    }

    fn begin<'a>(&mut self, beginning: Beginning<'a, '_>) -> Result<Begun<Box<dyn Driver + 'a>>> {
        let Beginning { equations, actions, remarks, .. } = beginning;
        let system = LinearSystem::new(equations, Weights::STIFFNESS)?;
        let Some(loads) = self.solve_loads(equations, &actions[0], &system, remarks)? else {
            return Ok(self.needs_cutting());
        };
        let mut driver = BucklingDriver {
            equations: equations.clone(),
            actions: actions[0].clone(),
            found: None,
            iterations: loads.iterations,
            hybrid_shares: Vec::new(),
            buckled: Buckled::default(),
        };
        if loads.cause_forces {
            let mut search = FactorSearch::new(equations, &loads.forces, self.count)?;
            let mut gives_up =
                |factor: f64, is_complete: bool| self.cut_for(equations, &loads.forces, factor, is_complete);
            let Some(found) = search.run(system, &mut gives_up)? else { return Ok(self.needs_cutting()) };
            self.remark_on(equations, &loads, &found, remarks)?;
            driver.iterations += search.iterations;
            driver.buckled.factors = found.factors.clone();
            driver.buckled.limit = Some(search.limit);
            driver.found = Some(found);
        }
        self.found = Some(driver.buckled.factors.len());
        Ok(Begun::Ready(Box::new(driver)))
    }
}

struct BucklingDriver<'a> {
    equations: Equations<'a>,
    actions: Actions,
    /// They go after the last shape.
    found: Option<BucklingShapes<'a>>,
    /// The solver's iterations, until the first record has them.
    iterations: usize,
    /// The share of each shape's energy that is hybrid.
    hybrid_shares: Vec<f64>,
    buckled: Buckled,
}

impl Driver for BucklingDriver<'_> {
    fn advance(&mut self, step: usize, state: &mut State, _: &mut Remarks) -> Result<Option<Solved>> {
        let Some(BucklingShapes { space, shapes, .. }) = self.found.as_ref().filter(|found| step < found.shapes.len())
        else {
            self.found = None;
            return Ok(None);
        };
        let shape = &shapes[step];
        let [displacement, rotation] = space.greatest_at_nodes(shape)?;
        let size = select::size(self.equations.context.setup.network);
        let greatest = if displacement > NO_DISPLACEMENT * rotation * size { displacement } else { rotation };
        // Only an edge that was not cut can buckle with all nodes at rest.
        let scale = if greatest > 0. { greatest.recip() } else { 1. };
        space.put(state, Derivative::Value, Some(&space.sum([(scale, shape)].into_iter())?))?;

        let energy = measure_swing(&self.equations, state)?.energy;
        self.hybrid_shares.push(energy.hybrid / energy.total());
        if step == 0 {
            self.buckled.location =
                Some(Location::find(&self.equations.without_preload(), &self.actions.supports, state)?);
        }
        let outcome = Outcome { energy, ..Outcome::default() };
        Ok(Some(Solved::numbered(step, outcome, std::mem::take(&mut self.iterations))))
    }

    fn warnings(&self, _: &Misfit) -> Result<Vec<String>> {
        let Some(index) = self.hybrid_shares.iter().position(|&share| resolution::is_too_coarse(share)) else {
            return Ok(Vec::new());
        };
        Ok(vec![format!(
            "{:.0}% of the energy is hybrid in shape {}, so the edges are too long for it, and it may not exist at all: subdivide \
             them (method.refine or network.subdivide), or raise method.degree",
            100. * self.hybrid_shares[index],
            index + 1
        )])
    }

    fn take_findings(&mut self) -> Findings {
        of_buckling(std::mem::take(&mut self.buckled))
    }
}
