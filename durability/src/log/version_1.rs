//! Applies the `COMMITS` frames of format 1, whose records are requests, by making the requests again.

use std::ops::Range;

use hubline_txn::{Graph, Op, limits::MAX_OPERATIONS};

use crate::format::{
    bytes::{Cursor, Decoded, Malformed, ensure},
    version_1::{self, Record},
};

/// Transactions are handed to the graph in runs of about this many operations, which overlap their misses.
const RUN_OPERATIONS: usize = 4096;

/// Applies one `COMMITS` frame, which must follow `revision`, and advances `revision` past it.
pub(super) fn apply(payload: &[u8], graph: &Graph, revision: &mut u64) -> Decoded<()> {
    let mut input = Cursor::new(payload);
    let follows = input.u64()?.checked_sub(1) == Some(*revision);
    ensure(follows, "the revisions of the log have a gap")?;
    let held = graph.revision().0;
    let mut run = Run::default();
    while !input.is_empty() {
        let record = input.blob()?;
        *revision += 1;
        if *revision <= held {
            continue;
        }
        let start = run.ops.len();
        let record = version_1::decode(record, &mut run.ops)?;
        if matches!(record, Record::Write) {
            run.transactions.push(start..run.ops.len());
            if run.ops.len() < RUN_OPERATIONS {
                continue;
            }
        }
        run.commit(graph)?;
        match record {
            Record::Write => {}
            Record::Load(load) => _ = graph.load(*load)?,
            Record::CreateIndex(index) => _ = graph.create_index(index)?,
            Record::DropIndex { label, property } => _ = graph.drop_index(&label, &property)?,
        }
    }
    run.commit(graph)?;
    let in_step = graph.revision().0 == held.max(*revision);
    ensure(in_step, "the records do not give their revisions")
}

#[derive(Default)]
struct Run {
    ops: Vec<Op>,
    transactions: Vec<Range<usize>>,
}

impl Run {
    fn commit(&mut self, graph: &Graph) -> Decoded<()> {
        let ranges = self.transactions.drain(..);
        let transactions: Vec<&[Op]> = ranges.map(|range| &self.ops[range]).collect();
        let mut refusal = None;
        // The database's own transactions may pass the limit of operations. One that does ends a run.
        let usual = transactions.partition_point(|ops| ops.len() <= MAX_OPERATIONS);
        let mut note = |outcome: Result<_, _>| refusal = refusal.take().or(outcome.err());
        graph.write_each(&transactions[..usual], &mut note);
        for ops in &transactions[usual..] {
            note(graph.write_unlimited(ops));
        }
        self.ops.clear();
        refusal.map_or(Ok(()), |error| Err(Malformed::from(error)))
    }
}
