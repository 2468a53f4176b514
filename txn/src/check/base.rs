//! The state that operations are checked against.

use hubline_storage::{Rows, VertexView};

use crate::effect::{EdgePlace, Place};

/// The state under a draft: latched vertices, or a snapshot.
pub(crate) trait Base {
    /// Whether the caller takes it for granted that no two operations name one edge, and will
    /// [verify](super::Draft::repeats_an_edge) that in one pass.
    const PRESUMES_DISTINCT_EDGES: bool = false;

    /// Reads one vertex; `None` stands for an id that the state cannot have.
    fn read<R>(&self, vertex: Place, read: impl FnOnce(VertexView<'_>) -> R) -> Option<R>;

    #[inline]
    fn has_vertex(&self, vertex: Place) -> bool {
        self.read(vertex, |vertex| vertex.exists()) == Some(true)
    }

    /// Reads the one row of an edge, if it exists.
    #[inline]
    fn read_edge<R>(&self, edge: &EdgePlace, read: impl FnOnce(Rows<'_>) -> R) -> Option<R> {
        let (set, row) = edge.key().row(0, true);
        self.read(edge.ends[0], |source| source.edge(set, row).map(read))?
    }

    /// The highest rank, up to that of `limit`, of an edge with its source, type and target.
    #[inline]
    fn last_rank(&self, limit: &EdgePlace) -> Option<u64> {
        let (set, row) = limit.key().row(0, true);
        self.read(limit.ends[0], |source| source.last_rank(set, row))?
    }
}
