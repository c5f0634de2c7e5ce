//! The forces, the mass and the energies of an edge.
//!
//! Stiffness acts on the deformation: the edge's polynomials less the rigid motion of its [`Ends`].

use super::basis::{END, MAX_BASIS_SIZE, Polynomials};
use super::ends::{EdgeGeometry, Ends, PARTNER, SHEAR_SIGN};
use super::general::General;
use super::state::StateLayout;
use crate::simd::{Number, Real};

/// The coefficient of φ₁ in ξ − ½.
const TILT: f64 = 0.5 / END[1];

/// An edge, or a batch of them, as the method discretises it.
///
/// Its polynomials have room for `N` coefficients. An `N` below [`MAX_BASIS_SIZE`] must be the `basis_size` itself,
/// which lets the compiler unroll every loop.
#[derive(Clone, Copy)]
pub struct Beam<'a, R, const N: usize = MAX_BASIS_SIZE> {
    pub geometry: EdgeGeometry<R>,
    pub stiffness: [R; 6],
    pub inertia: [R; 6],
    /// The stabilisation τ of each component.
    pub tau: [R; 6],
    /// The degree plus one.
    pub basis_size: usize,
    /// A section that replaces `stiffness` and `inertia`. Only a single edge can have one.
    pub general: Option<&'a General>,
    /// What a preload adds to the stiffness, if there is one.
    pub tension: Option<Tension<R>>,
}

/// The mean axial force N of a preload, as far as it resists an edge's deformation.
///
/// Its energy per length is ½ N (|u′|² − |γ|²), where u′ is the slope against the chord and γ the shear strain. That is Haringx's
/// form. What it does as the chord itself turns is a part of the edge's [`Sway`](super::Sway).
#[derive(Clone, Copy)]
pub struct Tension<R> {
    pub force: R,
    /// What it adds to τ sideways, since a taut string must be tied to its nodes as stiffly as a beam.
    tau: R,
}

impl<R: Real> Tension<R> {
    /// This `force` in an edge of this `length`.
    #[inline(always)]
    pub fn new(force: R, length: R) -> Self {
        Self { force, tau: force * force.positive() / length }
    }
}

/// The deformation that a free strain gives an edge, with the mean of its ends at rest.
#[derive(Clone, Copy)]
pub struct FreeShape<R, const N: usize = MAX_BASIS_SIZE> {
    pub deformation: Polynomials<R, N>,
    pub gap: [R; 6],
    /// The forces on the ends that would give the edge's material this deformation.
    pub on_ends: Ends<R>,
}

impl<R: Real, const N: usize> FreeShape<R, N> {
    /// Leaves of a `deformation` and a `gap` of this `beam` only what is beyond the shape.
    #[inline(always)]
    pub(super) fn take_from(&self, beam: &Beam<R, N>, deformation: &mut Polynomials<R, N>, gap: &mut [R; 6]) {
        for c in 0..6 {
            gap[c] = gap[c] - self.gap[c];
            for k in 0..beam.basis_size() {
                deformation[c][k] = deformation[c][k] - self.deformation[c][k];
            }
        }
    }
}

/// The energies of some edges.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Energy<R = f64> {
    pub strain: R,
    pub kinetic: R,
    /// What the stabilisation holds, in the jumps between polynomials and nodal values.
    pub hybrid: R,
}

impl Energy {
    pub fn add(&mut self, other: Self) {
        self.strain += other.strain;
        self.kinetic += other.kinetic;
        self.hybrid += other.hybrid;
    }

    pub fn total(&self) -> f64 {
        self.strain + self.kinetic + self.hybrid
    }
}

/// How an edge is strained.
pub(super) struct Strain<T, const N: usize> {
    /// The strains along the edge, with compression positive.
    pub inside: Polynomials<T, N>,
    /// The even and the odd part of each component's jump from its polynomial to the second node.
    jump: [[T; 2]; 6],
}

/// The coefficient `k` of the slope of the deflection `u` in a `deformation` that has this `strain`. It has the sign of that strain.
#[inline(always)]
fn slope<R: Real, T: Number<R>, const N: usize>(
    strain: &Strain<T, N>,
    deformation: &Polynomials<T, N>,
    u: usize,
    k: usize,
) -> T {
    strain.inside[u][k] - deformation[PARTNER[u]][k].times(SHEAR_SIGN[u])
}

