//! The network stage: from a recipe to a store.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::draft::DraftNetwork;
use super::material::Material;
use super::read::{Source, read_radii};
use super::recipe::generator::Generator;
use super::recipe::{Recipe, SupportedNodes};
use super::repair::{clean, parts, trim};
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
    /// The table of new radii.
    radii: Option<PathBuf>,
}

impl<'a> Preparation<'a> {
    pub fn new(recipe: &'a Recipe, material: Option<&Material>, base: &Path) -> Result<Self> {
        recipe.validate()?;
        let material = match material {
            Some(given) if *given != Material::default() => given.clone(),
            _ => recipe.generate.as_ref().and_then(Generator::default_material).unwrap_or_default(),
        };
        material.validate("material")?;
        let source = Source::detect(recipe, base)?;
        let radii = recipe.radii.as_ref().map(|path| base.join(path));
        if let Some(path) = radii.as_ref().filter(|path| !path.is_file()) {
            return Err(Error::input(format!("{}: no such file", path.display())).at_key("network.radii"));
        }
        Ok(Self { recipe, material, source, radii })
    }

    /// The source, if it is a store of ours that needs no change.
    pub fn unchanged_store(&self) -> Result<Option<Network>> {
        let Source::Store(path) = &self.source else { return Ok(None) };
        let mut network = Network::open(path)?;
        let header = &mut network.header;
        let has_material = self.material != Material::default();
        let material_changes_it = self.material.is_general() || (has_material && header.lacks.any());
        if !self.recipe.changes_nothing() || material_changes_it {
            return Ok(None);
        }
        // Other springs may join other parts, and keep other nodes.
        let has_other_springs = !self.recipe.springs.is_empty() && header.springs != self.recipe.springs_hash();
        if header.parts > 1 && has_other_springs {
            return Ok(None);
        }
        let known = groups::names(&header.groups);
        for name in self.material.group.keys() {
            if !known.contains(&groups::of_edges(name, &header.groups)) {
                return Err(groups::unknown(name, &header.groups).at_key(format!("material.group.{name}")));
            }
        }
        header.warnings.retain(|warning| warning != UNUSED_MATERIAL);
        if has_material {
            header.warnings.push(UNUSED_MATERIAL.to_owned());
        }
        if has_unknown_cuts(header) {
            header.warnings.push(UNKNOWN_CUTS.to_owned());
        }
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

    /// Reads or generates the network into an empty `draft`, and mends it.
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
            draft.cell = store.header.cell;
            draft.ties = ids_of_ties(&store)?;
            draft.fittings = store.header.fittings.clone();
            draft.length_unit = store.header.length_unit.clone();
            inherit_lineage(&store, draft)?;
        }
        if self.is_material_unused(draft) {
            draft.warnings.push(UNUSED_MATERIAL.into());
        }
        let has = |column| draft.rows.columns().contains(&column);
        let has_widths = has(columns::WIDTHS) && has(columns::WIDTHS + 1);
        let has_radius = has(columns::RADIUS) || has(columns::DIAMETER);
        let has_stiffness = (columns::STIFFNESS..columns::NORMAL).all(has);
        if has_widths && has_radius && !has_stiffness && !matches!(self.source, Source::Store(_)) {
            draft.warnings.push(UNUSED_RADIUS.into());
        }
        self.resize(draft)?;
        clean::clean(draft, self.recipe, &self.material)?;
        if self.recipe.trim == Some(true) && self.recipe.anchors.is_none() {
            trim::trim(draft, HashSet::new())?;
        }
        Ok(())
    }

    /// Tells a `draft` the sizes that its edges are to have, and takes out those that are to have none.
    fn resize(&self, draft: &mut DraftNetwork) -> Result<()> {
        draft.resizing.of_others = self.recipe.radius;
        draft.resizing.factor = self.recipe.scale_radius.unwrap_or(1.);
        let Some(path) = &self.radii else { return Ok(()) };
        let edges = draft.edges.len();
        read_radii(path, self.recipe.decimal, draft)?;
        if draft.edges.len() < edges {
            draft.springs = self.recipe.springs.iter().copied().chain(draft.fittings.joined_nodes()).collect();
            // The user expects the nodes of those edges to go, so no word is said of them.
            parts::drop_unused_nodes(draft)?;
            trim::mend_ties(draft);
        }
        Ok(())
    }

    /// Whether there is a material, although the source gives all that the material could give.
    fn is_material_unused(&self, draft: &DraftNetwork) -> bool {
        let has = |column| draft.rows.columns().contains(&column);
        let has_stiffness = (columns::STIFFNESS..columns::NORMAL).all(has);
        let has_inertia = (has(columns::MASS) || has(columns::INERTIA)) && has(columns::WIDTHS);
        let source_gives_all = (has_stiffness && has_inertia) || draft.is_complete;
        let has_material = self.material != Material::default();
        let material_gives_more = self.material.is_general() || self.material.normal.is_some();
        source_gives_all && has_material && !material_gives_more
    }

    /// Whether the source is the store at `path`.
    fn reads_from(&self, path: &Path) -> bool {
        let (Source::Store(source) | Source::Zarr(source)) = &self.source else { return false };
        path.exists() && source.canonicalize().ok() == path.canonicalize().ok()
    }

    /// Writes the arrays of a mended `draft`, without the parts that the recipe drops for want of a support, and the ends that
    /// it trims.
    fn build(&self, draft: &mut DraftNetwork, staging: &Staging) -> Result<NetworkHeader> {
        let recipe = self.recipe;
        let folder = &staging.folder;
        let repairs = draft.repairs.len();
        let header = write::write(draft, recipe, &self.material, folder)?;
        // The model selects from a stored network, so the whole one comes first.
        let select = |nodes: Option<&SupportedNodes>| {
            nodes.map(|nodes| (nodes.select)(&Network::with_header(folder, header.clone())?)).transpose()
        };
        let supported = select(recipe.supports_for_keeping())?;
        let anchors = select(recipe.anchors_for_trimming())?;
        let anchor_ids = anchors.map(|nodes| nodes.into_iter().map(|node| draft.nodes[node].id).collect());
        draft.repairs.truncate(repairs);
        let edges = draft.edges.len();
        if let Some(supported) = supported {
            clean::keep_supported(draft, supported)?;
        }
        if let Some(ids) = anchor_ids {
            trim::trim(draft, ids)?;
        }
        if draft.edges.len() == edges && draft.repairs.len() == repairs {
            return Ok(header);
        }
        staging.clear()?;
        write::write(draft, recipe, &self.material, folder)
    }

    fn fingerprint(&self) -> Result<String> {
        let supports = self.recipe.supports_for_keeping().map(|supports| &supports.description);
        let settings = (group::FORMAT_VERSION, self.recipe, &self.material, supports);
        let mut settings = serde_json::to_vec(&settings).map_err(|e| Error::input(format!("[network]: {e}")))?;
        if let Some(refinement) = self.recipe.wanted_refinement() {
            settings.extend_from_slice(format!("{refinement:?}").as_bytes());
        }
        if let Some(anchors) = self.recipe.anchors_for_trimming() {
            settings.extend_from_slice(anchors.description.as_bytes());
        }
        if self.recipe.generate.as_ref().is_some_and(Generator::has_grammage) {
            settings.extend_from_slice(format!("{:?}", self.recipe.grammage_unit).as_bytes());
        }
        digest::of_files(&settings, self.source.files()?.into_iter().chain(self.radii.clone()))
    }
}

