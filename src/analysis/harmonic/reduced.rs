//! The harmonic equations in a small basis, which grows until their residual is within the tolerance.
//!
//! The equations are a sum of operators A⁻¹P, one for each [`HarmonicPart`] P. The response is sought among some *trial*
//! vectors. Applying an operator to one of those takes one real solve, and all that comes out is kept in a basis that is
//! orthonormal in A. So the residual at any frequency is a short list of coordinates, whose length is its true norm.
//! The next trial vector is a residual that is still too large. With the mass alone, that is the Lanczos method.

use std::f64::consts::TAU;
use std::rc::Rc;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, MatRef, Scale};
use num_complex::Complex64;

use super::parts::{HarmonicPart, kappa};
use crate::beam::Derivative;
use crate::error::Result;
use crate::model::Model;
use crate::system::{
    Actions, Activity, Coverage, Equations, Extension, Gauged, Gauges, LinearSystem, Metric, Shape, ShapeLoad,
    ShapeSpace, SolveGroup, State, Weights, add_free_strains, algebra_bytes, correct,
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

/// The memory beside the shapes that a basis with so many `trials` takes, in a `model`.
pub fn dense_bytes(model: &Model, trials: usize, threads: usize) -> u64 {
    let operators = HarmonicPart::all_of(&model.fittings).len();
    // Each trial adds a vector for each operator, and so does each part of the supports' motion. The load adds two.
    let size = operators * (trials + 2) + 2;
    let values = (1 + operators) * size * trials + (operators + SQUARES_TO_SOLVE) * trials * trials;
    let matrices = (1. + GAPS) * (size_of::<f64>() * values) as f64;
    let further = model.further_probe_columns().len() + model.support_columns().len();
    let probed = size * (model.probes.len() * size_of::<[f64; 6]>() + further * size_of::<Gauged>());
    matrices as u64 + probed as u64 + algebra_bytes(size, operators.max(2), threads)
}

/// The model whose response is sought.
#[derive(Clone)]
pub struct HarmonicModel<'a> {
    pub equations: Equations<'a>,
    /// The real and the imaginary part of the loads and of the supports' values.
    pub actions: Vec<Actions>,
    pub gauges: Rc<Gauges<'a>>,
}

/// What the probes and the named supports show of one shape.
struct Probed {
    motions: Vec<[f64; 6]>,
    /// The further columns of the probes, and then those of the supports.
    further: Vec<Gauged>,
}

impl HarmonicModel<'_> {
    /// What its gauges show of a `state`. The `loads` on nodes count if they are given.
    fn read(&self, state: &State, loads: Option<&Actions>) -> Result<Probed> {
        let motions = self.gauges.probe_motions(state.nodal_values());
        let mut further = self.gauges.further(state, &motions)?;
        further.extend(self.gauges.support_forces(state, loads.map(|actions| (actions, 0.)))?);
        Ok(Probed { motions, further })
    }
}

/// What is known of A⁻¹ times one part.
struct ReducedOperator {
    part: HarmonicPart,
    /// What it makes of each trial vector, as columns of coordinates.
    images: Mat<f64>,
    /// The products of the trial vectors with those images.
    projected: Mat<f64>,
    /// What it makes of the supports' motion.
    of_supports: Col<Complex64>,
}

/// A basis for the responses, with the equations in it.
pub struct Reduced<'a> {
    model: HarmonicModel<'a>,
    pub sigma: f64,
    /// The system A.
    system: LinearSystem<'a>,
    group: SolveGroup,
    space: ShapeSpace<'a>,
    basis: Vec<Shape>,
    /// The real and the imaginary part of the motion that the supports and the free strains force on A, if there is any.
    lifts: Vec<Shape>,
    /// What the gauges show of each vector of the basis.
    probed: Vec<Probed>,
    /// What they show of the real and of the imaginary actions: of the lift, the free strains and the loads on nodes.
    probed_actions: Vec<Probed>,
    /// A⁻¹ times the loads, in coordinates.
    load: Col<Complex64>,
    /// Orthonormal columns of coordinates.
    trials: Mat<f64>,
    operators: Vec<ReducedOperator>,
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

