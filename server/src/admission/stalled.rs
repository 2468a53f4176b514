//! Taking memory and places back from those whose clients have stalled, when other calls need them.
//!
//! A slow client is left alone while there is room. A small call waits only when the limit and the
//! allowance are both used up, so it is helped soon. A large call may merely be greedy, so for its
//! sake only large holders are ended, and only after a longer silence.

use std::{
    cmp::Reverse,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use bytesize::ByteSize;

use super::{Account, Awaited, Denied, Holder, Slots, account::Queue};

/// A holder with less is not ended for a large call.
const LARGE_HOLDER: u64 = 1 << 20;

/// A client that pauses for less keeps what it holds, unless small calls are short of memory.
const LONG_STALL: Duration = Duration::from_secs(10);

/// More is freed than is wanted, so that the calls which follow need not wait too.
const MARGIN: u64 = 4 << 20;

/// For how long `holder` has waited for its client, if that is too long to keep `queue` waiting.
fn stalled_for(holder: &Holder, queue: Queue) -> Option<Duration> {
    let least_bytes = if queue == Queue::Large {
        LARGE_HOLDER
    } else {
        1
    };
    if holder.bytes() < least_bytes {
        return None;
    }
    let overdue = |awaited| {
        let patience = match (queue, awaited) {
            (Queue::Small, _) => 1,
            (Queue::Large, Awaited::RestOfMessage) => 3,
            (Queue::Large, _) => LONG_STALL.as_secs(),
        };
        Some(holder.waited(awaited)).filter(|waited| waited.as_secs() >= patience)
    };
    let waits = [
        Awaited::RestOfMessage,
        Awaited::NextMessage,
        Awaited::Reading,
    ];
    waits.into_iter().filter_map(overdue).max()
}

/// Ends stalled holders until they hold what the waiting calls want. Those that have held the most
/// for the longest go first.
pub(crate) fn end_stalled(account: &Account) {
    for queue in [Queue::Small, Queue::Large] {
        let wanted = account.wanted[queue as usize].load(Relaxed);
        if wanted == 0 {
            continue;
        }
        let holders = account.holders().into_iter();
        let mut stalled: Vec<_> = holders
            .filter_map(|holder| Some((stalled_for(&holder, queue)?, holder.bytes(), holder)))
            .collect();
        // If running calls hold the memory, ending a few idle connections would not help.
        if stalled.iter().map(|(_, bytes, _)| bytes).sum::<u64>() < wanted.min(LARGE_HOLDER) {
            continue;
        }
        stalled.sort_by_key(|(waited, bytes, _)| Reverse(waited.as_millis() * u128::from(*bytes)));
        let (mut freed, mut count) = (0, 0);
        for (waited, bytes, holder) in stalled {
            let held = ByteSize(bytes);
            holder.end(Denied::Stalled { held, waited });
            (freed, count) = (freed + bytes, count + 1);
            if freed >= wanted + MARGIN {
                break;
            }
        }
        if count > 0 {
            tracing::warn!(
                count,
                bytes = freed,
                "ended stalled clients to make room for others"
            );
        }
    }
}

/// A call's place under `--max-streams`, which it gives back when this is dropped.
pub(crate) struct StreamSlot(Arc<Holder>);

impl StreamSlot {
    /// Takes a free place, or else that of the stream which has gone unread for the longest.
    pub(crate) fn take(slots: &Slots, holder: &Arc<Holder>) -> Result<Self, Denied> {
        let slot = slots.take().or_else(|full| {
            let mut stalled = holder.account.holders();
            stalled.retain(|other| other.waited(Awaited::Reading) >= LONG_STALL);
            stalled.sort_by_cached_key(|other| Reverse(other.waited(Awaited::Reading)));
            let taken = stalled.iter().find_map(|other| {
                let slot = other.stream_slot.lock().take()?;
                other.end(Denied::Unread(other.waited(Awaited::Reading)));
                Some(slot)
            });
            taken.ok_or(full)
        })?;
        *holder.stream_slot.lock() = Some(slot);
        Ok(Self(holder.clone()))
    }
}

impl Drop for StreamSlot {
    fn drop(&mut self) {
        *self.0.stream_slot.lock() = None;
    }
}
