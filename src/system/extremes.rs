//! The edges that come nearest to the limits of the model and of the method.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::comm::Communicator;
use crate::geometry;
use crate::simd::{BATCH, Real};
use crate::stream::Partition;

/// An edge fits its nodes badly if more than this share of its own energy is hybrid.
pub const MOST_HYBRID_SHARE: f64 = 0.02;

/// The greatest displacement and the greatest rotation of any node, given the `values` of each rank's own.
pub fn greatest_motion(partition: &Partition, values: &[[f64; 6]]) -> [f64; 2] {
    let mut greatest = [0f64; 2];
    for &of_node in values {
        for (most, vector) in greatest.iter_mut().zip(geometry::halves(of_node)) {
            *most = most.max(geometry::norm(vector));
        }
    }
    greatest.map(|most| partition.comm.largest(most))
}

/// The greatest value of some measure, or zero if no edge has a positive one.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub struct EdgePeak {
    pub value: f64,
    /// The index in the network of the edge that has it.
    pub edge: usize,
    pub time: f64,
}

impl EdgePeak {
    /// Takes the `values` of consecutive edges, from the one with the index `first`.
    #[inline(always)]
    pub fn note<R: Real>(&mut self, values: R, first: usize) {
        let mut lanes = [0.; BATCH];
        values.store(&mut lanes);
        for lane in 0..R::LANES {
            if lanes[lane] > self.value {
                self.value = lanes[lane];
                self.edge = first + lane;
            }
        }
    }

    /// Takes the peak of later edges or states, if that is greater.
    pub fn add(&mut self, later: Self) {
        if later.value > self.value {
            *self = later;
        }
    }
}

/// The peaks over some edges, in one state or in many.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub struct Extremes {
    pub rotation: EdgePeak,
    /// The compressive force over the Euler load of the edge's member.
    pub compression: EdgePeak,
    /// The energy over EA times the length. That is half the square of a strain, and so compares edges of any size.
    pub energy: EdgePeak,
    /// The hybrid energy, scaled as `energy` is, of the edges in which it is over [`MOST_HYBRID_SHARE`].
    pub misfit: EdgePeak,
}

impl Extremes {
    fn peaks(&mut self) -> [&mut EdgePeak; 4] {
        [&mut self.rotation, &mut self.compression, &mut self.energy, &mut self.misfit]
    }

    /// Takes in the peaks of later edges or states. Of equal ones, the earlier stays.
    pub fn add(&mut self, mut later: Self) {
        for (own, later) in self.peaks().into_iter().zip(later.peaks()) {
            own.add(*later);
        }
    }

    /// Says that these are the peaks of the state at this `time`.
    pub fn at_time(mut self, time: f64) -> Self {
        for peak in self.peaks() {
            peak.time = time;
        }
        self
    }

    /// The peaks over all ranks, of which these are one's.
    pub fn of_all_ranks(self, comm: &dyn Communicator) -> Self {
        let mut all = Self::default();
        for of_rank in comm.gather_values(&[self]).concat() {
            all.add(of_rank);
        }
        all
    }

    /// The greatest strain of any edge, in the mean over its length and all its components.
    pub fn strain(&self) -> f64 {
        (2. * self.energy.value).sqrt()
    }
}
