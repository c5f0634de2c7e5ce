//! A Gauss method's time step, as a few shifted systems.
//!
//! Diagonalising the method's Butcher matrix parts its stages. Each eigenvalue θ then gives one system K + σC + σ²M, with
//! σ = 1 / (θ × the step's size).

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use num_complex::Complex64;

use super::update::{Collocation, Stage, Update};
use super::weights::Weights;
use crate::beam::basis;
use crate::model::Scheme;

/// An eigenvalue whose imaginary part is within this is real.
const REAL: f64 = 1e-9;

/// When loads and support values are looked at in a step, and what each stage makes of them.
#[derive(Debug, Clone, Default)]
pub struct Sampling {
    /// The times, as fractions of the step.
    pub fractions: Vec<f64>,
    /// By stage and sample: the weights of the load in the stage's equations.
    pub data: Vec<Vec<Complex64>>,
    /// By stage and sample: the weights of the load whose product with the increment is the stage's work.
    pub work: Vec<Vec<Complex64>>,
}

/// A time step of one scheme and size.
#[derive(Debug, Clone)]
pub struct Rule {
    pub update: Update,
    /// The sampling of loads on mass.
    pub with_mass: Sampling,
    /// The sampling of support values, and of loads on nodes and on whatever else has no mass.
    pub without_mass: Sampling,
    /// The step's size.
    pub step: f64,
    /// The real σ whose preconditioner serves all stages. The sizes of theirs differ by a tenth at most.
    pub middle_sigma: f64,
}

/// One real eigenvalue of a Butcher matrix, or one of a conjugate pair.
struct Eigenmode {
    value: Complex64,
    /// By collocation point: the mode's share in a value there. That of a pair counts twice.
    shares: Vec<Complex64>,
    /// By collocation point: the share of the value there in the mode.
    samples: Vec<Complex64>,
}

/// The modes of the Gauss method with these `points` and `weights`.
fn eigenmodes(points: &[f64], weights: &[f64]) -> Vec<Eigenmode> {
    let count = points.len();
    let butcher = Mat::from_fn(count, count, |i, j| {
        (0..count).map(|q| points[i] * weights[q] * lagrange(points, j, points[i] * points[q])).sum::<f64>()
    });
    let eigen = butcher.eigen().expect("Gauss methods have simple eigenvalues");
    let vectors = eigen.U();
    let inverse = vectors.partial_piv_lu().inverse();
    let mut modes = Vec::new();
    for j in 0..count {
        let value = eigen.S()[j];
        if value.im <= -REAL {
            continue;
        }
        let is_complex = value.im > REAL;
        let copies = if is_complex { 2. } else { 1. };
        // With this scale, constant data are the same in every stage.
        let scale: Complex64 = inverse.row(j).iter().sum();
        modes.push(Eigenmode {
            value: if is_complex { value } else { value.re.into() },
            shares: (0..count).map(|i| copies * vectors[(i, j)] * scale).collect(),
            samples: (0..count).map(|i| inverse[(j, i)] / scale).collect(),
        });
    }
    modes
}

fn lobatto_points(scheme: Scheme) -> Vec<f64> {
    match scheme {
        Scheme::CrankNicolson | Scheme::Gauss1 => vec![0., 1.],
        Scheme::Gauss2 => vec![0., 0.5, 1.],
        Scheme::Gauss3 => vec![0., 0.5 - 0.05f64.sqrt(), 0.5 + 0.05f64.sqrt(), 1.],
    }
}

impl Sampling {
    /// Looks at these `fractions` of a step, and takes the polynomial through them at the collocation `points`.
    fn new(fractions: &[f64], points: &[f64], modes: &[Eigenmode], collocations: &[Collocation]) -> Self {
        let by_sample = |by_point: &[Complex64]| -> Vec<Complex64> {
            let of_sample = |sample: usize| {
                by_point.iter().zip(points).map(|(factor, &point)| factor * lagrange(fractions, sample, point)).sum()
            };
            (0..fractions.len()).map(of_sample).collect()
        };
        let mut sampling = Self { fractions: fractions.to_vec(), ..Self::default() };
        for (stage, mode) in modes.iter().enumerate() {
            let work: Vec<Complex64> = collocations.iter().map(|at| at.weight * at.velocity[stage]).collect();
            sampling.data.push(by_sample(&mode.samples));
            sampling.work.push(by_sample(&work));
        }
        sampling
    }
}

impl Rule {
    /// A step of this `scheme` and size.
    ///
    /// Where there is no mass, nothing smooths the data. It gets the polynomial through the Lobatto points, which
    /// puts it exactly where it belongs at the end of each step, and keeps the order.
    pub fn of(scheme: Scheme, step: f64) -> Self {
        let (points, weights): (Vec<f64>, Vec<f64>) = basis::gauss(scheme.stages()).into_iter().unzip();
        let modes = eigenmodes(&points, &weights);
        let sigmas: Vec<Complex64> = modes.iter().map(|mode| (mode.value * step).inv()).collect();

        let mut stages = Vec::new();
        for (mode, &sigma) in modes.iter().zip(&sigmas) {
            let share = weights.iter().zip(&mode.shares).map(|(weight, share)| weight * share / mode.value).sum();
            stages.push(Stage { weights: Weights::of_rate(sigma), share, rate: Some(sigma) });
        }
        let mut collocations = Vec::new();
        for (point, weight) in weights.iter().enumerate() {
            collocations.push(Collocation {
                weight: weight * step,
                force: modes.iter().map(|mode| mode.shares[point]).collect(),
                velocity: modes.iter().zip(&sigmas).map(|(mode, sigma)| mode.shares[point] * sigma).collect(),
            });
        }

        let lobatto = lobatto_points(scheme);
        let on_mass = if scheme == Scheme::CrankNicolson { &lobatto } else { &points };
        Self {
            with_mass: Sampling::new(on_mass, &points, &modes, &collocations),
            without_mass: Sampling::new(&lobatto, &points, &modes, &collocations),
            step,
            middle_sigma: (sigmas[0].norm() * sigmas[sigmas.len() - 1].norm()).sqrt(),
            update: Update { stages, collocations },
        }
    }
}

/// The polynomial that is one at `points[which]` and zero at the others.
pub fn lagrange(points: &[f64], which: usize, x: f64) -> f64 {
    let others = (0..points.len()).filter(|&i| i != which);
    others.map(|i| (x - points[i]) / (points[which] - points[i])).product()
}
