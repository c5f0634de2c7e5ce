//! What is left of an edge once its interior is eliminated: a symmetric map from its [`Ends`] to their forces.

use super::basis::Polynomials;
use super::ends::{Ends, PARTNER, SHEAR_SIGN};
use super::interior::DenseInterior;
use super::local::Beam;
use crate::simd::{Number, Real};

/// How many numbers describe a condensed edge that has a diagonal section.
pub const SPARSE_ENTRIES: usize = 16;

/// The components that bend.
const BENDING: [usize; 4] = [1, 2, 4, 5];

/// Where a [`SparseMatrix`] has the six entries from mean to mean, the six from gap to gap, and the four between a
/// bending mean and its partner's gap.
pub(super) const MEAN: usize = 0;
pub(super) const GAP: usize = 6;
pub(super) const MIXED: usize = 12;

/// A condensed edge with a diagonal section, as the list that the operator stores and streams.
#[derive(Debug, Clone, Copy)]
pub struct SparseMatrix<T>(pub [T; SPARSE_ENTRIES]);

/// A condensed edge with a general section, as a matrix over the six means and then the six gaps.
#[derive(Debug, Clone, Copy)]
pub struct DenseMatrix<T>(pub [[T; 12]; 12]);

/// An edge's stiffness over the mean of its two ends and half their difference, if its section is diagonal. That
/// difference is the gap of [`Ends`] before the swing of the mean rotation is taken from it.
pub struct EndStiffness<T> {
    /// Between a component's mean and itself.
    pub mean: [T; 6],
    /// Between a component's difference and itself.
    pub difference: [T; 6],
    /// Between a component's mean and its partner's difference.
    pub mixed: [T; 6],
}

/// The weights in the matrix `stiffness` × (K + `shift` M), where K is an edge's stiffness and M its mass. Each
/// component has its own shift.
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
            rigid[c][0] = rigid[c][0] * shift[c];
            rigid[c][1] = rigid[c][1] * shift[c];
        }
        self.momentum(&rigid)
    }

    /// The nodal forces that hold `ends` under K + `shift` M, with the interior in balance.
    #[inline(always)]
    fn respond<T: Number<R>>(&self, shift: &[T; 6], ends: &Ends<T>) -> Ends<T> {
        let load = self.rigid_load(shift, ends);
        let deformation = self.balance(shift, &load, &ends.gap);
        let (_, on_ends) = self.forces(&deformation, &ends.gap);
        on_ends
    }

    /// The function from an edge's ends to the nodal forces that hold them under K + `shift` M, with the interior in
    /// balance. It is for a single edge of any section, whose interior is factored just once.
    pub fn responder<'a, T: Number<R> + 'a>(&'a self, shift: &'a [T; 6]) -> impl Fn(&Ends<T>) -> Ends<T> + 'a {
        let interior = DenseInterior::new(self, shift);
        move |ends| {
            let load = self.rigid_load(shift, ends);
            let deformation = interior.balance(self, &load, &ends.gap);
            let (_, on_ends) = self.forces(&deformation, &ends.gap);
            on_ends
        }
    }

    /// Condenses a diagonal section. Its small systems do not see each other, so two probes find them all.
    #[inline(always)]
    pub fn condense<T: Number<R>>(&self, weights: Shifted<T>) -> SparseMatrix<T> {
        let zero = T::zero(self.isa());
        let one = T::real(R::splat(self.isa(), 1.));
        let mut probes = [Ends { mean: [one; 6], gap: [zero; 6] }, Ends { mean: [zero; 6], gap: [one; 6] }];
        // A loop, so that the local solver is inlined only once.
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
            let probe = Ends { mean: unit(0), gap: unit(6) };
            let Ends { mean, gap } = respond(&probe);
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

impl<R: Real> SparseMatrix<R> {
    /// These `springs` on the gaps, and no mass.
    #[inline(always)]
    pub(super) fn on_gaps(springs: [R; 6]) -> Self {
        let mut entries = [R::zero(springs[0].isa()); SPARSE_ENTRIES];
        entries[GAP..MIXED].copy_from_slice(&springs);
        Self(entries)
    }
}

impl<T: Copy> SparseMatrix<T> {
    /// The forces that hold the nodal values `x`.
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
            let partner = PARTNER[c];
            y.mean[c] = y.mean[c] + self.0[MIXED + i] * x.gap[partner];
            y.gap[partner] = y.gap[partner] + self.0[MIXED + i] * x.mean[c];
        }
        y
    }

    /// This matrix in the form that hinges need, for an edge of this `length`.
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

    /// 1 in the lanes that have a matrix, and 0 in those whose entries are left at zero since their section is general.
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
    /// The forces that hold the nodal values `x`, if the edge has no hinges.
    pub(super) fn apply(&self, x: &Ends<T>) -> Ends<T> {
        let mean = std::array::from_fn(|c| self.row_times(c, x));
        let gap = std::array::from_fn(|c| self.row_times(6 + c, x));
        Ends { mean, gap }
    }

    fn row_times(&self, row: usize, x: &Ends<T>) -> T {
        let values = x.mean.iter().chain(&x.gap);
        values.zip(&self.0[row]).fold(T::real(0.), |sum, (&value, &entry)| sum + entry * value)
    }
}
