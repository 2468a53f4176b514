//! The file system, as far as a database needs it: one flat directory.
//!
//! Everything goes through [`Disk`], so that tests can put a disk in its place that fails calls
//! and forgets what was not synced. What the rest of the crate assumes of a disk: bytes survive
//! once their file is synced, names survive once the directory is synced, a rename is atomic, and
//! an append does not harm the bytes before it.

mod real;

use std::{
    io::{self, Read, Write},
    path::Path,
};

pub(crate) use real::RealDisk;
pub use real::remove_unfinished;

/// A directory that this process has locked.
#[allow(missing_docs)]
pub trait Disk: Send + Sync {
    fn path(&self) -> &Path;
    fn list(&self) -> io::Result<Vec<String>>;
    fn read(&self, name: &str, offset: u64) -> io::Result<Source>;
    /// Makes an empty file, in place of any of that name.
    fn create(&self, name: &str) -> io::Result<Box<dyn DiskFile>>;
    fn append(&self, name: &str) -> io::Result<Box<dyn DiskFile>>;
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;
    fn remove(&self, name: &str) -> io::Result<()>;
    fn sync(&self) -> io::Result<()>;
    /// Lets another process have the directory.
    fn unlock(&self);
}

/// A file that is open for reading.
pub(crate) type Source = Box<dyn Read + Send>;

/// A file that is written at its end.
#[allow(missing_docs)]
pub trait DiskFile: Write + Send {
    fn sync(&mut self) -> io::Result<()>;
    fn truncate(&mut self, length: u64) -> io::Result<()>;
}
