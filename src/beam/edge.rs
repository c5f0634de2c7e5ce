//! A single edge, for those who look at a solution rather than compute it.

use super::ends::EdgeGeometry;
use super::general::{General, Tensors};
use super::local::Beam;
use super::method::Discretisation;

/// An edge's geometry and section.
#[derive(Debug, Clone, Copy)]
pub struct Edge {
    /// The tangent, n1 and n2.
    pub axes: [[f64; 3]; 3],
    pub length: f64,
    /// EA, kG₁A, kG₂A, GJ, EI₁ and EI₂: one for each component of the strain.
    pub stiffness: [f64; 6],
    /// The mass and the moments of inertia per length, by component likewise.
    pub inertia: [f64; 6],
    pub general: Option<Tensors>,
}

impl Edge {
    pub fn geometry(&self) -> EdgeGeometry<f64> {
        EdgeGeometry { axes: self.axes, length: self.length }
    }

    /// The section's size at the second node over that at the first.
    pub fn taper(&self) -> f64 {
        self.general.map_or(1., |general| general.taper)
    }

    /// At the first node, if the edge tapers.
    pub fn mass_per_length(&self) -> f64 {
        self.inertia[0]
    }

    /// Does `work` on this edge as `method` discretises it.
    pub fn discretised<O>(&self, method: Discretisation, work: impl FnOnce(&Beam<f64>) -> O) -> O {
        let stiffness = method.stiffness(self.length, self.stiffness);
        let basis_size = method.basis_size();
        let general = self.general.map(|mut rest| {
            rest.scale_stiffness(&std::array::from_fn(|c| stiffness[c] / self.stiffness[c]));
            General::new(&stiffness, &self.inertia, &rest, basis_size)
        });
        // τ goes by the section at the middle of a taper. Areas grow as its size squared, and moments as the fourth power.
        let middle = self.general.map_or(1., |rest| 0.5 * (1. + rest.taper)).powi(2);
        let typical = std::array::from_fn(|c| stiffness[c] * if c < 3 { middle } else { middle * middle });
        work(&Beam {
            geometry: self.geometry(),
            stiffness,
            inertia: self.inertia,
            tau: method.tau.of(self.length, &typical),
            basis_size,
            general: general.as_ref(),
        })
    }
}
