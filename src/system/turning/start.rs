//! What large motions ask of a model, and of the state that they start from.

use super::constraints::Constraints;
use crate::beam::{Edge, Openings, TurnedEdge};
use crate::error::{Error, Result};
use crate::rotation::Rotation;
use crate::simd::{BATCH, by_edge, first_row};
use crate::stream::ChunkEdges;
use crate::system::arrays::{ChunkData, Query, StateRows};
use crate::system::equations::Equations;
use crate::system::state::State;

/// Refuses an edge or a node whose mass depends on the direction.
pub fn require_even_mass(equations: &Equations) -> Result<()> {
    let partition = &equations.context.partition;
    let is_uneven = |mass: &[f64; 6]| mass[1] != mass[0] || mass[2] != mass[0];
    let mut has_uneven = equations.attachments.all_grounded().any(|has| is_uneven(&has.mass));
    partition.for_each_edge(&mut |Edge { inertia, general, .. }| {
        has_uneven |= is_uneven(&inertia) || general.is_some_and(|general| general.coupling[6..9] != [0.; 3]);
    })?;
    if partition.comm.any(has_uneven) {
        let cause = "some mass depends on the direction of its motion, and large motions take only one that does not";
        return Err(Error::input(cause).at_key("large_motion"));
    }
    Ok(())
}

/// Makes a `state` of small motions one of large motions, with the same displacements and velocities.
pub fn take_small_state(equations: &Equations, state: &mut State) -> Result<()> {
    let context = &equations.context;
    let layout = context.method.state_layout();
    let query = state.edit(context, Query::default())?;
    let nodes = context.partition.with_ghosts(state.nodal_values());
    let take_chunk = |edges: &ChunkEdges, mut data: ChunkData| {
        let mut rows = data.take_edited::<StateRows>();
        let values = edges.patch.gather(&nodes);
        for (edge, state) in
            by_edge(&rows, edges.patch.edges(), layout.rows()).chunks_exact_mut(layout.rows()).enumerate()
        {
            let turned = TurnedEdge {
                nodes: edges.patch.slots_of(edge).map(|slot| values[slot]),
                openings: Openings::default(),
            };
            edges.edge(edge).discretised(context.method, |beam| turned.take_small_state(beam, layout, state));
            for (row, &value) in state.iter().enumerate() {
                rows[first_row(edge, layout.rows()) + row * BATCH] = value;
            }
        }
        Ok(())
    };
    query.sweep(context, &take_chunk, &mut Ok)?;
    for values in state.nodal_values_mut() {
        let turn = Rotation::of_node(*values).vector();
        values[3..].copy_from_slice(&turn);
    }
    Constraints::new(equations)?.follow_leaders(state.nodal_values_mut(), &[[0.; 3]; 3]);
    Ok(())
}
