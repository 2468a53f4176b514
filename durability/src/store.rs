//! One graph in a data directory: its engine, its log and its checkpoints.

use std::{
    mem,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering},
    },
    thread,
};

use hubline_txn::{Graph, Revision};
use parking_lot::{Mutex, MutexGuard, RwLock};

use crate::{
    checkpoint::{self, Pace},
    directory::Directory,
    error::{Error, Result},
    format::{
        identity::Identity,
        manifest::{Files, Finished},
        now,
    },
    log::{Event, Log, replay::Extent, segment::Segment},
    name::Role,
    recovery::{Reading, Sizes},
    watermark::{Wait, Watermark},
};

pub(crate) struct Store {
    pub name: String,
    /// The graph's id, which a later graph of its name does not share.
    pub number: u64,
    pub directory: Arc<Directory>,
    engine: RwLock<Graph>,
    pub log: Arc<Log>,
    /// Held by whoever reads, replaces or removes the graph's files.
    upkeep: Mutex<Upkeep>,
    checkpoint_wanted: AtomicBool,
    /// Makes a running checkpoint give up, with this error.
    interruption: Mutex<Option<Error>>,
    /// Rises to 1 when, after a failure, the engine again holds only what is durable.
    rolled_back: Arc<Watermark>,
}

struct Upkeep {
    checkpointed: Revision,
    /// Why the files must be left alone from now on.
    ended: Option<Error>,
}

/// Each graph's name and store.
pub(crate) type Stores = Vec<(String, Arc<Store>)>;

/// Puts new graphs into the directory: all of them, by one change of the manifest, or none.
pub(crate) fn create_all(
    directory: &Arc<Directory>,
    graphs: Vec<(String, Graph)>,
) -> Result<Stores> {
    let (mut entries, mut logs) = (Vec::new(), Vec::new());
    let written = graphs.iter().try_for_each(|(name, graph)| {
        let (files, segment, sizes) = write_files(directory, name, graph)?;
        entries.push((name.clone(), files));
        logs.push((segment, sizes));
        Ok(())
    });
    if let Err(error) =
        written.and_then(|()| directory.commit(|it| it.graphs.extend(entries.clone())))
    {
        for (name, files) in entries {
            directory.abandon(&files.names(&name));
        }
        return Err(error);
    }
    let start = |((name, graph), (log, sizes))| (name, Store::start(directory, graph, log, sizes));
    Ok(graphs.into_iter().zip(logs).map(start).collect())
}

/// Writes the files of a new graph. They count for nothing until the manifest lists them.
fn write_files(
    directory: &Arc<Directory>,
    name: &str,
    graph: &Graph,
) -> Result<(Files, Segment, Sizes)> {
    let mut identity = Identity {
        database: directory.database,
        graph: directory.new_file_number(),
        file: 0,
        revision: graph.revision(),
        name: name.to_owned(),
        options: graph.options().clone(),
    };
    let (mut files, mut sizes) = (Files::default(), Sizes::default());
    files.graph = identity.graph;
    if identity.revision.0 > 0 {
        identity.file = identity.graph;
        let snapshot = graph.snapshot();
        let bytes = checkpoint::save(directory, &identity, &snapshot, Pace::Full, &|| Ok(()))?;
        (sizes.checkpointed, sizes.checkpoint_bytes) = (identity.revision, bytes);
        files.checkpoint = Some(identity.file);
        // This checkpoint says all that the first commit did, so the feed reads it in place of a record.
        if identity.revision.0 == 1 && snapshot.schema().definitions.is_empty() {
            files.history.push(Finished {
                role: Role::Checkpoint,
                file: identity.file,
                after: 0,
                bytes,
                time: now(),
            });
        }
    }
    let segment = Segment::create(directory, identity)
        .inspect_err(|_| directory.abandon(&files.names(name)))?;
    files.segments.push(segment.tail.identity.file);
    Ok((files, segment, sizes))
}

