//! How large a field is, to choose a colour scale and a warp for it.

use crate::error::Result;
use crate::results::frame::FrameReader;
use crate::results::run::StoredRun;
use crate::results::{Component, Quantity};
use crate::system::Field;

/// The bins are a float's exponent and the first four bits of its mantissa.
const BIN_SHIFT: u32 = 48;
/// So many bins span a factor of a hundred.
const BINS_IN_TWO_DECADES: usize = 106;
/// One in so many of the moving values may exceed the typical peak. Fewer let a loose fibre set the scale.
const OUTLIER_RATIO: u64 = 100;
/// A component with more than this share of the squares is shown with its sign, in place of the magnitude.
const DOMINANT_SHARE: f64 = 0.75;
/// Up to this many edges are seen one by one, and are worth the cost of curves.
const MOST_SMALL_EDGES: usize = 2000;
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
    /// The number that this makes of a row. A row with one value is left as it is, and one with two has stresses.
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
    /// This and `squares` have an entry for each [`Component`].
    histograms: [Vec<u32>; 4],
    squares: [f64; 4],
    is_small: bool,
}

impl FieldSurvey {
    /// Reads the field in these frames.
    pub fn measure(run: &StoredRun, quantity: Quantity, frames: &[usize]) -> Result<Self> {
        let sizes = run.trajectory.sizes();
        let field = quantity.field();
        let histograms = std::array::from_fn(|_| vec![0; 1 << (63 - BIN_SHIFT)]);
        let mut survey = Self { histograms, squares: [0.; 4], is_small: is_small(run) };
        for &number in frames {
            let mut frame = FrameReader::new(run, number);
            if is_curved(run) && !quantity.is_of_whole_edge() {
                // An edge may move far more than its nodes do.
                for chunk in 0..sizes.chunks() {
                    let solution = frame.solution(chunk)?;
                    for edge in 0..solution.edges.len() {
                        for xi in EDGE_SAMPLES {
                            if let Some(row) = quantity.in_sample(&solution.edge(edge).sample(xi)) {
                                survey.add(&row);
                            }
                        }
                    }
                }
                continue;
            }
            for block in 0..if field.is_nodal() { sizes.blocks() } else { sizes.chunks() } {
                frame.values(quantity, block)?.chunks(field.width(0).min(3)).for_each(|row| survey.add(row));
            }
        }
        Ok(survey)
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
        let Some(top) = histogram.iter().rposition(|&count| count > 0).filter(|&top| top > 0) else { return 0. };
        let moving: u64 =
            histogram[top.saturating_sub(BINS_IN_TWO_DECADES)..].iter().map(|&count| u64::from(count)).sum();
        let mut outliers = if self.is_small { 0 } else { moving / OUTLIER_RATIO };
        let mut bin = top;
        while let Some(rest) = outliers.checked_sub(u64::from(histogram[bin])) {
            outliers = rest;
            bin -= 1;
        }
        f64::from_bits((bin as u64 + 1) << BIN_SHIFT)
    }
}
