//! What a hinged edge or a spring asks of the two bodies at its ends, if it is not to be strained.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};

use super::bodies::{Body, BodyMotion};
use crate::beam::{EdgeGeometry, Ends, Hinges, Releases, SparseMatrix};
use crate::geometry::{self, Vec3};
use crate::solver::{ALL_FIXED, components};

/// In place of an edge. A tie of a periodic network acts as a spring on all components.
pub const SPRING: u32 = u32::MAX;
pub const TIE: u32 = u32::MAX - 1;

/// A factor under this is rounding, beside those of about 1.
const ROUNDING: f64 = 1e-11;

/// What counts as resisting a motion, beside stiffness and supports.
#[derive(Debug, Clone, Copy, Default)]
pub struct Resistance {
    pub mass: bool,
    pub dashpots: bool,
    /// Nothing may leave its place, and no load may do work. What is free then is a rotation that can be held at no cost.
    pub all_but_idle_rotations: bool,
}

/// A linear condition on the motions of a link's two bodies, of unit length.
pub type LinkCondition = [BodyMotion; 2];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct BodyLink {
    pub places: [Vec3; 2],
    /// An edge's n1.
    pub normal: Vec3,
    /// In the network.
    pub nodes: [u32; 2],
    pub bodies: [u32; 2],
    /// Its index in the network, or [`SPRING`] or [`TIE`].
    pub edge: u32,
    /// A spring's start releases the components in which it has no stiffness.
    pub releases: Releases,
    /// The components in which an edge has inertia, or a spring has a dashpot.
    pub resists_speed: u8,
    /// 1 if a load twists the edge.
    pub is_twisted: u8,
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
            grounded |= 0b111 | self.is_twisted << 3;
        }
        EdgeKind { releases: self.releases, grounded }
    }
}

/// A condition's factors on the two nodes' displacements, and on their rotations times the link's length.
type Factors = [[f64; 6]; 2];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct EdgeKind {
    releases: Releases,
    /// The components in which it must not move at all.
    grounded: u8,
}

impl EdgeKind {
    /// Its conditions in the edge's frame.
    fn factors(self) -> Vec<Factors> {
        // With the length as the unit, rotations and displacements are alike.
        let frame = EdgeGeometry { length: 1., ..EdgeGeometry::GLOBAL };
        let matrix = SparseMatrix::ON_GAPS;
        let hinges = Hinges::new(&[self.releases], 1.);
        // The edge's own ends are linear in the nodes' values, which are taken one by one.
        let own_ends: [[Ends<f64>; 6]; 2] = std::array::from_fn(|end| {
            std::array::from_fn(|c| {
                let mut unit = [[0.; 6]; 2];
                unit[end][c] = 1.;
                let ends = frame.split(&unit[0], &unit[1]);
                ends.plus(&hinges.open(&matrix, &mut matrix.apply(&ends)))
            })
        });
        let factors =
            |value: &dyn Fn(&Ends<f64>) -> f64| own_ends.each_ref().map(|of_end| of_end.each_ref().map(value));
        let mut all: Vec<_> = (0..6).map(|c| factors(&|ends| ends.gap[c])).collect();
        // Taken at each end, most of these concern one body alone.
        for (c, end) in components(self.grounded).flat_map(|c| [(c, 0), (c, 1)]) {
            all.push(factors(&|ends| frame.nodal_values(ends)[end][c]));
        }
        all.retain(|factors| factors.as_flattened().iter().any(|factor| factor.abs() >= ROUNDING));
        all
    }
}

/// What links ask of their bodies, with one [`Resistance`].
pub struct LinkConditions<'a> {
    bodies: &'a [Body],
    resistance: Resistance,
    of_edges: HashMap<EdgeKind, Vec<Factors>>,
}

impl<'a> LinkConditions<'a> {
    pub fn new(bodies: &'a [Body], links: &[BodyLink], resistance: Resistance) -> Self {
        let mut of_edges = HashMap::new();
        for kind in links.iter().filter(|link| link.is_edge()).map(|link| link.kind(resistance)) {
            of_edges.entry(kind).or_insert_with(|| kind.factors());
        }
        Self { bodies, resistance, of_edges }
    }

    /// Those of one of the links that it was made with.
    pub fn of(&self, link: &BodyLink) -> Vec<LinkCondition> {
        if link.is_edge() {
            let geometry = EdgeGeometry::along(geometry::difference(link.places[1], link.places[0]), link.normal);
            let condition = |[first, second]: &Factors| {
                self.on_bodies(link, [geometry.to_global(first), geometry.to_global(second)], geometry.length)
            };
            self.of_edges[&link.kind(self.resistance)].iter().map(condition).collect()
        } else {
            let dashpots = if self.resistance.dashpots { link.resists_speed } else { 0 };
            let difference = |c: usize| [-1., 1.].map(|sign| std::array::from_fn(|i| sign * f64::from(i == c)));
            components(ALL_FIXED & !link.releases[0] | dashpots)
                .map(|c| self.on_bodies(link, difference(c), 1.))
                .collect()
        }
    }

    fn on_bodies(&self, link: &BodyLink, mut factors: Factors, length: f64) -> LinkCondition {
        factors.as_flattened_mut().iter_mut().filter(|factor| factor.abs() < ROUNDING).for_each(|factor| *factor = 0.);
        let seen_by = |end: usize| {
            let [on_displacement, on_rotation] = geometry::halves(factors[end]);
            let on_rotation = on_rotation.map(|factor| factor * length);
            self.bodies[link.bodies[end] as usize].seen_by(on_displacement, on_rotation, link.places[end])
        };
        let mut seen = [seen_by(0), seen_by(1)];
        let scale = seen.as_flattened().iter().map(|part| part * part).sum::<f64>().sqrt().recip();
        seen.as_flattened_mut().iter_mut().for_each(|part| *part *= scale);
        seen
    }
}
