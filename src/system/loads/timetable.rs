//! When a step looks at each load.
//!
//! A scheme has its own few times. If a load jumps within the step, they would give it the wrong impulse, or miss it.
//! That load is then integrated from jump to jump, and the scheme gets the polynomial with the same moments.

use std::sync::{Arc, LazyLock};

use num_complex::Complex64;

use crate::beam::basis;
use crate::formula::{Continuity, Domain, Formula, Point, Signal};
use crate::model::{Formulas, Interval, Scheme, TimeSteps};
use crate::system::rule::{Rule, Sampling, lagrange};

/// The Gauss points between two jumps.
const POINTS: usize = 4;
/// A switch that changes a value by less than this share of those around it is a kink at most.
const LEAST_JUMP: f64 = 1e-9;
/// Past this error in the steps' impulses, the steps are too long: a sine has it at about six steps a period.
const TOO_FAST: f64 = 0.1;
/// The most steps whose impulses are examined, summed over all formulas.
const EXAMINED_STEPS: usize = 50_000;
/// The bounds on the stretches in which the impulse of a signal in one step is summed.
const FEWEST_STRETCHES: usize = 4;
const MOST_STRETCHES: usize = 10_000;

/// What some formulas do in time: their parts that depend on `t` alone.
#[derive(Default)]
pub struct TimeCourse(Vec<Formula>);

/// The two ends of an `interval` as points for a formula of time.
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
    let mut points = Vec::new();
    for [from, to] in stretches {
        let width = to - from;
        points.extend(GAUSS.iter().map(|(xi, weight)| (from + xi * width, weight * width)));
    }
    points
}

/// The fractions at which a `scheme` looks at a load, each with its weight in the step's impulse.
fn scheme_quadrature(scheme: Scheme) -> Vec<(f64, f64)> {
    let fractions = Rule::of(scheme, 1.).with_mass.fractions;
    let gauss = quadrature([[0., 1.]].into_iter());
    let mut points = Vec::new();
    for (sample, &fraction) in fractions.iter().enumerate() {
        let weight = gauss.iter().map(|&(xi, weight)| weight * lagrange(&fractions, sample, xi)).sum();
        points.push((fraction, weight));
    }
    points
}

/// The slivers of an `interval`, as fractions of it, in which one `part` of a time course jumps.
fn jumps_of(part: &Formula, interval: Interval) -> Vec<[f64; 2]> {
    let mut surveyor = part.surveyor();
    if surveyor.over(&Domain::Segment(segment(interval))).continuity < Continuity::Jump {
        return Vec::new();
    }
    let mut slivers = surveyor.pieces(&segment(interval), 0.).jumps;
    let at = |fraction: f64| part.at_time(time_at(interval, interval.length(), fraction));
    // A jump is measured against the values in this step and the two beside it.
    let around = [-1., 0., 0.5, 1., 2.].iter().chain(slivers.as_flattened());
    let sizes = around.map(|&fraction| at(fraction).abs());
    let largest = sizes.filter(|size| size.is_finite()).fold(0., f64::max);
    slivers.retain(|&[from, to]| (at(to) - at(from)).abs() > LEAST_JUMP * largest);
    slivers
}

/// Equal stretches of an `interval`, as fractions of it: about one for each row that these `calls` of signals pass. A measurement has
/// a kink at every row, and these are too many to seek one by one.
fn stretches_for_rows(calls: &[(Arc<Signal>, Formula)], interval: Interval) -> Vec<[f64; 2]> {
    let mut count = FEWEST_STRETCHES;
    for (signal, argument) in calls {
        count += signal.rows_between(argument.surveyor().over(&Domain::Segment(segment(interval))).limits());
    }
    let count = count.min(MOST_STRETCHES);
    (0..count).map(|index| [index, index + 1].map(|end| end as f64 / count as f64)).collect()
}

impl TimeCourse {
    pub fn of(formulas: &Formulas) -> Self {
        Self(formulas.iter().flat_map(Formula::in_time).collect())
    }

    /// The slivers of the `interval`, as fractions of it, in which something jumps, ascending.
    fn jumps(&self, interval: Interval) -> Vec<[f64; 2]> {
        let mut all = Vec::new();
        if interval.length() > 0. {
            for part in &self.0 {
                all.extend(jumps_of(part, interval));
            }
        }
        all.sort_by(|a, b| a[0].total_cmp(&b[0]));
        all
    }

