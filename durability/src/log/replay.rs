//! Reads a log segment and commits its records again.
//!
//! A frame that cannot be read is a torn tail if it is in the last segment and no `SYNCED` frame
//! lies anywhere behind it. With such a frame behind it, it was once whole on disk: that is damage.
//!
//! ```text
//! COMMITS SYNCED COMM#TS COMMITS        torn: a crash can keep a later write and lose an earlier
//! COMMITS SYNCED COMM#TS SYNCED         damaged: these commits were acknowledged
//! ```

use std::{
    io::{self, Read},
    ops::Range,
};

use hubline_txn::{Graph, Op, Revision, limits::MAX_OPERATIONS};

use super::segment::Tail;
use crate::{
    disk::{Disk, Source},
    error::{During, Error, Result},
    format::{
        bytes::{Cursor, Decoded, Malformed, ensure},
        change::{self, Record},
        frame::{Frame, FrameReader, HEADER_BYTES, Position, kind},
        identity::Identity,
    },
    name::Role,
};

/// Transactions are handed to the graph in runs of about this many operations, which overlap their misses.
const RUN_OPERATIONS: usize = 4096;

/// How much of a segment is to be replayed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Extent {
    /// All of it, and it must end cleanly.
    Whole,
    /// All but a torn tail.
    Sound,
    /// The frames up to this revision, whatever follows them.
    Until(Revision),
}

/// Brings `graph` up to the end of the segment. Records that it already holds are passed over.
pub(crate) fn replay(
    disk: &dyn Disk,
    mut frames: FrameReader<Source>,
    identity: Identity,
    graph: &Graph,
    extent: Extent,
) -> Result<Tail> {
    let mut tail = Tail::empty(identity, frames.position);
    let (file, mut frame) = (frames.file.clone(), Frame::default());
    while !matches!(extent, Extent::Until(last) if tail.revision >= last.0) {
        let payload = match frames.next(&mut frame) {
            Ok(true) => frame.payload(&file),
            Ok(false) => break,
            Err(error) => Err(error),
        };
        let payload = match payload {
            Err(Error::Damaged { .. }) if extent == Extent::Sound && is_torn(disk, &tail)? => break,
            payload => payload?,
        };
        match frame.kind {
            kind::COMMITS => apply(payload, graph, &mut tail.revision)
                .map_err(|cause| frame.damaged(&file, cause))?,
            kind::SYNCED => {}
            _ => return Err(frame.unexpected(&file)),
        }
        (tail.position, tail.marked) = (frames.position, frame.kind == kind::SYNCED);
        if !tail.marked {
            tail.commits_end = tail.position.offset;
        }
    }
    Ok(tail)
}

fn is_torn(disk: &dyn Disk, tail: &Tail) -> Result<bool> {
    let name = Role::Log.file_name(&tail.identity.name, tail.identity.file);
    disk.read(&name, tail.position.offset)
        .and_then(|rest| holds_mark(rest, tail.position))
        .map(|marked| !marked)
        .during("read", &disk.path().join(name))
}

/// Looks for a `SYNCED` frame at every offset, since damage may have hidden where frames begin.
fn holds_mark(mut rest: Source, mut start: Position) -> io::Result<bool> {
    let mark_at = |position: Position| position.header(kind::SYNCED, 0, crc32fast::hash(&[]));
    let likeness = mark_at(start);
    let mut window = Vec::new();
    while rest.by_ref().take(1 << 20).read_to_end(&mut window)? > 0 {
        for bytes in window.windows(HEADER_BYTES) {
            if bytes[..16] == likeness[..16] && bytes == mark_at(start) {
                return Ok(true);
            }
            start.offset += 1;
        }
        window.drain(..window.len().saturating_sub(HEADER_BYTES - 1));
    }
    Ok(false)
}

/// Applies one `COMMITS` frame, which must follow `revision`, and advances `revision` past it.
fn apply(payload: &[u8], graph: &Graph, revision: &mut u64) -> Decoded<()> {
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
        let record = change::decode(record, &mut run.ops)?;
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
