//! Ends that do not pass on some of their forces and moments.
//!
//! A released end value is the edge's own unknown. It has neither mass nor load, so it is always where its force vanishes.
//! An edge with hinges is therefore an ordinary one whose [`Ends`] differ from its nodes' by an *opening*, and that
//! follows from the forces that it would have without them.

use super::basis::{END, Polynomials};
use super::condensed::{DenseMatrix, EndStiffness, SparseMatrix};
use super::ends::{Ends, PARTNER, SHEAR_SIGN};
use super::local::Beam;
use super::symmetric::solve_symmetric;
use crate::simd::{Number, Real};

/// The bit of the torque, and those of the two bending moments.
pub const TORQUE: u8 = 1 << 3;
pub const BENDING_MOMENTS: u8 = 0b11 << 4;

/// For an edge's start and its end, a bit for each that is released of N, V1, V2, T, M1 and M2.
pub type Releases = [u8; 2];

/// For each mask, 1 or 0 for each of its bits.
const BITS: [[f64; 6]; 64] = {
    let mut bits = [[0.; 6]; 64];
    let mut at = 0;
    while at < 6 * 64 {
        bits[at / 6][at % 6] = ((at / 6) >> (at % 6) & 1) as f64;
        at += 1;
    }
    bits
};

/// How an edge with these releases could leave its place while its nodes stand still, in words. No such edge can be
/// computed, nor one that releases the torque at both ends.
pub fn free_motion([start, end]: Releases) -> Option<&'static str> {
    let count = |c: usize| (start >> c & 1) + (end >> c & 1);
    let motions = [
        (count(0) == 2, "slide along itself"),
        (count(1) == 2, "move along n1"),
        (count(2) == 2, "move along n2"),
        (count(2) + count(4) > 2, "swing about n1"),
        (count(1) + count(5) > 2, "swing about n2"),
    ];
    motions.into_iter().find(|&(is_free, _)| is_free).map(|(_, words)| words)
}

/// The ways in which an edge's ends can part from its nodes. Each component has one, which moves all its released ends
/// alike. A bending moment that is released at both has a second, which turns them against each other.
#[derive(Clone, Copy)]
pub struct Hinges<R> {
    /// What the first way adds to the mean of the two ends, and to half their difference.
    mean: [R; 6],
    difference: [R; 6],
    /// 1 if there is a second way.
    both: [R; 6],
    length: R,
}

impl<R: Real> Hinges<R> {
    /// Of edges with this `length`, given the `releases` of each lane.
    #[inline(always)]
    pub fn new(releases: &[Releases], length: R) -> Self {
        let mut masks = [[0; crate::simd::BATCH]; 2];
        for lane in 0..R::LANES {
            masks[0][lane] = releases[lane][0].into();
            masks[1][lane] = releases[lane][1].into();
        }
        let start = R::gather(length.isa(), &BITS, &masks[0]);
        let end = R::gather(length.isa(), &BITS, &masks[1]);
        let mut hinges = Self { mean: start, difference: start, both: start, length };
        for c in 0..6 {
            hinges.mean[c] = (end[c] + start[c]).times(0.5);
            hinges.difference[c] = (end[c] - start[c]).times(0.5);
            hinges.both[c] = start[c] * end[c];
        }
        hinges
    }

    /// The opening that takes the released `forces` away, for an edge with this `stiffness`.
    #[inline(always)]
    fn opening<T: Number<R>>(&self, stiffness: &EndStiffness<T>, forces: &Ends<T>) -> Ends<T> {
        let mut opening = *forces;
        let one = R::splat(self.length.isa(), 1.);
        // A displacement couples only with its partner rotation.
        for u in 0..3 {
            let r = PARTNER[u];
            let arm = self.length.times(0.5 * SHEAR_SIGN[u]);
            let mut diagonal = [forces.mean[u]; 2];
            for (entry, c) in diagonal.iter_mut().zip([u, r]) {
                let mean = self.mean[c];
                let difference = self.difference[c];
                // What is not released gets a pivot of one, and no load.
                *entry = stiffness.mean[c].scale(mean * mean)
                    + stiffness.difference[c].scale(difference * difference)
                    + T::real(one - mean.positive());
            }
            let mixed = stiffness.mixed[u].scale(self.mean[u] * self.difference[r])
                + stiffness.mixed[r].scale(self.mean[r] * self.difference[u]);
            let force = forces.mean[u].scale(self.mean[u]) + forces.gap[u].scale(self.difference[u]);
            let moment = (forces.mean[r] - forces.gap[u].scale(arm)).scale(self.mean[r])
                + forces.gap[r].scale(self.difference[r]);

            let compliance = diagonal[0].inverse();
            let turn = (mixed * compliance * force - moment) * (diagonal[1] - mixed * compliance * mixed).inverse();
            let slide = -(force + mixed * turn) * compliance;
            // With both moments released nothing else is, and by symmetry the second way sees nothing of the first.
            let against = (stiffness.difference[r].scale(self.both[r]) + T::real(one - self.both[r])).inverse();
            opening.mean[u] = slide.scale(self.mean[u]);
            opening.mean[r] = turn.scale(self.mean[r]);
            opening.gap[u] = slide.scale(self.difference[u]) - opening.mean[r].scale(arm);
            opening.gap[r] = turn.scale(self.difference[r]) - (forces.gap[r] * against).scale(self.both[r]);
        }
        opening
    }

