//! Springs and dashpots on the difference between two nodes' values.

use std::sync::Arc;

use num_complex::Complex64;

use super::change::{Change, ChangeSums};
use super::nodal::{NodalProduct, NodalTerm, StageFactors, add_springs};
use crate::beam::{EdgeMatrix, Ends};
use crate::error::Result;
use crate::model::{Attachments, SpringPair};
use crate::solver::{ElementVisitor, Elements, Vector};
use crate::stream::{NodeMap, Partition};
use crate::system::state::State;
use crate::system::weights::Weights;

/// The term of the attachments between two nodes. Every rank knows all pairs and their differences, and the root counts their
/// energy.
pub struct Pairs(pub Arc<Attachments>);

/// The ends of a `pair` that are this rank's, in local indices, each with its sign in the difference.
fn own_ends(partition: &Partition, pair: [u32; 2]) -> impl Iterator<Item = (usize, f64)> {
    let own = &partition.nodes;
    let ends = [(pair[0] as usize, -1.), (pair[1] as usize, 1.)];
    ends.into_iter().filter(|(node, _)| own.contains(node)).map(|(node, sign)| (node - own.start, sign))
}

/// For each pair, the second node's values in `x` less the first's, in the pair's axes.
fn differences(partition: &Partition, attachments: &Attachments, x: &Vector) -> Vec<[Complex64; 6]> {
    let mut parts = vec![[[0.; 2]; 6]; attachments.pairs.len()];
    for (parts, pair) in parts.iter_mut().zip(&attachments.pairs) {
        for (node, sign) in own_ends(partition, pair.nodes) {
            for (c, [re, im]) in parts.iter_mut().enumerate() {
                *re += sign * x.at(node, c).re;
                *im += sign * x.at(node, c).im;
            }
        }
    }
    partition.comm.sum(parts.as_flattened_mut().as_flattened_mut());
    let in_own_axes = |(parts, pair): ([[f64; 2]; 6], &SpringPair)| {
        turned(parts.map(|[re, im]| Complex64::new(re, im)), |from, to| pair.axes.axes[to][from])
    };
    parts.into_iter().zip(&attachments.pairs).map(in_own_axes).collect()
}

/// Six `values` in other axes, given the `cosine` between each old axis and each new one.
fn turned(values: [Complex64; 6], cosine: impl Fn(usize, usize) -> f64) -> [Complex64; 6] {
    std::array::from_fn(|c| (0..3).map(|from| cosine(from, c % 3) * values[c / 3 * 3 + from]).sum())
}

/// Adds `loads` in the axes of a `pair` to its second node, and their opposite to the first.
fn add_opposite(partition: &Partition, pair: &SpringPair, loads: [Complex64; 6], sums: &mut Vector) {
    let loads = turned(loads, |from, to| pair.axes.axes[from][to]);
    for (node, sign) in own_ends(partition, pair.nodes) {
        for c in 0..6 {
            sums.add_at(node, c, sign * loads[c]);
        }
    }
}

impl NodalTerm for Pairs {
    fn product<'a>(&self, partition: &Arc<Partition<'a>>, weights: Weights) -> NodalProduct<'a> {
        let partition = partition.clone();
        let attachments = self.0.clone();
        Box::new(move |x, y| {
            let stretches = differences(&partition, &attachments, x);
            let mut work = Complex64::ZERO;
            for ((pair, coefficients), stretch) in attachments.between_nodes().zip(stretches) {
                let factors = weights.factors_on(coefficients);
                let loads = std::array::from_fn(|c| factors[c] * stretch[c]);
                add_opposite(&partition, pair, loads, y);
                work += (0..6).map(|c| loads[c] * stretch[c]).sum::<Complex64>();
            }
            if partition.comm.is_root() { work } else { Complex64::ZERO }
        })
    }

    fn elements<'a>(&'a self, _: &'a Partition, weights: Weights) -> Box<dyn Elements + 'a> {
        Box::new(PairElements { attachments: &self.0, weights })
    }

    fn add_forces(&self, change: &Change, stage: usize, state: &State, increment: &Vector, forces: &mut Vector) {
        let partition = &change.context.partition;
        let weights = change.update.stages[stage].weights;
        let at_start = differences(partition, &self.0, &state.nodes);
        let increments = differences(partition, &self.0, increment);
        for (index, (pair, coefficients)) in self.0.between_nodes().enumerate() {
            let factors = weights.factors_on(coefficients);
            let load = |c: usize| -coefficients.stiffness[c] * at_start[index][c] - factors[c] * increments[index][c];
            add_opposite(partition, pair, std::array::from_fn(load), forces);
        }
    }

    fn finish(&self, change: &Change, increments: &[Vector], state: &mut State, sums: &mut ChangeSums) {
        let partition = &change.context.partition;
        let at_start = differences(partition, &self.0, &state.nodes);
        let by_stage: Vec<_> = increments.iter().map(|increment| differences(partition, &self.0, increment)).collect();
        if !partition.comm.is_root() {
            return;
        }
        for (index, (_, coefficients)) in self.0.between_nodes().enumerate() {
            let combined = |factor: StageFactors| {
                let mut sum = [0.; 6];
                for (stage, stretches) in by_stage.iter().enumerate() {
                    for c in 0..6 {
                        sum[c] += (factor(stage) * stretches[index][c]).re;
                    }
                }
                sum
            };
            add_springs(sums, change.update, coefficients, at_start[index].map(|value| value.re), combined);
        }
    }
}

struct PairElements<'a> {
    attachments: &'a Attachments,
    weights: Weights,
}

impl Elements for PairElements<'_> {
    fn around(&self, nodes: &NodeMap, visit: ElementVisitor) -> Result<()> {
        for (pair, coefficients) in self.attachments.between_nodes() {
            if pair.nodes.iter().any(|&node| nodes.get(node).is_some()) {
                // The gap is half the difference.
                let gap = self.weights.factors_on(coefficients).map(|factor| 4. * factor.re);
                visit(pair.nodes, &EdgeMatrix::diagonal(pair.axes, &Ends { mean: [0.; 6], gap }))?;
            }
        }
        Ok(())
    }
}
