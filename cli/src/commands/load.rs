//! `hubline load`

use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::{
    global::Global,
    source::{LoadArgs, load},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Files or folders, plain, gzip or zstd; - is standard input
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    options: LoadArgs,
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<()> {
    ensure!(
        !args.paths.is_empty() || args.options.has_vertices(),
        "name a file or a folder to load, or - for standard input"
    );
    let graph = global.connect().await?;
    let _watchdog = global.watchdog();
    load(&graph, &args.paths, &args.options).await?.print();
    Ok(())
}
