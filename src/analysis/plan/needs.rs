//! The bytes that the parts of a run take on one rank, beside the preconditioner.

use crate::analysis::driver::Analysis;
use crate::analysis::workload::Workload;
use crate::beam::StateLayout;
use crate::error::Result;
use crate::model::{Fittings, LoadKind, Model, Selector, SpringEnds, Support};
use crate::network::Outline;
use crate::simd::BATCH;
use crate::solver::ALL_FIXED;
use crate::store::memory::Budget;
use crate::stream::in_flight;
use crate::system::{
    CATALOGUE, CondensedRows, Demand, DenseRows, EdgeArray, Lifetime, LineLoads, LinkCounts, Loading,
    RECENT_NODE_BYTES, ReadFrequency, TableContent, free_row_count, mechanism_bytes,
};

/// The bytes that each node has in one nodal vector.
pub const VECTOR: f64 = 48.;
/// A node's position, its mask and its share of the maps.
const NODE: f64 = 32.;
/// The slots of an edge's two nodes, and its share of its patch.
const EDGE_SLOTS: f64 = 10.;
/// A supported node's entries in the lists.
const HELD_NODE: f64 = 12.;
/// The vectors of a solve for each part of its numbers: four whole ones, and the sums at the chunks' borders.
const SOLVE_VECTORS: f64 = 4.3;
/// The vectors that a worker gathers for its patch, for each part.
const PATCH_VECTORS: f64 = 3.;
/// What the check for rigid motions holds for each connected part, before anything else is allocated.
const PART: f64 = 420.;
/// The edges that a table of hinges is taken to select, if it does so by description.
const LIKELY_HINGES: usize = 2000;
/// A node's entries in the lists of one table of masses or springs.
const ATTACHED_NODE: f64 = 12.;
/// What an edge takes while the hinges are placed, beside their array.
const PLACING_HINGES: f64 = 6.;
/// An edge's bits in the marks of one table, at most.
const MARKED_EDGE: f64 = 0.75;
/// What a reaction takes on its way out of a step.
const REACTION: f64 = 200.;

/// A larger state is not kept mapped. The system writes it to disk between two steps, and a kept map then takes a
/// fault for each page, which is several times as slow as mapping it anew.
const MOST_KEPT_STATE: f64 = (512 << 20) as f64;

/// What one rank may use.
#[derive(Debug, Clone, Copy)]
pub struct Resources {
    pub budget: Budget,
    /// The part of the budget that the caller needs for itself.
    pub reserved: u64,
    /// What dense matrices get beyond their likely size.
    pub growth: u64,
    pub threads: usize,
    pub ranks: usize,
}

/// The size of one rank's work, and the bytes that it takes.
pub struct Needs {
    /// The nodes of its matrix.
    pub nodes: usize,
    /// The edges of its matrix.
    pub edges: usize,
    pub threads: usize,
    pub workload: Workload,
    /// The bytes that are held from the first moment to the last.
    pub always: u64,
    /// The further bytes while the model is checked.
    pub checking: u64,
    /// The further bytes from the first solve on: vectors, chunks in flight and the caller's own.
    pub stepping: u64,
    /// The part of `stepping` that is for dense matrices.
    pub dense: u64,
    /// The part of `stepping` that is not needed if the `edge_arrays` are all kept.
    pub in_flight: u64,
    /// The bytes that keep all operators mapped.
    pub operator: u64,
    /// The bytes that keep the arrays mapped which each update reads. The state counts if it `keeps_state`.
    pub edge_arrays: u64,
    pub keeps_state: bool,
    /// The bytes that keep all shapes in memory.
    pub shapes: u64,
    /// The bytes on disk over all ranks, without spilled factors and shapes.
    pub disk: u64,
}

/// The bytes of one edge, summed over the declarations of all arrays.
#[derive(Default)]
struct EdgeBytes {
    /// In the arrays that always stay mapped.
    resident: f64,
    /// In the arrays that every iteration reads.
    each_iteration: f64,
    /// In the arrays that each update reads.
    each_update: f64,
    /// In the arrays that are never kept mapped.
    streamed: f64,
    /// In the arrays of the state.
    state: f64,
    /// In `work/`.
    on_disk: f64,
}