impl Store {
    /// Starts to log the commits of `graph`, which is at the revision where `segment` ends.
    pub fn start(
        directory: &Arc<Directory>,
        graph: Graph,
        segment: Segment,
        sizes: Sizes,
    ) -> Arc<Self> {
        let (name, number) = (
            segment.tail.identity.name.clone(),
            segment.tail.identity.graph,
        );
        Arc::new_cyclic(|me: &Weak<Self>| {
            let me = me.clone();
            let notify = move |event| me.upgrade().map_or((), |store| store.react(event));
            let log = Log::new(directory.clone(), segment, sizes.log_bytes, notify);
            log.set_checkpoint_bytes(sizes.checkpoint_bytes);
            graph.set_journal(log.clone());
            Self {
                name,
                number,
                directory: directory.clone(),
                engine: RwLock::new(graph),
                log,
                upkeep: Mutex::new(Upkeep {
                    checkpointed: sizes.checkpointed,
                    ended: None,
                }),
                checkpoint_wanted: false.into(),
                interruption: Mutex::default(),
                rolled_back: Watermark::at(0),
            }
        })
    }

    pub fn engine(&self) -> Graph {
        self.engine.read().clone()
    }

    /// For a reader whose wait for the log has failed: ends when it can read again.
    pub fn rolled_back(&self) -> Wait {
        self.rolled_back.reach(1)
    }

    fn react(self: Arc<Self>, event: Event) {
        let store = self.clone();
        let thread = thread::Builder::new().name("hubline-upkeep".into());
        let spawned = match event {
            Event::Grown if self.checkpoint_wanted.swap(true, Ordering::Relaxed) => return,
            Event::Grown => thread.spawn(move || store.checkpoint_unasked()),
            Event::Failed => thread.spawn(move || store.roll_back()),
        };
        if let Err(cause) = spawned {
            let error = Error::io("start a thread for", self.directory.disk.path(), cause);
            tracing::error!(graph = self.name, "{error}");
            match event {
                Event::Grown => self.checkpoint_wanted.store(false, Ordering::Relaxed),
                Event::Failed => self.rolled_back.fail(Error::Unreadable(error.into())),
            }
        }
    }

    fn checkpoint_unasked(&self) {
        let mut upkeep = self.upkeep.lock();
        self.checkpoint_wanted.store(false, Ordering::Relaxed);
        match self.checkpoint_with(&mut upkeep, Pace::Gentle) {
            Ok(_) | Err(Error::Closed | Error::GraphNotFound(_)) => {}
            Err(error) => tracing::warn!(graph = self.name, "checkpoint failed: {error}"),
        }
    }

    /// Checkpoints all that was committed before the call, and returns the checkpoint's revision.
    pub fn checkpoint(&self) -> Result<Revision> {
        self.checkpoint_with(&mut self.upkeep.lock(), Pace::Gentle)
    }

    fn checkpoint_with(&self, upkeep: &mut Upkeep, pace: Pace) -> Result<Revision> {
        upkeep.ended.clone().map_or(Ok(()), Err)?;
        self.proceed()?;
        if self.engine().revision() > upkeep.checkpointed {
            let outcome = self.replace_checkpoint(pace);
            let mut metrics = self.directory.metrics.lock();
            match outcome {
                Ok(_) => metrics.checkpoints += 1,
                Err(Error::Closed | Error::GraphNotFound(_)) => {}
                Err(_) => metrics.checkpoint_failures += 1,
            }
            upkeep.checkpointed = outcome?;
        }
        Ok(upkeep.checkpointed)
    }

    fn proceed(&self) -> Result<()> {
        match self.interruption.lock().clone() {
            Some(reason) => Err(reason),
            None => self.directory.writable(),
        }
    }

    fn replace_checkpoint(&self, pace: Pace) -> Result<Revision> {
        // A snapshot taken after the rotation covers every older segment.
        let mut identity = self.log.rotate()?;
        let segment = identity.file;
        let snapshot = self.engine().snapshot();
        assert!(snapshot.revision() >= identity.revision);
        // The log must reach the checkpoint's revision, or a crash would leave a gap after it.
        self.log.sync()?;

        identity.revision = snapshot.revision();
        identity.file = self.directory.new_file_number();
        let proceed = || self.proceed();
        let bytes = checkpoint::save(&self.directory, &identity, &snapshot, pace, &proceed)?;
        drop(snapshot);

        let name = Role::Checkpoint.file_name(&self.name, identity.file);
        let replaced = self.edit_files(|files| {
            (files.checkpoint, files.segments) = (Some(identity.file), vec![segment]);
            files.history.drain(..self.outlived(files));
        });
        replaced.inspect_err(|_| self.directory.abandon(&[name]))?;
        self.log.set_checkpoint_bytes(bytes);
        let revision = identity.revision;
        tracing::info!(graph = self.name, %revision, bytes, "wrote a checkpoint");
        Ok(revision)
    }

