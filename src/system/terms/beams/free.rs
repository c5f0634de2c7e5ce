//! The free strains of a chunk during one update.
//!
//! A free strain prescribes a motion, as a support does. With the shape x₀ of its free strain, an edge's material resists only
//! x − x₀, and its damping only the rate of that. Each stage thus has an increment δ₀ of x₀, and the free strain does the work of
//! the edge's forces on that increment.

use num_complex::Complex64;

use crate::beam::{Beam, Discretisation, Ends, FREE_COMPONENTS, FreeShape, Polynomials, StateLayout};
use crate::simd::{BATCH, Number, Real};
use crate::stream::{ChunkEdges, EdgeKernel, Lanes};
use crate::system::loads::Contribution;
use crate::system::terms::change::StrainChange;
use crate::system::update::Update;

/// A free strain on each edge of a chunk, laid out as [`FreeStrains`](crate::system::arrays::FreeStrains) are.
#[derive(Clone)]
pub struct ChunkStrain(pub Vec<f64>);

/// The real and the imaginary part of a [`ChunkStrain`].
type ComplexStrain = [ChunkStrain; 2];

impl ChunkStrain {
    /// No strain on a chunk's `edges`.
    pub fn zeros(edges: &ChunkEdges, layout: StateLayout) -> Self {
        Self(vec![0.; edges.patch.edges().next_multiple_of(BATCH) * layout.free_rows()])
    }

    fn add(&mut self, factor: f64, other: &[f64]) {
        for (value, other) in self.0.iter_mut().zip(other) {
            *value += factor * other;
        }
    }

    /// Adds the real part of `factor` times a complex `strain`.
    fn add_real_part(&mut self, factor: Complex64, strain: &ComplexStrain) {
        self.add(factor.re, &strain[0].0);
        if factor.im != 0. {
            self.add(-factor.im, &strain[1].0);
        }
    }

    /// Adds the real part of `factor` times some `contributions` of a chunk's `table`, which has so many `slots`.
    pub fn add_from_table(
        &mut self,
        layout: StateLayout,
        table: &[f64],
        slots: usize,
        factor: Complex64,
        contributions: &[Contribution],
    ) {
        let polynomial = layout.basis_size * BATCH;
        for &Contribution { slot, component, weight } in contributions {
            let weight = (factor * weight).re;
            let Some(row) = FREE_COMPONENTS.iter().position(|&free| free == component) else { continue };
            let batches = self.0.chunks_exact_mut(FREE_COMPONENTS.len() * polynomial);
            for (batch, shapes) in batches.zip(table.chunks_exact(slots * polynomial)) {
                let values = &mut batch[row * polynomial..][..polynomial];
                for (value, shape) in values.iter_mut().zip(&shapes[slot * polynomial..]) {
                    *value += weight * shape;
                }
            }
        }
    }
}

/// The shapes of a free strain on a chunk, and the forces that would give the edges' material those shapes.
pub struct FreeRows(Vec<f64>);

/// Where [`FreeRows`] have an edge's gap, the forces on its mean and on its gap, and its deformation. The forces inside follow.
const GAP_ROW: usize = 0;
const ON_MEAN_ROW: usize = 6;
const ON_GAP_ROW: usize = 12;
const DEFORMATION_ROW: usize = 18;

/// The number of an edge's [`FreeRows`].
#[inline(always)]
pub fn free_row_count(layout: StateLayout) -> usize {
    DEFORMATION_ROW + 2 * layout.half_rows()
}

impl FreeRows {
    fn new(edges: &ChunkEdges, method: Discretisation, strain: &ChunkStrain) -> Self {
        let mut rows = vec![0.; edges.patch.edges().next_multiple_of(BATCH) * free_row_count(method.state_layout())];
        edges.run(method, &mut Shaping { strain: &strain.0, rows: &mut rows });
        Self(rows)
    }

    /// The shape of the edges in `lanes`.
    #[inline(always)]
    pub fn shape<R: Real, const N: usize>(&self, beam: &Beam<R, N>, lanes: Lanes<R>) -> FreeShape<R, N> {
        let rows = &self.0[lanes.offset(free_row_count(beam.state_layout()))..];
        let mut gap = [beam.geometry.length; 6];
        let mut on_ends = Ends::filled(beam.geometry.length);
        for c in 0..6 {
            gap[c] = lanes.load(rows, GAP_ROW + c);
            on_ends.mean[c] = lanes.load(rows, ON_MEAN_ROW + c);
            on_ends.gap[c] = lanes.load(rows, ON_GAP_ROW + c);
        }
        FreeShape { deformation: lanes.load_polynomials(beam, rows, DEFORMATION_ROW), gap, on_ends }
    }

    /// The forces per length inside the edges in `lanes`.
    #[inline(always)]
    pub fn load<R: Real, const N: usize>(&self, beam: &Beam<R, N>, lanes: Lanes<R>) -> Polynomials<R, N> {
        let layout = beam.state_layout();
        let rows = &self.0[lanes.offset(free_row_count(layout))..];
        lanes.load_polynomials(beam, rows, DEFORMATION_ROW + layout.half_rows())
    }

    /// The work of its forces on a `deformation` and a `gap` of the edges in `lanes`.
    #[inline(always)]
    pub fn work_on<R: Real, const N: usize>(
        &self,
        beam: &Beam<R, N>,
        lanes: Lanes<R>,
        deformation: &Polynomials<R, N>,
        gap: &[R; 6],
    ) -> R {
        let on_gap = self.shape(beam, lanes).on_ends.gap;
        let mut work = beam.geometry.length * beam.inner(&self.load(beam, lanes), deformation);
        for c in 0..6 {
            work = work + on_gap[c] * gap[c];
        }
        work
    }
}

