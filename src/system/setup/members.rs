//! The Euler load of each edge's member.
//!
//! A member is a chain of edges from one joint, support or free end to the next, however finely the file or a cut has divided
//! it. Its buckling length follows from how its two ends are held. A joint counts as a pin that stays in its place.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};

use crate::beam::euler_load;
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::model::{Attachments, Supports};
use crate::network::DisjointSets;
use crate::solver::{ALL_FIXED, has_component};
use crate::store::Buffer;
use crate::stream::{ChunkEdges, NodalValues, Partition, Patch};
use crate::system::arrays::{Array, ChunkData, EdgeData, EulerLoads, HingeReleases, Query};
use crate::system::context::Context;
use crate::system::equations::Equations;

/// Two edges that meet at a greater angle than this, in radians, are two members.
const MOST_KINK: f64 = 0.5;
/// An end that can slide along one axis is held across its member if the tangent has this much along that axis.
const LEAST_ALONG_SLIDE: f64 = 0.3;
/// An end that can turn about one axis is clamped if the tangent has this much along that axis.
const LEAST_ALONG_SPIN: f64 = 0.9;

/// What meets at a node. It has the size of the nodal values that a sweep assembles.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Junction {
    /// The edges that end here. A spring to another node or a periodic image counts as two, which makes it a joint.
    ends: f64,
    /// The sum of the unit vectors along those edges, whose length is about the kink between two of them.
    directions: Vec3,
    hinges: f64,
    /// The mask of the components that supports hold, and of the translations that springs to the ground hold.
    held: f64,
}

/// How one end of a member is held.
#[derive(Clone, Copy)]
enum Hold {
    Free,
    /// It cannot turn, but can move sideways.
    Guided,
    Pinned,
    Clamped,
    Joint,
}

impl Junction {
    /// Whether a member goes on through it.
    fn is_inside(&self) -> bool {
        let held_translations = (self.held as u8 & 0b111).count_ones();
        self.ends == 2. && self.hinges == 0. && held_translations < 2 && geometry::norm(self.directions) < MOST_KINK
    }

    /// How it holds a member with this `tangent` that ends here.
    fn hold(&self, tangent: Vec3) -> Hold {
        // Whether the three components from the `first` on are held across the member: all are, or the one free axis is along it.
        let holds_across = |first: usize, least_along: f64| {
            let mut free = (0..3).filter(|&axis| !has_component(self.held as u8, first + axis));
            match (free.next(), free.next()) {
                (None, _) => true,
                (Some(axis), None) => tangent[axis].abs() > least_along,
                (Some(_), Some(_)) => false,
            }
        };
        let stays = holds_across(0, LEAST_ALONG_SLIDE);
        let cannot_turn = holds_across(3, LEAST_ALONG_SPIN) && self.hinges == 0.;
        match (stays, cannot_turn) {
            (true, true) => Hold::Clamped,
            _ if self.ends > 1. => Hold::Joint,
            (true, false) => Hold::Pinned,
            (false, true) => Hold::Guided,
            (false, false) => Hold::Free,
        }
    }
}

/// Sums over the edges of a member, or of a stretch of one.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Member {
    length: f64,
    /// The integral of 1/EI.
    flexibility: f64,
    /// The mean of its points.
    middle: Vec3,
    /// The integral of their squared distances from the middle.
    spread: f64,
    /// How many of its ends have each kind of [`Hold`].
    holds: [u8; 8],
}

impl Member {
    /// The stretch that the edge with this `index` makes, between two junctions.
    fn of_edge(edges: &ChunkEdges, index: usize, junctions: [Junction; 2], plane_normal: Option<Vec3>) -> Self {
        let edge = edges.edge(index);
        let [from, to] = edges.patch.slots_of(index).map(|slot| edges.positions[slot]);
        let mut holds = [0; 8];
        for junction in junctions.iter().filter(|junction| !junction.is_inside()) {
            holds[junction.hold(edge.axes[0]) as usize] += 1;
        }
        Self {
            length: edge.length,
            flexibility: edge.length / edge.buckling_stiffness(plane_normal),
            middle: geometry::between(from, to, 0.5),
            spread: edge.length.powi(3) / 12.,
            holds,
        }
    }

    fn add(&mut self, other: Self) {
        let share = other.length / (self.length + other.length);
        self.spread += other.spread + self.length * share * geometry::distance(self.middle, other.middle).powi(2);
        self.middle = geometry::between(self.middle, other.middle, share);
        self.length += other.length;
        self.flexibility += other.flexibility;
        for (count, more) in self.holds.iter_mut().zip(other.holds) {
            *count += more;
        }
    }

    fn euler_load(&self) -> f64 {
        let count = |hold: Hold| self.holds[hold as usize];
        let sways = count(Hold::Free) == 1 || (count(Hold::Guided) == 1 && count(Hold::Pinned) == 1);
        // The buckling length over the member's own.
        let factor = if sways {
            2.
        } else if count(Hold::Clamped) == 2 {
            0.5
        } else if count(Hold::Clamped) == 1 && count(Hold::Pinned) == 1 {
            0.7
        } else {
            1.
        };
        // This is the length of a straight member, about the chord of a wavy one, and the height of a slender coil.
        let span = (12. * self.spread / self.length).sqrt();
        euler_load(self.length / self.flexibility, factor * span)
    }
}

