//! A reader's place in the feed, and the entries of the commits after it as the log has them.

use std::{
    path::PathBuf,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::SystemTime,
};

use hubline_txn::Revision;

use super::{
    MemoryLog, files::FileCursor, group::Group, not_retained, replicated::ReplicaCursor, time_of,
};
use crate::{
    error::{Error, Result},
    format::{
        bytes::Decoded,
        entry::{Decoder, Entry},
    },
    graph::{Backing, StoredGraph},
    watermark::Wait,
};

enum Log {
    Files(FileCursor),
    Memory(Arc<MemoryLog>),
    Replica(ReplicaCursor),
}

/// A reader of a graph's commits, in ids and keys. The ids are those of any later catalog of the graph.
pub struct Entries {
    graph: StoredGraph,
    log: Log,
    group: Option<Group>,
    decoder: Decoder,
    /// The last revision that has been given in full, or passed over.
    revision: u64,
    /// The latest time that has been given, since the clock may be set back.
    time: u64,
}

/// Some entries of one commit: all of a small one, or a piece of a large one.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    /// The revision of the commit.
    pub revision: Revision,
    /// When it was logged.
    pub time: SystemTime,
    /// Whether the commit has more entries.
    pub more: bool,
    /// The size of the entries in the log.
    pub bytes: usize,
}

impl StoredGraph {
    /// A reader of the commits after a revision, or after the latest one that is durable.
    #[doc(hidden)]
    pub fn entries(&self, from: Option<Revision>) -> Result<Entries> {
        let reader = |log, revision| Entries {
            graph: self.clone(),
            log,
            group: None,
            decoder: Decoder::default(),
            revision,
            time: 0,
        };
        let start = |latest| match from {
            Some(asked) if asked.0 > latest => Err(Error::RevisionAhead {
                asked,
                latest: Revision(latest),
            }),
            _ => Ok(from.map_or(latest, |from| from.0)),
        };
        match &self.slot.backing {
            Backing::Disk(store) => {
                let end = store.log.durable_end();
                let revision = start(end.revision)?;
                Ok(reader(
                    Log::Files(FileCursor::new(store.clone(), end, revision)?),
                    revision,
                ))
            }
            Backing::Replica(_, outlet) => {
                let revision = start(outlet.durable_revision().0)?;
                Ok(reader(
                    Log::Replica(ReplicaCursor::new(outlet.clone(), revision)?),
                    revision,
                ))
            }
            Backing::Memory(graph, log) => {
                log.add_reader(graph);
                let [oldest, latest] = log.range();
                // From here on, dropping the reader takes it off the log's count.
                let mut entries = reader(Log::Memory(log.clone()), latest);
                let revision = start(latest)?;
                if revision < oldest {
                    return Err(not_retained(revision, oldest));
                }
                entries.revision = revision;
                Ok(entries)
            }
        }
    }
}

impl Entries {
    /// The last revision that has been given in full.
    pub fn revision(&self) -> Revision {
        Revision(self.revision)
    }

    /// The latest revision that can be read. It fails if the graph has been dropped.
    pub fn latest(&self) -> Result<Revision> {
        if self.graph.is_dropped() {
            return Err(Error::GraphDropped(self.graph.name().to_owned()));
        }
        Ok(match &self.graph.slot.backing {
            Backing::Disk(store) => store.log.durable_revision(),
            Backing::Memory(_, log) => Revision(log.range()[1]),
            Backing::Replica(_, outlet) => outlet.durable_revision(),
        })
    }

    /// Ends when there is a commit after [`revision`](Self::revision), or with the reason why there never will be.
    pub fn arrival(&self) -> Arrival {
        Arrival(match &self.graph.slot.backing {
            Backing::Disk(store) => store.log.durable(Revision(self.revision + 1)),
            Backing::Memory(_, log) => log.arrival(self.revision),
            Backing::Replica(_, outlet) => outlet.durable(Revision(self.revision + 1)),
        })
    }

    /// Passes over the commits up to a revision that is durable.
    pub fn skip_to(&mut self, Revision(revision): Revision) {
        self.revision = self.revision.max(revision);
    }

    /// Visits the next run of entries. The revision after [`revision`](Self::revision) must be durable.
    #[inline]
    pub fn next(&mut self, mut visit: impl FnMut(Entry<'_>)) -> Result<Run> {
        loop {
            let group = match &mut self.group {
                Some(group) if !group.is_finished() => group,
                over => over.insert(match &mut self.log {
                    Log::Files(files) => files.group_after(self.revision)?,
                    Log::Memory(log) => log.group_after(self.revision)?,
                    Log::Replica(cursor) => cursor.group_after(self.revision)?,
                }),
            };
            let (revision, time) = (group.revision + 1, self.time.max(group.time));
            let is_wanted = revision > self.revision;
            let read: Decoded<_> = group.next_run().and_then(|(entries, more)| {
                if is_wanted {
                    self.decoder.each(entries, |entry| {
                        visit(entry);
                        Ok(())
                    })?;
                }
                Ok((entries.len(), more))
            });
            let (bytes, more) = read.map_err(|cause| {
                Error::damaged(&self.path(), 0, format!("at revision {revision}, {cause}"))
            })?;
            if is_wanted {
                (self.revision, self.time) = (revision - u64::from(more), time);
                return Ok(Run {
                    revision: Revision(revision),
                    time: time_of(time),
                    more,
                    bytes,
                });
            }
        }
    }

    pub(super) fn held_bytes(&self) -> usize {
        self.group.as_ref().map_or(0, Group::held_bytes)
    }

    fn path(&self) -> PathBuf {
        match &self.log {
            Log::Files(files) => files.path(),
            Log::Replica(cursor) => cursor.path(),
            Log::Memory(_) => "the log in memory".into(),
        }
    }
}

impl Drop for Entries {
    fn drop(&mut self) {
        if let Log::Memory(log) = &self.log {
            log.remove_reader(self.revision);
        }
    }
}

/// A wait for a graph's next durable commit. Await it on any executor, or [`block`](Self::block) on it.
#[derive(Debug)]
#[must_use = "nothing has arrived until the wait has ended"]
pub struct Arrival(Wait);

/// To the log, a graph that was dropped is one that is not found.
fn explained(error: Error) -> Error {
    match error {
        Error::GraphNotFound(name) => Error::GraphDropped(name),
        Error::OutcomeUnknown => Error::CatchingUp,
        other => other,
    }
}

impl Arrival {
    /// Parks this thread until the wait ends.
    pub fn block(mut self) -> Result<()> {
        std::mem::replace(&mut self.0, Wait::done(Ok(())))
            .block()
            .map_err(explained)
    }
}

impl Future for Arrival {
    type Output = Result<()>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<()>> {
        Pin::new(&mut self.0).poll(context).map_err(explained)
    }
}

impl Drop for Arrival {
    fn drop(&mut self) {
        self.0.withdraw();
    }
}