impl<R: Real, const N: usize> Beam<'_, R, N> {
    #[inline(always)]
    pub fn isa(&self) -> R::Isa {
        self.geometry.length.isa()
    }

    /// The degree plus one, as a constant wherever it is one.
    #[inline(always)]
    pub fn basis_size(&self) -> usize {
        if N < MAX_BASIS_SIZE { N } else { self.basis_size }
    }

    #[inline(always)]
    pub fn state_layout(&self) -> StateLayout {
        StateLayout { basis_size: self.basis_size() }
    }

    #[inline(always)]
    pub fn zeros<T: Number<R>>(&self) -> Polynomials<T, N> {
        [[T::zero(self.isa()); N]; 6]
    }

    /// The general section, in a way that lets the compiler drop that path from SIMD code.
    #[inline(always)]
    pub(super) fn dense(&self) -> Option<&General> {
        if R::LANES == 1 { self.general } else { None }
    }

    /// The stabilisation τ of a `component`, with what a tension adds to it.
    #[inline(always)]
    pub(super) fn whole_tau(&self, component: usize) -> R {
        match self.tension {
            Some(tension) if component == 1 || component == 2 => self.tau[component] + tension.tau,
            _ => self.tau[component],
        }
    }

    /// The stiffness against the shear strain of a `component`, which a tension lowers.
    #[inline(always)]
    pub(super) fn shear_stiffness(&self, component: usize) -> R {
        match self.tension {
            Some(tension) => self.stiffness[component] - tension.force,
            None => self.stiffness[component],
        }
    }

    /// Adds `sign` times the rigid motion `mean` to `y`.
    #[inline(always)]
    pub fn add_rigid<T: Number<R>>(&self, y: &mut Polynomials<T, N>, mean: &[T; 6], sign: f64) {
        for c in 0..6 {
            y[c][0] = y[c][0] + mean[c].times(sign);
        }
        let arm = self.geometry.length.times(sign * TILT);
        y[1][1] = y[1][1] + mean[5].scale(arm);
        y[2][1] = y[2][1] - mean[4].scale(arm);
    }

    /// The strain of the deformation `y`, between ends that have this `gap`.
    #[inline(always)]
    pub(super) fn strain<T: Number<R>>(&self, y: &Polynomials<T, N>, gap: &[T; 6]) -> Strain<T, N> {
        let zero = T::zero(self.isa());
        let per_length = self.geometry.length.inverse();
        let mut strain = Strain { inside: self.zeros(), jump: [[zero; 2]; 6] };
        for c in 0..6 {
            // ∫ φₖ′ φⱼ = 2 φₖ(1) φⱼ(1) for the lower j of the other parity, so two running sums do it all: one over
            // the modes of the same parity as k, and one over the others. They swap roles from one k to the next.
            let mut same = zero;
            let mut other = -gap[c];
            for k in 0..self.basis_size() {
                strain.inside[c][k] = other.scale(per_length.times(2. * END[k]));
                let with_this_mode = same + y[c][k].times(END[k]);
                same = other;
                other = with_this_mode;
            }
            strain.jump[c] = if self.basis_size().is_multiple_of(2) { [same, other] } else { [other, same] };
        }
        // A rotation shears the edge.
        for k in 0..self.basis_size() {
            strain.inside[1][k] = strain.inside[1][k] + y[5][k];
            strain.inside[2][k] = strain.inside[2][k] - y[4][k];
        }
        strain
    }

    /// The polynomials `y`, each times the one of `factors` for its component.
    #[inline(always)]
    fn scaled<T: Number<R>>(&self, y: &Polynomials<T, N>, factors: &[R; 6]) -> Polynomials<T, N> {
        let mut scaled = *y;
        for c in 0..6 {
            for k in 0..self.basis_size() {
                scaled[c][k] = y[c][k].scale(factors[c]);
            }
        }
        scaled
    }

    /// The section forces that go with a `strain`.
    #[inline(always)]
    fn stress<T: Number<R>>(&self, strain: &Polynomials<T, N>) -> Polynomials<T, N> {
        match self.dense() {
            Some(general) => general.stiffness.apply(strain, self.basis_size()),
            None => self.scaled(strain, &self.stiffness),
        }
    }

    /// The strains, and the section forces q of the article. For both, compression is positive.
    pub(super) fn strains_and_forces(
        &self,
        deformation: &Polynomials<R, N>,
        gap: &[R; 6],
    ) -> (Polynomials<R, N>, Polynomials<R, N>) {
        let strains = self.strain(deformation, gap).inside;
        (strains, self.stress(&strains))
    }

    /// The mass M times the velocities `v`, per length.
    #[inline(always)]
    pub fn momentum<T: Number<R>>(&self, v: &Polynomials<T, N>) -> Polynomials<T, N> {
        match self.dense() {
            Some(general) => general.inertia.apply(v, self.basis_size()),
            None => self.scaled(v, &self.inertia),
        }
    }

    /// The stiffness K times a `deformation` and a `gap`: the forces on the polynomials, and those on the nodal values.
    #[inline(always)]
    pub fn forces<T: Number<R>>(&self, deformation: &Polynomials<T, N>, gap: &[T; 6]) -> (Polynomials<T, N>, Ends<T>) {
        let strain = self.strain(deformation, gap);
        let mut section_forces = self.stress(&strain.inside);
        let mut shear_forces = [section_forces[1], section_forces[2]];
        if let Some(Tension { force, .. }) = self.tension {
            for u in 1..3 {
                for k in 0..self.basis_size() {
                    shear_forces[u - 1][k] = section_forces[u][k] - strain.inside[u][k].scale(force);
                    section_forces[u][k] = shear_forces[u - 1][k];
                    if k > 0 {
                        section_forces[u][k] = section_forces[u][k] + slope(&strain, deformation, u, k).scale(force);
                    }
                }
            }
        }
        let mut at_jumps = strain.jump;
        for c in 0..6 {
            for parity in 0..2 {
                at_jumps[c][parity] = strain.jump[c][parity].scale(self.whole_tau(c));
            }
        }
        self.spread_forces(&section_forces, &shear_forces, &at_jumps)
    }

    /// The transpose of [`Self::strain`]: the forces on the polynomials and on the nodal values.
    ///
    /// The `section_forces` act on each component's derivative, the two `shear_forces` turn the sections, and the forces
    /// `at_jumps` act on the even and the odd part of each jump.
    #[inline(always)]
    pub(super) fn spread_forces<T: Number<R>>(
        &self,
        section_forces: &Polynomials<T, N>,
        shear_forces: &[[T; N]; 2],
        at_jumps: &[[T; 2]; 6],
    ) -> (Polynomials<T, N>, Ends<T>) {
        let length = self.geometry.length;
        let mut inside = *section_forces;
        let mut ends = Ends::filled(T::zero(self.isa()));
        // The two running sums go from the highest mode down.
        for c in 0..6 {
            let [even, odd] = at_jumps[c];
            let is_highest_odd = self.basis_size().is_multiple_of(2);
            let mut same = if is_highest_odd { odd } else { even };
            let mut other = if is_highest_odd { even } else { odd };
            for k in (0..self.basis_size()).rev() {
                inside[c][k] = same.times(2. * END[k]);
                let with_this_mode = other + section_forces[c][k].times(END[k]);
                other = same;
                same = with_this_mode;
            }
            ends.gap[c] = same.times(-2.);
        }
        // A shear force turns the sections.
        for k in 0..self.basis_size() {
            inside[5][k] = inside[5][k] + shear_forces[0][k].scale(length);
            inside[4][k] = inside[4][k] - shear_forces[1][k].scale(length);
        }
        // Stiffness does no work on a rigid motion of polynomials and nodes together.
        for c in 0..6 {
            ends.mean[c] = -inside[c][0];
        }
        let arm = length.times(TILT);
        ends.mean[5] = ends.mean[5] - inside[1][1].scale(arm);
        ends.mean[4] = ends.mean[4] + inside[2][1].scale(arm);
        (inside, ends)
    }

    /// The integral of a · b over [0, 1], with no conjugation.
    #[inline(always)]
    pub fn inner<T: Number<R>>(&self, a: &Polynomials<T, N>, b: &Polynomials<T, N>) -> T {
        let mut sum = T::zero(self.isa());
        for k in 0..self.basis_size() {
            for c in 0..6 {
                sum = sum + a[c][k] * b[c][k];
            }
        }
        sum
    }

    /// The energies of the polynomials `y` with velocities `v` between the edge's own `ends`. The material is strained only beyond
    /// the deformation and the gap of a `free` shape, if there is one.
    #[inline(always)]
    pub fn energy(
        &self,
        y: &Polynomials<R, N>,
        v: &Polynomials<R, N>,
        ends: &Ends<R>,
        free: Option<&FreeShape<R, N>>,
    ) -> Energy<R> {
        let mut deformation = *y;
        self.add_rigid(&mut deformation, &ends.mean, -1.);
        let mut gap = ends.gap;
        let half = self.geometry.length.times(0.5);
        let zero = R::zero(self.isa());
        let mut energy = Energy { strain: zero, kinetic: half * self.inner(v, &self.momentum(v)), hybrid: zero };
        if let Some(tension) = self.tension {
            let strain = self.strain(&deformation, &gap);
            for u in 1..3 {
                let mut squares = -(strain.inside[u][0] * strain.inside[u][0]);
                for k in 1..self.basis_size() {
                    let slope = slope(&strain, &deformation, u, k);
                    squares = squares + slope * slope - strain.inside[u][k] * strain.inside[u][k];
                }
                let [even, odd] = strain.jump[u];
                energy.strain = energy.strain + half * tension.force * squares;
                energy.hybrid = energy.hybrid + tension.tau * (even * even + odd * odd);
            }
        }
        if let Some(free) = free {
            free.take_from(self, &mut deformation, &mut gap);
        }
        let strain = self.strain(&deformation, &gap);
        for c in 0..6 {
            let [even, odd] = strain.jump[c];
            energy.hybrid = energy.hybrid + self.tau[c] * (even * even + odd * odd);
        }
        energy.strain = energy.strain + half * self.inner(&strain.inside, &self.stress(&strain.inside));
        energy
    }
}
