//! Where the user looks, and at what.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::bodies::RigidBodies;
use super::remarks::Remarks;
use super::select::{self, NodePurpose, SelectionRequest};
use super::selector::Selector;
use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::network::{Nearest, Network};
use crate::rotation::carried_far;
use crate::stream::Partition;

/// A probe is far from its place beyond this share of the network's diagonal, or beyond [`FAR_SPACINGS`] times the
/// spacing that its nodes would have if they filled a cube of that side.
const FAR_SHARE: f64 = 0.05;
const FAR_SPACINGS: f64 = 2.;

/// A probe as the user describes it.
#[derive(Debug, Clone)]
pub struct Sensor {
    pub name: String,
    pub target: SensorTarget,
    pub fields: Vec<SensedField>,
}

/// What a probe looks at.
#[derive(Debug, Clone)]
pub enum SensorTarget {
    /// The node that is nearest to this place.
    Near(Vec3),
    /// The node with this id.
    Node(i64),
    /// The mean of some nodes, or the reference point of a rigid body.
    Mean(Selector),
    /// The forces at the ends of the edge with this id, and the mean of those ends.
    Edge(i64),
}

/// What a probe records. It always records the first two.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum SensedField {
    Displacement,
    Rotation,
    Velocity,
    Acceleration,
    AngularVelocity,
    AngularAcceleration,
}

impl SensedField {
    /// The names of its three columns.
    pub fn columns(self) -> [&'static str; 3] {
        match self {
            Self::Displacement => ["ux", "uy", "uz"],
            Self::Rotation => ["rx", "ry", "rz"],
            Self::Velocity => ["vx", "vy", "vz"],
            Self::Acceleration => ["ax", "ay", "az"],
            Self::AngularVelocity => ["wx", "wy", "wz"],
            Self::AngularAcceleration => ["alphax", "alphay", "alphaz"],
        }
    }

    /// How often the motion is differentiated in time.
    pub fn order(self) -> usize {
        match self {
            Self::Displacement | Self::Rotation => 0,
            Self::Velocity | Self::AngularVelocity => 1,
            Self::Acceleration | Self::AngularAcceleration => 2,
        }
    }

    /// Where its three components start among the six of a motion.
    pub fn first_component(self) -> usize {
        if matches!(self, Self::Displacement | Self::Velocity | Self::Acceleration) { 0 } else { 3 }
    }
}

/// The mean motion of some nodes, or that of a point which one of them carries.
#[derive(Debug, Clone)]
pub struct MeanMotion {
    /// This rank's part of the nodes, in local indices.
    pub nodes: Vec<u32>,
    /// Their number on all ranks.
    pub count: usize,
    pub arm: Vec3,
}

impl MeanMotion {
    /// The mean of these `nodes` of each rank, at the end of an `arm`. All ranks must call it together.
    pub fn new(partition: &Partition, nodes: Vec<u32>, arm: Vec3) -> Self {
        Self { count: partition.comm.total(nodes.len() as f64) as usize, nodes, arm }
    }

    /// The one node with this `index` in the network, at the end of an `arm`.
    fn of_one(partition: &Partition, index: usize, arm: Vec3) -> Self {
        Self { nodes: Vec::from_iter(partition.local(index as u32).map(|node| node as u32)), count: 1, arm }
    }

    /// This rank's share of it, if the nodes have these `values` of a motion that `is_large` or not.
    pub fn own_share(&self, values: &[[f64; 6]], is_large: bool) -> [f64; 6] {
        let sum = self.nodes.iter().fold([0.; 6], |sum, &node| geometry::plus(sum, 1., values[node as usize]));
        let mean = sum.map(|part| part / self.count as f64);
        if is_large { carried_far(mean, self.arm) } else { geometry::carried(mean, self.arm) }
    }
}

