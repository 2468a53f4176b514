//! Runs a plan.
//!
//! A worker owns one row and a [`machine`] of cursors, one for each step, and searches depth
//! first: the last cursor that has a next value writes it into the row, and those after it start
//! over. That is a loop, so the length of a query never shows in the depth of the stack.
//!
//! Before a grouping, a row may stand for many. A step that only multiplies rows gives one row, and
//! multiplies [`Cx::weight`] by their number.
//!
//! Every loop pays [`Cx::tick`] for its work. About every 100 µs a tick looks at the deadline and
//! the cancellation, and the worker then hands half of what it has left to an idle thread
//! ([`workers`]). A query that ends sooner never leaves the thread that called it.

mod aggregate;
mod all_shortest;
mod batches;
mod count;
mod edges;
mod expand;
mod factor;
mod far_reach;
mod homing;
mod index_pages;
mod intersect;
mod lookup;
mod machine;
mod merge;
mod nested;
mod output;
mod procedure;
mod profile;
mod remembered;
mod repeat;
mod rows;
mod run;
mod scan;
mod search;
mod shared;
mod sink;
mod sort;
mod sum;
mod tally;
mod trail;
mod vertex_set;
mod workers;
mod write;

pub(crate) use output::Consumer;
pub(crate) use profile::Measured;
pub(crate) use rows::build_path;
pub(crate) use run::Run;
use std::sync::Arc;

use parking_lot::Mutex;
use shared::Shared;
use sink::{Collector, Table};

use crate::{error::Result, program::Sink};

pub(crate) fn run(run: &Run<'_>, consumer: Consumer<'_>) -> Result<()> {
    let consumer = Mutex::new(consumer);
    let (mut input, cx) = (Table::default(), &mut run.context());
    for stage in &run.plan.stages {
        let shared = Arc::new(Shared::new(&stage.steps, input, run, run.control.threads));
        let job = workers::Job { run, stage, shared };
        if let Sink::Output(slots) = &stage.sink {
            return job
                .run(&|| output::Batch::new(slots, &consumer, &run.control.budget))
                .map(drop);
        }
        input = sink::collect(&stage.sink, job, run, cx)?;
    }
    Ok(())
}
