//! The amplitudes of the waves in a trajectory, one wave number after the other.
//!
//! Each frame is transformed along the sample, and then the history of each wave number over time. If the budget has
//! no room for all those histories, the trajectory is read once for each group of them. That changes no result.

use std::ops::Range;

use num_complex::Complex64;

use super::resampling::{Detail, Resampling, SampledTransform};
use super::stations::Stations;
use crate::error::Result;
use crate::results::Quantity;
use crate::results::run::StoredRun;

/// So many frames are read for one reading of the nodes' positions.
const BATCH_FRAMES: usize = 16;
/// The least budget has room for the histories of so many wave numbers, and for one more in so many stations. That
/// bounds the readings of the trajectory.
const LEAST_HISTORIES: usize = 8;
const STATIONS_PER_HISTORY: usize = 64;
/// What one frame takes in the histories of a wave number's three components.
const HISTORY_FRAME_BYTES: usize = 3 * size_of::<Complex64>();

/// The amplitudes at one wave number.
pub struct WaveColumn<'a> {
    pub wave_number: f64,
    /// The frequency from one amplitude to the next. The first is at 0.
    pub frequency_step: f64,
    /// Of the two waves that run in opposite directions, the amplitude of the stronger.
    pub amplitudes: &'a [f64],
}

/// A field of a run, by station and frame.
pub struct WaveScan<'a> {
    pub run: &'a StoredRun,
    pub quantity: Quantity,
    /// The components whose squares are summed.
    pub components: Range<usize>,
    pub stations: Stations,
    pub in_space: Resampling,
    /// The frames from the first on that are used.
    pub frames: usize,
    pub in_time: Resampling,
    /// The memory beyond [`Self::bytes`] that it may fill with histories.
    pub spare_bytes: u64,
}

fn least_histories(stations: usize) -> usize {
    LEAST_HISTORIES + stations / STATIONS_PER_HISTORY
}

impl WaveScan<'_> {
    /// The least memory for so many `stations` and `frames`, beside that for reading a frame.
    pub fn bytes(stations: usize, frames: usize) -> u64 {
        let batch = BATCH_FRAMES * stations * size_of::<[f64; 3]>();
        let histories = least_histories(stations) * frames * HISTORY_FRAME_BYTES;
        Resampling::bytes(stations) + Resampling::bytes(frames) + (batch + histories) as u64
    }

    /// The highest wave number and the highest frequency that the nodes and the frames resolve.
    pub fn resolved(&self) -> [f64; 2] {
        // Across a wide sample of random edges, some node is at nearly any place. Yet no wave is shorter than an edge.
        let gap = self.in_space.gap.max(0.5 * self.stations.edge_reach);
        [0.5 / gap, 0.5 / self.in_time.gap]
    }

    /// Visits the wave numbers from 0 upwards. Both arguments are for the wave number and then for the frequency.
    pub fn for_each_column(
        &self,
        highest: [f64; 2],
        details: [Detail; 2],
        visit: &mut dyn FnMut(WaveColumn),
    ) -> Result<()> {
        let mut along_sample = SampledTransform::new(&self.in_space, highest[0], details[0]);
        let mut over_time = SampledTransform::new(&self.in_time, highest[1], details[1]);
        let further_histories = self.spare_bytes / (self.frames * HISTORY_FRAME_BYTES) as u64;
        let at_once = least_histories(self.stations.count()) + further_histories.min(u32::MAX.into()) as usize;
        for first in (0..along_sample.bins()).step_by(at_once) {
            let bins = first..along_sample.bins().min(first + at_once);
            let histories = self.histories(&mut along_sample, bins.clone())?;
            for (bin, of_bin) in bins.zip(histories.chunks(self.components.len() * self.frames)) {
                let amplitudes = &self.amplitudes(&mut over_time, of_bin);
                let wave_number = bin as f64 * along_sample.step;
                visit(WaveColumn { wave_number, frequency_step: over_time.step, amplitudes });
            }
        }
        Ok(())
    }

    /// What some `bins` of the `transform` along the sample hold: by bin, then by component, then by frame.
    fn histories(&self, transform: &mut SampledTransform, bins: Range<usize>) -> Result<Vec<Complex64>> {
        let bin_length = self.components.len() * self.frames;
        let mut histories = vec![Complex64::ZERO; bins.len() * bin_length];
        for first in (0..self.frames).step_by(BATCH_FRAMES) {
            let batch = first..self.frames.min(first + BATCH_FRAMES);
            for (frame, means) in batch.clone().zip(self.stations.means(self.run, self.quantity, batch)?) {
                for (index, axis) in self.components.clone().enumerate() {
                    transform.apply(|station| means[station][axis].into());
                    for (bin, of_bin) in bins.clone().zip(histories.chunks_mut(bin_length)) {
                        of_bin[index * self.frames + frame] = transform.at(bin)[0];
                    }
                }
            }
        }
        Ok(histories)
    }

    /// The amplitude in each bin of the `transform` over time, from the `histories` of one wave number's components.
    fn amplitudes(&self, transform: &mut SampledTransform, histories: &[Complex64]) -> Vec<f64> {
        let mut powers = vec![[0.; 2]; transform.bins()];
        for history in histories.chunks(self.frames) {
            // A lasting deflection, or the drift of a free sample, would outshine the waves.
            let trend = self.in_time.trend(history);
            transform.apply(|frame| history[frame] - trend(frame));
            for (bin, by_direction) in powers.iter_mut().enumerate() {
                for (power, part) in by_direction.iter_mut().zip(transform.at(bin)) {
                    *power += part.norm_sqr();
                }
            }
        }
        // A real wave has half of its amplitude at the positive wave number.
        powers.into_iter().map(|[backward, forward]| 2. * backward.max(forward).sqrt()).collect()
    }
}
