//! The commands, one in each file.

mod apply;
mod changes;
mod cluster;
mod create;
mod demo;
mod drop;
mod expire;
mod export;
mod generate;
mod graphs;
mod health;
mod index;
mod jobs;
mod load;
mod query;
mod run;
mod schema;
mod scores;
mod serve;
mod stats;
mod storage;
mod watch;

use anyhow::Result;

use crate::{global::Global, output::OutputArgs};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// See transactions, analytics and alerts run at the same time, with no set-up
    Demo(demo::Args),
    /// Run the server
    Serve(Box<serve::Args>),
    /// Create an empty graph
    Create(create::Args),
    /// List the graphs
    Graphs(OutputArgs),
    /// Delete a graph for good
    Drop,
    /// Load files into a graph, as one commit
    Load(Box<load::Args>),
    /// Write one snapshot of a graph to files
    Export(export::Args),
    /// Make a synthetic graph, on the server or in a file
    Generate(generate::Args),
    /// Commit transactions, one JSON array of operations a line
    Apply(apply::Args),
    /// Follow a graph's commits, one JSON object a line
    Changes(changes::Args),
    /// Run a graph algorithm on a snapshot
    Run(Box<run::Args>),
    /// List the analyses on the server, or print the result of one
    Jobs(jobs::Args),
    /// Stop an analysis
    Cancel(jobs::CancelArgs),
    /// Read and write with openCypher; with no statement, open a prompt
    Query(Box<query::Args>),
    /// Keep the result of a query current, and print the rows that come and go
    Watch(watch::Args),
    /// List the standing queries on the server, or cancel one
    Watches(watch::ListArgs),
    /// Show a graph's counts, live versions and latch contention
    Stats(Box<stats::Args>),
    /// List a graph's labels, edge types, properties and indexes
    Schema(Box<schema::Args>),
    /// Create or drop an index on a label's property
    #[command(subcommand)]
    Index(index::Action),
    /// Delete vertices or edges once they are old, or list the rules for that
    Expire(expire::Args),
    /// Write a consistent copy of the server's graphs to a file
    Backup(storage::backup::Args),
    /// Bring a backup back, into a running server or a new data directory
    Restore(storage::restore::Args),
    /// Write a checkpoint of a graph now, so that a restart need not replay its log
    Checkpoint,
    /// Copy what is sound in a damaged data directory into a new one
    Salvage(storage::salvage::Args),
    /// Show the nodes of a cluster, add or remove one, or hand the lead over
    #[command(subcommand)]
    Cluster(cluster::Action),
    /// Exit with status 0 if the server is serving
    Health,
}

impl Command {
    /// Runs on the main thread and not on a worker, so a command may block on its input and output.
    pub(crate) async fn run(self, global: &Global) -> Result<()> {
        match self {
            Self::Demo(args) => demo::run(args).await,
            Self::Serve(args) => serve::run(*args).await,
            Self::Create(args) => create::run(args, global).await,
            Self::Graphs(output) => graphs::run(output, global).await,
            Self::Drop => drop::run(global).await,
            Self::Load(args) => load::run(*args, global).await,
            Self::Export(args) => export::run(args, global).await,
            Self::Generate(args) => generate::run(args, global).await,
            Self::Apply(args) => apply::run(args, global).await,
            Self::Changes(args) => changes::run(args, global).await,
            Self::Run(args) => run::run(*args, global).await,
            Self::Jobs(args) => jobs::run(args, global).await,
            Self::Cancel(args) => jobs::cancel(args, global).await,
            Self::Query(args) => query::run(*args, global).await,
            Self::Watch(args) => watch::run(args, global).await,
            Self::Watches(args) => watch::list(args, global).await,
            Self::Stats(args) => stats::run(*args, global).await,
            Self::Schema(args) => schema::run(*args, global).await,
            Self::Index(action) => index::run(action, global).await,
            Self::Expire(args) => expire::run(args, global).await,
            Self::Backup(args) => storage::backup::run(args, global).await,
            Self::Restore(args) => storage::restore::run(args, global).await,
            Self::Checkpoint => storage::checkpoint(global).await,
            Self::Salvage(args) => storage::salvage::run(args),
            Self::Cluster(action) => cluster::run(action, global).await,
            Self::Health => health::run(global).await,
        }
    }
}
