//! The fields that a frame can hold.

use serde::{Deserialize, Serialize};

use crate::beam::{OPENING_VALUES, StateLayout};
use crate::units::Dimension;

/// One array of a frame, with a row for each node or each edge.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Field {
    /// Per node, in global axes.
    Displacement,
    /// Per node, in global axes.
    Rotation,
    /// Per node, in global axes: the mean over the ends of its edges, weighted by their mass per length. A
    /// node with a mass of its own has that one's.
    Velocity,
    /// Per edge and end, in the edge's frame: the normal force, tension positive, and the two shear forces.
    Force,
    /// Per edge and end, in the edge's frame: the torque and the two bending moments.
    Moment,
    /// Per edge: strain, kinetic and hybrid energy together.
    EdgeEnergy,
    /// Per edge: the axial stress of the greatest magnitude, tension positive, and the greatest bending stress. Each is
    /// NaN if the section does not tell it.
    Stress,
    /// Per edge: the greatest von Mises stress, with shear and torsion. It is NaN if the section does not tell it.
    VonMises,
    /// Per edge: the Legendre coefficients of its six fields, and then of their velocities.
    State,
    /// Per node: displacement and rotation. It goes with [`Field::State`], and is not asked for by name.
    #[serde(skip)]
    NodalState,
    /// Per node: the rates of both where a mass sits on it, and else zero. It goes with the state of a model with masses.
    #[serde(skip)]
    MassVelocity,
    /// Per edge: the Legendre coefficients of its free stretch and curvatures. It goes with the state of a model with free strains.
    #[serde(skip)]
    FreeStrain,
    /// Per edge and end: how far its hinge is open. It goes with the state of a large motion that has hinges.
    #[serde(skip)]
    Opening,
}

impl Field {
    /// In the order in which they are stored.
    pub const ALL: [Self; 13] = [
        Self::Displacement,
        Self::Rotation,
        Self::Velocity,
        Self::Force,
        Self::Moment,
        Self::EdgeEnergy,
        Self::Stress,
        Self::VonMises,
        Self::State,
        Self::NodalState,
        Self::MassVelocity,
        Self::FreeStrain,
        Self::Opening,
    ];

    /// Whether it is a part of the state, which is always stored exactly.
    pub fn is_of_state(self) -> bool {
        matches!(self, Self::State | Self::NodalState | Self::MassVelocity | Self::FreeStrain | Self::Opening)
    }

    /// What its numbers measure, unless they are of several kinds.
    pub fn dimension(self) -> Option<Dimension> {
        Some(match self {
            Self::Displacement => Dimension::Length,
            Self::Rotation => Dimension::Angle,
            Self::Velocity => Dimension::Speed,
            Self::Force => Dimension::Force,
            Self::Moment => Dimension::Moment,
            Self::EdgeEnergy => Dimension::Energy,
            Self::Stress | Self::VonMises => Dimension::Stress,
            Self::State | Self::NodalState | Self::MassVelocity | Self::FreeStrain | Self::Opening => return None,
        })
    }

    /// Its name in a pipeline file and in a trajectory.
    pub fn name(self) -> &'static str {
        match self {
            Self::Displacement => "displacement",
            Self::Rotation => "rotation",
            Self::Velocity => "velocity",
            Self::Force => "force",
            Self::Moment => "moment",
            Self::EdgeEnergy => "edge_energy",
            Self::Stress => "stress",
            Self::VonMises => "von_mises",
            Self::State => "state",
            Self::NodalState => "nodal_state",
            Self::MassVelocity => "mass_velocity",
            Self::FreeStrain => "free_strain",
            Self::Opening => "opening",
        }
    }

    /// Whether the rows are nodes rather than edges.
    pub fn is_nodal(self) -> bool {
        matches!(self, Self::Displacement | Self::Rotation | Self::Velocity | Self::NodalState | Self::MassVelocity)
    }

    /// Whether it follows from the edges' sections, and is NaN where those are not known.
    pub fn needs_sections(self) -> bool {
        matches!(self, Self::Stress | Self::VonMises)
    }

    /// The number of values in a row.
    pub fn width(self, degree: usize) -> usize {
        match self {
            Self::Displacement | Self::Rotation | Self::Velocity => 3,
            Self::Force | Self::Moment | Self::NodalState | Self::MassVelocity => 6,
            Self::Stress => 2,
            Self::Opening => OPENING_VALUES,
            Self::EdgeEnergy | Self::VonMises => 1,
            Self::State => StateLayout::of_degree(degree).rows(),
            Self::FreeStrain => StateLayout::of_degree(degree).free_rows(),
        }
    }
}
