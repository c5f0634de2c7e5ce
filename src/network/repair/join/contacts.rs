//! Finding the places at which two beams touch and are not yet joined.
//!
//! Thick beams overlap wherever they meet, and so do the short edges of one beam. A contact therefore counts only where the
//! distance between the axes is least: no step along the network may bring its two points closer.

use std::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};

use super::thickness::Thicknesses;
use super::tree::{BoundingBox, Tree};
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::draft::{DraftNetwork, NONE};
use crate::store::Buffer;

/// A distance is negligible below this share of the thickness of the beams.
const OF_THICKNESS: f64 = 0.02;
/// A distance is negligible below this share of the length of the beams, however thin they are.
const OF_LENGTH: f64 = 1e-5;
/// Beams that miss each other by this share of their reach have only been rounded.
const REACH_MARGIN: f64 = 1e-4;
/// Edges are parallel, and a step leads no closer, within this angle.
const SMALL_ANGLE: f64 = 1e-3;
/// The search gives up after so many comparisons for each edge, and so many more.
const COMPARISONS_EACH: usize = 5000;
const SPARE_COMPARISONS: usize = 100_000_000;

/// A place at which two edges touch.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Contact {
    /// The indices of the two edges. The one that is thinner here comes first.
    pub edges: [u32; 2],
    /// The fraction of the way along each edge.
    pub at: [f64; 2],
    /// 1 if their axes meet, and else 0.
    do_axes_meet: u32,
    /// The row of the properties of its link, once that has been made.
    pub link_row: u32,
    /// The n1 of its link.
    pub link_normal: Vec3,
}

impl Contact {
    pub fn needs_link(&self) -> bool {
        self.do_axes_meet == 0
    }
}

/// The distance that does not matter between beams of this `thickness` and `length`.
pub fn negligible(thickness: f64, length: f64) -> f64 {
    (OF_THICKNESS * thickness).max(OF_LENGTH * length)
}

/// The edges at each node.
struct Incidence {
    /// For each node, where its stretch of `edges` starts; and then the length of `edges`.
    starts: Buffer<usize>,
    edges: Buffer<u32>,
}

impl Incidence {
    fn new(draft: &DraftNetwork) -> Result<Self> {
        let mut starts = Buffer::<usize>::zeroed(draft.nodes.len() + 1)?;
        for edge in draft.edges.iter() {
            for node in edge.nodes {
                starts[node as usize] += 1;
            }
        }
        for node in 1..starts.len() {
            starts[node] += starts[node - 1];
        }
        // Each node's stretch is filled from its end, which leaves its start.
        let mut edges = Buffer::zeroed(2 * draft.edges.len())?;
        for (index, edge) in (0..).zip(draft.edges.iter()) {
            for node in edge.nodes {
                starts[node as usize] -= 1;
                edges[starts[node as usize]] = index;
            }
        }
        Ok(Self { starts, edges })
    }

    fn edges_at(&self, node: u32) -> &[u32] {
        let start = self.starts[node as usize];
        let end = self.starts[node as usize + 1];
        &self.edges[start..end]
    }
}

/// A search for the contacts among the edges of a draft. It can be run again as long as the graph stays as it is.
pub struct ContactSearch<'a> {
    thicknesses: &'a Thicknesses,
    /// If given, beams touch whose axes come within this distance, whatever their sections.
    distance: Option<f64>,
    incidence: Incidence,
    tree: Tree,
}

/// Decides where two edges that are near each other touch.
struct EdgeComparer<'a> {
    draft: &'a DraftNetwork,
    search: &'a ContactSearch<'a>,
}

