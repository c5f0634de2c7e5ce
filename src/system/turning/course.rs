//! What acts during one stride.

use super::constraints::Targets;
use crate::beam::Striding;
use crate::error::Result;
use crate::model::{Damping, Interval, Scheme};
use crate::system::equations::Equations;
use crate::system::loads::{Actions, Combination, NodalLoads, Timetable};
use crate::system::rule::Rule;
use crate::system::terms::StrainChange;

/// Settling is so many times faster than a time step, which leaves a mass a hundred-millionth of that step's motion.
const SETTLING_SPEED: f64 = 1e4;

/// The loads, free strains and support values at a time, times a factor.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LoadLevel {
    pub time: f64,
    pub factor: f64,
}

impl LoadLevel {
    pub fn at(time: f64) -> Self {
        Self { time, factor: 1. }
    }

    fn timetable(self) -> Timetable {
        Timetable::scaled(self.time, self.factor)
    }
}

/// The loads of one stride, and what it ends with. Tables of loads may serve only the course that was made last.
pub struct Course {
    pub(super) striding: Striding,
    /// The loads along edges, and those from before the stride.
    pub(super) lines: [Combination; 2],
    /// The loads on nodes, and those from before the stride.
    pub(super) points: [NodalLoads; 2],
    pub(super) strains: StrainChange,
    pub(super) targets: Targets,
    /// A load jumps within it, and acts on something that has no mass.
    pub is_unsettling: bool,
}

impl Course {
    /// A course with the loads of a `timetable`, which `ends` with the supports and the free strains of a level.
    fn new(
        equations: &Equations,
        actions: &Actions,
        striding: Striding,
        timetable: &Timetable,
        ends: LoadLevel,
    ) -> Result<Self> {
        let context = &equations.context;
        actions.lines.sample(context, timetable)?;
        let mut loads = 0..actions.time_courses.len();
        Ok(Self {
            striding,
            lines: [actions.lines.combine(timetable, &|samples| &samples.data[0])?, Combination::default()],
            points: [actions.points.listed(&context.partition, timetable)?, NodalLoads::default()],
            strains: StrainChange::new(context, &actions.strains, &ends.timetable())?,
            targets: Targets::new(equations, &actions.supports, ends.time, ends.factor)?,
            is_unsettling: loads.any(|load| timetable.jump(load).is_some() && !actions.lines.is_all_on_mass(load)),
        })
    }

    /// A course with no load, for a factor with this `striding`. Nothing reads its `targets`.
    pub(super) fn unloaded(striding: Striding, targets: Targets) -> Self {
        Self {
            striding,
            lines: Default::default(),
            points: Default::default(),
            strains: StrainChange::default(),
            targets,
            is_unsettling: false,
        }
    }

    /// The course `from` the balance at one level `to` that at another.
    pub fn at_rest(equations: &Equations, actions: &Actions, from: LoadLevel, to: LoadLevel) -> Result<Self> {
        let timetable = Timetable::after([from.time, to.time], [from.factor, to.factor]);
        let mut course = Self::new(equations, actions, Striding::AT_REST, &timetable, to)?;
        course.lines[1] = actions.lines.combine(&timetable, &|samples| &samples.work[0])?;
        course.points[1] = actions.points.listed(&equations.context.partition, &from.timetable())?;
        Ok(course)
    }

    /// A time step of this `size` over an `interval`.
    pub fn in_time(
        equations: &Equations,
        actions: &Actions,
        scheme: Scheme,
        size: f64,
        interval: Interval,
    ) -> Result<Self> {
        let Damping { mass, stiffness, .. } = equations.terms.damping();
        let rate = size.recip();
        let striding = Striding { rate, inertia: 2. * rate * rate, mass_damping: mass, stiffness_damping: stiffness };
        let timetable = Timetable::new(&Rule::of(scheme, size), interval, &actions.time_courses);
        Self::new(equations, actions, striding, &timetable, LoadLevel::at(interval.end))
    }

    /// The course on which what has no mass comes into balance at a `time`, beside time steps of this `size`.
    pub fn settling(equations: &Equations, actions: &Actions, time: f64, size: f64) -> Result<Self> {
        let striding = Striding { inertia: (SETTLING_SPEED / size).powi(2), ..Striding::AT_REST };
        Self::new(equations, actions, striding, &Timetable::without_loads_on_mass(time), LoadLevel::at(time))
    }
}
