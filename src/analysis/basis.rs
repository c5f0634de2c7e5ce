//! How large the basis of a search for eigenvalues gets, the memory of its dense matrices, and what it may have missed.

use std::ops::Range;

use crate::system::algebra_bytes;

/// Beside twice the modes, the basis has so many blocks when it restarts.
const SPARE_BLOCKS: usize = 4;
/// With very large blocks it restarts sooner, so that it never has much more than this many vectors.
const LARGEST_BASIS: usize = 2700;
/// A large basis grows by one part in so many between two looks at it, since those take its size cubed.
const GROWTH_BETWEEN_LOOKS: usize = 32;
/// The square matrices of the basis' size that a look holds: the projection, its eigenvectors and the room to find those.
const SQUARES: f64 = 7.;

/// The size at which a basis for so many `modes`, with blocks of this size, restarts.
pub fn capacity(modes: usize, block: usize) -> usize {
    (2 * modes + SPARE_BLOCKS * block).min(LARGEST_BASIS - block)
}

/// The steps that a basis of this `size` takes before the next look at it.
pub fn steps_between_looks(size: usize, block: usize) -> usize {
    1 + size / (GROWTH_BETWEEN_LOOKS * block)
}

/// The memory beside the shapes, while a basis grows by blocks to this `size`.
pub fn dense_bytes(size: usize, block: usize, threads: usize) -> u64 {
    let look = SQUARES * (size_of::<f64>() * size * size) as f64;
    look as u64 + algebra_bytes(size + block, block, threads)
}

/// The most memory beside the shapes that a search for so many `modes` takes, with blocks of up to this size.
pub fn most_dense_bytes(modes: usize, block: usize, threads: usize) -> u64 {
    let full = capacity(modes, block) + block;
    dense_bytes(full + full / GROWTH_BETWEEN_LOOKS, block, threads)
}

/// The stretches of descending `values` that are the same to within a `share`, and as long as a `block`. Such a value
/// may have more copies, since a search is sure to find only one for each vector of its block.
pub fn frequent_values(values: &[f64], share: f64, block: usize) -> Vec<Range<usize>> {
    let mut frequent = Vec::new();
    let mut first = 0;
    for copies in values.chunk_by(|a, b| a - b <= share * a) {
        if copies.len() >= block {
            frequent.push(first..first + copies.len());
        }
        first += copies.len();
    }
    frequent
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_frequent_if_it_fills_a_block() {
        let values = [9., 5., 5., 4.9999, 3., 3., 1.];
        assert_eq!(frequent_values(&values, 1e-3, 2), [1..4, 4..6]);
        assert_eq!(frequent_values(&values, 1e-6, 2), [1..3, 4..6]);
        assert!(frequent_values(&values, 1e-3, 4).is_empty());
    }
}
