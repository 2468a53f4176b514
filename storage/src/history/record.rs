//! Saving what a write overwrites.

use hubline_model::Revision;
use smallvec::SmallVec;

use super::{Delta, History, PastState};
use crate::{DenseId, NO_FIELDS, RowKey, Rows, Set, SetId, Sizing, StateChange};

/// Gathers what one commit adds to the histories, for the garbage collector.
pub struct Recorder {
    /// The newest snapshot that was open when the commit drew its revision.
    pub after: Revision,
    /// The change in the number of version records.
    pub versions: isize,
    /// The vertices that got a new delta.
    pub vertices: SmallVec<[DenseId; 4]>,
}

impl Recorder {
    /// A recorder for a commit that the snapshot at `after`, and none later, must not see.
    #[inline]
    pub fn new(after: Revision) -> Self {
        Self {
            after,
            versions: 0,
            vertices: SmallVec::new(),
        }
    }
}

impl History {
    /// The delta for changes after the recorder's snapshot.
    #[inline]
    fn head(&mut self, vertex: DenseId, recorder: &mut Recorder) -> &mut Delta {
        if self
            .0
            .as_ref()
            .is_none_or(|delta| delta.after < recorder.after)
        {
            recorder.vertices.push(vertex);
            let (after, older) = (recorder.after, History::default());
            return self.push(Box::new(Delta {
                after,
                older,
                state: PastState::Unchanged,
                sets: SmallVec::new(),
            }));
        }
        self.0.as_mut().expect("checked above")
    }

    /// Saves what a change overwrites of the vertex itself, unless an earlier write did.
    #[inline(never)]
    pub fn record_state(
        &mut self,
        vertex: DenseId,
        existed: bool,
        change: &StateChange<'_>,
        recorder: &mut Recorder,
    ) {
        let delta = self.head(vertex, recorder);
        recorder.versions += isize::from(!delta.state.is_changed());
        delta.state.record(existed, change);
    }

    /// Saves all the rows of a set, which have just been removed.
    pub fn record_removed_set(
        &mut self,
        vertex: DenseId,
        set: SetId,
        rows: Set,
        sizing: Sizing,
        recorder: &mut Recorder,
    ) {
        let (delta, len_before) = (self.head(vertex, recorder), rows.len());
        if !delta.is_birth() && delta.set(set).is_none() {
            recorder.versions += len_before as isize;
            delta.set_mut(set, len_before).before = rows;
            return;
        }
        rows.for_each_row(|rows, row| {
            let edit = EdgeEdit {
                set,
                key: rows.key(row),
                len_before,
                before: Some(rows.slice(row..row + 1)),
                remains: false,
            };
            self.record_edge(vertex, edit, sizing, recorder);
        });
    }

    /// Saves the state of one edge, unless an earlier write did.
    #[inline]
    pub fn record_edge(
        &mut self,
        vertex: DenseId,
        edit: EdgeEdit<'_>,
        sizing: Sizing,
        recorder: &mut Recorder,
    ) {
        let delta = self.head(vertex, recorder);
        if delta.is_birth() {
            return;
        }
        let set = delta.set_mut(edit.set, edit.len_before);
        let key = edit.key;
        recorder.versions += match edit.before {
            None if set.before.get(key).is_some() => 0,
            None => set.added.insert(key, NO_FIELDS, sizing).into(),
            Some(row) if set.added.get(key).is_none() => {
                set.before.insert(key, &row.props(0), sizing).into()
            }
            Some(_) if edit.remains => 0,
            // Added and deleted between two snapshots: it leaves no trace.
            Some(_) => -isize::from(set.added.remove(key, sizing)),
        };
    }

    /// Whether edge writes after the recorder's snapshot need no record.
    pub fn is_newborn(&self, recorder: &Recorder) -> bool {
        self.0
            .as_ref()
            .is_some_and(|delta| delta.after >= recorder.after && delta.is_birth())
    }
}

/// One write to one row.
pub(crate) struct EdgeEdit<'a> {
    pub set: SetId,
    pub key: RowKey,
    pub len_before: usize,
    /// The row, if the edge existed.
    pub before: Option<Rows<'a>>,
    /// Whether it exists afterwards.
    pub remains: bool,
}
