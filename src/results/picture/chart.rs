//! Line charts.

use std::path::Path;

use super::marks::AxisMarks;
use super::{Axis, Canvas, Color, PictureMedium};
pub use crate::analysis::findings::{Chart, Series, Style};
use crate::digits::rounded;
use crate::error::Result;
use crate::store::files;

/// The width of a chart unless another is asked for.
pub const WIDTH: usize = 900;
const LEGEND_TEXT: f64 = 15.;
const PEAK_TEXT: f64 = 13.;
/// Entries beyond this many rows are left out of the legend, which would otherwise crowd out the curves.
const LEGEND_ROWS: usize = 6;
/// The room above and below the curves, as a share of their range.
const Y_MARGIN: f64 = 0.04;
/// A line of more points is drawn thin, so that its swings stay apart.
const MOST_THICK_POINTS: usize = 1000;
/// A line of more points does not have them marked, since the marks would hide it.
const MOST_MARKED_POINTS: usize = 16;
const PLAIN_COLOR: Color = [24, 54, 104];
const STRIPE_COLOR: Color = [253, 226, 178];

/// The colour of the curve with this `number`.
pub fn color(number: usize) -> Color {
    colorous::CATEGORY10[number % 10].as_array()
}

/// Writes a chart as a PNG file.
pub fn lines(path: &Path, chart: &Chart) -> Result<()> {
    let png = chart.draw(PictureMedium::png(WIDTH))?.file()?;
    files::replace(path, &[&png])
}

impl Chart {
    /// The most memory that drawing a chart takes, beside its curves.
    pub fn bytes(width: usize) -> u64 {
        8 * (width * width) as u64
    }

    pub fn draw(&self, medium: PictureMedium) -> Result<Canvas> {
        let width = medium.width;
        let left = 88;
        let right = width - 28;
        let legend = self.legend(left as f64, right as f64);
        let below_entries = legend.iter().flatten().map(|&[_, row]| row as usize + 20);
        let top = below_entries.max().unwrap_or(48);
        let bottom = top + width * 4 / 9;
        let corners = [[left, top], [right, bottom]];
        let x_axis = self.x_axis(width / 100);
        let y_axis = self.axis(|(_, y)| y, self.log_y, Y_MARGIN, width / 110);
        let marks = AxisMarks::place(&self.x_marks, &x_axis, [left, right]);
        let mut canvas = Canvas::new(medium, bottom + 62 + marks.extra_height());
        canvas.heading(&self.title, [left as f64, 22.], 20.)?;
        self.shade_stripes(&mut canvas, corners, &y_axis);
        if self.x_marks.is_empty() {
            canvas.axes(corners, [(&x_axis, &self.x_label), (&y_axis, &self.y_label)], true)?;
        } else {
            canvas.axes(corners, [(&x_axis, ""), (&y_axis, &self.y_label)], true)?;
            marks.draw(&mut canvas, corners, &self.x_label)?;
        }

        let pixel = |(x, y): (f64, f64)| {
            let column = left as f64 + x_axis.share(x) * (right - left) as f64;
            let row = bottom as f64 - y_axis.share(y) * (bottom - top) as f64;
            [column, row]
        };
        let mut used_colors = 0;
        let mut color = color(0);
        let mut peaks = Vec::new();
        for (series, entry) in self.series.iter().zip(legend) {
            match series.style {
                Style::Line | Style::Dots => {
                    color = self::color(used_colors);
                    used_colors += 1;
                }
                Style::Plain => color = PLAIN_COLOR,
                Style::Guide | Style::Peaks | Style::Hidden => {}
            }
            let between_gaps = series.points.split(|&point| !self.can_show(point));
            let runs: Vec<_> = between_gaps.map(|run| thinned(run.iter().copied().map(pixel))).collect();
            stroke(&mut canvas, &runs, series.style, color);
            if series.style == Style::Peaks {
                for (x, y) in self.shown(series) {
                    peaks.push(MarkedPeak { at: pixel((x, y)), label: rounded(x, 4), color });
                }
            }
            if let Some([column, row]) = entry {
                let thickness = if series.style == Style::Guide { 1. } else { 3. };
                canvas.line([column, row], [column + 18., row], thickness, color);
                canvas.text(&series.label, [column + 25., row], LEGEND_TEXT)?;
            }
        }
        mark(&mut canvas, peaks)?;
        Ok(canvas)
    }

