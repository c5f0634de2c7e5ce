//! Choosing the instruction set at run time.

use fearless_simd::{Level, f64x4, f64x8, prelude::*};

use super::number::Real;

/// Work that can run on any [`Real`].
pub trait Vectorized {
    type Output;

    /// Does the work on lanes of the type `R`. It must be `#[inline(always)]`, or it is not compiled for `isa`.
    fn run<R: Real>(self, isa: R::Isa) -> Self::Output;
}

/// Runs `work` on the widest lanes that the processor has, or edge by edge where it has none worth using.
pub fn dispatch<W: Vectorized>(work: W) -> W::Output {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = Level::new().as_avx512() {
        return run_with::<_, f64x8<_>, W>(simd, work);
    } else if let Some(simd) = Level::new().as_avx2() {
        // A whole batch would leave it too few registers.
        return run_with::<_, f64x4<_>, W>(simd, work);
    }
    #[cfg(target_arch = "aarch64")]
    if let Some(simd) = Level::new().as_neon() {
        return run_with::<_, f64x4<_>, W>(simd, work);
    }
    work.run::<f64>(())
}

/// Runs `work` on the lanes `R`, in a function that is compiled for the instruction set `simd`.
fn run_with<S: Simd, R: Real<Isa = S>, W: Vectorized>(simd: S, work: W) -> W::Output {
    simd.vectorize(
        #[inline(always)]
        || work.run::<R>(simd),
    )
}
