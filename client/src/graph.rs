//! One graph: one-shot writes, statistics and indexes.

use std::{ops::Deref, time::Duration};

use hubline_model::{Commit, IndexSpec, Op, Revision};
use hubline_proto::{headers::IDEMPOTENCY_KEY, v1};

use crate::{Client, Error, Result, Stats, View, transport::invalid_option};

/// A graph on a server. Its reads, which are those of [`View`], each see the latest revision.
#[derive(Clone, Debug)]
pub struct Graph(View);

impl Deref for Graph {
    type Target = View;

    fn deref(&self) -> &View {
        &self.0
    }
}

impl Graph {
    pub(crate) fn new(client: Client, name: &str) -> Self {
        Self(View {
            client,
            graph: name.into(),
            lease: None,
        })
    }

    /// The same graph, with a deadline for each call. A stream is one call.
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        Self(self.0.with_timeout(timeout))
    }

    /// Commits `ops` as one transaction. It never conflicts; if an operation fails, nothing changes.
    pub async fn write(&self, ops: &[Op]) -> Result<Commit> {
        let response = self
            .client
            .write_service()
            .write(self.write_request(ops)?)
            .await?;
        Ok(response.into_inner().into())
    }

    /// [`write`](Self::write) with an idempotency key of 1 to 128 printable ASCII characters. If a transaction with
    /// this key has committed, it returns that one's outcome and changes nothing. So it is safe to call again after
    /// any failure, which a client with several addresses does by itself.
    pub async fn write_once(&self, key: &str, ops: &[Op]) -> Result<Commit> {
        let is_printable = key
            .bytes()
            .all(|byte| byte.is_ascii_graphic() || byte == b' ')
            && key.trim() == key;
        let key = key.parse().ok().filter(|_| is_printable);
        let key = key.ok_or_else(|| {
            invalid_option("an idempotency key must be printable ASCII, with no space at its ends")
        })?;
        let mut request = tonic::Request::new(self.write_request(ops)?);
        request.metadata_mut().insert(IDEMPOTENCY_KEY, key);
        Ok(self
            .client
            .write_service()
            .write(request)
            .await?
            .into_inner()
            .into())
    }

    fn write_request(&self, ops: &[Op]) -> Result<v1::WriteRequest> {
        let transaction = Some(hubline_proto::Transaction::new(ops).map_err(Error::unsendable)?);
        Ok(v1::WriteRequest {
            graph: self.name().to_owned(),
            transaction,
        })
    }

    /// The counts, live versions and latch contention.
    pub async fn stats(&self) -> Result<Stats> {
        let graph = self.name().to_owned();
        let request = v1::GetStatsRequest { graph };
        let response = self.client.graph_service().get_stats(request).await?;
        Ok(response.into_inner().try_into()?)
    }

    /// Builds an index while writes go on, and returns the first revision that has it.
    pub async fn create_index(&self, index: &IndexSpec) -> Result<Revision> {
        let request = v1::CreateIndexRequest {
            graph: self.name().to_owned(),
            index: Some(index.into()),
        };
        let response = self.client.graph_service().create_index(request).await?;
        Ok(Revision(response.get_ref().revision))
    }

    /// Removes an index, and returns the first revision without it.
    pub async fn drop_index(&self, label: &str, property: &str) -> Result<Revision> {
        let request = v1::DropIndexRequest {
            graph: self.name().to_owned(),
            label: label.to_owned(),
            property: property.to_owned(),
        };
        let response = self.client.graph_service().drop_index(request).await?;
        Ok(Revision(response.get_ref().revision))
    }
}
