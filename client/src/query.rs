//! Statements in openCypher.

use std::{collections::BTreeMap, vec};

use hubline_model::{Datum, Name, Revision};
use hubline_proto::{
    converted,
    v1::{self, query_service_client::QueryServiceClient},
};
use tonic::Streaming;

use crate::{Error, Graph, Result, View, transport::Transport};

/// The text of a query, with its parameters. A plain string converts into one.
#[derive(Clone, Debug)]
pub struct Query {
    text: String,
    parameters: BTreeMap<Name, Datum>,
    memory_limit: u64,
}

impl Query {
    /// A query with no parameters.
    pub fn new(text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            parameters: BTreeMap::new(),
            memory_limit: 0,
        }
    }

    /// Gives `$name` a value.
    pub fn parameter(mut self, name: impl Into<Name>, value: impl Into<Datum>) -> Self {
        self.parameters.insert(name.into(), value.into());
        self
    }

    /// Lowers the memory that the query may use below what the server allows.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.memory_limit = bytes.max(1);
        self
    }

    pub(crate) fn request(self, source: Option<v1::Source>) -> v1::QueryRequest {
        v1::QueryRequest {
            source,
            text: self.text,
            parameters: v1::DatumMap::from(&self.parameters).entries,
            memory_limit: self.memory_limit,
        }
    }
}

impl<T: Into<String>> From<T> for Query {
    fn from(text: T) -> Self {
        Self::new(text)
    }
}

impl View {
    /// Starts a query. It fails here if it is refused, and in [`QueryRows`] if it fails later.
    ///
    /// ```no_run
    /// # async fn example(graph: hubline_client::Graph) -> hubline_client::Result<()> {
    /// use hubline_client::Query;
    ///
    /// let text = "MATCH (a)-[:PAID]->(b) WHERE key(a) = $payer RETURN key(b), count(*)";
    /// let mut rows = graph.query(Query::new(text).parameter("payer", "ann")).await?;
    /// while let Some(row) = rows.next().await? {
    ///     println!("{} was paid {} times", row[0], row[1]);
    /// }
    /// # Ok(())
    /// # }
    /// ```
    pub async fn query(&self, query: impl Into<Query>) -> Result<QueryRows> {
        let request = query.into().request(self.source());
        QueryRows::start(self.query_service().query(request).await?.into_inner()).await
    }

    fn query_service(&self) -> QueryServiceClient<Transport> {
        // One row may be larger than the usual limit on a reply.
        QueryServiceClient::new(self.client.transport()).max_decoding_message_size(usize::MAX)
    }
}

impl Graph {
    /// Runs any statement. One that writes is a transaction of its own, which the server runs
    /// again after a conflict, and it has committed when this returns.
    ///
    /// ```no_run
    /// # async fn example(graph: hubline_client::Graph) -> hubline_client::Result<()> {
    /// use hubline_client::Query;
    ///
    /// let merge = Query::new("MERGE (:Person {name: $name})").parameter("name", "Ann");
    /// let changes = graph.execute(merge).await?.changes().unwrap_or_default();
    /// println!("{} new", changes.vertices_created);
    /// # Ok(())
    /// # }
    /// ```
    pub async fn execute(&self, statement: impl Into<Query>) -> Result<QueryRows> {
        let request = statement.into().request(self.source());
        let began = tokio::time::Instant::now();
        // Only a client that follows the leader pays for a copy of the request.
        while self.client.follows_leader() {
            match self.send_statement(request.clone()).await {
                Err(error) if self.client.should_repeat(&error, began) => {}
                outcome => return outcome,
            }
        }
        self.send_statement(request).await
    }

    async fn send_statement(&self, request: v1::QueryRequest) -> Result<QueryRows> {
        QueryRows::start(self.query_service().execute(request).await?.into_inner()).await
    }
}

/// The rows of a query, as they arrive. Dropping this cancels the query.
#[derive(Debug)]
pub struct QueryRows {
    /// The replies that are still to come.
    stream: Option<Streaming<v1::QueryResponse>>,
    /// The first reply, without its rows.
    first: v1::QueryResponse,
    received: vec::IntoIter<v1::DatumList>,
}

impl QueryRows {
    async fn start(mut stream: Streaming<v1::QueryResponse>) -> Result<Self> {
        let first = stream.message().await?.ok_or_else(Error::cut_short)?;
        Ok(Self {
            stream: Some(stream),
            ..Self::whole(first)
        })
    }

    /// A result whose rows are all in one message.
    pub(crate) fn whole(mut first: v1::QueryResponse) -> Self {
        Self {
            stream: None,
            received: std::mem::take(&mut first.rows).into_iter(),
            first,
        }
    }

    /// The name of each column.
    pub fn columns(&self) -> &[String] {
        &self.first.columns
    }

    /// What the statement changed, if it has a clause that writes.
    pub fn changes(&self) -> Option<v1::Changes> {
        self.first.changes
    }

    /// The names in the statement that the graph has never had.
    pub fn notifications(&self) -> &[v1::Notification] {
        &self.first.notifications
    }

    /// The revision that is read or, if the statement made a commit, the one that it took.
    pub fn revision(&self) -> Revision {
        Revision(self.first.revision)
    }

    /// The next row, with one value for each column, or `None` after the last.
    pub async fn next(&mut self) -> Result<Option<Vec<Datum>>> {
        loop {
            if let Some(row) = self.received.next() {
                return Ok(Some(converted(row.values)?));
            }
            let Some(stream) = &mut self.stream else {
                return Ok(None);
            };
            match stream.message().await? {
                Some(reply) => self.received = reply.rows.into_iter(),
                None => return Ok(None),
            }
        }
    }

    /// All the remaining rows.
    pub async fn collect(mut self) -> Result<Vec<Vec<Datum>>> {
        let mut rows = Vec::new();
        while let Some(row) = self.next().await? {
            rows.push(row);
        }
        Ok(rows)
    }
}
