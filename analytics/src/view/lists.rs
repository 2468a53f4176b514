//! Compressed sparse rows: a list of ids for each vertex, with or without weights.

use std::ops::Range;

use hubline_txn::dense::{Filler, Unfilled, prefetch};

use super::{Live, Reach, Side, View, with_unit_weights};
use crate::{
    Control,
    error::Step,
    parallel::{GRAIN, each, ranges, slices, spread},
};

/// How many lists ahead of a loop their entries are prefetched.
const AHEAD: usize = 8;
/// Entries in one run of a long list.
const RUN: usize = 64;

/// Lists that are being collected are reserved after this many bytes.
const RESERVED_AT_ONCE: usize = 64 << 10;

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
            // A list's size is known only once it is made, so each is reserved just afterwards.
            let mut reserved = 0;
            for list in lists {
                control.check()?;
                append(state, list, &mut part.ids, &mut part.weights)?;
                part.offsets.push(part.ids.len() as u64);
                let bytes = 4 * part.ids.len() + 8 * (part.weights.len() + part.offsets.len());
                if bytes > reserved + RESERVED_AT_ONCE || part.offsets.len() == GRAIN {
                    control.reserve(bytes - reserved)?;
                    reserved = bytes;
                }
            }
            part.ids.shrink_to_fit();
            part.weights.shrink_to_fit();
            Ok(())
        })?;

        control.reserve(8 * count)?;
        let mut offsets = Vec::with_capacity(count + 1);
        offsets.push(0);
        for part in &parts {
            let start = offsets[offsets.len() - 1];
            offsets.extend(part.offsets.iter().map(|end| start + end));
        }
        let weighted = parts.iter().any(|part| !part.weights.is_empty());
        Self::filled(offsets, weighted, control, |lists, ids, weights| {
            let part = &parts[lists.start as usize / GRAIN];
            ids.push(&part.ids);
            weights.push(&part.weights);
        })
    }

    /// Copies one side of a view whose degrees are cheap, each link straight to its place.
    pub(super) fn copy(view: &Live<'_>, side: Side, control: &Control) -> Step<Self> {
        control.reserve(8 * view.bound())?;
        let mut offsets = vec![0; view.bound() + 1];
        each(control, slices(&mut offsets[1..]), |(ids, degrees)| {
            view.degrees(ids.start, side, degrees);
            Ok(())
        })?;
        for id in 0..view.bound() {
            offsets[id + 1] += offsets[id];
        }
        Self::filled(
            offsets,
            view.is_weighted(),
            control,
            |lists, ids, weights| {
                control.advance(lists.len());
                if view.is_weighted() {
                    view.scan_all_weighted(lists, side, |_, links, of_links| {
                        ids.push(links);
                        weights.push(of_links);
                    });
                } else {
                    view.scan_all(lists, side, |_, links| ids.push(links));
                }
            },
        )
    }

    /// Lists of known lengths. `fill` gives all the entries of each of their [`ranges`].
    fn filled(
        offsets: Vec<u64>,
        weighted: bool,
        control: &Control,
        fill: impl Fn(Range<u32>, &mut Filler<'_, u32>, &mut Filler<'_, f64>) + Sync,
    ) -> Step<Self> {
        let count = offsets.len() - 1;
        let entries = |lists: Range<u32>| {
            (offsets[lists.end as usize] - offsets[lists.start as usize]) as usize
        };
        control.reserve(offsets[count] as usize * if weighted { 12 } else { 4 })?;
        let mut ids = Unfilled::new(ranges(count).map(entries).collect());
        let mut weights = Unfilled::new(
            ranges(count)
                .map(|lists| entries(lists) * usize::from(weighted))
                .collect(),
        );
        let pieces = ranges(count).zip(ids.parts().into_iter().zip(weights.parts()));
        each(control, pieces, |(lists, (mut ids, mut weights))| {
            fill(lists, &mut ids, &mut weights);
            Ok(())
        })?;
        Ok(Self {
            ids: ids.finish(),
            weights: weights.finish(),
            offsets,
        })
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
