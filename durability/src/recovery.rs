//! Opens a data directory.
//!
//! Recovery first reads and checks everything and changes nothing, so a refusal leaves the
//! directory as it was. Only then does it cut torn tails and remove leftovers. It also syncs what
//! it found: a killed process may have left writes that are visible but not yet on disk, and they
//! are about to be shown to clients.
//!
//! ```text
//! MANIFEST: default = checkpoint 7, segments 6 and 9
//! default.00000007.checkpoint   the graph at revision 120
//! default.00000006.log          revisions 101..=300, of which 121..=300 are replayed
//! default.00000009.log          revisions 301.., up to a torn tail
//! default.00000002.log          not listed: its removal was interrupted
//! ```

use std::{collections::HashSet, io, sync::Arc};

use hubline_txn::{Graph, Revision};

use crate::{
    checkpoint::{self, Trust},
    directory::Directory,
    disk::{Disk, Source},
    error::{During, Error, Result},
    format::{
        cluster::NodeRecord,
        frame::{Frame, FrameReader, Magic, PREAMBLE_BYTES, VERSION, kind},
        identity::{DatabaseId, Identity},
        manifest::{Files, Manifest},
    },
    log::{
        replay::{Extent, Stopped, replay},
        segment::{Segment, Tail},
    },
    name::{ClusterFile, MANIFEST, Role, is_temporary},
    options::Options,
    store::{Store, Stores},
    upgrade::upgrade,
};

const IDENTITY_OFFSET: u64 = PREAMBLE_BYTES as u64;

/// What decides when a graph is next checkpointed.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sizes {
    pub checkpointed: Revision,
    pub checkpoint_bytes: u64,
    pub log_bytes: u64,
}

pub(crate) fn open(disk: Arc<dyn Disk>, options: Options) -> Result<(Arc<Directory>, Stores)> {
    let present = disk.list().during("list", disk.path())?;
    if !present.iter().any(|name| is_data(name)) {
        let directory = Directory::new(disk, options, Manifest::fresh());
        directory.commit(|_| ())?;
        return Ok((directory, Vec::new()));
    }

    let (mut manifest, version) = read_manifest(&*disk)?;
    // A node that has joined no cluster holds nothing.
    if let Some(node) = manifest.node.take().filter(|node| node.cluster != 0) {
        return Err(Error::NodeDirectory {
            directory: disk.path().to_owned(),
            node: node.name,
        });
    }
    let leftovers = leftovers(&*disk, &manifest, present)?;
    let mut graphs = Vec::new();
    for (name, files) in &manifest.graphs {
        let mut reading = Reading::new(&*disk, manifest.database, name, files);
        reading.read(Extent::Sound)?;
        graphs.push((name.clone(), reading.finish()));
    }

    disk.sync().during("sync", disk.path())?;
    let directory = Directory::new(disk, options, manifest);
    directory.remove(&leftovers);
    // If the upgrade fails, the old files are still whole, and the graphs can at least be read.
    let failure = match version {
        VERSION => None,
        _ => match upgrade(
            &directory,
            graphs
                .iter()
                .map(|(name, read)| (name.clone(), read.0.clone()))
                .collect(),
        ) {
            Ok(stores) => return Ok((directory, stores)),
            Err(cause) => Some(cause),
        },
    };
    let mut stores = Vec::new();
    for (name, (graph, tail, sizes)) in graphs {
        let length = tail.position.offset;
        let mut segment = Segment::at(&directory, tail);
        segment.cut(length)?;
        // On a disk that is still full, the graphs can at least be read.
        if let Err(cause) = segment.mark() {
            directory.fail(cause);
        }
        segment.release_file();
        tracing::info!(graph = name, revision = %graph.revision(), "recovered");
        stores.push((name, Store::start(&directory, graph, segment, sizes)));
    }
    if let Some(cause) = failure {
        directory.fail(cause);
    }
    Ok((directory, stores))
}

