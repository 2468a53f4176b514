//! The links of a packed view, laid out for a kernel that sends a number along each, again and again.
//!
//! Summing over each vertex's list reads the numbers at random, from an array that outgrows the
//! cache, and mispredicts the end of every short list. Here the links into one *window* of targets
//! are read together, in ascending order of their sources. The sums stay in the first-level cache,
//! the numbers are read in one direction, and the loops are long.
//!
//! ```text
//! lists    0: 1 5   1: 0 4 6   2: 5           windows of four targets
//! band     0>1 1>0 | 0>5 1>4 1>6 2>5          one tile for each window
//! ```
//!
//! A *band* is a range of sources. Its tiles fill the very room that its lists had, since a link's
//! place in its band and in its window make one `u32` together.

use std::ops::Range;

use hubline_txn::dense::prefetch_once;
use rayon::prelude::*;

use super::Lists;
use crate::{Control, error::Step, parallel::spread};

/// The targets in a window.
pub(crate) const WINDOW: usize = 4096;
/// The most sources in a band.
const BAND_SOURCES: usize = (1 << u32::BITS) / WINDOW;
/// A band has about this many links, so that it is sorted within the cache...
const BAND_LINKS: usize = if cfg!(test) { 1 << 10 } else { 1 << 17 };
/// ...unless its tiles would then be shorter than this on average.
const TILE_LINKS: usize = if cfg!(test) { 4 } else { 512 };
/// A window of hubs is summed in parts of about this many links, which other threads can take.
const PART_LINKS: usize = 8 * BAND_LINKS;
/// How many entries ahead of a loop they are prefetched.
const AHEAD: usize = 384;

/// A number for each target of a window.
pub(crate) type Sums = [f64; WINDOW];

pub(crate) struct Tiles {
    /// The first source of each band.
    firsts: Vec<u32>,
    /// For each band, where each of its tiles starts and where the last one ends.
    starts: Vec<Vec<usize>>,
    entries: Vec<u32>,
    /// As long as `entries`, or empty.
    weights: Vec<f64>,
    _cached: Option<crate::Cached>,
}

impl Tiles {
    /// Leaves the lists as they are.
    pub(crate) fn copying(lists: &Lists, control: &Control) -> Step<Self> {
        let bytes = size_of_val(&lists.ids[..]) + size_of_val(&lists.weights[..]);
        control.reserve(bytes)?;
        let (entries, weights) = (vec![0; lists.ids.len()], vec![0.0; lists.weights.len()]);
        let tiles = Self::sorted(&lists.offsets, Some(lists), entries, weights, control)?;
        Ok(Self {
            _cached: control.keep(bytes),
            ..tiles
        })
    }

    /// Takes over the memory of the lists.
    pub(crate) fn taking(lists: Lists, control: &Control) -> Step<Self> {
        Self::sorted(&lists.offsets, None, lists.ids, lists.weights, control)
    }

    /// Sorts the links of `from`, or else those that `entries` and `weights` hold, into those two.
    fn sorted(
        offsets: &[u64],
        from: Option<&Lists>,
        mut entries: Vec<u32>,
        mut weights: Vec<f64>,
        control: &Control,
    ) -> Step<Self> {
        let bound = offsets.len() - 1;
        control.begin("tiling", bound);
        let bands = bands(offsets);
        let mut starts = vec![vec![0; bound.div_ceil(WINDOW) + 1]; bands.len()];
        let (mut entries_left, mut weights_left) = (&mut entries[..], &mut weights[..]);
        let pieces = bands.iter().zip(&mut starts).map(|(sources, starts)| {
            let offsets = &offsets[sources.start..=sources.end];
            let count = (offsets[sources.len()] - offsets[0]) as usize;
            let band = Band {
                offsets,
                starts,
                entries: entries_left.split_off_mut(..count).unwrap_or_default(),
                weights: weights_left.split_off_mut(..count).unwrap_or_default(),
            };
            (band, offsets[0] as usize..offsets[0] as usize + count)
        });
        let scratch = || (Vec::new(), Vec::new());
        spread(control, pieces, scratch, |(ids, weights), (band, span)| {
            control.advance(band.offsets.len() - 1);
            if let Some(lists) = from {
                let weights = lists.weights.get(span.clone()).unwrap_or_default();
                band.fill(&lists.ids[span], weights);
            } else {
                (*band.entries).clone_into(ids);
                (*band.weights).clone_into(weights);
                band.fill(ids, weights);
            }
            Ok(())
        })?;
        Ok(Self {
            firsts: bands.iter().map(|sources| sources.start as u32).collect(),
            starts,
            entries,
            weights,
            _cached: None,
        })
    }

    /// For each target in one window, adds up the `values` of its sources, each times its link's weight.
    pub(crate) fn sum_into(&self, window: usize, values: &[f64], sums: &mut Sums) {
        let (mut parts, mut first, mut links) = (Vec::new(), 0, 0);
        for (band, starts) in self.starts.iter().enumerate() {
            links += starts[window + 1] - starts[window];
            if links >= PART_LINKS {
                parts.push(first..band + 1);
                (first, links) = (band + 1, 0);
            }
        }
        self.sum_bands(first..self.starts.len(), window, values, sums);
        let sum_part = |bands| {
            let mut sums = Box::new([0.0; WINDOW]);
            self.sum_bands(bands, window, values, &mut sums);
            sums
        };
        for part in parts.into_par_iter().map(sum_part).collect::<Vec<_>>() {
            (sums.iter_mut().zip(*part)).for_each(|(sum, part)| *sum += part);
        }
    }

