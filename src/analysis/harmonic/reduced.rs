//! The harmonic equations in a small basis, which grows until their residual is within the tolerance.
//!
//! With the real A = K + σ²M, the factor κ = 1 + iωβ + iη on the beams' stiffness, the springs S, the dashpots and
//! absorbers D, and the springs times their own loss factors L,
//!
//! ```text
//! A⁻¹ (K + iωC − ω²M) = κ + (iωα − ω² − κσ²) A⁻¹M + iω A⁻¹D + (1 − κ) A⁻¹S + i A⁻¹L
//! ```
//!
//! Each *trial* vector is put through each of these operators by one real solve. All that comes out is kept in a basis
//! that is orthonormal in A. So the residual at any frequency is a short list of coordinates, whose length is its true norm.
//! The next trial vector is a residual that is still too large. With M alone, that is the Lanczos method.

use std::f64::consts::TAU;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat};
use num_complex::Complex64;

use crate::beam::Derivative;
use crate::error::Result;
use crate::model::{Damping, Fittings, Interval};
use crate::system::{
    Activity, Computation, Coverage, Equations, Extension, Metric, Shape, ShapeLoad, ShapeSpace, SolveGroup, Weights,
    algebra_bytes,
};

/// Beyond so many trial vectors, the dense solves would take longer than all else.
pub const MOST_TRIALS: usize = 800;
/// A response that is so sensitive is that of a resonance without damping, for all that the solver can tell.
pub const RESONANT: f64 = 1e6;
/// The coordinates are good to this share of the load.
const ROUNDING: f64 = 1e-14;
/// Most of a response lies in the basis' last so many vectors.
const RECENT: usize = 6;

/// Matrices that grow are moved, and leave gaps of up to this share of their size.
const GAPS: f64 = 0.5;
/// The real square matrices that the complex system of one frequency and its factors amount to.
const SQUARES_TO_SOLVE: usize = 6;

/// One of M, D, S and L.
#[derive(Clone, Copy)]
enum Part {
    Mass,
    Dampers,
    Springs,
    Losses,
}

/// Those that a model with these `fittings` has, with the mass first.
fn parts(fittings: &Fittings) -> Vec<Part> {
    let has_springs = fittings.springs.iter().any(|spring| spring.stiffness != [0.; 6]);
    let damps_beams = fittings.damping.stiffness + fittings.damping.loss_factor > 0.;
    let mut parts = vec![Part::Mass];
    parts.extend(fittings.has_dampers().then_some(Part::Dampers));
    parts.extend((has_springs && damps_beams).then_some(Part::Springs));
    parts.extend(fittings.has_lossy_springs().then_some(Part::Losses));
    parts
}

/// The memory beside the shapes that a basis with so many `trials` takes, in a model with these `fittings`.
pub fn dense_bytes(fittings: &Fittings, trials: usize, probes: usize, threads: usize) -> u64 {
    let operators = parts(fittings).len();
    // Each trial adds a vector for each operator, and so does each part of the supports' motion. The load adds two.
    let size = operators * (trials + 2) + 2;
    let values = (1 + operators) * size * trials + (operators + SQUARES_TO_SOLVE) * trials * trials;
    let matrices = (1. + GAPS) * (size_of::<f64>() * values) as f64;
    let probed = size * probes * size_of::<[f64; 6]>();
    matrices as u64 + probed as u64 + algebra_bytes(size, operators.max(2), threads)
}

struct Operator {
    part: Part,
    /// What it makes of each trial vector, as columns of coordinates.
    images: Mat<f64>,
    /// The same among the trial vectors.
    projected: Mat<f64>,
    /// What it makes of the supports' motion.
    of_supports: Col<Complex64>,
}

pub struct Reduced {
    sigma: f64,
    damping: Damping,
    group: SolveGroup,
    /// The shape of no motion, by which the space of the others is found.
    rest: Shape,
    basis: Vec<Shape>,
    /// The real and the imaginary part of the motion that the supports force on A, unless they are at rest.
    lifts: Vec<Shape>,
    /// The values at the probes, of each vector of the basis and of each of those.
    probed: Vec<Vec<[f64; 6]>>,
    probed_lifts: Vec<Vec<[f64; 6]>>,
    /// A⁻¹ times the loads, in coordinates.
    load: Col<Complex64>,
    /// Orthonormal columns of coordinates.
    trials: Mat<f64>,
    operators: Vec<Operator>,
}