/// A stretch of a member that goes on in another rank's edges.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct OpenEnd {
    /// The index in the network of the node at which it does.
    node: u32,
    /// The stretch's number on its rank.
    stretch: u32,
    sums: Member,
}

/// The edges of a rank, with what meets at their nodes.
struct JoinedEdges<'a> {
    partition: &'a Partition<'a>,
    junctions: NodalValues<'a, [f64; 6]>,
    places: NodalValues<'a, Vec3>,
    plane_normal: Option<Vec3>,
}

/// The members that have several edges. Such edges are their links, and are numbered in the network's order.
struct Chains {
    /// For each link, its whole member.
    members: Buffer<Member>,
    /// For each of the rank's chunks, the number of its first link.
    first_links: Vec<usize>,
}

/// Writes the [`EulerLoads`] of beams that have the hinges in this `data`.
pub fn euler_loads(
    context: &Context,
    supports: &Supports,
    attachments: &Attachments,
    data: &EdgeData,
) -> Result<Array> {
    let partition = &*context.partition;
    let own_junctions = junctions(partition, supports, attachments, data)?;
    let joined = JoinedEdges {
        partition,
        junctions: partition.with_ghosts(&own_junctions),
        places: partition.places(),
        plane_normal: plane_normal(partition, supports),
    };
    let chains = joined.chains()?;
    let array = Array::create::<EulerLoads>(context, 1)?;
    let write_chunk = |edges: &ChunkEdges, _: ChunkData| {
        let patch = edges.patch;
        let mut next_link = chains.first_links[patch.chunk - partition.chunks.start];
        let mut values = Vec::with_capacity(patch.edges());
        for (index, junctions) in joined.ends(patch).enumerate() {
            let member = if junctions.iter().any(Junction::is_inside) {
                next_link += 1;
                chains.members[next_link - 1]
            } else {
                Member::of_edge(edges, index, junctions, joined.plane_normal)
            };
            // A cone shortens as a cylinder with the geometric mean of its ends' areas.
            let taper = edges.sections.general(index).map_or(1., |general| general.taper);
            values.push(taper / member.euler_load());
        }
        array.write(patch.chunk, &values)
    };
    Query::default().sweep(context, &write_chunk, &mut Ok)?;
    Ok(array)
}

/// For each of these `nodes` of the network, whether a member of some `equations` with these `supports` goes on through it.
pub fn inner_nodes(equations: &Equations, supports: &Supports, nodes: &[u32]) -> Result<Vec<bool>> {
    let partition = &equations.context.partition;
    let own = junctions(partition, supports, &equations.attachments, equations.terms.edge_data())?;
    let own: &[Junction] = bytemuck::cast_slice(&own);
    let mut marks = vec![0.; nodes.len()];
    for (mark, &node) in marks.iter_mut().zip(nodes) {
        if partition.nodes.contains(&(node as usize)) {
            *mark = f64::from(own[node as usize - partition.nodes.start].is_inside());
        }
    }
    partition.comm.sum(&mut marks);
    Ok(marks.into_iter().map(|mark| mark > 0.).collect())
}

/// The [`Junction`] of each of the rank's nodes.
fn junctions(
    partition: &Partition,
    supports: &Supports,
    attachments: &Attachments,
    data: &EdgeData,
) -> Result<Buffer<[f64; 6]>> {
    let places = partition.places();
    let query = Query::of::<HingeReleases>(data);
    let add_chunk = |patch: &Patch, data: ChunkData, sums: &mut [Vec<[f64; 6]>]| {
        let junctions: &mut [Junction] = bytemuck::cast_slice_mut(&mut sums[0]);
        let positions = patch.gather(&places);
        let releases = data.get::<HingeReleases>();
        for edge in 0..patch.edges() {
            let slots = patch.slots_of(edge);
            let tangent = geometry::unit(geometry::difference(positions[slots[1]], positions[slots[0]]));
            for (end, sign) in [(0, 1.), (1, -1.)] {
                let junction = &mut junctions[slots[end]];
                junction.ends += 1.;
                if releases.get(edge).is_some_and(|released| released[end] != 0) {
                    junction.hinges += 1.;
                }
                for axis in 0..3 {
                    junction.directions[axis] += sign * tangent[axis];
                }
            }
        }
        Ok(())
    };
    let mut sums = Buffer::zeroed(partition.nodes.len())?;
    partition.assemble(vec![&mut sums], |chunk| query.map(chunk), add_chunk, drop)?;

    let junctions: &mut [Junction] = bytemuck::cast_slice_mut(&mut sums);
    for fixed in supports.held_nodes() {
        junctions[fixed.node as usize].held = fixed.mask.into();
    }
    for (node, has) in attachments.on_nodes() {
        let sprung: u8 = (0..3).map(|axis| u8::from(has.stiffness[axis] > 0.) << axis).sum();
        junctions[node].held = (supports.masks[node] | sprung).into();
    }
    let sprung = attachments.pairs.iter().flat_map(|pair| pair.nodes);
    let tied = partition.ties.all.iter().flat_map(|tie| [tie.image, tie.leader]);
    let joined = supports.holding.bodies.nodes.iter().map(|member| member.selected);
    for node in sprung.chain(tied).chain(joined).map(|node| node as usize) {
        if partition.nodes.contains(&node) {
            junctions[node - partition.nodes.start].ends += 2.;
        }
    }
    Ok(sums)
}

