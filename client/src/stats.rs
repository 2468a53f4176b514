//! What a server says about a graph.

use std::time::Duration;

use hubline_model::{GraphOptions, Revision, VertexKey};
use hubline_proto::{Malformed, required, v1};

/// A graph at one revision.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GraphInfo {
    /// The name.
    pub name: String,
    /// The options that it was created with.
    pub options: GraphOptions,
    /// The revision described.
    pub revision: Revision,
    /// The number of vertices.
    pub vertices: u64,
    /// The number of edges.
    pub edges: u64,
}

/// A graph's counts, live versions and latch contention.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The name, options and counts.
    pub graph: GraphInfo,
    /// Snapshots held by leases, interactive transactions and running calls.
    pub open_snapshots: u64,
    /// Old versions that are kept for those snapshots or await collection.
    pub versions: u64,
    /// How often a latch was not free at once, since the server started.
    pub latch_waits: u64,
    /// The time spent in those waits.
    pub latch_wait_time: Duration,
    /// The vertices that were waited for most, with their waits, most first.
    pub hottest: Vec<(VertexKey, u64)>,
}

#[doc(hidden)]
impl TryFrom<v1::GraphInfo> for GraphInfo {
    type Error = Malformed;

    fn try_from(info: v1::GraphInfo) -> Result<Self, Malformed> {
        Ok(Self {
            name: info.name,
            options: info.options.unwrap_or_default().into(),
            revision: Revision(info.revision),
            vertices: info.vertices,
            edges: info.edges,
        })
    }
}

#[doc(hidden)]
impl TryFrom<v1::Stats> for Stats {
    type Error = Malformed;

    fn try_from(stats: v1::Stats) -> Result<Self, Malformed> {
        let hot = |hot: v1::HotVertex| Ok((required(hot.key, "a hot vertex's key")?, hot.waits));
        let hottest: Result<_, Malformed> = stats.hottest.into_iter().map(hot).collect();
        Ok(Self {
            graph: required(stats.graph, "the graph")?,
            open_snapshots: stats.open_snapshots,
            versions: stats.versions,
            latch_waits: stats.latch_waits,
            latch_wait_time: Duration::from_nanos(stats.latch_wait_nanos),
            hottest: hottest?,
        })
    }
}
