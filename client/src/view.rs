//! Reads, of the latest revision or of a held one.

use std::{ops::RangeBounds, sync::Arc, time::Duration};

use hubline_model::{Edge, EdgeFilter, EdgeId, Schema, Value, Vertex, VertexKey};
use hubline_proto::v1;

use crate::{Client, Result, Rows, read_request, rows, snapshot::Lease};

/// What can be read: a [`Graph`](crate::Graph), where each call sees the latest revision, or a
/// [`Snapshot`](crate::Snapshot), where all see the same.
#[derive(Clone, Debug)]
pub struct View {
    pub(crate) client: Client,
    pub(crate) graph: Arc<str>,
    pub(crate) lease: Option<Arc<Lease>>,
}

impl View {
    /// The name of the graph.
    pub fn name(&self) -> &str {
        &self.graph
    }

    /// The connection.
    pub fn client(&self) -> &Client {
        &self.client
    }

    /// The same view, with a deadline for each call. A stream is one call.
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        Self {
            client: self.client.with_timeout(timeout),
            ..self.clone()
        }
    }

    /// The `source` field of a request.
    pub(crate) fn source(&self) -> Option<v1::Source> {
        Some(v1::Source {
            graph: self.name().to_owned(),
            lease: self.lease.as_ref().map_or(0, |lease| lease.id),
        })
    }

    /// Every label, edge type and property with its count, and the indexes.
    pub async fn schema(&self) -> Result<Schema> {
        let source = self.source();
        let request = v1::GetSchemaRequest { source };
        let response = self.client.graph_service().get_schema(request).await?;
        Ok(response.into_inner().try_into()?)
    }

    /// The vertex, if it exists.
    pub async fn vertex(&self, key: impl Into<VertexKey>) -> Result<Option<Vertex>> {
        let request = read_request::vertex(self.source(), key.into());
        let response = self.client.read_service().get_vertex(request).await?;
        Ok(rows::vertices(response.into_inner())?.pop())
    }

    /// The edge, if it exists.
    pub async fn edge(&self, id: impl Into<EdgeId>) -> Result<Option<Edge>> {
        let request = read_request::edge(self.source(), id.into());
        let response = self.client.read_service().get_edge(request).await?;
        Ok(rows::edges(response.into_inner())?.pop())
    }

    /// How many edges [`View::neighbors`] would return.
    pub async fn degree(&self, key: impl Into<VertexKey>, filter: &EdgeFilter) -> Result<u64> {
        let request = read_request::neighbors(self.source(), key.into(), filter);
        let response = self.client.read_service().get_degree(request).await?;
        Ok(response.get_ref().degree)
    }

    /// The edges of a vertex. Fails if the vertex is absent.
    pub async fn neighbors(
        &self,
        key: impl Into<VertexKey>,
        filter: &EdgeFilter,
    ) -> Result<Rows<Edge>> {
        let request = read_request::neighbors(self.source(), key.into(), filter);
        let response = self.client.read_service().neighbors(request).await?;
        Rows::start(response, rows::edges).await
    }

    /// The neighbours that two vertices share.
    pub async fn common_neighbors(
        &self,
        a: impl Into<VertexKey>,
        b: impl Into<VertexKey>,
        filter: &EdgeFilter,
    ) -> Result<Rows<VertexKey>> {
        let request = v1::CommonNeighborsRequest {
            source: self.source(),
            a: Some((&a.into()).into()),
            b: Some((&b.into()).into()),
            filter: Some(filter.into()),
        };
        let response = self.client.read_service().common_neighbors(request).await?;
        Rows::start(response, rows::keys).await
    }

    /// Every vertex, or those with a label.
    pub async fn vertices(&self, label: Option<&str>) -> Result<Rows<Vertex>> {
        let request = read_request::vertices(self.source(), label);
        let response = self.client.read_service().scan_vertices(request).await?;
        Rows::start(response, rows::vertices).await
    }

    /// Every edge that passes the filter, once.
    pub async fn edges(&self, filter: &EdgeFilter) -> Result<Rows<Edge>> {
        let request = read_request::edges(self.source(), filter);
        let response = self.client.read_service().scan_edges(request).await?;
        Rows::start(response, rows::edges).await
    }

    /// The vertices whose indexed property lies in `range`. Fails if there is no such index.
    pub async fn index_range(
        &self,
        label: &str,
        property: &str,
        range: impl RangeBounds<Value>,
    ) -> Result<Rows<Vertex>> {
        let request = read_request::index_range(self.source(), label, property, range);
        let response = self.client.read_service().scan_index(request).await?;
        Rows::start(response, rows::vertices).await
    }
}
