//! One graph: one-shot writes, statistics and indexes.

use std::{ops::Deref, time::Duration};

use hubline_model::{Commit, IndexSpec, Op, Revision};
use hubline_proto::v1;

use crate::{Client, Error, Result, Stats, View};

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
        let request = v1::WriteRequest {
            graph: self.name().to_owned(),
            transaction: Some(hubline_proto::Transaction::new(ops).map_err(Error::unsendable)?),
        };
        let response = self.client.write_service().write(request).await?;
        Ok(response.into_inner().into())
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
