//! Stiffnesses so large that they mean "rigid".
//!
//! An edge's force is its stiffness times a difference of nodal values, and past a ratio of about 1e10 to the softest
//! that difference is lost to rounding. So rigid edges get a stand-in that is just large enough: trial solves raise it
//! until the model no longer notices. If they alone carry the load, as in a truss, it rises to the given values.

use std::sync::Arc;

use crate::beam::{PARTNER, RigidLimit};
use crate::error::{Error, Result};
use crate::formula::Formula;
use crate::model::{NodalFormulas, Remarks};
use crate::solver::ALL_FIXED;
use crate::stream::Partition;
use crate::system::balance::correct_once;
use crate::system::context::Activity;
use crate::system::equations::Equations;
use crate::system::loads::{Actions, PointLoads, Timetable};
use crate::system::state::State;
use crate::system::weights::Weights;

/// Up to this ratio of the largest stiffness to the least, all are computed with as they are.
const HARMLESS_SPREAD: f64 = 1e10;
/// Up to this ratio to the least, a stiffness is never taken for rigid.
const ORDINARY_SPREAD: f64 = 1e8;
/// Rigid values stand apart from the others by at least this ratio. The many sections of a fibre mat leave no gap.
const GAP: f64 = 1e3;
/// In statics the first stand-in is this many times the least stiffness. Only there do the trials have the real loads.
const FIRST_STATIC: f64 = 1e4;
/// A stand-in is at least this many times the inertia of an edge in one step, so that no wave is slowed.
const OVER_INERTIA: f64 = 1e6;
/// The factor by which the stand-in grows from one trial to the next.
const GROWTH: f64 = 100.;
/// The model has stopped noticing once the work of the loads changes by less than this share from one trial to the
/// next. The error that is left is then a hundredth of that.
const UNNOTICED: f64 = 1e-5;

/// The number of exponents that an `f64` can have.
pub const EXPONENTS: usize = 2048;

/// The index among [`EXPONENTS`] of the power of two below `value`.
pub fn exponent(value: f64) -> usize {
    (value.to_bits() >> 52) as usize % EXPONENTS
}

/// The power of two that has this index among [`EXPONENTS`].
pub fn power_of_two(exponent: usize) -> f64 {
    f64::from_bits((exponent as u64) << 52)
}

/// Which stiffnesses a network has, to within a factor of two.
struct StiffnessLevels {
    /// The stiffnesses that occur, ascending. All are forces: one against a moment is divided by `area`.
    levels: Vec<f64>,
    /// The square of an edge's mean length.
    area: f64,
    /// The mean mass per length.
    mass: f64,
}

impl StiffnessLevels {
    fn of(partition: &Partition) -> Result<Self> {
        // How many stiffnesses have each exponent.
        let mut forces = [0.; EXPONENTS];
        let mut moments = [0.; EXPONENTS];
        let mut length = 0.;
        let mut mass = 0.;
        partition.for_each_edge(&mut |edge| {
            // Shear acts in series with bending, so no kGA makes an edge rigid on its own.
            let sideways = |c: usize| {
                let of_bending = 12. * edge.stiffness[PARTNER[c]] / (edge.length * edge.length);
                edge.stiffness[c].min(of_bending)
            };
            for force in [edge.stiffness[0], sideways(1), sideways(2)] {
                forces[exponent(force)] += 1.;
            }
            for &moment in &edge.stiffness[3..] {
                moments[exponent(moment)] += 1.;
            }
            length += edge.length;
            mass += edge.length * edge.mass_per_length();
        })?;
        partition.comm.sum(&mut forces);
        partition.comm.sum(&mut moments);
        let length = partition.comm.total(length);
        let mass = partition.comm.total(mass);
        let mean_length = length / partition.network.sizes().edges as f64;
        let area = mean_length.powi(2);
        let mut levels = Vec::new();
        for (counts, unit) in [(&forces, 1.), (&moments, area)] {
            let present = (1..EXPONENTS).filter(|&exponent| counts[exponent] > 0.);
            levels.extend(present.map(|exponent| power_of_two(exponent) / unit));
        }
        levels.sort_by(f64::total_cmp);
        Ok(Self { levels, area, mass: mass / length })
    }

