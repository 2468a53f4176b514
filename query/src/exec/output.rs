//! Hands the rows of the last stage to the caller, in batches.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use hubline_model::Datum;
use parking_lot::Mutex;

use super::Collector;
use crate::{
    error::Result,
    memory::{Budget, Hold},
    program::Slot,
    value::Val,
    view::{Cx, to_datum},
};

const BATCH_BYTES: usize = 128 << 10;
/// How long a row may wait for others while the search goes on.
const PATIENCE: Duration = Duration::from_millis(20);

pub(crate) type ResultRows = Vec<Vec<Datum>>;

/// Takes a batch and its size in bytes.
pub(crate) type Consumer<'c> = &'c mut (dyn FnMut(ResultRows, usize) -> Result<()> + Send);

pub(super) struct Batch<'b, 'c> {
    slots: &'b [Slot],
    consumer: &'b Mutex<Consumer<'c>>,
    rows: ResultRows,
    since: Instant,
    hold: Hold,
}

impl<'b, 'c> Batch<'b, 'c> {
    pub fn new(slots: &'b [Slot], consumer: &'b Mutex<Consumer<'c>>, budget: &Arc<Budget>) -> Self {
        Self {
            slots,
            consumer,
            rows: Vec::new(),
            since: Instant::now(),
            hold: budget.hold(),
        }
    }

    fn flush(&mut self) -> Result<()> {
        (self.consumer.lock())(std::mem::take(&mut self.rows), self.hold.bytes())?;
        self.since = Instant::now();
        self.hold.set(0)
    }
}

impl Collector for Batch<'_, '_> {
    fn push(&mut self, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<()> {
        // A statement without RETURN has no rows.
        if self.slots.is_empty() {
            return Ok(());
        }
        let mut cells = Vec::with_capacity(self.slots.len());
        for slot in self.slots {
            cells.push(to_datum(&row[*slot], cx, &mut self.hold)?);
        }
        self.hold.add(size_of::<Vec<Datum>>())?;
        self.rows.push(cells);
        if self.hold.bytes() >= BATCH_BYTES {
            self.flush()?;
        }
        Ok(())
    }

    fn pause(&mut self, idle: bool) -> Result<()> {
        if !self.rows.is_empty() && (idle || self.since.elapsed() >= PATIENCE) {
            self.flush()?;
        }
        Ok(())
    }
}
