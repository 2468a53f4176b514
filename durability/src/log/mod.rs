//! The write-ahead log of one graph, with group commit.
//!
//! A commit copies its record into the queue while it holds the graph's commit lock, so the queue
//! is in revision order and has no gaps. The log's thread takes whatever has gathered, writes it as
//! one frame, syncs, and raises the `durable` watermark, for which the committers wait.
//!
//! ```text
//! IDENTITY(after 40)  EFFECTS(41..=43)  SYNCED  EFFECTS(44..=90)  SYNCED  EFFECTS(91..
//!                                                          durable = 90 ^
//! ```
//!
//! Invariants:
//! - The segments, in order, hold a gapless run of revisions, and `durable` never passes its end.
//! - A `SYNCED` frame is written only when all before it is on disk.
//! - After a failure `durable` never moves again, and nothing more is appended.
//! - `writer` is locked before `queue`, and a committer never takes `writer`.

pub(crate) mod apply;
mod flush;
mod pacing;
pub(crate) mod replay;
pub(crate) mod segment;
mod version_1;

use std::{
    mem,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, AtomicU64, Ordering},
    },
    thread,
};

use hubline_txn::{Change, Journal, Revision};
use parking_lot::{Condvar, Mutex};

use self::{
    flush::Writer,
    segment::{Bookmark, Segment},
};
use crate::{
    directory::Directory,
    error::{During, Error, Result},
    format::{bytes::Put, record},
    watermark::{Wait, Watermark},
};

/// Above this many queued bytes, [`Log::writable`] makes writers wait for the disk.
pub(crate) const BACKLOG_BYTES: usize = if cfg!(test) { 16 << 10 } else { 32 << 20 };
/// Above this many, even a writer that did not ask is stopped, before it takes any latch.
pub(crate) const MAX_BACKLOG_BYTES: usize = 4 * BACKLOG_BYTES;
/// A record above this size is moved into the queue, not copied.
pub(crate) const LARGE_RECORD_BYTES: usize = BACKLOG_BYTES / 128;

/// What the owner of a log has to act on. It is told with the log locked, so it must not wait.
#[derive(Clone, Copy)]
pub(crate) enum Event {
    /// The log has grown enough for a checkpoint.
    Grown,
    /// The graph holds commits that will never be durable.
    Failed,
}

/// What every commit writes comes first and fills one cache line; what it only reads is on others.
#[repr(C, align(128))]
pub(crate) struct Log {
    /// The last revision that entered the queue.
    appended: AtomicU64,
    queue: Mutex<Queue>,
    me: Weak<Log>,
    work: Condvar,
    notify: Box<dyn Fn(Event) + Send + Sync>,
    directory: Arc<Directory>,
    overflowing: AtomicBool,
    writer: Mutex<Writer>,
    durable: Arc<Watermark>,
    /// The end of the durable commits, where a reader of the feed can begin without a search.
    end: Mutex<Bookmark>,
}

/// The records are `parts` and then `open`, end to end, each after its length.
#[derive(Default)]
#[repr(C)]
struct Queue {
    open: Vec<u8>,
    bytes: usize,
    flusher: Flusher,
    /// Why nothing more is taken.
    refusal: Option<Box<Error>>,
    parts: Vec<Vec<u8>>,
}

/// The log's thread, which exists only while the graph is being written.
#[derive(Clone, Copy, Default, PartialEq)]
enum Flusher {
    #[default]
    Absent,
    Waiting,
    Busy,
}

impl Log {
    /// Continues `segment`, all of which is on disk. `grown` bytes were logged since a checkpoint.
    pub fn new(
        directory: Arc<Directory>,
        segment: Segment,
        grown: u64,
        notify: impl Fn(Event) + Send + Sync + 'static,
    ) -> Arc<Self> {
        let revision = segment.tail.revision;
        Arc::new_cyclic(|me| Self {
            me: me.clone(),
            notify: Box::new(notify),
            queue: Mutex::default(),
            work: Condvar::new(),
            appended: revision.into(),
            overflowing: false.into(),
            end: Mutex::new(segment.tail.bookmark()),
            writer: Mutex::new(Writer::new(segment, grown)),
            durable: Watermark::at(revision),
            directory,
        })
    }

    pub fn durable_revision(&self) -> Revision {
        Revision(self.durable.level())
    }

    pub fn durable_end(&self) -> Bookmark {
        *self.end.lock()
    }

    pub fn durable(&self, revision: Revision) -> Wait {
        self.durable.reach(revision.0)
    }

    /// Ends when every commit so far is durable.
    pub fn settled(&self) -> Wait {
        self.durable.reach(self.appended.load(Ordering::Acquire))
    }

    /// Ends when the queue has room, or with the reason why it takes nothing.
    pub fn writable(&self) -> Wait {
        let queue = self.queue.lock();
        match self.admit(&queue) {
            Ok(()) if queue.bytes > BACKLOG_BYTES => self.settled(),
            outcome => Wait::done(outcome),
        }
    }

    #[inline]
    fn admit(&self, queue: &Queue) -> Result<()> {
        match &queue.refusal {
            Some(refusal) => Err(Error::clone(refusal)),
            None => self.directory.writable(),
        }
    }

    #[cold]
    fn rouse(&self, queue: &mut Queue) -> Result<()> {
        if queue.flusher == Flusher::Waiting {
            self.work.notify_one();
        } else {
            let log = self.me.upgrade().ok_or(Error::Closed)?;
            let thread = thread::Builder::new().name("hubline-log".into());
            (thread.spawn(move || log.run()))
                .during("start a thread to write", self.directory.disk.path())?;
        }
        queue.flusher = Flusher::Busy;
        Ok(())
    }
}

impl Journal for Log {
    fn wait_for_room(&self) {
        if self.overflowing.load(Ordering::Relaxed) {
            // If this fails, so does the append.
            let _ = self.settled().block();
        }
    }

    fn encode(&self, change: Change<'_>, out: &mut Vec<u8>) {
        record::encode(change, out);
    }

    fn append(&self, revision: Revision, record: &mut Vec<u8>) -> Result<(), String> {
        let queue = &mut *self.queue.lock();
        self.admit(queue).map_err(|error| error.to_string())?;
        if queue.flusher != Flusher::Busy {
            self.rouse(queue).map_err(|error| error.to_string())?;
        }
        // A commit with no effects has an empty record, which must be written all the same.
        queue.bytes += record.len() + 1;
        queue.open.put_count(record.len());
        if record.len() > LARGE_RECORD_BYTES {
            queue.parts.push(mem::take(&mut queue.open));
            queue.parts.push(mem::take(record));
        } else {
            queue.open.extend_from_slice(record);
        }
        if queue.bytes > MAX_BACKLOG_BYTES {
            self.overflowing.store(true, Ordering::Relaxed);
        }
        self.appended.store(revision.0, Ordering::Release);
        Ok(())
    }
}
