//! `hubline stats`

use std::io::{self, Write};

use anyhow::Result;
use serde_json::json;

use crate::global::Global;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(crate) async fn run(_args: Args, global: &Global) -> Result<()> {
    let stats = global.connect().await?.stats().await?;
    let graph = &stats.graph;
    let object =
        json!({"vertices": graph.vertices, "edges": graph.edges, "revision": graph.revision.0});
    Ok(writeln!(io::stdout(), "{object}")?)
}
