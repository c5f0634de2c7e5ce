//! The strides of one chunk's edges.

use super::course::Course;
use super::sums::StrideSums;
use crate::beam::{
    Beam, Derivative, Discretisation, EdgeCourse, EdgeStart, EdgeStride, EndMotion, FREE_COMPONENTS, FreeShape,
    HingedEdge, MAX_BASIS_SIZE, OPENING_VALUES, Openings, Stressing, TangentMatrix,
};
use crate::geometry;
use crate::simd::{BATCH, Number, Real, Triple, first_row};
use crate::stream::{ChunkEdges, EdgeKernel, Lanes};
use crate::system::arrays::{COARSENESS_ROW, FORCE_ROW, LEAN_ROW, MATRIX_ROW, REACH_ROW, triangle};
use crate::system::extremes::MOST_HYBRID_SHARE;
use crate::system::terms::ChunkInput;

/// An edge is stubby up to so many times its radius of gyration.
const STUBBY: f64 = 10.;

/// What becomes of each edge's stride.
pub enum StrideUse<'a> {
    /// Its forces are added to the `slots`, and its tangent is stored if it is `linearised`. That has the forces which this `share` of the
    /// last foreseen motion would cause, or else the true ones.
    Forces { slots: &'a mut [[f64; 6]], is_linearised: bool, share: Option<f64> },
    /// It is the next state, and its coarseness is stored.
    State { state: &'a mut [f64], openings: &'a mut [f64] },
    /// Its rows are only the triangle of a tangent that is never negative, under these tensions.
    Factor(&'a [f64]),
}

/// The work on one chunk.
pub struct StrideKernel<'a> {
    pub course: &'a Course,
    pub input: ChunkInput<'a>,
    /// The values at the patch's slots, before the stride and after it.
    pub nodes: [Vec<[f64; 6]>; 2],
    /// The polynomials before the stride. None stand for zeros.
    pub state: &'a [f64],
    /// The openings before the stride. None stand for those that are likely.
    pub openings: &'a [f64],
    /// The free strain before the stride and after it, if there is any.
    pub free_strains: [&'a [f64]; 2],
    /// The chunk's [`TangentRows`](crate::system::arrays::TangentRows), which are for so many `unknowns`.
    pub rows: &'a mut [f64],
    pub unknowns: usize,
    pub target: StrideUse<'a>,
    pub first_edge: usize,
    pub sums: StrideSums,
}

/// A kernel on SIMD lanes, which leaves some edges to be done one by one.
struct InLanes<'k, 'a> {
    kernel: &'k mut StrideKernel<'a>,
    /// The kernel's nodes, with Rodrigues parameters for their rotation vectors.
    motions: [Vec<[f64; 6]>; 2],
    left_out: Vec<usize>,
}

fn with_rodrigues(values: &[f64; 6]) -> [f64; 6] {
    let [shift, turn] = geometry::halves(*values);
    let angle = geometry::norm(turn);
    let factor = if angle == 0. { 0. } else { (0.25 * angle).tan() / angle };
    geometry::joined(shift, turn.map(|part| part * factor))
}

impl EdgeKernel for InLanes<'_, '_> {
    #[inline(always)]
    fn run<R: Real, const N: usize>(&mut self, beam: &Beam<R, N>, lanes: Lanes<R>) {
        let edges = lanes.first..lanes.first + R::LANES;
        // Only the default degree is worth its own copy of all this.
        if const { N == MAX_BASIS_SIZE } {
            return self.left_out.extend(edges);
        }
        if self
            .kernel
            .input
            .releases
            .get(edges.clone())
            .is_some_and(|releases| releases.iter().any(|&of_edge| of_edge != [0; 2]))
        {
            return self.left_out.extend(edges);
        }
        let still = Triple([R::zero(lanes.isa); 3]);
        let mut motions = [[EndMotion { shift: still, turn: still }; 2]; 2];
        for moment in 0..2 {
            for end in 0..2 {
                let values = R::gather(lanes.isa, &self.motions[moment], &lanes.patch.ends[end][edges.clone()]);
                let local = beam.geometry.to_local(&values);
                motions[moment][end] = EndMotion { shift: Triple::at(&local, 0), turn: Triple::at(&local, 3) };
            }
        }
        let course = self.kernel.course_of(beam, lanes);
        let stride = EdgeStride::new(beam, &self.kernel.start_of(beam, lanes), &course, &motions);
        if let Some(stressing) = self.kernel.take(beam, lanes, &stride, stride.resistance) {
            self.kernel.store_tangent(beam, lanes, &mut stride.tangent(beam, &course, stressing));
        }
    }
}

impl StrideKernel<'_> {
    /// Takes the strides of all `edges`.
    pub fn run(&mut self, edges: &ChunkEdges, method: Discretisation) {
        let motions = self.nodes.each_ref().map(|nodes| nodes.iter().map(with_rodrigues).collect());
        let mut in_lanes = InLanes { kernel: self, motions, left_out: Vec::new() };
        edges.run(method, &mut in_lanes);
        for first in in_lanes.left_out {
            let lanes = Lanes::<f64> { isa: (), patch: edges.patch, first };
            edges.edge(first).discretised(method, |beam| self.run_on_one(beam, lanes));
        }
    }

    /// Takes the stride of one edge of any kind.
    fn run_on_one(&mut self, beam: &Beam<f64>, lanes: Lanes<f64>) {
        let edge = lanes.first;
        let releases = self.input.releases.get(edge).copied().unwrap_or_default();
        let nodes = self
            .nodes
            .each_ref()
            .map(|nodes| lanes.patch.slots_of(edge).map(|slot| beam.geometry.to_local(&nodes[slot])));
        let course = self.course_of(beam, lanes);
        let start = self.start_of(beam, lanes);
        let first_value = first_row(edge, OPENING_VALUES);
        let mut openings = Openings::default();
        if !self.openings.is_empty() {
            openings =
                std::array::from_fn(|end| std::array::from_fn(|c| self.openings[first_value + (6 * end + c) * BATCH]));
        } else if releases != [0; 2] {
            openings = HingedEdge::likely_openings(beam, releases, nodes[0]);
        }
        let mut hinged = HingedEdge::guessed(beam, &start, &course, releases, nodes, openings);
        if !matches!(self.target, StrideUse::Factor(_)) {
            hinged.open(&start);
        }
        self.sums.unbalanced += hinged.unbalanced;
        if let StrideUse::State { openings, .. } = &mut self.target
            && releases != [0; 2]
        {
            for (row, value) in hinged.openings().into_iter().flatten().enumerate() {
                openings[first_value + row * BATCH] = value;
            }
        }
        if let Some(stressing) = self.take(beam, lanes, &hinged.stride, hinged.resistance()) {
            self.store_tangent(beam, lanes, &mut hinged.tangent(stressing));
        }
    }

    #[inline(always)]
    fn start_of<R: Real, const N: usize>(&self, beam: &Beam<R, N>, lanes: Lanes<R>) -> EdgeStart<R, N> {
        if self.state.is_empty() {
            return EdgeStart { deformation: beam.zeros(), velocity: beam.zeros() };
        }
        let layout = beam.state_layout();
        lanes.look_ahead(self.state, layout.rows());
        let state = &self.state[lanes.offset(layout.rows())..];
        EdgeStart {
            deformation: lanes.load_polynomials(beam, state, layout.row(Derivative::Value, 0)),
            velocity: lanes.load_polynomials(beam, state, layout.row(Derivative::Velocity, 0)),
        }
    }

    #[inline(always)]
    fn course_of<R: Real, const N: usize>(&self, beam: &Beam<R, N>, lanes: Lanes<R>) -> EdgeCourse<R, N> {
        let mut course = EdgeCourse { striding: self.course.striding, loads: None, free: None, absorption: None };
        if !self.input.table.is_empty() {
            let [now, earlier] = &self.course.lines;
            course.loads =
                Some([self.input.load::<R, R, N>(beam, lanes, now), self.input.load::<R, R, N>(beam, lanes, earlier)]);
        }
        if !self.free_strains[0].is_empty() {
            course.free =
                Some([free_shape(beam, lanes, self.free_strains[0]), free_shape(beam, lanes, self.free_strains[1])]);
        }
        if !self.input.rates.is_empty() {
            course.absorption = Some(lanes.load_six(self.input.rates));
        }
        course
    }

    /// The number of an edge's rows before its tangent.
    #[inline(always)]
    fn leading_rows(&self) -> usize {
        if matches!(self.target, StrideUse::Factor(_)) { 0 } else { MATRIX_ROW }
    }

    /// Uses the `stride` of edges with this `resistance`. Returns the forces that their tangent is to have, if that is wanted.
    #[inline(always)]
    fn take<R: Real, const N: usize>(
        &mut self,
        beam: &Beam<R, N>,
        lanes: Lanes<R>,
        stride: &EdgeStride<R, N>,
        resistance: [Triple<R>; 4],
    ) -> Option<Stressing<R>> {
        let offset = lanes.offset(self.leading_rows() + triangle(self.unknowns));
        let first = self.first_edge + lanes.first;
        self.sums.add_stride(beam, stride, self.course.striding, first);
        let rows = &mut self.rows[offset..];
        match &mut self.target {
            StrideUse::Factor(tensions) => Some(Stressing::Tension(R::load(lanes.isa, &tensions[lanes.first..]))),
            StrideUse::State { state, .. } => {
                let layout = beam.state_layout();
                let state = &mut state[lanes.offset(layout.rows())..];
                lanes.store_polynomials(beam, state, layout.row(Derivative::Value, 0), &stride.end.deformation);
                lanes.store_polynomials(beam, state, layout.row(Derivative::Velocity, 0), &stride.end.velocity);
                let coarseness = stride.coarseness(beam);
                for (row, value) in
                    [coarseness.slow, coarseness.fast, coarseness.energy, coarseness.excess].into_iter().enumerate()
                {
                    lanes.store(rows, COARSENESS_ROW + row, value);
                }
                self.sums.add_coarseness(&coarseness, first);
                let total = stride.energy.strain + stride.energy.kinetic + stride.energy.hybrid;
                let scale = (beam.stiffness[0] * beam.geometry.length).inverse();
                let fits_badly = (stride.energy.hybrid - total.times(MOST_HYBRID_SHARE)).positive();
                self.sums.extremes.energy.note(total * scale, first);
                self.sums.extremes.misfit.note(fits_badly * stride.energy.hybrid * scale, first);
                None
            }
            StrideUse::Forces { slots, is_linearised, share } => {
                let [on_chord, on_first, on_second, on_mean] = resistance;
                let on_each = on_mean * R::splat(lanes.isa, 0.5);
                let on_nodes = [(on_chord - on_each).joined(-on_first), (-on_chord - on_each).joined(-on_second)];
                for end in 0..2 {
                    R::scatter(
                        beam.geometry.to_global(&on_nodes[end]),
                        slots,
                        &lanes.patch.ends[end][lanes.first..][..R::LANES],
                    );
                }
                let lean = store_force(beam, lanes, rows, on_chord, *share);
                if *is_linearised { Some(Stressing::Whole(lean)) } else { None }
            }
        }
    }

    #[inline(always)]
    fn store_tangent<R: Real, const N: usize>(
        &mut self,
        beam: &Beam<R, N>,
        lanes: Lanes<R>,
        matrix: &mut TangentMatrix<R>,
    ) {
        let leading = self.leading_rows();
        let rows = &mut self.rows[lanes.offset(leading + triangle(self.unknowns))..];
        matrix.turn_to_global(&beam.geometry, self.unknowns);
        for row in 0..self.unknowns {
            for column in 0..=row {
                lanes.store(rows, leading + triangle(row) + column, matrix.0[row][column]);
            }
        }
    }
}

