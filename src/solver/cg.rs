//! Preconditioned conjugate gradients (Hestenes and Stiefel, 1952). On a complex symmetric system the same recurrence,
//! with no conjugation, is COCG.
//!
//! With the residual r, the preconditioner B and the direction p, an iteration is
//!
//! ```text
//! α = r·Br / p·Ap,   x ← x + αp,   r ← r − αAp,   β = the new r·Br over the old,   p ← Br + βp
//! ```

use num_complex::Complex64;

use super::preconditioner::{Correction, Preconditioner};
use super::stopping::{SolveEnd, Stop, Stopping};
use super::vector::{Vector, dot};
use crate::comm::Communicator;
use crate::error::{Error, Result};

/// A preconditioner with a nearly bad pivot overstates the right-hand side's norm, and so would end a solve too soon.
/// The solution's energy tends to the true norm squared, and no more than this many times that is believed.
const MOST_OVERESTIMATE: f64 = 100.;

/// A vector x, and the y that becomes a matrix times it.
pub type Product<'a> = (&'a Vector, &'a mut Vector);

/// A symmetric matrix, known by what it does.
pub trait Operator {
    /// Makes all these `products`, and reads the matrix once for them. Returns this rank's part of each x · y.
    fn apply_all(&self, products: &mut [Product]) -> Result<Vec<Complex64>>;

    /// Sets y to the matrix times x, and returns this rank's part of x · y.
    fn apply(&self, x: &Vector, y: &mut Vector) -> Result<Complex64> {
        Ok(self.apply_all(&mut [(x, y)])?[0])
    }
}

/// The two vectors that a solve works in. They hold nothing from one solve to the next.
pub struct WorkVectors {
    direction: Vector,
    /// Ap and Br in turn, since neither is needed once the other is made.
    product: Vector,
}

impl WorkVectors {
    /// Vectors for so many own `nodes`, of one part if they are real or two `parts` if they are complex.
    pub fn new(nodes: usize, parts: usize) -> Result<Self> {
        Ok(Self { direction: Vector::zeros(nodes, parts)?, product: Vector::zeros(nodes, parts)? })
    }

    /// Lends both vectors for other work while no solve runs, which saves that work their memory.
    pub fn lend(&mut self) -> [&mut Vector; 2] {
        [&mut self.direction, &mut self.product]
    }
}

/// What a solve starts from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FirstIterate {
    Zero,
    /// The guess that its solution holds, unless that is no better than zero. The system must be real.
    Solution,
}

/// The vectors of one solve of A x = b.
pub struct Solve<'a> {
    /// The right-hand side b. The solve turns it into the residual.
    pub forces: &'a mut Vector,
    /// The solution x.
    pub solution: &'a mut Vector,
    pub work: &'a mut WorkVectors,
}

/// A matrix with its preconditioner, on all ranks.
pub struct ConjugateGradients<'a> {
    pub comm: &'a dyn Communicator,
    pub operator: &'a dyn Operator,
    pub preconditioner: &'a dyn Preconditioner,
    pub stopping: Stopping,
    /// Is told the number of iterations after each. An error from it ends all solves.
    pub watch: &'a dyn Fn(usize) -> Result<()>,
}

