//! The steps of a commit that cannot fail: writing its effects, and releasing its latches.

use std::sync::Arc;

use hubline_model::Revision;
use hubline_storage::{Aspect, Recorder, RowChange, RowKey, SetId, sync::RwLockReadGuard};

use super::{Core, Latches, MarkedRows, Notes, claims, collect, draw::Committed, install};
use crate::{
    effect::{Boundary, EffectSlice, Effects, Place},
    state::index::Index,
};

/// Transactions that have their revisions, and are yet to be written.
pub(super) struct Drawn<'a, 'w> {
    pub core: &'a Core,
    pub latches: &'w mut Latches<'a>,
    pub notes: &'w mut Notes,
    pub indexes: &'w [Arc<Index>],
    pub gate: Option<RwLockReadGuard<'w, ()>>,
    pub committed: Committed,
    /// Present if a snapshot is open, which the writes must then be hidden from.
    pub recorder: Option<Recorder>,
}

impl Drawn<'_, '_> {
    /// What vertices are stamped with, so that a read of one knows which sync to wait for. No snapshot
    /// lies within a group, so its last revision serves for all. A graph with no log needs no stamps.
    #[inline(always)]
    pub fn stamp(&self) -> Option<Revision> {
        let Committed { first, count, .. } = self.committed;
        self.core
            .journal
            .get()
            .map(|_| Revision((first.0 + count as u64).saturating_sub(1)))
    }

    /// Writes the vertices of the committed transactions, and returns all their effects.
    #[inline(always)]
    pub fn write_vertices<'e>(&mut self, effects: &'e Effects) -> EffectSlice<'e> {
        let committed = match self.committed.failure.is_none() && self.committed.count > 0 {
            true => effects.all(),
            false => effects.between(
                Boundary::default(),
                self.notes.ends.last().copied().unwrap_or_default(),
            ),
        };
        if !effects.vertices.is_empty() {
            self.write_states(committed);
        }
        if !effects.vertices.is_empty() || !self.notes.doubtful.is_empty() {
            self.remove_what_is_stale(effects.all());
        }
        self.gate = None;
        committed
    }

    #[inline]
    fn write_states(&mut self, effects: EffectSlice<'_>) {
        let stamp = self.stamp();
        for effect in effects.written_vertices() {
            let vertex = self.latches.get_mut(effect.place);
            // Versions that await their sweep tell which index entries to remove, by what they undo of the
            // latest state. So they must learn of this change too, though no snapshot can read them.
            let is_unswept = self.recorder.is_none() && !vertex.at(Revision(0)).is_latest();
            let mut unswept = is_unswept.then(|| Recorder::new(Revision(0)));
            let recorder = if is_unswept {
                &mut unswept
            } else {
                &mut self.recorder
            };
            let as_checked = vertex.write_state(&effects.state_change(effect), recorder);
            if let Some(unswept) = &unswept {
                self.core.garbage.adopt(unswept);
            }
            assert!(as_checked, "a latched vertex stays as it was checked");
            if let Some(stamp) = stamp {
                vertex.stamp(Aspect::State, stamp);
                if effect.existed != effect.exists {
                    vertex.stamp(Aspect::Edges, stamp);
                }
            }
        }
    }

    /// Removes the marks and index entries that the group's vertices have lost, or were given in vain.
    #[inline]
    fn remove_what_is_stale(&mut self, effects: EffectSlice<'_>) {
        let has_failed = self.committed.failure.is_some();
        for effect in effects.vertices {
            for &(label, _) in effect
                .labels
                .iter()
                .filter(|(_, gained)| !gained || has_failed)
            {
                self.latches.get_mut(effect.place).unmark_lost_label(label);
            }
        }
        for entry in self.notes.doubtful.drain(..) {
            let vertex = self.latches.get(entry.vertex);
            claims::settle(&self.indexes[entry.index], entry.ids, vertex, &entry.value);
        }
    }

    /// Writes the edges one after another, whose blocks the schedule has fetched.
    #[inline(always)]
    pub fn write_in_order(mut self, effects: &Effects, mut fetch_ahead: impl FnMut()) -> Committed {
        let effects = self.write_vertices(effects);
        let (directed, stamp) = (self.core.options.directed, self.stamp());
        let latched = self.latches.guards().len();
        let contended = self.latches.contended.filter(|_| effects.edges.len() == 1);
        for edge in effects.written_edges() {
            fetch_ahead();
            let (key, change) = (edge.place.key(), effects.row_change(edge));
            let first = usize::from(contended == Some(key.dst));
            self.write_end(
                edge.place.ends[first],
                key.row(first, directed),
                change,
                stamp,
            );
            if contended.is_some() && key.src != key.dst {
                self.latches.release_early(edge.place.ends[first]);
            }
            if key.rows(directed) == 2 {
                self.write_end(
                    edge.place.ends[1 - first],
                    key.row(1 - first, directed),
                    change,
                    stamp,
                );
            }
        }
        self.finish(latched)
    }

    #[inline(always)]
    fn write_end(
        &mut self,
        end: Place,
        (set, row): (SetId, RowKey),
        change: RowChange<'_>,
        stamp: Option<Revision>,
    ) {
        let vertex = self.latches.get_mut(end);
        let as_checked = vertex.write_row((set, row, end.spot), change, &mut self.recorder);
        assert!(as_checked, "a latched edge stays as it was checked");
        if let Some(stamp) = stamp {
            vertex.stamp(Aspect::Edges, stamp);
        }
    }

    /// Writes the edges vertex by vertex, on all cores that are free.
    pub fn write_sorted(mut self, effects: &Effects, rows: &MarkedRows) -> Committed {
        let (effects, latched) = (self.write_vertices(effects), self.latches.guards().len());
        if self.committed.count > 0 {
            let writing = install::Writing {
                effects,
                after: self.recorder.as_ref().map(|it| it.after),
                stamp: self.stamp(),
                distrusts: false,
            };
            install::write_shared(self.core, self.latches, rows, &writing);
        }
        self.finish(latched)
    }

    /// Releases the latches that are left, and does the group's share of garbage collection.
    #[inline(always)]
    pub fn finish(self, latched: usize) -> Committed {
        self.latches.release();
        if let Some(recorder) = &self.recorder {
            self.core.garbage.adopt(recorder);
        }
        collect::after_commits(
            self.core,
            self.committed.first,
            self.committed.count,
            latched,
        );
        self.committed
    }
}
