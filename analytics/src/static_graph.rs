//! The kernels on a CSR that no store is behind: the baseline of the benchmarks.

use hubline_txn::Keys;

use crate::{
    Analysis, Error, Request, RunOptions,
    dispatch::{self, Ends},
    view::{Lists, Members, Packed},
};

/// An undirected graph that cannot change.
pub struct StaticGraph {
    members: Members,
    view: Packed,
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
        }
    }

    /// Runs an algorithm that gives every vertex a value, on all of the graph and with its
    /// weights if it has any.
    pub fn run(&self, request: &Request, options: &RunOptions) -> Result<Analysis, Error> {
        request.validate()?;
        let (members, keys) = (&self.members, self.members.keys());
        let ends = Ends::among(keys, request)?;
        let survey = || dispatch::survey(&self.view, members, request, &ends, &options.control);
        (options.pool()?.install(survey)).map_err(|halt| halt.explain(|id| keys.get(id as usize)))
    }
}
