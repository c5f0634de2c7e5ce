//! Large arrays that go back to the system the moment they are dropped.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::{MmapMut, MmapOptions};

use super::{memory, system};
use crate::error::{Error, Result};

/// A map of at least this size asks for huge pages.
#[cfg(target_os = "linux")]
const HUGE_PAGES_FROM: usize = 16 << 20;
/// A buffer that grows is moved in pieces of this size.
const MOVED_AT_ONCE: usize = 2 << 20;

/// A growable array in its own anonymous map.
///
/// A `Vec` of middling size stays with the allocator when freed, which breaks a bound on resident size. Capacity
/// that is never touched costs nothing here, and huge pages spare the TLB during scattered access.
pub struct Buffer<T> {
    map: MmapMut,
    len: usize,
    element: PhantomData<T>,
}

impl<T: Pod> Buffer<T> {
    /// An empty buffer that may come to hold `capacity` elements. Where addresses are limited it starts small.
    pub fn with_capacity(capacity: usize) -> Result<Self> {
        Self::mapped(if system::has_address_limit() { 0 } else { capacity })
    }

    /// An empty buffer with a map for `capacity` elements.
    fn mapped(capacity: usize) -> Result<Self> {
        let bytes = capacity.max(1).saturating_mul(size_of::<T>());
        let failure = |cause| Error::failed(format!("cannot allocate {}: {cause}", memory::readable(bytes as u64)));
        let map = MmapOptions::new().len(bytes).no_reserve_swap().map_anon().map_err(failure)?;
        #[cfg(target_os = "linux")]
        if bytes >= HUGE_PAGES_FROM {
            // Only a hint, and one that some kernels refuse.
            let _ = map.advise(memmap2::Advice::HugePage);
        }
        Ok(Self { map, len: 0, element: PhantomData })
    }

    /// `len` elements that are all zero.
    pub fn zeroed(len: usize) -> Result<Self> {
        Ok(Self { len, ..Self::mapped(len)? })
    }

    /// Appends `values`, moving to a larger map if need be.
    #[inline]
    pub fn extend(&mut self, values: &[T]) -> Result<()> {
        let start = self.len;
        let end = self.len + values.len();
        if end * size_of::<T>() > self.map.len() {
            let capacity = if system::has_address_limit() { end } else { 4 * end };
            self.reserve(capacity)?;
        }
        self.len = end;
        self[start..].copy_from_slice(values);
        Ok(())
    }

    /// Makes room for `capacity` elements in all.
    pub fn reserve(&mut self, capacity: usize) -> Result<()> {
        if capacity.saturating_mul(size_of::<T>()) <= self.map.len() {
            return Ok(());
        }
        // Spare capacity takes no memory, and makes another move unlikely.
        let mut larger = Self::mapped(capacity.saturating_add(capacity / 4))?;
        larger.len = self.len;
        // Moving piece by piece keeps the two copies from being resident at once.
        let bytes = self.len * size_of::<T>();
        for start in (0..bytes).step_by(MOVED_AT_ONCE) {
            let end = bytes.min(start + MOVED_AT_ONCE);
            larger.map[start..end].copy_from_slice(&self.map[start..end]);
            // SAFETY: the old map is ours alone, and these pages are not read again. Failure only costs memory.
            let _ = unsafe { self.map.unchecked_advise_range(memmap2::UncheckedAdvice::DontNeed, start, end - start) };
        }
        *self = larger;
        Ok(())
    }

    /// Keeps the elements for which `keep` holds, in their order.
    pub fn retain(&mut self, mut keep: impl FnMut(&T) -> bool) {
        let values = &mut self[..];
        let mut kept = 0;
        for index in 0..values.len() {
            if keep(&values[index]) {
                values[kept] = values[index];
                kept += 1;
            }
        }
        self.len = kept;
    }

    /// Keeps the first `len` elements, and all its memory.
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Empties the buffer but keeps its memory.
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Appends one value.
    #[inline]
    pub fn push(&mut self, value: T) -> Result<()> {
        self.extend(&[value])
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.map[..self.len * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.map[..self.len * size_of::<T>()])
    }
}
