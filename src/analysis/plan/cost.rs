//! Which solver is the fastest over a whole run. Times are counted as the bytes that could be read in them.

use super::factors::{COMPLETE_BLOCK, FactorBytes, sheet_blocks};
use super::levels::factor_bytes;
use super::needs::Needs;
use crate::analysis::workload::Workload;
use crate::beam::Edge;
use crate::error::Result;
use crate::network::Network;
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

/// A byte from the disk takes as long as so many from memory.
const DISK_SLOWNESS: f64 = 20.;
/// Each window of a complete factor reads about this share of what is on disk.
const READ_BY_A_WINDOW: f64 = 0.2;

/// Below this many nodes either solver takes no time, and a complete factor is the surer.
const FEW_NODES: usize = 1000;
/// Above this many nodes, no complete factor is considered.
const MANY_NODES: usize = 2_000_000;
/// A complete factor has at least about this many blocks for each node and edge.
const LEAST_FILL: f64 = 3.;
/// A network with more edges than this for each node has so many loops that it has [`LEAST_OF_SHEET`] of a sheet's fill.
const LOOPED_EDGES: f64 = 1.4;
const LEAST_OF_SHEET: f64 = 0.7;

/// A complete factor of b blocks for each node takes about so many times b² operations for each.
const FLOPS_A_SQUARE: f64 = 1000.;

/// Edges take no more iterations for being slender until they are so many times as stiff along as across.
const HARMLESS_SLENDERNESS: f64 = 225.;
/// From so many times that on, the iterations grow far faster than the slenderness.
const STALLING_SLENDERNESS: f64 = 17.;
/// With so many edges for each node, a network in space is braced, and so does not move by bending alone.
const BRACED_EDGES: usize = 3;
/// The slenderness is that of the edges in so many chunks.
const SAMPLED_CHUNKS: usize = 4;
/// No solve is given up before so many iterations.
const LEAST_PATIENCE: f64 = 100.;
/// A stronger factor in levels takes about as long to make as so many iterations of this one.
const STRONGER_SETUP_ITERATIONS: f64 = 800.;

/// The factor by which slender edges are likely to raise the iterations on a solid `network`. It is fitted to foams.
pub fn hardness(needs: &Needs, network: &Network) -> Result<f64> {
    if needs.workload.has_short_steps || needs.edges >= BRACED_EDGES * needs.nodes {
        return Ok(1.);
    }
    let chunks = network.sizes().chunks();
    let mut ratios = Vec::new();
    for chunk in (0..chunks).step_by(chunks.div_ceil(SAMPLED_CHUNKS)) {
        for Edge { stiffness: [axial, .., bending_1, bending_2], length, .. } in network.edges(chunk)? {
            ratios.push(axial * length * length / (12. * bending_1.min(bending_2)));
        }
    }
    ratios.sort_by(f64::total_cmp);
    let slenderness = ratios[ratios.len() / 2] / HARMLESS_SLENDERNESS;
    Ok((slenderness.sqrt() + (slenderness / STALLING_SLENDERNESS).powi(2)).max(1.))
}

/// The solves of a run, counted as real ones.
fn solves(needs: &Needs) -> f64 {
    (needs.workload.real_solves + COMPLEX_SOLVE * needs.workload.complex_solves).max(1.)
}

/// The time of one iteration with a factor in levels.
fn iteration_time(needs: &Needs, design: &MultilevelDesign) -> f64 {
    let beside_factor = ITERATION_NODE_BYTES * needs.nodes as f64 + ITERATION_EDGE_BYTES * needs.edges as f64;
    2. * factor_bytes(needs, design.tolerances) as f64 + beside_factor
}

/// The time of a run with a factor in levels, on a network of this [`hardness`].
fn time_in_levels(needs: &Needs, design: &MultilevelDesign, hardness: f64) -> f64 {
    let Workload { setups, iterations: each_solve, .. } = needs.workload;
    (hardness * each_solve * solves(needs) + SETUP_ITERATIONS * setups as f64) * iteration_time(needs, design)
}

