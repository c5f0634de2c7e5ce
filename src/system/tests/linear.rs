//! The linear layer: any sum of the terms, with a factor of any other.

use std::rc::Rc;

use super::grid::{SPRING, bedding, in_levels, on_grid};
use super::rod::{self, Rod};
use crate::solver::{Design, SolveEnd, Stop};
use crate::system::linear::Factor;
use crate::system::{Equations, LinearSystem, Loading, SolveGroup, Weights};

/// K − ω²M.
fn swinging_at(omega: f64) -> Weights {
    Weights { mass: -omega * omega, ..Weights::STIFFNESS }.to_complex()
}

/// Solves a `system` for a unit force along x on the `tip`. Returns how that has ended, and how far the tip has moved.
fn pull(equations: &Equations, system: &LinearSystem, tip: usize, max_iterations: usize) -> (SolveEnd, f64) {
    let mut group = SolveGroup::as_planned(&equations.context).unwrap();
    group.stopping.doubts_curvature = true;
    group.stopping.max_iterations = max_iterations;
    group.forces[0].parts[0][tip][0] = 1.;
    let end = system.try_solve(&mut group, 0..1).unwrap().remove(0);
    (end, group.solutions[0].parts[0][tip][0])
}

#[test]
fn a_factor_outlives_its_operator_and_serves_others() {
    let rod = Rod::new();
    rod.with_equations(Loading::Absent, |equations, _| {
        let factor = LinearSystem::new(equations, Weights::STIFFNESS).unwrap().factor;
        for omega in [0.3, 0.6, 0.9].map(|share| share * rod::angular_frequency(1)) {
            let system = LinearSystem::with_factor(equations, swinging_at(omega), factor.clone()).unwrap();
            let (end, moved) = pull(equations, &system, rod.tip(), 100);
            let wavenumber = omega / rod::WAVE_SPEED;
            let expected = wavenumber.tan() / (rod::EA * wavenumber);
            assert_eq!(end.stop, Stop::Converged);
            assert!((moved / expected - 1.).abs() < 1e-6, "{moved} is not {expected}");
        }
    });
}

#[test]
fn a_solve_says_why_it_has_stopped() {
    let rod = Rod::new();
    rod.with_equations(Loading::Absent, |equations, _| {
        let factor = Rc::new(Factor::new(equations, Weights::STIFFNESS).unwrap());
        let stop_at = |share: f64, max_iterations: usize| {
            let weights = swinging_at(share * rod::angular_frequency(1));
            let system = LinearSystem::with_factor(equations, weights, factor.clone()).unwrap();
            pull(equations, &system, rod.tip(), max_iterations).0.stop
        };
        assert_eq!(stop_at(0.99, 100), Stop::Converged);
        assert_eq!(stop_at(0.99, 1), Stop::Stalled);
        assert_eq!(stop_at(1.01, 100), Stop::NegativeCurvature);
    });
}

#[test]
fn a_factor_may_be_made_of_another_matrix_about_other_positions() {
    for design in [Design::default(), in_levels(), super::grid::published()] {
        on_grid(bedding(), design, 1e-12, "1", |equations, _| {
            let context = &equations.context;
            let sheared: Vec<_> = context.partition.positions.iter().map(|&[x, y, z]| [x, y, z + 0.1 * x]).collect();
            let elements = equations.terms.elements(context, Weights::shifted(2.));
            let factor = Rc::new(Factor::of_elements(equations, elements, &sheared).unwrap());
            let system = LinearSystem::with_factor(equations, Weights::STIFFNESS.to_complex(), factor).unwrap();

            let mut group = SolveGroup::as_planned(context).unwrap();
            group.forces[0].parts[0].fill([0., 0., 1., 0., 0., 0.]);
            system.solve(&mut group, 0..1).unwrap();
            assert!(group.solutions[0].parts[0].iter().all(|node| (node[2] - 1. / SPRING).abs() < 1e-10));
        });
    }
}
