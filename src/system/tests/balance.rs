//! Corrections of a state at rest.

use super::grid::{SPRING, bedding, in_levels, on_grid, published};
use super::rod::{self, Rod};
use crate::solver::Design;
use crate::system::{LinearSystem, Loading, SolveGroup, State, Weights, correct};

#[test]
fn equal_forces_sink_a_bedded_grid_without_bending_it() {
    for (design, most_iterations) in [(Design::default(), 1), (in_levels(), 10), (published(), 30)] {
        on_grid(bedding(), design, 1e-12, "6", |equations, actions| {
            let mut state = State::at_rest(&equations.context, false).unwrap();
            let system = LinearSystem::new(equations, Weights::STIFFNESS).unwrap();
            let mut group = SolveGroup::as_planned(&equations.context).unwrap();
            let outcome = correct(equations, actions, &system, &mut group, &mut state).unwrap();
            assert!(outcome.iterations() <= most_iterations, "{}", outcome.iterations());
            assert!(state.nodal_values().iter().all(|node| (node[2] - 6. / SPRING).abs() < 1e-10));
            assert!((outcome.energy.total() - 25. * 0.5 * 6. * 6. / SPRING).abs() < 1e-8);
        });
    }
}

#[test]
fn a_phase_shares_a_load_between_two_load_cases() {
    let mut rod = Rod::new();
    rod.pull("2", 30.);
    rod.with_equations(Loading::Harmonic, |equations, actions| {
        let system = LinearSystem::new(equations, Weights::STIFFNESS).unwrap();
        let mut group = SolveGroup::as_planned(&equations.context).unwrap();
        assert_eq!(actions.len(), 2);
        for (actions, force) in actions.iter().zip([3f64.sqrt(), 1.]) {
            let mut state = State::at_rest(&equations.context, false).unwrap();
            correct(equations, actions, &system, &mut group, &mut state).unwrap();
            assert!((state.nodal_values()[rod.tip()][0] - force / rod::EA).abs() < 1e-10);
        }
    });
}
