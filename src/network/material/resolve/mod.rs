//! From what the file and the material give to the checked section of each edge.

mod edge;
mod findings;
mod size;

use self::edge::resolve;
pub use self::edge::{EdgeSection, LACKS_INERTIA, LACKS_NORMAL, PARALLEL, take_node_radii};
pub use self::findings::{SectionFindings, WITHOUT_NODE_RADII};
use super::defaults::MaterialDefaults;
use super::table::Material;
use crate::error::Result;
use crate::network::columns::EdgeProperties;
use crate::network::draft::{DraftEdge, DraftNetwork};
use crate::network::groups;
use crate::network::refusal::bad_setting;
use crate::network::stored::{Lacks, SCALED};
use crate::parallel;

/// So many edges are one task for a thread.
const TASK_EDGES: usize = 512;

/// Takes the number of a chunk, and the sections of its edges.
pub type ChunkSink<'a> = dyn FnMut(usize, &[EdgeSection]) -> Result<()> + 'a;

/// Resolves the edges in their order, and hands them to `sink` a chunk at a time. `scale` has factors on the six
/// stiffnesses. What this mends is added to the draft's repairs.
pub fn for_each_chunk(
    draft: &mut DraftNetwork,
    material: &Material,
    scale: Option<[f64; 6]>,
    chunk_edges: usize,
    sink: &mut ChunkSink,
) -> Result<SectionFindings> {
    let chunks_at_once = match draft.rows.finish()? {
        Some(rows_at_once) => (rows_at_once / chunk_edges).max(1),
        None => 1,
    };
    let materials = GroupMaterials::new(draft, material)?;
    let mut findings = SectionFindings::default();
    let mut chunk = 0;
    let mut resolved = Vec::new();
    for window in draft.edges.chunks(chunks_at_once * chunk_edges) {
        let rows = draft.rows.fetch(window.iter().map(|edge| edge.row))?;
        for (number, edges) in window.chunks(chunk_edges).enumerate() {
            resolved.resize(edges.len(), EdgeSection::default());
            let values_of = |index: usize| rows.get(number * chunk_edges + index);
            resolve_in_parallel(draft, &materials, scale, edges, values_of, &mut resolved)?;
            for (edge, section) in edges.iter().zip(&resolved) {
                findings.note(draft, edge, section);
            }
            sink(chunk, &resolved)?;
            chunk += 1;
        }
    }
    findings.put_into_words(&mut draft.repairs);
    if let Some(factors) = scale {
        draft.repairs.extend(scaling_in_words(factors));
    }
    Ok(findings)
}

/// Visits the index and the section of each edge, in their order, and returns what some of them lack. `scale` has factors on
/// the six stiffnesses. This is for a look ahead, so it adds nothing to the draft's repairs.
pub fn for_each_section(
    draft: &mut DraftNetwork,
    material: &Material,
    scale: Option<[f64; 6]>,
    mut visit: impl FnMut(usize, &EdgeSection) -> Result<()>,
) -> Result<Lacks> {
    const EDGES_AT_ONCE: usize = 4096;
    let repairs = draft.repairs.len();
    let findings = for_each_chunk(draft, material, scale, EDGES_AT_ONCE, &mut |chunk, sections| {
        for (index, section) in (chunk * EDGES_AT_ONCE..).zip(sections) {
            visit(index, section)?;
        }
        Ok(())
    })?;
    // The repairs are found again when the network is written.
    draft.repairs.truncate(repairs);
    Ok(findings.lacks)
}

/// Sets the `sections` of these `edges`. `values_of` gives what the file says of the edge with an index among them.
fn resolve_in_parallel(
    draft: &DraftNetwork,
    materials: &GroupMaterials,
    scale: Option<[f64; 6]>,
    edges: &[DraftEdge],
    values_of: impl Fn(usize) -> EdgeProperties + Sync,
    sections: &mut [EdgeSection],
) -> Result<()> {
    let tasks = sections.chunks_mut(TASK_EDGES).enumerate();
    let outcomes = parallel::map(tasks, |(task, sections)| {
        for (index, section) in (task * TASK_EDGES..).zip(sections) {
            let edge = &edges[index];
            let outcome = resolve(draft, *edge, values_of(index), materials.of(edge));
            *section = outcome.map_err(|cause| draft.edge_error(edge, &cause))?;
            if let Some(factors) = &scale {
                section.scale_stiffness(factors);
            }
        }
        Ok(())
    });
    outcomes.into_iter().collect()
}

/// The sentence on `factors` on the six stiffnesses, unless they change nothing.
fn scaling_in_words(factors: [f64; 6]) -> Option<String> {
    let mut changes = Vec::new();
    for (name, factor) in ["EA", "kG1A", "kG2A", "GJ", "EI1", "EI2"].into_iter().zip(factors) {
        if factor != 1. {
            changes.push(format!("{name} by {factor:e}"));
        }
    }
    if changes.is_empty() {
        return None;
    }
    Some(format!("{SCALED} {}", changes.join(", ")))
}

/// The sections of a few of the draft's `edges`, before any scaling. One that is not valid is `None`.
pub fn sections_of(
    draft: &mut DraftNetwork,
    material: &Material,
    edges: &[DraftEdge],
) -> Result<Vec<Option<EdgeSection>>> {
    draft.rows.finish()?;
    let materials = GroupMaterials::new(draft, material)?;
    let rows = draft.rows.fetch(edges.iter().map(|edge| edge.row))?;
    let mut sections = Vec::with_capacity(edges.len());
    for (index, edge) in edges.iter().enumerate() {
        let outcome = resolve(draft, *edge, rows.get(index), materials.of(edge));
        sections.push(outcome.ok());
    }
    Ok(sections)
}

/// The materials in use, and which of them applies to each set of groups.
struct GroupMaterials {
    /// The material of the whole network, and then those of the groups.
    all: Vec<MaterialDefaults>,
    /// For each set of groups, the index of its material in `all`.
    index_of_set: Vec<usize>,
}

impl GroupMaterials {
    fn new(draft: &DraftNetwork, material: &Material) -> Result<Self> {
        let sets = draft.groups.sets();
        let mut all = vec![MaterialDefaults::new(material.clone())?];
        let mut index_of_set = vec![0; sets.len()];
        let names: Vec<&String> = material.group.keys().collect();
        for (name, own) in &material.group {
            let key = format!("material.group.{name}");
            let name = &groups::of_edges(name, sets);
            if !sets.iter().any(|set| set.contains(name)) {
                return Err(groups::unknown(name, sets).at_key(key));
            }
            for set in (0..sets.len()).filter(|&set| sets[set].contains(name)) {
                let has_other_material = index_of_set[set] != 0;
                if has_other_material && draft.edges.iter().any(|edge| edge.groups as usize == set) {
                    let other = names[index_of_set[set] - 1];
                    return Err(bad_setting(&key, format!("shares edges with `{other}`, which has a material too")));
                }
                index_of_set[set] = all.len();
            }
            all.push(MaterialDefaults::new(own.with_defaults_from(material))?);
        }
        Ok(Self { all, index_of_set })
    }

    /// The material that applies to an `edge`.
    fn of(&self, edge: &DraftEdge) -> &MaterialDefaults {
        &self.all[self.index_of_set[edge.groups as usize]]
    }
}
