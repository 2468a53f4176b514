//! The node's log, as openraft's storage.

use std::{
    fmt::Debug,
    io, mem,
    ops::{Bound, Range, RangeBounds},
    sync::Arc,
};

use futures_util::{Stream, TryStreamExt, stream};
use hubline_durability::replica::ClusterLog;
use openraft::{
    LogState, RaftLogReader,
    storage::{IOFlushed, RaftLogStorage},
    type_config::TypeConfigExt,
};
use tokio::sync::mpsc;

use crate::{
    host::blocking,
    types::{
        Entry, LogId, Types, Vote, entry_id, entry_of, log_id, stored_entry, stored_vote, vote_of,
    },
};

/// A follower is sent about so much at a time.
const REQUEST_BYTES: u64 = 4 << 20;

#[derive(Clone)]
pub(crate) struct LogStore {
    log: Arc<ClusterLog>,
    /// To the task that flushes, for it to call once all that was appended before is on disk.
    appended: mpsc::UnboundedSender<IOFlushed<Types>>,
}

impl LogStore {
    pub fn new(log: Arc<ClusterLog>) -> Self {
        let (appended, callbacks) = mpsc::unbounded_channel();
        Types::spawn(flush_in_groups(log.clone(), callbacks));
        Self { log, appended }
    }

    async fn read(&self, range: Range<u64>, most_bytes: u64) -> io::Result<Vec<Entry>> {
        let entries = match self.log.read_recent(range.clone(), most_bytes) {
            Some(entries) => entries,
            None => self.on_disk(move |log| log.read(range, most_bytes)).await?,
        };
        entries.into_iter().map(entry_of).collect()
    }

    async fn on_disk<T: Send + 'static>(
        &self,
        work: impl FnOnce(&ClusterLog) -> Result<T, hubline_durability::Error> + Send + 'static,
    ) -> io::Result<T> {
        let log = self.log.clone();
        blocking(move || work(&log)).await.map_err(io::Error::other)
    }
}

/// The appends that come during one sync share the next.
async fn flush_in_groups(
    log: Arc<ClusterLog>,
    mut callbacks: mpsc::UnboundedReceiver<IOFlushed<Types>>,
) {
    let mut group = Vec::new();
    while callbacks.recv_many(&mut group, usize::MAX).await > 0 {
        let log = log.clone();
        let flushed = blocking(move || log.flush()).await;
        for callback in mem::take(&mut group) {
            callback.io_completed(flushed.clone().map_err(io::Error::other));
        }
    }
}

fn half_open(range: &impl RangeBounds<u64>) -> Range<u64> {
    let start = match range.start_bound() {
        Bound::Included(start) => *start,
        Bound::Excluded(before) => before + 1,
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(last) => last.saturating_add(1),
        Bound::Excluded(end) => *end,
        Bound::Unbounded => u64::MAX,
    };
    start..end
}

impl RaftLogReader<Types> for LogStore {
    async fn try_get_log_entries<R: RangeBounds<u64> + Clone + Debug + Send>(
        &mut self,
        range: R,
    ) -> io::Result<Vec<Entry>> {
        self.read(half_open(&range), u64::MAX).await
    }

    async fn limited_get_log_entries(&mut self, start: u64, end: u64) -> io::Result<Vec<Entry>> {
        self.read(start..end, REQUEST_BYTES).await
    }

    /// Unlike the default, this reads as it goes, so a node that applies a long log does not hold all of it.
    async fn entries_stream<R: RangeBounds<u64> + Clone + Debug + Send>(
        &mut self,
        range: R,
    ) -> impl Stream<Item = io::Result<Entry>> + Send {
        let batches = stream::try_unfold(
            (self.clone(), half_open(&range)),
            |(store, mut rest)| async {
                let entries = store.read(rest.clone(), REQUEST_BYTES).await?;
                let Some(last) = entries.last() else {
                    return Ok::<_, io::Error>(None);
                };
                rest.start = last.log_id.index + 1;
                Ok(Some((
                    stream::iter(entries.into_iter().map(Ok)),
                    (store, rest),
                )))
            },
        );
        batches.try_flatten()
    }

    async fn read_vote(&mut self) -> io::Result<Option<Vote>> {
        Ok(self.log.vote().map(vote_of))
    }
}

impl RaftLogStorage<Types> for LogStore {
    type LogReader = Self;

    async fn get_log_state(&mut self) -> io::Result<LogState<Types>> {
        Ok(LogState {
            last_purged_log_id: self.log.purged().map(log_id),
            last_log_id: self.log.last().map(log_id),
        })
    }

    async fn get_log_reader(&mut self) -> Self {
        self.clone()
    }

    async fn save_vote(&mut self, vote: &Vote) -> io::Result<()> {
        let vote = stored_vote(vote);
        self.on_disk(move |log| log.save_vote(vote)).await
    }

    async fn save_committed(&mut self, committed: Option<LogId>) -> io::Result<()> {
        self.log.set_committed(committed.as_ref().map(entry_id));
        Ok(())
    }

    async fn read_committed(&mut self) -> io::Result<Option<LogId>> {
        Ok(self.log.committed().map(log_id))
    }

    async fn append<I>(&mut self, entries: I, callback: IOFlushed<Types>) -> io::Result<()>
    where
        I: IntoIterator<Item = Entry> + Send,
        I::IntoIter: Send,
    {
        self.log.append(entries.into_iter().map(stored_entry));
        (self.appended.send(callback)).map_err(|_| io::Error::other("the log's writer has stopped"))
    }

    async fn truncate_after(&mut self, last: Option<LogId>) -> io::Result<()> {
        self.log
            .truncate_from(last.map_or(0, |last| last.index + 1));
        self.on_disk(ClusterLog::flush).await
    }

    async fn purge(&mut self, last: LogId) -> io::Result<()> {
        self.on_disk(move |log| log.purge(entry_id(&last))).await
    }
}
