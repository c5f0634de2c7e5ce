//! Ends that do not pass on some of their forces and moments.
//!
//! A released end value is the edge's own unknown. It has neither mass nor load, so it is always where its force
//! vanishes. An edge with hinges is therefore an ordinary one whose [`Ends`] differ from its nodes' by an *opening*,
//! and that follows from the forces that it would have without them.

use super::basis::{END, Polynomials};
use super::condensed::{DenseMatrix, EndStiffness, SparseMatrix};
use super::ends::{Ends, PARTNER, SHEAR_SIGN};
use super::local::{Beam, FreeShape};
use super::symmetric::solve_symmetric;
use crate::simd::{BATCH, Number, Real};

/// The bit of the torque in [`Releases`].
pub const TORQUE: u8 = 1 << 3;
/// The bits of the two bending moments in [`Releases`].
pub const BENDING_MOMENTS: u8 = 0b11 << 4;

/// A mask for an edge's start and one for its end. Bits 0 to 5 tell which of N, V1, V2, T, M1 and M2 are released.
pub type Releases = [u8; 2];

/// For each mask, 1 or 0 for each of its bits.
const BITS: [[f64; 6]; 64] = {
    let mut bits = [[0.; 6]; 64];
    let mut at = 0;
    while at < 6 * 64 {
        let mask = at / 6;
        let bit = at % 6;
        bits[mask][bit] = ((mask >> bit) & 1) as f64;
        at += 1;
    }
    bits
};

/// How an edge with these releases could leave its place while its nodes stand still, in words. No such edge can be
/// computed, nor one that releases the torque at both ends.
pub fn free_motion([start, end]: Releases) -> Option<&'static str> {
    let released_ends = |component: usize| ((start >> component) & 1) + ((end >> component) & 1);
    if released_ends(0) == 2 {
        Some("slide along itself")
    } else if released_ends(1) == 2 {
        Some("move along n1")
    } else if released_ends(2) == 2 {
        Some("move along n2")
    } else if released_ends(2) + released_ends(4) > 2 {
        Some("swing about n1")
    } else if released_ends(1) + released_ends(5) > 2 {
        Some("swing about n2")
    } else {
        None
    }
}

/// The ways in which an edge's ends can part from its nodes. Each component has one, which moves all its released ends
/// alike. A bending moment that is released at both has a second, which turns them against each other.
#[derive(Clone, Copy)]
pub struct Hinges<R> {
    /// What the first way adds to the mean of the two ends.
    mean: [R; 6],
    /// What the first way adds to half their difference.
    difference: [R; 6],
    /// 1 if there is a second way, and else 0.
    both: [R; 6],
    length: R,
}

impl<R: Real> Hinges<R> {
    /// The hinges of edges with this `length`, given the `releases` of each lane.
    #[inline(always)]
    pub fn new(releases: &[Releases], length: R) -> Self {
        let mut masks = [[0; BATCH]; 2];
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
        // A displacement u couples only with its partner rotation r, which leaves three systems of two unknowns.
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
            let against_turning = diagonal[1] - mixed * compliance * mixed;
            let turn = (mixed * compliance * force - moment) * against_turning.inverse();
            let slide = -(force + mixed * turn) * compliance;
            // With both moments released nothing else is, and by symmetry the second way sees nothing of the first.
            let second_pivot = stiffness.difference[r].scale(self.both[r]) + T::real(one - self.both[r]);
            let counterturn = forces.gap[r] * second_pivot.inverse();

            opening.mean[u] = slide.scale(self.mean[u]);
            opening.mean[r] = turn.scale(self.mean[r]);
            opening.gap[u] = slide.scale(self.difference[u]) - opening.mean[r].scale(arm);
            opening.gap[r] = turn.scale(self.difference[r]) - counterturn.scale(self.both[r]);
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

    /// Takes the released `forces` away from a single edge of any section, and returns the opening. `respond` gives the
    /// forces that would hold some ends of that edge if it had no hinges.
    #[inline(never)]
    pub fn open_any<T: Number<R>>(&self, respond: &dyn Fn(&Ends<T>) -> Ends<T>, forces: &mut Ends<T>) -> Ends<T> {
        let zero = T::zero(self.length.isa());
        let ways = self.ways::<T>();
        let responses: Vec<Ends<T>> = ways.iter().map(respond).collect();

        // The amounts of the ways are such that the forces then do no work on any of them.
        let mut matrix = vec![[zero; 12]; ways.len()];
        for (row, way) in matrix.iter_mut().zip(&ways) {
            for (entry, response) in row.iter_mut().zip(&responses) {
                *entry = way.dot(response);
            }
        }
        let mut amounts: Vec<T> = ways.iter().map(|way| -way.dot(forces)).collect();
        solve_symmetric(&mut matrix, &mut amounts);

        let mut opening = Ends::filled(zero);
        for ((way, response), &amount) in ways.iter().zip(&responses).zip(&amounts) {
            opening = opening.plus(&way.times(amount));
            *forces = forces.plus(&response.times(amount));
        }
        opening
    }

    /// Each way in which the ends of a single edge can part from its nodes, as a unit opening.
    fn ways<T: Number<R>>(&self) -> Vec<Ends<T>> {
        let closed = Ends::filled(T::zero(self.length.isa()));
        let mut ways = Vec::new();
        for c in (0..6).filter(|&c| self.mean[c].sum() > 0.) {
            let mut first = closed;
            first.mean[c] = T::real(self.mean[c]);
            first.gap[c] = T::real(self.difference[c]);
            if c >= 3 {
                // The ends only turn, so the gap takes back the swing of their mean rotation.
                let arm = self.length.times(-0.5 * SHEAR_SIGN[PARTNER[c]]);
                first.gap[PARTNER[c]] = first.mean[c].scale(arm);
            }
            ways.push(first);
            if self.both[c].sum() > 0. {
                let mut second = closed;
                second.gap[c] = T::real(self.both[c]);
                ways.push(second);
            }
        }
        ways
    }

    /// Keeps the hinges of the lanes where `is_present` is 1, and removes those where it is 0.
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
            let hinges = Hinges::new(&[releases], length);
            hinges.open_any(&|ends| self.apply(ends), &mut forces);
        }
        forces
    }
}

