//! Temporary files that are to take another name once they are whole.
//!
//! Dropping a draft removes it. A process that is about to end without unwinding, as on a signal,
//! removes them all with [`remove_drafts`].

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

use tempfile::{NamedTempFile, TempPath};

static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn drafts() -> MutexGuard<'static, Vec<PathBuf>> {
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The name of a temporary file.
#[doc(hidden)]
pub struct Draft(Option<TempPath>);

impl Draft {
    /// Takes charge of the file that `create` makes.
    pub fn new(create: impl FnOnce() -> io::Result<NamedTempFile>) -> io::Result<(File, Self)> {
        let mut drafts = drafts();
        let (file, name) = create()?.into_parts();
        drafts.push(name.to_path_buf());
        Ok((file, Self(Some(name))))
    }

    /// Gives the file its lasting name.
    pub fn persist(mut self, destination: &Path) -> io::Result<()> {
        let mut drafts = drafts();
        let name = self.0.take().expect("only this and dropping take the name");
        drafts.retain(|draft| *draft != *name);
        name.persist(destination).map_err(|failed| failed.error)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if let Some(name) = self.0.take() {
            let mut drafts = drafts();
            drafts.retain(|draft| *draft != *name);
            drop(name);
        }
    }
}

/// Removes every draft. From then on a thread that makes or persists one waits for ever, so the
/// caller must end the process.
#[doc(hidden)]
pub fn remove_drafts() {
    let drafts = drafts();
    for draft in drafts.iter() {
        // There is nobody left to tell.
        let _ = fs::remove_file(draft);
    }
    std::mem::forget(drafts);
}
