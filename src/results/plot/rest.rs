//! The network at rest, which is all that a run without frames has to show.

use super::camera::Camera;
use super::scene::{SYMBOL_ROOM, default_view, line_thickness, plane_of};
use super::survey::is_small;
use super::symbols::{LEGEND_ROOM, draw_symbols};
use crate::error::Result;
use crate::results::View;
use crate::results::node_cache::NodeCache;
use crate::results::picture::{Canvas, Color};
use crate::results::run::StoredRun;

const EDGE_COLOR: Color = [70, 100, 140];
/// The rows above the panel, for the title.
const TITLE_ROOM: usize = 48;
/// The columns to the right of the panel.
const RIGHT_ROOM: usize = 28;

/// Draws the network of a `run` with its supports and fittings, in a picture of this `width`.
pub fn network_at_rest(run: &StoredRun, view: Option<View>, width: usize) -> Result<Canvas> {
    let trajectory = &run.trajectory;
    let plane = match view.unwrap_or_else(|| default_view(run)) {
        View::Top => Some([0, 1]),
        View::Warped => plane_of(run, [0.; 3]),
    };
    // A flat view has its axes outside the panel.
    let left = if plane.is_some() { 84 } else { 8 };
    let below = if plane.is_some() { 62 } else { 16 };
    let corner = [left, TITLE_ROOM];
    let symbol_room = if is_small(run) { SYMBOL_ROOM } else { 0. };
    let camera = Camera::new(plane, trajectory.bounds(), [0.; 3], symbol_room, width - left - RIGHT_ROOM);
    let symbols = &trajectory.layout().symbols;
    let legend_room = if symbols.is_some() { LEGEND_ROOM } else { 0 };
    let mut canvas = Canvas::new(width, TITLE_ROOM + camera.size[1] + below + legend_room);
    canvas.text("The network at rest", [left.max(24) as f64, 22.], 20.)?;
    camera.draw_axes(&mut canvas, corner, run.units())?;

    let thickness = line_thickness(camera.size, trajectory.sizes().edges);
    let mut positions = NodeCache::<3>::new(run);
    for chunk in 0..trajectory.sizes().chunks() {
        for ends in positions.end_positions(&trajectory.edge_nodes(chunk)?, trajectory)? {
            let [from, to] = ends.map(|end| camera.pixel(end, corner));
            canvas.line(from, to, thickness, EDGE_COLOR);
        }
    }
    if let Some(symbols) = symbols {
        let mut pixels = Vec::new();
        for block in 0..trajectory.sizes().blocks() {
            pixels.extend(trajectory.positions(block)?.into_iter().map(|position| camera.pixel(position, corner)));
        }
        draw_symbols(&mut canvas, trajectory, symbols, &pixels)?;
    }
    Ok(canvas)
}
