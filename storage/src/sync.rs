//! The locks and atomics of the commit protocol.
//!
//! With the feature `model-check` they are a model checker's, so that it explores the
//! interleavings of the real code rather than of a copy.

use std::cell::Cell;

#[cfg(not(feature = "model-check"))]
pub use real::*;

#[cfg(feature = "model-check")]
pub use checked::*;

/// Runs a wait that puts the thread to sleep.
pub type AroundSleep = fn(&mut dyn FnMut());

thread_local!(static AROUND_SLEEP: Cell<Option<AroundSleep>> = const { Cell::new(None) });

/// Runs `work`, and lets `around` run each sleep for a latch within it. A worker of an async runtime
/// can so hand its other tasks over in the rare case that it must wait.
pub fn with_sleeps_through<T>(around: AroundSleep, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<AroundSleep>);

    impl Drop for Restore {
        fn drop(&mut self) {
            AROUND_SLEEP.set(self.0);
        }
    }

    let _restore = Restore(AROUND_SLEEP.replace(Some(around)));
    work()
}

/// Runs `wait`, which may sleep, as [`with_sleeps_through`] has asked for this thread.
pub fn sleeping(mut wait: impl FnMut()) {
    match AROUND_SLEEP.get() {
        Some(around) => around(&mut wait),
        None => wait(),
    }
}

#[cfg(not(feature = "model-check"))]
mod real {
    pub use parking_lot::{Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard};
    pub use std::sync::atomic;

    /// About two microseconds: longer than a small transaction holds a latch.
    pub(crate) const SPINS: u32 = 100;

    /// Sleeps until [`unpark_all`] on `address`, unless `still_blocked` is false by now.
    #[allow(unsafe_code)]
    pub(crate) fn park(address: usize, still_blocked: impl FnOnce() -> bool) {
        let token = parking_lot_core::DEFAULT_PARK_TOKEN;
        // SAFETY: the address is that of a latch, which no other primitive parks on, and the
        // callbacks neither panic nor park.
        unsafe { parking_lot_core::park(address, still_blocked, || {}, |_, _| {}, token, None) };
    }

    #[allow(unsafe_code)]
    pub(crate) fn unpark_all(address: usize) {
        // SAFETY: the address is that of a latch, which no other primitive parks on.
        unsafe { parking_lot_core::unpark_all(address, parking_lot_core::DEFAULT_UNPARK_TOKEN) };
    }
}

#[cfg(feature = "model-check")]
#[allow(missing_docs)]
mod checked {
    pub use shuttle::sync::{MutexGuard, RwLockReadGuard, RwLockWriteGuard, atomic};

    pub(crate) const SPINS: u32 = 0;

    #[derive(Default)]
    pub struct Mutex<T>(shuttle::sync::Mutex<T>);

    impl<T> Mutex<T> {
        pub fn new(value: T) -> Self {
            Self(shuttle::sync::Mutex::new(value))
        }

        pub fn lock(&self) -> MutexGuard<'_, T> {
            self.0.lock().expect("a checked thread panicked")
        }
    }

    #[derive(Default)]
    pub struct RwLock<T>(shuttle::sync::RwLock<T>);

    impl<T> RwLock<T> {
        pub fn read(&self) -> RwLockReadGuard<'_, T> {
            self.0.read().expect("a checked thread panicked")
        }

        pub fn write(&self) -> RwLockWriteGuard<'_, T> {
            self.0.write().expect("a checked thread panicked")
        }

        pub fn try_write(&self) -> Option<RwLockWriteGuard<'_, T>> {
            self.0.try_write().ok()
        }
    }

    shuttle::lazy_static! {
        static ref PARKED: Mutex<Vec<(usize, shuttle::thread::Thread)>> = Mutex::default();
    }

    pub(crate) fn park(address: usize, still_blocked: impl FnOnce() -> bool) {
        let mut parked = PARKED.lock();
        if still_blocked() {
            parked.push((address, shuttle::thread::current()));
            drop(parked);
            shuttle::thread::park();
        }
    }

    pub(crate) fn unpark_all(address: usize) {
        for (_, thread) in PARKED
            .lock()
            .extract_if(.., |(parked_on, _)| *parked_on == address)
        {
            thread.unpark();
        }
    }
}
