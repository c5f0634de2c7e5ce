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

/// The dot product a · b over this rank.
pub fn dot(a: &[[f64; 6]], b: &[[f64; 6]]) -> f64 {
    let pairs = a.chunks(PIECE / 6).zip(b.chunks(PIECE / 6));
    let of_pieces = parallel::map(pairs, |(a, b)| dot_of_piece(a, b));
    of_pieces.iter().sum()
}

fn dot_of_piece(a: &[[f64; 6]], b: &[[f64; 6]]) -> f64 {
    // Six sums do not wait for each other.
    let mut sums = [0.; 6];
    for (a, b) in a.iter().zip(b) {
        for c in 0..6 {
            sums[c] += a[c] * b[c];
        }
    }
    sums.iter().sum()
}

fn pieces(part: &[[f64; 6]]) -> impl Iterator<Item = &[f64]> {
    part.as_flattened().chunks(PIECE)
}

fn pieces_mut(part: &mut [[f64; 6]]) -> impl Iterator<Item = &mut [f64]> {
    part.as_flattened_mut().chunks_mut(PIECE)
}

/// Copies `from` into `to`, on all threads.
pub fn copy(to: &mut [[f64; 6]], from: &[[f64; 6]]) {
    parallel::for_each(pieces_mut(to).zip(pieces(from)), |(to, from)| to.copy_from_slice(from));
}

/// y ← y + a x.
fn add_scaled(y: &mut [[f64; 6]], a: f64, x: &[[f64; 6]]) {
    parallel::for_each(pieces_mut(y).zip(pieces(x)), |(y, x)| {
        for (y, x) in y.iter_mut().zip(x) {
            *y += a * x;
        }
    });
}

impl Vector {
    /// Zeros for so many `nodes`, with one part if real or two `parts` if complex. They take no memory until written.
    pub fn zeros(nodes: usize, parts: usize) -> Result<Self> {
        let parts = (0..parts).map(|_| Buffer::zeroed(nodes)).collect::<Result<_>>()?;
        Ok(Self { parts })
    }

    /// Each part as a slice.
    pub fn slices_mut(&mut self) -> impl Iterator<Item = &mut [[f64; 6]]> {
        self.parts.iter_mut().map(|part| &mut part[..])
    }

    /// One component of one node.
    pub fn at(&self, node: usize, component: usize) -> Complex64 {
        let re = self.parts[0][node][component];
        let im = if self.parts.len() > 1 { self.parts[1][node][component] } else { 0. };
        Complex64::new(re, im)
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
        for part in &mut self.parts {
            parallel::for_each(pieces_mut(part), |piece| piece.fill(0.));
        }
    }

    /// Zeroes the listed components of the listed nodes.
    pub fn clear_fixed(&mut self, fixed: &[FixedNode]) {
        for part in &mut self.parts {
            for &FixedNode { node, mask } in fixed {
                clear_fixed(&mut part[node as usize], mask);
            }
        }
    }

    /// The largest magnitude on this rank, or infinity if any value is not a number.
    pub fn largest(&self) -> f64 {
        // The bits of magnitudes order as the numbers do, and those of NaN come last.
        let largest_of = |piece: &[f64]| piece.iter().fold(0, |most, x| x.abs().to_bits().max(most));
        let mut largest_bits = 0;
        for part in &self.parts {
            for bits in parallel::map(pieces(part), largest_of) {
                largest_bits = bits.max(largest_bits);
            }
        }
        f64::from_bits(largest_bits.min(f64::INFINITY.to_bits()))
    }

    /// The inverse of the least multiple of a real `direction` that takes a component of its rotations to the `most`, on this rank.
    pub fn pace_to_rotation(&self, direction: &Self, most: f64) -> f64 {
        let of_piece = |(values, directions): (&[[f64; 6]], &[[f64; 6]])| {
            let mut pace = 0f64;
            for (values, direction) in values.iter().zip(directions) {
                for c in 3..6 {
                    let room = most - values[c] * direction[c].signum();
                    if direction[c].abs() > pace * room {
                        pace = direction[c].abs() / room;
                    }
                }
            }
            pace
        };
        let pairs = self.parts[0].chunks(PIECE / 6).zip(direction.parts[0].chunks(PIECE / 6));
        parallel::map(pairs, of_piece).into_iter().fold(0., f64::max)
    }

    /// Multiplies by `a`. A real vector takes the real part.
    pub fn scale(&mut self, a: Complex64) {
        if let [re, im] = &mut self.parts[..] {
            parallel::for_each(pieces_mut(re).zip(pieces_mut(im)), |(re, im)| {
                for (re, im) in re.iter_mut().zip(im) {
                    let product = a * Complex64::new(*re, *im);
                    *re = product.re;
                    *im = product.im;
                }
            });
        } else {
            parallel::for_each(pieces_mut(&mut self.parts[0]), |piece| {
                for value in piece {
                    *value *= a.re;
                }
            });
        }
    }

    /// Adds `a x`. A real vector takes the real part.
    pub fn add(&mut self, a: Complex64, x: &Self) {
        // The product with `a` as a real matrix, with a row for each part of the result and a column for each of `x`.
        let matrix = [[a.re, -a.im], [a.im, a.re]];
        for (own_part, row) in self.parts.iter_mut().zip(matrix) {
            for (x_part, factor) in x.parts.iter().zip(row) {
                add_scaled(own_part, factor, x_part);
            }
        }
    }

    /// The dot product with `other` over this rank, with no conjugation.
    pub fn dot(&self, other: &Self) -> Complex64 {
        if let [a_re, a_im] = &self.parts[..]
            && let [b_re, b_im] = &other.parts[..]
        {
            let re = dot(a_re, b_re) - dot(a_im, b_im);
            let im = dot(a_re, b_im) + dot(a_im, b_re);
            return Complex64::new(re, im);
        }
        dot(&self.parts[0], &other.parts[0]).into()
    }

    /// With this vector as the direction p, sets x ← x + αp and then p ← z + βp.
    pub fn step_and_turn(&mut self, x: &mut Self, alpha: Complex64, z: &Self, beta: Complex64) {
        // Real vectors do both in one pass.
        if let ([p], [x], [z]) = (&mut self.parts[..], &mut x.parts[..], &z.parts[..]) {
            let all_pieces = pieces_mut(p).zip(pieces_mut(x)).zip(pieces(z));
            parallel::for_each(all_pieces, |((p, x), z)| {
                for ((p, x), z) in p.iter_mut().zip(x).zip(z) {
                    *x += alpha.re * *p;
                    *p = z + beta.re * *p;
                }
            });
            return;
        }
        x.add(alpha, self);
        self.scale(beta);
        for (p, z) in self.parts.iter_mut().zip(&z.parts) {
            add_scaled(p, 1., z);
        }
    }
}
