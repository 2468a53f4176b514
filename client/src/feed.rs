//! The change feed of a graph, and its rules of expiry.

use std::vec;

use hubline_model::{ChangeFilter, CommitChanges, ExpiryRule, Revision, SchemaChange};
use hubline_proto::{
    OpBuffer, converted, strings,
    v1::{self, changes_request::Start, feed_service_client::FeedServiceClient},
};
use tonic::Streaming;

use crate::{Error, Graph, Result, transport::Transport};

/// Which part of a change feed to read. The default is every commit from now on.
#[derive(Clone, Debug, Default)]
pub struct FeedOptions {
    start: Option<Start>,
    until: Option<Revision>,
    filter: ChangeFilter,
    history: u64,
}

impl FeedOptions {
    /// Begins with the commit after this revision.
    pub fn after(mut self, Revision(revision): Revision) -> Self {
        self.start = Some(Start::FromRevision(revision));
        self
    }

    /// Begins with the whole graph, and goes on from exactly its revision.
    pub fn with_snapshot(mut self) -> Self {
        self.start = Some(Start::Snapshot(true));
        self
    }

    /// Ends once this revision is covered.
    pub fn until(mut self, revision: Revision) -> Self {
        self.until = Some(revision);
        self
    }

    /// Adds a label whose vertices are wanted. With a label or a type, nothing else is.
    pub fn label(mut self, name: &str) -> Self {
        self.filter.labels.push(name.into());
        self
    }

    /// Adds a type whose edges are wanted.
    pub fn edge_type(mut self, name: &str) -> Self {
        self.filter.types.push(name.into());
        self
    }

    /// Fails with `GRAPH_REPLACED` unless the graph is the one whose feed had this [`history`](ChangeFeed::history).
    pub fn of_history(mut self, history: u64) -> Self {
        self.history = history;
        self
    }
}

impl Graph {
    /// Opens the change feed: every commit in revision order, once it is durable.
    ///
    /// ```no_run
    /// # async fn example(graph: hubline_client::Graph, copy: hubline_client::Graph) -> hubline_client::Result<()> {
    /// use hubline_client::FeedOptions;
    ///
    /// let mut feed = graph.changes(&FeedOptions::default().with_snapshot()).await?;
    /// while let Some(commit) = feed.next().await? {
    ///     copy.write(&commit.ops).await?;
    /// }
    /// # Ok(())
    /// # }
    /// ```
    pub async fn changes(&self, options: &FeedOptions) -> Result<ChangeFeed> {
        let request = v1::ChangesRequest {
            graph: self.name().to_owned(),
            start: options.start,
            until: options.until.map(|it| it.0),
            labels: strings(&options.filter.labels),
            types: strings(&options.filter.types),
            history: options.history,
        };
        let mut stream = self
            .feed_service()
            .stream_changes(request)
            .await?
            .into_inner();
        let first = stream.message().await?.ok_or_else(Error::cut_short)?;
        Ok(ChangeFeed {
            stream,
            received: first.commits.into_iter(),
            buffer: OpBuffer::default(),
            revision: first.revision,
            covered: first.revision,
            history: first.history,
        })
    }

    /// Commits a change to the schema, as the feed of another graph tells of it.
    pub async fn change_schema(&self, change: &SchemaChange) -> Result<Revision> {
        let change = Some(change.try_into().map_err(Error::unsendable)?);
        let request = v1::ChangeSchemaRequest {
            graph: self.name().to_owned(),
            change,
        };
        Ok(Revision(
            self.feed_service()
                .change_schema(request)
                .await?
                .get_ref()
                .revision,
        ))
    }

    /// Sets a rule of expiry, or replaces or removes the one on its target and property.
    pub async fn set_expiry(&self, rule: &ExpiryRule) -> Result<Revision> {
        self.change_schema(&SchemaChange::Expiry(rule.clone()))
            .await
    }

    /// The rules of expiry, sorted.
    pub async fn expiry_rules(&self) -> Result<Vec<ExpiryRule>> {
        let request = v1::ListExpiryRulesRequest {
            graph: self.name().to_owned(),
        };
        Ok(converted(
            self.feed_service()
                .list_expiry_rules(request)
                .await?
                .into_inner()
                .rules,
        )?)
    }

    fn feed_service(&self) -> FeedServiceClient<Transport> {
        FeedServiceClient::new(self.client.transport()).max_decoding_message_size(usize::MAX)
    }
}

/// The commits of a graph, as they arrive. Dropping this ends the feed.
#[derive(Debug)]
pub struct ChangeFeed {
    stream: Streaming<v1::ChangesResponse>,
    received: vec::IntoIter<v1::CommitChanges>,
    buffer: OpBuffer,
    revision: u64,
    /// What `revision` is once all that has been received has been given.
    covered: u64,
    history: u64,
}

impl ChangeFeed {
    /// The revision to resume from: every commit up to it has been given in full. It is 0 until the
    /// last part of a snapshot that the feed begins with.
    pub fn revision(&self) -> Revision {
        Revision(if self.ready() == 0 {
            self.covered
        } else {
            self.revision
        })
    }

    /// Tells this graph from another of its name, such as one that was restored in its place.
    pub fn history(&self) -> u64 {
        self.history
    }

    /// How many commits [`next`](Self::next) will give without waiting.
    pub fn ready(&self) -> usize {
        self.received.len()
    }

    /// The next commit or part of one, or `None` once the revision to end at is covered.
    pub async fn next(&mut self) -> Result<Option<CommitChanges>> {
        loop {
            if let Some(commit) = self.received.next() {
                if !commit.more {
                    self.revision = commit.revision;
                }
                return Ok(Some(commit.into_commit(&mut self.buffer)?));
            }
            let Some(reply) = self.stream.message().await? else {
                return Ok(None);
            };
            (self.revision, self.covered) = (self.covered, reply.revision);
            self.received = reply.commits.into_iter();
        }
    }
}
