//! The motions with which K + σ²M answers the forces that shapes cause.

use super::space::ShapeSpace;
use super::store::Shape;
use crate::beam::Derivative;
use crate::error::Result;
use crate::model::Interval;
use crate::stream::Patch;
use crate::system::computation::Computation;
use crate::system::linear::SolveGroup;
use crate::system::terms::Weights;

/// The forces k K + c C + m M times a shape, without all that comes from the stiffness of the beams.
#[derive(Clone, Copy)]
pub struct ShapeLoad<'a> {
    pub shape: &'a Shape,
    pub weights: Weights<f64>,
}

impl ShapeSpace<'_> {
    /// Starts a chunk from rest, with the velocities whose momentum, times σ, is one of the `loads`.
    fn launching(
        &self,
        loads: &[ShapeLoad],
        sigma: f64,
    ) -> impl Fn(usize, &Patch, &[[f64; 6]], &mut [f64]) -> Result<()> + Sync {
        let chunks = self.chunks();
        let damping = self.terms.beams.damping;
        move |number, patch, rates, state| {
            let ShapeLoad { shape, weights } = loads[number];
            let mut values = chunks.read(shape, patch)?;
            let mut scale = weights.mass + weights.damping * damping.mass;
            if weights.damping != 0. && !rates.is_empty() {
                for (edge, c) in (0..rates.len()).flat_map(|edge| (0..6).map(move |c| (edge, c))) {
                    chunks.places(edge, c).for_each(|at| values[at] *= scale + weights.damping * rates[edge][c]);
                }
                scale = 1.;
            }
            chunks.put(state, Derivative::Value, &[], 0.);
            chunks.put(state, Derivative::Velocity, &values, scale / sigma);
            Ok(())
        }
    }

    /// Leaves in the `group` the nodal motions for as many `loads` as it has room for. The computation must have no load
    /// of its own, and a rule of one real stage.
    pub fn solve(&self, computation: &mut Computation, group: &mut SolveGroup, loads: &[ShapeLoad]) -> Result<()> {
        let Computation { context, equations, .. } = &*computation;
        let rule = &computation.ready_stepper()?.rule;
        let step = equations.begin_step(context, rule, Interval::instant(0.))?;
        let mut forces: Vec<_> = group.forces().take(loads.len()).collect();
        equations.terms.beams.set_forces_of_all(&step, &self.launching(loads, rule.shift().sqrt()), &mut forces)?;
        for (load, forces) in loads.iter().zip(forces) {
            if self.has_nodes() && !self.terms.nodal.is_empty() {
                self.add_nodal_terms(load.weights, &self.nodal_vector(load.shape)?, forces)?;
            }
            context.partition.ties.collect(&mut forces.parts[0]);
            forces.clear_fixed(&equations.supports.fixed);
        }
        drop(step);
        group.solve(computation, loads.len())
    }

    /// The whole motions for any number of `loads`.
    pub fn respond(
        &self,
        computation: &mut Computation,
        group: &mut SolveGroup,
        loads: &[ShapeLoad],
    ) -> Result<Vec<Shape>> {
        let responses = self.allocate(loads.len())?;
        let chunks = self.chunks();
        for (loads, responses) in loads.chunks(group.size()).zip(responses.chunks(group.size())) {
            self.solve(computation, group, loads)?;
            let Computation { context, equations, .. } = &*computation;
            let rule = &computation.ready_stepper()?.rule;
            let increments = &group.solutions[..loads.len()];
            let step = equations.begin_step(context, rule, Interval::instant(0.))?;
            equations.terms.beams.recover_all(
                &step,
                &self.launching(loads, rule.shift().sqrt()),
                increments,
                &|number, edges, state| {
                    chunks.take(&responses[number], edges.patch, edges.sections.inertia.rows(), state)
                },
            )?;
            for (response, increment) in responses.iter().zip(increments) {
                self.write_nodes(response, &mut |node| increment.parts[0][node])?;
            }
        }
        Ok(responses)
    }
}
