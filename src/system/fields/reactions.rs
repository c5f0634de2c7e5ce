//! What holds a model at rest: by node, and summed for each support and each table of springs.

use serde::{Deserialize, Serialize};

use crate::geometry::{self, Vec3};
use crate::model::{BodyPoint, GroundSprings, Supports};
use crate::rotation::Rotation;
use crate::solver::components;
use crate::stream::Partition;
use crate::system::balance::Reactions;
use crate::system::equations::Equations;
use crate::system::state::State;

/// All that one support, or one table of springs to the ground, exerts on the model.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ReactionSum {
    /// Such as `support[0]`.
    pub key: String,
    pub force: Vec3,
    /// About `center`.
    pub moment: Vec3,
    /// The mean position of its nodes, or the reference point of its rigid body.
    pub center: Vec3,
    /// It is a support with a value other than zero.
    #[serde(default)]
    pub is_moved: bool,
}

/// What the supports and the springs to the ground exert, on all ranks.
#[derive(Default)]
pub struct SupportReactions {
    /// By the index of the node, ascending.
    pub by_node: Vec<(usize, [f64; 6])>,
    pub sums: Vec<ReactionSum>,
}

/// What one support, or one table of springs, exerts on this rank's nodes.
pub struct Exerted {
    /// By the node's local index.
    loads: Vec<(u32, [f64; 6])>,
    /// The reference point of a rigid body, if it acts on that.
    point: Option<BodyPoint>,
    /// After a large motion, the values of each of those nodes.
    moved: Option<Vec<[f64; 6]>>,
}

impl Exerted {
    /// Lets it act where a large motion with these nodal `values` has taken it. `turn` brings a node's load into global axes.
    pub fn move_with(&mut self, values: &[[f64; 6]], turn: impl Fn(u32, &mut [f64; 6])) {
        for (node, load) in &mut self.loads {
            turn(*node, load);
        }
        self.moved = Some(self.loads.iter().map(|&(node, _)| values[node as usize]).collect());
    }

    /// Where the node of its load with this `index` is.
    fn place(&self, partition: &Partition, index: usize) -> Vec3 {
        let at_rest = partition.positions[self.loads[index].0 as usize];
        self.moved.as_ref().map_or(at_rest, |moved| geometry::plus(at_rest, 1., geometry::halves(moved[index])[0]))
    }

    /// The way from that node to its reference point, or nothing if it has none.
    fn arm(&self, index: usize) -> Vec3 {
        let arm = self.point.map_or([0.; 3], |point| point.arm);
        self.moved.as_ref().map_or(arm, |moved| Rotation::of_node(moved[index]).turn(arm))
    }

    /// The force and the moment on each of its nodes, or on its reference point.
    pub fn at_nodes(&self) -> impl Iterator<Item = [f64; 6]> {
        self.loads
            .iter()
            .enumerate()
            .map(|(index, &(_, load))| geometry::resultant(load, self.arm(index).map(|part| -part)))
    }

    /// The point that its moment is taken about: its reference point, or the mean of its nodes on all ranks.
    fn center(&self, partition: &Partition) -> Vec3 {
        if let (Some(point), None) = (self.point, &self.moved) {
            return point.place;
        }
        let count = partition.comm.total(self.loads.len() as f64);
        let mut places = [0.; 3];
        for index in 0..self.loads.len() {
            places = geometry::plus(places, 1., geometry::plus(self.place(partition, index), 1., self.arm(index)));
        }
        partition.comm.sum(&mut places);
        places.map(|sum| sum / count)
    }

    /// Its force on all ranks, and its moment about its centre.
    pub fn total(&self, partition: &Partition) -> [f64; 6] {
        let center = self.center(partition);
        let mut total = [0.; 6];
        for (index, load) in self.at_nodes().enumerate() {
            let arm =
                if self.point.is_some() { [0.; 3] } else { geometry::difference(self.place(partition, index), center) };
            total = geometry::plus(total, 1., geometry::resultant(load, arm));
        }
        partition.comm.sum(&mut total);
        total
    }

    fn sum(&self, partition: &Partition, key: &str, is_moved: bool) -> ReactionSum {
        let [force, moment] = geometry::halves(self.total(partition));
        ReactionSum { key: key.to_owned(), force, moment, center: self.center(partition), is_moved }
    }

