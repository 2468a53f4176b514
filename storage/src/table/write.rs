//! Changing a latched vertex.
//!
//! Each change takes the commit's [`Recorder`], which is `None` when no snapshot is open and no
//! version is needed. A vertex is created before its edges are added.
//!
//! A change returns whether it found what it expected. One that was checked under the same latch
//! always does; one that was read from a log may not, and the graph is then of no use.

use super::WriteGuard;
use crate::{
    PropertyChange, Recorder, RowChange, RowKey, Set, SetId, Spot, StateChange, history::EdgeEdit,
};

impl WriteGuard<'_> {
    /// Creates, changes or deletes the vertex. Its marks are left alone.
    #[inline]
    pub fn write_state(
        &mut self,
        change: &StateChange<'_>,
        recorder: &mut Option<Recorder>,
    ) -> bool {
        let (id, existed) = (self.id, self.exists());
        if let Some(recorder) = recorder {
            (self.history_mut()).record_state(id, existed, change, recorder);
        }
        self.presence().set_exists(change.exists);
        self.write_attributes(change.labels, change.properties)
    }

    #[inline]
    fn write_attributes(
        &mut self,
        labels: &[(crate::LabelId, bool)],
        properties: &[PropertyChange],
    ) -> bool {
        // A graph that has no labels and no properties never allocates their table.
        labels.is_empty() && properties.is_empty()
            || self.attributes_mut().apply(labels, properties)
    }

    /// Adds, changes or removes a row.
    #[inline(always)]
    pub fn write_row(
        &mut self,
        (set, key, spot): (SetId, RowKey, Spot),
        change: RowChange<'_>,
        recorder: &mut Option<Recorder>,
    ) -> bool {
        let sizing = self.table.sizing;
        if let Some(recorder) = recorder {
            let is_new = matches!(change, RowChange::Insert(_));
            let remains = !matches!(change, RowChange::Remove);
            self.record_row((set, key), is_new, remains, recorder);
        }
        let rows = self.set_mut(set);
        let as_expected = match change {
            RowChange::Insert([]) if key.1 == 0 && rows.try_add(key.0, spot) => true,
            RowChange::Insert(fields) => rows.insert_near(key, spot, fields, sizing),
            RowChange::Update(changes) => rows.update(key, spot, changes, sizing),
            RowChange::Remove => rows.remove_near(key, spot, sizing),
        };
        if set == SetId::IN_RECORD {
            if !matches!(change, RowChange::Remove) {
                if recorder.is_none() {
                    self.presence().offer_link(key.0);
                }
            } else if self.presence().link() == Some(key.0) {
                self.presence().forget_link();
                if recorder.is_none() {
                    self.name_link();
                }
            }
        }
        as_expected
    }

    /// Saves a row that is about to be written. Unless it is known to be new, it is looked up.
    #[inline(never)]
    fn record_row(
        &mut self,
        (set, key): (SetId, RowKey),
        is_new: bool,
        remains: bool,
        recorder: &mut Recorder,
    ) {
        let (id, sizing) = (self.id, self.table.sizing);
        let (history, latest) = self.history_mut_and_set(set);
        let edit = EdgeEdit {
            set,
            key,
            len_before: latest.len(),
            before: if is_new { None } else { latest.get(key) },
            remains,
        };
        history.record_edge(id, edit, sizing, recorder);
    }

    /// Puts all of `rows` into a set, in place of any with the same keys.
    pub fn merge_rows(&mut self, set: SetId, rows: Set, recorder: &mut Option<Recorder>) {
        if let Some(recorder) = recorder
            && !self.history().is_newborn(recorder)
        {
            rows.for_each_row(|rows, row| {
                self.record_row((set, rows.key(row)), false, true, recorder)
            });
        }
        let sizing = self.table.sizing;
        self.set_mut(set).merge(rows, sizing);
        if set == SetId::IN_RECORD && recorder.is_none() {
            self.name_link();
        }
    }

    /// Removes every row of a set. The set itself becomes their version, if that is possible.
    pub fn clear_rows(&mut self, set: SetId, recorder: &mut Option<Recorder>) {
        let (id, sizing) = (self.id, self.table.sizing);
        let rows = std::mem::take(self.set_mut(set));
        if let Some(recorder) = recorder {
            (self.history_mut()).record_removed_set(id, set, rows, sizing, recorder);
        }
        if set == SetId::IN_RECORD {
            self.presence().forget_link();
        }
    }

    /// No open snapshot sees the vertex otherwise than as it is.
    pub(super) fn name_link(&mut self) {
        if let Some(&oldest) = self.set(SetId::IN_RECORD).first_ids().first() {
            self.presence().offer_link(oldest);
        }
    }
}
