//! The steps of a commit that can still fail: claiming index entries, and drawing the revision.

use std::sync::Arc;

use hubline_model::Revision;
use hubline_storage::{
    DenseId, Epoch, Recorder,
    sync::{MutexGuard, RwLockReadGuard},
};

use super::{
    Core, Latches, MarkedRows, Premise, SortedRows,
    claims::{self, Entry},
    write::Drawn,
};
use crate::{
    check::Draft,
    effect::{Boundary, Change, EffectSlice, Effects, Written},
    error::Error,
    state::{
        catalog::{Catalog, Space},
        counts::{Tally, gain},
        index::{Entries, Index},
        sequencer::Sequencer,
    },
};

/// A commit with more effects is logged in pieces of this many, which replay reads on all cores.
pub(super) const PIECE: usize = 4096;
/// Larger buffers are not worth keeping for the next record.
const KEPT_BYTES: usize = 1 << 16;

/// Why a transaction was not admitted.
pub(crate) enum Refusal {
    Rejected(Error),
    /// It needs the latch of this vertex too, and could not wait for it.
    Busy(DenseId),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Rejected(error)
    }
}

/// What a group of commits keeps between its steps. The buffers serve for one group after another.
#[derive(Default)]
pub(crate) struct Notes {
    /// Where the effects of each admitted transaction end.
    pub(super) ends: Vec<Boundary>,
    /// The log's record of each admitted transaction, and spare buffers after those.
    pub(super) records: Vec<Vec<u8>>,
    pub(super) tally: Tally,
    claimed: Vec<Entry>,
    /// The index entries to settle before the latches are released.
    pub(super) doubtful: Vec<Entry>,
}

/// Latched transactions on their way to the commit lock.
pub(crate) struct Admitting<'a, 'w> {
    pub(super) core: &'a Core,
    pub(super) latches: &'w mut Latches<'a>,
    pub(super) notes: &'w mut Notes,
    pub(super) epoch: &'w Epoch,
    /// The catalog that the first transaction is to publish, since it adds names.
    pub(super) extended: Option<&'w Arc<Catalog>>,
    pub(super) indexes: &'w [Arc<Index>],
    gate: Option<RwLockReadGuard<'w, ()>>,
}

