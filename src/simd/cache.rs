//! Asking the processor's cache for values ahead of their use.

const LINE_BYTES: usize = 64;

/// Asks for the cache lines of `count` values from `first` on, which need not all exist.
///
/// A core streams faster if it asks ahead: the hardware starts anew at every page, and only once it has missed.
#[inline(always)]
pub fn prefetch<T>(values: &[T], first: isize, count: usize) {
    let start = values.as_ptr().wrapping_offset(first).cast::<i8>();
    for offset in (0..count * size_of::<T>()).step_by(LINE_BYTES) {
        let line = start.wrapping_add(offset);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has the instruction, and it reads nothing, whatever the address.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(line);
        }
        // Other processors are not asked.
        let _ = line;
    }
}

/// Asks for a node's values, into the nearest cache.
#[inline(always)]
pub fn prefetch_for_now(values: &[[f64; 6]], node: usize) {
    let first = values.as_ptr().wrapping_add(node).cast::<f64>();
    // The six values may lie in two lines.
    let last = first.wrapping_add(5);
    for value in [first, last] {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has the instruction, and it reads nothing, whatever the address.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(value.cast());
        }
        // Other processors are not asked.
        let _ = value;
    }
}
