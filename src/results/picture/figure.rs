//! Any figure that an analysis describes, as a picture and as a table.

use super::{Canvas, PictureMedium};
use crate::analysis::findings::{Chart, Figure, Style};
use crate::error::Result;
use crate::store::files::Partial;
use crate::store::output::text_cell;

/// The first line of a figure's table.
pub const CURVES_HEADER: &str = "curve,x,y,x_axis,y_axis";

/// Appends a row for each of the `points` of one curve, whose axes have these `labels`.
fn write_curve(file: &mut Partial, name: &str, labels: [&str; 2], points: &[(f64, f64)]) -> Result<()> {
    let name = text_cell(name);
    let [x_axis, y_axis] = labels.map(text_cell);
    for (x, y) in points {
        file.append(format!("{name},{x:e},{y:e},{x_axis},{y_axis}\n").as_bytes())?;
    }
    Ok(())
}

/// Appends the curves of some `charts`. One without a label is called as the curve of its colour in the first chart is,
/// or else by its number.
fn write_charts(file: &mut Partial, charts: &[Chart]) -> Result<()> {
    let is_curve = |style: Style| matches!(style, Style::Line | Style::Dots | Style::Plain);
    for chart in charts {
        let mut in_first_chart = charts[0].series.iter().filter(|series| is_curve(series.style));
        let mut curves = 0;
        let mut curve_name = String::new();
        for series in chart.series.iter().filter(|series| series.style != Style::Hidden) {
            if is_curve(series.style) {
                curves += 1;
                let alike = in_first_chart.next().map(|series| &series.label);
                let label = [&series.label].into_iter().chain(alike).find(|label| !label.is_empty());
                curve_name = label.cloned().unwrap_or(curves.to_string());
            }
            let name = match series.style {
                _ if !series.label.is_empty() => series.label.clone(),
                Style::Guide => format!("{curve_name}, guide"),
                Style::Peaks => format!("{curve_name}, peaks"),
                _ => curve_name.clone(),
            };
            write_curve(file, &name, [&chart.x_label, &chart.y_label], &series.points)?;
        }
    }
    Ok(())
}

impl Figure {
    pub fn draw(&self, medium: PictureMedium) -> Result<Canvas> {
        match self {
            Self::Polar(chart) => chart.draw(medium),
            Self::Charts(charts) => {
                let mut canvas = Canvas::new(medium, 0);
                for chart in charts {
                    canvas = canvas.above(chart.draw(medium)?);
                }
                Ok(canvas)
            }
        }
    }

    /// Puts a user's `title` at its top.
    pub fn entitle(&mut self, title: &str) {
        match self {
            Self::Polar(chart) => chart.title = Some(title.to_owned()),
            Self::Charts(charts) => charts[0].title = title.to_owned(),
        }
    }

    /// Writes its numbers as CSV, with a row for each point of each curve.
    pub fn write_table(&self, file: &mut Partial) -> Result<()> {
        file.append(format!("{CURVES_HEADER}\n").as_bytes())?;
        let chart = match self {
            Self::Charts(charts) => return write_charts(file, charts),
            Self::Polar(chart) => chart,
        };
        for curve in &chart.curves {
            let degrees = (0..).map(|step| 360. * f64::from(step) / (curve.radii.len() - 1) as f64);
            let points = Vec::from_iter(degrees.zip(curve.radii.iter().copied()));
            write_curve(file, &curve.label, ["degrees", &chart.quantity], &points)?;
        }
        Ok(())
    }
}
