//! How a pipeline is run, and what it tells on the way.

use std::ops::ControlFlow;

use crate::comm::Communicator;
use crate::error::{Error, Result};
use crate::parallel::Mailbox;
use crate::store::memory::Budget;

/// How to run a pipeline.
///
/// ```
/// let mut options = beamwave::Options::default();
/// options.memory = Some(4 << 30);
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The number of threads. By default one for each core.
    pub threads: Option<usize>,
    /// A bound in bytes on the peak resident size. By default four fifths of what is free.
    pub memory: Option<u64>,
    /// Discard the results that are in the folder, rather than continue them.
    pub restart: bool,
}

/// What a run is doing.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// A stage has begun or was skipped. The words are for people, and may change.
    Stage(&'a str),
    /// The linear solver has done this many iterations in the current solve.
    Iteration(usize),
    /// A search for modes has taken this many steps. If it is stopped now, it writes a checkpoint.
    Search(usize),
    /// A time step or a mode is done. Step 0 is the start of a transient run.
    #[non_exhaustive]
    Step {
        /// How many are done.
        step: usize,
        /// How many there will be.
        steps: usize,
        /// The simulated time, or the mode's number.
        time: f64,
        /// The iterations of the linear solver.
        iterations: usize,
    },
    /// Something deserves a look. It is also in `summary.json`.
    Warning(&'a str),
}

/// Hears of progress, and may ask to stop.
pub type Observer<'a> = &'a (dyn Fn(Progress) -> ControlFlow<()> + Sync);

const MAX_THREADS: usize = 4096;
/// A worker's stack is as large as a main thread's on Linux. Unoptimised kernels need more than the default of a pool.
const STACK_BYTES: usize = 8 << 20;

/// The threads and the memory of one process. They are the same on all ranks, which must make the same plan.
#[derive(Debug, Clone, Copy)]
pub struct Allowance {
    pub threads: usize,
    pub budget: Budget,
}

impl Allowance {
    /// Divides by default the memory among the ranks of a machine, and the cores among the ranks that may use them.
    pub fn of(options: &Options, comm: &dyn Communicator) -> Self {
        let read = |file| std::fs::read_to_string(file).unwrap_or_default();
        let host = read("/proc/sys/kernel/hostname");
        let status = read("/proc/self/status");
        let cores = status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap_or_default();
        let ranks_on_host = ranks_with_same(comm, &host);
        let ranks_on_cores = ranks_with_same(comm, &format!("{host}{cores}"));

        let available_cores = std::thread::available_parallelism().map_or(1, usize::from);
        let own_threads = options.threads.unwrap_or((available_cores / ranks_on_cores).max(1));
        let threads = least_of_ranks(comm, own_threads as u64) as usize;
        let own_memory = options.memory.unwrap_or_else(|| Budget::available(threads).0 / ranks_on_host as u64);
        let budget = Budget(least_of_ranks(comm, own_memory));
        Self { threads, budget }
    }

    /// Does `work` on a pool of this many threads.
    pub fn install<T: Send>(self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let task = Mailbox::empty();
        let result = Mailbox::empty();
        task.put(work);
        self.on_pool(&|| {
            let work = task.take();
            result.put(work());
        })?;
        result.take()
    }

    /// Does `work` on a new pool. This function is not generic, so that rayon's part is compiled once.
    fn on_pool(self, work: &(dyn Fn() + Sync)) -> Result<()> {
        if !(1..=MAX_THREADS).contains(&self.threads) {
            return Err(Error::input(format!("the number of threads must be from 1 to {MAX_THREADS}")));
        }
        let builder = rayon::ThreadPoolBuilder::new().num_threads(self.threads).stack_size(STACK_BYTES);
        let pool = builder.build().map_err(|e| Error::failed(format!("cannot start {} threads: {e}", self.threads)))?;
        pool.install(work);
        Ok(())
    }
}

/// How many ranks have the same `text` as this one, itself included.
fn ranks_with_same(comm: &dyn Communicator, text: &str) -> usize {
    let by_rank = comm.gather(text.as_bytes());
    by_rank.iter().filter(|other| *other == text.as_bytes()).count()
}

/// The least `value` that any rank has.
fn least_of_ranks(comm: &dyn Communicator, value: u64) -> u64 {
    let by_rank = comm.gather_values(&[value]).concat();
    by_rank.into_iter().fold(value, u64::min)
}
