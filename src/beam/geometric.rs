//! The geometric stiffness: the work that the forces in an edge do as it turns.
//!
//! Take a Simo–Reissner rod with the tangent t, the force n and the moment m. Let it turn by the small rotation vector θ, with the
//! linear strain γ = u′ + t × θ and the curvature κ = θ′. To second order, its forces then store this energy per length:
//!
//! ```text
//! W = −n · (θ × γ) − ½ n · (θ × (θ × t)) − ½ m · (θ × κ)
//! ```
//!
//! [`Beam::geometric_forces`] takes W on the whole polynomials. That couples all six components, which would make the local solver
//! dense. So a preload is split in two. The mean tension goes into the local solver, as [`Tension`](super::local::Tension).
//! The rest is a [`Sway`], which acts on the nodal values alone.

use std::sync::LazyLock;

use super::basis::{self, MAX_BASIS_SIZE, Polynomials};
use super::condensed::SparseMatrix;
use super::ends::{EdgeGeometry, Ends, PARTNER, SHEAR_SIGN};
use super::hinge::Hinges;
use super::local::Beam;
use crate::simd::{Number, Real};

/// The terms of each of the [`SectionForces`].
pub const FORCE_TERMS: usize = 3;

/// N, V1, V2, T, M1 and M2 along an edge, with tension positive. Each is a parabola, by its coefficients of the classical Legendre
/// polynomials.
#[derive(Debug, Clone, Copy)]
pub struct SectionForces<R>(pub [[R; FORCE_TERMS]; 6]);

/// A motion at one point, or the derivatives of W by it. `strain` has γ and then κ.
#[derive(Clone, Copy)]
struct PointMotion<R> {
    rotation: [R; 3],
    strain: [R; 6],
}

