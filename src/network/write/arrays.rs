//! Writing a draft as the arrays of `network.zarr`.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::described::DescribedArrays;
use super::order;
use crate::error::Result;
use crate::network::draft::{DraftNetwork, IdTally};
use crate::network::material::Material;
use crate::network::material::resolve::{self, EdgeSection, SectionFindings};
use crate::network::recipe::{Keep, Recipe};
use crate::network::refusal::bad_setting;
use crate::network::repair::parts::Parts;
use crate::network::stored::{FileFittings, NetworkHeader, REVISION, RowChunks, Sizes, Tie};
use crate::network::{limits, read, sorting};
use crate::store::{Buffer, Element, MappedArray, files};

const UNKNOWN_STRESSES: &str = "the stresses of {} are not known, since the stiffness given is not that of the section given; \
                                make the two agree, or give section_area, section_modulus1, section_modulus2 and torsion_modulus";

/// An array that is being written, and the hash of its values.
struct HashedArray<T> {
    array: MappedArray<T>,
    hash: Xxh3,
}

impl<T: Element> HashedArray<T> {
    /// Creates the array `name` in `folder`. `across` is the name and the size of the second dimension, if there is one.
    fn new(folder: &Path, name: &str, rows: RowChunks, across: Option<(&str, usize)>) -> Result<Self> {
        let mut dimensions = vec![(rows.dimension, rows.count)];
        if let Some(second) = across {
            dimensions.push(second);
        }
        let array = MappedArray::create(&folder.join(name), &dimensions, rows.in_chunk)?;
        Ok(Self { array, hash: Xxh3::new() })
    }

    fn put(&mut self, chunk: usize, values: &[T]) -> Result<()> {
        self.hash.update(bytemuck::cast_slice(values));
        self.array.write(chunk, values)
    }

    /// Writes a chunk that has a `row` for each of `sections`.
    fn put_sections<const N: usize>(
        &mut self,
        chunk: usize,
        sections: &[EdgeSection],
        row: impl Fn(&EdgeSection) -> [T; N],
    ) -> Result<()> {
        let mut values = Vec::with_capacity(N * sections.len());
        for section in sections {
            values.extend_from_slice(&row(section));
        }
        self.put(chunk, &values)
    }

    /// Writes every chunk, with the `row` that goes with each index, and returns the hash.
    fn fill<const N: usize>(mut self, row: impl Fn(usize) -> [T; N]) -> Result<u128> {
        for chunk in 0..self.array.chunks() {
            let rows = self.array.rows_of(chunk);
            let mut values = Vec::with_capacity(N * rows.len());
            for index in rows {
                values.extend_from_slice(&row(index));
            }
            self.put(chunk, &values)?;
        }
        Ok(self.hash.digest128())
    }
}

/// The arrays that only a network with coupled or tapered sections has.
struct GeneralArrays {
    coupling: HashedArray<f64>,
    taper: HashedArray<f64>,
}

/// The sizes that a draft will be stored with.
pub fn sizes(nodes: usize, edges: usize, recipe: &Recipe) -> Result<Sizes> {
    let sizes = Sizes::new(nodes, edges, recipe.chunk_size);
    if sizes.blocks().max(sizes.chunks()) > limits::CHUNKS {
        return Err(bad_setting("network.chunk_size", format!("would give more than {} chunks", limits::CHUNKS)));
    }
    Ok(sizes)
}

