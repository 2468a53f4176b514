//! The static baseline: compressed sparse rows, built by parallel counting sort.

use foldhash::{HashMap, HashMapExt};
use rayon::prelude::*;

/// An undirected graph that cannot change. Each edge is stored at both ends.
pub struct Csr {
    /// The key of each dense id. Ids are given in order of first appearance, as in the engine.
    pub keys: Vec<u64>,
    /// Where each vertex's neighbours start, and one more entry for the end.
    pub offsets: Vec<u64>,
    /// The neighbours of each vertex, ascending.
    pub neighbors: Vec<u32>,
}

impl Csr {
    /// Builds the graph from distinct edges without loops.
    pub fn build(edges: &[(u64, u64)]) -> Self {
        let (keys, pairs) = Self::translate(edges);
        Self::from_dense(keys, &pairs)
    }

    /// The keys by dense id, and the edges in dense ids.
    pub fn translate(edges: &[(u64, u64)]) -> (Vec<u64>, Vec<(u32, u32)>) {
        // Each thread numbers its own part; joining the parts in order keeps first appearance.
        let mut pairs = vec![(0, 0); edges.len()];
        let part = part_length(edges.len());
        let parts: Vec<Numbering> = (edges.par_chunks(part).zip(pairs.par_chunks_mut(part)))
            .map(|(edges, pairs)| {
                let mut numbering = Numbering::new();
                for (pair, &(src, dst)) in pairs.iter_mut().zip(edges) {
                    *pair = (numbering.id(src), numbering.id(dst));
                }
                numbering
            })
            .collect();
        let mut whole = Numbering::new();
        let renumberings: Vec<Vec<u32>> = (parts.iter())
            .map(|part| part.keys.iter().map(|&key| whole.id(key)).collect())
            .collect();
        (pairs.par_chunks_mut(part).zip(&renumberings)).for_each(|(pairs, ids)| {
            for pair in pairs {
                *pair = (ids[pair.0 as usize], ids[pair.1 as usize]);
            }
        });
        (whole.keys, pairs)
    }

    /// Builds the graph from edges that are already in dense ids.
    pub fn from_dense(keys: Vec<u64>, pairs: &[(u32, u32)]) -> Self {
        let offsets = offsets(keys.len(), pairs);
        let mut neighbors = vec![0; 2 * pairs.len()];
        // Each thread owns a range of vertices with an equal share of the edges, so the scatter
        // needs no atomics.
        let share = part_length(neighbors.len()) as u64;
        let (mut ranges, mut rest, mut first) = (Vec::new(), &mut neighbors[..], 0);
        while !rest.is_empty() {
            let end = offsets.partition_point(|&offset| offset < offsets[first] + share);
            let end = end.min(keys.len());
            let (own, others) = rest.split_at_mut((offsets[end] - offsets[first]) as usize);
            ranges.push((first, &offsets[first..=end], own));
            (rest, first) = (others, end);
        }
        (ranges.into_par_iter()).for_each(|(first, offsets, own)| fill(first, offsets, own, pairs));
        Self {
            keys,
            offsets,
            neighbors,
        }
    }

    /// The neighbours of one vertex.
    #[inline]
    pub fn neighbors_of(&self, id: u32) -> &[u32] {
        &self.neighbors[self.offsets[id as usize] as usize..self.offsets[id as usize + 1] as usize]
    }

    /// The size of the three arrays.
    pub fn bytes(&self) -> usize {
        8 * (self.keys.len() + self.offsets.len()) + 4 * self.neighbors.len()
    }
}

struct Numbering {
    ids: HashMap<u64, u32>,
    keys: Vec<u64>,
}

impl Numbering {
    fn new() -> Self {
        Self {
            ids: HashMap::new(),
            keys: Vec::new(),
        }
    }

    fn id(&mut self, key: u64) -> u32 {
        *self.ids.entry(key).or_insert_with(|| {
            self.keys.push(key);
            self.keys.len() as u32 - 1
        })
    }
}

fn part_length(total: usize) -> usize {
    total.div_ceil(rayon::current_num_threads()).max(1)
}

fn offsets(vertices: usize, pairs: &[(u32, u32)]) -> Vec<u64> {
    let counts: Vec<Vec<u32>> = (pairs.par_chunks(part_length(pairs.len())))
        .map(|pairs| {
            let mut degrees = vec![0; vertices];
            for &(src, dst) in pairs {
                degrees[src as usize] += 1;
                degrees[dst as usize] += 1;
            }
            degrees
        })
        .collect();
    let mut offsets = vec![0; vertices + 1];
    for id in 0..vertices {
        offsets[id + 1] = offsets[id] + counts.iter().map(|of| u64::from(of[id])).sum::<u64>();
    }
    offsets
}

/// Scatters and sorts the neighbours of the vertices from `first` that `offsets` covers.
fn fill(first: usize, offsets: &[u64], own: &mut [u32], pairs: &[(u32, u32)]) {
    let starts = &offsets[..offsets.len() - 1];
    let mut next: Vec<usize> = (starts.iter().map(|start| (start - offsets[0]) as usize)).collect();
    for &(src, dst) in pairs {
        for (from, to) in [(src, dst), (dst, src)] {
            if let Some(slot) = next.get_mut((from as usize).wrapping_sub(first)) {
                own[*slot] = to;
                *slot += 1;
            }
        }
    }
    let mut start = 0;
    for end in next {
        own[start..end].sort_unstable();
        start = end;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_follow_first_appearance_and_rows_are_sorted() {
        let csr = Csr::build(&[(50, 20), (70, 90), (90, 50), (20, 90), (70, 50)]);
        assert_eq!(csr.keys, [50, 20, 70, 90]);
        let rows: Vec<_> = (0..4).map(|id| csr.neighbors_of(id)).collect();
        assert_eq!(rows, [&[1, 2, 3][..], &[0, 3], &[0, 3], &[0, 1, 2]]);
    }
}
