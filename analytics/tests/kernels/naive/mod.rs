//! Each algorithm as its definition has it, with no thought for speed.

use std::collections::{BTreeMap, BTreeSet};

use hubline_txn::VertexKey;

mod centrality;
mod distances;
mod groups;
mod neighborhoods;

/// A graph whose vertices are numbered in key order.
pub struct Plain {
    pub directed: bool,
    pub keys: Vec<VertexKey>,
    /// For each vertex and out-neighbour, the weights of the edges between them.
    pub links: Vec<BTreeMap<usize, Vec<f64>>>,
}

impl Plain {
    pub fn vertices(&self) -> std::ops::Range<usize> {
        0..self.keys.len()
    }

    pub fn number(&self, key: &VertexKey) -> usize {
        self.keys.binary_search(key).unwrap()
    }

    /// The cost of the cheapest edge of a link, or 1.
    pub fn cost(&self, from: usize, to: usize, weighted: bool) -> f64 {
        let weights = self.links[from][&to].iter().copied();
        if weighted {
            weights.fold(f64::INFINITY, f64::min)
        } else {
            1.0
        }
    }

    /// The sum over the edges of a link, or 1.
    pub fn strength(&self, from: usize, to: usize, weighted: bool) -> f64 {
        if weighted {
            self.links[from][&to].iter().sum()
        } else {
            1.0
        }
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (self.vertices()).flat_map(|from| self.links[from].keys().map(move |&to| (from, to)))
    }

    /// The other vertices that each one is linked to, either way.
    fn around(&self) -> Vec<BTreeSet<usize>> {
        let mut around = vec![BTreeSet::new(); self.keys.len()];
        for (from, to) in self.pairs().filter(|(from, to)| from != to) {
            around[from].insert(to);
            around[to].insert(from);
        }
        around
    }
}