impl ConjugateGradients<'_> {
    /// Does all these `solves`, and returns how each has ended. They do not affect each other, but go in step, so that the
    /// operator and the preconditioner are read once for all.
    pub fn solve(&self, solves: Vec<Solve>, first: FirstIterate) -> Result<Vec<SolveEnd>> {
        let mut ends = vec![SolveEnd::default(); solves.len()];
        let mut running = Vec::new();
        for (solve, end) in solves.into_iter().zip(&mut ends) {
            let Some(mut recurrence) = Recurrence::begin(self.comm, solve, end)? else { continue };
            match first {
                FirstIterate::Zero => recurrence.x.clear(),
                FirstIterate::Solution => recurrence.take_guess(self.operator, self.comm)?,
            }
            running.push(recurrence);
        }
        let mut first_norms = self.precondition(&mut running)?.into_iter();
        running.retain_mut(|recurrence| {
            first_norms.next().is_some_and(|norms| recurrence.take_first_direction(self.comm, norms, self.stopping))
        });
        while !running.is_empty() {
            running = self.iterate(running)?;
            if let Some(first) = running.first() {
                (self.watch)(first.end.history.iterations())?;
            }
        }
        Ok(ends)
    }

    /// Takes one iteration of each of the `running` solves, and returns those that go on.
    fn iterate<'s>(&self, mut running: Vec<Recurrence<'s>>) -> Result<Vec<Recurrence<'s>>> {
        let mut products: Vec<Product> = Vec::new();
        for recurrence in &mut running {
            let WorkVectors { direction, product } = &mut *recurrence.work;
            products.push((direction, product));
        }
        let curvatures = self.operator.apply_all(&mut products)?;

        let mut descended = Vec::new();
        for (mut recurrence, curvature) in running.into_iter().zip(curvatures) {
            if recurrence.descend(self.comm, total(self.comm, curvature), self.stopping) {
                descended.push(recurrence);
            }
        }

        let next_norms = self.precondition(&mut descended)?;
        let mut going_on = Vec::new();
        for (mut recurrence, norms) in descended.into_iter().zip(next_norms) {
            if recurrence.turn(self.comm, norms, self.stopping) {
                going_on.push(recurrence);
            }
        }
        Ok(going_on)
    }

    /// Puts Br into the [`WorkVectors::product`] of each of the `running` solves, unless its residual has become negligible.
    fn precondition(&self, running: &mut [Recurrence]) -> Result<Vec<ResidualNorms>> {
        if running.is_empty() {
            return Ok(Vec::new());
        }
        let mut corrections = Vec::new();
        for Recurrence { residual, work, negligible, .. } in running.iter_mut() {
            // Neither part of a complex residual tells alone whether the solve is over.
            let negligible = if residual.parts.len() == 1 { *negligible } else { 0. };
            for (residual, values) in residual.parts.iter().zip(work.product.slices_mut()) {
                corrections.push(Correction { residual, values, negligible });
            }
        }
        let squares = self.preconditioner.apply_all(&mut corrections)?;

        let mut norms = Vec::new();
        let mut next_square = 0;
        for Recurrence { residual, work, .. } in running.iter() {
            let real = squares[next_square];
            if residual.parts.len() == 1 {
                norms.push(ResidualNorms { rho: real.into(), squared: real });
            } else {
                let imaginary = squares[next_square + 1];
                let mixed = self.comm.total(dot(&residual.parts[0], &work.product.parts[1]));
                norms.push(ResidualNorms {
                    rho: Complex64::new(real - imaginary, 2. * mixed),
                    squared: real + imaginary,
                });
            }
            next_square += residual.parts.len();
        }
        Ok(norms)
    }
}

/// The sum of a `value` over all ranks.
fn total(comm: &dyn Communicator, value: Complex64) -> Complex64 {
    let mut parts = [value.re, value.im];
    comm.sum(&mut parts);
    Complex64::new(parts[0], parts[1])
}

/// The products of a residual r with its correction Br.
#[derive(Clone, Copy)]
struct ResidualNorms {
    /// ρ = r · Br with no conjugation, which the recurrence uses.
    rho: Complex64,
    /// r · Br with conjugation, which measures the residual.
    squared: f64,
}

/// A solve that is under way.
struct Recurrence<'a> {
    residual: &'a mut Vector,
    x: &'a mut Vector,
    work: &'a mut WorkVectors,
    end: &'a mut SolveEnd,
    /// What the right-hand side has been divided by.
    unit: f64,
    /// The right-hand side's norm, squared.
    first: f64,
    rho: Complex64,
    alpha: Complex64,
    /// 2 x · b − x · Ax, which each step raises. It is x · Ax if x is orthogonal to the residual, as it is without a guess.
    energy: Complex64,
    /// The residual's norm, squared, at which the solve has converged.
    negligible: f64,
    /// The least [`SolveEnd::residual`] so far.
    least_residual: f64,
}

impl<'a> Recurrence<'a> {
    /// Starts a `solve`, but for its first iterate. Returns `None` if its solution is zero.
    fn begin(comm: &dyn Communicator, solve: Solve<'a>, end: &'a mut SolveEnd) -> Result<Option<Self>> {
        let largest = comm.largest(solve.forces.largest());
        if largest < f64::MIN_POSITIVE {
            solve.solution.clear();
            return Ok(None);
        }
        if largest.is_infinite() {
            return Err(Error::failed("the forces are no longer finite numbers; check the loads and their units"));
        }
        // The far tail of a pulse is so small that its squares would underflow.
        let unit = largest.log2().floor().exp2();
        solve.forces.scale(unit.recip().into());
        Ok(Some(Self {
            residual: solve.forces,
            x: solve.solution,
            work: solve.work,
            end,
            unit,
            first: 0.,
            rho: Complex64::ZERO,
            alpha: Complex64::ZERO,
            energy: Complex64::ZERO,
            negligible: 0.,
            least_residual: 1.,
        }))
    }

