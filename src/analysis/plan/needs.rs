//! The bytes that the parts of a run take on one rank, beside the preconditioner.

use crate::analysis::driver::{Analysis, Workload};
use crate::beam::StateLayout;
use crate::error::Result;
use crate::model::{Fittings, Hinge, Load, LoadKind, Model, Selector, Spring, SpringEnds, Support};
use crate::network::Outline;
use crate::simd::BATCH;
use crate::solver::ALL_FIXED;
use crate::store::memory::Budget;
use crate::stream::in_flight;
use crate::system::{DENSE_ENTRIES, LineLoads, LinkCounts, mechanism_bytes, stored_rows};

/// One nodal vector, for each node.
pub const VECTOR: f64 = 48.;
/// A node's position, its mask and its share of the maps.
const NODE: f64 = 32.;
/// The slots of an edge's two nodes, and its share of its patch.
const EDGE_SLOTS: f64 = 10.;
/// A supported node's entries in the lists.
const HELD_NODE: f64 = 12.;
/// An edge's normal, stiffness and inertia, and what a coupled or tapered one has beyond.
const SECTION: f64 = 120.;
const GENERAL_SECTION: f64 = 104.;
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
/// What an edge releases, while the hinges are placed and afterwards, and the rates of its absorbers.
const RELEASES: f64 = 8.;
const RATES: f64 = 48.;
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

/// The sizes and the amount of work.
pub struct Needs {
    pub nodes: usize,
    pub edges: usize,
    pub threads: usize,
    pub workload: Workload,
    /// From the first moment to the last.
    pub always: u64,
    /// Beside that, while the model is checked.
    pub checking: u64,
    /// Vectors, chunks in flight and the caller's own, from the first step on.
    pub stepping: u64,
    /// The part of that which is nothing extra if `edge_arrays` are all kept.
    pub in_flight: u64,
    /// To keep the whole operator mapped.
    pub operator: u64,
    /// To keep sections and loads mapped, and the state if it `keeps_state`.
    pub edge_arrays: u64,
    pub keeps_state: bool,
    /// To keep all shapes in memory.
    pub shapes: u64,
    /// The part of `stepping` that is for dense matrices.
    pub dense: u64,
    /// Over all ranks, without spilled factors and shapes.
    pub disk: u64,
}

/// The bytes of one edge in each array.
struct EdgeBytes {
    /// Six polynomials. A state has two such, and a shape one.
    field: f64,
    /// The part of the operator that is there for general sections.
    dense: f64,
    operator: f64,
    /// With the rates of absorbers, and the Euler loads.
    loads: f64,
    /// What a worker holds to open the hinges: the edge's own operator, and how far they open.
    hinges: f64,
}

impl EdgeBytes {
    fn new(model: &Model, analysis: &dyn Analysis, has_general: bool) -> Result<Self> {
        let layout = StateLayout::of_degree(model.degree);
        let stage_parts = analysis.workload().stage_parts;
        let bytes = |values: usize| (size_of::<f64>() * values) as f64;
        let dense = if has_general { bytes(stage_parts.iter().sum::<usize>() * DENSE_ENTRIES) } else { 0. };
        let stored = bytes(stage_parts.iter().map(|&parts| stored_rows(parts)).sum());
        let fittings = &model.fittings;
        let rates = if fittings.absorbers.is_empty() { 0. } else { RATES };
        let euler_load = bytes(analysis.regime().has_true_size().into());
        Ok(Self {
            hinges: if fittings.hinges.is_empty() {
                0.
            } else {
                stored + 2. * VECTOR * stage_parts.iter().sum::<usize>() as f64
            },
            field: bytes(layout.half_rows()),
            dense,
            operator: stored + dense,
            loads: bytes(layout.basis_size * LineLoads::slots_for(model, &analysis.regime())?) + rates + euler_load,
        })
    }

    /// Section, state and loads, which a step reads once.
    fn arrays(&self) -> f64 {
        SECTION + 2. * self.field + self.loads
    }
}

/// Whether it selects by description, and so may select everything.
fn is_broad(selector: &Selector) -> bool {
    !matches!(selector, Selector::Nodes(_) | Selector::Edges(_) | Selector::Rim(_))
}

/// What `fittings` hold throughout on so many `nodes` and `edges`, if so many `beddings` may have a spring on every node.
fn fitting_bytes(fittings: &Fittings, beddings: usize, nodes: f64, edges: f64) -> f64 {
    let tables = beddings + fittings.masses.iter().filter(|mass| is_broad(&mass.selector)).count();
    let velocities = if fittings.masses.is_empty() { 0. } else { VECTOR };
    let releases = if fittings.hinges.is_empty() { 0. } else { RELEASES };
    let of_edges = fittings.absorbers.iter().map(|absorber| &absorber.selector);
    let marks =
        of_edges.chain(fittings.hinges.iter().map(|hinge| &hinge.selector)).filter(|&selector| is_broad(selector));
    (velocities + ATTACHED_NODE * tables as f64) * nodes + (releases + MARKED_EDGE * marks.count() as f64) * edges
}

