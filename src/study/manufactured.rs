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

/// Each of u and r is amplitude · sin(2π(x + y + z)) · cos(2πt + phase).
const AMPLITUDES: [f64; 6] = [1., 2., 3., 5., 7., 11.];
const PHASES: [f64; 6] = [0.3, 0.8, 1.3, 0.5, 1.1, 1.7];

/// One run over t from 0 to 1.
#[derive(Debug, Clone, Copy)]
pub struct CrossTrial {
    pub degree: usize,
    pub edges_per_arm: usize,
    pub steps: usize,
    pub stages: usize,
    /// τ is the edge length to this power.
    pub tau_exponent: f64,
}

/// The largest error over time, relative to the largest norm of the solution.
#[derive(Debug, Clone, Copy)]
pub struct Errors {
    /// In L² on the edges, by p + 1 Gauss points.
    pub edges: f64,
    /// At the nodes, each weighted by half the length of its edges.
    pub nodes: f64,
}

fn exact([x, y, z]: [f64; 3], time: f64) -> [f64; 6] {
    std::array::from_fn(|c| AMPLITUDES[c] * (TAU * (x + y + z)).sin() * (TAU * time + PHASES[c]).cos())
}

fn formulas(text: impl Fn(usize) -> String) -> Result<Formulas> {
    let mut formulas = Formulas::default();
    for (c, formula) in formulas.iter_mut().enumerate() {
        *formula = Formula::parse(&text(c))?;
    }
    Ok(formulas)
}

/// With all coefficients one, the inertia cancels the second derivatives. That leaves the force −i × r′, and the
/// moment −i × u′ + r − i (i · r).
fn load(c: usize) -> String {
    let field = |c: usize, shape: &str| format!("{}*{shape}*cos(2*pi*t+{})", AMPLITUDES[c], PHASES[c]);
    let value = |c| field(c, "sin(2*pi*(x+y+z))");
    let slope = |c| field(c, "2*pi*(tx+ty+tz)*cos(2*pi*(x+y+z))");
    let tangent = ["tx", "ty", "tz"];
    let i = c % 3;
    let j = (c + 1) % 3;
    let k = (c + 2) % 3;
    let turned = |first: usize| format!("{}*{} - {}*{}", tangent[k], slope(first + j), tangent[j], slope(first + k));
    // Along an axis, i (i · r) has only that axis's own component.
    if c < 3 { turned(3) } else { format!("{} + (1-{}^2)*{}", turned(0), tangent[i], value(c)) }
}

fn transient(trial: CrossTrial) -> Result<Transient> {
    let shape = |c: usize, factor: f64| format!("({factor})*{}*sin(2*pi*(x+y+z))", AMPLITUDES[c]);
    let steps = TimeSteps {
        scheme: [Scheme::Gauss1, Scheme::Gauss2, Scheme::Gauss3][trial.stages - 1],
        phases: vec![Phase { step: 1. / trial.steps as f64, steps: trial.steps }],
    };
    let displacement = formulas(|c| shape(c, PHASES[c].cos()))?;
    let velocity = formulas(|c| shape(c, -TAU * PHASES[c].sin()))?;
    Ok(Transient::new(steps, InitialFields { displacement, velocity }))
}

fn model(trial: CrossTrial) -> Result<Model> {
    let tips = Selector::Where(Formula::parse("x^2+y^2+z^2 > 0.999999")?);
    Ok(Model {
        supports: vec![Support { selector: tips, fixed: ALL_FIXED, values: Formulas::default() }],
        loads: vec![Load { kind: LoadKind::Line, selector: Selector::All, values: formulas(load)? }],
        fittings: Default::default(),
        degree: trial.degree,
        tau: Tau::Power { factor: 1., exponent: trial.tau_exponent },
        solver: SolverSettings { kind: SolverKind::Direct, tolerance: 1e-14, ..SolverSettings::default() },
    })
}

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

    fn max(self, other: Self) -> Self {
        Self { error: self.error.max(other.error), solution: self.solution.max(other.solution) }
    }

    fn relative(self) -> f64 {
        (self.error / self.solution).sqrt()
    }
}

/// Runs a trial in the folder `scratch`.
pub fn measure(trial: CrossTrial, scratch: &Path, budget: Budget) -> Result<Errors> {
    let network = cross(trial.edges_per_arm, &scratch.join("cross.zarr"), budget)?;
    let sizes = network.sizes();
    let layout = StateLayout::of_degree(trial.degree);
    let places = network.position.gather::<3>(0..sizes.nodes)?;
    let pairs = network.edge_nodes.gather::<2>(0..sizes.edges)?;
    let edges = (0..sizes.chunks()).map(|chunk| network.edges(chunk)).collect::<Result<Vec<_>>>()?.concat();
    let points = basis::gauss(trial.degree + 1);
    let all_nodes = Vec::from_iter(0..sizes.nodes);
    with_simulation(&network, &model(trial)?, &mut transient(trial)?, &scratch.join("work"), budget, |simulation| {
        let mut most_on_edges = Squares::default();
        let mut most_at_nodes = Squares::default();
        while let Some(Record { time, .. }) = simulation.advance()? {
            let mut states = Vec::new();
            let nodal = simulation.values_at(&all_nodes);
            simulation.field(Field::State, &mut |_, rows| {
                states.extend(rows);
                Ok(())
            })?;
            let mut on_edges = Squares::default();
            let mut at_nodes = Squares::default();
            for ((edge, pair), state) in edges.iter().zip(&pairs).zip(states.chunks_exact(layout.rows())) {
                let [from, to] = pair.map(|node| places[node as usize]);
                for &(xi, weight) in &points {
                    let computed = edge.polynomials_at(layout, state, Derivative::Value, xi);
                    on_edges.add(weight * edge.length, exact(geometry::between(from, to, xi), time), computed);
                }
                for node in pair.map(|node| node as usize) {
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
        measure(trial, tempfile::tempdir().unwrap().path(), Budget(1 << 32)).unwrap()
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
            let order = (errors(6, 16, steps, stages).edges / errors(6, 16, 2 * steps, stages).edges).log2();
            assert!((order - 2. * stages as f64).abs() < 0.2, "{stages} stages: order {order}");
        }
    }

    #[test]
    fn nodal_values_gain_an_order() {
        assert!((errors(2, 16, 64, 3).nodes / errors(2, 32, 64, 3).nodes).log2() > 3.9);
    }
}
