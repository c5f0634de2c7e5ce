//! The supports, masses, springs, hinges and rigid bodies of a small model, drawn over its network.

use crate::error::Result;
use crate::results::Trajectory;
use crate::results::picture::{Canvas, Color};
use crate::system::HingeReleases;
use crate::system::Symbols;

/// The rows at the foot of the picture that explain the symbols.
pub const LEGEND_ROOM: usize = 30;
const LEGEND_TEXT: f64 = 14.;

/// Grey, since the colours show values.
const INK: Color = [45; 3];
const BODY_COLOR: Color = [105; 3];
const PAPER: Color = [255; 3];

/// The size of a symbol, in pixels.
const SIZE: f64 = 11.;
/// A hinge sits so many pixels along its edge.
const HINGE_OFFSET: f64 = 9.;
/// On a short edge, a hinge sits at this share of the length.
const MOST_HINGE_SHARE: f64 = 0.25;
/// The corners of a spring's zigzag.
const ZIGZAG: usize = 6;

type Pixel = [f64; 2];
/// Draws a symbol around a pixel.
type Glyph = fn(&mut Canvas, Pixel);

fn support(canvas: &mut Canvas, [x, y]: Pixel) {
    let corners = [[x, y], [x - 0.6 * SIZE, y + SIZE], [x + 0.6 * SIZE, y + SIZE], [x, y]];
    canvas.polyline(&corners, 1.4, INK);
}

fn mass(canvas: &mut Canvas, at: Pixel) {
    canvas.dot(at, SIZE, INK);
}

fn hinge(canvas: &mut Canvas, at: Pixel) {
    canvas.dot(at, 0.65 * SIZE, INK);
    canvas.dot(at, 0.4 * SIZE, PAPER);
}

/// A line with a zigzag in its middle.
fn spring(canvas: &mut Canvas, from: Pixel, to: Pixel) {
    let length = (to[0] - from[0]).hypot(to[1] - from[1]);
    let along = if length > 0. { [(to[0] - from[0]) / length, (to[1] - from[1]) / length] } else { [0., 1.] };
    let zigzag_length = (0.7 * length).clamp(SIZE, 3. * SIZE);
    let mut points = vec![from];
    // The zigzag starts and ends on the line.
    for index in 0..ZIGZAG + 2 {
        let forward = 0.5 * length + (index as f64 / (ZIGZAG + 1) as f64 - 0.5) * zigzag_length;
        let aside = if !(1..=ZIGZAG).contains(&index) {
            0.
        } else if index.is_multiple_of(2) {
            0.35 * SIZE
        } else {
            -0.35 * SIZE
        };
        let x = from[0] + forward * along[0] - aside * along[1];
        let y = from[1] + forward * along[1] + aside * along[0];
        points.push([x, y]);
    }
    points.push(to);
    canvas.polyline(&points, 1.2, INK);
}

fn spring_to_ground(canvas: &mut Canvas, [x, y]: Pixel) {
    let foot = y + 2. * SIZE;
    spring(canvas, [x, y], [x, foot]);
    canvas.line([x - 0.5 * SIZE, foot], [x + 0.5 * SIZE, foot], 1.4, INK);
}

/// The corners of the convex hull of some `points`, with the first again at the end.
fn hull(mut points: Vec<Pixel>) -> Vec<Pixel> {
    let turns_left = |a: Pixel, b: Pixel, c: Pixel| (b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0]);
    points.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    let mut corners = Vec::new();
    // One half lies on the way from left to right, and the other on the way back.
    for _ in 0..2 {
        let mut half: Vec<Pixel> = Vec::new();
        for &point in &points {
            while matches!(half[..], [.., a, b] if !turns_left(a, b, point)) {
                half.pop();
            }
            half.push(point);
        }
        corners.extend(half);
        points.reverse();
    }
    corners
}

fn body(canvas: &mut Canvas, nodes: Vec<Pixel>) {
    canvas.polyline(&hull(nodes), 0.4 * SIZE, BODY_COLOR);
}

/// Draws the `symbols` and the hinges at the nodes' `pixels`, and a legend of those that there are.
pub fn draw_symbols(canvas: &mut Canvas, trajectory: &Trajectory, symbols: &Symbols, pixels: &[Pixel]) -> Result<()> {
    draw_hinges(canvas, trajectory, pixels)?;
    let pixel = |&node: &u32| pixels.get(node as usize).copied();
    for nodes in &symbols.bodies {
        body(canvas, nodes.iter().filter_map(pixel).collect());
    }
    for [first, second] in &symbols.pairs {
        if let (Some(from), Some(to)) = (pixel(first), pixel(second)) {
            spring(canvas, from, to);
        }
    }
    for at in symbols.springs.iter().filter_map(pixel) {
        spring_to_ground(canvas, at);
    }
    for at in symbols.supports.iter().filter_map(pixel) {
        support(canvas, at);
    }
    for at in symbols.masses.iter().filter_map(pixel) {
        mass(canvas, at);
    }
    draw_legend(canvas, trajectory, symbols)
}

/// Draws a hinge near each end of an edge that releases anything.
fn draw_hinges(canvas: &mut Canvas, trajectory: &Trajectory, pixels: &[Pixel]) -> Result<()> {
    for chunk in 0..trajectory.sizes().chunks() {
        let data = trajectory.edge_data(chunk)?;
        for (nodes, releases) in trajectory.edge_nodes(chunk)?.iter().zip(data.get::<HingeReleases>()) {
            for end in (0..2).filter(|&end| releases[end] != 0) {
                let from = pixels[nodes[end] as usize];
                let to = pixels[nodes[1 - end] as usize];
                let length = (to[0] - from[0]).hypot(to[1] - from[1]);
                let share = (HINGE_OFFSET / length).min(MOST_HINGE_SHARE);
                hinge(canvas, [0, 1].map(|i| from[i] + share * (to[i] - from[i])));
            }
        }
    }
    Ok(())
}

fn draw_legend(canvas: &mut Canvas, trajectory: &Trajectory, symbols: &Symbols) -> Result<()> {
    let mut entries: Vec<(&str, Glyph)> = Vec::new();
    if !symbols.supports.is_empty() {
        entries.push(("support", |canvas, [x, y]| support(canvas, [x, y - 0.5 * SIZE])));
    }
    if !symbols.masses.is_empty() {
        entries.push(("mass", mass));
    }
    if !symbols.springs.is_empty() || !symbols.pairs.is_empty() {
        entries.push(("spring or dashpot", |canvas, [x, y]| spring(canvas, [x - SIZE, y], [x + SIZE, y])));
    }
    if trajectory.layout().has_hinges {
        entries.push(("hinge", hinge));
    }
    if !symbols.bodies.is_empty() {
        entries.push(("rigid body", |canvas, [x, y]| body(canvas, vec![[x - 0.8 * SIZE, y], [x + 0.8 * SIZE, y]])));
    }
    let mut x = 3. * SIZE;
    let y = (canvas.height - LEGEND_ROOM / 2) as f64;
    for (name, draw) in entries {
        draw(canvas, [x, y]);
        canvas.text(name, [x + 1.4 * SIZE, y], LEGEND_TEXT)?;
        x += Canvas::text_width(name, LEGEND_TEXT) + 3.5 * SIZE;
    }
    Ok(())
}