/// The iterations of a solve beyond which a complete `factor` is quicker than this `design`. Its `ordering` tells
/// more, if that is known.
pub fn patience_before_direct(
    needs: &Needs,
    design: &MultilevelDesign,
    factor: FactorBytes,
    ordering: Option<&Dissection>,
) -> usize {
    let blocks = (factor.most + factor.spilled) as f64 / COMPLETE_BLOCK;
    let flops = ordering.map_or(FLOPS_A_SQUARE * blocks * blocks / needs.nodes as f64, |ordering| ordering.flops);
    let time = complete_time(needs, blocks, flops) + disk_time(needs, factor);
    let iterations = time / iteration_time(needs, design);
    (iterations / solves(needs)).max(LEAST_PATIENCE) as usize
}

/// The iterations of a solve beyond which a stronger factor in levels is quicker.
pub fn patience_before_stronger(needs: &Needs) -> usize {
    (2. * LEAST_PATIENCE + STRONGER_SETUP_ITERATIONS * needs.workload.setups as f64 / solves(needs)) as usize
}

/// How often the solves of a run read a complete factor.
fn reads(needs: &Needs) -> f64 {
    let Workload { real_solves, complex_solves, solves_together, .. } = needs.workload;
    // Solves that go side by side share much of their reading.
    REAL_READS / (solves_together as f64).sqrt() * real_solves + COMPLEX_READS * complex_solves
}

/// The time of a run with a complete factor of so many `blocks` in memory, which takes so many `flops` to make.
fn complete_time(needs: &Needs, blocks: f64, flops: f64) -> f64 {
    let each_setup = flops / FLOPS_PER_BYTE + SETUP_NODE_BYTES * needs.nodes as f64;
    reads(needs) * COMPLETE_BLOCK * blocks + needs.workload.setups as f64 * each_setup
}

/// The further time of a run whose complete `factor` is partly on disk.
fn disk_time(needs: &Needs, factor: FactorBytes) -> f64 {
    let earlier_windows = factor.spilled as f64 / factor.most as f64;
    let each_setup = 1. + READ_BY_A_WINDOW * earlier_windows;
    DISK_SLOWNESS * factor.spilled as f64 * (reads(needs) + needs.workload.setups as f64 * each_setup)
}

/// Whether it is worth finding the order of a complete factor, to compare it with one in levels.
pub fn direct_may_win(needs: &Needs, design: &MultilevelDesign, hardness: f64, budget: Budget) -> bool {
    let least_bytes = COMPLETE_BLOCK * (LEAST_FILL * (needs.nodes + needs.edges) as f64);
    let may_fit = least_bytes <= budget.spare(needs.always + needs.stepping) as f64;
    // Only on a hard network can a factor on disk win.
    let is_possible = (may_fit || hardness > 1.) && needs.nodes <= MANY_NODES;
    // This saves ordering the large ones in vain.
    let as_sheet = needs.nodes as f64 * sheet_blocks(needs.nodes as f64);
    let is_looped = needs.edges as f64 / needs.nodes as f64 > LOOPED_EDGES;
    let is_hopeless =
        is_looped && complete_time(needs, LEAST_OF_SHEET * as_sheet, 0.) > time_in_levels(needs, design, hardness);
    is_possible && (needs.nodes < FEW_NODES || !is_hopeless)
}

/// Whether the complete `factor` in this order is faster than one in levels.
pub fn direct_wins(
    needs: &Needs,
    design: &MultilevelDesign,
    hardness: f64,
    factor: FactorBytes,
    ordering: &Dissection,
) -> bool {
    let time = complete_time(needs, ordering.blocks as f64, ordering.flops) + disk_time(needs, factor);
    needs.nodes < FEW_NODES || time < time_in_levels(needs, design, hardness)
}
