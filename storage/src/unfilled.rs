//! A vector that threads fill in parts. Clearing it first would add a serial pass over a copy of
//! the whole graph.
#![allow(unsafe_code)]

use std::{
    mem::MaybeUninit,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

/// Room for a vector, in parts.
pub struct Unfilled<T> {
    items: Vec<T>,
    lengths: Vec<usize>,
    /// The items written by the latest parts that have been dropped.
    written: AtomicUsize,
}

/// What is left to write of one part.
pub struct Filler<'a, T> {
    rest: &'a mut [MaybeUninit<T>],
    length: usize,
    written: &'a AtomicUsize,
}

impl<T: Copy> Unfilled<T> {
    /// Room for parts of these lengths.
    pub fn new(lengths: Vec<usize>) -> Self {
        Self {
            items: Vec::with_capacity(lengths.iter().sum()),
            lengths,
            written: AtomicUsize::new(0),
        }
    }

    /// Each part, from its start.
    pub fn parts(&mut self) -> Vec<Filler<'_, T>> {
        *self.written.get_mut() = 0;
        let (mut room, written) = (self.items.spare_capacity_mut(), &self.written);
        let part = |&length| Filler {
            rest: room.split_off_mut(..length).expect("the room was made"),
            length,
            written,
        };
        self.lengths.iter().map(part).collect()
    }

    /// The whole vector.
    ///
    /// # Panics
    /// Unless every part was filled.
    pub fn finish(mut self) -> Vec<T> {
        let length = self.lengths.iter().sum();
        assert_eq!(self.written.into_inner(), length, "every part is full");
        // SAFETY: the parts tile this range, none counts more than it has, and each wrote what it counted.
        unsafe { self.items.set_len(length) };
        self.items
    }
}

impl<T: Copy> Filler<'_, T> {
    /// Appends to the part.
    ///
    /// # Panics
    /// If the part has no room for them.
    #[inline(always)]
    pub fn push(&mut self, items: &[T]) {
        let room = self.rest.split_off_mut(..items.len());
        room.expect("the part has room").write_copy_of_slice(items);
    }
}

impl<T> Drop for Filler<'_, T> {
    fn drop(&mut self) {
        (self.written).fetch_add(self.length - self.rest.len(), Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled_with(second: &[u8]) -> Vec<u8> {
        let mut vector = Unfilled::new(vec![1, 0, 2]);
        let mut parts = vector.parts();
        parts[2].push(second);
        parts[0].push(&[7]);
        drop(parts);
        vector.finish()
    }

    #[test]
    fn parts_are_filled_in_any_order() {
        assert_eq!(filled_with(&[8, 9]), [7, 8, 9]);
    }

    #[test]
    #[should_panic(expected = "every part is full")]
    fn a_gap_is_never_handed_out() {
        filled_with(&[8]);
    }
}
