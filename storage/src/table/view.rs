//! A latched vertex as one snapshot sees it.

use std::ops::ControlFlow;

use hubline_model::{Revision, Value};
use smallvec::SmallVec;

use super::guard::Held;
use crate::{
    LabelId, Link, PropertyId, RowKey, Rows, SetId, Side, Spot, TypeId, VertexState,
    history::Image, property,
};

/// A latched vertex at the revision of an open snapshot, or in its latest state.
#[derive(Clone, Copy)]
pub struct VertexView<'a> {
    vertex: &'a Held<'a>,
    at: Revision,
}

impl Held<'_> {
    /// The vertex as the open snapshot at `at` sees it.
    #[inline]
    pub fn at(&self, at: Revision) -> VertexView<'_> {
        VertexView { vertex: self, at }
    }

    /// The vertex with every commit so far.
    #[inline]
    pub fn latest(&self) -> VertexView<'_> {
        self.at(Revision(u64::MAX))
    }

    /// Whether the vertex is absent from the latest state and from every snapshot.
    #[inline]
    pub fn is_unused(&self) -> bool {
        !self.exists() && self.history().is_empty()
    }

    /// The past states of the vertex that are still kept.
    pub fn past_states(&self) -> impl Iterator<Item = &VertexState> {
        self.history()
            .images(Revision(0))
            .filter_map(|image| image.as_deref())
    }

    /// Starts loading one link of the way to all that a write to a row touches.
    #[inline(always)]
    pub fn prefetch_row(&self, set: SetId, key: RowKey, link: Link) -> Spot {
        if !self.history().is_empty() {
            self.history().prefetch_record(set, key, link);
        }
        self.set(set).prefetch(key, link)
    }

    /// Starts loading the newest versions.
    #[inline]
    pub fn prefetch_history(&self) {
        self.history().prefetch();
    }
}

impl<'a> VertexView<'a> {
    /// The saved state, if the latest is not the right one.
    #[inline]
    fn image(self) -> Option<&'a Image> {
        self.vertex.history().images(self.at).last()
    }

    /// Whether nothing of the vertex was written after the snapshot.
    #[inline]
    pub fn is_latest(self) -> bool {
        self.vertex.history().is_settled(self.at)
    }

    /// Whether the vertex exists.
    #[inline]
    pub fn exists(self) -> bool {
        self.image().map_or(self.vertex.exists(), Option::is_some)
    }

    /// Its labels and properties, if it exists.
    pub fn state(self) -> Option<VertexState> {
        if let Some(image) = self.image() {
            return image.as_deref().cloned();
        }
        self.vertex.exists().then(|| {
            let mut properties: Vec<_> = self.vertex.properties(|_| true).collect();
            properties.sort_unstable_by_key(|(id, _)| *id);
            VertexState {
                labels: self.labels(),
                properties,
            }
        })
    }

    /// Its labels, ascending.
    pub fn labels(self) -> Vec<LabelId> {
        match self.image() {
            Some(image) => image
                .as_ref()
                .map(|state| state.labels.clone())
                .unwrap_or_default(),
            None => self.vertex.table.pages.labels(self.vertex.id),
        }
    }

    /// Whether it has the label.
    #[inline]
    pub fn has_label(self, label: LabelId) -> bool {
        match self.image() {
            Some(image) => image.as_ref().is_some_and(|state| state.has_label(label)),
            None => self.vertex.table.pages.has_label(self.vertex.id, label),
        }
    }

    /// One of its properties.
    #[inline]
    pub fn property(self, id: PropertyId) -> Option<Value> {
        match self.image() {
            Some(image) => property(&image.as_ref()?.properties, id).cloned(),
            None => self
                .vertex
                .properties(|other| other == id)
                .next()
                .map(|(_, value)| value),
        }
    }

    /// The sets in which it has edges, ascending.
    pub fn sets(self) -> SmallVec<[SetId; 4]> {
        let mut sets = self.possible_sets();
        sets.retain(|set| self.degree(*set) > 0);
        sets
    }

    /// The sets in which it has edges now, or had since the snapshot, and perhaps others.
    pub fn possible_sets(self) -> SmallVec<[SetId; 4]> {
        let mut sets =
            SmallVec::from_iter([Side::Out, Side::In].map(|side| SetId::new(TypeId(0), side)));
        sets.extend(self.vertex.typed_sets().iter().map(|(id, _)| *id));
        if !self.vertex.history().is_settled(self.at) {
            sets.extend(self.vertex.history().changed_sets(self.at));
            sets.sort_unstable();
            sets.dedup();
        }
        sets
    }

    /// The number of rows in one set.
    #[inline]
    pub fn degree(self, id: SetId) -> usize {
        let (history, latest) = (self.vertex.history(), self.vertex.set(id));
        if history.is_settled(self.at) {
            latest.len()
        } else if self.exists() {
            history.degree(self.at, id, latest)
        } else {
            0
        }
    }

    /// The one row with `key`.
    #[inline]
    pub fn edge(self, id: SetId, key: RowKey) -> Option<Rows<'a>> {
        self.exists().then(|| {
            self.vertex
                .history()
                .edge(self.at, id, self.vertex.set(id), key)
        })?
    }

    /// Visits the rows of one set from `from` on, in runs that are never empty.
    #[inline]
    pub fn scan(self, id: SetId, from: RowKey, mut visit: impl FnMut(Rows<'a>) -> ControlFlow<()>) {
        let (history, latest) = (self.vertex.history(), self.vertex.set(id));
        if history.is_settled(self.at) {
            let _ = latest.scan(from, &mut visit);
        } else if self.exists() {
            let _ = history.scan(self.at, id, latest, from, &mut visit);
        }
    }

    /// Whether a set has an edge to `neighbor`, of any rank.
    pub fn has_neighbor(self, id: SetId, neighbor: crate::DenseId) -> bool {
        let mut found = false;
        self.scan(id, (neighbor, 0), |rows| {
            found = rows.ids()[0] == neighbor;
            ControlFlow::Break(())
        });
        found
    }

    /// The highest rank of an edge to `limit`'s neighbour that is at most `limit`'s rank.
    pub fn last_rank(self, id: SetId, limit: RowKey) -> Option<u64> {
        let mut last = None;
        if self.vertex.history().is_settled(self.at) {
            last = self.vertex.set(id).floor(limit);
        } else {
            self.scan(id, (limit.0, 0), |rows| {
                let end = rows.search(limit).map_or_else(|at| at, |at| at + 1);
                last = end.checked_sub(1).map(|row| rows.key(row)).or(last);
                if end < rows.len() {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            });
        }
        last.filter(|key| key.0 == limit.0).map(|key| key.1)
    }

    /// Whether the vertex's existence, labels or properties were written after the snapshot.
    pub fn state_changed(self) -> bool {
        self.image().is_some()
    }

    /// Whether a row from `first` to `last` was written after the snapshot.
    pub fn edges_changed(self, id: SetId, first: RowKey, last: RowKey) -> bool {
        if self.exists() {
            self.vertex.history().changed(self.at, id, first, last)
        } else {
            self.vertex
                .set(id)
                .floor(last)
                .is_some_and(|key| key >= first)
        }
    }
}
