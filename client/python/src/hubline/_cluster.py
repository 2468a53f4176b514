"""What a node says of its cluster."""

from __future__ import annotations

from dataclasses import dataclass

from . import _v1 as pb


@dataclass(frozen=True)
class ClusterNode:
    """One node of a `Cluster`."""

    name: str
    address: str
    """Where clients reach it."""
    role: str
    """One of "leader", "follower", "learner" (catching up) and "awaited" (not joined yet)."""
    reachable: bool
    lag: int | None
    """The committed groups of commits that it has yet to apply, if that is known."""


@dataclass(frozen=True)
class Cluster:
    """A cluster, as the node that answered sees it."""

    node: str
    term: int
    """The number of the present election."""
    leader: str | None
    nodes: tuple[ClusterNode, ...]


def cluster_of(reply: pb.Cluster) -> Cluster:
    nodes = (
        ClusterNode(
            it.name, it.address, it.role, it.reachable, it.lag if it.HasField("lag") else None
        )
        for it in reply.nodes
    )
    return Cluster(reply.node, reply.term, reply.leader or None, tuple(nodes))
