//! Preconditioned conjugate gradients (Hestenes and Stiefel, 1952). On a complex symmetric system the same recurrence,
//! with no conjugation, is COCG.
//!
//! With the residual r, the preconditioner B and the direction p, an iteration is
//!
//! ```text
//! α = r·Br / p·Ap,   x ← x + αp,   r ← r − αAp,   β = the new r·Br over the old,   p ← Br + βp
//! ```

use num_complex::Complex64;

use super::history::History;
use super::preconditioner::{Correction, Preconditioner};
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

    /// The same for one.
    fn apply(&self, x: &Vector, y: &mut Vector) -> Result<Complex64> {
        Ok(self.apply_all(&mut [(x, y)])?[0])
    }
}

/// When to stop.
#[derive(Debug, Clone, Copy)]
pub struct Stopping {
    /// The bound on √(r · Br), relative to that of the right-hand side.
    pub tolerance: f64,
    pub max_iterations: usize,
    /// The solve ends with the residual of its solution. If not, it ends with a solution that is orthogonal to that.
    pub leaves_residual: bool,
}

/// The products of a residual with its correction Br.
#[derive(Clone, Copy)]
struct Products {
    /// ρ = r · Br with no conjugation, which the recurrence uses.
    rho: Complex64,
    /// The same with conjugation, which measures the residual.
    norm_squared: f64,
}

/// The vectors of the method, allocated once.
pub struct ConjugateGradients {
    /// The right-hand side before a solve, and used up by it.
    pub residual: Vector,
    /// This and the next are free for other uses between solves.
    pub direction: Vector,
    /// Ap and Br in turn, since neither is needed once the other is made.
    pub product: Vector,
}

impl ConjugateGradients {
    /// For so many own `nodes`, and numbers of one part if they are real or two `parts` if they are complex.
    pub fn new(nodes: usize, parts: usize) -> Result<Self> {
        let zeros = || Vector::zeros(nodes, parts);
        Ok(Self { residual: zeros()?, direction: zeros()?, product: zeros()? })
    }

    /// Solves A `x` = [`Self::residual`] from a zero guess. `watch` sees each iteration, and can end the solve.
    pub fn solve(
        &mut self,
        comm: &dyn Communicator,
        operator: &dyn Operator,
        preconditioner: &dyn Preconditioner,
        stopping: Stopping,
        x: &mut Vector,
        watch: &dyn Fn(usize) -> Result<()>,
    ) -> Result<History> {
        let solvers = std::slice::from_mut(self);
        let solutions = std::slice::from_mut(x);
        Ok(solve_together(comm, solvers, operator, preconditioner, stopping, solutions, watch)?.remove(0))
    }
}

/// The sum over all ranks.
fn total(comm: &dyn Communicator, value: Complex64) -> Complex64 {
    let mut parts = [value.re, value.im];
    comm.sum(&mut parts);
    Complex64::new(parts[0], parts[1])
}

/// A solve that is under way.
struct Solve<'a> {
    comm: &'a dyn Communicator,
    solver: &'a mut ConjugateGradients,
    x: &'a mut Vector,
    history: &'a mut History,
    /// What the right-hand side has been divided by.
    unit: f64,
    /// The right-hand side's norm, squared.
    first: f64,
    rho: Complex64,
    alpha: Complex64,
    /// x · Ax.
    energy: Complex64,
    /// The residual's norm, squared, at which it ends.
    negligible: f64,
}

/// [`ConjugateGradients::solve`] for several right-hand sides. The solves do not affect each other, but go in step, so that
/// the operator and the preconditioner are read once for all.
pub fn solve_together(
    comm: &dyn Communicator,
    solvers: &mut [ConjugateGradients],
    operator: &dyn Operator,
    preconditioner: &dyn Preconditioner,
    stopping: Stopping,
    solutions: &mut [Vector],
    watch: &dyn Fn(usize) -> Result<()>,
) -> Result<Vec<History>> {
    let mut histories = vec![History::default(); solvers.len()];
    let mut solves = Vec::new();
    for ((solver, x), history) in solvers.iter_mut().zip(solutions).zip(&mut histories) {
        solves.extend(Solve::begin(comm, solver, x, history)?);
    }
    for (first, solve) in precondition(&mut solves, preconditioner)?.into_iter().zip(&mut solves) {
        solve.first = first.norm_squared;
        solve.rho = first.rho;
        std::mem::swap(&mut solve.solver.direction, &mut solve.solver.product);
    }
    while !solves.is_empty() {
        let mut products: Vec<Product> =
            solves.iter_mut().map(|solve| (&solve.solver.direction, &mut solve.solver.product)).collect();
        for (curvature, solve) in operator.apply_all(&mut products)?.into_iter().zip(&mut solves) {
            solve.descend(curvature, stopping);
        }
        let mut going_on = Vec::new();
        for (next, mut solve) in precondition(&mut solves, preconditioner)?.into_iter().zip(solves) {
            if solve.turn(next, stopping)? {
                going_on.push(solve);
            }
        }
        solves = going_on;
        solves.first().map_or(Ok(()), |solve| watch(solve.history.iterations()))?;
    }
    Ok(histories)
}

