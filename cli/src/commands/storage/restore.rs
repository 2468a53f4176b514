//! `hubline restore`

use std::{
    fs::File,
    io::{self, IsTerminal, Read},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow, ensure};
use hubline_client::RestoreOptions;
use hubline_durability::{Backup, Error};
use tokio::io::AsyncRead;

use super::{Typed, byte_counter, is_standard_stream, report, report_served};
use crate::{global::Global, interrupt, output::tell};

#[derive(clap::Args)]
#[command(
    after_help = "It restores every graph, unless --graph is on the command line, and \
    never overwrites one."
)]
pub(crate) struct Args {
    /// The file that `hubline backup` wrote; - is standard input
    path: PathBuf,
    /// Make this new data directory, instead of restoring into a running server
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// Give the graph of --graph this name
    #[arg(long = "as", value_name = "NAME")]
    new_name: Option<String>,
    #[command(flatten)]
    typed: Typed,
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<()> {
    let file = if is_standard_stream(&args.path) {
        ensure!(
            !io::stdin().is_terminal(),
            "a backup is binary; name a file"
        );
        None
    } else {
        let file = File::open(&args.path);
        Some(file.with_context(|| format!("cannot read {}", args.path.display()))?)
    };
    let mut options = RestoreOptions::default();
    options.only = (args.typed.graph || args.new_name.is_some()).then(|| global.graph.clone());
    options.new_name = args.new_name;
    // In a container, HUBLINE_DATA_DIR is set for the server's sake.
    match args.data_dir.filter(|_| !args.typed.server) {
        Some(directory) => into_directory(file, &args.path, options, &directory),
        None => into_server(file, &options, global).await,
    }
}

async fn into_server(file: Option<File>, options: &RestoreOptions, global: &Global) -> Result<()> {
    let client = global.client().await.map_err(|error| {
        anyhow!("{error:#}\nTo restore with no server, name a new directory with --data-dir.")
    })?;
    let input: Box<dyn AsyncRead + Unpin> = match file {
        Some(file) => Box::new(tokio::fs::File::from_std(file)),
        None => Box::new(tokio::io::stdin()),
    };
    let input = byte_counter()?.wrap_async_read(input);
    let _watchdog = global.watchdog();
    match client.restore(input, options).await {
        Ok(graphs) => report_served("Restored", graphs),
        Err(error) if error.reason() == "GRAPH_EXISTS" => anyhow::bail!(
            "{error}, so nothing was restored\nDrop it first, or restore it under another name \
             with --graph NAME --as NEW_NAME."
        ),
        Err(error) => return Err(error.into()),
    }
    Ok(())
}

fn into_directory(
    file: Option<File>,
    path: &Path,
    options: RestoreOptions,
    directory: &Path,
) -> Result<()> {
    let (input, name): (Box<dyn Read + Send>, _) = match file {
        Some(file) => (Box::new(file), path),
        None => (Box::new(io::stdin()), Path::new("the backup")),
    };
    let mut backup = Backup::read(byte_counter()?.wrap_read(input), name)?;
    if let Some(only) = &options.only {
        backup = backup.only(only, options.new_name.as_ref().unwrap_or(only))?;
    }
    interrupt::fills_directory(directory);
    let graphs = backup.restore_to(directory).map_err(|error| match error {
        Error::Locked(_) => {
            anyhow!("{error}\nTo restore into a running server, pass --server and no --data-dir.")
        }
        _ => error.into(),
    })?;
    let graphs = graphs.into_iter();
    report(
        "Restored",
        graphs
            .map(|it| (it.name, it.revision, it.vertices, it.edges))
            .collect(),
    );
    tell(format!("The data directory is {}.", directory.display()));
    Ok(())
}
