//! How finely an analysis needs the edges cut.

use bytemuck::{Pod, Zeroable};
use serde::Serialize;

use crate::beam::{Edge, Medium};

/// How an analysis needs the edges cut. Each round works on the pieces of the one before.
#[derive(Debug, Clone, Default)]
pub struct Cutting {
    /// The rounds of cuts that come before all others. Each has points, ascending by edge and along each.
    pub earlier: Vec<Vec<CutPoint>>,
    /// One of those rounds has followed the loads along edges.
    pub follows_loads: bool,
    /// How finely the edges are to be cut for the waves on them.
    pub waves: Option<Refinement>,
    /// The most by which a piece's size may change from one end to the other.
    pub most_taper: Option<f64>,
    /// The points at which edges are to be cut, ascending by edge and along each.
    pub points: Vec<CutPoint>,
}

impl Cutting {
    /// The most edges that cutting for the waves and the tapers adds to one `edge`.
    pub fn most_added(&self, edge: &Edge) -> f64 {
        let for_waves = match self.waves {
            Some(waves) => waves.pieces(edge) - 1.,
            None => 0.,
        };
        let mut for_taper = match (self.most_taper, edge.general) {
            (Some(most), Some(general)) => pieces_for_taper(general.taper, most),
            _ => 0.,
        };
        let is_cut_for_waves = for_waves > 0.;
        if !is_cut_for_waves {
            // The first piece for the taper is then the edge itself.
            for_taper = (for_taper - 1.).max(0.);
        }
        for_waves + for_taper
    }
}

/// The number of pieces into which an edge with this `taper` is cut, so that none tapers by more than the factor `most`.
pub(in crate::network) fn pieces_for_taper(taper: f64, most: f64) -> f64 {
    (taper.ln().abs() / most.ln()).ceil()
}

/// A point at which an edge is to be cut.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct CutPoint {
    /// The id of the edge.
    pub edge: i64,
    /// The fraction of the way along the edge.
    pub at: f64,
}

impl CutPoint {
    /// The order of the cuts: by edge, and then along it.
    pub fn order(&self, other: &Self) -> std::cmp::Ordering {
        self.edge.cmp(&other.edge).then(self.at.total_cmp(&other.at))
    }
}

/// How finely to cut edges for the waves on them.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Refinement {
    /// The frequency of the waves, in cycles per unit time.
    pub frequency: f64,
    /// The phase that such a wave may span on one piece.
    pub radians: f64,
    /// No edge is given more pieces than this for the waves.
    pub most_pieces: f64,
    /// Each piece for the waves is then cut into this many.
    pub multiple: f64,
}

impl Refinement {
    /// The number of pieces that an `edge` is cut into.
    pub(in crate::network) fn pieces(&self, edge: &Edge) -> f64 {
        let for_waves = Medium::of(edge).pieces(self.radians, self.frequency);
        for_waves.min(self.most_pieces) * self.multiple
    }
}
