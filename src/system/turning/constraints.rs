//! What supports, rigid bodies and periodic ties allow of a motion of any size.

use std::sync::Arc;

use crate::error::Result;
use crate::geometry;
use crate::model::{Holding, Supports};
use crate::parallel;
use crate::rotation::{self, HeldRotation, Matrix3, Rotation, carried_far, moved_far};
use crate::solver::{FixedNode, Vector, components};
use crate::system::cell::CellSides;
use crate::system::equations::Equations;

/// The nodes that a thread moves at a time.
const MOVED_AT_ONCE: usize = 4096;
/// The mask of all three axes.
const ALL_AXES: u8 = 0b111;

/// The values that are prescribed at one moment.
#[derive(Clone)]
pub struct Targets {
    /// For each fixed node of the rank that is in no rigid body.
    of_nodes: Vec<[f64; 6]>,
    /// For each restraint of each body.
    of_bodies: Vec<Vec<f64>>,
    /// The mean displacement gradient of the periodic cell.
    deformation: Matrix3,
}

impl Targets {
    /// What these `supports` and the cell prescribe at a `time`, times a `factor`.
    pub fn new(equations: &Equations, supports: &Supports, time: f64, factor: f64) -> Result<Self> {
        let Equations { context, holding, .. } = equations;
        let mut of_nodes = vec![[0.; 6]; holding.fixed.len()];
        for set in supports.sets.iter().filter(|set| !set.is_zero() && set.point.is_none()) {
            set.visit(&context.partition, &[time], &[factor.into()], &mut |node, c, value| {
                if let Ok(index) = holding.fixed.binary_search_by_key(&(node as u32), |fixed| fixed.node) {
                    of_nodes[index][c] = value.re;
                }
            })?;
        }
        Ok(Self {
            of_nodes,
            of_bodies: holding.restraint_values(&supports.sets, time, factor)?,
            deformation: context.setup.model.deformation_at(time)?.map(|row| row.map(|entry| factor * entry)),
        })
    }

    /// The values at this `share` of the way to some `later` ones.
    pub fn towards(&self, later: &Self, share: f64) -> Self {
        let mut between = later.clone();
        let own = self
            .of_nodes
            .iter()
            .flatten()
            .chain(self.of_bodies.iter().flatten())
            .chain(self.deformation.iter().flatten());
        let of_nodes = between.of_nodes.iter_mut().flatten();
        for (value, own) in of_nodes
            .chain(between.of_bodies.iter_mut().flatten())
            .chain(between.deformation.iter_mut().flatten())
            .zip(own)
        {
            *value -= (1. - share) * (*value - own);
        }
        between
    }

    /// The most by which a prescribed angle differs from that in some `other` targets, on this rank.
    pub fn turn_from(&self, other: &Self, holding: &Holding) -> f64 {
        let mut most = 0f64;
        for (own, other) in self.of_nodes.iter().zip(&other.of_nodes) {
            most = most.max(geometry::distance(geometry::halves(*own)[1], geometry::halves(*other)[1]));
        }
        for (body, (own, other)) in self.of_bodies.iter().zip(&other.of_bodies).enumerate() {
            for (index, _) in
                holding.restraints(body).iter().enumerate().filter(|(_, restraint)| restraint.component >= 3)
            {
                most = most.max((own[index] - other[index]).abs());
            }
        }
        most
    }
}

/// The constraints on a rank's nodes. All ranks must call a method together.
pub struct Constraints<'a> {
    equations: Equations<'a>,
    pub sides: CellSides,
    /// The nodes on which a constraint may exert a force, ascending.
    pub nodes: Vec<u32>,
}

/// The constraints on small motions, about some large one.
pub struct TurnedConstraints<'a> {
    /// Their holding has the bodies as they have turned.
    pub equations: Equations<'a>,
    /// The nodes whose rotation is held and free about other axes than the global ones, ascending, each with the rotation to those.
    axes: Vec<(u32, Rotation)>,
}

