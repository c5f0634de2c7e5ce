//! One step as a few shifted systems: time integrators, and statics as their limit.
//!
//! Each stage solves (K + σC + σ²M) δ = f + σMv − Kx. Then x gains Re Σ w δ, and v gains Re Σ w (σδ − v).

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use num_complex::Complex64;

use crate::beam::basis;
use crate::model::Scheme;

/// A settling step is this many times shorter than a time step.
const SETTLING_SPEED: f64 = 1e12;

/// An eigenvalue whose imaginary part is within this is real.
const REAL: f64 = 1e-9;

/// One eigenvalue of the Butcher matrix. A complex one stands for its conjugate too.
#[derive(Debug, Clone)]
pub struct Stage {
    pub sigma: Complex64,
    /// w, the weight of its increment in the step.
    pub update: Complex64,
}

impl Stage {
    /// 1 for a real stage, and 2 for a complex one.
    pub fn parts(&self) -> usize {
        if self.sigma.im == 0. { 1 } else { 2 }
    }
}

/// The most times at which a step's equations hold.
pub const MOST_COLLOCATIONS: usize = 3;

/// One of the times at which a step's equations hold. Powers are integrated over these.
#[derive(Debug, Clone)]
pub struct Collocation {
    pub weight: f64,
    /// By stage: a force at this time is the sum of the real parts of these times the stages' forces.
    pub force: Vec<Complex64>,
    /// The same for the velocity, from the stages' increments.
    pub velocity: Vec<Complex64>,
}

fn real_sum(factors: &[Complex64], values: &[Complex64]) -> f64 {
    factors.iter().zip(values).map(|(factor, value)| (factor * value).re).sum()
}

impl Collocation {
    pub fn force_of(&self, forces: &[Complex64]) -> f64 {
        real_sum(&self.force, forces)
    }

    pub fn velocity_of(&self, increments: &[Complex64]) -> f64 {
        real_sum(&self.velocity, increments)
    }
}

/// When data are looked at in a step, and what each stage makes of them.
#[derive(Debug, Clone, Default)]
pub struct Sampling {
    /// As fractions of the step.
    pub fractions: Vec<f64>,
    /// By stage and sample: the weights of the stage's data.
    pub data: Vec<Vec<Complex64>>,
    /// The same for the load whose product with δ is the stage's work.
    pub work: Vec<Vec<Complex64>>,
}

/// A whole step.
#[derive(Debug, Clone)]
pub struct Rule {
    pub stages: Vec<Stage>,
    /// For loads on mass.
    pub with_mass: Sampling,
    /// For support values, and for loads on nodes and on whatever else has no mass.
    pub without_mass: Sampling,
    /// The step's size, or 0 if no time passes.
    pub step: f64,
    pub collocations: Vec<Collocation>,
    /// If not, its stages leave C out.
    pub is_damped: bool,
    /// Whatever has mass stays as it is, and the rest comes into balance with it.
    pub settles: bool,
}

impl Rule {
    /// One undamped solve with this real `sigma` and the data of the moment, applied slowly. A force does the work
    /// ½ f·δ, and what counts as dissipated is ½ δ·Cδ.
    pub fn single(sigma: f64) -> Self {
        let now = Sampling { fractions: vec![0.], data: vec![vec![1.0.into()]], work: vec![vec![0.5.into()]] };
        Self {
            stages: vec![Stage { sigma: sigma.into(), update: 1.0.into() }],
            with_mass: now.clone(),
            without_mass: now,
            step: 0.,
            collocations: vec![Collocation { weight: 0.5, force: vec![1.0.into()], velocity: vec![1.0.into()] }],
            is_damped: false,
            settles: false,
        }
    }

    /// The consistent start, and the same after a jump: a step so short beside `step` that no mass has time to move.
    pub fn settling(step: f64) -> Self {
        // A mass takes up all of its load meanwhile.
        let nothing = Sampling { fractions: vec![0.], data: vec![vec![0.0.into()]], work: vec![vec![0.0.into()]] };
        Self { settles: true, is_damped: true, with_mass: nothing, ..Self::single(SETTLING_SPEED / step) }
    }

