//! What is held of the unknowns.
//!
//! A support may hold a rigid body anywhere, and so asks for a combination of the six values of its pilot. Up to six such *restraints* are
//! solved for as many of those values, which are then the pilot's fixed components. Each is a prescribed part, plus a combination of the free
//! ones.

use std::sync::Arc;

use num_complex::Complex64;

use super::placed::RigidBodies;
use super::rows::{RowSpace, with_turning_scaled};
use crate::error::Result;
use crate::geometry;
use crate::model::body_point::BodyPoint;
use crate::model::nodal_formulas::{NodalFormulas, not_finite};
use crate::solver::{FixedNode, Vector, clear_fixed, components, has_component};
use crate::stream::Partition;

/// A restraint is solved for its own component, unless another has a factor that is so many times as large.
const PREFERENCE: f64 = 10.;

/// One condition on the motion of a rigid body.
#[derive(Debug, Clone, Copy)]
pub struct Restraint {
    /// Its factors on the values of the pilot.
    pub row: [f64; 6],
    pub point: BodyPoint,
    /// The index in the network of the node that it holds, if it holds one.
    pub node: Option<u32>,
    /// The number of the support that gives its value. Without one that is zero.
    pub set: Option<usize>,
    /// The component of that support.
    pub component: usize,
}

impl Restraint {
    /// The value that these `sets` give it at a `time`.
    pub(super) fn value(&self, sets: &[NodalFormulas], time: f64) -> Result<f64> {
        let Some(set) = self.set.map(|set| &sets[set]).filter(|set| !set.is_zero()) else { return Ok(0.) };
        let place = self.point.place;
        let value = set.values[self.component].at_places(std::iter::once(place), time)[0];
        if !value.is_finite() {
            return Err(not_finite(value, place, time).at_key(&set.key));
        }
        Ok(value)
    }
}

/// The restraints of one body, solved for the fixed components of its pilot.
struct BodyHold {
    restraints: Vec<Restraint>,
    mask: u8,
    /// For each fixed component, its factors on the free ones.
    dependence: [[f64; 6]; 6],
    /// For each restraint, the prescribed part of the fixed components if its value is 1.
    per_value: Vec<[f64; 6]>,
}

impl BodyHold {
    /// Solves independent `restraints` on a body of this `radius`, by Gauss–Jordan elimination. It prefers the components in an
    /// `earlier` mask, if there is one.
    fn new(restraints: Vec<Restraint>, radius: f64, earlier: Option<u8>) -> Self {
        let count = restraints.len();
        let mut rows = Vec::from_iter(restraints.iter().map(|restraint| restraint.row));
        // For each row, the multiples of the restraints that it is the sum of.
        let mut multiples = Vec::from_iter((0..count).map(geometry::unit_six));
        let mut pivots = Vec::new();
        for (index, restraint) in restraints.iter().enumerate() {
            let mut sizes = with_turning_scaled(rows[index], radius.recip()).map(f64::abs);
            sizes[restraint.component] *= PREFERENCE;
            for c in components(earlier.unwrap_or(0)) {
                sizes[c] *= PREFERENCE.powi(2);
            }
            let pivot = (0..6).max_by(|&a, &b| sizes[a].total_cmp(&sizes[b])).unwrap_or(0);
            let divisor = rows[index][pivot];
            rows[index] = rows[index].map(|factor| factor / divisor);
            multiples[index] = multiples[index].map(|factor| factor / divisor);
            for other in (0..count).filter(|&other| other != index) {
                let factor = -rows[other][pivot];
                rows[other] = geometry::plus(rows[other], factor, rows[index]);
                multiples[other] = geometry::plus(multiples[other], factor, multiples[index]);
            }
            pivots.push(pivot);
        }

        let mask = pivots.iter().fold(0, |mask, pivot| mask | 1 << pivot);
        let mut hold = Self { restraints, mask, dependence: [[0.; 6]; 6], per_value: vec![[0.; 6]; count] };
        for (index, pivot) in pivots.into_iter().enumerate() {
            hold.dependence[pivot] = rows[index].map(|factor| -factor);
            clear_fixed(&mut hold.dependence[pivot], mask);
            for (per_value, multiple) in hold.per_value.iter_mut().zip(multiples[index]) {
                per_value[pivot] = multiple;
            }
        }
        hold
    }