/// The response at one frequency, beside the supports' motion.
pub struct Amplitudes {
    coordinates: Col<Complex64>,
    /// U*· M U.
    pub size: f64,
    /// By how much it may magnify an error of the solver.
    pub sensitivity: f64,
}

/// How the search for a response ends.
pub enum Attempt {
    Converged(Amplitudes),
    /// The basis may grow no further.
    Full {
        vectors: usize,
        residual: f64,
    },
}

fn times(matrix: faer::MatRef<f64>, vector: &Col<Complex64>) -> Col<Complex64> {
    let product = matrix * Mat::from_fn(vector.nrows(), 2, |row, part| [vector[row].re, vector[row].im][part]);
    Col::from_fn(matrix.nrows(), |row| Complex64::new(product[(row, 0)], product[(row, 1)]))
}

/// The first two `columns`, as the real and the imaginary part.
fn complex(columns: &Mat<f64>) -> Col<Complex64> {
    Col::from_fn(columns.nrows(), |row| Complex64::new(columns[(row, 0)], columns[(row, 1)]))
}

/// The motions of A under the real and the imaginary parts of what acts on the `computation`.
fn respond_to_phases(computation: &mut Computation, space: &ShapeSpace, group: &mut SolveGroup) -> Result<Vec<Shape>> {
    let respond = |time: f64| {
        space.put(&mut computation.state, Derivative::Value, None)?;
        space.put(&mut computation.state, Derivative::Velocity, None)?;
        group.iterations += computation.step(Interval::instant(time))?.iterations();
        space.take(&computation.state)
    };
    [0., 1.].into_iter().map(respond).collect()
}

impl Reduced {
    /// For a `computation` without loads whose rule has this `sigma`, and the same equations when they are `loaded`.
    pub fn new(computation: &mut Computation, space: &ShapeSpace, loaded: &mut Equations, sigma: f64) -> Result<Self> {
        let fittings = &computation.context.setup.model.fittings;
        let damping = fittings.damping;
        let mut group = SolveGroup::new(&computation.context)?;

        // Each time, either the loads or the supports are those of the loaded equations.
        let mut swapped = |computation: &mut Computation, loaded: &mut Equations, with_loads: bool| {
            let swap = |equations: &mut Equations, loaded: &mut Equations| {
                if with_loads {
                    std::mem::swap(equations, loaded);
                }
                std::mem::swap(&mut equations.supports, &mut loaded.supports);
            };
            swap(&mut computation.equations, loaded);
            let responses = respond_to_phases(computation, space, &mut group);
            swap(&mut computation.equations, loaded);
            responses
        };
        let under_loads = swapped(computation, loaded, true)?;
        let lifts = if loaded.supports.displaces() { swapped(computation, loaded, false)? } else { Vec::new() };

        let probed_lifts =
            lifts.iter().map(|lift| space.values_at(lift, &computation.probes)).collect::<Result<_>>()?;
        let operator = |part| Operator { part, images: Mat::new(), projected: Mat::new(), of_supports: Col::zeros(0) };
        let operators = parts(fittings).into_iter().map(operator).collect();
        let load = Col::zeros(0);
        let trials = Mat::new();
        let (basis, probed) = Default::default();
        let rest = space.sum(std::iter::empty())?;
        let mut reduced =
            Self { sigma, damping, group, rest, basis, lifts, probed, probed_lifts, load, trials, operators };
        reduced.load = complex(&reduced.absorb(computation, space, under_loads)?);
        for index in 0..if reduced.lifts.is_empty() { 0 } else { reduced.operators.len() } {
            let weights = reduced.weights(reduced.operators[index].part);
            let loads: Vec<_> = reduced.lifts.iter().map(|shape| ShapeLoad { shape, weights }).collect();
            let responses = space.respond(computation, &mut reduced.group, &loads)?;
            reduced.operators[index].of_supports = complex(&reduced.absorb(computation, space, responses)?);
        }
        Ok(reduced)
    }