/// Whether a file of this name shows that the directory has been used.
pub(crate) fn is_data(name: &str) -> bool {
    name == MANIFEST || Role::parse(name).is_some() || ClusterFile::is_name(name)
}

pub(crate) fn open_frames(
    disk: &dyn Disk,
    name: &str,
    magic: Magic,
) -> Result<FrameReader<Source>> {
    let path = disk.path().join(name);
    match disk.read(name, 0) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Err(Error::Missing(path)),
        opened => FrameReader::open(opened.during("open", &path)?, path, magic),
    }
}

/// The manifest, and the format of the directory.
pub(crate) fn read_manifest(disk: &dyn Disk) -> Result<(Manifest, u32)> {
    let mut frames = open_frames(disk, MANIFEST, Magic::MANIFEST)?;
    let version = frames.version;
    let mut manifest = frames.expect(kind::MANIFEST, |input| Manifest::decode(input, version))?;
    let mut frame = Frame::default();
    if frames.next(&mut frame)? {
        if frame.kind != kind::NODE {
            return Err(frame.unexpected(&frames.file));
        }
        manifest.node = Some(frame.decode(&frames.file, NodeRecord::decode)?);
    }
    frames.expect_end().map(|()| (manifest, version))
}

/// Opens a log or a checkpoint, and checks that it is what its name says.
pub(crate) fn open_file(
    disk: &dyn Disk,
    database: Option<DatabaseId>,
    (role, graph, number): (Role, &str, u64),
) -> Result<(FrameReader<Source>, Identity)> {
    let magic = match role {
        Role::Log => Magic::LOG,
        Role::Checkpoint => Magic::CHECKPOINT,
    };
    let mut frames = open_frames(disk, &role.file_name(graph, number), magic)?;
    let identity = frames.expect(kind::IDENTITY, Identity::decode)?;
    let cause = if database.is_some_and(|database| database != identity.database) {
        "it belongs to another database".to_owned()
    } else if identity.name != graph || identity.file != number {
        let name = role.file_name(&identity.name, identity.file);
        format!("it was written as {name}")
    } else {
        return Ok((frames, identity));
    };
    Err(Error::damaged(&frames.file, IDENTITY_OFFSET, cause))
}

/// Our files that the manifest does not list, provided that a crash explains each of them.
fn leftovers(
    disk: &dyn Disk,
    manifest: &Manifest,
    mut present: Vec<String>,
) -> Result<Vec<String>> {
    let graphs = manifest.graphs.iter();
    let listed: HashSet<_> = graphs.flat_map(|(name, files)| files.names(name)).collect();
    present.retain(|name| is_temporary(name) || Role::parse(name).is_some());
    present.retain(|name| !listed.contains(name));
    for file @ (role, _, number) in present.iter().filter_map(|name| Role::parse(name)) {
        let (mut frames, _) = open_file(disk, Some(manifest.database), file)?;
        let mut frame = Frame::default();
        // A segment is listed before anything is appended to it.
        if role == Role::Log && number >= manifest.next_file && frames.next(&mut frame)? {
            let cause = "it holds commits, but the manifest is older and does not list it";
            return Err(frame.damaged(&frames.file, cause));
        }
    }
    Ok(present)
}

/// One graph on its way from its files into memory.
pub(crate) struct Reading<'a> {
    disk: &'a dyn Disk,
    database: DatabaseId,
    name: &'a str,
    files: &'a Files,
    /// After an error, this is the sound prefix: the graph as far as it could be read.
    pub graph: Option<Graph>,
    /// Set if a record did not fit the graph, which was then dropped: a revision to read up to instead.
    pub sound_until: Option<Revision>,
    /// The frames after this revision are applied one at a time, which makes `sound_until` exact.
    pub singly_after: Option<Revision>,
    tail: Option<Tail>,
    sizes: Sizes,
}