    fn is_real(&self) -> bool {
        self.x.parts.len() == 1
    }

    /// Starts from the guess that the solution holds, or from zero if that is better.
    fn take_guess(&mut self, operator: &dyn Operator, comm: &dyn Communicator) -> Result<()> {
        self.x.scale(self.unit.recip().into());
        let own_square = operator.apply(self.x, &mut self.work.product)?;
        let energy = total(comm, 2. * self.x.dot(self.residual) - own_square);
        if energy.re > 0. && energy.re.is_finite() {
            self.residual.add(-Complex64::ONE, &self.work.product);
            self.energy = energy;
        } else {
            self.x.clear();
        }
        Ok(())
    }

    /// Makes the correction of the first residual, which has these `norms`, the direction. Returns whether the solve goes on.
    fn take_first_direction(&mut self, comm: &dyn Communicator, norms: ResidualNorms, stopping: Stopping) -> bool {
        // What a guess has taken off the right-hand side's norm is its energy.
        self.first = norms.squared + self.energy.re;
        self.rho = norms.rho;
        self.end.residual = (norms.squared / self.first).sqrt();
        if self.energy.re > 0. && norms.squared <= self.energy.re * stopping.tolerance.powi(2) {
            self.finish(comm, Stop::Converged, stopping);
            return false;
        }
        std::mem::swap(&mut self.work.direction, &mut self.work.product);
        true
    }

    /// Takes the step along the direction off the residual, given the `curvature` p · Ap. Returns whether the solve goes on.
    fn descend(&mut self, comm: &dyn Communicator, curvature: Complex64, stopping: Stopping) -> bool {
        if let Some(most) = stopping.most_rotation {
            let step = comm.largest(self.x.pace_to_rotation(&self.work.direction, most / self.unit)).recip();
            if step.is_finite() && step * curvature.re < self.rho.re {
                self.x.add(step.into(), &self.work.direction);
                self.restore_unit();
                self.end.stop = Stop::Bounded;
                self.end.residual = self.least_residual;
                return false;
            }
        }
        if stopping.doubts_curvature && self.is_real() && curvature.re <= 0. {
            self.restore_unit();
            self.end.stop = Stop::NegativeCurvature;
            return false;
        }
        self.alpha = self.rho / curvature;
        self.residual.add(-self.alpha, &self.work.product);
        self.energy += self.alpha * self.rho;
        let true_norm_squared = if self.is_real() { self.energy.re.abs() } else { f64::INFINITY };
        self.negligible = self.first.min(MOST_OVERESTIMATE * true_norm_squared) * stopping.tolerance.powi(2);
        true
    }

    /// Adds the last step to the solution, and turns the direction by the residual's `next` norms. Returns whether the
    /// solve goes on.
    fn turn(&mut self, comm: &dyn Communicator, next: ResidualNorms, stopping: Stopping) -> bool {
        self.end.history.record(self.alpha.re, self.rho.re / self.first);
        self.end.residual = (next.squared / self.first).sqrt();
        self.least_residual = self.least_residual.min(self.end.residual);
        let stop = if next.squared <= self.negligible {
            Some(Stop::Converged)
        } else if next.squared.is_finite() {
            stopping.gives_up(self.end.history.iterations(), self.least_residual)
        } else {
            Some(Stop::Stalled)
        };
        let Some(stop) = stop else {
            self.work.direction.step_and_turn(self.x, self.alpha, &self.work.product, next.rho / self.rho);
            self.rho = next.rho;
            return true;
        };
        self.x.add(self.alpha, &self.work.direction);
        self.finish(comm, stop, stopping);
        false
    }

    /// Ends the solve, for this reason to `stop`.
    fn finish(&mut self, comm: &dyn Communicator, stop: Stop, stopping: Stopping) {
        if stop == Stop::Converged && !stopping.leaves_residual {
            // A time step's energy error is 2 x · r. This scaling makes that zero, after a guess or after rounding.
            let overlap = total(comm, self.x.dot(self.residual));
            self.x.scale((1. + overlap / (self.energy - 2. * overlap)) * self.unit);
        } else {
            self.restore_unit();
        }
        self.end.solution_norm = self.energy.re.abs().sqrt() * self.unit;
        self.end.stop = stop;
    }

    /// Brings the solution and the residual back to the size of the right-hand side as it was given.
    fn restore_unit(&mut self) {
        self.x.scale(self.unit.into());
        self.residual.scale(self.unit.into());
    }
}
