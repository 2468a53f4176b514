//! Reads a log segment and applies its records.
//!
//! A frame that cannot be read is a torn tail if it is in the last segment and no `SYNCED` frame
//! lies anywhere behind it. With such a frame behind it, it was once whole on disk: that is damage.
//!
//! ```text
//! EFFECTS SYNCED EFF#CTS EFFECTS        torn: a crash can keep a later write and lose an earlier
//! EFFECTS SYNCED EFF#CTS SYNCED         damaged: these commits were acknowledged
//! ```

use std::io::{self, Read};

use hubline_txn::{Graph, Revision};

use super::{
    apply::{self, Applier, Misfit},
    segment::Tail,
    version_1,
};
use crate::{
    disk::{Disk, Source},
    error::{During, Error, Result},
    format::{
        frame::{Frame, FrameReader, HEADER_BYTES, Position, kind},
        identity::Identity,
    },
    name::Role,
};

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

/// Why a segment could not be replayed.
pub(crate) enum Stopped {
    /// A frame cannot be read. The graph has all the commits before it.
    Unreadable(Error),
    Misfit(Misfit),
}

impl From<Error> for Stopped {
    fn from(error: Error) -> Self {
        Self::Unreadable(error)
    }
}

/// Brings `graph` up to the end of the segment. Records that it already holds are passed over.
pub(crate) fn replay(
    disk: &dyn Disk,
    frames: FrameReader<Source>,
    identity: Identity,
    graph: &Graph,
    extent: Extent,
    singly_after: Option<Revision>,
) -> Result<Tail, Stopped> {
    let (file, mut tail) = (frames.file.clone(), Tail::empty(identity, frames.position));
    let mut applier = Applier::new(graph, &file, singly_after);
    let read = read_frames(disk, frames, (graph, &mut applier), extent, &mut tail);
    applier.finish().map_err(Stopped::Misfit)?;
    read.map(|()| tail)
}

fn read_frames(
    disk: &dyn Disk,
    mut frames: FrameReader<Source>,
    (graph, applier): (&Graph, &mut Applier<'_>),
    extent: Extent,
    tail: &mut Tail,
) -> Result<(), Stopped> {
    let (file, mut frame) = (frames.file.clone(), Frame::default());
    while !matches!(extent, Extent::Until(last) if tail.revision >= last.0) {
        let payload = match frames.next(&mut frame) {
            Ok(true) => frame.payload(&file),
            Ok(false) => break,
            Err(error) => Err(error),
        };
        let payload = match payload {
            Err(Error::Damaged { .. }) if extent == Extent::Sound && is_torn(disk, tail)? => break,
            payload => payload?,
        };
        let (after, damaged) = (tail.revision, |cause| frame.damaged(&file, cause));
        let is_mark = frame.kind == kind::SYNCED;
        match (frame.kind, frames.version) {
            (kind::SYNCED, _) => {}
            (kind::COMMITS, 1) => {
                version_1::apply(payload, graph, &mut tail.revision).map_err(damaged)?
            }
            (kind::EFFECTS, 2..) => {
                tail.revision = apply::last_revision(payload, after).map_err(damaged)?;
                applier
                    .push(std::mem::take(&mut frame), after)
                    .map_err(Stopped::Misfit)?;
            }
            _ => return Err(frame.unexpected(&file).into()),
        }
        (tail.position, tail.marked) = (frames.position, is_mark);
        if !is_mark {
            tail.commits_end = tail.position.offset;
        }
    }
    Ok(())
}

fn is_torn(disk: &dyn Disk, tail: &Tail) -> Result<bool> {
    let name = Role::Log.file_name(&tail.identity.name, tail.identity.file);
    disk.read(&name, tail.position.offset)
        .and_then(|rest| holds_mark(rest, tail.position))
        .map(|marked| !marked)
        .during("read", &disk.path().join(name))
}

/// Looks for a `SYNCED` frame at every offset, since damage may have hidden where frames begin.
pub(crate) fn holds_mark(mut rest: Source, mut start: Position) -> io::Result<bool> {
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