    #[inline(never)]
    fn sum_bands(&self, bands: Range<usize>, window: usize, values: &[f64], sums: &mut Sums) {
        for band in bands {
            if let Some(next) = self.starts.get(band + 1) {
                let first = self.entries.as_ptr().wrapping_add(next[window]);
                (0..AHEAD.min(next[window + 1] - next[window]))
                    .step_by(16)
                    .for_each(|at| prefetch_once(first.wrapping_add(at)));
            }
            let tile = self.starts[band][window]..self.starts[band][window + 1];
            let values = &values[self.firsts[band] as usize..];
            let mut send = |entry: u32, weight: f64| {
                sums[entry as usize % WINDOW] += values[entry as usize / WINDOW] * weight;
            };
            let entries = &self.entries[tile.clone()];
            if !self.weights.is_empty() {
                let links = entries.iter().zip(&self.weights[tile]);
                links.for_each(|(&entry, &weight)| send(entry, weight));
                continue;
            }
            let (lines, rest) = entries.as_chunks::<16>();
            for (at, line) in lines.iter().enumerate() {
                if let Some(later) = lines.get(at + AHEAD / 16) {
                    prefetch_once(later);
                }
                line.iter().for_each(|&entry| send(entry, 1.0));
            }
            rest.iter().for_each(|&entry| send(entry, 1.0));
        }
    }
}

/// The sources of each band.
fn bands(offsets: &[u64]) -> Vec<Range<usize>> {
    let bound = offsets.len() - 1;
    let links = BAND_LINKS.max(TILE_LINKS * bound.div_ceil(WINDOW)) as u64;
    let (mut bands, mut first) = (Vec::new(), 0);
    while first < bound {
        let starts = &offsets[first..bound.min(first + BAND_SOURCES)];
        let end = first + starts.partition_point(|&start| start < starts[0] + links);
        bands.push(first..end);
        first = end;
    }
    bands
}

/// A band that is being built.
struct Band<'a> {
    /// Those of its lists, and the end of the last.
    offsets: &'a [u64],
    starts: &'a mut [usize],
    entries: &'a mut [u32],
    weights: &'a mut [f64],
}

impl Band<'_> {
    /// A counting sort of its links by window.
    #[inline(never)]
    fn fill(self, targets: &[u32], weights: &[f64]) {
        let base = self.offsets[0] as usize;
        // Each tile's count, then its start and at last its end, which is the next one's start.
        let cursors = &mut self.starts[1..];
        (targets.iter()).for_each(|&target| cursors[target as usize / WINDOW] += 1);
        let mut total = 0;
        for cursor in cursors.iter_mut() {
            total += std::mem::replace(cursor, total);
        }
        for (source, ends) in self.offsets.windows(2).enumerate() {
            let list = ends[0] as usize - base..ends[1] as usize - base;
            let mut place = |target: u32| {
                let cursor = &mut cursors[target as usize / WINDOW];
                self.entries[*cursor] = (source * WINDOW + target as usize % WINDOW) as u32;
                std::mem::replace(cursor, *cursor + 1)
            };
            if weights.is_empty() {
                targets[list].iter().for_each(|&target| _ = place(target));
            } else {
                let links = targets[list.clone()].iter().zip(&weights[list]);
                links.for_each(|(&target, &weight)| self.weights[place(target)] = weight);
            }
        }
        self.starts.iter_mut().for_each(|start| *start += base);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Skewed, with small whole weights, so that sums are exact in any order.
    fn lists(bound: usize, links: usize, weighted: bool) -> Lists {
        let mut rng = fastrand::Rng::with_seed(links as u64);
        let mut id = || (rng.f64().powi(4) * bound as f64) as u32;
        let mut links: Vec<_> = (0..links).map(|_| (id(), id())).collect();
        links.sort_unstable();
        links.dedup();
        let start = |id| links.partition_point(|link| link.0 < id) as u64;
        let weights = links.iter().map(|link| f64::from((link.0 ^ link.1) % 7));
        Lists {
            offsets: (0..=bound as u32).map(start).collect(),
            ids: links.iter().map(|link| link.1).collect(),
            weights: weights.filter(|_| weighted).collect(),
        }
    }

    #[test]
    fn sums_equal_those_over_the_lists() {
        let control = &Control::default();
        for (bound, links) in [
            (0, 0),
            (5, 0),
            (WINDOW, 900),
            (3 * WINDOW + 1, 60_000),
            (2 * BAND_SOURCES + 9, 40),
        ] {
            for weighted in [false, true] {
                let lists = lists(bound, links, weighted);
                let values: Vec<f64> = (1..=bound).map(|id| id as f64).collect();
                let mut expected = vec![0.0; bound.next_multiple_of(WINDOW)];
                for (source, value) in (0..).zip(&values) {
                    lists.scan_weighted(source, |targets, weights| {
                        for (&target, weight) in targets.iter().zip(weights) {
                            expected[target as usize] += value * weight;
                        }
                    });
                }
                for tiles in [
                    Tiles::copying(&lists, control),
                    Tiles::taking(lists, control),
                ] {
                    let (tiles, mut sums) = (tiles.unwrap(), vec![0.0; expected.len()]);
                    for (window, sums) in sums.as_chunks_mut().0.iter_mut().enumerate() {
                        tiles.sum_into(window, &values, sums);
                    }
                    assert!(sums == expected, "{bound} ids, {links} links");
                }
            }
        }
    }
}
