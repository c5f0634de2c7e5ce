//! The greatest value in a picture of the network, and what the picture says of it.

use std::f64::consts::TAU;

use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::results::Trajectory;
use crate::results::picture::{Canvas, Clipping, Vertex};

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
    /// The fraction of the way along the edge.
    pub xi: f64,
}

/// What has been drawn so far. Its values are shares of the colour scale's limit.
#[derive(Default)]
pub struct DrawnValues {
    /// The vertex whose value has the greatest magnitude, and where that is.
    pub peak: Option<(Vertex, Spot)>,
    pub clipping: Clipping,
    /// Some edge was left out, since its value is not known.
    pub has_unknown: bool,
}

impl DrawnValues {
    /// Takes in a `vertex` that was drawn for this `spot`.
    pub fn note(&mut self, vertex: Vertex, spot: Spot) {
        self.has_unknown |= vertex.value.is_nan();
        self.clipping.above |= vertex.value > BEYOND;
        self.clipping.below |= vertex.value < -BEYOND;
        let largest = self.peak.map_or(0., |(peak, _)| peak.value.abs());
        if vertex.value.abs() > largest {
            self.peak = Some((vertex, spot));
        }
    }

    /// Draws a ring around a peak that the colours do not show, in a panel that starts at `corner`.
    pub fn ring_clipped_peak(&self, canvas: &mut Canvas, corner: [usize; 2]) {
        let Some((peak, _)) = self.peak else { return };
        if !self.clipping.any() {
            return;
        }
        let column = corner[0] as f64 + peak.column;
        let row = corner[1] as f64 + peak.row;
        let mut ring = Vec::new();
        for step in 0..=RING_SEGMENTS {
            let angle = TAU * f64::from(step) / f64::from(RING_SEGMENTS);
            let (sine, cosine) = angle.sin_cos();
            ring.push([column + RING_RADIUS * cosine, row + RING_RADIUS * sine]);
        }
        // White beneath the black keeps it visible on dark colours.
        canvas.polyline(&ring, 4., [255; 3]);
        canvas.polyline(&ring, 1.8, [0; 3]);
    }
}

impl Spot {
    /// Where the point is at rest.
    pub fn position(self, trajectory: &Trajectory) -> Result<Vec3> {
        let block_nodes = trajectory.sizes().block_nodes;
        let of_node = |node: u32| -> Result<Vec3> {
            Ok(trajectory.positions(node as usize / block_nodes)?[node as usize % block_nodes])
        };
        let [from, to] = trajectory.edge_nodes(self.chunk)?[self.edge];
        Ok(geometry::between(of_node(from)?, of_node(to)?, self.xi))
    }
}
