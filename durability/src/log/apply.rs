//! Applies the `EFFECTS` frames of a segment to a graph, many at a time so that all cores share them.

use std::path::Path;

use hubline_txn::{Commit, DefinitionChange, Graph, Revision, dense::Replay};

use crate::{
    error::Error,
    format::{
        bytes::{Cursor, Decoded, Malformed, Put, ensure},
        entry::Decoder,
        frame::Frame,
        now,
        record::{self, Record},
    },
};

/// One thread decodes about this many bytes at a time.
const PART_BYTES: usize = if cfg!(test) { 64 } else { 256 << 10 };
/// The parts that are in memory together, for each core.
const PARTS: usize = 4;

/// A frame that the graph could not take. The graph is then of no use.
pub(crate) struct Misfit {
    pub error: Error,
    /// The frames up to this revision are not known to be at fault.
    pub sound: Revision,
}

/// Entries that one thread decodes.
#[derive(Default)]
struct Part<'a> {
    /// The position of the frame of the first.
    frame: usize,
    runs: Vec<&'a [u8]>,
    bytes: usize,
}

/// A frame whose checksum has been checked.
struct Queued {
    frame: Frame,
    /// The revision that its first record follows.
    after: u64,
}

pub(super) struct Applier<'a> {
    graph: &'a Graph,
    file: &'a Path,
    queue: Vec<Queued>,
    bytes: usize,
    /// The frames after this revision are applied one at a time, so that a misfit is known exactly.
    singly_after: Option<Revision>,
}

/// The head of an `EFFECTS` frame: the revision that its first record follows, and its time.
pub(crate) fn read_head(input: &mut Cursor) -> Decoded<(u64, u64)> {
    let (first, time) = (input.u64()?, input.u64()?);
    if input.count()? > 0 {
        return Err(Malformed::unknown(
            "attribute of a group of commits",
            input.byte()?,
        ));
    }
    ensure(first > 0, "a commit has revision 0")?;
    Ok((first - 1, time))
}

/// Begins an `EFFECTS` frame whose first record follows the revision `after`.
pub(crate) fn put_head(out: &mut Vec<u8>, after: u64) {
    out.put_u64(after + 1);
    out.put_u64(now());
    // No attributes follow.
    out.put_count(0);
}

/// The revision of the last record in a frame, which must follow `revision`.
pub(super) fn last_revision(payload: &[u8], mut revision: u64) -> Decoded<u64> {
    let mut input = Cursor::new(payload);
    ensure(
        read_head(&mut input)?.0 == revision,
        "the revisions of the log have a gap",
    )?;
    while !input.is_empty() {
        input.blob()?;
        revision += 1;
    }
    Ok(revision)
}

impl<'a> Applier<'a> {
    pub fn new(graph: &'a Graph, file: &'a Path, singly_after: Option<Revision>) -> Self {
        Self {
            graph,
            file,
            queue: Vec::new(),
            bytes: 0,
            singly_after,
        }
    }

    /// Takes a frame whose records follow the revision `after`.
    pub fn push(&mut self, frame: Frame, after: u64) -> Result<(), Misfit> {
        if self.singly_after.is_some_and(|it| after >= it.0) {
            self.finish()?;
        }
        self.bytes += frame.checked_payload().len() + size_of::<Queued>();
        self.queue.push(Queued { frame, after });
        if self.bytes >= PART_BYTES * PARTS * rayon::current_num_threads() {
            self.finish()?;
        }
        Ok(())
    }

    /// Applies all the frames so far. Records that the graph already holds are passed over.
    pub fn finish(&mut self) -> Result<(), Misfit> {
        let queue = std::mem::take(&mut self.queue);
        self.bytes = 0;
        let payloads = queue.iter().map(|it| it.frame.checked_payload());
        apply_groups(self.graph.replay(), self.graph.revision(), payloads).map_err(|(at, cause)| {
            Misfit {
                error: queue[at].frame.damaged(self.file, cause),
                sound: Revision(queue[at].after),
            }
        })
    }
}

/// Applies the payloads of consecutive `EFFECTS` frames to a graph at `revision`.
pub(crate) fn apply_groups<'a>(
    replay: Replay<'a>,
    revision: Revision,
    payloads: impl Iterator<Item = &'a [u8]>,
) -> Result<(), Failed> {
    let mut round = Round {
        replay,
        parts: Vec::new(),
        revision: revision.0,
        first_frame: 0,
    };
    for (at, payload) in payloads.enumerate() {
        round.take_frame(at, payload)?;
    }
    round.advance()
}

/// A failure, and the position of the first frame that may have caused it.
type Failed = (usize, Malformed);

/// The work on one queue of frames.
struct Round<'a> {
    replay: Replay<'a>,
    parts: Vec<Part<'a>>,
    /// The revision of the last record that was taken.
    revision: u64,
    /// The frame of the first record that the graph has yet to advance past.
    first_frame: usize,
}

impl<'a> Round<'a> {
    fn take_frame(&mut self, at: usize, payload: &'a [u8]) -> Result<(), Failed> {
        let here = |cause| (at, cause);
        let mut input = Cursor::new(payload);
        let (mut revision, _) = read_head(&mut input).map_err(here)?;
        ensure(
            revision <= self.revision,
            "the revisions of the log have a gap",
        )
        .map_err(here)?;
        while !input.is_empty() {
            let record = input.blob().map_err(here)?;
            revision += 1;
            if revision <= self.revision {
                continue;
            }
            match record::classify(record).map_err(here)? {
                Record::Effects(entries) => self.take_entries(at, entries)?,
                Record::Pieces(pieces) => pieces
                    .into_iter()
                    .try_for_each(|it| self.take_entries(at, it))?,
                Record::Definitions(changes) => self.change_definitions(at, &changes)?,
            }
            self.revision = revision;
        }
        Ok(())
    }

    #[inline]
    fn take_entries(&mut self, frame: usize, entries: &'a [u8]) -> Result<(), Failed> {
        if let Some((key, ranks)) = record::receipt(entries).map_err(|cause| (frame, cause))? {
            self.replay
                .remember(key.into(), Commit::new(Revision(self.revision + 1), ranks));
        }
        if self
            .parts
            .last()
            .is_none_or(|part| part.bytes >= PART_BYTES)
        {
            if self.parts.len() >= PARTS * rayon::current_num_threads() {
                self.write_parts()?;
            }
            self.parts.push(Part {
                frame,
                ..Part::default()
            });
        }
        let part = self.parts.last_mut().expect("one was just added");
        part.runs.push(entries);
        part.bytes += entries.len() + 1;
        Ok(())
    }

    fn write_parts(&mut self) -> Result<(), Failed> {
        let parts = std::mem::take(&mut self.parts);
        let written = self.replay.write(&parts, |part, logged| {
            let mut decoder = Decoder::default();
            part.runs
                .iter()
                .try_for_each(|entries| record::decode(&mut decoder, entries, logged))
        });
        written.map_err(|(part, cause)| (parts[part].frame, cause))
    }

    /// Brings the graph to the last record that was taken.
    fn advance(&mut self) -> Result<(), Failed> {
        self.write_parts()?;
        (self.replay.advance(Revision(self.revision)))
            .map_err(|error| (self.first_frame, error.into()))
    }

    /// Makes a commit that needs all earlier ones in place.
    fn change_definitions(
        &mut self,
        frame: usize,
        changes: &[DefinitionChange],
    ) -> Result<(), Failed> {
        self.advance()?;
        self.first_frame = frame;
        self.replay
            .change_definitions(changes)
            .map(drop)
            .map_err(|error| (frame, error.into()))
    }
}
