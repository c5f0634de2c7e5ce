//! Figures as plain data. `results/picture/` draws them.

/// One picture.
#[derive(Debug, Clone)]
pub enum Figure {
    /// Charts of one width, from the top down.
    Charts(Vec<Chart>),
    Polar(PolarChart),
}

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

/// A quantity by direction.
#[derive(Debug, Clone)]
pub struct PolarChart {
    /// The quantity's name, with its unit.
    pub quantity: String,
    pub curves: Vec<PolarCurve>,
}

/// One closed curve of a [`PolarChart`].
#[derive(Debug, Clone)]
pub struct PolarCurve {
    /// Its entry in the legend.
    pub label: String,
    /// The quantity at evenly spaced angles from 0° to 360°, both included.
    pub radii: Vec<f64>,
}
