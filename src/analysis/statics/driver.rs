//! The balance under the loads and support values at t = 0.

use crate::analysis::driver::{Analysis, Beginning, Begun, Driver, Solved};
use crate::analysis::findings::Findings;
use crate::analysis::resolution::{self, LOAD_ERROR, Misfit, NEGLIGIBLE_STRAIN};
use crate::analysis::tapers::ConeCutter;
use crate::analysis::workload::Workload;
use crate::error::Result;
use crate::model::{Load, Model, Remarks};
use crate::network::Cutting;
use crate::system::{
    Actions, Context, Equations, LinearSystem, Outcome, Regime, State, Weights, cuts_for_loads, find_balance,
    total_mass,
};

/// The cuts for loads are known only after a solve. Advice on memory allows for so many in all.
const LIKELY_LOAD_CUTS: f64 = 20_000.;
/// On a small network, that advice allows for so many cuts on each edge.
const LIKELY_CUTS_AN_EDGE: f64 = 32.;

const TOO_FINE: &str =
    "a load changes too often or too abruptly along an edge for the stresses there to be right to 1%";

/// The static analysis. It has one record.
pub struct Statics {
    cones: ConeCutter,
    has_cut_for_loads: bool,
    /// What is still wrong with the stresses under the loads.
    load_warning: Option<String>,
}

impl Statics {
    /// It may cut edges if it `refines`.
    pub fn new(refines: bool) -> Self {
        Self { cones: ConeCutter::new(refines), has_cut_for_loads: false, load_warning: None }
    }

    /// The cuts that make the stresses right under the loads, if there must be any and may be. That shows only in the
    /// balance, so the `driver` finds it early if some load varies along an edge.
    fn cutting_for_loads(&mut self, driver: &mut StaticDriver, beginning: Beginning) -> Result<Option<Cutting>> {
        let Beginning { equations, actions, state, remarks, .. } = beginning;
        let shapes = actions[0].lines.uneven_shapes(&equations.context, &[0.]);
        if shapes.is_empty() || self.has_cut_for_loads {
            return Ok(None);
        }
        let floor = NEGLIGIBLE_STRAIN * driver.balance(state, remarks)?.extremes.strain();
        let cuts = cuts_for_loads(equations, state, &shapes, LOAD_ERROR, floor)?;
        let Some(first) = cuts.points.first() else { return Ok(None) };
        if !self.cones.refines || !resolution::is_exact_method(&equations.context) {
            let cure = if self.cones.refines { "give the load nodes at its ends" } else { "set method.refine = true" };
            self.load_warning = Some(resolution::too_long_for_a_load(first.edge, cure));
            return Ok(None);
        }
        if cuts.is_incomplete {
            self.load_warning = Some(TOO_FINE.to_owned());
        }
        self.has_cut_for_loads = true;
        Ok(Some(Cutting { points: cuts.points, ..self.cones.cutting() }))
    }
}

impl Analysis for Statics {
    fn regime(&self) -> Regime {
        Regime::AT_REST
    }

    fn steps(&self) -> usize {
        1
    }

    fn workload(&self) -> Workload {
        // A trial keeps the nodal values from before it.
        Workload { finds_reactions: true, own_vectors: 1, ..Workload::ONE_SOLVE }
    }

    fn may_cut_edges(&self, model: &Model, may_taper: bool) -> bool {
        self.cones.refines && (may_taper || model.loads.iter().any(Load::may_vary_along_edges))
    }

    fn most_added_edges(&self, context: &Context) -> Result<f64> {
        let mut added = self.cones.most_added_edges(context)?;
        if self.cones.refines && context.setup.model.loads.iter().any(Load::may_vary_along_edges) {
            let edges = context.setup.network.sizes().edges as f64;
            added += LIKELY_LOAD_CUTS.min(LIKELY_CUTS_AN_EDGE * edges);
        }
        Ok(added)
    }

    fn begin<'a>(&mut self, beginning: Beginning<'a, '_>) -> Result<Begun<Box<dyn Driver + 'a>>> {
        let equations = beginning.equations;
        if let Some(cutting) = self.cones.ask(&equations.context)? {
            return Ok(Begun::NeedsCutting(cutting));
        }
        let mut driver = StaticDriver {
            equations: equations.clone(),
            actions: beginning.actions[0].clone(),
            system: Some(LinearSystem::new(equations, Weights::STIFFNESS)?),
            balance: Outcome::default(),
            cones: self.cones,
            load_warning: None,
            mass: None,
        };
        if let Some(cutting) = self.cutting_for_loads(&mut driver, beginning)? {
            return Ok(Begun::NeedsCutting(cutting));
        }
        driver.load_warning = self.load_warning.take();
        Ok(Begun::Ready(Box::new(driver)))
    }
}

struct StaticDriver<'a> {
    equations: Equations<'a>,
    actions: Actions,
    /// It goes once the balance is found, since the reactions may need its room.
    system: Option<LinearSystem<'a>>,
    balance: Outcome,
    cones: ConeCutter,
    load_warning: Option<String>,
    mass: Option<f64>,
}

impl StaticDriver<'_> {
    /// Brings the `state` into balance, unless it is there already.
    fn balance(&mut self, state: &mut State, remarks: &mut Remarks) -> Result<&mut Outcome> {
        if let Some(system) = self.system.take() {
            self.balance = find_balance(&self.equations, &self.actions, &system, state, remarks)?;
        }
        Ok(&mut self.balance)
    }
}

impl Driver for StaticDriver<'_> {
    fn advance(&mut self, step: usize, state: &mut State, remarks: &mut Remarks) -> Result<Option<Solved>> {
        if step > 0 {
            return Ok(None);
        }
        let balance = std::mem::take(self.balance(state, remarks)?);
        self.mass = total_mass(&self.equations)?;
        Ok(Some(Solved::at(0., balance)))
    }

    fn warnings(&self, misfit: &Misfit) -> Result<Vec<String>> {
        let context = &self.equations.context;
        let mut warnings = Vec::new();
        warnings.extend(misfit.at_rest(context)?);
        warnings.extend(self.cones.warning(context)?);
        warnings.extend(self.load_warning.clone());
        Ok(warnings)
    }

    fn take_findings(&mut self) -> Findings {
        Findings { total_mass: self.mass, ..Findings::default() }
    }
}
