//! A single edge, for those who look at a solution rather than compute it.

use super::{Axis, Beam, Energy, General, Modes, Tau, Tensors, basis};

/// An edge's geometry and section.
#[derive(Debug, Clone, Copy)]
pub struct Edge {
    /// The tangent, n1 and n2.
    pub frame: [[f64; 3]; 3],
    pub length: f64,
    pub stiffness: [f64; 6],
    pub inertia: [f64; 6],
    pub general: Option<Tensors>,
}

/// The solution at one point of an edge.
#[derive(Debug, Clone, Copy)]
pub struct Sample {
    /// In global axes, as are the next two.
    pub displacement: [f64; 3],
    pub rotation: [f64; 3],
    pub velocity: [f64; 3],
    /// What the part beyond the point exerts on the part before it, in the edge's frame: tension is positive.
    pub force: [f64; 3],
    pub moment: [f64; 3],
}

/// A state is the coefficients of the six fields and then of their velocities.
fn unpack(state: &[f64], modes: usize) -> [Modes<f64>; 2] {
    let mut fields = [[[0.; basis::MAX_MODES]; 6]; 2];
    for (row, values) in fields.as_flattened_mut().iter_mut().zip(state.chunks_exact(modes)) {
        row[..modes].copy_from_slice(values);
    }
    fields
}

impl Edge {
    /// Does `work` on this edge as discretised with `degree` and `tau`.
    pub fn discretised<O>(&self, degree: usize, tau: Tau, work: impl FnOnce(&Beam<f64>) -> O) -> O {
        let general = self.general.map(|rest| General::new(&self.stiffness, &self.inertia, &rest, degree + 1));
        let middle = self.general.map_or(1., |rest| 0.5 * (1. + rest.taper)).powi(2);
        let typical = std::array::from_fn(|c| self.stiffness[c] * if c < 3 { middle } else { middle * middle });
        work(&Beam {
            axis: Axis { frame: self.frame, length: self.length },
            stiffness: self.stiffness,
            inertia: self.inertia,
            tau: tau.of(self.length, &typical),
            modes: degree + 1,
            general: general.as_ref(),
        })
    }

    /// The solution at the fraction `xi` of the edge, from its `state` and the nodal values at its `ends`.
    ///
    /// At the ends themselves the forces are the method's numerical fluxes, which balance at each node.
    pub fn sample(&self, degree: usize, tau: Tau, state: &[f64], ends: &[[f64; 6]; 2], xi: f64) -> Sample {
        self.discretised(degree, tau, |beam| {
            let phi = basis::values(xi);
            let at = |y: &Modes<f64>| y.map(|row| (0..beam.modes).map(|k| row[k] * phi[k]).sum::<f64>());
            let [mut y, v] = unpack(state, beam.modes);
            let (place, speed) = (beam.axis.to_global(&at(&y)), beam.axis.to_global(&at(&v)));
            let ends = beam.axis.split(&ends[0], &ends[1]);
            beam.add_rigid(&mut y, &ends.mean, -1.);
            let mut forces = at(&beam.section_forces(&y, &ends.gap)).map(|q| -q);
            if xi == 0. || xi == 1. {
                let (outward, inside) = (2. * xi - 1., at(&y));
                (0..6).for_each(|c| forces[c] -= beam.tau[c] * (outward * inside[c] - ends.gap[c]));
            }
            let halves = |v: [f64; 6]| ([v[0], v[1], v[2]], [v[3], v[4], v[5]]);
            let ((displacement, rotation), (velocity, _)) = (halves(place), halves(speed));
            let (force, moment) = halves(forces);
            Sample { displacement, rotation, velocity, force, moment }
        })
    }

    /// The energies of the edge, from its `state` and the nodal values at its `ends`.
    pub fn energy(&self, degree: usize, tau: Tau, state: &[f64], ends: &[[f64; 6]; 2]) -> Energy {
        let [y, v] = unpack(state, degree + 1);
        self.discretised(degree, tau, |beam| beam.energy(&y, &v, &beam.axis.split(&ends[0], &ends[1])))
    }
}
