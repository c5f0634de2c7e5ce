//! Formulas on a set of nodes, as supports and point loads have them.

use num_complex::Complex64;

use super::body_point::BodyPoint;
use super::description::Formulas;
use crate::error::{Error, Result};
use crate::formula::{Formula, Variable};
use crate::geometry::Vec3;
use crate::solver::components;
use crate::stream::Partition;

/// The nodes that are evaluated at once, which bounds the memory for their values.
const NODES_AT_ONCE: usize = 1 << 16;

/// The error for a formula that has no finite value somewhere.
pub fn not_finite(value: f64, place: Vec3, time: f64) -> Error {
    Error::input(format!("a formula gives {value} at {place:?} and t = {time}"))
}

/// Six formulas on some of a rank's nodes.
#[derive(Clone)]
pub struct NodalFormulas {
    /// The setting that they come from.
    pub key: String,
    /// By the rank's own indices, ascending.
    pub nodes: Vec<u32>,
    /// The mask of the components whose formulas apply.
    pub mask: u8,
    pub values: Formulas,
    /// The reference point of a rigid body, if they act on that. `nodes` then has its pilot, on the rank that owns that.
    pub point: Option<BodyPoint>,
}

impl NodalFormulas {
    /// Whether all six formulas are the constant 0.
    pub fn is_zero(&self) -> bool {
        self.values.iter().all(Formula::is_zero)
    }

    /// The values of a component at some of its `nodes`, or an error if one is not a finite number.
    pub fn evaluate(&self, partition: &Partition, nodes: &[u32], component: usize, time: f64) -> Result<Vec<f64>> {
        let place = |node: &u32| self.point.map_or(partition.positions[*node as usize], |point| point.place);
        let values = self.values[component].at_places(nodes.iter().map(place), time);
        if let Some(at) = values.iter().position(|value| !value.is_finite()) {
            return Err(not_finite(values[at], place(&nodes[at]), time).at_key(&self.key));
        }
        Ok(values)
    }

    /// Calls `visit` with each node, each component of the mask, and the weighted sum of the values there at `times`.
    pub fn visit(
        &self,
        partition: &Partition,
        times: &[f64],
        weights: &[Complex64],
        visit: &mut dyn FnMut(usize, usize, Complex64),
    ) -> Result<()> {
        for nodes in self.nodes.chunks(NODES_AT_ONCE) {
            for component in components(self.mask) {
                let sums = self.weighted_sums(partition, nodes, component, times, weights)?;
                for (&node, sum) in nodes.iter().zip(sums) {
                    visit(node as usize, component, sum);
                }
            }
        }
        Ok(())
    }

    /// For each of `nodes`, the sum of a component's values at `times`, each times its weight.
    fn weighted_sums(
        &self,
        partition: &Partition,
        nodes: &[u32],
        component: usize,
        times: &[f64],
        weights: &[Complex64],
    ) -> Result<Vec<Complex64>> {
        let formula = &self.values[component];
        let mut sums = vec![Complex64::ZERO; nodes.len()];
        if formula.is_zero() {
            return Ok(sums);
        }
        // A formula that does not change in time is evaluated only once, with all the weight.
        let weights = if formula.uses(Variable::T) { weights } else { &[weights.iter().sum()] };
        for (&time, weight) in times.iter().zip(weights) {
            let values = self.evaluate(partition, nodes, component, time)?;
            for (sum, value) in sums.iter_mut().zip(values) {
                *sum += weight * value;
            }
        }
        Ok(sums)
    }
}
