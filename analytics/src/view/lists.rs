//! Compressed sparse rows: a list of ids for each vertex, with or without weights.

use std::ops::Range;

use hubline_txn::dense::prefetch;

use super::{Reach, Side, View, with_unit_weights};
use crate::{
    Control,
    error::Step,
    parallel::{each, ranges, slices, spread},
};

/// How many lists ahead of a loop their entries are prefetched.
const AHEAD: usize = 8;
/// Entries in one run of a long list.
const RUN: usize = 64;

#[derive(Default)]
pub(crate) struct Lists {
    /// Where each list starts, and where the last one ends.
    pub(crate) offsets: Vec<u64>,
    pub(crate) ids: Vec<u32>,
    /// As long as `ids`, or empty.
    pub(crate) weights: Vec<f64>,
}

impl Lists {
    /// Builds `count` lists in parallel. `append` adds the entries of one to `ids`, and to
    /// `weights` either always or never.
    pub(crate) fn collect<S: Send>(
        control: &Control,
        count: usize,
        state: impl Fn() -> S + Sync,
        append: impl Fn(&mut S, u32, &mut Vec<u32>, &mut Vec<f64>) -> Step + Sync,
    ) -> Step<Self> {
        let mut parts: Vec<Self> = ranges(count).map(|_| Self::default()).collect();
        let pieces = ranges(count).zip(&mut parts);
        spread(control, pieces, state, |state, (lists, part)| {
            control.advance(lists.len());
            for list in lists {
                control.check()?;
                append(state, list, &mut part.ids, &mut part.weights)?;
                part.offsets.push(part.ids.len() as u64);
            }
            Ok(())
        })?;

        let mut offsets = Vec::with_capacity(count + 1);
        offsets.push(0);
        for part in &parts {
            let start = offsets[offsets.len() - 1];
            offsets.extend(part.offsets.iter().map(|end| start + end));
        }
        let mut whole = Self::sized(offsets, parts.iter().any(|part| !part.weights.is_empty()));
        let pieces = whole.pieces().into_iter().zip(parts);
        each(control, pieces, |((_, ids, weights), part)| {
            ids.copy_from_slice(&part.ids);
            weights.copy_from_slice(&part.weights);
            Ok(())
        })?;
        Ok(whole)
    }

    /// Copies one side of a view whose degrees are cheap, each link straight to its place.
    pub(super) fn copy(view: &impl View, side: Side, control: &Control) -> Step<Self> {
        let mut offsets = vec![0; view.bound() + 1];
        each(control, slices(&mut offsets[1..]), |(ids, degrees)| {
            (view.sweep(ids, side, Reach::Degree).zip(degrees))
                .for_each(|(id, degree)| *degree = view.degree(id, side) as u64);
            Ok(())
        })?;
        for id in 0..view.bound() {
            offsets[id + 1] += offsets[id];
        }
        let mut whole = Self::sized(offsets, view.is_weighted());
        each(control, whole.pieces().into_iter(), |piece| {
            let (lists, ids, weights) = piece;
            control.advance(lists.len());
            let mut at = 0;
            for id in view.sweep(lists, side, Reach::Rows) {
                if view.is_weighted() {
                    view.scan_weighted(id, side, |links, of_links| {
                        ids[at..][..links.len()].copy_from_slice(links);
                        weights[at..][..links.len()].copy_from_slice(of_links);
                        at += links.len();
                    });
                } else {
                    view.scan(id, side, |links| {
                        ids[at..][..links.len()].copy_from_slice(links);
                        at += links.len();
                    });
                }
            }
            assert_eq!(at, ids.len(), "the degrees of a snapshot match its links");
            Ok(())
        })?;
        Ok(whole)
    }

    fn sized(offsets: Vec<u64>, weighted: bool) -> Self {
        let entries = offsets[offsets.len() - 1] as usize;
        Self {
            offsets,
            ids: vec![0; entries],
            weights: vec![0.0; if weighted { entries } else { 0 }],
        }
    }

    /// The entries of each of the [`ranges`] of lists, for a thread to fill.
    fn pieces(&mut self) -> Vec<(Range<u32>, &mut [u32], &mut [f64])> {
        let (mut ids, mut weights) = (&mut self.ids[..], &mut self.weights[..]);
        let offsets = &self.offsets;
        let piece = |lists: Range<u32>| {
            let entries = (offsets[lists.end as usize] - offsets[lists.start as usize]) as usize;
            let ids = ids.split_off_mut(..entries).unwrap_or_default();
            let weights = weights.split_off_mut(..entries).unwrap_or_default();
            (lists, ids, weights)
        };
        ranges(offsets.len() - 1).map(piece).collect()
    }

    /// The number of lists.
    #[inline]
    pub(crate) fn count(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline(always)]
    fn span(&self, list: u32) -> Range<usize> {
        self.offsets[list as usize] as usize..self.offsets[list as usize + 1] as usize
    }

    #[inline(always)]
    pub(crate) fn of(&self, list: u32) -> &[u32] {
        &self.ids[self.span(list)]
    }

    /// A long list comes in runs, each fetched while the one before it is read.
    #[inline(always)]
    pub(crate) fn scan_weighted(&self, list: u32, mut run: impl FnMut(&[u32], &[f64])) {
        if self.weights.is_empty() {
            return with_unit_weights(self.of(list), &mut run);
        }
        let Range { mut start, end } = self.span(list);
        while start < end {
            let next = end.min(start + RUN);
            self.prefetch(end.min(next + RUN)..end.min(next + 2 * RUN), Reach::Rows);
            run(&self.ids[start..next], &self.weights[start..next]);
            start = next;
        }
    }

    /// As [`View::look_ahead`].
    #[inline(always)]
    pub(crate) fn look_ahead(
        &self,
        reach: Reach,
        at: usize,
        list_at: impl Fn(usize) -> Option<u32>,
    ) {
        if let Some(list) = list_at(at + 2 * AHEAD) {
            prefetch(self.offsets.as_ptr().wrapping_add(list as usize));
        }
        let Some(list) = list_at(at + AHEAD).filter(|_| reach != Reach::Degree) else {
            return;
        };
        let Range { start, end } = self.span(list);
        prefetch(self.ids.as_ptr().wrapping_add(start));
        if reach != Reach::First {
            self.prefetch(start..end.min(start + 2 * RUN), reach);
        }
    }

    #[inline(always)]
    fn prefetch(&self, entries: Range<usize>, reach: Reach) {
        let with_weights = reach == Reach::Rows && !self.weights.is_empty();
        for at in entries.step_by(16) {
            prefetch(self.ids.as_ptr().wrapping_add(at + 15));
            if with_weights {
                prefetch(self.weights.as_ptr().wrapping_add(at));
                prefetch(self.weights.as_ptr().wrapping_add(at + 8));
            }
        }
    }
}
