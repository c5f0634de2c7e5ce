//! The ranks of an MPI job.

use std::mem::ManuallyDrop;
use std::time::{Duration, Instant};

use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::request::{StaticScope, WaitGuard};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Root, Source};
use mpi::{Count, Rank, Tag, Threading};

use super::communicator::Communicator;
use crate::error::{Error, Result};

/// The tag of the messages of [`Communicator::exchange`].
const HALO: Tag = 1;
/// The tag of the notice by which a rank tells the others that it has failed.
const FAILURE: Tag = 2;

/// Variables by which Open MPI, MPICH and Slurm tell a process that it is a rank.
const LAUNCHED: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_RANK", "PMIX_RANK"];

/// This process's part in a job. Dropping it does not leave the job: that waits for all ranks, so a panic would hang.
pub struct MpiJob(ManuallyDrop<Universe>);

impl MpiJob {
    /// Joins the job, if a launcher started this process.
    pub fn join() -> Result<Option<Self>> {
        if LAUNCHED.iter().all(|name| std::env::var_os(name).is_none()) {
            return Ok(None);
        }
        // A run calls from one thread at a time, but that is a thread of its pool and not the main one.
        let joined = mpi::initialize_with_threading(Threading::Serialized);
        if let Some((universe, level)) = joined {
            // Even a job that is refused must not be left, since that would wait for all ranks.
            let job = Self(ManuallyDrop::new(universe));
            if level >= Threading::Serialized {
                return Ok(Some(job));
            }
        }
        Err(Error::failed("this MPI library does not offer MPI_THREAD_SERIALIZED"))
    }

    /// Leaves the job together with all other ranks.
    pub fn leave(self) {
        drop(ManuallyDrop::into_inner(self.0));
    }

    /// Ends the whole job, wherever the other ranks are. Of the ranks that fail, one gets to `announce` why.
    pub fn abort(self, status: u8, announce: impl FnOnce()) -> ! {
        let world = self.0.world();
        // The sender of the next notice of failure, if one has arrived.
        let notice = || {
            let (message, _) = world.any_process().immediate_matched_probe_with_tag(FAILURE)?;
            let (sender, _) = message.matched_receive::<Rank>();
            Some(sender)
        };
        let mut is_first = notice().is_none();
        if is_first {
            let rank: &'static Rank = Box::leak(Box::new(world.rank()));
            for other in (0..world.size()).filter(|other| other != rank) {
                let request = world.process_at_rank(other).immediate_send_with_tag(StaticScope, rank, FAILURE);
                // A healthy rank never receives this, so nothing may wait for it.
                std::mem::forget(request);
            }
            // Of the ranks that fail at about the same time, the lowest counts as the first.
            let start = Instant::now();
            while start.elapsed() < Duration::from_millis(300) {
                if notice().is_some_and(|other| other <= *rank) {
                    is_first = false;
                }
            }
        }
        if !is_first {
            // The rank that announces ends this one long before.
            std::thread::sleep(Duration::from_secs(20));
        }
        announce();
        world.abort(status.into())
    }
}

/// All ranks of the [`MpiJob`].
pub struct World;

/// A length or a rank in the type that MPI counts in.
fn count(length: usize) -> Count {
    length.try_into().expect("MPI counts in 32 bits, and messages are far shorter")
}

impl Communicator for World {
    fn rank(&self) -> usize {
        SimpleCommunicator::world().rank() as usize
    }

    fn size(&self) -> usize {
        SimpleCommunicator::world().size() as usize
    }

    fn sum(&self, values: &mut [f64]) {
        // MPI's own all-reduce does not promise the same bits on every rank.
        let world = SimpleCommunicator::world();
        let own = values.to_vec();
        let root = world.process_at_rank(0);
        let add = mpi::collective::SystemOperation::sum();
        if world.rank() == 0 {
            root.reduce_into_root(&own[..], values, add);
        } else {
            root.reduce_into(&own[..], add);
        }
        root.broadcast_into(values);
    }

    fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let world = SimpleCommunicator::world();
        let mut counts: Vec<Count> = vec![0; self.size()];
        world.all_gather_into(&count(bytes.len()), &mut counts[..]);
        let mut starts: Vec<Count> = Vec::with_capacity(counts.len());
        let mut total = 0;
        for &length in &counts {
            total += length as usize;
            // Converting the end rather than the start checks that all of it can be counted.
            starts.push(count(total) - length);
        }
        // An empty slice of bytes has the address 1, which Open MPI reads as MPI_IN_PLACE.
        let own = [bytes, &[0]].concat();
        let mut all = vec![0u8; total + 1];
        world.all_gather_varcount_into(
            &own[..bytes.len()],
            &mut PartitionMut::new(&mut all[..], &counts[..], &starts[..]),
        );
        let mut by_rank = Vec::with_capacity(counts.len());
        for (&start, &length) in starts.iter().zip(&counts) {
            by_rank.push(all[start as usize..][..length as usize].to_vec());
        }
        by_rank
    }

    fn exchange(&self, outgoing: &[(usize, Vec<f64>)], incoming: &mut [(usize, Vec<f64>)]) {
        let world = SimpleCommunicator::world();
        let peer = |rank: usize| world.process_at_rank(count(rank));
        mpi::request::scope(|scope| {
            // Each guard waits for its message when it is dropped, by which time all have been posted.
            let mut pending = Vec::new();
            for (rank, values) in incoming.iter_mut() {
                let request = peer(*rank).immediate_receive_into_with_tag(scope, &mut values[..], HALO);
                pending.push(WaitGuard::from(request));
            }
            for (rank, values) in outgoing {
                let request = peer(*rank).immediate_send_with_tag(scope, &values[..], HALO);
                pending.push(WaitGuard::from(request));
            }
        });
    }
}
