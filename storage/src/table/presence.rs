//! The word of a record that says whether its vertex exists, and names one of its neighbours.
//!
//! That neighbour, the *known link*, lets a kernel take one step from a vertex with no latch and no
//! miss on its block. It is in the record's own set, and is the oldest there if nothing was written
//! beside a snapshot.
//!
//! Invariant: while the write latch is free, the known link is a neighbour in every open snapshot.
//! So a write beside a snapshot may only forget it; collection names another later.

use crate::{
    DenseId,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

const ABSENT: u32 = 0;
/// It compares as later than any link.
const NO_LINK: u32 = u32::MAX;

/// Changed only under the write latch. A link is stored as one more than its id.
#[derive(Default)]
pub(super) struct Presence(AtomicU32);

impl Presence {
    #[inline(always)]
    pub fn exists(&self) -> bool {
        self.0.load(Relaxed) != ABSENT
    }

    #[inline(always)]
    pub fn link(&self) -> Option<DenseId> {
        let id = self.0.load(Relaxed).wrapping_sub(1);
        (id < NO_LINK - 1).then_some(id)
    }

    #[inline]
    pub fn set_exists(&self, exists: bool) {
        if exists != self.exists() {
            self.0.store(if exists { NO_LINK } else { ABSENT }, Relaxed);
        }
    }

    /// Makes `id` the link, if it is older.
    #[inline(always)]
    pub fn offer_link(&self, id: DenseId) {
        let word = self.0.load(Relaxed);
        self.0.store(word.min(id.saturating_add(1)), Relaxed);
    }

    pub fn forget_link(&self) {
        if self.exists() {
            self.0.store(NO_LINK, Relaxed);
        }
    }
}
