//! The limits and the cancellation that a query's threads share.

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::Instant,
};

use parking_lot::Mutex;

use crate::{
    error::{Error, ErrorKind, Result},
    memory::{Budget, Hold},
    optimisations::Optimisations,
};

/// A brief run looks at the clock at most this often, which is well under a millisecond's work.
const BRIEF_REFILLS: usize = 8;
/// A brief run holds at most this much memory.
pub(crate) const BRIEF_BYTES: usize = 256 << 10;

pub(crate) struct Control {
    pub budget: Arc<Budget>,
    pub threads: usize,
    deadline: Option<Instant>,
    cancel: Option<Arc<AtomicBool>>,
    pub(super) max_refills: usize,
    pub optimisations: Optimisations,
    /// Whether the run must fail rather than take long.
    pub must_be_brief: bool,
    /// How often its threads together have looked at the clock.
    refills: AtomicUsize,
    started: OnceLock<i128>,
    /// Rows from the steps before this one are no longer wanted: a LIMIT is full, or all is over.
    pub cut: AtomicUsize,
    /// The memory of the plan.
    pub(super) kept: Mutex<Vec<Hold>>,
}

impl Control {
    pub fn new(
        budget: Arc<Budget>,
        threads: usize,
        deadline: Option<Instant>,
        cancel: Option<Arc<AtomicBool>>,
    ) -> Self {
        Self {
            budget,
            threads,
            deadline,
            cancel,
            max_refills: usize::MAX,
            optimisations: Optimisations::default(),
            must_be_brief: false,
            refills: AtomicUsize::new(0),
            started: OnceLock::new(),
            cut: AtomicUsize::new(0),
            kept: Mutex::default(),
        }
    }

    /// For a condition that a kernel tests under a latch, with no deadline of its own.
    pub fn for_one_edge() -> Self {
        Self {
            max_refills: 64,
            ..Self::new(Budget::new(64 << 20, None), 1, None, None)
        }
    }

    /// The present for the whole statement, in nanoseconds since 1970: when it was first asked for.
    pub fn statement_time(&self) -> i128 {
        *self.started.get_or_init(real_time)
    }

    /// How many references to the budget there are, besides those of the memory that is kept to the end.
    pub fn holders_in_values(&self) -> usize {
        Arc::strong_count(&self.budget) - self.kept.lock().len()
    }

    /// Whether the run has so far taken little work and little memory.
    pub fn is_brief(&self) -> bool {
        self.refills.load(Relaxed) <= BRIEF_REFILLS && self.budget.peak() <= BRIEF_BYTES
    }

    /// Counts one more stretch of work, and fails if the query should stop.
    pub(super) fn refill(&self) -> Result<()> {
        if self.refills.load(Relaxed) <= BRIEF_REFILLS {
            self.refills.fetch_add(1, Relaxed);
        } else if self.must_be_brief {
            return Err(not_brief());
        }
        self.check()
    }

    /// Whether the statement has asked for the present.
    pub fn has_read_the_clock(&self) -> bool {
        self.started.get().is_some()
    }

    pub fn check(&self) -> Result<()> {
        if self.cancel.as_ref().is_some_and(|flag| flag.load(Relaxed)) {
            Err(Error::new(ErrorKind::Cancelled, "the query was cancelled"))
        } else if self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
        {
            Err(Error::new(
                ErrorKind::DeadlineExceeded,
                "the query ran past its deadline",
            ))
        } else {
            Ok(())
        }
    }
}

pub(crate) fn not_brief() -> Error {
    Error::limit("the statement is not known to be brief")
}

/// The nanoseconds since 1970, in whole microseconds, which is what the times of most languages hold.
pub(crate) fn real_time() -> i128 {
    let elapsed = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
    elapsed.as_micros() as i128 * 1000
}
