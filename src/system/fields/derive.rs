//! How each field follows from the state: alike in a run that is going on and in a stored one.

use bytemuck::{Pod, Zeroable};

use super::field::Field;
use crate::beam::{Derivative, Edge, EdgeSolution, StateLayout};
use crate::geometry::{self, Vec3};

impl Field {
    /// Appends a node's row of a field that is a part of its six `values`. Any other field has none.
    #[inline]
    pub fn push_node_row(self, values: &[f64; 6], rows: &mut Vec<f64>) {
        match self {
            Self::Displacement => rows.extend_from_slice(&values[..3]),
            Self::Rotation => rows.extend_from_slice(&values[3..]),
            Self::NodalState | Self::MassVelocity => rows.extend_from_slice(values),
            Self::Velocity
            | Self::Force
            | Self::Moment
            | Self::EdgeEnergy
            | Self::Stress
            | Self::VonMises
            | Self::State
            | Self::FreeStrain
            | Self::Opening => {}
        }
    }

    /// Appends an edge's row. A nodal field has none.
    pub fn push_edge_row(self, solution: &EdgeSolution, rows: &mut Vec<f64>) {
        let at_ends = || [0., 1.].map(|xi| solution.sample(xi));
        match self {
            Self::Force => rows.extend_from_slice(at_ends().map(|sample| sample.force).as_flattened()),
            Self::Moment => rows.extend_from_slice(at_ends().map(|sample| sample.moment).as_flattened()),
            Self::EdgeEnergy => rows.push(solution.energy().total()),
            Self::Stress => rows.extend(solution.stresses()),
            Self::VonMises => rows.push(solution.von_mises()),
            Self::State => rows.extend_from_slice(solution.state),
            Self::FreeStrain => rows.extend_from_slice(solution.free_strain),
            Self::Opening => rows.extend(solution.turned.iter().flat_map(|turned| turned.openings).flatten()),
            Self::Displacement | Self::Rotation | Self::Velocity | Self::NodalState | Self::MassVelocity => {}
        }
    }
}

/// Sums over the ends of a node's edges, from which its [`Field::Velocity`] follows. Masses are per length.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct NodalMomentum {
    momentum: Vec3,
    mass: f64,
    /// Makes it the size of the nodal values that a sweep assembles.
    padding: [f64; 2],
}

impl NodalMomentum {
    /// Adds the first or the second `end` of an edge that has this `state`.
    pub fn add(&mut self, edge: &Edge, layout: StateLayout, state: &[f64], end: usize) {
        let [velocity, _] = geometry::halves(edge.polynomials_at(layout, state, Derivative::Velocity, end as f64));
        let mass = edge.mass_per_length();
        for axis in 0..3 {
            self.momentum[axis] += mass * velocity[axis];
        }
        self.mass += mass;
    }

    /// Lets a mass on the node decide, if it has this `velocity`. A node without one has zero there.
    pub fn prefer(&mut self, velocity: &[f64; 6]) {
        let [velocity, _] = geometry::halves(*velocity);
        if velocity != [0.; 3] {
            self.momentum = velocity;
            self.mass = 1.;
        }
    }

    pub fn velocity(&self) -> Vec3 {
        self.momentum.map(|momentum| if self.mass > 0. { momentum / self.mass } else { 0. })
    }
}
