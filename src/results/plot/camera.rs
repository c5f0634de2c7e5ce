//! Where a point of the network falls in the picture, and the axes that go with that.

use crate::error::Result;
use crate::geometry::{self, AXES, Vec3, difference, dot};
use crate::results::picture::{Axis, Canvas};
use crate::units::{Dimension, Units};

/// The direction of the warped view, in radians. It lies along no axis or diagonal, where a grid would hide itself.
const AZIMUTH: f64 = 0.5;
const ELEVATION: f64 = 0.55;
/// Room around the warped view for the labels of its axes, in pixels.
const LABEL_ROOM: f64 = 56.;
/// The pixels at the panel's edge that even the moved network leaves free.
const MARGIN: usize = 4;
/// Even a rod's panel has this many rows, for the colour bar beside it.
const LEAST_HEIGHT: usize = 220;
/// The least distance between ticks in a flat view, in pixels.
const TICK_SPACING: usize = 62;
/// About so many pixels lie between the ticks of a ruler.
const RULER_TICK_SPACING: f64 = 60.;
/// A shorter ruler, in pixels, has no room for its labels and is left out.
const SHORTEST_RULER: f64 = 70.;

/// The axes that run to the right and upwards in a picture that is drawn flat.
pub type Plane = [usize; 2];

/// A parallel projection onto a panel of pixels.
pub struct Camera {
    /// The plane of a flat view. Without one, the view is at a slant.
    plane: Option<Plane>,
    bounds: [Vec3; 2],
    /// The directions to the right, down and away from the viewer.
    directions: [Vec3; 3],
    /// The point in the middle of the panel, along those directions.
    middle: Vec3,
    /// Pixels per length.
    zoom: f64,
    /// The panel's columns and rows.
    pub size: [usize; 2],
}

/// The directions to the right, down and away from the viewer, for a flat view of a `plane` or else one at a slant.
fn viewing_directions(plane: Option<Plane>) -> [Vec3; 3] {
    if let Some(plane) = plane {
        let [right, up] = plane.map(geometry::axis);
        return [right, up.map(|part| -part), geometry::cross(up, right)];
    }
    let (sin, cos) = AZIMUTH.sin_cos();
    let (rise, run) = ELEVATION.sin_cos();
    let right = [cos, sin, 0.];
    let down = [sin * rise, -cos * rise, -run];
    let away = [-sin * run, cos * run, -rise];
    [right, down, away]
}

impl Camera {
    /// Fits the box `bounds`, grown by `slack` along each axis, into a panel of this width. A flat one leaves
    /// `flat_room` pixels around the box.
    pub fn new(plane: Option<Plane>, bounds: [Vec3; 2], slack: Vec3, flat_room: f64, width: usize) -> Self {
        let directions = viewing_directions(plane);
        let room = if plane.is_some() { flat_room.max(MARGIN as f64) } else { LABEL_ROOM };
        let [low, high] = bounds;
        let center = [0, 1, 2].map(|axis| 0.5 * (low[axis] + high[axis]));
        let extent = difference(high, low);
        let projected = |extent: Vec3| directions.map(|direction| dot(direction.map(f64::abs), extent));
        let at_rest = projected(extent);
        let moved = projected([0, 1, 2].map(|axis| extent[axis] + 2. * slack[axis]));
        // A vertical rod has no extent from above.
        let longest = |[across, down, deep]: Vec3| across.max(down).max(1e-3 * deep);
        let zoom_at_rest = (width as f64 - 2. * room) / longest(at_rest);
        // What moves may use the room of the labels.
        let zoom = zoom_at_rest.min((width - 2 * MARGIN) as f64 / longest(moved));
        let needed_height = (zoom * at_rest[1] + 2. * room).max(zoom * moved[1] + (2 * MARGIN) as f64);
        let height = (needed_height as usize).max(LEAST_HEIGHT);
        let middle = directions.map(|direction| dot(direction, center));
        Self { plane, bounds, directions, middle, zoom, size: [width, height] }
    }

    /// The column, the row and the depth of a point, in pixels.
    #[inline]
    pub fn project(&self, point: Vec3) -> Vec3 {
        let origin = [0.5 * (self.size[0] - 1) as f64, 0.5 * (self.size[1] - 1) as f64, 0.];
        [0, 1, 2].map(|i| origin[i] + self.zoom * (dot(self.directions[i], point) - self.middle[i]))
    }

