//! The list of a server's watches: how far each has got, and how to cancel it.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use dashmap::DashMap;
use hubline_durability::StoredGraph;
use hubline_proto::{status::refusal, v1};
use hubline_watch::Watch;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;
use tonic::{Code, Status};

use crate::{admission::Caller, call::Call, state::State};

/// The most of a query's text that is listed.
const TEXT_BYTES: usize = 4096;

#[derive(Default)]
pub(crate) struct Registry {
    entries: DashMap<u64, Arc<Entry>>,
    last_id: AtomicU64,
}

struct Entry {
    id: u64,
    owner: Caller,
    graph: StoredGraph,
    text: String,
    started: Instant,
    cancel: CancellationToken,
    progress: Mutex<Progress>,
}

#[derive(Clone, Copy)]
struct Progress {
    revision: u64,
    interval: Option<Duration>,
    /// When it began its last step, unless it has been waiting for a commit since.
    busy_since: Option<Instant>,
}

impl Entry {
    fn info(&self) -> v1::WatchInfo {
        let Progress {
            revision,
            interval,
            busy_since,
        } = *self.progress.lock();
        let lag_revisions = self.graph.engine().revision().0.saturating_sub(revision);
        let lag = busy_since
            .filter(|_| lag_revisions > 0)
            .map(|since| since.elapsed());
        v1::WatchInfo {
            id: self.id,
            graph: self.graph.name().to_owned(),
            text: self.text.clone(),
            revision,
            lag_revisions,
            lag_millis: lag.unwrap_or_default().as_millis() as u64,
            interval_millis: interval.unwrap_or_default().as_millis() as u64,
            elapsed_millis: self.started.elapsed().as_millis() as u64,
        }
    }
}

impl Registry {
    /// The watches that `caller` may see, oldest first.
    pub(crate) fn list(&self, caller: Caller) -> Vec<v1::WatchInfo> {
        let own = self
            .entries
            .iter()
            .filter(|entry| caller.acts_for(entry.owner));
        let mut entries: Vec<Arc<Entry>> = own.map(|entry| entry.clone()).collect();
        entries.sort_by_key(|entry| entry.id);
        entries.iter().map(|entry| entry.info()).collect()
    }

    pub(crate) fn cancel(&self, id: u64, caller: Caller) -> Result<v1::WatchInfo, Status> {
        let entry = self.entries.get(&id).map(|entry| entry.clone());
        let entry = entry.ok_or_else(|| {
            refusal(
                Code::NotFound,
                "WATCH_NOT_FOUND",
                format!("there is no watch {id}"),
            )
        })?;
        caller.require_owner(entry.owner, "watch")?;
        entry.cancel.cancel();
        self.entries.remove(&id);
        Ok(entry.info())
    }
}

/// A watch's place in the list, which it leaves when this is dropped.
pub(super) struct Listed {
    state: Arc<State>,
    entry: Arc<Entry>,
}

impl Listed {
    pub(super) fn new(call: &Call, graph: &StoredGraph, text: &str) -> Self {
        let (registry, now) = (&call.state.standing_queries, Instant::now());
        let entry = Arc::new(Entry {
            id: registry.last_id.fetch_add(1, Relaxed) + 1,
            owner: call.caller,
            graph: graph.clone(),
            text: text[..text.floor_char_boundary(TEXT_BYTES)].to_owned(),
            started: now,
            cancel: CancellationToken::new(),
            progress: Mutex::new(Progress {
                revision: 0,
                interval: None,
                busy_since: Some(now),
            }),
        });
        registry.entries.insert(entry.id, entry.clone());
        Self {
            state: call.state.clone(),
            entry,
        }
    }

    pub(super) fn id(&self) -> u64 {
        self.entry.id
    }

    pub(super) fn graph_name(&self) -> &str {
        self.entry.graph.name()
    }

    pub(super) async fn cancelled(&self) {
        self.entry.cancel.cancelled().await;
    }

    pub(super) fn rests(&self) {
        self.entry.progress.lock().busy_since = None;
    }

    pub(super) fn works(&self) {
        self.entry.progress.lock().busy_since = Some(Instant::now());
    }

    pub(super) fn reached(&self, watch: &Watch) {
        let mut progress = self.entry.progress.lock();
        (progress.revision, progress.interval) = (watch.revision().0, watch.interval());
    }
}

impl Drop for Listed {
    fn drop(&mut self) {
        self.state.standing_queries.entries.remove(&self.entry.id);
    }
}
