//! Reads entries from the log's tail in memory or from its files, and finds the commits of a graph.

use std::{
    io::{self, BufReader, Read},
    ops::Range,
    path::PathBuf,
};

use super::{ClusterLog, ENTRY_OVERHEAD, Table};
use crate::{
    disk::Source,
    error::{During, Error, Result},
    format::{
        bytes::Cursor,
        cluster::LogEntry,
        frame::{HEADER_BYTES, Position},
    },
    name::ClusterFile,
};

const BUFFER_BYTES: usize = 64 << 10;

/// A whole message with commits.
pub(crate) struct FoundCommits {
    pub entries: Range<u64>,
    pub bytes: u64,
}

/// The entries to read from files, by segment and position, and those after them that are in memory.
type Selection = (Vec<(u64, Position)>, Vec<LogEntry>);

impl Table {
    /// The entries of the range that the log has: as many as make up `most` bytes, and at least one.
    fn select(&self, range: Range<u64>, most: u64) -> Selection {
        let (mut stored, mut recent, mut size) = (Vec::new(), Vec::new(), 0);
        let first_recent = self.end() - self.recent.len() as u64;
        for index in range.start.max(self.first)..range.end.min(self.end()) {
            let place = self.places[(index - self.first) as usize];
            match index.checked_sub(first_recent) {
                Some(at) => recent.push(self.recent[at as usize].clone()),
                None => {
                    let mut position = self.segments[&place.file].start;
                    position.offset = place.offset;
                    stored.push((place.file, position));
                }
            }
            size += u64::from(place.bytes) + ENTRY_OVERHEAD;
            if size >= most {
                break;
            }
        }
        (stored, recent)
    }
}

impl ClusterLog {
    /// [`read`](Self::read), if that needs no file.
    pub fn read_recent(&self, range: Range<u64>, most_bytes: u64) -> Option<Vec<LogEntry>> {
        let (stored, recent) = self.table.lock().select(range, most_bytes);
        stored.is_empty().then_some(recent)
    }

    /// The entries of a range that the log has. It stops after the one that reaches `most_bytes`.
    pub fn read(&self, range: Range<u64>, most_bytes: u64) -> Result<Vec<LogEntry>> {
        let (stored, recent) = self.table.lock().select(range, most_bytes);
        let mut entries = Vec::with_capacity(stored.len() + recent.len());
        for run in stored.chunk_by(|a, b| a.0 == b.0 && a.1.offset < b.1.offset) {
            let (name, mut offset) = (ClusterFile::Log.name(run[0].0), run[0].1.offset);
            let path = self.directory.path_of(&name);
            let file = self
                .directory
                .disk
                .read(&name, offset)
                .during("open", &path)?;
            let (mut file, mut payload) =
                (BufReader::with_capacity(BUFFER_BYTES, file), Vec::new());
            for (_, position) in run {
                let is_sound =
                    read_frame(&mut file, position.offset - offset, position, &mut payload)
                        .during("read", &path)?;
                if !is_sound {
                    return Err(Error::damaged(
                        &path,
                        position.offset,
                        "the checksum of a frame does not match",
                    ));
                }
                let entry = Cursor::whole(&payload, LogEntry::decode);
                entries.push(entry.map_err(|cause| Error::damaged(&path, position.offset, cause))?);
                offset = position.offset + (HEADER_BYTES + payload.len()) as u64;
            }
        }
        entries.extend(recent);
        Ok(entries)
    }

    pub(crate) fn path(&self) -> PathBuf {
        self.directory.disk.path().to_owned()
    }

    /// The applied message, from the entry `from` on, that holds a graph's commit after `revision`. If there is
    /// none, it gives the revision that the oldest message there follows.
    pub(crate) fn find_commits(
        &self,
        graph: u64,
        revision: u64,
        from: u64,
    ) -> Result<FoundCommits, Option<u64>> {
        let table = self.table.lock();
        let (end, mut found) = (table.end().min(table.applied_end), Err(None));
        for index in from.max(table.first)..end {
            let place = &table.places[(index - table.first) as usize];
            let Some(commits) = place.commits.filter(|it| it.graph == graph) else {
                continue;
            };
            let last = index + u64::from(commits.remaining);
            // A message whose last part is of another term was left unfinished.
            if last >= end || table.place(last).is_none_or(|it| it.term != place.term) {
                continue;
            } else if commits.after > revision {
                found = found.or(Err(Some(commits.after)));
                break;
            }
            found = Ok(index..last + 1);
        }
        let size = |index| table.place(index).map_or(0, |it| u64::from(it.bytes));
        found.map(|entries| FoundCommits {
            bytes: entries.clone().map(size).sum(),
            entries,
        })
    }
}

/// Reads the payload of the frame that lies `gap` bytes ahead, and returns whether its checksums match.
fn read_frame(
    file: &mut BufReader<Source>,
    gap: u64,
    position: &Position,
    payload: &mut Vec<u8>,
) -> io::Result<bool> {
    io::copy(&mut file.take(gap), &mut io::sink())?;
    let mut header = [0; HEADER_BYTES];
    file.read_exact(&mut header)?;
    let Some((_, length, crc)) = position.check_header(&header) else {
        return Ok(false);
    };
    payload.resize(length as usize, 0);
    file.read_exact(payload)?;
    Ok(crc32fast::hash(payload) == crc)
}
