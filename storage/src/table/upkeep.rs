//! What is kept beside a latched vertex's data: its marks, its stamps, and its past.

use std::sync::atomic::Ordering::Relaxed;

use hubline_model::Revision;

use super::{Held, WriteGuard};
use crate::{LabelId, OpenSnapshots, Pruned, SetId, Side, TypeId};

/// The halves of a vertex whose last writes are told apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aspect {
    /// Its existence, labels and properties.
    State,
    /// Its existence and edges.
    Edges,
}

impl Held<'_> {
    /// A revision that is at least that of the last [stamp](WriteGuard::stamp), and at most `latest`,
    /// which no stamp exceeds. It is exact unless that write is 2^32 revisions old.
    pub fn last_write(&self, aspect: Aspect, latest: Revision) -> Revision {
        let Some(stamps) = self.table.stamps.get(self.id) else {
            return Revision(0);
        };
        let age = (latest.0 as u32).wrapping_sub(stamps[aspect as usize].load(Relaxed));
        Revision(latest.0.saturating_sub(age.into()))
    }
}

impl WriteGuard<'_> {
    /// Notes the revision of a write.
    #[inline]
    pub fn stamp(&mut self, aspect: Aspect, revision: Revision) {
        self.table.stamps.ensure(self.id)[aspect as usize].store(revision.0 as u32, Relaxed);
    }

    /// Lets label scans find the vertex. This must come before the commit draws its revision,
    /// since a snapshot that opens after that looks for candidates without a latch.
    pub fn mark_label(&mut self, label: LabelId) {
        self.table.label_marks.set(label.0, self.id);
    }

    /// The same, before an edge is added to a set.
    #[inline(always)]
    pub fn mark_edges(&mut self, set: SetId) {
        if self.set(set).is_empty() {
            self.table.type_marks.set(set.edge_type.0, self.id);
        }
    }

    /// Clears the mark of a label that neither the vertex nor a version of it has. No commit that
    /// has marked the vertex may still be about to write it.
    pub fn unmark_lost_label(&mut self, label: LabelId) {
        let mut past = self.history().states(Revision(0));
        if !self.latest().has_label(label) && !past.any(|it| it.label(label) == Some(true)) {
            self.table.label_marks.clear(label.0, self.id);
        }
    }

    /// Drops the versions that none of the `open` snapshots can see, and all that only they needed.
    pub fn prune(&mut self, open: &OpenSnapshots) -> Pruned {
        let (exists, sizing) = (self.exists(), self.table.sizing);
        let pruned = self.history_mut().prune(open, exists, sizing);
        for &label in &pruned.lost_labels {
            self.unmark_lost_label(label);
        }
        if self.history().is_empty() {
            self.tidy();
        }
        pruned
    }

    /// Names a link for a settled vertex, and drops its emptied sets with their marks.
    fn tidy(&mut self) {
        if self.presence().link().is_none() {
            self.name_link();
        }
        self.unmark_lost_type(TypeId(0));
        if self.typed_sets().iter().any(|(_, set)| set.is_empty()) {
            for (id, _) in self.typed_sets() {
                self.unmark_lost_type(id.edge_type);
            }
            let sets = self.typed_sets_mut();
            sets.retain(|(_, set)| !set.is_empty());
            sets.shrink_to_fit();
        }
        if !self.exists() {
            self.table.contention.forget(self.id);
        }
    }

    #[inline]
    fn unmark_lost_type(&self, edge_type: TypeId) {
        let is_empty = |side| self.set(SetId::new(edge_type, side)).is_empty();
        if is_empty(Side::Out) && is_empty(Side::In) {
            self.table.type_marks.clear(edge_type.0, self.id);
        }
    }
}