#[inline(always)]
fn cross<R: Real>(a: &[R], b: &[R]) -> [R; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// The derivatives of W by a `motion`, at a point that has these `forces`.
#[inline(always)]
fn resistance<R: Real>(forces: &[R; 6], motion: &PointMotion<R>) -> PointMotion<R> {
    let (n, m) = forces.split_at(3);
    let theta = &motion.rotation;
    let n_by_strain = cross(n, &motion.strain[..3]);
    let m_by_curvature = cross(m, &motion.strain[3..]);
    let on_strain = cross(theta, n);
    let on_curvature = cross(theta, m);
    let mut derivatives = *motion;
    for i in 0..3 {
        derivatives.rotation[i] = n_by_strain[i] + m_by_curvature[i].times(0.5);
        derivatives.strain[i] = on_strain[i];
        derivatives.strain[3 + i] = on_curvature[i].times(0.5);
    }
    for i in 1..3 {
        let half_shear = n[i].times(0.5);
        derivatives.rotation[0] = derivatives.rotation[0] - half_shear * theta[i];
        derivatives.rotation[i] = derivatives.rotation[i] + n[0] * theta[i] - half_shear * theta[0];
    }
    derivatives
}

impl<R: Real> SectionForces<R> {
    #[inline(always)]
    pub fn mean_tension(&self) -> R {
        self.0[0][0]
    }

    /// The forces at a `place`, which goes from −1 at the edge's start to 1 at its end.
    #[inline(always)]
    pub fn at(&self, place: f64) -> [R; 6] {
        let mut forces = [self.0[0][0]; 6];
        for c in 0..6 {
            let [mean, linear, quadratic] = self.0[c];
            forces[c] = mean + linear.times(place) + quadratic.times(1.5 * place * place - 0.5);
        }
        forces
    }

    /// What hinges add to W: the forces on the `nodal` values, and those on the hinges' `opening`, in an edge of this `length`.
    ///
    /// A hinge turns with its node. If it slides by s and turns by α, the edge's end thus moves by a further θ × s, and turns by a
    /// further ½ θ × α. The forces at that end do work on both.
    #[inline(always)]
    fn at_hinges(&self, length: R, nodal: &Ends<R>, opening: &Ends<R>) -> (Ends<R>, Ends<R>) {
        let zero = R::zero(length.isa());
        let mut on_nodal = Ends::filled(zero);
        let mut on_opening = on_nodal;
        for side in [-1., 1.] {
            let forces = self.at(side);
            let (n, m) = forces.split_at(3);
            let theta = &nodal.at_end(side, length)[3..];
            let open = opening.at_end(side, length);
            let by_slide = cross(&open[..3], n);
            let by_turn = cross(&open[3..], m);
            let on_slide = cross(n, theta);
            let on_turn = cross(m, theta);
            let mut on_node = [zero; 6];
            let mut on_hinge = [zero; 6];
            for i in 0..3 {
                on_node[3 + i] = (by_slide[i] + by_turn[i].times(0.5)).times(side);
                on_hinge[i] = on_slide[i].times(side);
                on_hinge[3 + i] = on_turn[i].times(0.5 * side);
            }
            on_nodal.add_force_at_end(side, length, &on_node);
            on_opening.add_force_at_end(side, length, &on_hinge);
        }
        (on_nodal, on_opening)
    }
}

/// A Gauss point on an edge.
struct GaussPoint {
    /// From −1 at the edge's start to 1 at its end.
    place: f64,
    weight: f64,
    phi: [f64; MAX_BASIS_SIZE],
}

/// The Gauss rule with each number of points.
static GAUSS_RULES: LazyLock<[Vec<GaussPoint>; MAX_BASIS_SIZE + 1]> = LazyLock::new(|| {
    let point = |(xi, weight): (f64, f64)| GaussPoint { place: 2. * xi - 1., weight, phi: basis::values(xi) };
    std::array::from_fn(|count| basis::gauss(count).into_iter().map(point).collect())
});

impl<R: Real, const N: usize> Beam<'_, R, N> {
    /// The geometric stiffness of these `forces` times the polynomials `y` and the edge's own `ends`: the forces on each.
    #[inline(always)]
    fn geometric_forces_without_hinges(
        &self,
        forces: &SectionForces<R>,
        y: &Polynomials<R, N>,
        ends: &Ends<R>,
    ) -> (Polynomials<R, N>, Ends<R>) {
        let zero = R::zero(self.isa());
        let mut deformation = *y;
        self.add_rigid(&mut deformation, &ends.mean, -1.);
        // These have compression positive, and so have the section forces that go with them.
        let strains = self.strain(&deformation, &ends.gap).inside;
        let mut section_forces: Polynomials<R, N> = self.zeros();
        let mut on_rotations = [[zero; N]; 3];
        for point in &GAUSS_RULES[self.basis_size()] {
            let mut motion = PointMotion { rotation: [zero; 3], strain: [zero; 6] };
            for k in 0..self.basis_size() {
                for c in 0..6 {
                    motion.strain[c] = motion.strain[c] - strains[c][k].times(point.phi[k]);
                }
                for i in 0..3 {
                    motion.rotation[i] = motion.rotation[i] + y[3 + i][k].times(point.phi[k]);
                }
            }
            let derivatives = resistance(&forces.at(point.place), &motion);
            for k in 0..self.basis_size() {
                let weight = point.weight * point.phi[k];
                for c in 0..6 {
                    section_forces[c][k] = section_forces[c][k] - derivatives.strain[c].times(weight);
                }
                for i in 0..3 {
                    on_rotations[i][k] = on_rotations[i][k] + derivatives.rotation[i].times(weight);
                }
            }
        }
        let shear_forces = [section_forces[1], section_forces[2]];
        let (mut inside, on_ends) = self.spread_forces(&section_forces, &shear_forces, &[[zero; 2]; 6]);
        for i in 0..3 {
            for k in 0..self.basis_size() {
                inside[3 + i][k] = inside[3 + i][k] + on_rotations[i][k] * self.geometry.length;
            }
        }
        (inside, on_ends)
    }

    /// The geometric stiffness of these `forces` times the polynomials `y` and the `nodal` values: the forces on each.
    #[inline(always)]
    pub fn geometric_forces(
        &self,
        forces: &SectionForces<R>,
        hinges: Option<&Hinges<R>>,
        y: &Polynomials<R, N>,
        nodal: &Ends<R>,
    ) -> (Polynomials<R, N>, Ends<R>) {
        let mut opening = Ends::filled(R::zero(self.isa()));
        if let Some(hinges) = hinges {
            opening = self.held_opening(hinges, self.end_forces(y, nodal));
        }
        let (mut inside, mut on_ends) = self.geometric_forces_without_hinges(forces, y, &nodal.plus(&opening));
        let Some(hinges) = hinges else { return (inside, on_ends) };

        // The opening follows from the polynomials and the nodal values, so the forces on it are passed on to those.
        let (on_nodal, on_opening) = forces.at_hinges(self.geometry.length, nodal, &opening);
        let yielding = self.held_opening(hinges, on_ends.plus(&on_opening));
        let mut deformation = self.zeros();
        self.add_rigid(&mut deformation, &yielding.mean, -1.);
        let (passed_inside, passed_to_ends) = self.forces(&deformation, &yielding.gap);
        on_ends = on_ends.plus(&on_nodal).plus(&passed_to_ends);
        for c in 0..6 {
            for k in 0..self.basis_size() {
                inside[c][k] = inside[c][k] + passed_inside[c][k];
            }
        }
        (inside, on_ends)
    }

    /// For a deflection along n1 and one along n2, the share that bending has in it. The rest is shear.
    pub fn bending_shares(&self) -> [R; 2] {
        let length = self.geometry.length;
        [1, 2].map(|u| {
            let of_shear = self.stiffness[u] * length * length;
            of_shear / (of_shear + self.stiffness[PARTNER[u]].times(12.))
        })
    }
}

