//! The network stage: from a recipe to a store.

use std::path::Path;

use super::draft::DraftNetwork;
use super::material::Material;
use super::read::Source;
use super::recipe::{Keep, Recipe};
use super::repair::clean;
use super::stored::{Network, NetworkHeader, REVISION};
use super::write::staging::Staging;
use super::{columns, groups, write};
use crate::error::{Error, Result};
use crate::store::memory::Budget;
use crate::store::{digest, disk, group};

const UNUSED_MATERIAL: &str = "[material] is not used, since the network gives the stiffness and mass of every edge";
const UNUSED_RADIUS: &str = "the radius or diameter is not used, since width1 and width2 make the edges rectangles";
const UNKNOWN_CUTS: &str = "an earlier release cut the edges of this store and kept no record of that, so selectors take \
                            each piece and new node on its own; import the network again";

/// A recipe and a material that have been checked, and the source that they name.
pub(super) struct Preparation<'a> {
    pub recipe: &'a Recipe,
    pub material: Material,
    source: Source,
}

impl<'a> Preparation<'a> {
    pub fn new(recipe: &'a Recipe, material: Option<&Material>, base: &Path) -> Result<Self> {
        recipe.validate()?;
        let material = material.cloned().filter(|material| *material != Material::default());
        let material = material.or_else(|| recipe.generate.as_ref()?.default_material()).unwrap_or_default();
        material.validate("material")?;
        Ok(Self { recipe, material, source: Source::detect(recipe, base)? })
    }

    /// The source, if it is a store of ours that needs no change.
    pub fn unchanged_store(&self) -> Result<Option<Network>> {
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
    pub fn with_draft<T>(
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
/// Edges may be left without stiffness or mass, so that a bare graph can be imported: see [`Lacks::require`](super::Lacks::require).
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
