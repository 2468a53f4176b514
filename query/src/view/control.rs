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
};

pub(crate) struct Control {
    pub budget: Arc<Budget>,
    pub threads: usize,
    deadline: Option<Instant>,
    cancel: Option<Arc<AtomicBool>>,
    pub(super) max_refills: usize,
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

/// The nanoseconds since 1970, in whole microseconds, which is what the times of most languages hold.
pub(crate) fn real_time() -> i128 {
    let elapsed = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
    elapsed.as_micros() as i128 * 1000
}
