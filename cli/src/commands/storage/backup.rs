//! `hubline backup`

use std::{
    fs::File,
    io::{self, IsTerminal},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use hubline_formats::write::Draft;
use tempfile::NamedTempFile;
use tokio::io::AsyncWrite;

use super::{Typed, byte_counter, is_standard_stream, report_served};
use crate::global::Global;

#[derive(clap::Args)]
#[command(after_help = "It copies every graph, unless --graph is on the command line.")]
pub(crate) struct Args {
    /// The file to write; - is standard output
    path: PathBuf,
    #[command(flatten)]
    typed: Typed,
}

/// A file that takes its name only when it is whole, so that a failure leaves an older backup be.
struct BackupFile {
    file: File,
    name: Draft,
    destination: PathBuf,
    folder: File,
}

impl BackupFile {
    fn create(path: &Path) -> io::Result<Self> {
        let destination = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = destination.parent().unwrap_or(&destination);
        let (file, name) =
            Draft::new(|| NamedTempFile::with_prefix_in(".hubline-backup-", folder))?;
        Ok(Self {
            folder: File::open(folder)?,
            file,
            name,
            destination,
        })
    }

    fn commit(self) -> io::Result<()> {
        self.file.sync_all()?;
        self.name.persist(&self.destination)?;
        self.folder.sync_all()
    }
}

fn open(path: &Path) -> Result<(Box<dyn AsyncWrite + Unpin>, Option<BackupFile>)> {
    if is_standard_stream(path) {
        ensure!(
            !io::stdout().is_terminal(),
            "a backup is binary; name a file"
        );
        return Ok((Box::new(tokio::io::stdout()), None));
    }
    let (file, draft) = if path.metadata().is_ok_and(|found| !found.is_file()) {
        // A pipe or a device must not be replaced.
        (File::options().write(true).open(path)?, None)
    } else {
        let draft = BackupFile::create(path)?;
        (draft.file.try_clone()?, Some(draft))
    };
    Ok((Box::new(tokio::fs::File::from_std(file)), draft))
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<()> {
    let client = global.client().await?;
    let cannot_write = || format!("cannot write {}", args.path.display());
    let (out, draft) = open(&args.path).with_context(cannot_write)?;
    let only = args.typed.graph.then_some(global.graph.as_str());
    let out = byte_counter()?.wrap_async_write(out);
    let watchdog = global.watchdog();
    let graphs = client.backup(only.as_slice(), out).await?;
    drop(watchdog);
    draft
        .map_or(Ok(()), BackupFile::commit)
        .with_context(cannot_write)?;
    report_served("Backed up", graphs);
    Ok(())
}