impl<'a: 'w, 'w> Admitting<'a, 'w> {
    /// Begins a group. Every vertex that it writes, other than by deleting an edge, is latched by now.
    #[inline(always)]
    pub fn new(
        core: &'a Core,
        latches: &'w mut Latches<'a>,
        notes: &'w mut Notes,
        epoch: &'w Epoch,
        extended: Option<&'w Arc<Catalog>>,
    ) -> Self {
        notes.ends.clear();
        let indexes = core.maintained.get(epoch);
        Self {
            core,
            latches,
            notes,
            epoch,
            extended,
            indexes,
            gate: None,
        }
    }

    #[inline(always)]
    pub fn latches(&self) -> &Latches<'a> {
        self.latches
    }

    /// Accepts the transaction that the draft has just checked, unless an index refuses it.
    #[inline(always)]
    pub fn admit(&mut self, draft: &mut Draft) -> Result<(), Refusal> {
        if !self.indexes.is_empty() && !draft.current().vertices.is_empty() {
            self.claim_or_retract(draft)?;
        }
        if self.core.journal.get().is_some() {
            self.encode(draft.current(), false);
        }
        self.notes.ends.push(draft.effects.end());
        Ok(())
    }

    #[inline(never)]
    pub(super) fn claim_or_retract(&mut self, draft: &mut Draft) -> Result<(), Refusal> {
        let claimed = self.notes.claimed.len();
        let outcome = self.claim_entries(draft);
        outcome.inspect_err(|_| {
            self.notes
                .doubtful
                .extend(self.notes.claimed.drain(claimed..))
        })
    }

    #[inline(always)]
    fn claim_entries(&mut self, draft: &mut Draft) -> Result<(), Refusal> {
        let count = draft.effects.vertices.len();
        let effects = count - draft.current().vertices.len()..count;
        for (position, index) in self.indexes.iter().enumerate() {
            let Some(ids) = (match self.extended {
                Some(extended) => index.ids_in(extended),
                None => index.ids(self.core.catalog.get(self.epoch)),
            }) else {
                continue;
            };
            for effect in effects.clone() {
                let Some([before, after]) = claims::moved(ids, effect, draft, self.latches) else {
                    continue;
                };
                if index.spec.unique && !index.is_in_force() && self.gate.is_none() {
                    self.gate = Some(self.core.index_gate.read());
                }
                let vertex = draft.effects.vertices[effect].place;
                let entry = |value| Entry {
                    index: position,
                    ids,
                    vertex,
                    value,
                };
                self.notes.doubtful.extend(before.map(entry));
                if let Some(entry) = after.map(entry) {
                    let unique = index.spec.unique && index.is_in_force();
                    claims::claim(index, &entry, unique, draft, self.latches)?;
                    self.notes.claimed.push(entry);
                }
            }
        }
        Ok(())
    }

    /// Encodes the record of the next transaction: in pieces if it is large, or if more `pieces` follow.
    #[inline]
    pub(super) fn encode(&mut self, effects: EffectSlice<'_>, pieces: bool) {
        let Some(journal) = self.core.journal.get() else {
            return;
        };
        let (member, records) = (self.notes.ends.len(), &mut self.notes.records);
        if records.len() <= member {
            records.resize_with(member + 1, Vec::new);
        }
        let record = &mut records[member];
        record.clear();
        let names = self
            .extended
            .map(|it| (&**self.core.catalog.get(self.epoch), &**it));
        let written = Written {
            effects,
            keys: &self.core.keys,
            names,
        };
        if !pieces && effects.vertices.len() + effects.edges.len() <= PIECE {
            return journal.encode(Change::Write(written), record);
        }
        let none = EffectSlice {
            vertices: &[],
            edges: &[],
            ..effects
        };
        journal.encode(
            Change::Piece(Written {
                effects: none,
                ..written
            }),
            record,
        );
        for effects in effects.pieces(PIECE) {
            journal.encode(
                Change::Piece(Written {
                    effects,
                    names: None,
                    ..written
                }),
                record,
            );
        }
    }

    /// Latches the vertices of the rows that are not held yet, which only lose edges, and marks the rows.
    /// If one is busy and may not be waited for, it returns the ids of all.
    pub fn latch_and_mark(&mut self, rows: SortedRows) -> Result<MarkedRows, Vec<DenseId>> {
        // Whoever holds the index gate must not wait for a latch.
        match self.latches.try_add_many(rows.ids(), self.gate.is_none()) {
            true => Ok(rows.place(self.latches)),
            false => Err(rows.ids().to_vec()),
        }
    }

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
        let mut recorder = None;
        if !self.notes.ends.is_empty() {
            self.mark_labels(effects.all());
            self.count(effects.all(), more);
            committed.failure = self
                .take_revisions(effects, premise, &mut committed, &mut recorder)
                .err();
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
        let ranges = claims::hold_ranges(
            reads,
            self.indexes,
            self.extended.unwrap_or(published()),
            self.latches,
        )?;
        let mut sequencer = self.core.sequencer();
        if let Some(dropped) = reads.iter().find(|read| !read.index.is_in_force()) {
            return Err(dropped.conflict().into());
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
        if let Some(journal) = core.journal.get() {
            for (member, record) in self.notes.records[..admitted].iter_mut().enumerate() {
                if let Err(cause) = journal.append(Revision(first + member as u64), record) {
                    (logged, outcome) = (member, Err(Error::Journal(cause).into()));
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

impl Notes {
    /// Whether its buffers are too large to keep.
    #[inline]
    pub fn is_bulky(&self) -> bool {
        self.claimed.capacity() + self.doubtful.capacity() > PIECE
            || self
                .records
                .iter()
                .any(|record| record.capacity() > KEPT_BYTES)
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
