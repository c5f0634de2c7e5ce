//! Where supports hold the rigid bodies, and whether they ask for a motion that a rigid body can make.

use std::collections::BTreeMap;

use super::holding::{Holding, Restraint};
use super::placed::RigidBodies;
use super::rows::{RowSpace, row_at};
use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::model::description::COMPONENTS;
use crate::model::nodal_formulas::NodalFormulas;
use crate::solver::{components, has_component};
use crate::stream::Partition;

/// A body can follow its supports if they differ from a rigid motion by at most this share of their values.
const AGREEMENT: f64 = 1e-5;
/// A rotation, or a share of a body's radius, that is only the rounding of a formula.
const NOISE: f64 = 1e-13;
/// Stands for the number of a support where a component is held without one.
const NO_SUPPORT: u32 = u32::MAX;

/// One component that one support holds, at some points of one body.
struct Grasp {
    /// The number of the support, unless the component is held without one.
    set: Option<usize>,
    component: usize,
    /// Each point's place, with the index in the network of the node there, unless it is the reference point.
    points: Vec<(Vec3, Option<u32>)>,
}

/// For each body, all that holds it: by the order of the supports, and rotations first. The `masks` are those of the rank's nodes.
fn grasps(partition: &Partition, bodies: &RigidBodies, sets: &[NodalFormulas], masks: &[u8]) -> Vec<Vec<Grasp>> {
    // Each has a node, a support, and the components for which that is the first to hold it.
    let mut own: Vec<[u32; 3]> = Vec::new();
    let first = partition.nodes.start as u32;
    let mut unclaimed: BTreeMap<u32, u8> = BTreeMap::new();
    for (node, _) in bodies.own_nodes(partition).filter(|&(node, _)| masks[node] != 0) {
        unclaimed.insert(node as u32, masks[node]);
    }
    for (number, set) in (0..).zip(sets).filter(|(_, set)| set.point.is_none()) {
        for node in &set.nodes {
            if let Some(mask) = unclaimed.get_mut(node) {
                own.push([first + node, number, (*mask & set.mask).into()]);
                *mask &= !set.mask;
            }
        }
    }
    own.extend(unclaimed.into_iter().map(|(node, mask)| [first + node, NO_SUPPORT, mask.into()]));

    let mut points = BTreeMap::<(u32, u32, usize), Vec<_>>::new();
    let mut add = |body: u32, set: u32, mask: u8, point: (Vec3, Option<u32>)| {
        for component in components(mask) {
            let rotations_first = (component + 3) % 6;
            points.entry((body, set, rotations_first)).or_default().push(point);
        }
    };
    for [node, set, mask] in partition.comm.gather_values(&own).into_iter().flatten() {
        let member = bodies.find(node).expect("only the nodes of bodies are listed");
        add(member.body, set, mask as u8, (member.place, Some(node)));
    }
    for (number, set) in (0..).zip(sets) {
        if let Some(point) = set.point {
            add(point.body, number, set.mask, (point.place, None));
        }
    }
    let mut by_body = Vec::from_iter(bodies.all.iter().map(|_| Vec::new()));
    for ((body, set, order), points) in points {
        let set = (set != NO_SUPPORT).then_some(set as usize);
        by_body[body as usize].push(Grasp { set, component: (order + 3) % 6, points });
    }
    by_body
}

/// For each body, as few restraints as hold all that these `sets` and `masks` hold. An earlier support is preferred to a later one.
pub fn restraints(
    partition: &Partition,
    bodies: &RigidBodies,
    sets: &[NodalFormulas],
    masks: &[u8],
) -> Vec<Vec<Restraint>> {
    let mut spaces = Vec::from_iter(bodies.all.iter().map(|body| RowSpace::new(body.radius)));
    let mut by_body = vec![Vec::new(); bodies.all.len()];
    // A body that reaches through a periodic cell has the same displacement on both sides, so it cannot turn across that way.
    for copy in &bodies.copies {
        let body = copy.body as usize;
        let first = bodies.find(copy.node).expect("a copy is that of a listed node");
        let along = geometry::unit(geometry::difference(copy.place, first.place));
        let rows = [0, 1, 2].map(|axis| geometry::joined([0.; 3], geometry::cross(along, geometry::axis(axis))));
        let rows = Vec::from_iter(rows.into_iter().filter(|&row| geometry::dot_six(row, row) > 0.1));
        while let Some(best) = spaces[body].add_best(rows.iter().copied()) {
            let point = bodies.point_of(first);
            by_body[body].push(Restraint { row: rows[best], point, node: None, set: None, component: 0 });
        }
    }
    for (body, grasps) in grasps(partition, bodies, sets, masks).into_iter().enumerate() {
        for Grasp { set, component, points } in grasps {
            let row_of = |&(place, _): &(Vec3, Option<u32>)| row_at(component, bodies.point(body, place).arm);
            while let Some(best) = spaces[body].add_best(points.iter().map(row_of)) {
                let (place, node) = points[best];
                let point = bodies.point(body, place);
                by_body[body].push(Restraint { row: row_of(&points[best]), point, node, set, component });
            }
        }
    }
    by_body
}

