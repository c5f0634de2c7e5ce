//! The factor of all levels, as a preconditioner.

use super::design::{Compensation, MultilevelDesign};
use super::factoring::{Compromises, Factored, Factoring};
use super::ranks::RankLevels;
use super::regions::{NodeSpan, Region};
use super::storage::{Residence, Storage, StoredFactor};
use crate::comm::Communicator;
use crate::error::{Error, ErrorKind, Result};
use crate::solver::preconditioner::{Correction, FactorSizes, Preconditioner, Problem};

/// One rank's part of the factor.
pub struct Multilevel<'a> {
    comm: &'a dyn Communicator,
    /// Those of `root`, and then those of `above`.
    pieces: StoredFactor,
    root: Region,
    above: RankLevels,
    /// Of all ranks.
    notes: Vec<String>,
}

impl<'a> Multilevel<'a> {
    pub fn new(problem: &Problem<'a, '_>, design: &MultilevelDesign, residence: Residence) -> Result<Self> {
        let partition = problem.partition;
        let comm = problem.partition.comm;
        let mut compensation = design.compensation;
        loop {
            let path = problem.scratch.join(format!("factor-{}", comm.rank()));
            let storage = Storage::new(residence, partition.nodes.len(), path);
            let factoring = Factoring { problem, design, storage: &storage };
            let own = stop_together(comm, factoring.factor(&NodeSpan::root(partition), design.room, compensation))?;
            let Factored { region: root, mut pieces, mut compromises, remainder, compensation: own_compensation } = own;

            let is_anyones = |&way: &Compensation| comm.any(way == own_compensation);
            compensation = Compensation::ALL.into_iter().find(is_anyones).unwrap_or(own_compensation);
            let (above, made) = RankLevels::factor(&factoring, remainder, compensation)?;
            if comm.any(made.has_bad_pivot) {
                compensation = compensation.safer();
                continue;
            }
            pieces.extend(made.pieces);
            compromises.add(made.compromises);
            let notes = notes(comm, compromises, partition.network.sizes().nodes);
            return Ok(Self { comm, pieces: storage.finish(pieces)?, root, above, notes });
        }
    }
}

/// Ends as interrupted on all ranks if any has.
fn stop_together<T>(comm: &dyn Communicator, outcome: Result<T>) -> Result<T> {
    let is_stopped = match &outcome {
        Err(error) if error.kind() != ErrorKind::Interrupted => return outcome,
        other => other.is_err(),
    };
    if comm.any(is_stopped) { Err(Error::new(ErrorKind::Interrupted, "interrupted")) } else { outcome }
}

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
        let Self { comm, pieces, root, above, .. } = self;
        let (residuals, mut vectors): (Vec<_>, Vec<_>) =
            corrections.iter_mut().map(|correction| (correction.residual, &mut *correction.values)).unzip();
        let mut products = root.forward(pieces, 0, &residuals, &mut vectors)?;
        let mut unfinished = Vec::new();
        for (Correction { values, negligible, .. }, product) in corrections.iter_mut().zip(&mut products) {
            let (vectors, of_rounds) = above.forward(*comm, pieces, root.pieces, values)?;
            *product = comm.total(*product + of_rounds);
            if *product > *negligible || *negligible == 0. {
                above.backward(*comm, pieces, root.pieces, vectors, values)?;
                unfinished.push(&mut **values);
            }
        }
        if !unfinished.is_empty() {
            root.backward(pieces, 0, &mut unfinished)?;
        }
        Ok(products)
    }

    fn sizes(&self) -> FactorSizes {
        // The last level is the first rank's last front.
        let all = self.pieces.count();
        let last_level = if self.comm.size() > 1 { self.root.pieces..all } else { self.root.own_pieces(0) };
        let coarse_bytes =
            if self.root.subdomains() * self.comm.size() > 1 { self.pieces.bytes(last_level) } else { 0 };
        FactorSizes {
            subdomains: self.root.subdomains() as u64,
            factor_bytes: self.pieces.bytes(0..all) - coarse_bytes,
            spilled_bytes: self.pieces.spilled_bytes(),
            cached_bytes: self.pieces.bytes(0..all) - self.pieces.spilled_bytes(),
            halo_nodes: self.above.borrowed_nodes() as u64,
            coarse_bytes,
        }
    }

    fn notes(&self) -> Vec<String> {
        self.notes.clone()
    }
}