/// The best response among the trial vectors so far.
struct Approximation {
    amplitudes: Amplitudes,
    residual: Col<Complex64>,
    load_norm: f64,
    /// The norm of κ times the response.
    response_norm: f64,
}

/// A real `matrix` times a complex `vector`.
fn times(matrix: MatRef<f64>, vector: &Col<Complex64>) -> Col<Complex64> {
    let parts = Mat::from_fn(vector.nrows(), 2, |row, part| if part == 0 { vector[row].re } else { vector[row].im });
    complex(&(matrix * parts))
}

/// The first two `columns`, as the real and the imaginary part.
fn complex(columns: &Mat<f64>) -> Col<Complex64> {
    Col::from_fn(columns.nrows(), |row| Complex64::new(columns[(row, 0)], columns[(row, 1)]))
}

impl<'a> Reduced<'a> {
    /// Sets up the solver for a `model` with this `sigma`, and finds what its loads and supports do. It works in `state`.
    pub fn new(model: &HarmonicModel<'a>, sigma: f64, state: &mut State) -> Result<Self> {
        let equations = &model.equations;
        let mut operators = Vec::new();
        for part in HarmonicPart::all_of(&equations.context.setup.model.fittings) {
            let of_supports = Col::zeros(0);
            operators.push(ReducedOperator { part, images: Mat::new(), projected: Mat::new(), of_supports });
        }
        let mut reduced = Self {
            model: model.clone(),
            sigma,
            system: LinearSystem::new(equations, Weights::shifted(sigma))?,
            group: SolveGroup::as_planned(&equations.context)?,
            space: ShapeSpace::new(equations, Coverage::All, false),
            basis: Vec::new(),
            lifts: Vec::new(),
            probed: Vec::new(),
            probed_actions: Vec::new(),
            load: Col::zeros(0),
            trials: Mat::new(),
            operators,
        };
        let under_loads = reduced.respond_to(Actions::loads_alone, state)?;
        reduced.load = complex(&reduced.absorb(under_loads, state)?);
        if model.actions.iter().any(Actions::has_motions) {
            reduced.add_lifts(state)?;
        }
        for (part, actions) in model.actions.iter().enumerate() {
            reduced.space.put(state, Derivative::Value, reduced.lifts.get(part))?;
            add_free_strains(equations, actions, 0., 1., state)?;
            reduced.probed_actions.push(model.read(state, Some(actions))?);
        }
        Ok(reduced)
    }

    /// The motions with which A answers some `share` of the real and of the imaginary actions.
    fn respond_to(&mut self, share: fn(&Actions) -> Actions, state: &mut State) -> Result<Vec<Shape>> {
        let mut responses = Vec::new();
        for actions in &self.model.actions {
            self.space.put(state, Derivative::Value, None)?;
            correct(&self.model.equations, &share(actions), &self.system, &mut self.group, state)?;
            responses.push(self.space.take(state)?);
        }
        Ok(responses)
    }

    /// Finds the motion that the supports and the free strains force, and what each operator makes of it.
    fn add_lifts(&mut self, state: &mut State) -> Result<()> {
        self.lifts = self.respond_to(Actions::motions_alone, state)?;
        for index in 0..self.operators.len() {
            let weights = self.operators[index].part.weights(self.model.equations.terms.damping());
            let loads: Vec<_> = self.lifts.iter().map(|shape| ShapeLoad::weighed(shape, weights)).collect();
            let responses = self.space.respond(&self.system, &mut self.group, &loads)?;
            self.operators[index].of_supports = complex(&self.absorb(responses, state)?);
        }
        Ok(())
    }

