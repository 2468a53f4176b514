//! Turns of priority, during which other writers wait before they take any latch.
//!
//! This orders nothing that correctness rests on: a writer that has passed the test may still commit during
//! a turn, and the holder then conflicts and tries again. Each thread can do that only once in a turn, so
//! the holder wins in the end. A writer waits for one turn at most, even if the next follows at once.

use std::{
    collections::VecDeque,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::{Duration, Instant},
};

use hubline_storage::sync::sleeping;
use parking_lot::{Condvar, Mutex};

/// How often one who waits for a turn is asked whether it still wants it.
const PATIENCE: Duration = Duration::from_millis(5);

#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Turns {
    /// All that a writer reads while nobody has priority.
    is_taken: AtomicBool,
    queue: Mutex<Queue>,
    changed: Condvar,
}

#[derive(Default)]
struct Queue {
    /// The first has the turn.
    tickets: VecDeque<u64>,
    issued: u64,
    /// Until when writers wait for the first.
    until: Option<Instant>,
}

impl Turns {
    #[inline(always)]
    pub fn is_taken(&self) -> bool {
        self.is_taken.load(Relaxed)
    }

    /// Waits for the end of the present turn, if there is one. The caller holds no lock.
    #[inline(always)]
    pub fn give_way(&self) {
        if self.is_taken() {
            sleeping(|| self.wait_out());
        }
    }

    #[cold]
    fn wait_out(&self) {
        let mut queue = self.queue.lock();
        let holder = queue.tickets.front().copied();
        while queue.tickets.front().copied() == holder
            && let Some(until) = queue.until.filter(|until| Instant::now() < *until)
        {
            self.changed.wait_until(&mut queue, until);
        }
    }

    /// Joins the queue. The ticket must be given to [`leave`](Self::leave).
    pub fn join(&self) -> u64 {
        let mut queue = self.queue.lock();
        let ticket = queue.issued;
        queue.issued += 1;
        queue.tickets.push_back(ticket);
        ticket
    }

    /// Waits a moment for a ticket's turn, and tells whether it has come.
    pub fn has_come(&self, ticket: u64) -> bool {
        let mut queue = self.queue.lock();
        if queue.tickets.front() != Some(&ticket) {
            self.changed.wait_for(&mut queue, PATIENCE);
        }
        queue.tickets.front() == Some(&ticket)
    }

    /// Makes writers wait, for the one whose turn it is.
    pub fn hold_writers(&self, until: Instant) {
        let mut queue = self.queue.lock();
        queue.until = Some(until);
        self.is_taken.store(true, Relaxed);
    }

    pub fn leave(&self, ticket: u64) {
        let mut queue = self.queue.lock();
        if queue.tickets.front() == Some(&ticket) {
            queue.until = None;
            self.is_taken.store(false, Relaxed);
            self.changed.notify_all();
        }
        queue.tickets.retain(|other| *other != ticket);
    }
}
