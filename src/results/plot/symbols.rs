//! The supports, masses, springs and hinges of a small model, drawn over its network.

use crate::error::Result;
use crate::results::Trajectory;
use crate::results::picture::{Canvas, Color};
use crate::system::Symbols;

/// The rows at the foot of the picture that explain them.
pub const LEGEND_ROOM: usize = 30;
const LEGEND_TEXT: f64 = 14.;

/// Grey, since the colours show values.
const INK: Color = [45; 3];
const PAPER: Color = [255; 3];

/// The size of a symbol, in pixels.
const SIZE: f64 = 11.;
/// A hinge sits so far along its edge, but at most at this share of it.
const HINGE_OFFSET: f64 = 9.;
const MOST_HINGE_SHARE: f64 = 0.25;
/// The corners of a spring's zigzag.
const ZIGZAG: usize = 6;

type Pixel = [f64; 2];
/// Draws a symbol around a pixel.
type Glyph = fn(&mut Canvas, Pixel);

fn support(canvas: &mut Canvas, [x, y]: Pixel) {
    let corners = [[x, y], [x - 0.6 * SIZE, y + SIZE], [x + 0.6 * SIZE, y + SIZE], [x, y]];
    corners.windows(2).for_each(|side| canvas.line(side[0], side[1], 1.4, INK));
}

fn mass(canvas: &mut Canvas, at: Pixel) {
    canvas.line(at, at, SIZE, INK);
}

fn hinge(canvas: &mut Canvas, at: Pixel) {
    canvas.line(at, at, 0.65 * SIZE, INK);
    canvas.line(at, at, 0.4 * SIZE, PAPER);
}

/// A line with a zigzag in its middle.
fn spring(canvas: &mut Canvas, from: Pixel, to: Pixel) {
    let length = (to[0] - from[0]).hypot(to[1] - from[1]);
    let along = if length > 0. { [(to[0] - from[0]) / length, (to[1] - from[1]) / length] } else { [0., 1.] };
    let corner = |index: usize| {
        let forward = 0.5 * length + (index as f64 / (ZIGZAG + 1) as f64 - 0.5) * (0.7 * length).clamp(SIZE, 3. * SIZE);
        let aside =
            if (1..=ZIGZAG).contains(&index) { SIZE * if index.is_multiple_of(2) { 0.35 } else { -0.35 } } else { 0. };
        [from[0] + forward * along[0] - aside * along[1], from[1] + forward * along[1] + aside * along[0]]
    };
    let points: Vec<Pixel> = [from].into_iter().chain((0..ZIGZAG + 2).map(corner)).chain([to]).collect();
    points.windows(2).for_each(|pair| canvas.line(pair[0], pair[1], 1.2, INK));
}

fn spring_to_ground(canvas: &mut Canvas, [x, y]: Pixel) {
    let foot = y + 2. * SIZE;
    spring(canvas, [x, y], [x, foot]);
    canvas.line([x - 0.5 * SIZE, foot], [x + 0.5 * SIZE, foot], 1.4, INK);
}

/// Draws them at the nodes' `pixels`, and a legend of those that there are.
pub fn draw_symbols(canvas: &mut Canvas, trajectory: &Trajectory, symbols: &Symbols, pixels: &[Pixel]) -> Result<()> {
    let pixel = |&node: &u32| pixels.get(node as usize).copied();
    for chunk in 0..trajectory.sizes().chunks() {
        for (nodes, releases) in trajectory.edge_nodes(chunk)?.iter().zip(trajectory.releases(chunk)?) {
            for end in (0..2).filter(|&end| releases[end] != 0) {
                let from = pixels[nodes[end] as usize];
                let to = pixels[nodes[1 - end] as usize];
                let share = (HINGE_OFFSET / (to[0] - from[0]).hypot(to[1] - from[1])).min(MOST_HINGE_SHARE);
                hinge(canvas, [0, 1].map(|i| from[i] + share * (to[i] - from[i])));
            }
        }
    }
    for (from, to) in symbols.pairs.iter().filter_map(|[first, second]| pixel(first).zip(pixel(second))) {
        spring(canvas, from, to);
    }
    symbols.springs.iter().filter_map(pixel).for_each(|at| spring_to_ground(canvas, at));
    symbols.supports.iter().filter_map(pixel).for_each(|at| support(canvas, at));
    symbols.masses.iter().filter_map(pixel).for_each(|at| mass(canvas, at));

    let entries: [(&str, bool, Glyph); 4] = [
        ("support", !symbols.supports.is_empty(), |canvas, [x, y]| support(canvas, [x, y - 0.5 * SIZE])),
        ("mass", !symbols.masses.is_empty(), mass),
        ("spring or dashpot", symbols.springs.len() + symbols.pairs.len() > 0, |canvas, [x, y]| {
            spring(canvas, [x - SIZE, y], [x + SIZE, y])
        }),
        ("hinge", trajectory.layout().has_hinges, hinge),
    ];
    let mut x = 3. * SIZE;
    let y = (canvas.height - LEGEND_ROOM / 2) as f64;
    for (name, _, draw) in entries.into_iter().filter(|&(_, is_present, _)| is_present) {
        draw(canvas, [x, y]);
        canvas.text(name, [x + 1.4 * SIZE, y], LEGEND_TEXT)?;
        x += Canvas::text_width(name, LEGEND_TEXT) + 3.5 * SIZE;
    }
    Ok(())
}
