//! The commit point: marks are set, and under the commit lock admitted transactions are logged, take their
//! revisions and are counted.

use std::sync::Arc;

use hubline_model::Revision;
use hubline_storage::{
    Recorder,
    sync::{MutexGuard, RwLockReadGuard},
};

use super::{Admitting, MarkedRows, Premise, Refusal, claims, write::Drawn};
use crate::{
    effect::{Boundary, EffectSlice, Effects},
    state::{
        catalog::Space,
        counts::{Tally, gain},
        index::{Entries, Index},
        sequencer::Sequencer,
    },
};

impl<'a: 'w, 'w> Admitting<'a, 'w> {
    /// Why the draw would not accept a premise, if it would not.
    pub fn conflict(&mut self, premise: Option<&dyn Premise>) -> Option<Refusal> {
        self.lock(premise).err()
    }

    /// Commits nothing: takes the claims back, and releases the latches.
    pub fn give_up(self) {
        let notes = &mut *self.notes;
        notes.ends.clear();
        notes.doubtful.append(&mut notes.claimed);
        self.commit(&Effects::default(), None);
    }

    /// Commits the admitted transactions, whose edges are few, and releases the latches.
    #[inline(always)]
    pub fn commit(self, effects: &Effects, premise: Option<&dyn Premise>) -> Committed {
        self.commit_fetching(effects, premise, || {})
    }

    /// [`commit`](Self::commit), for a schedule that fetches a block ahead before each edge is written.
    #[inline(always)]
    pub fn commit_fetching(
        self,
        effects: &Effects,
        premise: Option<&dyn Premise>,
        fetch_ahead: impl FnMut(),
    ) -> Committed {
        let directed = self.core.options.directed;
        for edge in effects.edges.iter().filter(|edge| !edge.existed) {
            for end in 0..2 {
                let (set, _) = edge.place.key().row(end, directed);
                self.latches.get_mut(edge.place.ends[end]).mark_edges(set);
            }
        }
        self.draw(effects, None, premise)
            .write_in_order(effects, fetch_ahead)
    }

    /// Commits one admitted transaction with many edges, and releases the latches as it writes.
    pub fn commit_sorted(
        self,
        effects: &Effects,
        rows: &MarkedRows,
        premise: Option<&dyn Premise>,
    ) -> Committed {
        self.draw(effects, None, premise)
            .write_sorted(effects, rows)
    }

    /// Draws a revision for each admitted transaction. The sets that get rows have been marked.
    /// The effects are those of the admitted transactions alone; `more` counts changes that are not among the effects.
    #[inline(always)]
    pub(super) fn draw(
        mut self,
        effects: &Effects,
        more: Option<&Tally>,
        premise: Option<&dyn Premise>,
    ) -> Drawn<'a, 'w> {
        let mut committed = Committed {
            first: Revision(0),
            count: 0,
            failure: None,
        };
        let mut recorder: Option<Recorder> = None;
        if !self.notes.ends.is_empty() {
            self.mark_labels(effects.all());
            self.count(effects.all(), more);
            committed.failure = self
                .take_revisions(effects, premise, &mut committed, &mut recorder)
                .err();
        }
        if !self.notes.phase_changes.is_empty() {
            self.settle_edges(committed.count, recorder.as_ref().map(|it| it.after));
        }
        let notes = &mut *self.notes;
        if committed.failure.is_some() {
            notes.doubtful.append(&mut notes.claimed);
        }
        if !notes.claimed.is_empty() {
            notes.claimed.clear();
        }
        notes.ends.truncate(committed.count);
        let Self {
            core,
            latches,
            notes,
            indexes,
            gate,
            ..
        } = self;
        Drawn {
            core,
            latches,
            notes,
            indexes,
            gate,
            committed,
            recorder,
        }
    }

    #[inline(always)]
    fn mark_labels(&mut self, effects: EffectSlice<'_>) {
        for vertex in effects.vertices {
            for &(label, _) in vertex.labels.iter().filter(|(_, gained)| *gained) {
                self.latches.get_mut(vertex.place).mark_label(label);
            }
        }
    }

    #[inline(always)]
    fn count(&mut self, effects: EffectSlice<'_>, more: Option<&Tally>) {
        let tally = &mut self.notes.tally;
        tally.clear();
        count_effects(effects, tally);
        // A scan of a label conflicts with any write to a vertex that has it.
        for vertex in effects.vertices.iter().filter(|vertex| vertex.existed) {
            let labels = self.latches.get(vertex.place).labels();
            labels.iter().for_each(|&label| tally.add_label(label, 0));
        }
        if let Some(more) = more {
            tally.add(more, 1);
        }
    }

    /// Takes the commit lock, provided that the premise holds, and keeps it so while the guards live.
    #[inline(always)]
    fn lock(
        &mut self,
        premise: Option<&dyn Premise>,
    ) -> Result<(MutexGuard<'a, Sequencer>, Vec<RwLockReadGuard<'w, Entries>>), Refusal> {
        let Some(premise) = premise else {
            return Ok((self.core.sequencer(), Vec::new()));
        };
        let (reads, published) = (premise.ranges(), || self.core.catalog.get(self.epoch));
        let catalog = self.extended.unwrap_or(published());
        let ranges = claims::hold_ranges(reads, self.indexes, catalog, self.latches)?;
        let mut sequencer = self.core.sequencer();
        // An index was taken to be empty if the catalog lacked any of its names. The commit that has added
        // them since may have made its entries before the shards were locked.
        let has_gained_names = |index: &Index| {
            self.extended.is_none()
                && !Arc::ptr_eq(catalog, published())
                && index.ids_in(catalog) != index.ids_in(published())
        };
        let is_outdated = |index: &Index| !index.is_in_force() || has_gained_names(index);
        if let Some(outdated) = reads.iter().find(|read| is_outdated(&read.index)) {
            return Err(outdated.conflict().into());
        }
        premise.check_scans(&mut sequencer, published())?;
        Ok((sequencer, ranges))
    }

    /// The commit point. If the log refuses a transaction, those before it are committed all the same.
    #[inline(always)]
    fn take_revisions(
        &mut self,
        effects: &Effects,
        premise: Option<&dyn Premise>,
        committed: &mut Committed,
        recorder: &mut Option<Recorder>,
    ) -> Result<(), Refusal> {
        let (core, admitted) = (self.core, self.notes.ends.len());
        let (mut sequencer, _ranges) = self.lock(premise)?;
        let first = sequencer.revision.0 + 1;
        let (mut logged, mut outcome) = (admitted, Ok(()));
        if let Some(journal) = self.journal {
            for (member, record) in self.notes.records[..admitted].iter_mut().enumerate() {
                if let Err(cause) = journal.append(Revision(first + member as u64), record) {
                    (logged, outcome) = (member, Err(journal.refusal(cause).into()));
                    break;
                }
            }
        }
        if logged == 0 {
            return outcome;
        } else if logged < admitted {
            self.count(
                effects.between(Boundary::default(), self.notes.ends[logged - 1]),
                None,
            );
        }
        sequencer.advance(Revision(first + logged as u64 - 1), &self.notes.tally);
        if let Some(extended) = self.extended {
            core.catalog.set(extended.clone());
        }
        *recorder = sequencer.newest_snapshot().map(Recorder::new);
        (committed.first, committed.count) = (Revision(first), logged);
        outcome
    }
}