    /// Shades the stripes in the box between these corners, as far as they lie on the `y_axis`. Even the narrowest
    /// gets a row of pixels.
    fn shade_stripes(&self, canvas: &mut Canvas, [[left, top], [right, bottom]]: [[usize; 2]; 2], y_axis: &Axis) {
        let row_of = |y: f64| bottom - (y_axis.share(y) * (bottom - top) as f64).round() as usize;
        for &[low, high] in &self.stripes {
            let is_shown = low < high && low < y_axis.high && high > y_axis.low;
            if !is_shown {
                continue;
            }
            let first_row = row_of(high.min(y_axis.high));
            let last_row = row_of(low.max(y_axis.low));
            canvas.fill([left, first_row], [right - left + 1, last_row - first_row + 1], STRIPE_COLOR);
        }
    }

    /// Whether a point has a place on both axes.
    fn can_show(&self, (x, y): (f64, f64)) -> bool {
        let fits = |value: f64, log: bool| value.is_finite() && (!log || value > 0.);
        fits(x, self.log_x) && fits(y, self.log_y)
    }

    /// The points of a `series` that have a place on both axes.
    fn shown<'a>(&'a self, series: &'a Series) -> impl Iterator<Item = (f64, f64)> + 'a {
        series.points.iter().copied().filter(move |&point| self.can_show(point))
    }

    /// The lowest and the highest value of the coordinate that `pick` takes from a point.
    fn range(&self, pick: fn((f64, f64)) -> f64) -> [f64; 2] {
        let mut low = f64::MAX;
        let mut high = f64::MIN;
        for point in self.series.iter().flat_map(|series| self.shown(series)) {
            low = low.min(pick(point));
            high = high.max(pick(point));
        }
        [low, high]
    }

    /// The x axis, with about so many `ticks` unless marks take their place.
    fn x_axis(&self, ticks: usize) -> Axis {
        if self.x_marks.is_empty() {
            return self.axis(|(x, _)| x, self.log_x, 0., ticks);
        }
        let [low, high] = self.range(|(x, _)| x);
        Axis::unnumbered(low, high, self.log_x)
    }

    /// The axis of the coordinate that `pick` takes from a point. A linear one has a `margin` at each end, as a share
    /// of its range.
    fn axis(&self, pick: fn((f64, f64)) -> f64, is_log: bool, margin: f64, ticks: usize) -> Axis {
        let [low, high] = self.range(pick);
        if is_log {
            return Axis::logarithmic(low, high, ticks);
        }
        let room = if low < high { margin * (high - low) } else { 0. };
        Axis::linear(low - room, high + room, ticks)
    }

    /// The pixel at which each series' entry starts, if it has one. The entries stand above the curves, and hide none.
    fn legend(&self, left: f64, right: f64) -> Vec<Option<[f64; 2]>> {
        let mut entries = vec![None; self.series.len()];
        let mut x = left;
        let mut row = 0;
        for (entry, series) in entries.iter_mut().zip(&self.series) {
            if series.label.is_empty() {
                continue;
            }
            let width = 25. + Canvas::text_width(&series.label, LEGEND_TEXT);
            if x > left && x + width > right {
                x = left;
                row += 1;
            }
            if row < LEGEND_ROWS {
                *entry = Some([x, 52. + 21. * row as f64]);
            }
            x += width + 22.;
        }
        entries
    }
}

/// A point that gets a ring and a label.
struct MarkedPeak {
    at: [f64; 2],
    label: String,
    color: Color,
}

/// Rings the `peaks`. Of those whose labels would stand above each other, only the highest gets one.
fn mark(canvas: &mut Canvas, mut peaks: Vec<MarkedPeak>) -> Result<()> {
    peaks.sort_by(|a, b| a.at[1].total_cmp(&b.at[1]));
    let mut labelled: Vec<f64> = Vec::new();
    for MarkedPeak { at, label, color } in peaks {
        let [x, y] = at;
        canvas.dot(at, 9., color);
        canvas.dot(at, 5., [255; 3]);
        if labelled.iter().all(|other| (other - x).abs() > Canvas::text_width(&label, PEAK_TEXT)) {
            canvas.centered_text(&label, [x, y - 14.], PEAK_TEXT)?;
            labelled.push(x);
        }
    }
    Ok(())
}