/// Makes [`FreeRows`] of a strain.
struct Shaping<'a> {
    strain: &'a [f64],
    rows: &'a mut [f64],
}

impl EdgeKernel for Shaping<'_> {
    #[inline(always)]
    fn run<R: Real, const N: usize>(&mut self, beam: &Beam<R, N>, lanes: Lanes<R>) {
        let layout = beam.state_layout();
        let of_lanes = &self.strain[lanes.offset(layout.free_rows())..];
        let mut strain = [[R::zero(lanes.isa); N]; FREE_COMPONENTS.len()];
        for index in 0..FREE_COMPONENTS.len() {
            for k in 0..beam.basis_size() {
                strain[index][k] = lanes.load(of_lanes, index * beam.basis_size() + k);
            }
        }
        let (shape, mut inside) = beam.free_shape(&strain);
        let per_length = beam.geometry.length.inverse();
        let rows = &mut self.rows[lanes.offset(free_row_count(layout))..];
        for c in 0..6 {
            lanes.store(rows, GAP_ROW + c, shape.gap[c]);
            lanes.store(rows, ON_MEAN_ROW + c, shape.on_ends.mean[c]);
            lanes.store(rows, ON_GAP_ROW + c, shape.on_ends.gap[c]);
            for k in 0..beam.basis_size() {
                inside[c][k] = inside[c][k] * per_length;
            }
        }
        lanes.store_polynomials(beam, rows, DEFORMATION_ROW, &shape.deformation);
        lanes.store_polynomials(beam, rows, DEFORMATION_ROW + layout.half_rows(), &inside);
    }
}

/// How a chunk's free strain moves in an update.
pub struct StrainMotion<'a> {
    edges: &'a ChunkEdges<'a>,
    method: Discretisation,
    update: &'a Update,
    old: ChunkStrain,
    /// δ₀, by stage.
    increments: Vec<ComplexStrain>,
}

impl<'a> StrainMotion<'a> {
    /// The motion from the `old` strain of a chunk's `edges` to that of a `change`, which has this chunk of its `table`. An empty
    /// `old` strain is zero.
    pub fn new(
        edges: &'a ChunkEdges<'a>,
        method: Discretisation,
        update: &'a Update,
        change: &StrainChange,
        table: &[f64],
        old: &[f64],
    ) -> Self {
        let layout = method.state_layout();
        let zeros = ChunkStrain::zeros(edges, layout);
        let mut motion = Self { edges, method, update, old: zeros.clone(), increments: Vec::new() };
        motion.old.add(1., old);
        for stage in 0..update.stages.len() {
            let mut increment = [zeros.clone(), zeros.clone()];
            if let Some(contributions) = change.by_stage.get(stage) {
                for (part, turn) in increment.iter_mut().zip([Complex64::ONE, -Complex64::I]) {
                    part.add_from_table(layout, table, change.slots, turn, contributions);
                }
            }
            increment[0].add(-1., old);
            motion.increments.push(increment);
        }
        motion
    }

    fn rows(&self, strain: &ChunkStrain) -> FreeRows {
        FreeRows::new(self.edges, self.method, strain)
    }

    /// Adds to a `strain` the real parts of the increments, each times a `factor` for its stage.
    fn plus_increments(&self, mut strain: ChunkStrain, factor: impl Fn(usize) -> Complex64) -> ChunkStrain {
        for (stage, increment) in self.increments.iter().enumerate() {
            strain.add_real_part(factor(stage), increment);
        }
        strain
    }

    fn zeros(&self) -> ChunkStrain {
        ChunkStrain::zeros(self.edges, self.method.state_layout())
    }

    /// Each of so many `parts` of x₀ + κδ₀ in a `stage`, whose weight on the stiffness is `kappa`.
    pub fn in_stage(&self, stage: usize, kappa: Complex64, parts: usize) -> Vec<FreeRows> {
        let mut rows = Vec::new();
        for part in 0..parts {
            let mut strain = if part == 0 { self.old.clone() } else { self.zeros() };
            let turn = if part == 0 { Complex64::ONE } else { -Complex64::I };
            strain.add_real_part(turn * kappa, &self.increments[stage]);
            rows.push(self.rows(&strain));
        }
        rows
    }

    /// Each of so many `parts` of the shape on which the forces of a `stage` work. It is empty if the free strain stands still.
    pub fn worked_on(&self, stage: usize, parts: usize) -> Vec<FreeRows> {
        let values = self.increments.iter().flatten().flat_map(|part| &part.0);
        if values.into_iter().all(|&value| value == 0.) {
            return Vec::new();
        }
        let mut rows = Vec::new();
        for part in 0..parts {
            // The real part of a product has the opposite of the product of the imaginary parts.
            let of_force = |force: Complex64| if part == 0 { force.re } else { -force.im };
            let factor = |of_increment: usize| {
                let collocations = self.update.collocations.iter();
                collocations.map(|at| at.weight * of_force(at.force[stage]) * at.velocity[of_increment]).sum()
            };
            rows.push(self.rows(&self.plus_increments(self.zeros(), factor)));
        }
        rows
    }

    /// The rate of the shape at each collocation point.
    pub fn rates(&self) -> Vec<FreeRows> {
        let mut rates = Vec::new();
        for collocation in &self.update.collocations {
            rates.push(self.rows(&self.plus_increments(self.zeros(), |stage| collocation.velocity[stage])));
        }
        rates
    }

    /// The strain after the update, and its shapes.
    pub fn end(&self) -> (ChunkStrain, FreeRows) {
        let strain = self.plus_increments(self.old.clone(), |stage| self.update.stages[stage].share);
        let rows = self.rows(&strain);
        (strain, rows)
    }
}
