//! All that acts on nodes during a stride: loads, masses, springs and dashpots.

use super::course::Course;
use super::masses::CarriedMass;
use super::springs::{SpringStride, TurningSpring};
use super::sums::StrideSums;
use crate::beam::{EdgeGeometry, EdgeMatrix, Energy, Striding};
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::model::Coefficients;
use crate::rotation::{self, Matrix3, Rotation, carried_far};
use crate::solver::{ElementVisitor, Elements};
use crate::stream::{NodeMap, Partition};
use crate::system::equations::Equations;
use crate::system::state::State;

/// What one point resists a small motion with. It is at the end of an arm on one of the rank's nodes.
struct PointTangent {
    node: u32,
    arm: Vec3,
    /// Against its displacement along each axis.
    sliding: Vec3,
    turning: Matrix3,
}

/// The tangent of all that is attached to nodes.
#[derive(Default)]
pub struct AttachedTangent {
    points: Vec<PointTangent>,
    /// Two nodes by the network's indices, and the tangents on the differences of their values. Every rank has all.
    pairs: Vec<([u32; 2], [Matrix3; 2])>,
    /// The moments on the rank's nodes. They keep their direction as those turn, which makes the tangent unsymmetric.
    moments: Vec<(usize, Vec3)>,
}

/// The `values` of both nodes of each of some `pairs`, whichever ranks have them.
fn values_of_pairs(
    partition: &Partition,
    pairs: impl Iterator<Item = [u32; 2]>,
    values: &[[f64; 6]],
) -> Vec<[[f64; 6]; 2]> {
    let mut all =
        Vec::from_iter(pairs.map(|pair| pair.map(|node| partition.local(node).map_or([0.; 6], |node| values[node]))));
    if !all.is_empty() {
        partition.comm.sum(all.as_flattened_mut().as_flattened_mut());
    }
    all
}

/// Adds a `load` to the second node of a `pair` and its opposite to the first, as far as they are this rank's.
fn add_opposite(partition: &Partition, pair: [u32; 2], load: [f64; 6], forces: &mut [[f64; 6]]) {
    for (node, sign) in pair.into_iter().zip([-1., 1.]) {
        if let Some(node) = partition.local(node) {
            forces[node] = geometry::plus(forces[node], sign, load);
        }
    }
}

/// The product of two `matrices` with the two halves of some `values`.
fn by_halves(matrices: &[Matrix3; 2], values: [f64; 6]) -> [f64; 6] {
    let [shift, turn] = geometry::halves(values);
    geometry::joined(rotation::product(&matrices[0], shift), rotation::product(&matrices[1], turn))
}

impl PointTangent {
    fn resist(&self, motion: [f64; 6]) -> [f64; 6] {
        let [shift, turn] = geometry::halves(geometry::carried(motion, self.arm));
        let force = [0, 1, 2].map(|axis| self.sliding[axis] * shift[axis]);
        geometry::resultant(geometry::joined(force, rotation::product(&self.turning, turn)), self.arm)
    }
}

impl AttachedTangent {
    /// Adds to `forces` its product with a `motion`, which has the unsymmetric part if it `is_whole`. Returns this rank's part of the work.
    pub fn add_product(
        &self,
        partition: &Partition,
        motion: &[[f64; 6]],
        is_whole: bool,
        forces: &mut [[f64; 6]],
    ) -> f64 {
        let mut work = 0.;
        for point in &self.points {
            let node = point.node as usize;
            let load = point.resist(motion[node]);
            forces[node] = geometry::plus(forces[node], 1., load);
            work += geometry::dot_six(load, motion[node]);
        }
        let of_pairs = values_of_pairs(partition, self.pairs.iter().map(|&(pair, _)| pair), motion);
        for ((pair, tangents), [first, second]) in self.pairs.iter().zip(of_pairs) {
            let difference = geometry::plus(second, -1., first);
            let load = by_halves(tangents, difference);
            add_opposite(partition, *pair, load, forces);
            if partition.comm.is_root() {
                work += geometry::dot_six(load, difference);
            }
        }
        if is_whole {
            for &(node, moment) in &self.moments {
                let across = geometry::cross(geometry::halves(motion[node])[1], moment);
                forces[node] = geometry::plus(forces[node], 0.5, geometry::joined([0.; 3], across));
            }
        }
        work
    }

