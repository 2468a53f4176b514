//! Finds the effects on edges of a large transaction. Each part is built when it is first needed.

use std::{collections::BTreeSet, hash::BuildHasher};

use foldhash::{HashMap, fast::RandomState};
use hashbrown::HashTable;
use hubline_storage::{DenseId, TypeId};

use crate::effect::{EdgeEffect, EdgeKey, Effects};

/// The edges that exist after the first `seen` effects, in order.
#[derive(Default)]
struct Live {
    keys: BTreeSet<EdgeKey>,
    seen: usize,
}

impl Live {
    fn note(&mut self, key: EdgeKey, exists: bool) {
        match exists {
            true => self.keys.insert(key),
            false => self.keys.remove(&key),
        };
    }

    fn catch_up(&mut self, edges: &[EdgeEffect], key_of: impl Fn(&EdgeEffect) -> EdgeKey) {
        for edge in &edges[std::mem::replace(&mut self.seen, edges.len())..] {
            self.note(key_of(edge), edge.exists);
        }
    }

    fn from(&self, src: DenseId) -> impl Iterator<Item = EdgeKey> {
        let first = EdgeKey {
            src,
            dst: 0,
            edge_type: TypeId(0),
            rank: 0,
        };
        self.keys
            .range(first..)
            .copied()
            .take_while(move |key| key.src == src)
    }
}

/// All keys here are canonical.
#[derive(Default)]
pub(super) struct EdgeIndex {
    pub directed: bool,
    hasher: RandomState,
    /// The positions of the first `hashed` effects. They are one transaction's, so each is on another edge.
    positions: HashTable<u32>,
    hashed: usize,
    by_source: Live,
    /// The same with each key reversed.
    by_target: Live,
    /// For a pair, given as its edge of rank 0: the stored edges above this rank all have effects.
    pub untouched_up_to: HashMap<EdgeKey, Option<u64>>,
}

impl EdgeIndex {
    pub fn clear(&mut self) {
        self.positions.clear();
        self.untouched_up_to.clear();
        (self.hashed, self.by_source, self.by_target) = Default::default();
    }

    #[inline(always)]
    fn hash(hasher: &RandomState, key: EdgeKey) -> u64 {
        let ends = u64::from(key.src) << 32 | u64::from(key.dst);
        hasher.hash_one((ends, key.rank ^ u64::from(key.edge_type.0) << 48))
    }

    /// Makes [`position`](Self::position) know all of the effects.
    #[inline(always)]
    pub fn catch_up(&mut self, effects: &Effects) {
        let (hasher, directed) = (&self.hasher, self.directed);
        let key_at = |at: &u32| effects.edges[*at as usize].place.key().canonical(directed);
        let hash_at = |at: &u32| Self::hash(hasher, key_at(at));
        if self.hashed == 0 {
            // Growing would hash every key again.
            self.positions
                .reserve(effects.edges.capacity().min(1 << 20), hash_at);
        }
        while self.hashed < effects.edges.len() {
            let at = u32::try_from(self.hashed).expect("memory runs out before 2^32 effects");
            self.positions.insert_unique(hash_at(&at), at, hash_at);
            self.hashed += 1;
        }
    }

    #[inline(always)]
    pub fn position(&self, key: EdgeKey, effects: &Effects) -> Option<usize> {
        let is_it = |&at: &u32| {
            effects.edges[at as usize]
                .place
                .key()
                .canonical(self.directed)
                == key
        };
        let at = self.positions.find(Self::hash(&self.hasher, key), is_it)?;
        Some(*at as usize)
    }

    /// Learns that the effect at a position has changed whether its edge exists.
    pub fn note_flip(&mut self, at: usize, key: EdgeKey, exists: bool) {
        if at < self.by_source.seen {
            self.by_source.note(key, exists);
        }
        if at < self.by_target.seen {
            self.by_target.note(key.reversed(), exists);
        }
    }

    fn catch_up_sources(&mut self, effects: &Effects) {
        let directed = self.directed;
        (self.by_source).catch_up(&effects.edges, |it| it.place.key().canonical(directed));
    }

    /// The highest rank among the pair's edges that have an effect and exist.
    pub fn last_rank(&mut self, pair: EdgeKey, effects: &Effects) -> Option<u64> {
        self.catch_up_sources(effects);
        let ranks = EdgeKey { rank: 0, ..pair }..=EdgeKey {
            rank: u64::MAX,
            ..pair
        };
        self.by_source
            .keys
            .range(ranks)
            .next_back()
            .map(|key| key.rank)
    }

    /// The edges of a vertex that have an effect and exist. A self-loop comes twice.
    pub fn incident(&mut self, vertex: DenseId, effects: &Effects) -> Vec<EdgeKey> {
        let directed = self.directed;
        self.catch_up_sources(effects);
        (self.by_target).catch_up(&effects.edges, |it| {
            it.place.key().canonical(directed).reversed()
        });
        let inbound = self.by_target.from(vertex).map(EdgeKey::reversed);
        self.by_source.from(vertex).chain(inbound).collect()
    }
}

/// Whether two effects are on one edge. A table that is sized once and only added to takes a quarter of
/// the time of the index.
pub(super) fn has_repeats(edges: &[EdgeEffect], directed: bool) -> bool {
    let (hasher, mut seen) = (
        RandomState::default(),
        vec![u32::MAX; (3 * edges.len()).next_power_of_two()],
    );
    let key_of = |edge: &EdgeEffect| edge.place.key().canonical(directed);
    for (key, at) in edges.iter().map(key_of).zip(0..) {
        let mut place = EdgeIndex::hash(&hasher, key) as usize;
        loop {
            place &= seen.len() - 1;
            match edges.get(seen[place] as usize) {
                None => break seen[place] = at,
                Some(other) if key_of(other) == key => return true,
                Some(_) => place += 1,
            }
        }
    }
    false
}
