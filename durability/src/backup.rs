//! Backups: the checkpoints of several graphs, end to end in one stream.

use std::{
    io::{Read, Write},
    path::Path,
    sync::Arc,
};

use hubline_txn::{Graph, GraphOptions, Revision, Snapshot};

use crate::{
    checkpoint::{self, Pace, Trust},
    database::Database,
    directory::Directory,
    disk::{Disk, RealDisk},
    error::{During, Error, Result},
    format::{
        frame::{Frame, FrameReader, Magic, Position, kind},
        identity::Identity,
        manifest::Manifest,
    },
    name::{MAX_GRAPHS, validate_name},
    options::Options,
    store,
};

/// A graph as a backup, a restore or a salvage found it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GraphSummary {
    /// The graph's name.
    pub name: String,
    /// Its options.
    pub options: GraphOptions,
    /// The revision of the copy.
    pub revision: Revision,
    /// Its vertices.
    pub vertices: u64,
    /// Its edges.
    pub edges: u64,
}

impl GraphSummary {
    pub(crate) fn of(name: &str, snapshot: &Snapshot) -> Self {
        Self {
            name: name.to_owned(),
            options: snapshot.options().clone(),
            revision: snapshot.revision(),
            vertices: snapshot.vertex_count(),
            edges: snapshot.edge_count(),
        }
    }
}

impl Database {
    /// Writes a backup of the named graphs, or of all if `names` is empty, while writes go on.
    /// Each graph is copied from one snapshot, and all the snapshots are taken before any is copied.
    pub fn backup(&self, names: &[&str], out: impl Write + Send) -> Result<Vec<GraphSummary>> {
        let mut graphs = match names {
            [] => self.list_whole()?,
            _ => (names.iter().map(|name| self.get(name))).collect::<Result<_>>()?,
        };
        graphs.sort_by(|a, b| a.name().cmp(b.name()));
        graphs.dedup_by(|a, b| a.name() == b.name());
        let snapshots = graphs
            .iter()
            .map(|graph| Ok((graph.name().to_owned(), graph.snapshot()?)));
        write_backup(snapshots.collect::<Result<_>>()?, out)
    }

    /// Adds the graphs of a backup, at their revisions: all, or none if one's name is taken.
    pub fn restore(&self, backup: Backup) -> Result<Vec<GraphSummary>> {
        let summaries = backup.graphs();
        self.adopt(backup.0).map(|()| summaries)
    }
}

pub(crate) fn write_backup(
    snapshots: Vec<(String, Snapshot)>,
    mut out: impl Write + Send,
) -> Result<Vec<GraphSummary>> {
    let path = Path::new("the backup");
    let mut position = Position::start(&mut out, Magic::BACKUP).during("write", path)?;
    let mut summaries = Vec::new();
    for (name, snapshot) in snapshots {
        summaries.push(GraphSummary::of(&name, &snapshot));
        let identity = Identity {
            revision: snapshot.revision(),
            name,
            options: snapshot.options().clone(),
            ..Identity::default()
        };
        checkpoint::write(&identity, &snapshot, Pace::Gentle, |kind, payload| {
            (position.write(&mut out, kind, &[payload])).during("write", path)
        })?;
    }
    (position.write(&mut out, kind::END_OF_BACKUP, &[]))
        .and_then(|()| out.flush())
        .during("write", path)?;
    Ok(summaries)
}

/// The graphs of a backup, checked and in memory.
#[derive(Debug)]
pub struct Backup(pub(crate) Vec<(String, Graph)>);

impl Backup {
    /// Reads what [`Database::backup`] wrote. Errors call the input `name`.
    pub fn read(input: impl Read + Send, name: impl AsRef<Path>) -> Result<Self> {
        let mut frames = FrameReader::open(input, name.as_ref().to_owned(), Magic::BACKUP)?;
        let mut graphs: Vec<(String, Graph)> = Vec::new();
        let mut frame = Frame::default();
        loop {
            frames.require(&mut frame)?;
            let identity = match frame.kind {
                kind::IDENTITY => frame.decode(&frames.file, Identity::decode)?,
                kind::END_OF_BACKUP => return frames.expect_end().map(|()| Self(graphs)),
                _ => return Err(frame.unexpected(&frames.file)),
            };
            if graphs.iter().any(|(name, _)| *name == identity.name) {
                return Err(frame.damaged(&frames.file, "two graphs have one name"));
            } else if graphs.len() == MAX_GRAPHS {
                return Err(Error::TooManyGraphs);
            }
            let graph = checkpoint::read(&mut frames, &identity, Trust::Foreign)?;
            graphs.push((identity.name, graph));
        }
    }

    /// What the backup holds.
    pub fn graphs(&self) -> Vec<GraphSummary> {
        (self.0.iter())
            .map(|(name, graph)| GraphSummary::of(name, &graph.snapshot()))
            .collect()
    }

    /// Keeps the graph `name` alone, and calls it `new_name`.
    pub fn only(self, name: &str, new_name: &str) -> Result<Self> {
        validate_name(name).and(validate_name(new_name))?;
        match self.0.into_iter().find(|(held, _)| held == name) {
            Some((_, graph)) => Ok(Self(vec![(new_name.to_owned(), graph)])),
            None => Err(Error::NotInBackup(name.to_owned())),
        }
    }

    /// Makes a data directory of the backup. `directory` must be absent or empty.
    pub fn restore_to(self, directory: impl AsRef<Path>) -> Result<Vec<GraphSummary>> {
        self.write_to(Arc::new(RealDisk::open_or_create(directory.as_ref())?))
    }

    /// The manifest comes last, so a directory that was left half written refuses to start.
    pub(crate) fn write_to(self, disk: Arc<dyn Disk>) -> Result<Vec<GraphSummary>> {
        let present = disk.list().during("list", disk.path())?;
        // The root of a new ext4 volume has this folder.
        if present.iter().any(|name| name != "lost+found") {
            return Err(Error::NotEmpty(disk.path().to_owned()));
        }
        let summaries = self.graphs();
        let directory = Directory::new(disk, Options::default(), Manifest::fresh());
        store::create_all(&directory, self.0).map(|_| summaries)
    }
}
