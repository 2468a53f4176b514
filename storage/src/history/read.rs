//! Reading the past: the latest state with the deltas after a snapshot undone.

use std::{iter, ops::ControlFlow};

use hubline_model::Revision;
use smallvec::SmallVec;

use super::{Delta, History, PastState, SetDelta};
use crate::{RowKey, Rows, Set, SetId, adjacency::Cursor};

impl History {
    /// The deltas that a snapshot at `at` undoes, new to old.
    #[inline]
    fn since(&self, at: Revision) -> impl Iterator<Item = &Delta> {
        let chain = iter::successors(self.0.as_deref(), |delta| delta.older.0.as_deref());
        chain.take_while(move |delta| delta.after >= at)
    }

    #[inline]
    fn set_since(&self, at: Revision, id: SetId) -> impl Iterator<Item = &SetDelta> {
        self.since(at).filter_map(move |delta| delta.set(id))
    }

    /// Whether a snapshot at `at` sees the latest state.
    #[inline]
    pub fn is_settled(&self, at: Revision) -> bool {
        self.since(at).next().is_none()
    }

    /// What the deltas after `at` changed of the vertex itself, new to old.
    #[inline]
    pub fn states(&self, at: Revision) -> impl Iterator<Item = &PastState> {
        self.since(at)
            .map(|delta| &delta.state)
            .filter(|state| state.is_changed())
    }

    /// The sets that changed after `at`, possibly repeated.
    pub fn changed_sets(&self, at: Revision) -> impl Iterator<Item = SetId> {
        self.since(at)
            .flat_map(|delta| &delta.sets)
            .map(|set| set.id)
    }

    /// Whether a row from `first` to `last` changed after `at`.
    pub fn changed(&self, at: Revision, id: SetId, first: RowKey, last: RowKey) -> bool {
        let mut records = self
            .set_since(at, id)
            .flat_map(|set| [&set.added, &set.before]);
        records.any(|set| set.floor(last).is_some_and(|key| key >= first))
    }

    pub fn degree(&self, at: Revision, id: SetId, latest: &Set) -> usize {
        self.set_since(at, id)
            .last()
            .map_or_else(|| latest.len(), |set| set.len)
    }

    pub fn edge<'a>(
        &'a self,
        at: Revision,
        id: SetId,
        latest: &'a Set,
        key: RowKey,
    ) -> Option<Rows<'a>> {
        let records = self
            .set_since(at, id)
            .filter_map(|set| match set.added.get(key) {
                Some(_) => Some(None),
                None => set.before.get(key).map(Some),
            });
        records.last().unwrap_or_else(|| latest.get(key))
    }

    /// The last row that `at` sees among those to `limit`'s neighbour that are at most `limit`.
    pub fn floor(
        &self,
        at: Revision,
        id: SetId,
        latest: &Set,
        mut limit: RowKey,
    ) -> Option<RowKey> {
        loop {
            let saved = self.set_since(at, id).map(|set| &set.before);
            let candidates = saved.chain([latest]).filter_map(|set| set.floor(limit));
            let last = candidates.max().filter(|key| key.0 == limit.0)?;
            if self.is_settled(at) || self.edge(at, id, latest, last).is_some() {
                return Some(last);
            }
            limit.1 = last.1.checked_sub(1)?;
        }
    }

    /// Visits the rows that `at` sees. The rows between two changed ones are handed over in place.
    #[inline(never)]
    pub fn scan<'a>(
        &'a self,
        at: Revision,
        id: SetId,
        latest: &'a Set,
        from: RowKey,
        visit: &mut impl FnMut(Rows<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        // New to old, each with whether its rows were present.
        let mut records = SmallVec::<[(Cursor<'a>, bool); 2]>::new();
        for set in self.set_since(at, id) {
            let both = [(&set.added, false), (&set.before, true)].into_iter();
            records.extend(
                both.filter(|(set, _)| !set.is_empty())
                    .map(|(set, was)| (Cursor::new(set, from), was)),
            );
        }
        let mut latest = Cursor::new(latest, from);
        loop {
            let changed = records.iter().filter_map(|(cursor, _)| cursor.peek()).min();
            while let Some(run) = latest.take_below(changed) {
                visit(run)?;
            }
            let Some(key) = changed else {
                return ControlFlow::Continue(());
            };
            let mut row = latest.take(key);
            for (cursor, was_present) in &mut records {
                if let Some(saved) = cursor.take(key) {
                    row = was_present.then_some(saved);
                }
            }
            if let Some(row) = row {
                visit(row)?;
            }
        }
    }
}
