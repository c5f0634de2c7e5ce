//! The terms together: beams, and what is fitted to them.

use std::path::Path;

use crate::beam::Tau;
use crate::beam::hinge::BENDING_MOMENTS;
use crate::comm::Alone;
use crate::formula::Formula;
use crate::model::{
    Absorber, Damping, Fittings, Formulas, Hinge, Interval, Load, LoadKind, Mass, Model, Phase, Remarks, Scheme,
    Selector, Spring, SpringEnds, TimeSteps,
};
use crate::network::{self, Family, Generator, Material, Recipe};
use crate::solver::{Compensation, Design, Grid, MultilevelDesign, Residence, SolverSettings, Tolerances};
use crate::store::memory::Budget;
use crate::system::computation::Computation;
use crate::system::context::{Arrangement, Context, Setup};
use crate::system::regime::{Loading, Regime};
use crate::system::rule::Rule;
use crate::system::setup::Placement;
use crate::system::state::State;

const SPRING: f64 = 3.;
const STEP: f64 = 0.125;

/// A spring from each component of each node to the ground.
fn bedding() -> Fittings {
    let spring = Spring {
        ends: SpringEnds::Ground(Selector::All),
        stiffness: [SPRING; 6],
        damping: Some([0.; 6]),
        loss_factor: None,
    };
    Fittings { springs: vec![spring], ..Fittings::default() }
}

/// The same with one of everything else.
fn everything() -> Fittings {
    let beyond = |formula: &str| Selector::Where(Formula::parse(formula).unwrap());
    let pair = Spring {
        ends: SpringEnds::Between(vec![[1, 20]]),
        stiffness: [7.; 6],
        damping: Some([0.5; 6]),
        loss_factor: None,
    };
    Fittings {
        masses: vec![Mass {
            key: "mass".into(),
            selector: beyond("x > 0.6"),
            inertia: [0.2, 0.2, 0.2, 0.01, 0., 0.02],
        }],
        springs: [bedding().springs, vec![pair]].concat(),
        hinges: vec![Hinge {
            key: "hinge".into(),
            selector: beyond("y > 0.3"),
            ends: [true, false],
            at: None,
            released: BENDING_MOMENTS | 2,
        }],
        absorbers: vec![Absorber {
            selector: beyond("x < 0.4"),
            width: None,
            rate: Some(Formula::parse("2*y").unwrap()),
        }],
        damping: Damping { mass: 0.4, stiffness: 0.03, ..Damping::default() },
    }
}

fn interval(step: u8) -> Interval {
    Interval { start: STEP * f64::from(step), end: STEP * f64::from(step + 1) }
}

/// Gives `test` a grid of 25 nodes that only its `fittings` hold, with this force along z on each node.
fn on_grid(
    fittings: Fittings,
    preconditioner: Design,
    tolerance: f64,
    force: &str,
    test: impl FnOnce(&mut Computation),
) {
    let folder = tempfile::tempdir().unwrap();
    let cells = serde_json::from_value(4.into()).unwrap();
    let generator = Generator { kind: Family::Grid, cells, size: Some(1.), ..Generator::default() };
    let recipe = Recipe { generate: Some(generator), ..Recipe::default() };
    let material = Material { stiffness: Some([5.; 6]), inertia: Some([1.; 6]), ..Material::default() };
    let store = folder.path().join("network.zarr");
    let network = &network::prepare(&recipe, Some(&material), Path::new(""), &store, Budget(1 << 32)).unwrap();
    let solver = SolverSettings { tolerance, ..SolverSettings::default() };
    let mut values = Formulas::default();
    values[2] = Formula::parse(force).unwrap();
    let loads = vec![Load { kind: LoadKind::Point, selector: Selector::All, values }];
    let model = &Model { supports: Vec::new(), loads, fittings, degree: 3, tau: Tau::Auto, solver };
    let arrangement = &Arrangement { preconditioner, ..Arrangement::default() };
    let context =
        Context::new(Setup { network, model, arrangement, work: folder.path(), comm: &Alone, watch: &|_| false });
    let context = context.unwrap();
    let mut remarks = Remarks::default();

    let steps = TimeSteps { scheme: Scheme::Gauss3, phases: vec![Phase { step: STEP, steps: 8 }] };
    let regime = Regime { loading: Loading::InTime(steps), has_inertia: true };
    let equations = Placement::new(&context, &regime, &mut remarks).unwrap().into_equations(&context, &regime).unwrap();
    let state = State::at_rest(&context).unwrap();
    test(&mut Computation::new(context, equations, state, false, remarks));
}

/// The published method, which is far from exact.
fn published() -> Design {
    Design::TwoLevel(Box::new(Grid::new([[0.; 3], [1., 1., 0.]], 0.5)))
}

#[test]
fn equal_forces_sink_a_bedded_grid_without_bending_it() {
    let levels = MultilevelDesign {
        tolerances: Tolerances { fill: 1e-3, block: 0.04 },
        compensation: Compensation::None,
        subdomain_nodes: 8,
        room: 1 << 30,
        is_solid: false,
    };
    let in_levels = Design::Multilevel(levels, Residence { while_made: 1 << 30, in_use: 1 << 30 });
    for (design, most_iterations) in [(Design::default(), 1), (in_levels, 10), (published(), 30)] {
        on_grid(bedding(), design, 1e-12, "6", |computation| {
            computation.set_rule(Rule::single(0.)).unwrap();
            let outcome = computation.step(Interval::instant(0.)).unwrap();
            assert!(outcome.iterations() <= most_iterations, "{}", outcome.iterations());
            assert!(computation.state.nodal_values().iter().all(|node| (node[2] - 6. / SPRING).abs() < 1e-10));
            assert!((outcome.energy.total() - 25. * 0.5 * 6. * 6. / SPRING).abs() < 1e-8);
        });
    }
}

#[test]
fn every_scheme_balances_the_energy_at_any_tolerance() {
    for scheme in [Scheme::CrankNicolson, Scheme::Gauss2, Scheme::Gauss3] {
        for tolerance in [1e-2, 1e-10] {
            on_grid(everything(), published(), tolerance, "x*y*sin(3*t)", |computation| {
                computation.set_rule(Rule::of(scheme, STEP)).unwrap();
                let mut work = 0.;
                let mut dissipated = 0.;
                for step in 0..8 {
                    let outcome = computation.step(interval(step)).unwrap();
                    work += outcome.work;
                    dissipated += outcome.dissipated;
                    let imbalance = (outcome.energy.total() + dissipated) / work - 1.;
                    assert!(
                        outcome.dissipated > 0. && imbalance.abs() < 1e-12,
                        "{scheme:?}, {tolerance}: {imbalance:e}"
                    );
                }
            });
        }
    }
}

#[test]
fn sharing_a_sweep_between_steps_changes_no_bit() {
    for scheme in [Scheme::CrankNicolson, Scheme::Gauss2, Scheme::Gauss3] {
        let [apart, shared] = [false, true].map(|is_shared| {
            let mut nodes = Vec::new();
            on_grid(everything(), Design::default(), 1e-12, "x*y*sin(3*t)", |computation| {
                computation.set_rule(Rule::of(scheme, STEP)).unwrap();
                for step in 0..4 {
                    computation.step_before(interval(step), is_shared.then(|| interval(step + 1))).unwrap();
                }
                nodes = computation.state.nodal_values().to_vec();
            });
            nodes
        });
        assert!(apart.iter().any(|node| node[2] != 0.));
        assert_eq!(apart, shared, "{scheme:?}");
    }
}
