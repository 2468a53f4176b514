//! The traversals on one `Vec` for each vertex: a further baseline of the benchmarks.

use std::ops::ControlFlow;

use hubline_txn::{Keys, dense::prefetch};

use crate::{
    Algorithm, Analysis, Error, Request, RunOptions,
    analysis::Values,
    dispatch::Ends,
    kernels::{NONE, bfs, dfs, sssp},
    view::{Members, Reach, Side, View},
};

/// How many lists ahead of a loop their entries are prefetched.
const AHEAD: usize = 8;

/// An undirected, weighted graph as plain adjacency lists.
pub struct ListGraph {
    members: Members,
    lists: Vec<(Vec<u32>, Vec<f64>)>,
    links: usize,
}

impl ListGraph {
    /// Takes over each vertex's ascending neighbours, and the weights of the edges to them.
    pub fn new(keys: Vec<u64>, lists: Vec<(Vec<u32>, Vec<f64>)>) -> Self {
        Self {
            members: Members::from_keys(Keys::Int(keys)),
            links: lists.iter().map(|list| list.0.len()).sum(),
            lists,
        }
    }

    /// Runs BFS, DFS or SSSP from a source.
    ///
    /// # Panics
    /// On any other request.
    pub fn run(&self, request: &Request, options: &RunOptions) -> Result<Analysis, Error> {
        let (keys, control) = (self.members.keys(), &options.control);
        let source = Ends::among(keys, request)?.sources[0];
        let values = options.pool()?.install(|| match request.algorithm {
            Algorithm::Bfs => {
                bfs::depths(self, source, Side::Out, NONE, control).map(Values::Steps)
            }
            Algorithm::Dfs => {
                dfs::visits(self, &self.members, Some(source), control).map(Values::Steps)
            }
            Algorithm::Sssp => sssp::costs(self, source, control).map(Values::Costs),
            other => panic!("{other} is not a traversal"),
        });
        let values = values.map_err(|halt| halt.explain(|id| keys.get(id as usize)))?;
        Ok(Analysis::new(request.algorithm, keys.clone(), values))
    }
}

impl View for ListGraph {
    const CONTIGUOUS: bool = false;

    fn bound(&self) -> usize {
        self.lists.len()
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn is_weighted(&self) -> bool {
        true
    }

    fn link_estimate(&self) -> usize {
        self.links
    }

    #[inline]
    fn degree_estimate(&self, id: u32, side: Side) -> usize {
        self.degree(id, side)
    }

    #[inline]
    fn degree(&self, id: u32, _: Side) -> usize {
        self.lists[id as usize].0.len()
    }

    #[inline(always)]
    fn scan(&self, id: u32, _: Side, mut run: impl FnMut(&[u32])) {
        run(&self.lists[id as usize].0);
    }

    #[inline(always)]
    fn skim(&self, ids: &[u32], side: Side, mut run: impl FnMut(u32, &[u32]) -> ControlFlow<()>) {
        for id in self.walk(ids, side, Reach::First) {
            let _ = run(id, &self.lists[id as usize].0);
        }
    }

    #[inline(always)]
    fn scan_weighted(&self, id: u32, _: Side, mut run: impl FnMut(&[u32], &[f64])) {
        let (links, weights) = &self.lists[id as usize];
        run(links, weights);
    }

    #[inline(always)]
    fn look_ahead(&self, _: Side, reach: Reach, at: usize, id_at: impl Fn(usize) -> Option<u32>) {
        if let Some(id) = id_at(at + 2 * AHEAD) {
            prefetch(&self.lists[id as usize]);
        }
        let Some(id) = id_at(at + AHEAD) else { return };
        let (links, weights) = &self.lists[id as usize];
        let [link_lines, weight_lines] = match reach {
            Reach::Degree => [0, 0],
            Reach::First => [1, 0],
            Reach::Ids => [8, 0],
            Reach::Rows => [8, 16],
        };
        (links.iter().step_by(16).take(link_lines)).for_each(|link| prefetch(link));
        (weights.iter().step_by(8).take(weight_lines)).for_each(|weight| prefetch(weight));
    }
}
