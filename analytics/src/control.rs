//! Cancellation, progress, and the reserving of memory.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
};

use parking_lot::Mutex;

use crate::{
    Cached, SharedMemory,
    error::{Halt, Step},
};

/// The least that is reserved at a time, so that small reservations rarely reach the account.
const RESERVED_AHEAD: usize = 256 << 10;

/// A handle on a running analysis, for other threads. Its clones refer to the same one.
#[derive(Clone, Debug, Default)]
pub struct Control(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    cancelled: AtomicBool,
    phase: Mutex<(&'static str, u64)>,
    done: OwnLine,
    memory: Option<Arc<dyn SharedMemory>>,
    /// The bytes that have been reserved ahead.
    spare: Mutex<usize>,
    /// Why memory was last refused.
    refusal: Mutex<String>,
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
    /// For an analysis that reserves its memory from `memory`, and fails if that refuses.
    #[doc(hidden)]
    pub fn with_memory(memory: Arc<dyn SharedMemory>) -> Self {
        Self(Arc::new(Shared {
            memory: Some(memory),
            ..Shared::default()
        }))
    }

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

    /// Reserves `bytes` that are about to be allocated. It may wait, so never call it in a scan.
    pub(crate) fn reserve(&self, bytes: usize) -> Step {
        let Some(memory) = &self.0.memory else {
            return Ok(());
        };
        let mut spare = self.0.spare.lock();
        if bytes > *spare {
            let more = (bytes - *spare).max(RESERVED_AHEAD);
            memory.reserve(more).map_err(|cause| {
                *self.0.refusal.lock() = cause;
                Halt::NoMemory
            })?;
            *spare += more;
        }
        *spare -= bytes;
        Ok(())
    }

    /// Counts `bytes` that are cached with the snapshot, for as long as the result lives.
    pub(crate) fn keep(&self, bytes: usize) -> Option<Cached> {
        self.0.memory.as_ref().map(|memory| memory.keep(bytes))
    }

    pub(crate) fn refusal(&self) -> String {
        self.0.refusal.lock().clone()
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
