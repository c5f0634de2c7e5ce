//! The one force and the one travel that tell most of a path.

use serde::{Deserialize, Serialize};

use super::reactions::Exerted;
use crate::error::Result;
use crate::geometry::{self, AXES, Vec3};
use crate::model::NodalFormulas;
use crate::rotation::{Matrix3, carried_far};
use crate::stream::Partition;
use crate::system::equations::Equations;
use crate::system::extremes::greatest_motion;
use crate::system::loads::{Actions, Timetable};
use crate::units::Dimension;

/// What the force and the travel are of.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(tag = "of", rename_all = "snake_case")]
pub enum PathAxes {
    /// The greatest entry of a periodic cell's deformation, and that of its stress. The cell repeats along so many sides.
    Cell { row: usize, column: usize, sides: usize },
    /// The first support that moves, along its motion.
    Support { name: String, turns: bool },
    /// The loads on nodes, and the mean motion along those.
    PointLoads { turns: bool },
    /// The resultant of all supports, and the greatest displacement.
    #[default]
    Reactions,
}

impl PathAxes {
    pub fn title(&self) -> String {
        match self {
            Self::Cell { row, column, .. } => format!("The cell, in {}{}", AXES[row % 3], AXES[column % 3]),
            Self::Support { name, .. } => format!("Moving {name}"),
            Self::PointLoads { .. } => "The point loads".to_owned(),
            Self::Reactions => "The loads".to_owned(),
        }
    }

    /// The name and the dimension of the travel, and those of the force.
    pub fn quantities(&self) -> [(&'static str, Option<Dimension>); 2] {
        match self {
            Self::Cell { sides: 1, .. } => [("deformation", None), ("force", Some(Dimension::Force))],
            Self::Cell { sides: 2, .. } => {
                [("deformation", None), ("force per width", Some(Dimension::ForcePerLength))]
            }
            Self::Cell { .. } => [("deformation", None), ("mean stress", Some(Dimension::Stress))],
            Self::Support { turns: true, .. } | Self::PointLoads { turns: true } => {
                [("angle", Some(Dimension::Angle)), ("moment", Some(Dimension::Moment))]
            }
            Self::Support { .. } | Self::PointLoads { .. } => {
                [("travel", Some(Dimension::Length)), ("force", Some(Dimension::Force))]
            }
            Self::Reactions => [("greatest displacement", Some(Dimension::Length)), ("force", Some(Dimension::Force))],
        }
    }
}

/// A vector at each of some of the rank's nodes, or at the ends of arms on those.
type Pattern = Vec<(usize, Vec3, Vec3)>;

/// Reads the force and the travel off a state. All ranks must call a method together.
pub struct PathGauge {
    axes: PathAxes,
    /// The number of the support, if it follows one.
    support: usize,
    /// The values of that support or of the loads, when they are greatest.
    pattern: Pattern,
    /// Nothing acts at any time.
    is_idle: bool,
}

/// The displacements that a `set` prescribes at a `time`, or the rotations if it `turns`.
fn prescribed(partition: &Partition, set: &NodalFormulas, time: f64, turns: bool) -> Result<Pattern> {
    let mut pattern = Vec::from_iter(set.nodes.iter().map(|&node| (node as usize, [0.; 3], [0.; 3])));
    for axis in 0..3 {
        let component = axis + if turns { 3 } else { 0 };
        for ((.., vector), value) in pattern.iter_mut().zip(set.evaluate(partition, &set.nodes, component, time)?) {
            vector[axis] = value;
        }
    }
    Ok(pattern)
}

/// The forces that some `actions` put on nodes at a `time`, or the moments if it `turns`.
fn applied(partition: &Partition, actions: &Actions, time: f64, turns: bool) -> Result<Pattern> {
    let loads = actions.points.listed(partition, &Timetable::instant(time))?;
    let mut pattern = Vec::from_iter(
        loads.on_nodes.into_iter().map(|(node, load)| (node, [0.; 3], geometry::halves(load)[usize::from(turns)])),
    );
    if !turns {
        pattern.extend(loads.on_arms);
    }
    Ok(pattern)
}

/// The sum over all ranks of the products of two patterns on the same nodes.
fn product(partition: &Partition, a: &Pattern, b: &Pattern) -> f64 {
    partition.comm.total(a.iter().zip(b).map(|((.., a), (.., b))| geometry::dot(*a, *b)).sum())
}

/// The greatest of the patterns `at` these `times`, unless all are zero.
fn greatest(partition: &Partition, times: &[f64], at: impl Fn(f64) -> Result<Pattern>) -> Result<Option<Pattern>> {
    let mut most = 0.;
    let mut found = None;
    for &time in times {
        let pattern = at(time)?;
        let square = product(partition, &pattern, &pattern);
        if square > most {
            most = square;
            found = Some(pattern);
        }
    }
    Ok(found)
}

impl PathGauge {
    /// The gauge that suits what some `actions` do at these `times`.
    pub fn new(equations: &Equations, actions: &Actions, times: &[f64]) -> Result<Self> {
        let partition = &equations.context.partition;
        let model = equations.context.setup.model;
        let gauge = |axes, support, pattern| Self { axes, support, pattern, is_idle: false };
        let mut of_cell = None;
        let mut most = 0.;
        for &time in times {
            for (entry, value) in model.deformation_at(time)?.as_flattened().iter().enumerate() {
                if value.abs() > most {
                    most = value.abs();
                    of_cell = Some(entry);
                }
            }
        }
        if let Some(entry) = of_cell {
            let sides = partition.network.header.unit_cell().periodic.iter().filter(|&&repeats| repeats).count();
            return Ok(gauge(PathAxes::Cell { row: entry / 3, column: entry % 3, sides }, 0, Vec::new()));
        }
        for turns in [false, true] {
            for (number, set) in actions.supports.sets.iter().enumerate().filter(|(_, set)| !set.is_zero()) {
                if let Some(pattern) = greatest(partition, times, |time| prescribed(partition, set, time, turns))? {
                    let name =
                        model.supports[number].name.as_ref().map_or(set.key.clone(), |name| format!("\"{name}\""));
                    return Ok(gauge(PathAxes::Support { name, turns }, number, pattern));
                }
            }
        }
        for turns in [false, true] {
            if let Some(pattern) = greatest(partition, times, |time| applied(partition, actions, time, turns))? {
                return Ok(gauge(PathAxes::PointLoads { turns }, 0, pattern));
            }
        }
        let is_idle = actions.lines.is_empty() && actions.strains.is_empty() && !equations.has_preload();
        Ok(Self { is_idle, ..gauge(PathAxes::Reactions, 0, Vec::new()) })
    }

