//! When a step looks at each load.
//!
//! A scheme has its own few times. If a load jumps within the step, they would give it the wrong impulse, or miss it.
//! That load is then integrated from jump to jump, and the scheme gets the polynomial with the same moments.

use std::sync::LazyLock;

use num_complex::Complex64;

use crate::beam::basis;
use crate::formula::{Continuity, Domain, Formula, Point};
use crate::model::{Formulas, Interval, TimeSteps};
use crate::system::rule::{Rule, Sampling, lagrange};

/// The Gauss points between two jumps.
const POINTS: usize = 4;
/// A switch that changes a value by less than this share of those around it is a kink at most.
const LEAST_JUMP: f64 = 1e-9;
/// Past this error in the steps' impulses, the steps are too long: a sine has it at about six steps a period.
const TOO_FAST: f64 = 0.1;
/// The most steps at which all formulas together are examined for that.
const EXAMINED_STEPS: usize = 50_000;

/// What some formulas do in time.
#[derive(Default)]
pub struct TimeCourse(Vec<Formula>);

fn segment(interval: Interval) -> [Point; 2] {
    [interval.start, interval.end].map(|time| [0., 0., 0., time, 0., 0., 0.])
}

/// The time at a `fraction` of a step. Its end is the very number at which the next one starts.
fn time_at(Interval { start, end }: Interval, step: f64, fraction: f64) -> f64 {
    if fraction == 1. { end } else { start + fraction * step }
}

/// The fractions and weights of a Gauss rule on each of these stretches of [0, 1].
fn quadrature(stretches: impl Iterator<Item = [f64; 2]>) -> Vec<(f64, f64)> {
    static GAUSS: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| basis::gauss(POINTS));
    let points = &*GAUSS;
    stretches
        .flat_map(|[from, to]| points.iter().map(move |(x, w)| (from + x * (to - from), w * (to - from))))
        .collect()
}

impl TimeCourse {
    pub fn of(formulas: &Formulas) -> Self {
        Self(formulas.iter().flat_map(Formula::in_time).collect())
    }

    /// The slivers of the `interval`, as fractions of it, in which something jumps.
    fn jumps(&self, interval: Interval) -> Vec<[f64; 2]> {
        let step = interval.length();
        let mut all = Vec::new();
        for part in self.0.iter().filter(|_| step > 0.) {
            let mut surveyor = part.surveyor();
            if surveyor.over(&Domain::Segment(segment(interval))).continuity < Continuity::Jump {
                continue;
            }
            let slivers = surveyor.pieces(&segment(interval), 0.).jumps;
            let at = |fraction: f64| part.at_time(time_at(interval, step, fraction));
            let around = [-1., 0., 0.5, 1., 2.].iter().chain(slivers.as_flattened());
            let size = around.map(|&fraction| at(fraction).abs()).filter(|size| size.is_finite()).fold(0., f64::max);
            all.extend(slivers.iter().filter(|&&[from, to]| (at(to) - at(from)).abs() > LEAST_JUMP * size));
        }
        all.sort_by(|a: &[f64; 2], b| a[0].total_cmp(&b[0]));
        all
    }

    /// The share by which the steps, one by one, miss the integral of the worst part, if that is too much. Steps with
    /// a jump are exact. The work is shared with so many `others`.
    pub fn missed_share(&self, steps: &TimeSteps, others: usize) -> Option<f64> {
        let examined = steps.count().min(EXAMINED_STEPS / (others * self.0.len()).max(1));
        let samples = Rule::of(steps.scheme, 1.).with_mass.fractions;
        let gauss = quadrature([[0., 1.]].into_iter());
        let weight = |sample: usize| gauss.iter().map(|&(x, w)| w * lagrange(&samples, sample, x)).sum();
        let scheme_rule: Vec<(f64, f64)> = (0..samples.len()).map(|sample| (samples[sample], weight(sample))).collect();
        let missed_of = |part: &Formula| {
            let mut missed = 0.;
            let mut total = 0.;
            let mut surveyor = part.surveyor();
            for (_, interval) in (1..=examined).filter_map(|step| steps.locate(step)) {
                let step = interval.length();
                let pieces = surveyor.pieces(&segment(interval), 0.);
                if pieces.is_too_fine {
                    return 1.;
                }
                let impulse =
                    |&(fraction, weight): &(f64, f64)| step * weight * part.at_time(time_at(interval, step, fraction));
                let exact: Vec<f64> = quadrature(pieces.stretches.into_iter()).iter().map(impulse).collect();
                total += exact.iter().map(|impulse| impulse.abs()).sum::<f64>();
                if self.jumps(interval).is_empty() {
                    missed += (exact.iter().sum::<f64>() - scheme_rule.iter().map(impulse).sum::<f64>()).abs();
                }
            }
            missed / total
        };
        self.0.iter().map(missed_of).filter(|&missed| missed > TOO_FAST).reduce(f64::max)
    }
}

