//! The levels above those of one rank.
//!
//! In each round, every other rank that is still at work hands its remainder to the one before it, which joins it to
//! its own. The first rank is the last at work. The vectors of these levels hold just the nodes of their fronts.

use std::ops::Range;

use super::design::Compensation;
use super::factoring::{Eliminated, Factoring};
use super::front::{Front, Remainder};
use super::storage::StoredFactor;
use crate::comm::Communicator;
use crate::error::Result;
use crate::solver::matrix::Direction;
use crate::store::Buffer;

/// A level in which this rank has joined another's remainder to its own.
struct Round {
    /// The rank that has handed over its remainder.
    sender: usize,
    /// The number of nodes in that remainder.
    received: usize,
    /// The numbers of its pieces, counted from the first piece of all rounds.
    pieces: Range<usize>,
    /// The places in its vector of the nodes that it leaves.
    left: Vec<u32>,
}

impl Round {
    /// The numbers of its pieces, if those of all rounds are numbered from `first`.
    fn pieces_from(&self, first: usize) -> Range<usize> {
        first + self.pieces.start..first + self.pieces.end
    }
}

/// This rank's part in the levels that span ranks.
pub struct RankLevels {
    /// The own nodes that its regions leave, in local indices.
    left: Vec<u32>,
    rounds: Vec<Round>,
    /// The rank that takes what is left after this one's last round. The first rank has none.
    receiver: Option<usize>,
}

/// The vector of each round, between the two sweeps.
pub struct RoundVectors(Vec<Vec<[f64; 6]>>);

fn send(comm: &dyn Communicator, to: usize, values: &[f64]) {
    comm.exchange(&[(to, values.to_vec())], &mut []);
}

fn receive(comm: &dyn Communicator, from: usize, count: usize) -> Vec<f64> {
    let mut incoming = [(from, vec![0.; count])];
    comm.exchange(&[], &mut incoming);
    let [(_, values)] = incoming;
    values
}

/// The most values in one message of a remainder, which is sent in several so that it is never held twice.
const MESSAGE_VALUES: usize = 1 << 17;

fn send_list<T: bytemuck::Pod>(comm: &dyn Communicator, to: usize, list: &[T]) {
    send(comm, to, &[list.len() as f64]);
    for values in bytemuck::cast_slice::<T, f64>(list).chunks(MESSAGE_VALUES) {
        send(comm, to, values);
    }
}

fn receive_list<T: bytemuck::Pod>(comm: &dyn Communicator, from: usize) -> Result<Buffer<T>> {
    let length = receive(comm, from, 1)[0] as usize;
    let mut list = Buffer::zeroed(length)?;
    for values in bytemuck::cast_slice_mut::<T, f64>(&mut list).chunks_mut(MESSAGE_VALUES) {
        values.copy_from_slice(&receive(comm, from, values.len()));
    }
    Ok(list)
}

fn send_remainder(comm: &dyn Communicator, to: usize, remainder: &Remainder) {
    send_list(comm, to, &remainder.nodes);
    send_list(comm, to, &remainder.diagonal);
    send_list(comm, to, &remainder.inner);
    send_list(comm, to, &remainder.outward);
}

fn receive_remainder(comm: &dyn Communicator, from: usize) -> Result<Remainder> {
    let nodes = receive_list(comm, from)?;
    let diagonal = receive_list(comm, from)?;
    let inner = receive_list(comm, from)?;
    let outward = receive_list(comm, from)?;
    Ok(Remainder { nodes, diagonal, inner, outward })
}

/// The `values` at these `places`.
fn pick(values: &[[f64; 6]], places: &[u32]) -> Vec<[f64; 6]> {
    places.iter().map(|&place| values[place as usize]).collect()
}

/// Writes each of `picked` to its one of the `places` in `values`.
fn put(picked: &[[f64; 6]], places: &[u32], values: &mut [[f64; 6]]) {
    for (&place, &value) in places.iter().zip(picked) {
        values[place as usize] = value;
    }
}

