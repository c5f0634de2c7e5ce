//! Formulas along the edges of a chunk, as Legendre coefficients.

use crate::beam::{BATCH, basis};
use crate::error::{Error, Result};
use crate::formula::{Formula, Points};
use crate::stream::{Patch, View};

/// The same few points on each of some edges of a chunk.
pub struct Sites {
    /// Counted within the chunk.
    pub edges: Vec<usize>,
    position: [Vec<f64>; 3],
    tangent: [Vec<f64>; 3],
}

/// Where a chunk of `rows` for each batch keeps an edge's first row. Its rows are [`BATCH`] apart.
pub fn first_row(edge: usize, rows: usize) -> usize {
    edge / BATCH * BATCH * rows + edge % BATCH
}

impl Sites {
    /// The points at these `fractions` of the edges that are `wanted`.
    pub fn new(patch: &Patch, places: &View<[f64; 3]>, fractions: &[f64], wanted: impl Fn(usize) -> bool) -> Self {
        let edges: Vec<usize> = (0..patch.edges()).filter(|&edge| wanted(edge)).collect();
        let empty = || std::array::from_fn(|_| Vec::with_capacity(edges.len() * fractions.len()));
        let (mut position, mut tangent, places): ([Vec<f64>; 3], [Vec<f64>; 3], _) =
            (empty(), empty(), patch.gather(places));
        for &edge in &edges {
            let [a, b] = patch.slots_of(edge).map(|slot| places[slot]);
            let length = (0..3).map(|i| (b[i] - a[i]).powi(2)).sum::<f64>().sqrt();
            for i in 0..3 {
                position[i].extend(fractions.iter().map(|xi| a[i] + xi * (b[i] - a[i])));
                tangent[i].extend(fractions.iter().map(|_| (b[i] - a[i]) / length));
            }
        }
        Self { edges, position, tangent }
    }

    /// The values of `formula`, edge by edge.
    pub fn evaluate(&self, formula: &Formula, time: f64) -> Vec<f64> {
        let mut values = vec![0.; self.position[0].len()];
        let (position, tangent) = (self.position.each_ref().map(|v| &v[..]), self.tangent.each_ref().map(|v| &v[..]));
        formula.evaluate(&Points { position, tangent, time }, &mut values);
        values
    }

    /// The same, and an error if any is not a finite number.
    pub fn finite(&self, formula: &Formula, time: f64) -> Result<Vec<f64>> {
        let values = self.evaluate(formula, time);
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => Err(not_finite(values[at], self.position.each_ref().map(|axis| axis[at]), time)),
            None => Ok(values),
        }
    }
}

/// The error for a formula that has no finite value somewhere.
pub fn not_finite(value: f64, place: [f64; 3], time: f64) -> Error {
    Error::input(format!("a formula gives {value} at {place:?} and t = {time}"))
}

/// Gauss quadrature against the basis, with as many points as modes.
pub struct Quadrature {
    pub fractions: Vec<f64>,
    /// By point: its weight times each φₖ there.
    weights: Vec<[f64; basis::MAX_MODES]>,
}

impl Quadrature {
    pub fn new(modes: usize) -> Self {
        let points =
            basis::gauss(modes).into_iter().map(|(xi, weight)| (xi, basis::values(xi).map(|phi| weight * phi)));
        let (fractions, weights) = points.unzip();
        Self { fractions, weights }
    }

    /// The coefficients of the function that has these `values` at the points.
    pub fn project(&self, values: impl Iterator<Item = f64>) -> [f64; basis::MAX_MODES] {
        let mut coefficients = [0.; basis::MAX_MODES];
        for (value, weights) in values.zip(&self.weights) {
            coefficients.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += value * weight);
        }
        coefficients
    }
}