/// The places and the weights of the Gauss rule with three points.
const THREE_POINTS: [(f64, f64); 3] =
    [(-0.774_596_669_241_483_4, 5. / 18.), (0., 4. / 9.), (0.774_596_669_241_483_4, 5. / 18.)];

/// The part of a preload's geometric stiffness that acts on an edge's nodal values alone.
///
/// The mean tension resists a turn of the chord, as in a string. For all other forces, W is taken on the shape that a uniform edge
/// has at rest between those values. That is exact for rigid motions, and else errs by about the square of the angle by which the
/// moments would bend the edge.
#[derive(Clone, Copy)]
pub struct Sway<R> {
    pub geometry: EdgeGeometry<R>,
    /// The edge's [`Beam::bending_shares`].
    pub bending_shares: [R; 2],
    pub forces: SectionForces<R>,
}

impl<R: Real> Sway<R> {
    /// The forces that hold the `ends` of an edge without hinges.
    #[inline(always)]
    pub fn apply(&self, ends: &Ends<R>) -> Ends<R> {
        let length = self.geometry.length;
        let zero = R::zero(length.isa());
        let per_half = length.inverse().times(2.);
        let mut mean_strain = ends.gap;
        for c in 0..6 {
            mean_strain[c] = ends.gap[c] * per_half;
        }
        // The sections turn by a parabola beside the line between their ends. This is its height.
        let mut bulge = [zero; 3];
        for u in 1..3 {
            let by_bending = mean_strain[u] * self.bending_shares[u - 1];
            bulge[PARTNER[u] - 3] = by_bending.times(1.5 * SHEAR_SIGN[u]);
            mean_strain[u] = mean_strain[u] - by_bending;
        }

        let tension = self.forces.mean_tension();
        let mut on_ends = Ends::filled(zero);
        let mut on_mean_strain = [zero; 6];
        let mut on_bulge = [zero; 3];
        for (place, weight) in THREE_POINTS {
            let parabola = 1. - place * place;
            let slope = per_half.times(-2. * place);
            let mut motion = PointMotion { rotation: [zero; 3], strain: mean_strain };
            for i in 0..3 {
                motion.rotation[i] = ends.mean[3 + i] + ends.gap[3 + i].times(place) + bulge[i].times(parabola);
                motion.strain[3 + i] = mean_strain[3 + i] + bulge[i] * slope;
            }
            let mut forces = self.forces.at(place);
            forces[0] = forces[0] - tension;
            for force in &mut forces {
                *force = *force * length.times(weight);
            }
            let PointMotion { rotation, strain } = resistance(&forces, &motion);
            for i in 0..3 {
                on_ends.mean[3 + i] = on_ends.mean[3 + i] + rotation[i];
                on_ends.gap[3 + i] = on_ends.gap[3 + i] + rotation[i].times(place);
                on_bulge[i] = on_bulge[i] + rotation[i].times(parabola) + strain[3 + i] * slope;
            }
            for c in 0..6 {
                on_mean_strain[c] = on_mean_strain[c] + strain[c];
            }
        }

        for u in 1..3 {
            let r = PARTNER[u];
            let on_bending = on_bulge[r - 3].times(1.5 * SHEAR_SIGN[u]) - on_mean_strain[u];
            let chord_slope = ends.mean[r].times(SHEAR_SIGN[u]) + ends.gap[u] * per_half;
            let on_chord = tension * length * chord_slope;
            on_mean_strain[u] = on_mean_strain[u] + on_bending * self.bending_shares[u - 1] + on_chord;
            on_ends.mean[r] = on_ends.mean[r] + on_chord.times(SHEAR_SIGN[u]);
        }
        for c in 0..6 {
            on_ends.gap[c] = on_ends.gap[c] + on_mean_strain[c] * per_half;
        }
        on_ends
    }

    /// The forces that hold the `nodal` values of an edge with these `hinges`, which open as they would at rest.
    #[inline(always)]
    pub fn apply_with_hinges(&self, hinges: &Hinges<R>, nodal: &Ends<R>) -> Ends<R> {
        let length = self.geometry.length;
        // Only the ratios within each plane decide how the hinges open, so EI is taken as a quarter of the length.
        let mut on_gaps = [R::splat(length.isa(), 1.); 6];
        for u in 1..3 {
            on_gaps[u] = (self.bending_shares[u - 1] / (length * length)).times(12.);
        }
        let matrix = SparseMatrix::on_gaps(on_gaps);
        let opening = hinges.open(&matrix, &mut matrix.apply(nodal));
        let on_own = self.apply(&nodal.plus(&opening));
        let (on_nodal, on_opening) = self.forces.at_hinges(length, nodal, &opening);
        let yielding = hinges.open(&matrix, &mut on_own.plus(&on_opening));
        on_own.plus(&on_nodal).plus(&matrix.apply(&yielding))
    }
}
