//! The disk's side of the log: its thread, and whoever else needs the queue written.

use std::{
    mem,
    sync::atomic::Ordering,
    time::{Duration, Instant},
};

use hubline_txn::Revision;

use super::{BACKLOG_BYTES, Event, Flusher, Log, pacing::Pacing, segment::Segment};
use crate::{
    error::{Error, Result},
    format::{identity::Identity, manifest::Finished, now},
    name::Role,
    options::SyncPolicy,
};

/// The thread ends after this long with nothing to do.
const IDLE: Duration = Duration::from_millis(if cfg!(test) { 20 } else { 5000 });

pub(super) struct Writer {
    segment: Segment,
    /// The length of the segment up to the last commit that was acknowledged.
    acknowledged: u64,
    /// When the oldest commit that is not synced was written.
    unsynced_since: Option<Instant>,
    /// Bytes logged since a checkpoint was last begun or asked for.
    grown: u64,
    /// The size of the last checkpoint. Less log than that is not worth writing another for.
    checkpoint_bytes: u64,
    /// The buffer that the queue gets next, so that a steady load allocates nothing.
    spare: Vec<u8>,
    failure: Option<Error>,
}

impl Writer {
    pub fn new(segment: Segment, grown: u64) -> Self {
        Self {
            acknowledged: segment.tail.commits_end,
            segment,
            unsynced_since: None,
            grown,
            checkpoint_bytes: 0,
            spare: Vec::new(),
            failure: None,
        }
    }
}

impl Log {
    /// The log's thread.
    pub(super) fn run(&self) {
        let mut pacing = Pacing::new(&self.appended);
        loop {
            let mut writer = self.writer.lock();
            if self.flush(&mut writer, false).is_err() {
                return;
            }
            let sync_in = self.time_to_sync(&writer);
            drop(writer);
            pacing.let_a_flood_gather();

            let mut queue = self.queue.lock();
            if queue.bytes > 0 {
                continue;
            }
            if queue.refusal.is_some() {
                return;
            }
            queue.flusher = Flusher::Waiting;
            let patience = sync_in.map_or(IDLE, |time| time.min(IDLE));
            self.work.wait_for(&mut queue, patience);
            if queue.flusher == Flusher::Waiting && sync_in.is_none() {
                queue.flusher = Flusher::Absent;
                queue.open = Vec::new();
                drop(queue);
                let mut writer = self.writer.lock();
                writer.spare = Vec::new();
                return writer.segment.release_file();
            }
            queue.flusher = Flusher::Busy;
            pacing = Pacing::new(&self.appended);
        }
    }

    /// How long what has been written may still stay unsynced, if there is any.
    fn time_to_sync(&self, writer: &Writer) -> Option<Duration> {
        let waited = writer.unsynced_since?.elapsed();
        Some(match self.directory.options.sync {
            SyncPolicy::Always => Duration::ZERO,
            SyncPolicy::Interval(interval) => interval.saturating_sub(waited),
        })
    }

    /// Writes the queue, and syncs if that is due or `must_sync`. A failure ends the log.
    fn flush(&self, writer: &mut Writer, must_sync: bool) -> Result<()> {
        if let Some(failure) = &writer.failure {
            return Err(failure.clone());
        }
        self.write_queue(writer)
            .and_then(|()| self.sync_if_due(writer, must_sync))
            .map_err(|cause| self.fail(writer, cause))?;
        let enough = self.directory.options.checkpoint_log_bytes;
        if writer.grown > enough.max(writer.checkpoint_bytes) {
            writer.grown = 0;
            (self.notify)(Event::Grown);
        }
        Ok(())
    }

    fn write_queue(&self, writer: &mut Writer) -> Result<()> {
        let mut queue = self.queue.lock();
        if queue.bytes == 0 {
            return Ok(());
        }
        let mut records = mem::take(&mut queue.parts);
        records.push(mem::replace(&mut queue.open, mem::take(&mut writer.spare)));
        queue.bytes = 0;
        let last = self.appended.load(Ordering::Relaxed);
        self.overflowing.store(false, Ordering::Relaxed);
        drop(queue);

        let start = writer.segment.tail.position.offset;
        writer.segment.append(&records, last)?;
        let bytes = writer.segment.tail.position.offset - start;
        writer.grown += bytes;
        self.directory.metrics.lock().log_bytes += bytes;
        writer.unsynced_since.get_or_insert_with(Instant::now);
        if self.directory.options.sync != SyncPolicy::Always {
            self.acknowledge(writer);
        }
        if let Some(mut buffer) = records.pop().filter(|it| it.capacity() < BACKLOG_BYTES) {
            buffer.clear();
            writer.spare = buffer;
        }
        Ok(())
    }

