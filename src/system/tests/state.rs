//! Trials and checkpoints of a state.

use super::grid::{STEP, everything, on_grid};
use crate::model::{Interval, Scheme};
use crate::solver::Design;
use crate::system::{Actions, Equations, Field, Rule, Slot, SlotOutline, State, Stepper, emit};

/// Every number of a `state`.
fn numbers(equations: &Equations, state: &State) -> Vec<f64> {
    let mut numbers = Vec::new();
    for field in [Field::State, Field::NodalState, Field::MassVelocity] {
        let mut append = |_, rows: Vec<f64>| {
            numbers.extend(rows);
            Ok(())
        };
        emit(equations, state, field, &mut append).unwrap();
    }
    numbers
}

fn take_step(equations: &Equations, actions: &Actions, state: &mut State) {
    let mut stepper = Stepper::new(equations, actions, Rule::of(Scheme::CrankNicolson, STEP)).unwrap();
    stepper.step(state, Interval { start: 0., end: STEP }, None).unwrap();
}

#[test]
fn a_trial_that_is_thrown_away_leaves_no_trace_and_one_that_is_accepted_loses_nothing() {
    on_grid(everything(), Design::default(), 1e-12, "x*y", |equations, actions| {
        let context = &equations.context;
        let mut state = State::at_rest(context, false).unwrap();
        take_step(equations, actions, &mut state);
        let after_one = numbers(equations, &state);
        take_step(equations, actions, &mut state);
        let after_two = numbers(equations, &state);
        assert_ne!(after_one, after_two);

        let mut state = State::at_rest(context, false).unwrap();
        take_step(equations, actions, &mut state);
        state.begin_trial(context).unwrap();
        take_step(equations, actions, &mut state);
        take_step(equations, actions, &mut state);
        state.discard_trial(context);
        assert_eq!(numbers(equations, &state), after_one);

        state.begin_trial(context).unwrap();
        take_step(equations, actions, &mut state);
        state.accept_trial();
        assert_eq!(numbers(equations, &state), after_two);
    });
}

#[test]
fn a_checkpoint_stays_whole_through_any_trials_after_it() {
    on_grid(everything(), Design::default(), 1e-12, "x*y", |equations, actions| {
        let context = &equations.context;
        let mut state = State::at_rest(context, false).unwrap();
        take_step(equations, actions, &mut state);
        state.freeze(context, || Ok(())).unwrap();
        let frozen = numbers(equations, &state);
        let slot = Slot { work: context.setup.work, number: state.slot() };

        for is_kept in [false, true, true, false, true, true] {
            state.begin_trial(context).unwrap();
            take_step(equations, actions, &mut state);
            if is_kept { state.accept_trial() } else { state.discard_trial(context) }
        }
        assert_ne!(numbers(equations, &state), frozen);

        let outline = SlotOutline {
            sizes: context.setup.network.sizes(),
            layout: context.method.state_layout(),
            edge_arrays: &["edges".to_owned()],
            recent: None,
            has_masses: true,
        };
        assert_eq!(numbers(equations, &State::resume(context, slot, outline).unwrap()), frozen);
    });
}