    /// Adds this stiffness against the `turning` of one of the rank's nodes.
    pub fn push_turning(&mut self, node: usize, turning: Matrix3) {
        self.points.push(PointTangent { node: node as u32, arm: [0.; 3], sliding: [0.; 3], turning });
    }

    /// Its elements, for a preconditioner on this `partition`.
    pub fn elements<'a>(&'a self, partition: &Partition) -> Box<dyn Elements + 'a> {
        Box::new(AttachedElements { tangent: self, first_node: partition.nodes.start as u32 })
    }
}

struct AttachedElements<'a> {
    tangent: &'a AttachedTangent,
    first_node: u32,
}

impl Elements for AttachedElements<'_> {
    fn around(&self, nodes: &NodeMap, visit: ElementVisitor) -> Result<()> {
        for point in self.tangent.points.iter().filter(|point| nodes.get(self.first_node + point.node).is_some()) {
            // With both ends on one node, the mean is the node's value.
            let entry = |row: usize, column: usize| {
                if row.max(column) < 6 { point.resist(geometry::unit_six(column))[row] } else { 0. }
            };
            visit([self.first_node + point.node; 2], &EdgeMatrix::dense(entry))?;
        }
        for (pair, tangents) in
            self.tangent.pairs.iter().filter(|(pair, _)| pair.iter().any(|&node| nodes.get(node).is_some()))
        {
            // The gap is half the difference.
            let entry = |row: usize, column: usize| {
                if row.min(column) < 6 { 0. } else { 4. * by_halves(tangents, geometry::unit_six(column - 6))[row - 6] }
            };
            visit(*pair, &EdgeMatrix::dense(entry))?;
        }
        Ok(())
    }
}

/// The stride of all that is attached to a rank's nodes. All ranks must call a method together.
pub struct AttachedStride<'a> {
    pub equations: &'a Equations<'a>,
    pub striding: Striding,
    /// The values of the nodes before the stride, and after it.
    pub nodes: [&'a [[f64; 6]]; 2],
    /// The tangent has all that the forces cause, and else it is never negative.
    pub is_whole: bool,
    pub tangent: AttachedTangent,
    pub sums: StrideSums,
}

/// All masses on the rank's nodes and rigid bodies.
pub fn carried_masses<'a>(equations: &'a Equations) -> impl Iterator<Item = CarriedMass> + 'a {
    let on_nodes =
        equations.attachments.on_nodes().map(|(node, coefficients)| CarriedMass::on_node(node, coefficients));
    let on_bodies =
        equations.attachments.on_bodies.iter().map(|body| CarriedMass::on_body(body.pilot, &body.attachments));
    on_nodes.chain(on_bodies).filter(|mass| !mass.is_none())
}

/// The stride of springs to the ground with these `coefficients`, from a point with these `values` before and after.
pub fn grounded_stride(
    striding: Striding,
    coefficients: &Coefficients,
    values: [[f64; 6]; 2],
    is_whole: bool,
) -> SpringStride {
    let spring = TurningSpring { coefficients, axes: EdgeGeometry::GLOBAL.axes, line: None };
    spring.stride(striding, values.map(|values| [[0.; 6], values]), is_whole)
}

