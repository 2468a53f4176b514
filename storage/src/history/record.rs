//! Saving what a write overwrites.

use hubline_model::{Revision, Value};
use smallvec::SmallVec;

use super::{Delta, History, Image};
use crate::{DenseId, PropertyId, RowKey, SetId, Sizing};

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
                image: None,
                sets: SmallVec::new(),
            }));
        }
        self.0.as_mut().expect("checked above")
    }

    /// Saves the state of the vertex itself, unless an earlier write did.
    pub fn record_vertex(
        &mut self,
        vertex: DenseId,
        before: impl FnOnce() -> Image,
        recorder: &mut Recorder,
    ) {
        let delta = self.head(vertex, recorder);
        if delta.image.is_none() {
            delta.image = Some(before());
            recorder.versions += 1;
        }
    }

    /// Saves the state of one edge, unless an earlier write did.
    #[inline(never)]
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
            None => set.added.insert(key, &[], sizing).into(),
            Some(props) if set.added.get(key).is_none() => {
                set.before.insert(key, props, sizing).into()
            }
            Some(_) if edit.remains => 0,
            // Added and deleted between two snapshots: it leaves no trace.
            Some(_) => -isize::from(set.added.remove(key, sizing).is_some()),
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
    /// The properties that the edge had, if it existed.
    pub before: Option<&'a [(PropertyId, Value)]>,
    /// Whether it exists afterwards.
    pub remains: bool,
}
