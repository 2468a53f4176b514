//! What belongs to one run of a plan.

use std::{
    ops::Range,
    sync::{Arc, atomic::AtomicU64},
};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::{nested::Nested, scan::Memo};
use crate::{
    error::Result,
    program::{Plan, RowCount, Scan, Slot, Window},
    value::{ParameterValue, Val},
    view::{Control, Cx, Subqueries, Subquery, View},
};

pub(crate) struct Run<'p> {
    pub plan: &'p Plan,
    pub view: &'p View<'p>,
    pub control: &'p Control,
    parameters: &'p [ParameterValue],
    row_counts: Vec<u64>,
    /// The rows that have passed each [`Step::Measure`](crate::program::Step).
    pub measured: Vec<AtomicU64>,
    /// What each scan has worked out for all rows and all threads, by the slot that it fills, with
    /// the version of the view for which it holds.
    memos: Mutex<HashMap<Slot, (u64, Arc<Memo>)>>,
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
            measured: (0..plan.measures).map(|_| AtomicU64::new(0)).collect(),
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
    pub(super) fn context(&self) -> Cx<'_> {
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

    pub(super) fn memo(&self, scan: &Scan) -> Arc<Memo> {
        let (version, mut memos) = (self.view.version(), self.memos.lock());
        let entry = memos.entry(scan.slot).or_default();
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
