//! Line charts.

use std::path::Path;

use super::{Axis, Canvas, Color};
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

/// Curves over common axes.
#[derive(Debug, Clone, Default)]
pub struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub log_x: bool,
    pub log_y: bool,
    pub series: Vec<Series>,
}

/// One curve. Points that an axis cannot show are left out, and leave a gap in its line.
#[derive(Debug, Clone, Default)]
pub struct Series {
    /// Its entry in the legend, unless empty.
    pub label: String,
    pub points: Vec<(f64, f64)>,
    pub style: Style,
}

/// How a curve is drawn.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Style {
    /// A line, with its points marked if they are few.
    #[default]
    Line,
    /// The points alone.
    Dots,
    /// A thin line in the colour of the series before it, such as a fit or a reference slope.
    Guide,
    /// Rings around its points, in the colour of the series before it, each with its x written above if there is room.
    Peaks,
    /// Nothing, but the axes reach its points.
    Hidden,
}

/// That of the curve with this `number`.
pub fn color(number: usize) -> Color {
    colorous::CATEGORY10[number % 10].as_array()
}

/// Writes a chart as a PNG file.
pub fn lines(path: &Path, chart: &Chart) -> Result<()> {
    files::replace(path, &[&chart.draw(WIDTH)?.png()?])
}

impl Chart {
    /// The most memory that drawing a chart takes, beside its curves.
    pub fn bytes(width: usize) -> u64 {
        8 * (width * width) as u64
    }

    /// Draws the chart at a width in pixels.
    pub fn draw(&self, width: usize) -> Result<Canvas> {
        let left = 88;
        let right = width - 28;
        let legend = self.legend(left as f64, right as f64);
        let top = legend.iter().flatten().map(|at| at[1] as usize + 20).max().unwrap_or(48);
        let bottom = top + width * 4 / 9;
        let mut canvas = Canvas::new(width, bottom + 62);
        let x = self.axis(|point| point.0, self.log_x, 0., width / 100);
        let y = self.axis(|point| point.1, self.log_y, Y_MARGIN, width / 110);
        canvas.text(&self.title, [left as f64, 22.], 20.)?;
        canvas.axes([[left, top], [right, bottom]], [(&x, &self.x_label), (&y, &self.y_label)], true)?;

        let pixel = |(a, b): (f64, f64)| {
            [left as f64 + x.share(a) * (right - left) as f64, bottom as f64 - y.share(b) * (bottom - top) as f64]
        };
        let mut colors = 0;
        let mut peaks = Vec::new();
        for (series, entry) in self.series.iter().zip(legend) {
            colors += usize::from(matches!(series.style, Style::Line | Style::Dots));
            let color = color(colors.saturating_sub(1));
            let runs = series.points.split(|&point| !self.can_show(point));
            let runs: Vec<_> = runs.map(|run| thinned(run.iter().copied().map(pixel))).collect();
            stroke(&mut canvas, &runs, series.style, color);
            let marked = self.shown(series).filter(|_| series.style == Style::Peaks);
            peaks.extend(marked.map(|point| Peak { at: pixel(point), label: rounded(point.0, 4), color }));
            if let Some([x, y]) = entry {
                canvas.line([x, y], [x + 18., y], if series.style == Style::Guide { 1. } else { 3. }, color);
                canvas.text(&series.label, [x + 25., y], LEGEND_TEXT)?;
            }
        }
        mark(&mut canvas, peaks)?;
        Ok(canvas)
    }

    fn can_show(&self, (x, y): (f64, f64)) -> bool {
        let fits = |value: f64, log: bool| value.is_finite() && (!log || value > 0.);
        fits(x, self.log_x) && fits(y, self.log_y)
    }

    fn shown<'a>(&'a self, series: &'a Series) -> impl Iterator<Item = (f64, f64)> + 'a {
        series.points.iter().copied().filter(move |&point| self.can_show(point))
    }

    fn axis(&self, pick: fn((f64, f64)) -> f64, log: bool, margin: f64, ticks: usize) -> Axis {
        let values = self.series.iter().flat_map(|series| self.shown(series)).map(pick);
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let margin = if low < high { margin * (high - low) } else { 0. };
        if log { Axis::logarithmic(low, high, ticks) } else { Axis::linear(low - margin, high + margin, ticks) }
    }

    /// Where each series' entry starts, in rows above the curves, so that none is hidden.
    fn legend(&self, left: f64, right: f64) -> Vec<Option<[f64; 2]>> {
        let mut x = left;
        let mut row = 0;
        let place = |series: &Series| {
            if series.label.is_empty() {
                return None;
            }
            let width = 25. + Canvas::text_width(&series.label, LEGEND_TEXT);
            if x > left && x + width > right {
                x = left;
                row += 1;
            }
            let at = [x, 52. + 21. * row as f64];
            x += width + 22.;
            (row < LEGEND_ROWS).then_some(at)
        };
        self.series.iter().map(place).collect()
    }
}

struct Peak {
    at: [f64; 2],
    label: String,
    color: Color,
}

/// Rings the `peaks`. Of those whose labels would stand above each other, only the highest gets one.
fn mark(canvas: &mut Canvas, mut peaks: Vec<Peak>) -> Result<()> {
    peaks.sort_by(|a, b| a.at[1].total_cmp(&b.at[1]));
    let mut labelled: Vec<f64> = Vec::new();
    for Peak { at: at @ [x, y], label, color } in peaks {
        canvas.line(at, at, 9., color);
        canvas.line(at, at, 5., [255; 3]);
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
    if matches!(style, Style::Line | Style::Guide) {
        let thickness = if style == Style::Guide || count > MOST_THICK_POINTS { 1. } else { 1.8 };
        runs.iter().flat_map(|run| run.windows(2)).for_each(|pair| canvas.line(pair[0], pair[1], thickness, color));
    }
    if style == Style::Dots || (style == Style::Line && count <= MOST_MARKED_POINTS) {
        let size = if style == Style::Dots { 4.5 } else { 6.5 };
        runs.iter().flatten().for_each(|&point| canvas.line(point, point, size, color));
    }
}

/// Keeps only the highest and the lowest of successive points in one column of pixels.
fn thinned(points: impl Iterator<Item = [f64; 2]>) -> Vec<[f64; 2]> {
    let mut kept: Vec<[f64; 2]> = Vec::new();
    for point in points {
        match &mut kept[..] {
            [.., a, b] if a[0] as i64 == point[0] as i64 && b[0] as i64 == point[0] as i64 => {
                if (point[1] - a[1]) * (point[1] - b[1]) > 0. {
                    *a = if (point[1] - a[1]).abs() > (point[1] - b[1]).abs() { *a } else { *b };
                    *b = point;
                }
            }
            _ => kept.push(point),
        }
    }
    kept
}
