//! Runs a plan.
//!
//! A worker owns one row and a [`machine`] of cursors, one for each step, and searches depth
//! first: the last cursor that has a next value writes it into the row, and those after it start
//! over. That is a loop, so the length of a query never shows in the depth of the stack.
//!
//! Every loop pays [`Cx::tick`] for its work. About every 100 µs a tick looks at the deadline and
//! the cancellation, and the worker then hands half of what it has left to an idle thread
//! ([`crew`]). A query that ends sooner never leaves the thread that called it.

mod aggregate;
mod context;
mod count;
mod crew;
mod edges;
mod expand;
mod graph;
mod intersect;
mod machine;
mod output;
mod recent;
mod rows;
mod scan;
mod search;
mod sort;
mod tally;
mod trail;

use std::sync::Arc;

pub(crate) use context::{Control, Cx};
pub(crate) use graph::Graph;
pub(crate) use output::Consumer;
pub(crate) use rows::Seen;
pub(crate) use scan::Memo;

use crate::{
    error::Result,
    memory::Hold,
    plan::{Plan, Sink},
    value::Val,
};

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

pub(crate) fn run(
    plan: &Plan,
    graph: &Graph<'_>,
    control: &Control,
    consumer: Consumer<'_>,
) -> Result<()> {
    let consumer = parking_lot::Mutex::new(consumer);
    let budget = &control.budget;
    let mut input = Table::default();
    for stage in &plan.stages {
        let job = crew::Job {
            plan,
            stage,
            graph,
            control,
            input: Arc::new(input),
        };
        let cx = &mut Cx::new(Some(graph), control, &[]);
        input = match &stage.sink {
            Sink::Aggregate(aggregation) => aggregate::finish(
                aggregation,
                job.run(&|| aggregate::Groups::new(aggregation, budget))?,
                cx,
            )?,
            Sink::Sort(sort) => {
                sort::finish(sort, job.run(&|| sort::Runs::new(sort, budget))?, cx)?
            }
            Sink::Output(slots) => {
                return job
                    .run(&|| output::Batch::new(slots, &consumer, budget))
                    .map(drop);
            }
        };
    }
    Ok(())
}
