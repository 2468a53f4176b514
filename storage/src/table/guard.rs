//! Latch guards: the only way to a vertex's data, and the only `unsafe` code of the table.
//!
//! Everything in a `Latched` cell belongs to the latch of its vertex.
#![allow(unsafe_code)]

use std::ops::Deref;

use super::{Latched, Presence, Record, Table};
use crate::{DenseId, Set, SetId, Side, TypeId, attributes::Attributes, history::History};

// SAFETY: the value is reached only through a guard, shared under the read latch and exclusively
// under the write latch, as in an `RwLock`.
unsafe impl<T: Send + Sync> Sync for Latched<T> {}

pub(super) static NO_EDGES: Set = Set::EMPTY;
static NO_ATTRIBUTES: Attributes = Attributes::EMPTY;

/// A vertex whose latch is held, for reading or for writing.
pub struct Held<'a> {
    pub(super) table: &'a Table,
    record: &'a Record,
    pub(super) id: DenseId,
}

/// Holds a vertex's latch for reading.
pub struct ReadGuard<'a>(Held<'a>);

/// Holds a vertex's latch for writing.
pub struct WriteGuard<'a>(Held<'a>);

impl Table {
    #[inline(always)]
    fn held(&self, id: DenseId) -> Held<'_> {
        Held {
            table: self,
            record: self.records.ensure(id),
            id,
        }
    }

    /// Latches a vertex for reading. The caller holds no other latch.
    #[inline]
    pub fn read(&self, id: DenseId) -> ReadGuard<'_> {
        let held = self.held(id);
        if !held.record.latch.try_read() {
            self.contention.measure(id, || held.record.latch.read());
        }
        ReadGuard(held)
    }

    /// Latches a vertex for reading, unless that would mean waiting.
    #[inline(always)]
    pub fn try_read(&self, id: DenseId) -> Option<ReadGuard<'_>> {
        let record = self.records.get(id)?;
        record.latch.try_read().then(|| {
            ReadGuard(Held {
                table: self,
                record,
                id,
            })
        })
    }

    /// Latches a vertex for writing. Any other latch that the caller holds has a lower id.
    #[inline(always)]
    pub fn write(&self, id: DenseId) -> WriteGuard<'_> {
        let held = self.held(id);
        if !held.record.latch.try_write() {
            self.contention.measure(id, || held.record.latch.write());
        }
        WriteGuard(held)
    }

    /// [`write`](Self::write), for a large commit behind another. It does `meanwhile` for as long as
    /// that finds work, and spins through the length of a task before it sleeps.
    #[inline]
    pub fn write_busily(&self, id: DenseId, meanwhile: impl Fn() -> bool) -> WriteGuard<'_> {
        let held = self.held(id);
        let latch = &held.record.latch;
        if !latch.try_write() {
            self.contention.measure(id, || {
                let mut idle = 0;
                while idle < crate::sync::SPINS {
                    idle = if meanwhile() { 0 } else { idle + 1 };
                    if latch.try_write_briefly() {
                        return;
                    }
                }
                latch.write();
            });
        }
        WriteGuard(held)
    }

    /// Latches a vertex for writing, in any order, if nobody holds its latch.
    #[inline(always)]
    pub fn write_if_free(&self, id: DenseId) -> Option<WriteGuard<'_>> {
        let held = self.held(id);
        held.record.latch.try_write().then(|| WriteGuard(held))
    }

    /// Latches a vertex for writing, in any order, unless that would mean more than a brief spin.
    #[inline]
    pub fn try_write(&self, id: DenseId) -> Option<WriteGuard<'_>> {
        let held = self.held(id);
        let latch = &held.record.latch;
        (latch.try_write() || latch.try_write_briefly()).then(|| WriteGuard(held))
    }
}

