//! The background thread that compresses blocks and writes their shards.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::thread::JoinHandle;

use crossbeam::channel::{Receiver, Sender, bounded};

use super::array::Array;
use super::shard::Draft;
use crate::error::{Error, Result};

/// Blocks wait in the queue up to about this many bytes.
const QUEUE_BYTES: usize = 2 << 20;
/// Unfinished shards are held back up to this many bytes, which spares replacing them at every frame.
const DRAFT_BYTES: usize = 12 << 20;

enum Job {
    Block { array: usize, frame: usize, block: usize, rows: Vec<u8> },
    Flush { saved: usize, done: Sender<()> },
}

/// The way to the background thread. After a failure, every call returns that failure.
pub struct Spool {
    jobs: Option<Sender<Job>>,
    thread: Option<JoinHandle<Result<()>>>,
    failure: Error,
}

fn largest_block(arrays: &[Array]) -> usize {
    arrays.iter().map(Array::block_bytes).max().unwrap_or(1)
}

impl Spool {
    /// The most memory that writing these arrays takes.
    pub fn memory(arrays: &[Array]) -> u64 {
        let drafts: usize = arrays
            .iter()
            .filter(|array| array.shard_frames() > 1)
            .map(|array| array.blocks() * array.shard_frames() * array.block_bytes())
            .sum();
        (drafts.min(DRAFT_BYTES) + 2 * QUEUE_BYTES + 6 * largest_block(arrays)) as u64
    }

    /// Starts the thread. A checkpoint relies on the frames below `saved`.
    pub fn start(store: PathBuf, arrays: Vec<Array>, saved: usize) -> Result<Self> {
        let (jobs, queue) = bounded((QUEUE_BYTES / largest_block(&arrays)).clamp(1, 256));
        let thread = std::thread::Builder::new()
            .name("trajectory".into())
            .spawn(move || work(store, &arrays, saved, queue))
            .map_err(|e| Error::failed(format!("cannot start the thread that writes frames: {e}")))?;
        Ok(Self { jobs: Some(jobs), thread: Some(thread), failure: Error::failed("the writer of frames has stopped") })
    }

    /// Queues the rows of a block, and waits only if the queue is full.
    pub fn put(&mut self, array: usize, frame: usize, block: usize, rows: Vec<u8>) -> Result<()> {
        self.send(Job::Block { array, frame, block, rows })
    }

    /// Waits until all that was put is in its file. From then on a checkpoint relies on the frames below `saved`.
    pub fn flush(&mut self, saved: usize) -> Result<()> {
        let (done, wait) = bounded(1);
        self.send(Job::Flush { saved, done })?;
        wait.recv().map_err(|_| self.stop())
    }

    fn send(&mut self, job: Job) -> Result<()> {
        self.jobs.as_ref().and_then(|jobs| jobs.send(job).ok()).ok_or_else(|| self.stop())
    }

    fn stop(&mut self) -> Error {
        self.jobs = None;
        if let Some(Ok(Err(failure))) = self.thread.take().map(JoinHandle::join) {
            self.failure = failure;
        }
        self.failure.clone()
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        self.stop();
    }
}

fn work(store: PathBuf, arrays: &[Array], saved: usize, queue: Receiver<Job>) -> Result<()> {
    let mut drafts = Drafts { store, arrays, saved, open: BTreeMap::new(), bytes: 0 };
    let mut outcome = Ok(());
    for job in queue {
        match job {
            // After a failure the queue is still drained, or a flush that is already in it would wait for ever.
            Job::Flush { .. } if outcome.is_err() => break,
            Job::Block { .. } if outcome.is_err() => {}
            Job::Block { array, frame, block, rows } => outcome = drafts.push(array, frame, block, &rows),
            Job::Flush { saved, done } => {
                drafts.write_all(saved)?;
                // The caller waits for this, so it cannot fail.
                let _ = done.send(());
            }
        }
    }
    outcome
}

struct Drafts<'a> {
    store: PathBuf,
    arrays: &'a [Array],
    saved: usize,
    /// By array and block.
    open: BTreeMap<(usize, usize), Draft>,
    bytes: usize,
}

impl Drafts<'_> {
    fn push(&mut self, number: usize, frame: usize, block: usize, rows: &[u8]) -> Result<()> {
        let array = &self.arrays[number];
        let mut draft = match self.open.remove(&(number, block)) {
            Some(draft) => {
                self.bytes -= draft.bytes();
                draft
            }
            None => Draft::new(array, &self.store, frame, block)?,
        };
        draft.push(array, rows)?;
        if (frame + 1).is_multiple_of(array.shard_frames()) || self.bytes + draft.bytes() > DRAFT_BYTES {
            return draft.write(array, &self.store, self.saved);
        }
        self.bytes += draft.bytes();
        self.open.insert((number, block), draft);
        Ok(())
    }

    fn write_all(&mut self, saved: usize) -> Result<()> {
        for ((number, _), draft) in std::mem::take(&mut self.open) {
            draft.write(&self.arrays[number], &self.store, self.saved)?;
        }
        (self.bytes, self.saved) = (0, saved);
        Ok(())
    }
}
