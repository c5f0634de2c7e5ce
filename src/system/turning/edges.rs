//! The sweeps that take all edges through a stride.

use std::sync::Arc;
use std::time::Instant;

use num_complex::Complex64;

use super::course::Course;
use super::kernel::{StrideKernel, StrideUse};
use super::sums::StrideSums;
use crate::beam::Coarseness;
use crate::error::Result;
use crate::geometry;
use crate::simd::{BATCH, first_row};
use crate::solver::Vector;
use crate::stream::{ChunkEdges, NodalValues};
use crate::system::arrays::{
    AbsorberRates, Array, COARSENESS_ROW, ChunkData, FORCE_ROW, FactorRows, FactorTensions, FreeStrains, HingeOpenings,
    HingeReleases, LEAN_ROW, LoadShapes, MATRIX_ROW, Query, StateRows, StrainShapes, TangentRows, tangent_unknowns,
    triangle,
};
use crate::system::equations::Equations;
use crate::system::journal::Timer;
use crate::system::loads::Actions;
use crate::system::state::State;
use crate::system::terms::{ChunkInput, ChunkStrain};

/// The edges of a rank, with their tangents. All ranks must call a method together.
pub struct TurningEdges<'a> {
    pub equations: Equations<'a>,
    actions: Actions,
    /// Its [`TangentRows`].
    pub tangents: Arc<Array>,
    /// The unknowns of an edge that its tangent has.
    pub unknowns: usize,
}

impl<'a> TurningEdges<'a> {
    pub fn new(equations: &Equations<'a>, actions: &Actions, has_inertia: bool) -> Result<Self> {
        let unknowns = tangent_unknowns(has_inertia);
        let tangents = Array::create::<TangentRows>(&equations.context, unknowns)?;
        tangents.allocate(&equations.context)?;
        Ok(Self { equations: equations.clone(), actions: actions.clone(), tangents: Arc::new(tangents), unknowns })
    }

    /// Asks for what the edges have and carry on a `course`, beside their state.
    fn query(&self, course: &Course) -> Query {
        let data = self.equations.terms.edge_data();
        let of_edges = Query::of::<HingeReleases>(data).and::<AbsorberRates>(data);
        of_edges.and::<LoadShapes>(&self.actions.lines.table).and::<StrainShapes>(&course.strains.table)
    }

