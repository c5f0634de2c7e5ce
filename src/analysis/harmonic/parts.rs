//! The matrices of which the harmonic equations are a sum.
//!
//! With the real A = K + σ²M, the factor κ = 1 + iωβ + iη on the beams' stiffness, the springs S, the dashpots and
//! absorbers D, and the springs times their own loss factors L,
//!
//! ```text
//! A⁻¹ (K + iωC − ω²M) = κ + (iωα − ω² − κσ²) A⁻¹M + iω A⁻¹D + (1 − κ) A⁻¹S + i A⁻¹L
//! ```

use num_complex::Complex64;

use crate::model::{Damping, Fittings};
use crate::system::Weights;

/// One of M, D, S and L.
#[derive(Clone, Copy)]
pub enum HarmonicPart {
    Mass,
    Dampers,
    Springs,
    Losses,
}

/// The factor κ on the stiffness of beams with this `damping`, at the angular frequency `omega`.
pub fn kappa(damping: Damping, omega: f64) -> Complex64 {
    Complex64::new(1., omega * damping.stiffness + damping.loss_factor)
}

impl HarmonicPart {
    /// The parts that a model with these `fittings` has, with the mass first.
    pub fn all_of(fittings: &Fittings) -> Vec<Self> {
        let mut parts = vec![Self::Mass];
        if fittings.has_dampers() {
            parts.push(Self::Dampers);
        }
        // What a preload makes of a rigid body counts as a spring.
        let has_springs =
            !fittings.bodies.is_empty() || fittings.springs.iter().any(|spring| spring.stiffness != [0.; 6]);
        let damps_beams = fittings.damping.stiffness + fittings.damping.loss_factor > 0.;
        if has_springs && damps_beams {
            parts.push(Self::Springs);
        }
        if fittings.has_lossy_springs() {
            parts.push(Self::Losses);
        }
        parts
    }

    /// Its matrix as the weights of a shape's load, in a model with this `damping`. Such a load leaves out all that comes
    /// from the stiffness of the beams.
    pub fn weights(self, damping: Damping) -> Weights<f64> {
        let none = Weights::default();
        match self {
            Self::Mass => Weights { mass: 1., ..none },
            Self::Dampers => Weights { damping: 1., mass: -damping.mass, ..none },
            Self::Springs => Weights { stiffness: 1., ..none },
            Self::Losses => Weights { loss: 1., ..none },
        }
    }

    /// Its factor in the sum, at the angular frequency `omega`.
    pub fn factor(self, damping: Damping, sigma: f64, omega: f64) -> Complex64 {
        let kappa = kappa(damping, omega);
        match self {
            Self::Mass => Complex64::new(-omega * omega, omega * damping.mass) - kappa * sigma * sigma,
            Self::Dampers => Complex64::new(0., omega),
            Self::Springs => 1. - kappa,
            Self::Losses => Complex64::I,
        }
    }
}
