//! What the name of a database stands for, and bookmarks.

use hubline_durability::StoredGraph;
use hubline_model::{GraphOptions, Name, Revision};
use hubline_proto::{DEFAULT_GRAPH, status::refusal};
use hubline_txn::Snapshot;
use tonic::{Code, Status};

use super::failure::invalid_request;
use crate::{
    call::Call,
    procedures::{NEO4J_DATABASE as NEO4J, SYSTEM_DATABASE as SYSTEM},
    refusal::OrStatus,
    state::State,
};

const BOOKMARK_PREFIX: &str = "hubline:";

/// A graph under the name by which a client knows it.
pub(super) struct Database {
    /// `None` if the client named none.
    name: Option<Name>,
    /// `None` for the default graph before its first write, and for `system`. Both read as empty.
    graph: Option<StoredGraph>,
}

impl Database {
    pub(super) fn find(state: &State, name: Option<Name>) -> Result<Self, Status> {
        let named = name.as_deref().unwrap_or(DEFAULT_GRAPH);
        let graph = match state.database.get(named) {
            Ok(graph) => Some(graph),
            Err(_) if named == NEO4J => state.database.get(DEFAULT_GRAPH).ok(),
            Err(_) if named == DEFAULT_GRAPH || named == SYSTEM => None,
            missing => Some(missing.or_status()?),
        };
        Ok(Self { name, graph })
    }

    pub(super) fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(DEFAULT_GRAPH)
    }

    /// Whether the client left the choice to the server.
    pub(super) fn is_home(&self) -> bool {
        self.name.is_none()
    }

    pub(super) fn graph(&self) -> Option<&StoredGraph> {
        self.graph.as_ref()
    }

    /// The name by which the other protocols know it.
    pub(super) fn graph_name(&self) -> &str {
        match (&self.graph, self.name()) {
            (Some(graph), _) => graph.name(),
            (None, SYSTEM) => SYSTEM,
            (None, _) => DEFAULT_GRAPH,
        }
    }

    /// A durable snapshot for `call` to hold.
    pub(super) fn snapshot(&self, call: &Call) -> Result<Snapshot, Status> {
        let Some(graph) = &self.graph else {
            return call.state.empty_graph.snapshot().or_status();
        };
        let snapshot = graph.snapshot().or_status()?;
        call.holder.reads(graph.name(), snapshot.revision());
        Ok(snapshot)
    }

    /// The graph for a statement that writes. The default one is created if it is missing.
    pub(super) fn graph_to_write(&mut self, call: &Call) -> Result<&StoredGraph, Status> {
        let graph = match self.graph.take() {
            Some(graph) => graph,
            None if self.name() == SYSTEM => {
                return Err(invalid_request("the database `system` holds no data"));
            }
            None => {
                let created = call.create_graph(DEFAULT_GRAPH, GraphOptions::directed());
                // Another client may have been first.
                created.or_else(|failure| call.graph(DEFAULT_GRAPH).map_err(|_| failure))?
            }
        };
        Ok(self.graph.insert(graph))
    }
}

/// The bookmark of a revision.
pub(super) fn bookmark(revision: Revision) -> String {
    [BOOKMARK_PREFIX, itoa::Buffer::new().format(revision.0)].concat()
}

/// A transaction sees every commit that was acknowledged before it began, so a bookmark never has
/// to be waited for. One that is ahead of the graph is of another graph, or of a dropped one.
pub(super) fn check_bookmarks(bookmarks: &[Name]) -> Result<(), Status> {
    let revision = |bookmark: &str| bookmark.strip_prefix(BOOKMARK_PREFIX)?.parse::<u64>().ok();
    let Some(foreign) = bookmarks.iter().find(|it| revision(it).is_none()) else {
        return Ok(());
    };
    let message = format!("{foreign:?} is not a bookmark that Hubline gave");
    Err(refusal(Code::InvalidArgument, "INVALID_BOOKMARK", message))
}