/// A probe on its network.
#[derive(Debug, Clone)]
pub struct PlacedProbe {
    pub motion: MeanMotion,
    /// The index in the network of its node, or of the first of them.
    pub node: usize,
    pub position: Vec3,
    /// The indices in the network of the first and the last piece of its edge, if it has one.
    pub pieces: Option<[usize; 2]>,
}

/// Finds what each of these `sensors` looks at. All ranks must call it together.
pub fn place_probes(
    partition: &Partition,
    bodies: &RigidBodies,
    sensors: &[Sensor],
    remarks: &mut Remarks,
) -> Result<Vec<PlacedProbe>> {
    const FOUND: &str = "each probe has been looked for";
    let network = partition.network;
    let single_nodes = single_nodes(network, sensors, remarks)?;
    let mut positions = network.position.gather::<3>(single_nodes.iter().copied())?.into_iter();
    let mut single_nodes = single_nodes.into_iter();
    let mut means = means(partition, bodies, sensors, remarks)?.into_iter();
    let pieces = end_pieces(partition, sensors)?;
    let mut placed = Vec::new();
    for (index, sensor) in sensors.iter().enumerate() {
        placed.push(match sensor.target {
            SensorTarget::Near(_) | SensorTarget::Node(_) => {
                let node = single_nodes.next().expect(FOUND);
                let motion = MeanMotion::of_one(partition, node, [0.; 3]);
                PlacedProbe { motion, node, position: positions.next().expect(FOUND), pieces: None }
            }
            SensorTarget::Mean(_) => means.next().expect(FOUND),
            SensorTarget::Edge(id) => {
                let missing =
                    || Error::input(format!("the network has no edge {id}")).at_key(format!("probe[{index}].edge"));
                on_edge(partition, *pieces.get(&id).ok_or_else(missing)?)?
            }
        });
    }
    Ok(placed)
}

/// The index in the `network` of the node of each of those `sensors` that have a place or a node's id.
fn single_nodes(network: &Network, sensors: &[Sensor], remarks: &mut Remarks) -> Result<Vec<usize>> {
    let mut ids = Vec::new();
    let mut places = Vec::new();
    for sensor in sensors {
        match sensor.target {
            SensorTarget::Node(id) => ids.push(id),
            SensorTarget::Near(place) => places.push(place),
            SensorTarget::Mean(_) | SensorTarget::Edge(_) => {}
        }
    }
    let mut by_id = network.find_nodes(&ids)?.into_iter();
    let mut by_place = network.nearest_nodes(&places)?.into_iter();
    let nodes_along_side = (network.sizes().nodes as f64).cbrt();
    let [low, high] = network.header.bounds;
    let near = geometry::distance(low, high) * FAR_SHARE.min(FAR_SPACINGS / nodes_along_side);

    let mut nodes = Vec::new();
    let mut far = Vec::new();
    for (index, sensor) in sensors.iter().enumerate() {
        match sensor.target {
            SensorTarget::Node(id) => nodes.push(by_id.next().flatten().ok_or_else(|| {
                Error::input(format!("the network has no node {id}")).at_key(format!("probe[{index}].node"))
            })?),
            SensorTarget::Near(_) => {
                let nearest = by_place.next().expect("each place has a nearest node");
                if nearest.distance > near {
                    far.push((index, nearest));
                }
                nodes.push(nearest.index);
            }
            SensorTarget::Mean(_) | SensorTarget::Edge(_) => {}
        }
    }
    remarks.warnings.extend(far_warning(sensors, &far));
    Ok(nodes)
}

/// The warning for the `sensors` that are `far` from their places, each with its index and its nearest node.
fn far_warning(sensors: &[Sensor], far: &[(usize, Nearest)]) -> Option<String> {
    let (&(index, Nearest { distance, id, .. }), others) = far.split_first()?;
    let name = &sensors[index].name;
    let distance = distance as f32;
    let mut warning =
        format!("probe[{index}], `{name}`, shows node {id}, which is the nearest but at a distance of {distance}");
    if !others.is_empty() {
        warning += &format!(", and {} more probes are far from theirs", others.len());
    }
    Some(warning)
}

