//! The counts that a step has made for each vertex, so that it makes each once.
//!
//! They start in a hash table of one thread, so that a small query touches little. When that has
//! grown in proportion to the graph, and only if some vertex has come again, the threads go over to
//! one array.

use std::sync::{
    Arc,
    atomic::{AtomicU32, Ordering::Relaxed},
};

use foldhash::HashMap;
use hubline_txn::dense::DenseId;

use super::Run;
use crate::{error::Result, memory::Hold, view::Cx};

const ENTRY_BYTES: usize = 40;

/// One more than the count of each vertex, or 0 if that is unknown or does not fit.
pub(super) struct SharedCounts {
    counts: Box<[AtomicU32]>,
    _hold: Hold,
}

pub(super) struct Remembered<'p, T> {
    step: &'p T,
    run: &'p Run<'p>,
    last: Option<(DenseId, u64)>,
    own: HashMap<DenseId, u64>,
    has_helped: bool,
    shared: Option<Arc<SharedCounts>>,
    hold: Hold,
}

impl<'p, T> Remembered<'p, T> {
    /// The counts of all threads for one `step` are shared.
    pub fn new(step: &'p T, run: &'p Run<'p>) -> Self {
        Self {
            step,
            run,
            last: None,
            own: HashMap::default(),
            has_helped: false,
            shared: None,
            hold: run.control.budget.hold(),
        }
    }

    #[inline]
    pub fn get(&mut self, vertex: DenseId) -> Option<u64> {
        if let Some(shared) = &self.shared {
            match shared.counts[vertex as usize].load(Relaxed) {
                0 if self.own.is_empty() => return None,
                0 => {}
                stored => return Some(u64::from(stored - 1)),
            }
        }
        if let Some((_, count)) = self.last.filter(|(last, _)| *last == vertex) {
            return Some(count);
        }
        let count = self.own.get(&vertex).copied();
        self.has_helped |= count.is_some();
        count
    }

    #[inline]
    pub fn set(&mut self, vertex: DenseId, count: u64, cx: &Cx<'_>) -> Result<()> {
        match (&self.shared, u32::try_from(count.saturating_add(1))) {
            (Some(shared), Ok(stored)) => {
                shared.counts[vertex as usize].store(stored, Relaxed);
                Ok(())
            }
            _ => self.set_own(vertex, count, cx),
        }
    }

    fn set_own(&mut self, vertex: DenseId, count: u64, cx: &Cx<'_>) -> Result<()> {
        self.last = Some((vertex, count));
        let (bound, budget) = (cx.view().reader.id_bound() as usize, cx.budget());
        let is_full = self.own.len() > cx.threshold(256 + bound / 128);
        if self.shared.is_some() || !is_full {
            // Remembering is a matter of speed, so it must not take the memory that the query needs.
            if budget.could_hold(16 * self.hold.bytes()) {
                self.own.insert(vertex, count);
                self.hold.add(ENTRY_BYTES)?;
            }
        } else if self.has_helped && budget.could_hold(16 * bound * size_of::<AtomicU32>()) {
            self.shared = Some(self.run.memo(self.step).counts.get_or_make(|| {
                let mut hold = budget.hold();
                hold.set(bound * size_of::<AtomicU32>())?;
                Ok(SharedCounts {
                    counts: (0..bound).map(|_| AtomicU32::new(0)).collect(),
                    _hold: hold,
                })
            })?);
            for (vertex, count) in std::mem::take(&mut self.own)
                .into_iter()
                .chain([(vertex, count)])
            {
                self.set(vertex, count, cx)?;
            }
        }
        Ok(())
    }
}
