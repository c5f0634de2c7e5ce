//! The masses, springs and dashpots on a rank's nodes.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};

use super::description::{Fittings, Spring, SpringEnds};
use crate::beam::EdgeGeometry;
use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::model::bodies::{RigidBodies, RowSpace};
use crate::model::body_point::BodyPoint;
use crate::model::remarks::{Remarks, Taken};
use crate::model::select::{self, NodePurpose, Selected, SelectionRequest};
use crate::model::selector::Selector;
use crate::stream::Partition;

/// The diagonals of K, C and M on six values.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Coefficients {
    pub stiffness: [f64; 6],
    pub damping: [f64; 6],
    pub mass: [f64; 6],
    /// The imaginary part of the stiffness in a harmonic run.
    pub loss: [f64; 6],
}

impl Coefficients {
    fn of_spring(spring: &Spring) -> Self {
        let loss_factor = spring.loss_factor.unwrap_or(0.);
        Self {
            stiffness: spring.stiffness,
            damping: spring.damping.unwrap_or_default(),
            mass: [0.; 6],
            loss: spring.stiffness.map(|stiffness| stiffness * loss_factor),
        }
    }

    fn plus(self, other: &Self) -> Self {
        let sum = |a: [f64; 6], b: [f64; 6]| std::array::from_fn(|c| a[c] + b[c]);
        Self {
            stiffness: sum(self.stiffness, other.stiffness),
            damping: sum(self.damping, other.damping),
            mass: sum(self.mass, other.mass),
            loss: sum(self.loss, other.loss),
        }
    }
}

/// One of the rank's nodes that has a mass, or is tied to the ground.
#[derive(Debug, Clone, Copy)]
pub struct GroundedNode {
    pub node: u32,
    /// The index of the sum of all that it has, in [`Attachments::kinds`].
    pub kind: u32,
}

/// A spring between two nodes, which are given by the network's indices.
#[derive(Debug, Clone, Copy)]
pub struct SpringPair {
    pub nodes: [u32; 2],
    /// The index of its coefficients in [`Attachments::kinds`].
    pub kind: u32,
    /// The axes of those coefficients.
    pub axes: EdgeGeometry<f64>,
    /// The way from the first node to the second, if it acts along that.
    pub line: Option<Vec3>,
}

/// What one point of a rigid body has.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct BodyAttachment {
    pub point: BodyPoint,
    pub coefficients: Coefficients,
}

/// All that sits on one rigid body whose pilot is this rank's.
pub struct AttachedBody {
    /// Its place among the bodies.
    pub number: usize,
    /// In local indices.
    pub pilot: usize,
    /// What is attached to its reference point and on its nodes. There is at least one.
    pub attachments: Vec<BodyAttachment>,
    /// The sum of the masses on its reference point.
    mass_on_point: f64,
    /// The motions that move any of its masses.
    pub with_mass: RowSpace,
    /// About the size of its mass and of its moments of inertia. All are zero if it has neither, and else none is.
    pub inertia: [f64; 6],
}

impl AttachedBody {
    /// The body with this `number` and `radius`, whose `pilot` has these `attachments`, of which some have this `mass_on_point`.
    fn new(number: usize, pilot: usize, radius: f64, attachments: Vec<BodyAttachment>, mass_on_point: f64) -> Self {
        let mut with_mass = RowSpace::new(radius);
        let mut mass = 0.;
        for BodyAttachment { point, coefficients } in &attachments {
            with_mass.add_components((0..6).filter(|&c| coefficients.mass[c] > 0.), point.arm);
            mass += coefficients.mass[0] + coefficients.mass[3..].iter().sum::<f64>() / radius.powi(2);
        }
        let inertia = geometry::joined([mass; 3], [mass * radius.powi(2); 3]);
        Self { number, pilot, attachments, mass_on_point, with_mass, inertia }
    }
}

/// One table of springs to the ground, as its reactions are summed.
pub struct GroundSprings {
    pub key: String,
    /// The nodes on this rank that it holds.
    pub nodes: Vec<u32>,
    /// The reference point of a rigid body, if it holds that. `nodes` then has its pilot, on the rank that owns that.
    pub point: Option<BodyPoint>,
    pub stiffness: [f64; 6],
}

