//! What a hinged edge or a spring asks of the two bodies at its ends, if it is not to be strained.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};

use super::bodies::{Body, BodyMotion};
use crate::beam::hinge::TORQUE;
use crate::beam::{EdgeGeometry, Ends, Hinges, Releases, SparseMatrix};
use crate::geometry::{self, Vec3};
use crate::solver::{ALL_FIXED, components};

/// What a spring between two nodes has in place of an edge's index.
pub const SPRING: u32 = u32::MAX;
/// What a tie of a periodic network has in place of an edge's index. It acts as a spring on all components.
pub const TIE: u32 = u32::MAX - 1;

/// The bit of an edge that a load twists.
pub const TWISTED: u8 = 1;
/// The bit of an edge that a preload pulls taut.
pub const TAUT: u8 = 2;

/// The mask of a node's displacements, and of an edge's forces.
pub const DISPLACEMENTS: u8 = 0b111;

/// A factor under this is rounding, beside those of about 1.
const ROUNDING: f64 = 1e-11;

/// What counts as resisting a motion, beside stiffness and supports.
#[derive(Debug, Clone, Copy, Default)]
pub struct Resistance {
    pub mass: bool,
    pub dashpots: bool,
    /// Nothing may leave its place, and no load may do work. What is free then is a rotation that can be held at no
    /// cost.
    pub all_but_idle_rotations: bool,
}

/// A linear condition on the motions of a link's two bodies, of unit length.
pub type LinkCondition = [BodyMotion; 2];

/// A hinged edge, a spring or a tie, between two bodies or within one.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct BodyLink {
    /// The positions of its two nodes.
    pub places: [Vec3; 2],
    /// An edge's n1, or the direction of the first component of a spring or a tie.
    pub normal: Vec3,
    /// The indices of its nodes in the network.
    pub nodes: [u32; 2],
    pub bodies: [u32; 2],
    /// Its index in the network, or [`SPRING`] or [`TIE`].
    pub edge: u32,
    /// What an edge's ends release. For a spring, the start releases the components in which it has no stiffness.
    pub releases: Releases,
    /// The components in which an edge has inertia, or a spring has a dashpot.
    pub resists_speed: u8,
    /// An edge's bits [`TWISTED`] and [`TAUT`].
    pub loading: u8,
}

impl BodyLink {
    pub fn is_edge(&self) -> bool {
        self.edge < TIE
    }

    pub fn is_tie(&self) -> bool {
        self.edge == TIE
    }

    pub fn length(&self) -> f64 {
        geometry::distance(self.places[0], self.places[1])
    }

    /// What decides an edge's conditions in its own frame.
    fn kind(&self, resistance: Resistance) -> EdgeKind {
        let mut grounded = if resistance.mass { self.resists_speed } else { 0 };
        if resistance.all_but_idle_rotations {
            grounded |= DISPLACEMENTS;
            if self.loading & TWISTED != 0 {
                grounded |= TORQUE;
            }
        }
        EdgeKind { releases: self.releases, grounded, is_taut: self.loading & TAUT != 0 }
    }
}

/// A condition's factors on the two nodes' displacements, and on their rotations times the link's length.
type NodalFactors = [[f64; 6]; 2];

/// Edges of one kind have the same conditions in their own frames.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct EdgeKind {
    releases: Releases,
    /// The components in which it must not move at all.
    grounded: u8,
    is_taut: bool,
}

