//! Admits checked transactions to a commit: claims their index entries, and encodes their records.

use std::sync::Arc;

use hubline_model::Name;
use hubline_storage::{DenseId, Epoch, sync::RwLockReadGuard};

use super::{
    Core, Latches, MarkedRows, SortedRows,
    claims::{self, Entry},
    edge_claims::PhaseChange,
};
use crate::{
    check::Draft,
    effect::{Boundary, Change, EffectSlice, Journal, KeptLabels, VertexEffect, Written},
    error::Error,
    state::{
        catalog::Catalog,
        counts::Tally,
        index::{EdgeIndex, Element, Index, Indexed},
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
    pub(super) claimed: Vec<Entry>,
    /// The index entries to settle before the latches are released.
    pub(super) doubtful: Vec<Entry>,
    /// What has been done to the entries of edges, in order.
    pub(super) phase_changes: Vec<PhaseChange>,
    /// The key to log with a transaction that is alone. Whoever sets it clears it.
    pub idempotency_key: Option<Name>,
}

/// Latched transactions on their way to the commit lock.
pub(crate) struct Admitting<'a, 'w> {
    pub(super) core: &'a Core,
    pub(super) journal: Option<&'a dyn Journal>,
    pub(super) latches: &'w mut Latches<'a>,
    pub(super) notes: &'w mut Notes,
    pub(super) epoch: &'w Epoch,
    /// The catalog that the first transaction is to publish, since it adds names.
    pub(super) extended: Option<&'w Arc<Catalog>>,
    pub(super) indexes: &'w [Arc<Index>],
    pub(super) edge_indexes: &'w [Arc<EdgeIndex>],
    pub(super) gate: Option<RwLockReadGuard<'w, ()>>,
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
            journal: core.journal_for(latches),
            latches,
            notes,
            epoch,
            extended,
            indexes: &indexes.vertices,
            edge_indexes: &indexes.edges,
            gate: None,
        }
    }

    #[inline(always)]
    pub fn latches(&self) -> &Latches<'a> {
        self.latches
    }

    /// Accepts the transaction that the draft has just checked, unless a constraint refuses it.
    #[inline(always)]
    pub fn admit(&mut self, draft: &mut Draft) -> Result<(), Refusal> {
        if !self.indexes.is_empty() && !draft.current().vertices.is_empty()
            || !self.edge_indexes.is_empty()
        {
            self.claim_or_retract(draft)?;
        }
        self.accept(draft);
        Ok(())
    }

    /// [`admit`](Self::admit) for a transaction that is alone and does not hold both ends of all its edges yet.
    /// [`admit_edges`](Self::admit_edges) must follow once it does.
    pub fn admit_vertices(&mut self, draft: &mut Draft) -> Result<(), Refusal> {
        self.claim_entries(draft)?;
        self.accept(draft);
        Ok(())
    }

    pub fn admit_edges(&mut self, draft: &mut Draft) -> Result<(), Refusal> {
        // A new index may have been filled from an end that was not latched when the list was read.
        self.edge_indexes = &self.core.maintained.get(self.epoch).edges;
        self.claim_edges(draft, 0)
    }

    #[inline(always)]
    fn accept(&mut self, draft: &Draft) {
        if self.journal.is_some() {
            self.encode(draft, false);
        }
        self.notes.ends.push(draft.effects.end());
    }

    #[inline(never)]
    fn claim_or_retract(&mut self, draft: &mut Draft) -> Result<(), Refusal> {
        let (claimed, member) = (self.notes.claimed.len(), self.notes.ends.len());
        let mut outcome = self.claim_entries(draft);
        if outcome.is_ok() && !self.edge_indexes.is_empty() {
            outcome = self.claim_edges(draft, member);
        }
        outcome.inspect_err(|_| {
            self.retract_edges(member);
            self.notes
                .doubtful
                .extend(self.notes.claimed.drain(claimed..))
        })
    }

    #[inline(always)]
    pub(super) fn ids_of<E: Element>(&self, index: &Index<E>) -> Option<Indexed> {
        match self.extended {
            Some(extended) => index.ids_in(extended),
            None => index.ids(self.core.catalog.get(self.epoch)),
        }
    }

    pub(super) fn enter_gate(&mut self) {
        if self.gate.is_none() {
            self.gate = Some(self.core.index_gate.read());
        }
    }

    #[inline]
    pub(super) fn claim_entries(&mut self, draft: &mut Draft) -> Result<(), Refusal> {
        let count = draft.effects.vertices.len();
        let effects = count - draft.current().vertices.len()..count;
        for (position, index) in self.indexes.iter().enumerate() {
            let Some(ids) = self.ids_of(index) else {
                continue;
            };
            for effect in effects.clone() {
                let Some([before, after]) = claims::moved(&ids, effect, draft, self.latches) else {
                    continue;
                };
                if index.needs_gate() {
                    self.enter_gate();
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
                    claims::claim(index, &entry, &self.core.keys, draft, self.latches)?;
                    self.notes.claimed.push(entry);
                }
            }
        }
        Ok(())
    }

    /// Encodes the record of the next transaction: in pieces if it is large, or if more `pieces` follow.
    #[inline]
    pub(super) fn encode(&mut self, draft: &Draft, pieces: bool) {
        let Some(journal) = self.journal else {
            return;
        };
        let (effects, all, latches) = (draft.current(), &draft.effects.vertices, &*self.latches);
        let earlier = &all[..all.len() - effects.vertices.len()];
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
            receipt: self
                .notes
                .idempotency_key
                .as_deref()
                .map(|key| (key, &draft.ranks[..])),
            kept_labels: &|vertex, kept| kept_labels(vertex, earlier, latches, kept),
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
                    receipt: None,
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
}

/// Lists the labels that a vertex keeps. The `earlier` effects of its group have not been written yet.
#[inline]
fn kept_labels(
    vertex: &VertexEffect,
    earlier: &[VertexEffect],
    latches: &Latches<'_>,
    kept: &mut KeptLabels,
) {
    kept.extend_from_slice(latches.get(vertex.place).labels());
    for effect in earlier.iter().filter(|it| it.place.id == vertex.place.id) {
        for &(label, gained) in &effect.labels {
            kept.retain(|other| *other != label);
            if gained {
                kept.insert(kept.partition_point(|other| *other < label), label);
            }
        }
    }
    if !vertex.labels.is_empty() {
        kept.retain(|label| vertex.label(*label).is_none());
    }
}

impl Notes {
    /// Whether its buffers are too large to keep.
    #[inline]
    pub fn is_bulky(&self) -> bool {
        self.claimed.capacity() + self.doubtful.capacity() + self.phase_changes.capacity() > PIECE
            || self
                .records
                .iter()
                .any(|record| record.capacity() > KEPT_BYTES)
    }
}
