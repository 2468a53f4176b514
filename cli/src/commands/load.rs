//! `hubline load`

use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::{
    global::Global,
    output::tell,
    source::{LoadArgs, Session, load, options_for},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Files or folders, plain, gzip, zstd or zip; - is standard input
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Say what would be decided and loaded, and load nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    options: LoadArgs,
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<()> {
    ensure!(
        !args.options.inputs(&args.paths).is_empty(),
        "name a file or a folder to load, or - for standard input"
    );
    if args.dry_run {
        return dry_run(args, global).await;
    }
    let graph = global.connect().await?;
    let _watchdog = global.watchdog();
    let options = options_for(&graph, &args.options).await?;
    load(&graph, &args.paths, &args.options, options)
        .await?
        .print();
    Ok(())
}

/// Loads into a graph of its own, so that every check is made and the counts are exact. The server
/// is asked only for the direction and the types of the graph that the load is meant for.
async fn dry_run(args: Args, global: &Global) -> Result<()> {
    let _watchdog = global.watchdog();
    let options = match global.connect().await {
        Ok(graph) => options_for(&graph, &args.options).await?,
        Err(_) => {
            tell(format!(
                "No server answers at {}, so the graph is taken to be new.",
                global.server
            ));
            args.options.read_options()
        }
    };
    let session = Session::private(global).await?;
    load(&session.graph, &args.paths, &args.options, options)
        .await?
        .print_as_dry_run();
    Ok(())
}