impl EdgeKind {
    /// Its conditions in the edge's frame.
    fn factors(self) -> Vec<NodalFactors> {
        // With the length as the unit, rotations and displacements are alike.
        let frame = EdgeGeometry { length: 1., ..EdgeGeometry::GLOBAL };
        let matrix = SparseMatrix::ON_GAPS;
        let hinges = Hinges::new(&[self.releases], 1.);
        // The edge's own ends are linear in the nodes' values. These are the ends for each value set to 1 in turn.
        let for_unit_value = |end: usize, c: usize| {
            let mut values = [[0.; 6]; 2];
            values[end][c] = 1.;
            let ends = frame.split(&values[0], &values[1]);
            let opening = hinges.open(&matrix, &mut matrix.apply(&ends));
            ends.plus(&opening)
        };
        let own_ends: [[Ends<f64>; 6]; 2] = std::array::from_fn(|end| std::array::from_fn(|c| for_unit_value(end, c)));
        // The factors of the condition that some `quantity` of the edge's own ends is zero.
        let vanishing = |quantity: &dyn Fn(&Ends<f64>) -> f64| -> NodalFactors {
            own_ends.each_ref().map(|of_end| of_end.each_ref().map(quantity))
        };
        let mut all = Vec::new();
        // The edge is not strained.
        for c in 0..6 {
            all.push(vanishing(&|ends| ends.gap[c]));
        }
        if self.is_taut {
            // Its chord does not turn.
            for c in 1..3 {
                all.push(vanishing(&|ends| {
                    let [at_start, at_end] = frame.nodal_values(ends);
                    at_end[c] - at_start[c]
                }));
            }
        }
        // It does not move in its grounded components. Taken at each end, most of these concern one body alone.
        for c in components(self.grounded) {
            for end in 0..2 {
                all.push(vanishing(&|ends| frame.nodal_values(ends)[end][c]));
            }
        }
        all.retain(|factors| factors.as_flattened().iter().any(|factor| factor.abs() >= ROUNDING));
        all
    }
}

/// What links ask of their bodies, with one [`Resistance`].
pub struct LinkConditions<'a> {
    bodies: &'a [Body],
    resistance: Resistance,
    /// The conditions of each kind of edge, in the edge's frame.
    of_edges: HashMap<EdgeKind, Vec<NodalFactors>>,
}

impl<'a> LinkConditions<'a> {
    pub fn new(bodies: &'a [Body], links: &[BodyLink], resistance: Resistance) -> Self {
        let mut of_edges = HashMap::new();
        for link in links.iter().filter(|link| link.is_edge()) {
            let kind = link.kind(resistance);
            of_edges.entry(kind).or_insert_with(|| kind.factors());
        }
        Self { bodies, resistance, of_edges }
    }

    /// The conditions of a `link`, which must be among those that this was made with.
    pub fn of(&self, link: &BodyLink) -> Vec<LinkCondition> {
        if link.is_edge() { self.of_edge(link) } else { self.of_spring(link) }
    }

    fn of_edge(&self, link: &BodyLink) -> Vec<LinkCondition> {
        let [from, to] = link.places;
        let frame = EdgeGeometry::along(geometry::difference(to, from), link.normal);
        let in_own_frame = &self.of_edges[&link.kind(self.resistance)];
        let mut conditions = Vec::with_capacity(in_own_frame.len());
        for [at_start, at_end] in in_own_frame {
            let global = [frame.to_global(at_start), frame.to_global(at_end)];
            conditions.push(self.on_bodies(link, global, frame.length));
        }
        conditions
    }

    /// The two nodes of a spring or a tie must agree in each component in which it resists.
    fn of_spring(&self, link: &BodyLink) -> Vec<LinkCondition> {
        let mut resisting = ALL_FIXED & !link.releases[0];
        if self.resistance.dashpots {
            resisting |= link.resists_speed;
        }
        let mut conditions = Vec::new();
        for c in components(resisting) {
            let unit = if c == 0 { geometry::joined(link.normal, [0.; 3]) } else { geometry::unit_six(c) };
            let difference = [unit.map(|factor| -factor), unit];
            conditions.push(self.on_bodies(link, difference, 1.));
        }
        conditions
    }

    /// Turns `factors` on the values of a link's nodes, in global axes, into a condition on the motions of its bodies.
    fn on_bodies(&self, link: &BodyLink, mut factors: NodalFactors, length: f64) -> LinkCondition {
        for factor in factors.as_flattened_mut() {
            if factor.abs() < ROUNDING {
                *factor = 0.;
            }
        }
        let mut condition: LinkCondition = std::array::from_fn(|end| {
            let [on_displacement, on_rotation] = geometry::halves(factors[end]);
            let on_rotation = on_rotation.map(|factor| factor * length);
            let body = &self.bodies[link.bodies[end] as usize];
            body.seen_by(on_displacement, on_rotation, link.places[end])
        });
        let norm_squared: f64 = condition.as_flattened().iter().map(|part| part * part).sum();
        let scale = norm_squared.sqrt().recip();
        for part in condition.as_flattened_mut() {
            *part *= scale;
        }
        condition
    }
}
