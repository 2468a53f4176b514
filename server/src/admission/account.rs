//! The one account of the process's memory.
//!
//! The allocator says what is in use. The account adds what calls have reserved and not allocated
//! yet, and grants a reservation in one of two ways:
//!
//! - Within the limit, if it fits beside all that.
//! - Otherwise as an overdraft, from a small allowance above the limit, so that reads and deletes
//!   work on a full server. Large shares may take half of the allowance between them. A small one
//!   must leave as much free as it has, so a crowd of calls leaves room for smaller ones.
//!
//! Data may grow while the memory in use, less what calls hold, is below the limit. So with a limit
//! of 256 MiB, 100 MiB of graphs and a sort of 150 MiB, a second such sort is refused while small
//! queries and all writes go on.

use std::{
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    time::Instant,
};

use bytesize::ByteSize;
use dashmap::DashMap;
use hubline_model::Op;
use parking_lot::Mutex;

use super::{Denied, Holder};
use crate::{Memory, memory::can_grow};

/// The allowance is an eighth of the limit, but at least this.
const LEAST_ALLOWANCE: u64 = 32 << 20;

/// A large call does not wait for other calls that hold less than this between them.
const WORTH_WAITING_FOR: u64 = 1 << 20;

/// The bytes of one share, or of all shares together.
#[derive(Clone, Copy, Default)]
pub(super) struct Balance {
    pub(super) held: u64,
    /// The part that may not be allocated yet.
    pub(super) promised: u64,
    /// The part that came from the allowance.
    pub(super) overdraft: u64,
}

/// Why a reservation was not granted.
pub(super) struct Shortage {
    pub(super) denied: Denied,
    /// Where the calls that wait for such a share are counted, unless waiting cannot help.
    pub(super) queue: Option<Queue>,
}

/// Calls that wait for memory are told apart by the size of their shares.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Queue {
    Small,
    Large,
}

pub(crate) struct Account {
    memory: Memory,
    pub(super) total: Mutex<Balance>,
    /// The bytes that calls are waiting for, by [`Queue`].
    pub(super) wanted: [AtomicU64; 2],
    /// Whether ending a snapshot would probably free memory.
    pub(super) has_old_versions: AtomicBool,
    pub(super) holders: DashMap<u64, Weak<Holder>>,
    pub(super) next_holder: AtomicU64,
    pub(super) opened: Instant,
}

fn allowance(limit: u64) -> u64 {
    LEAST_ALLOWANCE.max(limit / 8)
}

impl Account {
    pub(crate) fn new(memory: Memory) -> Arc<Self> {
        Arc::new(Self {
            memory,
            total: Mutex::default(),
            wanted: Default::default(),
            has_old_versions: AtomicBool::new(false),
            holders: DashMap::new(),
            next_holder: AtomicU64::new(0),
            opened: Instant::now(),
        })
    }

    pub(crate) fn limit(&self) -> Option<u64> {
        self.memory.limit
    }

    /// The bytes that calls, connections and jobs have reserved.
    pub(crate) fn held(&self) -> u64 {
        self.total.lock().held
    }

    /// The bytes in use that no call holds, at least.
    pub(crate) fn data_bytes(&self) -> u64 {
        (self.memory.in_use)().saturating_sub(self.held())
    }

    /// The bytes that could be reserved within the limit, if there is one.
    pub(crate) fn headroom(&self) -> Option<u64> {
        let taken = (self.memory.in_use)() + self.total.lock().promised;
        Some(self.limit()?.saturating_sub(taken))
    }

    /// Refuses unless the data has room for `bytes` more; with 0, unless it has any room.
    pub(crate) fn admit_growth(&self, bytes: u64) -> Result<(), Denied> {
        let in_use = (self.memory.in_use)();
        let Some(limit) = self.limit().filter(|&limit| in_use + bytes >= limit) else {
            return Ok(());
        };
        // Shares are estimates from above, so a part of them is not believed.
        let mut passing = self.held().saturating_sub(limit / 16);
        if self.has_old_versions.load(Relaxed) {
            passing += limit / 8;
        }
        if in_use + bytes < limit.saturating_add(passing.min(allowance(limit) + limit / 8)) {
            return Ok(());
        }
        Err(Denied::NoRoomForData {
            limit: ByteSize(limit),
            in_use: ByteSize(in_use),
            needed: ByteSize(bytes),
        })
    }

