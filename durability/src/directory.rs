//! A data directory that is being written: its manifest, and how files come and go.
//!
//! Every file is written under a temporary name, synced, renamed, and the directory synced, before
//! the manifest lists it. It is removed only after a synced manifest has ceased to list it. So a
//! listed file is always whole, except for the tail of a graph's last log segment.

use std::{
    path::{Path, PathBuf},
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU64, Ordering},
    },
};

use parking_lot::Mutex;

use crate::{
    disk::{Disk, DiskFile},
    error::{During, Error, Result},
    format::{
        frame::{Magic, Position, kind},
        identity::DatabaseId,
        manifest::Manifest,
    },
    name::{MANIFEST, TEMPORARY},
    options::{Metrics, Options},
};

pub(crate) struct Directory {
    pub disk: Arc<dyn Disk>,
    pub options: Options,
    pub database: DatabaseId,
    pub metrics: Mutex<Metrics>,
    manifest: Mutex<Manifest>,
    next_file: AtomicU64,
    failure: OnceLock<Error>,
}

impl Directory {
    pub fn new(disk: Arc<dyn Disk>, options: Options, manifest: Manifest) -> Arc<Self> {
        Arc::new(Self {
            disk,
            options,
            database: manifest.database,
            metrics: Mutex::default(),
            next_file: manifest.next_file.into(),
            manifest: Mutex::new(manifest),
            failure: OnceLock::new(),
        })
    }

    pub fn path_of(&self, name: &str) -> PathBuf {
        self.disk.path().join(name)
    }

    pub fn new_file_number(&self) -> u64 {
        self.next_file.fetch_add(1, Ordering::Relaxed)
    }

    /// An error once storage has failed.
    #[inline]
    pub fn writable(&self) -> Result<()> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    /// Refuses all further writes. After a failed sync the system may have dropped the pages that
    /// it could not write, so trying again could report a success that is none.
    pub fn fail(&self, cause: Error) -> Error {
        let failure = self.failure.get_or_init(|| {
            tracing::error!("storage failed, so writes are refused until a restart: {cause}");
            Error::StorageFailed(Arc::new(cause))
        });
        failure.clone()
    }

    /// Refuses all further writes, since the directory is about to be unlocked.
    pub fn close(&self) {
        self.failure.get_or_init(|| Error::Closed);
    }

    /// Makes a file that, whatever happens, is either whole under its name or absent.
    pub fn publish<T>(
        &self,
        name: &str,
        fill: impl FnOnce(&mut dyn DiskFile, &Path) -> Result<T>,
    ) -> Result<T> {
        self.writable()?;
        let temporary = format!("{name}{TEMPORARY}");
        let path = self.path_of(&temporary);
        let mut file = self.disk.create(&temporary).during("create", &path)?;
        let filled = fill(&mut *file, &path).and_then(|value| {
            file.sync().during("sync", &path)?;
            Ok(value)
        });
        drop(file);
        let value = filled.inspect_err(|_| self.remove(&[&temporary]))?;
        // From here on a failure leaves it unknown what a restart would find.
        (self.disk.rename(&temporary, name).during("rename", &path))
            .and_then(|()| self.disk.sync().during("sync", self.disk.path()))
            .map_err(|cause| self.fail(cause))?;
        Ok(value)
    }

    pub fn manifest<T>(&self, read: impl FnOnce(&Manifest) -> T) -> T {
        read(&self.manifest.lock())
    }

    /// Replaces the manifest, durably.
    pub fn commit<T>(&self, edit: impl FnOnce(&mut Manifest) -> T) -> Result<T> {
        let mut current = self.manifest.lock();
        let mut next = current.clone();
        let outcome = edit(&mut next);
        next.next_file = self.next_file.load(Ordering::Relaxed);
        self.publish(MANIFEST, |file, path| {
            Position::start(file, Magic::MANIFEST)
                .and_then(|mut position| {
                    position.write(file, kind::MANIFEST, &[&next.encode()])?;
                    (next.node.iter())
                        .try_for_each(|node| position.write(file, kind::NODE, &[&node.encode()]))
                })
                .during("write", path)
        })?;
        *current = next;
        Ok(outcome)
    }

    /// Removes files that no manifest lists. What stays is removed at the next start.
    pub fn remove(&self, names: &[impl AsRef<str>]) {
        for name in names.iter().map(AsRef::as_ref) {
            if let Err(cause) = self.disk.remove(name) {
                tracing::warn!("{}", Error::io("remove", &self.path_of(name), cause));
            }
        }
    }

    /// Removes files that were made for a manifest which then was not committed, unless it is
    /// unknown whether that manifest reached the disk.
    pub fn abandon(&self, names: &[impl AsRef<str>]) {
        if self.writable().is_ok() {
            self.remove(names);
        }
    }
}
