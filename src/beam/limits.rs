//! What tells whether an edge is within linear theory: how far it turns, and how near it is to buckling.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::basis::{self, MAX_BASIS_SIZE, Polynomials};
use super::edge::Edge;
use super::ends::Ends;
use super::local::{Beam, FreeShape};
use crate::geometry::{self, Vec3};
use crate::simd::{Number, Real};

/// The basis at the points between the ends at which a rotation is looked for. A clamped edge under a uniform load
/// turns most at the outer two.
static INNER_POINTS: LazyLock<[[f64; MAX_BASIS_SIZE]; 3]> = LazyLock::new(|| [0.211, 0.5, 0.789].map(basis::values));

/// The greater of `a` and `b` in each lane.
#[inline(always)]
fn greater<R: Real>(a: R, b: R) -> R {
    -(-a).min(-b)
}

impl<R: Real, const N: usize> Beam<'_, R, N> {
    /// The greatest angle by which a section turns, given the edge's polynomials and its own `ends`.
    #[inline(always)]
    pub fn greatest_rotation(&self, values: &Polynomials<R, N>, ends: &Ends<R>) -> R {
        let zero = R::zero(self.isa());
        let mut square_at_start = zero;
        let mut square_at_end = zero;
        for c in 3..6 {
            let at_start = ends.mean[c] - ends.gap[c];
            let at_end = ends.mean[c] + ends.gap[c];
            square_at_start = square_at_start + at_start * at_start;
            square_at_end = square_at_end + at_end * at_end;
        }
        let mut greatest_square = greater(square_at_start, square_at_end);
        for phi in INNER_POINTS.iter() {
            let mut square = zero;
            for c in 3..6 {
                let mut angle = values[c][0];
                for k in 1..self.basis_size() {
                    angle = angle + values[c][k].times(phi[k]);
                }
                square = square + angle * angle;
            }
            greatest_square = greater(greatest_square, square);
        }
        greatest_square.sqrt()
    }

    /// EA at the first node times the mean shortening beyond that of a `free` shape. On a uniform edge that is the mean compressive
    /// force, without that of a preload.
    #[inline(always)]
    pub fn compression(&self, ends: &Ends<R>, free: Option<&FreeShape<R, N>>) -> R {
        let mut gap = ends.gap[0];
        if let Some(free) = free {
            gap = gap - free.gap[0];
        }
        (self.stiffness[0] * gap / self.geometry.length).times(-2.)
    }
}

impl Edge {
    /// The EI of a uniform edge that buckles as this one does: about its weakest axis, or about the `normal` of a plane
    /// in which it is kept.
    pub fn buckling_stiffness(&self, normal: Option<Vec3>) -> f64 {
        let [.., first, second] = self.stiffness;
        let coupling = self.general.map_or(0., |general| general.coupling[5]);
        // The eigenvalues of the 2 × 2 tensor of bending.
        let strongest = 0.5 * (first + second) + f64::hypot(0.5 * (first - second), coupling);
        let weakest = (first * second - coupling * coupling) / strongest;
        let mut in_plane = 0.;
        if let Some(normal) = normal {
            let along_n1 = geometry::dot(normal, self.axes[1]);
            let along_n2 = geometry::dot(normal, self.axes[2]);
            in_plane = first * along_n1 * along_n1 + 2. * coupling * along_n1 * along_n2 + second * along_n2 * along_n2;
        }
        // A pinned cone buckles as a cylinder with the geometric mean of its ends' stiffnesses.
        weakest.max(in_plane) * self.taper().powi(2)
    }
}

/// The force under which a pinned bar with this bending `stiffness` and `length` buckles.
pub fn euler_load(stiffness: f64, length: f64) -> f64 {
    PI * PI * stiffness / (length * length)
}
