"""The channels to one server or to the nodes of a cluster, and the search for its leader."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import grpc
from google.protobuf.message import Message

from .. import _errors as errors
from .. import _tasks as runtime
from .. import _tls
from .. import _v1 as pb
from .._descriptors import FILES

Metadata = tuple[tuple[str, str], ...]

METHODS = {
    method.name: method
    for file in FILES
    for service in file.services_by_name.values()
    for method in service.methods
}

_CHANNEL_OPTIONS: dict[str, int | str] = {
    # One vertex or row may be larger than the usual limit on a reply.
    "grpc.max_receive_message_length": -1,
    # Like the command line. gRPC would send even loopback calls to the proxy of `http_proxy`.
    "grpc.enable_http_proxy": 0,
    "grpc.keepalive_time_ms": 30_000,
    "grpc.keepalive_timeout_ms": 60_000,
    "grpc.http2.max_pings_without_data": 0,
    "grpc.max_reconnect_backoff_ms": 2_000,
    # Or a new client would inherit the back-off of one that found the server down.
    "grpc.use_local_subchannel_pool": 1,
}

# A node that is paused, or whose machine is gone, fails these pings.
_NODE_OPTIONS = _CHANNEL_OPTIONS | {
    "grpc.keepalive_time_ms": 400,
    "grpc.keepalive_timeout_ms": 1_600,
    "grpc.http2.ping_timeout_ms": 1_600,
    "grpc.keepalive_permit_without_calls": 1,
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 300,
}

# An election is over well within this time, if a majority is running.
_ELECTION = 3.0
# A node has this long to answer. Once a search has found no leader, the next ones take no longer.
_GLANCE = 0.4
_PAUSE = 0.025
# A leader that has not answered for this long is asked whether it still leads before it is called.
_TRUST = 0.05


class Server:
    """One address."""

    def __init__(self, address: str, tls: _tls.TLS | None, *, is_node: bool) -> None:
        self.address = address
        self._tls = tls
        self._stubs: dict[str, Any] = {}
        options = list((_NODE_OPTIONS if is_node else _CHANNEL_OPTIONS).items())
        if tls is None:
            self.channel = runtime.insecure_channel(address, options)
        else:
            if tls.server_name:
                options.append(("grpc.ssl_target_name_override", tls.server_name))
            self.channel = runtime.secure_channel(address, _tls.credentials(tls), options)

    def stub(self, name: str, shape: str, response: type[Message]) -> Any:
        if name not in self._stubs:
            path = f"/{METHODS[name].containing_service.full_name}/{name}"
            self._stubs[name] = getattr(self.channel, shape)(path, None, response.FromString)
        return self._stubs[name]

    async def probe(self, timeout: float | None, metadata: Metadata) -> None:
        """Fails unless the server answers. The health check is the call that needs no token."""
        check: Any = self.channel.unary_unary("/grpc.health.v1.Health/Check")
        try:
            # The token tells the server to keep the connection open, even if no call follows.
            await check(b"", timeout=timeout, metadata=metadata)
        except grpc.RpcError as failure:
            cause = None
            if self._tls is not None:
                cause = await runtime.in_thread(
                    partial(_tls.explain_failure, self.address, self._tls)
                )
            message = f"cannot connect to {self.address}: {cause or errors.from_call(failure)}"
            raise errors.error(grpc.StatusCode.UNAVAILABLE, "CANNOT_CONNECT", message) from None

    async def ask(self, metadata: Metadata, timeout: float) -> pb.Cluster:
        stub = self.stub("GetCluster", "unary_unary", pb.Cluster)
        try:
            reply: pb.Cluster = await stub(b"", timeout=timeout, metadata=metadata)
        except runtime.CALL_FAILURES as failure:
            raise runtime.error_of(failure) from None
        return reply


class Servers:
    """All the addresses of a client. With several, it follows the leader of their cluster."""

    def __init__(self, addresses: Sequence[str], tls: _tls.TLS | None, metadata: Metadata) -> None:
        self.is_cluster = len(addresses) > 1
        self.all = [Server(address, tls, is_node=self.is_cluster) for address in addresses]
        self._tls = tls
        self._metadata = metadata
        self._leader = None if self.is_cluster else self.all[0]
        self._is_leaderless = False
        self._answered = 0.0
        self._searching = runtime.Turn()

    async def probe(self, timeout: float | None) -> None:
        """Fails unless one of the servers answers."""
        if self.is_cluster:
            await self.find()
        else:
            await self.all[0].probe(timeout, self._metadata)

    def note_answer(self) -> None:
        self._answered = time.monotonic()

    def _is_doubtful(self) -> bool:
        """Whether the leader has had time to go. A write that failed for that would be in doubt."""
        return time.monotonic() - self._answered > _TRUST

    def forget(self, server: Server) -> None:
        """The server has failed a call, or has ceased to lead."""
        if self.is_cluster and self._leader is server:
            self._leader = None
            # It is asked last, since it may take long not to answer.
            self.all = sorted(self.all, key=lambda other: other is server)

    async def find(self, *, is_verified: bool = False) -> tuple[Server, bool]:
        """The leader or else a node that answers, and which of the two it is."""
        leader = self._leader
        if leader is not None and self.is_cluster and (is_verified or self._is_doubtful()):
            try:
                if not (await leader.ask(self._metadata, _ELECTION / 2)).takes_writes:
                    self.forget(leader)
            except errors.UnavailableError:
                self.forget(leader)
        if (leader := self._leader) is not None:
            return leader, self.is_cluster
        async with self._searching:
            if (leader := self._leader) is not None:
                return leader, True
            server, leads = await self._search()
            self._leader, self._is_leaderless = server if leads else None, not leads
            return server, leads

    async def _search(self) -> tuple[Server, bool]:
        began, fallback, failures = time.monotonic(), None, {}
        while True:
            # The time for an answer grows, so that a node behind a slow network is heard too.
            for server in list(self.all):
                try:
                    cluster = await server.ask(
                        self._metadata, max(_GLANCE, (time.monotonic() - began) / 4)
                    )
                except errors.UnavailableError as failure:
                    failures[server.address] = str(failure)
                    continue
                if cluster.takes_writes:
                    return server, True
                fallback = server
                self._learn_leader(cluster)
            if time.monotonic() - began > (_GLANCE if self._is_leaderless else _ELECTION):
                break
            await runtime.sleep(_PAUSE)
        if fallback is None:
            causes = "; ".join(f"{address}: {cause}" for address, cause in failures.items())
            message = f"cannot connect to any node of the cluster: {causes}"
            raise errors.error(grpc.StatusCode.UNAVAILABLE, "CANNOT_CONNECT", message)
        return fallback, False

    def _learn_leader(self, cluster: pb.Cluster) -> None:
        """The leader may have joined after the addresses were written down."""
        for node in cluster.nodes:
            if node.name == cluster.leader and all(it.address != node.address for it in self.all):
                self.all.append(Server(node.address, self._tls, is_node=True))
