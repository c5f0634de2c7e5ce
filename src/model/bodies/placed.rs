//! The nodes of the rigid bodies. Every rank knows all of them.

use bytemuck::{Pod, Zeroable};

use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::model::body_point::BodyPoint;
use crate::model::remarks::Remarks;
use crate::model::rigid::Rigid;
use crate::model::select::{self, NodePurpose, SelectionRequest};
use crate::model::selector::Selector;
use crate::network::leader_of;
use crate::stream::Partition;

/// A node of a rigid body.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct BodyNode {
    /// Where the body has it.
    pub place: Vec3,
    /// Its index in the network.
    pub selected: u32,
    /// The index of the node that has its values: itself, or its leader in a periodic cell.
    pub node: u32,
    pub body: u32,
    padding: u32,
}

/// One rigid body.
#[derive(Clone)]
pub struct RigidBody {
    /// What messages call it.
    pub key: String,
    /// Its reference point.
    pub point: Vec3,
    /// The node that has its unknowns, which is the nearest to that point.
    pub pilot: BodyNode,
    /// How far its nodes reach from the pilot, or some other length if it has only one.
    pub radius: f64,
}

/// All rigid bodies of a model. All ranks must call a method that changes values together.
#[derive(Clone, Default)]
pub struct RigidBodies {
    pub all: Vec<RigidBody>,
    /// The nodes of all bodies, ascending by the node that has their values. Each of those is listed once.
    pub nodes: Vec<BodyNode>,
    /// The nodes that have the same values as one of `nodes`, since the body reaches through a periodic cell.
    pub copies: Vec<BodyNode>,
    /// The places in `nodes` of each body's own.
    by_body: Vec<Vec<u32>>,
}

impl RigidBody {
    /// The body with these `nodes`, as it is `described`.
    fn new(partition: &Partition, described: &Rigid, nodes: &[BodyNode]) -> Self {
        let mut sum = [0.; 3];
        for node in nodes {
            sum = geometry::plus(sum, 1., node.place);
        }
        let point = described.at.unwrap_or(sum.map(|part| part / nodes.len() as f64));
        let from_point = |node: &&BodyNode| geometry::distance(node.place, point);
        let pilot = *nodes.iter().min_by(|a, b| from_point(a).total_cmp(&from_point(b))).expect("a body has a node");
        let reach = nodes.iter().map(|node| geometry::distance(node.place, pilot.place)).fold(0., f64::max);
        let radius = if reach > 0. { reach } else { select::size(partition.network) };
        Self { key: described.key.clone(), point, pilot, radius }
    }
}

/// The nodes that each of these `bodies` selects on any rank, body after body.
fn selected_nodes(partition: &Partition, bodies: &[Rigid], remarks: &mut Remarks) -> Result<Vec<BodyNode>> {
    let requests =
        Vec::from_iter(bodies.iter().map(|body| SelectionRequest { key: body.key.clone(), selector: &body.selector }));
    let mut own = Vec::new();
    for (body, selection) in (0..).zip(select::nodes(partition, &requests, NodePurpose::Join)?) {
        for local in selection.required(partition.network)?.noted(remarks) {
            let selected = partition.nodes.start as u32 + local;
            let node = leader_of(&partition.ties.all, selected);
            own.push(BodyNode { place: partition.positions[local as usize], selected, node, body, padding: 0 });
        }
    }
    let mut all = if partition.comm.size() == 1 { own } else { partition.comm.gather_values(&own).concat() };
    all.sort_unstable_by_key(|node| (node.body, node.selected));
    Ok(all)
}

impl RigidBodies {
    /// Selects the nodes of these `bodies`. Refuses a node that two of them have.
    pub fn new(partition: &Partition, bodies: &[Rigid], remarks: &mut Remarks) -> Result<Self> {
        if bodies.is_empty() {
            return Ok(Self::default());
        }
        let mut selected = selected_nodes(partition, bodies, remarks)?;
        let mut placed = Self { by_body: vec![Vec::new(); bodies.len()], ..Self::default() };
        for (described, nodes) in bodies.iter().zip(selected.chunk_by(|a, b| a.body == b.body)) {
            placed.all.push(RigidBody::new(partition, described, nodes));
        }

        // Of the nodes that share their values, a pilot comes first.
        let is_follower = |node: &BodyNode| node.selected != placed.all[node.body as usize].pilot.selected;
        selected.sort_unstable_by_key(|node| (node.node, node.body, is_follower(node), node.selected));
        let sharing = selected.windows(2).find(|pair| pair[0].node == pair[1].node && pair[0].body != pair[1].body);
        if let Some(&[first, second]) = sharing {
            return Err(placed.shared_node(partition, first, second)?);
        }
        selected.dedup_by(|later, earlier| {
            let is_copy = later.node == earlier.node;
            if is_copy {
                placed.copies.push(*later);
            }
            is_copy
        });
        for (index, node) in (0..).zip(&selected) {
            placed.by_body[node.body as usize].push(index);
        }
        Ok(Self { nodes: selected, ..placed })
    }