impl EdgeBytes {
    fn new(demand: &Demand) -> Self {
        let mut sums = Self::default();
        for declaration in CATALOGUE {
            let bytes = declaration.bytes(demand) as f64;
            match declaration.read {
                ReadFrequency::Resident => sums.resident += bytes,
                ReadFrequency::EachIteration => sums.each_iteration += bytes,
                ReadFrequency::EachUpdate => sums.each_update += bytes,
                ReadFrequency::Streamed => sums.streamed += bytes,
            }
            match declaration.lifetime {
                Lifetime::Network => {}
                Lifetime::Run | Lifetime::Operator => sums.on_disk += bytes,
                Lifetime::State => {
                    sums.state += bytes;
                    // A checkpoint or a trial keeps a second slot.
                    sums.on_disk += 2. * bytes;
                }
            }
        }
        sums
    }
}

/// The bytes of one edge in a shape, which has six polynomials.
fn shape_bytes(model: &Model) -> f64 {
    (size_of::<f64>() * StateLayout::of_degree(model.degree).half_rows()) as f64
}

/// The bytes of a worker's own buffers, for each edge of its chunk.
fn worker_bytes(demand: &Demand, workload: &Workload, edge: &EdgeBytes) -> f64 {
    let parts = workload.operator_parts.iter().sum::<usize>() as f64;
    let at_slots = PATCH_VECTORS * VECTOR * parts * (workload.solves_together * workload.copies) as f64;
    // It may copy a chunk of the state, and of the matrices of general sections.
    let mut bytes = at_slots + edge.state + DenseRows::DECLARATION.bytes(demand) as f64;
    if workload.shapes > 0 {
        bytes += 2. * shape_bytes(demand.model);
    }
    if !demand.strain_slots.is_empty() {
        // For each part it holds the free shapes of a stage, of its work, and of a rate. There is one more for the end.
        let layout = StateLayout::of_degree(demand.model.degree);
        let rows = free_row_count(layout) + layout.free_rows();
        bytes += (3. * parts + 1.) * (size_of::<f64>() * rows) as f64;
    }
    if demand.has_preload || demand.model.is_large_motion {
        bytes += 3. * VECTOR;
    }
    if !demand.model.fittings.hinges.is_empty() {
        // To open the hinges it holds the edge's own operator, and how far they open.
        bytes += CondensedRows::DECLARATION.bytes(demand) as f64 + 2. * VECTOR * parts;
    }
    bytes
}

/// In a large motion: the tangent of a node's mass or spring, with room to grow; a node's loads; its copies in a turned body; and the
/// values and forces of one that is held.
const TURNING_ATTACHMENT: f64 = 260.;
const TURNING_LOAD: f64 = 280.;
const TURNING_BODY_NODE: f64 = 240.;
const TURNING_HELD_NODE: f64 = 400.;

/// What a node of a rigid body takes.
const BODY_NODE: f64 = 44.;

/// Whether a `selector` selects by description, and so may select everything.
fn is_broad(selector: &Selector) -> bool {
    !matches!(selector, Selector::Nodes(_) | Selector::Edges(_) | Selector::Rim(_) | Selector::Body(_))
}

/// The number of tables of springs that may put one on every node.
fn beddings(fittings: &Fittings) -> usize {
    let is_bedding = |ends: &SpringEnds| matches!(ends, SpringEnds::Ground(selector) if is_broad(selector));
    fittings.springs.iter().filter(|spring| is_bedding(&spring.ends)).count()
}

/// Whether every node of a `model` may have a reaction.
fn may_hold_all_nodes(model: &Model) -> bool {
    // A support that leaves some components free may hold every node, as one does to keep a network in a plane.
    let is_planar = model.supports.iter().any(|support| is_broad(&support.selector) && support.fixed != ALL_FIXED);
    // The rotations that hinges leave free are held too.
    let is_pinned = model.fittings.hinges.iter().any(|hinge| is_broad(&hinge.selector));
    is_planar || is_pinned || beddings(&model.fittings) > 0
}

