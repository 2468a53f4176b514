//! ORDER BY. Workers sort short runs, which a heap then merges, so no part of a sort is too long
//! to wait for when the deadline comes. Rows with equal keys keep their order.

use std::{
    cmp::Ordering,
    collections::{BinaryHeap, binary_heap::PeekMut},
};

use super::{Collector, Run, Table};
use crate::{
    error::Result,
    memory::Hold,
    program::Sort,
    value::{CELL, Val, kept_bytes, order},
    view::Cx,
};

/// A run ends when its keys weigh this much.
const RUN_WEIGHT: usize = 1 << 20;

/// The carried values, and then the keys.
type Row = Box<[Val]>;

pub(super) struct Runs<'p> {
    sort: &'p Sort,
    /// How many of the first rows are needed.
    keep: usize,
    sorted: Vec<Vec<Row>>,
    pending: Vec<Row>,
    pending_weight: usize,
    /// Keys that enough rows are at or before, so that a row that is not before them is not needed.
    threshold: Option<Vec<Val>>,
    keys: Vec<Val>,
    hold: Hold,
}

fn compare(sort: &Sort, a: &[Val], b: &[Val]) -> Ordering {
    for ((a, b), (_, descending)) in a.iter().zip(b).zip(&sort.keys) {
        match order(a, b) {
            Ordering::Equal => {}
            unequal => {
                return if *descending {
                    unequal.reverse()
                } else {
                    unequal
                };
            }
        }
    }
    Ordering::Equal
}

fn keys_of<'r>(sort: &Sort, row: &'r [Val]) -> &'r [Val] {
    &row[sort.carried.len()..]
}

fn weight(keys: &[Val]) -> usize {
    keys.iter().map(|key| CELL + key.weight()).sum()
}

fn bytes(row: &[Val]) -> usize {
    3 * size_of::<Row>() + kept_bytes(row)
}

impl<'p> Runs<'p> {
    pub fn new(sort: &'p Sort, run: &Run<'_>) -> Self {
        Self {
            sort,
            keep: usize::try_from(run.positions(sort.window).end).unwrap_or(usize::MAX),
            sorted: Vec::new(),
            pending: Vec::new(),
            pending_weight: 0,
            threshold: None,
            keys: Vec::new(),
            hold: run.control.budget.hold(),
        }
    }

    fn sort_pending(&mut self) {
        let sort = self.sort;
        self.pending
            .sort_by(|a, b| compare(sort, keys_of(sort, a), keys_of(sort, b)));
        self.sorted.push(std::mem::take(&mut self.pending));
        self.pending_weight = 0;
    }

    /// Drops all but the first `keep` rows.
    fn thin_out(&mut self, keep: usize, cx: &mut Cx<'_>) -> Result<()> {
        let best = merge(self.sort, keep, std::mem::take(&mut self.sorted), cx)?;
        self.threshold = best
            .get(keep.wrapping_sub(1))
            .map(|row| keys_of(self.sort, row).to_vec());
        self.hold.set(best.iter().map(|row| bytes(row)).sum())?;
        self.sorted.push(best);
        Ok(())
    }
}

impl Collector for Runs<'_> {
    fn push(&mut self, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<()> {
        let sort = self.sort;
        self.keys.clear();
        for (key, _) in &sort.keys {
            self.keys.push(key.eval(cx, row)?);
        }
        if self
            .threshold
            .as_ref()
            .is_some_and(|threshold| compare(sort, &self.keys, threshold).is_ge())
        {
            return Ok(());
        }
        let weight = weight(&self.keys);
        let carried = sort.carried.iter().map(|slot| row[*slot].clone());
        let kept: Row = carried.chain(self.keys.drain(..)).collect();
        self.hold.add(bytes(&kept))?;
        cx.tick_bytes(16 * weight + CELL * kept.len())?;
        self.pending.push(kept);
        self.pending_weight += weight;
        let keep = self.keep;
        if self.pending_weight >= RUN_WEIGHT || self.pending.len() >= keep.max(64) {
            self.sort_pending();
            if self.sorted.iter().map(Vec::len).sum::<usize>() / 2 >= keep {
                self.thin_out(keep, cx)?;
            }
        }
        Ok(())
    }
}

/// The first row of what is left of a run. The greatest head is the one that comes next.
struct Head<'p> {
    sort: &'p Sort,
    row: Row,
    run: usize,
}

impl Ord for Head<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        let sort = self.sort;
        compare(sort, keys_of(sort, &other.row), keys_of(sort, &self.row))
            .then(other.run.cmp(&self.run))
    }
}

impl PartialOrd for Head<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Head<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Head<'_> {}

fn merge(sort: &Sort, keep: usize, runs: Vec<Vec<Row>>, cx: &mut Cx<'_>) -> Result<Vec<Row>> {
    let mut runs: Vec<_> = runs.into_iter().map(Vec::into_iter).collect();
    let mut heads = BinaryHeap::new();
    for (run, rows) in runs.iter_mut().enumerate() {
        if let Some(row) = rows.next() {
            cx.tick_bytes(8 * weight(keys_of(sort, &row)))?;
            heads.push(Head { sort, row, run });
        }
    }
    let mut merged = Vec::new();
    while merged.len() < keep
        && let Some(mut head) = heads.peek_mut()
    {
        cx.tick_bytes(8 * weight(keys_of(sort, &head.row)))?;
        merged.push(match runs[head.run].next() {
            Some(row) => std::mem::replace(&mut head.row, row),
            None => PeekMut::pop(head).row,
        });
    }
    Ok(merged)
}

pub(super) fn finish(parts: Vec<Runs<'_>>, cx: &mut Cx<'_>) -> Result<Table> {
    let Some(&Runs { sort, keep, .. }) = parts.first() else {
        return Ok(Table::default());
    };
    let (mut runs, mut holds) = (Vec::new(), Vec::new());
    for mut part in parts {
        part.sort_pending();
        runs.append(&mut part.sorted);
        holds.push(part.hold);
    }
    Ok(Table {
        rows: merge(sort, keep, runs, cx)?,
        _holds: holds,
    })
}
