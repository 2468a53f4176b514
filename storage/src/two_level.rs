//! A vector indexed by `u32` whose segments never move, so readers need no lock while it grows.
//!
//! Segment sizes double after every sixteen segments: a tiny graph allocates 64 entries, a large
//! one wastes at most a sixteenth, and the directory stays small enough to live in the cache.
//!
//! Every write and every step of a kernel comes through here, so the directory holds bare pointers:
//! each is null, or owns a boxed slice of its segment's length.
#![allow(unsafe_code)]

use std::{
    marker::PhantomData,
    ptr, slice,
    sync::atomic::{
        AtomicPtr,
        Ordering::{Acquire, Release},
    },
};

use parking_lot::Mutex;

const FIRST_BITS: u32 = 6;
const STEP_BITS: u32 = 4;
const OFFSET: u64 = 1 << (FIRST_BITS + STEP_BITS);
const SEGMENTS: usize = ((33 - FIRST_BITS - STEP_BITS) << STEP_BITS) as usize;

pub(crate) struct TwoLevel<T> {
    segments: Box<[AtomicPtr<T>; SEGMENTS]>,
    growth: Mutex<()>,
    /// Shared, it hands out references, and takes in values that another thread drops.
    _owns: PhantomData<std::sync::OnceLock<Box<[T]>>>,
}

impl<T> Default for TwoLevel<T> {
    fn default() -> Self {
        Self {
            segments: Box::new([const { AtomicPtr::new(ptr::null_mut()) }; SEGMENTS]),
            growth: Mutex::default(),
            _owns: PhantomData,
        }
    }
}

/// The segment of `index`, and the offset in it.
#[inline(always)]
fn locate(index: u32) -> (usize, usize) {
    let shifted = u64::from(index) + OFFSET;
    let bits = shifted.ilog2() - STEP_BITS;
    let segment =
        (u64::from(bits - FIRST_BITS) << STEP_BITS) + (shifted >> bits) - (1 << STEP_BITS);
    (segment as usize, (shifted & ((1 << bits) - 1)) as usize)
}

#[inline]
fn length(segment: usize) -> usize {
    1 << ((segment >> STEP_BITS) as u32 + FIRST_BITS)
}

impl<T: Default> TwoLevel<T> {
    /// The entry, if its segment exists.
    #[inline(always)]
    pub fn get(&self, index: u32) -> Option<&T> {
        let (segment, offset) = locate(index);
        let first = self.segments[segment].load(Acquire);
        // SAFETY: the offset is below the segment's length, and a segment lives as long as `self`.
        (!first.is_null()).then(|| unsafe { &*first.add(offset) })
    }

    /// Starts loading the entry, if its segment exists.
    #[inline(always)]
    pub fn prefetch(&self, index: u32) {
        if let Some(entry) = self.get(index) {
            crate::prefetch(entry);
        }
    }

    /// The same for an entry that is about to be written.
    #[inline(always)]
    pub fn prefetch_write(&self, index: u32) {
        if let Some(entry) = self.get(index) {
            crate::prefetch_write(entry);
        }
    }

    /// The entries from `index` to the end of its segment, if that exists.
    #[inline]
    pub fn run(&self, index: u32) -> Option<&[T]> {
        let (segment, offset) = locate(index);
        let (first, count) = (
            self.segments[segment].load(Acquire),
            length(segment) - offset,
        );
        if first.is_null() {
            return None;
        }
        // SAFETY: as in `get`.
        Some(unsafe { slice::from_raw_parts(first.add(offset), count) })
    }

    /// The entry, allocating its segment if need be.
    #[inline(always)]
    pub fn ensure(&self, index: u32) -> &T {
        self.get(index).unwrap_or_else(|| self.grow(index))
    }

    #[cold]
    fn grow(&self, index: u32) -> &T {
        let (_growth, (segment, _)) = (self.growth.lock(), locate(index));
        if self.get(index).is_none() {
            let entries: Box<[T]> = (0..length(segment)).map(|_| T::default()).collect();
            self.segments[segment].store(Box::into_raw(entries).cast(), Release);
        }
        self.get(index).expect("the segment exists by now")
    }
}

impl<T> Drop for TwoLevel<T> {
    fn drop(&mut self) {
        for (segment, first) in self.segments.iter_mut().enumerate() {
            let first = *first.get_mut();
            if !first.is_null() {
                // SAFETY: `grow` made the pointer from a boxed slice of this length.
                drop(unsafe {
                    Box::from_raw(ptr::slice_from_raw_parts_mut(first, length(segment)))
                });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_tile_the_index_space() {
        let (mut index, mut expected) = (0u64, 0);
        while let Ok(first) = u32::try_from(index) {
            assert_eq!(locate(first), (expected, 0));
            index += length(expected) as u64;
            if let Ok(last) = u32::try_from(index - 1) {
                assert_eq!(locate(last), (expected, length(expected) - 1));
            }
            expected += 1;
        }
        assert!(locate(u32::MAX).0 < SEGMENTS);
    }
}