    /// A kernel for a chunk's `edges` and `data`, that starts from rest.
    fn kernel<'k>(
        &self,
        course: &'k Course,
        nodes: [&NodalValues<[f64; 6]>; 2],
        (edges, data): (&ChunkEdges, &'k ChunkData),
        rows: &'k mut [f64],
        target: StrideUse<'k>,
    ) -> StrideKernel<'k> {
        let input = ChunkInput {
            nodal: [Vec::new()],
            table: data.get::<LoadShapes>(),
            slots: self.actions.lines.slots,
            given_load: Vec::new(),
            releases: data.get::<HingeReleases>(),
            rates: data.get::<AbsorberRates>(),
        };
        StrideKernel {
            course,
            input,
            nodes: nodes.map(|nodes| edges.patch.gather(nodes)),
            state: &[],
            openings: &[],
            free_strains: [&[]; 2],
            rows,
            unknowns: self.unknowns,
            target,
            first_edge: self.equations.context.setup.network.sizes().edges_of(edges.patch.chunk).start,
            sums: StrideSums::default(),
        }
    }

    /// The free strain that a chunk's `edges` end a `course` with, unless they have had `none`.
    fn free_strain(&self, course: &Course, edges: &ChunkEdges, data: &ChunkData, has_none: bool) -> Vec<f64> {
        if has_none {
            return Vec::new();
        }
        let layout = self.equations.context.method.state_layout();
        let mut strain = ChunkStrain::zeros(edges, layout);
        for contributions in &course.strains.by_stage {
            strain.add_from_table(
                layout,
                data.get::<StrainShapes>(),
                course.strains.slots,
                Complex64::ONE,
                contributions,
            );
        }
        strain.0
    }

    /// Sets `forces` to what the edges exert if they go from a `state` to these `nodes`, and returns this rank's sums. See
    /// [`StrideUse::Forces`] for the rest.
    pub fn set_forces(
        &self,
        course: &Course,
        state: &State,
        nodes: &[[f64; 6]],
        (is_linearised, share): (bool, Option<f64>),
        forces: &mut Vector,
    ) -> Result<StrideSums> {
        let began = Instant::now();
        let context = &self.equations.context;
        let before = context.partition.with_ghosts(state.nodal_values());
        let after = context.partition.with_ghosts(nodes);
        let add_chunk = |edges: &ChunkEdges, data: ChunkData, sums: &mut [Vec<[f64; 6]>]| {
            let mut rows = self.tangents.numbers().edit(edges.patch.chunk)?;
            let free_strain = self.free_strain(course, edges, &data, data.get::<FreeStrains>().is_empty());
            let target = StrideUse::Forces { slots: &mut sums[0], is_linearised, share };
            let mut kernel = self.kernel(course, [&before, &after], (edges, &data), &mut rows, target);
            kernel.state = data.get::<StateRows>();
            kernel.openings = data.get::<HingeOpenings>();
            kernel.free_strains = [data.get::<FreeStrains>(), &free_strain];
            kernel.run(edges, context.method);
            Ok(kernel.sums)
        };
        let of_state = state.edges();
        let query =
            self.query(course).and::<StateRows>(of_state).and::<FreeStrains>(of_state).and::<HingeOpenings>(of_state);
        let mut sums = StrideSums::default();
        query.assemble(context, forces.slices_mut().collect(), &add_chunk, &mut |of_chunk| sums.add(&of_chunk))?;
        context.journal.count(Timer::Edges, began);
        Ok(sums)
    }

    /// Moves the edges of a `state` to these `nodes`, and returns this rank's sums.
    pub fn commit(&self, course: &Course, state: &mut State, nodes: &[[f64; 6]]) -> Result<StrideSums> {
        let began = Instant::now();
        let context = &self.equations.context;
        let query = state.edit(context, self.query(course))?;
        let before = context.partition.with_ghosts(state.nodal_values());
        let after = context.partition.with_ghosts(nodes);
        let move_chunk = |edges: &ChunkEdges, mut data: ChunkData| {
            let mut rows = self.tangents.numbers().edit(edges.patch.chunk)?;
            let mut state = data.take_edited::<StateRows>();
            let mut openings = data.take_edited_if_any::<HingeOpenings>();
            let mut kept_strain = data.take_edited_if_any::<FreeStrains>();
            let old_state = state.to_vec();
            let old_openings = openings.as_deref().unwrap_or_default().to_vec();
            let free_strain = self.free_strain(course, edges, &data, kept_strain.is_none());
            let target = StrideUse::State { state: &mut state, openings: openings.as_deref_mut().unwrap_or_default() };
            let mut kernel = self.kernel(course, [&before, &after], (edges, &data), &mut rows, target);
            kernel.state = &old_state;
            kernel.openings = &old_openings;
            kernel.free_strains = [kept_strain.as_deref().unwrap_or_default(), &free_strain];
            kernel.run(edges, context.method);
            let mut sums = kernel.sums;
            for edge in 0..edges.patch.edges() {
                let [first, second] =
                    edges.patch.slots_of(edge).map(|slot| geometry::norm(geometry::halves(kernel.nodes[1][slot])[1]));
                sums.extremes.rotation.note(first.max(second), kernel.first_edge + edge);
            }
            drop(kernel);
            if let Some(kept) = &mut kept_strain {
                kept[..free_strain.len()].copy_from_slice(&free_strain);
            }
            Ok(sums)
        };
        let mut sums = StrideSums::default();
        query.sweep(context, &move_chunk, &mut |of_chunk| {
            sums.add(&of_chunk);
            Ok(())
        })?;
        context.journal.count(Timer::Edges, began);
        Ok(sums)
    }

    /// Keeps in a `state` the tensions that the last tangent has, which was made at these `nodes`.
    pub fn keep_tensions(&self, state: &mut State, nodes: &[[f64; 6]]) -> Result<()> {
        let context = &self.equations.context;
        let nodes = context.partition.with_ghosts(nodes);
        let keep = |edges: &ChunkEdges, mut data: ChunkData| {
            let rows = self.tangents.numbers().read(edges.patch.chunk)?;
            let values = edges.patch.gather(&nodes);
            for (edge, tension) in data.take_edited::<FactorTensions>().iter_mut().take(edges.patch.edges()).enumerate()
            {
                let rows = &rows[first_row(edge, MATRIX_ROW + triangle(self.unknowns))..];
                let force = [0, 1, 2].map(|i| rows[(FORCE_ROW + i) * BATCH] + rows[(LEAN_ROW + i) * BATCH]);
                let [from, to] = edges
                    .patch
                    .slots_of(edge)
                    .map(|slot| geometry::plus(edges.positions[slot], 1., geometry::halves(values[slot])[0]));
                *tension = geometry::dot(force, geometry::unit(geometry::difference(to, from))).max(0.);
            }
            Ok(())
        };
        state.edit(context, Query::default())?.sweep(context, &keep, &mut Ok)
    }

    /// The [`FactorRows`] of the edges on a `course`, at these `nodes` and under the tensions that a `state` keeps.
    pub fn factor_rows(&self, course: &Course, state: &State, nodes: &[[f64; 6]]) -> Result<Array> {
        let context = &self.equations.context;
        let array = Array::create::<FactorRows>(context, self.unknowns)?;
        let nodes = context.partition.with_ghosts(nodes);
        let write_chunk = |edges: &ChunkEdges, data: ChunkData| {
            let mut rows = vec![0.; edges.patch.edges().next_multiple_of(BATCH) * triangle(self.unknowns)];
            let mut kernel = self.kernel(
                course,
                [&nodes; 2],
                (edges, &data),
                &mut rows,
                StrideUse::Factor(data.get::<FactorTensions>()),
            );
            kernel.input.table = &[];
            kernel.run(edges, context.method);
            drop(kernel);
            array.write(edges.patch.chunk, &rows)
        };
        self.query(course).and::<FactorTensions>(state.edges()).sweep(context, &write_chunk, &mut Ok)?;
        array.share_all(context);
        Ok(array)
    }
}

/// Visits the id and the coarseness of each of the rank's `edges`, as of the last stride that was committed.
pub fn edge_errors(edges: &TurningEdges, visit: &mut dyn FnMut(i64, Coarseness)) -> Result<()> {
    let partition = &edges.equations.context.partition;
    for chunk in partition.chunks.clone() {
        let rows = edges.tangents.numbers().read(chunk)?;
        for (edge, &id) in partition.network.edge_id.read(chunk)?.iter().enumerate() {
            let rows = &rows[first_row(edge, MATRIX_ROW + triangle(edges.unknowns))..];
            let [slow, fast, energy, excess] = [0, 1, 2, 3].map(|row| rows[(COARSENESS_ROW + row) * BATCH]);
            visit(id, Coarseness { slow, fast, energy, excess });
        }
    }
    Ok(())
}
