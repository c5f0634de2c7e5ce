//! What holds a model at rest: by node, and summed for each support and each table of springs.

use serde::{Deserialize, Serialize};

use crate::geometry::{self, Vec3};
use crate::solver::has_component;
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

/// Those of all ranks.
#[derive(Default)]
pub struct SupportReactions {
    /// By the index of the node, ascending.
    pub by_node: Vec<(usize, [f64; 6])>,
    pub sums: Vec<ReactionSum>,
}

impl ReactionSum {
    /// Of these `loads` on the ranks' own nodes.
    fn of(partition: &Partition, key: &str, is_moved: bool, loads: &[(u32, [f64; 6])]) -> Self {
        let place = |node: u32| partition.positions[node as usize];
        let count = partition.comm.total(loads.len() as f64);
        let mut center = [0.; 3];
        loads.iter().for_each(|&(node, _)| (0..3).for_each(|i| center[i] += place(node)[i]));
        partition.comm.sum(&mut center);
        let center = center.map(|sum| sum / count);
        let mut total = [0.; 6];
        for &(node, load) in loads {
            let swing = geometry::cross(geometry::difference(place(node), center), geometry::halves(load)[0]);
            (0..6).for_each(|c| total[c] += load[c] + if c < 3 { 0. } else { swing[c - 3] });
        }
        partition.comm.sum(&mut total);
        let [force, moment] = geometry::halves(total);
        Self { key: key.to_owned(), force, moment, center, is_moved }
    }
}

impl SupportReactions {
    /// From the `reactions` of the stage that has led to `state`. What two supports hold counts for the first.
    pub fn new(partition: &Partition, equations: &Equations, state: &State, reactions: &Reactions) -> Self {
        let supports = &equations.supports;
        let mut rows = Vec::new();
        let mut sums = Vec::new();
        let mut counted = vec![0; supports.fixed.len()];
        let mut add = |key: &str, is_moved: bool, loads: Vec<(u32, [f64; 6])>| {
            sums.push(ReactionSum::of(partition, key, is_moved, &loads));
            rows.extend(loads);
        };
        for set in &supports.sets {
            let at_node = |&node: &u32| {
                let index = supports.fixed.partition_point(|fixed| fixed.node < node);
                let mask = set.mask & !counted[index];
                counted[index] |= mask;
                (node, std::array::from_fn(|c| reactions[index][c].re * f64::from(has_component(mask, c))))
            };
            add(&set.key, !set.is_zero(), set.nodes.iter().map(at_node).collect());
        }
        for springs in &equations.attachments.ground_springs {
            let load =
                |node: u32| std::array::from_fn(|c| -springs.stiffness[c] * state.nodal_values()[node as usize][c]);
            add(&springs.key, false, springs.nodes.iter().map(|&node| (node, load(node))).collect());
        }

        rows.sort_by_key(|&(node, _)| node);
        let mut nodes = Vec::new();
        let mut loads = Vec::new();
        for of_node in rows.chunk_by(|a, b| a.0 == b.0) {
            nodes.push(partition.nodes.start + of_node[0].0 as usize);
            // Starting from zero turns −0 into 0.
            loads.push(std::array::from_fn::<f64, 6, _>(|c| of_node.iter().fold(0., |sum, (_, load)| sum + load[c])));
        }
        drop(rows);
        let nodes = partition.comm.gather_values(&nodes).concat();
        Self { by_node: nodes.into_iter().zip(partition.comm.gather_values(&loads).concat()).collect(), sums }
    }
}
