//! Choosing the solver and what stays in memory, before any work is done.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::line_loads::LineLoads;
use super::model::{Analysis, Model, SolverKind};
use crate::error::Result;
use crate::network::{Header, Sizes};
use crate::solver::{Grid, Ordering, knob};
use crate::store::memory::Budget;

/// What one rank may use.
#[derive(Debug, Clone, Copy)]
pub struct Resources {
    pub budget: Budget,
    /// The part of the budget that the caller needs for itself.
    pub reserved: u64,
    pub threads: usize,
    pub ranks: usize,
}

/// How a run will go about its work.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Plan {
    /// Never [`SolverKind::Auto`].
    pub solver: SolverKind,
    /// The expected peak resident size of a rank.
    pub memory: u64,
    /// The expected size of `work/` at its largest.
    pub disk: u64,
    pub(super) subdomains: usize,
    pub(super) drop_tolerance: f64,
    pub(super) fill: f64,
    coarse_size: Option<f64>,
    #[serde(skip)]
    pub(super) factor_room: u64,
    #[serde(skip)]
    pub(super) factor_at_once: usize,
    #[serde(skip)]
    pub(super) kept_operator: f64,
    #[serde(skip)]
    pub(super) kept_edges: f64,
    #[serde(skip)]
    pub(super) ordering: Option<Arc<Ordering>>,
}

impl Plan {
    pub fn choose(model: &Model, sizes: &Sizes, resources: &Resources, _earlier: Option<&Self>) -> Result<Self> {
        let _ = (LineLoads::slots_for(&model.loads)?, Analysis::Static);
        Ok(Self {
            solver: if model.solver.kind == SolverKind::Auto { SolverKind::Schwarz } else { model.solver.kind },
            memory: 0,
            disk: 0,
            subdomains: model.solver.subdomains.unwrap_or(
                (sizes.nodes / resources.ranks / 131072)
                    .max(resources.threads.min(sizes.nodes / 4000))
                    .next_power_of_two(),
            ),
            drop_tolerance: model.solver.drop_tolerance.unwrap_or(0.01),
            fill: knob("BW_FILL", 8.),
            coarse_size: model.solver.coarse_size,
            factor_room: u64::MAX,
            factor_at_once: usize::MAX,
            kept_operator: 1.,
            kept_edges: 1.,
            ordering: None,
        })
    }

    pub(super) fn coarse_side(&self, header: &Header) -> f64 {
        self.coarse_size.unwrap_or_else(|| Grid::side_for(header.bounds, (header.sizes.nodes as f64 / 400.).max(0.5)).0)
    }
}