    /// A step of `scheme`.
    ///
    /// Where there is no mass, nothing smooths the data. It gets the polynomial through the Lobatto points, which
    /// puts it exactly where it belongs at the end of each step, and keeps the order.
    pub fn of(scheme: Scheme, step: f64) -> Self {
        let lobatto = match scheme {
            Scheme::CrankNicolson | Scheme::Gauss1 => vec![0., 1.],
            Scheme::Gauss2 => vec![0., 0.5, 1.],
            Scheme::Gauss3 => vec![0., 0.5 - 0.05f64.sqrt(), 0.5 + 0.05f64.sqrt(), 1.],
        };
        let (points, weights): (Vec<f64>, Vec<f64>) = basis::gauss(lobatto.len() - 1).into_iter().unzip();
        let count = points.len();
        let butcher = Mat::from_fn(count, count, |i, j| {
            (0..count).map(|q| points[i] * weights[q] * lagrange(&points, j, points[i] * points[q])).sum::<f64>()
        });
        let eigen = butcher.eigen().expect("Gauss methods have simple eigenvalues");
        let values = eigen.S();
        let vectors = eigen.U();
        let inverse = vectors.partial_piv_lu().inverse();
        // Each eigenvector is scaled by its row's sum, so that constant data are the same in every stage.
        let sums: Vec<Complex64> = (0..count).map(|j| inverse.row(j).iter().sum()).collect();
        // One of each conjugate pair stands for both.
        let kept: Vec<usize> = (0..count).filter(|&j| values[j].im > -REAL).collect();
        let is_complex = |j: usize| values[j].im > REAL;
        let theta = |j: usize| if is_complex(j) { values[j] } else { values[j].re.into() };
        // The share of stage j in a value at the collocation time i.
        let mix = |i: usize, j: usize| (if is_complex(j) { 2. } else { 1. }) * vectors[(i, j)] * sums[j];
        let stage = |&j: &usize| {
            let update = (0..count).map(|i| weights[i] * mix(i, j) / theta(j)).sum();
            Stage { sigma: (theta(j) * step).inv(), update }
        };
        let stages: Vec<Stage> = kept.iter().map(stage).collect();
        let collocation = |i: usize| Collocation {
            weight: weights[i] * step,
            force: kept.iter().map(|&j| mix(i, j)).collect(),
            velocity: kept.iter().zip(&stages).map(|(&j, stage)| mix(i, j) * stage.sigma).collect(),
        };
        let collocations: Vec<Collocation> = (0..count).map(collocation).collect();
        let sampling = |samples: &[f64]| {
            let weigh = |at_points: &dyn Fn(usize) -> Complex64| -> Vec<Complex64> {
                let sample = |m: usize| (0..count).map(|i| at_points(i) * lagrange(samples, m, points[i])).sum();
                (0..samples.len()).map(sample).collect()
            };
            Sampling {
                fractions: samples.to_vec(),
                data: kept.iter().map(|&j| weigh(&|i| inverse[(j, i)] / sums[j])).collect(),
                work: (0..kept.len())
                    .map(|j| weigh(&|i| collocations[i].weight * collocations[i].velocity[j]))
                    .collect(),
            }
        };
        let with_mass = sampling(if scheme == Scheme::CrankNicolson { &lobatto } else { &points });
        Self {
            with_mass,
            without_mass: sampling(&lobatto),
            step,
            stages,
            collocations,
            is_damped: true,
            settles: false,
        }
    }

    pub fn has_complex_stage(&self) -> bool {
        self.stages.iter().any(|stage| stage.parts() == 2)
    }

    /// The real σ² whose preconditioner serves all stages: their |σ| differ by a tenth at most.
    pub fn shift(&self) -> f64 {
        self.stages[0].sigma.norm() * self.stages[self.stages.len() - 1].sigma.norm()
    }
}

/// The polynomial that is one at `points[which]` and zero at the others.
pub fn lagrange(points: &[f64], which: usize, x: f64) -> f64 {
    (0..points.len()).filter(|&i| i != which).map(|i| (x - points[i]) / (points[which] - points[i])).product()
}