/// Puts Br into each solver's [`ConjugateGradients::product`], unless its residual has become negligible.
fn precondition(solves: &mut [Solve], preconditioner: &dyn Preconditioner) -> Result<Vec<Products>> {
    let mut corrections = Vec::new();
    for Solve { solver: ConjugateGradients { residual, product, .. }, negligible, .. } in solves.iter_mut() {
        let negligible = if residual.parts.len() == 1 { *negligible } else { 0. };
        let parts = residual.parts.iter().zip(product.slices_mut());
        corrections.extend(parts.map(|(residual, values)| Correction { residual, values, negligible }));
    }
    let squares = if corrections.is_empty() { Vec::new() } else { preconditioner.apply_all(&mut corrections)? };
    let mut squares = squares.into_iter();
    let products = |Solve { comm, solver, .. }: &Solve| match squares
        .by_ref()
        .take(solver.residual.parts.len())
        .collect::<Vec<_>>()[..]
    {
        [real, imaginary] => {
            let mixed = comm.total(dot(&solver.residual.parts[0], &solver.product.parts[1]));
            Products { rho: Complex64::new(real - imaginary, 2. * mixed), norm_squared: real + imaginary }
        }
        ref real => Products { rho: real[0].into(), norm_squared: real[0] },
    };
    Ok(solves.iter().map(products).collect())
}

impl<'a> Solve<'a> {
    /// There is none if the right-hand side is zero.
    fn begin(
        comm: &'a dyn Communicator,
        solver: &'a mut ConjugateGradients,
        x: &'a mut Vector,
        history: &'a mut History,
    ) -> Result<Option<Self>> {
        x.clear();
        let largest = comm.largest(solver.residual.largest());
        if largest < f64::MIN_POSITIVE {
            return Ok(None);
        } else if largest.is_infinite() {
            return Err(Error::failed("the forces are no longer finite numbers; check the loads and their units"));
        }
        // The far tail of a pulse is so small that its squares would underflow.
        let unit = largest.log2().floor().exp2();
        solver.residual.scale(unit.recip().into());
        let (first, rho, alpha, energy, negligible) = Default::default();
        Ok(Some(Self { comm, solver, x, history, unit, first, rho, alpha, energy, negligible }))
    }

    /// Takes the step along the direction off the residual, given this rank's part of the `curvature` p · Ap.
    fn descend(&mut self, curvature: Complex64, stopping: Stopping) {
        self.alpha = self.rho / total(self.comm, curvature);
        self.solver.residual.add(-self.alpha, &self.solver.product);
        self.energy += self.alpha * self.rho;
        let true_norm_squared = if self.x.parts.len() == 1 { self.energy.re.abs() } else { f64::INFINITY };
        self.negligible = self.first.min(MOST_OVERESTIMATE * true_norm_squared) * stopping.tolerance.powi(2);
    }

    /// Adds that step to the solution, and finds the `next` direction. Returns whether the solve goes on.
    fn turn(&mut self, next: Products, stopping: Stopping) -> Result<bool> {
        let Self { solver, x, history, .. } = self;
        history.record(self.alpha.re, self.rho.re / self.first);
        if next.norm_squared <= self.negligible {
            x.add(self.alpha, &solver.direction);
            if stopping.leaves_residual {
                x.scale(self.unit.into());
                solver.residual.scale(self.unit.into());
            } else {
                // A step's energy error is 2 x · r. This restores the orthogonality that rounding has worn away.
                x.scale((1. + total(self.comm, x.dot(&solver.residual)) / self.energy) * self.unit);
            }
            return Ok(false);
        } else if !next.norm_squared.is_finite() || history.iterations() >= stopping.max_iterations {
            let relative = (next.norm_squared / self.first).sqrt();
            return Err(not_converged(history.iterations(), relative, stopping.tolerance));
        }
        solver.direction.step_and_turn(x, self.alpha, &solver.product, next.rho / self.rho);
        self.rho = next.rho;
        Ok(true)
    }
}

fn not_converged(iterations: usize, relative_residual: f64, tolerance: f64) -> Error {
    Error::numerical(format!(
        "the solver did not converge: after {iterations} iterations the residual is {relative_residual:.1e} of the \
         right-hand side, and the tolerance is {tolerance:e}; raise solver.max_iterations or solver.tolerance, or try \
         solver.kind = \"direct\""
    ))
}
