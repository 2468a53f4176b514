//! What can go wrong in a cluster.

/// Why a node does not start, has stopped, or refuses a request.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Its directory cannot be read or written.
    #[error(transparent)]
    Storage(#[from] hubline_durability::Error),
    /// It does not belong to the cluster that it was started for. The text has the remedy.
    #[error("{0}")]
    Misplaced(String),
    /// Raft has stopped, as it does when storage fails.
    #[error("replication has stopped: {0}")]
    Stopped(String),
    /// Only the leader can do this.
    #[error("this node does not lead its cluster; nothing was changed")]
    NotLeader,
    /// No leader could confirm how far the cluster is.
    #[error(
        "this node is not in touch with a majority of its cluster, so it cannot know what is current"
    )]
    NoMajority,
    /// The node does not yet have what the cluster has committed.
    #[error(
        "this node has not caught up with its cluster; try again in a moment, or on another node"
    )]
    CatchingUp,
    /// A change of members or of the leader is not possible. The text has the remedy.
    #[error("{0}")]
    Refused(String),
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;
