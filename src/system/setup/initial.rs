//! The state at t = 0, before whatever has no mass has settled.

use crate::beam::{Derivative, StateLayout};
use crate::error::Result;
use crate::model::{Attachments, InitialFields, Remarks, not_finite};
use crate::simd::{BATCH, first_row};
use crate::store::ChunkMut;
use crate::stream::{ChunkEdges, Patch};
use crate::system::context::Context;
use crate::system::loads::{Density, Integrand, LegendreCoefficients, ProjectionTarget, project};
use crate::system::state::{State, StateSource};

/// Copies another run's state. The basis is hierarchical, so a change of degree only drops or adds coefficients.
/// A mass that the other run lacks starts at rest.
pub fn copy_state(
    context: &Context,
    attachments: &Attachments,
    source: &dyn StateSource,
    state: &mut State,
) -> Result<()> {
    let partition = &context.partition;
    let ours = context.method.state_layout();
    let theirs = StateLayout::of_degree(source.degree());
    for block in partition.blocks.clone() {
        state.nodal_values_mut()[partition.nodes_of(block)].copy_from_slice(&source.nodes(block)?);
        if let Some(velocities) = &mut state.velocities {
            for (node, theirs) in partition.nodes_of(block).zip(source.velocities(block)?.unwrap_or_default()) {
                let mass = attachments.mass_at(node);
                velocities[node] = std::array::from_fn(|c| if mass[c] > 0. { theirs[c] } else { 0. });
            }
        }
    }
    let copy_chunk = |patch: &Patch, mut rows: ChunkMut<f64>| {
        for (edge, values) in source.edges(patch.chunk)?.chunks_exact(theirs.rows()).enumerate() {
            let rows = &mut rows[first_row(edge, ours.rows())..];
            for derivative in [Derivative::Value, Derivative::Velocity] {
                for c in 0..6 {
                    for k in 0..ours.basis_size.min(theirs.basis_size) {
                        rows[(ours.row(derivative, c) + k) * BATCH] = values[theirs.row(derivative, c) + k];
                    }
                }
            }
        }
        Ok(())
    };
    partition.sweep(|chunk| state.edges.edit(chunk), copy_chunk, Ok)
}

/// The edges' state, as it takes fields that are given in global axes.
struct StateTarget<'a> {
    integrands: Vec<Integrand<'a>>,
    layout: StateLayout,
    /// What each integrand is, and its global component.
    fields: Vec<(Derivative, usize)>,
}

impl ProjectionTarget for StateTarget<'_> {
    fn key(&self) -> String {
        "initial".to_owned()
    }

    fn integrands(&self) -> &[Integrand<'_>] {
        &self.integrands
    }

    fn touches(&self, _: usize) -> bool {
        true
    }

    fn densities(&self, edges: &ChunkEdges) -> Vec<(usize, Density)> {
        (0..edges.patch.edges()).map(|edge| (edge, Density::ONE)).collect()
    }

    fn add(
        &self,
        rows: &mut [f64],
        edges: &ChunkEdges,
        index: usize,
        integrand: usize,
        coefficients: &LegendreCoefficients,
    ) {
        let edge = edges.edge(index);
        let (derivative, global) = self.fields[integrand];
        let rows = &mut rows[first_row(index, self.layout.rows())..];
        // A global displacement has a part in each of the edge's three, and a rotation likewise.
        for (local, axis) in (global / 3 * 3..).zip(edge.axes) {
            // What has no mass has no velocity of its own.
            if derivative == Derivative::Value || edge.inertia[local] > 0. {
                for k in 0..self.layout.basis_size {
                    rows[(self.layout.row(derivative, local) + k) * BATCH] += axis[global % 3] * coefficients[k];
                }
            }
        }
    }
}

/// Adds the projections of the `initial` fields.
pub fn add_initial_fields(
    context: &Context,
    attachments: &Attachments,
    initial: &InitialFields,
    state: &mut State,
    remarks: &mut Remarks,
) -> Result<()> {
    let mut fields = Vec::new();
    let mut integrands = Vec::new();
    for (derivative, formulas) in
        [(Derivative::Value, &initial.displacement), (Derivative::Velocity, &initial.velocity)]
    {
        for (component, formula) in formulas.iter().enumerate().filter(|(_, formula)| !formula.is_zero()) {
            fields.push((derivative, component));
            integrands.push(Integrand { formula, time: 0. });
        }
    }
    if integrands.is_empty() {
        return Ok(());
    }
    // Only a first guess, but without it the start's tolerance would be relative to enormous jumps.
    for (c, formula) in initial.displacement.iter().enumerate().filter(|(_, formula)| !formula.is_zero()) {
        let values = formula.at_places(context.partition.positions.iter().copied(), 0.);
        for (node, value) in state.nodal_values_mut().iter_mut().zip(values).filter(|(_, value)| value.is_finite()) {
            node[c] += value;
        }
    }
    for (c, formula) in initial.velocity.iter().enumerate().filter(|(_, formula)| !formula.is_zero()) {
        let with_mass =
            || attachments.on_nodes().filter(|(_, coefficients)| coefficients.mass[c] > 0.).map(|(node, _)| node);
        let place = |node: usize| context.partition.positions[node];
        for (node, value) in with_mass().zip(formula.at_places(with_mass().map(place), 0.)) {
            if !value.is_finite() {
                return Err(not_finite(value, place(node), 0.).at_key("initial"));
            }
            state.velocities.iter_mut().for_each(|velocities| velocities[node][c] += value);
        }
    }
    let target = StateTarget { integrands, layout: context.method.state_layout(), fields };
    remarks.warnings.extend(project(context, &state.edges, &[target])?[0].warning("initial"));
    Ok(())
}
