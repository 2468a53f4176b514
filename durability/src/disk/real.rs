//! The operating system's file system.

use std::{
    fs::{self, File, TryLockError},
    io::{self, Seek, SeekFrom},
    path::{Path, PathBuf},
};

use super::{Disk, DiskFile, Source};
use crate::error::{During, Error, Result};

pub(crate) struct RealDisk {
    path: PathBuf,
    /// The lock is on the directory itself: taking it changes nothing on disk, and there is no
    /// lock file for anyone to delete.
    handle: File,
}

impl RealDisk {
    pub fn open(path: &Path) -> Result<Self> {
        let path = std::path::absolute(path).during("open the directory", path)?;
        // Listing first refuses what is not a directory, before opening it could block.
        let handle = fs::read_dir(&path)
            .and_then(|_| File::open(&path))
            .during("open the directory", &path)?;
        match handle.try_lock() {
            Ok(()) => Ok(Self { path, handle }),
            Err(TryLockError::WouldBlock) => Err(Error::Locked(path)),
            Err(TryLockError::Error(cause)) => Err(Error::io("lock", &path, cause)),
        }
    }

    pub fn open_or_create(path: &Path) -> Result<Self> {
        std::path::absolute(path)
            .and_then(|path| create_durably(&path))
            .during("create the directory", path)?;
        Self::open(path)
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
        let _ = self.handle.unlock();
    }
}

impl Drop for RealDisk {
    /// Closing is not enough while a child process, between fork and exec, shares the handle.
    fn drop(&mut self) {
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
