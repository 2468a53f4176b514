//! The write latches of one commit, or of one group of commits.
//!
//! Latches are waited for only in ascending order of dense id, so commits never deadlock. Any other is
//! only tried. Releasing a vertex that nothing can see frees its id.

use hubline_storage::{DenseId, Rows, Set, VertexView, WriteGuard};

use super::collect;
use crate::{
    check::Base,
    effect::{EdgePlace, Place},
    state::State,
};

/// How many latches ahead their records are fetched.
const AHEAD: usize = 16;
/// How often a thread gives way to the holder of a latch that it may not wait for.
const YIELDS: usize = if cfg!(feature = "model-check") { 0 } else { 16 };

pub(crate) struct Latches<'a> {
    state: &'a State,
    guards: Vec<WriteGuard<'a>>,
    /// The ids of this many of the first guards ascend.
    ordered: usize,
    /// A vertex that others are probably waiting for. A small commit writes and releases it first.
    pub contended: Option<DenseId>,
}

/// An allocation for latches that outlives the borrow of their graph. It never holds any.
#[derive(Default)]
pub(crate) struct Room(Vec<WriteGuard<'static>>);

/// An empty vector for guards of another lifetime. The standard library keeps the allocation.
#[inline(always)]
fn emptied<'b>(mut guards: Vec<WriteGuard<'_>>) -> Vec<WriteGuard<'b>> {
    guards.clear();
    guards
        .into_iter()
        .map(|_| unreachable!("it is empty"))
        .collect()
}

impl<'a> Latches<'a> {
    #[inline(always)]
    pub fn new(state: &'a State) -> Self {
        Self {
            state,
            guards: Vec::new(),
            ordered: 0,
            contended: None,
        }
    }

    /// No latches, in the allocation that earlier ones have left.
    #[inline(always)]
    pub fn in_room(state: &'a State, room: &mut Room) -> Self {
        Self::of(state, emptied(std::mem::take(&mut room.0)))
    }

    /// Releases every latch, and leaves the allocation for later ones.
    #[inline(always)]
    pub fn leave_room(mut self, room: &mut Room) {
        self.release();
        room.0 = emptied(std::mem::take(&mut self.guards));
    }

    /// Takes over guards, to release them.
    #[inline(always)]
    pub(super) fn of(state: &'a State, guards: Vec<WriteGuard<'a>>) -> Self {
        Self {
            state,
            ordered: 0,
            contended: None,
            guards,
        }
    }

    #[inline(always)]
    pub fn guards(&self) -> &[WriteGuard<'a>] {
        &self.guards
    }

    #[inline(always)]
    pub(super) fn guards_mut(&mut self) -> &mut [WriteGuard<'a>] {
        &mut self.guards
    }

    pub fn reserve(&mut self, more: usize) {
        self.guards.reserve(more);
    }

    /// Adds the latch of an id above all that are held, and returns its slot.
    #[inline(always)]
    pub fn push_in_order(&mut self, guard: WriteGuard<'a>) -> u32 {
        debug_assert!(self.ordered == self.guards.len());
        debug_assert!(self.guards.last().is_none_or(|last| last.id() < guard.id()));
        push(&mut self.guards, guard);
        self.ordered += 1;
        self.ordered as u32 - 1
    }

    /// Latches ascending ids above all that are held, by `latch`.
    #[inline]
    pub fn extend_in_order(&mut self, ids: &[DenseId], latch: impl Fn(DenseId) -> WriteGuard<'a>) {
        let (table, inbound) = (&self.state.table, self.state.inbound_side());
        (ids.iter().take(AHEAD)).for_each(|&id| table.prefetch(id, inbound));
        self.guards.extend(ids.iter().enumerate().map(|(at, &id)| {
            if let Some(&ahead) = ids.get(at + AHEAD) {
                table.prefetch(ahead, inbound);
            }
            latch(id)
        }));
        self.ordered = self.guards.len();
    }

    /// Latches ascending `ids`, which take the first slots, and a few `others`, all in one order.
    pub fn latch_with_others(&mut self, ids: &[DenseId], others: &[DenseId]) {
        let mut others = Vec::from_iter(
            others
                .iter()
                .copied()
                .filter(|id| ids.binary_search(id).is_err()),
        );
        others.sort_unstable();
        others.dedup();
        let (table, mut rest, mut guards) = (&self.state.table, ids, Vec::new());
        self.reserve(ids.len());
        for other in others {
            let below;
            (below, rest) = rest.split_at(rest.partition_point(|&id| id < other));
            self.extend_in_order(below, |id| table.write(id));
            guards.push(table.write(other));
        }
        self.extend_in_order(rest, |id| table.write(id));
        self.guards.extend(guards);
    }

    /// The slot of a vertex, which is latched now if it is not held yet. `None` if it is busy.
    #[inline(always)]
    pub fn try_add(&mut self, id: DenseId) -> Option<u32> {
        let Some(guard) = self.state.table.write_if_free(id) else {
            return self.find(id).map(|slot| slot as u32);
        };
        self.guards.push(guard);
        Some(self.guards.len() as u32 - 1)
    }

