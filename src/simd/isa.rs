//! Choosing the instruction set at run time.

use fearless_simd::{Level, f64x4, f64x8, prelude::*};

use super::number::Real;

/// Work that can run on any [`Real`].
pub trait Vectorized {
    type Output;

    /// Must be `#[inline(always)]`.
    fn run<R: Real>(self, isa: R::Isa) -> Self::Output;
}

/// Runs `work` on the widest lanes that the processor has, or edge by edge where it has none worth using.
pub fn dispatch<W: Vectorized>(work: W) -> W::Output {
    fn with<S: Simd, R: Real<Isa = S>, W: Vectorized>(simd: S, work: W) -> W::Output {
        simd.vectorize(
            #[inline(always)]
            || work.run::<R>(simd),
        )
    }
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = Level::new().as_avx512() {
        return with::<_, f64x8<_>, W>(simd, work);
    } else if let Some(simd) = Level::new().as_avx2() {
        // A whole batch would leave it too few registers.
        return with::<_, f64x4<_>, W>(simd, work);
    }
    #[cfg(target_arch = "aarch64")]
    if let Some(simd) = Level::new().as_neon() {
        return with::<_, f64x4<_>, W>(simd, work);
    }
    work.run::<f64>(())
}