/// The bytes that say where one load case of a `model` acts, on so many `nodes` and `edges`.
fn load_list_bytes(model: &Model, nodes: f64, edges: f64) -> f64 {
    let mut bytes = 0.;
    for load in model.loads.iter().filter(|load| is_broad(&load.selector)) {
        bytes += if load.kind == LoadKind::Point { size_of::<u32>() as f64 * nodes } else { MARKED_EDGE * edges };
    }
    bytes
}

/// The bytes that `fittings` hold throughout on so many `nodes` and `edges`, beside their arrays on edges.
fn fitting_bytes(fittings: &Fittings, nodes: f64, edges: f64) -> f64 {
    let broad_masses = fittings.masses.iter().filter(|mass| is_broad(&mass.selector)).count();
    let mut each_node = ATTACHED_NODE * (beddings(fittings) + broad_masses) as f64;
    if fittings.bodies.iter().any(|body| is_broad(&body.selector)) {
        each_node += BODY_NODE;
    }
    if !fittings.masses.is_empty() {
        // The velocities of the masses.
        each_node += VECTOR;
    }
    let broad_absorbers = fittings.absorbers.iter().filter(|absorber| is_broad(&absorber.selector)).count();
    let broad_hinges = fittings.hinges.iter().filter(|hinge| is_broad(&hinge.selector)).count();
    let mut each_edge = MARKED_EDGE * (broad_absorbers + broad_hinges) as f64;
    if !fittings.hinges.is_empty() {
        each_edge += PLACING_HINGES;
    }
    each_node * nodes + each_edge * edges
}

/// What the lists of a large motion take in a `model` with so many `nodes`, of which so many are `held`.
fn turning_bytes(model: &Model, nodes: f64, held: f64) -> f64 {
    if !model.is_large_motion {
        return 0.;
    }
    let fittings = &model.fittings;
    let has_masses = fittings.masses.iter().any(|mass| is_broad(&mass.selector));
    let attached = usize::from(has_masses) * (1 + usize::from(fittings.damping.mass > 0.)) + beddings(fittings).min(1);
    let loads = model
        .loads
        .iter()
        .filter(|load| is_broad(&load.selector) && (load.kind == LoadKind::Point || has_masses))
        .count();
    let bodies = usize::from(fittings.bodies.iter().any(|body| is_broad(&body.selector)));
    (TURNING_ATTACHMENT * attached as f64 + TURNING_LOAD * loads as f64 + TURNING_BODY_NODE * bodies as f64) * nodes
        + TURNING_HELD_NODE * held
}

/// What the check for free motions takes. How many edges a selector takes may not be known yet, so the check has its
/// own refusal.
fn checking_bytes(fittings: &Fittings, outline: &Outline) -> u64 {
    let Outline { sizes, parts, ties, hinged_edges, .. } = *outline;
    let mut selected = 0;
    for hinge in &fittings.hinges {
        selected += match &hinge.selector {
            Selector::All if hinge.at.is_none() => sizes.edges,
            Selector::Edges(ids) => 2 * ids.len(),
            _ => LIKELY_HINGES,
        };
    }
    let hinged = selected.max(hinged_edges).min(sizes.edges);
    let links =
        LinkCounts { hinged, joining: ties + fittings.pairs().count(), has_rigid_bodies: !fittings.bodies.is_empty() };
    let for_parts = (PART * parts as f64) as u64;
    for_parts.max(mechanism_bytes(sizes.nodes, parts, links))
}

