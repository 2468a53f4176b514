//! Streams files into a graph as one commit.

use std::{
    ops::ControlFlow,
    path::PathBuf,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow, ensure};
use hubline_client::{Code, Duplicates, Graph, GraphOptions, LoadOptions, LoadSummary, Loader};
use hubline_formats::read::{Pass, ReadError, ReadOptions, Reader};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use tokio::{runtime::Handle, task::block_in_place};

use super::{LoadArgs, summary::Loaded};

/// The graph that a load goes into, which need not exist.
pub(crate) struct Target<'a> {
    graph: &'a Graph,
    /// Whether it is directed, if it exists.
    pub(crate) existing: Option<bool>,
}

impl<'a> Target<'a> {
    /// Refuses a graph that has another direction than the one asked for.
    pub(crate) async fn find(graph: &'a Graph, wanted: Option<bool>) -> Result<Self> {
        let existing = match graph.stats().await {
            Ok(stats) => Some(stats.graph.options.directed),
            Err(error) if error.code() == Code::NotFound => None,
            Err(error) => return Err(error.into()),
        };
        ensure!(
            existing
                .zip(wanted)
                .is_none_or(|(has, wanted)| has == wanted),
            "the graph {:?} is {}directed, and a load cannot change that; name another with \
             --graph, or drop it first",
            graph.name(),
            if existing == Some(true) { "" } else { "un" }
        );
        Ok(Self { graph, existing })
    }

    pub(crate) async fn loader(&self, directed: bool, duplicates: Duplicates) -> Result<Loader> {
        let mut options = LoadOptions::default();
        options.create = self.existing.is_none().then(|| GraphOptions::new(directed));
        options.duplicates = duplicates;
        Ok(self.graph.loader(&options).await?)
    }
}

/// Drawn on standard error if that is a terminal, and wiped when it drops.
fn progress_bar(length: Option<u64>, template: &str) -> Result<ProgressBar> {
    let bar = length.map_or_else(ProgressBar::no_length, ProgressBar::new);
    let bar = bar.with_style(ProgressStyle::with_template(template)?);
    bar.enable_steady_tick(Duration::from_millis(100));
    Ok(bar.with_finish(ProgressFinish::AndClear))
}

pub(crate) async fn commit(loader: Loader) -> Result<LoadSummary> {
    let _bar = progress_bar(None, "{spinner} {elapsed} building the graph")?;
    Ok(loader.commit().await?)
}

/// The options for a load into a graph, which decides the direction and some types if it exists.
pub(crate) async fn options_for(graph: &Graph, args: &LoadArgs) -> Result<ReadOptions> {
    let mut options = args.read_options();
    if let Some(directed) = Target::find(graph, options.directed).await?.existing {
        options.join_graph(directed, graph.schema().await?);
    }
    Ok(options)
}

pub(crate) async fn load(
    graph: &Graph,
    paths: &[PathBuf],
    args: &LoadArgs,
    options: ReadOptions,
) -> Result<Loaded> {
    let start = Instant::now();
    let target = Target::find(graph, options.directed).await?;
    let mut reader = block_in_place(|| Reader::open(args.inputs(paths), options))?;
    let (directed, progress) = (reader.directed(), reader.progress());
    let bar = match reader.total_bytes() {
        None => progress_bar(None, "{spinner} {elapsed} {msg} {bytes}"),
        total => progress_bar(
            total,
            "{spinner} {elapsed} {msg} {wide_bar} {bytes}/{total_bytes}",
        ),
    }?;
    bar.set_message("reading");
    let (loader, report) = loop {
        let (mut loader, mut refusal) = (target.loader(directed, args.duplicates()).await?, None);
        let pass = block_in_place(|| {
            reader.read(|batch| {
                bar.set_position(progress.bytes());
                refusal = Handle::current().block_on(loader.send(batch)).err();
                refusal
                    .as_ref()
                    .map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
            })
        });
        match (pass, refusal) {
            (_, Some(refusal)) => return Err(refusal.into()),
            (Ok(Pass::Done(report)), _) => break (loader, report),
            (Ok(Pass::Again), _) => {
                bar.set_message("a late row changed how earlier ones are read; reading again")
            }
            (Err(error @ ReadError::BadRow { .. }), _) => {
                return Err(anyhow!(
                    "{error} (nothing was loaded; --skip-bad-rows loads the other rows)"
                ));
            }
            (Err(error), _) => return Err(error.into()),
        }
    };
    drop(bar);
    Ok(Loaded {
        summary: commit(loader).await?,
        graph: graph.name().to_owned(),
        directed,
        report,
        duplicates: args.duplicates(),
        time: start.elapsed(),
    })
}
