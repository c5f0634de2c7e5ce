//! One search for modes on one network, from its first random vectors or its checkpoint to its end.

use super::judge::{Convergence, Judge, Judgement};
use super::krylov::{Krylov, SearchStart};
use super::saved::SavedSearch;
use super::sizes::{dense_bytes, steps_between_looks};
use super::wanted::{FLOATING_BLOCK, WantedModes};
use crate::error::{Error, ErrorKind, Result};
use crate::model::Remarks;
use crate::system::{Activity, Equations, LinearSystem, RitzPairs, Shape, ShapeSpace, SolveGroup, Weights};

/// A solve's error in the lowest mode weighs on the highest by the ratio of their eigenvalues. At first, the solves allow
/// for this ratio.
const LIKELY_RATIO: f64 = 10.;

/// What a search has found.
pub struct FoundModes<'a> {
    pub space: ShapeSpace<'a>,
    /// From the lowest up, with unit modal mass.
    pub shapes: Vec<Shape>,
    /// Their eigenvalues of T.
    pub values: Vec<f64>,
    pub sigma: f64,
    /// The system K + σ²M.
    pub system: LinearSystem<'a>,
    /// The error that a shape may have.
    pub accuracy: f64,
    pub convergence: Convergence,
}

/// How a search ends.
pub enum SearchEnd<'a> {
    Found(Box<FoundModes<'a>>),
    /// The edges have only so many modes.
    TooFew(usize),
    /// The highest has about this frequency, which is more than the edges resolve.
    Unresolved(f64),
}

/// One search for modes.
pub struct Search<'a, 'b> {
    pub equations: &'b Equations<'a>,
    pub wanted: WantedModes,
    /// The highest frequency that the edges resolve.
    pub resolved: f64,
    pub saved: SavedSearch,
    pub group: &'b mut SolveGroup,
}

impl<'a> Search<'a, '_> {
    /// It starts from its checkpoint, or else with this `sigma`.
    pub fn run(&mut self, sigma: f64, remarks: &mut Remarks) -> Result<SearchEnd<'a>> {
        let equations = self.equations;
        let fresh_judge = Judge::new(self.wanted, self.resolved, equations.context.setup.model.solver.tolerance);
        let least_block = if equations.is_floating { FLOATING_BLOCK } else { 0 };
        let vectors = self.wanted.block().max(least_block);
        let fresh_start = SearchStart { sigma, vectors, tolerance: fresh_judge.accuracy() / LIKELY_RATIO };
        let start = self.saved.start().unwrap_or(fresh_start);

        // No shape may exist while a factor is made.
        let mut system = LinearSystem::new(equations, Weights::shifted(start.sigma))?;
        let mut krylov = self.first_basis(start, remarks)?;
        let mut judge = fresh_judge;
        loop {
            if krylov.lanczos.basis.is_empty() {
                return Ok(SearchEnd::TooFew(0));
            }
            self.grow(&system, &mut krylov)?;
            let ritz = krylov.lanczos.ritz_pairs()?;
            match judge.judge(&mut krylov, &ritz)? {
                Judgement::GoOn => self.saved.save_if_due(&equations.context, &krylov)?,
                Judgement::StartAgain(start) => {
                    let has_new_sigma = start.sigma != krylov.progress.start.sigma;
                    drop(krylov);
                    drop(ritz);
                    if has_new_sigma {
                        drop(system);
                        system = LinearSystem::new(equations, Weights::shifted(start.sigma))?;
                    }
                    krylov = Krylov::new(equations, start)?;
                    judge = fresh_judge;
                }
                Judgement::Found(convergence) => {
                    let found = FoundModes::new(krylov, &ritz, convergence, system, judge.accuracy())?;
                    return Ok(SearchEnd::Found(Box::new(found)));
                }
                Judgement::TooFew(found) => return Ok(SearchEnd::TooFew(found)),
                Judgement::Unresolved(highest) => return Ok(SearchEnd::Unresolved(highest)),
            }
        }
    }

    /// The basis of its checkpoint, or else a new one with this `start`.
    fn first_basis(&mut self, start: SearchStart, remarks: &mut Remarks) -> Result<Krylov<'a>> {
        let Some(saved) = self.saved.load(self.equations)? else { return Krylov::new(self.equations, start) };
        self.group.iterations = saved.progress.iterations;
        remarks.notes.push(format!("the search for modes was continued from its step {}", saved.progress.steps));
        Ok(saved)
    }

    /// Takes the steps up to the next look. If they are interrupted, it saves the search.
    fn grow(&mut self, system: &LinearSystem, krylov: &mut Krylov) -> Result<()> {
        let context = &self.equations.context;
        let block = krylov.progress.start.vectors;
        let steps = steps_between_looks(krylov.lanczos.basis.len(), block);
        let bytes = dense_bytes(krylov.lanczos.mapped() + steps * block, block, rayon::current_num_threads());
        context.require_dense(bytes, "the search for modes")?;
        for _ in 0..steps {
            if krylov.lanczos.is_exhausted() {
                break;
            }
            let reported = context.report(Activity::Search(krylov.progress.steps));
            let Err(error) = reported.and_then(|()| krylov.step(system, self.group)) else { continue };
            if error.kind() != ErrorKind::Interrupted || krylov.progress.steps == 0 {
                return Err(error);
            }
            self.saved.save(context, krylov)?;
            let words = "stopped with a checkpoint of the search for modes; the same command continues from there";
            return Err(Error::new(ErrorKind::Interrupted, words));
        }
        Ok(())
    }
}

impl<'a> FoundModes<'a> {
    /// Turns the basis of a `krylov` into those of its `ritz` vectors that have this `convergence`.
    fn new(
        krylov: Krylov<'a>,
        ritz: &RitzPairs,
        convergence: Convergence,
        system: LinearSystem<'a>,
        accuracy: f64,
    ) -> Result<Self> {
        let Krylov { mut lanczos, progress } = krylov;
        lanczos.restart(ritz, convergence.numbers.clone())?;
        lanczos.basis.truncate(convergence.numbers.len());
        Ok(Self {
            space: lanczos.space,
            shapes: lanczos.basis,
            values: ritz.values[convergence.numbers.clone()].to_vec(),
            sigma: progress.start.sigma,
            system,
            accuracy,
            convergence,
        })
    }
}
