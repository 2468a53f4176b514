//! A latched vertex as one snapshot sees it.

use std::ops::ControlFlow;

use hubline_model::{Revision, Value};
use smallvec::SmallVec;

use super::guard::Held;
use crate::{
    LabelId, Link, PropertyId, RowKey, Rows, SetId, Side, Spot, TypeId, VertexState,
    history::PastState,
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

    /// Visits the values of some properties in each past state that is kept and that has the label. The
    /// same values may come more than once, and may be the latest ones.
    #[inline]
    pub fn each_past_state(
        &self,
        label: LabelId,
        properties: &[PropertyId],
        mut visit: impl FnMut(&[Option<Value>]),
    ) {
        let mut states = self.history().states(Revision(0)).peekable();
        if states.peek().is_none() {
            return;
        }
        let mut has_label = self.latest().has_label(label);
        let latest = properties.iter().map(|&id| self.latest().property(id));
        let mut values = SmallVec::<[_; 2]>::from_iter(latest);
        for state in states {
            has_label = state.label(label).unwrap_or(has_label);
            for (value, &id) in values.iter_mut().zip(properties) {
                if let Some(earlier) = state.property(id) {
                    *value = earlier.cloned();
                }
            }
            if has_label {
                visit(&values);
            }
        }
    }

    /// Starts loading the labels and properties, once their handle has arrived.
    #[inline(always)]
    pub fn prefetch_attributes(&self) {
        self.attributes().prefetch();
    }

    /// Starts loading the handles of the sets of all types but the first.
    #[inline(always)]
    pub fn prefetch_typed_sets(&self) {
        let sets = self.typed_sets();
        crate::prefetch::prefetch_range(sets.as_ptr(), sets.len().min(16));
    }

    /// Starts loading one link of the way to all that a write to a row touches.
    #[inline(always)]
    pub fn prefetch_row(&self, set: SetId, key: RowKey, link: Link) -> Spot {
        if !self.history().is_empty() {
            self.history().prefetch_record(set, key, link);
        }
        self.set(set).prefetch(key, link)
    }

    /// The labels of the latest state, ascending.
    #[inline]
    pub fn labels(&self) -> &[LabelId] {
        self.attributes().labels()
    }

    /// Starts loading the newest versions.
    #[inline]
    pub fn prefetch_history(&self) {
        self.history().prefetch();
    }
}

impl<'a> VertexView<'a> {
    /// What the snapshot undoes of the vertex itself, new to old.
    #[inline]
    fn undone(self) -> impl Iterator<Item = &'a PastState> {
        self.vertex.history().states(self.at)
    }

    /// Whether nothing of the vertex was written after the snapshot.
    #[inline]
    pub fn is_latest(self) -> bool {
        self.vertex.history().is_settled(self.at)
    }

    /// Whether the vertex exists.
    #[inline]
    pub fn exists(self) -> bool {
        match self.undone().last() {
            Some(state) => !matches!(state, PastState::Absent),
            None => self.vertex.exists(),
        }
    }

    /// Its labels and properties, if it exists.
    pub fn state(self) -> Option<VertexState> {
        if !self.exists() {
            return None;
        }
        let attributes = self.vertex.attributes();
        let mut state = VertexState {
            labels: attributes.labels().to_vec(),
            properties: attributes.properties().collect(),
        };
        self.undone().for_each(|past| past.undo(&mut state));
        Some(state)
    }

    /// Its labels and its properties, each ascending, with no allocation. `None` if they have been
    /// written since the snapshot, so that only [`state`](Self::state) can tell.
    #[inline]
    pub fn settled_state(
        self,
    ) -> Option<(
        &'a [LabelId],
        impl ExactSizeIterator<Item = (PropertyId, Value)> + use<'a>,
    )> {
        let attributes = self.vertex.attributes();
        (!self.state_changed()).then(|| (attributes.labels(), attributes.properties()))
    }

    /// Its labels, ascending.
    pub fn labels(self) -> Vec<LabelId> {
        match self.settled_state() {
            Some((labels, _)) => labels.to_vec(),
            None => self.state().unwrap_or_default().labels,
        }
    }

    /// Whether it has the label.
    #[inline]
    pub fn has_label(self, label: LabelId) -> bool {
        match self.undone().filter_map(|past| past.label(label)).last() {
            Some(had) => had,
            None => self
                .vertex
                .attributes()
                .labels()
                .binary_search(&label)
                .is_ok(),
        }
    }

    /// One of its properties.
    #[inline]
    pub fn property(self, id: PropertyId) -> Option<Value> {
        match self.undone().filter_map(|past| past.property(id)).last() {
            Some(value) => value.cloned(),
            None => self.vertex.attributes().property(id),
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
        if !self.exists() {
            return None;
        }
        let last = self
            .vertex
            .history()
            .floor(self.at, id, self.vertex.set(id), limit);
        last.map(|key| key.1)
    }

    /// Whether the vertex that the snapshot sees has been deleted since, be it made again or not.
    pub fn was_deleted(self) -> bool {
        self.exists() && self.undone().any(PastState::was_deleted)
    }

    /// Whether the vertex's existence, labels or properties were written after the snapshot.
    #[inline]
    pub fn state_changed(self) -> bool {
        self.undone().next().is_some()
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
