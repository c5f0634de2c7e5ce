//! A model's supports, fittings and loads, placed on its network and checked. It needs no solver and writes nothing.

use std::sync::Arc;

use super::placed_loads::{PlacedLoads, time_courses};
use super::stability::{self, Structure};
use super::{load_path, members};
use crate::error::{Error, Result};
use crate::model::{
    Attachments, Damping, LoadCase, PlacedAbsorbers, PlacedHinges, PlacedProbe, Remarks, RigidBodies, Supports,
    TimeSteps, place_probes,
};
use crate::solver::FixedNode;
use crate::system::arrays::{AbsorberRates, Array, EdgeData, HingeReleases};
use crate::system::context::{Context, Setup};
use crate::system::equations::Equations;
use crate::system::loads::{Actions, TimeCourse};
use crate::system::regime::{Loading, Regime};
use crate::system::terms::Terms;

const BENT_TRUSSES: &str = "the file's truss elements are taken for solid round bars, which bend between their pins under \
                            their inertia or a load along them. A truss element does not, so sideways modes and bending \
                            stresses of these bars come from a shape that the file does not give";

/// What acts where.
pub struct Placement {
    supports: Supports,
    attachments: Arc<Attachments>,
    hinges: PlacedHinges,
    absorbers: PlacedAbsorbers,
    damping: Damping,
    loads: PlacedLoads,
    pub probes: Arc<[PlacedProbe]>,
    /// Some motion is left to inertia alone.
    is_floating: bool,
    /// The rank's components that hold whatever is free without the preload, while that is solved for.
    pub loose: Vec<FixedNode>,
}

/// A model that is ready to be solved.
pub struct PlacedModel<'a> {
    pub equations: Equations<'a>,
    /// One for each of the regime's load cases.
    pub actions: Vec<Actions>,
}

/// Places the rigid bodies and the supports, and refuses those that do not suit the `regime` or each other.
fn place_supports(context: &Context, regime: &Regime, remarks: &mut Remarks) -> Result<Supports> {
    let partition = &context.partition;
    let model = context.setup.model;
    let bodies = Arc::new(RigidBodies::new(partition, &model.fittings.bodies, remarks)?);
    let supports = Supports::new(partition, &bodies, &model.supports, remarks)?;
    for &case in regime.load_cases().iter().chain(&[LoadCase::Preload]) {
        supports.in_case(&model.supports, case).require_agreement(partition, &regime.typical_times())?;
    }
    if matches!(regime.loading, Loading::Imposed) {
        bodies.require_inside_cell(partition, "an effective stiffness")?;
        let is_periodic = partition.network.header.unit_cell().is_periodic();
        if !is_periodic && !partition.comm.any(!supports.holding.fixed.is_empty()) {
            let cause = "nothing makes the network follow a deformation; give it a [[support]] where it is to \
                         follow, such as `rim = 0.02`, or set network.periodic or network.cell";
            return Err(Error::input(cause).at_key("analysis"));
        }
        let has_other_loads = model.loads.iter().any(|load| !regime.uses(load));
        if has_other_loads || supports.in_case(&model.supports, LoadCase::AsGiven).displaces() {
            remarks
                .notes
                .push("the loads and the values of the supports are not used for an effective stiffness".into());
        }
    }
    if matches!(regime.loading, Loading::Absent)
        && let Some(index) = model.loads.iter().position(|load| !regime.uses(load))
    {
        remarks.notes.push(format!("load[{index}] changes no frequency unless it has `preload = true`"));
    }
    Ok(supports)
}

impl Placement {
    /// Refuses a selection that is empty, supports that disagree and a model that is singular.
    pub fn new(context: &Context, regime: &Regime, remarks: &mut Remarks) -> Result<Self> {
        let partition = &*context.partition;
        let Setup { model, arrangement, .. } = context.setup;
        let mut supports = place_supports(context, regime, remarks)?;
        let bodies = &supports.holding.bodies;
        let attachments = Arc::new(Attachments::new(partition, bodies, &model.fittings, remarks)?);
        let loads = PlacedLoads::new(partition, &model.loads, regime, bodies, &attachments, remarks)?;
        if let (Some(steps), true) = (regime.time_steps(), regime.has_inertia) {
            let motions: Vec<_> = model.supports.iter().map(|support| TimeCourse::of(&support.values)).collect();
            warn_of_long_steps("load", &time_courses(partition, &model.loads)?, steps, remarks);
            warn_of_long_steps("support", &motions, steps, remarks);
        }

        let moments = &loads.moments(partition, &model.loads, !model.fittings.hinges.is_empty())?;
        let twisting = |chunk: usize, edge: usize| moments.twisting(chunk, edge);
        let hinges = PlacedHinges::new(partition, &model.fittings.hinges, &twisting, remarks)?;
        let structure = Structure {
            partition,
            supports: &supports,
            attachments: &attachments,
            hinges: &hinges,
            moments,
            taut: &[],
        };
        let mut is_floating = false;
        let mut loose = Vec::new();
        if model.has_preload() {
            let verdict = stability::check_before_preload(&structure, regime, arrangement.budget, remarks)?;
            supports.hold(partition, &verdict.held);
            loose = verdict.loose;
        } else {
            let imposed = Regime { loading: Loading::Imposed, has_inertia: false };
            let checked = if model.is_only_deformed() { &imposed } else { regime };
            let verdict = stability::check(&structure, checked, arrangement.budget, remarks)?;
            supports.hold(partition, &verdict.held);
            is_floating = verdict.is_floating;
        }
        for &case in regime.load_cases() {
            let in_case = supports.in_case(&model.supports, case);
            remarks.warn_once(load_path::warnings(partition, &in_case, &attachments)?);
        }

        let bends_bars = regime.has_inertia || loads.act_on_edges(&model.loads);
        if partition.network.header.fittings.has_trusses && bends_bars {
            remarks.warnings.push(BENT_TRUSSES.to_owned());
        }

        let mut absorbers = PlacedAbsorbers::default();
        let mut damping = Damping::default();
        if regime.has_inertia {
            absorbers = PlacedAbsorbers::new(partition, &model.fittings.absorbers, remarks)?;
            damping = model.fittings.damping;
            remarks.warnings.extend(model.fittings.damping_warnings(matches!(regime.loading, Loading::Harmonic)));
        }
        remarks.notes.extend(model.solver.notes(&arrangement.preconditioner));
        let probes = place_probes(partition, &supports.holding.bodies, &model.probes, remarks)?.into();
        Ok(Self { supports, attachments, hinges, absorbers, damping, loads, probes, is_floating, loose })
    }

