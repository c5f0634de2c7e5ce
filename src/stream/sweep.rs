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
    let threads = rayon::current_num_threads().min(jobs.size_hint().1.unwrap_or(usize::MAX)).max(1);
    // Jobs and results wait in mailboxes, and only numbers travel. So the channels are compiled just once.
    let waiting: Vec<Mailbox<Job>> = (0..in_flight(threads)).map(|_| Mailbox::empty()).collect();
    let computed: Vec<Mailbox<Output>> = (0..in_flight(threads)).map(|_| Mailbox::empty()).collect();
    run_stages(
        threads,
        &mut |mailbox| Ok(jobs.next().transpose()?.map(|job| waiting[mailbox].put(job)).is_some()),
        &|mailbox| compute(waiting[mailbox].take()).map(|output| computed[mailbox].put(output)),
        &mut |mailbox| accumulate(computed[mailbox].take()),
    )
}

/// The three stages, on the numbers of [`in_flight`] mailboxes. `map` says whether there was another job.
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
        // The receiver is gone only if the sweep has already failed.
        let _ = finish.send((number, catch_unwind(AssertUnwindSafe(|| compute(number % window)))));
    };
    rayon::in_place_scope(|scope| {
        let (submit, submitted) = bounded(window);
        for _ in 1..threads {
            let submitted = submitted.clone();
            let work = &work;
            scope.spawn(move |_| submitted.into_iter().for_each(work));
        }
        // How each job after those that are `done` has ended, if it has.
        let mut done = 0;
        let mut pending = VecDeque::new();
        loop {
            while pending.len() < window && map((done + pending.len()) % window)? {
                let _ = submit.send(done + pending.len());
                pending.push_back(None);
            }
            if pending.is_empty() {
                return Ok(());
            }
            if finished.is_empty()
                && let Ok(number) = submitted.try_recv()
            {
                work(number);
            }
            let (number, outcome) = finished.recv().expect("this function holds a sender");
            pending[number - done] = Some(outcome.unwrap_or_else(|panic| resume_unwind(panic)));
            while let Some(outcome) = pending.pop_front_if(|outcome| outcome.is_some()).flatten() {
                outcome?;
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
        rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap().install(|| {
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
