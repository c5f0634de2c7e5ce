//! The beams' sweeps over the edges. One update's recovery and the next one's forces can share a sweep.

use super::chunk::{NodalInput, query_for};
use super::operator::CondensedBeams;
use super::weights::BeamWeights;
use crate::beam::{Edge, EdgeMatrix};
use crate::error::Result;
use crate::model::Damping;
use crate::solver::{ElementVisitor, Elements, Vector};
use crate::stream::{ChunkEdges, NodeMap};
use crate::system::arrays::{
    AbsorberRates, ChunkData, EdgeData, EulerLoads, FreeStrains, HingeReleases, Query, StateRows, Tensions,
};
use crate::system::context::Context;
use crate::system::state::State;
use crate::system::terms::change::{Change, ChangeSums, NextChange};
use crate::system::weights::Weights;

/// All edges of the network, with their hinges and their damping.
#[derive(Clone)]
pub struct Beams {
    /// Their arrays that last as long as the run.
    pub data: EdgeData,
    pub damping: Damping,
}

impl Beams {
    /// Their part of the matrix with these `weights`, of whose chunks the fraction `kept` stays mapped.
    pub fn condensed<'a>(&self, context: &Context<'a>, weights: Weights, kept: f64) -> Result<CondensedBeams<'a>> {
        CondensedBeams::new(context, &self.data, BeamWeights::new(weights, self.damping), kept)
    }

    /// Their part of the matrix with these real `weights`, as a preconditioner is built from.
    pub fn elements<'a>(&self, context: &'a Context, weights: Weights) -> Box<dyn Elements + 'a> {
        let query = Query::of_stiffness(&self.data).and::<AbsorberRates>(&self.data);
        Box::new(BeamElements { context, query, weights: BeamWeights::new(weights, self.damping) })
    }

    /// Sets `forces` to what they exert on the nodes if these move from `state` by the `increment` of a `stage`.
    pub fn set_forces(
        &self,
        change: &Change,
        stage: usize,
        state: &State,
        increment: &Vector,
        forces: &mut Vector,
    ) -> Result<()> {
        let mut nodal = NodalInput::new(change, self.damping, state.nodal_values());
        nodal.push(stage, increment);
        let add_chunk = |edges: &ChunkEdges, data: ChunkData, sums: &mut [Vec<[f64; 6]>]| {
            let mut stages = nodal.stages(edges);
            let mut chunk = nodal.on_chunk(edges, &data);
            chunk.take_free_strains(&mut stages, data.get::<FreeStrains>());
            chunk.condense_for_hinges(&stages);
            chunk.take_given_load(0)?;
            chunk.add_forces(&stages, data.get::<StateRows>(), sums);
            Ok(())
        };
        let query = query_for(change, &self.data).and::<StateRows>(state.edges()).and::<FreeStrains>(state.edges());
        query.assemble(change.context, forces.slices_mut().collect(), &add_chunk, &mut drop)
    }

    /// Moves the edges' state, given each stage's increment, and adds this rank's part to `sums`. While each chunk is at hand,
    /// it also does [`Self::set_forces`] for the `next` change.
    pub fn finish(
        &self,
        change: &Change,
        increments: &[Vector],
        state: &mut State,
        sums: &mut ChangeSums,
        next: Option<NextChange>,
    ) -> Result<()> {
        let query = state.edit(change.context, query_for(change, &self.data).and::<EulerLoads>(&self.data))?;
        let mut nodal = NodalInput::new(change, self.damping, state.nodal_values());
        for (stage, increment) in increments.iter().enumerate() {
            nodal.push(stage, increment);
        }
        let mut next_nodal = None;
        let mut next_forces = Vec::new();
        if let Some(next) = next {
            let input = next_nodal.insert(NodalInput::new(next.change, self.damping, next.nodes));
            for (stage, increment) in next.increments.into_iter().enumerate() {
                input.push(stage, increment);
            }
            next_forces.extend(next.forces.iter_mut().flat_map(Vector::slices_mut));
        }

        let finish_chunk = |edges: &ChunkEdges, mut data: ChunkData, forces: &mut [Vec<[f64; 6]>]| {
            let mut rows = data.take_edited::<StateRows>();
            let mut kept_strain = data.take_edited_if_any::<FreeStrains>();
            let free_strain = kept_strain.as_deref_mut().unwrap_or_default();
            let mut stages = nodal.stages(edges);
            let mut chunk = nodal.on_chunk(edges, &data);
            chunk.take_free_strains(&mut stages, free_strain);
            chunk.condense_for_hinges(&stages);
            chunk.take_given_load(0)?;
            let collocations = if chunk.is_damped() { &change.update.collocations[..] } else { &[] };
            let mut of_chunk =
                chunk.recover(&mut stages, &mut rows, free_strain, collocations, data.get::<EulerLoads>());
            chunk.add_sway(&stages, &mut of_chunk);
            drop(stages);
            if let Some(next_nodal) = &next_nodal {
                let mut next_stages = next_nodal.stages(edges);
                let mut next_chunk = next_nodal.on_chunk(edges, &data);
                next_chunk.take_free_strains(&mut next_stages, free_strain);
                // The next change has the same update, and so the same condensed edges.
                next_chunk.condensed = chunk.condensed;
                next_chunk.add_forces(&next_stages, &rows, forces);
            }
            Ok(of_chunk)
        };
        query.assemble(change.context, next_forces, &finish_chunk, &mut |of_chunk| sums.add(of_chunk))
    }
}

/// Condenses each edge when it is asked for, and stores nothing. Of a preload it takes only the tensions, and no compression, shear or
/// moment. So each element is positive, as a factor needs.
struct BeamElements<'a> {
    context: &'a Context<'a>,
    query: Query,
    weights: BeamWeights,
}

impl Elements for BeamElements<'_> {
    fn around(&self, nodes: &NodeMap, visit: ElementVisitor) -> Result<()> {
        let visit_edge = |pair, edge: &Edge, data: &ChunkData, index: usize| {
            let rates = data.get::<AbsorberRates>().get(index).copied();
            let releases = data.get::<HingeReleases>().get(index).copied().unwrap_or_default();
            let weights = self.weights.with_rates((), rates);
            let tension = data.get::<Tensions>().get(index).copied().filter(|&force| force > 0.);
            let edge = Edge { tension, ..*edge };
            visit(pair, &edge.discretised(self.context.method, |beam| EdgeMatrix::new(beam, weights, releases)))?;
            match tension {
                Some(force) => visit(pair, &EdgeMatrix::string(edge.geometry(), weights.stiffness * force)),
                None => Ok(()),
            }
        };
        self.context.partition.edges_around(nodes, |chunk| self.query.map(chunk), visit_edge)
    }
}