impl<'a> Constraints<'a> {
    pub fn new(equations: &Equations<'a>) -> Result<Self> {
        let partition = &equations.context.partition;
        let mut nodes = Vec::from_iter(equations.holding.fixed.iter().map(|fixed| fixed.node));
        nodes.extend(equations.holding.bodies.own_nodes(partition).map(|(node, _)| node as u32));
        let tied = partition.ties.all.iter().flat_map(|tie| [tie.image, tie.leader]);
        nodes.extend(tied.filter_map(|node| partition.local(node)).map(|node| node as u32));
        nodes.sort_unstable();
        nodes.dedup();
        Ok(Self { equations: equations.clone(), sides: CellSides::new(partition)?, nodes })
    }

    /// Each fixed node that is in no rigid body, with its mask and with its one of these `targets`.
    fn held_nodes<'t>(&'t self, targets: &'t Targets) -> impl Iterator<Item = (usize, u8, [f64; 6])> + 't {
        let holding = &self.equations.holding;
        let first = self.equations.context.partition.nodes.start as u32;
        let all = holding.fixed.iter().zip(&targets.of_nodes);
        let free_of_bodies = all.filter(move |(fixed, _)| holding.bodies.find(first + fixed.node).is_none());
        free_of_bodies.map(|(&FixedNode { node, mask }, &values)| (node as usize, mask, values))
    }

    /// The number of each body whose pilot is this rank's, and that pilot.
    fn own_pilots(&self) -> impl Iterator<Item = (usize, usize)> {
        let bodies = self.equations.holding.bodies.all.iter().enumerate();
        bodies.filter_map(|(number, body)| Some((number, self.equations.context.partition.local(body.pilot.node)?)))
    }

    /// Moves the `nodes` by a `share` of a `motion`, and then to the nearest values that meet these `targets`.
    pub fn advance(&self, nodes: &mut [[f64; 6]], share: f64, motion: &[[f64; 6]], targets: &Targets) {
        parallel::for_each(nodes.chunks_mut(MOVED_AT_ONCE).zip(motion.chunks(MOVED_AT_ONCE)), |(nodes, motions)| {
            for (values, motion) in nodes.iter_mut().zip(motions) {
                *values = moved_far(*values, motion.map(|part| share * part));
            }
        });
        for (node, mask, target) in self.held_nodes(targets) {
            for c in components(mask & ALL_AXES) {
                nodes[node][c] = target[c];
            }
            if mask > ALL_AXES {
                let held = HeldRotation::new(mask >> 3, geometry::halves(target)[1]);
                let turn = held.nearest(Rotation::of_node(nodes[node])).vector();
                nodes[node][3..].copy_from_slice(&turn);
            }
        }
        for (body, pilot) in self.own_pilots() {
            nodes[pilot] = self.equations.holding.placed(body, &targets.of_bodies[body], nodes[pilot]);
        }
        self.follow_leaders(nodes, &targets.deformation);
    }

    /// Lets the `nodes` of rigid bodies follow their pilots, and the images their leaders under this `deformation`.
    pub fn follow_leaders(&self, nodes: &mut [[f64; 6]], deformation: &Matrix3) {
        let partition = &self.equations.context.partition;
        let bodies = &self.equations.holding.bodies;
        if !bodies.is_empty() {
            let of_pilots = bodies.of_pilots(partition, nodes);
            for (node, member) in bodies.own_nodes(partition) {
                nodes[node] = carried_far(of_pilots[member.body as usize], bodies.point_of(member).arm);
            }
        }
        self.sides.spread(partition, nodes, deformation);
    }

