//! How large a field is, to choose a colour scale and a warp for it.

use crate::error::Result;
use crate::results::frame::Frame;
use crate::results::run::Run;
use crate::results::{Component, Quantity};

/// The bins are a float's exponent and the first four bits of its mantissa.
const BIN_SHIFT: u32 = 48;
/// Below this many values in a frame, each is seen on its own, and none counts as an outlier.
const FEW: usize = 2000;

impl Component {
    /// The number that this makes of a row. A row with one value is left as it is.
    pub(super) fn of(self, row: &[f64]) -> f64 {
        match (self, row) {
            (_, [value]) => *value,
            (Self::Magnitude, _) => row.iter().map(|value| value * value).sum::<f64>().sqrt(),
            (axis, _) => row[axis as usize],
        }
    }
}

/// The sizes of a field's components and magnitude over some frames.
pub struct Survey {
    histograms: [Vec<u32>; 4],
    squares: [f64; 4],
    is_few: bool,
}

impl Survey {
    /// Reads the field in these frames.
    pub fn of(run: &Run, quantity: Quantity, frames: &[usize]) -> Result<Self> {
        let (sizes, field) = (run.trajectory.sizes(), quantity.field());
        let histograms = std::array::from_fn(|_| vec![0; 1 << (63 - BIN_SHIFT)]);
        let mut survey = Self { histograms, squares: [0.; 4], is_few: sizes.edges < FEW };
        for &number in frames {
            let mut frame = Frame::new(run, number);
            for block in 0..if field.is_nodal() { sizes.blocks() } else { sizes.chunks() } {
                for row in frame.values(quantity, block)?.chunks(field.width(0).min(3)) {
                    for component in [Component::X, Component::Y, Component::Z, Component::Magnitude] {
                        let size = component.of(row).abs();
                        survey.histograms[component as usize][(size.to_bits() >> BIN_SHIFT) as usize] += 1;
                        survey.squares[component as usize] += size * size;
                    }
                }
            }
        }
        Ok(survey)
    }

    /// The component that makes up most of the field, or else the magnitude.
    pub fn dominant(&self) -> Component {
        let whole = self.squares[Component::Magnitude as usize];
        let mut axes = [Component::X, Component::Y, Component::Z].into_iter();
        axes.find(|&axis| self.squares[axis as usize] > 0.75 * whole).unwrap_or(Component::Magnitude)
    }

    /// A size that few values exceed, or 0 for a field at rest.
    ///
    /// A loose fibre's end moves far more than the sheet, so the top percent is ignored. So are values under a
    /// hundredth of the largest, or a small wave on a large sheet would count for nothing.
    pub fn typical_peak(&self, component: Component) -> f64 {
        let histogram = &self.histograms[component as usize];
        let Some(top) = histogram.iter().rposition(|&count| count > 0).filter(|&top| top > 0) else { return 0. };
        let moving: u64 = histogram[top.saturating_sub(106)..].iter().map(|&count| u64::from(count)).sum();
        let mut outliers = if self.is_few { 0 } else { moving / 100 };
        let mut bin = top;
        while let Some(rest) = outliers.checked_sub(u64::from(histogram[bin])) {
            (outliers, bin) = (rest, bin - 1);
        }
        f64::from_bits((bin as u64 + 1) << BIN_SHIFT)
    }
}
