//! Following a path of large motions by strides, which are cut and grown as it needs.
//!
//! On a smooth path, the mean of the forces before and after a stride does the work that the energy gains. A stride is divided where it does
//! not. If it still does not when it is as short as times are to be known, and energy has been freed, the path has ended and the network has
//! jumped.

use serde::{Deserialize, Serialize};

use crate::analysis::bending::{BendingWatch, StrideOutlook};
use crate::error::Result;
use crate::network::CutPoint;
use crate::system::{Effort, Equilibration, LoadLevel, Mover, Outcome, Setback, State, StrideSums};

/// No stride is divided below this share of its time. A jump is put in its middle.
const RESOLUTION: f64 = 2.5e-3;
/// A time counts as at least this share of its leg's length.
const EARLIEST: f64 = 2e-3;
/// The share of the energy by which the work of a stride may miss its gain. A jump that frees less is not told from the path.
const MOST_MISMATCH: f64 = 5e-3;
/// A long stride is divided if it moves the nodes more or less than its first tangent would by this factor. It might else hide a jump whose
/// energy happens to fit.
const MOST_OVERSHOOT: f64 = 1.4;
/// A stride is long beyond this share of its time.
const LONG: f64 = 0.1;
/// A stride is stretched by up to this factor to end its leg.
const STRETCH: f64 = 1.25;

/// What a path has been through. A checkpoint keeps it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Follower {
    pub watch: BendingWatch,
    /// The length of the next stride, if any has been taken on this kind of leg.
    stride: Option<f64>,
    /// The times of its jumps, or the factors if the loads are only raised.
    pub jumps: Vec<f64>,
    /// The first time at which moments have left its stability open.
    pub doubtful_from: Option<f64>,
    pub strides: usize,
}

/// A stretch of a path.
#[derive(Debug, Clone, Copy)]
pub struct Leg {
    pub from: f64,
    pub to: f64,
    /// Where the whole path ends.
    pub last: f64,
    /// It raises the loads of this time by a factor. Else it goes through time.
    pub raises: Option<f64>,
}

/// How a leg has ended.
pub enum Arrival {
    Reached(Box<Outcome>),
    /// The edges must be cut at these points.
    TooCoarse(Vec<CutPoint>),
    /// No balance has been found beyond this time or factor.
    DeadEnd(f64, Setback),
}

impl Leg {
    pub fn level(self, at: f64) -> LoadLevel {
        self.raises.map_or(LoadLevel::at(at), |time| LoadLevel { time, factor: at })
    }
}

/// The energies of one stride.
struct Ledger {
    gain: f64,
    /// By how much the mean work misses the gain, over how far it may.
    mismatch: f64,
    /// What has certainly been freed, and the most that is not told from the path.
    freed: f64,
    allowed: f64,
}

impl Ledger {
    fn new(reached: &Equilibration, sums: &StrideSums) -> Self {
        let energy = sums.energy().total();
        let gain = energy - reached.earlier_energy;
        let [before, after] = reached.works;
        let scale = [energy, reached.earlier_energy, before.abs(), after.abs()].into_iter().fold(0., f64::max);
        let allowed = MOST_MISMATCH * scale + 1e3 * sums.rounding / f64::EPSILON + f64::MIN_POSITIVE;
        Self {
            gain,
            mismatch: (0.5 * (before + after) - gain).abs() / allowed,
            freed: (before.min(after) - gain).max(0.),
            allowed,
        }
    }
}

impl Follower {
    pub fn new(watch: BendingWatch) -> Self {
        Self { watch, ..Self::default() }
    }

    /// Lets the next leg start with a stride of its whole length.
    pub fn forget_stride(&mut self) {
        self.stride = None;
    }

    /// Takes a `state` along a `leg`.
    pub fn follow(&mut self, mover: &mut Mover, state: &mut State, leg: Leg) -> Result<Arrival> {
        let length = leg.to - leg.from;
        let mut outcome = Outcome::default();
        let mut at = leg.from;
        let mut stride = self.stride.unwrap_or(length);
        let mut may_grow = true;
        while at < leg.to {
            let end = if at + STRETCH * stride >= leg.to { leg.to } else { at + stride };
            let taken = end - at;
            let shortest = RESOLUTION * end.abs().max(EARLIEST * length);
            let is_shortest = taken <= (1. + STRETCH) / 2. * STRETCH * shortest;
            let (course, reached) = match mover.equilibrate(
                state,
                [leg.level(at), leg.level(end)],
                Effort { must_succeed: is_shortest, is_recorded: end == leg.to },
            )? {
                Ok(found) => found,
                Err(setback) if is_shortest => return Ok(Arrival::DeadEnd(at, setback)),
                Err(setback) => {
                    let share = if let Setback::TooFar(share) = setback { 0.7 * share } else { 0.4 };
                    stride = (share * taken).max(1e-2 * taken).max(shortest.min(0.5 * taken));
                    may_grow = false;
                    continue;
                }
            };
            let ledger = Ledger::new(&reached, &mover.sums);
            let is_long = taken > LONG * end.abs().max(LONG * length);
            let is_foreseen = reached.overshoot.max(reached.overshoot.recip()) <= MOST_OVERSHOOT;
            if !is_shortest && (ledger.mismatch > 1. || (is_long && !is_foreseen)) {
                stride = 0.5 * taken;
                may_grow = false;
                continue;
            }

            let sums = mover.commit(state, &course)?;
            self.count(&reached, &ledger, [at, end]);
            let of_stride = Outcome {
                energy: sums.energy(),
                work: ledger.gain + ledger.freed,
                dissipated: ledger.freed,
                ..Outcome::default()
            };
            let mut extremes = outcome.extremes;
            extremes.add(sums.extremes);
            outcome = Outcome { extremes, ..outcome.followed_by(of_stride) };
            let outlook = StrideOutlook {
                time: leg.level(end).time,
                growth: (leg.last / end).abs().max(1.),
                may_wait: end < leg.last,
            };
            if let Some(points) = self.watch.note(mover, &sums, outlook)? {
                return Ok(Arrival::TooCoarse(points));
            }
            if may_grow {
                // The mismatch of a smooth path goes as the cube of the stride.
                stride = stride.max(taken * (0.5 / ledger.mismatch).cbrt().clamp(1., 3.));
            }
            may_grow = true;
            at = end;
        }
        self.stride = Some(stride);
        Ok(Arrival::Reached(Box::new(outcome)))
    }

    /// Counts a stride `between` two times, which has `reached` a balance with this `ledger`.
    fn count(&mut self, reached: &Equilibration, ledger: &Ledger, [from, to]: [f64; 2]) {
        self.strides += 1;
        if ledger.freed > ledger.allowed {
            self.jumps.push(0.5 * (from + to));
        }
        if reached.is_doubtful {
            self.doubtful_from.get_or_insert(to);
        }
    }
}