/// Draws a curve, of which these are the `runs` between its gaps.
fn stroke(canvas: &mut Canvas, runs: &[Vec<[f64; 2]>], style: Style, color: Color) {
    let count: usize = runs.iter().map(Vec::len).sum();
    if style == Style::Plain {
        for run in runs {
            match run[..] {
                [alone] => canvas.dot(alone, 6.5, color),
                _ => canvas.polyline(run, 1.6, color),
            }
        }
    }
    if matches!(style, Style::Line | Style::Guide) {
        let thickness = if style == Style::Guide || count > MOST_THICK_POINTS { 1. } else { 1.8 };
        for run in runs {
            canvas.polyline(run, thickness, color);
        }
    }
    if style == Style::Dots || (style == Style::Line && count <= MOST_MARKED_POINTS) {
        let size = if style == Style::Dots { 4.5 } else { 6.5 };
        for &point in runs.iter().flatten() {
            canvas.dot(point, size, color);
        }
    }
}

/// Keeps only the highest and the lowest of successive points in one column of pixels.
fn thinned(points: impl Iterator<Item = [f64; 2]>) -> Vec<[f64; 2]> {
    let mut kept: Vec<[f64; 2]> = Vec::new();
    for point in points {
        let column = point[0] as i64;
        match &mut kept[..] {
            [.., earlier, later] if earlier[0] as i64 == column && later[0] as i64 == column => {
                let from_earlier = point[1] - earlier[1];
                let from_later = point[1] - later[1];
                let is_outside_both = from_earlier * from_later > 0.;
                if is_outside_both {
                    // Of the two, the one that is farther from the new point stays.
                    if from_earlier.abs() <= from_later.abs() {
                        *earlier = *later;
                    }
                    *later = point;
                }
            }
            _ => kept.push(point),
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(points: &[(f64, f64)]) -> Series {
        Series { points: points.to_vec(), style: Style::Plain, ..Series::default() }
    }

    /// The rows of a `column` whose colour `is_wanted`.
    fn rows_where(canvas: &Canvas, column: usize, is_wanted: fn(Color) -> bool) -> Vec<usize> {
        (0..canvas.height).filter(|row| is_wanted(canvas.pixels()[row * canvas.width + column])).collect()
    }

    #[test]
    fn a_stripe_fills_the_gap_between_two_plain_lines() {
        let chart = Chart {
            series: [0., 1., 3., 4.].map(|y| plain(&[(0., y), (2., y)])).to_vec(),
            x_marks: vec![(0., "Γ".into()), (2., "X".into())],
            stripes: vec![[1., 3.], [5., 6.], [-2., -1.], [f64::NAN, 1.]],
            ..Chart::default()
        };
        let canvas = chart.draw(PictureMedium::png(WIDTH)).unwrap();
        let mut lines = rows_where(&canvas, 300, |[red, _, _]| red < 100);
        lines.dedup_by(|lower, upper| *lower == *upper + 1);
        let shaded = rows_where(&canvas, 300, |color| color == STRIPE_COLOR);
        assert_eq!(lines.len(), 4);
        assert!(shaded[0].abs_diff(lines[1]) <= 3, "{shaded:?} {lines:?}");
        assert!(shaded[shaded.len() - 1].abs_diff(lines[2]) <= 3, "{shaded:?} {lines:?}");
    }

    #[test]
    fn a_single_plain_point_is_marked_on_any_axes() {
        for is_log in [false, true] {
            let chart = Chart {
                series: vec![plain(&[(1., 1.)])],
                x_marks: vec![(1., "Γ".into())],
                stripes: vec![[0., f64::INFINITY]],
                log_x: is_log,
                log_y: is_log,
                ..Chart::default()
            };
            let pixels = chart.draw(PictureMedium::png(WIDTH)).unwrap().pixels().to_vec();
            assert!(pixels.contains(&PLAIN_COLOR) && pixels.contains(&STRIPE_COLOR));
        }
    }
}
