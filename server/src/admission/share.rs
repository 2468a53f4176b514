//! Memory that a holder has reserved. It goes back to the account when the share is dropped.

use std::{
    fmt,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use super::{
    Denied, Holder,
    account::{Balance, Queue, Shortage},
};

/// How long a call waits for memory before it is refused.
pub(crate) const LONGEST_WAIT: Duration = Duration::from_secs(5);

/// A call that waits asks again after this long, since the allocator does not tell when it frees.
const PAUSE: Duration = Duration::from_millis(10);

/// If the whole process was paused, time has passed in which nobody could make room.
const LEAST_ATTEMPTS: u32 = 100;

pub(crate) struct Share {
    holder: Arc<Holder>,
    purpose: &'static str,
    balance: Balance,
    /// Beyond this it counts as a large share, even if others of its size would not.
    pub(crate) small_up_to: u64,
}

/// Counts a call among those that wait for memory, until it is dropped.
struct Waiting<'a> {
    wanted: &'a AtomicU64,
    bytes: u64,
    since: Instant,
    attempts: u32,
}

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        self.wanted.fetch_sub(self.bytes, Relaxed);
    }
}

/// Returns if the call should ask again after a pause, and otherwise fails.
fn go_on_waiting<'a>(
    waiting: &mut Option<Waiting<'a>>,
    holder: &'a Holder,
    bytes: u64,
    shortage: Shortage,
) -> Result<(), Denied> {
    let Some(queue) = shortage.queue else {
        return Err(shortage.denied);
    };
    let waiting = waiting.get_or_insert_with(|| {
        let wanted = &holder.account.wanted[queue as usize];
        wanted.fetch_add(bytes, Relaxed);
        let since = Instant::now();
        Waiting {
            wanted,
            bytes,
            since,
            attempts: 0,
        }
    });
    waiting.attempts += 1;
    if waiting.since.elapsed() >= LONGEST_WAIT && waiting.attempts >= LEAST_ATTEMPTS {
        return Err(shortage.denied);
    }
    holder.end_cause().map_or(Ok(()), Err)
}

impl Share {
    pub(super) fn new(holder: Arc<Holder>, purpose: &'static str) -> Self {
        let balance = Balance::default();
        Self {
            holder,
            purpose,
            balance,
            small_up_to: u64::MAX,
        }
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.balance.held
    }

    /// Reserves `more` bytes that are about to be allocated, after a brief wait if need be. What
    /// the share had before is taken to be allocated by now.
    pub(crate) async fn grow(&mut self, more: u64) -> Result<(), Denied> {
        let holder = self.holder.clone();
        let mut waiting = None;
        while let Err(shortage) = self.ask(more) {
            go_on_waiting(&mut waiting, &holder, more, shortage)?;
            tokio::time::sleep(PAUSE).await;
        }
        Ok(())
    }

    /// [`Share::grow`] off the tokio workers, for work that may go on growing. Never call it under
    /// a latch. A large share does not wait while it holds a part of the allowance, since a crowd
    /// of those would keep the allowance from the small calls that it is for.
    pub(crate) fn blocking_grow(&mut self, more: u64) -> Result<(), Denied> {
        let holder = self.holder.clone();
        let mut waiting = None;
        while let Err(shortage) = self.ask(more) {
            if self.balance.overdraft > 0 && shortage.queue == Some(Queue::Large) {
                return Err(shortage.denied);
            }
            go_on_waiting(&mut waiting, &holder, more, shortage)?;
            std::thread::sleep(PAUSE);
        }
        Ok(())
    }

    /// [`Share::grow`] with no wait.
    pub(crate) fn try_grow(&mut self, more: u64) -> Result<(), Denied> {
        self.ask(more).map_err(|shortage| shortage.denied)
    }

    /// Adds bytes that are allocated already and cannot be refused, such as the acknowledgement of
    /// a commit. They still leave less for the reservations that follow.
    pub(crate) fn charge(&mut self, more: u64) {
        let mut balance = self.balance;
        balance.held += more;
        if self.holder.account.is_over_limit() {
            balance.overdraft += more;
        }
        self.change_to(balance);
    }

    /// Says that all of the share is allocated, so that the allocator counts it from here on.
    pub(crate) fn settle(&mut self) {
        self.shrink_to(self.balance.held);
    }

    /// Keeps at most `bytes`, all of them allocated.
    pub(crate) fn shrink_to(&mut self, bytes: u64) {
        let held = self.balance.held.min(bytes);
        if held == self.balance.held && self.balance.promised == 0 {
            return;
        }
        self.change_to(Balance {
            held,
            promised: 0,
            overdraft: self.balance.overdraft.min(held),
        });
    }

    fn ask(&mut self, more: u64) -> Result<(), Shortage> {
        self.settle();
        let account = &self.holder.account;
        let mut total = account.total.lock();
        let grown = account.grant(
            *total,
            self.balance,
            more,
            &self.holder,
            self.purpose,
            self.small_up_to,
        )?;
        replace(&mut total, &self.holder, &mut self.balance, grown);
        Ok(())
    }

    fn change_to(&mut self, balance: Balance) {
        let mut total = self.holder.account.total.lock();
        replace(&mut total, &self.holder, &mut self.balance, balance);
    }
}

fn replace(total: &mut Balance, holder: &Holder, old: &mut Balance, new: Balance) {
    total.held = total.held - old.held + new.held;
    total.promised = total.promised - old.promised + new.promised;
    total.overdraft = total.overdraft - old.overdraft + new.overdraft;
    // Only the thread that has locked the total changes this.
    (holder.bytes).store(holder.bytes() - old.held + new.held, Relaxed);
    *old = new;
}

impl Drop for Share {
    fn drop(&mut self) {
        self.shrink_to(0);
    }
}

/// The share of a query or a kernel, which its threads grow as they go.
pub(crate) struct GrowingShare(pub(crate) Mutex<Share>);

impl GrowingShare {
    pub(crate) fn new(share: Share) -> Arc<Self> {
        Arc::new(Self(Mutex::new(share)))
    }
}

impl fmt::Debug for GrowingShare {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GrowingShare").finish_non_exhaustive()
    }
}

impl hubline_query::SharedMemory for GrowingShare {
    fn grow_to(&self, bytes: usize) -> Result<usize, String> {
        let (mut share, bytes) = (self.0.lock(), bytes as u64);
        if bytes > share.bytes() {
            // It reserves a little ahead, so that a growing query rarely comes back.
            let ahead = (bytes / 8).clamp(64 << 10, 4 << 20);
            let more = bytes - share.bytes() + ahead;
            (share.blocking_grow(more)).map_err(|denied| denied.to_string())?;
        }
        Ok(share.bytes() as usize)
    }
}
