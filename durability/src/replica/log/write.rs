//! Puts the log on disk, and removes from it what a checkpoint covers and the change feed has outlived.

use std::{mem, time::Instant};

use super::{ClusterLog, Queued, Segment, size_of_entry};
use crate::{
    disk::DiskFile,
    error::{During, Result},
    format::{
        bytes::Put,
        cluster::{EntryId, NodeRecord, Vote},
        frame::{Magic, Position, kind},
        now,
    },
    name::ClusterFile,
};

/// So much of the log's tail stays in memory, for followers that keep up and for readers of the feed.
const RECENT_BYTES: u64 = if cfg!(test) { 2000 } else { 16 << 20 };
/// The log that leads to a checkpoint is cut into this many segments.
const SEGMENTS: u64 = 16;

#[derive(Default)]
pub(super) struct Writer {
    pub tail: Option<Tail>,
    /// What the last `COMMITTED` frame says.
    pub committed: Option<EntryId>,
}

pub(super) struct Tail {
    pub number: u64,
    pub file: Box<dyn DiskFile>,
    pub position: Position,
}

impl ClusterLog {
    /// Writes what has been appended or truncated, and syncs it. After a failure nothing is written again.
    pub fn flush(&self) -> Result<()> {
        self.flush_with(&mut self.writer.lock())
    }

    /// Whether a flush would have news of what is committed to write.
    pub fn is_committed_unwritten(&self) -> bool {
        self.writer
            .try_lock()
            .is_some_and(|writer| writer.committed != self.committed())
    }

    fn flush_with(&self, writer: &mut Writer) -> Result<()> {
        self.directory.writable()?;
        self.write_queue(writer)
            .map_err(|cause| self.directory.fail(cause))
    }

    fn write_queue(&self, writer: &mut Writer) -> Result<()> {
        let mut table = self.table.lock();
        let (queue, committed) = (mem::take(&mut table.queue), table.committed);
        let is_full =
            |last: &Segment| last.size > self.directory.options.checkpoint_log_bytes / SEGMENTS;
        let needs_segment = table.segments.values().next_back().is_none_or(is_full);
        drop(table);
        if queue.is_empty() && committed == writer.committed {
            return Ok(());
        }
        if needs_segment {
            self.begin_segment(writer)?;
        }
        let Tail {
            number,
            file,
            position,
        } = writer.tail.as_mut().expect("the log has a segment");
        let path = self.directory.path_of(&ClusterFile::Log.name(*number));
        let (start, mut written) = (position.offset, Vec::new());
        for queued in &queue {
            match queued {
                Queued::Entry(entry) => {
                    written.push((entry, position.offset));
                    position.write(file, kind::ENTRY, &[&entry.head(), entry.bytes()])
                }
                Queued::TruncatedFrom(index) => {
                    let mut payload = Vec::new();
                    payload.put_varint(*index);
                    position.write(file, kind::TRUNCATED, &[&payload])
                }
            }
            .during("write", &path)?;
        }
        if mem::replace(&mut writer.committed, committed) != committed
            && let Some(committed) = committed
        {
            let mut payload = Vec::new();
            committed.put(&mut payload);
            position
                .write(file, kind::COMMITTED, &[&payload])
                .during("write", &path)?;
        }
        // What is committed can be learnt again, so it is not worth a sync of its own.
        if queue.is_empty() {
            return Ok(());
        }
        let began = Instant::now();
        file.sync().during("sync", &path)?;
        position
            .write(file, kind::SYNCED, &[])
            .during("write", &path)?;
        let mut metrics = self.directory.metrics.lock();
        metrics.syncs += 1;
        metrics.sync_time += began.elapsed();
        metrics.log_bytes += position.offset - start;
        drop(metrics);

        let table = &mut *self.table.lock();
        for (entry, offset) in written {
            let segment = table
                .segments
                .get_mut(number)
                .expect("the last segment stays");
            segment.size += size_of_entry(entry);
            segment.end = segment.end.max(entry.id.index + 1);
            let position = entry.id.index.checked_sub(table.first);
            let place = position.and_then(|at| table.places.get_mut(at as usize));
            // The entry may have been taken back while it was being written.
            if let Some(place) = place.filter(|place| place.term == entry.id.term) {
                (place.file, place.offset) = (*number, offset);
            }
        }
        while table.recent_size > RECENT_BYTES
            && let Some(oldest) = table.recent.front()
            && table
                .place(oldest.id.index)
                .is_some_and(|place| place.file != 0)
        {
            table.recent_size -= size_of_entry(oldest);
            table.recent.pop_front();
        }
        Ok(())
    }

