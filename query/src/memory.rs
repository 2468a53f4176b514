//! The memory limit of one query.
//!
//! Whatever grows with the data (buffers, hash tables, sorted rows, large values) owns a [`Hold`]
//! on the query's [`Budget`], and gives the bytes back when it is dropped.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use crate::error::{Error, ErrorKind, Result};

/// What a query may hold even when the process is at its limit, so that reads go on.
const ALWAYS_ALLOWED: usize = 16 << 20;

/// The memory limit of the process, and a cheap measure of the bytes that it has in use.
pub(crate) type ProcessMemory = (u64, fn() -> u64);

#[derive(Debug)]
pub(crate) struct Budget {
    limit: usize,
    process: Option<ProcessMemory>,
    used: AtomicUsize,
}

impl Budget {
    pub fn new(limit: usize, process: Option<ProcessMemory>) -> Arc<Self> {
        // Leaves room for every thread to overshoot once without wrapping around.
        let limit = limit.min(usize::MAX >> 16);
        let used = AtomicUsize::new(0);
        Arc::new(Self {
            limit,
            process,
            used,
        })
    }

    /// Fails if one thing of this size could never fit.
    pub fn admit(&self, bytes: usize) -> Result<()> {
        if bytes > self.limit {
            return Err(self.exceeded());
        }
        Ok(())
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
        match self.budget.process {
            Some((limit, in_use)) if used > ALWAYS_ALLOWED && in_use() + more as u64 > limit => {
                let message = format!(
                    "the server is at its memory limit of {limit} bytes, and the query needs more"
                );
                Err(Error::new(ErrorKind::MemoryLimit, message))
            }
            _ => Ok(()),
        }
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        self.budget.used.fetch_sub(self.reserved, Relaxed);
    }
}
