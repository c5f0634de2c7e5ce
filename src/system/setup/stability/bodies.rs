//! The rigid bodies of a model, and their motions in words.

use faer::{Mat, Side};

use super::links::{BodyLink, SPRING};
use crate::error::{Error, Result};
use crate::geometry::{self, AXES, Vec3};
use crate::network::{DisjointSets, Network};
use crate::stream::Partition;

/// A body's translation, and its rotation times its radius.
pub type BodyMotion = [f64; 6];

/// Σ aaᵀ over the restraints of one body, where a is what a restraint sees of a [`BodyMotion`].
pub type Gram = [[f64; 6]; 6];

/// A motion is free if the restraints see less than this of it, where one that they see fully gives about 1.
pub const UNRESTRAINED: f64 = 1e-14;
/// A free motion whose rotation squared is less than this is a translation, and the other way round.
const NO_SPIN: f64 = 1e-12;
/// A coordinate under this share of a body's radius is shown as zero.
const SHOWN_AS_ZERO: f64 = 1e-6;

#[derive(Clone, Copy)]
pub struct Body {
    centre: Vec3,
    /// The root mean square of its nodes' distances from the centre, or the length of a hinged edge if that is more.
    radius: f64,
    pub nodes: usize,
}

pub fn add_restraint(gram: &mut Gram, weight: f64, seen: &BodyMotion) {
    (0..6).for_each(|i| (0..6).for_each(|j| gram[i][j] += weight * seen[i] * seen[j]));
}

pub fn trace(gram: &Gram) -> f64 {
    (0..6).map(|i| gram[i][i]).sum::<f64>().max(1.)
}

/// Whether the restraints of a `gram` see next to nothing of a `motion`.
pub fn is_unrestrained(gram: &Gram, motion: &BodyMotion) -> bool {
    let seen: f64 = (0..6).flat_map(|i| (0..6).map(move |j| motion[i] * gram[i][j] * motion[j])).sum();
    seen < NO_SPIN * trace(gram) * motion.iter().map(|part| part * part).sum::<f64>()
}

impl Body {
    /// What a condition sees of its motion, given the condition's factors on the displacement at a `place` and on the
    /// rotation.
    pub fn seen_by(&self, on_displacement: Vec3, on_rotation: Vec3, place: Vec3) -> BodyMotion {
        let swing = geometry::cross(geometry::difference(place, self.centre), on_displacement);
        std::array::from_fn(
            |c| if c < 3 { on_displacement[c] } else { (swing[c - 3] + on_rotation[c - 3]) / self.radius },
        )
    }

    /// The same for a `component` at `place`: the translation along `direction`, or the rotation about it.
    pub fn seen_at(&self, component: usize, direction: Vec3, place: Vec3) -> BodyMotion {
        match component {
            0..3 => self.seen_by(direction, [0.; 3], place),
            _ => self.seen_by([0.; 3], direction.map(|part| part * self.radius), place),
        }
    }

    /// A motion that `gram` does not restrain.
    pub fn free_motion(gram: &Gram) -> Option<BodyMotion> {
        let scaled = Mat::from_fn(6, 6, |i, j| gram[i][j] / trace(gram));
        if let Some(axis) = (0..3).find(|&axis| scaled[(axis, axis)] < UNRESTRAINED) {
            return Some(std::array::from_fn(|c| f64::from(c == axis)));
        }
        let eigen = scaled.self_adjoint_eigen(Side::Lower).ok().filter(|eigen| eigen.S()[0] < UNRESTRAINED)?;
        Some(std::array::from_fn(|i| eigen.U()[(i, 0)]))
    }

    /// What it does in a `motion`, after "is free to".
    pub fn in_words(&self, motion: BodyMotion) -> String {
        let [translation, rotation] = geometry::halves(motion);
        let [shift, spin] = [translation, rotation].map(|part| geometry::dot(part, part));
        if spin < NO_SPIN * shift || self.nodes == 1 && shift > NO_SPIN * spin {
            return format!("move along {}", direction_in_words(translation));
        } else if self.nodes == 1 {
            return format!("turn about {}", direction_in_words(rotation));
        }
        let to_axis = geometry::cross(rotation, translation);
        let on_axis = [0, 1, 2].map(|i| self.centre[i] + self.radius * to_axis[i] / spin);
        let on_axis = on_axis.map(|x| if x.abs() < SHOWN_AS_ZERO * self.radius { 0. } else { x as f32 });
        format!("spin about {} through {on_axis:?}", direction_in_words(rotation))
    }
}