    fn weights(&self, part: Part) -> Weights<f64> {
        match part {
            Part::Mass => Weights { mass: 1., ..Weights::default() },
            Part::Dampers => Weights { damping: 1., mass: -self.damping.mass, ..Weights::default() },
            Part::Springs => Weights { stiffness: 1., ..Weights::default() },
            Part::Losses => Weights { loss: 1., ..Weights::default() },
        }
    }

    /// Extends the basis by what these `shapes` have outside it, and returns their coordinates.
    fn absorb(&mut self, computation: &Computation, space: &ShapeSpace, shapes: Vec<Shape>) -> Result<Mat<f64>> {
        let Extension { shapes, inside, outside } =
            space.extend(&self.basis, RECENT, shapes, Metric::Energy(self.sigma))?;
        for shape in shapes {
            self.probed.push(space.values_at(&shape, &computation.probes)?);
            self.basis.push(shape);
        }
        let size = self.basis.len();
        let trials = self.trials.ncols();
        self.load.resize_with(size, |_| Complex64::ZERO);
        self.trials.resize_with(size, trials, |_, _| 0.);
        for operator in &mut self.operators {
            operator.images.resize_with(size, operator.images.ncols(), |_, _| 0.);
            operator.of_supports.resize_with(size, |_| Complex64::ZERO);
        }
        let known = inside.nrows();
        Ok(Mat::from_fn(size, inside.ncols(), |i, j| if i < known { inside[(i, j)] } else { outside[(i - known, j)] }))
    }

    /// Takes the real direction that holds most of a `residual` as a trial vector.
    fn add_trial(
        &mut self,
        computation: &mut Computation,
        space: &ShapeSpace,
        residual: &Col<Complex64>,
    ) -> Result<()> {
        computation.context.report(Activity::Preparing("building a basis for the response"))?;
        let fittings = &computation.context.setup.model.fittings;
        let bytes = dense_bytes(fittings, self.trials() + 1, computation.probes.len(), rayon::current_num_threads());
        computation.context.require_dense(bytes, "the basis for the response")?;
        let residual = residual * faer::Scale(Complex64::from(residual.norm_l2().recip()));
        let turn =
            Complex64::from_polar(1., -0.5 * residual.iter().map(|value| value * value).sum::<Complex64>().arg());
        let mut trial = Col::from_fn(residual.nrows(), |row| (residual[row] * turn).re);
        for _ in 0..2 {
            trial = &trial - &self.trials * (self.trials.transpose() * &trial);
            trial /= trial.norm_l2();
        }
        trial.iter_mut().filter(|value| value.abs() < ROUNDING).for_each(|value| *value = 0.);
        let shape = space.sum(trial.iter().copied().zip(&self.basis))?;
        let last = self.trials.ncols();
        self.trials.resize_with(trial.nrows(), last + 1, |row, _| trial[row]);
        let loads: Vec<_> =
            self.operators.iter().map(|of| ShapeLoad { shape: &shape, weights: self.weights(of.part) }).collect();
        let responses = space.respond(computation, &mut self.group, &loads)?;
        drop(shape);
        let images = self.absorb(computation, space, responses)?;
        for (operator, image) in self.operators.iter_mut().zip(images.col_iter()) {
            operator.images.resize_with(image.nrows(), last + 1, |row, _| image[row]);
            let column = self.trials.transpose() * image;
            let row = operator.images.transpose() * self.trials.col(last);
            operator.projected.resize_with(last + 1, last + 1, |i, j| if j == last { column[i] } else { row[j] });
        }
        Ok(())
    }

