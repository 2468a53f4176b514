//! A vector indexed by `u32` whose segments never move, so readers need no lock while it grows.
//!
//! Segment sizes double after every sixteen segments: a tiny graph allocates 64 entries, a large
//! one wastes at most a sixteenth, and the directory stays small enough to live in the cache.

use std::sync::OnceLock;

const FIRST_BITS: u32 = 6;
const STEP_BITS: u32 = 4;
const OFFSET: u64 = 1 << (FIRST_BITS + STEP_BITS);
const SEGMENTS: usize = ((33 - FIRST_BITS - STEP_BITS) << STEP_BITS) as usize;

pub(crate) struct TwoLevel<T>(Box<[OnceLock<Box<[T]>>; SEGMENTS]>);

impl<T> Default for TwoLevel<T> {
    fn default() -> Self {
        Self(Box::new([const { OnceLock::new() }; SEGMENTS]))
    }
}

/// The segment of `index`, the offset in it, and its length.
#[inline]
fn locate(index: u32) -> (usize, usize, usize) {
    let shifted = u64::from(index) + OFFSET;
    let bits = shifted.ilog2() - STEP_BITS;
    let segment =
        (u64::from(bits - FIRST_BITS) << STEP_BITS) + (shifted >> bits) - (1 << STEP_BITS);
    (
        segment as usize,
        (shifted & ((1 << bits) - 1)) as usize,
        1 << bits,
    )
}

impl<T: Default> TwoLevel<T> {
    /// The entry, if its segment exists.
    #[inline]
    pub fn get(&self, index: u32) -> Option<&T> {
        let (segment, offset, _) = locate(index);
        self.0[segment].get()?.get(offset)
    }

    /// The entry, allocating its segment if need be.
    #[inline]
    pub fn ensure(&self, index: u32) -> &T {
        let (segment, offset, len) = locate(index);
        &self.0[segment].get_or_init(|| (0..len).map(|_| T::default()).collect())[offset]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_tile_the_index_space() {
        let (mut index, mut expected) = (0u64, 0);
        while let Ok(first) = u32::try_from(index) {
            let (segment, offset, len) = locate(first);
            assert_eq!((segment, offset), (expected, 0));
            index += len as u64;
            expected += 1;
        }
        assert!(locate(u32::MAX).0 < SEGMENTS);
    }
}
