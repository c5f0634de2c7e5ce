//! From what the file and the material give to the checked section of each edge.

mod edge;
mod findings;

use self::edge::resolve;
pub use self::edge::{EdgeSection, LACKS_INERTIA, LACKS_NORMAL, PARALLEL, take_node_radii};
pub use self::findings::{SectionFindings, WITHOUT_NODE_RADII};
use super::defaults::MaterialDefaults;
use super::table::Material;
use crate::error::Result;
use crate::network::draft::{DraftEdge, DraftNetwork};
use crate::network::groups;
use crate::network::refusal::bad_setting;
use crate::network::stored::SCALED;
use crate::parallel;

/// So many edges are one task for a thread.
const TASK_EDGES: usize = 512;

/// Takes the number of a chunk, and the sections of its edges.
pub type ChunkSink<'a> = dyn FnMut(usize, &[EdgeSection]) -> Result<()> + 'a;

/// Resolves the edges in their order, and hands them to `sink` a chunk at a time.
pub fn for_each_chunk(
    draft: &mut DraftNetwork,
    material: &Material,
    scale: Option<[f64; 6]>,
    chunk_edges: usize,
    sink: &mut ChunkSink,
) -> Result<SectionFindings> {
    let chunks_at_once = draft.rows.finish()?.map_or(1, |rows| (rows / chunk_edges).max(1));
    let materials = GroupMaterials::new(draft, material)?;
    let mut findings = SectionFindings::default();
    let mut chunk = 0;
    let mut resolved = Vec::new();
    for window in draft.edges.chunks(chunks_at_once * chunk_edges) {
        let rows = draft.rows.fetch(window.iter().map(|edge| edge.row))?;
        for (number, edges) in window.chunks(chunk_edges).enumerate() {
            resolved.resize(edges.len(), EdgeSection::default());
            let outcomes = parallel::map(resolved.chunks_mut(TASK_EDGES).enumerate(), |(task, sections)| {
                for (index, section) in (task * TASK_EDGES..).zip(sections) {
                    let edge = &edges[index];
                    *section = resolve(draft, *edge, rows.get(number * chunk_edges + index), materials.of(edge))
                        .map_err(|cause| draft.edge_error(edge, &cause))?;
                    scale.iter().for_each(|factors| section.scale_stiffness(factors));
                }
                Ok(())
            });
            outcomes.into_iter().collect::<Result<()>>()?;
            edges.iter().zip(&resolved).for_each(|(edge, section)| findings.note(draft, edge, section));
            sink(chunk, &resolved)?;
            chunk += 1;
        }
    }
    let skewed = findings.skewed.sentence("edge", "made the normals of {} unit and orthogonal");
    let left_handed = findings.left_handed.sentence("edge", "reversed the left-handed second normal of {}");
    draft.repairs.extend(skewed.into_iter().chain(left_handed));
    draft.repairs.extend(scale.and_then(scaling_in_words));
    let made_round = "the file's radius makes {} solid circles, in place of the section in [material]";
    findings.warnings.extend(findings.made_round.sentence("edge", made_round));
    findings.warnings.extend(findings.without_node_radii.sentence("edge", WITHOUT_NODE_RADII));
    Ok(findings)
}

/// The sentence on `factors` on the six stiffnesses, unless they change nothing.
fn scaling_in_words(factors: [f64; 6]) -> Option<String> {
    let named = ["EA", "kG1A", "kG2A", "GJ", "EI1", "EI2"].into_iter().zip(factors);
    let changed: Vec<String> =
        named.filter(|&(_, factor)| factor != 1.).map(|(name, factor)| format!("{name} by {factor:e}")).collect();
    (!changed.is_empty()).then(|| format!("{SCALED} {}", changed.join(", ")))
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
    let section = |(index, edge): (usize, &DraftEdge)| resolve(draft, *edge, rows.get(index), materials.of(edge)).ok();
    Ok(edges.iter().enumerate().map(section).collect())
}

/// The materials in use, and which of them applies to each set of groups.
struct GroupMaterials {
    /// The material of the whole network, and then those of the groups.
    all: Vec<MaterialDefaults>,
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
                if index_of_set[set] != 0 && draft.edges.iter().any(|edge| edge.groups as usize == set) {
                    let other = names[index_of_set[set] - 1];
                    return Err(bad_setting(&key, format!("shares edges with `{other}`, which has a material too")));
                }
                index_of_set[set] = all.len();
            }
            all.push(MaterialDefaults::new(own.with_defaults_from(material))?);
        }
        Ok(Self { all, index_of_set })
    }

    fn of(&self, edge: &DraftEdge) -> &MaterialDefaults {
        &self.all[self.index_of_set[edge.groups as usize]]
    }
}
