//! What acts on single nodes: masses, and springs and dashpots to the ground.

use std::sync::Arc;

use num_complex::Complex64;

use super::change::Step;
use super::term::{Balance, MatrixProduct, NodalTerm, StageFactors, Term, Weights};
use crate::beam::{EdgeGeometry, EdgeMatrix, Ends};
use crate::error::Result;
use crate::model::{Attachments, Coefficients, GroundedNode};
use crate::solver::{ElementVisitor, Elements, Vector};
use crate::stream::{NodeMap, Partition};
use crate::system::context::Context;
use crate::system::state::State;

pub struct Grounded(pub Arc<Attachments>);

/// Adds `x` times the `factors` of each node's kind to `y`, and returns `x` times that product.
fn add_product(nodes: &[GroundedNode], factors: &[[Complex64; 6]], x: &Vector, y: &mut Vector) -> Complex64 {
    let each = nodes.iter().map(|at| (at.node as usize, &factors[at.kind as usize]));
    // Apart from the complex case, since every iteration of most runs takes it.
    if let ([x], [y]) = (&x.parts[..], &mut y.parts[..]) {
        let x = &x[..];
        let y = &mut y[..];
        let mut work = [0.; 6];
        for (node, factors) in each {
            for c in 0..6 {
                y[node][c] += factors[c].re * x[node][c];
                work[c] += factors[c].re * x[node][c] * x[node][c];
            }
        }
        return work.iter().sum::<f64>().into();
    }
    let mut work = Complex64::ZERO;
    for (node, factors) in each {
        for (c, factor) in factors.iter().enumerate() {
            y.add_at(node, c, factor * x.at(node, c));
            work += factor * x.at(node, c) * x.at(node, c);
        }
    }
    work
}

impl Term for Grounded {
    fn product<'a>(&self, _: &Context<'a>, weights: Weights, _: usize) -> Result<MatrixProduct<'a>> {
        let attachments = self.0.clone();
        let factors: Vec<_> = attachments.kinds.iter().map(|kind| weights.factors_on(kind)).collect();
        Ok(Box::new(move |products| {
            Ok(products.iter_mut().map(|(x, y)| add_product(&attachments.grounded, &factors, x, y)).collect())
        }))
    }

    fn elements<'a>(&'a self, context: &'a Context, weights: Weights) -> Box<dyn Elements + 'a> {
        Box::new(GroundedElements { partition: &context.partition, attachments: &self.0, weights })
    }
}

impl NodalTerm for Grounded {
    fn add_forces(&self, step: &Step, stage: usize, state: &State, increment: &Vector, forces: &mut Vector) {
        let weights = Weights::of_stage(step.rule, stage);
        let resisting: Vec<_> =
            self.0.kinds.iter().map(|kind| weights.factors_on(kind).map(|factor| -factor)).collect();
        add_product(&self.0.grounded, &resisting, increment, forces);
        let per_momentum = step.rule.stages[stage].sigma * f64::from(!step.rule.settles);
        for (forces, (per_momentum, per_strain)) in
            forces.slices_mut().zip([(per_momentum.re, -1.), (per_momentum.im, 0.)])
        {
            for (node, Coefficients { stiffness, mass, .. }) in self.0.on_nodes() {
                let values = state.nodal_values()[node];
                let velocity = state.velocity_at(node);
                let force = &mut forces[node];
                (0..6).for_each(|c| {
                    force[c] += per_momentum * mass[c] * velocity[c] + per_strain * stiffness[c] * values[c]
                });
            }
        }
    }

    fn finish_step(&self, step: &Step, increments: &[Vector], state: &mut State, balance: &mut Balance) {
        let rule = step.rule;
        let stages = &step.rule.stages;
        let on_increment: Vec<Complex64> = stages.iter().map(|stage| stage.update * stage.sigma).collect();
        let on_velocity: f64 = stages.iter().map(|stage| stage.update.re).sum();
        for (node, coefficients) in self.0.on_nodes() {
            balance.add_springs(rule, coefficients, state.nodal_values()[node], |factor| {
                combined(increments, node, factor)
            });
            let Some(velocity) = state.velocities.as_mut().map(|velocities| &mut velocities[node]) else { continue };
            let gain = combined(increments, node, &|stage| on_increment[stage]);
            let mass = &coefficients.mass;
            for c in (0..6).filter(|&c| mass[c] > 0. && !rule.settles) {
                velocity[c] += gain[c] - on_velocity * velocity[c];
            }
            balance.energy.kinetic += 0.5 * (0..6).map(|c| mass[c] * velocity[c].powi(2)).sum::<f64>();
        }
    }
}

/// The sum over the stages of the real part of a `factor` times a `node`'s increment.
#[inline(always)]
fn combined(increments: &[Vector], node: usize, factor: StageFactors) -> [f64; 6] {
    let mut sum = [0.; 6];
    for (stage, increment) in increments.iter().enumerate() {
        let factor = factor(stage);
        for (part, factor) in increment.parts.iter().zip([factor.re, -factor.im]) {
            sum.iter_mut().zip(part[node]).for_each(|(sum, value)| *sum += factor * value);
        }
    }
    sum
}

struct GroundedElements<'a> {
    partition: &'a Partition<'a>,
    attachments: &'a Attachments,
    weights: Weights,
}

impl Elements for GroundedElements<'_> {
    fn around(&self, nodes: &NodeMap, visit: ElementVisitor) -> Result<()> {
        for &node in nodes.nodes.iter().filter(|&&node| self.partition.nodes.contains(&(node as usize))) {
            if let Some(coefficients) = self.attachments.at(node as usize - self.partition.nodes.start) {
                // With both ends on one node, the mean is the node's value.
                let mean = self.weights.factors_on(coefficients).map(|factor| factor.re);
                visit([node; 2], &EdgeMatrix::diagonal(EdgeGeometry::GLOBAL, &Ends { mean, gap: [0.; 6] }))?;
            }
        }
        Ok(())
    }
}
