//! Which solver is the fastest over a whole run. Times are counted as the bytes that could be read in them.

use super::factors::{COMPLETE_BLOCK, sheet_blocks};
use super::levels::factor_bytes;
use super::needs::Needs;
use crate::analysis::workload::Workload;
use crate::solver::{Dissection, MultilevelDesign};
use crate::store::memory::Budget;

/// A complex solve with a factor in levels takes as long as this many real ones.
const COMPLEX_SOLVE: f64 = 5.;
/// Making a factor in levels takes as long as so many iterations.
const SETUP_ITERATIONS: f64 = 170.;
/// What an iteration reads for each node, beside the factor.
const ITERATION_NODE_BYTES: f64 = 400.;
/// What an iteration reads for each edge, beside the factor.
const ITERATION_EDGE_BYTES: f64 = 300.;

/// A real solve reads a complete factor so many times.
const REAL_READS: f64 = 3.;
/// A complex solve reads a complete factor four times in each of about 18 iterations.
const COMPLEX_READS: f64 = 4. * 18.;
/// The operations of a factorisation that take as long as reading one byte in a solve, on two cores.
const FLOPS_PER_BYTE: f64 = 3.5;
/// The time that ordering and assembling for a complete factor take for each node.
const SETUP_NODE_BYTES: f64 = 4e5;

/// Below this many nodes either solver takes no time, and a complete factor is the surer.
const FEW_NODES: usize = 1000;
/// Above this many nodes, no complete factor is considered.
const MANY_NODES: usize = 2_000_000;
/// A complete factor has at least about this many blocks for each node and edge.
const LEAST_FILL: f64 = 3.;
/// A network with more edges than this for each node has so many loops that it has [`LEAST_OF_SHEET`] of a sheet's fill.
const LOOPED_EDGES: f64 = 1.4;
const LEAST_OF_SHEET: f64 = 0.7;

/// The time of a run with a factor in levels.
fn time_in_levels(needs: &Needs, design: &MultilevelDesign) -> f64 {
    let Workload { real_solves, complex_solves, setups, iterations: each_solve, .. } = needs.workload;
    let iterations = each_solve * (real_solves + COMPLEX_SOLVE * complex_solves) + SETUP_ITERATIONS * setups as f64;
    let beside_factor = ITERATION_NODE_BYTES * needs.nodes as f64 + ITERATION_EDGE_BYTES * needs.edges as f64;
    iterations * (2. * factor_bytes(needs, design.tolerances) as f64 + beside_factor)
}

/// The time of a run with a complete factor of so many `blocks`, which takes so many `flops` to make.
fn complete_time(needs: &Needs, blocks: f64, flops: f64) -> f64 {
    let Workload { real_solves, complex_solves, setups, solves_together, .. } = needs.workload;
    // Solves that go side by side share much of their reading.
    let reads = REAL_READS / (solves_together as f64).sqrt() * real_solves + COMPLEX_READS * complex_solves;
    let each_setup = flops / FLOPS_PER_BYTE + SETUP_NODE_BYTES * needs.nodes as f64;
    reads * COMPLETE_BLOCK * blocks + setups as f64 * each_setup
}

/// Whether it is worth finding the order of a complete factor, to compare it with one in levels.
pub fn direct_may_win(needs: &Needs, design: &MultilevelDesign, budget: Budget) -> bool {
    let least_bytes = COMPLETE_BLOCK * (LEAST_FILL * (needs.nodes + needs.edges) as f64);
    let may_fit = least_bytes <= budget.spare(needs.always + needs.stepping) as f64 && needs.nodes <= MANY_NODES;
    // This saves ordering the large ones in vain.
    let as_sheet = needs.nodes as f64 * sheet_blocks(needs.nodes as f64);
    let is_looped = needs.edges as f64 / needs.nodes as f64 > LOOPED_EDGES;
    let is_hopeless = is_looped && complete_time(needs, LEAST_OF_SHEET * as_sheet, 0.) > time_in_levels(needs, design);
    may_fit && (needs.nodes < FEW_NODES || !is_hopeless)
}

/// Whether the complete factor in this order is faster than one in levels.
pub fn direct_wins(needs: &Needs, design: &MultilevelDesign, ordering: &Dissection) -> bool {
    needs.nodes < FEW_NODES
        || complete_time(needs, ordering.blocks as f64, ordering.flops) < time_in_levels(needs, design)
}