impl RankLevels {
    /// Factors the levels that span ranks, given this rank's `remainder`. All ranks must call it together.
    pub fn factor(
        factoring: &Factoring,
        mut remainder: Remainder,
        compensation: Compensation,
    ) -> Result<(Self, Eliminated)> {
        let first_node = factoring.problem.own_nodes().start;
        let comm = factoring.problem.partition.comm;
        let left = remainder.nodes.iter().map(|node| node.index - first_node as u32).collect();
        let mut levels = Self { left, rounds: Vec::new(), receiver: None };
        let mut made = Eliminated::default();
        // The ranks that are still at work in a round are `stride` apart.
        for stride in (0..).map(|round| 1 << round).take_while(|&stride| stride < comm.size()) {
            if comm.rank() % (2 * stride) == stride {
                let receiver = comm.rank() - stride;
                send_remainder(comm, receiver, &remainder);
                levels.receiver = Some(receiver);
                break;
            }
            let sender = comm.rank() + stride;
            if sender >= comm.size() {
                continue;
            }
            let of_sender = receive_remainder(comm, sender)?;
            let received = of_sender.nodes.len();
            let end_rank = comm.size().min(sender + stride);
            let joined_nodes = first_node..factoring.problem.first_node_of(end_rank);
            let mut front = Front::joined(factoring.problem, [remainder, of_sender], joined_nodes)?;
            let places = (0..front.nodes.len() as u32).collect();
            let own = factoring.eliminate(&mut front, places, factoring.design.room, compensation)?;

            let left = (0..front.nodes.len() as u32).filter(|&node| front.is_left(node as usize)).collect();
            let pieces = made.pieces.len()..made.pieces.len() + own.pieces.len();
            levels.rounds.push(Round { sender, received, pieces, left });
            made.pieces.extend(own.pieces);
            made.compromises.add(own.compromises);
            made.has_bad_pivot |= own.has_bad_pivot;
            // The later rounds go on in vain after a bad pivot, since the other ranks wait for them.
            remainder = if made.has_bad_pivot { Remainder::empty()? } else { front.into_remainder()? };
        }
        Ok((levels, made))
    }

    /// The number of nodes that this rank takes over from other ranks.
    pub fn borrowed_nodes(&self) -> usize {
        self.rounds.iter().map(|round| round.received).sum()
    }

    /// Substitutes forward through this rank's rounds, whose pieces are numbered from `first`. `x` has been through the
    /// rank's own regions. Returns the vectors for the way back, and these rounds' part of r · (L D Lᵀ)⁻¹ r.
    pub fn forward(
        &self,
        comm: &dyn Communicator,
        factor: &StoredFactor,
        first: usize,
        x: &[[f64; 6]],
    ) -> Result<(RoundVectors, f64)> {
        let mut left = pick(x, &self.left);
        let mut vectors = Vec::new();
        let mut product = 0.;
        for round in &self.rounds {
            let mut vector = left;
            vector.extend(receive(comm, round.sender, 6 * round.received).as_chunks().0);
            product += factor.apply(round.pieces_from(first), Direction::Forward, &mut [&mut vector])?[0];
            left = pick(&vector, &round.left);
            vectors.push(vector);
        }
        if let Some(receiver) = self.receiver {
            send(comm, receiver, left.as_flattened());
        }
        Ok((RoundVectors(vectors), product))
    }

    /// Substitutes backward through this rank's rounds, whose pieces are numbered from `first`. It ends by setting the
    /// nodes of `x` that the rank's own regions have left.
    pub fn backward(
        &self,
        comm: &dyn Communicator,
        factor: &StoredFactor,
        first: usize,
        RoundVectors(vectors): RoundVectors,
        x: &mut [[f64; 6]],
    ) -> Result<()> {
        let left_at_last = match self.rounds.last() {
            Some(round) => round.left.len(),
            None => self.left.len(),
        };
        let mut left = match self.receiver {
            Some(receiver) => receive(comm, receiver, 6 * left_at_last).as_chunks().0.to_vec(),
            None => Vec::new(),
        };
        for (round, mut vector) in self.rounds.iter().zip(vectors).rev() {
            put(&left, &round.left, &mut vector);
            factor.apply(round.pieces_from(first), Direction::Backward, &mut [&mut vector])?;
            let of_sender = vector.split_off(vector.len() - round.received);
            send(comm, round.sender, of_sender.as_flattened());
            left = vector;
        }
        put(&left, &self.left, x);
        Ok(())
    }
}
