//! Which body each node belongs to, and how large the bodies are.

use super::bodies::Body;
use super::links::{BodyLink, SPRING};
use crate::error::{Error, Result};
use crate::geometry;
use crate::model::RigidBodies;
use crate::network::{DisjointSets, Network};
use crate::stream::Partition;

/// Which body each node belongs to.
pub struct BodyMembership {
    /// The number of bodies in the whole network.
    pub count: usize,
    /// The body of each of the rank's nodes.
    pub of_node: Vec<u32>,
    /// The body that each of the model's rigid bodies is a part of.
    pub of_rigid: Vec<u32>,
    /// The first node of each body.
    first_nodes: Vec<u32>,
}

/// The first node of each of the network's parts. Parts are numbered in the order of their first nodes.
fn first_nodes_of_parts(network: &Network) -> Result<Vec<u32>> {
    let mut first_nodes = Vec::new();
    for block in 0..network.sizes().blocks() {
        if first_nodes.len() == network.header.parts {
            break;
        }
        for (node, &part) in network.sizes().nodes_of(block).zip(network.part.read(block)?.iter()) {
            if part as usize == first_nodes.len() {
                first_nodes.push(node as u32);
            }
        }
    }
    Ok(first_nodes)
}

impl BodyMembership {
    /// Finds the bodies, and tells the `links` which they join. The links must ascend by their edges.
    pub fn new(partition: &Partition, rigid: &RigidBodies, links: &mut [BodyLink]) -> Result<Self> {
        let has_only_springs = rigid.is_empty() && links.iter().all(|link| link.edge == SPRING);
        if has_only_springs { Self::from_parts(partition, links) } else { Self::from_edges(partition, rigid, links) }
    }

    /// Without hinges, ties and rigid bodies, the bodies are the parts that the network has stored.
    fn from_parts(partition: &Partition, links: &mut [BodyLink]) -> Result<Self> {
        let network = partition.network;
        for link in links {
            for end in 0..2 {
                let [part] = network.part.gather([link.nodes[end] as usize])?[0];
                link.bodies[end] = part;
            }
        }
        let of_node = network.part.gather::<1>(partition.nodes.clone())?.into_flattened();
        let first_nodes = first_nodes_of_parts(network)?;
        Ok(Self { count: network.header.parts, of_node, of_rigid: Vec::new(), first_nodes })
    }

    /// Joins the two nodes of each edge that is not among the `links`, and the nodes of each of the `rigid` bodies.
    fn from_edges(partition: &Partition, rigid: &RigidBodies, links: &mut [BodyLink]) -> Result<Self> {
        let network = partition.network;
        let sizes = network.sizes();
        let mut hinged = links.iter().map(|link| link.edge as usize).peekable();
        let mut sets = DisjointSets::new(sizes.nodes)?;
        for chunk in 0..sizes.chunks() {
            for (edge, &pair) in sizes.edges_of(chunk).zip(network.edge_nodes.read(chunk)?.rows()) {
                let is_hinged = hinged.next_if_eq(&edge).is_some();
                if !is_hinged {
                    sets.join(pair);
                }
            }
        }
        for member in rigid.nodes.iter().chain(&rigid.copies) {
            sets.join([rigid.all[member.body as usize].pilot.selected, member.selected]);
        }

        // A set's leader is its first node.
        let first_nodes: Vec<u32> = (0..sizes.nodes as u32).filter(|&node| sets.leader(node) == node).collect();
        let mut body_of = |node: u32| {
            let leader = sets.leader(node);
            first_nodes.partition_point(|&first| first < leader) as u32
        };
        for link in links {
            link.bodies = link.nodes.map(&mut body_of);
        }
        let of_node = partition.nodes.clone().map(|node| body_of(node as u32)).collect();
        let of_rigid = rigid.all.iter().map(|body| body_of(body.pilot.selected)).collect();
        Ok(Self { count: first_nodes.len(), of_node, of_rigid, first_nodes })
    }

    /// The index in the network of a body's first node.
    pub fn first_node(&self, network: &Network, body: usize) -> Result<usize> {
        match self.first_nodes.get(body) {
            Some(&node) => Ok(node as usize),
            None => Err(Error::io(&network.path, format!("part {body} has no node"))),
        }
    }

    /// Lets the translation of each of the `bodies` be that of its first node.
    pub fn centre_at_first_nodes(&self, network: &Network, bodies: &mut [Body]) -> Result<()> {
        let places = network.position.gather(self.first_nodes.iter().map(|&node| node as usize))?;
        for (body, place) in bodies.iter_mut().zip(places) {
            body.centre = place;
        }
        Ok(())
    }

    /// Finds the centre, the radius and the number of nodes of each body.
    pub fn measure(&self, partition: &Partition, links: &[BodyLink]) -> Vec<Body> {
        let count = self.count;
        let own_nodes = || self.of_node.iter().map(|&body| body as usize).zip(partition.positions.iter().copied());
        let mut centres = vec![[0.; 3]; count];
        let mut nodes = vec![0.; count];
        let mut squares = vec![0.; count];
        for (body, place) in own_nodes() {
            for i in 0..3 {
                centres[body][i] += place[i];
            }
            nodes[body] += 1.;
        }
        partition.comm.sum(centres.as_flattened_mut());
        partition.comm.sum(&mut nodes);
        for (centre, nodes) in centres.iter_mut().zip(&nodes) {
            *centre = centre.map(|sum| sum / nodes);
        }
        for (body, place) in own_nodes() {
            let arm = geometry::difference(place, centres[body]);
            squares[body] += geometry::dot(arm, arm);
        }
        partition.comm.sum(&mut squares);
        let mut bodies = Vec::with_capacity(count);
        for body in 0..count {
            let radius = (squares[body] / nodes[body]).sqrt();
            bodies.push(Body { centre: centres[body], radius, nodes: nodes[body] as usize });
        }
        for link in links.iter().filter(|link| link.is_edge()) {
            for index in link.bodies {
                let body = &mut bodies[index as usize];
                body.radius = body.radius.max(link.length());
            }
        }
        // A node that has only springs has no size of its own.
        let [low, high] = partition.network.header.bounds;
        for body in bodies.iter_mut().filter(|body| body.radius == 0.) {
            body.radius = geometry::distance(low, high);
        }
        bodies
    }
}