    /// The share by which the steps, one by one, miss the integral of the worst part, if that is too much. Steps with
    /// a jump are exact. So many `others` share the number of steps that are examined.
    pub fn missed_share(&self, steps: &TimeSteps, others: usize) -> Option<f64> {
        let all_parts = (others * self.0.len()).max(1);
        let examined = steps.count().min(EXAMINED_STEPS / all_parts);
        let scheme_points = scheme_quadrature(steps.scheme);
        let shares = self.0.iter().map(|part| self.missed_share_of(part, steps, examined, &scheme_points));
        shares.filter(|&share| share > TOO_FAST).reduce(f64::max)
    }

    /// The share by which the `scheme_points` miss the impulses of one `part`, in so many `examined` steps from the
    /// first.
    fn missed_share_of(&self, part: &Formula, steps: &TimeSteps, examined: usize, scheme_points: &[(f64, f64)]) -> f64 {
        let mut missed = 0.;
        let mut total = 0.;
        let mut surveyor = part.surveyor();
        let calls = part.signal_calls();
        for (_, interval) in (1..=examined).filter_map(|number| steps.locate(number)) {
            let step = interval.length();
            let stretches = if calls.is_empty() {
                let pieces = surveyor.pieces(&segment(interval), 0.);
                if pieces.is_too_fine {
                    return 1.;
                }
                pieces.stretches
            } else {
                stretches_for_rows(&calls, interval)
            };
            let impulse =
                |&(fraction, weight): &(f64, f64)| step * weight * part.at_time(time_at(interval, step, fraction));
            let exact_points = quadrature(stretches.into_iter());
            let exact_impulses: Vec<f64> = exact_points.iter().map(impulse).collect();
            total += exact_impulses.iter().map(|impulse| impulse.abs()).sum::<f64>();
            if self.jumps(interval).is_empty() {
                let exact: f64 = exact_impulses.iter().sum();
                let by_scheme: f64 = scheme_points.iter().map(impulse).sum();
                missed += (exact - by_scheme).abs();
            }
        }
        missed / total
    }
}

/// The times at which a step looks at something, and what it makes of the values there.
#[derive(Clone)]
pub struct Samples {
    pub times: Vec<f64>,
    /// By stage and time: the weights of the stage's data.
    pub data: Vec<Vec<Complex64>>,
    /// By stage and time: the weights of the load whose product with the stage's increment δ is its work.
    pub work: Vec<Vec<Complex64>>,
}

impl Samples {
    /// The value at one `time`, with this `weight`. It grows with the increment, and so does half the work.
    fn at_rest(time: f64, weight: f64) -> Self {
        Self { times: vec![time], data: vec![vec![weight.into()]], work: vec![vec![(0.5 * weight).into()]] }
    }
}

/// Picks one stage's weights, of its data or of its work.
pub type StageWeights<'a> = &'a dyn Fn(&Samples) -> &[Complex64];

/// A load that jumps within a step.
pub struct Jump {
    pub samples: Samples,
    /// At each of the scheme's own times, a weighted sum of the `samples` stands in for the load's value. These are
    /// the weights, by that time and by sample.
    pub stand_ins: Vec<Vec<f64>>,
}

/// The times at which one update looks at the loads and the supports.
pub struct Timetable {
    /// For loads on mass.
    pub with_mass: Samples,
    /// For support values, and for loads on what has no mass.
    pub without_mass: Samples,
    /// For each load, its own times if it jumps within the step.
    jumps: Vec<Option<Jump>>,
}

impl Timetable {
    /// The times of a step by `rule` over `interval`, with loads that have these `time_courses`.
    pub fn new(rule: &Rule, interval: Interval, time_courses: &[TimeCourse]) -> Self {
        let samples = |sampling: &Sampling| Samples {
            times: sampling.fractions.iter().map(|&fraction| time_at(interval, rule.step, fraction)).collect(),
            data: sampling.data.clone(),
            work: sampling.work.clone(),
        };
        let mut jumps = Vec::with_capacity(time_courses.len());
        for course in time_courses {
            let slivers = course.jumps(interval);
            jumps.push(if slivers.is_empty() { None } else { Some(Jump::new(rule, interval, &slivers)) });
        }
        Self { with_mass: samples(&rule.with_mass), without_mass: samples(&rule.without_mass), jumps }
    }

