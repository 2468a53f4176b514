//! The options that make a server a node of a cluster.

use std::{path::PathBuf, sync::Arc};

use anyhow::{Context, Result, bail, ensure};
use hubline_replication::{Host, Member, Settings};
use hubline_server::{Config, NodeNetwork};

use crate::{commands::cluster::member, global::read_file};

/// A shorter key could be guessed from a recorded handshake.
const MIN_KEY_BYTES: usize = 16;

#[derive(clap::Args)]
#[command(next_help_heading = "Cluster")]
pub(super) struct ClusterArgs {
    /// Run as the node of this name
    #[arg(long, value_name = "NAME")]
    node: Option<String>,
    /// All nodes, this one included, each with the address that it listens on
    #[arg(long, value_name = "NAME=HOST:PORT,...", value_parser = member, value_delimiter = ',')]
    cluster: Vec<Member>,
    /// A secret that all nodes share, such as the output of `openssl rand -hex 32`
    #[arg(long, value_name = "FILE")]
    cluster_key_file: Option<PathBuf>,
    /// With TLS, trust the nodes that these authorities vouch for [default: --tls-cert and --tls-client-ca]
    #[arg(long, value_name = "FILE")]
    cluster_ca: Option<PathBuf>,
}

impl ClusterArgs {
    /// This node's address in `--cluster`.
    pub(super) fn own_address(&self) -> Option<&str> {
        let own = self
            .cluster
            .iter()
            .find(|member| Some(&member.name) == self.node.as_ref());
        own.map(|member| &*member.address)
    }

    /// `None` for a single server. The options are checked here and not by clap, since each may come from the file.
    pub(super) fn settings(&self, config: &Config) -> Result<Option<(Settings, Arc<dyn Host>)>> {
        let Some(name) = &self.node else {
            let is_single = self.cluster.is_empty()
                && self.cluster_key_file.is_none()
                && self.cluster_ca.is_none();
            ensure!(
                is_single,
                "the options of a cluster need --node, which says which node this is"
            );
            return Ok(None);
        };
        ensure!(
            self.own_address().is_some(),
            "--cluster must list node {name} too, as {name}=HOST:PORT"
        );
        for (at, member) in self.cluster.iter().enumerate() {
            if let Some(other) = self.cluster[..at]
                .iter()
                .find(|it| it.name == member.name || it.address == member.address)
            {
                let repeated = if other.name == member.name {
                    &member.name
                } else {
                    &member.address
                };
                bail!(
                    "--cluster has {repeated} twice: give each node a name and an address of its own"
                );
            }
        }
        let mut settings = Settings::new(name, self.cluster.clone());
        settings.advertised.clone_from(&config.advertise);
        match &self.cluster_key_file {
            Some(path) => {
                settings.key = read_file(path)?.trim_ascii().to_vec();
                let is_token = config
                    .tokens
                    .as_ref()
                    .zip(str::from_utf8(&settings.key).ok())
                    .is_some_and(|(tokens, key)| tokens.has(key));
                ensure!(
                    !is_token,
                    "the key in {} is also a client's token, which could then speak as a node",
                    path.display()
                );
                ensure!(
                    settings.key.len() >= MIN_KEY_BYTES,
                    "the key in {} is too short: make one with `openssl rand -hex 32`",
                    path.display()
                );
            }
            None => ensure!(
                config.tokens.is_none(),
                "a node with tokens needs --cluster-key-file, or anyone could speak as a node: make a key with `openssl rand -hex 32`, and give it to all nodes"
            ),
        }
        ensure!(
            self.cluster_ca.is_none() || config.tls.is_some(),
            "--cluster-ca needs --tls-cert and --tls-key"
        );
        let ca = self.cluster_ca.as_deref().map(read_file).transpose()?;
        let network = NodeNetwork::new(config.tls.as_ref(), ca.as_deref())
            .context("cannot set up TLS between the nodes")?;
        Ok(Some((settings, Arc::new(network))))
    }
}