/// The probes of those `sensors` that have a selector.
fn means(
    partition: &Partition,
    bodies: &RigidBodies,
    sensors: &[Sensor],
    remarks: &mut Remarks,
) -> Result<Vec<PlacedProbe>> {
    let mut requests = Vec::new();
    for (index, sensor) in sensors.iter().enumerate() {
        if let SensorTarget::Mean(selector) = &sensor.target {
            requests.push(SelectionRequest::numbered("probe", index, selector));
        }
    }
    if requests.is_empty() {
        return Ok(Vec::new());
    }
    let mut placed = Vec::new();
    for (request, selected) in requests.iter().zip(select::nodes(partition, &requests, NodePurpose::Join)?) {
        let nodes = selected.required(partition.network)?.noted(remarks);
        if let Some(point) = bodies.reference(request.selector) {
            let node = point.pilot as usize;
            let motion = MeanMotion::of_one(partition, node, point.arm);
            placed.push(PlacedProbe { motion, node, position: point.place, pieces: None });
            continue;
        }
        let own_first = Vec::from_iter(nodes.first().map(|&node| partition.nodes.start + node as usize));
        let node = partition.comm.gather_values(&own_first).concat()[0];
        let mut sum =
            nodes.iter().fold([0.; 3], |sum, &node| geometry::plus(sum, 1., partition.positions[node as usize]));
        partition.comm.sum(&mut sum);
        let motion = MeanMotion::new(partition, nodes, [0.; 3]);
        let position = sum.map(|part| part / motion.count as f64);
        placed.push(PlacedProbe { motion, node, position, pieces: None });
    }
    Ok(placed)
}

/// For the id of each edge that one of the `sensors` has, the indices in the network of its first and its last piece. An id that no
/// edge of the input has may be that of a piece.
fn end_pieces(partition: &Partition, sensors: &[Sensor]) -> Result<HashMap<i64, [usize; 2]>> {
    let network = partition.network;
    let id_of = |sensor: &Sensor| if let SensorTarget::Edge(id) = sensor.target { Some(id) } else { None };
    let mut spans: HashMap<i64, Vec<(f64, usize)>> =
        sensors.iter().filter_map(id_of).map(|id| (id, Vec::new())).collect();
    let mut ends = HashMap::new();
    if spans.is_empty() {
        return Ok(ends);
    }
    for chunk in 0..network.sizes().chunks() {
        let pieces = network.pieces(chunk)?;
        for ((index, whole), piece) in network.sizes().edges_of(chunk).zip(network.wholes(chunk)?).zip(&pieces) {
            if let Some(spans) = spans.get_mut(&whole.id) {
                let [start, _] = whole.span_of(piece);
                spans.push((start, index));
            } else if spans.contains_key(&piece.id) {
                ends.insert(piece.id, [index; 2]);
            }
        }
    }
    for (id, mut spans) in spans {
        spans.sort_by(|a, b| a.0.total_cmp(&b.0));
        if let (Some(&(_, first)), Some(&(_, last))) = (spans.first(), spans.last()) {
            ends.insert(id, [first, last]);
        }
    }
    Ok(ends)
}

/// The probe on the edge that has these first and last `pieces`.
fn on_edge(partition: &Partition, pieces: [usize; 2]) -> Result<PlacedProbe> {
    let network = partition.network;
    let of_pieces = network.edge_nodes.gather::<2>(pieces)?;
    let ends = [of_pieces[0][0], of_pieces[1][1]];
    let places = network.position.gather::<3>(ends.map(|node| node as usize))?;
    let nodes = ends.iter().filter_map(|&node| partition.local(node)).map(|node| node as u32).collect();
    let position = geometry::between(places[0], places[1], 0.5);
    Ok(PlacedProbe {
        motion: MeanMotion { nodes, count: 2, arm: [0.; 3] },
        node: ends[0] as usize,
        position,
        pieces: Some(pieces),
    })
}