/// Orders the draft and writes its arrays into `folder`. The header is left to the caller to commit.
pub fn write(draft: &mut DraftNetwork, recipe: &Recipe, material: &Material, folder: &Path) -> Result<NetworkHeader> {
    let sizes = sizes(draft.nodes.len(), draft.edges.len(), recipe)?;
    order::sort(draft, sizes)?;
    // The order of the hashes decides the digest.
    let mut hashes = Vec::new();
    // These arrays change no result, and stay out of the digest.
    let mut described = DescribedArrays::new(folder, RowChunks::of_edges(sizes), draft.rows.columns());
    let findings = write_sections(draft, recipe, material, folder, sizes, &mut described, &mut hashes)?;
    let described = described.finish(findings.lacks.any())?;
    sorting::sort_pairs(bytemuck::cast_slice_mut(&mut draft.merged));
    let parts = Parts::without_springs(draft)?;
    write_graph(draft, recipe, &parts, folder, sizes, &mut hashes)?;
    let ties = draft.tied_nodes();
    if !ties.is_empty() {
        hashes.push(write_ties(&ties, folder)?);
    }
    // The cell that a generator gives stays out of the digest, as the origins do.
    if recipe.corners.is_some() || draft.cell.is_some_and(|cell| cell.is_periodic()) {
        hashes.push(hash_of_json(&serde_json::json!(draft.cell)));
    }
    let (fittings, lost_masses) = remaining_fittings(draft);
    // The mark for trusses only causes a warning. It stays out of the digest, which thus remains that of earlier releases.
    let of_model = FileFittings { has_trusses: false, ..fittings.clone() };
    if !of_model.is_empty() {
        hashes.push(hash_of_json(&serde_json::json!(of_model)));
    }
    // The origins stay out of the digest, so that it remains that of a release which did not write them.
    if !draft.lineage.is_empty() {
        write_origins(draft, folder, sizes)?;
    }

    let mut warnings = draft.warnings.clone();
    warnings.extend_from_slice(&findings.warnings);
    warnings.extend(
        lost_masses.sentence("node", if draft.fittings.springs.is_empty() { LOST_MASSES } else { LOST_SPRINGS }),
    );
    warnings.extend(disconnected_parts(draft, recipe, &parts)?);
    Ok(NetworkHeader {
        sizes,
        bounds: draft.bounds(),
        cell: draft.cell,
        ties: ties.len(),
        fittings,
        length_unit: draft.length_unit.clone(),
        parts: parts.count,
        has_supports: has_supports(draft),
        has_general: findings.has_general,
        has_moduli: findings.has_moduli,
        has_torsion_modulus: findings.has_moduli,
        free_strains: draft.rows.free_strains(),
        described,
        unknown_stresses: findings.with_other_shape.sentence("edge", UNKNOWN_STRESSES),
        groups: stored_groups(draft).to_vec(),
        merged: draft.merged.len(),
        has_pieces: !draft.lineage.is_empty(),
        is_cut_for_loads: recipe
            .cutting
            .as_ref()
            .is_some_and(|cutting| cutting.follows_loads || !cutting.points.is_empty()),
        added_nodes: draft.lineage.added_nodes.clone(),
        revision: REVISION,
        seal: read::seal(folder)?,
        lacks: findings.lacks,
        digest: format!("{:032x}", xxh3_128(bytemuck::cast_slice(&hashes))),
        fingerprint: String::new(),
        springs: recipe.springs_hash(),
        repairs: draft.repairs.clone(),
        warnings,
        pipeline: serde_json::json!({ "network": recipe, "material": material }),
    })
}

fn hash_of_json(value: &serde_json::Value) -> u128 {
    xxh3_128(value.to_string().as_bytes())
}

const LOST_MASSES: &str = "the file's masses on {} are left out, since no edge ends there";
const LOST_SPRINGS: &str = "the file's masses or springs on {} are left out, since the network lacks a node of theirs";

/// The warning for a network that falls into several parts even with its springs.
fn disconnected_parts(draft: &DraftNetwork, recipe: &Recipe, without_springs: &Parts) -> Result<Option<String>> {
    let count = if draft.springs.is_empty() { without_springs.count } else { Parts::new(draft)?.count };
    if count <= 1 {
        return Ok(None);
    }
    let advice = match recipe.keep {
        Some(Keep::Supported) => ", each of which a support holds",
        _ => "; network.keep = \"largest\" or \"supported\" drops the others",
    };
    Ok(Some(format!("the network has {count} disconnected parts{advice}")))
}

