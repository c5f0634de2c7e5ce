//! Figures of the whole model, over all ranks.

use super::emit::by_chunk;
use crate::beam::EdgeSolution;
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::mean_area;
use crate::simd::by_edge;
use crate::stream::ChunkEdges;
use crate::system::computation::Computation;
use crate::system::extremes::Extremes;

/// The mass of the edges and on the nodes, unless some edge's is not known.
pub fn total_mass(Computation { context, equations, .. }: &Computation) -> Result<Option<f64>> {
    if context.setup.network.header.lacks.inertia.is_some() {
        return Ok(None);
    }
    let mut mass: f64 = equations.attachments.on_nodes().map(|(_, has)| has.mass[0]).sum();
    context
        .partition
        .for_each_edge(&mut |edge| mass += edge.length * edge.mass_per_length() * mean_area(edge.taper()))?;
    Ok(Some(context.partition.comm.total(mass)))
}

/// The rotation, the compression and the energy of a state that swings to both sides, so that tension counts as compression.
pub fn extremes_of(Computation { context, equations, state, .. }: &Computation) -> Result<Extremes> {
    let beams = &equations.terms.beams;
    let mut extremes = Extremes::default();
    let Some(per_euler_load) = &beams.per_euler_load else { return Ok(extremes) };
    let push_row = |solution: &EdgeSolution, rows: &mut Vec<f64>| {
        rows.extend(solution.rotation_and_compression());
        rows.push(solution.energy().total() / (solution.edge.stiffness[0] * solution.edge.length));
    };
    by_chunk(context, &beams.fittings, state, false, &push_row, &mut |chunk, rows| {
        let per_euler_load = per_euler_load.read(chunk)?;
        let edges = context.setup.network.sizes().edges_of(chunk);
        for ((edge, &[rotation, compression, energy]), factor) in
            edges.zip(rows.as_chunks().0).zip(per_euler_load.iter())
        {
            extremes.energy.note(energy, edge);
            extremes.rotation.note(rotation, edge);
            extremes.compression.note(compression.abs() * factor, edge);
        }
        Ok(())
    })?;
    Ok(extremes.of_all_ranks(context.partition.comm))
}

/// Where the von Mises stress is greatest along the numbered `edge` of a `chunk`.
pub fn place_of_von_mises(
    Computation { context, equations, state, .. }: &Computation,
    chunk: usize,
    edge: usize,
) -> Result<Vec3> {
    let partition = &context.partition;
    let nodal = partition.with_ghosts(state.nodal_values());
    let mut place = [0.; 3];
    if let Some(patch) = partition.patches.iter().find(|patch| patch.chunk == chunk) {
        let edges = ChunkEdges::new(patch, partition.network.sections(chunk)?, &partition.places());
        let width = context.method.state_layout().rows();
        let states = by_edge(&state.edges.read(chunk)?, patch.edges(), width);
        let at_slots = patch.gather(&nodal);
        let solution = EdgeSolution {
            edge: &edges.edge(edge),
            method: context.method,
            state: &states[edge * width..][..width],
            ends: patch.slots_of(edge).map(|slot| at_slots[slot]),
            releases: equations.terms.beams.fittings.read_hinges(chunk)?.releases(edge),
            moduli: partition.network.moduli(chunk)?[edge],
        };
        let [from, to] = patch.slots_of(edge).map(|slot| edges.positions[slot]);
        place = geometry::between(from, to, solution.place_of_von_mises());
    }
    partition.comm.sum(&mut place);
    Ok(place)
}
