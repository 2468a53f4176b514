//! A value that is read all the time, with no lock and no shared write, and replaced now and then.
//!
//! Readers pin an epoch, and a replaced value is freed once every thread that may see it has unpinned.
#![allow(unsafe_code)]

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use crossbeam_epoch::{Atomic, Owned};
pub use crossbeam_epoch::{Guard as Epoch, pin};

/// The current version of a value.
pub struct Published<T>(Atomic<T>);

impl<T: Send + Sync + 'static> Published<T> {
    /// The version that is current. It stays readable while the epoch is pinned.
    #[inline(always)]
    pub fn get<'a>(&'a self, epoch: &'a Epoch) -> &'a T {
        // SAFETY: the pointer is never null, and what it points at is freed only through `set`,
        // after this epoch, or with `self`.
        unsafe { self.0.load(Acquire, epoch).deref() }
    }

    /// Replaces the value.
    pub fn set(&self, value: T) {
        let epoch = pin();
        let old = self.0.swap(Owned::new(value), AcqRel, &epoch);
        // SAFETY: the swap made the old value unreachable, and handed it to this thread alone.
        unsafe { epoch.defer_destroy(old) };
        // Otherwise it would wait in this thread's bag until many more values were replaced.
        epoch.flush();
    }
}

/// Frees the replaced values that no thread can see. Threads that pin do this as they go.
pub fn free_replaced() {
    // Garbage is freed two epochs after it was made, and each flush advances by at most one.
    (0..3).for_each(|_| pin().flush());
}

impl<T: Default> Default for Published<T> {
    fn default() -> Self {
        Self(Atomic::new(T::default()))
    }
}

impl<T> Drop for Published<T> {
    fn drop(&mut self) {
        // SAFETY: every reference to the value borrows `self`, so none is left.
        drop(unsafe { (self.0.load(Relaxed, crossbeam_epoch::unprotected())).into_owned() });
    }
}
