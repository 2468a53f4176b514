//! One call, connection, lease or job, as the account sees it: how much it holds, whether it is
//! waiting for its client, and which revision it keeps alive.

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use hubline_model::Revision;
use parking_lot::Mutex;
use tokio::sync::watch;

use super::{Account, Activity, Denied, Share, Slot};

/// What a holder can be waiting for from its client.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Awaited {
    /// The rest of a message that has begun.
    RestOfMessage,
    /// The next message or call.
    NextMessage,
    /// That it reads what was sent.
    Reading,
}

pub(crate) struct Holder {
    pub(super) account: Arc<Account>,
    pub(super) id: u64,
    pub(super) bytes: AtomicU64,
    /// For each kind of [`Awaited`], the millisecond in which the wait began, or 0 for no wait.
    waits: [AtomicU64; 3],
    /// Each graph that it reads, with the revision.
    pub(super) snapshots: OnceLock<Vec<(String, Revision)>>,
    /// Its place under `--max-streams`, which another call may take over if this one has stalled.
    pub(super) stream_slot: Mutex<Option<Slot>>,
    /// What it is, if it is a transaction.
    pub(super) activity: Mutex<Option<Activity>>,
    ended: watch::Sender<Option<Denied>>,
}

impl Holder {
    pub(crate) fn new(account: &Arc<Account>) -> Arc<Self> {
        let holder = Arc::new(Self {
            account: account.clone(),
            id: account.next_holder.fetch_add(1, Relaxed),
            bytes: AtomicU64::new(0),
            waits: Default::default(),
            snapshots: OnceLock::new(),
            stream_slot: Mutex::default(),
            activity: Mutex::default(),
            ended: watch::Sender::new(None),
        });
        account.holders.insert(holder.id, Arc::downgrade(&holder));
        holder
    }

    /// An empty share. `purpose` begins the sentence of a refusal: "the query" or the like.
    pub(crate) fn share(self: &Arc<Self>, purpose: &'static str) -> Share {
        Share::new(self.clone(), purpose)
    }

    /// A share of `bytes`, after a brief wait if need be.
    pub(crate) async fn reserve(
        self: &Arc<Self>,
        purpose: &'static str,
        bytes: u64,
    ) -> Result<Share, Denied> {
        let mut share = self.share(purpose);
        share.grow(bytes).await?;
        Ok(share)
    }

    /// A number that no other holder of the server has had.
    pub(crate) fn id(&self) -> u64 {
        self.id
    }

    /// The bytes of all its shares.
    pub(crate) fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    /// Notes that it keeps the versions of `graph` alive from `revision` on.
    pub(crate) fn reads(&self, graph: &str, revision: Revision) {
        self.reads_all(vec![(graph.to_owned(), revision)]);
    }

    /// [`Holder::reads`] for several graphs. Only the first call of either counts.
    pub(crate) fn reads_all(&self, snapshots: Vec<(String, Revision)>) {
        let _ = self.snapshots.set(snapshots);
    }

    fn now(&self) -> u64 {
        self.account.opened.elapsed().as_millis() as u64 + 1
    }

    /// Notes that it waits for its client, unless it did already.
    pub(crate) fn begin_wait(&self, awaited: Awaited) {
        let since = &self.waits[awaited as usize];
        if since.load(Relaxed) == 0 {
            since.store(self.now(), Relaxed);
        }
    }

    pub(crate) fn end_wait(&self, awaited: Awaited) {
        self.waits[awaited as usize].store(0, Relaxed);
    }

    pub(super) fn waited(&self, awaited: Awaited) -> Duration {
        match self.waits[awaited as usize].load(Relaxed) {
            0 => Duration::ZERO,
            since => Duration::from_millis(self.now().saturating_sub(since)),
        }
    }

    /// Tells it to stop and give back what it holds. Its waits start anew, so that it has time to.
    pub(crate) fn end(&self, cause: Denied) {
        for since in &self.waits {
            let _ = since.fetch_update(Relaxed, Relaxed, |since| (since != 0).then(|| self.now()));
        }
        self.ended.send_modify(|ended| {
            ended.get_or_insert(cause);
        });
        if let Some(cancel) = (self.activity.lock().as_ref()).and_then(|it| it.cancel.as_ref()) {
            cancel.store(true, Relaxed);
        }
    }

    /// Why it was first told to stop, if it was.
    pub(crate) fn end_cause(&self) -> Option<Denied> {
        self.ended.borrow().clone()
    }

    /// Waits until it has been told to stop.
    pub(crate) async fn ended(&self) -> Denied {
        let mut ended = self.ended.subscribe();
        loop {
            if let Some(cause) = self.end_cause() {
                return cause;
            }
            let _ = ended.changed().await;
        }
    }

    /// Waits until it is told to stop, not counting the times before this call.
    pub(crate) async fn ended_again(&self) {
        let _ = self.ended.subscribe().changed().await;
    }
}

impl Drop for Holder {
    fn drop(&mut self) {
        self.account.holders.remove(&self.id);
    }
}
