//! How finely an analysis needs the edges cut.

use bytemuck::{Pod, Zeroable};
use serde::Serialize;

use crate::beam::{Edge, Medium};

/// How an analysis needs the edges cut. Each round works on the pieces of the one before.
#[derive(Debug, Clone, Default)]
pub struct Cutting {
    pub waves: Option<Refinement>,
    /// The most by which a piece's size may change from one end to the other.
    pub most_taper: Option<f64>,
    /// Ascending.
    pub points: Vec<CutPoint>,
}

impl Cutting {
    /// The most edges that cutting for the waves and the tapers adds to one `edge`.
    pub fn most_added(&self, edge: &Edge) -> f64 {
        let for_waves = self.waves.map_or(0., |waves| waves.pieces(edge) - 1.);
        let for_taper =
            self.most_taper.zip(edge.general).map_or(0., |(most, general)| pieces_for_taper(general.taper, most));
        // Without cuts for the waves, the first piece for the taper is the edge itself.
        for_waves + if for_waves > 0. { for_taper } else { (for_taper - 1.).max(0.) }
    }
}

/// The pieces into which an edge with this `taper` is cut, so that none has more than the `most`.
pub(in crate::network) fn pieces_for_taper(taper: f64, most: f64) -> f64 {
    (taper.ln().abs() / most.ln()).ceil()
}

/// A point at which an edge is to be cut.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct CutPoint {
    /// Its id.
    pub edge: i64,
    /// The fraction of the way along it.
    pub at: f64,
}

/// How finely to cut edges for the waves on them.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Refinement {
    /// In cycles per unit time.
    pub frequency: f64,
    /// What such a wave may span on one piece.
    pub radians: f64,
    /// No edge is given more pieces than this for the waves.
    pub most_pieces: f64,
    /// Each of those is then cut into this many.
    pub multiple: f64,
}

impl Refinement {
    /// The pieces that it cuts an `edge` into.
    pub(in crate::network) fn pieces(&self, edge: &Edge) -> f64 {
        Medium::of(edge).pieces(self.radians, self.frequency).min(self.most_pieces) * self.multiple
    }
}
