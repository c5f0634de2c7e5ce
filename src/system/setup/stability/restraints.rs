//! What restrains each body on its own, and what links it to others.

use bytemuck::Zeroable;

use super::bodies::{Body, Gram, add_restraint};
use super::links::{BodyLink, Resistance, SPRING, TIE};
use super::membership::BodyMembership;
use super::moments::Moments;
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::model::{Attachments, PlacedHinges, Supports};
use crate::solver::{ALL_FIXED, FixedNode, components};
use crate::stream::{ChunkEdges, NodalValues, Partition};

/// The numbers of a model's links.
#[derive(Debug, Clone, Copy)]
pub struct LinkCounts {
    /// Edges with a hinge.
    pub hinged: usize,
    /// Springs between nodes, and ties.
    pub joining: usize,
}

/// A model, as far as it decides what is free.
pub struct Structure<'a> {
    pub partition: &'a Partition<'a>,
    pub supports: &'a Supports,
    pub attachments: &'a Attachments,
    pub hinges: &'a PlacedHinges,
    pub moments: &'a Moments<'a>,
}

/// The mask of the `values` that are positive.
pub fn positive(values: &[f64; 6]) -> u8 {
    (0..6).map(|c| u8::from(values[c] > 0.) << c).sum()
}

impl Structure<'_> {
    /// Those of all ranks.
    pub fn count_links(&self) -> LinkCounts {
        LinkCounts {
            hinged: self.partition.comm.total(self.hinges.count() as f64) as usize,
            joining: self.attachments.pairs.len() + self.partition.ties.all.len(),
        }
    }

    /// The hinged edges of all ranks, ascending, and then the springs between nodes and the ties. None has its bodies yet.
    pub fn links(&self) -> Result<Vec<BodyLink>> {
        let partition = self.partition;
        let mut own = Vec::new();
        let network = partition.network;
        let places = partition.places();
        for (number, patch) in
            partition.patches.iter().enumerate().filter(|&(number, _)| !self.hinges.of_chunk(number).is_empty())
        {
            let edges = ChunkEdges::new(patch, network.sections(patch.chunk)?, &places);
            let pairs = network.edge_nodes.read(patch.chunk)?;
            for (index, &releases) in
                self.hinges.of_chunk(number).iter().enumerate().filter(|(_, releases)| **releases != [0; 2])
            {
                let edge = edges.edge(index);
                own.push(BodyLink {
                    places: patch.slots_of(index).map(|slot| edges.positions[slot]),
                    normal: edge.axes[1],
                    nodes: pairs.rows()[index],
                    bodies: [0; 2],
                    edge: (network.sizes().edges_of(patch.chunk).start + index) as u32,
                    releases,
                    resists_speed: positive(&edge.inertia),
                    is_twisted: self.moments.twisting(number, index).is_some().into(),
                });
            }
        }
        let mut links = if partition.comm.size() == 1 { own } else { partition.comm.gather_values(&own).concat() };
        let first_without_edge = links.len();
        for (nodes, spring) in self.attachments.between_nodes() {
            let releases = [ALL_FIXED & !positive(&spring.stiffness), 0];
            let resists_speed = positive(&spring.damping);
            links.push(BodyLink { nodes, edge: SPRING, releases, resists_speed, ..BodyLink::zeroed() });
        }
        let tied = partition.ties.all.iter().map(|tie| [tie.leader, tie.image]);
        links.extend(tied.map(|nodes| BodyLink { nodes, edge: TIE, ..BodyLink::zeroed() }));
        let mut nodes: Vec<u32> = links[first_without_edge..].iter().flat_map(|link| link.nodes).collect();
        nodes.sort_unstable();
        let positions = network.position.gather(nodes.iter().map(|&node| node as usize))?;
        for link in &mut links[first_without_edge..] {
            link.places = link.nodes.map(|node| positions[nodes.partition_point(|&other| other < node)]);
        }
        Ok(links)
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
        let mut restrain = |node: usize, c: usize, direction: Vec3, is_shared: bool| {
            let index = membership.of_node[node] as usize;
            let weight = if is_shared { (bodies[index].nodes as f64).recip() } else { 1. };
            add_restraint(&mut grams[index], weight, &bodies[index].seen_at(c, direction, partition.positions[node]));
        };
        for &FixedNode { node, mask } in self.supports.fixed.iter() {
            components(mask).for_each(|c| restrain(node as usize, c, geometry::axis(c % 3), false));
        }
        for (node, has) in self.attachments.on_nodes() {
            let of_mass = if resistance.mass { positive(&has.mass) } else { 0 };
            let mask =
                positive(&has.stiffness) | of_mass | if resistance.dashpots { positive(&has.damping) } else { 0 };
            components(mask).for_each(|c| restrain(node, c, geometry::axis(c % 3), false));
        }
        if resistance.all_but_idle_rotations {
            for node in 0..partition.nodes.len() {
                (0..3).for_each(|c| restrain(node, c, geometry::axis(c), true));
            }
            for (nodes, directions) in &self.moments.on_nodes {
                for (&node, &direction) in nodes.iter().flat_map(|node| directions.iter().map(move |d| (node, d))) {
                    restrain(node as usize, 3, direction, false);
                }
            }
        }
        if resistance.mass || resistance.all_but_idle_rotations {
            self.add_edges(membership, bodies, resistance, &mut grams)?;
        }
        partition.comm.sum(grams.as_flattened_mut().as_flattened_mut());
        Ok(grams)
    }

    /// Adds what the edges without hinges restrain: by their mass, and by being twisted.
    fn add_edges(
        &self,
        membership: &BodyMembership,
        bodies: &[Body],
        resistance: Resistance,
        grams: &mut [Gram],
    ) -> Result<()> {
        let partition = self.partition;
        let own = &membership.of_node[..];
        let ghosts = partition.halo.fetch(|node| [f64::from(own[node])]).iter().map(|body| body[0] as u32).collect();
        let body_of = NodalValues { own, ghosts };
        let places = partition.places();
        let mut is_held = vec![false; bodies.len()];
        let mut open = bodies.len();
        for (number, patch) in partition.patches.iter().enumerate() {
            let edges = ChunkEdges::new(patch, partition.network.sections(patch.chunk)?, &places);
            let body_of = patch.gather(&body_of);
            let releases = self.hinges.of_chunk(number);
            for index in
                (0..patch.edges()).filter(|&index| releases.get(index).is_none_or(|releases| *releases == [0; 2]))
            {
                let slots = patch.slots_of(index);
                let body = body_of[slots[0]] as usize;
                if is_held[body] {
                    continue;
                }
                let edge = edges.edge(index);
                let is_twisted = resistance.all_but_idle_rotations && self.moments.twisting(number, index).is_some();
                let mask = u8::from(is_twisted) << 3 | if resistance.mass { positive(&edge.inertia) } else { 0 };
                for (c, slot) in components(mask).flat_map(|c| slots.map(|slot| (c, slot))) {
                    add_restraint(
                        &mut grams[body],
                        1.,
                        &bodies[body].seen_at(c, edge.axes[c % 3], edges.positions[slot]),
                    );
                }
                is_held[body] = mask == ALL_FIXED;
                open -= usize::from(is_held[body]);
            }
            if open == 0 {
                break;
            }
        }
        Ok(())
    }
}
