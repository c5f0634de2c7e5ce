//! The size of a network, and the memory and the disk that it will take, before it is made.

use std::path::Path;

use super::draft::{self, DraftNetwork, GraphSize, Lineage};
use super::generate::{self, Estimate};
use super::material::{Material, resolve};
use super::prepare::Preparation;
use super::read::Source;
use super::recipe::Recipe;
use super::stored::{Lacks, Network, NetworkHeader, Sizes};
use super::write;
use crate::error::{PendingNetwork, Result};
use crate::store::memory::Budget;

/// A random network with more edges than this is estimated and not generated, when only its size is asked for.
const ESTIMATED_EDGES: f64 = 2e6;
/// The generator allows for a sheet that is larger than expected, so a refusal asks for one part in so many more.
const ESTIMATE_MARGIN: u64 = 10;

/// What [`prepare`](super::prepare()) will make and take.
#[derive(Debug, Clone)]
pub struct Forecast {
    pub sizes: Sizes,
    /// Some edge has a coupled or tapered section.
    pub has_general: bool,
    /// The counts are known, not estimated.
    pub exact: bool,
    /// The peak resident size of the stage, without the baseline of the process.
    pub memory: u64,
    /// The part of `memory` that no budget can spare.
    pub least_memory: u64,
    /// The bytes of the store.
    pub disk: u64,
    pub lacks: Lacks,
}

/// The expected size of a large random network, unless the recipe changes it in a way that cannot be foreseen.
fn estimate(recipe: &Recipe) -> Option<Estimate> {
    let estimate = generate::estimate(recipe.generate.as_ref()?, recipe)?;
    let is_plain = recipe.max_edge_length.is_none()
        && recipe.max_frequency.is_none()
        && recipe.merge.is_none()
        && recipe.crop.is_none()
        && !recipe.joins_beams();
    if is_plain && estimate.edges > ESTIMATED_EDGES { Some(estimate) } else { None }
}

/// Whether [`forecast`] is a quick estimate for this recipe.
pub fn is_estimated(recipe: &Recipe) -> bool {
    estimate(recipe).is_some()
}

/// Whether the network of a `recipe` may have ties, hinges or tapers, of which its counts tell nothing.
pub fn may_hide_needs(recipe: &Recipe, base: &Path) -> bool {
    if recipe.periodic.is_some() || recipe.cell.is_some() {
        return true;
    }
    match Source::detect(recipe, base) {
        Ok(Source::Abaqus(_) | Source::ThreeMf(_)) => true,
        Ok(Source::Store(path)) => match Network::open(&path) {
            Ok(Network { header, .. }) => header.ties > 0 || !header.fittings.is_empty() || header.has_general,
            Err(_) => false,
        },
        _ => false,
    }
}

/// The sizes of a stored network with these `sizes` once cuts have `added` so many edges, and the least memory for that.
pub fn forecast_cut(sizes: Sizes, added: f64) -> Result<(Sizes, u64)> {
    let GraphSize { nodes, edges } =
        draft::require_counts("the network", sizes.nodes as f64 + added, sizes.edges as f64 + added)?;
    let lineage = Lineage::new()?.bytes_with(sizes.edges as f64, edges as f64);
    // The lineage counts twice, since the draft also takes over the record of earlier cuts.
    let memory = draft::least_memory(nodes, edges) + 2 * lineage + reading_bytes(sizes);
    let sizes_after = Sizes::new(nodes as usize, edges as usize, None);
    Ok((sizes_after, memory))
}

/// The most that reading a store with these `sizes` holds: a block of each array, and the copies of the widest
/// while it is decoded.
fn reading_bytes(sizes: Sizes) -> u64 {
    // A block of a small chunk is filled up to so many rows.
    const MORE_ROWS: usize = 4096;
    const NODE_BYTES: usize = 180;
    const EDGE_BYTES: usize = 832;
    let of_nodes = (MORE_ROWS + sizes.block_nodes) * NODE_BYTES;
    let of_edges = (MORE_ROWS + sizes.chunk_edges) * EDGE_BYTES;
    (of_nodes + of_edges) as u64
}

