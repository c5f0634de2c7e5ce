//! A path of small motions, which takes one linear solve for each step.

use super::findings::{cell_row, of_path};
use crate::analysis::driver::{Beginning, Driver, OwnReadings, Solved};
use crate::analysis::findings::Findings;
use crate::analysis::resolution::Misfit;
use crate::analysis::tapers::ConeCutter;
use crate::error::Result;
use crate::geometry;
use crate::model::{Remarks, TimeSteps};
use crate::rotation::{self, Matrix3};
use crate::solver::Vector;
use crate::system::{
    Actions, CellSides, EdgesAtNodes, Equations, Exerted, LinearSystem, PathGauge, State, Weights, find_balance_at,
    move_nodes, total_mass,
};

pub struct SmallPath<'a> {
    equations: Equations<'a>,
    actions: Actions,
    steps: Option<TimeSteps>,
    system: LinearSystem<'a>,
    cones: ConeCutter,
    gauge: PathGauge,
    sides: CellSides,
    /// The total energy of the last record.
    energy: f64,
    readings: OwnReadings,
    mass: Option<f64>,
}

impl<'a> SmallPath<'a> {
    pub fn new(
        beginning: Beginning<'a, '_>,
        steps: Option<TimeSteps>,
        cones: ConeCutter,
        gauge: PathGauge,
    ) -> Result<Self> {
        let equations = beginning.equations;
        Ok(Self {
            equations: equations.clone(),
            actions: beginning.actions[0].clone(),
            steps,
            system: LinearSystem::new(equations, Weights::STIFFNESS)?,
            cones,
            gauge,
            sides: CellSides::new(&equations.context.partition)?,
            energy: beginning.notes.as_f64().unwrap_or(0.),
            readings: OwnReadings::default(),
            mass: total_mass(equations)?,
        })
    }

    /// The time of the record `step`, if there is such a record.
    fn time_of(&self, step: usize) -> Option<f64> {
        match &self.steps {
            Some(steps) if step == 0 => Some(steps.start),
            Some(steps) => steps.locate(step).map(|(_, interval)| interval.end),
            None => (step == 0).then_some(0.),
        }
    }

    /// Deforms the periodic cell of a `state` as a whole, from what it has at one `earlier` time to this `deformation`.
    fn deform_cell(&self, earlier: Option<f64>, deformation: Matrix3, state: &mut State) -> Result<()> {
        let context = &self.equations.context;
        let partition = &context.partition;
        let earlier = earlier.map_or(Ok([[0.; 3]; 3]), |time| context.setup.model.deformation_at(time))?;
        let change = [0, 1, 2].map(|row| geometry::difference(deformation[row], earlier[row]));
        let mut increment = Vector::zeros(partition.nodes.len(), 1)?;
        for (values, &position) in increment.parts[0].iter_mut().zip(partition.positions.iter()) {
            values[..3].copy_from_slice(&rotation::product(&change, position));
        }
        self.equations.holding.bodies.spread(partition, &mut increment.parts[0]);
        move_nodes(&self.equations, &increment, state).map(drop)
    }

    fn mean_stress(&self, state: &State) -> Result<Matrix3> {
        let partition = &self.equations.context.partition;
        let mut forces = Vector::zeros(partition.nodes.len(), 1)?;
        EdgesAtNodes::new(partition, self.sides.images()).set_forces(&self.equations, state, &mut forces)?;
        self.equations.add_nodal_product(Weights { stiffness: -1., ..Weights::default() }, &state.nodes, &mut forces);
        Ok(self.sides.mean_stress(partition, |image| forces.parts[0][image]))
    }

    /// Takes a `state` to the record `step`, which is at this `time`.
    fn solve(&mut self, step: usize, time: f64, state: &mut State, remarks: &mut Remarks) -> Result<Solved> {
        let model = self.equations.context.setup.model;
        let deformation = model.deformation_at(time)?;
        if model.deformation.is_some() {
            state.begin_trial(&self.equations.context)?;
            self.deform_cell(step.checked_sub(1).and_then(|earlier| self.time_of(earlier)), deformation, state)?;
        }
        let mut outcome = find_balance_at(&self.equations, &self.actions, &self.system, time, state, remarks)?.outcome;
        state.accept_trial();
        outcome.work = outcome.energy.total() - std::mem::replace(&mut self.energy, outcome.energy.total());

        let stress = if model.deformation.is_some() { Some(self.mean_stress(state)?) } else { None };
        let exerted = Exerted::by_supports(&self.equations, &self.actions.supports, &outcome.reactions[0]);
        self.readings.path =
            self.gauge.read(&self.equations, &self.actions, time, state.nodal_values(), &exerted, stress)?;
        self.readings.cell = stress.map(|stress| cell_row(deformation, stress)).unwrap_or_default();
        Ok(Solved::at(time, outcome))
    }
}

impl Driver for SmallPath<'_> {
    fn advance(&mut self, step: usize, state: &mut State, remarks: &mut Remarks) -> Result<Option<Solved>> {
        let Some(time) = self.time_of(step) else { return Ok(None) };
        let solved = self.solve(step, time, state, remarks);
        state.discard_trial(&self.equations.context);
        solved.map(Some)
    }

    fn can_resume(&self) -> bool {
        true
    }

    fn own_readings(&self) -> OwnReadings {
        self.readings.clone()
    }

    fn notes(&self) -> serde_json::Value {
        self.energy.into()
    }

    fn warnings(&self, misfit: &Misfit) -> Result<Vec<String>> {
        let context = &self.equations.context;
        Ok(misfit
            .at_rest(context)?
            .into_iter()
            .chain(self.cones.warning(context)?)
            .chain(self.gauge.idleness())
            .collect())
    }

    fn take_findings(&mut self) -> Findings {
        Findings { total_mass: self.mass, ..of_path(self.steps.as_ref().map(|_| self.gauge.axes()), &[]) }
    }
}
