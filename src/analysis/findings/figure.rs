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
    /// Places on the x axis, each with a vertical line and a name such as "Γ". If there are any, they replace the
    /// axis's numbers, and the axis spans exactly the data.
    pub x_marks: Vec<(f64, String)>,
    /// Ranges of y that are shaded across the chart, behind the curves. The y axis does not grow to reach them.
    pub stripes: Vec<[f64; 2]>,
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
    /// A line in one fixed dark colour, so that many look alike. Only a point that no line reaches is marked.
    Plain,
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
    /// What stands above it in place of the quantity.
    pub title: Option<String>,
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
