//! The hook through which a log sees every commit.

use std::cell::Cell;

use hubline_model::{IndexSpec, Op, Revision};

use crate::Load;

/// One commit, as it was asked for. Making the same changes in revision order gives the same
/// graph, each change taking one revision again.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub enum Change<'a> {
    Write(&'a [Op]),
    Load(&'a Load),
    CreateIndex(&'a IndexSpec),
    DropIndex { label: &'a str, property: &'a str },
}

/// A log of one graph's commits.
pub trait Journal: Send + Sync {
    /// Appends the record of a change that may yet be rejected to `out`. No latch is held.
    fn encode(&self, change: Change<'_>, out: &mut Vec<u8>);

    /// Logs a record. This runs under the commit's latches and the graph's commit lock, so calls
    /// come in revision order with no gap, and must be quick. An error stops the commit.
    fn append(&self, revision: Revision, record: &mut Vec<u8>) -> Result<(), String>;
}

/// Larger buffers are not worth keeping for the thread's next commit.
const KEPT_BYTES: usize = 1 << 16;

thread_local!(static BUFFER: Cell<Vec<u8>> = const { Cell::new(Vec::new()) });

/// An encoded change on its way to the journal.
pub(crate) struct Record<'a> {
    journal: &'a dyn Journal,
    bytes: Vec<u8>,
}

impl<'a> Record<'a> {
    #[inline]
    pub fn new(journal: &'a dyn Journal, change: Change<'_>) -> Self {
        let mut bytes = BUFFER.take();
        journal.encode(change, &mut bytes);
        Self { journal, bytes }
    }

    /// Uses the buffer again, for another change.
    #[inline]
    pub fn rewrite(&mut self, change: Change<'_>) {
        self.bytes.clear();
        self.journal.encode(change, &mut self.bytes);
    }

    #[inline]
    pub fn append(&mut self, revision: Revision) -> Result<(), String> {
        self.journal.append(revision, &mut self.bytes)
    }
}

impl Drop for Record<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.bytes.capacity() <= KEPT_BYTES {
            self.bytes.clear();
            BUFFER.set(std::mem::take(&mut self.bytes));
        }
    }
}
