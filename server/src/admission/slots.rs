//! A limit on how many of something are open at one time.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::Denied;

/// Gives its place back when it drops.
pub(crate) type Slot = OwnedSemaphorePermit;

pub(crate) struct Slots {
    what: &'static str,
    reason: &'static str,
    limit: usize,
    free: Arc<Semaphore>,
}

impl Slots {
    /// `what` ends the message of a refusal, and names the option: "streams (--max-streams)".
    pub(crate) fn new(what: &'static str, reason: &'static str, limit: usize) -> Self {
        let limit = limit.min(Semaphore::MAX_PERMITS);
        let free = Arc::new(Semaphore::new(limit));
        Self {
            what,
            reason,
            limit,
            free,
        }
    }

    /// Takes a place, or refuses at once.
    pub(crate) fn take(&self) -> Result<Slot, Denied> {
        let (limit, what, reason) = (self.limit, self.what, self.reason);
        let place = self.free.clone().try_acquire_owned();
        place.map_err(|_| Denied::TooMany {
            limit,
            what,
            reason,
        })
    }

    pub(crate) fn taken(&self) -> usize {
        self.limit - self.free.available_permits()
    }
}
