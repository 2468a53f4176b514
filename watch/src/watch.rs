//! One standing query, and its steps from one snapshot to the next.

use std::{fmt, mem, time::Duration};

use hubline_durability::{Arrival, Entries, Entry, StoredGraph};
use hubline_query::{ErrorKind, Notification, Query, QueryOptions, Standing, Step};
use hubline_txn::{Datum, Name, Revision, Snapshot, WatchUpdate};

use crate::{Error, bag::Difference, past};

/// How a query is watched.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WatchOptions {
    /// The parameters, and the limits that hold for each step and for what is kept between steps.
    pub query: QueryOptions,
    /// A revision whose result the caller has. The first update then holds only what differs from it.
    pub from: Option<Revision>,
    /// Allows a query that cannot be kept up to date from changes. It is then to be run this often.
    pub interval: Option<Duration>,
}

enum Method {
    FromChanges(Box<Standing>),
    /// The whole query is run again, and its rows are compared with those of the last run.
    Repeated {
        query: Box<Query>,
        options: Box<QueryOptions>,
        interval: Duration,
        rows: Vec<Vec<Datum>>,
    },
}

/// A standing query. It has no thread: its owner waits for a commit, and then calls [`advance`](Self::advance).
///
/// It keeps a snapshot open, so writers keep old versions for a watch that is not advanced.
pub struct Watch {
    graph: StoredGraph,
    /// It has been read up to the revision that the result is at.
    feed: Entries,
    method: Method,
    columns: Vec<Name>,
    notifications: Vec<Notification>,
}

impl Watch {
    /// Runs the query. The update has its whole result or, when resuming, the rows that differ.
    ///
    /// A caller that resumes gets the whole result too if the query is run at an interval, or if more has
    /// changed than the limits of a query can undo.
    pub fn start(
        graph: &StoredGraph,
        text: &str,
        options: WatchOptions,
    ) -> Result<(Self, WatchUpdate), Error> {
        let query = Query::parse(text)?;
        query.require_read_only()?;
        // The feed is opened first, so that it keeps all that follows the snapshot.
        let mut feed = graph.entries(options.from)?;
        let transaction = graph.begin()?.into_inner();
        let snapshot = transaction.snapshot().clone();
        feed.skip_to(snapshot.revision());
        let prepared = query.prepare(&snapshot, &options.query)?;
        let (columns, notifications) = (
            prepared.columns().to_vec(),
            prepared.notifications().to_vec(),
        );
        drop(prepared);

        let (mut whole, mut past) = (WatchUpdate::new(snapshot.revision()), None);
        let standing = Standing::start(
            text,
            snapshot.clone(),
            options.query.clone(),
            &mut |row, _| whole.added.push(row),
        );
        let method = match (standing, options.interval) {
            (Err(error), Some(interval)) if error.kind() == ErrorKind::Unsupported => {
                whole.added = query.execute(&snapshot, &options.query)?.rows;
                Method::Repeated {
                    query: Box::new(query),
                    options: Box::new(options.query),
                    interval,
                    rows: whole.added.clone(),
                }
            }
            (standing, _) => {
                let standing = Box::new(standing?);
                past = match options.from {
                    Some(from) if from == whole.revision => Some(whole.added.clone()),
                    Some(from) => {
                        past::result_at(from, graph, transaction, (&query, &options.query))?
                    }
                    None => past,
                };
                Method::FromChanges(standing)
            }
        };
        whole.is_whole = true;
        let first = match past {
            Some(past) => Difference::between(past, whole.added).into_update(whole.revision),
            None => whole,
        };
        Ok((
            Self {
                graph: graph.clone(),
                feed,
                method,
                columns,
                notifications,
            },
            first,
        ))
    }

    /// The name of each column.
    pub fn columns(&self) -> &[Name] {
        &self.columns
    }

    /// The names in the query that the graph had never had when the watch began.
    pub fn notifications(&self) -> &[Notification] {
        &self.notifications
    }

    /// The revision that the result is at.
    pub fn revision(&self) -> Revision {
        self.feed.revision()
    }

    /// How often to [`advance`](Self::advance), if the query is run again each time and not kept up to date from changes.
    pub fn interval(&self) -> Option<Duration> {
        match self.method {
            Method::FromChanges(_) => None,
            Method::Repeated { interval, .. } => Some(interval),
        }
    }

    /// Ends when there is a commit after [`revision`](Self::revision), or with the reason why there never will be.
    pub fn arrival(&self) -> Arrival {
        self.feed.arrival()
    }

    /// The bytes that it holds between steps, if it knows them. The rest of its shared memory may be given back.
    #[doc(hidden)]
    pub fn settle_memory(&self) -> Option<usize> {
        match &self.method {
            Method::FromChanges(standing) => Some(standing.settle_memory()),
            Method::Repeated { .. } => None,
        }
    }

    /// Moves the result to the latest durable revision, over any number of commits, and returns the rows that differ.
    pub fn advance(&mut self) -> Result<WatchUpdate, Error> {
        self.feed.latest()?;
        let difference = match &mut self.method {
            Method::FromChanges(standing) => step(standing, &self.graph, &mut self.feed)?,
            Method::Repeated {
                query,
                options,
                rows,
                ..
            } => {
                let snapshot = self.graph.snapshot()?;
                let now = query.execute(&snapshot, options)?.rows;
                self.feed.skip_to(snapshot.revision());
                Difference::between(mem::replace(rows, now.clone()), now)
            }
        };
        Ok(difference.into_update(self.revision()))
    }
}

fn step(
    standing: &mut Standing,
    graph: &StoredGraph,
    feed: &mut Entries,
) -> Result<Difference, Error> {
    let mut is_lost = false;
    loop {
        let snapshot = graph.snapshot()?;
        let mut step = standing.step_to(snapshot.clone())?;
        if is_lost {
            step.touch_everything();
        }
        match tell(&mut step, feed, &snapshot) {
            // The watch has fallen behind what the feed keeps. Its own snapshot still has the old result.
            Err(hubline_durability::Error::NotRetained { .. }) => {
                (*feed, is_lost) = (graph.entries(None)?, true)
            }
            told => {
                told?;
                let mut difference = Difference::default();
                step.finish(&mut |row, enters| difference.take(row, enters))?;
                return Ok(difference);
            }
        }
    }
}

/// Tells a step of the changes up to its snapshot.
fn tell(
    step: &mut Step<'_>,
    feed: &mut Entries,
    snapshot: &Snapshot,
) -> Result<(), hubline_durability::Error> {
    while feed.revision() < snapshot.revision() && !step.touches_everything() {
        feed.next(|entry| match entry {
            Entry::Vertex(vertex) => step.vertex(
                &vertex.key,
                [vertex.existed, vertex.exists],
                vertex.labels,
                vertex.properties,
            ),
            Entry::Edge(edge) => step.edge(&edge.ends, &edge.change, edge.properties),
            _ => {}
        })?;
    }
    feed.skip_to(snapshot.revision());
    Ok(())
}

impl fmt::Debug for Watch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watch")
            .field("revision", &self.revision())
            .finish_non_exhaustive()
    }
}
