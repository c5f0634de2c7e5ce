//! A grid of 25 nodes that only its fittings hold. It has a side of one, and so ten lengths of beam with a mass of one each.

use std::path::Path;

use crate::beam::Tau;
use crate::beam::hinge::BENDING_MOMENTS;
use crate::comm::Alone;
use crate::formula::Formula;
use crate::model::{
    Absorber, Damping, Fittings, Formulas, Hinge, Load, LoadKind, Mass, Model, Phase, Remarks, Scheme, Selector,
    Spring, SpringEnds, TimeSteps,
};
use crate::network::{self, Family, Generator, Material, Recipe};
use crate::solver::{Compensation, Design, Grid, MultilevelDesign, Residence, SolverSettings, Tolerances};
use crate::store::memory::Budget;
use crate::system::{Actions, Arrangement, Context, Equations, Loading, PlacedModel, Placement, Regime, Setup};

pub const SPRING: f64 = 3.;
pub const STEP: f64 = 0.125;

/// A spring from each component of each node to the ground.
pub fn bedding() -> Fittings {
    let spring = Spring {
        key: "spring[0]".into(),
        is_axial: false,
        ends: SpringEnds::Ground(Selector::All),
        stiffness: [SPRING; 6],
        damping: Some([0.; 6]),
        loss_factor: None,
    };
    Fittings { springs: vec![spring], ..Fittings::default() }
}

/// The bedding, and one of every other fitting.
pub fn everything() -> Fittings {
    let beyond = |formula: &str| Selector::Where(Formula::parse(formula).unwrap());
    let pair = Spring {
        key: "spring[0]".into(),
        is_axial: false,
        ends: SpringEnds::Between(vec![[1, 20]]),
        stiffness: [7.; 6],
        damping: Some([0.5; 6]),
        loss_factor: None,
    };
    Fittings {
        bodies: Vec::new(),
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

/// The published method, which is far from exact.
pub fn published() -> Design {
    Design::TwoLevel(Box::new(Grid::new([[0.; 3], [1., 1., 0.]], 0.5)))
}

/// A factor in several levels.
pub fn in_levels() -> Design {
    let levels = MultilevelDesign {
        tolerances: Tolerances { fill: 1e-3, block: 0.04 },
        compensation: Compensation::None,
        subdomain_nodes: 8,
        room: 1 << 30,
        is_solid: false,
        bends_as_a_whole: false,
    };
    Design::Multilevel(levels, Residence { while_made: 1 << 30, in_use: 1 << 30 })
}

/// Gives `test` the grid with these `fittings`, and with this `force` along z on each node.
pub fn on_grid(
    fittings: Fittings,
    preconditioner: Design,
    tolerance: f64,
    force: &str,
    test: impl FnOnce(&Equations, &Actions),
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
    let loads = vec![Load { kind: LoadKind::Point, selector: Selector::All, values, phase: 0., is_preload: false }];
    let model = &Model {
        is_large_motion: false,
        deformation: None,
        probes: Vec::new(),
        supports: Vec::new(),
        loads,
        fittings,
        degree: 3,
        tau: Tau::Auto,
        solver,
    };
    let arrangement = &Arrangement { preconditioner, ..Arrangement::default() };
    let setup = Setup { network, model, arrangement, work: folder.path(), comm: &Alone, watch: &|_| false };
    let context = Context::new(setup).unwrap();

    let steps = TimeSteps { start: 0., scheme: Scheme::Gauss3, phases: vec![Phase { step: STEP, steps: 8 }] };
    let regime = Regime { loading: Loading::InTime(steps), has_inertia: true };
    let placement = Placement::new(&context, &regime, &mut Remarks::default()).unwrap();
    let PlacedModel { equations, actions } = placement.evaluate(context, &regime).unwrap();
    test(&equations, &actions[0]);
}