    fn sync_if_due(&self, writer: &mut Writer, must_sync: bool) -> Result<()> {
        if (self.time_to_sync(writer)).is_some_and(|time| must_sync || time.is_zero()) {
            writer.segment.sync()?;
            writer.unsynced_since = None;
            // The mark goes first, so that a killed process leaves one behind every acknowledged
            // commit. The commits are on disk even if it cannot be written.
            let marked = writer.segment.mark();
            self.acknowledge(writer);
            marked?;
        }
        Ok(())
    }

    fn acknowledge(&self, writer: &mut Writer) {
        writer.acknowledged = writer.segment.tail.commits_end;
        *self.end.lock() = writer.segment.tail.bookmark();
        self.durable.raise(writer.segment.tail.revision);
    }

    /// Ends the log after a write or a sync of its segment has failed.
    #[cold]
    fn fail(&self, writer: &mut Writer, cause: Error) -> Error {
        let failure = self.directory.fail(cause);
        // The commits that are about to be reported as failed should not return after a restart.
        // If the disk refuses this too they may, which is why the outcome is said to be unknown.
        // The last mark goes with them and is written anew, since a failed sync may have lost it.
        let cut = writer.segment.cut(writer.acknowledged);
        if cut.is_ok() && self.directory.options.sync == SyncPolicy::Always {
            let _ = writer.segment.mark();
        }
        self.end(writer, failure)
    }

    /// Fails every commit that is not durable yet, and all later ones.
    fn end(&self, writer: &mut Writer, failure: Error) -> Error {
        writer.failure = Some(failure.clone());
        writer.segment.release_file();
        let mut queue = self.queue.lock();
        queue.refusal.get_or_insert(failure.clone().into());
        (queue.parts, queue.open, queue.bytes) = (Vec::new(), Vec::new(), 0);
        drop(queue);
        self.durable.fail(failure.clone());
        if self.appended.load(Ordering::Acquire) > self.durable.level() {
            (self.notify)(Event::Failed);
        }
        failure
    }

    /// Puts every commit so far on disk, whatever the policy.
    pub fn sync(&self) -> Result<()> {
        self.flush(&mut self.writer.lock(), true)
    }

    pub fn set_checkpoint_bytes(&self, bytes: u64) {
        self.writer.lock().checkpoint_bytes = bytes;
    }

    /// Goes on in an empty segment, and returns its identity. Commits queue up meanwhile.
    pub fn rotate(&self) -> Result<Identity> {
        let writer = &mut *self.writer.lock();
        writer.grown = 0;
        self.flush(writer, true)?;
        let mut identity = writer.segment.tail.identity.clone();
        if writer.segment.is_empty() {
            return Ok(identity);
        }
        // Only the last segment may have a torn tail, so this one's last mark must be on disk.
        let synced = writer.segment.sync();
        synced.map_err(|cause| self.fail(writer, cause))?;

        let finished = Finished {
            role: Role::Log,
            file: identity.file,
            after: identity.revision.0,
            bytes: writer.segment.tail.position.offset,
            time: now(),
        };
        identity.revision = Revision(writer.segment.tail.revision);
        let next = Segment::create(&self.directory, identity)?;
        let identity = next.tail.identity.clone();
        let listed = self.directory.commit(|manifest| {
            if let Some(files) = manifest.graphs.get_mut(&identity.name) {
                files.segments.push(identity.file);
                files.history.push(finished);
            }
        });
        match listed {
            // The manifest on disk may name either segment as the last, so neither can be written.
            Err(failure @ Error::StorageFailed(_)) => return Err(self.end(writer, failure)),
            listed => listed.inspect_err(|_| self.directory.abandon(&[&next.name]))?,
        }
        writer.segment = next;
        self.acknowledge(writer);
        Ok(identity)
    }

    /// Refuses further commits with `refusal`, and puts the earlier ones on disk.
    pub fn close(&self, refusal: Error) -> Result<()> {
        self.queue
            .lock()
            .refusal
            .get_or_insert(refusal.clone().into());
        self.work.notify_one();
        let mut writer = self.writer.lock();
        let flushed = self.flush(&mut writer, true);
        writer.segment.release_file();
        // Only readers of the feed wait for revisions that have not been committed.
        self.durable.fail(refusal);
        flushed
    }
}
