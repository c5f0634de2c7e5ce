//! The two halves of a solve with a factor.

/// The way in which a substitution goes through a factor.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// In the order of elimination, with the lower triangle L.
    Forward,
    /// Against the order of elimination, with Lᵀ.
    Backward,
}

impl Direction {
    /// Which of `count` things comes at this `step`, counted from 0.
    #[inline(always)]
    pub fn index(self, step: usize, count: usize) -> usize {
        match self {
            Self::Forward => step,
            Self::Backward => count - 1 - step,
        }
    }
}