/// The file's fittings on what is left of the network, and the nodes whose masses have gone with them.
fn remaining_fittings(draft: &DraftNetwork) -> (FileFittings, IdTally) {
    let mut fittings = draft.fittings.clone();
    let mut lost = IdTally::default();
    if fittings.is_empty() {
        return (fittings, lost);
    }
    let survivors: HashMap<i64, i64> = draft.merged.iter().map(|node| (node.id, node.survivor)).collect();
    let survivor = |id: &i64| *survivors.get(id).unwrap_or(id);
    let nodes_with_masses = fittings.masses.iter().flat_map(|mass| &mass.nodes);
    let mut gone: HashSet<i64> =
        nodes_with_masses.copied().chain(fittings.joined_nodes().flatten()).map(|id| survivor(&id)).collect();
    for node in draft.nodes.iter() {
        gone.remove(&node.id);
    }
    for mass in &mut fittings.masses {
        for id in mass.nodes.extract_if(.., |id| gone.contains(&survivor(id))) {
            lost.add(id);
        }
    }
    fittings.masses.retain(|mass| !mass.nodes.is_empty());
    for spring in &mut fittings.springs {
        for [id, _] in spring.ends.extract_if(.., |ends| ends.iter().any(|id| gone.contains(&survivor(id)))) {
            lost.add(id);
        }
    }
    fittings.springs.retain(|spring| !spring.ends.is_empty());
    for body in &mut fittings.bodies {
        body.retain(|id| !gone.contains(&survivor(id)));
    }
    fittings.bodies.retain(|body| !body.is_empty());

    let sets = draft.groups.sets();
    let sets_on_edges: HashSet<u32> = draft.edges.iter().map(|edge| edge.groups).collect();
    let has_edges = |group: &String| sets_on_edges.iter().any(|&set| sets[set as usize].contains(group));
    fittings.releases.retain(|release| has_edges(&release.group));
    (fittings, lost)
}

fn has_supports(draft: &DraftNetwork) -> bool {
    draft.nodes.iter().any(|node| node.support != 0)
}

/// The sets of groups, or none if there is only the empty one.
fn stored_groups(draft: &DraftNetwork) -> &[Vec<String>] {
    let sets = draft.groups.sets();
    if sets.len() > 1 { sets } else { &[] }
}

/// Writes the nodes, the ends of the edges and the labels of both, and appends the hashes of these arrays.
fn write_graph(
    draft: &DraftNetwork,
    recipe: &Recipe,
    parts: &Parts,
    folder: &Path,
    sizes: Sizes,
    hashes: &mut Vec<u128>,
) -> Result<()> {
    let per_node = RowChunks::of_nodes(sizes);
    let per_edge = RowChunks::of_edges(sizes);
    let nodes = &draft.nodes[..];
    let edges = &draft.edges[..];

    let node_id = HashedArray::new(folder, "node_id", per_node, None)?;
    hashes.push(node_id.fill(|i| [nodes[i].id])?);
    let position = HashedArray::new(folder, "position", per_node, Some(("xyz", 3)))?;
    hashes.push(position.fill(|i| nodes[i].position)?);
    let part = HashedArray::new(folder, "part", per_node, None)?;
    hashes.push(part.fill(|i| [parts.of_node[i]])?);
    let edge_id = HashedArray::new(folder, "edge_id", per_edge, None)?;
    hashes.push(edge_id.fill(|i| [edges[i].id])?);
    let edge_nodes = HashedArray::new(folder, "edge_nodes", per_edge, Some(("end", 2)))?;
    hashes.push(edge_nodes.fill(|i| edges[i].nodes)?);
    if has_supports(draft) {
        let support = HashedArray::new(folder, "support", per_node, None)?;
        hashes.push(support.fill(|i| [nodes[i].support as u8])?);
    }
    let groups = stored_groups(draft);
    if !groups.is_empty() {
        let of_nodes = HashedArray::new(folder, "node_group", per_node, None)?.fill(|i| [nodes[i].groups])?;
        let of_edges = HashedArray::new(folder, "edge_group", per_edge, None)?.fill(|i| [edges[i].groups])?;
        // A generator's groups stay out of the digest, so that it remains that of a release which marked none.
        if recipe.generate.is_none() {
            hashes.extend([of_nodes, of_edges, hash_of_json(&serde_json::json!(groups))]);
        }
    }
    if !draft.merged.is_empty() {
        let rows = RowChunks::of_merged(draft.merged.len());
        let merged = HashedArray::new(folder, "merged", rows, Some(("ids", 2)))?;
        hashes.push(merged.fill(|i| [draft.merged[i].id, draft.merged[i].survivor])?);
    }
    Ok(())
}

/// Writes the ties of a periodic network, and returns the hash of that array.
fn write_ties(ties: &[Tie], folder: &Path) -> Result<u128> {
    let rows = RowChunks::of_ties(ties.len());
    let array = HashedArray::new(folder, "ties", rows, Some(("image_and_leader", 2)))?;
    array.fill(|i| [ties[i].image, ties[i].leader])
}

