//! The effective Young's modulus by direction.

use std::f64::consts::TAU;

use crate::analysis::{EffectiveStiffness, StiffnessKind};
use crate::error::Result;
use crate::geometry::AXES;
use crate::results::picture::chart::color;
use crate::results::picture::{Axis, Canvas, Color};
use crate::units::Units;

const DIRECTIONS: usize = 720;
/// The degrees from one spoke to the next.
const SPOKES: usize = 30;
const GRID: Color = [215; 3];
const TEXT: f64 = 15.;

/// One curve for a sheet, and one for each plane between two axes of a solid.
pub fn polar(stiffness: &EffectiveStiffness, units: &Units, width: usize) -> Result<Canvas> {
    let is_sheet = stiffness.kind == StiffnessKind::Sheet;
    let planes = &[[0, 1], [0, 2], [1, 2]][..if is_sheet { 1 } else { 3 }];
    let angles = || (0..=DIRECTIONS).map(|index| TAU * index as f64 / DIRECTIONS as f64);
    let curve = |&[first, second]: &[usize; 2]| {
        let along = |angle: f64| {
            let mut direction = [0.; 3];
            (direction[second], direction[first]) = angle.sin_cos();
            stiffness.youngs_modulus_along(direction)
        };
        angles().map(along).collect::<Vec<f64>>()
    };
    let curves: Vec<Vec<f64>> = planes.iter().map(curve).collect();
    let axis = Axis::linear(0., 1.05 * curves.iter().flatten().copied().fold(f64::MIN_POSITIVE, f64::max), 5);

    let radius = 0.3 * width as f64;
    let mut canvas = Canvas::new(width, 2 * radius as usize + 150);
    let middle = [0.5 * width as f64, radius + 105.];
    let pixel =
        |angle: f64, share: f64| [middle[0] + radius * share * angle.cos(), middle[1] - radius * share * angle.sin()];
    let stroke = |canvas: &mut Canvas, shares: &mut dyn Iterator<Item = f64>, thickness: f64, color: Color| {
        let points: Vec<[f64; 2]> = angles().zip(shares).map(|(angle, share)| pixel(angle, share)).collect();
        points.windows(2).for_each(|pair| canvas.line(pair[0], pair[1], thickness, color));
    };
    let name = if is_sheet { "Young's modulus times thickness" } else { "Young's modulus" };
    let name = units.label(name, stiffness.kind.modulus());
    canvas.text(&format!("{}, by direction", axis.title(&name)), [24., 22.], 20.)?;
    for degrees in (0..360).step_by(SPOKES) {
        let angle = (degrees as f64).to_radians();
        canvas.line(middle, pixel(angle, 1.), 1., GRID);
        canvas.centered_text(&format!("{degrees}°"), pixel(angle, 1. + 22. / radius), TEXT)?;
    }
    for &tick in axis.ticks().iter().filter(|&&tick| tick > 0.) {
        stroke(&mut canvas, &mut std::iter::repeat(axis.share(tick)), 1., GRID);
    }
    let mut legend = 24.;
    for (number, (curve, &[first, second])) in curves.iter().zip(planes).enumerate() {
        // Curves that coincide are still seen, one within the other.
        let thickness = 1.8 + 1.8 * (planes.len() - 1 - number) as f64;
        stroke(&mut canvas, &mut curve.iter().map(|&modulus| axis.share(modulus)), thickness, color(number));
        let label = format!("from {} towards {}", AXES[first], AXES[second]);
        canvas.line([legend, 52.], [legend + 18., 52.], 3., color(number));
        canvas.text(&label, [legend + 25., 52.], TEXT)?;
        legend += 47. + Canvas::text_width(&label, TEXT);
    }
    for &tick in axis.ticks().iter().filter(|&&tick| tick > 0.) {
        canvas.centered_text(&axis.label(tick), pixel(TAU * 0.21, axis.share(tick)), TEXT - 2.)?;
    }
    Ok(canvas)
}
