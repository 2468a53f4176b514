//! `hubline stats`

use std::io::{self, IsTerminal, Write};

use anyhow::Result;
use hubline_client::{Datum, Stats, VertexKey};
use hubline_formats::json;

use crate::{global::Global, json_line::json_line, output::OutputArgs, source::FileArgs};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    file: FileArgs,
}

fn fields(stats: Stats) -> [(&'static str, Datum); 10] {
    let hot = |(key, waits): (VertexKey, u64)| {
        Datum::Map(
            [
                ("vertex".into(), key.into()),
                ("waits".into(), waits.into()),
            ]
            .into(),
        )
    };
    let graph = stats.graph;
    [
        ("graph", graph.name.into()),
        ("directed", graph.options.directed.into()),
        ("vertices", graph.vertices.into()),
        ("edges", graph.edges.into()),
        ("revision", graph.revision.0.into()),
        ("open_snapshots", stats.open_snapshots.into()),
        ("versions", stats.versions.into()),
        ("latch_waits", stats.latch_waits.into()),
        (
            "latch_wait_seconds",
            stats.latch_wait_time.as_secs_f64().into(),
        ),
        (
            "hottest",
            Datum::List(stats.hottest.into_iter().map(hot).collect()),
        ),
    ]
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<()> {
    let session = args.file.connect(global).await?;
    let fields = fields(session.graph.stats().await?);
    if args.json {
        let object = fields
            .iter()
            .map(|(name, value)| (*name, json::from_datum(value)));
        return Ok(writeln!(io::stdout(), "{}", json_line(&object.collect()))?);
    }
    // Ten columns do not fit a terminal, so there the table is turned on its side.
    if io::stdout().is_terminal() {
        let mut out = OutputArgs::default().open(&["statistic", "value"])?;
        for (name, value) in fields {
            out.row(&[name.into(), value])?;
        }
        return out.finish();
    }
    let (names, values): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
    let mut out = OutputArgs::default().open(&names)?;
    out.row(&values)?;
    out.finish()
}
