//! Sweeps over the sets of many vertices.
//!
//! A prefetch that misses the TLB holds up the next atomic instruction until its page walk ends.
//! Prefetching under each latch would so make the walks take turns. Here the addresses of a whole
//! group are gathered first and then fetched together, which lets the walks overlap.

use std::{hint::select_unpredictable, ops::ControlFlow};

use hubline_model::Revision;

use super::{Held, Table};
use crate::{
    DenseId, Rows, SetId,
    adjacency::{Reach, Span},
    prefetch,
};

/// The vertices that are prefetched together.
pub const SWEEP_GROUP: usize = 32;

/// The most that is prefetched of one set before its turn. More would crowd the cache.
const LEAD_BYTES: usize = 2048;

/// How far ahead a pass over consecutive records fetches them.
const RECORDS_AHEAD: usize = 64;

/// The vertices whose heads are read together.
pub const HEAD_GROUP: usize = 64;

/// The first few neighbours in a set.
#[derive(Clone, Copy, Default)]
pub struct Head {
    ids: [DenseId; Self::LENGTH],
    len: u8,
    is_all: bool,
}

impl Head {
    const LENGTH: usize = 4;

    /// Ascending. There are none if the vertex was busy or has changed since the snapshot.
    #[inline]
    pub fn ids(&self) -> &[DenseId] {
        &self.ids[..usize::from(self.len)]
    }

    /// Whether the set is known to have no other rows.
    #[inline]
    pub fn is_all(&self) -> bool {
        self.is_all
    }
}

impl Table {
    /// For each id from `first` on, a neighbour by an out-edge of the first type that it has in every
    /// open snapshot, or `DenseId::MAX` if none is at hand. This takes no latch and reads no block.
    pub fn known_links(&self, mut first: DenseId, mut links: &mut [DenseId]) {
        while !links.is_empty() {
            let Some(records) = self.records.run(first) else {
                return links.fill(DenseId::MAX);
            };
            let own;
            (own, links) = links.split_at_mut(records.len().min(links.len()));
            for (link, record) in own.iter_mut().zip(records) {
                prefetch(std::ptr::from_ref(record).wrapping_add(RECORDS_AHEAD));
                // A commit that a snapshot sees may still be writing.
                let is_written = record.latch.is_written();
                let known = record.presence.link().unwrap_or(DenseId::MAX);
                *link = select_unpredictable(is_written, DenseId::MAX, known);
            }
            first += own.len() as DenseId;
        }
    }

    /// The heads of one set of each of the first [`HEAD_GROUP`] ids, at an open snapshot.
    ///
    /// It holds all their latches at once: with no atomic instruction between them,
    /// the group's cache misses overlap. It never waits for one, so it cannot deadlock, and it
    /// holds them for a few misses, whatever the degrees.
    pub fn heads(&self, at: Revision, ids: &[DenseId], set: SetId) -> [Head; HEAD_GROUP] {
        let mut guards = [const { None }; HEAD_GROUP];
        for (guard, &id) in guards.iter_mut().zip(ids) {
            *guard = self.try_read(id);
        }
        let mut heads = [Head::default(); HEAD_GROUP];
        // A real address, since prefetching a dangling one would cost a page walk.
        let mut firsts = [&ids[..0]; HEAD_GROUP];
        let (mut lists, mut list_count) = ([None; HEAD_GROUP], 0);
        for (place, guard) in guards.iter().enumerate() {
            let Some(vertex) = guard.as_ref().filter(|it| it.history().is_settled(at)) else {
                continue;
            };
            let set = vertex.set(set);
            if let Some(ids) = set.lone_ids() {
                (firsts[place], heads[place].is_all) = (ids, ids.len() <= Head::LENGTH);
            } else {
                lists[list_count] = Some((place, set));
                list_count += 1;
            }
        }
        firsts.iter().for_each(|ids| prefetch(ids.as_ptr()));
        let lists = || lists[..list_count].iter().flatten();
        for step in 0..3 {
            lists().for_each(|(_, set)| set.span(step, Reach::First).0.fetch(0, 1));
        }
        lists().for_each(|&(place, set)| firsts[place] = set.first_ids());
        for &id in ids.iter().skip(HEAD_GROUP).take(HEAD_GROUP) {
            self.prefetch(id, set.side);
        }
        for (head, ids) in heads.iter_mut().zip(firsts) {
            if let Some(last) = ids.len().checked_sub(1) {
                head.ids = std::array::from_fn(|row| ids[row.min(last)]);
                head.len = ids.len().min(Head::LENGTH) as u8;
            }
        }
        heads
    }

    /// Starts loading one set of each of the first [`SWEEP_GROUP`] ids, whose records are at hand.
    #[inline]
    pub fn prefetch_sets(&self, ids: impl Iterator<Item = DenseId>, set: SetId, reach: Reach) {
        let (mut pending, mut count) = ([0; SWEEP_GROUP], 0);
        for (slot, id) in pending.iter_mut().zip(ids) {
            (*slot, count) = (id, count + 1);
        }
        for step in 0.. {
            let (mut spans, mut found, mut deeper) = ([Span::EMPTY; SWEEP_GROUP], 0, 0);
            for at in 0..count {
                let Some(vertex) = self.try_read(pending[at]) else {
                    continue;
                };
                let (span, has_more) = vertex.set(set).span(step, reach);
                (spans[found], pending[deeper]) = (span, pending[at]);
                found += usize::from(!span.is_empty());
                deeper += usize::from(has_more);
            }
            spans[..found].iter().for_each(|span| span.fetch(0, 1));
            if matches!(reach, Reach::Ids | Reach::Rows) {
                spans[..found]
                    .iter()
                    .for_each(|span| span.fetch(64, LEAD_BYTES));
            }
            if deeper == 0 {
                return;
            }
            count = deeper;
        }
    }
}

impl Held<'_> {
    /// Visits all rows of one set as the open snapshot at `at` sees them, in runs that are never
    /// empty.
    #[inline(always)]
    pub fn sweep(
        &self,
        at: Revision,
        set: SetId,
        reach: Reach,
        mut visit: impl FnMut(Rows<'_>) -> ControlFlow<()>,
    ) {
        if self.history().is_settled(at) {
            self.set(set).sweep(reach, visit);
        } else {
            self.sweep_past(at, set, &mut visit);
        }
    }

    #[inline(never)]
    fn sweep_past(
        &self,
        at: Revision,
        set: SetId,
        visit: &mut dyn FnMut(Rows<'_>) -> ControlFlow<()>,
    ) {
        self.at(at).scan(set, (0, 0), visit);
    }
}
