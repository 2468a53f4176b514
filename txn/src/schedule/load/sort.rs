//! Groups the edge rows of a load by vertex, with a parallel counting sort.

use std::{
    ops::Range,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

use hubline_storage::{DenseId, prefetch};
use rayon::prelude::*;

/// Each worker needs a counter per vertex, and more of them would only wait for memory.
const MAX_WORKERS: usize = 8;
/// Rows that are handed to a worker as one piece.
const PIECE: usize = 1 << 16;
const AHEAD: usize = 16;

/// Rows that each give one vertex one neighbour, in the load's own ids.
#[derive(Clone, Copy)]
pub(super) struct Arcs<'a> {
    pub from: &'a [DenseId],
    pub to: &'a [DenseId],
    /// The number of the first row within the load.
    pub first_row: u32,
    /// For the second direction of undirected edges, which a self-loop does not have.
    pub skip_loops: bool,
}

impl Arcs<'_> {
    fn pieces(self) -> impl Iterator<Item = Self> {
        let halves = self.from.chunks(PIECE).zip(self.to.chunks(PIECE));
        halves.enumerate().map(move |(at, (from, to))| Self {
            from,
            to,
            first_row: self.first_row + (at * PIECE) as u32,
            ..self
        })
    }

    #[inline]
    fn counts(&self, at: usize) -> bool {
        !self.skip_loops || self.from[at] != self.to[at]
    }
}

/// The neighbours of each vertex of a load, in no order within a vertex.
pub(super) struct Grouped {
    offsets: Vec<usize>,
    neighbors: Vec<AtomicU32>,
    /// The row that each neighbour came from; empty unless asked for.
    rows: Vec<AtomicU32>,
}

fn zeroed(len: usize) -> Vec<AtomicU32> {
    (0..len)
        .into_par_iter()
        .with_min_len(PIECE)
        .map(|_| AtomicU32::new(0))
        .collect()
}

impl Grouped {
    pub fn new(vertices: usize, arcs: &[Arcs<'_>], keep_rows: bool) -> Self {
        let pieces: Vec<_> = arcs.iter().flat_map(|arcs| arcs.pieces()).collect();
        let workers = rayon::current_num_threads().min(MAX_WORKERS);
        let share = |worker| pieces.iter().skip(worker).step_by(workers);
        let count = |worker| {
            let mut counts = vec![0; vertices];
            for piece in share(worker) {
                (0..piece.from.len()).for_each(|at| {
                    counts[piece.from[at] as usize] += usize::from(piece.counts(at))
                });
            }
            counts
        };
        let mut cursors: Vec<Vec<usize>> = (0..workers).into_par_iter().map(count).collect();

        let mut offsets = Vec::with_capacity(vertices + 1);
        let mut total = 0;
        for vertex in 0..vertices {
            offsets.push(total);
            for cursors in &mut cursors {
                total += std::mem::replace(&mut cursors[vertex], total);
            }
        }
        offsets.push(total);

        let grouped = Self {
            offsets,
            neighbors: zeroed(total),
            rows: zeroed(if keep_rows { total } else { 0 }),
        };
        cursors
            .into_par_iter()
            .enumerate()
            .for_each(|(worker, mut cursors)| {
                share(worker).for_each(|piece| grouped.scatter(piece, &mut cursors));
            });
        grouped
    }

    fn scatter(&self, piece: &Arcs<'_>, cursors: &mut [usize]) {
        for at in 0..piece.from.len() {
            if let Some(&far) = piece.from.get(at + 2 * AHEAD) {
                prefetch(&cursors[far as usize]);
                let slot = cursors[piece.from[at + AHEAD] as usize];
                prefetch(self.neighbors.as_ptr().wrapping_add(slot));
                if let Some(row) = self.rows.get(slot) {
                    prefetch(row);
                }
            }
            if piece.counts(at) {
                let cursor = &mut cursors[piece.from[at] as usize];
                self.neighbors[*cursor].store(piece.to[at], Relaxed);
                if let Some(row) = self.rows.get(*cursor) {
                    row.store(piece.first_row + at as u32, Relaxed);
                }
                *cursor += 1;
            }
        }
    }

    fn range(&self, vertex: DenseId) -> Range<usize> {
        self.offsets[vertex as usize]..self.offsets[vertex as usize + 1]
    }

    pub fn neighbors(&self, vertex: DenseId) -> impl ExactSizeIterator<Item = DenseId> {
        self.neighbors[self.range(vertex)]
            .iter()
            .map(|id| id.load(Relaxed))
    }

    /// The row of each neighbour; all 0 if rows were not kept.
    pub fn rows(&self, vertex: DenseId) -> impl Iterator<Item = u32> {
        self.range(vertex)
            .map(|at| self.rows.get(at).map_or(0, |row| row.load(Relaxed)))
    }
}

/// Sorts ids below `bound`: long lists by radix, which takes a third of the time of comparing.
pub(super) fn sort_ids(ids: &mut Vec<DenseId>, spare: &mut Vec<DenseId>, bound: DenseId) {
    const MAX_DIGIT_BITS: u32 = 11;
    if ids.len() < 128 {
        return ids.sort_unstable();
    }
    let bits = (bound.max(2) - 1).ilog2() + 1;
    let passes = bits.div_ceil(MAX_DIGIT_BITS.min(ids.len().ilog2() + 1));
    let digit_bits = bits.div_ceil(passes);
    let mut starts = [0usize; 1 << MAX_DIGIT_BITS];
    let starts = &mut starts[..1 << digit_bits];
    spare.resize(ids.len(), 0);
    for shift in (0..passes).map(|pass| pass * digit_bits) {
        let digit = |id: DenseId| (u64::from(id) >> shift) as usize & ((1 << digit_bits) - 1);
        starts.fill(0);
        ids.iter().for_each(|&id| starts[digit(id)] += 1);
        starts
            .iter_mut()
            .fold(0, |total, start| total + std::mem::replace(start, total));
        for &id in ids.iter() {
            spare[starts[digit(id)]] = id;
            starts[digit(id)] += 1;
        }
        std::mem::swap(ids, spare);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_radix_sort_agrees_with_the_standard_one() {
        let mut rng = fastrand::Rng::with_seed(5);
        for bound in [1, 2, 3, 1024, 1025, 700_000, u32::MAX - 1] {
            for len in [0, 127, 128, 1000, 5000] {
                let mut ids: Vec<_> = (0..len).map(|_| rng.u32(..bound)).collect();
                let mut expected = ids.clone();
                expected.sort_unstable();
                sort_ids(&mut ids, &mut vec![7; 300], bound);
                assert_eq!(ids, expected);
            }
        }
    }
}
