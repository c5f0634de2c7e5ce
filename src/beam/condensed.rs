//! What is left of an edge once its interior is eliminated: a symmetric map from its [`Ends`] to their forces.

use super::basis::Polynomials;
use super::ends::{Ends, PARTNER, SHEAR_SIGN};
use super::interior::DenseInterior;
use super::local::Beam;
use crate::simd::{Number, Real};

/// How many numbers describe that map for a diagonal section.
pub const SPARSE_ENTRIES: usize = 16;

/// The components that bend.
const BENDING: [usize; 4] = [1, 2, 4, 5];

/// Where a [`SparseMatrix`] has the six entries from mean to mean, the six from gap to gap, and the four between a
/// bending mean and its partner's gap.
pub(super) const MEAN: usize = 0;
pub(super) const GAP: usize = 6;
pub(super) const MIXED: usize = 12;

/// The map for a diagonal section, as the list that the operator stores and streams.
#[derive(Debug, Clone, Copy)]
pub struct SparseMatrix<T>(pub [T; SPARSE_ENTRIES]);

/// The same map for a general section, over the means and then the gaps.
#[derive(Debug, Clone, Copy)]
pub struct DenseMatrix<T>(pub [[T; 12]; 12]);

/// The map for a diagonal section over the mean of the two ends and half their difference. That is the gap without the
/// swing of the mean rotation.
pub struct EndStiffness<T> {
    pub mean: [T; 6],
    pub difference: [T; 6],
    /// Between a component's mean and its partner's difference.
    pub mixed: [T; 6],
}

/// The matrix `stiffness` × (K + `shift` M), with a shift for each component.
#[derive(Debug, Clone, Copy)]
pub struct Shifted<T> {
    pub stiffness: T,
    pub shift: [T; 6],
}

impl<R: Real, const N: usize> Beam<'_, R, N> {
    /// The load on the interior that the rigid motion of `ends` causes under `shift` M.
    #[inline(always)]
    fn rigid_load<T: Number<R>>(&self, shift: &[T; 6], ends: &Ends<T>) -> Polynomials<T, N> {
        let mut rigid = self.zeros();
        self.add_rigid(&mut rigid, &ends.mean, -1.);
        for c in 0..6 {
            (rigid[c][0], rigid[c][1]) = (rigid[c][0] * shift[c], rigid[c][1] * shift[c]);
        }
        self.momentum(&rigid)
    }

    /// The nodal forces that hold `ends` under K + `shift` M, with the interior in balance.
    #[inline(always)]
    fn respond<T: Number<R>>(&self, shift: &[T; 6], ends: &Ends<T>) -> Ends<T> {
        self.forces(&self.balance(shift, &self.rigid_load(shift, ends), &ends.gap), &ends.gap).1
    }

    /// The same for a single edge of any section, as a function of the ends.
    pub fn responder<'a, T: Number<R> + 'a>(&'a self, shift: &'a [T; 6]) -> impl Fn(&Ends<T>) -> Ends<T> + 'a {
        let interior = DenseInterior::new(self, shift);
        move |ends| self.forces(&interior.balance(self, &self.rigid_load(shift, ends), &ends.gap), &ends.gap).1
    }

    /// Condenses a diagonal section. Its small systems do not see each other, so two probes find them all.
    #[inline(always)]
    pub fn condense<T: Number<R>>(&self, weights: Shifted<T>) -> SparseMatrix<T> {
        let zero = T::zero(self.isa());
        let one = T::real(R::splat(self.isa(), 1.));
        let mut probes = [Ends { mean: [one; 6], gap: [zero; 6] }, Ends { mean: [zero; 6], gap: [one; 6] }];
        for probe in &mut probes {
            *probe = self.respond(&weights.shift, probe);
        }
        let mut entries = [zero; SPARSE_ENTRIES];
        let [by_mean, by_gap] = &probes;
        entries[MEAN..GAP].copy_from_slice(&by_mean.mean);
        entries[GAP..MIXED].copy_from_slice(&by_gap.gap);
        for i in 0..4 {
            entries[MIXED + i] = by_mean.gap[PARTNER[BENDING[i]]];
        }
        for entry in &mut entries {
            *entry = *entry * weights.stiffness;
        }
        SparseMatrix(entries)
    }
}