    /// Whether the largest stiffness is harmful, and the large ones stand apart from the others.
    fn has_rigid_values(&self) -> bool {
        let [least, .., most] = self.levels[..] else { return false };
        let is_gap = |pair: &[f64]| pair[1] > GAP * pair[0] && pair[1] > ORDINARY_SPREAD * least;
        most > HARMLESS_SPREAD * least && self.levels.windows(2).any(is_gap)
    }

    /// The limit with this `stand_in`, unless it would change nothing.
    fn limit(&self, stand_in: f64) -> Option<RigidLimit> {
        let threshold = stand_in.max(ORDINARY_SPREAD * self.levels[0]);
        // A level stands for values up to twice its own.
        let least = *self.levels.iter().find(|&&level| 2. * level > threshold)?;
        Some(RigidLimit { threshold, least: least.max(threshold), stand_in, area: self.area })
    }
}

/// The σ of an analysis's steps, which say how much inertia there is beside the stiffness.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sigmas {
    /// The σ of the first step, which is 0 in statics.
    pub first: f64,
    /// The σ of the shortest step in time, or 0 if there is none.
    pub fastest: f64,
}

/// The supports of some `actions` at rest, and the same force on every node.
fn push_on_all_nodes(partition: &Partition, actions: &Actions) -> Actions {
    // No direction of this force is special, so it finds whatever is soft.
    let force = [1., 0.7, 0.4, 0., 0., 0.].map(Formula::constant);
    let nodes = (0..partition.nodes.len() as u32).collect();
    let mut points = PointLoads::default();
    points.push(0, &NodalFormulas { key: String::new(), nodes, mask: ALL_FIXED, values: force, point: None });
    Actions { points: Arc::new(points), ..actions.loads_alone().motions_alone() }
}

/// Finds what stands in for the rigid stiffnesses of some `equations`, if they have any. They are tried under the `actions`
/// themselves if those `are_all` that the model will meet at rest, and else under a push on all nodes.
pub fn choose_rigid_limit(
    equations: &Equations,
    actions: &Actions,
    are_all: bool,
    sigmas: Sigmas,
    remarks: &mut Remarks,
) -> Result<Option<RigidLimit>> {
    let context = &equations.context;
    let stiffnesses = StiffnessLevels::of(&context.partition)?;
    if !stiffnesses.has_rigid_values() {
        return Ok(None);
    }
    let is_static = are_all && sigmas.first == 0.;
    let actions = if is_static { actions.clone() } else { push_on_all_nodes(&context.partition, actions) };
    let first_ratio = if is_static { FIRST_STATIC } else { ORDINARY_SPREAD };
    // The work of the loads, or nothing if the solver breaks down.
    let work_with = |limit: Option<RigidLimit>| {
        context.report(Activity::Preparing("finding what stands in for rigid"))?;
        let limited = equations.in_context(context.with_limit(limit));
        let state = &mut State::temporary(&limited.context, false)?;
        let outcome = correct_once(&limited, &actions, Weights::shifted(sigmas.first), Timetable::instant(0.), state);
        Error::unless_numerical(outcome.map(|outcome| outcome.work))
    };

    let inertia = OVER_INERTIA * sigmas.fastest.powi(2) * stiffnesses.mass * stiffnesses.area;
    let mut stand_in = (first_ratio * stiffnesses.levels[0]).max(inertia);
    let Some(mut limit) = stiffnesses.limit(stand_in) else { return Ok(None) };
    let Some(mut work) = work_with(Some(limit))? else { return Ok(Some(limit)) };
    loop {
        stand_in *= GROWTH;
        let stiffer = stiffnesses.limit(stand_in);
        let Some(next_work) = work_with(stiffer)? else {
            let words = "the rigid edges still yield noticeably, since the solver fails if they are any stiffer";
            remarks.warnings.push(words.to_owned());
            return Ok(Some(limit));
        };
        let is_noticed = (next_work - work).abs() > UNNOTICED * next_work.abs();
        match stiffer {
            Some(stiffer) if is_noticed => {
                limit = stiffer;
                work = next_work;
            }
            _ => return Ok(stiffer),
        }
    }
}

/// What the user is told of a limit on stiffnesses.
pub fn rigid_note(RigidLimit { threshold, stand_in, area, .. }: RigidLimit) -> String {
    format!(
        "EA and kGA above {threshold:.0e}, and GJ and EI above {:.0e}, count as rigid; {stand_in:.0e} and {:.0e} \
         stand in for them",
        threshold * area,
        stand_in * area
    )
}
