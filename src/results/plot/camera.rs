//! Where a point of the network falls in the picture, and the axes that go with that.

use crate::error::Result;
use crate::geometry::{self, AXES, Vec3, difference, dot};
use crate::results::picture::{Axis, Canvas};
use crate::units::{Dimension, Units};

/// The way from the network to the viewer, unless another is asked for. It lies along no axis or diagonal, where a grid
/// would hide itself.
const SLANT: Vec3 = [0.4087, -0.7482, 0.5227];
/// The planes that are drawn flat, each with the way to its viewer.
const PLANES: [(Plane, Vec3); 3] = [([0, 1], [0., 0., 1.]), ([0, 2], [0., -1., 0.]), ([1, 2], [1., 0., 0.])];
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

/// From where a network is seen.
#[derive(Clone, Copy, PartialEq)]
pub enum Sight {
    /// Straight at a plane.
    Flat(Plane),
    /// The unit vector from the network to the viewer.
    Slanted(Vec3),
}

impl Sight {
    /// Straight at a `plane` if there is one, and else at the usual slant.
    pub fn suiting(plane: Option<Plane>) -> Self {
        plane.map_or(Self::Slanted(geometry::unit(SLANT)), Self::Flat)
    }

    /// The sight of a viewer who is in this direction from the network.
    pub fn from_side(side: Vec3) -> Self {
        // The squares of very large or very small components would leave the range of numbers.
        let largest = side.into_iter().map(f64::abs).fold(0., f64::max);
        let side = geometry::unit(side.map(|part| part / largest));
        match PLANES.into_iter().find(|&(_, to_viewer)| to_viewer == side) {
            Some((plane, _)) => Self::Flat(plane),
            None => Self::Slanted(side),
        }
    }

    /// The columns to the left of a panel, and the rows below it. A flat view has its axes there.
    pub fn margins(self) -> [usize; 2] {
        match self {
            Self::Flat(_) => [84, 62],
            Self::Slanted(_) => [8, 16],
        }
    }

    /// The directions to the right, down and away from the viewer. At a slant, z points up as far as it can.
    fn directions(self) -> [Vec3; 3] {
        let [right, up] = match self {
            Self::Flat(plane) => plane.map(geometry::axis),
            Self::Slanted(side @ [x, y, _]) => {
                let right = if x.hypot(y) < 1e-9 { geometry::axis(0) } else { geometry::unit([-y, x, 0.]) };
                [right, geometry::cross(side, right)]
            }
        };
        [right, up.map(|part| -part), geometry::cross(up, right)]
    }
}

/// A parallel projection onto a panel of pixels.
pub struct Camera {
    sight: Sight,
    bounds: [Vec3; 2],
    /// The directions to the right, down and away from the viewer.
    directions: [Vec3; 3],
    /// The point in the middle of the panel, along those directions.
    middle: Vec3,
    /// Pixels per length.
    pub zoom: f64,
    /// The panel's columns and rows.
    pub size: [usize; 2],
}

impl Camera {
    /// Fits the box `bounds`, grown by `slack` along each axis, into a panel of this width. A flat one leaves
    /// `flat_room` pixels around the box.
    pub fn new(sight: Sight, bounds: [Vec3; 2], slack: Vec3, flat_room: f64, width: usize) -> Self {
        let directions = sight.directions();
        let room = if matches!(sight, Sight::Flat(_)) { flat_room.max(MARGIN as f64) } else { LABEL_ROOM };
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
        Self { sight, bounds, directions, middle, zoom, size: [width, height] }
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
        let Sight::Flat([right, up]) = self.sight else { return self.draw_box(canvas, corner, &names) };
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

    /// Draws the floor of the bounding box, and a ruler for each axis along its outline.
    fn draw_box(&self, canvas: &mut Canvas, corner: [usize; 2], names: &[String; 3]) -> Result<()> {
        let [low, high] = self.bounds;
        let front_right = [high[0], low[1], low[2]];
        let floor = [low, front_right, [high[0], high[1], low[2]], [low[0], high[1], low[2]], low];
        canvas.polyline(&floor.map(|point| self.pixel(point, corner)), 1., [215; 3]);
        for (along, name) in names.iter().enumerate() {
            self.draw_ruler(canvas, corner, self.ruler(along), name)?;
        }
        Ok(())
    }

    /// The ruler on that side of the box `along` an axis which is lowest in the picture, or leftmost for z.
    fn ruler(&self, along: usize) -> Ruler {
        let [right, down, _] = self.directions;
        let length = right[along].hypot(down[along]).max(f64::MIN_POSITIVE);
        let across = [-down[along] / length, right[along] / length];
        let wanted = if along == 2 { [-1., 0.01] } else { [0.01, 1.] };
        let sign = (across[0] * wanted[0] + across[1] * wanted[1]).signum();
        let outward = across.map(|part| sign * part);
        let start = [0, 1, 2].map(|axis| {
            let leads_outward = right[axis] * outward[0] + down[axis] * outward[1] > 1e-9;
            self.bounds[usize::from(leads_outward)][axis]
        });
        Ruler { along, start, outward }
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
        let is_upright = outward[0].abs() > 0.9;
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
