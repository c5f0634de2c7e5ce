//! An edge that has turned, for those who look at a solution.

use super::hinged::{EndPlace, Openings, force_on_end};
use super::pose::{Passage, Pose, Proportions};
use super::stride::{RAMP, bulge, coefficient, forces_on_gaps, set_coefficient, take_carried};
use crate::beam::basis::Polynomials;
use crate::beam::ends::Ends;
use crate::beam::local::Beam;
use crate::beam::state::{Derivative, StateLayout};
use crate::geometry;
use crate::rotation::Rotation;
use crate::simd::Triple;

/// Where an edge's own ends are, after a motion of any size.
#[derive(Clone, Copy)]
pub struct TurnedEdge {
    /// The values of its nodes, in global axes.
    pub nodes: [[f64; 6]; 2],
    pub openings: Openings,
}

impl TurnedEdge {
    fn ends(&self, beam: &Beam<f64>) -> [EndPlace; 2] {
        [0, 1].map(|end| {
            EndPlace::new(beam.geometry.to_local(&self.nodes[end])).carrying(EndPlace::new(self.openings[end]))
        })
    }

    fn pose(&self, beam: &Beam<f64>) -> Pose<f64> {
        Pose::between(&Proportions::of(beam), &self.ends(beam).map(EndPlace::motion))
    }

    /// The ends of the linear edge that a `beam` is in its frame.
    pub fn in_frame(&self, beam: &Beam<f64>) -> Ends<f64> {
        Ends { mean: [0.; 6], gap: self.pose(beam).gaps.map(|gap| 0.5 * gap) }
    }

    /// The displacement and the rotation vector in global axes, at the fraction `xi` of a `beam` that has this `deformation` there.
    pub fn motion_at(&self, beam: &Beam<f64>, xi: f64, deformation: [f64; 6]) -> [f64; 6] {
        let [first, second] = self.ends(beam);
        let pose = self.pose(beam);
        let bulge: [f64; 6] = geometry::plus(deformation, 0.5 - xi, pose.gaps);
        let shift = geometry::plus(
            geometry::between(first.shift, second.shift, xi),
            1.,
            Triple::at(&bulge, 0).of_axes(&pose.frame).0,
        );
        let bend = first.rotation.inverse().after(second.rotation).vector();
        let on_helix = first.rotation.after(Rotation::about(bend.map(|part| part * xi)));
        let rotation = on_helix.after(Rotation::of_node(bulge));
        beam.geometry.to_global(&geometry::joined(shift, rotation.vector()))
    }

    /// The section forces at each end of a `beam`, in that end's own axes. It has this `deformation`, which takes these forces `inside`
    /// and on its `gap`.
    pub fn end_forces(
        &self,
        beam: &Beam<f64>,
        deformation: &Polynomials<f64>,
        inside: &Polynomials<f64>,
        gap: &[f64; 6],
    ) -> [[f64; 6]; 2] {
        let pose = self.pose(beam);
        let mut resistance = Passage::at(&pose).on_ends(&Proportions::of(beam), &forces_on_gaps(inside, gap));
        let mut carried = beam.zeros();
        for k in 0..beam.basis_size {
            set_coefficient(
                &mut carried,
                0,
                k,
                coefficient(inside, 0, k).of_axes(&pose.frame) * beam.geometry.length.recip(),
            );
        }
        take_carried(beam, &pose, &carried, &bulge(deformation, &pose.gaps), &mut resistance);
        [0, 1].map(|end| {
            let side = if end == 0 { -1. } else { 1. };
            let moment = resistance[1 + end] - coefficient(inside, 3, 0).of_axes(&pose.frame) * 0.5;
            let force = Triple(force_on_end(&resistance, end));
            (force.along(&pose.axes[end]) * side).joined(moment.along(&pose.axes[end]) * side)
        })
    }

    /// Turns the `state` of a `beam` from that of small motions, which has its whole displacement, into that of large ones.
    pub fn take_small_state(&self, beam: &Beam<f64>, layout: StateLayout, state: &mut [f64]) {
        let pose = self.pose(beam);
        let [first, second] = self.nodes.map(|values| beam.geometry.to_local(&values));
        let mut values = layout.polynomials(state, Derivative::Value);
        let mut velocities = layout.polynomials(state, Derivative::Velocity);
        for c in 0..6 {
            values[c][0] -= 0.5 * (first[c] + second[c]);
            values[c][1] -= RAMP * (second[c] - first[c]);
        }
        for k in 0..layout.basis_size {
            for first in [0, 3] {
                let turned = coefficient(&values, first, k).along(&pose.frame);
                set_coefficient(&mut values, first, k, turned);
            }
            let turned = coefficient(&velocities, 3, k).along(&pose.frame);
            set_coefficient(&mut velocities, 3, k, turned);
        }
        for c in 0..6 {
            values[c][1] += RAMP * pose.gaps[c];
            for (derivative, polynomials) in [(Derivative::Value, &values), (Derivative::Velocity, &velocities)] {
                state[layout.row(derivative, c)..][..layout.basis_size]
                    .copy_from_slice(&polynomials[c][..layout.basis_size]);
            }
        }
    }
}
