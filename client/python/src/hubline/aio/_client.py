"""Connecting, and the calls that are about the server as a whole."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import Self
from urllib.parse import quote

from .. import _tasks as runtime
from .. import _tls
from .. import _v1 as pb
from .._cluster import Cluster, cluster_of
from .._errors import AlreadyExistsError, NotFoundError
from .._feed import WatchInfo, watch_info
from .._info import GraphInfo, graph_info
from .._jobs import JobInfo, job_info
from .._private_server import PrivateServer
from .._tls import TLS
from ._connection import Connection, checked_timeout
from ._graph import Graph
from ._job import Job
from ._loader import require_direction

_ADDRESS = re.compile(r"(?:(https?)://)?((?:[\w.-]+|\[[\w:.%]+\]):(\d{1,5}))/?")


def _parts_of(address: str) -> re.Match[str]:
    parts = _ADDRESS.fullmatch(address)
    if parts is None or int(parts[3]) > 65535:
        raise ValueError(f"the address {address!r} is not HOST:PORT")
    return parts


@runtime.opening
async def connect(
    address: str | Sequence[str] | None = None,
    *,
    token: str | None = None,
    tls: TLS | bool | None = None,
    timeout: float | None = None,
    connect_timeout: float | None = 10,
) -> Client:
    """Connects to the server at "HOST:PORT", and raises `UnavailableError` if it does not answer.

    With several addresses, in a list or separated by commas, every call goes to the leader of their
    cluster, or to any node while that has none.

    What is not given comes from the variables of the command line: HUBLINE_SERVER (or else
    127.0.0.1:7411), HUBLINE_TOKEN and HUBLINE_TLS*. `tls=True`, or "https://" before the address,
    trusts the public authorities. `timeout` is the deadline of each call, in seconds.
    """
    if address is None:
        address = os.environ.get("HUBLINE_SERVER") or "127.0.0.1:7411"
    listed = address.split(",") if isinstance(address, str) else address
    addresses = [_parts_of(each.strip() if len(listed) > 1 else each) for each in listed]
    if not addresses:
        raise ValueError("the list of addresses is empty")
    is_https = any(parts[1] == "https" for parts in addresses)
    if tls is None:
        tls = _tls.from_environment() or is_https
    elif not tls and is_https:
        raise ValueError("an https address and tls=False contradict each other")
    if token is None:
        token = os.environ.get("HUBLINE_TOKEN")

    connection = Connection(
        [parts[2] for parts in addresses], token, TLS() if tls is True else tls or None
    )
    return await _client_of(connection, timeout, connect_timeout)


@runtime.opening
async def start(
    data_dir: str | os.PathLike[str] | None = None,
    *,
    options: Sequence[str] = (),
    timeout: float | None = None,
) -> Client:
    """Starts a private server and returns its client, whose `close` stops it.

    The data is kept in `data_dir`, or else in memory only. `options` are further arguments of
    `hubline serve`, such as ["--memory-limit", "4GiB"]. `timeout` is as for `connect`.
    """
    server = PrivateServer(data_dir, options)
    try:
        address = await runtime.in_thread(server.start)
    except BaseException:
        server.abandon()
        raise
    return await _client_of(Connection([address], server.token, None, server), timeout, None)


async def _client_of(
    connection: Connection, timeout: float | None, connect_timeout: float | None
) -> Client:
    try:
        connection.timeout = checked_timeout(timeout)
        await connection.probe(checked_timeout(connect_timeout))
    except BaseException:
        await connection.close()
        raise
    return Client(connection)


class Client:
    """A connection, made by `connect` or `start`. It may be shared, and reconnects by itself."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def __repr__(self) -> str:
        return f"<Client of {self._connection.address}>"

    @property
    def address(self) -> str:
        """The server's "HOST:PORT", or those of a cluster with commas between them."""
        return self._connection.address

    @property
    def token(self) -> str | None:
        """The token that calls carry. Other programs need it to reach a private server."""
        return self._connection.token

    async def cluster(self) -> Cluster:
        """The cluster that the server is a node of. A single server raises `PreconditionError`."""
        request = pb.GetClusterRequest()
        return cluster_of(await self._connection.call("GetCluster", request, pb.Cluster))

    @property
    def console_url(self) -> str:
        """Where a browser finds the server's console. The address holds the token."""
        scheme = "http" if self._connection.tls is None else "https"
        fragment = f"#token={quote(self.token, safe='')}" if self.token else ""
        return f"{scheme}://{self.address}/{fragment}"

    def with_timeout(self, seconds: float | None) -> Client:
        """The same connection, with another deadline for each call. A stream is one call."""
        return Client(self._connection.with_timeout(seconds))

    def graph(self, name: str = "default") -> Graph:
        """Names a graph. Whether it exists shows at the first call."""
        return Graph(self._connection, name)

    async def create_graph(
        self,
        name: str = "default",
        *,
        directed: bool = True,
        exist_ok: bool = False,
        block_size: int | None = None,
        growth_factor: float | None = None,
    ) -> Graph:
        """Creates an empty graph. With `exist_ok`, one of that name and direction will do."""
        options = pb.GraphOptions(
            undirected=not directed, block_size=block_size, growth_factor=growth_factor
        )
        request = pb.CreateGraphRequest(graph=name, options=options)
        try:
            await self._connection.call("CreateGraph", request, pb.GraphInfo)
        except AlreadyExistsError:
            if not exist_ok:
                raise
            await require_direction(self._connection, name, directed)
        return self.graph(name)

    async def graphs(self) -> list[GraphInfo]:
        """Every graph, sorted by name."""
        reply = await self._connection.call(
            "ListGraphs", pb.ListGraphsRequest(), pb.ListGraphsResponse
        )
        return [graph_info(graph) for graph in reply.graphs]

    async def drop_graph(self, name: str, *, missing_ok: bool = False) -> None:
        """Deletes a graph for good."""
        if not name:
            raise ValueError("name the graph to drop: to the server, no name means 'default'")
        try:
            request = pb.DropGraphRequest(graph=name)
            await self._connection.call("DropGraph", request, pb.DropGraphResponse)
        except NotFoundError:
            if not missing_ok:
                raise

    def job(self, id: int) -> Job:
        """Names a job. Whether it exists shows at the first call."""
        return Job(self._connection, id)

    async def jobs(self) -> list[JobInfo]:
        """The jobs of this token, oldest first; for an admin, everyone's."""
        reply = await self._connection.call("ListJobs", pb.ListJobsRequest(), pb.ListJobsResponse)
        return [job_info(job) for job in reply.jobs]

    async def watches(self) -> list[WatchInfo]:
        """The standing queries of this token, or all for an admin, oldest first."""
        request = pb.ListWatchesRequest()
        reply = await self._connection.call("ListWatches", request, pb.ListWatchesResponse)
        return [watch_info(info) for info in reply.watches]

    async def cancel_watch(self, id: int) -> None:
        """Ends a standing query. Its client gets a `CancelledError`."""
        await self._connection.call("CancelWatch", pb.CancelWatchRequest(id=id), pb.WatchInfo)

    async def close(self) -> None:
        """Releases the snapshots that are still open, cancels running calls, and disconnects.

        A server that `start` made has stopped when this returns.
        """
        await self._connection.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()
