//! The greatest value in a picture of the network, and what the picture says of it.

use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::results::Trajectory;
use crate::results::picture::{Canvas, Vertex};

/// A value is beyond the scale from this share of its limit on. Less would not change its colour.
const BEYOND: f64 = 1.004;
/// The radius of the ring around a peak, in pixels, and the lines that it is drawn with.
const RING_RADIUS: f64 = 9.;
const RING_SEGMENTS: u32 = 20;

/// A point of an edge.
#[derive(Clone, Copy)]
pub struct Spot {
    pub chunk: usize,
    /// Counted within the chunk.
    pub edge: usize,
    /// The fraction of the way along it.
    pub xi: f64,
}

/// What has been drawn so far. Its values are shares of the colour scale's limit.
#[derive(Default)]
pub struct DrawnValues {
    /// The value of the greatest magnitude.
    pub peak: Option<(Vertex, Spot)>,
    /// Some value lies beyond the upper end of the scale, and some beyond the lower.
    pub is_clipped: [bool; 2],
    /// Some edge was left out, since its value is not known.
    pub has_unknown: bool,
}

impl DrawnValues {
    pub fn note(&mut self, vertex: Vertex, spot: Spot) {
        self.has_unknown |= vertex.value.is_nan();
        self.is_clipped[0] |= vertex.value > BEYOND;
        self.is_clipped[1] |= vertex.value < -BEYOND;
        if vertex.value.abs() > self.peak.map_or(0., |(peak, _)| peak.value.abs()) {
            self.peak = Some((vertex, spot));
        }
    }

    /// Draws a ring around a peak that the colours do not show, in a panel that starts at `corner`.
    pub fn ring_clipped_peak(&self, canvas: &mut Canvas, corner: [usize; 2]) {
        let (Some((peak, _)), true) = (self.peak, self.is_clipped.contains(&true)) else { return };
        let on_ring = |step: u32| {
            let (sine, cosine) = (std::f64::consts::TAU * f64::from(step) / f64::from(RING_SEGMENTS)).sin_cos();
            [corner[0] as f64 + peak.column + RING_RADIUS * cosine, corner[1] as f64 + peak.row + RING_RADIUS * sine]
        };
        // White beneath the black keeps it visible on dark colours.
        for (thickness, color) in [(4., [255; 3]), (1.8, [0; 3])] {
            (0..RING_SEGMENTS).for_each(|step| canvas.line(on_ring(step), on_ring(step + 1), thickness, color));
        }
    }
}

impl Spot {
    /// Where it is at rest.
    pub fn position(self, trajectory: &Trajectory) -> Result<Vec3> {
        let block_nodes = trajectory.sizes().block_nodes;
        let of_node = |node: u32| -> Result<Vec3> {
            Ok(trajectory.positions(node as usize / block_nodes)?[node as usize % block_nodes])
        };
        let [from, to] = trajectory.edge_nodes(self.chunk)?[self.edge];
        Ok(geometry::between(of_node(from)?, of_node(to)?, self.xi))
    }
}
