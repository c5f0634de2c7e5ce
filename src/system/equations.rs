//! The left-hand side of one model's equations on one rank.

use std::sync::Arc;

use super::arrays::{PreloadForces, SwayRows, Tensions};
use super::context::Context;
use super::terms::Terms;
use crate::model::Attachments;
use crate::solver::FixedNode;

/// The terms of M ẍ + C ẋ + K x, and which components of x are held. It never changes, and a copy shares all its data.
#[derive(Clone)]
pub struct Equations<'a> {
    pub context: Context<'a>,
    pub terms: Terms,
    pub attachments: Arc<Attachments>,
    /// For each of the rank's nodes, the mask of its components that are held.
    pub masks: Arc<[u8]>,
    /// The nodes that have a component which is held.
    pub fixed: Arc<[FixedNode]>,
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

    pub fn has_preload(&self) -> bool {
        self.terms.edge_data().get::<PreloadForces>().is_some()
    }

    /// A copy that has the stiffness of the material alone.
    pub fn without_preload(&self) -> Self {
        let mut data = self.terms.edge_data().clone();
        data.remove::<PreloadForces>();
        data.remove::<Tensions>();
        data.remove::<SwayRows>();
        Self { terms: self.terms.with_edge_data(data), ..self.clone() }
    }
}
