//! What a standing query reports.

use crate::{Datum, Revision};

/// How the result of a standing query has changed. Applied in order, as a bag, the updates give exactly
/// the query's result at each of their revisions.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WatchUpdate {
    /// The revision that the result is now at. It may be any number of commits after the last.
    pub revision: Revision,
    /// The rows that have entered the result, each as often as it has.
    pub added: Vec<Vec<Datum>>,
    /// The rows that have left it.
    pub removed: Vec<Vec<Datum>>,
    /// Whether `added` is the whole result, which takes the place of any earlier one.
    pub is_whole: bool,
}

impl WatchUpdate {
    /// An update that changes no row.
    pub fn new(revision: Revision) -> Self {
        Self {
            revision,
            added: Vec::new(),
            removed: Vec::new(),
            is_whole: false,
        }
    }

    /// Whether the result is as it was.
    pub fn is_empty(&self) -> bool {
        self.added.is_empty() && self.removed.is_empty() && !self.is_whole
    }
}
