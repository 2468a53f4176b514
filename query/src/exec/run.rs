//! What belongs to one run of a plan.

use std::{ops::Range, sync::Arc};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::{
    Measured,
    lookup::{Ids, JoinTable},
    nested::Nested,
    remembered::SharedCounts,
};
use crate::{
    error::Result,
    program::{Plan, RowCount, Window},
    value::{ParameterValue, Val},
    view::{Control, Cx, Subqueries, Subquery, View},
};

/// What a step works out once for all rows and all threads.
#[derive(Default)]
pub(super) struct Memo {
    pub list: Once<Ids>,
    pub table: Once<JoinTable>,
    pub counts: Once<SharedCounts>,
}

pub(super) struct Once<T>(Mutex<Option<Arc<T>>>);

impl<T> Default for Once<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T> Once<T> {
    pub fn get_or_make(&self, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let mut cell = self.0.lock();
        match &*cell {
            Some(made) => Ok(made.clone()),
            None => Ok(cell.insert(Arc::new(make()?)).clone()),
        }
    }
}

pub(crate) struct Run<'p> {
    pub plan: &'p Plan,
    pub view: &'p View<'p>,
    pub control: &'p Control,
    parameters: &'p [ParameterValue],
    row_counts: Vec<u64>,
    /// One for each [`Step::Measure`](crate::program::Step).
    pub measured: Vec<Measured>,
    /// What each step has worked out for all rows and all threads, by the address of the step, with
    /// the version of the view for which it holds.
    memos: Mutex<HashMap<usize, (u64, Arc<Memo>)>>,
}

impl<'p> Run<'p> {
    pub fn new(
        plan: &'p Plan,
        view: &'p View<'p>,
        control: &'p Control,
        parameters: &'p [ParameterValue],
    ) -> Result<Self> {
        let mut run = Self {
            plan,
            view,
            control,
            parameters,
            row_counts: Vec::new(),
            measured: plan.estimates.iter().map(|_| Measured::default()).collect(),
            memos: Mutex::default(),
        };
        if !plan.row_counts.is_empty() {
            run.row_counts = run.evaluate_row_counts()?;
        }
        Ok(run)
    }

    fn evaluate_row_counts(&self) -> Result<Vec<u64>> {
        let (cx, row) = (
            &mut self.context(),
            &mut vec![Val::Null; self.plan.names.len()],
        );
        let counts = self.plan.row_counts.iter();
        counts
            .map(|(count, clause)| {
                RowCount::checked(&count.eval(cx, row)?, clause, count.span.start)
            })
            .collect()
    }

    /// A context for one more thread.
    pub fn context(&self) -> Cx<'_> {
        Cx::new(Some(self.view), self.control).running(self.parameters, self)
    }

    pub(super) fn row_count(&self, count: RowCount) -> u64 {
        match count {
            RowCount::Fixed(count) => count,
            RowCount::Computed(index) => self.row_counts[index],
        }
    }

    /// The positions of the rows that a SKIP and a LIMIT let through.
    pub(super) fn positions(&self, window: Window) -> Range<u64> {
        let value = |count| self.row_count(count);
        let skip = window.skip.map_or(0, value);
        skip..window.limit.map_or(u64::MAX, |limit| skip + value(limit))
    }

    pub(super) fn memo<T>(&self, step: &T) -> Arc<Memo> {
        let (version, mut memos) = (self.view.version(), self.memos.lock());
        let entry = memos.entry(std::ptr::from_ref(step).addr()).or_default();
        if entry.0 != version {
            *entry = (version, Arc::default());
        }
        entry.1.clone()
    }
}

impl Subqueries for Run<'_> {
    fn open<'p>(&'p self, index: usize) -> Box<dyn Subquery<'p> + 'p> {
        Box::new(Nested::new(&self.plan.subqueries[index], self))
    }
}