    /// Sets `motion` to a small one that takes `nodes` which meet the targets `from` `to` others. A periodic cell deforms as a whole, and
    /// else only what is held moves.
    pub fn set_closing(
        &self,
        nodes: &[[f64; 6]],
        from: &Targets,
        to: &Targets,
        turned: &TurnedConstraints,
        motion: &mut Vector,
    ) {
        let partition = &self.equations.context.partition;
        let change = [0, 1, 2].map(|row| geometry::difference(to.deformation[row], from.deformation[row]));
        motion.clear();
        let motion = &mut motion.parts[0];
        if change != [[0.; 3]; 3] {
            for (values, &position) in motion.iter_mut().zip(partition.positions.iter()) {
                values[..3].copy_from_slice(&rotation::product(&change, position));
            }
        }
        for (node, mask, target) in self.held_nodes(to) {
            for c in components(mask & ALL_AXES) {
                motion[node][c] = target[c] - nodes[node][c];
            }
            if mask > ALL_AXES {
                let rotation = Rotation::of_node(nodes[node]);
                let held = HeldRotation::new(mask >> 3, geometry::halves(target)[1]);
                motion[node][3..].copy_from_slice(&held.nearest(rotation).since(rotation).vector());
            }
        }
        for (body, pilot) in self.own_pilots() {
            motion[pilot] = self.equations.holding.closing(body, &to.of_bodies[body], nodes[pilot], motion[pilot]);
        }
        turned.equations.holding.bodies.spread(partition, motion);
        self.sides.spread(partition, motion, &change);
    }

    /// The constraints while the nodes go from the first of these `values` to the second, which meet these `targets`. The rigid bodies keep
    /// the unknowns that they have in an `earlier` holding, as far as those still serve.
    pub fn turned(
        &self,
        values: [&[[f64; 6]]; 2],
        targets: &Targets,
        earlier: Option<&Holding>,
    ) -> TurnedConstraints<'a> {
        let partition = &self.equations.context.partition;
        let mut equations = self.equations.clone();
        let at_rest = &self.equations.holding;
        if !at_rest.bodies.is_empty() {
            let [before, after] = values.map(|values| at_rest.bodies.of_pilots(partition, values));
            let rotations = Vec::from_iter(
                before.into_iter().zip(after).map(|(before, after)| [before, after].map(Rotation::of_node)),
            );
            equations.holding = Arc::new(at_rest.turned(partition, &rotations, &targets.of_bodies, earlier));
        }
        let mut axes = Vec::new();
        for (node, mask, target) in self.held_nodes(targets) {
            let held = HeldRotation::new(mask >> 3, geometry::halves(target)[1]);
            // A rotation that is free about one axis alone leaves that axis as it is.
            let keeps_axis = held.held.count_ones() == 2 && held.prescribed == Rotation::NONE;
            if held.held != 0 && held.held != ALL_AXES && !keeps_axis {
                let [before, after] = values.map(|values| Rotation::of_node(values[node]));
                axes.push((node as u32, held.axes_at(before.halfway_to(after))));
            }
        }
        TurnedConstraints { equations, axes }
    }
}

/// Turns the last three of some `values` by a `rotation`.
fn turn_last(values: &mut [f64; 6], rotation: Rotation) {
    let turned = rotation.turn(geometry::halves(*values)[1]);
    values[3..].copy_from_slice(&turned);
}

impl TurnedConstraints<'_> {
    /// Whether the unknowns are the motions of this rank's nodes themselves.
    pub fn are_plain(&self) -> bool {
        self.axes.is_empty()
            && self.equations.holding.bodies.is_empty()
            && self.equations.context.partition.ties.is_empty()
    }

    /// Turns the `values` of the unknowns into the motion of all nodes.
    pub fn spread(&self, values: &mut [[f64; 6]]) {
        let partition = &self.equations.context.partition;
        for &(node, axes) in &self.axes {
            turn_last(&mut values[node as usize], axes);
        }
        self.equations.holding.spread(partition, values);
        partition.ties.spread(values);
    }

    /// Moves the `forces` on all nodes to the unknowns, and to the fixed components beside those.
    pub fn collect(&self, forces: &mut Vector) {
        self.equations.collect(forces);
        for &(node, axes) in &self.axes {
            turn_last(&mut forces.parts[0][node as usize], axes.inverse());
        }
    }

    /// Turns a `load` that has been collected at a `node` into global axes.
    pub fn to_global(&self, node: u32, load: &mut [f64; 6]) {
        if let Ok(index) = self.axes.binary_search_by_key(&node, |&(node, _)| node) {
            turn_last(load, self.axes[index].1);
        }
    }
}
