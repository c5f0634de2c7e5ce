//! The network at rest, which is all that there is to show before a run, or of one without frames.

use super::camera::{Camera, Sight};
use super::scene::{SYMBOL_ROOM, plane_of, suited_view};
use super::struts::{Strokes, StrutRadii};
use super::survey::MOST_SMALL_EDGES;
use super::symbols::{LEGEND_ROOM, draw_symbols};
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::{Network, Sizes};
use crate::results::node_cache::NodeCache;
use crate::results::picture::{Canvas, Color, PictureMedium, Raster, Vertex};
use crate::results::run::StoredRun;
use crate::results::{PlotSpec, View};
use crate::units::Units;

const LINE_COLOR: Color = [70, 100, 140];
/// Lighter than a line, since shadow darkens it.
const STRUT_COLOR: Color = [120, 156, 200];
/// The rows above the panel, for the title.
const TITLE_ROOM: usize = 48;
/// The columns to the right of the panel.
const RIGHT_ROOM: usize = 28;

/// A network that is to be drawn at rest.
struct Resting<'a> {
    sizes: Sizes,
    bounds: [Vec3; 2],
    units: &'a Units,
    radii: StrutRadii,
    /// The rows at the foot of the picture that are left free.
    legend_room: usize,
}

/// Gives the positions of both ends of each edge of a chunk.
type EndPositions<'a> = dyn FnMut(usize) -> Result<Vec<[Vec3; 2]>> + 'a;

impl Resting<'_> {
    /// The picture, its camera, and the first pixel of its panel.
    fn draw(
        self,
        spec: &PlotSpec,
        medium: PictureMedium,
        ends: &mut EndPositions,
    ) -> Result<(Canvas, Camera, [usize; 2])> {
        let extent = geometry::difference(self.bounds[1], self.bounds[0]);
        let edges = self.sizes.edges;
        let sight = match (spec.from, spec.view.unwrap_or_else(|| suited_view(extent, edges))) {
            (Some(side), _) => Sight::from_side(side),
            (None, View::Top) => Sight::Flat([0, 1]),
            (None, View::Warped) => Sight::suiting(plane_of(extent, [0.; 3])),
        };
        let [left, below] = sight.margins();
        let corner = [left, TITLE_ROOM];
        let symbol_room = if edges <= MOST_SMALL_EDGES { SYMBOL_ROOM } else { 0. };
        let slack = [self.radii.largest(); 3];
        let camera = Camera::new(sight, self.bounds, slack, symbol_room, medium.width - left - RIGHT_ROOM);
        let mut canvas = Canvas::new(medium, TITLE_ROOM + camera.size[1] + below + self.legend_room);
        canvas.heading(spec.title.as_deref().unwrap_or("The network at rest"), [left.max(24) as f64, 22.], 20.)?;
        camera.draw_axes(&mut canvas, corner, self.units)?;

        let strokes = Strokes::new(self.radii, edges, &camera);
        let mut raster = Raster::new(camera.size);
        for chunk in 0..self.sizes.chunks() {
            for (edge, positions) in ends(chunk)?.into_iter().enumerate() {
                let [from, to] = positions.map(|position| {
                    let [column, row, depth] = camera.project(position);
                    Vertex { column, row, depth, value: depth / (camera.zoom * geometry::norm(extent)) }
                });
                raster.line(from, to, strokes.of(chunk, edge));
            }
        }
        let color = if strokes.has_struts() { STRUT_COLOR } else { LINE_COLOR };
        // The value of a line is its depth, as a share of the network's size from its middle. Darkening shows that.
        raster.paint(&mut canvas, corner, |depth| {
            color.map(|channel| (f32::from(channel) * (0.9 - 0.8 * depth)) as u8)
        })?;
        Ok((canvas, camera, corner))
    }
}

/// Draws a stored `network`, whose lengths are in these `units`.
pub fn network_alone(network: &Network, units: &Units, spec: &PlotSpec, medium: PictureMedium) -> Result<Canvas> {
    let sizes = network.sizes();
    let radii = StrutRadii::find(spec, sizes.edges, || Ok(network))?;
    let resting = Resting { sizes, bounds: network.header.bounds, units, radii, legend_room: 0 };
    let (canvas, ..) = resting.draw(spec, medium, &mut |chunk| network.end_positions(chunk))?;
    Ok(canvas)
}

/// Draws the network of a `run` with its supports and fittings.
pub fn network_at_rest(run: &StoredRun, spec: &PlotSpec, medium: PictureMedium) -> Result<Canvas> {
    let trajectory = &run.trajectory;
    let sizes = trajectory.sizes();
    let symbols = &trajectory.layout().symbols;
    let resting = Resting {
        sizes,
        bounds: trajectory.bounds(),
        units: run.units(),
        radii: StrutRadii::find(spec, sizes.edges, || run.network())?,
        legend_room: if symbols.is_some() { LEGEND_ROOM } else { 0 },
    };
    let mut positions = NodeCache::<3>::new(run);
    let mut ends = |chunk| positions.end_positions(&trajectory.edge_nodes(chunk)?, trajectory);
    let (mut canvas, camera, corner) = resting.draw(spec, medium, &mut ends)?;
    if let Some(symbols) = symbols {
        let mut pixels = Vec::new();
        for block in 0..sizes.blocks() {
            pixels.extend(trajectory.positions(block)?.into_iter().map(|position| camera.pixel(position, corner)));
        }
        draw_symbols(&mut canvas, trajectory, symbols, &pixels)?;
    }
    Ok(canvas)
}
