//! The one driver that moves chunks through bounded channels: map, compute, accumulate.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crossbeam::channel::bounded;

use crate::error::Result;
use crate::parallel::Mailbox;

/// The most chunks that a sweep on this many threads holds at once.
pub fn in_flight(threads: usize) -> usize {
    if threads == 1 { 1 } else { 2 * threads + 1 }
}

/// Computes each of `jobs` on the current pool, and accumulates the results in the order of the jobs, so that
/// thread timing changes no bit.
///
/// The iterator is the first stage: it maps the chunks, ahead of the workers. The calling thread runs it and the
/// last stage, and computes whenever it would otherwise wait, so no core is shared by two threads.
pub fn sweep<Job: Send, Output: Send>(
    jobs: impl IntoIterator<Item = Result<Job>>,
    compute: impl Fn(Job) -> Result<Output> + Sync,
    mut accumulate: impl FnMut(Output) -> Result<()>,
) -> Result<()> {
    let mut jobs = jobs.into_iter().fuse();
    let (_, most_jobs) = jobs.size_hint();
    let threads = rayon::current_num_threads().min(most_jobs.unwrap_or(usize::MAX)).max(1);
    // Jobs and results wait in mailboxes, and only numbers travel. So the channels are compiled just once.
    let waiting: Vec<Mailbox<Job>> = (0..in_flight(threads)).map(|_| Mailbox::empty()).collect();
    let computed: Vec<Mailbox<Output>> = (0..in_flight(threads)).map(|_| Mailbox::empty()).collect();
    let mut map_job = |mailbox: usize| {
        let Some(job) = jobs.next() else { return Ok(false) };
        waiting[mailbox].put(job?);
        Ok(true)
    };
    let compute_job = |mailbox: usize| {
        let output = compute(waiting[mailbox].take())?;
        computed[mailbox].put(output);
        Ok(())
    };
    let mut accumulate_job = |mailbox: usize| accumulate(computed[mailbox].take());
    run_stages(threads, &mut map_job, &compute_job, &mut accumulate_job)
}

/// Runs the three stages of a sweep. Each is told which of the [`in_flight`] mailboxes to work on, and `map` returns
/// whether there was another job.
fn run_stages(
    threads: usize,
    map: &mut dyn FnMut(usize) -> Result<bool>,
    compute: &(dyn Fn(usize) -> Result<()> + Sync),
    accumulate: &mut dyn FnMut(usize) -> Result<()>,
) -> Result<()> {
    if threads == 1 {
        while map(0)? {
            compute(0)?;
            accumulate(0)?;
        }
        return Ok(());
    }
    let window = in_flight(threads);
    let (finish, finished) = bounded(window);
    // A panic travels as a result, or the caller would wait for that chunk for ever.
    let work = |number: usize| {
        let outcome = catch_unwind(AssertUnwindSafe(|| compute(number % window)));
        // The receiver is gone only if the sweep has already failed.
        let _ = finish.send((number, outcome));
    };
    rayon::in_place_scope(|scope| {
        let (submit, submitted) = bounded(window);
        for _ in 1..threads {
            let submitted = submitted.clone();
            let work = &work;
            scope.spawn(move |_| {
                for number in submitted {
                    work(number);
                }
            });
        }
        // The number of jobs that have been accumulated.
        let mut done = 0;
        // For each later job that has been submitted, how it has ended, or `None` while it has not.
        let mut pending = VecDeque::new();
        loop {
            while pending.len() < window {
                let number = done + pending.len();
                if !map(number % window)? {
                    break;
                }
                let _ = submit.send(number);
                pending.push_back(None);
            }
            if pending.is_empty() {
                return Ok(());
            }
            // Rather than wait, this thread computes a job itself.
            if finished.is_empty()
                && let Ok(number) = submitted.try_recv()
            {
                work(number);
            }
            let (number, outcome) = finished.recv().expect("this function holds a sender");
            match outcome {
                Ok(result) => pending[number - done] = Some(result),
                Err(panic) => resume_unwind(panic),
            }
            while let Some(Some(result)) = pending.pop_front_if(|result| result.is_some()) {
                result?;
                accumulate(done % window)?;
                done += 1;
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    #[test]
    fn results_come_in_order_and_the_first_error_wins() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
        pool.install(|| {
            let mut seen = Vec::new();
            let compute = |job: u64| {
                std::thread::sleep(std::time::Duration::from_micros(job * 37 % 200));
                if job < 50 { Ok(job) } else { Err(Error::failed(job.to_string())) }
            };
            let outcome = sweep((0..100).map(Ok), compute, |job| {
                seen.push(job);
                Ok(())
            });
            assert_eq!(outcome.unwrap_err().to_string(), "50");
            assert_eq!(seen, (0..50).collect::<Vec<_>>());
        });
    }
}