/// The masses, springs and dashpots of a model, placed on a rank's nodes.
#[derive(Default)]
pub struct Attachments {
    /// Many nodes have the same coefficients, so each only names its kind among these.
    pub kinds: Vec<Coefficients>,
    /// The nodes that are in no rigid body, ascending.
    pub grounded: Vec<GroundedNode>,
    /// The nodes that are in a rigid body, ascending. What they have acts through `on_bodies`.
    carried: Vec<GroundedNode>,
    /// Ascending by pilot.
    pub on_bodies: Vec<AttachedBody>,
    /// The springs between nodes, of all ranks. They are listed in the pipeline file, and so are few.
    pub pairs: Vec<SpringPair>,
    pub ground_springs: Vec<GroundSprings>,
}

impl Attachments {
    /// Refuses a selector that takes nothing, and a spring between ids that are not two nodes.
    pub fn new(
        partition: &Partition,
        bodies: &RigidBodies,
        fittings: &Fittings,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        if fittings.masses.is_empty() && fittings.springs.is_empty() {
            return Ok(Self::default());
        }
        // Kind 0 is that of a node that has nothing.
        let mut placed = Self { kinds: vec![Coefficients::default()], ..Self::default() };
        let mut kind_of = vec![0; partition.nodes.len()];
        let mut on_points = Vec::new();
        let mut selections = select_nodes(partition, fittings)?.into_iter();
        let mut attach = |placed: &mut Self, selector: &Selector, coefficients, remarks: &mut Remarks| -> Result<_> {
            let selected = selections.next().expect("each mass and each spring to the ground has a selection");
            let nodes = selected.required(partition.network)?.noted(remarks);
            placed.add(&nodes, &coefficients, &mut kind_of);
            on_points.extend(bodies.reference(selector).map(|point| BodyAttachment { point, coefficients }));
            Ok(nodes)
        };

        for mass in &fittings.masses {
            let damping = mass.inertia.map(|inertia| fittings.damping.mass * inertia);
            let coefficients = Coefficients { damping, mass: mass.inertia, ..Coefficients::default() };
            attach(&mut placed, &mass.selector, coefficients, remarks)?;
        }

        let mut found_ends = find_ends(partition, fittings)?.into_iter();
        for spring in &fittings.springs {
            let key = spring.key.clone();
            let coefficients = Coefficients::of_spring(spring);
            match &spring.ends {
                SpringEnds::Ground(selector) => {
                    let mut nodes = attach(&mut placed, selector, coefficients, remarks)?;
                    let point = bodies.reference(selector);
                    nodes.extend(point.and_then(|point| point.own_pilot(partition)).map(|pilot| pilot as u32));
                    if spring.stiffness != [0.; 6] {
                        placed.ground_springs.push(GroundSprings { key, nodes, point, stiffness: spring.stiffness });
                    }
                }
                SpringEnds::Between(pairs) => {
                    let kind = placed.push_kind(coefficients);
                    for (number, (&ids, found)) in pairs.iter().zip(&mut found_ends).enumerate() {
                        let blame = |error: Error| error.at_key(format!("{key}.between[{number}]"));
                        let nodes = require_two_nodes(ids, found).map_err(blame)?;
                        let line =
                            spring.is_axial.then(|| line_between(partition, nodes).map_err(blame)).transpose()?;
                        placed.pairs.push(SpringPair {
                            nodes,
                            kind,
                            axes: line.map_or(EdgeGeometry::GLOBAL, axes_along),
                            line,
                        });
                    }
                    remarks.select(&key, Taken::Pairs(pairs.len()));
                }
            }
        }

        for (node, kind) in (0..).zip(kind_of).filter(|&(_, kind)| kind != 0) {
            let is_carried = bodies.find(partition.nodes.start as u32 + node).is_some();
            let list = if is_carried { &mut placed.carried } else { &mut placed.grounded };
            list.push(GroundedNode { node, kind });
        }
        if !bodies.is_empty() {
            placed.on_bodies = placed.attached_bodies(partition, bodies, on_points);
        }
        Ok(placed)
    }