    /// Latches ascending ids. If it `may_wait`, it does so for those above all that are held. Returns false
    /// if one of the others stays busy. The slots of vertices change.
    pub(super) fn try_add_many(&mut self, ids: &[DenseId], may_wait: bool) -> bool {
        self.sort();
        let (table, highest) = (&self.state.table, self.guards.last().map(|it| it.id()));
        let (below, above) =
            ids.split_at(ids.partition_point(|&id| !may_wait || Some(id) <= highest));
        let mut held = 0;
        for &id in below {
            held += self.guards[held..self.ordered]
                .iter()
                .take_while(|it| it.id() < id)
                .count();
            if self.guards[held..self.ordered]
                .first()
                .is_some_and(|it| it.id() == id)
            {
                continue;
            }
            // Its holder may only be off its core, and starting again is dear for a hub.
            let mut attempts =
                std::iter::once(()).chain((0..YIELDS).map(|_| std::thread::yield_now()));
            match attempts.find_map(|()| table.try_write(id)) {
                Some(guard) => self.guards.push(guard),
                None => return false,
            }
        }
        self.sort();
        self.extend_in_order(above, |id| table.write(id));
        true
    }

    /// Puts the guards in ascending order, which changes the slots of vertices.
    pub(super) fn sort(&mut self) {
        if self.ordered < self.guards.len() {
            self.guards.sort_by_key(|guard| guard.id());
            self.ordered = self.guards.len();
        }
    }

    /// The slot of a vertex, if it is held.
    #[inline]
    pub fn find(&self, id: DenseId) -> Option<usize> {
        let (ordered, others) = self.guards.split_at(self.ordered);
        let found = ordered.binary_search_by_key(&id, |guard| guard.id()).ok();
        found.or_else(|| Some(self.ordered + others.iter().position(|guard| guard.id() == id)?))
    }

    #[inline(always)]
    fn slot(&self, vertex: Place) -> usize {
        match self.guards.get(vertex.slot as usize) {
            Some(guard) if guard.id() == vertex.id => vertex.slot as usize,
            _ => self.search(vertex.id),
        }
    }

    #[cold]
    #[inline(never)]
    fn search(&self, id: DenseId) -> usize {
        self.find(id)
            .expect("a commit touches only what it has latched")
    }

    #[inline(always)]
    pub fn get(&self, vertex: Place) -> &WriteGuard<'a> {
        match self.guards.get(vertex.slot as usize) {
            Some(guard) if guard.id() == vertex.id => guard,
            _ => &self.guards[self.search(vertex.id)],
        }
    }

    #[inline(always)]
    pub(super) fn get_mut(&mut self, vertex: Place) -> &mut WriteGuard<'a> {
        let slot = self.slot(vertex);
        &mut self.guards[slot]
    }

    /// The end at which an edge is found more cheaply, and the set that it would be in there.
    #[inline(always)]
    pub fn smaller_end(&self, edge: &EdgePlace) -> (usize, &Set) {
        let (key, directed) = (edge.key(), self.state.options.directed);
        let source = self.get(edge.ends[0]).set(key.row(0, directed).0);
        let target = self.get(edge.ends[1]).set(key.row(1, directed).0);
        if source.size_class() <= target.size_class() {
            (0, source)
        } else {
            (1, target)
        }
    }

    /// Hands the guards over. Whoever takes them releases them, through new `Latches`.
    pub(super) fn take(&mut self) -> Vec<WriteGuard<'a>> {
        self.ordered = 0;
        std::mem::take(&mut self.guards)
    }

    /// Releases one latch ahead of the others, whose slots may change.
    #[inline]
    pub(super) fn release_early(&mut self, vertex: Place) {
        self.ordered = 0;
        let slot = self.slot(vertex);
        let guard = self.guards.swap_remove(slot);
        collect::release(self.state, guard);
    }

    /// Releases every latch, and keeps the room for them.
    #[inline(always)]
    pub fn release(&mut self) {
        self.ordered = 0;
        while let Some(guard) = self.guards.pop() {
            collect::release(self.state, guard);
        }
    }
}

impl Drop for Latches<'_> {
    #[inline]
    fn drop(&mut self) {
        if !self.guards.is_empty() {
            self.release();
        }
    }
}

impl Base for Latches<'_> {
    #[inline(always)]
    fn read<R>(&self, vertex: Place, read: impl FnOnce(VertexView<'_>) -> R) -> Option<R> {
        Some(read(self.get(vertex).latest()))
    }

    #[inline(always)]
    fn has_vertex(&self, vertex: Place) -> bool {
        self.get(vertex).exists()
    }

    #[inline(always)]
    fn read_edge<R>(&self, edge: &EdgePlace, read: impl FnOnce(Rows<'_>) -> R) -> Option<R> {
        let (end, set) = self.smaller_end(edge);
        set.get_near(edge.key().row(end, true).1, edge.ends[end].spot)
            .map(read)
    }

    #[inline(always)]
    fn last_rank(&self, limit: &EdgePlace) -> Option<u64> {
        let (end, set) = self.smaller_end(limit);
        set.last_rank(limit.key().row(end, true).1, limit.ends[end].spot)
    }
}

/// `Vec::push`, which the compiler inlines only where it knows that there is room.
#[inline(always)]
fn push<T>(list: &mut Vec<T>, item: T) {
    #[inline(never)]
    fn grow_and_push<T>(list: &mut Vec<T>, item: T) {
        list.push(item);
    }

    if list.len() < list.capacity() {
        list.push(item);
    } else {
        grow_and_push(list, item);
    }
}
