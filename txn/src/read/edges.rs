//! Streams the edges of a range of vertices, holding a latch for one chunk at a time.

use std::{
    collections::VecDeque,
    ops::{ControlFlow, Range},
};

use hubline_model::Edge;
use hubline_storage::{DenseId, Props, RowKey, SetId};
use smallvec::SmallVec;

use super::{Selection, Snapshot};
use crate::effect::EdgeKey;

/// Rows looked at per hold of a latch.
const CHUNK: usize = 256;

pub(crate) struct EdgeScan {
    snapshot: Snapshot,
    selection: Selection,
    vertices: Range<DenseId>,
    /// The current vertex, its remaining sets, last first, and the next row of the first of them.
    vertex: DenseId,
    sets: SmallVec<[SetId; 4]>,
    from: RowKey,
    chunk: VecDeque<(EdgeKey, Props)>,
}

impl EdgeScan {
    pub fn new(snapshot: &Snapshot, selection: Selection, vertices: Range<DenseId>) -> Self {
        let (sets, chunk) = Default::default();
        Self {
            snapshot: snapshot.clone(),
            selection,
            vertices,
            vertex: 0,
            sets,
            from: (0, 0),
            chunk,
        }
    }

    /// The edges that `keep` accepts, named.
    pub fn named(
        mut self,
        keep: impl Fn(EdgeKey) -> bool + Send,
    ) -> impl Iterator<Item = Edge> + Send {
        std::iter::from_fn(move || {
            let (key, props) = self.by_ref().find(|(key, _)| keep(*key))?;
            let reader = self.snapshot.dense();
            Some(
                self.selection
                    .edge(key, props, reader.catalog(), |id| reader.key(id)),
            )
        })
    }

    fn read_chunk(&mut self, set: SetId) {
        let (vertex, selection) = (self.vertex, &self.selection);
        let (mut budget, mut resume) = (CHUNK, None);
        self.snapshot
            .dense()
            .scan_from(vertex, set.edge_type, set.side, self.from, |rows| {
                let count = rows.len().min(budget);
                for row in (0..count).filter(|&row| selection.has_row(vertex, set, rows.ids()[row]))
                {
                    self.chunk
                        .push_back((EdgeKey::of_row(vertex, set, rows.key(row)), rows.props(row)));
                }
                budget -= count;
                resume = (count < rows.len()).then(|| rows.key(count));
                if resume.is_some() {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            });
        self.from = resume.unwrap_or_default();
        if resume.is_none() {
            self.sets.pop();
        }
    }
}

impl Iterator for EdgeScan {
    type Item = (EdgeKey, Props);

    fn next(&mut self) -> Option<Self::Item> {
        while self.chunk.is_empty() {
            if let Some(&set) = self.sets.last() {
                self.read_chunk(set);
            } else {
                self.vertex = self.vertices.next()?;
                let sets = self
                    .snapshot
                    .dense()
                    .read(self.vertex, |vertex| vertex.sets())
                    .unwrap_or_default();
                self.sets = sets
                    .into_iter()
                    .rev()
                    .filter(|&set| self.selection.has_set(set))
                    .collect();
            }
        }
        self.chunk.pop_front()
    }
}