    /// The rank's bodies that have anything on their nodes, of any rank, or `on_points`.
    fn attached_bodies(
        &self,
        partition: &Partition,
        bodies: &RigidBodies,
        on_points: Vec<BodyAttachment>,
    ) -> Vec<AttachedBody> {
        let mut masses_on_points = vec![0.; bodies.all.len()];
        for BodyAttachment { point, coefficients } in &on_points {
            masses_on_points[point.body as usize] += coefficients.mass[0];
        }
        let mut on_nodes = Vec::new();
        for carried in &self.carried {
            let member = bodies.find(partition.nodes.start as u32 + carried.node).expect("a body carries it");
            on_nodes.push(BodyAttachment {
                point: bodies.point_of(member),
                coefficients: self.kinds[carried.kind as usize],
            });
        }
        let mut all = on_points;
        all.extend(partition.comm.gather_values(&on_nodes).into_iter().flatten());
        all.sort_by_key(|attachment| attachment.point.pilot);

        let mut attached = Vec::new();
        for of_body in all.chunk_by(|a, b| a.point.body == b.point.body) {
            let point = of_body[0].point;
            if let Some(pilot) = point.own_pilot(partition) {
                let body = point.body as usize;
                attached.push(AttachedBody::new(
                    body,
                    pilot,
                    bodies.all[body].radius,
                    of_body.to_vec(),
                    masses_on_points[body],
                ));
            }
        }
        attached
    }

    /// Adds a kind, and returns its index.
    fn push_kind(&mut self, coefficients: Coefficients) -> u32 {
        self.kinds.push(coefficients);
        self.kinds.len() as u32 - 1
    }

    /// Gives each of `nodes` these `coefficients` beside what it has. Nodes of one kind get one new kind.
    fn add(&mut self, nodes: &[u32], coefficients: &Coefficients, kind_of: &mut [u32]) {
        let mut new_kinds = HashMap::new();
        for &node in nodes {
            let old_kind = kind_of[node as usize];
            kind_of[node as usize] = *new_kinds.entry(old_kind).or_insert_with(|| {
                let sum = self.kinds[old_kind as usize].plus(coefficients);
                self.push_kind(sum)
            });
        }
    }

    /// Each grounded node outside the rigid bodies, with all that it has.
    pub fn on_nodes(&self) -> impl Iterator<Item = (usize, &Coefficients)> {
        self.grounded.iter().map(|grounded| (grounded.node as usize, &self.kinds[grounded.kind as usize]))
    }

    /// Each attachment of the rank's rigid bodies, with the local index of its pilot.
    pub fn on_points(&self) -> impl Iterator<Item = (usize, &BodyAttachment)> {
        self.on_bodies.iter().flat_map(|body| body.attachments.iter().map(|attachment| (body.pilot, attachment)))
    }

    /// All that this rank counts of what is grounded, on nodes and on rigid bodies.
    pub fn all_grounded(&self) -> impl Iterator<Item = &Coefficients> {
        let on_points = self.on_points().map(|(_, attachment)| &attachment.coefficients);
        self.on_nodes().map(|(_, coefficients)| coefficients).chain(on_points)
    }

    /// The kinetic energy of the masses on the rank's rigid bodies, given the `velocity` of each pilot.
    pub fn kinetic_energy_of_bodies(&self, velocity: impl Fn(usize) -> [f64; 6]) -> f64 {
        let mut twice_energy = 0.;
        for (pilot, BodyAttachment { point, coefficients }) in self.on_points() {
            let velocity = geometry::carried(velocity(pilot), point.arm);
            twice_energy += geometry::dot_six(coefficients.mass, velocity.map(|speed| speed * speed));
        }
        0.5 * twice_energy
    }

    /// Each spring between two nodes, with its coefficients.
    pub fn between_nodes(&self) -> impl Iterator<Item = (&SpringPair, &Coefficients)> {
        self.pairs.iter().map(|pair| (pair, &self.kinds[pair.kind as usize]))
    }

