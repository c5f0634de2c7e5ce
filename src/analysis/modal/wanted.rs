//! Which modes are asked for.

use std::ops::Range;

/// The most modes that a search converges, with those below the wanted ones.
pub const MOST_MODES: usize = 1000;
/// A larger block takes more solves, but each costs less, and it finds a frequency that repeats more often.
pub const SMALLEST_BLOCK: usize = 4;
/// A block of this size is enough for the six rigid motions of one part.
pub const FLOATING_BLOCK: usize = 8;
/// A block has one vector for so many modes.
const MODES_FOR_EACH_VECTOR: usize = 8;

/// The modes that are asked for.
#[derive(Debug, Clone, Copy)]
pub struct WantedModes {
    pub count: usize,
    /// They are the nearest to this frequency, and else the lowest.
    pub near: Option<f64>,
}

impl WantedModes {
    /// The size of the block that a search for them starts with, if the model is held.
    pub fn block(self) -> usize {
        SMALLEST_BLOCK.max(self.count / MODES_FOR_EACH_VECTOR)
    }

    /// The most modes that a search for them may have to converge.
    pub fn most_needed(self) -> usize {
        if self.near.is_some() { MOST_MODES + 1 } else { self.count }
    }

    /// The numbers of the wanted among the modes with these `frequencies`, which ascend.
    pub fn among(self, frequencies: &[f64]) -> Range<usize> {
        let mut first = 0;
        if let Some(near) = self.near {
            // The range moves up for as long as the mode that it gains is nearer than the one that it loses.
            while frequencies.get(first + self.count).is_some_and(|above| above - near < near - frequencies[first]) {
                first += 1;
            }
        }
        first..first + self.count
    }

    /// Whether more copies of a repeated frequency could displace one of the modes with these `numbers`. The search has
    /// found these `copies` of it, with a `block` of this size.
    pub fn may_lack_copies(self, copies: &Range<usize>, numbers: &Range<usize>, block: usize) -> bool {
        match self.near {
            // Further copies of the last frequency would come after it.
            None => copies.end < numbers.end,
            Some(_) => block < self.count && copies.start < numbers.end && numbers.start < copies.end,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wanted_modes_are_the_lowest_or_the_nearest() {
        let frequencies = [1., 2., 4., 8., 16., 32.];
        let among = |near| WantedModes { count: 3, near }.among(&frequencies);
        assert_eq!(among(None), 0..3);
        assert_eq!(among(Some(8.5)), 1..4);
        assert_eq!(among(Some(10.)), 2..5);
        assert_eq!(among(Some(1000.)), 3..6);
    }
}
