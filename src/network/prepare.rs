//! The network stage: from a recipe to a store.

use std::path::Path;

use super::draft::{self, DraftNetwork, GraphSize, Lineage};
use super::generate::{self, Estimate};
use super::material::{Material, resolve};
use super::read::Source;
use super::recipe::{Keep, Recipe};
use super::repair::clean;
use super::stored::{Lacks, Network, REVISION, Sizes};
use super::write::staging::Staging;
use super::{NetworkHeader, columns, groups, write};
use crate::error::{Error, PendingNetwork, Result};
use crate::store::memory::Budget;
use crate::store::{digest, disk, group};

/// A random network with more edges than this is estimated and not generated, when only its size is asked for.
const ESTIMATED_EDGES: f64 = 2e6;
/// The generator allows for a sheet that is larger than expected, so a refusal asks for one part in so many more.
const ESTIMATE_MARGIN: u64 = 10;
const UNUSED_MATERIAL: &str = "[material] is not used, since the network gives the stiffness and mass of every edge";
const UNUSED_RADIUS: &str = "the radius or diameter is not used, since width1 and width2 make the edges rectangles";
const UNKNOWN_CUTS: &str = "an earlier release cut the edges of this store and kept no record of that, so selectors take \
                            each piece and new node on its own; import the network again";

/// What [`prepare`] will make and take.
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

/// A recipe and a material that have been checked, and the source that they name.
struct Preparation<'a> {
    recipe: &'a Recipe,
    material: Material,
    source: Source,
}

impl<'a> Preparation<'a> {
    fn new(recipe: &'a Recipe, material: Option<&Material>, base: &Path) -> Result<Self> {
        recipe.validate()?;
        let material = material.cloned().filter(|material| *material != Material::default());
        let material = material.or_else(|| recipe.generate.as_ref()?.default_material()).unwrap_or_default();
        material.validate("material")?;
        Ok(Self { recipe, material, source: Source::detect(recipe, base)? })
    }

    /// The source, if it is a store of ours that needs no change.
    fn unchanged_store(&self) -> Result<Option<Network>> {
        let Source::Store(path) = &self.source else { return Ok(None) };
        let mut network = Network::open(path)?;
        let header = &mut network.header;
        let has_material = self.material != Material::default();
        if !self.recipe.changes_nothing() || self.material.is_general() || has_material && header.lacks.any() {
            return Ok(None);
        }
        // Other springs may join other parts, and keep other nodes.
        if header.parts > 1 && !self.recipe.springs.is_empty() && header.springs != self.recipe.springs_hash() {
            return Ok(None);
        }
        let known = groups::names(&header.groups);
        let is_unknown = |name: &&String| !known.contains(&groups::of_edges(name, &header.groups));
        if let Some(name) = self.material.group.keys().find(is_unknown) {
            return Err(groups::unknown(name, &header.groups).at_key(format!("material.group.{name}")));
        }
        header.warnings.retain(|warning| warning != UNUSED_MATERIAL);
        header.warnings.extend(has_material.then(|| UNUSED_MATERIAL.to_owned()));
        header.warnings.extend(has_unknown_cuts(header).then(|| UNKNOWN_CUTS.to_owned()));
        Ok(Some(network))
    }

    /// Reads and mends the network, and does some `work` with it. An error comes with what has been found so far.
    fn with_draft<T>(
        &self,
        budget: Budget,
        folder: Option<&Path>,
        work: impl FnOnce(&mut DraftNetwork) -> Result<T>,
    ) -> Result<T> {
        let mut draft = DraftNetwork::new(budget, folder)?;
        let outcome = self.fill(&mut draft).and_then(|()| work(&mut draft));
        outcome.map_err(|error| error.with_warnings(draft.repairs.iter().chain(&draft.warnings)))
    }

    fn fill(&self, draft: &mut DraftNetwork) -> Result<()> {
        draft.chunk_rows = self.recipe.chunk_size.unwrap_or(0) as u64;
        draft.seeks_contacts = self.recipe.joins_beams();
        if self.recipe.crop.is_none() && self.recipe.keep.is_none() {
            draft.planned_pieces = self.recipe.subdivide.unwrap_or(1).into();
        }
        self.source.read(self.recipe, draft)?;
        draft.reader_bytes = 0;
        if let Source::Store(path) = &self.source {
            let store = Network::open(path)?;
            let NetworkHeader { cell, fittings, length_unit, .. } = &store.header;
            draft.cell = *cell;
            draft.fittings = fittings.clone();
            draft.length_unit = length_unit.clone();
            inherit_lineage(&store, draft)?;
        }
        if self.is_material_unused(draft) {
            draft.warnings.push(UNUSED_MATERIAL.into());
        }
        let has = |column| draft.rows.columns().contains(&column);
        if has(columns::WIDTHS) && has(columns::WIDTHS + 1) && (has(columns::RADIUS) || has(columns::DIAMETER)) {
            draft.warnings.push(UNUSED_RADIUS.into());
        }
        clean::clean(draft, self.recipe, &self.material)
    }

    /// Whether there is a material, and the source gives all that it could.
    fn is_material_unused(&self, draft: &DraftNetwork) -> bool {
        let has = |column| draft.rows.columns().contains(&column);
        let has_stiffness = (columns::STIFFNESS..columns::NORMAL).all(has);
        let has_inertia = (has(columns::MASS) || has(columns::INERTIA)) && has(columns::WIDTHS);
        let gives_more = self.material.is_general() || self.material.normal.is_some();
        (has_stiffness && has_inertia || draft.is_complete) && self.material != Material::default() && !gives_more
    }

