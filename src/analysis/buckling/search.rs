//! The least positive λ at which K + λG is singular, where G is the geometric stiffness of some forces.
//!
//! The Lanczos method finds the greatest eigenvalues of T = −(K + sG)⁻¹G, which are 1/(λ − s). T is symmetric in the energy of K + sG.
//! The shift s starts at zero. If the reversed loads would buckle the network much sooner, as they do a taut cable, T has large negative
//! eigenvalues that slow the search. A shift s > 0 bounds those by 1/s.

use crate::analysis::basis::{capacity, dense_bytes, frequent_values};
use crate::analysis::stressed::{Coarsest, StrainLevels, StressPurpose};
use crate::error::{Error, Result};
use crate::system::{
    Activity, Coverage, EdgeForces, Equations, Lanczos, LinearSystem, Metric, RitzPairs, Shape, ShapeLoad, ShapeSpace,
    SolveGroup, Weights, is_stable,
};

/// A factor counts only if it strains no edge by more than this. Beyond it, edges are crushed or shear apart.
pub const MOST_STRAIN: f64 = 0.5;
/// The size of a block, unless fewer factors are wanted or one of them repeats more often.
pub const USUAL_BLOCK: usize = 4;
/// Many eigenvalues lie near the wanted ones, so the basis gets so many blocks more than one for modes.
const MORE_BLOCKS: usize = 4;
/// A basis that restarts keeps this share of its surplus.
const KEPT_SURPLUS: f64 = 0.4;

/// The tolerance of the first solves is this share of the error that a shape may have.
const SOLVE_SHARE: f64 = 0.1;
/// As the shapes converge, a solve has ever less part in them, and may be rougher: down to this tolerance.
const ROUGHEST: f64 = 1e-3;
/// Once the shapes have this error, the factors are near enough to tell whether the edges are short enough.
const ROUGH_ERROR: f64 = 0.03;
/// The factors of a cluster may take for ever to tell apart. After so many solves for each factor and each vector of a block,
/// [`CLUSTER_ERROR`] will do.
const CLUSTER_SOLVES: usize = 20;
/// A factor's error is at most that of its shape.
const CLUSTER_ERROR: f64 = 5e-4;
/// A search gives up after so many solves for each factor, and for each vector of a block.
const MOST_SOLVES: usize = 300;
/// Eigenvalues may be one, repeated, if they differ by less than so many times the error of the shapes.
const SAME_VALUE: f64 = 10.;

/// After so many steps, a search knows how far its eigenvalues spread.
const STEPS_TO_SEE_SPREAD: usize = 8;
/// After so many steps, an eigenvalue that has not shown is not there.
const STEPS_TO_SEE_ALL: usize = 25;
/// The shift is raised if the negative eigenvalues are more than so many times the greatest.
const MOST_SPREAD: f64 = 40.;
/// It is raised by so many times the distance to the nearest negative factor. That leaves it far below the least positive one.
const SHIFT_GROWTH: f64 = 10.;
/// A shift that turns out to be beyond buckling is brought back to this share of its last raise.
const RETREAT: f64 = 0.25;
const MOST_RETREATS: usize = 3;

const SEARCHING: Activity = Activity::Preparing("finding buckling shapes");

/// The size at which the basis for so many factors restarts, with blocks of this size.
pub fn basis_capacity(count: usize, block: usize) -> usize {
    capacity(count, block) + MORE_BLOCKS * block
}

/// The factors that a search has found, from the least up.
pub struct BucklingShapes<'a> {
    pub factors: Vec<f64>,
    pub space: ShapeSpace<'a>,
    pub shapes: Vec<Shape>,
    /// The factors lie so close that a shape may be a mixture of several.
    pub are_mixed: bool,
}

/// Is told the greatest factor once that is roughly known, and whether all that are wanted are there. Says whether to give up, since the
/// edges are too long.
pub type GivesUp<'a> = &'a mut dyn FnMut(f64, bool) -> Result<bool>;

/// One search for buckling factors.
pub struct FactorSearch<'a, 'b> {
    /// They have K.
    equations: &'b Equations<'a>,
    forces: &'b EdgeForces,
    count: usize,
    /// No factor beyond this counts.
    pub limit: f64,
    block: usize,
    shift: f64,
    may_shift: bool,
    /// The solver's iterations so far.
    pub iterations: usize,
}

/// How a search with one shift and one size of block ends.
enum Round<'a> {
    Found(Box<BucklingShapes<'a>>),
    GivenUp,
    /// It is to be done again with a block of this size.
    LargerBlock(usize),
    /// It is to be done again with a shift that is greater by this much.
    GreaterShift(f64),
}

