//! Snapshots that clients hold between calls.
//!
//! A client may vanish without a word, so a lease lives only while it is used or renewed.

use std::time::{Duration, Instant};

use dashmap::{DashMap, Entry};
use hubline_proto::v1;

use crate::{
    Limits,
    admission::{Awaited, Caller, Denied, Slot, Slots},
    call::View,
};

/// For how long the client of a lease that the server has ended can still learn why.
const CAUSE_KEPT: Duration = Duration::from_mins(10);

struct Lease {
    view: View,
    owner: Caller,
    ttl: Duration,
    opened: Instant,
    used: Instant,
    _slot: Slot,
}

impl Lease {
    fn message(&self, id: u64) -> v1::Lease {
        let snapshot = &self.view.snapshot;
        v1::Lease {
            id,
            revision: snapshot.revision().0,
            ttl_millis: u64::try_from(self.ttl.as_millis()).unwrap_or(u64::MAX),
            vertices: snapshot.vertex_count(),
            edges: snapshot.edge_count(),
            options: Some(snapshot.options().into()),
        }
    }
}

pub(crate) struct Leases {
    open: DashMap<u64, Lease>,
    /// The leases that the server has ended to free memory, with the time and the cause.
    ended: DashMap<u64, (Instant, Denied)>,
    pub(crate) slots: Slots,
    default_ttl: Duration,
    max_age: Duration,
}

impl Leases {
    pub(crate) fn new(limits: &Limits) -> Self {
        let (what, reason) = ("snapshots (--max-snapshots)", "TOO_MANY_SNAPSHOTS");
        Self {
            open: DashMap::new(),
            ended: DashMap::new(),
            slots: Slots::new(what, reason, limits.max_snapshots),
            default_ttl: limits.snapshot_ttl,
            max_age: limits.max_snapshot_age,
        }
    }

    /// The lease takes over the view's keeper from the call that opens it.
    pub(crate) fn open(
        &self,
        view: View,
        owner: Caller,
        ttl: Option<Duration>,
    ) -> Result<v1::Lease, Denied> {
        let now = Instant::now();
        let lease = Lease {
            _slot: self.slots.take()?,
            view,
            owner,
            ttl: ttl.unwrap_or(self.default_ttl).min(self.max_age),
            opened: now,
            used: now,
        };
        loop {
            // Random, so that a lease from before a restart does not name somebody's new one.
            let id = fastrand::u64(1..);
            if let Entry::Vacant(entry) = self.open.entry(id) {
                return Ok(entry.insert(lease).message(id));
            }
        }
    }

    pub(crate) fn renew(&self, id: u64, caller: Caller) -> Result<(View, v1::Lease), Denied> {
        let Some(mut lease) = self.open.get_mut(&id) else {
            let cause = self.ended.get(&id).map(|ended| ended.1.clone());
            return Err(cause.unwrap_or(Denied::NoSuchSnapshot(self.max_age)));
        };
        self.check(&lease)?;
        caller.require_owner(lease.owner, "snapshot")?;
        lease.used = Instant::now();
        lease.view.keeper.end_wait(Awaited::NextMessage);
        lease.view.keeper.begin_wait(Awaited::NextMessage);
        Ok((lease.view.clone(), lease.message(id)))
    }

    /// Ends a lease and returns what it held.
    pub(crate) fn release(&self, id: u64, caller: Caller) -> Result<View, Denied> {
        let (view, _) = self.renew(id, caller)?;
        self.open.remove(&id);
        Ok(view)
    }

    /// Ends the leases that have run out, lost their graph or been told to give back their memory.
    pub(crate) fn sweep(&self) {
        self.ended.retain(|_, (at, _)| at.elapsed() < CAUSE_KEPT);
        let over = self.open.iter().filter(|lease| self.check(lease).is_err());
        let over: Vec<_> = over
            .map(|lease| (*lease.key(), lease.view.clone()))
            .collect();
        // Dropping the last hold on a graph frees all of it, which must not happen under a lock of
        // the map. These views are dropped last.
        for (id, view) in over {
            if let Some(cause) = view.keeper.end_cause() {
                self.ended.insert(id, (Instant::now(), cause));
            }
            self.open.remove(&id);
            let (graph, revision) = (view.graph.name(), view.snapshot.revision().0);
            tracing::debug!(graph, revision, "a snapshot lease ran out");
        }
    }

    fn check(&self, lease: &Lease) -> Result<(), Denied> {
        if let Some(cause) = lease.view.keeper.end_cause() {
            return Err(cause);
        }
        let is_live = lease.used.elapsed() < lease.ttl
            && lease.opened.elapsed() < self.max_age
            && !lease.view.graph.is_dropped();
        if !is_live {
            return Err(Denied::NoSuchSnapshot(self.max_age));
        }
        Ok(())
    }
}
