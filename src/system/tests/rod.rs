//! A rod of length one along x, clamped at x = 0. It is so stiff otherwise that its lowest modes only stretch it.

use std::f64::consts::PI;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::beam::Tau;
use crate::comm::Alone;
use crate::formula::Formula;
use crate::model::{Fittings, Formulas, Load, LoadKind, Model, Remarks, Selector, Support};
use crate::network::{self, Material, Network, Recipe};
use crate::solver::{ALL_FIXED, SolverSettings};
use crate::store::memory::Budget;
use crate::system::{Actions, Arrangement, Context, Equations, Loading, PlacedModel, Placement, Regime, Setup};

pub const EA: f64 = 4.;
/// Its mass per length is one.
pub const WAVE_SPEED: f64 = 2.;
const EDGES: i64 = 16;

/// The angular frequency of the `mode` with this number, from 1.
pub fn angular_frequency(mode: usize) -> f64 {
    (mode as f64 - 0.5) * PI * WAVE_SPEED
}

pub struct Rod {
    pub network: Network,
    pub model: Model,
    folder: TempDir,
}

impl Rod {
    /// The rod without a load.
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut nodes = "id,x,y,z\n0,0,0,0\n".to_owned();
        let mut edges = "id,node1,node2\n".to_owned();
        for id in 1..=EDGES {
            writeln!(nodes, "{id},{},0,0", id as f64 / EDGES as f64).unwrap();
            writeln!(edges, "{id},{},{id}", id - 1).unwrap();
        }
        std::fs::write(folder.path().join("nodes.csv"), nodes).unwrap();
        std::fs::write(folder.path().join("edges.csv"), edges).unwrap();
        let recipe = Recipe { file: Some(folder.path().to_owned()), ..Recipe::default() };
        let stiffness = Some([EA, 1e4, 1e4, 1e4, 1e4, 1e4]);
        let material = Material { stiffness, inertia: Some([1.; 6]), ..Material::default() };
        let store = folder.path().join("network.zarr");
        let network = network::prepare(&recipe, Some(&material), Path::new(""), &store, Budget(1 << 32)).unwrap();

        let clamp = Support {
            name: None,
            selector: Selector::Nodes(vec![0]),
            fixed: ALL_FIXED,
            values: Formulas::default(),
            phase: 0.,
            is_preload: false,
        };
        let model = Model {
            is_large_motion: false,
            deformation: None,
            probes: Vec::new(),
            supports: vec![clamp],
            loads: Vec::new(),
            fittings: Fittings::default(),
            degree: 3,
            tau: Tau::Auto,
            solver: SolverSettings { tolerance: 1e-12, ..SolverSettings::default() },
        };
        Self { network, model, folder }
    }

    /// Adds a `force` along x on its tip, with this `phase` in degrees.
    pub fn pull(&mut self, force: &str, phase: f64) {
        let mut values = Formulas::default();
        values[0] = Formula::parse(force).unwrap();
        self.model.loads.push(Load {
            kind: LoadKind::Point,
            selector: Selector::Nodes(vec![EDGES]),
            values,
            phase,
            is_preload: false,
        });
    }

    /// The index of the node at x = 1.
    pub fn tip(&self) -> usize {
        self.network.find_nodes(&[EDGES]).unwrap()[0].unwrap()
    }

    /// The folder for a run's work.
    pub fn work(&self) -> PathBuf {
        self.folder.path().join("work")
    }

    /// Gives `test` its equations and its load cases, with inertia and under this `loading`.
    pub fn with_equations(&self, loading: Loading, test: impl FnOnce(&Equations, &[Actions])) {
        let Self { network, model, .. } = self;
        let arrangement = &Arrangement { shape_bytes: 1 << 24, ..Arrangement::default() };
        let setup = Setup { network, model, arrangement, work: &self.work(), comm: &Alone, watch: &|_| false };
        let context = Context::new(setup).unwrap();
        let regime = Regime { loading, has_inertia: true };
        let placement = Placement::new(&context, &regime, &mut Remarks::default()).unwrap();
        let PlacedModel { equations, actions } = placement.evaluate(context, &regime).unwrap();
        test(&equations, &actions);
    }
}