/// The box around an edge and its reach. The boxes of two edges that touch overlap.
fn bounds_of(draft: &DraftNetwork, thicknesses: &Thicknesses, distance: Option<f64>, edge: u32) -> BoundingBox {
    let [from, to] = draft.ends(&draft.edges[edge as usize]);
    let reach = match distance {
        Some(distance) => 0.5 * distance,
        None => thicknesses.at(edge, 0.).max(thicknesses.at(edge, 1.)),
    };
    let margin = reach * (1. + REACH_MARGIN) + OF_LENGTH * geometry::distance(from, to);
    let low = std::array::from_fn(|i| from[i].min(to[i]) - margin);
    let high = std::array::from_fn(|i| from[i].max(to[i]) + margin);
    [low, high]
}

/// The fraction of the way along a segment at which it is nearest to a `point`.
fn nearest_on([from, to]: [Vec3; 2], point: Vec3) -> f64 {
    let along = geometry::difference(to, from);
    let to_point = geometry::difference(point, from);
    let on_line = geometry::dot(to_point, along) / geometry::dot(along, along);
    on_line.clamp(0., 1.)
}

/// The fractions at which two segments come closest, unless they are parallel.
fn closest_approach(first: [Vec3; 2], second: [Vec3; 2]) -> Option<[f64; 2]> {
    let along_first = geometry::difference(first[1], first[0]);
    let along_second = geometry::difference(second[1], second[0]);
    let second_tangent = geometry::unit(along_second);
    let across = geometry::cross(geometry::unit(along_first), second_tangent);
    let sine = geometry::norm(across);
    if sine <= SMALL_ANGLE {
        return None;
    }
    // The fraction of the first segment at which the two endless lines come closest.
    let offset = geometry::difference(second[0], first[0]);
    let volume = geometry::dot(geometry::cross(offset, second_tangent), across);
    let of_lines = volume / (sine * sine * geometry::norm(along_first));
    // That may be beyond an end, so each segment in turn takes its point that is nearest to the other's.
    let first_guess = geometry::between(first[0], first[1], of_lines.clamp(0., 1.));
    let on_second = nearest_on(second, first_guess);
    let second_point = geometry::between(second[0], second[1], on_second);
    let on_first = nearest_on(first, second_point);
    Some([on_first, on_second])
}

impl<'a> ContactSearch<'a> {
    pub fn new(draft: &DraftNetwork, thicknesses: &'a Thicknesses, distance: Option<f64>) -> Result<Self> {
        let tree = Tree::new(draft.edges.len(), draft.bounds(), &|edge| bounds_of(draft, thicknesses, distance, edge))?;
        let incidence = Incidence::new(draft)?;
        Ok(Self { thicknesses, distance, incidence, tree })
    }

    /// Visits the contacts until `visit` breaks. One at a node comes once for each edge there. Returns false if it has not
    /// come to the end, as when the edges are so crowded that it would take quadratic time.
    pub fn run(&self, draft: &DraftNetwork, visit: &mut dyn FnMut(Contact) -> ControlFlow<()>) -> bool {
        let comparer = EdgeComparer { draft, search: self };
        let mut comparisons_left = COMPARISONS_EACH * draft.edges.len() + SPARE_COMPARISONS;
        let bounds_of = |edge| bounds_of(draft, self.thicknesses, self.distance, edge);
        let outcome = self.tree.for_each_pair(&bounds_of, &mut |[a, b]| {
            if comparisons_left == 0 {
                return ControlFlow::Break(());
            }
            comparisons_left -= 1;
            comparer.compare([a.min(b), a.max(b)], visit)
        });
        outcome.is_continue()
    }
}

