//! Free strains apart from any solve.

use crate::error::Result;
use crate::solver::Vector;
use crate::stream::ChunkEdges;
use crate::system::arrays::{ChunkData, FreeStrains, Query, StrainShapes};
use crate::system::equations::Equations;
use crate::system::loads::{Actions, Timetable};
use crate::system::state::State;
use crate::system::terms::{Change, ChunkStrain, StrainChange};
use crate::system::update::Update;
use crate::system::weights::Weights;

/// The forces that the edges exert on nodes that are all held, under the free strains of some `actions` at t = 0. The `state` must be
/// at rest. Each image of a tied node keeps its own forces.
pub fn forces_of_free_strains(equations: &Equations, actions: &Actions, state: &State) -> Result<Vector> {
    let context = &equations.context;
    let update = Update::at_rest(Weights::STIFFNESS.to_complex());
    let change = Change::new(context, &update, &actions.motions_alone(), &Timetable::instant(0.))?;
    let held = Vector::zeros(context.partition.nodes.len(), 1)?;
    let mut forces = Vector::zeros(context.partition.nodes.len(), 1)?;
    equations.terms.set_beam_forces(&change, 0, state, &held, &mut forces)?;
    Ok(forces)
}

/// Adds to the free strain of a `state` `factor` times that of some `actions` at a `time`. Nothing moves.
pub fn add_free_strains(
    equations: &Equations,
    actions: &Actions,
    time: f64,
    factor: f64,
    state: &mut State,
) -> Result<()> {
    if actions.strains.is_empty() {
        return Ok(());
    }
    let context = &equations.context;
    let layout = context.method.state_layout();
    let StrainChange { table, slots, by_stage } =
        StrainChange::new(context, &actions.strains, &Timetable::instant(time))?;
    let add_to_chunk = |_: &ChunkEdges, mut data: ChunkData| {
        let mut kept = data.take_edited::<FreeStrains>();
        let mut strain = ChunkStrain(kept.to_vec());
        strain.add_from_table(layout, data.get::<StrainShapes>(), slots, factor.into(), &by_stage[0]);
        kept.copy_from_slice(&strain.0);
        Ok(())
    };
    state.edit(context, Query::of::<StrainShapes>(&table))?.sweep(context, &add_to_chunk, &mut Ok)
}
