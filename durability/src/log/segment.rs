//! The file that a log is being appended to.

use std::{io, sync::Arc, time::Instant};

use crate::{
    directory::Directory,
    disk::DiskFile,
    error::{During, Result},
    format::{
        frame::{Magic, Position, kind},
        identity::Identity,
    },
    name::Role,
};

/// The end of a segment, as recovery found it or a writer left it.
#[derive(Clone)]
pub(crate) struct Tail {
    pub identity: Identity,
    pub position: Position,
    /// The last revision in the segment.
    pub revision: u64,
    /// Where that revision's frame ends.
    pub commits_end: u64,
    /// Whether a `SYNCED` frame follows every commit.
    pub marked: bool,
}

/// A place between two frames of a segment.
#[derive(Clone, Copy)]
pub(crate) struct Bookmark {
    pub file: u64,
    pub position: Position,
    /// The last revision before it.
    pub revision: u64,
}

impl Tail {
    pub fn bookmark(&self) -> Bookmark {
        Bookmark {
            file: self.identity.file,
            position: self.position,
            revision: self.revision,
        }
    }

    /// A segment that holds nothing but its identity, which ends at `position`.
    pub fn empty(identity: Identity, position: Position) -> Self {
        Self {
            revision: identity.revision.0,
            identity,
            position,
            commits_end: position.offset,
            marked: true,
        }
    }
}

pub(crate) struct Segment {
    directory: Arc<Directory>,
    pub name: String,
    pub tail: Tail,
    /// Open only while the graph is being written, so that idle graphs cost no descriptors.
    file: Option<Box<dyn DiskFile>>,
}

impl Segment {
    /// Makes an empty segment with a new number, for the commits after `identity.revision`.
    pub fn create(directory: &Arc<Directory>, mut identity: Identity) -> Result<Self> {
        identity.file = directory.new_file_number();
        let name = Role::Log.file_name(&identity.name, identity.file);
        let position = directory.publish(&name, |file, path| {
            let mut position = Position::start(file, Magic::LOG).during("write", path)?;
            let written = position.write(file, kind::IDENTITY, &[&identity.encode()]);
            written.map(|()| position).during("write", path)
        })?;
        Ok(Self::at(directory, Tail::empty(identity, position)))
    }

    pub fn at(directory: &Arc<Directory>, tail: Tail) -> Self {
        Self {
            directory: directory.clone(),
            name: Role::Log.file_name(&tail.identity.name, tail.identity.file),
            tail,
            file: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.tail.revision == self.tail.identity.revision.0
    }

    fn with_file(
        &mut self,
        action: &'static str,
        act: impl FnOnce(&mut dyn DiskFile, &mut Position) -> io::Result<()>,
    ) -> Result<()> {
        let file = match &mut self.file {
            Some(file) => Ok(file),
            none => (self.directory.disk.append(&self.name)).map(|file| none.insert(file)),
        };
        match file.and_then(|file| act(&mut **file, &mut self.tail.position)) {
            Ok(()) => Ok(()),
            failed => failed.during(action, &self.directory.path_of(&self.name)),
        }
    }

    /// Appends the records of the next revisions, up to `last`, as one frame.
    pub fn append(&mut self, records: &[Vec<u8>], last: u64) -> Result<()> {
        let mut head = Vec::with_capacity(17);
        super::apply::put_head(&mut head, self.tail.revision);
        let mut parts = vec![&head[..]];
        parts.extend(records.iter().map(Vec::as_slice));
        self.with_file("write", |file, at| at.write(file, kind::EFFECTS, &parts))?;
        (self.tail.revision, self.tail.marked) = (last, false);
        self.tail.commits_end = self.tail.position.offset;
        Ok(())
    }

    pub fn sync(&mut self) -> Result<()> {
        let start = Instant::now();
        self.with_file("sync", |file, _| file.sync())?;
        let mut metrics = self.directory.metrics.lock();
        metrics.syncs += 1;
        metrics.sync_time += start.elapsed();
        Ok(())
    }

    /// Records, right after a sync, that all before this point is on disk. The mark itself needs
    /// no sync: it only lets recovery tell later damage from a torn tail.
    pub fn mark(&mut self) -> Result<()> {
        if !self.tail.marked {
            self.with_file("write", |file, at| at.write(file, kind::SYNCED, &[]))?;
            self.tail.marked = true;
        }
        Ok(())
    }

    /// Removes all that lies beyond `length`, durably.
    pub fn cut(&mut self, length: u64) -> Result<()> {
        self.with_file("truncate", |file, _| file.truncate(length))?;
        if length < self.tail.position.offset {
            (self.tail.position.offset, self.tail.marked) = (length, false);
        }
        self.sync()
    }

    pub fn release_file(&mut self) {
        self.file = None;
    }
}
