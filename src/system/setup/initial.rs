//! The state at the start, before whatever has no mass has settled.

use num_complex::Complex64;

use crate::beam::{Derivative, OPENING_VALUES, StateLayout};
use crate::error::Result;
use crate::formula::Formula;
use crate::geometry;
use crate::model::{Formulas, InitialFields, Remarks, not_finite};
use crate::simd::{BATCH, first_row};
use crate::solver::{Vector, copy};
use crate::stream::ChunkEdges;
use crate::system::arrays::{ChunkData, HingeOpenings, Query, StateRows};
use crate::system::equations::Equations;
use crate::system::loads::{Actions, Density, Integrand, LegendreCoefficients, ProjectionTarget, project};
use crate::system::state::{State, StateSource};

/// An initial displacement deforms a rigid body noticeably if over this share of it is not rigid.
const NOTICED_DEFORMATION: f64 = 1e-3;
/// The velocity of a support is found from its values this share of a step apart.
const RATE_GAP: f64 = 1e-3;

/// Copies another run's state. The basis is hierarchical, so a change of degree only drops or adds coefficients.
/// A mass that the other run lacks starts at rest.
pub fn copy_state(equations: &Equations, source: &dyn StateSource, state: &mut State) -> Result<()> {
    let context = &equations.context;
    let partition = &context.partition;
    for block in partition.blocks.clone() {
        state.nodal_values_mut()[partition.nodes_of(block)].copy_from_slice(&source.nodes(block)?);
        if let Some(velocities) = &mut state.velocities {
            for (node, theirs) in partition.nodes_of(block).zip(source.velocities(block)?.unwrap_or_default()) {
                let mass = equations.attachments.inertia_at(node);
                velocities[node] = std::array::from_fn(|c| if mass[c] > 0. { theirs[c] } else { 0. });
            }
        }
    }

    let ours = context.method.state_layout();
    let theirs = StateLayout::of_degree(source.degree());
    let copy_chunk = |edges: &ChunkEdges, mut data: ChunkData| {
        if let Some(mut openings) = data.take_edited_if_any::<HingeOpenings>() {
            for (index, value) in source.openings(edges.patch.chunk)?.into_iter().enumerate() {
                openings[first_row(index / OPENING_VALUES, OPENING_VALUES) + index % OPENING_VALUES * BATCH] = value;
            }
        }
        let mut rows = data.take_edited::<StateRows>();
        for (edge, values) in source.edges(edges.patch.chunk)?.chunks_exact(theirs.rows()).enumerate() {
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
    state.edit(context, Query::default())?.sweep(context, &copy_chunk, &mut Ok)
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

/// The `formulas` that are not zero, each with its component.
fn given(formulas: &Formulas) -> impl Iterator<Item = (usize, &Formula)> {
    formulas.iter().enumerate().filter(|(_, formula)| !formula.is_zero())
}

/// Adds the `initial` fields of this `time` at the nodes.
fn add_at_nodes(equations: &Equations, initial: &InitialFields, time: f64, state: &mut State) -> Result<()> {
    let positions = &equations.context.partition.positions;
    // Only a first guess, but without it the start's tolerance would be relative to enormous jumps.
    for (c, formula) in given(&initial.displacement) {
        let values = formula.at_places(positions.iter().copied(), time);
        for (node, value) in state.nodal_values_mut().iter_mut().zip(values) {
            if value.is_finite() {
                node[c] += value;
            }
        }
    }
    let Some(velocities) = &mut state.velocities else { return Ok(()) };
    for (c, formula) in given(&initial.velocity) {
        let with_mass = equations.attachments.on_nodes().filter(|(_, coefficients)| coefficients.mass[c] > 0.);
        let nodes: Vec<usize> = with_mass.map(|(node, _)| node).collect();
        let values = formula.at_places(nodes.iter().map(|&node| positions[node]), time);
        for (node, value) in nodes.into_iter().zip(values) {
            if !value.is_finite() {
                return Err(not_finite(value, positions[node], time).at_key("initial"));
            }
            velocities[node][c] += value;
        }
    }
    for body in equations.attachments.on_bodies.iter().filter(|body| body.inertia != [0.; 6]) {
        // The heaviest mass has the velocity of its own place, even if the fields do not say how the body turns.
        let heaviest = body.attachments.iter().max_by(|a, b| a.coefficients.mass[0].total_cmp(&b.coefficients.mass[0]));
        let point = heaviest.expect("the body has a mass").point;
        let velocity = initial.velocity.each_ref().map(|formula| formula.at_places([point.place].into_iter(), time)[0]);
        if let Some(&value) = velocity.iter().find(|value| !value.is_finite()) {
            return Err(not_finite(value, point.place, time).at_key("initial"));
        }
        velocities[body.pilot] = geometry::carried(velocity, point.arm.map(|part| -part));
    }
    Ok(())
}

/// Lets the nodes of a `state` follow those that have their unknowns, and warns if that changes a rigid body.
pub fn join_nodes(equations: &Equations, state: &mut State, remarks: &mut Remarks) {
    let partition = &equations.context.partition;
    let bodies = &equations.holding.bodies;
    let values = state.nodal_values_mut();
    let before = Vec::from_iter(bodies.own_nodes(partition).map(|(node, _)| geometry::halves(values[node])[0]));
    equations.spread(values);
    // For each body, the squares of its nodes' displacements, and those of their changes.
    let mut squares = vec![[0.; 2]; bodies.all.len()];
    for ((node, member), before) in bodies.own_nodes(partition).zip(before) {
        let change = geometry::difference(geometry::halves(values[node])[0], before);
        let sums = &mut squares[member.body as usize];
        *sums = geometry::plus(*sums, 1., [geometry::dot(before, before), geometry::dot(change, change)]);
    }
    partition.comm.sum(squares.as_flattened_mut());
    for (body, [displacement, change]) in bodies.all.iter().zip(squares) {
        if change > NOTICED_DEFORMATION.powi(2) * displacement {
            remarks.warnings.push(format!(
                "the initial state would deform {}, whose nodes start as a rigid body; give it a `rotation` that fits its `displacement`",
                body.key
            ));
        }
    }
}

/// Gives the masses that supports hold the velocity which these `actions` prescribe at a `time`. They would else ring between rest and
/// twice that in steps of this `size`.
pub fn start_held_masses(
    equations: &Equations,
    actions: &Actions,
    time: f64,
    size: f64,
    state: &mut State,
) -> Result<()> {
    let Some(velocities) = &mut state.velocities else { return Ok(()) };
    if !actions.supports.moving {
        return Ok(());
    }
    let partition = &equations.context.partition;
    let gap = RATE_GAP * size;
    let times = [0., 1., 2.].map(|gaps| time + gaps * gap);
    let weights = [-1.5, 2., -0.5].map(|weight| Complex64::from(weight / gap));
    let mut rates = Vector::zeros(partition.nodes.len(), 1)?;
    copy(&mut rates.parts[0], velocities);
    let at_rest = Vector::zeros(partition.nodes.len(), 1)?;
    actions.supports.prescribe(partition, &times, &weights, &at_rest.parts[0], &mut rates)?;
    for fixed in equations.holding.fixed.iter() {
        let node = fixed.node as usize;
        let inertia = equations.attachments.inertia_at(node);
        velocities[node] = std::array::from_fn(|c| if inertia[c] > 0. { rates.parts[0][node][c] } else { 0. });
    }
    Ok(())
}

/// Adds the projections of the `initial` fields of this `time` to a `state` that no checkpoint or trial protects yet.
pub fn add_initial_fields(
    equations: &Equations,
    initial: &InitialFields,
    time: f64,
    state: &mut State,
    remarks: &mut Remarks,
) -> Result<()> {
    let context = &equations.context;
    let mut target = StateTarget { integrands: Vec::new(), layout: context.method.state_layout(), fields: Vec::new() };
    for (derivative, formulas) in
        [(Derivative::Value, &initial.displacement), (Derivative::Velocity, &initial.velocity)]
    {
        for (component, formula) in given(formulas) {
            target.fields.push((derivative, component));
            target.integrands.push(Integrand { formula, time });
        }
    }
    if target.integrands.is_empty() {
        return Ok(());
    }
    add_at_nodes(equations, initial, time, state)?;
    let rows = state.edges().get::<StateRows>().expect("every state has its polynomials");
    let findings = project(context, rows.numbers(), &[target])?;
    remarks.warnings.extend(findings[0].warning("initial"));
    Ok(())
}
