//! The fields of the current state, block by block or chunk by chunk.

use super::derive::NodalMomentum;
use super::field::Field;
use crate::beam::{EdgeSolution, Energy};
use crate::error::Result;
use crate::simd::by_edge;
use crate::solver::Vector;
use crate::store::Buffer;
use crate::stream::ChunkEdges;
use crate::system::computation::Computation;
use crate::system::context::Context;
use crate::system::equations::Equations;
use crate::system::state::State;
use crate::system::terms::{EdgeFittings, Weights};

/// Takes the number of a block or chunk and its rows.
pub type Sink<'a> = &'a mut dyn FnMut(usize, Vec<f64>) -> Result<()>;

/// Hands this rank's rows of `field` to `sink`, in order.
pub fn emit(context: &Context, equations: &Equations, state: &State, field: Field, sink: Sink) -> Result<()> {
    if field == Field::Velocity {
        let push =
            |sums: &[f64; 6], rows: &mut Vec<f64>| rows.extend(NodalMomentum::velocity(bytemuck::cast_ref(sums)));
        by_block(context, &momenta(context, state)?, push, field, sink)
    } else if field.is_nodal() {
        let values =
            state.velocities.as_deref().filter(|_| field == Field::MassVelocity).unwrap_or(state.nodal_values());
        by_block(context, values, |values, rows| field.push_node_row(values, rows), field, sink)
    } else {
        let push_row = |solution: &EdgeSolution, rows: &mut Vec<f64>| field.push_edge_row(solution, rows);
        by_chunk(context, &equations.terms.beams.fittings, state, field.needs_sections(), &push_row, sink)
    }
}

fn by_block(
    context: &Context,
    values: &[[f64; 6]],
    push_row: impl Fn(&[f64; 6], &mut Vec<f64>),
    field: Field,
    sink: Sink,
) -> Result<()> {
    for block in context.partition.blocks.clone() {
        let values = &values[context.partition.nodes_of(block)];
        let mut rows = Vec::with_capacity(values.len() * field.width(context.method.degree));
        values.iter().for_each(|values| push_row(values, &mut rows));
        sink(block, rows)?;
    }
    Ok(())
}

/// Hands `sink` the rows that `push_row` makes of the solution on each edge, which knows its section if it `needs_moduli`.
pub(super) fn by_chunk(
    context: &Context,
    fittings: &EdgeFittings,
    state: &State,
    needs_moduli: bool,
    push_row: &(dyn Fn(&EdgeSolution, &mut Vec<f64>) + Sync),
    sink: Sink,
) -> Result<()> {
    let partition = &context.partition;
    let method = context.method;
    let places = partition.places();
    let nodal = partition.with_ghosts(state.nodal_values());
    let width = method.state_layout().rows();
    partition.sweep(
        |chunk| Ok((partition.network.sections(chunk)?, state.edges.read(chunk)?)),
        |patch, (sections, batches)| {
            let edges = ChunkEdges::new(patch, sections, &places);
            let nodal = patch.gather(&nodal);
            let fittings = fittings.read_hinges(patch.chunk)?;
            let mut rows = Vec::new();
            let moduli = if needs_moduli { partition.network.moduli(patch.chunk)? } else { Vec::new() };
            for (index, state) in by_edge(&batches, patch.edges(), width).chunks_exact(width).enumerate() {
                let ends = patch.slots_of(index).map(|slot| nodal[slot]);
                let releases = fittings.releases(index);
                let moduli = moduli.get(index).copied().unwrap_or_default();
                push_row(&EdgeSolution { edge: &edges.edge(index), method, state, ends, releases, moduli }, &mut rows);
            }
            Ok((patch.chunk, rows))
        },
        |(chunk, rows)| sink(chunk, rows),
    )
}

/// The energies of a state that no step has led to, over all ranks.
pub fn energy_of(Computation { context, equations, state, .. }: &Computation) -> Result<Energy> {
    let push_row = |solution: &EdgeSolution, rows: &mut Vec<f64>| {
        let Energy { strain, kinetic, hybrid } = solution.energy();
        rows.extend([strain, kinetic, hybrid]);
    };
    let mut sums = [0.; 3];
    by_chunk(context, &equations.terms.beams.fittings, state, false, &push_row, &mut |_, rows| {
        rows.iter().enumerate().for_each(|(index, value)| sums[index % 3] += value);
        Ok(())
    })?;
    let of_springs = Weights::of_sigma(0.0.into(), false);
    let mut forces = Vector::zeros(context.partition.nodes.len(), 1)?;
    for term in &equations.terms.nodal {
        sums[0] += 0.5 * term.product(context, of_springs, 0)?(&mut [(&state.nodes, &mut forces)])?[0].re;
    }
    for (node, has) in equations.attachments.on_nodes() {
        sums[1] +=
            0.5 * has.mass.iter().zip(state.velocity_at(node)).map(|(mass, speed)| mass * speed * speed).sum::<f64>();
    }
    context.partition.comm.sum(&mut sums);
    let [strain, kinetic, hybrid] = sums;
    Ok(Energy { strain, kinetic, hybrid })
}

/// The [`NodalMomentum`] of each node.
fn momenta(context: &Context, state: &State) -> Result<Buffer<[f64; 6]>> {
    let partition = &context.partition;
    let layout = context.method.state_layout();
    let places = partition.places();
    let mut sums = Buffer::zeroed(partition.nodes.len())?;
    partition.assemble(
        vec![&mut sums],
        |chunk| Ok((partition.network.sections(chunk)?, state.edges.read(chunk)?)),
        |patch, (sections, batches), sums| {
            let edges = ChunkEdges::new(patch, sections, &places);
            let sums: &mut [NodalMomentum] = bytemuck::cast_slice_mut(&mut sums[0]);
            let states = by_edge(&batches, patch.edges(), layout.rows());
            for (index, state) in states.chunks_exact(layout.rows()).enumerate() {
                let edge = edges.edge(index);
                for (end, slot) in patch.slots_of(index).into_iter().enumerate() {
                    sums[slot].add(&edge, layout, state, end);
                }
            }
            Ok(())
        },
        drop,
    )?;
    partition.ties.collect(&mut sums);
    for (sums, velocity) in sums.iter_mut().zip(state.velocities.as_deref().unwrap_or_default()) {
        NodalMomentum::prefer(bytemuck::cast_mut(sums), velocity);
    }
    partition.ties.spread(&mut sums);
    Ok(sums)
}
