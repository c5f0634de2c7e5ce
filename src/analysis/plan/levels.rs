//! The parameters of a factor in levels, and the bytes that it is likely to take.

use super::needs::Needs;
use crate::solver::{
    Compensation, FRONT_NODE_BYTES, FRONT_PAIR_BYTES, MultilevelDesign, PIECE_BYTES, SolverSettings, Tolerances,
    ample_room,
};

/// The tolerances of the richest factor. A lower one for fill costs time in the set-up, and for blocks it costs bytes.
pub const FOR_MANY_SOLVES: Tolerances = Tolerances { fill: 4e-4, block: 0.005 };
/// The tolerances of a factor that fits in memory beside the operator.
pub const FOR_AMPLE_MEMORY: Tolerances = Tolerances { fill: 1e-3, block: 0.018 };
/// The tolerances of a factor that fits in memory alone.
pub const USUAL: Tolerances = Tolerances { fill: 1e-3, block: 0.04 };
/// The tolerances of a factor that is partly read from disk.
pub const FOR_DISK: Tolerances = Tolerances { fill: 1e-3, block: 0.07 };

/// The tolerances to go on to, one after the other, where a solve is too slow. Each takes several times as long to make.
pub const FOR_STALLS: [Tolerances; 3] = [
    Tolerances { fill: 1e-4, block: 2e-3 },
    Tolerances { fill: 1e-5, block: 3e-4 },
    Tolerances { fill: 1e-7, block: 1e-5 },
];

/// So many real solves for each set-up are many.
const MANY_SOLVES: f64 = 40.;
/// In that count, a complex solve stands for so many real ones.
const COMPLEX_SOLVE: f64 = 4.;

/// The nodes and edges of a subdomain together, at most. Its matrix then about fits in the processor's cache.
const SUBDOMAIN_SIZE: f64 = 10_000.;
/// A subdomain's matrix takes at most this share of the room for fronts.
const SUBDOMAIN_SHARE: f64 = 0.25;
/// That room is at least enough for a subdomain of so many nodes.
const LEAST_SUBDOMAIN_NODES: f64 = 256.;
/// The fronts may take this share of the free memory.
const FRONTS_SHARE: f64 = 0.6;
/// The fronts get no more than so many times what is ample for one thread.
const MOST_ROOMS: f64 = 16.;
/// The fronts are likely to take this share of what is ample for one thread.
const LIKELY_FRONTS: f64 = 0.55;

/// The bytes of a column with the hub's block and one more, which is all that a chain needs. This and the next three
/// figures are fitted to sheets, foams and lattices.
const COLUMN_BYTES: f64 = 280.;
/// The bytes that each loop of the network adds at the [`USUAL`] tolerances, up to one loop for each node.
const LOOP_BYTES: f64 = 450.;
/// A loop's bytes grow as this power of the tolerance for blocks.
const LOOP_POWER: f64 = -0.45;
/// A loop's bytes grow by this factor without inertia.
const WITHOUT_INERTIA: f64 = 1.5;

/// The next stronger design after this one, if there is any.
pub fn stronger(design: MultilevelDesign) -> Option<MultilevelDesign> {
    let tolerances = FOR_STALLS.into_iter().find(|tolerances| tolerances.block < design.tolerances.block)?;
    Some(MultilevelDesign { tolerances, ..design })
}

/// Whether each factor serves so many solves that the richest pays.
pub fn has_many_solves(needs: &Needs) -> bool {
    let workload = needs.workload;
    workload.real_solves + COMPLEX_SOLVE * workload.complex_solves >= MANY_SOLVES * workload.setups as f64
}

fn matrix_bytes_a_node(needs: &Needs) -> f64 {
    FRONT_NODE_BYTES as f64 + FRONT_PAIR_BYTES as f64 * needs.edges as f64 / needs.nodes as f64
}

/// What the threads hold of the factor beside its resident pieces: one that is collected, with room to grow, and its
/// copy.
pub fn in_hand(needs: &Needs) -> u64 {
    3 * factor_bytes(needs, FOR_MANY_SOLVES).min((needs.threads * PIECE_BYTES) as u64)
}

/// The design for a network of so many `nodes` on all ranks, where the set-up has `free` bytes.
pub fn design(needs: &Needs, nodes: usize, is_solid: bool, tolerances: Tolerances, free: u64) -> MultilevelDesign {
    let least_room = LEAST_SUBDOMAIN_NODES.min(needs.nodes as f64) * matrix_bytes_a_node(needs) / SUBDOMAIN_SHARE;
    let most_room = MOST_ROOMS * ample_room(nodes, is_solid) as f64;
    let room = (FRONTS_SHARE * free.saturating_sub(in_hand(needs)) as f64).min(most_room).max(least_room);
    let usual_nodes = SUBDOMAIN_SIZE * needs.nodes as f64 / (needs.nodes + needs.edges) as f64;
    MultilevelDesign {
        tolerances,
        // Inertia alone keeps the pivots good.
        compensation: if needs.workload.has_short_steps { Compensation::None } else { Compensation::Light },
        subdomain_nodes: usual_nodes.min(SUBDOMAIN_SHARE * room / matrix_bytes_a_node(needs)).ceil() as usize,
        room: room as u64,
        is_solid,
        bends_as_a_whole: !needs.workload.has_short_steps,
    }
}

/// Returns a `design` with whatever the user has set, for a network of so many `nodes`.
pub fn with_settings(mut design: MultilevelDesign, settings: &SolverSettings, nodes: usize) -> MultilevelDesign {
    if let Some(count) = settings.subdomains {
        design.subdomain_nodes = design.subdomain_nodes.min(nodes.div_ceil(count));
    }
    design.tolerances.fill = settings.drop_tolerance.unwrap_or(design.tolerances.fill);
    design
}

/// The likely size of the factor.
pub fn factor_bytes(needs: &Needs, tolerances: Tolerances) -> u64 {
    let loops = needs.edges.saturating_sub(needs.nodes).min(needs.nodes) as f64;
    let regime = if needs.workload.has_short_steps { 1. } else { WITHOUT_INERTIA };
    let each_loop = LOOP_BYTES * regime * (tolerances.block / USUAL.block).powf(LOOP_POWER);
    (COLUMN_BYTES * needs.nodes as f64 + each_loop * loops) as u64
}

/// What the fronts are likely to take at most.
pub fn front_bytes(needs: &Needs, design: &MultilevelDesign) -> u64 {
    let whole_matrix = needs.nodes as f64 * matrix_bytes_a_node(needs);
    let likely = (LIKELY_FRONTS * ample_room(needs.nodes, design.is_solid) as f64).min(whole_matrix);
    (likely as u64).min(design.room)
}
