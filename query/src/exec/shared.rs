//! What the workers of one stage share: its input, and the state of its DISTINCTs and LIMITs.

use std::{
    hash::BuildHasher,
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use foldhash::{HashSet, fast::RandomState};
use parking_lot::Mutex;
use smallvec::SmallVec;

use super::{Run, Table};
use crate::{
    error::Result,
    memory::{Budget, Hold},
    program::{Slot, Step},
    value::{Val, kept_bytes},
    view::Cx,
};

#[derive(Default)]
pub(super) struct Shared {
    pub input: Arc<Table>,
    /// In the order of their steps.
    pub distincts: Vec<Seen>,
    pub slices: Vec<SliceProgress>,
}

impl Shared {
    pub fn new(steps: &[Step], input: Table, run: &Run<'_>, threads: usize) -> Self {
        let (mut distincts, mut slices) = (Vec::new(), Vec::new());
        for step in steps {
            match step {
                Step::Distinct(_) => distincts.push(Seen::new(&run.control.budget, threads)),
                Step::Slice(window) => slices.push(SliceProgress {
                    wanted: run.positions(*window),
                    arrived: AtomicU64::new(0),
                }),
                _ => {}
            }
        }
        Self {
            input: Arc::new(input),
            distincts,
            slices,
        }
    }

    /// Whether a LIMIT lets no row through, so that the steps need not run.
    pub fn is_shut(&self) -> bool {
        self.slices.iter().any(|slice| slice.wanted.is_empty())
    }
}

/// How many rows have come to a SKIP and LIMIT, on any thread.
pub(super) struct SliceProgress {
    wanted: Range<u64>,
    arrived: AtomicU64,
}

impl SliceProgress {
    /// Whether a row gets through, which none does on the way back. `None` if no more ever will.
    pub fn pass(&self, forward: bool) -> Option<bool> {
        let before = if forward {
            self.arrived.fetch_add(1, Relaxed)
        } else {
            self.arrived.load(Relaxed)
        };
        (before < self.wanted.end).then_some(forward && before >= self.wanted.start)
    }
}

type Key = SmallVec<[Val; 1]>;

/// The rows that have passed a DISTINCT, on any thread.
pub(super) struct Seen {
    hasher: RandomState,
    shards: Vec<Mutex<(HashSet<Key>, Hold)>>,
}

impl Seen {
    fn new(budget: &Arc<Budget>, threads: usize) -> Self {
        let shards = if threads > 1 { 32 } else { 1 };
        Self {
            hasher: RandomState::default(),
            shards: (0..shards)
                .map(|_| Mutex::new((HashSet::default(), budget.hold())))
                .collect(),
        }
    }

    pub fn insert(&self, slots: &[Slot], cx: &mut Cx<'_>, row: &[Val]) -> Result<bool> {
        let key: Key = slots.iter().map(|slot| row[*slot].clone()).collect();
        cx.tick_bytes(256 + key.iter().map(Val::weight).sum::<usize>())?;
        let bytes = size_of::<Key>() + kept_bytes(&key);
        let (set, hold) =
            &mut *self.shards[self.hasher.hash_one(&key) as usize % self.shards.len()].lock();
        let new = set.insert(key);
        hold.add(if new { bytes } else { 0 })?;
        Ok(new)
    }
}
