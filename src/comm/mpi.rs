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

const HALO: Tag = 1;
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
        match joined.map(|(universe, level)| (Self(ManuallyDrop::new(universe)), level)) {
            Some((job, level)) if level >= Threading::Serialized => Ok(Some(job)),
            _ => Err(Error::failed("this MPI library does not offer MPI_THREAD_SERIALIZED")),
        }
    }

    /// Leaves the job together with all other ranks.
    pub fn leave(self) {
        drop(ManuallyDrop::into_inner(self.0));
    }

    /// Ends the whole job, wherever the other ranks are. Of the ranks that fail, one gets to `announce` why.
    pub fn abort(self, status: u8, announce: impl FnOnce()) -> ! {
        let world = self.0.world();
        let notice = || {
            let (message, _) = world.any_process().immediate_matched_probe_with_tag(FAILURE)?;
            Some(message.matched_receive::<Rank>().0)
        };
        let mut first = notice().is_none();
        if first {
            let rank: &'static Rank = Box::leak(Box::new(world.rank()));
            for other in (0..world.size()).filter(|other| other != rank) {
                // A healthy rank never receives this, so nothing may wait for it.
                std::mem::forget(world.process_at_rank(other).immediate_send_with_tag(StaticScope, rank, FAILURE));
            }
            let start = Instant::now();
            while start.elapsed() < Duration::from_millis(300) {
                first &= notice().is_none_or(|other| other > *rank);
            }
        }
        if !first {
            // The rank that announces ends this one long before.
            std::thread::sleep(Duration::from_secs(20));
        }
        announce();
        world.abort(status.into())
    }
}

/// All ranks of the [`MpiJob`].
pub struct World;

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
        let mut counts = vec![0; self.size()];
        world.all_gather_into(&count(bytes.len()), &mut counts[..]);
        let mut total = 0;
        let mut place = |length: &Count| {
            total += *length as usize;
            count(total) - length
        };
        let starts: Vec<Count> = counts.iter().map(&mut place).collect();
        // An empty slice of bytes has the address 1, which Open MPI reads as MPI_IN_PLACE.
        let own = [bytes, &[0]].concat();
        let mut all = vec![0u8; total + 1];
        world.all_gather_varcount_into(
            &own[..bytes.len()],
            &mut PartitionMut::new(&mut all[..], &counts[..], &starts[..]),
        );
        starts.iter().zip(&counts).map(|(&start, &length)| all[start as usize..][..length as usize].to_vec()).collect()
    }

    fn exchange(&self, outgoing: &[(usize, Vec<f64>)], incoming: &mut [(usize, Vec<f64>)]) {
        let world = SimpleCommunicator::world();
        let peer = |rank: usize| world.process_at_rank(count(rank));
        mpi::request::scope(|scope| {
            let mut pending = Vec::new();
            for (rank, values) in incoming.iter_mut() {
                pending.push(WaitGuard::from(peer(*rank).immediate_receive_into_with_tag(
                    scope,
                    &mut values[..],
                    HALO,
                )));
            }
            for (rank, values) in outgoing {
                pending.push(WaitGuard::from(peer(*rank).immediate_send_with_tag(scope, &values[..], HALO)));
            }
        });
    }
}