/// What one look at the Ritz pairs shows.
struct Sight {
    /// The number of the wanted factors that are below the limit so far.
    found: usize,
    /// The greatest error in their shapes.
    error: f64,
    /// No more are to come.
    are_all: bool,
}

impl<'a, 'b> FactorSearch<'a, 'b> {
    /// A search for so many factors on the `forces` in some `equations`.
    pub fn new(equations: &'b Equations<'a>, forces: &'b EdgeForces, count: usize) -> Result<Self> {
        let limit = MOST_STRAIN / StrainLevels::of(&equations.without_preload(), forces)?.telling;
        let block = count.min(USUAL_BLOCK);
        Ok(Self { equations, forces, count, limit, block, shift: 0., may_shift: true, iterations: 0 })
    }

    /// Finds the factors, unless it `gives_up`. It starts with the `system` of K.
    pub fn run(&mut self, mut system: LinearSystem<'a>, gives_up: GivesUp) -> Result<Option<BucklingShapes<'a>>> {
        let mut shifted = self.equations.clone();
        loop {
            match self.round(&shifted, &system, gives_up)? {
                Round::Found(found) => return Ok(Some(*found)),
                Round::GivenUp => return Ok(None),
                Round::LargerBlock(block) => self.block = block,
                Round::GreaterShift(raise) => {
                    // The plan has room for one factor.
                    drop(system);
                    shifted = self.raise_shift(raise)?.unwrap_or(shifted);
                    system = LinearSystem::new(&shifted, Weights::STIFFNESS)?;
                }
            }
        }
    }

    /// Raises the shift by as much of `raise` as leaves K + sG stable, and returns the equations with that matrix.
    fn raise_shift(&mut self, mut raise: f64) -> Result<Option<Equations<'a>>> {
        for _ in 0..=MOST_RETREATS {
            let shift = self.shift + raise;
            if !Coarsest::find(self.equations, self.forces, shift, StressPurpose::Preload)?.may_buckle_inside {
                let context = self.equations.context.under_heading(SEARCHING);
                let shifted = self.forces.preload(&self.equations.in_context(context), shift)?;
                if is_stable(&shifted, Weights::STIFFNESS)? {
                    self.shift = shift;
                    return Ok(Some(shifted));
                }
            }
            self.may_shift = false;
            raise *= RETREAT;
        }
        Ok(None)
    }

    /// The eigenvalue of T that a factor at the limit has.
    fn least_value(&self) -> f64 {
        (self.limit - self.shift).recip()
    }

