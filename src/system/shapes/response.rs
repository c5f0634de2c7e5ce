//! The motions with which a linear system answers the forces that shapes cause.

use num_complex::Complex64;

use super::chunks::ShapeChunks;
use super::space::ShapeSpace;
use crate::beam::Derivative;
use crate::error::Result;
use crate::simd::BATCH;
use crate::solver::Vector;
use crate::stream::ChunkEdges;
use crate::system::arrays::{AbsorberRates, ChunkData};
use crate::system::linear::{LinearSystem, SolveGroup};
use crate::system::numbers::Shape;
use crate::system::state::State;
use crate::system::terms::{Change, ChangeSums};
use crate::system::update::Update;
use crate::system::weights::Weights;

/// The forces that a shape stands for.
#[derive(Clone, Copy)]
pub struct ShapeLoad<'a> {
    shape: &'a Shape,
    /// The weights of the matrix that turns the shape into forces, unless it holds forces already.
    weights: Option<Weights<f64>>,
}

impl<'a> ShapeLoad<'a> {
    /// The matrix with these `weights` times a `shape`, without all that comes from the stiffness of the beams.
    pub fn weighed(shape: &'a Shape, weights: Weights<f64>) -> Self {
        Self { shape, weights: Some(weights) }
    }

    /// The mass times a `shape`, times a `factor`.
    pub fn inertia(shape: &'a Shape, factor: f64) -> Self {
        Self::weighed(shape, Weights::of_mass(factor))
    }

    /// The forces on the polynomials and on the nodes that a `shape` holds.
    pub fn forces(shape: &'a Shape) -> Self {
        Self { shape, weights: None }
    }

    /// Its load per length on a chunk's `edges`, whose mass is damped at this `rate` and at their `absorbers`' own.
    fn on_edges(self, chunks: ShapeChunks, edges: &ChunkEdges, rate: f64, absorbers: &[[f64; 6]]) -> Result<Vec<f64>> {
        let mut values = chunks.read(self.shape, edges.patch)?;
        let Some(weights) = self.weights else {
            chunks.divide_by_length(&mut values, edges);
            return Ok(values);
        };
        let everywhere = weights.mass + weights.damping * rate;
        let inertia = edges.sections.inertia.rows::<6>();
        for (batch, rows) in values.chunks_exact_mut(chunks.layout().half_rows() * BATCH).enumerate() {
            let first = batch * BATCH;
            let mut factors = [[0.; BATCH]; 6];
            for edge in first..edges.patch.edges().min(first + BATCH) {
                // The mass of a general section is no mere factor, and follows below.
                let mass = if edges.sections.general(edge).is_some() { [1.; 6] } else { inertia[edge] };
                let absorbed = absorbers.get(edge).copied().unwrap_or_default();
                for c in 0..6 {
                    factors[c][edge - first] = (everywhere + weights.damping * absorbed[c]) * mass[c];
                }
            }
            chunks.scale_batch(rows, &factors);
        }
        for &edge in &edges.patch.general {
            chunks.multiply_by_mass(&mut values, edges, edge as usize);
        }
        Ok(values)
    }
}

impl ShapeSpace<'_> {
    /// Does `work` with the change from rest under each of some `loads`, by the matrix of a `system`.
    fn under_loads<T>(&self, system: &LinearSystem, loads: &[ShapeLoad], work: impl FnOnce(&Change) -> T) -> T {
        let chunks = self.chunks();
        let rate = self.equations.terms.damping().mass;
        let on_edges = |number: usize, edges: &ChunkEdges, data: &ChunkData| {
            loads[number].on_edges(chunks, edges, rate, data.get::<AbsorberRates>())
        };
        let update = Update::at_rest(system.weights);
        work(&Change::under(&self.equations.context, &update, Some(&on_edges)))
    }

    /// Solves a real `system` for as many `loads` as the `group` has room for, and leaves the nodal motions there.
    pub fn solve_nodes(&self, system: &LinearSystem, group: &mut SolveGroup, loads: &[ShapeLoad]) -> Result<()> {
        let equations = &self.equations;
        let forces = &mut group.forces[..loads.len()];
        self.under_loads(system, loads, |change| equations.terms.set_forces_of_all(change, forces))?;
        let mut room = self.nodal_room()?;
        for (load, forces) in loads.iter().zip(forces) {
            match load.weights {
                None => forces.add(Complex64::ONE, self.nodal_values(load.shape, &mut room)?),
                Some(weights) if self.has_nodes() && equations.terms.has_nodal_terms() => {
                    equations.add_nodal_product(weights, self.nodal_values(load.shape, &mut room)?, forces);
                }
                Some(_) => {}
            }
        }
        drop(room);
        system.answer(group, loads.len())
    }

    /// The whole motions with which a real `system` answers any number of `loads`.
    pub fn respond(&self, system: &LinearSystem, group: &mut SolveGroup, loads: &[ShapeLoad]) -> Result<Vec<Shape>> {
        let responses = self.allocate(loads.len())?;
        let chunks = self.chunks();
        for (loads, responses) in loads.chunks(group.size()).zip(responses.chunks(group.size())) {
            self.solve_nodes(system, group, loads)?;
            let solutions = &group.solutions[..loads.len()];
            let take = |number: usize, edges: &ChunkEdges, state: &[f64]| chunks.take(&responses[number], edges, state);
            self.under_loads(system, loads, |change| self.equations.terms.recover_all(change, solutions, &take))?;
            for (response, solution) in responses.iter().zip(solutions) {
                self.write_nodes(response, &mut |node| solution.parts[0][node])?;
            }
        }
        Ok(responses)
    }

    /// Makes the values of a `state` the whole motion for one `load`, given the `solution` that [`Self::solve_nodes`] has found.
    pub fn put_response(
        &self,
        system: &LinearSystem,
        load: ShapeLoad,
        solution: &Vector,
        state: &mut State,
    ) -> Result<ChangeSums> {
        self.put(state, Derivative::Value, None)?;
        let increments = std::slice::from_ref(solution);
        self.under_loads(system, &[load], |change| self.equations.terms.finish(change, increments, 0., state, None))
    }
}
