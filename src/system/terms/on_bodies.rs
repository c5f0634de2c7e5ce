//! What sits on rigid bodies: masses, and springs and dashpots to the ground. Each acts on its body's pilot through an arm.

use std::sync::Arc;

use num_complex::Complex64;

use super::change::{Change, ChangeSums};
use super::nodal::{NodalProduct, NodalTerm, add_springs, combined};
use crate::beam::{EdgeGeometry, EdgeMatrix, Ends};
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::model::{Attachments, BodyAttachment};
use crate::solver::{ElementVisitor, Elements, Vector};
use crate::stream::{NodeMap, Partition};
use crate::system::state::State;
use crate::system::weights::Weights;

/// The term of the attachments on rigid bodies. The rank that owns a pilot has all of its body's.
pub struct OnBodies(pub Arc<Attachments>);

/// The values of `x` at the end of an `arm` on a `pilot`.
fn at_arm(x: &Vector, pilot: usize, arm: Vec3) -> [Complex64; 6] {
    let part = |part: usize| x.parts.get(part).map_or([0.; 6], |values| geometry::carried(values[pilot], arm));
    let [real, imaginary] = [0, 1].map(part);
    std::array::from_fn(|c| Complex64::new(real[c], imaginary[c]))
}

/// Adds to the `forces` on a `pilot` a `load` at the end of an `arm`.
fn add_at_arm(forces: &mut Vector, pilot: usize, arm: Vec3, load: [Complex64; 6]) {
    for (part, load) in forces.slices_mut().zip([load.map(|value| value.re), load.map(|value| value.im)]) {
        part[pilot] = geometry::plus(part[pilot], 1., geometry::resultant(load, arm));
    }
}

impl NodalTerm for OnBodies {
    fn product<'a>(&self, _: &Arc<Partition<'a>>, weights: Weights) -> NodalProduct<'a> {
        let attachments = self.0.clone();
        Box::new(move |x, y| {
            let mut work = Complex64::ZERO;
            for (pilot, BodyAttachment { point, coefficients }) in attachments.on_points() {
                let factors = weights.factors_on(coefficients);
                let values = at_arm(x, pilot, point.arm);
                let load = std::array::from_fn(|c| factors[c] * values[c]);
                add_at_arm(y, pilot, point.arm, load);
                work += (0..6).map(|c| load[c] * values[c]).sum::<Complex64>();
            }
            work
        })
    }

    fn elements<'a>(&'a self, _: &'a Partition, weights: Weights) -> Box<dyn Elements + 'a> {
        Box::new(BodyElements { attachments: &self.0, weights })
    }

    fn add_forces(&self, change: &Change, stage: usize, state: &State, increment: &Vector, forces: &mut Vector) {
        let stage = &change.update.stages[stage];
        let sigma = stage.rate.unwrap_or_default();
        for (pilot, BodyAttachment { point, coefficients }) in self.0.on_points() {
            let factors = stage.weights.factors_on(coefficients);
            let moved = at_arm(increment, pilot, point.arm);
            let values = geometry::carried(state.nodal_values()[pilot], point.arm);
            let velocity = geometry::carried(state.velocity_at(pilot), point.arm);
            let load = |c: usize| {
                sigma * coefficients.mass[c] * velocity[c]
                    - coefficients.stiffness[c] * values[c]
                    - factors[c] * moved[c]
            };
            add_at_arm(forces, pilot, point.arm, std::array::from_fn(load));
        }
    }

    fn finish(&self, change: &Change, increments: &[Vector], state: &mut State, sums: &mut ChangeSums) {
        let update = change.update;
        let stages = &update.stages;
        for body in &self.0.on_bodies {
            let pilot = body.pilot;
            if let (Some(velocities), Some(_)) = (&mut state.velocities, stages[0].rate)
                && body.inertia != [0.; 6]
            {
                let gain =
                    combined(increments, pilot, &|stage| stages[stage].share * stages[stage].rate.unwrap_or_default());
                let lost: f64 = stages.iter().map(|stage| stage.share.re).sum();
                let new = geometry::plus(gain, 1. - lost, velocities[pilot]);
                // That recurrence would ring in a motion that moves no mass, so such a one gets its mean over the step.
                let duration: f64 = update.collocations.iter().map(|collocation| collocation.weight).sum();
                let mean = combined(increments, pilot, &|stage| stages[stage].share / duration);
                velocities[pilot] = geometry::plus(mean, 1., body.with_mass.seen_of(geometry::plus(new, -1., mean)));
            }
            for BodyAttachment { point, coefficients } in &body.attachments {
                let start = geometry::carried(state.nodal_values()[pilot], point.arm);
                add_springs(sums, update, coefficients, start, |factor| {
                    geometry::carried(combined(increments, pilot, factor), point.arm)
                });
            }
        }
        sums.energy.kinetic += self.0.kinetic_energy_of_bodies(|pilot| state.velocity_at(pilot));
    }
}

struct BodyElements<'a> {
    attachments: &'a Attachments,
    weights: Weights,
}

impl Elements for BodyElements<'_> {
    fn around(&self, nodes: &NodeMap, visit: ElementVisitor) -> Result<()> {
        let has_pilot = |attachments: &&Vec<BodyAttachment>| nodes.get(attachments[0].point.pilot).is_some();
        let of_bodies = self.attachments.on_bodies.iter().map(|body| &body.attachments).filter(has_pilot);
        for BodyAttachment { point, coefficients } in of_bodies.flatten() {
            // With both ends on one point, the mean is that point's value.
            let mean = self.weights.factors_on(coefficients).map(|factor| factor.re);
            let element = EdgeMatrix::diagonal(EdgeGeometry::GLOBAL, &Ends { mean, gap: [0.; 6] });
            let carrier = std::array::from_fn(|c| geometry::carried(geometry::unit_six(c), point.arm));
            visit([point.pilot; 2], &element.carried_by([carrier; 2]))?;
        }
        Ok(())
    }
}
