//! The kernels on a CSR that no store is behind: the baseline of the benchmarks.

use hubline_txn::Keys;

use crate::{
    Analysis, Control, Error, Request, RunOptions,
    dispatch::{self, Ends},
    kernels::pagerank::{Flows, fractions},
    run::wants_tiles,
    view::{Lists, Members, Packed, Tiles},
};

/// An undirected graph that cannot change. It is its arrays alone: a run keeps nothing for the next.
pub struct StaticGraph {
    members: Members,
    view: Packed,
    tiles: Option<Tiles>,
}

impl StaticGraph {
    /// Takes over the arrays of a CSR with ascending rows. `weights` may be empty.
    pub fn new(keys: Vec<u64>, offsets: Vec<u64>, ids: Vec<u32>, weights: Vec<f64>) -> Self {
        Self {
            members: Members::from_keys(Keys::Int(keys)),
            view: Packed::symmetric(Lists {
                offsets,
                ids,
                weights,
            }),
            tiles: None,
        }
    }

    /// Adds what a snapshot keeps from one run to the next: each vertex's first link, and PageRank's tiles.
    #[doc(hidden)]
    pub fn prepared(mut self) -> Result<Self, Error> {
        let control = &Control::default();
        let tiles =
            (self.view.keep_first_links(control)).and_then(|()| self.view.to_tiles(control));
        self.tiles =
            Some(tiles.map_err(|halt| halt.explain(|id| self.members.keys().get(id as usize)))?);
        Ok(self)
    }

    /// Runs an algorithm that gives every vertex a value, on all of the graph and with its
    /// weights if it has any.
    pub fn run(&self, request: &Request, options: &RunOptions) -> Result<Analysis, Error> {
        request.validate()?;
        let (members, keys) = (&self.members, self.members.keys());
        let ends = Ends::among(keys, request)?;
        let (view, control) = (&self.view, &options.control);
        let survey = || {
            if !wants_tiles(request, options) {
                return dispatch::survey(view, members, request, &ends, control);
            }
            let made;
            let tiles = match &self.tiles {
                Some(kept) => kept,
                None => {
                    made = view.to_tiles(control)?;
                    &made
                }
            };
            let flows = Flows::tiled(tiles, fractions(view, control)?);
            dispatch::page_rank(flows, members, request, &ends, control)
        };
        (options.pool()?.install(survey)).map_err(|halt| halt.explain(|id| keys.get(id as usize)))
    }
}
