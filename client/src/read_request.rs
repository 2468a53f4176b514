//! The requests of the reads that views and interactive transactions have in common.

use std::ops::RangeBounds;

use hubline_model::{EdgeFilter, EdgeId, Value, VertexKey};
use hubline_proto::v1;

/// A transaction names no source.
type Source = Option<v1::Source>;

pub(crate) fn vertex(source: Source, key: VertexKey) -> v1::GetVertexRequest {
    let key = Some((&key).into());
    v1::GetVertexRequest { source, key }
}

pub(crate) fn edge(source: Source, id: EdgeId) -> v1::GetEdgeRequest {
    let edge = Some((&id).into());
    v1::GetEdgeRequest { source, edge }
}

pub(crate) fn neighbors(
    source: Source,
    key: VertexKey,
    filter: &EdgeFilter,
) -> v1::NeighborsRequest {
    v1::NeighborsRequest {
        source,
        key: Some((&key).into()),
        filter: Some(filter.into()),
    }
}

pub(crate) fn vertices(source: Source, label: Option<&str>) -> v1::ScanVerticesRequest {
    let label = label.unwrap_or_default().to_owned();
    v1::ScanVerticesRequest { source, label }
}

pub(crate) fn edges(source: Source, filter: &EdgeFilter) -> v1::ScanEdgesRequest {
    let filter = Some(filter.into());
    v1::ScanEdgesRequest { source, filter }
}

pub(crate) fn index_range(
    source: Source,
    label: &str,
    property: &str,
    range: impl RangeBounds<Value>,
) -> v1::ScanIndexRequest {
    v1::ScanIndexRequest {
        source,
        label: label.to_owned(),
        property: property.to_owned(),
        lower: v1::Bound::from_end(range.start_bound()),
        upper: v1::Bound::from_end(range.end_bound()),
    }
}
