//! An operator with the factor that preconditions it.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;
use std::time::Instant;

use super::bloch::{BlochTies, DoubledOperator};
use super::factor::Factor;
use super::group::SolveGroup;
use super::operator::SumOperator;
use crate::error::Result;
use crate::geometry::Vec3;
use crate::solver::{ConjugateGradients, FirstIterate, History, Operator, Product, SolveEnd, Vector};
use crate::system::context::{Activity, Context};
use crate::system::equations::Equations;
use crate::system::journal::Timer;
use crate::system::weights::Weights;

/// The nodal system (k K + c C + m M) x = f, for any forces f. All ranks must call a method together.
pub struct LinearSystem<'a> {
    context: Context<'a>,
    pub weights: Weights,
    pub operator: SumOperator<'a>,
    pub factor: Rc<Factor<'a>>,
    /// The ties of a wave, if they are not plainly periodic. Only [`Self::answer`] then solves the system.
    bloch: Option<BlochTies<'a>>,
}

impl<'a> LinearSystem<'a> {
    /// The system of some `equations` with real `weights`, and a factor of that same matrix.
    pub fn new(equations: &Equations<'a>, weights: Weights<f64>) -> Result<Self> {
        // Factoring comes first, while the operator takes none of the memory.
        let factor = Rc::new(Factor::new(equations, weights)?);
        Self::with_factor(equations, weights.to_complex(), factor)
    }

    /// The system of some periodic `equations` with real `weights`, for waves with this `wave_vector` in reciprocal cell vectors.
    pub fn of_wave(equations: &Equations<'a>, weights: Weights<f64>, wave_vector: Vec3) -> Result<Self> {
        let ties = BlochTies::new(equations, wave_vector)?;
        let factor = Rc::new(ties.factor(equations, weights)?);
        Ok(Self { bloch: Some(ties), ..Self::with_factor(equations, weights.to_complex(), factor)? })
    }

    /// The system of some `equations` with these `weights`, and a `factor` of any matrix that is near it.
    pub fn with_factor(equations: &Equations<'a>, weights: Weights, factor: Rc<Factor<'a>>) -> Result<Self> {
        let began = Instant::now();
        let context = equations.context.clone();
        context.report(Activity::Preparing("condensing the edges"))?;
        let kept = context.setup.arrangement.kept_operator(factor.preconditioner.sizes().cached_bytes);
        let operator = SumOperator::new(equations, weights, kept)?;
        context.journal.count(Timer::Setup, began);
        Ok(Self { context, weights, operator, factor, bloch: None })
    }

    /// Sets the first of `forces` to the real matrix times these `motions`. Returns x · Ax for each motion x, in which the fixed
    /// components count.
    pub fn apply(&self, motions: &[Vector], forces: &mut [Vector]) -> Result<Vec<f64>> {
        let mut products: Vec<Product> = motions.iter().zip(forces).collect();
        let own_parts = self.operator.apply_all(&mut products)?;
        Ok(own_parts.into_iter().map(|part| self.context.partition.comm.total(part.re)).collect())
    }

    /// Solves for the forces with these `numbers` in a `group`, side by side, and returns why each solve has stopped. The forces
    /// must be zero on all that is held, and on the images of tied nodes.
    pub fn try_solve(&self, group: &mut SolveGroup, numbers: Range<usize>) -> Result<Vec<SolveEnd>> {
        self.iterate(&self.operator, group, numbers, FirstIterate::Zero)
    }

    /// Does [`Self::try_solve`] for the real forces with this `number`, starting from what their solution holds.
    pub fn try_solve_from_guess(&self, group: &mut SolveGroup, number: usize) -> Result<SolveEnd> {
        Ok(self.iterate(&self.operator, group, number..number + 1, FirstIterate::Solution)?.remove(0))
    }

    /// Does [`Self::try_solve`] with any `operator` that suits the factor, and from any `first` iterate.
    fn iterate(
        &self,
        operator: &dyn Operator,
        group: &mut SolveGroup,
        numbers: Range<usize>,
        first: FirstIterate,
    ) -> Result<Vec<SolveEnd>> {
        let began = Instant::now();
        let method = ConjugateGradients {
            comm: self.context.partition.comm,
            operator,
            preconditioner: &*self.factor.preconditioner,
            stopping: group.stopping,
            watch: &|done| self.context.report(Activity::Iteration(done)),
        };
        let ends = method.solve(group.solves(numbers), first)?;
        for end in &ends {
            group.iterations += end.history.iterations();
        }
        self.context.journal.count(Timer::Solves, began);
        Ok(ends)
    }

    /// Does [`Self::try_solve`], and makes an error of a solve that has not converged.
    pub fn solve(&self, group: &mut SolveGroup, numbers: Range<usize>) -> Result<Vec<History>> {
        let ends = self.try_solve(group, numbers)?;
        ends.into_iter().map(|end| end.converged(group.stopping.tolerance)).collect()
    }

    /// Solves for the first so many forces of a `group`, which may act on any component of any node. For a wave, each two of them are
    /// a real and an imaginary part, and so are their solutions.
    pub fn answer(&self, group: &mut SolveGroup, count: usize) -> Result<()> {
        let Some(ties) = &self.bloch else {
            for forces in &mut group.forces[..count] {
                self.operator.keep_on_unknowns(forces);
            }
            return self.solve(group, 0..count).map(drop);
        };
        let waves = count / 2;
        let mut doubled =
            SolveGroup::on_nodes(2 * self.context.partition.nodes.len(), &vec![1; waves], group.stopping)?;
        for ([real, imaginary], forces) in group.forces.as_chunks_mut().0.iter_mut().zip(&mut doubled.forces) {
            ties.collect(&self.operator, real, imaginary, forces);
        }
        let operator = DoubledOperator { operator: &self.operator, ties, room: RefCell::new(&mut group.work) };
        for end in self.iterate(&operator, &mut doubled, 0..waves, FirstIterate::Zero)? {
            end.converged(doubled.stopping.tolerance)?;
        }
        group.iterations += doubled.iterations;
        for ([real, imaginary], solution) in group.solutions.as_chunks_mut().0.iter_mut().zip(&doubled.solutions) {
            ties.spread(solution, real, imaginary);
        }
        Ok(())
    }
}
