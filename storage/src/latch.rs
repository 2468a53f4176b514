//! A four-byte read-write latch that spins briefly and then parks.
//!
//! A waiting writer holds new readers back, so a stream of readers cannot starve it. Hence a
//! thread must never wait for a read latch while it holds another latch.

use std::{hint::spin_loop, ptr};

use crate::sync::{
    self,
    atomic::{
        AtomicU32,
        Ordering::{Acquire, Relaxed, Release},
    },
};

const WRITER: u32 = 1;
const WRITER_WAITING: u32 = 2;
const PARKED: u32 = 4;
const ONE_READER: u32 = 8;
const READERS: u32 = !(ONE_READER - 1);

#[derive(Default)]
pub(crate) struct Latch(AtomicU32);

impl Latch {
    #[inline]
    pub fn try_read(&self) -> bool {
        let enter = |state| (state & (WRITER | WRITER_WAITING) == 0).then_some(state + ONE_READER);
        self.0.fetch_update(Acquire, Relaxed, enter).is_ok()
    }

    /// Waits for the latch, after [`try_read`](Self::try_read) failed.
    pub fn read(&self) {
        let mut spins = 0;
        while !self.try_read() {
            self.wait(WRITER | WRITER_WAITING, 0, &mut spins);
        }
    }

    #[inline]
    pub fn unlock_read(&self) {
        let state = self.0.fetch_sub(ONE_READER, Release);
        if state & (READERS | PARKED) == ONE_READER | PARKED {
            self.0.fetch_and(!PARKED, Relaxed);
            self.wake();
        }
    }

    /// Whether a writer has it. If not, all that earlier writers wrote is visible.
    #[inline(always)]
    pub fn is_written(&self) -> bool {
        self.0.load(Acquire) & WRITER != 0
    }

    #[inline]
    pub fn try_write(&self) -> bool {
        self.0.compare_exchange(0, WRITER, Acquire, Relaxed).is_ok()
    }

    /// Tries for as long as a small transaction takes, and never parks.
    pub fn try_write_briefly(&self) -> bool {
        (0..=sync::SPINS).any(|_| {
            spin_loop();
            self.0.load(Relaxed) == 0 && self.try_write()
        })
    }

    /// Waits for the latch, after [`try_write`](Self::try_write) failed.
    pub fn write(&self) {
        let enter = |state| (state & (WRITER | READERS) == 0).then_some(state & PARKED | WRITER);
        let mut spins = 0;
        while self.0.fetch_update(Acquire, Relaxed, enter).is_err() {
            self.wait(WRITER | READERS, WRITER_WAITING, &mut spins);
        }
    }

    /// Also clears `WRITER_WAITING`, which gives waiting readers their turn.
    #[inline]
    pub fn unlock_write(&self) {
        if self.0.swap(0, Release) & PARKED != 0 {
            self.wake();
        }
    }

    /// One step of waiting for the bits in `blockers` to clear, announcing `intent` to readers.
    fn wait(&self, blockers: u32, intent: u32, spins: &mut u32) {
        let state = self.0.load(Relaxed);
        if state & blockers == 0 {
            return;
        }
        let spinning = (1..=sync::SPINS).contains(&(*spins + 1));
        let mut wanted = if spinning { state } else { state | PARKED };
        if state & READERS != 0 {
            wanted |= intent;
        }
        if wanted != state
            && self
                .0
                .compare_exchange(state, wanted, Relaxed, Relaxed)
                .is_err()
        {
            return;
        }
        if spinning {
            *spins += 1;
            spin_loop();
        } else {
            sync::sleeping(|| sync::park(self.address(), || self.0.load(Relaxed) == wanted));
            *spins = 0;
        }
    }

    #[cold]
    fn wake(&self) {
        sync::unpark_all(self.address());
    }

    fn address(&self) -> usize {
        ptr::from_ref(self).addr()
    }
}
