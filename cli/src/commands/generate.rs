//! `hubline generate`

use std::{path::PathBuf, time::Instant};

use anyhow::{Result, ensure};
use hubline_client::Duplicates;
use hubline_formats::{
    Format,
    generate::Generator,
    write::{WriteOptions, export_generated},
};

use super::export::describe;
use crate::{
    global::Global,
    output::{tell, write_failure},
    source::{Target, commit, describe_change},
};

const BATCH_ROWS: usize = 1 << 15;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The shape of the graph
    #[arg(default_value = "kronecker")]
    shape: Shape,
    /// Draw from 2^N vertices
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u32).range(0..=31))]
    scale: u32,
    /// Edges drawn per vertex, before duplicates and loops are removed [default: 16]
    #[arg(long, value_name = "N")]
    edge_factor: Option<u32>,
    /// The junctions in a row of a grid [default: from the scale]
    #[arg(long, value_name = "N")]
    width: Option<u32>,
    /// The rows of a grid [default: the width, or from the scale]
    #[arg(long, value_name = "N")]
    height: Option<u32>,
    /// The same seed gives the same graph
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Edges have a direction
    #[arg(long)]
    directed: bool,
    /// Edges have a weight in (0, 1]. A grid always has travel times
    #[arg(long)]
    weighted: bool,
    /// Keys stay below the number of vertices, as a grid's do, and are not spread over 64 bits
    #[arg(long)]
    dense_keys: bool,
    /// Write a file, or standard output for -, and not the graph on the server
    #[arg(long, short, value_name = "PATH")]
    output: Option<PathBuf>,
    /// edgelist, csv, tsv, jsonl, graphml or parquet [default: what the extension says, else csv]
    #[arg(long, value_name = "FORMAT")]
    format: Option<Format>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Shape {
    /// Graph500: a few hubs and many small vertices
    Kronecker,
    /// Both ends of each edge drawn uniformly
    Uniform,
    /// A connected, weighted road network
    Grid,
}

impl Args {
    fn generator(&self) -> Result<Generator> {
        let is_grid = self.shape == Shape::Grid;
        ensure!(
            is_grid || self.width.or(self.height).is_none(),
            "--width and --height are for a grid"
        );
        ensure!(
            !is_grid || self.edge_factor.is_none(),
            "--edge-factor is not for a grid"
        );
        let mut generator = match self.shape {
            Shape::Kronecker => Generator::kronecker(self.scale),
            Shape::Uniform => Generator::uniform(self.scale),
            Shape::Grid => Generator::grid(
                self.width
                    .or(self.height)
                    .unwrap_or(1 << self.scale.div_ceil(2)),
                self.height.or(self.width).unwrap_or(1 << (self.scale / 2)),
            ),
        };
        if let Some(edge_factor) = self.edge_factor {
            generator = generator.edge_factor(edge_factor);
        }
        let generator = generator.seed(self.seed).directed(self.directed);
        Ok(generator
            .weighted(self.weighted || is_grid)
            .sparse_keys(!self.dense_keys && !is_grid))
    }
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<()> {
    let (generator, start) = (args.generator()?, Instant::now());
    if let Some(path) = &args.output {
        let mut options = WriteOptions::default();
        options.format = args.format;
        let written =
            export_generated(&generator.generate()?, path, &options).map_err(write_failure)?;
        tell(format!("Wrote {}.", describe(&written)));
        return Ok(());
    }
    ensure!(
        args.format.is_none(),
        "--format is for a file; name one with --output"
    );
    let graph = global.connect().await?;
    let target = Target::find(&graph, args.directed.then_some(true)).await?;
    let directed = target.existing.unwrap_or(args.directed);
    let list = generator.directed(directed).generate()?;
    let mut loader = target.loader(directed, Duplicates::Merge).await?;
    for batch in list.batches(BATCH_ROWS) {
        loader.send(batch).await?;
    }
    drop(list);
    let summary = commit(loader).await?;
    tell(describe_change(
        &summary,
        graph.name(),
        directed,
        start.elapsed(),
    ));
    Ok(())
}
