//! The article's manufactured solution on a cross of six unit arms, and the error against it.

use std::f64::consts::TAU;
use std::path::Path;

use super::scratch::with_simulation;
use crate::analysis::{Record, Transient};
use crate::beam::{Derivative, StateLayout, Tau, basis};
use crate::error::Result;
use crate::formula::Formula;
use crate::geometry;
use crate::model::{Formulas, InitialFields, Load, LoadKind, Model, Phase, Scheme, Selector, Support, TimeSteps};
use crate::network::{self, Family, Generator, Network, Recipe};
use crate::solver::{ALL_FIXED, SolverKind, SolverSettings};
use crate::store::memory::Budget;
use crate::system::Field;

/// Each component of the solution, from ux to rz, is its amplitude · sin(2π(x + y + z)) · cos(2πt + its phase).
const AMPLITUDES: [f64; 6] = [1., 2., 3., 5., 7., 11.];
/// The phase of each component of the solution, in radians.
const PHASES: [f64; 6] = [0.3, 0.8, 1.3, 0.5, 1.1, 1.7];

/// The discretisation of one run on the cross, from t = 0 to 1.
#[derive(Debug, Clone, Copy)]
pub struct CrossTrial {
    pub degree: usize,
    pub edges_per_arm: usize,
    pub steps: usize,
    /// The stages of the Gauss scheme, from 1 to 3.
    pub stages: usize,
    /// τ is the edge length to this power.
    pub tau_exponent: f64,
}

/// The largest error over time, relative to the largest norm of the solution.
#[derive(Debug, Clone, Copy)]
pub struct Errors {
    /// The error in the L² norm on the edges, integrated with p + 1 Gauss points.
    pub edges: f64,
    /// The error at the nodes, each of which is weighted by half the length of its edges.
    pub nodes: f64,
}

/// The manufactured solution, from ux to rz.
fn exact([x, y, z]: [f64; 3], time: f64) -> [f64; 6] {
    let in_space = (TAU * (x + y + z)).sin();
    std::array::from_fn(|component| {
        let in_time = (TAU * time + PHASES[component]).cos();
        AMPLITUDES[component] * in_space * in_time
    })
}

/// Parses the six formulas whose `text` is given by the number of their component.
fn formulas(text: impl Fn(usize) -> String) -> Result<Formulas> {
    let mut formulas = Formulas::default();
    for (component, formula) in formulas.iter_mut().enumerate() {
        *formula = Formula::parse(&text(component))?;
    }
    Ok(formulas)
}

/// The text of one component of the load that causes the manufactured solution: three forces, and then three moments.
///
/// With all coefficients one, the inertia cancels the second derivatives along the edge. That leaves the force −i × r′
/// and the moment −i × u′ + r − i (i · r). Here i is the tangent, u the displacement, r the rotation, and ′ the
/// derivative along the edge.
fn load(component: usize) -> String {
    /// The numbers of the components ux and rx.
    const DISPLACEMENT: usize = 0;
    const ROTATION: usize = 3;
    const TANGENT: [&str; 3] = ["tx", "ty", "tz"];
    let wave = |c: usize, in_space: &str| format!("{}*{in_space}*cos(2*pi*t+{})", AMPLITUDES[c], PHASES[c]);
    let value = |c| wave(c, "sin(2*pi*(x+y+z))");
    let slope = |c| wave(c, "2*pi*(tx+ty+tz)*cos(2*pi*(x+y+z))");
    let axis = component % 3;
    let j = (axis + 1) % 3;
    let k = (axis + 2) % 3;
    // The component along `axis` of −i × v′, where v is the displacement or the rotation.
    let cross_product = |v: usize| format!("{}*{} - {}*{}", TANGENT[k], slope(v + j), TANGENT[j], slope(v + k));
    if component < 3 {
        cross_product(ROTATION)
    } else {
        // Each arm lies along an axis, so i (i · r) has only that axis's own component.
        format!("{} + (1-{}^2)*{}", cross_product(DISPLACEMENT), TANGENT[axis], value(component))
    }
}

/// The time steps of a trial, which start from the manufactured solution at t = 0.
fn transient(trial: CrossTrial) -> Result<Transient> {
    let shape = |c: usize, factor: f64| format!("({factor})*{}*sin(2*pi*(x+y+z))", AMPLITUDES[c]);
    let steps = TimeSteps {
        start: 0.,
        scheme: [Scheme::Gauss1, Scheme::Gauss2, Scheme::Gauss3][trial.stages - 1],
        phases: vec![Phase { step: 1. / trial.steps as f64, steps: trial.steps }],
    };
    let displacement = formulas(|c| shape(c, PHASES[c].cos()))?;
    let velocity = formulas(|c| shape(c, -TAU * PHASES[c].sin()))?;
    Ok(Transient::new(steps, InitialFields { displacement, velocity }))
}

/// The cross, clamped at its tips and under the manufactured load.
fn model(trial: CrossTrial) -> Result<Model> {
    let tips = Selector::Where(Formula::parse("x^2+y^2+z^2 > 0.999999")?);
    Ok(Model {
        is_large_motion: false,
        deformation: None,
        probes: Vec::new(),
        supports: vec![Support {
            name: None,
            selector: tips,
            fixed: ALL_FIXED,
            values: Formulas::default(),
            phase: 0.,
            is_preload: false,
        }],
        loads: vec![Load {
            kind: LoadKind::Line,
            selector: Selector::All,
            values: formulas(load)?,
            phase: 0.,
            is_preload: false,
        }],
        fittings: Default::default(),
        degree: trial.degree,
        tau: Tau::Power { factor: 1., exponent: trial.tau_exponent },
        solver: SolverSettings { kind: SolverKind::Direct, tolerance: 1e-14, ..SolverSettings::default() },
    })
}

