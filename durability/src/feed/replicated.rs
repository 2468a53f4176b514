//! Reads the groups of one graph's commits out of the log that a node has for all its graphs.

use std::{
    io::{self, BufReader, Read},
    ops::Range,
    path::PathBuf,
    sync::Arc,
};

use bytes::{Buf, Bytes};

use super::{
    group::{Group, Input},
    not_retained,
};
use crate::{
    error::{Error, Result},
    format::{bytes::Cursor, cluster::Content, message::Head},
    log::apply::read_head,
    replica::{ClusterLog, Outlet},
};

pub(super) struct ReplicaCursor {
    outlet: Arc<Outlet>,
    /// No entry before this one is of any more use.
    next: u64,
}

impl ReplicaCursor {
    /// A reader of the commits after `revision`, which is durable.
    pub fn new(outlet: Arc<Outlet>, revision: u64) -> Result<Self> {
        let latest = outlet.durable_revision().0;
        let next = match outlet.log.find_commits(outlet.id, revision, 0) {
            Ok(found) => found.entries.start,
            Err(_) if revision >= latest => 0,
            Err(oldest) => return Err(not_retained(revision, oldest.unwrap_or(latest))),
        };
        Ok(Self { outlet, next })
    }

    pub fn path(&self) -> PathBuf {
        self.outlet.log.path()
    }

    /// The next group on the way to the commit after `revision`, which is durable.
    pub fn group_after(&mut self, revision: u64) -> Result<Group> {
        let log = &self.outlet.log;
        let gone = |oldest: Option<u64>| {
            not_retained(revision, oldest.unwrap_or(self.outlet.durable_revision().0))
        };
        let found = log
            .find_commits(self.outlet.id, revision, self.next)
            .map_err(gone)?;
        let mut parts = Parts {
            log: log.clone(),
            entries: found.entries.clone(),
            bytes: Bytes::new(),
        };
        if !parts.fetch()? {
            return Err(gone(None));
        }
        let mut input = Cursor::new(&parts.bytes);
        let head = Head::decode(&mut input).and_then(|_| read_head(&mut input));
        let (after, time) = head.map_err(|cause| Error::damaged(&log.path(), 0, cause))?;
        let head_bytes = parts.bytes.len() - input.rest().len();
        parts.bytes.advance(head_bytes);
        self.next = found.entries.end;
        let input = match parts.entries.is_empty() {
            true => Input::Memory(Arc::new(parts.bytes.into()), 0),
            false => Input::File(BufReader::new(Box::new(parts)), Vec::new()),
        };
        Ok(Group::new(
            after,
            time,
            input,
            found.bytes - head_bytes as u64,
        ))
    }
}

/// The parts of a message end to end, of which it holds one at a time.
struct Parts {
    log: Arc<ClusterLog>,
    entries: Range<u64>,
    bytes: Bytes,
}

impl Parts {
    /// Goes on to the next part. Returns false if there is none, or the log has ceased to keep it.
    fn fetch(&mut self) -> Result<bool> {
        let Some(index) = self.entries.next() else {
            return Ok(false);
        };
        match self
            .log
            .read(index..index + 1, 0)
            .map(|mut read| read.pop().map(|entry| entry.content))
        {
            Ok(Some(Content::Part(part))) => self.bytes = part.bytes,
            Err(error) if self.log.purged().is_none_or(|last| last.index < index) => {
                return Err(error);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}

impl Read for Parts {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.bytes.is_empty()
            && !self.entries.is_empty()
            && !self.fetch().map_err(io::Error::other)?
        {
            return Err(io::Error::other("the rest of the commit is no longer kept"));
        }
        let count = buffer.len().min(self.bytes.len());
        self.bytes.copy_to_slice(&mut buffer[..count]);
        Ok(count)
    }
}