    /// Refuses a motion that is free even beside the edges that the preload has made `taut`. Those are given chunk by chunk.
    pub fn check_with_preload(
        &mut self,
        context: &Context,
        regime: &Regime,
        taut: &[Vec<bool>],
        remarks: &mut Remarks,
    ) -> Result<()> {
        let partition = &*context.partition;
        let Setup { model, arrangement, .. } = context.setup;
        let moments = &self.loads.moments(partition, &model.loads, !model.fittings.hinges.is_empty())?;
        let Self { supports, attachments, hinges, .. } = &*self;
        let structure = Structure { partition, supports, attachments, hinges, moments, taut };
        let verdict = stability::check(&structure, regime, arrangement.budget, remarks)?;
        self.supports.hold(partition, &verdict.held);
        self.is_floating = verdict.is_floating;
        Ok(())
    }

    /// Writes the arrays on edges that last as long as the run.
    fn edge_data(&self, context: &Context, regime: &Regime) -> Result<EdgeData> {
        let partition = &context.partition;
        let mut data = EdgeData::default();
        if !context.setup.model.fittings.hinges.is_empty() {
            let releases = |chunk: usize| Ok(self.hinges.of_chunk(chunk - partition.chunks.start).to_vec());
            data.insert(Array::shared::<HingeReleases>(context, releases)?);
        }
        if !self.absorbers.is_empty() {
            data.insert(Array::shared::<AbsorberRates>(context, |chunk| self.absorbers.rates(partition, chunk))?);
        }
        if regime.has_true_size() && !context.setup.model.is_large_motion {
            data.insert(members::euler_loads(context, &self.supports, &self.attachments, &data)?);
        }
        Ok(data)
    }

    /// Evaluates the loads and the fittings of the edges, in the scratch folder. The equations have no preload yet.
    pub fn evaluate<'a>(&self, context: Context<'a>, regime: &Regime) -> Result<PlacedModel<'a>> {
        self.evaluate_cases(context, regime, regime.load_cases(), &self.supports)
    }

    /// Evaluates the static model whose one load case is the preload, and in which all that is loose is held.
    pub fn evaluate_preload<'a>(&self, context: Context<'a>) -> Result<PlacedModel<'a>> {
        let mut supports = self.supports.at_rest();
        supports.hold(&context.partition, &self.loose);
        self.evaluate_cases(context, &Regime::AT_REST, &[LoadCase::Preload], &supports)
    }

    /// Evaluates the model with these load `cases` and these `supports`.
    fn evaluate_cases<'a>(
        &self,
        context: Context<'a>,
        regime: &Regime,
        cases: &[LoadCase],
        supports: &Supports,
    ) -> Result<PlacedModel<'a>> {
        context.keep_sections();
        let terms = Terms::new(self.edge_data(&context, regime)?, self.damping, &self.attachments);
        let model = context.setup.model;
        let mut actions = Vec::new();
        for &case in cases {
            let loads = case.loads(&model.loads);
            let in_case = supports.in_case(&model.supports, case);
            actions.push(self.loads.actions(&context, regime, &loads, in_case, &self.attachments)?);
        }
        let equations = Equations {
            context,
            terms,
            attachments: self.attachments.clone(),
            holding: supports.holding.clone(),
            is_floating: self.is_floating,
            shows_preload: regime.shows_preload(),
        };
        Ok(PlacedModel { equations, actions })
    }
}

/// Names each entry of the pipeline's `table` that changes too fast for the `steps`.
fn warn_of_long_steps(table: &str, time_courses: &[TimeCourse], steps: &TimeSteps, remarks: &mut Remarks) {
    for (index, course) in time_courses.iter().enumerate() {
        if let Some(missed) = course.missed_share(steps, time_courses.len()) {
            let percent = 100. * missed;
            remarks.warnings.push(format!(
                "{table}[{index}] changes too fast for the steps, which are off by {percent:.0}% of it; lower time.step"
            ));
        }
    }
}

/// Refuses what a simulation would refuse of the supports and loads, and returns what it would say of them.
pub fn precheck(setup: Setup, regime: &Regime) -> Result<Remarks> {
    let mut remarks = Remarks::default();
    Placement::new(&Context::new(setup)?, regime, &mut remarks)?;
    Ok(remarks)
}
