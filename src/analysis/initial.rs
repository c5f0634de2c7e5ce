//! The state at t = 0, before whatever has no mass has settled.

use super::StateSource;
use super::context::Context;
use super::model::Transient;
use super::projection::{Quadrature, Sites, first_row};
use super::select;
use super::state::State;
use crate::beam::{Axis, BATCH, basis::MAX_MODES};
use crate::error::Result;
use crate::formula::Formula;
use crate::stream::Edges;

/// Copies another run's state. The basis is hierarchical, so a change of degree only drops or adds modes.
pub fn copy(context: &Context, source: &dyn StateSource, state: &mut State) -> Result<()> {
    let (share, modes, theirs) = (&context.share, context.modes(), source.degree() + 1);
    for block in share.blocks.clone() {
        state.nodes.parts[0][share.nodes_of(block)].copy_from_slice(&source.nodes(block)?);
    }
    share.sweep(
        |chunk| state.edges.edit(chunk),
        |patch, mut rows| {
            for (index, values) in source.edges(patch.chunk)?.chunks_exact(theirs).enumerate() {
                let first = first_row(index / 12, 12 * modes) + index % 12 * modes * BATCH;
                values.iter().take(modes).enumerate().for_each(|(k, &value)| rows[first + k * BATCH] = value);
            }
            Ok(())
        },
        Ok,
    )
}

/// Adds the projections of the initial fields.
pub fn project(context: &Context, transient: &Transient, state: &mut State) -> Result<()> {
    let (share, modes) = (&context.share, context.modes());
    let fields = [&transient.displacement, &transient.velocity];
    if fields.into_iter().flatten().all(Formula::is_zero) {
        return Ok(());
    }
    // Only a first guess, but without it the start's tolerance would be relative to enormous jumps.
    for (c, formula) in transient.displacement.iter().enumerate().filter(|(_, formula)| !formula.is_zero()) {
        let values = select::evaluate(formula, share.positions.iter().copied(), 0.);
        state.nodes.parts[0].iter_mut().zip(values).filter(|(_, v)| v.is_finite()).for_each(|(node, v)| node[c] += v);
    }
    let (places, quadrature) = (share.places(), Quadrature::new(modes));
    share.sweep(
        |chunk| Ok((state.edges.edit(chunk)?, share.network.sections(chunk)?)),
        |patch, (mut rows, sections)| {
            let (edges, sites) =
                (Edges::new(patch, sections, &places), Sites::new(patch, &places, &quadrature.fractions, |_| true));
            for (field, formulas) in fields.into_iter().enumerate() {
                let values = formulas.iter().map(|formula| sites.finite(formula, 0.)).collect::<Result<Vec<_>>>();
                let values = values.map_err(|e| e.at_key("initial"))?;
                for index in 0..patch.edges() {
                    let edge = edges.edge(index);
                    let global: [[f64; MAX_MODES]; 6] =
                        std::array::from_fn(|c| quadrature.project(values[c][index * modes..].iter().copied()));
                    for k in 0..modes {
                        let local = Axis { frame: edge.frame, length: edge.length }.to_local(&global.map(|c| c[k]));
                        for c in (0..6).filter(|&c| field == 0 || edge.inertia[c] > 0.) {
                            rows[first_row(index, 12 * modes) + ((6 * field + c) * modes + k) * BATCH] += local[c];
                        }
                    }
                }
            }
            Ok(())
        },
        Ok,
    )
}
