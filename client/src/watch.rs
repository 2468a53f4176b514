//! Standing queries.

use std::{mem, time::Duration};

use hubline_model::{Datum, Revision, WatchUpdate};
use hubline_proto::{
    Malformed, converted,
    v1::{self, watch_service_client::WatchServiceClient},
};
use tonic::Streaming;

use crate::{Client, Error, Graph, Query, Result, transport::Transport};

/// How a query is watched. By default the first update is its whole result, and the watch never ends.
#[derive(Clone, Debug, Default)]
pub struct WatchOptions(v1::WatchRequest);

impl WatchOptions {
    /// Resumes from a revision whose result the caller has.
    pub fn after(mut self, Revision(revision): Revision) -> Self {
        self.0.from_revision = Some(revision);
        self
    }

    /// Ends once this revision is covered.
    pub fn until(mut self, Revision(revision): Revision) -> Self {
        self.0.until = Some(revision);
        self
    }

    /// Has a query that cannot be kept up to date from changes run again this often, rather than refused.
    pub fn interval(mut self, interval: Duration) -> Self {
        self.0.interval_millis = interval.as_millis().try_into().unwrap_or(u64::MAX).max(1);
        self
    }

    /// Fails with `GRAPH_REPLACED` unless the graph is the one whose watch had this [`history`](Watch::history).
    pub fn of_history(mut self, history: u64) -> Self {
        self.0.history = history;
        self
    }
}

/// A watch that is running on a server.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WatchInfo {
    /// What [`Client::cancel_watch`] takes.
    pub id: u64,
    /// The name of its graph.
    pub graph: String,
    /// Its query, cut after 4 KiB.
    pub text: String,
    /// The revision that its result is at.
    pub revision: Revision,
    /// How many commits it is behind the graph.
    pub lag_revisions: u64,
    /// For how long it has been at its revision since it fell behind.
    pub lag: Duration,
    /// How often its query is run again, unless it is kept up to date from changes.
    pub interval: Option<Duration>,
    /// How long ago it began.
    pub elapsed: Duration,
}

fn info_of(info: v1::WatchInfo) -> WatchInfo {
    WatchInfo {
        id: info.id,
        graph: info.graph,
        text: info.text,
        revision: Revision(info.revision),
        lag_revisions: info.lag_revisions,
        lag: Duration::from_millis(info.lag_millis),
        interval: (info.interval_millis > 0).then(|| Duration::from_millis(info.interval_millis)),
        elapsed: Duration::from_millis(info.elapsed_millis),
    }
}

impl Client {
    /// The watches of this token, or all for an admin, oldest first.
    pub async fn watches(&self) -> Result<Vec<WatchInfo>> {
        let response = self
            .watch_service()
            .list_watches(v1::ListWatchesRequest {})
            .await?;
        Ok(response
            .into_inner()
            .watches
            .into_iter()
            .map(info_of)
            .collect())
    }

    /// Ends a watch. Its client gets the error `WATCH_CANCELLED`.
    pub async fn cancel_watch(&self, id: u64) -> Result<WatchInfo> {
        Ok(info_of(
            self.watch_service()
                .cancel_watch(v1::CancelWatchRequest { id })
                .await?
                .into_inner(),
        ))
    }

    fn watch_service(&self) -> WatchServiceClient<Transport> {
        WatchServiceClient::new(self.transport()).max_decoding_message_size(usize::MAX)
    }
}

impl Graph {
    /// Keeps the result of a query current as the graph changes.
    ///
    /// ```no_run
    /// # async fn example(graph: hubline_client::Graph) -> hubline_client::Result<()> {
    /// use hubline_client::WatchOptions;
    ///
    /// let ring = "MATCH (a)-[:PAID*3]->(a) RETURN DISTINCT key(a)";
    /// let mut watch = graph.watch(ring, &WatchOptions::default()).await?;
    /// while let Some(update) = watch.next().await? {
    ///     update.added.iter().for_each(|row| println!("{} is in a ring", row[0]));
    /// }
    /// # Ok(())
    /// # }
    /// ```
    pub async fn watch(&self, query: impl Into<Query>, options: &WatchOptions) -> Result<Watch> {
        let request = v1::WatchRequest {
            query: Some(query.into().request(self.source())),
            ..options.0.clone()
        };
        let mut stream = self
            .client
            .watch_service()
            .watch(request)
            .await?
            .into_inner();
        let mut head = stream.message().await?.ok_or_else(Error::cut_short)?;
        let rows = v1::WatchResponse {
            added: mem::take(&mut head.added),
            removed: mem::take(&mut head.removed),
            ..head.clone()
        };
        Ok(Watch {
            stream,
            head,
            first: Some(rows),
            update: WatchUpdate::new(Revision(0)),
            is_within_update: false,
        })
    }
}

/// The updates to the result of a query, as they arrive. Dropping this ends the watch.
#[derive(Debug)]
pub struct Watch {
    stream: Streaming<v1::WatchResponse>,
    /// The first message, without its rows.
    head: v1::WatchResponse,
    first: Option<v1::WatchResponse>,
    /// The update whose messages are arriving.
    update: WatchUpdate,
    is_within_update: bool,
}

fn rows_of(rows: Vec<v1::DatumList>) -> Result<Vec<Vec<Datum>>, Malformed> {
    rows.into_iter().map(|row| converted(row.values)).collect()
}

impl Watch {
    /// What [`Client::cancel_watch`] takes.
    pub fn id(&self) -> u64 {
        self.head.id
    }

    /// The name of each column.
    pub fn columns(&self) -> &[String] {
        &self.head.columns
    }

    /// The names in the query that the graph had never had when the watch began.
    pub fn notifications(&self) -> &[v1::Notification] {
        &self.head.notifications
    }

    /// Tells this graph from another of its name, such as one that was restored in its place.
    pub fn history(&self) -> u64 {
        self.head.history
    }

    /// The next update, or `None` once the revision to end at is covered. An [empty](WatchUpdate::is_empty)
    /// one only tells of a later revision to resume from. Dropping this future loses nothing.
    pub async fn next(&mut self) -> Result<Option<WatchUpdate>> {
        loop {
            let message = match self.first.take() {
                None => self.stream.message().await?,
                first => first,
            };
            let Some(message) = message else {
                return if self.is_within_update {
                    Err(Error::cut_short())
                } else {
                    Ok(None)
                };
            };
            self.update.added.extend(rows_of(message.added)?);
            self.update.removed.extend(rows_of(message.removed)?);
            (self.update.revision, self.update.is_whole) =
                (Revision(message.revision), message.whole);
            self.is_within_update = message.more;
            if !message.more {
                return Ok(Some(mem::replace(
                    &mut self.update,
                    WatchUpdate::new(Revision(0)),
                )));
            }
        }
    }
}
