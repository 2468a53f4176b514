//! Where a command's graph comes from: the server of `--server`, or files, which `--file` loads
//! into a server that lives inside this process.

mod groups;
mod loading;
mod options;
mod summary;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use hubline_client::{Client, ConnectOptions, Graph};
use hubline_server::{Config, Database, Server};

pub(crate) use loading::{Target, commit, load, options_for};
pub(crate) use options::LoadArgs;
pub(crate) use summary::describe_change;

use crate::{global::Global, output::tell};

#[derive(clap::Args)]
#[command(next_help_heading = "Files")]
pub(crate) struct FileArgs {
    /// Work on this file or folder, with no server. It takes the options of `load`
    #[arg(long, value_name = "PATH")]
    file: Vec<PathBuf>,
    #[command(flatten)]
    load: LoadArgs,
}

/// A graph, which with `--file` lasts as long as this does.
pub(crate) struct Session {
    pub(crate) graph: Graph,
    _server: Option<Server>,
}

impl FileArgs {
    pub(crate) fn is_given(&self) -> bool {
        !self.load.inputs(&self.file).is_empty()
    }

    pub(crate) async fn connect(&self, global: &Global) -> Result<Session> {
        if !self.is_given() {
            ensure!(
                !self.load.names_rows(),
                "--label and --type name what a --file holds; to run on part of a graph, use --labels and --types"
            );
            // The others are no error, since they may be variables that were set for `load`.
            if self.load != LoadArgs::default() {
                tell("note: the options for reading files have no effect without --file");
            }
            let graph = global.connect().await?;
            return Ok(Session {
                graph,
                _server: None,
            });
        }
        let session = Session::private(global).await?;
        let options = self.load.read_options();
        load(&session.graph, &self.file, &self.load, options)
            .await?
            .print_briefly();
        Ok(session)
    }
}

impl Session {
    /// An empty graph on a server that lives inside this process.
    pub(crate) async fn private(global: &Global) -> Result<Self> {
        // Other users of this machine can reach its loopback address too.
        let mut secret = [0; 16];
        getrandom::fill(&mut secret).context("cannot make a token")?;
        let token = format!("{:032x}", u128::from_le_bytes(secret));
        let (mut config, mut options) = (Config::default(), ConnectOptions::default());
        config.tokens = Some(token.parse()?);
        options.token = Some(token);
        let server = Server::start(Database::in_memory(), config).await?;
        let client = Client::connect_with(&server.address().to_string(), &options).await?;
        Ok(Self {
            graph: global.timed(client).graph(&global.graph),
            _server: Some(server),
        })
    }
}