    /// The refusal of two bodies, whose nodes `first` and `second` have the same values.
    fn shared_node(&self, partition: &Partition, first: BodyNode, second: BodyNode) -> Result<Error> {
        let [id] = partition.network.node_id.gather([second.selected as usize])?[0];
        let other = &self.all[first.body as usize].key;
        let how = if first.selected == second.selected { "is in" } else { "is tied through the periodic cell to" };
        let cause =
            format!("node {id} {how} {other} too; a node can be in only one rigid body, so make one of the two");
        Ok(Error::input(cause).at_key(&self.all[second.body as usize].key))
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// What a body has of the `node` with this index in the network, if any body has it.
    pub fn find(&self, node: u32) -> Option<&BodyNode> {
        let found = self.nodes.binary_search_by_key(&node, |member| member.node).ok()?;
        Some(&self.nodes[found])
    }

    /// The node that has the unknowns of a `node` which is no image: its body's pilot, or else itself.
    pub fn pilot_of(&self, node: u32) -> u32 {
        self.find(node).map_or(node, |member| self.all[member.body as usize].pilot.node)
    }

    /// A copy in which each pilot stays, and each other node of a numbered body is at the end of the `new` arm for its own.
    pub(super) fn with_arms(&self, new: impl Fn(usize, Vec3) -> Vec3) -> Self {
        let mut moved = self.clone();
        for member in &mut moved.nodes {
            let body = member.body as usize;
            member.place = geometry::plus(self.all[body].pilot.place, 1., new(body, self.point_of(member).arm));
        }
        moved
    }

    /// The nodes of the numbered `body`.
    pub fn nodes_of(&self, body: usize) -> impl Iterator<Item = &BodyNode> {
        self.by_body[body].iter().map(|&index| &self.nodes[index as usize])
    }

    /// This rank's nodes of all bodies, each with its local index.
    pub fn own_nodes(&self, partition: &Partition) -> impl Iterator<Item = (usize, &BodyNode)> {
        let before = |index: usize| self.nodes.partition_point(|member| (member.node as usize) < index);
        let first = partition.nodes.start;
        let own = &self.nodes[before(first)..before(partition.nodes.end)];
        own.iter().map(move |member| (member.node as usize - first, member))
    }

    /// The point of the numbered `body` that is at this `place`.
    pub fn point(&self, body: usize, place: Vec3) -> BodyPoint {
        let pilot = self.all[body].pilot;
        BodyPoint { place, arm: geometry::difference(place, pilot.place), body: body as u32, pilot: pilot.node }
    }

    /// The point at which its body has a `member`.
    pub fn point_of(&self, member: &BodyNode) -> BodyPoint {
        self.point(member.body as usize, member.place)
    }

    /// The reference point that a `selector` names, if it names one.
    pub fn reference(&self, selector: &Selector) -> Option<BodyPoint> {
        let &Selector::Body(body) = selector else { return None };
        Some(self.point(body, self.all[body].point))
    }

    /// The `values` of each body's pilot, whichever rank has it.
    pub fn of_pilots(&self, partition: &Partition, values: &[[f64; 6]]) -> Vec<[f64; 6]> {
        let own_part = |body: &RigidBody| partition.local(body.pilot.node).map_or([0.; 6], |pilot| values[pilot]);
        let mut of_pilots: Vec<[f64; 6]> = self.all.iter().map(own_part).collect();
        partition.comm.sum(of_pilots.as_flattened_mut());
        of_pilots
    }

    /// Lets the `values` of each body's nodes follow those of its pilot.
    pub fn spread(&self, partition: &Partition, values: &mut [[f64; 6]]) {
        if self.is_empty() {
            return;
        }
        let of_pilots = self.of_pilots(partition, values);
        for (node, member) in self.own_nodes(partition) {
            values[node] = geometry::carried(of_pilots[member.body as usize], self.point_of(member).arm);
        }
    }

    /// Moves the `forces` on each body's nodes to its pilot.
    pub fn collect(&self, partition: &Partition, forces: &mut [[f64; 6]]) {
        if self.is_empty() {
            return;
        }
        let mut sums = vec![[0.; 6]; self.all.len()];
        for (node, member) in self.own_nodes(partition) {
            let load = geometry::resultant(std::mem::take(&mut forces[node]), self.point_of(member).arm);
            let sum = &mut sums[member.body as usize];
            *sum = geometry::plus(*sum, 1., load);
        }
        partition.comm.sum(sums.as_flattened_mut());
        for (body, sum) in self.all.iter().zip(sums) {
            if let Some(pilot) = partition.local(body.pilot.node) {
                forces[pilot] = sum;
            }
        }
    }

    /// Refuses a body that has a node on a periodic side, in an `analysis` in which the two sides differ.
    pub fn require_inside_cell(&self, partition: &Partition, analysis: &str) -> Result<()> {
        let Some(member) = partition.ties.all.iter().find_map(|tie| self.find(tie.leader)) else { return Ok(()) };
        let [id] = partition.network.node_id.gather([member.selected as usize])?[0];
        let cause = format!(
            "node {id} lies on a side of the periodic cell, and for {analysis} a rigid body must lie inside it; shift the cell, \
             or make the body of stiff edges"
        );
        Err(Error::input(cause).at_key(&self.all[member.body as usize].key))
    }
}
