//! How large a field is, to choose a colour scale and a warp for it.

use crate::error::Result;
use crate::results::frame::FrameReader;
use crate::results::run::StoredRun;
use crate::results::{Component, Quantity};
use crate::system::Field;

/// A size's bin is its bits without the last so many, which leaves its exponent and four bits of its mantissa.
const BIN_SHIFT: u32 = 48;
/// So many bins span a factor of a hundred.
const BINS_IN_TWO_DECADES: usize = 106;
/// One in so many of the moving values may exceed the typical peak. Fewer let a loose fibre set the scale.
const OUTLIER_RATIO: u64 = 100;
/// A component with more than this share of the squares is shown with its sign, in place of the magnitude.
const DOMINANT_SHARE: f64 = 0.75;
/// Up to this many edges are seen one by one, and are worth the cost of curves.
pub const MOST_SMALL_EDGES: usize = 2000;
/// The fractions of a curved edge at which it is measured.
const EDGE_SAMPLES: [f64; 5] = [0., 0.25, 0.5, 0.75, 1.];

/// Whether the edges are so few that each is seen on its own.
pub fn is_small(run: &StoredRun) -> bool {
    run.trajectory.sizes().edges <= MOST_SMALL_EDGES
}

/// Whether the edges are drawn as the curves that they are.
pub fn is_curved(run: &StoredRun) -> bool {
    is_small(run) && run.trajectory.has(Field::State)
}

impl Component {
    /// The number that this component makes of a row. A row with one value is left as it is, and one with two has
    /// stresses.
    pub(super) fn of_row(self, row: &[f64]) -> f64 {
        match (self, row) {
            (_, [value]) => *value,
            (Self::Magnitude | Self::Z, [axial, bending]) => axial.abs() + bending,
            (Self::Magnitude, _) => row.iter().map(|value| value * value).sum::<f64>().sqrt(),
            (axis, _) => row[axis as usize],
        }
    }
}

/// The sizes of a field's components and magnitude over some frames.
pub struct FieldSurvey {
    /// For each [`Component`], how many of its sizes fall in each bin.
    histograms: [Vec<u32>; 4],
    /// For each [`Component`], the sum of its squares.
    squares: [f64; 4],
    /// Every edge is seen on its own, so no value is taken for an outlier.
    is_small: bool,
}

impl FieldSurvey {
    /// Reads the field in these frames.
    pub fn measure(run: &StoredRun, quantity: Quantity, frames: &[usize]) -> Result<Self> {
        let histograms = std::array::from_fn(|_| vec![0; 1 << (63 - BIN_SHIFT)]);
        let mut survey = Self { histograms, squares: [0.; 4], is_small: is_small(run) };
        for &frame in frames {
            // An edge may move far more than its nodes do.
            if is_curved(run) && !quantity.is_of_whole_edge() {
                survey.add_along_edges(run, quantity, frame)?;
            } else {
                survey.add_rows(run, quantity, frame)?;
            }
        }
        Ok(survey)
    }

    /// Takes in a `quantity` at some points along each edge, in one `frame`.
    fn add_along_edges(&mut self, run: &StoredRun, quantity: Quantity, frame: usize) -> Result<()> {
        let mut reader = FrameReader::new(run, frame);
        for chunk in 0..run.trajectory.sizes().chunks() {
            let solution = reader.solution(chunk)?;
            for edge in 0..solution.edges.len() {
                for xi in EDGE_SAMPLES {
                    if let Some(row) = quantity.in_sample(&solution.edge(edge).sample(xi)) {
                        self.add(&row);
                    }
                }
            }
        }
        Ok(())
    }

    /// Takes in the rows that a `quantity` has on the nodes or the edges, in one `frame`.
    fn add_rows(&mut self, run: &StoredRun, quantity: Quantity, frame: usize) -> Result<()> {
        let sizes = run.trajectory.sizes();
        let field = quantity.field();
        let blocks = if field.is_nodal() { sizes.blocks() } else { sizes.chunks() };
        // The vectors at the two ends of an edge count apart.
        let width = field.width(0).min(3);
        let mut reader = FrameReader::new(run, frame);
        for block in 0..blocks {
            for row in reader.values(quantity, block)?.chunks(width) {
                self.add(row);
            }
        }
        Ok(())
    }

    fn add(&mut self, row: &[f64]) {
        for component in [Component::X, Component::Y, Component::Z, Component::Magnitude] {
            // A stress that is not known counts as none.
            let size = component.of_row(row).abs().max(0.);
            self.histograms[component as usize][(size.to_bits() >> BIN_SHIFT) as usize] += 1;
            self.squares[component as usize] += size * size;
        }
    }

    /// The component that makes up most of the field, or else the magnitude.
    pub fn dominant(&self) -> Component {
        let whole = self.squares[Component::Magnitude as usize];
        let mut axes = [Component::X, Component::Y, Component::Z].into_iter();
        axes.find(|&axis| self.squares[axis as usize] > DOMINANT_SHARE * whole).unwrap_or(Component::Magnitude)
    }

    /// A size that few values exceed, or 0 for a field at rest.
    ///
    /// A loose fibre's end moves far more than the sheet, so the top percent is ignored. So are values under a
    /// hundredth of the largest, or a small wave on a large sheet would count for nothing.
    pub fn typical_peak(&self, component: Component) -> f64 {
        let histogram = &self.histograms[component as usize];
        let top = histogram.iter().rposition(|&count| count > 0).unwrap_or(0);
        if top == 0 {
            return 0.;
        }
        let moving_bins = &histogram[top.saturating_sub(BINS_IN_TWO_DECADES)..];
        let moving: u64 = moving_bins.iter().map(|&count| u64::from(count)).sum();
        let mut outliers = if self.is_small { 0 } else { moving / OUTLIER_RATIO };
        let mut bin = top;
        while let Some(rest) = outliers.checked_sub(u64::from(histogram[bin])) {
            outliers = rest;
            bin -= 1;
        }
        // This is the upper end of that bin.
        f64::from_bits((bin as u64 + 1) << BIN_SHIFT)
    }
}