/// The name of an axis, or else the direction to three places.
fn direction_in_words(v: Vec3) -> String {
    let largest = (0..3).max_by(|&a, &b| v[a].abs().total_cmp(&v[b].abs())).unwrap_or(0);
    // Adding zero turns −0 into 0.
    let v = v.map(|x| (1000. * x / v[largest]).round() / 1000. + 0.);
    if v.iter().filter(|&&x| x != 0.).count() == 1 { AXES[largest].to_owned() } else { format!("{v:?}") }
}

/// Which body each node belongs to.
pub struct BodyMembership {
    pub count: usize,
    /// For each of the rank's nodes.
    pub of_node: Vec<u32>,
    /// The first node of each body.
    first_nodes: Vec<u32>,
}

/// The first node of each of the network's parts, which are numbered in the order of those.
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
    /// Also gives the `links` their bodies. They must ascend by their edges.
    pub fn new(partition: &Partition, links: &mut [BodyLink]) -> Result<Self> {
        let network = partition.network;
        if links.iter().all(|link| link.edge == SPRING) {
            for link in links {
                for end in 0..2 {
                    [link.bodies[end]] = network.part.gather([link.nodes[end] as usize])?[0];
                }
            }
            let of_node = network.part.gather::<1>(partition.nodes.clone())?.into_flattened();
            return Ok(Self { count: network.header.parts, of_node, first_nodes: first_nodes_of_parts(network)? });
        }
        let sizes = network.sizes();
        let mut hinged = links.iter().map(|link| link.edge as usize).peekable();
        let mut sets = DisjointSets::new(sizes.nodes)?;
        for chunk in 0..sizes.chunks() {
            for (edge, &pair) in sizes.edges_of(chunk).zip(network.edge_nodes.read(chunk)?.rows()) {
                if hinged.next_if_eq(&edge).is_none() {
                    sets.join(pair);
                }
            }
        }
        // A set's leader is its first node.
        let first_nodes: Vec<u32> = (0..sizes.nodes as u32).filter(|&node| sets.leader(node) == node).collect();
        let mut body_of = |node: u32| {
            let leader = sets.leader(node);
            first_nodes.partition_point(|&first| first < leader) as u32
        };
        links.iter_mut().for_each(|link| link.bodies = link.nodes.map(&mut body_of));
        let of_node = partition.nodes.clone().map(|node| body_of(node as u32)).collect();
        Ok(Self { count: first_nodes.len(), of_node, first_nodes })
    }

    /// The index in the network of a body's first node.
    pub fn first_node(&self, network: &Network, body: usize) -> Result<usize> {
        let node =
            self.first_nodes.get(body).ok_or_else(|| Error::io(&network.path, format!("part {body} has no node")))?;
        Ok(*node as usize)
    }

    /// Lets the translation of each of the `bodies` be that of its first node.
    pub fn centre_at_first_nodes(&self, network: &Network, bodies: &mut [Body]) -> Result<()> {
        let places = network.position.gather(self.first_nodes.iter().map(|&node| node as usize))?;
        bodies.iter_mut().zip(places).for_each(|(body, place)| body.centre = place);
        Ok(())
    }

    /// Measures all bodies.
    pub fn measure(&self, partition: &Partition, links: &[BodyLink]) -> Vec<Body> {
        let count = self.count;
        let own_nodes = || self.of_node.iter().map(|&body| body as usize).zip(partition.positions.iter().copied());
        let mut centres = vec![[0.; 3]; count];
        let mut nodes = vec![0.; count];
        let mut squares = vec![0.; count];
        for (body, place) in own_nodes() {
            (0..3).for_each(|i| centres[body][i] += place[i]);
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
        let body =
            |i: usize| Body { centre: centres[i], radius: (squares[i] / nodes[i]).sqrt(), nodes: nodes[i] as usize };
        let mut bodies: Vec<Body> = (0..count).map(body).collect();
        for link in links.iter().filter(|link| link.is_edge()) {
            for body in link.bodies {
                bodies[body as usize].radius = bodies[body as usize].radius.max(link.length());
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