    /// The response at this `frequency`, in cycles per unit time.
    pub fn solve(&mut self, computation: &mut Computation, frequency: f64) -> Result<Attempt> {
        let space = &self.space(computation);
        let omega = TAU * frequency;
        let Damping { mass: alpha, stiffness: beta, loss_factor, .. } = self.damping;
        let kappa = Complex64::new(1., omega * beta + loss_factor);
        let sigma = self.sigma;
        let factor = |operator: &Operator| match operator.part {
            Part::Mass => Complex64::new(-omega * omega, omega * alpha) - kappa * sigma * sigma,
            Part::Dampers => Complex64::new(0., omega),
            Part::Springs => 1. - kappa,
            Part::Losses => Complex64::I,
        };
        loop {
            let count = self.trials.ncols();
            let mut load = self.load.clone();
            self.operators.iter().for_each(|operator| load -= &operator.of_supports * faer::Scale(factor(operator)));
            let entry = |i: usize, j: usize| {
                self.operators.iter().map(|of| factor(of) * of.projected[(i, j)]).sum::<Complex64>()
            };
            let matrix = Mat::from_fn(count, count, |i, j| kappa * f64::from(i == j) + entry(i, j)).partial_piv_lu();
            let solution = matrix.solve(times(self.trials.transpose(), &load));
            let coordinates = times(self.trials.as_ref(), &solution);
            let mut residual = &load - &coordinates * faer::Scale(kappa);
            self.operators
                .iter()
                .for_each(|of| residual -= times(of.images.as_ref(), &solution) * faer::Scale(factor(of)));

            let load = load.norm_l2();
            let response = kappa.norm() * solution.norm_l2();
            let left = residual.norm_l2();
            let sensitivity =
                kappa.norm() * matrix.solve(&solution).norm_l2() / solution.norm_l2().max(f64::MIN_POSITIVE);
            let tolerance = self.group.tolerance;
            let is_complete = count == self.basis.len();
            // At a resonance, rounding alone leaves a residual that is large beside the load.
            let scale = if sensitivity > RESONANT { response } else { load.min(response) };
            if left <= (tolerance * scale).max(ROUNDING * load.max(response)) || is_complete || !response.is_finite() {
                let momentum = times(self.operators[0].projected.as_ref(), &solution);
                let size = solution.iter().zip(momentum.iter()).map(|(u, p)| (u.conj() * p).re).sum();
                let sensitivity = if sensitivity.is_nan() { f64::INFINITY } else { sensitivity };
                return Ok(Attempt::Converged(Amplitudes { coordinates, size, sensitivity }));
            } else if count >= MOST_TRIALS {
                return Ok(Attempt::Full { vectors: count, residual: left / load });
            }
            self.add_trial(computation, space, &residual)?;
        }
    }

    /// Each shape's factor in a response.
    fn factors(&self, amplitudes: &Amplitudes) -> impl Iterator<Item = Complex64> {
        // The basis may have grown since.
        let of_basis = amplitudes.coordinates.iter().copied().chain(std::iter::repeat(Complex64::ZERO));
        of_basis.take(self.basis.len()).chain([Complex64::ONE, Complex64::I])
    }

    /// The complex amplitudes of each of so many `probes`.
    pub fn at_probes(&self, amplitudes: &Amplitudes, probes: usize) -> Vec<[Complex64; 6]> {
        let mut sums = vec![[Complex64::ZERO; 6]; probes];
        for (factor, values) in self.factors(amplitudes).zip(self.probed.iter().chain(&self.probed_lifts)) {
            sums.as_flattened_mut()
                .iter_mut()
                .zip(values.as_flattened())
                .for_each(|(sum, value)| *sum += factor * value);
        }
        sums
    }

    pub fn space<'a>(&self, computation: &Computation<'a>) -> ShapeSpace<'a> {
        ShapeSpace::beside(computation, Coverage::All, &self.rest)
    }

    pub fn sigma(&self) -> f64 {
        self.sigma
    }

    /// The real part of a response times `turn`.
    pub fn shape(&self, space: &ShapeSpace, amplitudes: &Amplitudes, turn: Complex64) -> Result<Shape> {
        space.sum(self.factors(amplitudes).map(|factor| (factor * turn).re).zip(self.basis.iter().chain(&self.lifts)))
    }

    /// Whether nothing loads the model or moves its supports.
    pub fn is_at_rest(&self) -> bool {
        self.lifts.is_empty() && self.load.norm_l2() == 0.
    }

    pub fn trials(&self) -> usize {
        self.trials.ncols()
    }

    pub fn take_iterations(&mut self) -> usize {
        std::mem::take(&mut self.group.iterations)
    }
}
