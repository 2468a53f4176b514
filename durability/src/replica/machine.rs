//! Applies committed entries to the graphs, and takes back what a deposed leader committed in vain.

use std::{
    collections::BTreeMap,
    mem,
    sync::{Arc, atomic::Ordering::SeqCst},
};

use hubline_txn::{Graph, Revision};
use parking_lot::Mutex;

use super::{
    outbox::{Lease, Outbox, Replicated},
    rebuild::{REPLAY_BYTES, created_by, misfit, rebuild, replay},
    state::{Capture, Named, SavedState},
};
use crate::{
    database::Database,
    error::{Error, Result},
    format::{
        cluster::{Content, EntryId, LogEntry, Progress},
        message::{Assembler, Head, Message},
    },
    graph::Backing,
};

/// What is known of the proposals that have not been applied when a reign ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rest {
    /// A later entry has been applied, so they never will be.
    Discarded,
    /// Another leader may still commit them.
    Unknown,
}

pub(super) struct Machine {
    database: Database,
    outbox: Arc<Outbox>,
    /// The checkpoint. Whoever holds the lock can count on its file, and on the log after it.
    saved: Arc<Mutex<Option<SavedState>>>,
    graphs: BTreeMap<u64, Replicated>,
    pub applied: Option<EntryId>,
    /// As of the last entry that left no message unfinished.
    pub progress: Progress,
    assembler: Assembler,
    /// The commits that are yet to be replayed, by graph, with the last revision of each.
    waiting: BTreeMap<u64, (Vec<Message>, u64)>,
    waiting_bytes: usize,
    /// The term in which this node takes writes, or has some that are not settled.
    reign: Option<u64>,
    pub has_readers: bool,
}

impl Machine {
    pub fn new(
        database: Database,
        outbox: Arc<Outbox>,
        saved: Arc<Mutex<Option<SavedState>>>,
    ) -> Self {
        Self {
            database,
            outbox,
            saved,
            graphs: BTreeMap::new(),
            applied: None,
            progress: Progress::default(),
            assembler: Assembler::default(),
            waiting: BTreeMap::new(),
            waiting_bytes: 0,
            reign: None,
            has_readers: false,
        }
    }

    pub fn apply(&mut self, entries: Vec<LogEntry>) -> Result<()> {
        for LogEntry { id, content } in entries {
            if self.reign.is_some_and(|term| term != id.term) {
                self.end_reign(Rest::Discarded)?;
            }
            self.outbox.log.note_applied(id.index);
            match content {
                Content::Blank => self.assembler.abandon(),
                Content::Members(members) => {
                    self.assembler.abandon();
                    self.progress.members = Some((id, members));
                }
                Content::Part(part) => {
                    let message = self
                        .assembler
                        .push(part)
                        .map_err(|cause| misfit(&self.outbox.log, cause))?;
                    message.map_or(Ok(()), |message| self.take_message(message))?;
                }
            }
            self.applied = Some(id);
            if self.assembler.is_idle() {
                self.progress.last = Some(id);
            }
        }
        self.replay_waiting()
    }

    fn take_message(&mut self, message: Message) -> Result<()> {
        let id = message.graph;
        if let Head::Commits { last } = message.head {
            return self.take_commits(message, last);
        }
        self.replay_waiting()?;
        let mut request = self.outbox.take_request(id);
        let outcome = match (&message.head, &mut request) {
            (Head::Drop, _) => {
                if let Some(graph) = self.graphs.remove(&id) {
                    self.database
                        .withdraw(&graph.name, Error::GraphNotFound(graph.name.clone()));
                }
                Ok(())
            }
            (_, Some(request)) => self.add(mem::take(&mut request.graphs)),
            (_, None) => {
                let graphs = self.with_journals(created_by(&self.outbox.log, message)?);
                self.add(graphs)
            }
        };
        match (request, outcome) {
            (Some(request), Ok(())) => request.done.raise(1),
            (Some(request), Err(refusal)) => request.done.fail(refusal),
            (None, _) => {}
        }
        Ok(())
    }

    fn take_commits(&mut self, message: Message, last: u64) -> Result<()> {
        // A commit can come after the message that drops its graph.
        let Some(graph) = self.graphs.get(&message.graph) else {
            return Ok(());
        };
        // These are the leader's own, or came with a checkpoint.
        if graph.engine.revision().0 >= last {
            graph.outlet.confirm(last);
            return Ok(());
        }
        self.waiting_bytes += message.size();
        let waiting = self.waiting.entry(message.graph).or_default();
        waiting.0.push(message);
        waiting.1 = last;
        if self.waiting_bytes >= REPLAY_BYTES {
            self.replay_waiting()?;
        }
        Ok(())
    }