/// The axis across the plane in which the supports keep every node, if they do.
fn plane_normal(partition: &Partition, supports: &Supports) -> Option<Vec3> {
    let on_this_rank = supports.masks.iter().fold(ALL_FIXED, |common, mask| common & mask);
    let of_ranks = partition.comm.gather_values(&[on_this_rank]).concat();
    let common = of_ranks.into_iter().fold(ALL_FIXED, |common, mask| common & mask);
    // The motion along the normal is held, and so are the rotations about the other two axes.
    let is_normal = |&axis: &usize| {
        has_component(common, axis) && (1..3).all(|other| has_component(common, 3 + (axis + other) % 3))
    };
    (0..3).find(is_normal).map(geometry::axis)
}

impl JoinedEdges<'_> {
    /// What meets at the two ends of each edge of a chunk.
    fn ends<'p>(&self, patch: &'p Patch) -> impl Iterator<Item = [Junction; 2]> + use<'p> {
        let at_slots = patch.gather(&self.junctions);
        (0..patch.edges()).map(move |edge| patch.slots_of(edge).map(|slot| bytemuck::cast(at_slots[slot])))
    }

    fn chains(&self) -> Result<Chains> {
        let network = self.partition.network;
        let mut members = Buffer::<Member>::with_capacity(0)?;
        let mut first_links = Vec::new();
        let mut neighbours = Buffer::<[u32; 2]>::with_capacity(0)?;
        // The nodes inside members at which only one link has been seen so far, each with that link.
        let mut open = HashMap::new();
        for patch in &self.partition.patches {
            first_links.push(members.len());
            let edges = ChunkEdges::new(patch, network.sections(patch.chunk)?, &self.places);
            let nodes = network.edge_nodes.read(patch.chunk)?;
            for (index, junctions) in self.ends(patch).enumerate() {
                if !junctions.iter().any(Junction::is_inside) {
                    continue;
                }
                let link = members.len() as u32;
                members.push(Member::of_edge(&edges, index, junctions, self.plane_normal))?;
                for end in (0..2).filter(|&end| junctions[end].is_inside()) {
                    let node = nodes[2 * index + end];
                    if let Some(other) = open.remove(&node) {
                        neighbours.push([other, link])?;
                    } else {
                        open.insert(node, link);
                    }
                }
            }
        }

        let mut sets = DisjointSets::new(members.len())?;
        for &pair in neighbours.iter() {
            sets.join(pair);
        }
        for link in 0..members.len() {
            let leader = sets.leader(link as u32) as usize;
            if leader != link {
                let of_link = members[link];
                members[leader].add(of_link);
            }
        }
        let mut open_ends = Vec::new();
        for (node, link) in open {
            let stretch = sets.leader(link);
            open_ends.push(OpenEnd { node, stretch, sums: members[stretch as usize] });
        }
        self.join_ranks(open_ends, &mut members)?;
        for link in 0..members.len() {
            members[link] = members[sets.leader(link as u32) as usize];
        }
        Ok(Chains { members, first_links })
    }

    /// Gives the stretches with these `open_ends` the sums of their whole `members`.
    fn join_ranks(&self, mut open_ends: Vec<OpenEnd>, members: &mut [Member]) -> Result<()> {
        open_ends.sort_unstable_by_key(|end| (end.stretch, end.node));
        let comm = self.partition.comm;
        // Each stretch once, as its rank and one of its ends.
        let mut stretches = Vec::new();
        let mut first_at_node = HashMap::new();
        let mut neighbours = Vec::new();
        for (rank, ends) in comm.gather_values(&open_ends).into_iter().enumerate() {
            for of_stretch in ends.chunk_by(|a, b| a.stretch == b.stretch) {
                let number = stretches.len() as u32;
                stretches.push((rank, of_stretch[0]));
                for end in of_stretch {
                    let first = *first_at_node.entry(end.node).or_insert(number);
                    neighbours.push([first, number]);
                }
            }
        }
        let mut sets = DisjointSets::new(stretches.len())?;
        for pair in neighbours {
            sets.join(pair);
        }
        let mut wholes = vec![Member::zeroed(); stretches.len()];
        for (number, (_, end)) in (0..).zip(&stretches) {
            wholes[sets.leader(number) as usize].add(end.sums);
        }
        for (number, (rank, end)) in (0..).zip(&stretches) {
            if *rank == comm.rank() {
                members[end.stretch as usize] = wholes[sets.leader(number) as usize];
            }
        }
        Ok(())
    }
}
