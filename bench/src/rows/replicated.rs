//! Payments on a cluster of three nodes, which share this process, its cores and its disk with the client.

use std::{
    net::TcpListener,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context as _, Result};
use hubline_durability::Options;
use hubline_replication::{Member, Node, Settings};
use hubline_server::{NodeNetwork, Server};
use hubline_txn::GraphOptions;
use tempfile::TempDir;
use tokio::runtime::Runtime;

use super::{
    durability::scratch_directory,
    grpc::{runtime, server_config},
    payments_on_disk::{GRAPH, send_payments, stored_accounts, stream_rate},
};
use crate::{
    context::Context,
    payments::Payments,
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[Row {
    name: "replicated",
    about: "payment-durable on three nodes that share the machine, against one server",
    target: Target::AtLeast(0.25),
    run: replicated,
}];

/// A node with threads of its own, as a process would have.
struct Running {
    node: Node,
    server: Server,
    runtime: Runtime,
    _directory: TempDir,
}

fn start(member: &Member, members: &[Member], threads: usize) -> Result<Running> {
    let (runtime, directory, mut config) =
        (runtime(threads)?, scratch_directory()?, server_config());
    let (settings, network) = (
        Settings::new(&member.name, members.to_vec()),
        NodeNetwork::new(None, None)?,
    );
    let node = runtime.block_on(Node::start(
        directory.path(),
        Options::default(),
        settings,
        Arc::new(network),
    ))?;
    (config.listen, config.node) = (member.address.parse()?, Some(node.clone()));
    let server = runtime.block_on(Server::start(node.database().clone(), config))?;
    Ok(Running {
        node,
        server,
        runtime,
        _directory: directory,
    })
}

fn eventually<T>(what: &str, mut find: impl FnMut() -> Option<T>) -> Result<T> {
    let attempts = (0..60_000).map(|_| {
        thread::sleep(Duration::from_millis(1));
        find()
    });
    attempts
        .flatten()
        .next()
        .with_context(|| format!("the cluster did not {what}"))
}

/// The time runs until both followers have applied the last payment, not just stored it.
fn cluster_rate(payments: &Payments, threads: usize) -> Result<f64> {
    let listeners = ["a", "b", "c"].map(|name| (name, TcpListener::bind("127.0.0.1:0")));
    let member = |(name, listener): (&str, std::io::Result<TcpListener>)| {
        Ok(Member::new(name, &listener?.local_addr()?.to_string())?)
    };
    let members: Vec<Member> = listeners.into_iter().map(member).collect::<Result<_>>()?;
    let nodes: Vec<Running> = members
        .iter()
        .map(|member| start(member, &members, threads))
        .collect::<Result<_>>()?;
    let is_formed = || {
        nodes.iter().all(|it| {
            it.node.status().role != hubline_replication::Role::Learner && it.node.serves_reads()
        })
    };
    let leader = eventually("form", || {
        nodes
            .iter()
            .find(|it| it.node.takes_writes() && is_formed())
    })?;
    let (graph, _) = leader.node.database().create_loaded(
        GRAPH,
        GraphOptions::directed(),
        payments.account_load()?,
    )?;
    let await_followers = || {
        let has_all = |it: &Running| {
            it.node
                .database()
                .get(GRAPH)
                .is_ok_and(|copy| copy.durable_revision() == graph.durable_revision())
        };
        eventually("catch up", || nodes.iter().all(has_all).then_some(()))
    };
    await_followers()?;

    let (address, allowed) = (leader.server.address().to_string(), payments.allowed());
    let rate = runtime(threads)?.block_on(send_payments(
        &address,
        payments,
        threads,
        async |_, _, _| Ok(()),
    ))?;
    let acknowledged = Instant::now();
    await_followers()?;
    let seconds = allowed.len() as f64 / rate + acknowledged.elapsed().as_secs_f64();

    for Running { node, .. } in &nodes {
        payments.verify_payments(&node.database().get(GRAPH)?.snapshot()?, &allowed)?;
    }
    for running in nodes {
        running.runtime.block_on(running.server.stop());
        running.runtime.block_on(running.node.stop())?;
    }
    Ok(allowed.len() as f64 / seconds)
}

fn replicated(context: &Context) -> Result<Outcome> {
    let (payments, threads) = (context.payments(), context.threads);
    let [three, one] = context.rounds(|| {
        let three = cluster_rate(payments, threads)?;
        let (_directory, database) = stored_accounts(payments)?;
        let one = stream_rate(&database, payments, threads)?;
        payments.verify_payments(&database.get(GRAPH)?.snapshot()?, &payments.allowed())?;
        Ok([three, one])
    })?;
    Ok(Outcome::new((three, one), "transactions/s"))
}
