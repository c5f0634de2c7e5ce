//! Counting once the edges that a periodic cell has on opposite faces.

use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::columns::mean_area;
use crate::network::draft::{DraftEdge, DraftNetwork, IdTally, NONE};
use crate::network::material::Material;
use crate::network::material::resolve::{self, EdgeSection};

/// Sections within this share of each other differ only by the digits of their file.
const ROUNDING: f64 = 1e-4;
/// The copies that are compared at once.
const BATCH: usize = 2048;

/// An edge that another repeats whole periods away. Both are given by their indices.
pub struct EdgeCopy {
    pub original: usize,
    pub copy: usize,
}

/// Drops the `copies`, and warns of those that differ from their originals.
pub fn drop_copies(draft: &mut DraftNetwork, material: &Material, copies: &[EdgeCopy]) -> Result<()> {
    let mut differing = IdTally::default();
    for batch in copies.chunks(BATCH) {
        let edges: Vec<DraftEdge> =
            batch.iter().flat_map(|pair| [draft.edges[pair.original], draft.edges[pair.copy]]).collect();
        let sections = resolve::sections_of(draft, material, &edges)?;
        for ([original, copy], sections) in edges.as_chunks().0.iter().zip(sections.as_chunks().0) {
            if let [Some(of_original), Some(of_copy)] = sections
                && differ([of_original, of_copy], [original, copy].map(|edge| tangent(draft, edge)))
            {
                differing.add(copy.id);
            }
        }
    }
    draft.warnings.extend(differing.sentence(
        "edge",
        "the section of {} differs from that of the edge a period away, which alone counts; to count both, as half struts on \
         opposite faces need, set network.repeated_edges = \"keep\"",
    ));

    let mut dropped = IdTally::default();
    for &EdgeCopy { original, copy } in copies {
        draft.edges[original].groups = draft.groups.union(draft.edges[original].groups, draft.edges[copy].groups)?;
        draft.edges[copy].nodes[0] = NONE;
        dropped.add(draft.edges[copy].id);
    }
    draft.edges.retain(|edge| edge.nodes[0] != NONE);
    draft.repairs.extend(dropped.sentence("edge", "dropped {} that another repeats a period away"));
    Ok(())
}

fn tangent(draft: &DraftNetwork, edge: &DraftEdge) -> Vec3 {
    let [from, to] = draft.ends(edge);
    geometry::unit(geometry::difference(to, from))
}

/// Whether two parallel edges with these `sections` and `tangents` differ, whichever way each runs and names its axes.
fn differ(sections: [&EdgeSection; 2], tangents: [Vec3; 2]) -> bool {
    let first_normal = sections[0].normal;
    let second_normal = geometry::cross(tangents[0], first_normal);
    let diagonal = geometry::unit([0, 1, 2].map(|i| first_normal[i] + second_normal[i]));
    let figures = |which: usize| {
        let EdgeSection { stiffness, inertia, taper, normal, .. } = *sections[which];
        let is_reversed = geometry::dot(tangents[0], tangents[which]) < 0.;
        // The area at the end at which the first edge starts, over that at this one's start.
        let area = if is_reversed { taper * taper } else { 1. };
        let bending = [first_normal, second_normal, diagonal].map(|axis| {
            let along_n1 = geometry::dot(axis, normal).powi(2);
            area * area * (along_n1 * stiffness[4] + (1. - along_n1) * stiffness[5])
        });
        let others = [
            if is_reversed { taper.recip() } else { taper },
            area * stiffness[0],
            area * (stiffness[1] + stiffness[2]),
            area * area * stiffness[3],
            inertia[0] * mean_area(taper),
        ];
        bending.into_iter().chain(others)
    };
    figures(0).zip(figures(1)).any(|(a, b)| (a - b).abs() > ROUNDING * a.max(b))
}
