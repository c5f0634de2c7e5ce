//! What is integrated along an edge, and what comes of it.

use crate::beam::basis;
use crate::formula::Formula;

/// The coefficients of the Legendre polynomials φ₀, φ₁ and so on along an edge.
pub type LegendreCoefficients = [f64; basis::MAX_BASIS_SIZE];

/// A formula at one time.
#[derive(Clone, Copy)]
pub struct Integrand<'a> {
    pub formula: &'a Formula,
    pub time: f64,
}

/// A factor along an edge that goes with the area of its section, as its mass does.
#[derive(Debug, Clone, Copy)]
pub struct Density {
    /// The factor at the first node.
    pub at_start: f64,
    /// The size of the section at the second node, over that at the first.
    pub taper: f64,
}

impl Density {
    pub const ONE: Self = Self { at_start: 1., taper: 1. };
}
