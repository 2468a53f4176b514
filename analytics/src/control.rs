//! Cancellation and progress.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
};

use parking_lot::Mutex;

use crate::error::{Halt, Step};

/// A handle on a running analysis, for other threads. Its clones refer to the same one.
#[derive(Clone, Debug, Default)]
pub struct Control(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    cancelled: AtomicBool,
    phase: Mutex<(&'static str, u64)>,
    done: OwnLine,
}

/// Keeps the counter that kernels write away from the flag that they poll.
#[derive(Debug, Default)]
#[repr(align(128))]
struct OwnLine(AtomicU64);

/// How far an analysis has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing, for people to read. Empty before it starts.
    pub phase: &'static str,
    /// The steps of this phase that are done.
    pub done: u64,
    /// The most steps that this phase can take, or 0 if that is unknown.
    pub total: u64,
}

impl Control {
    /// Makes the analysis stop soon, with [`Error::Cancelled`](crate::Error::Cancelled).
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) was called.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.0.cancelled.load(Relaxed)
    }

    /// How far the analysis has come.
    pub fn progress(&self) -> Progress {
        let current = self.0.phase.lock();
        let (phase, total) = *current;
        let done = self.0.done.0.load(Relaxed);
        Progress { phase, done, total }
    }

    #[inline]
    pub(crate) fn check(&self) -> Step {
        if self.is_cancelled() {
            return Err(Halt::Cancelled);
        }
        Ok(())
    }

    pub(crate) fn begin(&self, phase: &'static str, total: usize) {
        let mut current = self.0.phase.lock();
        *current = (phase, total as u64);
        self.0.done.0.store(0, Relaxed);
    }

    #[inline]
    pub(crate) fn advance(&self, steps: usize) {
        self.0.done.0.fetch_add(steps as u64, Relaxed);
    }

    /// Like `advance`, but cheaper, for a phase that runs on one thread.
    #[inline]
    pub(crate) fn reach(&self, done: usize) {
        self.0.done.0.store(done as u64, Relaxed);
    }
}
