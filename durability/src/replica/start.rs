//! Opens a node's directory, and makes it part of a cluster.

use std::{path::Path, sync::Arc};

use bytes::Bytes;
use hubline_txn::Graph;
use parking_lot::Mutex;

use super::{
    Replica,
    log::ClusterLog,
    machine::Machine,
    outbox::{Outbox, new_id},
    rebuild::rebuild,
    state::{Capture, SavedState},
};
use crate::{
    database::Database,
    directory::Directory,
    disk::{Disk, RealDisk},
    error::{During, Error, Result},
    format::{
        cluster::{EntryId, NodeRecord, Progress, Vote},
        manifest::Manifest,
    },
    log::replay::Extent,
    name::{ClusterFile, MANIFEST, is_temporary},
    options::Options,
    recovery::{Reading, is_data, read_manifest},
};

impl Replica {
    /// Opens and locks the directory of the node `name`, which gets the id `new_id` if it is new. The directory of
    /// a single server is left as it is, unless the node [founds](Self::found) a cluster.
    pub fn open(directory: &Path, options: Options, name: &str, new_id: u64) -> Result<Self> {
        Self::open_on(
            Arc::new(RealDisk::open_or_create(directory)?),
            options,
            name,
            new_id,
        )
    }

    /// The same on any disk.
    pub fn open_on(disk: Arc<dyn Disk>, options: Options, name: &str, new_id: u64) -> Result<Self> {
        let mut present = disk.list().during("list", disk.path())?;
        let manifest = match present.iter().any(|file| is_data(file)) {
            true => read_manifest(&*disk)?.0,
            false => Manifest::fresh(),
        };
        let stored = manifest
            .node
            .clone()
            .filter(|node| node.name == name || node.cluster != 0);
        if let Some(other) = stored.as_ref().filter(|node| node.name != name) {
            return Err(Error::NodeDirectory {
                directory: disk.path().to_owned(),
                node: other.name.clone(),
            });
        }
        let (is_new, has_graphs) = (stored.is_none(), !manifest.graphs.is_empty());
        let node = stored.unwrap_or(NodeRecord {
            id: new_id,
            name: name.to_owned(),
            ..NodeRecord::default()
        });
        let directory = Directory::new(disk, options, manifest);
        let (log, end) = ClusterLog::read_files(&directory, &node)?;
        let outbox = Outbox::new(Arc::new(log));
        let (database, saved) = (
            Database::replicated(directory.clone(), outbox.clone()),
            Arc::<Mutex<_>>::default(),
        );
        let mut machine = Machine::new(database.clone(), outbox.clone(), saved.clone());
        let mut saved_extent = (None, 0);
        if let Some(number) = node.state {
            let mut state = SavedState::listed(&directory, number)?;
            machine.load(&mut state)?;
            saved_extent = (state.progress.last.map(|it| it.index), state.bytes);
            *saved.lock() = Some(state);
        }

        // Everything has been read, so the directory may be changed from here on.
        directory
            .disk
            .sync()
            .during("sync", directory.disk.path())?;
        if !has_graphs {
            let segments = node
                .segments
                .iter()
                .map(|(number, _)| ClusterFile::Log.name(*number));
            let listed = Vec::from_iter(
                segments.chain(node.state.map(|number| ClusterFile::State.name(number))),
            );
            present.retain(|file| {
                file != MANIFEST && (is_data(file) || is_temporary(file)) && !listed.contains(file)
            });
            directory.remove(&present);
            if is_new {
                directory.commit(|manifest| manifest.node = Some(node.clone()))?;
            }
        }
        end.map_or(Ok(()), |end| outbox.log.resume_at(end))?;
        Ok(Self {
            directory,
            id: node.id,
            database,
            outbox,
            machine: Mutex::new(machine),
            saved,
            saved_extent: Mutex::new(saved_extent),
            is_closing: false.into(),
        })
    }

    /// The id of the node's cluster, once it has one.
    pub fn cluster(&self) -> Option<u64> {
        self.directory.manifest(|it| {
            it.node
                .as_ref()
                .map(|node| node.cluster)
                .filter(|id| *id != 0)
        })
    }

    /// Whether the directory has the graphs of a single server.
    pub fn has_own_graphs(&self) -> bool {
        self.directory.manifest(|it| !it.graphs.is_empty())
    }

    /// Makes a node that has no cluster and no graphs of its own a part of this one, for good.
    pub fn join(&self, cluster: u64) -> Result<()> {
        assert!(
            self.cluster().is_none() && !self.has_own_graphs(),
            "only a new node joins"
        );
        self.directory.commit(|manifest| {
            manifest
                .node
                .iter_mut()
                .for_each(|node| node.cluster = cluster)
        })
    }

    /// Makes a node that has no cluster the first of a new one, with the graphs that its directory has. They become a
    /// checkpoint at the first entry of the log, so one change of the manifest does it all.
    pub fn found(&self, name: &str, cluster: u64, members: Bytes) -> Result<()> {
        let (directory, first) = (&self.directory, EntryId { term: 1, index: 0 });
        let progress = Progress {
            last: Some(first),
            members: Some((first, members)),
        };
        let (mut snapshots, mut old_files) = (Vec::new(), Vec::new());
        for (name, files) in directory.manifest(|it| it.graphs.clone()) {
            let mut reading = Reading::new(&*directory.disk, directory.database, &name, &files);
            reading.read(Extent::Sound)?;
            old_files.extend(files.names(&name));
            snapshots.push((new_id(), name.clone(), reading.finish().0.snapshot()));
        }
        let capture = Capture {
            progress,
            snapshots,
            waits: Vec::new(),
        };
        let mut state = SavedState::write(directory, capture, &|| Ok(()))?;
        let vote = Vote {
            term: first.term,
            node: self.id,
            is_won: true,
        };
        let node = NodeRecord {
            id: self.id,
            name: name.to_owned(),
            cluster,
            vote: Some(vote),
            purged: Some(first),
            state: Some(state.number),
            segments: Vec::new(),
        };
        directory.commit(|manifest| {
            manifest.graphs.clear();
            manifest.node = Some(node);
        })?;
        state.was_listed = true;
        directory.remove(&old_files);
        self.log().save_vote(vote)?;
        self.log().purge(first)?;
        self.install(state)
    }
}

/// The graphs of a node with every entry of its log, committed or not. It only reads.
pub(crate) fn read_all(
    disk: Arc<dyn Disk>,
    manifest: Manifest,
    node: &NodeRecord,
) -> Result<Vec<(String, Graph)>> {
    let directory = Directory::new(disk, Options::default(), manifest);
    let (log, _) = ClusterLog::read_files(&directory, node)?;
    let mut state = node
        .state
        .map(|number| SavedState::listed(&directory, number))
        .transpose()?;
    // The log may still be one that the checkpoint of a later leader has superseded.
    let last = log.last().filter(|last| {
        state
            .as_ref()
            .is_none_or(|it| Some(*last) > it.progress.last)
    });
    let graphs = rebuild(
        &log,
        state.as_mut(),
        last.map_or(0, |last| last.index + 1),
        |_| true,
    )?;
    let mut graphs = Vec::from_iter(graphs.into_iter().map(|(_, name, graph)| (name, graph)));
    graphs.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(graphs)
}
