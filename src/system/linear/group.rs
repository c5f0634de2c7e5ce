//! Several right-hand sides of one real system, solved side by side.

use std::time::Instant;

use crate::error::Result;
use crate::solver::{ConjugateGradients, Operator, Product, Stopping, Vector, solve_together};
use crate::system::computation::Computation;
use crate::system::context::{Activity, Context};

/// The vectors for as many solves as the plan has room for.
pub struct SolveGroup {
    solvers: Vec<ConjugateGradients>,
    pub solutions: Vec<Vector>,
    /// It starts as the model's.
    pub tolerance: f64,
    /// Of all solves, until the caller takes them.
    pub iterations: usize,
}

impl SolveGroup {
    pub fn new(context: &Context) -> Result<Self> {
        let size = context.setup.arrangement.solves_together.max(1);
        let nodes = context.partition.nodes.len();
        Ok(Self {
            solvers: (0..size).map(|_| ConjugateGradients::new(nodes, 1)).collect::<Result<_>>()?,
            solutions: (0..size).map(|_| Vector::zeros(nodes, 1)).collect::<Result<_>>()?,
            tolerance: context.setup.model.solver.tolerance,
            iterations: 0,
        })
    }

    pub fn size(&self) -> usize {
        self.solvers.len()
    }

    /// The right-hand sides.
    pub fn forces(&mut self) -> impl Iterator<Item = &mut Vector> {
        self.solvers.iter_mut().map(|solver| &mut solver.residual)
    }

    /// Sets the first right-hand sides to the matrix of the current rule times these `motions`, and returns the product
    /// of each with its motion. Fixed components count in that.
    pub fn apply(&mut self, computation: &Computation, motions: &[Vector]) -> Result<Vec<f64>> {
        apply(computation, motions.iter().zip(self.forces()).collect())
    }

    /// The same for the first `count` of its own solutions.
    pub fn apply_to_solutions(&mut self, computation: &Computation, count: usize) -> Result<Vec<f64>> {
        let forces = self.solvers.iter_mut().map(|solver| &mut solver.residual);
        apply(computation, self.solutions[..count].iter().zip(forces).collect())
    }

    /// Solves for the first `count` right-hand sides, with the matrix of the current rule.
    pub fn solve(&mut self, computation: &mut Computation, count: usize) -> Result<()> {
        let began = Instant::now();
        let context = &computation.context;
        let systems = &computation.ready_stepper()?.systems;
        let max_iterations = context.setup.model.solver.max_iterations;
        let histories = solve_together(
            context.partition.comm,
            &mut self.solvers[..count],
            &systems.operators[0],
            &*systems.preconditioner,
            Stopping { tolerance: self.tolerance, max_iterations, leaves_residual: false },
            &mut self.solutions,
            &|done| context.report(Activity::Iteration(done)),
        )?;
        self.iterations += histories.iter().map(|history| history.iterations()).sum::<usize>();
        computation.timing.solves += began.elapsed().as_secs_f64();
        Ok(())
    }
}

fn apply(computation: &Computation, mut products: Vec<Product>) -> Result<Vec<f64>> {
    let energies = computation.ready_stepper()?.systems.operators[0].apply_all(&mut products)?;
    Ok(energies.into_iter().map(|energy| computation.context.partition.comm.total(energy.re)).collect())
}
