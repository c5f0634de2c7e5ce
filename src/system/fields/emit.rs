//! The fields of the current state, block by block or chunk by chunk.

use super::derive::NodalMomentum;
use super::field::Field;
use super::solution::{CurrentSolution, Sink};
use crate::error::Result;
use crate::geometry;
use crate::rotation::Rotation;
use crate::simd::by_edge;
use crate::store::Buffer;
use crate::stream::ChunkEdges;
use crate::system::arrays::{ChunkData, Query, StateRows};
use crate::system::context::Context;
use crate::system::equations::Equations;
use crate::system::state::State;

/// Hands this rank's rows of `field` to `sink`, in order.
pub fn emit(equations: &Equations, state: &State, field: Field, sink: Sink) -> Result<()> {
    let context = &equations.context;
    if !field.is_nodal() {
        let solution = CurrentSolution::new(equations, state, field.needs_sections());
        return solution.emit(&|solution, rows| field.push_edge_row(solution, rows), sink);
    }
    if field == Field::Velocity {
        let push_velocity = |sums: &[f64; 6], rows: &mut Vec<f64>| {
            let momentum: &NodalMomentum = bytemuck::cast_ref(sums);
            rows.extend(momentum.velocity());
        };
        return by_block(context, &momenta(equations, state)?, push_velocity, field, sink);
    }
    let values = match &state.velocities {
        Some(velocities) if field == Field::MassVelocity => velocities,
        _ => state.nodal_values(),
    };
    by_block(context, values, |values, rows| field.push_node_row(values, rows), field, sink)
}

/// Hands `sink` the rows of a `field` that `push_row` makes of the `values` of each node.
fn by_block(
    context: &Context,
    values: &[[f64; 6]],
    push_row: impl Fn(&[f64; 6], &mut Vec<f64>),
    field: Field,
    sink: Sink,
) -> Result<()> {
    for block in context.partition.blocks.clone() {
        let of_block = &values[context.partition.nodes_of(block)];
        let mut rows = Vec::with_capacity(of_block.len() * field.width(context.method.degree));
        for of_node in of_block {
            push_row(of_node, &mut rows);
        }
        sink(block, rows)?;
    }
    Ok(())
}

/// The [`NodalMomentum`] of each node.
fn momenta(equations: &Equations, state: &State) -> Result<Buffer<[f64; 6]>> {
    let context = &equations.context;
    let layout = context.method.state_layout();
    let add_chunk = |edges: &ChunkEdges, data: ChunkData, sums: &mut [Vec<[f64; 6]>]| {
        let sums: &mut [NodalMomentum] = bytemuck::cast_slice_mut(&mut sums[0]);
        let states = by_edge(data.get::<StateRows>(), edges.patch.edges(), layout.rows());
        for (index, state) in states.chunks_exact(layout.rows()).enumerate() {
            let edge = edges.edge(index);
            for (end, slot) in edges.patch.slots_of(index).into_iter().enumerate() {
                sums[slot].add(&edge, layout, state, end);
            }
        }
        Ok(())
    };
    let mut sums = Buffer::zeroed(context.partition.nodes.len())?;
    Query::of::<StateRows>(state.edges()).assemble(context, vec![&mut sums], &add_chunk, &mut drop)?;

    let ties = &context.partition.ties;
    ties.collect(&mut sums);
    if let Some(velocities) = &state.velocities {
        for (sums, velocity) in sums.iter_mut().zip(velocities.iter()) {
            NodalMomentum::prefer(bytemuck::cast_mut(sums), velocity);
        }
        let bodies = &equations.holding.bodies;
        let of_pilots = bodies.of_pilots(&context.partition, velocities);
        for (node, member) in bodies.own_nodes(&context.partition) {
            let mut arm = bodies.point_of(member).arm;
            if state.is_large() {
                arm = Rotation::of_node(state.nodal_values()[node]).turn(arm);
            }
            let velocity = geometry::carried(of_pilots[member.body as usize], arm);
            NodalMomentum::prefer(bytemuck::cast_mut(&mut sums[node]), &velocity);
        }
    }
    ties.spread(&mut sums);
    Ok(sums)
}