    /// Takes the released `forces` away from an edge that condenses to `matrix`, and returns the opening.
    #[inline(always)]
    pub fn open<T: Number<R>>(&self, matrix: &SparseMatrix<T>, forces: &mut Ends<T>) -> Ends<T> {
        let opening = self.opening(&matrix.at_ends(self.length), forces);
        *forces = forces.plus(&matrix.apply(&opening));
        opening
    }

    /// The same for a single edge of any section, whose forces for some ends are what it would `respond`.
    #[inline(never)]
    pub fn open_any<T: Number<R>>(&self, respond: &dyn Fn(&Ends<T>) -> Ends<T>, forces: &mut Ends<T>) -> Ends<T> {
        let zero = T::zero(self.length.isa());
        let mut opening = Ends::filled(zero);
        let mut ways = Vec::new();
        for c in (0..6).filter(|&c| self.mean[c].sum() > 0.) {
            let mut first = opening;
            let mut second = opening;
            first.mean[c] = T::real(self.mean[c]);
            first.gap[c] = T::real(self.difference[c]);
            if c >= 3 {
                first.gap[PARTNER[c]] = first.mean[c].scale(self.length.times(-0.5 * SHEAR_SIGN[PARTNER[c]]));
            }
            second.gap[c] = T::real(self.both[c]);
            ways.push(first);
            ways.extend((self.both[c].sum() > 0.).then_some(second));
        }
        let responses: Vec<Ends<T>> = ways.iter().map(respond).collect();
        let row = |way: &Ends<T>| std::array::from_fn(|j| responses.get(j).map_or(zero, |response| way.dot(response)));
        let mut matrix: Vec<[T; 12]> = ways.iter().map(row).collect();
        let mut amounts: Vec<T> = ways.iter().map(|way| -way.dot(forces)).collect();
        solve_symmetric(&mut matrix, &mut amounts);
        for ((way, response), &amount) in ways.iter().zip(&responses).zip(&amounts) {
            opening = opening.plus(&way.times(amount));
            *forces = forces.plus(&response.times(amount));
        }
        opening
    }

    /// The same hinges where `is_present` is 1, and none where it is 0.
    #[inline(always)]
    pub fn only_where(mut self, is_present: R) -> Self {
        for c in 0..6 {
            self.mean[c] = self.mean[c] * is_present;
            self.difference[c] = self.difference[c] * is_present;
            self.both[c] = self.both[c] * is_present;
        }
        self
    }
}

impl<T: Number<f64>> DenseMatrix<T> {
    /// The forces for nodal values `x`, if the edge has these `releases` and this `length`.
    pub fn apply_with_hinges(&self, x: &Ends<T>, releases: Releases, length: f64) -> Ends<T> {
        let mut forces = self.apply(x);
        if releases != [0; 2] {
            Hinges::new(&[releases], length).open_any(&|ends| self.apply(ends), &mut forces);
        }
        forces
    }
}

impl<R: Real, const N: usize> Beam<'_, R, N> {
    /// The edge's own ends, if it has the polynomials `y` and its nodes have these `ends`.
    #[inline(always)]
    pub fn own_ends(&self, hinges: &Hinges<R>, y: &Polynomials<R, N>, ends: &Ends<R>) -> Ends<R> {
        let mut forces = self.end_forces(y, ends);
        if self.dense().is_some() {
            return ends.plus(&hinges.open_any(&|ends| self.end_forces(&self.zeros(), ends), &mut forces));
        }
        // With the polynomials held, an end value strains only its own component: the mean in the odd terms.
        let mut squares = [0.; 2];
        let per_length = self.geometry.length.inverse();
        (0..self.basis_size()).for_each(|k| squares[k % 2] += 4. * END[k] * END[k]);
        let mut held = EndStiffness { mean: self.tau, difference: self.tau, mixed: [R::zero(self.isa()); 6] };
        for c in 0..6 {
            held.mean[c] = self.tau[c].times(2.) + (self.stiffness[c] * per_length).times(squares[1]);
            held.difference[c] = self.tau[c].times(2.) + (self.stiffness[c] * per_length).times(squares[0]);
        }
        ends.plus(&hinges.opening(&held, &forces))
    }

    /// The forces that hold the `ends` of an edge with the polynomials `y`.
    #[inline(always)]
    fn end_forces(&self, y: &Polynomials<R, N>, ends: &Ends<R>) -> Ends<R> {
        let mut deformation = *y;
        self.add_rigid(&mut deformation, &ends.mean, -1.);
        self.forces(&deformation, &ends.gap).1
    }
}
