//! The factor of all levels, as a preconditioner.

use super::design::{Compensation, MultilevelDesign};
use super::factoring::{Compromises, Factored, Factoring};
use super::ranks::RankLevels;
use super::regions::{NodeSpan, Region};
use super::storage::{Residence, Storage, StoredFactor};
use super::transfer::is_long_and_thin;
use crate::comm::Communicator;
use crate::error::{Error, ErrorKind, Result};
use crate::solver::preconditioner::{Correction, FactorSizes, Preconditioner, Problem};

/// One rank's part of the factor.
pub struct Multilevel<'a> {
    comm: &'a dyn Communicator,
    /// The pieces of `root`, and then those of `above`.
    stored: StoredFactor,
    /// The region that has all of this rank's nodes.
    root: Region,
    /// The levels that join this rank's nodes to those of other ranks.
    above: RankLevels,
    /// What the user should know of how the factor was made, on all ranks.
    notes: Vec<String>,
}

impl<'a> Multilevel<'a> {
    /// Factors the `problem`. All ranks must call it together.
    pub fn new(problem: &Problem<'a, '_>, design: &MultilevelDesign, residence: Residence) -> Result<Self> {
        let comm = problem.partition.comm;
        let mut compensation = design.compensation;
        let always_swings = design.bends_as_a_whole && is_long_and_thin(problem);
        loop {
            let path = problem.scratch.join(format!("factor-{}", comm.rank()));
            let storage = Storage::new(residence, problem.own_nodes().len(), path);
            let factoring = Factoring { problem, design, storage: &storage, always_swings };
            let outcome = factoring.factor(&NodeSpan::root(problem), design.room, compensation);
            let own = stop_together(comm, outcome)?;
            let Factored { region: root, mut pieces, mut compromises, remainder, compensation: own_compensation } = own;

            compensation = least_of_any_rank(comm, own_compensation);
            let (above, made) = RankLevels::factor(&factoring, remainder, compensation)?;
            if comm.any(made.has_bad_pivot) {
                compensation = compensation.safer();
                continue;
            }
            pieces.extend(made.pieces);
            compromises.add(made.compromises);
            let notes = notes(comm, compromises, problem.node_count());
            let stored = storage.finish(pieces)?;
            return Ok(Self { comm, stored, root, above, notes });
        }
    }
}

/// The least compensation that any rank has as its `own`.
fn least_of_any_rank(comm: &dyn Communicator, own: Compensation) -> Compensation {
    for compensation in Compensation::ALL {
        if comm.any(compensation == own) {
            return compensation;
        }
    }
    own
}

/// This rank's `outcome`, or an interruption if any rank was interrupted.
fn stop_together<T>(comm: &dyn Communicator, outcome: Result<T>) -> Result<T> {
    if let Err(error) = &outcome
        && error.kind() != ErrorKind::Interrupted
    {
        return outcome;
    }
    if comm.any(outcome.is_err()) {
        return Err(Error::interrupted());
    }
    outcome
}

/// The notes on the `compromises` of all ranks, for a network of so many `nodes`.
fn notes(comm: &dyn Communicator, compromises: Compromises, nodes: usize) -> Vec<String> {
    let mut counts = [compromises.safer as f64, compromises.cut_off as f64];
    comm.sum(&mut counts);
    let [safer, cut_off] = counts;
    let mut notes = Vec::new();
    if safer > 0. {
        let percent = (100. * safer / nodes as f64).ceil();
        notes.push(format!(
            "the solver's factor met a bad pivot, and was made again for {percent}% of the nodes with a safer way of \
             dropping fill; that can cost iterations, but no accuracy"
        ));
    }
    if cut_off > 0. {
        notes.push(format!(
            "for want of memory, {cut_off} of the solver's regions were factored apart from their neighbours; that \
             costs iterations, but no accuracy, and more --memory avoids it"
        ));
    }
    notes
}

impl Preconditioner for Multilevel<'_> {
    fn apply_all(&self, corrections: &mut [Correction]) -> Result<Vec<f64>> {
        let Self { comm, stored, root, above, .. } = self;
        let mut residuals = Vec::new();
        let mut vectors = Vec::new();
        for correction in corrections.iter_mut() {
            residuals.push(correction.residual);
            vectors.push(&mut *correction.values);
        }
        let mut products = root.forward(stored, 0, &residuals, &mut vectors)?;

        let mut unfinished = Vec::new();
        for (Correction { values, negligible, .. }, product) in corrections.iter_mut().zip(&mut products) {
            let (round_vectors, of_rounds) = above.forward(*comm, stored, root.pieces, values)?;
            *product = comm.total(*product + of_rounds);
            if *product > *negligible || *negligible == 0. {
                above.backward(*comm, stored, root.pieces, round_vectors, values)?;
                unfinished.push(&mut **values);
            }
        }
        if !unfinished.is_empty() {
            root.backward(stored, 0, &mut unfinished)?;
        }
        Ok(products)
    }

    fn sizes(&self) -> FactorSizes {
        let pieces = self.stored.count();
        let all_bytes = self.stored.bytes(0..pieces);
        let spilled_bytes = self.stored.spilled_bytes();
        let subdomains = self.root.subdomains();
        let coarse_bytes = if self.comm.size() > 1 {
            // The coarse system is made of the levels that span ranks.
            self.stored.bytes(self.root.pieces..pieces)
        } else if subdomains > 1 {
            self.stored.bytes(self.root.own_pieces(0))
        } else {
            0
        };
        FactorSizes {
            subdomains: subdomains as u64,
            factor_bytes: all_bytes - coarse_bytes,
            spilled_bytes,
            cached_bytes: all_bytes - spilled_bytes,
            halo_nodes: self.above.borrowed_nodes() as u64,
            coarse_bytes,
        }
    }

    fn notes(&self) -> Vec<String> {
        self.notes.clone()
    }
}
