//! The greatest stresses of a state at rest, noted as its frame is written.

use bytemuck::{Pod, Zeroable};

use crate::analysis::Simulation;
use crate::error::Result;
use crate::network::Network;
use crate::results::{LargestStresses, StressPeak};
use crate::system::{Field, Setup, place_of_von_mises};

#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Peak {
    /// The edges whose stress is known.
    known: usize,
    value: f64,
    chunk: usize,
    edge: usize,
}

impl Peak {
    fn and(self, later: Self) -> Self {
        let is_later = later.known > 0 && (self.known == 0 || later.value.abs() > self.value.abs());
        Self { known: self.known + later.known, ..if is_later { later } else { self } }
    }

    /// Finds its edge in the `network`, if any edge's stress is known.
    fn locate(self, network: &Network) -> Result<Option<StressPeak>> {
        if self.known == 0 {
            return Ok(None);
        }
        Ok(Some(StressPeak { value: self.value, edge: network.wholes(self.chunk)?[self.edge].id, position: None }))
    }
}

/// The peaks of each kind of stress on one rank.
#[derive(Debug, Clone, Default)]
pub struct StressPeaks {
    axial: Peak,
    bending: Peak,
    von_mises: Peak,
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
                **peak = peak.and(Peak { known: usize::from(!value.is_nan()), value, chunk, edge });
            }
        }
    }

    /// The peaks over all ranks, unless no stress is known.
    pub fn of_all_ranks(&self, simulation: &Simulation) -> Result<Option<LargestStresses>> {
        let Setup { comm, network, .. } = simulation.computation.context.setup;
        let of_all = |own: Peak| comm.gather_values(&[own]).concat().into_iter().fold(Peak::default(), Peak::and);
        let [axial, bending, von_mises] = [self.axial, self.bending, self.von_mises].map(of_all);
        let Some(axial) = axial.locate(network)? else { return Ok(None) };
        let edges = network.sizes().edges;
        let mut located = von_mises.locate(network)?;
        if let Some(peak) = &mut located {
            peak.position = Some(place_of_von_mises(&simulation.computation, von_mises.chunk, von_mises.edge)?);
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
