//! The stabilisation that ties an edge's polynomials to its nodal values.

use serde::{Deserialize, Serialize};

/// The rule for the stabilisation τ.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Tau {
    /// The edge's own stiffness in each component.
    Auto,
    /// `factor` times the edge's length to the power `exponent`.
    Power { factor: f64, exponent: f64 },
}
