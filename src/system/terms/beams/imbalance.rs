//! The kernel before a solve: what the edges exert on the nodes.

use super::balance::{ChunkInput, StageInput};
use super::condense::load_matrix;
use super::hinges::{hinges_in, store_opening};
use crate::beam::Beam;
use crate::simd::{Complex, Number, Real};
use crate::stream::{EdgeKernel, Lanes};
use crate::system::arrays::condensed_rows;

/// What becomes of the edges' forces.
pub enum ForceUse<'a> {
    /// They are added to these sums at the patch's slots, for each part.
    Sums(&'a mut [Vec<[f64; 6]>]),
    /// They only tell how far the hinges open, for [`StageInput::openings`].
    Openings(&'a mut [f64]),
}

/// Finds what the edges exert on the nodes, given a stage's nodal increment.
pub struct Imbalance<'a> {
    pub input: &'a ChunkInput<'a>,
    pub stage: &'a StageInput<'a>,
    pub state: &'a [f64],
    /// The stage's condensed edges, if the chunk has hinges.
    pub condensed: &'a [f64],
    pub target: ForceUse<'a>,
}

impl Imbalance<'_> {
    #[inline(always)]
    fn add<R: Real, T: Number<R>, const N: usize>(&mut self, beam: &Beam<R, N>, lanes: Lanes<R>) {
        let hinges = hinges_in(self.input.releases, lanes, beam.geometry.length);
        if hinges.is_none() && matches!(self.target, ForceUse::Openings(_)) {
            return;
        }
        let old = self.input.start(beam, lanes, self.state);
        let balanced = self.input.balance::<R, T, N>(beam, lanes, &old, self.stage);
        let (_, mut forces) = beam.forces(&balanced.deformation, &balanced.gap);
        if !self.stage.free.is_empty() {
            let real = self.stage.free[0].shape(beam, lanes).on_ends;
            let imaginary = self.stage.free[T::PARTS - 1].shape(beam, lanes).on_ends;
            for c in 0..6 {
                forces.mean[c] = forces.mean[c] - T::new(real.mean[c], imaginary.mean[c]);
                forces.gap[c] = forces.gap[c] - T::new(real.gap[c], imaginary.gap[c]);
            }
        }
        if let Some(hinges) = hinges {
            let opening = if R::LANES == 1 && beam.general.is_some() {
                hinges.open_any(&beam.responder(&balanced.shift), &mut forces)
            } else {
                // The stored matrix has the weight of the stiffness in it.
                let matrix = load_matrix::<R, T>(lanes, &self.condensed[lanes.offset(condensed_rows(T::PARTS))..]);
                hinges.open(&matrix, &mut forces).times(T::constant(lanes.isa, self.stage.weights.stiffness))
            };
            if let ForceUse::Openings(openings) = &mut self.target {
                store_opening(lanes, openings, &opening);
            }
        }
        if let ForceUse::Sums(sums) = &mut self.target {
            // So far they are the forces that the edges take.
            for c in 0..6 {
                forces.mean[c] = -forces.mean[c];
                forces.gap[c] = -forces.gap[c];
            }
            lanes.scatter(&beam.geometry, &forces, sums);
        }
    }
}

impl EdgeKernel for Imbalance<'_> {
    #[inline(always)]
    fn run<R: Real, const N: usize>(&mut self, beam: &Beam<R, N>, lanes: Lanes<R>) {
        if self.stage.increment.len() == 1 {
            self.add::<R, R, N>(beam, lanes);
        } else {
            self.add::<R, Complex<R>, N>(beam, lanes);
        }
    }
}
