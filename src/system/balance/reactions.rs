//! What the supports exert, the work that they do, and how well the nodal forces balance.

use num_complex::Complex64;

use crate::comm::Communicator;
use crate::geometry::{self, Vec3};
use crate::model::{Supports, select};
use crate::solver::{FixedNode, Vector, has_component};
use crate::stream::Partition;
use crate::system::rule::{MOST_COLLOCATIONS, Rule};

/// For each of [`Supports::fixed`], the force and moment that the support exerts in one stage.
pub type Reactions = Vec<[Complex64; 6]>;

/// The reactions that take up the `imbalance` of a solved stage.
pub fn reactions_to(supports: &Supports, imbalance: &Vector) -> Reactions {
    let reaction = |&FixedNode { node, mask }: &FixedNode| {
        std::array::from_fn(|c| -imbalance.at(node as usize, c) * f64::from(has_component(mask, c)))
    };
    supports.fixed.iter().map(reaction).collect()
}

/// This rank's part of the quadrature of reaction times velocity, or in statics of half reaction times value.
/// `reactions` and `increments` are by stage.
pub fn support_work(rule: &Rule, supports: &Supports, reactions: &[Reactions], increments: &[Vector]) -> f64 {
    if reactions.is_empty() {
        return 0.;
    }
    let mut work = 0.;
    for (index, fixed) in supports.fixed.iter().enumerate() {
        for c in 0..6 {
            let mut reaction = [Complex64::ZERO; MOST_COLLOCATIONS];
            let mut increment = [Complex64::ZERO; MOST_COLLOCATIONS];
            for stage in 0..increments.len() {
                reaction[stage] = reactions[stage][index][c];
                increment[stage] = increments[stage].at(fixed.node as usize, c);
            }
            for collocation in &rule.collocations {
                work += collocation.weight * collocation.force_of(&reaction) * collocation.velocity_of(&increment);
            }
        }
    }
    work
}

/// Sums over some nodal forces. A moment counts as a force at the arm of the network's size.
#[derive(Debug, Clone, Copy, Default)]
pub struct Resultant {
    /// The force, and the moment about the network's centre.
    pub total: [f64; 6],
    /// The sum of the magnitudes of all components.
    pub magnitudes: f64,
}

impl Resultant {
    /// Adds a `load` at this `arm` from the centre, and returns its own sum of magnitudes.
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
    /// On the components that are free, and on those that supports hold.
    pub free: Resultant,
    pub held: Resultant,
    /// The part of both that springs exert, as force and moment.
    pub of_springs: [f64; 6],
    /// The largest sum of magnitudes on the free components of one node, and that node's index in the network.
    pub largest: f64,
    pub largest_at: usize,
}

impl NodalForces {
    /// The force and the moment on all nodes.
    pub fn total(&self) -> [f64; 6] {
        std::array::from_fn(|c| self.free.total[c] + self.held.total[c])
    }

    pub fn of(partition: &Partition, supports: &Supports, forces: &Vector) -> Self {
        let [low, high] = partition.network.header.bounds;
        let size = select::size(partition.network);
        let centre = geometry::between(low, high, 0.5);
        let mut own = Self::default();
        for (node, (load, &mask)) in forces.parts[0].iter().zip(supports.masks.iter()).enumerate() {
            let arm = geometry::difference(partition.positions[node], centre);
            let scaled = |c: usize| if c < 3 { load[c] } else { load[c] / size };
            let part =
                |is_held: bool| std::array::from_fn(|c| if has_component(mask, c) == is_held { scaled(c) } else { 0. });
            let on_free = own.free.add(part(false), arm, size);
            if on_free > own.largest {
                own.largest = on_free;
                own.largest_at = partition.nodes.start + node;
            }
            if mask != 0 {
                own.held.add(part(true), arm, size);
            }
        }
        let comm = partition.comm;
        let of_ranks = comm.gather_values(&[[own.largest, own.largest_at as f64]]).concat();
        let [largest, largest_at] = of_ranks.into_iter().fold([0.; 2], |a, b| if b > a { b } else { a });
        Self {
            free: own.free.over_ranks(comm),
            held: own.held.over_ranks(comm),
            of_springs: [0.; 6],
            largest,
            largest_at: largest_at as usize,
        }
    }
}

/// The nodal forces before a solve, and those that are left after it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Equilibrium {
    pub applied: NodalForces,
    pub left: NodalForces,
}
