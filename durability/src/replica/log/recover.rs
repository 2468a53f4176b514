//! Reads the log's files at a start. As in a graph's own log, an unreadable frame is a torn tail if it is in
//! the last segment and has no `SYNCED` frame behind it, and is damage otherwise.

use std::sync::Arc;

use parking_lot::Mutex;

use super::{
    ClusterLog, Segment, Table, size_of_entry,
    write::{Tail, Writer},
};
use crate::{
    directory::Directory,
    error::{During, Error, Result},
    format::{
        bytes::Cursor,
        cluster::{EntryId, LogEntry, NodeRecord},
        frame::{Frame, Magic, Position, kind},
    },
    log::replay::holds_mark,
    name::ClusterFile,
    recovery::open_frames,
};

impl ClusterLog {
    /// Reads the log and changes nothing. It also returns where the last segment ends.
    pub(in crate::replica) fn read_files(
        directory: &Arc<Directory>,
        node: &NodeRecord,
    ) -> Result<(Self, Option<(u64, Position)>)> {
        let (mut table, mut end) = (
            Table {
                vote: node.vote,
                ..Table::default()
            },
            None,
        );
        if let Some(purged) = node.purged {
            table.purge(purged);
        }
        for (at, &(number, _)) in node.segments.iter().enumerate() {
            let is_last = at + 1 == node.segments.len();
            end = Some((
                number,
                read_segment(directory, number, is_last, &mut table)?,
            ));
        }
        // What is committed may be known before the entries or the checkpoint that hold it have been stored.
        let is_held = |id: &EntryId| table.place(id.index).is_some_and(|it| it.term == id.term);
        table.committed = table.committed.filter(is_held);
        let writer = Writer {
            tail: None,
            committed: table.committed,
        };
        Ok((
            Self {
                directory: directory.clone(),
                table: Mutex::new(table),
                writer: Mutex::new(writer),
            },
            end,
        ))
    }

    /// Cuts off a torn tail, and syncs what a killed process may have left unsynced.
    pub(in crate::replica) fn resume_at(
        &self,
        (number, mut position): (u64, Position),
    ) -> Result<()> {
        let name = ClusterFile::Log.name(number);
        let resumed = self.directory.disk.append(&name).and_then(|mut file| {
            file.truncate(position.offset)?;
            file.sync()?;
            position.write(&mut file, kind::SYNCED, &[])?;
            Ok(file)
        });
        let file = resumed.during("write", &self.directory.path_of(&name))?;
        self.writer.lock().tail = Some(Tail {
            number,
            file,
            position,
        });
        Ok(())
    }
}

fn read_segment(
    directory: &Directory,
    number: u64,
    is_last: bool,
    table: &mut Table,
) -> Result<Position> {
    let name = ClusterFile::Log.name(number);
    let mut frames = open_frames(&*directory.disk, &name, Magic::CLUSTER_LOG)?;
    let (path, mut frame, mut end) = (frames.file.clone(), Frame::default(), frames.position);
    let mut segment = Segment {
        start: end,
        size: 0,
        end: 0,
    };
    let is_torn = |end: Position| {
        let rest = directory.disk.read(&name, end.offset);
        Ok::<_, Error>(
            is_last
                && !rest
                    .and_then(|rest| holds_mark(rest, end))
                    .during("read", &path)?,
        )
    };
    loop {
        let payload = match frames.next(&mut frame) {
            Ok(true) => frame.payload(&path),
            Ok(false) => break,
            Err(error) => Err(error),
        };
        let payload = match payload {
            Err(Error::Damaged { .. }) if is_torn(end)? => break,
            payload => payload?,
        };
        let damaged = |cause| frame.damaged(&path, cause);
        match frame.kind {
            kind::SYNCED => {}
            kind::COMMITTED => {
                table.committed = Some(Cursor::whole(payload, EntryId::decode).map_err(damaged)?)
            }
            kind::TRUNCATED => {
                table.truncate_from(Cursor::whole(payload, Cursor::varint).map_err(damaged)?)
            }
            kind::ENTRY => {
                let entry = Cursor::whole(payload, LogEntry::decode).map_err(damaged)?;
                let index = entry.id.index;
                segment.size += size_of_entry(&entry);
                segment.end = segment.end.max(index + 1);
                table.truncate_from(index);
                if index > table.end() && (table.purged.is_some() || !table.places.is_empty()) {
                    return Err(frame.damaged(&path, "the entries of the log have a gap"));
                } else if table.purged.is_none_or(|purged| index > purged.index) {
                    table.push(&entry, number, frame.offset);
                }
            }
            _ => return Err(frame.unexpected(&path)),
        }
        end = frames.position;
    }
    table.segments.insert(number, segment);
    Ok(end)
}
