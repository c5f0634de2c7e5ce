//! The solution on each edge of a chunk. A run that is going on and a stored one both get it here, so neither can forget a part.

use crate::beam::{
    Discretisation, Edge, EdgePreload, EdgeSolution, OPENING_VALUES, SectionForces, SectionModuli, TurnedEdge,
};
use crate::error::Result;
use crate::simd::{BATCH, by_edge, first_row};
use crate::solver::ALL_FIXED;
use crate::stream::{ChunkEdges, NodalValues, Patch};
use crate::system::arrays::{ChunkData, FreeStrains, HingeOpenings, HingeReleases, PreloadForces, Query, StateRows};
use crate::system::equations::Equations;
use crate::system::state::State;

/// What the solution on a chunk follows from, beside its edges and their nodal values.
pub struct ChunkState {
    pub method: Discretisation,
    /// The states of the edges, one after the other.
    pub states: Vec<f64>,
    /// The free strains of the edges, one after the other. It is empty if the state has none.
    pub free_strains: Vec<f64>,
    /// In a large motion, the openings of the edges, one after the other. They are empty if there is no hinge.
    pub openings: Option<Vec<f64>>,
    /// The forces and stresses include those of the preload.
    pub shows_preload: bool,
    /// It is empty if no stress is needed.
    pub moduli: Vec<SectionModuli>,
    /// All arrays that trajectories keep.
    pub data: ChunkData,
}

impl ChunkState {
    /// The solution on the `edge` with this `index`, whose nodes have the values `ends`.
    pub fn on_edge(&self, index: usize, edge: Edge, ends: [[f64; 6]; 2]) -> EdgeSolution<'_> {
        self.solution(index, index, edge, ends)
    }

    /// Does [`Self::on_edge`] for an edge that has this `row` among the states and the free strains.
    fn solution(&self, row: usize, index: usize, edge: Edge, ends: [[f64; 6]; 2]) -> EdgeSolution<'_> {
        let layout = self.method.state_layout();
        let width = layout.rows();
        let releases = self.data.get::<HingeReleases>().get(index).copied().unwrap_or_default();
        let forces = self.data.get::<PreloadForces>().get(index).copied().map(SectionForces);
        let turned = self.openings.as_ref().map(|openings| {
            let own = openings.as_chunks::<6>().0.as_chunks::<2>().0.get(row);
            TurnedEdge { nodes: ends, openings: own.copied().unwrap_or_default() }
        });
        EdgeSolution {
            turned,
            edge: Edge { tension: forces.map(|forces| forces.mean_tension()), ..edge },
            free_strain: self.free_strains.chunks_exact(layout.free_rows()).nth(row).unwrap_or_default(),
            preload: forces.map(|forces| EdgePreload { forces, is_shown: self.shows_preload }),
            method: self.method,
            state: &self.states[row * width..][..width],
            ends,
            // A damaged trajectory may have bits that stand for no component.
            releases: releases.map(|mask| mask & ALL_FIXED),
            moduli: self.moduli.get(index).copied().unwrap_or_default(),
        }
    }
}

/// Appends what it makes of the solution on an edge to some rows.
pub type RowMaker<'a> = &'a (dyn Fn(&EdgeSolution, &mut Vec<f64>) + Sync);

/// Takes the number of a block or chunk and its rows.
pub type Sink<'a> = &'a mut dyn FnMut(usize, Vec<f64>) -> Result<()>;

/// The solution of a run that is going on. All ranks must make it together.
pub struct CurrentSolution<'a> {
    equations: &'a Equations<'a>,
    nodal: NodalValues<'a, [f64; 6]>,
    pub query: Query,
    needs_moduli: bool,
    is_large: bool,
}

impl<'a> CurrentSolution<'a> {
    /// The solution in a `state` of some `equations`. It can tell stresses if it `needs_moduli`.
    pub fn new(equations: &'a Equations<'a>, state: &'a State, needs_moduli: bool) -> Self {
        let nodal = equations.context.partition.with_ghosts(state.nodal_values());
        let of_run = Query::of_trajectories(equations.terms.edge_data());
        let query = of_run
            .and::<StateRows>(state.edges())
            .and::<FreeStrains>(state.edges())
            .and::<HingeOpenings>(state.edges());
        Self { equations, nodal, query, needs_moduli, is_large: state.is_large() }
    }

