//! The levels above those of one rank.
//!
//! In each round, every other rank that is still at work hands its remainder to the one before it, which joins it to its
//! own. The first rank is the last at work. The vectors of these levels hold just the nodes of their fronts.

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
    sender: usize,
    /// The nodes of that remainder.
    received: usize,
    /// Counted from the first piece of all rounds.
    pieces: Range<usize>,
    /// The places of the nodes that it leaves.
    left: Vec<u32>,
}

/// This rank's part in the levels that span ranks.
pub struct RankLevels {
    /// The own nodes that its regions leave, in local indices.
    left: Vec<u32>,
    rounds: Vec<Round>,
    /// Who takes what is left after those.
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

/// The values of one message of a remainder, which is sent in several so that it is never held twice.
const MESSAGE_VALUES: usize = 1 << 17;

fn send_list<T: bytemuck::Pod>(comm: &dyn Communicator, to: usize, list: &[T]) {
    send(comm, to, &[list.len() as f64]);
    bytemuck::cast_slice(list).chunks(MESSAGE_VALUES).for_each(|values| send(comm, to, values));
}

fn receive_list<T: bytemuck::Pod>(comm: &dyn Communicator, from: usize) -> Result<Buffer<T>> {
    let mut list = Buffer::zeroed(receive(comm, from, 1)[0] as usize)?;
    for values in bytemuck::cast_slice_mut::<T, f64>(&mut list).chunks_mut(MESSAGE_VALUES) {
        values.copy_from_slice(&receive(comm, from, values.len()));
    }
    Ok(list)
}

fn pick(values: &[[f64; 6]], places: &[u32]) -> Vec<[f64; 6]> {
    places.iter().map(|&place| values[place as usize]).collect()
}

fn put(picked: &[[f64; 6]], places: &[u32], values: &mut [[f64; 6]]) {
    places.iter().zip(picked).for_each(|(&place, &value)| values[place as usize] = value);
}

impl RankLevels {
    /// Goes on from this rank's `remainder`. All ranks call it.
    pub fn factor(
        factoring: &Factoring,
        mut remainder: Remainder,
        compensation: Compensation,
    ) -> Result<(Self, Eliminated)> {
        let partition = factoring.problem.partition;
        let comm = factoring.problem.partition.comm;
        let left = remainder.nodes.iter().map(|node| node.index - partition.nodes.start as u32).collect();
        let mut levels = Self { left, rounds: Vec::new(), receiver: None };
        let mut made = Eliminated::default();
        for stride in (0..).map(|round| 1 << round).take_while(|&stride| stride < comm.size()) {
            if comm.rank() % (2 * stride) == stride {
                let receiver = *levels.receiver.insert(comm.rank() - stride);
                send_list(comm, receiver, &remainder.nodes);
                send_list(comm, receiver, &remainder.diagonal);
                send_list(comm, receiver, &remainder.inner);
                send_list(comm, receiver, &remainder.outward);
                break;
            }
            let sender = comm.rank() + stride;
            if sender >= comm.size() {
                continue;
            }
            let nodes = receive_list(comm, sender)?;
            let diagonal = receive_list(comm, sender)?;
            let inner = receive_list(comm, sender)?;
            let outward = receive_list(comm, sender)?;
            let received = nodes.len();
            let end = partition.starts[comm.size().min(sender + stride)];
            let halves = [remainder, Remainder { nodes, diagonal, inner, outward }];
            let mut front = Front::joined(factoring.problem, halves, partition.nodes.start..end)?;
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

    /// The nodes that it takes over from other ranks.
    pub fn borrowed_nodes(&self) -> usize {
        self.rounds.iter().map(|round| round.received).sum()
    }

    /// Goes on from the rank's own `x`, with the pieces from `first` on. It also returns their part of the product.
    pub fn forward(
        &self,
        comm: &dyn Communicator,
        pieces: &StoredFactor,
        first: usize,
        x: &[[f64; 6]],
    ) -> Result<(RoundVectors, f64)> {
        let mut left = pick(x, &self.left);
        let mut vectors = Vec::new();
        let mut product = 0.;
        for round in &self.rounds {
            let mut vector = left;
            vector.extend(receive(comm, round.sender, 6 * round.received).as_chunks().0);
            let numbers = first + round.pieces.start..first + round.pieces.end;
            product += pieces.apply(numbers, Direction::Forward, &mut [&mut vector])?[0];
            left = pick(&vector, &round.left);
            vectors.push(vector);
        }
        if let Some(receiver) = self.receiver {
            send(comm, receiver, left.as_flattened());
        }
        Ok((RoundVectors(vectors), product))
    }

    /// The way back, which ends by setting the nodes of `x` that its regions have left.
    pub fn backward(
        &self,
        comm: &dyn Communicator,
        pieces: &StoredFactor,
        first: usize,
        RoundVectors(vectors): RoundVectors,
        x: &mut [[f64; 6]],
    ) -> Result<()> {
        let count = self.rounds.last().map_or(&self.left, |round| &round.left).len();
        let mut left = self.receiver.map_or(Vec::new(), |from| receive(comm, from, 6 * count).as_chunks().0.to_vec());
        for (round, mut vector) in self.rounds.iter().zip(vectors).rev() {
            put(&left, &round.left, &mut vector);
            pieces.apply(
                first + round.pieces.start..first + round.pieces.end,
                Direction::Backward,
                &mut [&mut vector],
            )?;
            send(comm, round.sender, vector.split_off(vector.len() - round.received).as_flattened());
            left = vector;
        }
        put(&left, &self.left, x);
        Ok(())
    }
}
