//! `hubline create`

use anyhow::Result;
use hubline_client::GraphOptions;

use crate::{global::Global, output::tell};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Edges have no direction
    #[arg(long)]
    undirected: bool,
    /// The most edges in one block of a neighbourhood, 4 to 4096
    #[arg(long, value_name = "N", default_value_t = GraphOptions::default().block_size)]
    block_size: u32,
    /// How much a full block grows by, 1.05 to 4. Less is smaller, more is faster to write
    #[arg(long, value_name = "FACTOR", default_value_t = GraphOptions::default().growth_factor)]
    growth_factor: f64,
}

fn direction(options: &GraphOptions) -> &'static str {
    if options.directed {
        "directed"
    } else {
        "undirected"
    }
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<()> {
    let mut options = GraphOptions::new(!args.undirected);
    options.block_size = args.block_size;
    options.growth_factor = args.growth_factor;
    let graph = global
        .client()
        .await?
        .create_graph(&global.graph, &options)
        .await?;
    tell(format!(
        "Created the {} graph {:?}.",
        direction(&options),
        graph.name()
    ));
    Ok(())
}