/// What became of the admitted transactions of a group.
pub(crate) struct Committed {
    /// The first `count` took the revisions from `first` on.
    pub first: Revision,
    pub count: usize,
    /// Why the next one did not. Any after that one were checked against its effects, and must be tried again.
    pub failure: Option<Refusal>,
}

impl Committed {
    /// The outcome of a group of one.
    #[inline(always)]
    pub fn revision(self) -> Result<Revision, Refusal> {
        self.failure.map_or(Ok(self.first), Err)
    }
}

/// Adds what some effects do to the counts.
#[inline(always)]
pub(super) fn count_effects(effects: EffectSlice<'_>, tally: &mut Tally) {
    for vertex in effects.written_vertices() {
        tally.add_vertices(gain(vertex.existed, vertex.exists));
        tally.deleted_vertices |= vertex.deletes;
        for &(label, gained) in &vertex.labels {
            tally.add_label(label, gain(!gained, gained));
        }
        tally.add_changes(Space::VertexProperty, effects.changes(vertex.properties));
    }
    for edge in effects.written_edges() {
        tally.add_edges(
            edge.place.edge_type,
            edge.place.rank,
            gain(edge.existed, edge.exists),
        );
        if !edge.properties.is_empty() {
            tally.add_changes(Space::EdgeProperty, effects.changes(edge.properties));
        }
    }
}
