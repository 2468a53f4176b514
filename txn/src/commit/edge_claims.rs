//! Keeps the indexes on edges up.
//!
//! Before its draw, a commit that holds both ends of an edge marks the entry of the old value as leaving,
//! and claims that of the new one. Right after the draw, what is leaving is retired; if the commit has
//! failed, each step is undone. So whoever holds both ends of an edge can trust the phases of its entries,
//! and a claimant of a unique value learns the truth about a rival by latching its ends.

use hubline_model::{Revision, Value};
use hubline_storage::{SetId, Side};

use super::{Admitting, Refusal, Sets};
use crate::{
    check::Draft,
    state::index::{Indexed, IndexedEdge, Key, Phase, ValueRange},
};

/// An entry whose phase a transaction has set.
pub(super) struct PhaseChange {
    /// The position of the index in their list.
    index: u16,
    shard: u8,
    before: Phase,
    after: Phase,
    /// The position of the transaction in its group.
    member: u8,
    key: Key<IndexedEdge>,
}

/// An edge, with what an index holds for it before and after a commit.
type Move = (IndexedEdge, [Option<Value>; 2]);

impl<'a: 'w, 'w> Admitting<'a, 'w> {
    /// Claims the entries for the edges of the draft's transaction, which is `member` of the group.
    #[inline(never)]
    pub(super) fn claim_edges(&mut self, draft: &mut Draft, member: usize) -> Result<(), Refusal> {
        let count = draft.effects.edges.len();
        let effects = count - draft.current().edges.len()..count;
        for (position, index) in self.edge_indexes.iter().enumerate() {
            let Some(ids) = self.ids_of(index) else {
                continue;
            };
            let moves = effects.clone().filter_map(|at| self.moved(&ids, at, draft));
            let moves = Vec::from_iter(moves);
            self.make_moves(position, member, moves)?;
        }
        Ok(())
    }

    fn moved(&self, ids: &Indexed, effect: usize, draft: &mut Draft) -> Option<Move> {
        let effect = &draft.effects.edges[effect];
        let (place, changes) = (effect.place, effect.properties);
        let (exists, key) = ([effect.existed, effect.exists], place.key());
        if key.edge_type != ids.edge_type() {
            return None;
        }
        let [before, after] = [false, true].map(|is_after| {
            if !exists[usize::from(is_after)] {
                return None;
            }
            ids.value_of(|id| match draft.effects.properties.find(changes, id) {
                Some(change) if is_after => change.after.clone(),
                Some(change) => change.before.clone(),
                None if exists == [true; 2] => draft.edge_property(&place, id, &*self.latches),
                None => None,
            })
        });
        let key = key.canonical(self.core.options.directed);
        let edge = IndexedEdge::of_row(key.src, (key.dst, key.rank));
        (before != after).then_some((edge, [before, after]))
    }

    /// Claims the entries for a load that has these `sets` for each latched vertex in turn.
    pub(super) fn claim_loaded_edges(&mut self, sets: &[Sets]) -> Result<(), Refusal> {
        for (position, index) in self.edge_indexes.iter().enumerate() {
            let Some(ids) = self.ids_of(index) else {
                continue;
            };
            let (indexed, mut moves) = (SetId::new(ids.edge_type(), Side::Out), Vec::new());
            for (vertex, sets) in self.latches.guards().iter().zip(sets) {
                for (_, loaded) in sets.iter().filter(|(set, _)| *set == indexed) {
                    loaded.for_each_row(|rows, row| {
                        let key = rows.key(row);
                        if !self.core.counts_row(vertex.id(), indexed, key.0) {
                            return;
                        }
                        let stored = vertex.set(indexed).get(key);
                        let before = stored.and_then(|stored| ids.row_value(stored, 0));
                        let after = ids.row_value(rows, row);
                        if before != after {
                            moves.push((IndexedEdge::of_row(vertex.id(), key), [before, after]));
                        }
                    });
                }
            }
            self.make_moves(position, 0, moves)?;
        }
        Ok(())
    }

    /// All old values leave first, so that edges can swap theirs.
    fn make_moves(&mut self, index: usize, member: usize, moves: Vec<Move>) -> Result<(), Refusal> {
        if !moves.is_empty() && self.edge_indexes[index].needs_gate() {
            self.enter_gate();
        }
        for (side, phase) in [Phase::Leaving, Phase::Live].into_iter().enumerate() {
            for (edge, values) in &moves {
                if let Some(value) = &values[side] {
                    self.change_phase(index, member, (*edge, value), phase)?;
                }
            }
        }
        Ok(())
    }

    fn change_phase(
        &mut self,
        position: usize,
        member: usize,
        (edge, value): (IndexedEdge, &Value),
        phase: Phase,
    ) -> Result<(), Refusal> {
        let index = &self.edge_indexes[position];
        let is_checked = phase == Phase::Live && index.is_in_force();
        if is_checked {
            index.refuse_gap(value, edge, &self.core.keys)?;
        }
        let shard = index.shard_number(value);
        let mut entries = index.shards[shard].0.write();
        if is_checked && index.definition.kind.is_unique() {
            let equal = ValueRange::<IndexedEdge>::equal(value);
            for (rival, status) in equal.of(&entries).filter(|it| it.1.phase != Phase::Retired) {
                for end in [rival.element.src, rival.element.dst] {
                    self.latches.try_add(end).ok_or(Refusal::Busy(end))?;
                }
                if status.phase == Phase::Live {
                    return Err(index.repeated(value.clone()).into());
                }
            }
        }
        let key = Key::new(value, edge);
        self.notes.phase_changes.push(PhaseChange {
            index: position as u16,
            shard: shard as u8,
            before: index.set_phase(&mut entries, key.clone(), phase),
            after: phase,
            member: u8::try_from(member).expect("a group is small"),
            key,
        });
        Ok(())
    }

    /// Undoes what the transactions of the group from `member` on have done to entries.
    pub(super) fn retract_edges(&mut self, member: usize) {
        let is_undone = |change: &mut PhaseChange| usize::from(change.member) >= member;
        while let Some(change) = self.notes.phase_changes.pop_if(is_undone) {
            let index = &self.edge_indexes[usize::from(change.index)];
            let entries = &mut index.shards[usize::from(change.shard)].0.write();
            index.set_phase(entries, change.key, change.before);
        }
    }

    /// Ends the claims of a group whose first transactions have `committed`, while the snapshot `newest` was open.
    #[inline(never)]
    pub(super) fn settle_edges(&mut self, committed: usize, newest: Option<Revision>) {
        self.retract_edges(committed);
        for change in self.notes.phase_changes.drain(..) {
            if change.after == Phase::Leaving {
                let index = &self.edge_indexes[usize::from(change.index)];
                index.retire(change.shard.into(), change.key, newest);
            }
        }
    }
}
