//! When a chore is due, if it is to take only a small share of the time.

use std::time::Duration;

/// Work goes on for this many times a chore's cost before the next one: about 3% for the chore, which leaves room
/// under 5% for one that turns out slower than the last.
const WORK_PER_CHORE: u32 = 30;

/// Spaces out a chore by what it last cost. Times count from any fixed moment.
pub struct Pace {
    /// The least time between two chores.
    shortest: Duration,
    /// The time of the next chore.
    due: Duration,
}

impl Pace {
    /// The pace of a chore that is expected to take `cost`, and is worth doing at most every `shortest`.
    pub fn new(shortest: Duration, now: Duration, cost: Duration) -> Self {
        let mut pace = Self { shortest, due: now };
        pace.done(now, cost);
        pace
    }

    pub fn is_due(&self, now: Duration) -> bool {
        now >= self.due
    }

    /// Notes that the chore has just ended, and took `cost`.
    pub fn done(&mut self, now: Duration, cost: Duration) {
        self.due = now + self.shortest.max(cost * WORK_PER_CHORE);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chores_take_under_five_percent_and_still_happen() {
        for (step, cost) in [(0.001, 0.02), (0.5, 0.3), (200., 30.), (5., 120.)] {
            let step = Duration::from_secs_f64(step);
            let cost = Duration::from_secs_f64(cost);
            let mut now = Duration::ZERO;
            let mut chores = 0;
            let mut pace = Pace::new(Duration::from_secs(5), now, cost);
            for _ in 0..20_000 {
                now += step;
                if pace.is_due(now) {
                    // Every other one is half as slow again as the pace expects.
                    let taken = cost.mul_f64(1. + 0.5 * f64::from(chores % 2));
                    now += taken;
                    chores += 1;
                    pace.done(now, taken);
                }
            }
            let share = 1. - (step * 20_000).as_secs_f64() / now.as_secs_f64();
            assert!(chores >= 3 && share < 0.05, "{chores} chores took {share} of the time");
        }
    }
}