    /// Draws the axes of a panel whose first pixel is at `corner`.
    pub fn draw_axes(&self, canvas: &mut Canvas, corner: [usize; 2], units: &Units) -> Result<()> {
        let names = AXES.map(|name| units.label(name, Dimension::Length));
        let Some([right, up]) = self.plane else { return self.draw_box(canvas, corner, &names) };
        let axis = |i: usize, middle: f64| {
            let half = 0.5 * (self.size[i] - 1) as f64 / self.zoom;
            Axis::linear(middle - half, middle + half, self.size[i] / TICK_SPACING)
        };
        let x_axis = axis(0, self.middle[0]);
        // Rows count downwards, and the axis upwards.
        let y_axis = axis(1, -self.middle[1]);
        let far_corner = [0, 1].map(|i| corner[i] + self.size[i] - 1);
        canvas.axes([corner, far_corner], [(&x_axis, &names[right]), (&y_axis, &names[up])], false)
    }

    /// The pixel of a `point` in a picture whose panel starts at `corner`.
    pub fn pixel(&self, point: Vec3, corner: [usize; 2]) -> [f64; 2] {
        let [column, row, _] = self.project(point);
        [column + corner[0] as f64, row + corner[1] as f64]
    }

    /// Draws the floor of the bounding box, and a ruler along its front, its right side and its left corner.
    fn draw_box(&self, canvas: &mut Canvas, corner: [usize; 2], names: &[String; 3]) -> Result<()> {
        let [low, high] = self.bounds;
        let front_right = [high[0], low[1], low[2]];
        let floor = [low, front_right, [high[0], high[1], low[2]], [low[0], high[1], low[2]], low];
        canvas.polyline(&floor.map(|point| self.pixel(point, corner)), 1., [215; 3]);
        let rulers = [
            Ruler { along: 0, start: low, outward: [-0.6, 0.8] },
            Ruler { along: 1, start: front_right, outward: [0.85, 0.53] },
            Ruler { along: 2, start: low, outward: [-1., 0.] },
        ];
        for (ruler, name) in rulers.into_iter().zip(names) {
            self.draw_ruler(canvas, corner, ruler, name)?;
        }
        Ok(())
    }

    /// Draws a `ruler` with its ticks and its `name`, unless it is too short.
    fn draw_ruler(&self, canvas: &mut Canvas, corner: [usize; 2], ruler: Ruler, name: &str) -> Result<()> {
        let Ruler { along, start, outward } = ruler;
        let [low, high] = self.bounds.map(|bound| bound[along]);
        // The pixel at a `coordinate` of the ruler, and so many pixels `out` from it.
        let at = |coordinate: f64, out: f64| {
            let mut point = start;
            point[along] = coordinate;
            let [column, row] = self.pixel(point, corner);
            [column + out * outward[0], row + out * outward[1]]
        };
        let from = at(low, 0.);
        let to = at(high, 0.);
        let length = (to[0] - from[0]).hypot(to[1] - from[1]);
        if length < SHORTEST_RULER {
            return Ok(());
        }
        let axis = Axis::linear(low, high, (length / RULER_TICK_SPACING) as usize + 1);
        canvas.line(from, to, 1., [150; 3]);
        for &tick in axis.ticks() {
            canvas.line(at(tick, 0.), at(tick, 5.), 1., [150; 3]);
            let label = axis.label(tick);
            let distance = 14. + 4. * label.chars().count() as f64;
            canvas.centered_text(&label, at(tick, distance), 14.)?;
        }
        let middle = at(0.5 * (low + high), 56.);
        let is_upright = along == 2;
        if is_upright {
            canvas.upright_text(&axis.title(name), middle, 17.)
        } else {
            canvas.centered_text(&axis.title(name), middle, 17.)
        }
    }
}

/// A scale along one side of the bounding box.
struct Ruler {
    /// The axis that it measures.
    along: usize,
    start: Vec3,
    /// The direction in the picture in which its ticks and labels stand off.
    outward: [f64; 2],
}
