//! Runs a plan.
//!
//! A worker owns one row and a [`machine`] of cursors, one for each step, and searches depth
//! first: the last cursor that has a next value writes it into the row, and those after it start
//! over. That is a loop, so the length of a query never shows in the depth of the stack.
//!
//! Every loop pays [`Cx::tick`] for its work. About every 100 µs a tick looks at the deadline and
//! the cancellation, and the worker then hands half of what it has left to an idle thread
//! ([`workers`]). A query that ends sooner never leaves the thread that called it.

mod aggregate;

mod count;
mod edges;
mod expand;
mod workers;

mod intersect;
mod machine;
mod output;

mod rows;
mod run;
mod scan;
mod search;
mod shared;
mod sort;
mod sum;
mod tally;
mod trail;

use std::sync::Arc;

use shared::Shared;

use crate::{error::Result, memory::Hold, program::Sink, value::Val, view::Cx};

pub(crate) use output::Consumer;
pub(crate) use run::Run;

/// The rows between two stages.
#[derive(Default)]
struct Table {
    rows: Vec<Box<[Val]>>,
    _holds: Vec<Hold>,
}

/// One worker's part of a sink.
trait Collector: Send {
    /// Takes a row, which stands for `cx.weight` rows.
    fn push(&mut self, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<()>;

    /// Called now and then while the worker runs, and with `idle` when it runs out of work.
    fn pause(&mut self, _idle: bool) -> Result<()> {
        Ok(())
    }
}

pub(crate) fn run(run: &Run<'_>, consumer: Consumer<'_>) -> Result<()> {
    let consumer = parking_lot::Mutex::new(consumer);
    let budget = &run.control.budget;
    let mut input = Table::default();
    for stage in &run.plan.stages {
        let shared = Arc::new(Shared::new(&stage.steps, input, run, run.control.threads));
        let job = workers::Job { run, stage, shared };
        let cx = &mut run.context();
        input = match &stage.sink {
            Sink::Aggregate(aggregation) => aggregate::finish(
                aggregation,
                job.run(&|| aggregate::Groups::new(aggregation, budget))?,
                cx,
            )?,
            Sink::Sort(sort) => sort::finish(job.run(&|| sort::Runs::new(sort, run))?, cx)?,
            Sink::Output(slots) => {
                return job
                    .run(&|| output::Batch::new(slots, &consumer, budget))
                    .map(drop);
            }
        };
    }
    Ok(())
}