    /// The motion that has the free components of these `values`, and no prescribed part.
    fn completed(&self, mut values: [f64; 6]) -> [f64; 6] {
        for c in components(self.mask) {
            values[c] = geometry::dot_six(self.dependence[c], values);
        }
        values
    }

    /// The `forces` on the pilot, with `factor` times what the fixed components pass on to the free ones.
    fn passed_on(&self, mut forces: [f64; 6], factor: f64) -> [f64; 6] {
        for c in components(self.mask) {
            forces = geometry::plus(forces, factor * forces[c], self.dependence[c]);
        }
        forces
    }
}

/// Which of the rank's unknowns are held, and how the nodes follow from the unknowns. All ranks must call a method that changes values
/// together.
pub struct Holding {
    pub bodies: Arc<RigidBodies>,
    /// For each node, the mask of its fixed components. Of a rigid body, only the pilot has any.
    pub masks: Arc<[u8]>,
    /// The nodes whose mask is not empty, ascending.
    pub fixed: Arc<[FixedNode]>,
    of_bodies: Vec<BodyHold>,
}

impl Holding {
    /// The holding of nodes with these `masks`, and of `bodies` that each have their `restraints`.
    pub fn new(
        partition: &Partition,
        bodies: Arc<RigidBodies>,
        masks: Arc<[u8]>,
        restraints: Vec<Vec<Restraint>>,
    ) -> Self {
        Self::like(None, partition, bodies, masks, restraints)
    }

    /// Does [`Self::new`], and keeps the unknowns of an `earlier` holding as far as those still serve.
    pub(super) fn like(
        earlier: Option<&Self>,
        partition: &Partition,
        bodies: Arc<RigidBodies>,
        mut masks: Arc<[u8]>,
        restraints: Vec<Vec<Restraint>>,
    ) -> Self {
        let mut of_bodies = Vec::new();
        for (number, (body, restraints)) in bodies.all.iter().zip(restraints).enumerate() {
            of_bodies.push(BodyHold::new(
                restraints,
                body.radius,
                earlier.map(|earlier| earlier.of_bodies[number].mask),
            ));
        }
        for (node, member) in bodies.own_nodes(partition) {
            let body = member.body as usize;
            let is_pilot = member.node == bodies.all[body].pilot.node;
            Arc::make_mut(&mut masks)[node] = if is_pilot { of_bodies[body].mask } else { 0 };
        }
        Self { bodies, fixed: FixedNode::all_of(&masks), masks, of_bodies }
    }

    /// Whether its bodies have the same unknowns as in an `other` holding.
    pub fn has_unknowns_of(&self, other: &Self) -> bool {
        self.of_bodies.iter().zip(&other.of_bodies).all(|(own, other)| own.mask == other.mask)
    }

    /// A motion of the pilot of a body with this `radius` in which its `restraints` have these `values`.
    pub(super) fn motion_for(restraints: Vec<Restraint>, radius: f64, values: &[f64]) -> [f64; 6] {
        let hold = BodyHold::new(restraints, radius, None);
        hold.per_value
            .iter()
            .zip(values)
            .fold([0.; 6], |sum, (&per_value, &value)| geometry::plus(sum, value, per_value))
    }

    /// This rank's pilots in local indices, each with the number of its body and what holds that.
    fn own_pilots(&self, partition: &Partition) -> impl Iterator<Item = (usize, usize, &BodyHold)> {
        let all = self.bodies.all.iter().zip(&self.of_bodies).enumerate();
        all.filter_map(|(number, (body, hold))| Some((partition.local(body.pilot.node)?, number, hold)))
    }

    /// The restraints of the numbered `body`.
    pub fn restraints(&self, body: usize) -> &[Restraint] {
        &self.of_bodies[body].restraints
    }

    /// Gives all nodes of the bodies their `values` from the free components of the pilots, as if the supports were at rest.
    pub fn spread(&self, partition: &Partition, values: &mut [[f64; 6]]) {
        for (pilot, _, hold) in self.own_pilots(partition) {
            values[pilot] = hold.completed(values[pilot]);
        }
        self.bodies.spread(partition, values);
    }

