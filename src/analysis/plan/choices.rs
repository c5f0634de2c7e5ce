//! What a plan decides.

use serde::{Deserialize, Serialize};

use crate::network::Outline;
use crate::solver::{Grid, MultilevelDesign, SolverKind};
use crate::store::memory::MIB;
use crate::system::Arrangement;

/// The nodes in a cell of the published method's coarse mesh. Its subdomains are four cells each.
const NODES_PER_CELL: f64 = 1600.;

/// How a run will go about its work. What is stored decides the bits of the result, and the rest only its speed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Plan {
    /// Never [`SolverKind::Auto`].
    pub solver: SolverKind,
    /// The expected peak resident size of a rank.
    pub memory: u64,
    /// The expected size of `work/` at its largest.
    pub disk: u64,
    /// The design of the preconditioner, if that is a factor in levels. A checkpoint of the first release lacks it.
    #[serde(default)]
    pub levels: Option<MultilevelDesign>,
    #[serde(default)]
    pub ranks: usize,
    /// A weaker solver was too slow, and this one has taken its place.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_strengthened: bool,
    /// The budget in which `direct` would have taken the place of the weaker solver, if it was refused for want of memory.
    #[serde(skip)]
    pub memory_for_direct: Option<u64>,
    /// The solver and the shares of the budget, as the equations take them.
    #[serde(skip)]
    pub arrangement: Arrangement,
}

impl Plan {
    /// The warning that a slow solver goes on only since `direct` has no room.
    pub fn warning(&self) -> Option<String> {
        let mebibytes = self.memory_for_direct?.div_ceil(MIB);
        Some(format!(
            "`multilevel` is slow on this network and may not converge, and `direct` has no room; that needs at least --memory {mebibytes}MiB"
        ))
    }

    /// The note for a solver that has taken the place of a weaker one.
    pub fn note(&self) -> Option<String> {
        if !self.is_strengthened {
            return None;
        }
        let stronger = if self.levels.is_some() { "a factor that drops less" } else { "`direct`" };
        Some(format!(
            "`multilevel` converged too slowly, as it may with slender or very stiff edges, so the run went on with {stronger}"
        ))
    }
}

/// The coarse mesh of the published method, with cells of this `side` if the user has set one. A network whose bounds
/// are not known yet is taken for a square sheet.
pub fn coarse_mesh(outline: &Outline, side: Option<f64>) -> Grid {
    if let (Some(bounds), Some(side)) = (outline.bounds, side) {
        return Grid::new(bounds, side);
    }
    let bounds = outline.bounds.unwrap_or([[0.; 3], [1., 1., 0.]]);
    let cells = (outline.sizes.nodes as f64 / NODES_PER_CELL).max(0.5);
    Grid::new(bounds, Grid::cubes_for(bounds, cells).side)
}
