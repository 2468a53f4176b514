//! The operating system's file system.

use std::{
    fs::{self, File, TryLockError},
    io::{self, Seek, SeekFrom},
    path::{Path, PathBuf},
};

use super::{Disk, DiskFile, Source};
use crate::{
    error::{During, Error, Result},
    name::{MANIFEST, Role, is_temporary},
};

/// An empty file that is there to be locked.
const LOCK: &str = "LOCK";

pub(crate) struct RealDisk {
    path: PathBuf,
    /// The directory itself is locked, which is all that release 0.1.0 does and looks for.
    handle: File,
    /// A file in it is locked too, since over NFS only the lock on a file reaches other hosts.
    lock_file: Option<File>,
    made_lock_file: bool,
}

/// Takes a lock with `attempt`. `path` is that of the directory.
fn lock(attempt: Result<(), TryLockError>, path: &Path) -> Result<()> {
    attempt.map_err(|failure| match failure {
        TryLockError::WouldBlock => Error::Locked(path.to_owned()),
        TryLockError::Error(cause) => Error::io("lock", path, cause),
    })
}

impl RealDisk {
    fn lock_directory(path: &Path) -> Result<Self> {
        let path = std::path::absolute(path).during("open the directory", path)?;
        // Listing first refuses what is not a directory, before opening it could block.
        let handle = fs::read_dir(&path)
            .and_then(|_| File::open(&path))
            .during("open the directory", &path)?;
        lock(handle.try_lock(), &path)?;
        Ok(Self {
            path,
            handle,
            lock_file: None,
            made_lock_file: false,
        })
    }

    /// Opens a directory that is only to be read. It adds no lock file where there is none.
    pub fn open(path: &Path) -> Result<Self> {
        let mut disk = Self::lock_directory(path)?;
        if let Ok(file) = File::open(disk.path.join(LOCK)) {
            // NFS gives an exclusive lock only to a writer. This one keeps writers out as well.
            lock(file.try_lock_shared(), &disk.path)?;
            disk.lock_file = Some(file);
        }
        Ok(disk)
    }

    pub fn open_or_create(path: &Path) -> Result<Self> {
        std::path::absolute(path)
            .and_then(|path| create_durably(&path))
            .during("create the directory", path)?;
        let mut disk = Self::lock_directory(path)?;
        let name = disk.path.join(LOCK);
        let is_new = !name.exists();
        let file = File::options().append(true).create(true).open(&name);
        let file = file.during("open", &name)?;
        lock(file.try_lock(), &disk.path)?;
        (disk.lock_file, disk.made_lock_file) = (Some(file), is_new);
        Ok(disk)
    }
}

/// Removes the files of a data directory whose writing was interrupted before it got its manifest.
/// It is for a process that was writing a new directory, and is about to end.
#[doc(hidden)]
pub fn remove_unfinished(directory: &Path) {
    if directory.join(MANIFEST).exists() {
        return;
    }
    for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name == LOCK || is_temporary(&name) || Role::parse(&name).is_some() {
            // There is nobody left to tell.
            let _ = fs::remove_file(entry.path());
        }
    }
}

fn create_durably(path: &Path) -> io::Result<()> {
    let Some(parent) = path.parent().filter(|_| !path.exists()) else {
        return Ok(());
    };
    create_durably(parent)?;
    fs::create_dir_all(path)?;
    File::open(parent)?.sync_all()
}

impl Disk for RealDisk {
    fn path(&self) -> &Path {
        &self.path
    }

    fn list(&self) -> io::Result<Vec<String>> {
        fs::read_dir(&self.path)?
            .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
            .filter(|name: &io::Result<String>| !name.as_ref().is_ok_and(|name| name == LOCK))
            .collect()
    }

    fn read(&self, name: &str, offset: u64) -> io::Result<Source> {
        let mut file = File::open(self.path.join(name))?;
        file.seek(SeekFrom::Start(offset))?;
        Ok(Box::new(file))
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn DiskFile>> {
        Ok(Box::new(File::create(self.path.join(name))?))
    }

    fn append(&self, name: &str) -> io::Result<Box<dyn DiskFile>> {
        let file = File::options().append(true).open(self.path.join(name))?;
        Ok(Box::new(file))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        fs::rename(self.path.join(from), self.path.join(to))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.path.join(name))
    }

    fn sync(&self) -> io::Result<()> {
        self.handle.sync_all()
    }

    fn unlock(&self) {
        // If this fails, the lock still ends when the handle is closed.
        for handle in self.lock_file.iter().chain([&self.handle]) {
            let _ = handle.unlock();
        }
    }
}

impl Drop for RealDisk {
    /// Closing is not enough while a child process, between fork and exec, shares the handle.
    fn drop(&mut self) {
        // A directory that was refused, or never became a database, is left as it was found.
        if self.made_lock_file && !self.path.join(MANIFEST).exists() {
            let _ = fs::remove_file(self.path.join(LOCK));
        }
        self.unlock();
    }
}

impl DiskFile for File {
    fn sync(&mut self) -> io::Result<()> {
        self.sync_data()
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        self.set_len(length)
    }
}