/// Checks the network as [`prepare`](super::prepare()) would, and tells its size, without storing it.
pub fn forecast(recipe: &Recipe, material: Option<&Material>, base: &Path, budget: Budget) -> Result<Forecast> {
    let preparation = Preparation::new(recipe, material, base)?;
    if let Some(network) = preparation.unchanged_store()? {
        let has_free_strains = network.header.has_free_strains();
        let NetworkHeader { sizes, has_general, has_pieces, lacks, .. } = network.header;
        let disk = disk_bytes(sizes, OptionalArrays { has_general, has_pieces, has_free_strains });
        return Ok(Forecast { sizes, has_general, exact: true, memory: 0, least_memory: 0, disk, lacks });
    }
    match estimate(recipe) {
        Some(estimate) => preparation.forecast_from_estimate(&estimate, budget),
        None => preparation.with_draft(budget, None, |draft| preparation.forecast_from_draft(draft, budget)),
    }
}

impl Preparation<'_> {
    fn forecast_from_estimate(&self, estimate: &Estimate, budget: Budget) -> Result<Forecast> {
        const WORK: &str = "generating the network";
        let cuts_each = self.recipe.subdivide.unwrap_or(1) - 1;
        let cuts = estimate.edges * f64::from(cuts_each);
        let has_pieces = cuts > 0.;
        let GraphSize { nodes, edges } =
            draft::require_counts("the network", estimate.nodes + cuts, estimate.edges + cuts)?;
        let lineage = if has_pieces { Lineage::new()?.bytes_with(estimate.edges, edges as f64) } else { 0 };
        let sizes = write::sizes(nodes as usize, edges as usize, self.recipe)?;
        let least = draft::least_memory(nodes, edges) + lineage;
        let has_general = self.material.is_general();
        if let Err(refusal) = budget.require(least, WORK) {
            let with_margin = |amount: u64| amount + amount / ESTIMATE_MARGIN;
            let refusal = budget.require(with_margin(least), WORK).err().unwrap_or(refusal);
            let network = PendingNetwork { nodes: with_margin(nodes), edges: with_margin(edges), has_general };
            return Err(refusal.for_network(network));
        }
        Ok(Forecast {
            sizes,
            has_general,
            exact: false,
            memory: peak_bytes(budget, least, estimate.row_bytes as u64),
            least_memory: least,
            disk: disk_bytes(sizes, OptionalArrays { has_general, has_pieces, has_free_strains: false }),
            lacks: Lacks::default(),
        })
    }

    fn forecast_from_draft(&self, draft: &mut DraftNetwork, budget: Budget) -> Result<Forecast> {
        let recipe = self.recipe;
        let material = &self.material;
        let sizes = write::sizes(draft.nodes.len(), draft.edges.len(), recipe)?;
        let findings =
            resolve::for_each_chunk(draft, material, recipe.scale_stiffness, sizes.chunk_edges, &mut |_, _| Ok(()))?;
        let has_general = findings.has_general;
        let has_pieces = !draft.lineage.is_empty();
        let has_free_strains = draft.rows.has_free_strains();
        Ok(Forecast {
            sizes,
            has_general,
            // Which parts and ends the model keeps is only known once the network is stored.
            exact: recipe.supports_for_keeping().or(recipe.anchors_for_trimming()).is_none(),
            memory: peak_bytes(budget, draft.peak_bytes, draft.rows.bytes() as u64),
            least_memory: draft.peak_bytes,
            disk: disk_bytes(sizes, OptionalArrays { has_general, has_pieces, has_free_strains }),
            lacks: findings.lacks,
        })
    }
}

/// The memory of the stage: the `least` for the graph, and as much of the properties as the budget lets it hold.
fn peak_bytes(budget: Budget, least: u64, row_bytes: u64) -> u64 {
    least + row_bytes.min(draft::row_allowance(budget, least))
}

/// Which of the large arrays a store has that not all stores have.
struct OptionalArrays {
    /// It has `coupling` and `taper`.
    has_general: bool,
    /// It has the three `origin` arrays.
    has_pieces: bool,
    /// It has `free_strains`.
    has_free_strains: bool,
}

fn disk_bytes(sizes: Sizes, arrays: OptionalArrays) -> u64 {
    let nodes = sizes.nodes as u64;
    let edges = sizes.edges as u64;
    let mut bytes = draft::store_bytes(nodes, edges, arrays.has_pieces);
    if arrays.has_general {
        bytes += draft::STORED_GENERAL_BYTES * edges;
    }
    if arrays.has_free_strains {
        bytes += draft::STORED_FREE_STRAIN_BYTES * edges;
    }
    bytes
}