    /// Extends the basis by what these `shapes` have outside it, and returns their coordinates. It works in `state`.
    fn absorb(&mut self, shapes: Vec<Shape>, state: &mut State) -> Result<Mat<f64>> {
        let Extension { shapes, inside, outside } =
            self.space.extend(&self.basis, RECENT, shapes, Metric::Energy(self.sigma))?;
        for shape in shapes {
            if self.model.gauges.reads_edges() {
                self.space.put(state, Derivative::Value, Some(&shape))?;
            } else {
                self.space.read_nodes(&shape, 0, state.nodal_values_mut())?;
            }
            self.probed.push(self.model.read(state, None)?);
            self.basis.push(shape);
        }
        let size = self.basis.len();
        self.load.resize_with(size, |_| Complex64::ZERO);
        self.trials.resize_with(size, self.trials(), |_, _| 0.);
        for operator in &mut self.operators {
            operator.images.resize_with(size, operator.images.ncols(), |_, _| 0.);
            operator.of_supports.resize_with(size, |_| Complex64::ZERO);
        }
        let known = inside.nrows();
        Ok(Mat::from_fn(size, inside.ncols(), |i, j| if i < known { inside[(i, j)] } else { outside[(i - known, j)] }))
    }

    /// The real direction that holds most of a `residual`, made orthonormal to the trial vectors.
    fn next_trial(&self, residual: &Col<Complex64>) -> Col<f64> {
        let residual = residual * Scale(Complex64::from(residual.norm_l2().recip()));
        let square: Complex64 = residual.iter().map(|value| value * value).sum();
        let turn = Complex64::from_polar(1., -0.5 * square.arg());
        let mut trial = Col::from_fn(residual.nrows(), |row| (residual[row] * turn).re);
        // The second pass takes out what rounding has left of the first.
        for _ in 0..2 {
            trial = &trial - &self.trials * (self.trials.transpose() * &trial);
            trial /= trial.norm_l2();
        }
        for value in trial.iter_mut() {
            if value.abs() < ROUNDING {
                *value = 0.;
            }
        }
        trial
    }

    /// Adds a trial vector that lessens this `residual`, and applies each operator to it.
    fn add_trial(&mut self, residual: &Col<Complex64>, state: &mut State) -> Result<()> {
        let context = &self.model.equations.context;
        context.report(Activity::Preparing("building a basis for the response"))?;
        let last = self.trials();
        let bytes = dense_bytes(context.setup.model, last + 1, rayon::current_num_threads());
        context.require_dense(bytes, "the basis for the response")?;

        let trial = self.next_trial(residual);
        let shape = self.space.sum(trial.iter().copied().zip(&self.basis))?;
        self.trials.resize_with(trial.nrows(), last + 1, |row, _| trial[row]);
        let damping = self.model.equations.terms.damping();
        let load_of = |operator: &ReducedOperator| ShapeLoad::weighed(&shape, operator.part.weights(damping));
        let loads: Vec<_> = self.operators.iter().map(load_of).collect();
        let responses = self.space.respond(&self.system, &mut self.group, &loads)?;
        drop(shape);

        let images = self.absorb(responses, state)?;
        for (operator, image) in self.operators.iter_mut().zip(images.col_iter()) {
            operator.images.resize_with(image.nrows(), last + 1, |row, _| image[row]);
            let column = self.trials.transpose() * image;
            let row = operator.images.transpose() * self.trials.col(last);
            operator.projected.resize_with(last + 1, last + 1, |i, j| if j == last { column[i] } else { row[j] });
        }
        Ok(())
    }

    /// Solves the equations among the trial vectors, at the angular frequency `omega`.
    fn approximate(&self, omega: f64) -> Approximation {
        let damping = self.model.equations.terms.damping();
        let kappa = kappa(damping, omega);
        let mut terms = Vec::new();
        let mut load = self.load.clone();
        for operator in &self.operators {
            let factor = operator.part.factor(damping, self.sigma, omega);
            load -= &operator.of_supports * Scale(factor);
            terms.push((factor, operator));
        }
        let entry = |i: usize, j: usize| {
            let of_terms: Complex64 = terms.iter().map(|(factor, operator)| factor * operator.projected[(i, j)]).sum();
            if i == j { kappa + of_terms } else { of_terms }
        };
        let matrix = Mat::from_fn(self.trials(), self.trials(), entry).partial_piv_lu();
        let solution = matrix.solve(times(self.trials.transpose(), &load));

        let coordinates = times(self.trials.as_ref(), &solution);
        let mut residual = &load - &coordinates * Scale(kappa);
        for &(factor, operator) in &terms {
            residual -= times(operator.images.as_ref(), &solution) * Scale(factor);
        }

        let momentum = times(self.operators[0].projected.as_ref(), &solution);
        let size = solution.iter().zip(momentum.iter()).map(|(u, p)| (u.conj() * p).re).sum();
        let magnified = kappa.norm() * matrix.solve(&solution).norm_l2();
        let mut sensitivity = magnified / solution.norm_l2().max(f64::MIN_POSITIVE);
        if sensitivity.is_nan() {
            sensitivity = f64::INFINITY;
        }
        Approximation {
            amplitudes: Amplitudes { coordinates, size, sensitivity },
            residual,
            load_norm: load.norm_l2(),
            response_norm: kappa.norm() * solution.norm_l2(),
        }
    }