/// A value that a support asks for, and the one that the body has there.
struct Misfit {
    node: Option<u32>,
    asked: f64,
    rigid: f64,
}

impl Grasp {
    /// Its point that is farthest from a `motion` of its `body` at this `time`, if that is more than is `allowed`.
    fn misfit(
        &self,
        bodies: &RigidBodies,
        body: usize,
        motion: [f64; 6],
        asked: Vec<f64>,
        allowed: f64,
    ) -> Option<Misfit> {
        let mut worst = None;
        let mut most = allowed;
        for (&(place, node), asked) in self.points.iter().zip(asked) {
            let rigid = geometry::carried(motion, bodies.point(body, place).arm)[self.component];
            if (asked - rigid).abs() > most {
                most = (asked - rigid).abs();
                worst = Some(Misfit { node, asked, rigid });
            }
        }
        worst
    }

    /// The values that it asks for at this `time`.
    fn values(&self, sets: &[NodalFormulas], time: f64) -> Vec<f64> {
        match self.set {
            Some(set) => sets[set].values[self.component].at_places(self.points.iter().map(|&(place, _)| place), time),
            None => vec![0.; self.points.len()],
        }
    }
}

/// Refuses `sets` that hold a body at values which no rigid motion has, at any of these `times`. The `masks` are those of the rank's
/// nodes, and the `holding` has been made of both.
pub fn require_rigid_values(
    partition: &Partition,
    holding: &Holding,
    sets: &[NodalFormulas],
    masks: &[u8],
    times: &[f64],
) -> Result<()> {
    let bodies = &holding.bodies;
    if bodies.is_empty() {
        return Ok(());
    }
    for (body, grasps) in grasps(partition, bodies, sets, masks).iter().enumerate() {
        let radius = bodies.all[body].radius;
        if grasps.iter().all(|grasp| grasp.set.is_none_or(|set| sets[set].is_zero())) {
            continue;
        }
        for &time in times {
            let motion = holding.prescribed(body, sets, time)?;
            let [displacement, rotation] = geometry::halves(motion).map(geometry::norm);
            let allowed_turn = AGREEMENT * (rotation + displacement / radius) + NOISE;
            for grasp in grasps {
                let allowed = if grasp.component < 3 { allowed_turn * radius } else { allowed_turn };
                if let Some(misfit) = grasp.misfit(bodies, body, motion, grasp.values(sets, time), allowed) {
                    let when = (times.len() > 1).then_some(time);
                    return Err(refusal(partition, holding, sets, body, grasp, &misfit, when)?);
                }
            }
        }
    }
    Ok(())
}

/// The error for the `misfit` of a `grasp` on a `body`, `when` that matters.
fn refusal(
    partition: &Partition,
    holding: &Holding,
    sets: &[NodalFormulas],
    body: usize,
    grasp: &Grasp,
    misfit: &Misfit,
    when: Option<f64>,
) -> Result<Error> {
    let &Misfit { node, asked, rigid } = misfit;
    let key = &holding.bodies.all[body].key;
    let subject = match node {
        Some(node) => format!("node {}", partition.network.node_id.gather::<1>([node as usize])?[0][0]),
        None => "the reference point".to_owned(),
    };
    let mut holders = Vec::from_iter(holding.restraints(body).iter().filter_map(|restraint| restraint.set));
    holders.dedup();
    let holds_rotations = holders.iter().any(|&set| (3..6).any(|c| has_component(sets[set].mask, c)));
    let holders = Vec::from_iter(holders.into_iter().map(|set| sets[set].key.as_str())).join(" and ");
    let when = when.map(|time| format!(" at t = {time}")).unwrap_or_default();
    let hint = if holds_rotations { ", whose rotation counts too" } else { "" };
    let cause = format!(
        "{} of {subject} is held at {asked}{when}, but it is a part of {key}, which {holders} can move only as a whole{hint}. \
         That makes it {}; hold the body once, by `body`",
        COMPONENTS[grasp.component], rigid as f32,
    );
    Ok(Error::input(cause).at_key(grasp.set.map_or(key, |set| &sets[set].key)))
}
