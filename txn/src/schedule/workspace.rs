//! The buffers of a commit. Each thread keeps its own between commits, so that none allocates.

use std::{
    cell::Cell,
    ops::{Deref, DerefMut},
};

use hubline_storage::DenseId;

use crate::{
    check::{Draft, Steps},
    commit::{Notes, Room},
};

/// Lists that have grown beyond this many entries are not worth keeping.
const KEPT_ENTRIES: usize = 1 << 16;

#[derive(Default)]
pub(crate) struct Buffers {
    pub steps: Steps,
    pub draft: Draft,
    pub notes: Notes,
    pub room: Room,
    /// The ids of the vertices that an interactive transaction has read.
    pub read_ids: Vec<DenseId>,
    /// The ids to latch, each with the end of a step that it belongs to.
    pub order: Vec<u64>,
}

impl Buffers {
    /// Lets go of the values, which may be large. Returns whether the buffers are worth keeping.
    #[inline(always)]
    pub fn prepare_for_reuse(&mut self) -> bool {
        self.draft.effects.properties.truncate(0);
        let is_bulky = self.steps.capacity() + self.order.capacity() > KEPT_ENTRIES
            || self.draft.is_bulky()
            || self.notes.is_bulky();
        // A panic may have left notes behind that the next commit must not find.
        !is_bulky && !std::thread::panicking()
    }
}

thread_local!(static SPARE: Cell<Option<Box<Buffers>>> = const { Cell::new(None) });

/// Buffers that go back to the thread when they are dropped.
pub(super) struct Workspace(Option<Box<Buffers>>);

impl Workspace {
    #[inline(always)]
    pub fn take() -> Self {
        let spare = SPARE.try_with(Cell::take);
        Self(Some(spare.ok().flatten().unwrap_or_else(fresh)))
    }
}

#[cold]
fn fresh() -> Box<Buffers> {
    Box::default()
}

impl Deref for Workspace {
    type Target = Buffers;

    #[inline(always)]
    fn deref(&self) -> &Buffers {
        self.0.as_ref().expect("it is there until it is dropped")
    }
}

impl DerefMut for Workspace {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Buffers {
        self.0.as_mut().expect("it is there until it is dropped")
    }
}

impl Drop for Workspace {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(mut buffers) = self.0.take()
            && buffers.prepare_for_reuse()
        {
            let _ = SPARE.try_with(|spare| spare.set(Some(buffers)));
        }
    }
}
