//! What the name of a database stands for, and bookmarks.

use hubline_durability::StoredGraph;
use hubline_model::{GraphOptions, Name, Revision};
use hubline_proto::{DEFAULT_GRAPH, status::refusal};
use hubline_txn::Snapshot;
use tokio::runtime::Handle;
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
    /// On a node of a cluster this first waits for the commits of the bookmarks.
    pub(super) fn find(
        state: &State,
        name: Option<Name>,
        bookmarks: &[Name],
    ) -> Result<Self, Status> {
        let Some(node) = state.node() else {
            return Self::as_it_is(state, name);
        };
        Handle::current().block_on(node.readable()).or_status()?;
        let wanted = bookmarks.iter().filter_map(|it| revision_of(it)).max();
        let is_current =
            |found: &Self| wanted <= found.graph.as_ref().map(StoredGraph::durable_revision);
        match Self::as_it_is(state, name.clone()) {
            Ok(found) if is_current(&found) => Ok(found),
            // A graph that is missing may have been created a moment ago.
            _ => {
                Handle::current().block_on(node.catch_up()).or_status()?;
                Self::as_it_is(state, name)
            }
        }
    }

    fn as_it_is(state: &State, name: Option<Name>) -> Result<Self, Status> {
        let named = name.as_deref().unwrap_or(DEFAULT_GRAPH);
        let if_any = |name| match state.database.get(name) {
            Err(hubline_durability::Error::GraphNotFound(_)) => Ok(None),
            found => found.map(Some).or_status(),
        };
        let graph = match if_any(named)? {
            None if named == NEO4J => if_any(DEFAULT_GRAPH)?,
            None if named != DEFAULT_GRAPH && named != SYSTEM => {
                Some(state.database.get(named).or_status()?)
            }
            graph => graph,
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

fn revision_of(bookmark: &str) -> Option<Revision> {
    bookmark
        .strip_prefix(BOOKMARK_PREFIX)?
        .parse()
        .ok()
        .map(Revision)
}

/// A bookmark that is ahead of all that has been committed is no error: it is of another graph, or of a dropped one.
pub(super) fn check_bookmarks(bookmarks: &[Name]) -> Result<(), Status> {
    let Some(foreign) = bookmarks.iter().find(|it| revision_of(it).is_none()) else {
        return Ok(());
    };
    let message = format!("{foreign:?} is not a bookmark that Hubline gave");
    Err(refusal(Code::InvalidArgument, "INVALID_BOOKMARK", message))
}
