//! Reads a list of vertices in order, with the memory of the next few always on its way.
//!
//! Following a vertex's pointers needs its latch, even to prefetch. So a window of read latches
//! moves ahead of the reader. They are only ever tried, and all are let go before one is waited
//! for, so this cannot deadlock. The window is measured in cache lines, which keeps it to a few
//! microseconds of reading, or to a few hubs.

use std::collections::VecDeque;

use super::{Held, ReadGuard, Table};
use crate::{DenseId, Reach, SetId};

/// The most latches held.
const WINDOW: usize = 32;
/// The window grows while it has fewer cache lines to read than this.
const LINES: usize = 160;
/// What a list counts for, whatever its length: that is not known without a miss.
const LIST_LINES: usize = 48;
/// Lines that are read between two steps down a list.
const STEP_LINES: usize = 32;
/// How far beyond the window records are fetched.
const RECORDS_AHEAD: usize = 16;

impl Table {
    /// Visits `count` vertices, each under its read latch, and prefetches one set of each as far
    /// as `reach` says. The caller holds no latch.
    #[inline(always)]
    pub fn stream(
        &self,
        count: usize,
        id_at: impl Fn(usize) -> DenseId,
        (set, reach): (SetId, Reach),
        mut visit: impl FnMut(usize, &Held<'_>),
    ) {
        // Each guard, with the lines that will have been read once its vertex has.
        let mut window: [(Option<ReadGuard<'_>>, usize); WINDOW] = [const { (None, 0) }; WINDOW];
        // For each list on its way: when its next step is due, its position, and that step.
        let mut lists = VecDeque::<(usize, usize, usize)>::new();
        let (mut ahead, mut fetched, mut read) = (0, 0, 0);
        (0..count.min(RECORDS_AHEAD)).for_each(|at| self.prefetch(id_at(at), set.side));
        for at in 0..count {
            while ahead < count.min(at + WINDOW) && fetched - read < LINES {
                if ahead + RECORDS_AHEAD < count {
                    self.prefetch(id_at(ahead + RECORDS_AHEAD), set.side);
                }
                let guard = self.try_read(id_at(ahead));
                if let Some(vertex) = &guard {
                    let (span, has_more) = vertex.set(set).span(0, reach);
                    span.fetch_once();
                    fetched += if has_more { LIST_LINES } else { span.lines() };
                    if has_more {
                        lists.push_back((read + STEP_LINES, ahead, 1));
                    }
                }
                window[ahead % WINDOW] = (guard, fetched);
                ahead += 1;
            }
            while let Some((_, of, step)) = lists.pop_front_if(|list| list.0 <= read) {
                if let Some(vertex) = window[of % WINDOW].0.as_ref().filter(|_| of >= at) {
                    let (span, has_more) = vertex.set(set).span(step, reach);
                    span.fetch_once();
                    if has_more {
                        lists.push_back((read + STEP_LINES, of, step + 1));
                    }
                }
            }
            read = window[at % WINDOW].1;
            let vertex = window[at % WINDOW].0.take().unwrap_or_else(|| {
                window.iter_mut().for_each(|held| held.0 = None);
                (ahead, fetched) = (at + 1, read);
                self.read(id_at(at))
            });
            visit(at, &vertex);
        }
    }
}
