//! `ClusterService`: the nodes, and changes to them.

use hubline_proto::{
    status::refusal,
    v1::{self, cluster_service_server::ClusterService},
};
use hubline_replication::{Member, MemberStatus, Node};
use tonic::{Code, Request, Response, Status};

use crate::{call::Call, refusal::OrStatus};

pub(super) struct Cluster;

type Answer = Result<Response<v1::Cluster>, Status>;

fn node_of<T>(request: Request<T>) -> Result<(Node, T), Status> {
    let (call, request) = Call::of(request)?;
    let message =
        "this is a single server; a node of a cluster is started with --node and --cluster";
    let node = call
        .state
        .node()
        .ok_or_else(|| refusal(Code::FailedPrecondition, "NOT_A_CLUSTER", message))?;
    Ok((node.clone(), request))
}

fn described(node: &Node) -> Answer {
    let member = |member: MemberStatus| v1::ClusterNode {
        name: member.name,
        address: member.address,
        role: member.role.name().to_owned(),
        reachable: member.is_reachable,
        lag: member.lag,
    };
    let status = node.status();
    Ok(Response::new(v1::Cluster {
        node: status.node,
        takes_writes: status.takes_writes,
        term: status.term,
        leader: status.leader.unwrap_or_default(),
        nodes: status.members.into_iter().map(member).collect(),
    }))
}

#[tonic::async_trait]
impl ClusterService for Cluster {
    async fn get_cluster(&self, request: Request<v1::GetClusterRequest>) -> Answer {
        described(&node_of(request)?.0)
    }

    async fn add_node(&self, request: Request<v1::AddNodeRequest>) -> Answer {
        let (node, v1::AddNodeRequest { name, address }) = node_of(request)?;
        let member = Member::new(&name, &address).or_status()?;
        node.add(member).await.or_status()?;
        tracing::info!(node = name, address, "added a node");
        described(&node)
    }

    async fn remove_node(&self, request: Request<v1::RemoveNodeRequest>) -> Answer {
        let (node, request) = node_of(request)?;
        node.remove(&request.name).await.or_status()?;
        tracing::info!(node = request.name, "removed a node");
        described(&node)
    }

    async fn transfer_lead(&self, request: Request<v1::TransferLeadRequest>) -> Answer {
        let (node, request) = node_of(request)?;
        node.transfer(Some(&*request.name).filter(|name| !name.is_empty()))
            .await
            .or_status()?;
        described(&node)
    }
}
