//! Springs and dashpots on the difference between two nodes' values.

use std::sync::Arc;

use num_complex::Complex64;

use super::change::Step;
use super::term::{Balance, MatrixProduct, NodalTerm, Term, Weights};
use crate::beam::{EdgeGeometry, EdgeMatrix, Ends};
use crate::error::Result;
use crate::model::Attachments;
use crate::solver::{ElementVisitor, Elements, Product, Vector};
use crate::stream::{NodeMap, Partition};
use crate::system::context::Context;
use crate::system::state::State;

/// Every rank knows all pairs and their differences, and the root counts their energy.
pub struct Pairs(pub Arc<Attachments>);

/// Those ends of a `pair` that are this rank's, in local indices, each with its sign in the difference.
fn own_ends(partition: &Partition, pair: [u32; 2]) -> impl Iterator<Item = (usize, f64)> {
    let ends = pair.into_iter().map(|node| node as usize).zip([-1., 1.]);
    ends.filter(|(node, _)| partition.nodes.contains(node)).map(|(node, sign)| (node - partition.nodes.start, sign))
}

/// For each pair, the second node's values in `x` less the first's.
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
    parts.into_iter().map(|parts| parts.map(|[re, im]| Complex64::new(re, im))).collect()
}

/// Adds `loads` to the second node of a `pair`, and their opposite to the first.
fn add_opposite(partition: &Partition, pair: [u32; 2], loads: [Complex64; 6], sums: &mut Vector) {
    own_ends(partition, pair).for_each(|(node, sign)| (0..6).for_each(|c| sums.add_at(node, c, sign * loads[c])));
}

impl Term for Pairs {
    fn product<'a>(&self, context: &Context<'a>, weights: Weights, _: usize) -> Result<MatrixProduct<'a>> {
        let partition = context.partition.clone();
        let attachments = self.0.clone();
        let add = move |(x, y): &mut Product| {
            let mut work = Complex64::ZERO;
            for ((pair, coefficients), stretch) in
                attachments.between_nodes().zip(differences(&partition, &attachments, x))
            {
                let factors = weights.factors_on(coefficients);
                let loads = std::array::from_fn(|c| factors[c] * stretch[c]);
                add_opposite(&partition, pair, loads, y);
                work += (0..6).map(|c| loads[c] * stretch[c]).sum::<Complex64>();
            }
            if partition.comm.is_root() { work } else { Complex64::ZERO }
        };
        Ok(Box::new(move |products| Ok(products.iter_mut().map(&add).collect())))
    }

    fn elements<'a>(&'a self, _: &'a Context, weights: Weights) -> Box<dyn Elements + 'a> {
        Box::new(PairElements { attachments: &self.0, weights })
    }
}

impl NodalTerm for Pairs {
    fn add_forces(&self, step: &Step, stage: usize, state: &State, increment: &Vector, forces: &mut Vector) {
        let partition = &step.context.partition;
        let weights = Weights::of_stage(step.rule, stage);
        let [at_start, increments] = [&state.nodes, increment].map(|x| differences(partition, &self.0, x));
        for (index, (pair, coefficients)) in self.0.between_nodes().enumerate() {
            let factors = weights.factors_on(coefficients);
            let load = |c: usize| -coefficients.stiffness[c] * at_start[index][c] - factors[c] * increments[index][c];
            add_opposite(partition, pair, std::array::from_fn(load), forces);
        }
    }

    fn finish_step(&self, step: &Step, increments: &[Vector], state: &mut State, balance: &mut Balance) {
        let partition = &step.context.partition;
        let at_start = differences(partition, &self.0, &state.nodes);
        let increments: Vec<_> =
            increments.iter().map(|increment| differences(partition, &self.0, increment)).collect();
        for (index, (_, coefficients)) in self.0.between_nodes().enumerate().filter(|_| partition.comm.is_root()) {
            balance.add_springs(step.rule, coefficients, at_start[index].map(|value| value.re), |factor| {
                let stages = || increments.iter().enumerate();
                std::array::from_fn(|c| stages().map(|(stage, deltas)| (factor(stage) * deltas[index][c]).re).sum())
            });
        }
    }
}

struct PairElements<'a> {
    attachments: &'a Attachments,
    weights: Weights,
}

impl Elements for PairElements<'_> {
    fn around(&self, nodes: &NodeMap, visit: ElementVisitor) -> Result<()> {
        let mut near =
            self.attachments.between_nodes().filter(|(pair, _)| pair.iter().any(|&node| nodes.get(node).is_some()));
        near.try_for_each(|(pair, coefficients)| {
            // The gap is half the difference.
            let gap = self.weights.factors_on(coefficients).map(|factor| 4. * factor.re);
            visit(pair, &EdgeMatrix::diagonal(EdgeGeometry::GLOBAL, &Ends { mean: [0.; 6], gap }))
        })
    }
}