    fn replay_waiting(&mut self) -> Result<()> {
        self.waiting_bytes = 0;
        for (id, (messages, last)) in mem::take(&mut self.waiting) {
            let Replicated { engine, outlet, .. } = &self.graphs[&id];
            let writer = match self.has_readers {
                true => engine.replay_beside_readers(Revision(last)),
                false => engine.replay(),
            };
            replay(&self.outbox.log, writer, engine.revision(), &messages)?;
            outlet.confirm(last);
        }
        Ok(())
    }

    fn with_journals(&self, graphs: Vec<Named<Graph>>) -> Vec<Replicated> {
        graphs
            .into_iter()
            .map(|(id, name, graph)| self.outbox.adopt(id, name, graph))
            .collect()
    }

    /// Shows all the graphs, or none if a name is taken.
    fn add(&mut self, graphs: Vec<Replicated>) -> Result<()> {
        if let Some(taken) = graphs.iter().find(|it| self.database.get(&it.name).is_ok()) {
            return Err(Error::GraphExists(taken.name.clone()));
        }
        let mut backings = Vec::new();
        for graph in graphs {
            graph.outlet.confirm(graph.engine.revision().0);
            graph.outlet.show();
            backings.push((
                graph.name.clone(),
                Backing::Replica(graph.engine.clone(), graph.outlet.clone()),
            ));
            self.graphs.insert(graph.outlet.id, graph);
        }
        self.database.insert(backings);
        Ok(())
    }

    /// Opens the graphs to writes, unless an entry of a later term has been applied. The caller has seen an
    /// entry of its own applied, so every earlier proposal has been applied too, or never will be.
    pub fn begin_reign(&mut self, term: u64, lease: Lease) -> Result<bool> {
        self.end_reign(Rest::Discarded)?;
        if self.applied.is_none_or(|last| last.term != term) {
            return Ok(false);
        }
        self.reign = Some(term);
        self.outbox.open(lease);
        Ok(true)
    }

    /// Takes no more writes, and fails those that wait. Returns the ids of the graphs that were ahead, which are gone.
    pub fn abdicate(&mut self, rest: Rest) -> Vec<u64> {
        self.outbox.close();
        self.reign = None;
        let ahead = Vec::from_iter(
            self.graphs
                .extract_if(.., |_, graph| graph.outlet.is_ahead()),
        );
        self.outbox.clear(&if rest == Rest::Discarded {
            Error::NOT_LEADER
        } else {
            Error::OutcomeUnknown
        });
        for (_, graph) in &ahead {
            self.outbox.is_catching_up.store(true, SeqCst);
            if rest == Rest::Discarded {
                graph.outlet.note_rest_discarded();
            }
            self.database.withdraw(&graph.name, Error::CatchingUp);
        }
        ahead.into_iter().map(|(id, _)| id).collect()
    }

    /// The engine has no undo, so a graph that is ahead is read again from the files.
    pub fn end_reign(&mut self, rest: Rest) -> Result<()> {
        let ahead = self.abdicate(rest);
        if ahead.is_empty() {
            return Ok(());
        }
        tracing::info!(
            graphs = ahead.len(),
            "discarding commits that no majority confirmed"
        );
        let end = self.applied.map_or(0, |last| last.index + 1);
        let graphs = rebuild(&self.outbox.log, self.saved.lock().as_mut(), end, |id| {
            ahead.contains(&id)
        })?;
        self.add(self.with_journals(graphs))?;
        self.outbox.is_catching_up.store(false, SeqCst);
        Ok(())
    }

    /// Puts the graphs of a checkpoint in place of all others, which go first so that memory need not hold both.
    pub fn load(&mut self, state: &mut SavedState) -> Result<()> {
        self.outbox.is_catching_up.store(true, SeqCst);
        self.abdicate(Rest::Unknown);
        for graph in mem::take(&mut self.graphs).into_values() {
            self.database.withdraw(&graph.name, Error::CatchingUp);
        }
        self.add(self.with_journals(state.load(|_| true)?))?;
        self.assembler.abandon();
        (self.applied, self.progress) = (state.progress.last, state.progress.clone());
        self.applied
            .inspect(|last| self.outbox.log.note_applied(last.index));
        self.outbox.is_catching_up.store(false, SeqCst);
        Ok(())
    }

    pub fn capture(&self) -> Capture {
        let mut capture = Capture {
            progress: self.progress.clone(),
            snapshots: Vec::new(),
            waits: Vec::new(),
        };
        for (id, graph) in &self.graphs {
            let snapshot = graph.engine.snapshot();
            capture
                .waits
                .push(graph.outlet.durable(snapshot.revision()));
            capture.snapshots.push((*id, graph.name.clone(), snapshot));
        }
        capture
    }
}
