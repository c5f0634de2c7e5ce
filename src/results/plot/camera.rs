//! Where a point of the network falls in the picture, and the axes that go with that.

use crate::error::Result;
use crate::results::View;
use crate::results::picture::{Axis, Canvas};

const AZIMUTH: f64 = 0.5;
const ELEVATION: f64 = 0.55;
/// Room around the warped view for the labels of its axes, in pixels.
const LABEL_ROOM: f64 = 56.;

/// A parallel projection onto a panel of pixels.
pub struct Camera {
    view: View,
    bounds: [[f64; 3]; 2],
    /// The directions to the right, down and away from the viewer.
    directions: [[f64; 3]; 3],
    /// The point in the middle of the panel, along those directions.
    middle: [f64; 3],
    /// Pixels per length.
    zoom: f64,
    /// The panel's columns and rows.
    pub size: [usize; 2],
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

impl Camera {
    /// Fits the box `bounds`, grown by `slack` along each axis, into a panel of this width.
    pub fn new(view: View, bounds: [[f64; 3]; 2], slack: [f64; 3], width: usize) -> Self {
        let ((sin, cos), (rise, run)) = (AZIMUTH.sin_cos(), ELEVATION.sin_cos());
        let (directions, room) = match view {
            View::Top => ([[1., 0., 0.], [0., -1., 0.], [0., 0., -1.]], 4.),
            View::Warped => {
                ([[cos, sin, 0.], [sin * rise, -cos * rise, -run], [-sin * run, cos * run, -rise]], LABEL_ROOM)
            }
        };
        let [low, high] = bounds;
        let center = [0, 1, 2].map(|axis| 0.5 * (low[axis] + high[axis]));
        let projected = |extent: [f64; 3]| directions.map(|direction| dot(direction.map(f64::abs), extent));
        let at_rest = projected([0, 1, 2].map(|axis| high[axis] - low[axis]));
        let moved = projected([0, 1, 2].map(|axis| high[axis] - low[axis] + 2. * slack[axis]));
        // A vertical rod has no extent from above.
        let longest = |[across, down, deep]: [f64; 3]| across.max(down).max(1e-3 * deep);
        // What moves may use the room of the labels.
        let zoom = ((width as f64 - 2. * room) / longest(at_rest)).min((width - 8) as f64 / longest(moved));
        let height = ((zoom * at_rest[1] + 2. * room).max(zoom * moved[1] + 8.) as usize).max(220);
        Self { view, bounds, directions, middle: directions.map(|d| dot(d, center)), zoom, size: [width, height] }
    }

    /// The column, the row and the depth of a point, in pixels.
    #[inline]
    pub fn project(&self, point: [f64; 3]) -> [f64; 3] {
        let origin = [0.5 * (self.size[0] - 1) as f64, 0.5 * (self.size[1] - 1) as f64, 0.];
        [0, 1, 2].map(|i| origin[i] + self.zoom * (dot(self.directions[i], point) - self.middle[i]))
    }

    /// Draws the axes of a panel whose first pixel is at `corner`.
    pub fn draw_axes(&self, canvas: &mut Canvas, corner: [usize; 2]) -> Result<()> {
        if self.view == View::Warped {
            return self.draw_box(canvas, corner);
        }
        let axis = |i: usize, middle: f64| {
            let half = 0.5 * (self.size[i] - 1) as f64 / self.zoom;
            Axis::linear(middle - half, middle + half, self.size[i] / 62)
        };
        let corners = [corner, [0, 1].map(|i| corner[i] + self.size[i] - 1)];
        canvas.axes(corners, [(&axis(0, self.middle[0]), "x"), (&axis(1, -self.middle[1]), "y")], false)
    }

    /// Draws the floor of the bounding box, and a ruler along its front, its right side and its left corner.
    fn draw_box(&self, canvas: &mut Canvas, corner: [usize; 2]) -> Result<()> {
        let [low, high] = self.bounds;
        let pixel = |point: [f64; 3]| [0, 1].map(|i| self.project(point)[i] + corner[i] as f64);
        let floor = [low, [high[0], low[1], low[2]], [high[0], high[1], low[2]], [low[0], high[1], low[2]], low];
        floor.windows(2).for_each(|side| canvas.line(pixel(side[0]), pixel(side[1]), 1., [215; 3]));
        let rulers = [("x", low, [-0.6, 0.8]), ("y", floor[1], [0.85, 0.53]), ("z", low, [-1., 0.])];
        for (index, (name, start, outward)) in rulers.into_iter().enumerate() {
            let at = |value: f64, out: f64| {
                let point = pixel(std::array::from_fn(|axis| if axis == index { value } else { start[axis] }));
                [point[0] + out * outward[0], point[1] + out * outward[1]]
            };
            let (from, to) = (at(low[index], 0.), at(high[index], 0.));
            let length = (to[0] - from[0]).hypot(to[1] - from[1]);
            if length < 70. {
                continue;
            }
            let axis = Axis::linear(low[index], high[index], (length / 60.) as usize + 1);
            canvas.line(from, to, 1., [150; 3]);
            for &tick in axis.ticks() {
                canvas.line(at(tick, 0.), at(tick, 5.), 1., [150; 3]);
                let label = axis.label(tick);
                canvas.centered_text(&label, at(tick, 14. + 4. * label.chars().count() as f64), 14.)?;
            }
            let middle = at(0.5 * (low[index] + high[index]), 56.);
            match name {
                "z" => canvas.upright_text(&axis.title(name), middle, 17.)?,
                _ => canvas.centered_text(&axis.title(name), middle, 17.)?,
            }
        }
        Ok(())
    }
}
