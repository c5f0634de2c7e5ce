//! What the processes of a run do together, and the run that has only one.

use crate::error::Result;

/// The processes that share a run. Every rank makes the same collective calls in the same order, from the thread
/// that started the run.
pub trait Communicator: Sync {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn size(&self) -> usize;

    /// Replaces `values` by their sums over all ranks, with the same bits on each.
    fn sum(&self, values: &mut [f64]);

    /// Every rank's `bytes`, by rank.
    fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>>;

    /// Sends each of `outgoing` to its rank and fills each of `incoming` from its rank. Only those ranks take part.
    fn exchange(&self, outgoing: &[(usize, Vec<f64>)], incoming: &mut [(usize, Vec<f64>)]);
}

impl dyn Communicator + '_ {
    /// Whether this is the rank that writes what is written once.
    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    /// Waits for all ranks.
    pub fn barrier(&self) {
        self.sum(&mut [0.]);
    }

    /// The sum of `value` over all ranks.
    pub fn total(&self, value: f64) -> f64 {
        let mut values = [value];
        self.sum(&mut values);
        values[0]
    }

    /// Whether `flag` is set on any rank.
    pub fn any(&self, flag: bool) -> bool {
        let vote = if flag { 1. } else { 0. };
        self.total(vote) > 0.
    }

    /// Every rank's `values`, by rank.
    pub fn gather_values<T: bytemuck::Pod>(&self, values: &[T]) -> Vec<Vec<T>> {
        let mut by_rank = Vec::with_capacity(self.size());
        for bytes in &self.gather(bytemuck::cast_slice(values)) {
            // The bytes need not be aligned for `T`, so they cannot be cast.
            let of_rank = bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect();
            by_rank.push(of_rank);
        }
        by_rank
    }

    /// The largest `value` of any rank.
    pub fn largest(&self, value: f64) -> f64 {
        let of_all_ranks = self.gather_values(&[value]).concat();
        of_all_ranks.into_iter().fold(value, f64::max)
    }

    /// Does `work` on the root while the others wait.
    pub fn on_root(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        if self.is_root() {
            work()?;
        }
        self.barrier();
        Ok(())
    }
}

/// A run in one process.
pub struct Alone;

impl Communicator for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn sum(&self, _: &mut [f64]) {}

    fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        vec![bytes.to_vec()]
    }

    fn exchange(&self, _: &[(usize, Vec<f64>)], _: &mut [(usize, Vec<f64>)]) {}
}
