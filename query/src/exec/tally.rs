//! A count for each vertex that is cheap to clear.

use std::sync::Arc;

use foldhash::HashMap;
use hubline_txn::dense::DenseId;
use smallvec::SmallVec;

use crate::{
    error::Result,
    memory::{Budget, Hold},
    view::Cx,
};

const FEW: usize = 8;

/// It starts as a hash table, so that a small query touches little. Once it has done work in
/// proportion to the graph it becomes an array, in which a look-up is one load.
pub(super) struct Tally {
    /// Set if there are so few additions that they are just listed.
    few: Option<SmallVec<[DenseId; FEW]>>,
    sparse: HashMap<DenseId, u64>,
    dense: Vec<u64>,
    /// The entries of `dense` that are not zero.
    touched: Vec<DenseId>,
    work: usize,
    hold: Hold,
}

impl Tally {
    pub fn new(budget: &Arc<Budget>) -> Self {
        Self {
            few: None,
            sparse: HashMap::default(),
            dense: Vec::new(),
            touched: Vec::new(),
            work: 0,
            hold: budget.hold(),
        }
    }

    /// Sets every count to zero, before `additions` are made.
    pub fn reset(&mut self, additions: usize, cx: &mut Cx<'_>) -> Result<()> {
        self.few = (additions <= cx.threshold(FEW)).then(SmallVec::new);
        if self.few.is_some() {
            return Ok(());
        }
        let bound = cx.view().reader.id_bound() as usize;
        let dense_bytes = bound * (size_of::<u64>() + size_of::<DenseId>());
        let sparse_bytes = additions.min(bound) * 40;
        self.work = self.work.saturating_add(additions);
        let affordable = sparse_bytes > dense_bytes
            || cx.budget().could_hold(dense_bytes * 8 * cx.control.threads);
        if self.dense.is_empty() && self.work >= bound / 16 && affordable {
            self.hold.set(dense_bytes)?;
            (self.dense, self.sparse) = (vec![0; bound], HashMap::default());
        }
        if self.dense.is_empty() {
            self.hold.set(sparse_bytes)?;
            self.sparse =
                HashMap::with_capacity_and_hasher(additions.min(bound), Default::default());
        }
        for id in self.touched.drain(..) {
            self.dense[id as usize] = 0;
        }
        cx.tick(additions)
    }

    /// Adds one for each occurrence of an id.
    pub fn add(&mut self, ids: &[DenseId]) {
        if let Some(few) = &mut self.few {
            return few.extend_from_slice(ids);
        }
        if self.dense.is_empty() {
            return ids
                .iter()
                .for_each(|id| *self.sparse.entry(*id).or_default() += 1);
        }
        for &id in ids {
            let count = &mut self.dense[id as usize];
            if *count == 0 {
                self.touched.push(id);
            }
            *count += 1;
        }
    }

    #[inline]
    pub fn get(&self, id: DenseId) -> u64 {
        if let Some(few) = &self.few {
            return few.iter().filter(|other| **other == id).count() as u64;
        }
        match self.dense.get(id as usize) {
            Some(count) => *count,
            None => self.sparse.get(&id).copied().unwrap_or(0),
        }
    }

    #[inline]
    pub fn sum(&self, ids: &[DenseId]) -> u64 {
        if self.dense.is_empty() || self.few.is_some() {
            return ids.iter().map(|id| self.get(*id)).sum();
        }
        ids.iter().map(|id| self.dense[*id as usize]).sum()
    }
}