impl Held<'_> {
    #[inline]
    fn get<'s, T>(&'s self, cell: &'s Latched<T>) -> &'s T {
        // SAFETY: every caller passes a cell of this vertex, whose latch is held; a mutable
        // reference to it would borrow the same guard mutably.
        unsafe { &*cell.0.get() }
    }

    /// The vertex's dense id.
    #[inline]
    pub fn id(&self) -> DenseId {
        self.id
    }

    /// Starts loading the record again, which a long commit has pushed out of the cache.
    #[inline(always)]
    pub fn prefetch(&self, side: Side) {
        match side {
            Side::Out => crate::prefetch(self.record),
            Side::In => self.table.prefetch(self.id, side),
        }
    }

    /// Whether the vertex exists in the latest state.
    #[inline]
    pub fn exists(&self) -> bool {
        self.record.presence.exists()
    }

    /// The latest state of one set.
    #[inline(always)]
    pub fn set(&self, id: SetId) -> &Set {
        match (id.edge_type, id.side) {
            (TypeId(0), Side::Out) => self.get(&self.record.out),
            (TypeId(0), Side::In) => self
                .table
                .inbound
                .get(self.id)
                .map_or(&NO_EDGES, |set| self.get(set)),
            _ => self.typed_set(id),
        }
    }

    #[inline(never)]
    fn typed_set(&self, id: SetId) -> &Set {
        let sets = self.typed_sets();
        sets.binary_search_by_key(&id, |(id, _)| *id)
            .map_or(&NO_EDGES, |at| &sets[at].1)
    }

    #[inline]
    pub(super) fn typed_sets(&self) -> &[(SetId, Set)] {
        self.table
            .typed
            .get(self.id)
            .map_or(&[], |sets| self.get(sets).as_slice())
    }

    #[inline]
    pub(super) fn history(&self) -> &History {
        self.get(&self.record.history)
    }

    #[inline(always)]
    pub(super) fn attributes(&self) -> &Attributes {
        let attributes = self.table.attributes.get(self.id);
        attributes.map_or(&NO_ATTRIBUTES, |it| self.get(it))
    }
}

impl<'a> WriteGuard<'a> {
    #[inline]
    fn get_mut<T>(&mut self, cell: &'a Latched<T>) -> &mut T {
        // SAFETY: every caller passes a cell of this vertex, whose write latch is held, and the
        // result borrows the guard mutably.
        unsafe { &mut *cell.0.get() }
    }

    #[inline(always)]
    pub(super) fn set_mut(&mut self, id: SetId) -> &mut Set {
        match (id.edge_type, id.side) {
            (TypeId(0), Side::Out) => self.get_mut(&self.0.record.out),
            (TypeId(0), Side::In) => self.get_mut(self.0.table.inbound.ensure(self.id)),
            _ => self.typed_set_mut(id),
        }
    }

    #[inline(never)]
    fn typed_set_mut(&mut self, id: SetId) -> &mut Set {
        let sets = self.typed_sets_mut();
        let found = sets.binary_search_by_key(&id, |(id, _)| *id);
        let at = found.unwrap_or_else(|at| {
            sets.reserve_exact(usize::from(sets.len() == sets.capacity()) * (1 + sets.len() / 4));
            sets.insert(at, (id, Set::EMPTY));
            at
        });
        &mut sets[at].1
    }

    pub(super) fn typed_sets_mut(&mut self) -> &mut Vec<(SetId, Set)> {
        self.get_mut(self.0.table.typed.ensure(self.id))
    }

    #[inline]
    pub(super) fn history_mut(&mut self) -> &mut History {
        self.get_mut(&self.0.record.history)
    }

    #[inline(always)]
    pub(super) fn presence(&mut self) -> &Presence {
        &self.0.record.presence
    }

    #[inline]
    pub(super) fn attributes_mut(&mut self) -> &mut Attributes {
        self.get_mut(self.0.table.attributes.ensure(self.id))
    }

    /// The history, and beside it the latest state of one set.
    #[inline]
    pub(super) fn history_mut_and_set(&mut self, id: SetId) -> (&mut History, &Set) {
        // SAFETY: as in `get_mut`; no set lies within the history's cell.
        (unsafe { &mut *self.0.record.history.0.get() }, self.set(id))
    }
}

impl<'a> Deref for ReadGuard<'a> {
    type Target = Held<'a>;

    #[inline]
    fn deref(&self) -> &Held<'a> {
        &self.0
    }
}

impl<'a> Deref for WriteGuard<'a> {
    type Target = Held<'a>;

    #[inline]
    fn deref(&self) -> &Held<'a> {
        &self.0
    }
}

impl Drop for ReadGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.record.latch.unlock_read();
    }
}

impl Drop for WriteGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.record.latch.unlock_write();
    }
}
