//! Counting once the edges that a periodic cell has on opposite faces.

use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::columns::mean_area;
use crate::network::draft::{DraftEdge, DraftNetwork, IdTally, NONE};
use crate::network::material::Material;
use crate::network::material::resolve::{self, EdgeSection};

/// Sections within this share of each other differ only by the digits of their file.
const ROUNDING: f64 = 1e-4;
/// So many copies are compared at once.
const BATCH: usize = 2048;

/// An edge that another repeats whole periods away. Both are given by their indices.
pub struct EdgeCopy {
    pub original: usize,
    pub copy: usize,
}

/// The copies that differ from their originals.
#[derive(Default)]
struct DifferingCopies {
    in_section: IdTally,
    in_free_strains: IdTally,
}

/// Drops the `copies`, and warns of those that differ from their originals.
pub fn drop_copies(draft: &mut DraftNetwork, material: &Material, copies: &[EdgeCopy]) -> Result<()> {
    let differing = differing_copies(draft, material, copies)?;
    let words = "the section of {} differs from that of the edge a period away, which alone counts; to count both, as half \
                 struts on opposite faces need, set network.repeated_edges = \"keep\"";
    draft.warnings.extend(differing.in_section.sentence("edge", words));
    let words = "the free strains of {} differ from those of the edge a period away, which alone counts";
    draft.warnings.extend(differing.in_free_strains.sentence("edge", words));

    let mut dropped = IdTally::default();
    for &EdgeCopy { original, copy } in copies {
        draft.edges[original].groups = draft.groups.union(draft.edges[original].groups, draft.edges[copy].groups)?;
        // This marks the copy, so that the indices hold until all are dropped at once.
        draft.edges[copy].nodes[0] = NONE;
        dropped.add(draft.edges[copy].id);
    }
    draft.edges.retain(|edge| edge.nodes[0] != NONE);
    draft.repairs.extend(dropped.sentence("edge", "dropped {} that another repeats a period away"));
    Ok(())
}

/// Counts the `copies` whose sections or free strains differ from those of their originals.
fn differing_copies(draft: &mut DraftNetwork, material: &Material, copies: &[EdgeCopy]) -> Result<DifferingCopies> {
    let mut differing = DifferingCopies::default();
    for batch in copies.chunks(BATCH) {
        let mut edges = Vec::with_capacity(2 * batch.len());
        for pair in batch {
            edges.push(draft.edges[pair.original]);
            edges.push(draft.edges[pair.copy]);
        }
        let sections = resolve::sections_of(draft, material, &edges)?;
        let (edge_pairs, _) = edges.as_chunks::<2>();
        let (section_pairs, _) = sections.as_chunks::<2>();
        for ([original, copy], sections) in edge_pairs.iter().zip(section_pairs) {
            let [Some(of_original), Some(of_copy)] = sections else { continue };
            let tangents = [tangent(draft, original), tangent(draft, copy)];
            if differ([of_original, of_copy], tangents) {
                differing.in_section.add(copy.id);
            }
            if differ_in_free_strains([of_original, of_copy], tangents) {
                differing.in_free_strains.add(copy.id);
            }
        }
    }
    Ok(differing)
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
    let axes = [first_normal, second_normal, diagonal];
    let is_reversed = geometry::dot(tangents[0], tangents[1]) < 0.;
    let of_first = figures(sections[0], axes, false);
    let of_second = figures(sections[1], axes, is_reversed);
    of_first.into_iter().zip(of_second).any(|(a, b)| (a - b).abs() > ROUNDING * a.max(b))
}

/// Whether two parallel edges with these `sections` and `tangents` take other shapes when free, whichever way each runs and
/// names its axes.
fn differ_in_free_strains(sections: [&EdgeSection; 2], tangents: [Vec3; 2]) -> bool {
    let differs = |component: usize| {
        let [a, b] = sections.map(|section| section.free_strains[component]);
        (a - b).abs() > ROUNDING * a.abs().max(b.abs())
    };
    let [a, b] = [0, 1].map(|edge| towards_centre(sections[edge], tangents[edge]));
    let curls_otherwise = geometry::distance(a, b) > ROUNDING * geometry::norm(a).max(geometry::norm(b));
    differs(0) || differs(1) || curls_otherwise
}

/// The free curvature of an edge, as a vector that points to the centre of its arc. That is the same from either end.
fn towards_centre(section: &EdgeSection, tangent: Vec3) -> Vec3 {
    let [_, _, about_n1, about_n2] = section.free_strains;
    let n1 = section.normal;
    let n2 = geometry::cross(tangent, n1);
    std::array::from_fn(|i| about_n2 * n1[i] - about_n1 * n2[i])
}

/// The figures by which a `section` is compared: its bending stiffnesses about three `axes` across the edge, its taper, its
/// axial, shear and torsional stiffness, and its mean mass per length. If it `is_reversed`, they are seen from its end.
fn figures(section: &EdgeSection, axes: [Vec3; 3], is_reversed: bool) -> [f64; 8] {
    let [axial, shear1, shear2, torsion, bending1, bending2] = section.stiffness;
    let taper = section.taper;
    // The area at the end from which it is seen, over that at its start.
    let area = if is_reversed { taper * taper } else { 1. };
    let bending_about = |axis: Vec3| {
        let along_n1 = geometry::dot(axis, section.normal).powi(2);
        area * area * (along_n1 * bending1 + (1. - along_n1) * bending2)
    };
    [
        bending_about(axes[0]),
        bending_about(axes[1]),
        bending_about(axes[2]),
        if is_reversed { taper.recip() } else { taper },
        area * axial,
        area * (shear1 + shear2),
        area * area * torsion,
        section.inertia[0] * mean_area(taper),
    ]
}