    /// The least motion that the restraints of the numbered `body` allow, and in which these `rows` see what they see in a `motion`
    /// that is allowed too.
    pub fn least_allowed(&self, body: usize, rows: &RowSpace, mut motion: [f64; 6]) -> [f64; 6] {
        let hold = &self.of_bodies[body];
        let on_free_components = rows.mapped(|row| {
            let mut row = hold.passed_on(row, 1.);
            clear_fixed(&mut row, hold.mask);
            row
        });
        clear_fixed(&mut motion, hold.mask);
        hold.completed(on_free_components.seen_of(motion))
    }

    /// Moves the `forces` on the bodies to the components of their pilots. That is the transpose of [`Self::spread`], but that the
    /// fixed components keep their forces too.
    pub fn collect(&self, partition: &Partition, forces: &mut [[f64; 6]]) {
        self.bodies.collect(partition, forces);
        for (pilot, _, hold) in self.own_pilots(partition) {
            forces[pilot] = hold.passed_on(forces[pilot], 1.);
        }
    }

    /// The motion of a body's `point` for each component of its pilot that is 1 in turn.
    pub fn motions_at(&self, point: &BodyPoint) -> [[f64; 6]; 6] {
        let hold = &self.of_bodies[point.body as usize];
        std::array::from_fn(|c| geometry::carried(hold.completed(geometry::unit_six(c)), point.arm))
    }

    /// The force and the moment on one of the rank's nodes that its supports take up, of those that have been `collected` there.
    pub fn taken_up(&self, partition: &Partition, node: usize, collected: [f64; 6]) -> [f64; 6] {
        let mask = self.masks[node];
        let on_fixed = std::array::from_fn(|c| if has_component(mask, c) { collected[c] } else { 0. });
        match self.bodies.find((partition.nodes.start + node) as u32) {
            Some(pilot) => self.of_bodies[pilot.body as usize].passed_on(on_fixed, -1.),
            None => on_fixed,
        }
    }

    /// The restraints of all bodies, each with the force or the moment that it exerts. `reaction` gives the sum of those at the pilot
    /// that has some place among the rank's `fixed` nodes.
    pub fn share_out(&self, partition: &Partition, reaction: impl Fn(usize) -> [f64; 6]) -> Vec<(Restraint, f64)> {
        if self.bodies.is_empty() {
            return Vec::new();
        }
        let mut on_pilots = vec![[0.; 6]; self.of_bodies.len()];
        for (pilot, body, _) in self.own_pilots(partition) {
            if let Ok(index) = self.fixed.binary_search_by_key(&(pilot as u32), |fixed| fixed.node) {
                on_pilots[body] = reaction(index);
            }
        }
        partition.comm.sum(on_pilots.as_flattened_mut());
        let mut shares = Vec::new();
        for (hold, on_pilot) in self.of_bodies.iter().zip(on_pilots) {
            for (&restraint, &per_value) in hold.restraints.iter().zip(&hold.per_value) {
                shares.push((restraint, geometry::dot_six(per_value, on_pilot)));
            }
        }
        shares
    }

    /// The motion of the pilot of a `body` that these `sets` prescribe at a `time`, if its free components are zero.
    pub fn prescribed(&self, body: usize, sets: &[NodalFormulas], time: f64) -> Result<[f64; 6]> {
        let hold = &self.of_bodies[body];
        let mut motion = [0.; 6];
        for (restraint, &per_value) in hold.restraints.iter().zip(&hold.per_value) {
            motion = geometry::plus(motion, restraint.value(sets, time)?, per_value);
        }
        Ok(motion)
    }

    /// Sets the fixed components of the pilots' `increment` to what takes `x` to the values of these `sets`. Those are summed over
    /// some times, each with its weight in `samples`.
    pub fn prescribe(
        &self,
        partition: &Partition,
        sets: &[NodalFormulas],
        samples: &[(f64, Complex64)],
        x: &[[f64; 6]],
        increment: &mut Vector,
    ) -> Result<()> {
        for (pilot, body, hold) in self.own_pilots(partition) {
            let mut targets = [geometry::plus(hold.completed(x[pilot]), -1., x[pilot]), [0.; 6]];
            for &(time, weight) in samples {
                let motion = self.prescribed(body, sets, time)?;
                targets =
                    [geometry::plus(targets[0], weight.re, motion), geometry::plus(targets[1], weight.im, motion)];
            }
            for (part, target) in increment.slices_mut().zip(targets) {
                part[pilot] = geometry::plus(hold.completed(part[pilot]), 1., target);
            }
        }
        Ok(())
    }
}
