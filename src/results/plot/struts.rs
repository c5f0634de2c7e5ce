//! How thick each edge is drawn.

use super::camera::Camera;
use crate::error::{Error, Result};
use crate::geometry::Vec3;
use crate::network::Network;
use crate::results::PlotSpec;
use crate::results::picture::Stroke;

/// Up to this many edges can be drawn with their thickness.
const MOST_STRUTS: usize = 30_000;
/// A line is as thick as this share of the edges' mean distance in the picture. More hides what lies behind.
const THICKNESS_SHARE: f64 = 0.1;
/// The bounds on a line's thickness, in pixels.
const THINNEST_LINE: f64 = 0.8;
const THICKEST_LINE: f64 = 3.2;
/// The struts of a sheet may cover its face so many times before they show less than lines would.
const MOST_COVER: f64 = 1.;
/// A network is a sheet if it is thinner than this share of its shorter side.
const SHEET_THICKNESS: f64 = 0.2;

/// Whether a network of this `extent` lies along x and y.
pub fn is_sheet([x, y, z]: Vec3) -> bool {
    z < SHEET_THICKNESS * x.min(y)
}

/// The radii with which the edges of a network are drawn.
#[derive(Default)]
pub struct StrutRadii {
    /// By chunk, those at both ends of each edge. There are none if the edges are mere lines.
    by_chunk: Vec<Vec<[f64; 2]>>,
    /// The user has asked for them.
    is_wanted: bool,
}

impl StrutRadii {
    /// The radii that a `spec` shows of a network with so many `edges`, which is opened only if they are few.
    pub fn find<'a>(spec: &PlotSpec, edges: usize, open: impl FnOnce() -> Result<&'a Network>) -> Result<Self> {
        let is_wanted = spec.thickness.is_some_and(|factor| factor > 0.);
        if edges > MOST_STRUTS && is_wanted {
            return Err(Error::input(format!(
                "`thickness` is for up to {MOST_STRUTS} edges, and the network has {edges}"
            )));
        }
        if edges > MOST_STRUTS || spec.thickness == Some(0.) {
            return Ok(Self::default());
        }
        let network = match open() {
            Ok(network) => network,
            Err(error) if is_wanted => return Err(error),
            // An archive may lack its network, and still has pictures.
            Err(_) => return Ok(Self::default()),
        };
        let factor = spec.thickness.unwrap_or(1.);
        let mut by_chunk = Vec::new();
        let mut covered_area = 0.;
        for chunk in 0..network.sizes().chunks() {
            let radii = Vec::from_iter(
                network.outlines(chunk)?.iter().map(|outline| outline.radii.map(|radius| factor * radius)),
            );
            for (edge, [first, last]) in network.edges(chunk)?.iter().zip(&radii) {
                covered_area += edge.length * (first + last);
            }
            by_chunk.push(radii);
        }
        if covered_area == 0. && is_wanted {
            return Err(Error::input("`thickness` needs radii or sections, and the network has none"));
        }
        let [low, high] = network.header.bounds;
        let extent = crate::geometry::difference(high, low);
        let is_opaque = is_sheet(extent) && covered_area > MOST_COVER * extent[0] * extent[1];
        Ok(if is_opaque && !is_wanted { Self::default() } else { Self { by_chunk, is_wanted } })
    }

    /// How far the struts stand out from the box around the nodes.
    pub fn largest(&self) -> f64 {
        self.by_chunk.iter().flatten().flatten().copied().fold(0., f64::max)
    }
}

/// The stroke of each edge in one picture.
pub struct Strokes {
    /// The width of a mere line, in pixels.
    line: f64,
    radii: StrutRadii,
    /// Pixels per length.
    zoom: f64,
}

impl Strokes {
    /// The strokes of so many `edges` with these `radii`. Struts that are all thinner than lines are drawn as lines.
    pub fn new(mut radii: StrutRadii, edges: usize, camera: &Camera) -> Self {
        let [columns, rows] = camera.size;
        let pixels_per_edge = (columns * rows) as f64 / edges as f64;
        let line = (THICKNESS_SHARE * pixels_per_edge.sqrt()).clamp(THINNEST_LINE, THICKEST_LINE);
        if !radii.is_wanted && 2. * radii.largest() * camera.zoom < line {
            radii = StrutRadii::default();
        }
        Self { line, radii, zoom: camera.zoom }
    }

    pub fn has_struts(&self) -> bool {
        !self.radii.by_chunk.is_empty()
    }

    /// The stroke of an `edge` of a `chunk`.
    #[inline]
    pub fn of(&self, chunk: usize, edge: usize) -> Stroke {
        match self.radii.by_chunk.get(chunk) {
            Some(radii) => Stroke::Strut(radii[edge].map(|radius| (2. * radius * self.zoom).max(THINNEST_LINE))),
            None => Stroke::Flat(self.line),
        }
    }
}