    /// Searches from random vectors, with the `system` of the `shifted` equations.
    fn round(&mut self, shifted: &Equations<'a>, system: &LinearSystem, gives_up: GivesUp) -> Result<Round<'a>> {
        let context = &shifted.context;
        let tolerance = context.setup.model.solver.tolerance;
        let accuracy = tolerance.sqrt();
        let first_tolerance = (SOLVE_SHARE * accuracy).max(tolerance);
        let mut group = SolveGroup::as_planned(context)?;
        group.stopping.tolerance = first_tolerance;

        let space = ShapeSpace::new(shifted, Coverage::All, false);
        let noise = (0..self.block).map(|seed| space.random_everywhere(seed)).collect::<Result<Vec<_>>>()?;
        // The images of the noise keep to the supports and the ties.
        let first_block = self.apply(&space, system, &mut group, &noise)?;
        drop(noise);
        let mut lanczos = Lanczos::new(space, Metric::Energy(0.), first_block)?;
        let mut most_negative = 0f64;
        let mut has_asked = false;
        let mut steps = 0;
        loop {
            context.report(SEARCHING)?;
            if lanczos.basis.is_empty() {
                return Ok(Round::Found(Box::new(self.measure(lanczos.space, Vec::new(), false)?)));
            }
            let bytes = dense_bytes(lanczos.size(), self.block, rayon::current_num_threads());
            if self.count > 1 {
                context.require_dense(bytes, "the search for buckling")?;
            }
            lanczos.step(&mut |space, block| self.apply(space, system, &mut group, block))?;
            steps += 1;
            let ritz = lanczos.ritz_pairs()?;
            let sight = self.look(&ritz, steps, lanczos.is_exhausted());

            let solves_each = steps * self.block / (self.count + self.block);
            let allowed = if solves_each > CLUSTER_SOLVES { accuracy.max(CLUSTER_ERROR) } else { accuracy };
            if sight.are_all && !has_asked && sight.error <= ROUGH_ERROR.max(allowed) {
                has_asked = true;
                let is_complete = sight.found == self.count;
                let greatest = if is_complete { self.shift + ritz.values[self.count - 1].recip() } else { self.limit };
                if gives_up(greatest, is_complete)? {
                    return Ok(Round::GivenUp);
                }
            }
            if sight.are_all && sight.error <= allowed {
                let frequent = frequent_values(&ritz.values[..sight.found], SAME_VALUE * allowed, self.block);
                // Further copies of the last factor would come after it.
                if let Some(copies) = frequent.iter().find(|copies| copies.end < self.count) {
                    return Ok(Round::LargerBlock((2 * copies.len()).min(self.count)));
                }
                let (space, shapes) = lanczos.into_vectors(&ritz, 0..sight.found)?;
                return Ok(Round::Found(Box::new(self.measure(space, shapes, sight.error > accuracy)?)));
            }

            most_negative = ritz.values.iter().fold(most_negative, |most, value| most.max(-value));
            let greatest_value = ritz.values[0].max(self.least_value());
            if self.may_shift && steps >= STEPS_TO_SEE_SPREAD && most_negative > MOST_SPREAD * greatest_value {
                return Ok(Round::GreaterShift(SHIFT_GROWTH / most_negative));
            }
            if solves_each > MOST_SOLVES {
                let solves = steps * self.block;
                let words = format!("the buckling factors did not converge in {solves} solves; change buckling.count");
                return Err(Error::failed(words));
            }
            if sight.found == self.count {
                group.stopping.tolerance = (first_tolerance / sight.error.min(1.)).min(ROUGHEST).max(first_tolerance);
            }
            let mapped = lanczos.mapped();
            if mapped >= basis_capacity(self.count, self.block) {
                let kept_surplus = (KEPT_SURPLUS * (mapped - self.count) as f64) as usize;
                lanczos.restart(&ritz, 0..self.count + kept_surplus)?;
            }
        }
    }

    /// T times each of some `shapes`.
    fn apply(
        &mut self,
        space: &ShapeSpace,
        system: &LinearSystem,
        group: &mut SolveGroup,
        shapes: &[Shape],
    ) -> Result<Vec<Shape>> {
        let forces = self.forces.soften(space, shapes)?;
        let images = space.respond(system, group, &Vec::from_iter(forces.iter().map(ShapeLoad::forces)))?;
        self.iterations += std::mem::take(&mut group.iterations);
        Ok(images)
    }

    /// What the `ritz` pairs show after so many `steps`, of a basis that `is_exhausted` or not.
    fn look(&self, ritz: &RitzPairs, steps: usize, is_exhausted: bool) -> Sight {
        let least = self.least_value();
        let found = ritz.values.iter().take(self.count).take_while(|&&value| value > least).count();
        let error = (0..found).map(|number| ritz.residuals[number] / ritz.values[number]).fold(0., f64::max);
        let next_is_beyond = ritz.values.get(found).is_some_and(|value| value + ritz.residuals[found] < least);
        let are_all = found == self.count || is_exhausted || (next_is_beyond && steps >= STEPS_TO_SEE_ALL);
        Sight { found, error, are_all }
    }

    /// Finds the factor of each of some `shapes` as its Rayleigh quotient. That has no part of the shift, nor of the solver's error.
    fn measure(&self, space: ShapeSpace<'a>, shapes: Vec<Shape>, are_mixed: bool) -> Result<BucklingShapes<'a>> {
        let space = space.with_equations(self.equations);
        let mut measured = Vec::new();
        for shape in shapes {
            let stiffened = space.weigh(std::slice::from_ref(&shape), Metric::Energy(0.))?;
            let softened = self.forces.soften(&space, std::slice::from_ref(&shape))?;
            let energies = space.dots(&[&stiffened[0], &softened[0]], &[&shape])?;
            measured.push((energies[(0, 0)] / energies[(1, 0)], shape));
        }
        measured.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let (factors, shapes) = measured.into_iter().unzip();
        Ok(BucklingShapes { factors, space, shapes, are_mixed })
    }
}

/// The least factor on some `forces` at which the edges of `equations` buckle as they are, if they do at all.
pub fn lowest_factor(equations: &Equations, forces: &EdgeForces) -> Result<Option<f64>> {
    let system = LinearSystem::new(equations, Weights::STIFFNESS)?;
    let found = FactorSearch::new(equations, forces, 1)?.run(system, &mut |_, _| Ok(false))?;
    Ok(found.and_then(|found| found.factors.first().copied()))
}
