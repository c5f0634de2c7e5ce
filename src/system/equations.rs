//! The left-hand side of one model's equations on one rank.

use std::sync::Arc;

use super::arrays::{PreloadForces, SwayRows, Tensions};
use super::context::Context;
use super::terms::Terms;
use super::weights::Weights;
use crate::model::{Attachments, Holding};
use crate::solver::Vector;

/// The terms of M ẍ + C ẋ + K x, and which components of x are held. It never changes, and a copy shares all its data.
#[derive(Clone)]
pub struct Equations<'a> {
    pub context: Context<'a>,
    pub terms: Terms,
    pub attachments: Arc<Attachments>,
    /// Which components are held, and how the rigid bodies move.
    pub holding: Arc<Holding>,
    /// Some rigid motion is left to inertia alone.
    pub is_floating: bool,
    /// The forces that are derived from a state include those of the preload.
    pub shows_preload: bool,
}

impl<'a> Equations<'a> {
    /// A copy in another `context` on the same network.
    pub fn in_context(&self, context: Context<'a>) -> Self {
        Self { context, ..self.clone() }
    }

    /// Lets the nodes of rigid bodies, and the images of tied nodes, follow the `values` of the nodes that have their unknowns.
    pub fn spread(&self, values: &mut [[f64; 6]]) {
        let partition = &self.context.partition;
        self.holding.bodies.spread(partition, values);
        partition.ties.spread(values);
    }

    /// Moves the `forces` on all nodes to those that have the unknowns.
    pub fn collect(&self, forces: &mut Vector) {
        let partition = &self.context.partition;
        for part in forces.slices_mut() {
            partition.ties.collect(part);
            self.holding.collect(partition, part);
        }
    }

    /// Adds to `forces` what the terms on the nodes, with these `weights`, make of `values`.
    pub fn add_nodal_product(&self, weights: Weights<f64>, values: &Vector, forces: &mut Vector) {
        for add_term in self.terms.nodal_products(&self.context, weights.to_complex()) {
            add_term(values, forces);
        }
    }

    pub fn has_preload(&self) -> bool {
        self.terms.edge_data().get::<PreloadForces>().is_some()
    }

    /// A copy that has the stiffness of the material alone.
    pub fn without_preload(&self) -> Self {
        let mut data = self.terms.edge_data().clone();
        data.remove::<PreloadForces>();
        data.remove::<Tensions>();
        data.remove::<SwayRows>();
        Self { terms: self.terms.with_edge_data(data).without_body_sway(), ..self.clone() }
    }
}
