//! What to simulate on a network, and how.

use super::fittings::Fittings;
use super::selector::Selector;
use crate::beam::Tau;
use crate::error::Result;
use crate::formula::{Formula, Variable};
use crate::geometry::{self, Vec3};
use crate::solver::SolverSettings;

/// The highest polynomial degree on an edge.
pub const MAX_DEGREE: usize = 6;

/// The names of the six nodal values.
pub const COMPONENTS: [&str; 6] = ["ux", "uy", "uz", "rx", "ry", "rz"];

/// Six formulas in global axes: a displacement and a rotation, or a force and a moment.
pub type Formulas = [Formula; 6];

/// A whole problem, but for its network and its analysis. Supports and loads are in the order of the pipeline file.
#[derive(Debug, Clone)]
pub struct Model {
    /// If there are none, those marked in the network apply.
    pub supports: Vec<Support>,
    pub loads: Vec<Load>,
    pub fittings: Fittings,
    /// The polynomial degree p, from 1 to [`MAX_DEGREE`].
    pub degree: usize,
    pub tau: Tau,
    pub solver: SolverSettings,
}

/// Prescribed components at some nodes.
#[derive(Debug, Clone)]
pub struct Support {
    pub selector: Selector,
    /// The mask of its components.
    pub fixed: u8,
    pub values: Formulas,
}

impl Support {
    /// Whether some value depends on time, so that it can do work.
    pub fn moves(&self) -> bool {
        self.values.iter().any(|value| value.uses(Variable::T))
    }
}

/// A force and a moment on some nodes or edges.
#[derive(Debug, Clone)]
pub struct Load {
    pub kind: LoadKind,
    pub selector: Selector,
    pub values: Formulas,
}

impl Load {
    /// Whether it means nothing on a network without mass.
    pub fn needs_mass(&self) -> bool {
        matches!(self.kind, LoadKind::Body | LoadKind::Tap { .. })
    }

    /// Whether it acts on edges, and may change along one.
    pub fn may_vary_along_edges(&self) -> bool {
        let uses_place =
            |value: &Formula| [Variable::X, Variable::Y, Variable::Z].into_iter().any(|axis| value.uses(axis));
        match self.kind {
            LoadKind::Point => false,
            LoadKind::Tap { .. } => true,
            LoadKind::Line | LoadKind::Body => self.values.iter().any(uses_place),
        }
    }

    /// Directions of which its moment is always a combination.
    pub fn moment_directions(&self) -> Vec<Vec3> {
        let constant = [3, 4, 5].map(|c| self.values[c].value());
        if let [Some(x), Some(y), Some(z)] = constant {
            return Vec::from_iter(([x, y, z] != [0.; 3]).then(|| geometry::unit([x, y, z])));
        }
        (0..3).filter(|&axis| !self.values[3 + axis].is_zero()).map(geometry::axis).collect()
    }

    /// Its values, with a tap's two bells in them. A tap is centred in the `bounds` unless it says otherwise.
    pub fn formulas(&self, bounds: [[f64; 3]; 2]) -> Result<Formulas> {
        let LoadKind::Tap { center, width, time, duration } = self.kind else { return Ok(self.values.clone()) };
        let [x, y] = center.unwrap_or([0, 1].map(|i| 0.5 * (bounds[0][i] + bounds[1][i])));
        let bells = Formula::parse(&format!(
            "exp(-((x-({x:e}))^2+(y-({y:e}))^2)/(2*({width:e})^2)) * exp(-(t-({time:e}))^2/(2*({duration:e})^2))"
        ))?;
        Ok(self.values.each_ref().map(|value| value.times(&bells)))
    }
}

/// How a load's values are meant.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum LoadKind {
    /// Per length.
    Line,
    /// Per mass.
    Body,
    /// On each node.
    Point,
    /// Per length on edges with mass, times a bell in the x-y plane and one in time.
    Tap { center: Option<[f64; 2]>, width: f64, time: f64, duration: f64 },
}
