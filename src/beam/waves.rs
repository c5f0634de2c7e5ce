//! The frequencies that an edge resolves.

use std::f64::consts::TAU;

use super::edge::Edge;
use super::ends::PARTNER;
use super::general::Tensors;

/// The radians of a wave that one edge of each degree, from 1, carries with its frequency within 0.05%. They were
/// found on clamped, pinned and free beams, slender and deep. Degree 1 reaches that only where shear dominates.
const RADIANS: [f64; 6] = [0.25, 0.5, 2.2, 3., 3.6, 3.9];

/// The radians that an edge of this degree may span.
pub fn radians_per_edge(degree: usize) -> f64 {
    RADIANS[degree - 1]
}

/// What decides the speeds of the waves on an edge.
pub struct Medium {
    stiffness: [f64; 6],
    inertia: [f64; 6],
    length: f64,
}

/// The stiffness of one component `c` while the other two of its tensor are free to yield.
fn softened(stiffness: &[f64; 6], general: &Tensors, c: usize) -> f64 {
    let diagonal = &stiffness[c / 3 * 3..];
    let couplings = &general.coupling[c / 3 * 3..];
    let i = c % 3;
    let j = (c + 1) % 3;
    let k = (c + 2) % 3;
    // The entries 12, 13 and 23 each leave out one index: 3, 2 and 1.
    let ij = couplings[2 - k];
    let ik = couplings[2 - j];
    let jk = couplings[2 - i];
    let coupled = ij * ij * diagonal[k] + ik * ik * diagonal[j] - 2. * ij * ik * jk;
    diagonal[i] - coupled / (diagonal[j] * diagonal[k] - jk * jk)
}

impl Medium {
    /// The medium at the edge's thinner end, where waves are shortest. Coupling counts as the softening that it allows.
    pub fn of(edge: &Edge) -> Self {
        let mut stiffness = edge.stiffness;
        let mut inertia = edge.inertia;
        if let Some(general) = &edge.general {
            let least_size = general.taper.min(1.);
            for c in 0..6 {
                // Areas go as the size squared, and moments as the fourth power.
                let thinning = least_size.powi(if c < 3 { 2 } else { 4 });
                stiffness[c] = thinning * softened(&edge.stiffness, general, c);
                inertia[c] *= thinning;
            }
        }
        Self { stiffness, inertia, length: edge.length }
    }

    /// The lowest frequency, in cycles per unit time, of a wave that spans `radians` on each of so many `pieces` of
    /// the edge. It is infinite without mass.
    pub fn frequency(&self, radians: f64, pieces: f64) -> f64 {
        let Self { stiffness, inertia, .. } = self;
        // k is the wavenumber, and `rod` and `beam` give ω² for it.
        let k2 = (radians * pieces / self.length).powi(2);
        let rod = |c: usize| k2 * stiffness[c] / inertia[c];
        // The lower root of Timoshenko's dispersion relation, in terms of 1/ω² for shear, turning and bending alone.
        let beam = |sideways: usize, turning: usize| {
            let shear = rod(sideways).recip();
            let rotary = rod(turning).recip();
            let bending = inertia[sideways] / (stiffness[turning] * k2 * k2);
            let sum = shear + rotary + bending;
            2. / (sum + (sum * sum - 4. * shear * rotary).max(0.).sqrt())
        };
        let squares = [rod(0), rod(3), beam(1, 5), beam(2, 4)];
        let least_square = squares.into_iter().fold(f64::INFINITY, f64::min);
        least_square.sqrt() / TAU
    }

    /// The speed of waves that stretch the edge.
    pub fn stretching_speed(&self) -> f64 {
        (self.stiffness[0] / self.inertia[0]).sqrt()
    }

    /// The speed at which waves of this `wavenumber` carry energy if they bend the edge along the component `sideways`.
    /// The edge is part of a layer whose heights have this `variance`, which stiffens it.
    pub fn bending_speed(&self, sideways: usize, wavenumber: f64, variance: f64) -> f64 {
        let mass = self.inertia[sideways];
        let bending = self.stiffness[PARTNER[sideways]] + variance * self.stiffness[0];
        // Shear and bending are springs in series.
        let of_shear = self.stiffness[sideways].recip();
        let of_bending = (bending * wavenumber * wavenumber).recip();
        let phase_speed = (mass * (of_shear + of_bending)).recip().sqrt();
        phase_speed * (1. + of_bending / (of_shear + of_bending))
    }

    /// The fewest equal pieces on each of which waves up to `frequency` span at most `radians`.
    pub fn pieces(&self, radians: f64, frequency: f64) -> f64 {
        let is_enough = |pieces: f64| self.frequency(radians, pieces) >= frequency;
        let mut enough = 1.;
        while !is_enough(enough) && enough < 1e15 {
            enough *= 2.;
        }
        let mut too_few = 0.5 * enough;
        while enough - too_few > 1. {
            let middle = 0.5 * (too_few + enough);
            if is_enough(middle) {
                enough = middle;
            } else {
                too_few = middle;
            }
        }
        enough
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn half_a_wave_is_the_first_mode_of_a_pinned_beam_or_of_a_rod() {
        // NAFEMS FV5: a steel beam of 10 × 2 × 2, pinned, whose first frequency is 42.65.
        let ea = 8e11;
        let ei = 8e11 / 3.;
        let shear = 0.85 * 8e11 / 2.6;
        let inertia = [32e3, 32e3, 32e3, 64e3 / 3., 32e3 / 3., 32e3 / 3.];
        let beam = Medium { stiffness: [ea, shear, shear, ei, ei, ei], inertia, length: 10. };
        assert!((beam.frequency(PI, 1.) / 42.65 - 1.).abs() < 2e-4);
        let rod = Medium { stiffness: [4., 1e9, 1e9, 1e9, 1e9, 1e9], inertia: [1.; 6], length: 10. };
        assert!((rod.frequency(PI, 1.) - 0.1).abs() < 1e-12);
        assert_eq!([0.05, 0.15, 1.25].map(|frequency| rod.pieces(PI, frequency)), [1., 2., 13.]);
        assert_eq!(Medium { inertia: [0.; 6], ..rod }.pieces(PI, 1e30), 1.);
    }
}
