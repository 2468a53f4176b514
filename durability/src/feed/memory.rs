//! The recent commits of a graph that has no files, in the form of log records.
//!
//! Keeping them costs each commit its encoding, which is wasted on a graph that nobody follows. So the
//! log listens from the graph's creation until it overflows, and from then on only while it has a reader,
//! or has yet to drop the place at which the last one left.

use std::{
    collections::VecDeque,
    mem,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use hubline_txn::{Change, Graph, Journal, Revision};
use parking_lot::Mutex;

use super::{
    group::{Group, Input},
    not_retained,
};
use crate::{
    error::{Error, Result},
    format::{bytes::Put, now, random, record},
    options::Retention,
    watermark::{Wait, Watermark},
};

/// A block ends at this size. A larger record is a block of its own, and is not copied.
const BLOCK_BYTES: usize = if cfg!(test) { 100 } else { 64 << 10 };
/// A block also ends after this many microseconds, since its commits share one time.
const BLOCK_TIME: u64 = 1000;
/// What a block takes beside its records.
const BLOCK_OVERHEAD: u64 = 128;

/// The record of a load can take this many times its bytes in memory.
const LOAD_SHARE: u64 = 4;

pub(crate) struct MemoryLog {
    pub id: u64,
    retention: Retention,
    /// It changes only while `kept` is locked.
    is_listening: AtomicBool,
    kept: Mutex<Kept>,
    /// Held by the reader that makes the log listen again, until it hears every commit.
    waking: Mutex<()>,
    /// The last revision, which is raised only if a reader waits.
    arrived: Arc<Watermark>,
}

/// The commits after `oldest` up to `last` are the blocks, and then `open`.
#[derive(Default)]
struct Kept {
    blocks: VecDeque<Block>,
    bytes: u64,
    open: Vec<u8>,
    open_after: u64,
    open_time: u64,
    oldest: u64,
    last: u64,
    readers: usize,
    /// The revision at which the last reader left, or at which the log was attached.
    left_at: u64,
    is_awaited: bool,
    was_read: bool,
}

struct Block {
    /// The revisions are those after the first up to the second.
    revisions: [u64; 2],
    time: u64,
    /// Each record follows its length, unless the block is one large record.
    records: Arc<Vec<u8>>,
    is_large: bool,
}

impl Block {
    fn bytes(&self) -> u64 {
        self.records.capacity() as u64 + BLOCK_OVERHEAD
    }
}

impl Kept {
    fn push(&mut self, records: Vec<u8>, is_large: bool) {
        let revisions = [mem::replace(&mut self.open_after, self.last), self.last];
        let block = Block {
            revisions,
            time: self.open_time,
            records: Arc::new(records),
            is_large,
        };
        self.bytes += block.bytes();
        self.blocks.push_back(block);
    }

    fn close_block(&mut self) {
        if !self.open.is_empty() {
            let records = self.open.clone();
            self.open.clear();
            self.push(records, false);
        }
    }

    /// Forgets every commit up to `revision`, which no kept one follows.
    fn start_after(&mut self, revision: u64) {
        (self.blocks, self.bytes, self.open) = Default::default();
        (self.oldest, self.open_after, self.last) = (revision, revision, revision);
    }
}

impl MemoryLog {
    /// Begins to keep the commits of a graph that nobody is writing.
    pub fn attach(graph: &Graph, retention: Retention) -> Arc<Self> {
        let mut kept = Kept {
            left_at: graph.revision().0,
            ..Kept::default()
        };
        kept.start_after(kept.left_at);
        let log = Arc::new(Self {
            id: random(),
            retention,
            is_listening: true.into(),
            kept: Mutex::new(kept),
            waking: Mutex::default(),
            arrived: Watermark::at(0),
        });
        graph.set_listener(log.clone());
        log
    }

    /// Counts one more reader, from which moment on every commit is kept.
    pub fn add_reader(&self, graph: &Graph) {
        let _waking = self.waking.lock();
        let mut kept = self.kept.lock();
        kept.readers += 1;
        kept.was_read = true;
        if self.is_listening.swap(true, SeqCst) {
            return;
        }
        drop(kept);
        let Revision(heard_after) = graph.wait_for_unheard_commits();
        let mut kept = self.kept.lock();
        if kept.last < heard_after {
            kept.start_after(heard_after);
        }
    }

    pub fn remove_reader(&self, revision: u64) {
        let mut kept = self.kept.lock();
        kept.readers -= 1;
        kept.left_at = kept.left_at.max(revision);
    }

    /// The oldest revision that a reader can start from, and the latest.
    pub fn range(&self) -> [u64; 2] {
        let kept = self.kept.lock();
        [kept.oldest, kept.last]
    }

    /// The group that holds the commit after `revision`, which has been made.
    pub(super) fn group_after(&self, revision: u64) -> Result<Group> {
        let mut kept = self.kept.lock();
        if revision >= kept.open_after {
            kept.close_block();
        }
        let at = kept
            .blocks
            .partition_point(|block| block.revisions[1] <= revision);
        let block = kept
            .blocks
            .get(at)
            .filter(|block| block.revisions[0] <= revision);
        let block = block.ok_or_else(|| not_retained(revision, kept.oldest))?;
        let (after, records) = (block.revisions[0], block.records.clone());
        Ok(match block.is_large {
            true => Group::of_record(after, block.time, records),
            false => Group::new(
                after,
                block.time,
                Input::Memory(records, 0),
                block.records.len() as u64,
            ),
        })
    }

    /// Ends when there is a commit after `revision`.
    pub fn arrival(&self, revision: u64) -> Wait {
        let mut kept = self.kept.lock();
        if kept.last > revision {
            return Wait::done(Ok(()));
        }
        kept.is_awaited = true;
        self.arrived.reach(revision + 1)
    }

    pub fn close(&self, cause: Error) {
        self.arrived.fail(cause);
    }

    /// Drops the oldest blocks while `goes` says so of their time and of the bytes after them.
    fn drop_while(&self, kept: &mut Kept, goes: impl Fn(u64, u64) -> bool) {
        while let Some(block) = kept
            .blocks
            .pop_front_if(|block| goes(block.time, kept.bytes - block.bytes()))
        {
            (kept.bytes, kept.oldest) = (kept.bytes - block.bytes(), block.revisions[1]);
        }
    }

    /// Drops the oldest blocks while those after them have `bytes`. If that leaves no reader, present or
    /// past, a place to go on from, the log stops listening.
    fn overflow(&self, kept: &mut Kept, bytes: u64) {
        let oldest = kept.oldest;
        self.drop_while(kept, |_, later| later >= bytes);
        if kept.readers == 0 && kept.oldest > oldest.max(kept.left_at)
            || !kept.was_read && kept.bytes > bytes
        {
            self.stop_listening(kept);
        }
    }

    fn stop_listening(&self, kept: &mut Kept) {
        self.is_listening.store(false, SeqCst);
        kept.start_after(kept.last);
    }

    /// Spares a load of this size its record, if the log has never been read and would overflow.
    pub fn expect_load(&self, bytes: usize) {
        let kept = &mut *self.kept.lock();
        if !kept.was_read && bytes as u64 > self.retention.bytes / LOAD_SHARE {
            self.stop_listening(kept);
        }
    }

    /// Drops what is too old, and then trims the largest logs until all have about `bytes` together.
    pub fn trim_all(mut logs: Vec<&Self>, mut bytes: u64) {
        let now = now();
        logs.sort_by_cached_key(|log| log.kept.lock().bytes);
        for (log, sharers) in logs.iter().zip((1..=logs.len() as u64).rev()) {
            let kept = &mut *log.kept.lock();
            kept.close_block();
            log.drop_while(kept, |time, _| log.retention.is_too_old(time, now));
            let share = bytes / sharers;
            log.overflow(kept, share.max(1));
            // One large commit may outlast the share only for as long as a reader could want it at once.
            if kept.bytes > share.saturating_mul(2) && kept.readers == 0 {
                log.overflow(kept, 0);
            }
            bytes = bytes.saturating_sub(kept.bytes.min(share));
        }
    }
}

impl Journal for MemoryLog {
    fn is_listening(&self) -> bool {
        self.is_listening.load(SeqCst)
    }

    fn encode(&self, change: Change<'_>, out: &mut Vec<u8>) {
        record::encode(change, out);
    }

    fn append(&self, Revision(revision): Revision, record: &mut Vec<u8>) -> Result<(), String> {
        let kept = &mut *self.kept.lock();
        if !self.is_listening() {
            return Ok(());
        } else if revision != kept.last + 1 {
            // The log has only just begun to listen again, and has not heard the commit before this one.
            kept.start_after(revision - 1);
        }
        let now = now().max(kept.open_time);
        if kept.open.len() + record.len() > BLOCK_BYTES || now > kept.open_time + BLOCK_TIME {
            kept.close_block();
        }
        if kept.open.is_empty() {
            kept.open_time = now;
        }
        kept.last = revision;
        if record.len() > BLOCK_BYTES {
            kept.push(mem::take(record), true);
        } else {
            kept.open.put_blob(record);
        }
        if kept.bytes > self.retention.bytes {
            self.overflow(kept, self.retention.bytes.max(1));
        }
        if mem::take(&mut kept.is_awaited) {
            self.arrived.raise(revision);
        }
        Ok(())
    }
}
