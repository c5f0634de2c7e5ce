//! What restrains each body on its own, and what links it to others.

use bytemuck::Zeroable;

use super::bodies::{Body, Gram, add_restraint};
use super::links::{BodyLink, DISPLACEMENTS, Resistance, SPRING, TAUT, TIE, TWISTED};
use super::membership::BodyMembership;
use super::moments::Moments;
use crate::beam::hinge::{BENDING_MOMENTS, TORQUE};
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::model::{Attachments, BodyPoint, Coefficients, PlacedHinges, Supports};
use crate::solver::{ALL_FIXED, FixedNode, components};
use crate::stream::{ChunkEdges, NodalValues, Partition};

/// A component that [`Body::seen_at`] takes for a rotation.
const ROTATION: usize = 3;

/// The numbers of a model's links.
#[derive(Debug, Clone, Copy)]
pub struct LinkCounts {
    /// Edges with a hinge.
    pub hinged: usize,
    /// Springs between nodes, and ties.
    pub joining: usize,
    /// The model has rigid bodies, which join nodes without any link.
    pub has_rigid_bodies: bool,
}

/// A model, as far as it decides what is free.
pub struct Structure<'a> {
    pub partition: &'a Partition<'a>,
    pub supports: &'a Supports,
    pub attachments: &'a Attachments,
    pub hinges: &'a PlacedHinges,
    pub moments: &'a Moments<'a>,
    /// For each of the rank's chunks, whether each edge is taut. Its tension then resists any turn of its chord. It is empty if there
    /// is no preload, or none that is known yet.
    pub taut: &'a [Vec<bool>],
}

/// The mask of the `values` that are positive.
pub fn positive(values: &[f64; 6]) -> u8 {
    let mut mask = 0;
    for c in 0..6 {
        if values[c] > 0. {
            mask |= 1 << c;
        }
    }
    mask
}

impl Resistance {
    /// The mask of the components in which an attachment with these `coefficients` resists.
    fn of_attachment(self, coefficients: &Coefficients) -> u8 {
        let mut mask = positive(&coefficients.stiffness);
        if self.mass {
            mask |= positive(&coefficients.mass);
        }
        if self.dashpots {
            mask |= positive(&coefficients.damping);
        }
        mask
    }
}

