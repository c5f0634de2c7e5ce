//! Sums of nodal forces, which tell how well they balance.

use crate::comm::Communicator;
use crate::geometry::{self, Vec3};
use crate::model::select;
use crate::solver::{Vector, clear_fixed};
use crate::system::equations::Equations;

/// Sums over some nodal forces. A moment counts as a force at the arm of the network's size.
#[derive(Debug, Clone, Copy, Default)]
pub struct ForceSum {
    /// The force, and the moment about the network's centre.
    pub total: [f64; 6],
    /// The sum of the magnitudes of all components.
    pub magnitudes: f64,
}

impl ForceSum {
    /// Adds a `load` at this `arm` from the centre of a network of this `size`, and returns the load's own sum of magnitudes.
    fn add(&mut self, load: [f64; 6], arm: Vec3, size: f64) -> f64 {
        let [force, _] = geometry::halves(load);
        let moment = geometry::cross(arm, force);
        for axis in 0..3 {
            self.total[axis] += load[axis];
            self.total[3 + axis] += load[3 + axis] + moment[axis] / size;
        }
        let magnitudes: f64 = load.iter().map(|part| part.abs()).sum();
        self.magnitudes += magnitudes;
        magnitudes
    }

    fn over_ranks(mut self, comm: &dyn Communicator) -> Self {
        comm.sum(&mut self.total);
        Self { magnitudes: comm.total(self.magnitudes), ..self }
    }
}

/// The nodal forces of all ranks, in sum.
#[derive(Debug, Clone, Copy, Default)]
pub struct NodalForces {
    /// The forces on the components that are free.
    pub free: ForceSum,
    /// The forces on the components that supports hold.
    pub held: ForceSum,
    /// The part of both that springs exert, as force and moment.
    pub of_springs: [f64; 6],
    /// The largest sum of magnitudes on the free components of one node.
    pub largest: f64,
    /// The index in the network of the node that has it.
    pub largest_at: usize,
}

impl NodalForces {
    /// The force and the moment on all nodes.
    pub fn total(&self) -> [f64; 6] {
        std::array::from_fn(|c| self.free.total[c] + self.held.total[c])
    }

    /// Sums real `forces` that some `equations` have collected. It takes none of them for those of springs.
    pub fn of(equations: &Equations, forces: &Vector) -> Self {
        let partition = &equations.context.partition;
        let [low, high] = partition.network.header.bounds;
        let centre = geometry::between(low, high, 0.5);
        let size = select::size(partition.network);
        let mut sums = Self::default();
        let as_forces = |load: [f64; 6]| std::array::from_fn(|c| if c < 3 { load[c] } else { load[c] / size });
        for (node, (&load, &mask)) in forces.parts[0].iter().zip(equations.holding.masks.iter()).enumerate() {
            let arm = geometry::difference(partition.positions[node], centre);
            let mut free = as_forces(load);
            clear_fixed(&mut free, mask);
            let on_free = sums.free.add(free, arm, size);
            if on_free > sums.largest {
                sums.largest = on_free;
                sums.largest_at = partition.nodes.start + node;
            }
            if mask != 0 {
                sums.held.add(as_forces(equations.holding.taken_up(partition, node, load)), arm, size);
            }
        }

        let comm = partition.comm;
        let mut largest = [0.; 2];
        for of_rank in comm.gather_values(&[[sums.largest, sums.largest_at as f64]]).concat() {
            if of_rank > largest {
                largest = of_rank;
            }
        }
        Self {
            free: sums.free.over_ranks(comm),
            held: sums.held.over_ranks(comm),
            of_springs: [0.; 6],
            largest: largest[0],
            largest_at: largest[1] as usize,
        }
    }
}