    /// Visits the solution on each of a chunk's `edges`, given the `data` that its query has mapped.
    pub fn visit(
        &self,
        edges: &ChunkEdges,
        data: ChunkData,
        visit: &mut dyn FnMut(usize, &EdgeSolution),
    ) -> Result<()> {
        let context = &self.equations.context;
        let patch = edges.patch;
        let states = by_edge(data.get::<StateRows>(), patch.edges(), context.method.state_layout().rows());
        let moduli = if self.needs_moduli { context.setup.network.moduli(patch.chunk)? } else { Vec::new() };
        let mut free_strains = Vec::new();
        if !data.get::<FreeStrains>().is_empty() {
            free_strains = by_edge(data.get::<FreeStrains>(), patch.edges(), context.method.state_layout().free_rows());
        }
        let shows_preload = self.equations.shows_preload;
        let kept_openings = data.get::<HingeOpenings>();
        let with_openings = if kept_openings.is_empty() { 0 } else { patch.edges() };
        let openings = self.is_large.then(|| by_edge(kept_openings, with_openings, OPENING_VALUES));
        let chunk = ChunkState { method: context.method, states, free_strains, openings, shows_preload, moduli, data };
        let at_slots = patch.gather(&self.nodal);
        for index in 0..patch.edges() {
            let ends = patch.slots_of(index).map(|slot| at_slots[slot]);
            visit(index, &chunk.on_edge(index, edges.edge(index), ends));
        }
        Ok(())
    }

    /// Visits the solution on the edges of a `patch` that have these `indices`. It tells no stresses.
    pub fn visit_some(
        &self,
        patch: &Patch,
        indices: &[u32],
        visit: &mut dyn FnMut(usize, &EdgeSolution),
    ) -> Result<()> {
        let context = &self.equations.context;
        let layout = context.method.state_layout();
        let sections = context.setup.network.sections(patch.chunk)?;
        let places = context.partition.places();
        let data = self.query.map(patch.chunk)?;
        let shows_preload = self.equations.shows_preload;
        let mut chunk = ChunkState {
            method: context.method,
            states: Vec::new(),
            free_strains: Vec::new(),
            openings: None,
            shows_preload,
            moduli: Vec::new(),
            data,
        };
        for index in indices.iter().map(|&index| index as usize) {
            let of_edge = |values: &[f64], rows: usize| {
                Vec::from_iter(values.iter().skip(first_row(index, rows)).step_by(BATCH).take(rows).copied())
            };
            chunk.states = of_edge(chunk.data.get::<StateRows>(), layout.rows());
            chunk.free_strains = of_edge(chunk.data.get::<FreeStrains>(), layout.free_rows());
            chunk.openings = self.is_large.then(|| of_edge(chunk.data.get::<HingeOpenings>(), OPENING_VALUES));
            let nodes = patch.slots_of(index).map(|slot| patch.node_at(slot));
            let edge = sections.edge(index, places.at(nodes[0]), places.at(nodes[1]));
            visit(index, &chunk.solution(0, index, edge, nodes.map(|node| self.nodal.at(node))));
        }
        Ok(())
    }

    /// Hands `sink` the rows that `make_row` makes of each of the rank's chunks, in their order.
    pub fn emit(&self, make_row: RowMaker, sink: Sink) -> Result<()> {
        let rows_of_chunk = |edges: &ChunkEdges, data: ChunkData| {
            let mut rows = Vec::new();
            self.visit(edges, data, &mut |_, solution| make_row(solution, &mut rows))?;
            Ok((edges.patch.chunk, rows))
        };
        self.query.sweep(&self.equations.context, &rows_of_chunk, &mut |(chunk, rows)| sink(chunk, rows))
    }
}
