//! Time steps and their phases.

use crate::model::{Phase, Scheme, TimeSteps};

/// Steps in phases, each of which is given by the size and the number of its steps.
fn in_phases(phases: &[(f64, usize)]) -> TimeSteps {
    let phases = phases.iter().map(|&(step, steps)| Phase { step, steps }).collect();
    TimeSteps { start: 0., scheme: Scheme::default(), phases }
}

#[test]
fn each_phase_starts_where_the_one_before_ends() {
    let steps = in_phases(&[(0.5, 2), (0.25, 4), (2., 1)]);
    assert_eq!(steps.count(), 7);
    assert_eq!(steps.first(), 0.5);
    assert_eq!(steps.shortest(), 0.25);
    for (step, phase, times) in
        [(1, 0, [0., 0.5]), (2, 0, [0.5, 1.]), (3, 1, [1., 1.25]), (6, 1, [1.75, 2.]), (7, 2, [2., 4.])]
    {
        let (found, interval) = steps.locate(step).unwrap();
        assert_eq!(found, phase, "step {step}");
        assert_eq!([interval.start, interval.end], times, "step {step}");
    }
    assert!(steps.locate(8).is_none());
}

#[test]
fn rounding_leaves_no_gap_between_steps_and_does_not_add_up() {
    let steps = in_phases(&[(0.1, 1000), (0.3, 1000)]);
    let mut now = 0.;
    for step in 1..=steps.count() {
        let (_, interval) = steps.locate(step).unwrap();
        assert_eq!(interval.start, now, "step {step}");
        now = interval.end;
    }
    assert!((now - 400.).abs() < 1e-13, "{now}");
}

#[test]
fn a_scheme_of_order_two_n_has_n_stages() {
    assert_eq!(Scheme::default(), Scheme::CrankNicolson);
    for (name, order) in [("crank-nicolson", 2), ("gauss1", 2), ("gauss2", 4), ("gauss3", 6)] {
        let scheme: Scheme = serde_json::from_value(name.into()).unwrap();
        assert_eq!(2 * scheme.stages(), order, "{name}");
    }
}
