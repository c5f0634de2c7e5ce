//! Time steps with all terms together: beams, and what is fitted to them.

use super::grid::{STEP, everything, on_grid, published};
use crate::model::{Interval, Scheme};
use crate::solver::Design;
use crate::system::{Rule, State, Stepper};

const SCHEMES: [Scheme; 3] = [Scheme::CrankNicolson, Scheme::Gauss2, Scheme::Gauss3];

fn interval(step: u8) -> Interval {
    Interval { start: STEP * f64::from(step), end: STEP * f64::from(step + 1) }
}

#[test]
fn every_scheme_balances_the_energy_at_any_tolerance() {
    for scheme in SCHEMES {
        for tolerance in [1e-2, 1e-10] {
            on_grid(everything(), published(), tolerance, "x*y*sin(3*t)", |equations, actions| {
                let mut state = State::at_rest(&equations.context, false).unwrap();
                let mut stepper = Stepper::new(equations, actions, Rule::of(scheme, STEP)).unwrap();
                let mut work = 0.;
                let mut dissipated = 0.;
                for step in 0..8 {
                    let outcome = stepper.step(&mut state, interval(step), None).unwrap().outcome;
                    work += outcome.work;
                    dissipated += outcome.dissipated;
                    let imbalance = (outcome.energy.total() + dissipated) / work - 1.;
                    assert!(outcome.dissipated > 0.);
                    assert!(imbalance.abs() < 1e-12, "{scheme:?}, {tolerance}: {imbalance:e}");
                }
            });
        }
    }
}

#[test]
fn sharing_a_sweep_between_steps_changes_no_bit() {
    for scheme in SCHEMES {
        let [apart, shared] = [false, true].map(|is_shared| {
            let mut nodes = Vec::new();
            on_grid(everything(), Design::default(), 1e-12, "x*y*sin(3*t)", |equations, actions| {
                let mut state = State::at_rest(&equations.context, false).unwrap();
                let mut stepper = Stepper::new(equations, actions, Rule::of(scheme, STEP)).unwrap();
                for step in 0..4 {
                    let next = if is_shared { Some(interval(step + 1)) } else { None };
                    stepper.step(&mut state, interval(step), next).unwrap();
                }
                nodes = state.nodal_values().to_vec();
            });
            nodes
        });
        assert!(apart.iter().any(|node| node[2] != 0.));
        assert_eq!(apart, shared, "{scheme:?}");
    }
}
