//! A limit on how many of something are open at one time.

use std::sync::Arc;

use hubline_proto::status::refusal;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::{Code, Status};

/// Gives its place back when it drops.
pub(crate) type Slot = OwnedSemaphorePermit;

pub(crate) struct Slots {
    what: &'static str,
    limit: usize,
    free: Arc<Semaphore>,
}

impl Slots {
    /// With `what` as "streams", the option is `--max-streams` and the reason `TOO_MANY_STREAMS`.
    pub(crate) fn new(what: &'static str, limit: usize) -> Self {
        let limit = limit.min(Semaphore::MAX_PERMITS);
        let free = Arc::new(Semaphore::new(limit));
        Self { what, limit, free }
    }

    /// Takes a place, or refuses at once.
    pub(crate) fn take(&self) -> Result<Slot, Status> {
        self.free.clone().try_acquire_owned().map_err(|_| {
            let Self { what, limit, .. } = self;
            let message = format!("the server has its limit of {limit} open {what} (--max-{what})");
            let reason = format!("TOO_MANY_{}", what.to_uppercase());
            refusal(Code::ResourceExhausted, &reason, message)
        })
    }

    pub(crate) fn taken(&self) -> usize {
        self.limit - self.free.available_permits()
    }
}
