//! The energies, works and errors of a stride, summed over its edges.

use bytemuck::{Pod, Zeroable};

use crate::beam::{Beam, Coarseness, EdgeStride, Energy, Striding};
use crate::comm::Communicator;
use crate::geometry;
use crate::simd::Real;
use crate::system::extremes::{EdgePeak, Extremes};

/// What is summed over a stride.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct StrideSums {
    strain: f64,
    kinetic: f64,
    hybrid: f64,
    /// The work of the stride's loads, and that which the loads from before it would do.
    pub load_work: [f64; 2],
    /// The work of the free strains against the stride's forces, and against those from before it.
    pub strain_work: [f64; 2],
    pub dissipated: f64,
    /// The energy that rounding may be worth.
    pub rounding: f64,
    /// The energy that hinges could still free.
    pub unbalanced: f64,
    /// The likely error of the energy from edges that are too long, once the stride is committed.
    pub error: f64,
    /// The energy that this error is measured against.
    pub error_scale: f64,
    /// The number of edges that are too long by themselves.
    pub too_long: f64,
    /// The worst of those.
    pub longest: EdgePeak,
    /// The energy of the edges that have lost all their length, and the one of them that has most.
    crushed_energy: f64,
    pub crushed: EdgePeak,
    pub extremes: Extremes,
}

impl StrideSums {
    pub fn energy(&self) -> Energy {
        Energy { strain: self.strain, kinetic: self.kinetic, hybrid: self.hybrid }
    }

    /// Whether edges that have lost all their length carry the load. One short bond among many may, with little harm.
    pub(super) fn is_crushed(&self) -> bool {
        const TELLING_SHARE: f64 = 0.05;
        self.crushed_energy > TELLING_SHARE * self.strain
    }

    pub(super) fn add_energy(&mut self, energy: Energy) {
        self.strain += energy.strain;
        self.kinetic += energy.kinetic;
        self.hybrid += energy.hybrid;
    }

    /// Adds the `stride` of the edges from the one with the index `first` on.
    #[inline(always)]
    pub(super) fn add_stride<R: Real, const N: usize>(
        &mut self,
        beam: &Beam<R, N>,
        stride: &EdgeStride<R, N>,
        striding: Striding,
        first: usize,
    ) {
        self.strain += stride.energy.strain.sum();
        self.kinetic += stride.energy.kinetic.sum();
        self.hybrid += stride.energy.hybrid.sum();
        for level in 0..2 {
            self.load_work[level] += stride.load_work[level].sum();
            self.strain_work[level] += stride.strain_work[level].sum();
        }
        self.dissipated += stride.dissipated.sum();
        self.rounding += stride.rounding(beam, striding).sum();
        let crushed = stride.is_crushed(beam) * stride.energy.strain;
        self.crushed_energy += crushed.sum();
        self.crushed.note(crushed, first);
    }

    #[inline(always)]
    pub(super) fn add_coarseness<R: Real>(&mut self, coarseness: &Coarseness<R>, first: usize) {
        self.error += coarseness.error().sum();
        self.error_scale += coarseness.energy.sum();
        self.too_long += (coarseness.excess - R::splat(coarseness.excess.isa(), 1.)).positive().sum();
        self.longest.note(coarseness.excess, first);
    }

    /// Takes what only the edges' sums of a stride that is `committed` have.
    pub(super) fn take_findings_of(&mut self, committed: &Self) {
        let Self { error, error_scale, too_long, longest, extremes, .. } = *committed;
        *self = Self { error, error_scale, too_long, longest, extremes, ..*self };
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.add_energy(other.energy());
        self.load_work = geometry::plus(self.load_work, 1., other.load_work);
        self.strain_work = geometry::plus(self.strain_work, 1., other.strain_work);
        self.dissipated += other.dissipated;
        self.rounding += other.rounding;
        self.unbalanced += other.unbalanced;
        self.error += other.error;
        self.error_scale += other.error_scale;
        self.too_long += other.too_long;
        self.longest.add(other.longest);
        self.crushed_energy += other.crushed_energy;
        self.crushed.add(other.crushed);
        self.extremes.add(other.extremes);
    }

    /// The sums over all ranks, of which these are one's.
    pub(super) fn of_all_ranks(self, comm: &dyn Communicator) -> Self {
        let mut all = Self::default();
        for of_rank in comm.gather_values(&[self]).concat() {
            all.add(&of_rank);
        }
        all
    }
}