impl Structure<'_> {
    /// Whether the edge with this `index` is taut, in the rank's chunk with this `number`.
    fn is_taut(&self, number: usize, index: usize) -> bool {
        self.taut.get(number).is_some_and(|of_chunk| of_chunk[index])
    }

    /// The numbers of links on all ranks.
    pub fn count_links(&self) -> LinkCounts {
        LinkCounts {
            hinged: self.partition.comm.total(self.hinges.count() as f64) as usize,
            joining: self.attachments.pairs.len() + self.partition.ties.all.len(),
            has_rigid_bodies: !self.supports.holding.bodies.is_empty(),
        }
    }

    /// The hinged edges of all ranks, ascending, and then the springs between nodes and the ties. None has its bodies
    /// yet.
    pub fn links(&self) -> Result<Vec<BodyLink>> {
        let partition = self.partition;
        let own = self.own_hinged_edges()?;
        let mut links = if partition.comm.size() == 1 { own } else { partition.comm.gather_values(&own).concat() };
        let first_without_edge = links.len();
        for (pair, spring) in self.attachments.between_nodes() {
            let releases = [ALL_FIXED & !positive(&spring.stiffness), 0];
            let resists_speed = positive(&spring.damping);
            let nodes = pair.nodes;
            let [normal, ..] = pair.axes.axes;
            links.push(BodyLink { nodes, edge: SPRING, normal, releases, resists_speed, ..BodyLink::zeroed() });
        }
        let tied = partition.ties.all.iter().map(|tie| [tie.leader, tie.image]);
        links.extend(tied.map(|nodes| BodyLink { nodes, edge: TIE, normal: geometry::axis(0), ..BodyLink::zeroed() }));
        self.look_up_places(&mut links[first_without_edge..])?;
        Ok(links)
    }

    /// The links for this rank's edges that have a hinge, ascending.
    fn own_hinged_edges(&self) -> Result<Vec<BodyLink>> {
        let network = self.partition.network;
        let places = self.partition.places();
        let mut links = Vec::new();
        for (number, patch) in self.partition.patches.iter().enumerate() {
            let of_chunk = self.hinges.of_chunk(number);
            if of_chunk.is_empty() {
                continue;
            }
            let edges = ChunkEdges::new(patch, network.sections(patch.chunk)?, &places);
            let edge_nodes = network.edge_nodes.read(patch.chunk)?;
            let first_edge = network.sizes().edges_of(patch.chunk).start;
            for (index, &releases) in of_chunk.iter().enumerate() {
                if releases == [0; 2] {
                    continue;
                }
                let edge = edges.edge(index);
                let mut loading = 0;
                if self.moments.twisting(number, index).is_some() {
                    loading |= TWISTED;
                }
                if self.is_taut(number, index) {
                    loading |= TAUT;
                }
                links.push(BodyLink {
                    places: patch.slots_of(index).map(|slot| edges.positions[slot]),
                    normal: edge.axes[1],
                    nodes: edge_nodes.rows()[index],
                    bodies: [0; 2],
                    edge: (first_edge + index) as u32,
                    releases,
                    resists_speed: positive(&edge.inertia),
                    loading,
                });
            }
        }
        Ok(links)
    }

    /// Gives the `links` the positions of their nodes, which may be on any rank.
    fn look_up_places(&self, links: &mut [BodyLink]) -> Result<()> {
        let mut nodes: Vec<u32> = links.iter().flat_map(|link| link.nodes).collect();
        nodes.sort_unstable();
        let positions = self.partition.network.position.gather(nodes.iter().map(|&node| node as usize))?;
        for link in links {
            link.places = link.nodes.map(|node| positions[nodes.partition_point(|&other| other < node)]);
        }
        Ok(())
    }

    /// What restrains each of the `bodies` with this `resistance`, but for the links.
    pub fn restraints(
        &self,
        membership: &BodyMembership,
        bodies: &[Body],
        resistance: Resistance,
    ) -> Result<Vec<Gram>> {
        let partition = self.partition;
        let mut grams = vec![[[0.; 6]; 6]; bodies.len()];
        let body_of = |node: usize| membership.of_node[node] as usize;
        let mut restrain = |node: usize, component: usize, direction: Vec3, weight: f64| {
            let body = body_of(node);
            let restraint = bodies[body].seen_at(component, direction, partition.positions[node]);
            add_restraint(&mut grams[body], weight, &restraint);
        };
        for FixedNode { node, mask } in self.supports.held_nodes() {
            for c in components(mask) {
                restrain(node as usize, c, geometry::axis(c % 3), 1.);
            }
        }
        for (node, has) in self.attachments.on_nodes() {
            for c in components(resistance.of_attachment(has)) {
                restrain(node, c, geometry::axis(c % 3), 1.);
            }
        }
        if resistance.all_but_idle_rotations {
            // No node may leave its place. The nodes of a body share the weight of one restraint.
            for node in 0..partition.nodes.len() {
                let weight = (bodies[body_of(node)].nodes as f64).recip();
                for c in 0..3 {
                    restrain(node, c, geometry::axis(c), weight);
                }
            }
            // No node may turn about the direction of a moment on it.
            for (nodes, directions) in &self.moments.on_nodes {
                for &node in *nodes {
                    for &direction in directions {
                        restrain(node as usize, ROTATION, direction, 1.);
                    }
                }
            }
        }
        self.add_rigid_bodies(membership, bodies, resistance, &mut grams);
        if resistance.mass || resistance.all_but_idle_rotations || !self.taut.is_empty() {
            self.add_edges(membership, bodies, resistance, &mut grams)?;
        }
        partition.comm.sum(grams.as_flattened_mut().as_flattened_mut());
        Ok(grams)
    }

    /// Adds what acts on the points of this rank's rigid bodies, beside the supports of their nodes.
    fn add_rigid_bodies(
        &self,
        membership: &BodyMembership,
        bodies: &[Body],
        resistance: Resistance,
        grams: &mut [Gram],
    ) {
        let mut restrain = |point: BodyPoint, mask: u8| {
            let body = membership.of_rigid[point.body as usize] as usize;
            if point.own_pilot(self.partition).is_some() {
                for c in components(mask) {
                    add_restraint(&mut grams[body], 1., &bodies[body].seen_at(c, geometry::axis(c % 3), point.place));
                }
            }
        };
        for set in &self.supports.sets {
            if let Some(point) = set.point {
                restrain(point, set.mask);
            }
        }
        for (_, attachment) in self.attachments.on_points() {
            restrain(attachment.point, resistance.of_attachment(&attachment.coefficients));
        }
        if resistance.all_but_idle_rotations {
            let rigid = &self.supports.holding.bodies;
            for (number, body) in rigid.all.iter().enumerate() {
                restrain(rigid.point(number, body.point), DISPLACEMENTS);
            }
        }
    }

    /// Adds what the edges without hinges restrain: by their mass, by being twisted, and by being taut.
    fn add_edges(
        &self,
        membership: &BodyMembership,
        bodies: &[Body],
        resistance: Resistance,
        grams: &mut [Gram],
    ) -> Result<()> {
        let partition = self.partition;
        let own = &membership.of_node[..];
        // The halo carries only floating-point numbers.
        let ghosts = partition.halo.fetch(|node| [f64::from(own[node])]).iter().map(|&[body]| body as u32).collect();
        let body_of_node = NodalValues { own, ghosts };
        let places = partition.places();
        // One edge that restrains all six components holds its body, and the body's other edges are then passed over.
        let mut is_held = vec![false; bodies.len()];
        let mut not_yet_held = bodies.len();
        for (number, patch) in partition.patches.iter().enumerate() {
            let edges = ChunkEdges::new(patch, partition.network.sections(patch.chunk)?, &places);
            let body_of_slot = patch.gather(&body_of_node);
            let releases = self.hinges.of_chunk(number);
            for index in 0..patch.edges() {
                let has_hinge = releases.get(index).is_some_and(|releases| *releases != [0; 2]);
                let slots = patch.slots_of(index);
                let body = body_of_slot[slots[0]] as usize;
                if has_hinge || is_held[body] {
                    continue;
                }
                let edge = edges.edge(index);
                let mut mask = if resistance.mass { positive(&edge.inertia) } else { 0 };
                if resistance.all_but_idle_rotations && self.moments.twisting(number, index).is_some() {
                    mask |= TORQUE;
                }
                if self.is_taut(number, index) {
                    mask |= BENDING_MOMENTS;
                }
                for c in components(mask) {
                    for slot in slots {
                        let restraint = bodies[body].seen_at(c, edge.axes[c % 3], edges.positions[slot]);
                        add_restraint(&mut grams[body], 1., &restraint);
                    }
                }
                if mask == ALL_FIXED {
                    is_held[body] = true;
                    not_yet_held -= 1;
                }
            }
            if not_yet_held == 0 {
                break;
            }
        }
        Ok(())
    }
}
