//! The list of the terms, and what is asked of all of them together.

use std::sync::Arc;

use super::beams::{Beams, CondensedBeams, EndStates};
use super::body_sway::BodySway;
use super::change::{Change, ChangeSums, NextChange};
use super::grounded::Grounded;
use super::nodal::{NodalProduct, NodalTerm};
use super::on_bodies::OnBodies;
use super::pairs::Pairs;
use crate::error::Result;
use crate::model::{Attachments, Damping};
use crate::solver::{Elements, Vector};
use crate::system::arrays::EdgeData;
use crate::system::context::Context;
use crate::system::state::State;
use crate::system::weights::Weights;

/// The terms of a model. A copy shares all their data.
#[derive(Clone)]
pub struct Terms {
    /// They reach every node, so they overwrite the nodal vectors that the others add to. That spares each sweep a pass
    /// to clear them.
    beams: Beams,
    attached: Vec<Arc<dyn NodalTerm>>,
    /// What a preload makes of the rigid bodies.
    body_sway: BodySway,
}

impl Terms {
    /// The terms of beams with this `data` and `damping`, and of these `attachments`.
    pub fn new(data: EdgeData, damping: Damping, attachments: &Arc<Attachments>) -> Self {
        let mut nodal: Vec<Arc<dyn NodalTerm>> = Vec::new();
        if !attachments.grounded.is_empty() {
            nodal.push(Arc::new(Grounded(attachments.clone())));
        }
        if !attachments.on_bodies.is_empty() {
            nodal.push(Arc::new(OnBodies(attachments.clone())));
        }
        if !attachments.pairs.is_empty() {
            nodal.push(Arc::new(Pairs(attachments.clone())));
        }
        Self { beams: Beams { data, damping }, attached: nodal, body_sway: BodySway::default() }
    }

    /// The terms that act on the nodal values alone.
    fn nodal(&self) -> impl Iterator<Item = &dyn NodalTerm> {
        let sway = (!self.body_sway.0.is_empty()).then_some(&self.body_sway as &dyn NodalTerm);
        self.attached.iter().map(|term| &**term).chain(sway)
    }

    /// A copy whose rigid bodies have gained `factor` times this `sway`.
    pub fn with_body_sway(self, factor: f64, sway: &BodySway) -> Self {
        Self { body_sway: self.body_sway.plus(factor, sway), ..self }
    }

    /// A copy whose rigid bodies have no sway.
    pub fn without_body_sway(self) -> Self {
        Self { body_sway: BodySway::default(), ..self }
    }

    /// The beams' arrays that last as long as the run.
    pub fn edge_data(&self) -> &EdgeData {
        &self.beams.data
    }

    /// The beams' damping.
    pub fn damping(&self) -> Damping {
        self.beams.damping
    }

    /// A copy whose beams have this `damping`.
    pub fn with_damping(&self, damping: Damping) -> Self {
        let mut terms = self.clone();
        terms.beams.damping = damping;
        terms
    }

    /// A copy whose beams have this `data`.
    pub fn with_edge_data(&self, data: EdgeData) -> Self {
        let mut terms = self.clone();
        terms.beams.data = data;
        terms
    }

    pub fn has_nodal_terms(&self) -> bool {
        self.nodal().next().is_some()
    }

    /// Each term's part of the matrix with these `weights`, as a preconditioner is built from.
    pub fn elements<'a>(&'a self, context: &'a Context, weights: Weights<f64>) -> Vec<Box<dyn Elements + 'a>> {
        let weights = weights.to_complex();
        let mut parts = vec![self.beams.elements(context, weights)];
        for term in self.nodal() {
            parts.push(term.elements(&context.partition, weights));
        }
        parts
    }

    /// The beams' part of the matrix with these `weights`, of whose chunks the fraction `kept` stays mapped.
    pub fn condense_beams<'a>(&self, context: &Context<'a>, weights: Weights, kept: f64) -> Result<CondensedBeams<'a>> {
        self.beams.condensed(context, weights, kept)
    }

    /// The parts of the matrix with these `weights` that the terms on nodes have.
    pub fn nodal_products<'a>(&self, context: &Context<'a>, weights: Weights) -> Vec<NodalProduct<'a>> {
        self.nodal().map(|term| term.product(&context.partition, weights)).collect()
    }

    /// Sets `forces` to what the beams exert on the nodes if these move from `state` by the `increment` of a `stage`.
    pub fn set_beam_forces(
        &self,
        change: &Change,
        stage: usize,
        state: &State,
        increment: &Vector,
        forces: &mut Vector,
    ) -> Result<()> {
        self.beams.set_forces(change, stage, state, increment, forces)
    }

    /// Adds to `forces` what the terms on nodes exert if the nodes move from `state` by the `increment` of a `stage`.
    pub fn add_nodal_forces(
        &self,
        change: &Change,
        stage: usize,
        state: &State,
        increment: &Vector,
        forces: &mut Vector,
    ) {
        for term in self.nodal() {
            term.add_forces(change, stage, state, increment, forces);
        }
    }

    /// Moves the `state` by the `increments` of all stages, and finds the beams' forces in the `next` change. Returns the sums
    /// over all ranks, with this rank's `nodal_work` in them.
    pub fn finish(
        &self,
        change: &Change,
        increments: &[Vector],
        nodal_work: f64,
        state: &mut State,
        next: Option<NextChange>,
    ) -> Result<ChangeSums> {
        let mut sums = ChangeSums { work: nodal_work, ..ChangeSums::default() };
        self.beams.finish(change, increments, state, &mut sums, next)?;
        for term in self.nodal() {
            term.finish(change, increments, state, &mut sums);
        }
        change.update.move_nodes(&mut state.nodes, increments);
        Ok(sums.of_all_ranks(change.context.partition.comm))
    }

    /// For several problems at rest, sets the `forces` of each to what its given load makes the beams exert on nodes that are held.
    pub fn set_forces_of_all(&self, change: &Change, forces: &mut [Vector]) -> Result<()> {
        self.beams.set_forces_of_all(change, forces)
    }

    /// For several problems at rest, finds the edges' polynomials from the nodal `solutions`, and hands them to `take`.
    pub fn recover_all(&self, change: &Change, solutions: &[Vector], take: EndStates) -> Result<()> {
        self.beams.recover_all(change, solutions, take)
    }
}
