//! The background thread that compresses blocks and writes their shards.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::JoinHandle;

use crossbeam::channel::{Receiver, Sender, bounded};
use crossbeam::sync::WaitGroup;

use super::array::{ArrayKey, TrajectoryArray};
use super::shard::ShardDraft;
use crate::error::{Error, Result};

/// Blocks wait in the queue up to about this many bytes.
const QUEUE_BYTES: usize = 2 << 20;
/// However small they are, no more blocks wait than this, since the queue allocates its slots in advance.
const MOST_QUEUED_BLOCKS: usize = 256;
/// Unfinished shards are held back up to this many bytes, which spares replacing them at every frame.
const DRAFT_BYTES: usize = 12 << 20;

/// What the background thread is asked to do.
enum SpoolRequest {
    /// Add the rows of one block in one frame.
    Block { array: ArrayKey, frame: usize, block: usize, rows: Vec<u8> },
    /// Write all that has been added. The caller waits until `pending` is dropped, which a failure does too.
    Flush { saved: usize, is_written: Arc<AtomicBool>, pending: WaitGroup },
}

/// The way to the background thread. After a failure, every call returns that failure.
pub struct Spool {
    requests: Option<Sender<SpoolRequest>>,
    thread: Option<JoinHandle<Result<()>>>,
    /// What calls return once the thread has ended.
    failure: Error,
}

/// The bytes in one frame of the largest block of any of the `arrays`.
fn largest_block(arrays: &[TrajectoryArray]) -> usize {
    arrays.iter().map(TrajectoryArray::block_bytes).max().unwrap_or(1)
}

impl Spool {
    /// The most memory that writing these arrays takes.
    pub fn memory(arrays: &[TrajectoryArray]) -> u64 {
        let mut drafts = 0;
        // A file with a single frame is written at once.
        for array in arrays.iter().filter(|array| array.shard_frames() > 1) {
            drafts += array.blocks() * array.shard_frames() * array.block_bytes();
        }
        (drafts.min(DRAFT_BYTES) + 2 * QUEUE_BYTES + 6 * largest_block(arrays)) as u64
    }

    /// Starts the thread. A checkpoint relies on the frames below `saved`.
    pub fn start(store: PathBuf, arrays: Vec<TrajectoryArray>, saved: usize) -> Result<Self> {
        let queued_blocks = (QUEUE_BYTES / largest_block(&arrays)).clamp(1, MOST_QUEUED_BLOCKS);
        let (requests, queue) = bounded(queued_blocks);
        let thread = std::thread::Builder::new()
            .name("trajectory".into())
            .spawn(move || serve(store, &arrays, saved, queue))
            .map_err(|e| Error::failed(format!("cannot start the thread that writes frames: {e}")))?;
        Ok(Self {
            requests: Some(requests),
            thread: Some(thread),
            failure: Error::failed("the writer of frames has stopped"),
        })
    }

    /// Queues the rows of a block, and waits only if the queue is full.
    pub fn put(&mut self, array: ArrayKey, frame: usize, block: usize, rows: Vec<u8>) -> Result<()> {
        self.send(SpoolRequest::Block { array, frame, block, rows })
    }

    /// Waits until all that was put is in its file. From then on a checkpoint relies on the frames below `saved`.
    pub fn flush(&mut self, saved: usize) -> Result<()> {
        let is_written = Arc::new(AtomicBool::new(false));
        let pending = WaitGroup::new();
        self.send(SpoolRequest::Flush { saved, is_written: Arc::clone(&is_written), pending: pending.clone() })?;
        pending.wait();
        if is_written.load(SeqCst) { Ok(()) } else { Err(self.stop()) }
    }

    fn send(&mut self, request: SpoolRequest) -> Result<()> {
        let is_sent = self.requests.as_ref().is_some_and(|requests| requests.send(request).is_ok());
        if is_sent { Ok(()) } else { Err(self.stop()) }
    }

    /// Closes the queue and waits for the thread to end. Returns the error that further calls get.
    fn stop(&mut self) -> Error {
        self.requests = None;
        if let Some(thread) = self.thread.take()
            && let Ok(Err(failure)) = thread.join()
        {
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

/// The work of the background thread, until its `queue` is closed.
fn serve(store: PathBuf, arrays: &[TrajectoryArray], saved: usize, queue: Receiver<SpoolRequest>) -> Result<()> {
    let open = arrays.iter().map(|_| Vec::new()).collect();
    let mut drafts = OpenDrafts { store, arrays, saved, open, bytes: 0 };
    let mut outcome = Ok(());
    for request in queue {
        match request {
            // After a failure the queue is still drained, or a flush that is already in it would wait for ever.
            SpoolRequest::Flush { .. } if outcome.is_err() => break,
            SpoolRequest::Block { .. } if outcome.is_err() => {}
            SpoolRequest::Block { array, frame, block, rows } => outcome = drafts.push(array, frame, block, &rows),
            SpoolRequest::Flush { saved, is_written, pending } => {
                drafts.write_all(saved)?;
                is_written.store(true, SeqCst);
                drop(pending);
            }
        }
    }
    outcome
}

/// The unfinished shards.
struct OpenDrafts<'a> {
    store: PathBuf,
    arrays: &'a [TrajectoryArray],
    /// A checkpoint relies on the frames below this.
    saved: usize,
    /// For each of `arrays`, the draft of each block that has one.
    open: Vec<Vec<Option<ShardDraft>>>,
    /// The memory that all drafts hold.
    bytes: usize,
}

impl OpenDrafts<'_> {
    /// Adds the `rows` of a block to its draft, and writes that if it is full or has no room to wait.
    fn push(&mut self, key: ArrayKey, frame: usize, block: usize, rows: &[u8]) -> Result<()> {
        let index = self.arrays.iter().position(|array| array.key == key).expect("an array of the layout");
        let array = &self.arrays[index];
        let open = &mut self.open[index];
        let mut draft = match open.get_mut(block).and_then(Option::take) {
            Some(draft) => {
                self.bytes -= draft.bytes();
                draft
            }
            None => ShardDraft::new(array, &self.store, frame, block)?,
        };
        draft.push(array, rows)?;
        let is_full = (frame + 1).is_multiple_of(array.shard_frames());
        if is_full || self.bytes + draft.bytes() > DRAFT_BYTES {
            return draft.write(array, &self.store, self.saved);
        }
        self.bytes += draft.bytes();
        if open.len() <= block {
            open.resize_with(block + 1, || None);
        }
        open[block] = Some(draft);
        Ok(())
    }

    /// Writes every draft. From then on a checkpoint relies on the frames below `saved`.
    fn write_all(&mut self, saved: usize) -> Result<()> {
        for (array, open) in self.arrays.iter().zip(&mut self.open) {
            for draft in open.drain(..).flatten() {
                draft.write(array, &self.store, self.saved)?;
            }
        }
        self.bytes = 0;
        self.saved = saved;
        Ok(())
    }
}
