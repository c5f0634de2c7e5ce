//! The local solver: an edge's polynomials from its nodal values and its load.

use super::basis::{END, MAX_BASIS_SIZE, Polynomials, derivative};
use super::ends::{PARTNER, SHEAR_SIGN};
use super::local::Beam;
use super::symmetric::{factor_symmetric, solve_symmetric, solve_unrolled, substitute};
use crate::simd::{Number, Real};

/// `GRAM[n][i][j]` is the sum of ∫φₖ′φᵢ ∫φₖ′φⱼ over the first n modes k. It is the stiffness between the modes i and j.
const GRAM: [[[f64; MAX_BASIS_SIZE]; MAX_BASIS_SIZE]; MAX_BASIS_SIZE + 1] = {
    let mut gram = [[[0.; MAX_BASIS_SIZE]; MAX_BASIS_SIZE]; MAX_BASIS_SIZE + 1];
    let mut at = 0;
    while at < MAX_BASIS_SIZE.pow(3) {
        let k = at / MAX_BASIS_SIZE.pow(2);
        let i = at / MAX_BASIS_SIZE % MAX_BASIS_SIZE;
        let j = at % MAX_BASIS_SIZE;
        gram[k + 1][i][j] = gram[k][i][j] + derivative(k, i) * derivative(k, j);
        at += 1;
    }
    gram
};

impl<R: Real, const N: usize> Beam<'_, R, N> {
    /// The deformation z with (K + `shift` M) z = `load` inside the edge, between ends that have this `gap`.
    /// `load` is per length, and each component has its own shift.
    #[inline(always)]
    pub fn balance<T: Number<R>>(&self, shift: &[T; 6], load: &Polynomials<T, N>, gap: &[T; 6]) -> Polynomials<T, N> {
        if self.dense().is_some() {
            return DenseInterior::new(self, shift).balance(self, load, gap);
        }
        let mut z = self.gap_forces(gap);
        for c in 0..6 {
            for k in 0..self.basis_size() {
                z[c][k] = load[c][k].scale(self.geometry.length) - z[c][k];
            }
        }
        self.solve_diagonal(shift, &mut z);
        z
    }

    /// What a gap alone does to the polynomials of a diagonal section: [`Self::forces`] without its many zeros.
    #[inline(always)]
    fn gap_forces<T: Number<R>>(&self, gap: &[T; 6]) -> Polynomials<T, N> {
        let mut forces = self.zeros();
        let per_length = self.geometry.length.inverse();
        for c in 0..6 {
            let mut stiffness = self.whole_tau(c);
            for k in (1..self.basis_size()).rev() {
                if k % 2 == 1 {
                    forces[c][k] = gap[c].scale(stiffness.times(-2. * END[k]));
                } else {
                    stiffness = stiffness + (self.stiffness[c] * per_length).times(2. * END[k] * END[k]);
                }
            }
        }
        for u in 1..3 {
            for k in (0..self.basis_size()).step_by(2) {
                forces[PARTNER[u]][k] = gap[u].scale(self.shear_stiffness(u).times(-2. * END[k] * SHEAR_SIGN[u]));
            }
        }
        forces
    }

    /// Replaces the forces `z` inside a diagonal section by the deformation that they cause under K + `shift` M.
    ///
    /// A displacement couples only with its partner rotation, and by mirror symmetry its even modes only with the
    /// partner's odd ones. That leaves six systems of one unknown for each mode.
    #[inline(always)]
    fn solve_diagonal<T: Number<R>>(&self, shift: &[T; 6], z: &mut Polynomials<T, N>) {
        if N == MAX_BASIS_SIZE {
            for even in 0..6 {
                self.solve_pair(shift, z, even);
            }
            return;
        }
        // Written out, so that each has its components as constants.
        self.solve_pair(shift, z, 0);
        self.solve_pair(shift, z, 1);
        self.solve_pair(shift, z, 2);
        self.solve_pair(shift, z, 3);
        self.solve_pair(shift, z, 4);
        self.solve_pair(shift, z, 5);
    }

    /// Solves for the even modes of the component `even`, and the odd ones of its partner.
    #[inline(always)]
    fn solve_pair<T: Number<R>>(&self, shift: &[T; 6], z: &mut Polynomials<T, N>, even: usize) {
        let n = self.basis_size().min(N);
        let length = self.geometry.length;
        let per_length = length.inverse();
        let component = [even, PARTNER[even]];
        let displacement = even.min(PARTNER[even]);
        let shear = self.shear_stiffness(displacement).times(SHEAR_SIGN[displacement]);

        // The system a x = b, whose unknown i is the mode i of its component.
        let zero = T::zero(self.isa());
        let mut a = [[zero; N]; N];
        let mut b = [zero; N];
        for i in 0..n {
            let c = component[i % 2];
            let spring = self.stiffness[c] * per_length;
            let tau = self.whole_tau(c);
            // The lower triangle would do, but only a loop with constant bounds is unrolled.
            let columns = if N < MAX_BASIS_SIZE { N } else { i + 1 };
            for j in 0..columns {
                let is_same_component = (i + j) % 2 == 0;
                let at_ends = 2. * END[i] * END[j];
                a[i][j] = if is_same_component {
                    T::real(spring.times(GRAM[n][i][j]) + tau.times(at_ends))
                } else if c == displacement {
                    zero
                } else {
                    T::real(shear.times(at_ends))
                };
            }
            a[i][i] = a[i][i] + shift[c].scale(self.inertia[c] * length);
            if c != displacement {
                // A rotation shears the edge.
                a[i][i] = a[i][i] + T::real((shear * length).times(SHEAR_SIGN[displacement]));
            }
            b[i] = z[c][i];
        }
        if N < MAX_BASIS_SIZE {
            solve_unrolled(&mut a, &mut b);
        } else {
            solve_symmetric(&mut a, &mut b[..n]);
        }
        for i in 0..n {
            z[component[i % 2]][i] = b[i];
        }
    }
}

