//! Reads the groups of commits in a graph's log segments, beside the writer.
//!
//! It reads a frame only once the log has called one of its revisions durable, so it never meets a torn tail.

use std::{
    io::{self, BufRead, BufReader, Read},
    path::PathBuf,
    sync::Arc,
};

use super::{
    group::{Group, Input},
    not_retained,
};
use crate::{
    checkpoint::FirstCommit,
    disk::Source,
    error::{During, Error, Result},
    format::{
        bytes::Cursor,
        frame::{FrameReader, HEADER_BYTES, kind},
        identity::Identity,
        manifest::{Files, Finished},
    },
    log::{apply::read_head, segment::Bookmark},
    name::Role,
    recovery::open_file,
    store::Store,
};

/// A frame up to this size is read whole. A larger one is read twice: for its checksum, and then piece by piece.
const WHOLE_BYTES: u64 = if cfg!(test) { 200 } else { 1 << 20 };
const BUFFER_BYTES: usize = 64 << 10;
/// The revision, the time and the empty list of attributes that begin an `EFFECTS` frame.
const HEAD_BYTES: usize = 17;

pub(super) struct FileCursor {
    store: Arc<Store>,
    /// Where the next frame is, if that is known.
    place: Option<Bookmark>,
    /// The file at that place, and the revision that was durable when it was opened.
    open: Option<(BufReader<Source>, u64)>,
}

impl FileCursor {
    /// A reader of the commits after `revision`, which is durable.
    pub fn new(store: Arc<Store>, end: Bookmark, revision: u64) -> Result<Self> {
        let cursor = Self {
            store,
            place: Some(end).filter(|end| end.revision <= revision),
            open: None,
        };
        if cursor.place.is_none() {
            cursor.find_file(revision)?;
        }
        Ok(cursor)
    }

    pub fn path(&self) -> PathBuf {
        match self.place {
            Some(place) => self.store.directory.path_of(&self.file_name(place)),
            None => self.store.directory.disk.path().to_owned(),
        }
    }

    fn file_name(&self, place: Bookmark) -> String {
        Role::Log.file_name(&self.store.name, place.file)
    }

    /// The next group on the way to the commit after `revision`, which is durable. It may lie before that commit.
    pub fn group_after(&mut self, revision: u64) -> Result<Group> {
        let mut finished = None;
        loop {
            if let Some(place) = self.place {
                match self.read_group(place, revision) {
                    Ok(Some(group)) => return Ok(group),
                    Ok(None) => finished = Some(place.file),
                    Err(Error::Io { cause, .. }) if cause.kind() == io::ErrorKind::NotFound => {}
                    Err(error) => return Err(error),
                }
            }
            let (frames, identity, first_commit) = self.find_file(revision)?;
            if let Some(file) = first_commit {
                return Ok(Group::of_first_commit(
                    file.time,
                    FirstCommit::open(frames, &identity)?,
                ));
            } else if finished == Some(identity.file) {
                let cause = format!("the log ends before revision {}", revision + 1);
                return Err(Error::damaged(&frames.file, frames.position.offset, cause));
            }
            self.open = None;
            self.place = Some(Bookmark {
                file: identity.file,
                position: frames.position,
                revision: identity.revision.0,
            });
        }
    }

    /// Opens the file that holds the commit after `revision`. If it is a checkpoint, its entry comes too.
    fn find_file(
        &self,
        revision: u64,
    ) -> Result<(FrameReader<Source>, Identity, Option<Finished>)> {
        let (directory, name) = (&self.store.directory, &*self.store.name);
        let listed = || {
            directory
                .manifest(|it| it.graphs.get(name).cloned())
                .ok_or_else(|| Error::GraphDropped(name.to_owned()))
        };
        let open = |role, file| {
            open_file(
                &*directory.disk,
                Some(directory.database),
                (role, name, file),
            )
        };
        let find = |files: &Files| {
            let (frames, last) = open(Role::Log, files.segments[files.segments.len() - 1])?;
            if last.revision.0 <= revision {
                return Ok((frames, last, None));
            }
            let Some(file) = files.history.iter().rfind(|it| it.after <= revision) else {
                return Err(not_retained(
                    revision,
                    files.history.first().map_or(last.revision.0, |it| it.after),
                ));
            };
            let (frames, identity) = open(file.role, file.file)?;
            Ok((
                frames,
                identity,
                (file.role == Role::Checkpoint).then_some(*file),
            ))
        };
        loop {
            let files = listed()?;
            match find(&files) {
                // A checkpoint or the retention may have removed the file since the manifest was read.
                Err(Error::Missing(_)) if listed()?.names(name) != files.names(name) => {}
                Ok((_, identity, _)) if identity.graph != self.store.number => {
                    return Err(Error::GraphDropped(name.to_owned()));
                }
                found => return found,
            }
        }
    }

    /// Reads on from `place` to the next group, or to the end of the segment.
    fn read_group(&mut self, mut place: Bookmark, revision: u64) -> Result<Option<Group>> {
        let (path, name, store) = (self.path(), self.file_name(place), self.store.clone());
        let open_at = |offset| {
            let source = store
                .directory
                .disk
                .read(&name, offset)
                .during("open", &path)?;
            Ok::<_, Error>(BufReader::with_capacity(BUFFER_BYTES, source))
        };
        let (mut file, readable) = match self.open.take() {
            Some((file, readable)) if revision < readable => (file, readable),
            _ => {
                let readable = store.log.durable_revision().0;
                (open_at(place.position.offset)?, readable)
            }
        };
        loop {
            let start = place.position.offset;
            let damaged = |cause: &str| Error::damaged(&path, start, cause);
            if file.fill_buf().during("read", &path)?.is_empty() {
                return Ok(None);
            }
            let mut header = [0; HEADER_BYTES];
            file.read_exact(&mut header).during("read", &path)?;
            let checked = place.position.check_header(&header);
            let (kind, length, crc) = checked
                .ok_or_else(|| damaged("the checksum of a frame's header does not match"))?;
            place.position.offset += HEADER_BYTES as u64 + length;
            let (kept, found) = read_payload(&mut file, length).during("read", &path)?;
            if found != crc {
                return Err(damaged("the checksum of a frame does not match"));
            } else if kind != kind::EFFECTS {
                continue;
            }
            let (after, time) =
                read_head(&mut Cursor::new(&kept)).map_err(|cause| damaged(&cause.to_string()))?;
            if after > revision {
                return Err(damaged("the revisions of the log have a gap"));
            }
            let input = match length <= WHOLE_BYTES {
                true => Input::Memory(Arc::new(kept), HEAD_BYTES),
                false => Input::File(
                    open_at(start + (HEADER_BYTES + HEAD_BYTES) as u64)?,
                    Vec::new(),
                ),
            };
            (self.place, self.open) = (Some(place), Some((file, readable)));
            return Ok(Some(Group::new(
                after,
                time,
                input,
                length - HEAD_BYTES as u64,
            )));
        }
    }
}

/// Reads a payload, and returns its start and its checksum. The start is all of a payload that is read whole.
fn read_payload(file: &mut BufReader<Source>, length: u64) -> io::Result<(Vec<u8>, u32)> {
    let mut kept = vec![0; length.min(WHOLE_BYTES) as usize];
    file.read_exact(&mut kept)?;
    let (mut crc, mut rest) = (
        crc32fast::Hasher::new(),
        file.take(length - kept.len() as u64),
    );
    crc.update(&kept);
    while let bytes @ [_, ..] = rest.fill_buf()? {
        crc.update(bytes);
        let count = bytes.len();
        rest.consume(count);
    }
    Ok((kept, crc.finalize()))
}
