//! `GET /api/status` and `POST /api/cancel`: what the server holds and is doing, and stopping some of that.

use http::Request;
use hubline_proto::v1::JobState;
use hyper::body::Incoming;
use serde::Deserialize;
use serde_json::{Value as Json, json};
use tonic::Code;

use crate::{
    call::{Call, blocking},
    http::{failure::Failure, input, reply::Reply},
    refusal::OrStatus,
};

/// The list of running work has the oldest this many of each kind, each with this many characters of its text.
const MOST_RUNNING: usize = 100;
const TEXT_LENGTH: usize = 500;

fn running(call: &Call) -> Vec<Json> {
    let entry = |kind: &str, id: u64, graph: &str, text: &str, seconds: f64| {
        let text: String = text.chars().take(TEXT_LENGTH).collect();
        json!({ "kind": kind, "id": id, "graph": graph, "text": text, "seconds": seconds })
    };
    let mut statements = call.state.account.activities(call.caller);
    statements.sort_by_key(|(_, activity)| activity.began);
    let statements = statements.iter().map(|(holder, it)| {
        let text = it.statement.as_deref().unwrap_or("an open transaction");
        entry(
            "statement",
            holder.id(),
            &it.graph,
            text,
            it.began.elapsed().as_secs_f64(),
        )
    });
    let jobs = call.state.jobs.list().into_iter();
    let jobs = (jobs.filter(|job| call.caller.acts_for(job.owner)))
        .map(|job| job.message())
        .filter(|job| matches!(job.state(), JobState::Queued | JobState::Running))
        .map(|job| {
            entry(
                "job",
                job.id,
                &job.graph,
                &job.algorithm,
                job.elapsed_millis as f64 / 1e3,
            )
        });
    let watches = call.state.standing_queries.list(call.caller).into_iter();
    let watches = watches.map(|it| {
        entry(
            "watch",
            it.id,
            &it.graph,
            &it.text,
            it.elapsed_millis as f64 / 1e3,
        )
    });
    (statements.take(MOST_RUNNING))
        .chain(jobs.take(MOST_RUNNING))
        .chain(watches.take(MOST_RUNNING))
        .collect()
}

fn cluster(node: &hubline_replication::Node) -> Json {
    let status = node.status();
    let nodes = status.members.iter().map(|it| {
        json!({ "name": it.name, "address": it.address, "role": it.role.name(), "reachable": it.is_reachable, "lag": it.lag })
    });
    json!({ "node": status.node, "term": status.term, "leader": status.leader, "nodes": Vec::from_iter(nodes) })
}

pub(super) async fn status(call: Call) -> Result<Reply, Failure> {
    let status = blocking(move |_| {
        let mut graphs = Vec::new();
        for graph in call.state.database.list() {
            let stats = match graph.stats() {
                Err(_) if graph.is_dropped() => continue,
                Err(hubline_durability::Error::CatchingUp) => continue,
                stats => stats.or_status()?,
            };
            graphs.push(json!({
                "name": graph.name(),
                "directed": graph.options().directed,
                "revision": stats.revision.0,
                "vertices": stats.vertices,
                "edges": stats.edges,
            }));
        }
        let memory = &call.state.config.memory;
        let memory = json!({ "in_use": (memory.in_use)(), "limit": memory.limit });
        Ok(
            json!({ "graphs": graphs, "memory": memory, "running": running(&call), "cluster": call.state.node().map(cluster) }),
        )
    });
    Ok(status.await?.into())
}

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase", deny_unknown_fields)]
enum Running {
    Statement { id: u64 },
    Job { id: u64 },
    Watch { id: u64 },
}

pub(super) async fn cancel(call: Call, request: Request<Incoming>) -> Result<Reply, Failure> {
    match input::json(&call, request).await?.0 {
        Running::Job { id } => call.state.jobs.find(id, call.caller)?.cancel(),
        Running::Watch { id } => drop(call.state.standing_queries.cancel(id, call.caller)?),
        Running::Statement { id } => {
            let message = "no such statement is running, or it belongs to another token";
            let missing = || Failure::new(Code::NotFound, "STATEMENT_NOT_FOUND", message);
            call.state
                .account
                .terminate(id, call.caller)
                .ok_or_else(missing)?;
        }
    }
    Ok(json!({}).into())
}