impl Beam<'_, f64> {
    /// Condenses any section.
    pub fn condense_dense<T: Number<f64>>(&self, weights: Shifted<T>) -> DenseMatrix<T> {
        let mut matrix = [[T::real(0.); 12]; 12];
        let respond = self.responder(&weights.shift);
        for i in 0..12 {
            let unit = |first: usize| std::array::from_fn(|c| T::real(f64::from(first + c == i)));
            let Ends { mean, gap } = respond(&Ends { mean: unit(0), gap: unit(6) });
            // A gap's force on a mean is a small difference of large numbers, so the mean's probe supplies it.
            for (j, &value) in mean.iter().chain(&gap).enumerate().skip(i) {
                matrix[i][j] = value * weights.stiffness;
                matrix[j][i] = value * weights.stiffness;
            }
        }
        DenseMatrix(matrix)
    }
}

impl SparseMatrix<f64> {
    /// A unit spring on each gap, and no mass.
    pub const ON_GAPS: Self = Self([0., 0., 0., 0., 0., 0., 1., 1., 1., 1., 1., 1., 0., 0., 0., 0.]);
}

impl<T: Copy> SparseMatrix<T> {
    #[inline(always)]
    pub fn apply<R: Real>(&self, x: &Ends<T>) -> Ends<T>
    where
        T: Number<R>,
    {
        let mut y = *x;
        for c in 0..6 {
            y.mean[c] = self.0[MEAN + c] * x.mean[c];
            y.gap[c] = self.0[GAP + c] * x.gap[c];
        }
        for i in 0..4 {
            let c = BENDING[i];
            let partner = PARTNER[BENDING[i]];
            y.mean[c] = y.mean[c] + self.0[MIXED + i] * x.gap[partner];
            y.gap[partner] = y.gap[partner] + self.0[MIXED + i] * x.mean[c];
        }
        y
    }

    /// The same map for an edge of this `length`, as its hinges take it.
    #[inline(always)]
    pub(super) fn at_ends<R: Real>(&self, length: R) -> EndStiffness<T>
    where
        T: Number<R>,
    {
        let zeros = [T::zero(length.isa()); 6];
        let mut stiffness = EndStiffness { mean: zeros, difference: zeros, mixed: zeros };
        stiffness.mean.copy_from_slice(&self.0[MEAN..GAP]);
        stiffness.difference.copy_from_slice(&self.0[GAP..MIXED]);
        for i in 0..4 {
            stiffness.mixed[BENDING[i]] = self.0[MIXED + i];
        }
        for u in 1..3 {
            let r = PARTNER[u];
            let arm = length.times(0.5 * SHEAR_SIGN[u]);
            let with_gap = stiffness.mixed[r];
            stiffness.mixed[r] = with_gap - stiffness.difference[u].scale(arm);
            stiffness.mean[r] = stiffness.mean[r] - (with_gap + stiffness.mixed[r]).scale(arm);
        }
        stiffness
    }

    /// 1 for an edge that has such a map, and 0 for one whose entries are left at zero.
    #[inline(always)]
    pub fn is_present<R: Real>(&self) -> R
    where
        T: Number<R>,
    {
        let re = self.0[GAP].part(0);
        let im = self.0[GAP].part(1);
        (re * re + im * im).positive()
    }
}

impl<T: Number<f64>> DenseMatrix<T> {
    pub(super) fn apply(&self, x: &Ends<T>) -> Ends<T> {
        let row = |i: usize| x.mean.iter().chain(&x.gap).zip(&self.0[i]).fold(T::real(0.), |sum, (&x, &a)| sum + a * x);
        Ends { mean: std::array::from_fn(row), gap: std::array::from_fn(|c| row(6 + c)) }
    }
}
