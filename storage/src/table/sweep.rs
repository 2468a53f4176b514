//! Sweeps over the sets of many vertices.
//!
//! A prefetch that misses the TLB holds up the next atomic instruction until its page walk ends.
//! Prefetching under each latch would so make the walks take turns. Here the addresses of a whole
//! group are gathered first and then fetched together, which lets the walks overlap.

use std::ops::ControlFlow;

use hubline_model::Revision;

use super::{Held, Table};
use crate::{
    DenseId, Rows, SetId,
    adjacency::{Reach, Span},
};

/// The vertices that are prefetched together.
pub const SWEEP_GROUP: usize = 32;

/// The most that is prefetched of one set before its turn. More would push the group out of L1.
const HEAD_BYTES: usize = 1024;

impl Table {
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
                    .for_each(|span| span.fetch(64, HEAD_BYTES));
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