    pub fn axes(&self) -> PathAxes {
        self.axes.clone()
    }

    /// The warning for a model that nothing acts on.
    pub fn idleness(&self) -> Option<String> {
        self.is_idle.then(|| "nothing loads the model, so it stays at rest".to_owned())
    }

    /// The travel and the force at a `time`. The nodes have these `values`, the supports have `exerted` these forces, and a periodic cell
    /// has this mean `stress`.
    pub fn read(
        &self,
        equations: &Equations,
        actions: &Actions,
        time: f64,
        values: &[[f64; 6]],
        exerted: &[Exerted],
        stress: Option<Matrix3>,
    ) -> Result<Vec<f64>> {
        let partition = &equations.context.partition;
        let model = equations.context.setup.model;
        let sizes = self.pattern.iter().map(|&(.., vector)| geometry::norm(vector));
        // The multiple of the pattern that is nearest to another.
        let multiple = |other: Pattern| {
            product(partition, &other, &self.pattern) / product(partition, &self.pattern, &self.pattern)
        };
        Ok(match self.axes {
            PathAxes::Cell { row, column, .. } => {
                vec![model.deformation_at(time)?[row][column], stress.unwrap_or_default()[row][column]]
            }
            PathAxes::Support { turns, .. } => {
                let farthest = partition.comm.largest(sizes.fold(0., f64::max));
                let of_nodes = exerted[self.support].at_nodes().zip(&self.pattern);
                let work: f64 = of_nodes
                    .map(|(load, &(.., along))| geometry::dot(geometry::halves(load)[usize::from(turns)], along))
                    .sum();
                let now = prescribed(partition, &actions.supports.sets[self.support], time, turns)?;
                vec![multiple(now) * farthest, partition.comm.total(work) / farthest]
            }
            PathAxes::PointLoads { turns } => {
                let total = partition.comm.total(sizes.sum());
                let carry = if model.is_large_motion { carried_far } else { geometry::carried };
                let work = |&(node, arm, along): &(usize, Vec3, Vec3)| {
                    geometry::dot(geometry::halves(carry(values[node], arm))[usize::from(turns)], along)
                };
                vec![
                    partition.comm.total(self.pattern.iter().map(work).sum()) / total,
                    multiple(applied(partition, actions, time, turns)?) * total,
                ]
            }
            PathAxes::Reactions => {
                let resultant = exerted.iter().fold([0.; 3], |sum, exerted| {
                    geometry::plus(sum, 1., geometry::halves(exerted.total(partition))[0])
                });
                vec![greatest_motion(partition, values)[0], geometry::norm(resultant)]
            }
        })
    }
}