/// The times at which a step looks at something, and what it makes of the values there.
pub struct Samples {
    pub times: Vec<f64>,
    /// By stage and time: the weights of the stage's data.
    pub data: Vec<Vec<Complex64>>,
    /// The same for the load whose product with δ is the stage's work.
    pub work: Vec<Vec<Complex64>>,
}

/// Picks one stage's weights, of its data or of its work.
pub type StageWeights<'a> = &'a dyn Fn(&Samples) -> &[Complex64];

/// A load that jumps within a step.
pub struct Jump {
    pub samples: Samples,
    /// By the scheme's own time and by each of `samples`: the weights of the value that stands in for the load's.
    pub stand_ins: Vec<Vec<f64>>,
}

/// The times of one step.
pub struct Timetable {
    pub with_mass: Samples,
    pub without_mass: Samples,
    /// By load.
    jumps: Vec<Option<Jump>>,
}

impl Timetable {
    /// For a step by `rule` over `interval`, with loads that have these `time_courses`.
    pub fn new(rule: &Rule, interval: Interval, time_courses: &[TimeCourse]) -> Self {
        let samples = |sampling: &Sampling| Samples {
            times: sampling.fractions.iter().map(|&fraction| time_at(interval, rule.step, fraction)).collect(),
            data: sampling.data.clone(),
            work: sampling.work.clone(),
        };
        let jump = |course: &TimeCourse| Some(course.jumps(interval)).filter(|jumps| !jumps.is_empty());
        let jumps = time_courses.iter().map(|course| Some(Jump::new(rule, interval, &jump(course)?))).collect();
        Self { with_mass: samples(&rule.with_mass), without_mass: samples(&rule.without_mass), jumps }
    }

    pub fn jump(&self, load: usize) -> Option<&Jump> {
        self.jumps.get(load)?.as_ref()
    }

    /// For the numbered load, where it acts on mass or where it does not.
    pub fn of_load(&self, load: usize, has_mass: bool) -> &Samples {
        self.jump(load).map_or(if has_mass { &self.with_mass } else { &self.without_mass }, |jump| &jump.samples)
    }
}

impl Jump {
    fn new(rule: &Rule, interval: Interval, slivers: &[[f64; 2]]) -> Self {
        let starts = [0.].into_iter().chain(slivers.iter().map(|sliver| sliver[1]));
        let ends = slivers.iter().map(|sliver| sliver[0]).chain([1.]);
        let points = quadrature(starts.zip(ends).filter(|(from, to)| from < to).map(<[f64; 2]>::from));
        // The projection on the polynomials that the collocation points can tell apart.
        let kernel = |a: f64, b: f64| {
            (0..rule.collocations.len()).map(|k| basis::values(a)[k] * basis::values(b)[k]).sum::<f64>()
        };
        let stand_in =
            |&fraction: &f64| points.iter().map(|&(point, weight)| weight * kernel(fraction, point)).collect();
        let stand_ins: Vec<Vec<f64>> = rule.with_mass.fractions.iter().map(stand_in).collect();
        let through = |weights: &Vec<Complex64>| {
            (0..points.len())
                .map(|i| weights.iter().zip(&stand_ins).map(|(weight, row)| weight * row[i]).sum())
                .collect()
        };
        let samples = Samples {
            times: points.iter().map(|&(fraction, _)| time_at(interval, rule.step, fraction)).collect(),
            data: rule.with_mass.data.iter().map(through).collect(),
            work: rule.with_mass.work.iter().map(through).collect(),
        };
        Self { samples, stand_ins }
    }
}
