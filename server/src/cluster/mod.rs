//! What a call must wait for, or is refused for, when the server is a node of a cluster. On a single server
//! everything here returns at once.

mod network;

use std::time::Duration;

use http::HeaderMap;
use hubline_model::Revision;
use hubline_proto::{Malformed, headers, status::refusal};
use hubline_replication::{Error, Node, Role};
use tokio::time::{Instant, sleep};
use tonic::{Code, Status};

pub use self::network::NodeNetwork;
pub(crate) use self::network::serve_node;
use crate::{
    refusal::{OrStatus, Refusal, code_of},
    state::State,
};

const PAUSE: Duration = Duration::from_millis(10);
/// How long a write waits for an election or a handover to end.
const WRITE_PATIENCE: Duration = Duration::from_secs(1);

impl Refusal for Error {
    fn classify(&self) -> (Code, &'static str) {
        match self {
            Self::Storage(error) => (code_of(error.kind()), error.reason()),
            Self::NotLeader => (Code::Unavailable, "NOT_LEADER"),
            Self::NoMajority => (Code::Unavailable, "NO_MAJORITY"),
            Self::CatchingUp => (Code::Unavailable, "CATCHING_UP"),
            Self::Refused(_) => (Code::FailedPrecondition, "CLUSTER_CHANGE_REFUSED"),
            _ => (Code::Unavailable, "SERVER_STOPPING"),
        }
    }
}

/// What a request's headers demand of the node that serves it.
#[derive(Default)]
pub(crate) struct Demands {
    pub(crate) is_for_leader: bool,
    is_linearizable: bool,
    revision: Option<(String, Revision)>,
}

impl Demands {
    pub(crate) fn of(request: &HeaderMap) -> Result<Self, Malformed> {
        let mut demands = Self::default();
        for value in request.get_all(headers::READ) {
            match value.to_str() {
                Ok(headers::LEADER) => demands.is_for_leader = true,
                Ok(headers::LINEARIZABLE) => demands.is_linearizable = true,
                _ => {
                    return Err(Malformed::new(
                        "the header hubline-read must be `linearizable` or `leader`",
                    ));
                }
            }
        }
        if let Some(value) = request.get(headers::MIN_REVISION) {
            let parts = value.to_str().ok().and_then(|text| text.split_once('='));
            let parsed = parts.and_then(|(graph, revision)| {
                Some((graph.to_owned(), Revision(revision.parse().ok()?)))
            });
            demands.revision = Some(parsed.ok_or_else(|| {
                Malformed::new("the header hubline-min-revision must be GRAPH=REVISION")
            })?);
        }
        Ok(demands)
    }
}

/// The refusal of a write, which names the leader if there is one.
pub(crate) fn not_leader(node: &Node) -> Status {
    let status = node.status();
    let leader = status
        .members
        .iter()
        .find(|it| it.role == Role::Leader && it.name != status.node);
    let cause = match leader {
        Some(leader) => format!(
            "does not lead its cluster: {} does, at {}",
            leader.name, leader.address
        ),
        None => "knows of no leader that has a majority; try again in a moment".to_owned(),
    };
    refusal(
        Code::Unavailable,
        "NOT_LEADER",
        format!("nothing was written, because node {} {cause}", status.node),
    )
}

/// Waits until the node takes writes or knows that another does, for at most `patience`.
pub(crate) async fn await_leader(node: &Node, patience: Duration) {
    let began = Instant::now();
    while !node.takes_writes() && began.elapsed() < patience {
        let status = node.status();
        if status.leader.is_some_and(|leader| leader != status.node) {
            return;
        }
        sleep(PAUSE).await;
    }
}

impl State {
    pub(crate) fn node(&self) -> Option<&Node> {
        self.config.node.as_ref()
    }

    /// Fails on a node that takes no writes.
    pub(crate) fn require_leader(&self) -> Result<(), Status> {
        match self.node() {
            Some(node) if !node.takes_writes() => Err(not_leader(node)),
            _ => Ok(()),
        }
    }

    /// Waits until the graphs are as current as a request demands.
    pub(crate) async fn meet(&self, demands: &Demands) -> Result<(), Status> {
        let Some(node) = self.node() else {
            return Ok(());
        };
        if demands.is_for_leader {
            await_leader(node, WRITE_PATIENCE).await;
            self.require_leader()?;
        }
        if demands.is_linearizable {
            node.catch_up().await.or_status()?;
        }
        node.readable().await.or_status()?;
        match &demands.revision {
            Some((graph, revision)) => self.reach(graph, *revision).await,
            None => Ok(()),
        }
    }

    /// Waits until a graph has the commit of this revision. If the cluster has no such commit, as after the graph was
    /// dropped, it waits until the node has all that the cluster has.
    pub(crate) async fn reach(&self, graph: &str, revision: Revision) -> Result<(), Status> {
        let Some(node) = self.node() else {
            return Ok(());
        };
        if self
            .database
            .get(graph)
            .is_ok_and(|graph| graph.durable_revision() >= revision)
        {
            return Ok(());
        }
        node.catch_up().await.or_status()
    }
}
