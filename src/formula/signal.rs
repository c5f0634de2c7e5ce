//! A table of measured values, as a function that formulas can call.

use std::cell::RefCell;
use std::fmt;
use std::sync::Arc;

/// A bend in the table is no kink if it keeps the values within this share of their largest from a straight line.
const SLIGHT_BEND: f64 = 1e-6;

/// A function of one argument that is linear between its rows. Beyond them, it keeps the first or the last value.
pub struct Signal {
    pub name: String,
    /// The argument of each row, strictly ascending.
    times: Vec<f64>,
    values: Vec<f64>,
    /// The largest magnitude among the values.
    largest: f64,
}

/// What a signal does between two arguments.
pub struct SignalStretch {
    pub low: f64,
    pub high: f64,
    pub has_kink: bool,
}

impl Signal {
    /// The signal with these rows, of which there must be at least one.
    pub fn new(name: String, times: Vec<f64>, values: Vec<f64>) -> Self {
        let largest = values.iter().fold(0f64, |most, value| most.max(value.abs()));
        Self { name, times, values, largest }
    }

    /// A signal that is known only by its `name`, for formulas that are read but never evaluated.
    pub fn unread(name: String) -> Self {
        Self::new(name, vec![0.], vec![f64::NAN])
    }

    /// The arguments of its first and its last row.
    pub fn span(&self) -> [f64; 2] {
        [self.times[0], self.times[self.times.len() - 1]]
    }

    /// The value at a `time`.
    pub fn at(&self, time: f64) -> f64 {
        if time.is_nan() {
            return time;
        }
        let next = self.times.partition_point(|&other| other <= time);
        if next == 0 || next == self.times.len() {
            return self.values[next.saturating_sub(1)];
        }
        let share = (time - self.times[next - 1]) / (self.times[next] - self.times[next - 1]);
        self.values[next - 1] + share * (self.values[next] - self.values[next - 1])
    }

    /// The number of its rows between two arguments.
    pub fn rows_between(&self, [from, to]: [f64; 2]) -> usize {
        let before = |limit: f64| self.times.partition_point(|&time| time < limit);
        before(to).saturating_sub(before(from))
    }

    /// What it does `from` one argument `to` a greater one.
    pub(super) fn between(&self, from: f64, to: f64) -> SignalStretch {
        let first = self.at(from);
        let last = self.at(to);
        let mut stretch = SignalStretch { low: first.min(last), high: first.max(last), has_kink: false };
        let start = self.times.partition_point(|&time| time <= from);
        let rows = self.times[start..].iter().zip(&self.values[start..]);
        for (&time, &value) in rows.take_while(|(time, _)| **time < to) {
            stretch.low = stretch.low.min(value);
            stretch.high = stretch.high.max(value);
            let on_line = first + (time - from) / (to - from) * (last - first);
            // An infinite stretch has no line.
            stretch.has_kink |= on_line.is_nan() || (value - on_line).abs() > SLIGHT_BEND * self.largest;
        }
        stretch
    }
}

/// The signals that one formula can call differ in their names.
impl PartialEq for Signal {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl fmt::Debug for Signal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.name)
    }
}

thread_local! {
    /// The signals of the innermost [`with_signals`] on this thread.
    static CALLABLE: RefCell<Vec<Arc<Signal>>> = const { RefCell::new(Vec::new()) };
}

/// Does `work`, in which the formulas that this thread reads may call these `signals`. Formulas are read deep within serde, which
/// has no way to hand them anything.
pub fn with_signals<T>(signals: &[Arc<Signal>], work: impl FnOnce() -> T) -> T {
    let outer = CALLABLE.replace(signals.to_vec());
    let outcome = work();
    CALLABLE.set(outer);
    outcome
}

/// The signals that a formula which is read now may call.
pub(super) fn callable_signals() -> Vec<Arc<Signal>> {
    CALLABLE.with_borrow(Clone::clone)
}
