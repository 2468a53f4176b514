//! Zip archives. Their files are unpacked into one temporary file without a name, so nothing is
//! written where an archive says, and nothing stays behind.

use std::{
    fs::File,
    io::{self, BufWriter, Read, Seek, Write},
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
};

use zip::{ZipArchive, result::ZipError};

use super::{
    MAX_ARCHIVED_FILES,
    error::{Fault, shown},
    expansion,
    input::{Origin, Seekable, Source, no_room},
};

pub(super) type Archive = ZipArchive<Box<dyn Seekable>>;

impl From<ZipError> for Fault {
    fn from(error: ZipError) -> Self {
        Self::file(format!(
            "the zip archive or workbook is damaged or cannot be read: {error}"
        ))
    }
}

/// Holds what one archive expands to, the workbooks in it included, up to the limit for its size.
pub(super) struct Scratch {
    file: Arc<Mutex<File>>,
    packed: u64,
    used: u64,
}

impl Scratch {
    pub(super) fn for_size(packed: u64) -> Result<Self, Fault> {
        Ok(Self {
            file: Arc::new(Mutex::new(tempfile::tempfile().map_err(no_room)?)),
            packed,
            used: 0,
        })
    }

    /// Counts bytes against the limit.
    pub(super) fn spend(&mut self, bytes: u64) -> Result<(), Fault> {
        self.used = self.used.saturating_add(bytes);
        expansion::check(self.packed, self.used).map_err(Fault::file)
    }

    /// Counts the sizes that an archive claims for its files. [`copy`] holds it to them.
    pub(super) fn admit(&mut self, archive: &mut Archive) -> Result<(), Fault> {
        if archive.len() > MAX_ARCHIVED_FILES {
            return Err(Fault::file(format!(
                "the archive has more files than the limit of {MAX_ARCHIVED_FILES}"
            )));
        }
        (0..archive.len()).try_for_each(|at| self.spend(archive.by_index_raw(at)?.size()))
    }

    /// Keeps what `write` writes, as the content of a file.
    pub(super) fn keep(
        &mut self,
        write: impl FnOnce(&mut Self, &mut dyn Write) -> Result<(), Fault>,
    ) -> Result<Origin, Fault> {
        let shared = self.file.clone();
        let mut file = shared.lock().unwrap_or_else(PoisonError::into_inner);
        let start = file.seek(io::SeekFrom::End(0))?;
        let mut buffered = BufWriter::with_capacity(1 << 16, &mut *file);
        write(self, &mut buffered)?;
        buffered.flush().map_err(no_room)?;
        drop(buffered);
        let range = start..file.stream_position()?;
        Ok(Origin::Unpacked(self.file.clone(), range))
    }
}

/// Writes one file of an archive.
pub(super) fn copy(archive: &mut Archive, at: usize, out: &mut dyn Write) -> Result<(), Fault> {
    let file = archive.by_index(at)?;
    let (size, name) = (file.size(), shown(file.name()));
    match io::copy(&mut file.take(size.saturating_add(1)), out)? > size {
        true => Err(Fault::file(format!(
            "{name} expands past the size that the archive states for it"
        ))),
        false => Ok(()),
    }
}

/// The files of an archive in the order of their names, each with a path below the archive's own.
pub(super) fn unpack(
    source: &Source,
    mut archive: Archive,
    scratch: &mut Scratch,
) -> Result<Vec<Source>, Fault> {
    scratch.admit(&mut archive)?;
    let mut files = Vec::new();
    for at in 0..archive.len() {
        let name = archive
            .name_for_index(at)
            .unwrap_or_default()
            .replace('\\', "/");
        let parts: Vec<&str> = name
            .split('/')
            .filter(|part| !matches!(*part, "" | "." | ".."))
            .collect();
        let is_hidden = |part: &&str| part.starts_with('.') || *part == "__MACOSX";
        if !name.ends_with('/') && !parts.iter().any(is_hidden) {
            let origin = scratch.keep(|_, out| copy(&mut archive, at, out))?;
            files.push(source.part(&PathBuf::from_iter(parts), origin));
        }
    }
    files.sort_by(|one, other| one.path.cmp(&other.path));
    Ok(files)
}