/// Generates the cross, with all coefficients one, into the store `path`.
fn cross(edges_per_arm: usize, path: &Path, budget: Budget) -> Result<Network> {
    let generator = Generator { kind: Family::Cross, size: Some(1.), ..Generator::default() };
    let recipe = Recipe { generate: Some(generator), subdivide: Some(edges_per_arm as u32), ..Recipe::default() };
    let material = network::Material { stiffness: Some([1.; 6]), inertia: Some([1.; 6]), ..Default::default() };
    network::prepare(&recipe, Some(&material), Path::new(""), path, budget)
}

/// The weighted sums of squares of an error and of the exact solution.
#[derive(Clone, Copy, Default)]
struct Squares {
    error: f64,
    solution: f64,
}

impl Squares {
    fn add(&mut self, weight: f64, exact: [f64; 6], computed: [f64; 6]) {
        for (exact, computed) in exact.into_iter().zip(computed) {
            self.error += weight * (exact - computed).powi(2);
            self.solution += weight * exact * exact;
        }
    }

    /// The larger of each sum.
    fn max(self, other: Self) -> Self {
        Self { error: self.error.max(other.error), solution: self.solution.max(other.solution) }
    }

    /// The norm of the error, divided by that of the solution.
    fn relative(self) -> f64 {
        (self.error / self.solution).sqrt()
    }
}

/// Runs a trial in the folder `scratch`, and compares each step with the manufactured solution.
pub fn measure(trial: CrossTrial, scratch: &Path, budget: Budget) -> Result<Errors> {
    let network = cross(trial.edges_per_arm, &scratch.join("cross.zarr"), budget)?;
    let sizes = network.sizes();
    let layout = StateLayout::of_degree(trial.degree);
    let places = network.position.gather::<3>(0..sizes.nodes)?;
    let edge_nodes = network.edge_nodes.gather::<2>(0..sizes.edges)?;
    let mut edges = Vec::new();
    for chunk in 0..sizes.chunks() {
        edges.extend(network.edges(chunk)?);
    }
    let gauss_points = basis::gauss(trial.degree + 1);
    let model = model(trial)?;
    let mut transient = transient(trial)?;
    with_simulation(&network, &model, &mut transient, &scratch.join("work"), budget, |mut simulation| {
        let mut most_on_edges = Squares::default();
        let mut most_at_nodes = Squares::default();
        while let Some(Record { time, .. }) = simulation.advance()? {
            let nodal = simulation.nodal_values();
            let mut states = Vec::new();
            simulation.field(Field::State, &mut |_, rows| {
                states.extend(rows);
                Ok(())
            })?;
            let mut on_edges = Squares::default();
            let mut at_nodes = Squares::default();
            for (index, state) in states.chunks_exact(layout.rows()).enumerate() {
                let edge = &edges[index];
                let nodes = edge_nodes[index].map(|node| node as usize);
                for &(xi, weight) in &gauss_points {
                    let place = geometry::between(places[nodes[0]], places[nodes[1]], xi);
                    let computed = edge.polynomials_at(layout, state, Derivative::Value, xi);
                    on_edges.add(weight * edge.length, exact(place, time), computed);
                }
                for node in nodes {
                    at_nodes.add(0.5 * edge.length, exact(places[node], time), nodal[node]);
                }
            }
            most_on_edges = most_on_edges.max(on_edges);
            most_at_nodes = most_at_nodes.max(at_nodes);
        }
        Ok(Errors { edges: most_on_edges.relative(), nodes: most_at_nodes.relative() })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn errors(degree: usize, edges_per_arm: usize, steps: usize, stages: usize) -> Errors {
        let trial = CrossTrial { degree, edges_per_arm, steps, stages, tau_exponent: 0. };
        let scratch = tempfile::tempdir().unwrap();
        measure(trial, scratch.path(), Budget(1 << 32)).unwrap()
    }

    /// The values that the authors' code, HyperHDG, records for this problem.
    #[test]
    fn the_nine_errors_of_the_authors_are_matched_to_five_digits() {
        let recorded = [
            (1usize, [1.127988, 5.487800e-1, 1.245138e-1]),
            (3, [2.683133e-2, 1.330818e-3, 5.669273e-5]),
            (5, [1.204587e-4, 1.155316e-6, 1.618006e-8]),
        ];
        for (degree, values) in recorded {
            for (edges, expected) in [4, 8, 16].into_iter().zip(values) {
                let error = errors(degree, edges, 256, degree.div_ceil(2)).edges;
                assert!((error / expected - 1.).abs() < 1e-5, "p = {degree}, n = {edges}: {error:e}, not {expected:e}");
            }
        }
    }

    #[test]
    fn gauss_methods_have_twice_as_many_orders_as_stages() {
        for (stages, steps) in [(1, 64), (2, 32), (3, 16)] {
            let coarse = errors(6, 16, steps, stages).edges;
            let fine = errors(6, 16, 2 * steps, stages).edges;
            let order = (coarse / fine).log2();
            assert!((order - 2. * stages as f64).abs() < 0.2, "{stages} stages: order {order}");
        }
    }

    #[test]
    fn nodal_values_gain_an_order() {
        let coarse = errors(2, 16, 64, 3).nodes;
        let fine = errors(2, 32, 64, 3).nodes;
        let order = (coarse / fine).log2();
        assert!(order > 3.9);
    }
}