    /// Refuses a transaction that can add something, if the data has no room.
    pub(crate) fn admit_ops(&self, ops: &[Op]) -> Result<(), Denied> {
        match self.admit_growth(0) {
            Err(full) if can_grow(ops) => Err(full),
            _ => Ok(()),
        }
    }

    /// The balance of a share after it has grown by `more`, if that can be granted. `total` is
    /// that of all shares, and `own` has nothing promised. Beyond `small_up_to` it counts as large.
    pub(super) fn grant(
        &self,
        total: Balance,
        own: Balance,
        more: u64,
        holder: &Holder,
        purpose: &'static str,
        small_up_to: u64,
    ) -> Result<Balance, Shortage> {
        let (limit, in_use) = (self.limit().unwrap_or(u64::MAX), (self.memory.in_use)());
        let mut grown = Balance {
            held: own.held + more,
            promised: more,
            ..own
        };
        if in_use + total.promised + more <= limit {
            return Ok(grown);
        }
        let is_small = grown.held <= small_up_to.min(allowance(limit) / 16);
        let left_free = if is_small {
            grown.held
        } else {
            allowance(limit) / 2
        };
        if total.overdraft + more + left_free <= allowance(limit) {
            grown.overdraft += more;
            return Ok(grown);
        }
        let by_others = total.held - holder.bytes();
        let least_in_use = in_use.saturating_sub(by_others).max(own.held.min(in_use));
        let queue = if is_small {
            Some(Queue::Small)
        } else if by_others >= WORTH_WAITING_FOR
            && (least_in_use + more <= limit || own.overdraft + more <= left_free)
        {
            Some(Queue::Large)
        } else {
            None
        };
        let denied = Denied::NoRoomForCall {
            purpose,
            needed: ByteSize(more),
            limit: ByteSize(limit),
            in_use: ByteSize(in_use),
            by_others: ByteSize(by_others),
        };
        Err(Shortage { denied, queue })
    }

    pub(super) fn is_over_limit(&self) -> bool {
        self.limit()
            .is_some_and(|limit| (self.memory.in_use)() > limit)
    }

    pub(super) fn holders(&self) -> Vec<Arc<Holder>> {
        // Dropping a holder takes it out of the map, so none may be dropped during the iteration.
        let holders = self.holders.iter();
        holders.filter_map(|entry| entry.upgrade()).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    const MIB: u64 = 1 << 20;

    thread_local!(static IN_USE: Cell<u64> = const { Cell::new(0) });

    fn account_with(in_use: u64) -> Arc<Account> {
        IN_USE.set(in_use);
        Account::new(Memory {
            limit: Some(256 * MIB),
            in_use: || IN_USE.get(),
            ..Memory::default()
        })
    }

    #[test]
    fn a_large_share_keeps_out_its_like_but_neither_small_ones_nor_writes() {
        let account = account_with(100 * MIB);
        let share = || Holder::new(&account).share("a test");
        let (mut first, mut second) = (share(), share());
        first.try_grow(155 * MIB).unwrap();
        assert!(second.try_grow(150 * MIB).is_err());
        IN_USE.set(260 * MIB);
        share().try_grow(10 * MIB).unwrap();
        account.admit_growth(0).unwrap();

        drop(first);
        assert!(account.admit_growth(0).is_err());
        IN_USE.set(100 * MIB);
        second.try_grow(150 * MIB).unwrap();
        drop(second);
        assert_eq!((account.held(), account.headroom()), (0, Some(156 * MIB)));
        assert!(account.holders().is_empty());
    }

    #[test]
    fn on_a_full_server_a_crowd_leaves_room_for_smaller_calls() {
        let account = account_with(256 * MIB);
        let take = |bytes| {
            let mut share = Holder::new(&account).share("a test");
            share.try_grow(bytes).ok().map(|()| share)
        };
        let crowd: Vec<_> = (0..100).map_while(|_| take(4 * MIB)).collect();
        let smaller: Vec<_> = (0..100).map_while(|_| take(2 * MIB)).collect();
        assert_eq!((crowd.len(), smaller.len()), (4, 7));
        assert!(take(MIB).is_some());
    }
}