/// What the check for free motions takes. How many edges a selector takes may not be known yet, so the check has its
/// own refusal.
fn checking_bytes(fittings: &Fittings, outline: &Outline) -> u64 {
    let Outline { sizes, parts, ties, hinged_edges, .. } = *outline;
    let edges = |hinge: &Hinge| match &hinge.selector {
        Selector::All if hinge.at.is_none() => sizes.edges,
        Selector::Edges(ids) => 2 * ids.len(),
        _ => LIKELY_HINGES,
    };
    let hinged = fittings.hinges.iter().map(edges).sum::<usize>().max(hinged_edges).min(sizes.edges);
    let links = LinkCounts { hinged, joining: ties + fittings.pairs().count() };
    ((PART * parts as f64) as u64).max(mechanism_bytes(sizes.nodes, parts, links))
}

impl Needs {
    /// With at most so many `solves_together`.
    pub fn new(
        model: &Model,
        analysis: &dyn Analysis,
        outline: &Outline,
        resources: &Resources,
        solves_together: usize,
    ) -> Result<Self> {
        let sizes = &outline.sizes;
        let workload = Workload { solves_together, ..analysis.workload() };
        let own_nodes = (sizes.blocks().div_ceil(resources.ranks) * sizes.block_nodes).clamp(1, sizes.nodes.max(1));
        let nodes = own_nodes as f64;
        let edges = (sizes.edges as f64 * nodes / sizes.nodes.max(1) as f64).max(1.);
        let edge = EdgeBytes::new(model, analysis, outline.has_general)?;
        let parts = (workload.stage_parts.iter().sum::<usize>() * solves_together) as f64;

        // A worker's own buffers: the slots of a patch, and a copy of the state, of shapes or of matrices.
        let threads = resources.threads.min(sizes.chunks());
        let chunk = sizes.chunk_edges as f64;
        let chunk_of_shape = if workload.shapes > 0 { 2. * edge.field } else { 0. };
        let each_edge = PATCH_VECTORS * VECTOR * parts + 2. * edge.field + chunk_of_shape + edge.dense + edge.hinges;
        let buffers = threads as f64 * chunk * each_edge;
        let edges_in_flight = in_flight(threads).min(sizes.chunks()) as f64 * chunk;
        let mapped = edges_in_flight * edge.arrays();
        let general = if outline.has_general { GENERAL_SECTION } else { 0. };
        let mapped_beyond = edges_in_flight * (general + (edge.operator - edge.arrays()).max(0.));

        // A support that leaves some components free may hold every node, as one does to keep a network in a plane.
        let holds_all = model.supports.iter().any(|support| is_broad(&support.selector) && support.fixed != ALL_FIXED);
        // So may hinges that leave rotations free, and springs have reactions too.
        let fittings = &model.fittings;
        let is_bedded = |spring: &&Spring| matches!(&spring.ends, SpringEnds::Ground(selector) if is_broad(selector));
        let beddings = fittings.springs.iter().filter(is_bedded).count();
        let is_pinned = fittings.hinges.iter().any(|hinge| is_broad(&hinge.selector));
        let held = if holds_all || is_pinned || beddings > 0 { nodes } else { 0. };
        let list = |load: &Load| {
            if load.kind == LoadKind::Point { size_of::<u32>() as f64 * nodes } else { MARKED_EDGE * edges }
        };
        let lists: f64 = model.loads.iter().filter(|load| is_broad(&load.selector)).map(list).sum();
        let lists = lists + fitting_bytes(fittings, beddings, nodes, edges);
        let has_reactions = workload.finds_reactions || model.supports.iter().any(Support::moves);
        let working = buffers + mapped_beyond + if has_reactions { REACTION * held } else { 0. };

        let keeps_state = 2. * edge.field * edges <= MOST_KEPT_STATE;
        let keepable = edge.arrays() - if keeps_state { 0. } else { 2. * edge.field };

        // The state is on disk twice, in its two slots.
        let stored = edge.operator + edge.loads + 4. * edge.field;
        let nodal_shape = if workload.has_nodal_shapes || !fittings.masses.is_empty() { VECTOR * nodes } else { 0. };
        let vectors = SOLVE_VECTORS * parts + workload.own_vectors as f64;
        let dense = analysis.dense_bytes(model, resources.threads).likely + resources.growth;
        Ok(Self {
            nodes: own_nodes,
            edges: edges as usize,
            threads: resources.threads,
            workload,
            always: ((NODE + VECTOR) * nodes + EDGE_SLOTS * edges + HELD_NODE * held + lists) as u64,
            checking: checking_bytes(fittings, outline),
            stepping: (vectors * VECTOR * nodes + mapped + working) as u64 + resources.reserved + dense,
            dense,
            in_flight: (edges_in_flight * keepable) as u64,
            operator: (edge.operator * edges) as u64,
            edge_arrays: (keepable * edges) as u64,
            keeps_state,
            shapes: (workload.shapes as f64 * (edge.field * (edges + BATCH as f64) + nodal_shape)) as u64,
            disk: (stored * sizes.edges as f64 + 2. * VECTOR * sizes.nodes as f64) as u64,
        })
    }
}
