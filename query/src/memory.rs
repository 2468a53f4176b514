//! The memory limit of one query.
//!
//! Whatever grows with the data (buffers, hash tables, sorted rows, large values) owns a [`Hold`]
//! on the query's [`Budget`], and gives the bytes back when it is dropped.

use std::{
    fmt::Debug,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use crate::error::{Error, ErrorKind, Result};

/// The memory of the whole process, of which a query takes a share as it grows.
#[doc(hidden)]
pub trait SharedMemory: Debug + Send + Sync {
    /// Makes the query's share at least `bytes`, and returns its new size or the cause of a refusal.
    /// It may wait for a few seconds, so the caller must hold no latch.
    fn grow_to(&self, bytes: usize) -> std::result::Result<usize, String>;

    /// Fails, with the cause, if the graph has no room for one more batch of the statement.
    fn admit_commit(&self) -> std::result::Result<(), String> {
        Ok(())
    }
}

// The released types that hold the shared memory were unwind-safe. They still are, since a panic
// cannot leave a count of bytes half changed.
impl std::panic::RefUnwindSafe for Budget {}

#[derive(Debug)]
pub(crate) struct Budget {
    limit: usize,
    shared: Option<Arc<dyn SharedMemory>>,
    /// The size of the query's share of `shared`.
    granted: AtomicUsize,
    used: AtomicUsize,
    /// The most that has been used or asked for.
    peak: AtomicUsize,
}

impl Budget {
    pub fn new(limit: usize, shared: Option<Arc<dyn SharedMemory>>) -> Arc<Self> {
        Arc::new(Self {
            // Leaves room for every thread to overshoot once without wrapping around.
            limit: limit.min(usize::MAX >> 16),
            shared,
            granted: AtomicUsize::new(0),
            used: AtomicUsize::new(0),
            peak: AtomicUsize::new(0),
        })
    }

    /// Fails if one thing of this size could never fit.
    #[inline]
    pub fn admit(&self, bytes: usize) -> Result<()> {
        if bytes > self.peak() {
            self.peak.store(bytes, Relaxed);
        }
        if bytes > self.limit {
            return Err(self.exceeded());
        }
        Ok(())
    }

    /// Whether something of this size could fit, for a caller that can do without it.
    pub fn could_hold(&self, bytes: usize) -> bool {
        bytes <= self.limit
    }

    /// Threads that raise it at the same moment can leave it too low, which only a long run has.
    #[inline]
    pub fn peak(&self) -> usize {
        self.peak.load(Relaxed)
    }

    /// What a batch commits leaves the query's budget and stays in the graph, which has its own limit.
    pub fn admit_commit(&self) -> Result<()> {
        let admitted = self.shared.iter().try_for_each(|it| it.admit_commit());
        admitted.map_err(|cause| Error::new(ErrorKind::MemoryLimit, cause))
    }

    /// Forgets what has been granted beyond the bytes in use, and returns those. No query may be running.
    pub fn settle(&self) -> usize {
        let used = self.used.load(Relaxed);
        self.granted.fetch_min(used, Relaxed);
        used
    }

    pub fn hold(self: &Arc<Self>) -> Hold {
        Hold {
            budget: self.clone(),
            needed: 0,
            reserved: 0,
        }
    }

    fn exceeded(&self) -> Error {
        let limit = self.limit;
        let message = format!("the query needs more than its memory limit of {limit} bytes");
        Error::new(ErrorKind::MemoryLimit, message)
    }
}

/// Bytes taken from a budget. It reserves a little ahead, so that threads rarely meet on the counter.
#[derive(Debug)]
pub(crate) struct Hold {
    budget: Arc<Budget>,
    needed: usize,
    reserved: usize,
}

impl Hold {
    #[inline]
    pub fn add(&mut self, bytes: usize) -> Result<()> {
        self.set(self.needed.saturating_add(bytes))
    }

    /// States the present size of the owner. What was reserved stays so, like a vector's capacity.
    #[inline]
    pub fn set(&mut self, bytes: usize) -> Result<()> {
        self.needed = bytes;
        if bytes > self.reserved {
            return self.reserve();
        }
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        self.needed
    }

    #[cold]
    fn reserve(&mut self) -> Result<()> {
        self.budget.admit(self.needed)?;
        let more = (self.needed - self.reserved).max(self.reserved / 32);
        self.reserved += more;
        let used = self.budget.used.fetch_add(more, Relaxed) + more;
        self.budget.admit(used)?;
        if let Some(shared) = &self.budget.shared
            && used > self.budget.granted.load(Relaxed)
        {
            let granted = shared.grow_to(used);
            let granted = granted.map_err(|cause| Error::new(ErrorKind::MemoryLimit, cause))?;
            self.budget.granted.fetch_max(granted, Relaxed);
        }
        Ok(())
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        if self.reserved > 0 {
            self.budget.used.fetch_sub(self.reserved, Relaxed);
        }
    }
}