/// Stores the `force` on the chord in an edge's `rows`. Returns how far that falls short of what a `share` of the foreseen motion would
/// cause if all were linear.
#[inline(always)]
fn store_force<R: Real, const N: usize>(
    beam: &Beam<R, N>,
    lanes: Lanes<R>,
    rows: &mut [f64],
    force: Triple<R>,
    share: Option<f64>,
) -> Triple<R> {
    let axes = [Triple(beam.geometry.axes[0]), Triple(beam.geometry.axes[1]), Triple(beam.geometry.axes[2])];
    let force = force.of_axes(&axes);
    let mut lean = Triple([R::zero(lanes.isa); 3]);
    for i in 0..3 {
        if let Some(share) = share {
            lean.0[i] = lanes.load(rows, FORCE_ROW + i) + lanes.load(rows, LEAN_ROW + i).times(share) - force.0[i];
        }
        lanes.store(rows, FORCE_ROW + i, force.0[i]);
        lanes.store(rows, LEAN_ROW + i, lean.0[i]);
    }
    // A stubby edge shears and stretches far before that counts as turning.
    let per_gyration = (beam.stiffness[0] / beam.stiffness[4]).min(beam.stiffness[0] / beam.stiffness[5]).sqrt();
    lanes.store(rows, REACH_ROW, beam.geometry.length.inverse().min(per_gyration.times(STUBBY.recip())));
    lean.along(&axes)
}

/// The shape that a `beam` has under its part of a chunk's free `strains`.
#[inline(always)]
fn free_shape<R: Real, const N: usize>(beam: &Beam<R, N>, lanes: Lanes<R>, strains: &[f64]) -> FreeShape<R, N> {
    let rows = &strains[lanes.offset(beam.state_layout().free_rows())..];
    let mut strain = [[R::zero(lanes.isa); N]; FREE_COMPONENTS.len()];
    for (component, polynomial) in strain.iter_mut().enumerate() {
        for k in 0..beam.basis_size() {
            polynomial[k] = lanes.load(rows, component * beam.basis_size() + k);
        }
    }
    let (shape, _) = beam.free_shape(&strain);
    shape
}
