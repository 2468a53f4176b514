//! The checkpoint of a node: all its graphs in one file, which is also what a node that lags is sent.
//!
//! ```text
//! PROGRESS  IDENTITY CATALOG ... END_OF_GRAPH  IDENTITY ...
//! ```
//!
//! It has exactly the graphs that exist at its entry of the log. A leader's graphs run ahead of that entry, so each
//! may be at a later revision, though always one that is committed. Applying the log passes over what they have.

use std::{
    io::{self, Read, Write},
    sync::Arc,
};

use hubline_txn::{Graph, Snapshot};

use crate::{
    checkpoint::{self, Pace, Trust},
    directory::Directory,
    disk::{DiskFile, Source},
    error::{During, Result},
    format::{
        bytes::Put,
        cluster::Progress,
        frame::{Frame, FrameReader, Magic, Position, kind},
        identity::Identity,
    },
    name::ClusterFile,
    recovery::open_frames,
    watermark::Wait,
};

/// The file is synced as it grows, or a sync of the log could have to wait for all of it.
const SYNC_BYTES: u64 = 16 << 20;

/// A graph's id and name, and what else is had of it.
pub(super) type Named<T> = (u64, String, T);

/// Snapshots of all graphs, to be saved.
pub struct Capture {
    pub(super) progress: Progress,
    pub(super) snapshots: Vec<Named<Snapshot>>,
    pub(super) waits: Vec<Wait>,
}

impl Capture {
    /// Waits for a majority to have all that the snapshots hold. `None` if a graph was dropped or rolled back first.
    pub async fn confirmed(mut self) -> Option<Self> {
        for wait in std::mem::take(&mut self.waits) {
            wait.await.ok()?;
        }
        Some(self)
    }
}

/// A checkpoint in a node's directory.
pub struct SavedState {
    directory: Arc<Directory>,
    pub(super) number: u64,
    /// How far it has followed the log.
    pub progress: Progress,
    pub(super) bytes: u64,
    /// Unless the manifest has listed the file, dropping this removes it.
    pub(super) was_listed: bool,
}

impl SavedState {
    pub(super) fn write(
        directory: &Arc<Directory>,
        capture: Capture,
        proceed: &(dyn Fn() -> Result<()> + Sync),
    ) -> Result<Self> {
        assert!(capture.waits.is_empty(), "only what is committed is saved");
        let (number, mut head) = (directory.new_file_number(), Vec::new());
        capture.progress.put(&mut head);
        head.put_varint(capture.snapshots.len() as u64);
        let bytes = directory.publish(&ClusterFile::State.name(number), |file, path| {
            let mut position = Position::start(file, Magic::CLUSTER_STATE).during("write", path)?;
            position
                .write(file, kind::PROGRESS, &[&head])
                .during("write", path)?;
            let mut synced = 0;
            for (graph, name, snapshot) in capture.snapshots {
                let (revision, options) = (snapshot.revision(), snapshot.options().clone());
                let identity = Identity {
                    graph,
                    revision,
                    name,
                    options,
                    ..Identity::default()
                };
                checkpoint::write(&identity, &snapshot, Pace::Gentle, |kind, payload| {
                    proceed()?;
                    position
                        .write(file, kind, &[payload])
                        .during("write", path)?;
                    if position.offset - synced > SYNC_BYTES {
                        synced = position.offset;
                        file.sync().during("sync", path)?;
                    }
                    Ok(())
                })?;
            }
            Ok(position.offset)
        })?;
        Ok(Self {
            directory: directory.clone(),
            number,
            progress: capture.progress,
            bytes,
            was_listed: false,
        })
    }

    /// The checkpoint that the manifest lists. Its size is known once it has been loaded.
    pub(super) fn listed(directory: &Arc<Directory>, number: u64) -> Result<Self> {
        let (_, progress, _) = open(directory, number)?;
        Ok(Self {
            directory: directory.clone(),
            number,
            progress,
            bytes: 0,
            was_listed: true,
        })
    }

    /// Another handle to a checkpoint that the manifest lists.
    pub(super) fn handle(&self) -> Self {
        Self {
            directory: self.directory.clone(),
            progress: self.progress.clone(),
            was_listed: true,
            ..*self
        }
    }

    pub(super) fn is_in(&self, directory: &Arc<Directory>) -> bool {
        Arc::ptr_eq(&self.directory, directory)
    }

    /// The bytes of the file.
    pub fn open(&self) -> Result<Box<dyn Read + Send>> {
        let name = ClusterFile::State.name(self.number);
        self.directory
            .disk
            .read(&name, 0)
            .during("open", &self.directory.path_of(&name))
    }

    /// Reads the graphs whose ids are wanted.
    pub(super) fn load(&mut self, is_wanted: impl Fn(u64) -> bool) -> Result<Vec<Named<Graph>>> {
        let (mut frames, _, count) = open(&self.directory, self.number)?;
        let (mut graphs, mut skipped) = (Vec::new(), Frame::default());
        for _ in 0..count {
            let identity = frames.expect(kind::IDENTITY, Identity::decode)?;
            if is_wanted(identity.graph) {
                let graph = checkpoint::read(&mut frames, &identity, Trust::Ours)?;
                graphs.push((identity.graph, identity.name, graph));
                continue;
            }
            while frames.require(&mut skipped).map(|()| skipped.kind)? != kind::END_OF_GRAPH {}
        }
        self.bytes = frames.position.offset;
        frames.expect_end().map(|()| graphs)
    }
}

impl Drop for SavedState {
    fn drop(&mut self) {
        if !self.was_listed {
            self.directory
                .abandon(&[ClusterFile::State.name(self.number)]);
        }
    }
}

/// The frames after the first, which gives the progress and the number of graphs.
fn open(directory: &Directory, number: u64) -> Result<(FrameReader<Source>, Progress, u64)> {
    let mut frames = open_frames(
        &*directory.disk,
        &ClusterFile::State.name(number),
        Magic::CLUSTER_STATE,
    )?;
    let (progress, count) = frames.expect(kind::PROGRESS, |input| {
        Ok((Progress::decode(input)?, input.varint()?))
    })?;
    Ok((frames, progress, count))
}

/// Another node's checkpoint, as its bytes arrive.
pub struct IncomingState {
    file: Box<dyn DiskFile>,
    state: SavedState,
    synced: u64,
}

impl IncomingState {
    pub(super) fn new(directory: &Arc<Directory>) -> Result<Self> {
        let number = directory.new_file_number();
        let name = ClusterFile::State.name(number);
        let file = directory
            .disk
            .create(&name)
            .during("create", &directory.path_of(&name))?;
        let state = SavedState {
            directory: directory.clone(),
            number,
            progress: Progress::default(),
            bytes: 0,
            was_listed: false,
        };
        Ok(Self {
            file,
            state,
            synced: 0,
        })
    }

    /// Checks the head of the file, and puts all of it on disk.
    pub fn finish(mut self) -> Result<SavedState> {
        let (directory, number) = (&self.state.directory, self.state.number);
        let synced = self.file.sync().and_then(|()| directory.disk.sync());
        synced.during("sync", &directory.path_of(&ClusterFile::State.name(number)))?;
        self.state.progress = open(directory, number)?.1;
        Ok(self.state)
    }
}

impl Write for IncomingState {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.state.bytes - self.synced > SYNC_BYTES {
            self.synced = self.state.bytes;
            self.file.sync()?;
        }
        self.file
            .write(bytes)
            .inspect(|written| self.state.bytes += *written as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