    fn begin_segment(&self, writer: &mut Writer) -> Result<()> {
        let directory = &self.directory;
        // Only the last segment may have a torn tail.
        if let Some(tail) = &mut writer.tail {
            let path = directory.path_of(&ClusterFile::Log.name(tail.number));
            tail.file.sync().during("sync", &path)?;
        }
        let number = directory.new_file_number();
        let name = ClusterFile::Log.name(number);
        let position = directory.publish(&name, |file, path| {
            Position::start(file, Magic::CLUSTER_LOG).during("write", path)
        })?;
        self.edit_record(|node| node.segments.push((number, now())))?;
        let file = directory
            .disk
            .append(&name)
            .during("open", &directory.path_of(&name))?;
        writer.tail = Some(Tail {
            number,
            file,
            position,
        });
        (self.table.lock().segments).insert(
            number,
            Segment {
                start: position,
                size: 0,
                end: 0,
            },
        );
        Ok(())
    }

    fn edit_record(&self, edit: impl FnOnce(&mut NodeRecord)) -> Result<()> {
        self.directory
            .commit(|manifest| edit(manifest.node.as_mut().expect("the directory is a node's")))
    }

    /// Puts a vote on disk, after all that was appended before.
    pub fn save_vote(&self, vote: Vote) -> Result<()> {
        let writer = &mut *self.writer.lock();
        self.flush_with(writer)?;
        self.edit_record(|node| node.vote = Some(vote))?;
        self.table.lock().vote = Some(vote);
        Ok(())
    }

    /// Forgets the entries up to `last`, which may lie beyond the end, and removes the segments that hold no others.
    pub fn purge(&self, last: EntryId) -> Result<()> {
        let writer = &mut *self.writer.lock();
        self.flush_with(writer)?;
        let table = self.table.lock();
        if table
            .purged
            .is_some_and(|purged| purged.index >= last.index)
        {
            return Ok(());
        }
        let finished = table
            .segments
            .iter()
            .take(table.segments.len().saturating_sub(1));
        let gone = Vec::from_iter(
            finished
                .take_while(|(_, it)| it.end <= last.index + 1)
                .map(|(number, _)| *number),
        );
        drop(table);
        self.edit_record(|node| {
            node.purged = Some(last);
            node.segments.retain(|(number, _)| !gone.contains(number));
        })?;
        let mut table = self.table.lock();
        table.purge(last);
        table.segments.retain(|number, _| !gone.contains(number));
        drop(table);
        self.directory.remove(&Vec::from_iter(
            gone.iter().map(|number| ClusterFile::Log.name(*number)),
        ));
        Ok(())
    }

    /// The index up to which the retention of the change feed has no more use for the log.
    pub fn outlived(&self) -> Option<u64> {
        let begun = self.directory.manifest(|it| {
            it.node
                .iter()
                .flat_map(|node| node.segments.clone())
                .collect::<Vec<_>>()
        });
        let (retention, now, table) = (self.directory.options.feed, now(), self.table.lock());
        let mut later: u64 = table.segments.values().map(|it| it.size).sum();
        let mut end = 0;
        for pair in begun.windows(2) {
            let (segment, finished) = (table.segments.get(&pair[0].0)?, pair[1].1);
            later -= segment.size;
            if later < retention.bytes && !retention.is_too_old(finished, now) {
                break;
            }
            end = end.max(segment.end);
        }
        end.checked_sub(1)
    }

    /// About how large the log is after `index`.
    pub(in crate::replica) fn size_after(&self, index: Option<u64>) -> u64 {
        let table = self.table.lock();
        let mut segments = table
            .segments
            .values()
            .filter(|it| Some(it.end.saturating_sub(1)) > index);
        // The first of them may lie before the index for the most part.
        segments.next();
        segments.map(|it| it.size).sum()
    }
}
