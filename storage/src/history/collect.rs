//! Dropping the versions that no snapshot can see, also those between two snapshots.

use hubline_model::Revision;
use smallvec::SmallVec;

use super::{Delta, History};
use crate::{LabelId, NO_FIELDS, Sizing};

/// The snapshots that were open at one moment.
pub struct OpenSnapshots {
    /// Their revisions, ascending.
    pub revisions: Vec<Revision>,
    /// The graph's revision at that moment. Any revision from here on may be open by now.
    pub horizon: Revision,
}

impl OpenSnapshots {
    /// The newest snapshot that may read a delta labelled `after`.
    pub fn newest_reader(&self, after: Revision) -> Option<Revision> {
        if after >= self.horizon {
            return Some(after);
        }
        self.revisions[..self.revisions.partition_point(|&open| open <= after)]
            .last()
            .copied()
    }
}

/// What pruning one chain did.
#[derive(Default)]
pub struct Pruned {
    /// The number of version records dropped.
    pub versions: usize,
    /// The labels that the chain said the vertex has lost.
    pub(crate) lost_labels: SmallVec<[LabelId; 4]>,
    /// The older snapshots that deltas of closed ones were handed to.
    pub relabelled: SmallVec<[Revision; 2]>,
}

impl Delta {
    /// Takes in the next newer delta, now that no snapshot lies between them. Older records win.
    fn absorb(&mut self, newer: &mut Delta, sizing: Sizing) {
        if self.is_birth() {
            return;
        }
        self.state.absorb(std::mem::take(&mut newer.state));
        for changes in &newer.sets {
            let set = self.set_mut(changes.id, changes.len);
            changes.added.for_each_row(|rows, row| {
                if set.before.get(rows.key(row)).is_none() {
                    set.added.insert(rows.key(row), NO_FIELDS, sizing);
                }
            });
            changes.before.for_each_row(|rows, row| {
                if set.added.get(rows.key(row)).is_none() {
                    set.before.insert(rows.key(row), &rows.props(row), sizing);
                }
            });
        }
    }
}

impl History {
    /// Leaves one delta for each open snapshot that needs one, labelled with that snapshot.
    /// A vertex that is gone and that none of them saw needs none.
    pub fn prune(&mut self, open: &OpenSnapshots, exists: bool, sizing: Sizing) -> Pruned {
        let mut pruned = Pruned::default();
        let mut chain = SmallVec::<[Box<Delta>; 4]>::from_iter(std::iter::from_fn(|| self.pop()));
        while let Some(mut delta) = chain.pop() {
            pruned.versions += delta.versions();
            pruned.lost_labels.extend(delta.state.lost_labels());
            match (open.newest_reader(delta.after), &mut self.0) {
                (Some(reader), Some(older)) if older.after == reader => {
                    older.absorb(&mut delta, sizing)
                }
                (Some(reader), _) => {
                    if delta.after != reader {
                        pruned.relabelled.push(reader);
                        delta.after = reader;
                    }
                    self.push(delta);
                }
                (None, _) => {}
            }
        }
        if !exists && self.0.as_ref().is_some_and(|delta| delta.is_birth()) {
            self.0 = None;
        }
        let kept = std::iter::successors(self.0.as_deref(), |delta| delta.older.0.as_deref());
        pruned.versions -= kept.map(Delta::versions).sum::<usize>();
        pruned
    }
}