    /// Whether the source is the store at `path`.
    fn reads_from(&self, path: &Path) -> bool {
        let (Source::Store(source) | Source::Zarr(source)) = &self.source else { return false };
        path.exists() && source.canonicalize().ok() == path.canonicalize().ok()
    }

    fn build(&self, draft: &mut DraftNetwork, staging: &Staging) -> Result<NetworkHeader> {
        let recipe = self.recipe;
        let folder = &staging.folder;
        let repairs = draft.repairs.len();
        let header = write::write(draft, recipe, &self.material, folder)?;
        let Some(supports) = recipe.supports.as_ref().filter(|_| recipe.keep == Some(Keep::Supported)) else {
            return Ok(header);
        };
        // Supports select from a stored network, so the whole one comes first.
        let supported = (supports.select)(&Network::with_header(folder, header.clone())?)?;
        draft.repairs.truncate(repairs);
        if !clean::keep_supported(draft, supported)? {
            return Ok(header);
        }
        staging.clear()?;
        write::write(draft, recipe, &self.material, folder)
    }

    fn fingerprint(&self) -> Result<String> {
        let supports = self.recipe.supports.as_ref().filter(|_| self.recipe.keep == Some(Keep::Supported));
        let settings = (group::FORMAT_VERSION, self.recipe, &self.material, supports.map(|s| &s.description));
        let mut settings = serde_json::to_vec(&settings).map_err(|e| Error::input(format!("[network]: {e}")))?;
        settings.extend(self.recipe.wanted_refinement().iter().flat_map(|wanted| format!("{wanted:?}").into_bytes()));
        digest::of_files(&settings, self.source.files()?)
    }
}

fn has_unknown_cuts(header: &NetworkHeader) -> bool {
    let recipe = &header.pipeline["network"];
    let was_cut = recipe["subdivide"].as_u64() > Some(1) || !recipe["max_edge_length"].is_null();
    was_cut && header.revision == 0
}

/// Carries over what a store that is changed again knows of its pieces.
fn inherit_lineage(network: &Network, draft: &mut DraftNetwork) -> Result<()> {
    draft.warnings.extend(has_unknown_cuts(&network.header).then(|| UNKNOWN_CUTS.to_owned()));
    if !network.header.has_pieces {
        return Ok(());
    }
    let nodes = draft.nodes.len() as f64;
    let edges = draft.edges.len() as f64;
    draft.reserve_for_cuts("importing the network", nodes, edges, edges)?;
    let sets = network.header.groups.iter().map(|set| draft.groups.of(set.clone())).collect::<Result<Vec<_>>>()?;
    for chunk in 0..network.sizes().chunks() {
        for (mut whole, &id) in network.wholes(chunk)?.into_iter().zip(network.edge_id.read(chunk)?.iter()) {
            whole.node_groups = whole.node_groups.map(|set| sets.get(set as usize).copied().unwrap_or(0));
            // A new node must not take the id of one that was cropped away.
            draft.last_node_id = whole.node_ids.into_iter().fold(draft.last_node_id, i64::max);
            draft.last_edge_id = draft.last_edge_id.max(whole.id);
            draft.lineage.note(whole, [id])?;
        }
    }
    draft.lineage.end_round();
    draft.lineage.added_nodes.clone_from(&network.header.added_nodes);
    let last_added = draft.lineage.added_nodes.last().map_or(-1, |&[_, last]| last);
    draft.last_node_id = draft.last_node_id.max(last_added);
    Ok(())
}

/// Makes the network at `dest`, replacing one that is there. Paths in the recipe are relative to `base`.
///
/// Edges may be left without stiffness or mass, so that a bare graph can be imported: see [`Lacks::require`].
pub fn prepare(
    recipe: &Recipe,
    material: Option<&Material>,
    base: &Path,
    dest: &Path,
    budget: Budget,
) -> Result<Network> {
    let preparation = Preparation::new(recipe, material, base)?;
    let unchanged = preparation.unchanged_store()?;
    if preparation.reads_from(dest) {
        let refusal = || Error::input(format!("{}: a network cannot replace its own source", dest.display()));
        return unchanged.ok_or_else(refusal);
    }
    let fingerprint = preparation.fingerprint()?;
    let staging = Staging::begin(dest)?;
    let header = match unchanged {
        Some(network) => staging.link_arrays_of(&network.path).map(|()| network.header)?,
        None => disk::with_early_syncs(&staging.folder, || {
            preparation.with_draft(budget, Some(&staging.folder), |draft| preparation.build(draft, &staging))
        })??,
    };
    staging.commit(&NetworkHeader { fingerprint, revision: REVISION, springs: recipe.springs_hash(), ..header })?;
    Network::open(dest)
}

/// Makes a network in a temporary `folder`, without waiting for the disk.
pub(super) fn prepare_temporary(
    recipe: &Recipe,
    material: &Material,
    folder: &Path,
    budget: Budget,
) -> Result<Network> {
    let preparation = Preparation::new(recipe, Some(material), Path::new(""))?;
    let header = preparation.with_draft(budget, Some(folder), |draft| write::write(draft, recipe, material, folder))?;
    Network::with_header(folder, header)
}

/// A hash of the settings and the input files.
pub fn fingerprint(recipe: &Recipe, material: Option<&Material>, base: &Path) -> Result<String> {
    Preparation::new(recipe, material, base)?.fingerprint()
}

/// Whether `dest` is a finished network that was made from inputs with this [`fingerprint`].
pub fn is_current(dest: &Path, fingerprint: &str) -> bool {
    group::read::<NetworkHeader>(dest, "network").is_ok_and(|header| header.fingerprint == fingerprint)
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

/// Checks the network as [`prepare`] would, and tells its size, without storing it.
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