impl Beam<'_, f64> {
    /// Whether its stiffness is positive definite between ends that are held. A compression may take that away.
    pub fn is_stable_inside(&self) -> bool {
        let DenseInterior { width, factors } = DenseInterior::new(self, &[0.; 6]);
        let size = width * self.basis_size();
        factors.iter().enumerate().all(|(row, entries)| entries[row % size] > 0.)
    }
}

/// K + shift M inside a single edge of any section, factored.
pub(super) struct DenseInterior<T> {
    /// The components in each system: all six in one, or two partners in each of three.
    width: usize,
    /// The rows of the factors. One system follows the other, each by degree and then by component.
    factors: Vec<[T; 6 * MAX_BASIS_SIZE]>,
}

impl<T: Copy> DenseInterior<T> {
    /// The component and the degree of an `unknown` of a `system`.
    fn locate(&self, system: usize, unknown: usize) -> (usize, usize) {
        let component = if self.width == 6 { unknown % 6 } else { [system, PARTNER[system]][unknown % 2] };
        (component, unknown / self.width)
    }

    /// Finds the matrix by probing `beam` with each unknown, and factors it.
    #[inline(never)]
    pub fn new<R: Real, const N: usize>(beam: &Beam<R, N>, shift: &[T; 6]) -> Self
    where
        T: Number<R>,
    {
        let is_coupled = beam.dense().is_some_and(|general| general.is_coupled);
        let width = if is_coupled { 6 } else { 2 };
        let systems = 6 / width;
        let size = width * beam.basis_size();
        let zero = R::zero(beam.isa());
        let factors = vec![[T::real(zero); 6 * MAX_BASIS_SIZE]; systems * size];
        let mut interior = Self { width, factors };
        for i in 0..size {
            // The systems do not see each other, so one probe serves them all.
            let mut unit: Polynomials<R, N> = beam.zeros();
            for system in 0..systems {
                let (c, k) = interior.locate(system, i);
                unit[c][k] = R::splat(beam.isa(), 1.);
            }
            let (stiffness, _) = beam.forces(&unit, &[zero; 6]);
            let mass = beam.momentum(&unit);
            for system in 0..systems {
                for j in 0..=i {
                    let (c, k) = interior.locate(system, j);
                    let of_mass = shift[c].scale(mass[c][k] * beam.geometry.length);
                    interior.factors[system * size + i][j] = T::real(stiffness[c][k]) + of_mass;
                }
            }
        }
        for matrix in interior.factors.chunks_mut(size) {
            factor_symmetric(matrix);
        }
        interior
    }

    /// The deformation that is in balance with `load`, between ends that have this `gap`: see [`Beam::balance`].
    #[inline(never)]
    pub fn balance<R: Real, const N: usize>(
        &self,
        beam: &Beam<R, N>,
        load: &Polynomials<T, N>,
        gap: &[T; 6],
    ) -> Polynomials<T, N>
    where
        T: Number<R>,
    {
        let (mut z, _) = beam.forces(&beam.zeros(), gap);
        let size = self.width * beam.basis_size();
        let mut values = [gap[0]; 6 * MAX_BASIS_SIZE];
        for (system, factor) in self.factors.chunks(size).enumerate() {
            for i in 0..size {
                let (c, k) = self.locate(system, i);
                values[i] = load[c][k].scale(beam.geometry.length) - z[c][k];
            }
            substitute(factor, &mut values[..size]);
            for i in 0..size {
                let (c, k) = self.locate(system, i);
                z[c][k] = values[i];
            }
        }
        z
    }
}
