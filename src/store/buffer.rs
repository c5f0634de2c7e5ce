//! Large arrays that go back to the system the moment they are dropped.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::{MmapMut, MmapOptions};

use crate::error::{Error, Result};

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
    /// An empty buffer with room for `capacity` elements.
    pub fn with_capacity(capacity: usize) -> Result<Self> {
        let bytes = capacity.max(1).saturating_mul(size_of::<T>());
        let map =
            MmapOptions::new().len(bytes).no_reserve_swap().map_anon().map_err(|e| {
                Error::failed(format!("cannot allocate {}: {e}", super::memory::readable(bytes as u64)))
            })?;
        #[cfg(target_os = "linux")]
        if bytes >= 16 << 20 {
            // Only a hint, and one that some kernels refuse.
            let _ = map.advise(memmap2::Advice::HugePage);
        }
        Ok(Self { map, len: 0, element: PhantomData })
    }

    /// `len` elements that are all zero.
    pub fn zeroed(len: usize) -> Result<Self> {
        Ok(Self { len, ..Self::with_capacity(len)? })
    }

    /// Appends `values`, moving to a larger map if need be.
    pub fn extend(&mut self, values: &[T]) -> Result<()> {
        let (start, end) = (self.len, self.len + values.len());
        if end * size_of::<T>() > self.map.len() {
            let mut larger = Self::with_capacity(4 * end)?;
            larger.extend(self)?;
            *self = larger;
        }
        self.len = end;
        self[start..].copy_from_slice(values);
        Ok(())
    }

    /// Appends one value.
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
