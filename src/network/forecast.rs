//! The size of a network, and the memory and the disk that it will take, before it is made.

use std::path::Path;

use super::draft::{self, DraftNetwork, GraphSize, Lineage};
use super::generate::{self, Estimate};
use super::material::{Material, resolve};
use super::prepare::Preparation;
use super::read::Source;
use super::recipe::{Keep, Recipe};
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
    pub has_general: bool,
    /// The counts are known, not estimated.
    pub exact: bool,
    /// The peak resident size of the stage, without the baseline of the process.
    pub memory: u64,
    /// The part of that which no budget can spare.
    pub least_memory: u64,
    /// The bytes of the store.
    pub disk: u64,
    pub lacks: Lacks,
}

fn estimate(recipe: &Recipe) -> Option<Estimate> {
    let is_plain = [recipe.max_edge_length, recipe.max_frequency, recipe.merge] == [None; 3]
        && recipe.crop.is_none()
        && !recipe.joins_beams();
    generate::estimate(recipe.generate.as_ref()?).filter(|estimate| is_plain && estimate.edges > ESTIMATED_EDGES)
}

/// Whether [`forecast`] is a quick estimate for this recipe.
pub fn is_estimated(recipe: &Recipe) -> bool {
    estimate(recipe).is_some()
}

/// Whether the network of a `recipe` may have ties, hinges or tapers, of which its counts tell nothing.
pub fn may_hide_needs(recipe: &Recipe, base: &Path) -> bool {
    let has_any = |Network { header, .. }| header.ties > 0 || !header.fittings.is_empty() || header.has_general;
    match Source::detect(recipe, base) {
        _ if recipe.periodic.is_some() => true,
        Ok(Source::Abaqus(_) | Source::ThreeMf(_)) => true,
        Ok(Source::Store(path)) => Network::open(&path).is_ok_and(has_any),
        _ => false,
    }
}

/// The sizes of a stored network with these `sizes` once cuts have `added` so many edges, and the least memory for that.
pub fn forecast_cut(sizes: Sizes, added: f64) -> Result<(Sizes, u64)> {
    let GraphSize { nodes, edges } =
        draft::require_counts("the network", sizes.nodes as f64 + added, sizes.edges as f64 + added)?;
    let lineage = Lineage::new()?.bytes_with(sizes.edges as f64, edges as f64);
    // It also takes over the record of earlier cuts.
    let memory = draft::least_memory(nodes, edges) + 2 * lineage + reading_bytes(sizes);
    Ok((Sizes::new(nodes as usize, edges as usize, None), memory))
}

/// The most that reading a store with these `sizes` holds: a block of each array, and the copies of the widest while it is decoded.
fn reading_bytes(sizes: Sizes) -> u64 {
    // A block of a small chunk is filled up to so many rows.
    const MORE_ROWS: usize = 4096;
    const NODE_BYTES: usize = 180;
    const EDGE_BYTES: usize = 800;
    ((MORE_ROWS + sizes.block_nodes) * NODE_BYTES + (MORE_ROWS + sizes.chunk_edges) * EDGE_BYTES) as u64
}

/// Checks the network as [`prepare`](super::prepare()) would, and tells its size, without storing it.
pub fn forecast(recipe: &Recipe, material: Option<&Material>, base: &Path, budget: Budget) -> Result<Forecast> {
    let preparation = Preparation::new(recipe, material, base)?;
    if let Some(network) = preparation.unchanged_store()? {
        let NetworkHeader { sizes, has_general, has_pieces, lacks, .. } = network.header;
        let disk = disk_bytes(sizes, has_general, has_pieces);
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
        let cuts = estimate.edges * f64::from(self.recipe.subdivide.unwrap_or(1) - 1);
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
            return Err(refusal.for_network(PendingNetwork {
                nodes: with_margin(nodes),
                edges: with_margin(edges),
                has_general,
            }));
        }
        Ok(Forecast {
            sizes,
            has_general,
            exact: false,
            memory: peak_bytes(budget, least, estimate.row_bytes as u64),
            least_memory: least,
            disk: disk_bytes(sizes, has_general, has_pieces),
            lacks: Lacks::default(),
        })
    }

    fn forecast_from_draft(&self, draft: &mut DraftNetwork, budget: Budget) -> Result<Forecast> {
        let recipe = self.recipe;
        let material = &self.material;
        let sizes = write::sizes(draft.nodes.len(), draft.edges.len(), recipe)?;
        let findings =
            resolve::for_each_chunk(draft, material, recipe.scale_stiffness, sizes.chunk_edges, &mut |_, _| Ok(()))?;
        Ok(Forecast {
            sizes,
            has_general: findings.general,
            exact: recipe.keep != Some(Keep::Supported) || recipe.supports.is_none(),
            memory: peak_bytes(budget, draft.peak_bytes, draft.rows.bytes() as u64),
            least_memory: draft.peak_bytes,
            disk: disk_bytes(sizes, findings.general, !draft.lineage.is_empty()),
            lacks: findings.lacks,
        })
    }
}

/// The memory of the stage: the `least` for the graph, and as much of the properties as the budget lets it hold.
fn peak_bytes(budget: Budget, least: u64, row_bytes: u64) -> u64 {
    least + row_bytes.min(draft::row_allowance(budget, least))
}

fn disk_bytes(sizes: Sizes, has_general: bool, has_pieces: bool) -> u64 {
    let nodes = sizes.nodes as u64;
    let edges = sizes.edges as u64;
    draft::store_bytes(nodes, edges, has_pieces) + u64::from(has_general) * draft::STORED_GENERAL_BYTES * edges
}
