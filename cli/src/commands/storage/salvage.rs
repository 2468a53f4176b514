//! `hubline salvage`

use std::path::PathBuf;

use anyhow::Result;
use hubline_client::Datum;

use crate::{
    interrupt,
    output::{OutputArgs, counted, tell},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The new data directory
    new_dir: PathBuf,
    /// The damaged data directory, which is only read
    #[arg(long, value_name = "DIR", default_value = "./hubline-data")]
    data_dir: PathBuf,
    #[command(flatten)]
    output: OutputArgs,
}

pub(crate) fn run(args: Args) -> Result<()> {
    args.output.check()?;
    interrupt::fills_directory(&args.new_dir);
    let report = hubline_durability::salvage(&args.data_dir, &args.new_dir)?;
    let columns = ["graph", "state", "revision", "vertices", "edges"];
    let mut out = args.output.open(&columns)?;
    for salvaged in &report {
        let (state, figures) = match &salvaged.graph {
            Some(graph) => (
                salvaged.damage.as_ref().map_or("whole", |_| "prefix"),
                [graph.revision.0, graph.vertices, graph.edges].map(Datum::from),
            ),
            None => ("lost", [const { Datum::Null }; 3]),
        };
        let names = [salvaged.name.as_str(), state].map(Datum::from);
        out.row(&[&names[..], &figures].concat())?;
    }
    out.finish()?;
    for salvaged in &report {
        if let Some(damage) = &salvaged.damage {
            tell(format!(
                "warning: {:?} may lack commits: {damage}",
                salvaged.name
            ));
        }
    }
    let kept = report.iter().filter(|it| it.graph.is_some()).count();
    let kept = counted(kept as u64, "graph", "graphs");
    tell(format!("Wrote {kept} to {}.", args.new_dir.display()));
    Ok(())
}
