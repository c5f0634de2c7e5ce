//! What the edges exert on a few nodes, found from the state alone and without a sweep over all of them.

use super::solution::CurrentSolution;
use crate::error::Result;
use crate::geometry;
use crate::solver::Vector;
use crate::stream::Partition;
use crate::system::equations::Equations;
use crate::system::state::State;

/// The rank's edges that end at some nodes.
pub struct EdgesAtNodes {
    /// For each of the rank's chunks, the indices of its edges that do.
    by_chunk: Vec<Vec<u32>>,
}

impl EdgesAtNodes {
    /// The edges at the `nodes` that any rank lists, or at their images. All ranks must call it together.
    pub fn new(partition: &Partition, nodes: impl Iterator<Item = usize>) -> Self {
        let first = partition.nodes.start;
        let own = Vec::from_iter(nodes.map(|node| (first + node) as u32));
        let mut is_wanted = vec![false; partition.network.sizes().nodes];
        for node in partition.comm.gather_values(&own).into_iter().flatten() {
            is_wanted[node as usize] = true;
        }
        for tie in &partition.ties.all {
            is_wanted[tie.image as usize] |= is_wanted[tie.leader as usize];
        }
        let in_network = |node: u32| match (node as usize).checked_sub(partition.nodes.len()) {
            Some(ghost) => partition.halo.ghosts[ghost] as usize,
            None => first + node as usize,
        };
        let mut by_chunk = Vec::new();
        for patch in &partition.patches {
            let is_at_node =
                |&edge: &usize| patch.slots_of(edge).iter().any(|&slot| is_wanted[in_network(patch.node_at(slot))]);
            by_chunk.push((0..patch.edges()).filter(is_at_node).map(|edge| edge as u32).collect());
        }
        Self { by_chunk }
    }

    /// Sets `forces` to what these edges exert on the nodes in a `state`, without damping. All ranks must call it together.
    pub fn set_forces(&self, equations: &Equations, state: &State, forces: &mut Vector) -> Result<()> {
        let partition = &equations.context.partition;
        let current = CurrentSolution::new(equations, state, false);
        partition.assemble(
            forces.slices_mut().collect(),
            |chunk| Ok(&self.by_chunk[chunk - partition.chunks.start]),
            |patch, indices, sums| {
                if indices.is_empty() {
                    return Ok(());
                }
                current.visit_some(patch, indices, &mut |index, solution| {
                    let loads = solution.forces_on_nodes();
                    for (slot, load) in patch.slots_of(index).into_iter().zip(loads) {
                        sums[0][slot] = geometry::plus(sums[0][slot], 1., load);
                    }
                })
            },
            drop,
        )
    }
}
