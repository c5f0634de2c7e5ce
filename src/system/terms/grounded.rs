//! What acts on single nodes: masses, and springs and dashpots to the ground.

use std::sync::Arc;

use num_complex::Complex64;

use super::change::{Change, ChangeSums};
use super::nodal::{NodalProduct, NodalTerm, add_springs, combined};
use crate::beam::{EdgeGeometry, EdgeMatrix, Ends};
use crate::error::Result;
use crate::model::{Attachments, Coefficients, GroundedNode};
use crate::solver::{ElementVisitor, Elements, Vector};
use crate::stream::{NodeMap, Partition};
use crate::system::state::State;
use crate::system::weights::Weights;

/// The term of the attachments on single nodes.
pub struct Grounded(pub Arc<Attachments>);

/// Adds `x` times the `factors` of each node's kind to `y`, and returns `x` times that product.
fn add_product(nodes: &[GroundedNode], factors: &[[Complex64; 6]], x: &Vector, y: &mut Vector) -> Complex64 {
    // The real case is apart, since every iteration of most runs takes it.
    if x.parts.len() == 1 {
        return add_real_product(nodes, factors, &x.parts[0], &mut y.parts[0]).into();
    }
    let mut work = Complex64::ZERO;
    for grounded in nodes {
        let node = grounded.node as usize;
        for (c, factor) in factors[grounded.kind as usize].iter().enumerate() {
            y.add_at(node, c, factor * x.at(node, c));
            work += factor * x.at(node, c) * x.at(node, c);
        }
    }
    work
}

fn add_real_product(nodes: &[GroundedNode], factors: &[[Complex64; 6]], x: &[[f64; 6]], y: &mut [[f64; 6]]) -> f64 {
    let mut work = [0.; 6];
    for grounded in nodes {
        let node = grounded.node as usize;
        let factors = &factors[grounded.kind as usize];
        for c in 0..6 {
            y[node][c] += factors[c].re * x[node][c];
            work[c] += factors[c].re * x[node][c] * x[node][c];
        }
    }
    work.iter().sum()
}

impl NodalTerm for Grounded {
    fn product<'a>(&self, _: &Arc<Partition<'a>>, weights: Weights) -> NodalProduct<'a> {
        let attachments = self.0.clone();
        let factors: Vec<_> = attachments.kinds.iter().map(|kind| weights.factors_on(kind)).collect();
        Box::new(move |x, y| add_product(&attachments.grounded, &factors, x, y))
    }

    fn elements<'a>(&'a self, partition: &'a Partition, weights: Weights) -> Box<dyn Elements + 'a> {
        Box::new(GroundedElements { partition, attachments: &self.0, weights })
    }

    fn add_forces(&self, change: &Change, stage: usize, state: &State, increment: &Vector, forces: &mut Vector) {
        let stage = &change.update.stages[stage];
        let mut resisting = Vec::new();
        for kind in &self.0.kinds {
            resisting.push(stage.weights.factors_on(kind).map(|factor| -factor));
        }
        add_product(&self.0.grounded, &resisting, increment, forces);

        let sigma = stage.rate.unwrap_or_default();
        for (part, forces) in forces.slices_mut().enumerate() {
            // The state is real, so only σ gives its forces an imaginary part.
            let per_momentum = if part == 0 { sigma.re } else { sigma.im };
            let per_strain = if part == 0 { -1. } else { 0. };
            for (node, Coefficients { stiffness, mass, .. }) in self.0.on_nodes() {
                let values = state.nodal_values()[node];
                let velocity = state.velocity_at(node);
                for c in 0..6 {
                    forces[node][c] += per_momentum * mass[c] * velocity[c] + per_strain * stiffness[c] * values[c];
                }
            }
        }
    }

    fn finish(&self, change: &Change, increments: &[Vector], state: &mut State, sums: &mut ChangeSums) {
        let stages = &change.update.stages;
        let is_in_time = stages[0].rate.is_some();
        let on_increment: Vec<Complex64> =
            stages.iter().map(|stage| stage.share * stage.rate.unwrap_or_default()).collect();
        let on_velocity: f64 = stages.iter().map(|stage| stage.share.re).sum();
        for (node, coefficients) in self.0.on_nodes() {
            let start = state.nodal_values()[node];
            add_springs(sums, change.update, coefficients, start, |factor| combined(increments, node, factor));

            let Some(velocities) = &mut state.velocities else { continue };
            let velocity = &mut velocities[node];
            let mass = &coefficients.mass;
            if is_in_time {
                let gain = combined(increments, node, &|stage| on_increment[stage]);
                for c in (0..6).filter(|&c| mass[c] > 0.) {
                    velocity[c] += gain[c] - on_velocity * velocity[c];
                }
            }
            let twice_energy: f64 = (0..6).map(|c| mass[c] * velocity[c].powi(2)).sum();
            sums.energy.kinetic += 0.5 * twice_energy;
        }
    }
}

struct GroundedElements<'a> {
    partition: &'a Partition<'a>,
    attachments: &'a Attachments,
    weights: Weights,
}

impl Elements for GroundedElements<'_> {
    fn around(&self, nodes: &NodeMap, visit: ElementVisitor) -> Result<()> {
        let own = &self.partition.nodes;
        for &node in nodes.nodes.iter().filter(|&&node| own.contains(&(node as usize))) {
            if let Some(coefficients) = self.attachments.at(node as usize - own.start) {
                // With both ends on one node, the mean is the node's value.
                let mean = self.weights.factors_on(coefficients).map(|factor| factor.re);
                visit([node; 2], &EdgeMatrix::diagonal(EdgeGeometry::GLOBAL, &Ends { mean, gap: [0.; 6] }))?;
            }
        }
        Ok(())
    }
}