impl<R: Real, const N: usize> Beam<'_, R, N> {
    /// The edge's own ends, if it has the polynomials `y` and perhaps a `free` shape, and its nodes have these `ends`.
    #[inline(always)]
    pub fn own_ends(
        &self,
        hinges: &Hinges<R>,
        y: &Polynomials<R, N>,
        ends: &Ends<R>,
        free: Option<&FreeShape<R, N>>,
    ) -> Ends<R> {
        let mut forces = self.end_forces(y, ends);
        if let Some(free) = free {
            forces = forces.minus(&free.on_ends);
        }
        ends.plus(&self.held_opening(hinges, forces))
    }

    /// The opening that takes the released `forces` away while the polynomials are held.
    #[inline(always)]
    pub(super) fn held_opening(&self, hinges: &Hinges<R>, mut forces: Ends<R>) -> Ends<R> {
        if self.dense().is_some() {
            return hinges.open_any(&|ends| self.end_forces(&self.zeros(), ends), &mut forces);
        }
        hinges.opening(&self.held_stiffness(), &forces)
    }

    /// The stiffness of a diagonal section's ends while its polynomials are held. An end value then strains only its
    /// own component: the mean in the odd modes, and the difference in the even ones.
    #[inline(always)]
    fn held_stiffness(&self) -> EndStiffness<R> {
        let mut squares = [0.; 2];
        for k in 0..self.basis_size() {
            squares[k % 2] += 4. * END[k] * END[k];
        }
        let [of_even_modes, of_odd_modes] = squares;
        let per_length = self.geometry.length.inverse();
        let zeros = [R::zero(self.isa()); 6];
        let mut held = EndStiffness { mean: zeros, difference: zeros, mixed: zeros };
        for c in 0..6 {
            let of_jumps = self.whole_tau(c).times(2.);
            let spring = self.stiffness[c] * per_length;
            held.mean[c] = of_jumps + spring.times(of_odd_modes);
            held.difference[c] = of_jumps + spring.times(of_even_modes);
        }
        if let Some(tension) = self.tension {
            // In the lowest mode, a tension acts on the shear strain and not on the slope.
            for u in 1..3 {
                held.difference[u] = held.difference[u] - (tension.force * per_length).times(4.);
            }
        }
        held
    }

    /// The forces that hold the `ends` of an edge with the polynomials `y`.
    #[inline(always)]
    pub(super) fn end_forces(&self, y: &Polynomials<R, N>, ends: &Ends<R>) -> Ends<R> {
        let mut deformation = *y;
        self.add_rigid(&mut deformation, &ends.mean, -1.);
        let (_, on_ends) = self.forces(&deformation, &ends.gap);
        on_ends
    }
}