    /// Sorts the real `reactions` of some `equations` by these `supports`. What two of them hold counts for the first.
    pub fn by_supports(equations: &Equations, supports: &Supports, reactions: &Reactions) -> Vec<Self> {
        let partition = &equations.context.partition;
        let holding = &equations.holding;
        let mut all = Vec::new();
        // For each fixed node, the mask of the components that an earlier support has taken.
        let mut counted = vec![0; holding.fixed.len()];
        for set in &supports.sets {
            let mut loads = Vec::with_capacity(set.nodes.len());
            for &node in &set.nodes {
                let mut load = [0.; 6];
                if holding.bodies.find(partition.nodes.start as u32 + node).is_none() {
                    let index = holding.fixed.partition_point(|fixed| fixed.node < node);
                    for c in components(set.mask & !counted[index]) {
                        load[c] = reactions[index][c].re;
                    }
                    counted[index] |= set.mask;
                }
                loads.push((node, load));
            }
            all.push(Self { loads, point: set.point, moved: None });
        }

        for (restraint, share) in holding.share_out(partition, |index| reactions[index].map(|value| value.re)) {
            let Some(set) = restraint.set else { continue };
            let Some(node) = partition.local(restraint.node.unwrap_or(restraint.point.pilot)) else { continue };
            let per_share = if restraint.node.is_some() && restraint.component < 3 {
                geometry::unit_six(restraint.component)
            } else {
                restraint.row
            };
            let loads = &mut all[set].loads;
            let index = loads.partition_point(|&(other, _)| (other as usize) < node);
            loads[index].1 = geometry::plus(loads[index].1, share, per_share);
        }
        all
    }

    /// What these `springs` exert, given the `load` on a node that has one at the end of an arm.
    pub fn by_springs(springs: &GroundSprings, load: impl Fn(usize, Vec3) -> [f64; 6]) -> Self {
        let arm = springs.point.map_or([0.; 3], |point| point.arm);
        Self {
            loads: springs.nodes.iter().map(|&node| (node, load(node as usize, arm))).collect(),
            point: springs.point,
            moved: None,
        }
    }
}

/// Adds up the `loads` on each of the rank's nodes, and gathers those of all ranks.
fn by_node(partition: &Partition, mut loads: Vec<(u32, [f64; 6])>) -> Vec<(usize, [f64; 6])> {
    loads.sort_by_key(|&(node, _)| node);
    let mut nodes = Vec::new();
    let mut totals = Vec::new();
    for of_node in loads.chunk_by(|a, b| a.0 == b.0) {
        // Starting from zero turns −0 into 0.
        let mut total = [0.; 6];
        for (_, load) in of_node {
            for c in 0..6 {
                total[c] += load[c];
            }
        }
        nodes.push(partition.nodes.start + of_node[0].0 as usize);
        totals.push(total);
    }
    drop(loads);
    let nodes = partition.comm.gather_values(&nodes).concat();
    let totals = partition.comm.gather_values(&totals).concat();
    nodes.into_iter().zip(totals).collect()
}

impl SupportReactions {
    /// Adds the reactions of the same supports and springs in an `other` load case.
    pub fn add(&mut self, other: &Self) {
        for ((_, load), (_, more)) in self.by_node.iter_mut().zip(&other.by_node) {
            for c in 0..6 {
                load[c] += more[c];
            }
        }
        for (sum, more) in self.sums.iter_mut().zip(&other.sums) {
            for axis in 0..3 {
                sum.force[axis] += more.force[axis];
                sum.moment[axis] += more.moment[axis];
            }
            sum.is_moved |= more.is_moved;
        }
    }

    /// Sorts the `reactions` of the stage that has led to `state` by the `supports`.
    pub fn new(equations: &Equations, supports: &Supports, state: &State, reactions: &Reactions) -> Self {
        let of_springs = |springs: &GroundSprings| {
            Exerted::by_springs(springs, |node, arm| {
                let values = geometry::carried(state.nodal_values()[node], arm);
                geometry::resultant(std::array::from_fn(|c| -springs.stiffness[c] * values[c]), arm)
            })
        };
        let by_springs = equations.attachments.ground_springs.iter().map(of_springs).collect();
        Self::of(equations, supports, Exerted::by_supports(equations, supports, reactions), by_springs)
    }

    /// Sums what is exerted `by_supports` and `by_springs` to the ground.
    pub fn of(equations: &Equations, supports: &Supports, by_supports: Vec<Exerted>, by_springs: Vec<Exerted>) -> Self {
        let partition = &equations.context.partition;
        let mut all_loads = Vec::new();
        let mut sums = Vec::new();
        for (set, exerted) in supports.sets.iter().zip(by_supports) {
            sums.push(exerted.sum(partition, &set.key, !set.is_zero()));
            all_loads.extend(exerted.loads);
        }
        for (springs, exerted) in equations.attachments.ground_springs.iter().zip(by_springs) {
            sums.push(exerted.sum(partition, &springs.key, false));
            all_loads.extend(exerted.loads);
        }
        Self { by_node: by_node(partition, all_loads), sums }
    }
}
