//! The algebra of the 6 × 6 blocks that couple two nodes.

/// A 6 × 6 matrix, column by column: `block[column][row]`.
pub type Block = [[f64; 6]; 6];

pub const ZERO: Block = [[0.; 6]; 6];

/// y ← y + a x.
#[inline(always)]
pub fn add_scaled(y: &mut [f64; 6], a: f64, x: &[f64; 6]) {
    for i in 0..6 {
        y[i] += a * x[i];
    }
}

pub fn identity() -> Block {
    let mut identity = ZERO;
    for c in 0..6 {
        identity[c][c] = 1.;
    }
    identity
}

#[inline]
pub fn transpose(a: &Block) -> Block {
    std::array::from_fn(|column| std::array::from_fn(|row| a[row][column]))
}

#[inline]
pub fn trace(a: &Block) -> f64 {
    (0..6).map(|c| a[c][c]).sum()
}
