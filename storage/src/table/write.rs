//! Changing a latched vertex.
//!
//! Each change takes the commit's [`Recorder`], which is `None` when no snapshot is open and no
//! version is needed. A vertex is created before its edges are added.

use hubline_model::Value;

use super::WriteGuard;
use crate::{
    LabelId, OpenSnapshots, PropertyId, Pruned, Recorder, RowKey, Set, SetId, Side, Spot, TypeId,
    VertexState, history::EdgeEdit, pages::Mark,
};

type Row<'a> = Option<&'a [(PropertyId, Value)]>;

impl WriteGuard<'_> {
    /// Lets label scans find the vertex. This must come before the commit draws its revision,
    /// since a snapshot that opens after that looks for candidates without a latch.
    pub fn announce_label(&mut self, label: LabelId) {
        self.table.pages.mark(self.id, Mark::Label(label));
    }

    /// The same, before an edge is added to a set.
    #[inline(always)]
    pub fn announce_edges(&mut self, set: SetId) {
        if self.set(set).is_empty() {
            self.table.pages.mark(self.id, Mark::Type(set.edge_type));
        }
    }

    /// Creates the vertex, bare, unless it exists.
    #[inline]
    pub fn create(&mut self, recorder: &mut Option<Recorder>) {
        if !self.exists() {
            let id = self.id;
            if let Some(recorder) = recorder {
                self.history_mut().record_vertex(id, || None, recorder);
            }
            self.presence().set_exists(true);
        }
    }

    /// Replaces the state of the vertex, `before`, with `after`. `None` is absence.
    pub fn write_state(
        &mut self,
        before: Option<&VertexState>,
        after: Option<&VertexState>,
        recorder: &mut Option<Recorder>,
    ) {
        let id = self.id;
        if let Some(recorder) = recorder {
            self.history_mut()
                .record_vertex(id, || before.cloned().map(Box::new), recorder);
        }
        self.presence().set_exists(after.is_some());
        self.store(after.unwrap_or(&VertexState::default()));
        if self.history().is_empty() {
            let lost = |mark| matches!(mark, Mark::Label(label) if !after.is_some_and(|state| state.has_label(label)));
            self.table.pages.unmark(id, lost);
        }
    }

    /// Replaces the properties of a row, `before`, with `after`. `None` is absence.
    #[inline(always)]
    pub fn write_row(
        &mut self,
        (set, key, spot): (SetId, RowKey, Spot),
        before: Row<'_>,
        after: Row<'_>,
        recorder: &mut Option<Recorder>,
    ) {
        let (id, sizing) = (self.id, self.table.sizing);
        if let Some(recorder) = recorder {
            let edit = EdgeEdit {
                set,
                key,
                len_before: self.set(set).len(),
                before,
                remains: after.is_some(),
            };
            self.history_mut().record_edge(id, edit, sizing, recorder);
        }
        let rows = self.set_mut(set);
        match after {
            Some([]) if before.is_none() && key.1 == 0 && rows.try_add(key.0, spot) => {}
            Some(props) => drop(rows.put_near(key, spot, props, sizing)),
            None => drop(rows.remove_near(key, spot, sizing)),
        }
        if set == SetId::IN_RECORD {
            if after.is_none() && self.presence().link() == Some(key.0) {
                self.presence().forget_link();
                if recorder.is_none() {
                    self.name_link();
                }
            } else if after.is_some() && recorder.is_none() {
                self.presence().offer_link(key.0);
            }
        }
    }

    /// Puts all of `rows` into a set, with their versions.
    pub fn merge_rows(&mut self, set: SetId, rows: Set, recorder: &mut Option<Recorder>) {
        let (id, sizing) = (self.id, self.table.sizing);
        if let Some(recorder) = recorder
            .as_mut()
            .filter(|recorder| !self.history().is_newborn(recorder))
        {
            let len_before = self.set(set).len();
            rows.for_each_row(|rows, row| {
                let key = rows.key(row);
                let before = self.set(set).get(key).map(|old| old.props(0));
                let edit = EdgeEdit {
                    set,
                    key,
                    len_before,
                    before: before.as_deref(),
                    remains: true,
                };
                self.history_mut().record_edge(id, edit, sizing, recorder);
            });
        }
        self.set_mut(set).merge(rows, sizing);
        if set == SetId::IN_RECORD && recorder.is_none() {
            self.name_link();
        }
    }

    /// No open snapshot sees the vertex otherwise than as it is.
    fn name_link(&mut self) {
        if let Some(&oldest) = self.set(SetId::IN_RECORD).first_ids().first() {
            self.presence().offer_link(oldest);
        }
    }

    /// Drops the versions that none of the `open` snapshots can see.
    pub fn prune(&mut self, open: &OpenSnapshots) -> Pruned {
        let (exists, sizing) = (self.exists(), self.table.sizing);
        self.history_mut().prune(open, exists, sizing)
    }

    /// Once the vertex is settled, clears the marks and frees the emptied sets that it no longer needs,
    /// and names a link.
    pub fn tidy(&mut self) {
        if !self.history().is_empty() {
            return;
        }
        if self.presence().link().is_none() {
            self.name_link();
        }
        if self.typed_sets().iter().any(|(_, set)| set.is_empty()) {
            let sets = self.typed_sets_mut();
            sets.retain(|(_, set)| !set.is_empty());
            sets.shrink_to_fit();
        }
        let has_edges = |edge_type: TypeId| {
            let is_used = |side| !self.set(SetId::new(edge_type, side)).is_empty();
            is_used(Side::Out) || is_used(Side::In)
        };
        self.table.pages.unmark(self.id, |mark| match mark {
            Mark::Label(label) => !self.latest().has_label(label),
            Mark::Type(edge_type) => !has_edges(edge_type),
        });
        if !self.exists() {
            self.table.contention.forget(self.id);
        }
    }
}