impl<'a> Reading<'a> {
    pub fn new(disk: &'a dyn Disk, database: DatabaseId, name: &'a str, files: &'a Files) -> Self {
        Self {
            disk,
            database,
            name,
            files,
            graph: None,
            sound_until: None,
            singly_after: None,
            tail: None,
            sizes: Sizes::default(),
        }
    }

    /// Reads the checkpoint and the log, the last segment to the given extent.
    /// One that ends at a revision holds for all segments.
    pub fn read(&mut self, last: Extent) -> Result<()> {
        if let Some(number) = self.files.checkpoint {
            let (mut frames, identity) = self.open(Role::Checkpoint, number)?;
            self.graph = Some(checkpoint::read(&mut frames, &identity, Trust::Ours)?);
            frames.expect_end()?;
            self.sizes.checkpointed = identity.revision;
            self.sizes.checkpoint_bytes = frames.position.offset;
        }
        let Some((newest, older)) = self.files.segments.split_last() else {
            return Ok(());
        };
        for number in older {
            self.read_segment(
                *number,
                if let Extent::Until(_) = last {
                    last
                } else {
                    Extent::Whole
                },
            )?;
            if matches!((last, &self.tail), (Extent::Until(until), Some(tail)) if tail.revision >= until.0)
            {
                return Ok(());
            }
        }
        self.read_segment(*newest, last)?;
        let needed = match last {
            Extent::Until(revision) => revision,
            _ => self.sizes.checkpointed,
        };
        self.require_tail_to_reach(needed)
    }

    /// The outcome of a [`read`](Self::read) that succeeded on the files of a manifest.
    pub fn finish(self) -> (Graph, Tail, Sizes) {
        let (graph, tail) = self.graph.zip(self.tail).expect("a listed graph has a log");
        (graph, tail, self.sizes)
    }

    fn open(&self, role: Role, number: u64) -> Result<(FrameReader<Source>, Identity)> {
        let opened = open_file(self.disk, Some(self.database), (role, self.name, number))?;
        if opened.1.graph != self.files.graph {
            let cause = "it belongs to another graph of this name";
            return Err(Error::damaged(&opened.0.file, IDENTITY_OFFSET, cause));
        }
        Ok(opened)
    }

    fn read_segment(&mut self, number: u64, extent: Extent) -> Result<()> {
        let (frames, identity) = self.open(Role::Log, number)?;
        self.require_tail_to_reach(identity.revision)?;
        let follows = match &self.tail {
            Some(previous) => identity.revision.0 == previous.revision,
            None => identity.revision <= self.sizes.checkpointed,
        };
        if !follows {
            let after = identity.revision;
            let cause = format!("it continues from revision {after}, to which no file leads");
            return Err(Error::damaged(&frames.file, IDENTITY_OFFSET, cause));
        }
        let graph = match &mut self.graph {
            Some(graph) => graph,
            none => none.insert(
                Graph::new(identity.options.clone())
                    .map_err(|cause| Error::damaged(&frames.file, IDENTITY_OFFSET, cause))?,
            ),
        };
        let tail = match replay(
            self.disk,
            frames,
            identity,
            graph,
            extent,
            self.singly_after,
        ) {
            Ok(tail) => tail,
            Err(Stopped::Unreadable(error)) => return Err(error),
            Err(Stopped::Misfit(misfit)) => {
                (self.graph, self.sound_until) = (None, Some(misfit.sound));
                return Err(misfit.error);
            }
        };
        self.sizes.log_bytes += tail.position.offset;
        self.tail = Some(tail);
        Ok(())
    }

    fn require_tail_to_reach(&self, needed: Revision) -> Result<()> {
        let Some(tail) = self.tail.as_ref().filter(|tail| tail.revision < needed.0) else {
            return Ok(());
        };
        let name = Role::Log.file_name(self.name, tail.identity.file);
        let cause = format!(
            "the log ends at revision {}, but it had reached {needed}",
            tail.revision
        );
        let file = self.disk.path().join(name);
        Err(Error::damaged(&file, tail.position.offset, cause))
    }
}
