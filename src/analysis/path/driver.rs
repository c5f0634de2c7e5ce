//! The analysis of a path.

use super::large::LargePath;
use super::small::SmallPath;
use crate::analysis::bending::BendingWatch;
use crate::analysis::driver::{Analysis, Beginning, Begun, Driver};
use crate::analysis::stressed::likely_cuts_for_forces;
use crate::analysis::tapers::ConeCutter;
use crate::analysis::workload::Workload;
use crate::error::{Error, Result};
use crate::model::{Model, TimeSteps};
use crate::network::NetworkHeader;
use crate::system::{Context, Loading, PathGauge, Regime};

/// The solves and the factors that a step of large motions is likely to take.
const SOLVES_A_STEP: f64 = 4.;
const FACTORS_A_STEP: usize = 2;
/// A path of large motions is likely to take at least so many strides, however few steps it stores.
const LIKELY_STRIDES: usize = 10;

/// A quasistatic analysis, in which record 0 is the start and each further one the end of a step. Without steps it is a static one, whose
/// one record has the loads at t = 0.
pub struct LoadPath {
    steps: Option<TimeSteps>,
    is_large: bool,
    has_moments: bool,
    cones: ConeCutter,
    /// How often it has cut the edges for how far they bend.
    rounds: usize,
    /// The edges of the network that it last began on.
    edges: Option<usize>,
}

impl LoadPath {
    /// The path of a `model` through these `steps`. It may cut edges if it `refines`.
    pub fn new(model: &Model, steps: Option<TimeSteps>, refines: bool) -> Self {
        let cones = ConeCutter::new(refines);
        Self { steps, is_large: model.is_large_motion, has_moments: model.has_moments(), cones, rounds: 0, edges: None }
    }
}

impl Analysis for LoadPath {
    fn regime(&self) -> Regime {
        Regime { loading: self.steps.clone().map_or(Loading::Constant, Loading::InTime), has_inertia: false }
    }

    fn steps(&self) -> usize {
        self.steps.as_ref().map_or(1, TimeSteps::count)
    }

    fn workload(&self) -> Workload {
        if !self.is_large {
            return Workload {
                real_solves: self.steps() as f64,
                finds_reactions: true,
                own_vectors: 2,
                ..Workload::ONE_SOLVE
            };
        }
        let strides = self.steps().max(LIKELY_STRIDES);
        let usual = Workload {
            setups: FACTORS_A_STEP * LIKELY_STRIDES,
            real_solves: SOLVES_A_STEP * strides as f64,
            ..Workload::LARGE_MOTIONS
        };
        if self.has_moments { usual.with_moments() } else { usual }
    }

    fn check(&self, model: &Model, header: &NetworkHeader) -> Result<()> {
        if model.deformation.is_some() && !header.unit_cell().is_periodic() {
            return Err(Error::input("needs a periodic network; set network.periodic or network.cell")
                .at_key("cell.deformation"));
        }
        Ok(())
    }

    fn may_cut_edges(&self, _: &Model, may_taper: bool) -> bool {
        self.cones.refines && (may_taper || self.is_large)
    }

    fn most_added_edges(&self, context: &Context) -> Result<f64> {
        let mut added = self.cones.most_added_edges(context)?;
        if self.cones.refines && self.is_large {
            added += likely_cuts_for_forces(context.setup.network.sizes().edges, 0);
        }
        Ok(added)
    }

    fn begin<'a>(&mut self, beginning: Beginning<'a, '_>) -> Result<Begun<Box<dyn Driver + 'a>>> {
        let equations = beginning.equations;
        let context = &equations.context;
        if self.edges.is_none()
            && beginning.step == 0
            && let Some(cutting) = self.cones.ask(context)?
        {
            return Ok(Begun::NeedsCutting(cutting));
        }
        if self.is_large || context.setup.model.deformation.is_some() {
            equations.holding.bodies.require_inside_cell(&context.partition, "large motions or a mean deformation")?;
        }
        let gauge = PathGauge::new(equations, &beginning.actions[0], &self.regime().typical_times())?;
        if !self.is_large {
            return Ok(Begun::Ready(Box::new(SmallPath::new(beginning, self.steps.clone(), self.cones, gauge)?)));
        }
        let edges = context.setup.network.sizes().edges;
        self.rounds += usize::from(self.edges.replace(edges).is_some_and(|earlier| earlier != edges));
        let watch = BendingWatch::new(self.cones.refines, self.rounds);
        let driver = LargePath::new(beginning, self.steps.clone(), self.cones, gauge, watch)?;
        self.rounds = driver.rounds();
        Ok(Begun::Ready(Box::new(driver)))
    }
}
