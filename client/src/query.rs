//! Pattern queries.

use std::{collections::BTreeMap, vec};

use hubline_model::{Datum, Name, Revision};
use hubline_proto::{
    converted,
    v1::{self, query_service_client::QueryServiceClient},
};
use tonic::Streaming;

use crate::{Error, Result, View};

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
        let query = query.into();
        let request = v1::QueryRequest {
            source: self.source(),
            text: query.text,
            parameters: v1::DatumMap::from(&query.parameters).entries,
            memory_limit: query.memory_limit,
        };
        // One row may be larger than the usual limit on a reply.
        let mut service =
            QueryServiceClient::new(self.client.transport()).max_decoding_message_size(usize::MAX);
        let mut stream = service.query(request).await?.into_inner();
        let first = stream.message().await?.ok_or_else(Error::cut_short)?;
        Ok(QueryRows {
            stream,
            columns: first.columns,
            revision: Revision(first.revision),
            received: first.rows.into_iter(),
        })
    }
}

/// The rows of a query, as they arrive. Dropping this cancels the query.
#[derive(Debug)]
pub struct QueryRows {
    stream: Streaming<v1::QueryResponse>,
    columns: Vec<String>,
    revision: Revision,
    received: vec::IntoIter<v1::DatumList>,
}

impl QueryRows {
    /// The name of each column.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The revision that is read.
    pub fn revision(&self) -> Revision {
        self.revision
    }

    /// The next row, with one value for each column, or `None` after the last.
    pub async fn next(&mut self) -> Result<Option<Vec<Datum>>> {
        loop {
            if let Some(row) = self.received.next() {
                return Ok(Some(converted(row.values)?));
            }
            match self.stream.message().await? {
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