impl AttachedStride<'_> {
    fn values(&self, node: usize) -> [[f64; 6]; 2] {
        self.nodes.map(|nodes| nodes[node])
    }

    /// An `arm` on a `node`, where the forces of the stride balance.
    fn arm(&self, node: usize, arm: Vec3) -> Vec3 {
        if arm == [0.; 3] {
            return arm;
        }
        let rotations = self.values(node).map(Rotation::of_node);
        if self.striding.is_in_time() { rotation::mean_turned(rotations, arm) } else { rotations[1].turn(arm) }
    }

    /// How far a `node` moves and turns, as the forces of the stride do work on that.
    pub fn increment(&self, node: usize) -> [f64; 6] {
        let [before, after] = self.values(node);
        let turn = Rotation::of_node(after).since(Rotation::of_node(before));
        let shift = geometry::difference(geometry::halves(after)[0], geometry::halves(before)[0]);
        geometry::joined(shift, if self.striding.is_in_time() { turn.spin() } else { turn.vector() })
    }

    /// Lets a `point` with this tangent exert a `load` on its node, which has that one of the `forces`.
    fn exert(&mut self, mut point: PointTangent, load: [f64; 6], forces: &mut [[f64; 6]]) {
        let node = point.node as usize;
        forces[node] = geometry::plus(forces[node], 1., geometry::resultant(load, point.arm));
        if self.is_whole {
            rotation::add_lever(&mut point.turning, self.striding.share(), point.arm, geometry::halves(load)[0]);
        }
        self.tangent.points.push(point);
    }

    fn count(&mut self, spring: &SpringStride) {
        self.sums.add_energy(Energy { strain: spring.strain, ..Energy::default() });
        self.sums.dissipated += spring.dissipated;
    }

    /// Adds to `forces` those of the masses, which start with the velocities of a `state`.
    pub fn add_masses(&mut self, state: &State, forces: &mut [[f64; 6]]) {
        if self.striding.inertia == 0. {
            return;
        }
        for mass in carried_masses(self.equations) {
            let values = self.values(mass.node);
            let stride = mass.stride(self.striding, values, state.velocity_at(mass.node));
            let (weight, inertia) = mass.turned(Rotation::of_node(values[1]));
            let factor = self.striding.inertia;
            let turning = inertia.map(|row| row.map(|entry| factor * entry));
            let point =
                PointTangent { node: mass.node as u32, arm: stride.arm, sliding: [factor * weight; 3], turning };
            self.exert(point, stride.resistance.map(|part| -part), forces);
            self.sums.add_energy(Energy { kinetic: stride.kinetic, ..Energy::default() });
        }
    }

    /// Adds to `forces` those of the springs and dashpots.
    pub fn add_springs(&mut self, forces: &mut [[f64; 6]]) {
        let Equations { attachments, context, .. } = self.equations;
        let on_nodes = attachments.on_nodes().map(|(node, coefficients)| (node, [0.; 3], coefficients));
        let on_bodies =
            attachments.on_points().map(|(pilot, attachment)| (pilot, attachment.point.arm, &attachment.coefficients));
        for (node, arm, coefficients) in on_nodes.chain(on_bodies) {
            if coefficients.stiffness == [0.; 6] && coefficients.damping == [0.; 6] {
                continue;
            }
            let spring = grounded_stride(
                self.striding,
                coefficients,
                self.values(node).map(|values| carried_far(values, arm)),
                self.is_whole,
            );
            let sliding = [0, 1, 2].map(|axis| spring.tangents[0][axis][axis]);
            let point =
                PointTangent { node: node as u32, arm: self.arm(node, arm), sliding, turning: spring.tangents[1] };
            self.exert(point, spring.resistance.map(|part| -part), forces);
            self.count(&spring);
        }

        let partition = &context.partition;
        let [before, after] =
            self.nodes.map(|nodes| values_of_pairs(partition, attachments.pairs.iter().map(|pair| pair.nodes), nodes));
        for (index, (pair, coefficients)) in attachments.between_nodes().enumerate() {
            let spring = TurningSpring { coefficients, axes: pair.axes.axes, line: pair.line };
            let spring = spring.stride(self.striding, [before[index], after[index]], self.is_whole);
            add_opposite(partition, pair.nodes, spring.resistance.map(|part| -part), forces);
            self.tangent.pairs.push((pair.nodes, spring.tangents));
            if partition.comm.is_root() {
                self.count(&spring);
            }
        }
    }

    /// Adds the loads of a `course` to `forces`, and sums their work.
    pub fn add_loads(&mut self, course: &Course, forces: &mut [[f64; 6]]) {
        for &(node, load) in &course.points[0].on_nodes {
            forces[node] = geometry::plus(forces[node], 1., load);
            let [_, moment] = geometry::halves(load);
            if moment != [0.; 3] {
                self.tangent.moments.push((node, moment));
            }
        }
        for &(pilot, arm, force) in &course.points[0].on_arms {
            let point =
                PointTangent { node: pilot as u32, arm: self.arm(pilot, arm), sliding: [0.; 3], turning: [[0.; 3]; 3] };
            self.exert(point, geometry::joined(force, [0.; 3]), forces);
        }
        for (level, loads) in course.points.iter().enumerate() {
            for &(node, load) in &loads.on_nodes {
                self.sums.load_work[level] += geometry::dot_six(load, self.increment(node));
            }
            for &(pilot, arm, force) in &loads.on_arms {
                let [before, after] = self.values(pilot).map(|values| geometry::halves(carried_far(values, arm))[0]);
                self.sums.load_work[level] += geometry::dot(force, geometry::difference(after, before));
            }
        }
    }
}
