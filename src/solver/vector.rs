//! Nodal vectors, real or complex, and the few operations on them that conjugate gradients need.

use num_complex::Complex64;

use super::fixed::{FixedNode, clear_fixed};
use crate::error::Result;
use crate::parallel;
use crate::store::Buffer;

/// The values that a thread takes at a time. Sums are taken by these pieces, so threads do not change their bits.
const PIECE: usize = 6 * 4096;

/// Six values for each of a rank's nodes: the real part, and the imaginary part if there is one.
pub struct Vector {
    pub parts: Vec<Buffer<[f64; 6]>>,
}

/// The sum of products over this rank.
pub fn dot(a: &[[f64; 6]], b: &[[f64; 6]]) -> f64 {
    let of_pieces = parallel::map(a.chunks(PIECE / 6).zip(b.chunks(PIECE / 6)), |(a, b)| {
        let mut sums = [0.; 6];
        a.iter().zip(b).for_each(|(a, b)| (0..6).for_each(|c| sums[c] += a[c] * b[c]));
        sums.iter().sum::<f64>()
    });
    of_pieces.iter().sum()
}

fn pieces(part: &[[f64; 6]]) -> impl Iterator<Item = &[f64]> {
    part.as_flattened().chunks(PIECE)
}

fn pieces_mut(part: &mut [[f64; 6]]) -> impl Iterator<Item = &mut [f64]> {
    part.as_flattened_mut().chunks_mut(PIECE)
}

/// Copies on all threads.
pub fn copy(to: &mut [[f64; 6]], from: &[[f64; 6]]) {
    parallel::for_each(pieces_mut(to).zip(pieces(from)), |(to, from)| to.copy_from_slice(from));
}

/// y ← y + a x.
fn add_scaled(y: &mut [[f64; 6]], a: f64, x: &[[f64; 6]]) {
    parallel::for_each(pieces_mut(y).zip(pieces(x)), |(y, x)| y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x));
}

impl Vector {
    /// Zeros, which take no memory until they are written.
    pub fn zeros(nodes: usize, parts: usize) -> Result<Self> {
        Ok(Self { parts: (0..parts).map(|_| Buffer::zeroed(nodes)).collect::<Result<_>>()? })
    }

    pub fn slices_mut(&mut self) -> impl Iterator<Item = &mut [[f64; 6]]> {
        self.parts.iter_mut().map(|part| &mut part[..])
    }

    /// One component of one node.
    pub fn at(&self, node: usize, component: usize) -> Complex64 {
        Complex64::new(self.parts[0][node][component], self.parts.get(1).map_or(0., |im| im[node][component]))
    }

    /// Sets one component of one node. A real vector takes the real part.
    pub fn set(&mut self, node: usize, component: usize, value: Complex64) {
        for (part, value) in self.parts.iter_mut().zip([value.re, value.im]) {
            part[node][component] = value;
        }
    }

    /// Adds to one component of one node.
    pub fn add_at(&mut self, node: usize, component: usize, value: Complex64) {
        self.set(node, component, self.at(node, component) + value);
    }

    /// Sets everything to zero.
    pub fn clear(&mut self) {
        self.parts.iter_mut().for_each(|part| parallel::for_each(pieces_mut(part), |piece| piece.fill(0.)));
    }

    /// Zeroes the listed components of the listed nodes.
    pub fn clear_fixed(&mut self, fixed: &[FixedNode]) {
        for part in &mut self.parts {
            fixed.iter().for_each(|&FixedNode { node, mask }| clear_fixed(&mut part[node as usize], mask));
        }
    }

    /// The largest magnitude on this rank, or infinity if any value is not a number.
    pub fn largest(&self) -> f64 {
        // The bits of magnitudes order as the numbers do, and those of NaN come last.
        let largest = |piece: &[f64]| piece.iter().fold(0, |most, x| x.abs().to_bits().max(most));
        let bits = self.parts.iter().filter_map(|part| parallel::map(pieces(part), largest).into_iter().max()).max();
        f64::from_bits(bits.unwrap_or(0).min(f64::INFINITY.to_bits()))
    }

    /// Multiplies by `a`.
    pub fn scale(&mut self, a: Complex64) {
        match &mut self.parts[..] {
            [re, im] => parallel::for_each(pieces_mut(re).zip(pieces_mut(im)), |(re, im)| {
                for (re, im) in re.iter_mut().zip(im) {
                    (*re, *im) = (a.re * *re - a.im * *im, a.re * *im + a.im * *re);
                }
            }),
            parts => parallel::for_each(pieces_mut(&mut parts[0]), |piece| piece.iter_mut().for_each(|x| *x *= a.re)),
        }
    }

    /// Adds `a x`. A real vector takes the real part.
    pub fn add(&mut self, a: Complex64, x: &Self) {
        for (y, factors) in self.parts.iter_mut().zip([[a.re, -a.im], [a.im, a.re]]) {
            x.parts.iter().zip(factors).for_each(|(x, factor)| add_scaled(y, factor, x));
        }
    }

    /// The sum of products over this rank, with no conjugation.
    pub fn dot(&self, other: &Self) -> Complex64 {
        match (&self.parts[..], &other.parts[..]) {
            ([a, b], [c, d]) => Complex64::new(dot(a, c) - dot(b, d), dot(a, d) + dot(b, c)),
            (a, b) => dot(&a[0], &b[0]).into(),
        }
    }

    /// Moves `x` by `alpha` along this direction, which then turns into `z` plus `beta` times itself.
    pub fn step_and_turn(&mut self, x: &mut Self, alpha: Complex64, z: &Self, beta: Complex64) {
        if let ([p], [x], [z]) = (&mut self.parts[..], &mut x.parts[..], &z.parts[..]) {
            return parallel::for_each(pieces_mut(p).zip(pieces_mut(x)).zip(pieces(z)), |((p, x), z)| {
                for ((p, x), z) in p.iter_mut().zip(x).zip(z) {
                    *x += alpha.re * *p;
                    *p = z + beta.re * *p;
                }
            });
        }
        x.add(alpha, self);
        self.scale(beta);
        self.parts.iter_mut().zip(&z.parts).for_each(|(p, z)| add_scaled(p, 1., z));
    }
}
