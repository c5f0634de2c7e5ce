//! One search for modes on one network, from its first random vectors or its checkpoint to its end.

use super::judge::{Convergence, Judge, Judgement};
use super::krylov::{Krylov, SearchStart};
use super::saved::SavedSearch;
use super::wanted::{FLOATING_BLOCK, WantedModes};
use crate::analysis::basis::{dense_bytes, steps_between_looks};
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::Vec3;
use crate::model::Remarks;
use crate::system::{Activity, Equations, LinearSystem, RitzPairs, Shape, ShapeSpace, SolveGroup, Weights};

/// A solve's error in the lowest mode weighs on the highest by the ratio of their eigenvalues. At first, the solves allow
/// for this ratio.
const LIKELY_RATIO: f64 = 10.;
/// Of a wave, only the frequency is wanted, whose error is the square of its shape's. So it is judged by this power of the tolerance.
const POWER_FOR_WAVES: f64 = 2. / 3.;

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
    /// Its checkpoints, if it has any.
    pub saved: Option<SavedSearch>,
    /// The modes are the waves of a periodic network with this wave vector, and each is two shapes.
    pub wave: Option<Vec3>,
    pub group: &'b mut SolveGroup,
}

impl<'a> Search<'a, '_> {
    /// It starts from its checkpoint, or else with this `sigma`.
    pub fn run(&mut self, sigma: f64, remarks: &mut Remarks) -> Result<SearchEnd<'a>> {
        let equations = self.equations;
        let tolerance = equations.context.setup.model.solver.tolerance;
        let power = if self.wave.is_some() { POWER_FOR_WAVES } else { 1. };
        let fresh_judge = Judge::new(self.wanted, self.resolved, tolerance.powf(power));
        let mut start = SearchStart { sigma, vectors: self.wanted.block(), tolerance };
        // The frequency of a wave comes straight from its eigenvalue, so its first solves keep the whole tolerance.
        if self.wave.is_none() {
            start.tolerance = fresh_judge.accuracy() / LIKELY_RATIO;
            if equations.is_floating {
                start.vectors = start.vectors.max(FLOATING_BLOCK);
            }
        }
        let start = self.saved.as_ref().and_then(SavedSearch::start).unwrap_or(start);

        // No shape may exist while a factor is made.
        let mut system = self.system(start.sigma)?;
        let mut krylov = self.first_basis(start, remarks)?;
        let mut judge = fresh_judge;
        loop {
            if krylov.lanczos.basis.is_empty() {
                return Ok(SearchEnd::TooFew(0));
            }
            self.grow(&system, &mut krylov)?;
            let ritz = krylov.lanczos.ritz_pairs()?;
            match judge.judge(&mut krylov, &ritz)? {
                Judgement::GoOn => {
                    if let Some(saved) = &mut self.saved {
                        saved.save_if_due(&equations.context, &krylov)?;
                    }
                }
                Judgement::StartAgain(start) => {
                    let has_new_sigma = start.sigma != krylov.progress.start.sigma;
                    drop(krylov);
                    drop(ritz);
                    if has_new_sigma {
                        drop(system);
                        system = self.system(start.sigma)?;
                    }
                    krylov = Krylov::new(equations, start, self.parts())?;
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

    /// The shapes that make one mode.
    fn parts(&self) -> usize {
        if self.wave.is_some() { 2 } else { 1 }
    }

    /// The system K + σ²M.
    fn system(&self, sigma: f64) -> Result<LinearSystem<'a>> {
        match self.wave {
            Some(wave_vector) => LinearSystem::of_wave(self.equations, Weights::shifted(sigma), wave_vector),
            None => LinearSystem::new(self.equations, Weights::shifted(sigma)),
        }
    }

    /// The basis of its checkpoint, or else a new one with this `start`.
    fn first_basis(&mut self, start: SearchStart, remarks: &mut Remarks) -> Result<Krylov<'a>> {
        let loaded = self.saved.as_ref().map(|saved| saved.load(self.equations)).transpose()?;
        let Some(saved) = loaded.flatten() else { return Krylov::new(self.equations, start, self.parts()) };
        self.group.iterations = saved.progress.iterations;
        remarks.notes.push(format!("the search for modes was continued from its step {}", saved.progress.steps));
        Ok(saved)
    }

    /// Takes the steps up to the next look. If they are interrupted, it saves the search.
    fn grow(&mut self, system: &LinearSystem, krylov: &mut Krylov) -> Result<()> {
        let context = &self.equations.context;
        let block = krylov.progress.start.vectors;
        let steps = steps_between_looks(krylov.lanczos.size(), block);
        let parts = self.parts();
        let size = krylov.lanczos.mapped() + steps * block;
        let bytes = dense_bytes(parts * size, parts * block, rayon::current_num_threads());
        context.require_dense(bytes, "the search for modes")?;
        for _ in 0..steps {
            if krylov.lanczos.is_exhausted() {
                break;
            }
            let Some(saved) = &mut self.saved else {
                krylov.step(system, self.group)?;
                continue;
            };
            let reported = context.report(Activity::Search(krylov.progress.steps));
            let Err(error) = reported.and_then(|()| krylov.step(system, self.group)) else { continue };
            if error.kind() != ErrorKind::Interrupted || krylov.progress.steps == 0 {
                return Err(error);
            }
            saved.save(context, krylov)?;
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
        let Krylov { lanczos, progress } = krylov;
        let (space, shapes) = lanczos.into_vectors(ritz, convergence.numbers.clone())?;
        Ok(Self {
            space,
            shapes,
            values: ritz.values[convergence.numbers.clone()].to_vec(),
            sigma: progress.start.sigma,
            system,
            accuracy,
            convergence,
        })
    }
}
