//! Marks: for each label and edge type, the vertices that may have it in some open snapshot.
//!
//! They are read without a latch, which lets a scan skip all other vertices. A bit is changed only
//! under the write latch of its vertex. A name has bits only for the pages of ids where it was used.

use std::sync::{
    OnceLock,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use crate::{DenseId, two_level::TwoLevel};

const WORDS: usize = 8;
const PAGE: u32 = 64 * WORDS as u32;

type Pages = TwoLevel<OnceLock<Box<[AtomicU64; WORDS]>>>;

/// One set of vertices for each id of a name.
#[derive(Default)]
pub(crate) struct Marks(TwoLevel<OnceLock<Pages>>);

/// The page of a vertex, its word in that page, and its bit in that word.
#[inline]
fn locate(id: DenseId) -> (u32, usize, u64) {
    (id / PAGE, (id % PAGE / 64) as usize, 1 << (id % 64))
}

impl Marks {
    #[inline]
    fn page(&self, name: u16, page: u32) -> Option<&[AtomicU64; WORDS]> {
        Some(self.0.get(name.into())?.get()?.get(page)?.get()?)
    }

    pub fn set(&self, name: u16, id: DenseId) {
        let (page, word, bit) = locate(id);
        let pages = self.0.ensure(name.into()).get_or_init(Pages::default);
        let word = &pages.ensure(page).get_or_init(Box::default)[word];
        if word.load(Relaxed) & bit == 0 {
            word.fetch_or(bit, Relaxed);
        }
    }

    pub fn clear(&self, name: u16, id: DenseId) {
        let (page, word, bit) = locate(id);
        if let Some(page) = self.page(name, page)
            && page[word].load(Relaxed) & bit != 0
        {
            page[word].fetch_and(!bit, Relaxed);
        }
    }

    /// One bit for each id below `bound`, which is set if the id is marked.
    pub fn bits(&self, name: u16, bound: DenseId) -> Vec<u64> {
        let mut bits = vec![0; bound.div_ceil(64) as usize];
        for (page, words) in (0..).zip(bits.chunks_mut(WORDS)) {
            for (word, marks) in words
                .iter_mut()
                .zip(self.page(name, page).into_iter().flatten())
            {
                *word = marks.load(Relaxed);
            }
        }
        if let Some(last) = bits.get_mut(bound as usize / 64) {
            *last &= (1 << (bound % 64)) - 1;
        }
        bits
    }

    /// The marked ids below `bound`, ascending.
    pub fn marked(&self, name: u16, bound: DenseId) -> Vec<DenseId> {
        let mut ids = Vec::new();
        for page in 0..bound.div_ceil(PAGE) {
            for (index, word) in (0..).zip(self.page(name, page).into_iter().flatten()) {
                let mut word = word.load(Relaxed);
                while word != 0 {
                    ids.push(page * PAGE + index * 64 + word.trailing_zeros());
                    word &= word - 1;
                }
            }
        }
        ids.truncate(ids.partition_point(|&id| id < bound));
        ids
    }
}
