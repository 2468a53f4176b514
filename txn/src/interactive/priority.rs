//! Lets a transaction that keeps losing run while other writers wait.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use super::Transaction;
use crate::{commit::Core, read::Snapshot};

/// The least and the most time without a commit that shows that the writers have stopped.
const CALM: [Duration; 2] = [Duration::from_micros(50), Duration::from_millis(2)];
/// How often that is waited for.
const WAITS: usize = 16;

/// The right to make the other writers of a graph wait. One holds it at a time, until it is dropped.
pub struct Priority {
    core: Arc<Core>,
    ticket: u64,
}

impl Priority {
    /// Waits behind those who asked earlier, for as long as `check` passes.
    pub(crate) fn take<E>(core: Arc<Core>, check: impl Fn() -> Result<(), E>) -> Result<Self, E> {
        let ticket = core.turns.join();
        let priority = Self { core, ticket };
        while !priority.core.turns.has_come(ticket) {
            check()?;
        }
        Ok(priority)
    }

    /// Makes other writers wait for at most `length`, and begins a transaction. The commits that are under way
    /// can still beat it, so it first waits until there has been none for `calm`, unless that is negligible.
    pub fn begin(&self, length: Duration, calm: Duration) -> Transaction {
        self.core.turns.hold_writers(Instant::now() + length);
        for _ in (0..WAITS).filter(|_| calm >= CALM[0]) {
            let before = self.core.sequencer().revision;
            std::thread::sleep(calm.min(CALM[1]));
            if self.core.sequencer().revision == before {
                break;
            }
        }
        let mut transaction = Transaction::new(Snapshot::open(self.core.clone()));
        transaction.has_priority = true;
        transaction
    }
}

impl Drop for Priority {
    fn drop(&mut self) {
        self.core.turns.leave(self.ticket);
    }
}