impl EdgeComparer<'_> {
    fn nodes(&self, edge: u32) -> [u32; 2] {
        self.draft.edges[edge as usize].nodes
    }

    fn position(&self, node: u32) -> Vec3 {
        self.draft.nodes[node as usize].position
    }

    /// The nodes at the other ends of the edges at a `node`.
    fn neighbours(&self, node: u32) -> impl Iterator<Item = u32> {
        self.search.incidence.edges_at(node).iter().map(move |&edge| {
            let [from, to] = self.nodes(edge);
            if from == node { to } else { from }
        })
    }

    /// Visits the contacts between two `edges`, unless they have a common node.
    fn compare(&self, edges: [u32; 2], visit: &mut dyn FnMut(Contact) -> ControlFlow<()>) -> ControlFlow<()> {
        let nodes = edges.map(|edge| self.nodes(edge));
        if nodes[0].iter().any(|node| nodes[1].contains(node)) {
            return ControlFlow::Continue(());
        }
        let [first, second] = nodes.map(|ends| ends.map(|node| self.position(node)));
        let mut try_at = |at: [f64; 2]| match self.contact(edges, at) {
            Some(contact) => visit(contact),
            None => ControlFlow::Continue(()),
        };
        if let Some(at) = closest_approach(first, second) {
            return try_at(at);
        }
        // Parallel edges are joined at both ends of the stretch along which they touch.
        for end in 0..2 {
            try_at([end as f64, nearest_on(second, first[end])])?;
            try_at([nearest_on(first, second[end]), end as f64])?;
        }
        ControlFlow::Continue(())
    }

    /// The contact between the points `at` these fractions of two `edges`, if there is one.
    fn contact(&self, mut edges: [u32; 2], mut at: [f64; 2]) -> Option<Contact> {
        let ends = edges.map(|edge| self.nodes(edge).map(|node| self.position(node)));
        let points = [0, 1].map(|side| geometry::between(ends[side][0], ends[side][1], at[side]));
        let radii = [0, 1].map(|side| self.search.thicknesses.at(edges[side], at[side]));
        let lengths = ends.map(|[from, to]| geometry::distance(from, to));
        let length = lengths[0].min(lengths[1]);
        let gap = geometry::distance(points[0], points[1]);
        let reach_of_sections = (radii[0] + radii[1]).max(OF_LENGTH * length);
        let reach = self.search.distance.unwrap_or(reach_of_sections) * (1. + REACH_MARGIN);
        if gap > reach || self.are_linked(edges, points, reach) {
            return None;
        }
        // Points that all but coincide give no direction in which a step could lead closer.
        let has_direction = gap > OF_LENGTH * length + geometry::rounding(points[0], points[1]);
        if has_direction && (0..2).any(|side| self.leads_closer(edges[side], points[side], points[1 - side])) {
            return None;
        }
        if radii[1] < radii[0] {
            edges.reverse();
            at.reverse();
        }
        let do_axes_meet = gap <= negligible(radii[0] + radii[1], length);
        Some(Contact { edges, at, do_axes_meet: do_axes_meet.into(), link_row: NONE, link_normal: [0.; 3] })
    }

    /// Whether a `point` of an `edge` is one of its nodes, from which some edge leads towards the `target`.
    fn leads_closer(&self, edge: u32, point: Vec3, target: Vec3) -> bool {
        // The step from the node to the point must be too short to count as leading closer itself.
        let tolerance = 0.1 * SMALL_ANGLE * geometry::distance(point, target);
        let is_there = |&node: &u32| geometry::distance(self.position(node), point) <= tolerance;
        let Some(node) = self.nodes(edge).into_iter().find(is_there) else { return false };
        let direction_to = |point: Vec3| geometry::unit(geometry::difference(point, self.position(node)));
        let wanted = direction_to(target);
        self.neighbours(node).any(|other| geometry::dot(direction_to(self.position(other)), wanted) > SMALL_ANGLE)
    }

    /// Whether one edge already joins ends of the two `edges` that are within `reach` of their `points`.
    fn are_linked(&self, edges: [u32; 2], points: [Vec3; 2], reach: f64) -> bool {
        let near_ends = |side: usize| {
            let is_near = move |&node: &u32| geometry::distance(self.position(node), points[side]) <= reach;
            self.nodes(edges[side]).into_iter().filter(is_near)
        };
        for node in near_ends(0) {
            for other in near_ends(1) {
                if self.neighbours(node).any(|neighbour| neighbour == other) {
                    return true;
                }
            }
        }
        false
    }
}
