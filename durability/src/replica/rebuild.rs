//! Makes graphs from a node's files and messages, where nobody reads them yet.

use std::collections::BTreeMap;

use hubline_txn::{Graph, Revision, dense::Replay};

use super::{
    log::ClusterLog,
    state::{Named, SavedState},
};
use crate::{
    backup::Backup,
    error::{Error, Result},
    format::{
        bytes::Malformed,
        cluster::Content,
        message::{Assembler, Head, Message},
    },
    log::apply::apply_groups,
};

/// About so much of the log is replayed at a time.
pub(super) const REPLAY_BYTES: usize = if cfg!(test) { 500 } else { 2 << 20 };

pub(super) fn misfit(log: &ClusterLog, cause: Malformed) -> Error {
    Error::damaged(&log.path(), 0, format!("in the cluster's log, {cause}"))
}

/// Writes the commits of consecutive messages to a graph at `revision`, but for those that it has.
pub(super) fn replay(
    log: &ClusterLog,
    replay: Replay<'_>,
    revision: Revision,
    messages: &[Message],
) -> Result<()> {
    let bodies = Vec::from_iter(messages.iter().map(Message::body));
    apply_groups(replay, revision, bodies.iter().map(|body| &**body))
        .map_err(|(_, cause)| misfit(log, cause))
}

/// The graphs that a message creates.
pub(super) fn created_by(log: &ClusterLog, message: Message) -> Result<Vec<Named<Graph>>> {
    match &message.head {
        Head::Create(identity) => {
            let (id, name, graph) = (
                message.graph,
                identity.name.clone(),
                Graph::new(identity.options.clone())?,
            );
            replay(log, graph.replay(), Revision(0), &[message])?;
            Ok(vec![(id, name, graph)])
        }
        Head::Restore => {
            let graphs = Backup::read(&*message.body(), log.path())?.0.into_iter();
            Ok(graphs
                .zip(message.graph..)
                .map(|((name, graph), id)| (id, name, graph))
                .collect())
        }
        Head::Commits { .. } | Head::Drop => Ok(Vec::new()),
    }
}

/// The wanted graphs as they are after the entries below `end`: from the checkpoint, and the log after it.
pub(super) fn rebuild(
    log: &ClusterLog,
    state: Option<&mut SavedState>,
    end: u64,
    is_wanted: impl Fn(u64) -> bool,
) -> Result<Vec<Named<Graph>>> {
    let mut next = state
        .as_ref()
        .and_then(|it| it.progress.last)
        .map_or(0, |last| last.index + 1);
    let loaded = state.map_or(Ok(Vec::new()), |state| state.load(&is_wanted))?;
    let mut graphs = BTreeMap::from_iter(
        loaded
            .into_iter()
            .map(|(id, name, graph)| (id, (name, graph, Vec::new()))),
    );
    let mut assembler = Assembler::default();
    while next < end {
        let entries = log.read(next..end, REPLAY_BYTES as u64)?;
        if entries.first().is_none_or(|first| first.id.index != next) {
            return Err(misfit(
                log,
                Malformed::new(format!("entry {next} is missing")),
            ));
        }
        next += entries.len() as u64;
        for entry in entries {
            let Content::Part(part) = entry.content else {
                assembler.abandon();
                continue;
            };
            let Some(message) = assembler.push(part).map_err(|cause| misfit(log, cause))? else {
                continue;
            };
            match message.head {
                Head::Commits { .. } => {
                    if let Some((_, _, waiting)) = graphs.get_mut(&message.graph) {
                        waiting.push(message);
                    }
                }
                Head::Drop => drop(graphs.remove(&message.graph)),
                Head::Create(_) if !is_wanted(message.graph) => {}
                Head::Create(_) | Head::Restore => {
                    let created = created_by(log, message)?;
                    // The message had no effect if one of its names was taken.
                    if graphs
                        .values()
                        .all(|(taken, ..)| created.iter().all(|(_, name, _)| name != taken))
                    {
                        let wanted = created.into_iter().filter(|(id, ..)| is_wanted(*id));
                        graphs.extend(
                            wanted.map(|(id, name, graph)| (id, (name, graph, Vec::new()))),
                        );
                    }
                }
            }
        }
        for (_, graph, waiting) in graphs.values_mut().filter(|it| !it.2.is_empty()) {
            replay(
                log,
                graph.replay(),
                graph.revision(),
                &std::mem::take(waiting),
            )?;
        }
    }
    Ok(graphs
        .into_iter()
        .map(|(id, (name, graph, _))| (id, name, graph))
        .collect())
}
