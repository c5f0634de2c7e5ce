//! A single edge, for those who look at a solution rather than compute it.

use super::ends::EdgeGeometry;
use super::general::{General, Tensors};
use super::local::{Beam, Tension};
use super::method::Discretisation;

/// An edge's geometry and section.
#[derive(Debug, Clone, Copy)]
pub struct Edge {
    /// The tangent, n1 and n2.
    pub axes: [[f64; 3]; 3],
    pub length: f64,
    /// EA, kG₁A, kG₂A, GJ, EI₁ and EI₂: one for each component of the strain.
    pub stiffness: [f64; 6],
    /// The mass per length, three times, and the three moments of inertia per length.
    pub inertia: [f64; 6],
    /// The rest of a section that is coupled or tapers.
    pub general: Option<Tensors>,
    /// The mean axial force of the preload, if there is one.
    pub tension: Option<f64>,
}

impl Edge {
    pub fn geometry(&self) -> EdgeGeometry<f64> {
        EdgeGeometry { axes: self.axes, length: self.length }
    }

    /// The section's size at the second node over that at the first.
    pub fn taper(&self) -> f64 {
        self.general.map_or(1., |general| general.taper)
    }

    /// The mass per length. If the edge tapers, this is at its first node.
    pub fn mass_per_length(&self) -> f64 {
        self.inertia[0]
    }

    /// The stiffness that `method` computes this edge with.
    pub fn computed_stiffness(&self, method: Discretisation) -> [f64; 6] {
        method.stiffness(self.length, self.stiffness, self.tension)
    }

    /// Does `work` on this edge as `method` discretises it.
    pub fn discretised<O>(&self, method: Discretisation, work: impl FnOnce(&Beam<f64>) -> O) -> O {
        let stiffness = self.computed_stiffness(method);
        let basis_size = method.basis_size();
        let general = self.general.map(|mut rest| {
            let factors = std::array::from_fn(|c| stiffness[c] / self.stiffness[c]);
            rest.scale_stiffness(&factors);
            General::new(&stiffness, &self.inertia, &rest, basis_size)
        });
        // τ goes by the section at the middle of a taper. Areas grow as its size squared, and moments as the fourth
        // power.
        let middle_size = 0.5 * (1. + self.taper());
        let of_area = middle_size.powi(2);
        let of_moment = of_area * of_area;
        let typical = std::array::from_fn(|c| stiffness[c] * if c < 3 { of_area } else { of_moment });
        work(&Beam {
            geometry: self.geometry(),
            stiffness,
            inertia: self.inertia,
            tau: method.tau.of(self.length, &typical),
            basis_size,
            general: general.as_ref(),
            tension: self.tension.map(|force| Tension::new(force, self.length)),
        })
    }
}