    /// The response at this `frequency`, in cycles per unit time. It works in `state` if the basis has to grow.
    pub fn solve(&mut self, frequency: f64, state: &mut State) -> Result<Attempt> {
        loop {
            let Approximation { amplitudes, residual, load_norm, response_norm } = self.approximate(TAU * frequency);
            // At a resonance, rounding alone leaves a residual that is large beside the load.
            let scale = if amplitudes.sensitivity > RESONANT { response_norm } else { load_norm.min(response_norm) };
            let allowed = (self.group.stopping.tolerance * scale).max(ROUNDING * load_norm.max(response_norm));
            let is_complete = self.trials() == self.basis.len();
            if residual.norm_l2() <= allowed || is_complete || !response_norm.is_finite() {
                return Ok(Attempt::Converged(amplitudes));
            }
            if self.trials() >= MOST_TRIALS {
                return Ok(Attempt::Full { vectors: self.trials(), residual: residual.norm_l2() / load_norm });
            }
            self.add_trial(&residual, state)?;
        }
    }

    /// The factor in a response of each vector of the basis, and then of the two lifts.
    fn factors(&self, amplitudes: &Amplitudes) -> Vec<Complex64> {
        let mut factors: Vec<Complex64> = amplitudes.coordinates.iter().copied().collect();
        // The basis may have grown since.
        factors.resize(self.basis.len(), Complex64::ZERO);
        factors.extend([Complex64::ONE, Complex64::I]);
        factors
    }

    /// The complex amplitude of each column of `response.csv`, in the response at this `frequency`.
    pub fn at_gauges(&self, amplitudes: &Amplitudes, frequency: f64) -> Vec<Complex64> {
        let Probed { motions, further } = &self.probed_actions[0];
        let mut sums = vec![Complex64::ZERO; motions.as_flattened().len() + further.len()];
        for (factor, probed) in self.factors(amplitudes).iter().zip(self.probed.iter().chain(&self.probed_actions)) {
            let motions = probed.motions.as_flattened().iter().map(Complex64::from);
            let further = probed.further.iter().map(|gauged| gauged.swinging(TAU * frequency));
            for (sum, value) in sums.iter_mut().zip(motions.chain(further)) {
                *sum += factor * value;
            }
        }
        sums
    }

    /// Sets one `derivative` of a `state` to the real part of a response times `turn`.
    pub fn put(
        &self,
        amplitudes: &Amplitudes,
        turn: Complex64,
        derivative: Derivative,
        state: &mut State,
    ) -> Result<()> {
        let factors = self.factors(amplitudes).into_iter().map(|factor| (factor * turn).re);
        let shape = self.space.sum(factors.zip(self.basis.iter().chain(&self.lifts)))?;
        self.space.put(state, derivative, Some(&shape))?;
        if derivative == Derivative::Value {
            for (actions, part) in self.model.actions.iter().zip([Complex64::ONE, Complex64::I]) {
                add_free_strains(&self.model.equations, actions, 0., (part * turn).re, state)?;
            }
        }
        Ok(())
    }

    /// Whether nothing loads the model or moves its supports.
    pub fn is_at_rest(&self) -> bool {
        self.lifts.is_empty() && self.load.norm_l2() == 0.
    }

    /// The number of trial vectors.
    pub fn trials(&self) -> usize {
        self.trials.ncols()
    }

    /// The solver's iterations since they were last taken.
    pub fn take_iterations(&mut self) -> usize {
        std::mem::take(&mut self.group.iterations)
    }
}
