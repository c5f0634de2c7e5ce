//! What to simulate on a network, and how.

use super::fittings::Fittings;
use super::probes::Sensor;
use super::selector::Selector;
use crate::beam::Tau;
use crate::error::{Error, Result};
use crate::formula::{Formula, Variable};
use crate::geometry::{self, Vec3};
use crate::rotation::Matrix3;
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
    /// If there are none, the supports that the network marks apply.
    pub supports: Vec<Support>,
    pub loads: Vec<Load>,
    pub fittings: Fittings,
    pub probes: Vec<Sensor>,
    /// The polynomial degree p, from 1 to [`MAX_DEGREE`].
    pub degree: usize,
    pub tau: Tau,
    pub solver: SolverSettings,
    /// The edges may move and turn by any amount.
    pub is_large_motion: bool,
    /// The mean displacement gradient of a periodic cell, by rows, if that is prescribed.
    pub deformation: Option<Box<[[Formula; 3]; 3]>>,
}

impl Model {
    /// Whether a load has a moment.
    pub fn has_moments(&self) -> bool {
        self.loads.iter().any(|load| !load.moment_directions().is_empty())
    }

    /// Whether a cell is deformed and no force acts, so that all which is free can be held.
    pub fn is_only_deformed(&self) -> bool {
        self.deformation.is_some() && self.loads.iter().all(Load::is_strain)
    }

    /// The mean deformation of its cell at a `time`.
    pub fn deformation_at(&self, time: f64) -> Result<Matrix3> {
        let Some(formulas) = &self.deformation else { return Ok([[0.; 3]; 3]) };
        let values = formulas.each_ref().map(|row| row.each_ref().map(|formula| formula.at_time(time)));
        match values.as_flattened().iter().find(|value| !value.is_finite()) {
            Some(value) => {
                Err(Error::input(format!("a formula gives {value} at t = {time}")).at_key("cell.deformation"))
            }
            None => Ok(values),
        }
    }

    pub fn has_preload(&self) -> bool {
        self.supports.iter().any(|support| support.is_preload) || self.loads.iter().any(|load| load.is_preload)
    }
}

/// Prescribed components at some nodes.
#[derive(Debug, Clone)]
pub struct Support {
    /// The name under which its force is logged, if that is wanted.
    pub name: Option<String>,
    pub selector: Selector,
    /// The mask of the components that it prescribes.
    pub fixed: u8,
    pub values: Formulas,
    /// In a harmonic run, the angle in degrees by which its values lead.
    pub phase: f64,
    /// Its values act before the analysis begins, and motions are counted from there.
    pub is_preload: bool,
}

impl Support {
    /// Whether it may leave its place during the analysis, and so do work.
    pub fn moves(&self) -> bool {
        !self.is_preload && self.values.iter().any(|value| !value.is_zero())
    }
}

/// A force and a moment on some nodes or edges, or a free strain of some edges.
#[derive(Debug, Clone)]
pub struct Load {
    pub kind: LoadKind,
    pub selector: Selector,
    pub values: Formulas,
    /// In a harmonic run, the angle in degrees by which its values lead.
    pub phase: f64,
    /// Its values act before the analysis begins, and motions are counted from there.
    pub is_preload: bool,
}

impl Load {
    /// Whether it means nothing on a network without mass.
    pub fn needs_mass(&self) -> bool {
        matches!(self.kind, LoadKind::Body | LoadKind::Tap { .. })
    }

    pub fn is_strain(&self) -> bool {
        matches!(self.kind, LoadKind::Strain { .. })
    }

    /// Whether it is a force or a moment on edges, and may change along one.
    pub fn may_vary_along_edges(&self) -> bool {
        let uses_place =
            |value: &Formula| value.uses(Variable::X) || value.uses(Variable::Y) || value.uses(Variable::Z);
        match self.kind {
            LoadKind::Point | LoadKind::Strain { .. } => false,
            LoadKind::Tap { .. } => true,
            LoadKind::Line | LoadKind::Body => self.values.iter().any(uses_place),
        }
    }

    /// Unit vectors that span its moment, at every place and time.
    pub fn moment_directions(&self) -> Vec<Vec3> {
        if self.is_strain() {
            return Vec::new();
        }
        let moment = &self.values[3..];
        if let [Some(x), Some(y), Some(z)] = [0, 1, 2].map(|axis| moment[axis].value()) {
            let constant = [x, y, z];
            return if constant == [0.; 3] { Vec::new() } else { vec![geometry::unit(constant)] };
        }
        (0..3).filter(|&axis| !moment[axis].is_zero()).map(geometry::axis).collect()
    }

    /// Its values, times the two bells if it is a tap. A tap without a centre is in the middle of the network's
    /// `bounds`.
    pub fn formulas(&self, bounds: [[f64; 3]; 2]) -> Result<Formulas> {
        let LoadKind::Tap { center, width, time, duration } = self.kind else { return Ok(self.values.clone()) };
        let [low, high] = bounds;
        let middle = [0, 1].map(|axis| 0.5 * (low[axis] + high[axis]));
        let [x, y] = center.unwrap_or(middle);
        let in_space = format!("exp(-((x-({x:e}))^2+(y-({y:e}))^2)/(2*({width:e})^2))");
        let in_time = format!("exp(-(t-({time:e}))^2/(2*({duration:e})^2))");
        let bells = Formula::parse(&format!("{in_space} * {in_time}"))?;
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
    /// A free strain, in each edge's own axes: the first value is the stretch, and the last three are the rates of rotation. With a
    /// `column`, they are multiplied by that one of the free strains which the network's file gives each edge.
    Strain { column: Option<usize> },
}
