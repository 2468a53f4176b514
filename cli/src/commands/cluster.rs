//! `hubline cluster`

use anyhow::{Context, Result};
use hubline_client::{Client, Cluster, Datum};
use hubline_replication::Member;
use serde_json::json;

use crate::{
    global::Global,
    output::{OutputArgs, tell},
};

#[derive(clap::Subcommand)]
pub(crate) enum Action {
    /// List the nodes, with their roles and how far each lags
    Status {
        /// Print one JSON object, with the leader and the term
        #[arg(long, conflicts_with_all = ["output", "output_format"])]
        json: bool,
        #[command(flatten)]
        output: OutputArgs,
    },
    /// Add a node that is running with an empty directory, and wait until it has caught up
    Add {
        #[arg(value_name = "NAME=HOST:PORT", value_parser = member)]
        node: Member,
    },
    /// Remove a node, which then stops
    Remove {
        /// The node's name
        name: String,
    },
    /// Hand the lead to another node
    Transfer {
        /// The successor [default: the node that is furthest on]
        name: Option<String>,
    },
}

/// Parses `NAME=HOST:PORT`.
pub(super) fn member(text: &str) -> Result<Member> {
    let (name, address) = text
        .split_once('=')
        .context("expected NAME=HOST:PORT, such as a=db1.example:7411")?;
    Ok(Member::new(name.trim(), address.trim())?)
}

pub(crate) async fn run(action: Action, global: &Global) -> Result<()> {
    match action {
        Action::Status { json, output } => {
            let cluster = global.client().await?.cluster().await?;
            return if json {
                print_json(&cluster)
            } else {
                print_table(cluster, &output)
            };
        }
        Action::Add { node } => {
            of_leader(global)
                .await?
                .add_node(&node.name, &node.address)
                .await?;
            tell(format!("Node {} has caught up, and votes.", node.name));
        }
        Action::Remove { name } => {
            of_leader(global).await?.remove_node(&name).await?;
            tell(format!("Removed node {name}."));
        }
        Action::Transfer { name } => {
            let cluster = of_leader(global)
                .await?
                .transfer_lead(name.as_deref())
                .await?;
            tell(
                cluster
                    .leader
                    .or(name)
                    .map_or("The lead has been handed over.".into(), |name| {
                        format!("Node {name} leads.")
                    }),
            );
        }
    }
    Ok(())
}

/// A client that follows the leader, even if `--server` names only one node.
async fn of_leader(global: &Global) -> Result<Client> {
    if global.server.contains(',') {
        return global.client().await;
    }
    global.client().await?.cluster().await?;
    global.client_of(&format!("{0},{0}", global.server)).await
}

fn print_json(cluster: &Cluster) -> Result<()> {
    let nodes = cluster.nodes.iter().map(|it| {
        json!({ "name": it.name, "address": it.address, "role": it.role, "reachable": it.reachable, "lag": it.lag })
    });
    let object = json!({ "leader": cluster.leader, "term": cluster.term, "node": cluster.node, "nodes": Vec::from_iter(nodes) });
    Ok(std::io::Write::write_all(
        &mut std::io::stdout(),
        format!("{object}\n").as_bytes(),
    )?)
}

fn print_table(cluster: Cluster, output: &OutputArgs) -> Result<()> {
    let mut out = output.open(&["node", "address", "role", "term", "reachable", "lag"])?;
    for node in cluster.nodes {
        let lag = node.lag.map_or(Datum::Null, Datum::from);
        out.row(&[
            node.name.into(),
            node.address.into(),
            node.role.into(),
            cluster.term.into(),
            node.reachable.into(),
            lag,
        ])?;
    }
    out.finish()?;
    if cluster.leader.is_none() {
        tell(format!(
            "Node {} knows of no leader, so the cluster takes no writes through it.",
            cluster.node
        ));
    }
    Ok(())
}
