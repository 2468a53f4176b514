//! The commands that look after stored data: `backup`, `restore`, `checkpoint` and `salvage`.

pub(super) mod backup;
pub(super) mod restore;
pub(super) mod salvage;

use std::{path::Path, time::Duration};

use anyhow::Result;
use clap::{ArgMatches, parser::ValueSource};
use hubline_client::Revision;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::{
    global::Global,
    output::{counted, tell},
};

pub(super) async fn checkpoint(global: &Global) -> Result<()> {
    let graph = global.connect().await?;
    let revision = graph.checkpoint().await?;
    let name = graph.name();
    tell(format!(
        "The checkpoint of {name:?} is at revision {revision}."
    ));
    Ok(())
}

/// Which options are on the command line. A variable that was set for other commands must not
/// turn a backup of everything into a backup of one graph.
struct Typed {
    graph: bool,
    server: bool,
}

impl clap::FromArgMatches for Typed {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let typed = |id| matches.value_source(id) == Some(ValueSource::CommandLine);
        let (graph, server) = (typed("graph"), typed("server"));
        Ok(Self { graph, server })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|typed| *self = typed)
    }
}

impl clap::Args for Typed {
    fn augment_args(command: clap::Command) -> clap::Command {
        command
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        command
    }
}

fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

fn byte_counter() -> Result<ProgressBar> {
    let style = ProgressStyle::with_template("{spinner} {elapsed} {bytes} ({bytes_per_sec})")?;
    let bar = ProgressBar::no_length().with_style(style);
    bar.enable_steady_tick(Duration::from_millis(100));
    Ok(bar.with_finish(ProgressFinish::AndClear))
}

/// Says what was `done` to each graph: its name, revision, vertices and edges.
fn report(done: &str, graphs: Vec<(String, Revision, u64, u64)>) {
    if graphs.is_empty() {
        tell(format!("{done} no graphs: there are none."));
    }
    for (name, revision, vertices, edges) in graphs {
        let vertices = counted(vertices, "vertex", "vertices");
        let edges = counted(edges, "edge", "edges");
        tell(format!(
            "{done} {name:?} at revision {revision}: {vertices} and {edges}."
        ));
    }
}

fn report_served(done: &str, graphs: Vec<hubline_client::GraphInfo>) {
    let graphs = graphs.into_iter();
    report(
        done,
        graphs
            .map(|it| (it.name, it.revision, it.vertices, it.edges))
            .collect(),
    );
}
