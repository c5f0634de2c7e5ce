//! Whether the signals have rows wherever a run calls them.

use std::collections::BTreeMap;

use crate::digits::rounded;
use crate::formula::{Domain, Formula};
use crate::network::Network;
use crate::pipeline::job::Job;

/// An argument may pass a signal's rows by this share of their span, which is only rounding.
const ROUNDING: f64 = 1e-9;

/// What may be wrong with the signals of a `job` on its `network`.
pub fn signal_warnings(job: &Job, network: &Network) -> Vec<String> {
    let signals = &job.tables.read_signals;
    let mut warnings = signals.warnings.clone();
    let calls = called_ranges(job, network);
    for (index, signal) in signals.all.iter().enumerate() {
        let Some(&[least, most]) = calls.get(&signal.name) else { continue };
        let [first, last] = signal.span();
        let slack = ROUNDING * (last - first);
        let ends = [("begins", first, least, least < first - slack), ("ends", last, most, most > last + slack)];
        for (verb, row, called, is_beyond) in ends {
            // A history that begins at rest may well begin late.
            let value = signal.at(row);
            if is_beyond && (verb == "ends" || value != 0.) {
                let [row, called, value] = [row, called, value].map(|number| rounded(number, 6));
                warnings.push(format!(
                    "signal[{index}], `{}`, {verb} at {row}, but the run needs it at {called}; it keeps its value of {value} there",
                    signal.name
                ));
            }
        }
    }
    warnings
}

/// For each signal that a load or a support calls, by its name: bounds on all its arguments.
fn called_ranges(job: &Job, network: &Network) -> BTreeMap<String, [f64; 2]> {
    let regime = job.analysis.regime();
    let times = regime.typical_times();
    let [low, high] = network.header.bounds;
    let corner = |[x, y, z]: [f64; 3], time: f64, tangent: f64| [x, y, z, time, tangent, tangent, tangent];
    let whole_run = Domain::Box([corner(low, times[0], -1.), corner(high, times[times.len() - 1], 1.)]);

    let model = job.model();
    let of_loads = model.loads.iter().filter(|load| regime.uses(load)).flat_map(|load| &load.values);
    let of_supports = model.supports.iter().flat_map(|support| &support.values);
    let mut ranges = BTreeMap::new();
    for (signal, argument) in of_loads.chain(of_supports).flat_map(Formula::signal_calls) {
        let [least, most] = argument.surveyor().over(&whole_run).limits();
        let range = ranges.entry(signal.name.clone()).or_insert([least, most]);
        *range = [range[0].min(least), range[1].max(most)];
    }
    ranges
}
