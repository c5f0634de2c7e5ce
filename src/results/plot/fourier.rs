//! The fast Fourier transform.

use std::f64::consts::TAU;

use num_complex::Complex64;

/// The discrete Fourier transform X[k] = Σ x[n] exp(−2πi kn/N), for one length N.
pub struct Fourier {
    /// The first half of the N-th roots of unity, clockwise.
    twiddles: Vec<Complex64>,
}

impl Fourier {
    /// The transform of a `length` that is a power of two above one.
    pub fn new(length: usize) -> Self {
        let twiddles = (0..length / 2).map(|k| Complex64::cis(-TAU * k as f64 / length as f64)).collect();
        Self { twiddles }
    }

    /// Transforms a `signal` of the transform's length in place.
    pub fn apply(&self, signal: &mut [Complex64]) {
        let length = signal.len();
        let levels = signal.len().ilog2();
        for index in 0..length {
            let mirrored = index.reverse_bits() >> (usize::BITS - levels);
            if index < mirrored {
                signal.swap(index, mirrored);
            }
        }
        // Each level joins the transforms of two halves into one of twice their length.
        for level in 0..levels {
            let half = 1 << level;
            let stride = length / (2 * half);
            for run in signal.chunks_mut(2 * half) {
                let (evens, odds) = run.split_at_mut(half);
                for index in 0..half {
                    let turned = self.twiddles[index * stride] * odds[index];
                    odds[index] = evens[index] - turned;
                    evens[index] += turned;
                }
            }
        }
    }
}
