//! Figures of the whole model, over all ranks.

use super::solution::CurrentSolution;
use crate::beam::{EdgeSolution, Energy};
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::mean_area;
use crate::solver::Vector;
use crate::stream::ChunkEdges;
use crate::system::arrays::{EulerLoads, Query};
use crate::system::balance::Outcome;
use crate::system::equations::Equations;
use crate::system::state::State;
use crate::system::terms::ChangeSums;
use crate::system::weights::Weights;

/// The mass of the edges and on the nodes, unless some edge's is not known.
pub fn total_mass(equations: &Equations) -> Result<Option<f64>> {
    let partition = &equations.context.partition;
    if partition.network.header.lacks.inertia.is_some() {
        return Ok(None);
    }
    let mut mass: f64 = equations.attachments.all_grounded().map(|has| has.mass[0]).sum();
    partition.for_each_edge(&mut |edge| mass += edge.length * edge.mass_per_length() * mean_area(edge.taper()))?;
    Ok(Some(partition.comm.total(mass)))
}

/// The energy and the extremes of a state that no update has led to. It swings to both sides, so tension counts as compression.
pub fn measure_swing(equations: &Equations, state: &State) -> Result<Outcome> {
    let context = &equations.context;
    let make_row = |solution: &EdgeSolution, rows: &mut Vec<f64>| {
        let Energy { strain, kinetic, hybrid } = solution.energy();
        let [rotation, swing] = solution.rotation_and_compression();
        let compression = swing.abs() - solution.edge.tension.unwrap_or(0.);
        let axial_stiffness_by_length = solution.edge.stiffness[0] * solution.edge.length;
        rows.extend([strain, kinetic, hybrid, rotation, compression, axial_stiffness_by_length]);
    };
    let euler_loads = Query::of::<EulerLoads>(equations.terms.edge_data());
    let mut sums = ChangeSums::default();
    CurrentSolution::new(equations, state, false).emit(&make_row, &mut |chunk, rows| {
        let data = euler_loads.map(chunk)?;
        let per_euler_load = data.get::<EulerLoads>();
        let first_edge = context.setup.network.sizes().edges_of(chunk).start;
        for (index, &[strain, kinetic, hybrid, rotation, compression, scale]) in rows.as_chunks().0.iter().enumerate() {
            let energy = Energy { strain, kinetic, hybrid };
            sums.energy.add(energy);
            if let Some(per_euler_load) = per_euler_load.get(index) {
                sums.extremes.energy.note(energy.total() / scale, first_edge + index);
                sums.extremes.rotation.note(rotation, first_edge + index);
                sums.extremes.compression.note(compression * per_euler_load, first_edge + index);
            }
        }
        Ok(())
    })?;

    let mut forces = Vector::zeros(context.partition.nodes.len(), 1)?;
    for add_springs in equations.terms.nodal_products(context, Weights::STIFFNESS.to_complex()) {
        sums.energy.strain += 0.5 * add_springs(&state.nodes, &mut forces).re;
    }
    for (node, has) in equations.attachments.on_nodes() {
        let velocity = state.velocity_at(node);
        let twice_energy: f64 = (0..6).map(|c| has.mass[c] * velocity[c] * velocity[c]).sum();
        sums.energy.kinetic += 0.5 * twice_energy;
    }
    sums.energy.kinetic += equations.attachments.kinetic_energy_of_bodies(|pilot| state.velocity_at(pilot));
    Ok(Outcome::at_rest(sums.of_all_ranks(context.partition.comm)))
}

/// Where the von Mises stress is greatest along the numbered `edge` of a `chunk`.
pub fn place_of_von_mises(equations: &Equations, state: &State, chunk: usize, edge: usize) -> Result<Vec3> {
    let partition = &equations.context.partition;
    let current = CurrentSolution::new(equations, state, true);
    let mut place = [0.; 3];
    if let Some(patch) = partition.patches.iter().find(|patch| patch.chunk == chunk) {
        let edges = ChunkEdges::new(patch, partition.network.sections(chunk)?, &partition.places());
        let [from, to] = patch.slots_of(edge).map(|slot| edges.positions[slot]);
        current.visit(&edges, current.query.map(chunk)?, &mut |index, solution| {
            if index == edge {
                place = geometry::between(from, to, solution.place_of_von_mises());
            }
        })?;
    }
    // Only the rank that has the chunk has a place.
    partition.comm.sum(&mut place);
    Ok(place)
}
