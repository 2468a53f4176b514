//! The sinks that wait for all their rows, and the table in which those reach the next stage.

use std::sync::Arc;

use super::{Run, aggregate, batches::Batcher, sort};
use crate::{
    error::Result,
    memory::{Budget, Hold},
    program::{Expr, Sink, Slot},
    value::{Val, kept_bytes},
    view::Cx,
};

/// The rows between two stages.
#[derive(Default)]
pub(super) struct Table {
    pub rows: Vec<Box<[Val]>>,
    pub _holds: Vec<Hold>,
}

/// One worker's part of a sink.
pub(super) trait Collector: Send {
    /// Takes a row, which stands for `cx.weight` rows.
    fn push(&mut self, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<()>;

    /// Called now and then while the worker runs, and with `idle` when it runs out of work.
    fn pause(&mut self, _idle: bool) -> Result<()> {
        Ok(())
    }
}

/// The steps of a stage, ready to run on one thread or on several.
pub(super) trait Producer<'p> {
    /// Gives each row to one of the collectors that it makes, and returns them all.
    fn produce<C: Collector>(
        self,
        collector: &(dyn Fn() -> C + Sync),
        cx: &mut Cx<'p>,
    ) -> Result<Vec<C>>;
}

pub(super) fn collect<'p>(
    sink: &Sink,
    producer: impl Producer<'p>,
    run: &Run<'_>,
    cx: &mut Cx<'p>,
) -> Result<Table> {
    let budget = &run.control.budget;
    match sink {
        Sink::Aggregate(aggregation) => {
            let parts = producer.produce(&|| aggregate::Groups::new(aggregation, budget), cx)?;
            aggregate::finish(aggregation, parts, cx)
        }
        Sink::Sort(sort) => sort::finish(producer.produce(&|| sort::Runs::new(sort, run), cx)?, cx),
        Sink::Batches(batches) => {
            let inputs = Vec::from_iter(batches.inputs.iter().filter_map(Expr::as_slot));
            // A statement that writes has one thread, and so one part at most.
            let mut parts = producer.produce(&|| Batcher::new(batches, &inputs, run), cx)?;
            parts.pop().map_or(Ok(Table::default()), Batcher::finish)
        }
        Sink::Buffer(slots) | Sink::Output(slots) => {
            let mut table = Table::default();
            for part in producer.produce(&|| RowBuffer::new(slots, budget), cx)? {
                part.move_to(&mut table);
            }
            Ok(table)
        }
    }
}

/// Keeps some slots of each row.
pub(super) struct RowBuffer<'p> {
    slots: &'p [Slot],
    pub rows: Vec<Box<[Val]>>,
    hold: Hold,
}

impl<'p> RowBuffer<'p> {
    pub fn new(slots: &'p [Slot], budget: &Arc<Budget>) -> Self {
        Self {
            slots,
            rows: Vec::new(),
            hold: budget.hold(),
        }
    }

    pub fn move_to(self, table: &mut Table) {
        if !self.rows.is_empty() {
            table.rows.extend(self.rows);
            table._holds.push(self.hold);
        }
    }
}

impl Collector for RowBuffer<'_> {
    fn push(&mut self, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<()> {
        let kept: Box<[Val]> = self.slots.iter().map(|slot| row[*slot].clone()).collect();
        self.hold.add(2 * size_of_val(&kept) + kept_bytes(&kept))?;
        self.rows.push(kept);
        cx.tick(4 + self.slots.len())
    }
}
