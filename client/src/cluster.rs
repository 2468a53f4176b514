//! The nodes of a cluster, and changes to them.

use hubline_proto::v1::{self, cluster_service_client::ClusterServiceClient};

use crate::{Client, Result, transport::Transport};

/// A cluster, as one of its nodes sees it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cluster {
    /// The name of the node that answered.
    pub node: String,
    /// The number of the present election.
    pub term: u64,
    /// The name of the leader, if one is known to have a majority.
    pub leader: Option<String>,
    /// Sorted by name.
    pub nodes: Vec<ClusterNode>,
}

/// One node of a [`Cluster`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ClusterNode {
    /// Its name.
    pub name: String,
    /// Where clients reach it.
    pub address: String,
    /// `leader`, `follower`, `learner` while it catches up, or `awaited` until it has joined.
    pub role: String,
    /// Whether it answered when it was last asked.
    pub reachable: bool,
    /// The committed groups of commits that it has yet to apply, if that is known.
    pub lag: Option<u64>,
}

fn described(response: tonic::Response<v1::Cluster>) -> Cluster {
    let v1::Cluster {
        node,
        term,
        leader,
        nodes,
        ..
    } = response.into_inner();
    let member = |v1::ClusterNode {
                      name,
                      address,
                      role,
                      reachable,
                      lag,
                  }| ClusterNode {
        name,
        address,
        role,
        reachable,
        lag,
    };
    Cluster {
        node,
        term,
        leader: Some(leader).filter(|name| !name.is_empty()),
        nodes: nodes.into_iter().map(member).collect(),
    }
}

impl Client {
    /// The cluster that the server is a node of. A single server fails with `NOT_A_CLUSTER`.
    pub async fn cluster(&self) -> Result<Cluster> {
        Ok(described(
            self.cluster_service()
                .get_cluster(v1::GetClusterRequest {})
                .await?,
        ))
    }

    /// Adds a node that is running at `HOST:PORT` with an empty directory, and waits until it has a vote.
    pub async fn add_node(&self, name: &str, address: &str) -> Result<Cluster> {
        let request = v1::AddNodeRequest {
            name: name.to_owned(),
            address: address.to_owned(),
        };
        Ok(described(self.cluster_service().add_node(request).await?))
    }

    /// Removes a node, which then stops.
    pub async fn remove_node(&self, name: &str) -> Result<Cluster> {
        let request = v1::RemoveNodeRequest {
            name: name.to_owned(),
        };
        Ok(described(
            self.cluster_service().remove_node(request).await?,
        ))
    }

    /// Hands the lead to the named node, or to the one that is furthest on.
    pub async fn transfer_lead(&self, to: Option<&str>) -> Result<Cluster> {
        let request = v1::TransferLeadRequest {
            name: to.unwrap_or_default().to_owned(),
        };
        Ok(described(
            self.cluster_service().transfer_lead(request).await?,
        ))
    }

    fn cluster_service(&self) -> ClusterServiceClient<Transport> {
        ClusterServiceClient::new(self.transport())
    }
}