    /// The one `time` of an [update at rest](crate::system::update::Update::at_rest).
    pub fn instant(time: f64) -> Self {
        Self::scaled(time, 1.)
    }

    /// The values at one `time`, times a `factor`.
    pub fn scaled(time: f64, factor: f64) -> Self {
        Self {
            with_mass: Samples::at_rest(time, factor),
            without_mass: Samples::at_rest(time, factor),
            jumps: Vec::new(),
        }
    }

    /// A change from the values at the first of two `times` to those at the second, each times its one of the `factors`. Its data are the
    /// later values, and its work is that of the earlier ones.
    pub fn after(times: [f64; 2], factors: [f64; 2]) -> Self {
        let [earlier, later] = factors.map(Complex64::from);
        let samples = if times[0] == times[1] {
            Samples { times: vec![times[1]], data: vec![vec![later]], work: vec![vec![earlier]] }
        } else {
            Samples {
                times: times.to_vec(),
                data: vec![vec![Complex64::ZERO, later]],
                work: vec![vec![earlier, Complex64::ZERO]],
            }
        };
        Self { with_mass: samples.clone(), without_mass: samples, jumps: Vec::new() }
    }

    /// The one `time` of an update at rest in which each mass takes up all of its own load.
    pub fn without_loads_on_mass(time: f64) -> Self {
        Self { with_mass: Samples::at_rest(time, 0.), ..Self::instant(time) }
    }

    /// The times for free strains. Those prescribe a motion as supports do, and so are taken at the same times.
    pub fn for_free_strains(&self) -> Self {
        Self { with_mass: self.without_mass.clone(), without_mass: self.without_mass.clone(), jumps: Vec::new() }
    }

    /// The jump of the numbered load, if it has one within the step.
    pub fn jump(&self, load: usize) -> Option<&Jump> {
        self.jumps.get(load)?.as_ref()
    }

    /// The samples of the numbered load, where it acts on mass or where it does not.
    pub fn of_load(&self, load: usize, has_mass: bool) -> &Samples {
        match self.jump(load) {
            Some(jump) => &jump.samples,
            None if has_mass => &self.with_mass,
            None => &self.without_mass,
        }
    }
}

/// The stretches of [0, 1] that are left between these `slivers`, which ascend.
fn between_slivers(slivers: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let mut stretches = Vec::new();
    let mut start = 0.;
    for &[from, to] in slivers {
        stretches.push([start, from]);
        start = to;
    }
    stretches.push([start, 1.]);
    stretches.retain(|[from, to]| from < to);
    stretches
}

/// Σ φₖ(a) φₖ(b) over so many `polynomials`. The integral over b of this times a function is the value at a of the
/// function's projection on them.
fn projection_kernel(polynomials: usize, a: f64, b: f64) -> f64 {
    let at_a = basis::values(a);
    let at_b = basis::values(b);
    (0..polynomials).map(|k| at_a[k] * at_b[k]).sum()
}

impl Jump {
    /// The samples of a load that jumps in these `slivers` of a step by `rule` over `interval`.
    fn new(rule: &Rule, interval: Interval, slivers: &[[f64; 2]]) -> Self {
        let points = quadrature(between_slivers(slivers).into_iter());
        // The load is projected on as many polynomials as the collocation points can tell apart.
        let polynomials = rule.update.collocations.len();
        let mut stand_ins: Vec<Vec<f64>> = Vec::new();
        for &fraction in &rule.with_mass.fractions {
            let weight_of = |&(point, weight): &(f64, f64)| weight * projection_kernel(polynomials, fraction, point);
            stand_ins.push(points.iter().map(weight_of).collect());
        }
        // Turns a stage's weights on the scheme's own times into weights on the points.
        let on_points = |weights: &Vec<Complex64>| -> Vec<Complex64> {
            let on_point = |point: usize| weights.iter().zip(&stand_ins).map(|(weight, row)| weight * row[point]).sum();
            (0..points.len()).map(on_point).collect()
        };
        let samples = Samples {
            times: points.iter().map(|&(fraction, _)| time_at(interval, rule.step, fraction)).collect(),
            data: rule.with_mass.data.iter().map(on_points).collect(),
            work: rule.with_mass.work.iter().map(on_points).collect(),
        };
        Self { samples, stand_ins }
    }
}