impl Needs {
    /// The needs of an `analysis` that solves for at most so many right-hand sides together.
    pub fn new(
        model: &Model,
        analysis: &dyn Analysis,
        outline: &Outline,
        resources: &Resources,
        solves_together: usize,
    ) -> Result<Self> {
        let sizes = &outline.sizes;
        let regime = analysis.regime();
        let mut workload = Workload { solves_together, ..analysis.workload() };
        if model.has_preload() {
            workload = workload.with_preload();
        }
        let own_nodes = (sizes.blocks().div_ceil(resources.ranks) * sizes.block_nodes).clamp(1, sizes.nodes.max(1));
        let nodes = own_nodes as f64;
        let edges = (sizes.edges as f64 * nodes / sizes.nodes.max(1) as f64).max(1.);
        let demand = Demand {
            model,
            has_general: outline.has_general,
            has_true_size: regime.has_true_size() || model.has_preload(),
            operator_parts: workload.operator_parts,
            load_slots: LineLoads::slots_for(model, &regime, TableContent::Forces)?,
            strain_slots: LineLoads::slots_for(model, &regime, TableContent::Strains)?,
            has_preload: model.has_preload() || matches!(regime.loading, Loading::Scaled),
            has_inertia: regime.has_inertia,
        };
        let edge = EdgeBytes::new(&demand);

        let held_nodes = if may_hold_all_nodes(model) { nodes } else { 0. };
        let always = (NODE + VECTOR * (1 + workload.lasting_vectors) as f64) * nodes
            + turning_bytes(model, nodes, held_nodes)
            + (EDGE_SLOTS + edge.resident) * edges
            + HELD_NODE * held_nodes
            + regime.load_cases().len() as f64 * load_list_bytes(model, nodes, edges)
            + fitting_bytes(&model.fittings, nodes, edges);

        // The copies of a Hermitian solve are there twice: side by side for the factor, and apart for the edges.
        let solved_parts = workload.operator_parts.iter().sum::<usize>() * solves_together * workload.copies.pow(2);
        let vectors = (SOLVE_VECTORS * solved_parts as f64 + workload.own_vectors as f64) * VECTOR * nodes;
        let threads = resources.threads.min(sizes.chunks());
        let buffers = (threads * sizes.chunk_edges) as f64 * worker_bytes(&demand, &workload, &edge);
        // A sweep is either an update or an iteration.
        let edges_in_flight = (in_flight(threads).min(sizes.chunks()) * sizes.chunk_edges) as f64;
        let mapped = edges_in_flight * (edge.each_update.max(edge.each_iteration) + edge.streamed);
        let has_names = model.supports.iter().any(|support| support.name.is_some());
        let has_reactions = workload.finds_reactions || has_names || model.supports.iter().any(Support::moves);
        let mut reactions = if has_reactions { REACTION * held_nodes } else { 0. };
        if has_names {
            // The forces on the nodes are summed for them after each step.
            reactions += VECTOR * nodes;
        }
        let dense = analysis.dense_bytes(model, resources.threads).likely + resources.growth;

        let keeps_state = edge.state * edges <= MOST_KEPT_STATE;
        let keepable = if keeps_state { edge.each_update } else { edge.each_update - edge.state };

        let mut one_shape = shape_bytes(model) * (edges + BATCH as f64);
        if workload.has_nodal_shapes || !model.fittings.masses.is_empty() {
            one_shape += VECTOR * nodes;
        }
        let increments = if workload.keeps_increments { RECENT_NODE_BYTES as f64 } else { 0. };
        Ok(Self {
            nodes: workload.copies * own_nodes,
            edges: workload.copies * edges as usize,
            threads: resources.threads,
            workload,
            always: always as u64,
            checking: checking_bytes(&model.fittings, outline),
            stepping: (vectors + buffers + mapped + reactions) as u64 + resources.reserved + dense,
            dense,
            in_flight: (edges_in_flight * keepable) as u64,
            operator: (edge.each_iteration * edges) as u64,
            edge_arrays: (keepable * edges) as u64,
            keeps_state,
            shapes: (workload.shapes as f64 * one_shape + increments * nodes) as u64,
            disk: (edge.on_disk * sizes.edges as f64 + 2. * (VECTOR + increments) * sizes.nodes as f64) as u64,
        })
    }
}