    /// Changes the graph's entry in the manifest, and removes the files that it then lists no more.
    fn edit_files(&self, edit: impl FnOnce(&mut Files)) -> Result<()> {
        let obsolete = self.directory.commit(|manifest| {
            let files = manifest.graphs.get_mut(&self.name)?;
            let mut names = files.names(&self.name);
            edit(files);
            let kept = files.names(&self.name);
            names.retain(|name| !kept.contains(name));
            Some(names)
        })?;
        self.directory.remove(&obsolete.unwrap_or_default());
        Ok(())
    }

    /// How many of the oldest files of the history neither recovery nor the retention has a use for.
    fn outlived(&self, files: &Files) -> usize {
        let (retention, now) = (self.directory.options.feed, now());
        let finished: u64 = files.history.iter().map(|it| it.bytes).sum();
        let mut later = finished + self.log.durable_end().position.offset;
        let goes = |oldest: &&Finished| {
            later -= oldest.bytes;
            !files.is_needed(oldest.file)
                && (later >= retention.bytes || retention.is_too_old(oldest.time, now))
        };
        files.history.iter().take_while(goes).count()
    }

    /// Removes the files that the feed need keep no longer, unless a checkpoint is under way.
    pub fn trim_history(&self) {
        let Some(upkeep) = self.upkeep.try_lock() else {
            return;
        };
        let outlived = self.directory.manifest(|it| {
            it.graphs
                .get(&self.name)
                .map_or(0, |files| self.outlived(files))
        });
        if outlived == 0 || upkeep.ended.is_some() || self.proceed().is_err() {
            return;
        }
        if let Err(error) = self.edit_files(|files| drop(files.history.drain(..outlived))) {
            tracing::debug!(graph = self.name, "old log was not removed: {error}");
        }
    }

    /// Puts the graph as its files have it in place of one that is ahead of them for good. The
    /// engine has no undo, and keeping a snapshot to fall back on would slow every write.
    fn roll_back(&self) {
        let upkeep = self.upkeep.lock();
        let rebuild = || {
            upkeep.ended.clone().map_or(Ok(()), Err)?;
            let (disk, database) = (&*self.directory.disk, self.directory.database);
            let files = self.directory.manifest(|it| it.graphs[&self.name].clone());
            let mut reading = Reading::new(disk, database, &self.name, &files);
            reading.read(Extent::Until(self.log.durable_revision()))?;
            Ok(reading.finish().0)
        };
        match rebuild() {
            Ok(graph) => {
                graph.set_journal(self.log.clone());
                let old = mem::replace(&mut *self.engine.write(), graph);
                self.rolled_back.raise(1);
                drop(old);
            }
            Err(error) => {
                let error = Error::Unreadable(Arc::new(error));
                tracing::error!(graph = self.name, "{error}");
                self.rolled_back.fail(error);
            }
        }
    }

    /// Waits for the files to be free, without waiting for a checkpoint to finish.
    fn seize(&self, reason: Error) -> MutexGuard<'_, Upkeep> {
        *self.interruption.lock() = Some(reason);
        let upkeep = self.upkeep.lock();
        *self.interruption.lock() = None;
        upkeep
    }

    /// Takes the graph out of the directory, durably.
    pub fn remove(&self) -> Result<()> {
        let gone = Error::GraphNotFound(self.name.clone());
        let mut upkeep = self.seize(gone.clone());
        let files = self.directory.commit(|it| it.graphs.remove(&self.name))?;
        upkeep.ended = Some(gone.clone());
        // Whoever waits for a commit learns of a failure here; the graph is gone either way.
        let _ = self.log.close(gone);
        let names = files.unwrap_or_default().names(&self.name);
        self.directory.remove(&names);
        Ok(())
    }

    /// Refuses further commits, syncs the log, and leaves the files alone from then on.
    pub fn close(&self, with_checkpoint: bool) -> Result<()> {
        let mut outcome = self.log.close(Error::Closed);
        let mut upkeep = self.seize(Error::Closed);
        if with_checkpoint && outcome.is_ok() {
            outcome = self.checkpoint_with(&mut upkeep, Pace::Full).map(drop);
        }
        upkeep.ended = Some(Error::Closed);
        outcome
    }
}
