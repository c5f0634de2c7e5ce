//! The greatest stresses of a state, noted as its frame is written.

use bytemuck::{Pod, Zeroable};

use crate::analysis::Simulation;
use crate::error::Result;
use crate::network::Network;
use crate::results::{LargestStresses, StressPeak};
use crate::system::{Field, Setup};

/// The greatest stress of one kind among the edges so far.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct RunningPeak {
    /// The edges whose stress is known.
    known: usize,
    value: f64,
    chunk: usize,
    /// Counted within the chunk.
    edge: usize,
}

impl RunningPeak {
    /// The peak over these edges and the `later` ones. Of two that are equal, it is the earlier.
    fn and(self, later: Self) -> Self {
        let is_later = later.known > 0 && (self.known == 0 || later.value.abs() > self.value.abs());
        let greater = if is_later { later } else { self };
        Self { known: self.known + later.known, ..greater }
    }

    /// Finds the peak's edge in the `network`, if any edge's stress is known.
    fn locate(self, network: &Network) -> Result<Option<StressPeak>> {
        if self.known == 0 {
            return Ok(None);
        }
        let input_edge = network.wholes(self.chunk)?[self.edge].id;
        Ok(Some(StressPeak { value: self.value, edge: input_edge, position: None }))
    }
}

/// The peaks of each kind of stress on one rank.
#[derive(Debug, Clone, Default)]
pub struct StressPeaks {
    axial: RunningPeak,
    bending: RunningPeak,
    von_mises: RunningPeak,
}

impl StressPeaks {
    /// Takes a chunk's rows of a `field`, if that is a stress.
    pub fn add(&mut self, field: Field, chunk: usize, rows: &[f64]) {
        let mut peaks = match field {
            Field::Stress => vec![&mut self.axial, &mut self.bending],
            Field::VonMises => vec![&mut self.von_mises],
            _ => return,
        };
        for (edge, row) in rows.chunks(peaks.len()).enumerate() {
            for (peak, &value) in peaks.iter_mut().zip(row) {
                if !value.is_nan() {
                    **peak = peak.and(RunningPeak { known: 1, value, chunk, edge });
                }
            }
        }
    }

    /// The peaks over all ranks, unless no stress is known.
    pub fn of_all_ranks(&self, simulation: &Simulation) -> Result<Option<LargestStresses>> {
        let Setup { comm, network, .. } = simulation.setup();
        let of_all = |own: RunningPeak| {
            let by_rank = comm.gather_values(&[own]).concat();
            by_rank.into_iter().fold(RunningPeak::default(), RunningPeak::and)
        };
        let axial = of_all(self.axial);
        let bending = of_all(self.bending);
        let von_mises = of_all(self.von_mises);
        let Some(axial) = axial.locate(network)? else { return Ok(None) };
        let edges = network.sizes().edges;
        let mut located = von_mises.locate(network)?;
        if let Some(peak) = &mut located {
            peak.position = Some(simulation.place_of_von_mises(von_mises.chunk, von_mises.edge)?);
        }
        Ok(Some(LargestStresses {
            axial,
            bending: bending.locate(network)?,
            von_mises: located,
            unknown_edges: edges - bending.known,
            edges_without_von_mises: edges - von_mises.known,
        }))
    }
}
