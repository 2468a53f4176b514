//! `hubline export`

use std::{iter, path::PathBuf};

use anyhow::Result;
use hubline_client::{Edge, EdgeFilter, Rows, Schema, Snapshot, Vertex};
use hubline_formats::{
    Format,
    write::{self, Exported, GraphSource, Scan, WriteOptions},
};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use tokio::{runtime::Handle, task::block_in_place};

use crate::{
    global::Global,
    output::{counted, tell, write_failure},
};

#[derive(clap::Args)]
#[command(
    after_help = "JSON Lines and GraphML take one file. CSV and Parquet take two: the edges in \
    NAME.csv and the vertices in NAME.vertices.csv or, if PATH is a folder or has no extension, \
    edges.csv and vertices.csv in it. `hubline load PATH` reads them back."
)]
pub(crate) struct Args {
    /// A file or a folder; .gz or .zst compresses, and - is standard output
    path: PathBuf,
    /// csv, tsv, jsonl, graphml or parquet [default: what the extension says, else csv]
    #[arg(long, value_name = "FORMAT")]
    format: Option<Format>,
    /// In CSV, put ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    spreadsheet_safe: bool,
}

struct Remote<'a> {
    global: &'a Global,
    snapshot: Snapshot,
    schema: Schema,
    bar: ProgressBar,
}

impl Remote<'_> {
    /// Turns a stream into an iterator that blocks.
    fn scan<T: 'static>(
        &self,
        what: &'static str,
        total: u64,
        start: impl Future<Output = hubline_client::Result<Rows<T>>>,
    ) -> Scan<'_, T> {
        self.bar.set_message(what);
        self.bar.set_length(total);
        self.bar.set_position(0);
        let watchdog = self.global.watchdog();
        let mut rows = match Handle::current().block_on(start) {
            Ok(rows) => rows,
            Err(error) => return Box::new(iter::once(Err(error.into()))),
        };
        let batches = iter::from_fn(move || {
            let _until_the_scan_is_dropped = &watchdog;
            Handle::current().block_on(rows.next_batch()).transpose()
        });
        Box::new(batches.flat_map(|batch| {
            let (items, error) = match batch {
                Ok(items) => (items, None),
                Err(error) => (Vec::new(), Some(Err(error.into()))),
            };
            self.bar.inc(items.len() as u64);
            items.into_iter().map(Ok).chain(error)
        }))
    }
}

impl GraphSource for Remote<'_> {
    fn is_directed(&self) -> bool {
        self.snapshot.options().directed
    }

    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn vertices(&self) -> Scan<'_, Vertex> {
        self.scan(
            "vertices",
            self.snapshot.vertex_count(),
            self.snapshot.vertices(None),
        )
    }

    fn edges(&self) -> Scan<'_, Edge> {
        let all = EdgeFilter::default();
        self.scan(
            "edges",
            self.snapshot.edge_count(),
            self.snapshot.edges(&all),
        )
    }
}

/// Such as `2 vertices and 1 edge to g.jsonl`.
pub(super) fn describe(exported: &Exported) -> String {
    let vertices = exported
        .vertices
        .map(|count| counted(count, "vertex", "vertices") + " and ");
    let name = |path: &PathBuf| match path.to_str() {
        Some("-") => "standard output".into(),
        _ => path.display().to_string(),
    };
    let files: Vec<String> = exported.files.iter().map(name).collect();
    let edges = counted(exported.edges, "edge", "edges");
    format!(
        "{}{edges} to {}",
        vertices.unwrap_or_default(),
        files.join(", ")
    )
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<()> {
    let snapshot = global.connect().await?.snapshot().await?;
    let style = ProgressStyle::with_template(
        "{spinner} {elapsed} {msg} {wide_bar} {human_pos}/{human_len}",
    )?;
    let bar = match args.path.to_str() {
        Some("-") => ProgressBar::hidden(),
        _ => ProgressBar::new(0)
            .with_style(style)
            .with_finish(ProgressFinish::AndClear),
    };
    let graph = Remote {
        global,
        schema: snapshot.schema().await?,
        snapshot,
        bar,
    };
    let mut options = WriteOptions::default();
    (options.format, options.spreadsheet_safe) = (args.format, args.spreadsheet_safe);
    let exported = block_in_place(|| write::export(&graph, &args.path, &options));
    drop(graph.bar);
    let revision = graph.snapshot.revision();
    // The export does not depend on it, and a lease that is not released expires.
    let _ = graph.snapshot.release().await;
    let exported = exported.map_err(write_failure)?;
    if exported.vertices.is_none() {
        tell(
            "note: standard output takes the edges alone; for all of the graph, use a path or --format jsonl",
        );
    }
    tell(format!(
        "Exported {}, from revision {revision}.",
        describe(&exported)
    ));
    Ok(())
}
