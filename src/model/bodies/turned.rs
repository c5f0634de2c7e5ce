//! Rigid bodies that have moved and turned by any amount.

use std::sync::Arc;

use super::holding::{Holding, Restraint};
use super::rows::row_at;
use crate::error::Result;
use crate::geometry;
use crate::model::nodal_formulas::NodalFormulas;
use crate::rotation::{self, HeldRotation, Rotation, carried_far, moved_far};
use crate::stream::Partition;

/// Newton's method puts a body where its restraints want it in far fewer iterations than this.
const PLACING_ITERATIONS: usize = 12;

/// What some `restraints` with these `values` hold of their body's rotation.
fn held_rotation(restraints: &[Restraint], values: &[f64]) -> HeldRotation {
    let mut held = 0;
    let mut prescribed = [0.; 3];
    for (restraint, &value) in restraints.iter().zip(values).filter(|(restraint, _)| restraint.component >= 3) {
        held |= 1 << (restraint.component - 3);
        prescribed[restraint.component - 3] = value;
    }
    HeldRotation::new(held, prescribed)
}

impl Holding {
    /// For each body, the value that these `sets` give each of its restraints at a `time`, times a `factor`.
    pub fn restraint_values(&self, sets: &[NodalFormulas], time: f64, factor: f64) -> Result<Vec<Vec<f64>>> {
        let of_body = |body: usize| {
            self.restraints(body).iter().map(|restraint| Ok(factor * restraint.value(sets, time)?)).collect()
        };
        (0..self.bodies.all.len()).map(of_body).collect()
    }

    /// The restraints of a `body` with these `values`, for small motions while it turns from one of two `rotations` to the other.
    fn turned_restraints(&self, body: usize, values: &[f64], rotations: [Rotation; 2]) -> Vec<Restraint> {
        let axes = held_rotation(self.restraints(body), values).axes_at(rotations[0].halfway_to(rotations[1]));
        let turn = |&(mut restraint): &Restraint| {
            restraint.point.arm = rotation::mean_turned(rotations, restraint.point.arm);
            restraint.row = match restraint.component.checked_sub(3) {
                Some(axis) => geometry::joined([0.; 3], axes.turn(geometry::axis(axis))),
                None => row_at(restraint.component, restraint.point.arm),
            };
            restraint
        };
        self.restraints(body).iter().map(turn).collect()
    }

    /// The holding for small motions, while each body turns from one of its two `rotations` to the other. The restraints have these
    /// `values`. It has the unknowns of an `earlier` holding, as far as those still serve.
    pub fn turned(
        &self,
        partition: &Partition,
        rotations: &[[Rotation; 2]],
        values: &[Vec<f64>],
        earlier: Option<&Self>,
    ) -> Self {
        let bodies = self.bodies.with_arms(|body, arm| rotation::mean_turned(rotations[body], arm));
        let restraints =
            (0..rotations.len()).map(|body| self.turned_restraints(body, &values[body], rotations[body])).collect();
        Self::like(earlier, partition, Arc::new(bodies), self.masks.clone(), restraints)
    }

    /// The small motion that takes the restraints of a `body` to these `values`, if its `pilot` has those and would else make a `motion`.
    pub fn closing(&self, body: usize, values: &[f64], pilot: [f64; 6], motion: [f64; 6]) -> [f64; 6] {
        let rotation = Rotation::of_node(pilot);
        let turn = held_rotation(self.restraints(body), values).nearest(rotation).since(rotation).vector();
        let turned = self.turned_restraints(body, values, [rotation; 2]);
        let mut misses = Vec::new();
        for ((at_rest, turned), value) in self.restraints(body).iter().zip(&turned).zip(values) {
            let miss = match at_rest.component {
                c @ ..3 => value - carried_far(pilot, at_rest.point.arm)[c],
                _ => geometry::dot(geometry::halves(turned.row)[1], turn),
            };
            misses.push(miss - geometry::dot_six(turned.row, motion));
        }
        geometry::plus(motion, 1., Self::motion_for(turned, self.bodies.all[body].radius, &misses))
    }

    /// The values of a `body`'s `pilot` near to those given, at which its restraints have these `values`.
    pub fn placed(&self, body: usize, values: &[f64], mut pilot: [f64; 6]) -> [f64; 6] {
        let radius = self.bodies.all[body].radius;
        let mut last = f64::INFINITY;
        for _ in 0..PLACING_ITERATIONS {
            let motion = self.closing(body, values, pilot, [0.; 6]);
            let [step, spin] = geometry::halves(motion).map(geometry::norm);
            let size = step + radius * spin;
            if size == 0. || size >= last {
                break;
            }
            pilot = moved_far(pilot, motion);
            last = size;
        }
        pilot
    }
}