    /// What a `node` has, if it is in this `list`.
    fn look_up(&self, list: &[GroundedNode], node: usize) -> Option<&Coefficients> {
        let found = list.binary_search_by_key(&(node as u32), |grounded| grounded.node).ok()?;
        Some(&self.kinds[list[found].kind as usize])
    }

    /// All that one of the rank's nodes has, if it has anything and is in no rigid body.
    pub fn at(&self, node: usize) -> Option<&Coefficients> {
        self.look_up(&self.grounded, node)
    }

    /// The mass that was put on one of the rank's nodes, in a rigid body or not.
    pub fn mass_on(&self, node: usize) -> f64 {
        self.at(node).or_else(|| self.look_up(&self.carried, node)).map_or(0., |coefficients| coefficients.mass[0])
    }

    /// The mass on the reference point of the rigid body that has this one of the rank's nodes as its `pilot`.
    pub fn mass_on_point(&self, pilot: usize) -> f64 {
        let found = self.on_bodies.binary_search_by_key(&pilot, |body| body.pilot);
        found.map_or(0., |found| self.on_bodies[found].mass_on_point)
    }

    /// The inertia that goes with each velocity of one of the rank's nodes. Where it is zero, a state keeps no velocity. A pilot has
    /// the [`AttachedBody::inertia`] of its whole body.
    pub fn inertia_at(&self, node: usize) -> [f64; 6] {
        match self.on_bodies.binary_search_by_key(&node, |body| body.pilot) {
            Ok(found) => self.on_bodies[found].inertia,
            Err(_) => self.at(node).map_or([0.; 6], |coefficients| coefficients.mass),
        }
    }
}

/// The way from one of two `nodes` to the other.
fn line_between(partition: &Partition, nodes: [u32; 2]) -> Result<Vec3> {
    let places = partition.network.position.gather::<3>(nodes.map(|node| node as usize))?;
    let way = geometry::difference(places[1], places[0]);
    if geometry::norm(way) <= geometry::rounding(places[0], places[1]) {
        return Err(Error::input("the two nodes are at one place, so the line between them has no direction"));
    }
    Ok(way)
}

/// Axes of which the first runs along a `way`.
fn axes_along(way: Vec3) -> EdgeGeometry<f64> {
    let least_along = (0..3).min_by(|&a, &b| way[a].abs().total_cmp(&way[b].abs())).unwrap_or(0);
    let normal = geometry::unit(geometry::cross(way, geometry::axis(least_along)));
    EdgeGeometry { length: 0., ..EdgeGeometry::along(way, normal) }
}

/// The nodes of each mass, and then those of each spring to the ground.
fn select_nodes(partition: &Partition, fittings: &Fittings) -> Result<Vec<Selected<Vec<u32>>>> {
    let mut requests = Vec::new();
    for mass in &fittings.masses {
        requests.push(SelectionRequest { key: mass.key.clone(), selector: &mass.selector });
    }
    for spring in &fittings.springs {
        if let SpringEnds::Ground(selector) = &spring.ends {
            requests.push(SelectionRequest { key: spring.key.clone(), selector });
        }
    }
    select::nodes(partition, &requests, NodePurpose::Load)
}

/// The indices of the nodes at the ends of all springs between nodes, in their order.
fn find_ends(partition: &Partition, fittings: &Fittings) -> Result<Vec<[Option<usize>; 2]>> {
    let ids: Vec<i64> = fittings.pairs().flatten().collect();
    let indices = partition.network.find_nodes(&ids)?;
    let (pairs, _) = indices.as_chunks();
    Ok(pairs.to_vec())
}

/// The nodes that were `found` for the two ids of a spring. Refuses them unless they are two different nodes.
fn require_two_nodes([first, second]: [i64; 2], found: [Option<usize>; 2]) -> Result<[u32; 2]> {
    let cause = match found {
        [Some(a), Some(b)] if a != b => return Ok([a as u32, b as u32]),
        [None, _] => format!("the network has no node {first}"),
        [_, None] => format!("the network has no node {second}"),
        _ if first == second => format!("both ends are node {first}"),
        _ => format!("the nodes {first} and {second} have been joined into one"),
    };
    Err(Error::input(cause))
}