/// Writes for each edge the input's edge that it is a piece of.
fn write_origins(draft: &DraftNetwork, folder: &Path, sizes: Sizes) -> Result<()> {
    let rows = RowChunks::of_edges(sizes);
    let edges = &draft.edges[..];
    let whole_of = |i: usize| draft.lineage.whole_of(draft.as_whole(&edges[i]));

    let ids = HashedArray::new(folder, "origin_id", rows, Some(("edge_and_nodes", 3)))?;
    ids.fill(|i| {
        let whole = whole_of(i);
        [whole.id, whole.node_ids[0], whole.node_ids[1]]
    })?;
    let positions = HashedArray::new(folder, "origin_position", rows, Some(("end_xyz", 6)))?;
    positions.fill(|i| bytemuck::cast::<_, [f64; 6]>(whole_of(i).ends))?;
    let groups = HashedArray::new(folder, "origin_group", rows, Some(("end", 2)))?;
    groups.fill(|i| whole_of(i).node_groups)?;
    Ok(())
}

/// Writes the properties of the edges, and appends the hashes of these arrays.
fn write_sections(
    draft: &mut DraftNetwork,
    recipe: &Recipe,
    material: &Material,
    folder: &Path,
    sizes: Sizes,
    described: &mut DescribedArrays,
    hashes: &mut Vec<u128>,
) -> Result<SectionFindings> {
    let rows = RowChunks::of_edges(sizes);
    let mut normal = HashedArray::new(folder, "normal", rows, Some(("xyz", 3)))?;
    let mut stiffness = HashedArray::new(folder, "stiffness", rows, Some(("component", 6)))?;
    let mut inertia = HashedArray::new(folder, "inertia", rows, Some(("component", 6)))?;
    let mut moduli = HashedArray::new(folder, "section_moduli", rows, Some(("constant", 4)))?;
    let mut torsion_modulus = HashedArray::new(folder, "torsion_modulus", rows, None)?;
    let mut general = None;
    if material.is_general() || draft.rows.has_general() || draft.has_radii() {
        general = Some(GeneralArrays {
            coupling: HashedArray::new(folder, "coupling", rows, Some(("entry", 12)))?,
            taper: HashedArray::new(folder, "taper", rows, None)?,
        });
    }
    let mut free_strains = None;
    if draft.rows.has_free_strains() {
        free_strains = Some(HashedArray::new(folder, "free_strains", rows, Some(("strain", 4)))?);
    }
    let mut lacking = Buffer::with_capacity(sizes.edges)?;
    let mut write_chunk = |chunk: usize, sections: &[EdgeSection]| {
        normal.put_sections(chunk, sections, |section| section.normal)?;
        stiffness.put_sections(chunk, sections, |section| section.stiffness)?;
        inertia.put_sections(chunk, sections, |section| section.inertia)?;
        moduli.put_sections(chunk, sections, |section| section.moduli.as_row())?;
        torsion_modulus.put_sections(chunk, sections, |section| [section.moduli.torsion])?;
        if let Some(GeneralArrays { coupling, taper }) = &mut general {
            coupling.put_sections(chunk, sections, |section| section.coupling)?;
            taper.put_sections(chunk, sections, |section| [section.taper])?;
        }
        if let Some(array) = &mut free_strains {
            array.put_sections(chunk, sections, |section| section.free_strains)?;
        }
        for section in sections {
            lacking.push(section.lacking)?;
        }
        described.put(chunk, sections)
    };
    let findings =
        resolve::for_each_chunk(draft, material, recipe.scale_stiffness, sizes.chunk_edges, &mut write_chunk)?;

    hashes.push(normal.hash.digest128());
    hashes.push(stiffness.hash.digest128());
    hashes.push(inertia.hash.digest128());
    if findings.has_general
        && let Some(GeneralArrays { coupling, taper }) = general
    {
        hashes.push(coupling.hash.digest128());
        hashes.push(taper.hash.digest128());
    } else {
        files::remove(&folder.join("coupling"))?;
        files::remove(&folder.join("taper"))?;
    }
    if let Some(array) = free_strains {
        hashes.push(array.hash.digest128());
    }
    // The moduli stay out of the digest, as the origins do.
    if !findings.has_moduli {
        files::remove(&folder.join("section_moduli"))?;
        files::remove(&folder.join("torsion_modulus"))?;
    }
    if findings.lacks.any() {
        let array = HashedArray::new(folder, "lacking", rows, None)?;
        hashes.push(array.fill(|i| [lacking[i]])?);
    }
    Ok(findings)
}