/// Whether the edges of a store were cut by a release that kept no record of their pieces.
fn has_unknown_cuts(header: &NetworkHeader) -> bool {
    let recipe = &header.pipeline["network"];
    let was_subdivided = recipe["subdivide"].as_u64().is_some_and(|pieces| pieces > 1);
    let was_cut = was_subdivided || !recipe["max_edge_length"].is_null();
    was_cut && header.revision == 0
}

/// The id of each image in a stored `network`, and that of its leader.
fn ids_of_ties(network: &Network) -> Result<Vec<[i64; 2]>> {
    let ties = network.ties()?;
    // Ids are gathered in ascending order of the nodes.
    let mut nodes: Vec<u32> = ties.iter().flat_map(|tie| [tie.image, tie.leader]).collect();
    nodes.sort_unstable();
    let ids = network.node_id.gather::<1>(nodes.iter().map(|&node| node as usize))?;
    let id_of = |node: u32| {
        let place = nodes.partition_point(|&other| other < node);
        ids[place][0]
    };
    Ok(ties.iter().map(|tie| [id_of(tie.image), id_of(tie.leader)]).collect())
}

/// Carries over what a store that is changed again knows of its pieces.
fn inherit_lineage(network: &Network, draft: &mut DraftNetwork) -> Result<()> {
    if has_unknown_cuts(&network.header) {
        draft.warnings.push(UNKNOWN_CUTS.to_owned());
    }
    if !network.header.has_pieces {
        return Ok(());
    }
    let nodes = draft.nodes.len() as f64;
    let edges = draft.edges.len() as f64;
    draft.reserve_for_cuts("importing the network", nodes, edges, edges)?;
    // The draft may number the sets of groups otherwise than the store.
    let mut sets = Vec::new();
    for names in &network.header.groups {
        sets.push(draft.groups.of(names.clone())?);
    }
    for chunk in 0..network.sizes().chunks() {
        let wholes = network.wholes(chunk)?;
        let ids = network.edge_id.read(chunk)?;
        for (mut whole, &id) in wholes.into_iter().zip(ids.iter()) {
            whole.node_groups = whole.node_groups.map(|set| sets.get(set as usize).copied().unwrap_or(0));
            // A new node must not take the id of one that was cropped away.
            for node_id in whole.node_ids {
                draft.last_node_id = draft.last_node_id.max(node_id);
            }
            draft.last_edge_id = draft.last_edge_id.max(whole.id);
            draft.lineage.note(whole, [id])?;
        }
    }
    draft.lineage.end_round();
    draft.lineage.added_nodes.clone_from(&network.header.added_nodes);
    let last_added = match draft.lineage.added_nodes.last() {
        Some(&[_, last]) => last,
        None => -1,
    };
    draft.last_node_id = draft.last_node_id.max(last_added);
    Ok(())
}

/// Makes the network at `dest`, replacing one that is there. Paths in the recipe are relative to `base`.
///
/// Edges may be left without stiffness or mass, so that a bare graph can be imported: see
/// [`Lacks::require`](super::Lacks::require).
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
        return match unchanged {
            Some(network) => Ok(network),
            None => Err(Error::input(format!("{}: a network cannot replace its own source", dest.display()))),
        };
    }
    let fingerprint = preparation.fingerprint()?;
    let staging = Staging::begin(dest)?;
    let header = match unchanged {
        Some(network) => {
            staging.link_arrays_of(&network.path)?;
            network.header
        }
        None => {
            let folder = &staging.folder;
            let build = || preparation.with_draft(budget, Some(folder), |draft| preparation.build(draft, &staging));
            let outcome = disk::with_early_syncs(folder, build)?;
            outcome?
        }
    };
    let header = NetworkHeader { fingerprint, revision: REVISION, springs: recipe.springs_hash(), ..header };
    staging.commit(&header)?;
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
