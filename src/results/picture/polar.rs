//! Charts of a quantity by direction.

use std::f64::consts::TAU;

use super::chart::color;
use super::{Axis, Canvas, Color, PictureMedium};
use crate::analysis::findings::PolarChart;
use crate::error::Result;

/// The straight lines that a circle of the grid is drawn with.
const CIRCLE_SEGMENTS: usize = 720;
/// The degrees from one spoke to the next.
const SPOKE_DEGREES: usize = 30;
/// The direction along which the circles are labelled. It lies between two spokes.
const LABEL_ANGLE: f64 = TAU * 0.21;
const GRID: Color = [215; 3];
const TEXT: f64 = 15.;

/// The circle that a chart fills, in pixels.
struct Dial {
    middle: [f64; 2],
    radius: f64,
}

impl Dial {
    /// The pixel at an `angle`, and at a `share` of the radius.
    fn pixel(&self, angle: f64, share: f64) -> [f64; 2] {
        let distance = self.radius * share;
        [self.middle[0] + distance * angle.cos(), self.middle[1] - distance * angle.sin()]
    }

    /// The pixels of a curve that is at these `shares` of the radius, at evenly spaced angles from 0° to 360°.
    fn curve(&self, shares: &[f64]) -> Vec<[f64; 2]> {
        let mut pixels = Vec::new();
        for (step, &share) in shares.iter().enumerate() {
            let angle = TAU * step as f64 / (shares.len() - 1) as f64;
            pixels.push(self.pixel(angle, share));
        }
        pixels
    }
}

impl PolarChart {
    pub fn draw(&self, medium: PictureMedium) -> Result<Canvas> {
        let width = medium.width;
        let radii = self.curves.iter().flat_map(|curve| &curve.radii);
        let largest = radii.copied().fold(f64::MIN_POSITIVE, f64::max);
        let axis = Axis::linear(0., 1.05 * largest, 5);
        let circles: Vec<f64> = axis.ticks().iter().copied().filter(|&tick| tick > 0.).collect();

        let radius = 0.3 * width as f64;
        let dial = Dial { middle: [0.5 * width as f64, radius + 105.], radius };
        let mut canvas = Canvas::new(medium, 2 * radius as usize + 165);
        let quantity = format!("{}, by direction", axis.title(&self.quantity));
        canvas.heading(self.title.as_ref().unwrap_or(&quantity), [24., 22.], 20.)?;
        if self.title.is_some() {
            canvas.heading(&quantity, [24., canvas.height as f64 - 10.], TEXT)?;
        }
        for degrees in (0..360).step_by(SPOKE_DEGREES) {
            let angle = (degrees as f64).to_radians();
            canvas.line(dial.middle, dial.pixel(angle, 1.), 1., GRID);
            canvas.centered_text(&format!("{degrees}°"), dial.pixel(angle, 1. + 22. / radius), TEXT)?;
        }
        for &tick in &circles {
            let circle = dial.curve(&[axis.share(tick); CIRCLE_SEGMENTS + 1]);
            canvas.polyline(&circle, 1., GRID);
        }

        let mut legend_column = 24.;
        for (number, curve) in self.curves.iter().enumerate() {
            // Curves that coincide are still seen, one within the other.
            let thickness = 1.8 + 1.8 * (self.curves.len() - 1 - number) as f64;
            let shares: Vec<f64> = curve.radii.iter().map(|&value| axis.share(value)).collect();
            canvas.polyline(&dial.curve(&shares), thickness, color(number));
            canvas.line([legend_column, 52.], [legend_column + 18., 52.], 3., color(number));
            canvas.text(&curve.label, [legend_column + 25., 52.], TEXT)?;
            legend_column += 47. + Canvas::text_width(&curve.label, TEXT);
        }
        for &tick in &circles {
            canvas.centered_text(&axis.label(tick), dial.pixel(LABEL_ANGLE, axis.share(tick)), TEXT - 2.)?;
        }
        Ok(canvas)
    }
}
