//! A shortcut for skewed graphs: most vertices are beside one of a few hubs.
//!
//! Reading a hub's links is a stream, while asking a vertex for its own is a cache miss. So before
//! a kernel asks every vertex whether it is beside some set, it reads the hubs of that set.

use crate::{
    Control,
    error::Step,
    parallel::{shares, spread},
    view::{Reach, Side, View},
};

/// Old vertices tend to be the hubs, so the search for them stops after this many.
pub(super) const CANDIDATES: usize = 4096;
const HUB_DEGREE: usize = 64;
/// Links are read up to this many for each vertex of the graph. More would mostly repeat.
const LINKS_PER_VERTEX: usize = 3;

/// One bit for each id.
pub(super) struct Bits(pub(super) Vec<u64>);

impl Bits {
    pub(super) fn new(bound: usize) -> Self {
        Self(vec![0; bound.div_ceil(64)])
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, id: u32) {
        self.0[id as usize / 64] |= 1 << (id % 64);
    }

    #[inline(always)]
    pub(super) fn contains(&self, id: u32) -> bool {
        self.0[id as usize / 64] >> (id % 64) & 1 == 1
    }

    /// [`contains`](Self::contains) for an id that may be `NONE`.
    #[inline(always)]
    pub(super) fn contains_if_any(&self, id: u32) -> bool {
        self.0.get(id as usize / 64).unwrap_or(&0) >> (id % 64) & 1 == 1
    }

    /// In ascending order.
    #[inline]
    pub(super) fn each(&self, mut visit: impl FnMut(u32)) {
        for (at, &word) in self.0.iter().enumerate() {
            each_bit(word, |bit| visit((at * 64 + bit) as u32));
        }
    }
}

#[inline(always)]
pub(super) fn each_bit(mut word: u64, mut visit: impl FnMut(usize)) {
    while word != 0 {
        visit(word.trailing_zeros() as usize);
        word &= word - 1;
    }
}

/// The first flag is the lowest bit.
#[inline(always)]
fn word_of(flags: &[bool; 64]) -> u64 {
    let (eights, _) = flags.as_chunks::<8>();
    // The product gathers the lowest bit of each byte in the highest byte.
    let byte = |eight: &[bool; 8]| {
        u64::from_le_bytes(eight.map(u8::from)).wrapping_mul(0x0102_0408_1020_4080) >> 56
    };
    (eights.iter().enumerate()).fold(0, |word, (at, eight)| word | byte(eight) << (8 * at))
}

/// A bit for each of at most 64 items.
#[inline(always)]
pub(super) fn word_where<T>(items: &[T], test: impl Fn(&T) -> bool) -> u64 {
    let mut flags = [false; 64];
    (flags.iter_mut().zip(items)).for_each(|(flag, item)| *flag = test(item));
    word_of(&flags)
}

/// Some of the vertices that `ids` link to: those that are cheap to find.
pub(super) fn beside(view: &impl View, ids: &[u32], side: Side, control: &Control) -> Step<Bits> {
    let mut budget = (LINKS_PER_VERTEX * view.bound()).min(view.link_estimate() / 8);
    let mut hubs = Vec::new();
    for id in view.walk(&ids[..ids.len().min(CANDIDATES)], side, Reach::Degree) {
        let degree = view.degree_estimate(id, side);
        if degree >= HUB_DEGREE {
            hubs.push(id);
            let Some(left) = budget.checked_sub(degree) else {
                break;
            };
            budget = left;
        }
    }
    // A byte each, since setting bits that share a word makes each store wait for the last.
    let empty = || vec![false; view.bound().next_multiple_of(64)];
    let parts = spread(control, shares(&hubs), empty, |seen, hubs| {
        let seen = &mut seen[..];
        view.scan_all(hubs, side, |_, links| {
            links.iter().for_each(|&to| seen[to as usize] = true)
        });
        Ok(())
    })?;
    let mut union = Bits::new(view.bound());
    for part in parts {
        (union.0.iter_mut().zip(part.as_chunks().0))
            .for_each(|(word, flags)| *word |= word_of(flags));
    }
    Ok(union)
}
