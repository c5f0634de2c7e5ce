//! What holds a model at rest: by node, and summed for each support and each table of springs.

use serde::{Deserialize, Serialize};

use crate::geometry::{self, Vec3};
use crate::model::Supports;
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
    /// The mean position of its nodes.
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

impl ReactionSum {
    /// The sum of the `loads` that each rank has on its own nodes.
    fn of(partition: &Partition, key: &str, is_moved: bool, loads: &[(u32, [f64; 6])]) -> Self {
        let count = partition.comm.total(loads.len() as f64);
        let mut places = [0.; 3];
        for &(node, _) in loads {
            for axis in 0..3 {
                places[axis] += partition.positions[node as usize][axis];
            }
        }
        partition.comm.sum(&mut places);
        let center = places.map(|sum| sum / count);

        let mut total = [0.; 6];
        for &(node, load) in loads {
            let [force, moment] = geometry::halves(load);
            let arm = geometry::difference(partition.positions[node as usize], center);
            let swing = geometry::cross(arm, force);
            for axis in 0..3 {
                total[axis] += force[axis];
                total[3 + axis] += moment[axis] + swing[axis];
            }
        }
        partition.comm.sum(&mut total);
        let [force, moment] = geometry::halves(total);
        Self { key: key.to_owned(), force, moment, center, is_moved }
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

    /// Sorts the `reactions` of the stage that has led to `state` by the `supports`. What two of them hold counts for the first.
    pub fn new(equations: &Equations, supports: &Supports, state: &State, reactions: &Reactions) -> Self {
        let partition = &equations.context.partition;
        let mut all_loads = Vec::new();
        let mut sums = Vec::new();
        // For each fixed node, the mask of the components that an earlier support has taken.
        let mut counted = vec![0; supports.fixed.len()];
        for set in &supports.sets {
            let mut loads = Vec::with_capacity(set.nodes.len());
            for &node in &set.nodes {
                let index = supports.fixed.partition_point(|fixed| fixed.node < node);
                let mut load = [0.; 6];
                for c in components(set.mask & !counted[index]) {
                    load[c] = reactions[index][c].re;
                }
                counted[index] |= set.mask;
                loads.push((node, load));
            }
            sums.push(ReactionSum::of(partition, &set.key, !set.is_zero(), &loads));
            all_loads.extend(loads);
        }
        for springs in &equations.attachments.ground_springs {
            let mut loads = Vec::with_capacity(springs.nodes.len());
            for &node in &springs.nodes {
                let values = state.nodal_values()[node as usize];
                loads.push((node, std::array::from_fn(|c| -springs.stiffness[c] * values[c])));
            }
            sums.push(ReactionSum::of(partition, &springs.key, false, &loads));
            all_loads.extend(loads);
        }
        Self { by_node: by_node(partition, all_loads), sums }
    }
}
