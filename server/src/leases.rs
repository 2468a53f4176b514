//! Snapshots that clients hold between calls.
//!
//! A client may vanish without a word, so a lease lives only while it is used or renewed.

use std::{
    collections::{HashMap, hash_map::Entry},
    time::{Duration, Instant},
};

use hubline_proto::{status::refusal, v1};
use parking_lot::Mutex;
use tonic::{Code, Status};

use crate::{
    Limits,
    auth::Caller,
    call::View,
    slots::{Slot, Slots},
};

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
    open: Mutex<HashMap<u64, Lease>>,
    pub(crate) slots: Slots,
    default_ttl: Duration,
    max_age: Duration,
}

impl Leases {
    pub(crate) fn new(limits: &Limits) -> Self {
        Self {
            open: Mutex::default(),
            slots: Slots::new("snapshots", limits.max_snapshots),
            default_ttl: limits.snapshot_ttl,
            max_age: limits.max_snapshot_age,
        }
    }

    pub(crate) fn open(
        &self,
        view: View,
        owner: Caller,
        ttl: Option<Duration>,
    ) -> Result<v1::Lease, Status> {
        let now = Instant::now();
        let lease = Lease {
            _slot: self.slots.take()?,
            view,
            owner,
            ttl: ttl.unwrap_or(self.default_ttl).min(self.max_age),
            opened: now,
            used: now,
        };
        let mut open = self.open.lock();
        loop {
            // Random, so that a lease from before a restart does not name somebody's new one.
            let id = fastrand::u64(1..);
            if let Entry::Vacant(entry) = open.entry(id) {
                return Ok(entry.insert(lease).message(id));
            }
        }
    }

    pub(crate) fn renew(&self, id: u64, caller: Caller) -> Result<(View, v1::Lease), Status> {
        let mut open = self.open.lock();
        let lease = open.get_mut(&id).filter(|lease| self.is_live(lease));
        let lease = lease.ok_or_else(|| self.not_found())?;
        caller.require_owner(lease.owner, "snapshot")?;
        lease.used = Instant::now();
        Ok((lease.view.clone(), lease.message(id)))
    }

    /// Ends a lease and returns what it held.
    pub(crate) fn release(&self, id: u64, caller: Caller) -> Result<View, Status> {
        let (view, _) = self.renew(id, caller)?;
        self.open.lock().remove(&id);
        Ok(view)
    }

    /// Ends the leases that have run out or lost their graph.
    pub(crate) fn sweep(&self) {
        let mut open = self.open.lock();
        let ended: Vec<_> = open.extract_if(|_, lease| !self.is_live(lease)).collect();
        // Dropping the last hold on a graph frees all of it, which must not happen under the lock.
        drop(open);
        for (_, lease) in ended {
            let (graph, revision) = (lease.view.graph.name(), lease.view.snapshot.revision().0);
            tracing::debug!(graph, revision, "a snapshot lease ran out");
        }
    }

    fn is_live(&self, lease: &Lease) -> bool {
        lease.used.elapsed() < lease.ttl
            && lease.opened.elapsed() < self.max_age
            && !lease.view.graph.is_dropped()
    }

    fn not_found(&self) -> Status {
        let message = format!(
            "there is no such snapshot: it was released, its graph was dropped, it went unused for \
             its time to live (--snapshot-ttl), or it lasted {:?} (--max-snapshot-age)",
            self.max_age
        );
        refusal(Code::NotFound, "SNAPSHOT_NOT_FOUND", message)
    }
}
