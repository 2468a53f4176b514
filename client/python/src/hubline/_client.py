"""Connecting, and the calls that are about the server as a whole."""

from __future__ import annotations

import os
import re
from typing import Self

from . import _tls
from . import _v1 as pb
from ._connection import Connection, checked_timeout
from ._errors import AlreadyExistsError, NotFoundError
from ._graph import Graph
from ._info import GraphInfo, graph_info
from ._jobs import Job, JobInfo, job_info
from ._load import require_direction
from ._tls import TLS

_ADDRESS = re.compile(r"(?:(https?)://)?((?:[\w.-]+|\[[\w:.%]+\]):(\d{1,5}))/?")


def connect(
    address: str | None = None,
    *,
    token: str | None = None,
    tls: TLS | bool | None = None,
    timeout: float | None = None,
    connect_timeout: float | None = 10,
) -> Client:
    """Connects to the server at "HOST:PORT", and raises `UnavailableError` if it does not answer.

    What is not given comes from the variables of the command line: HUBLINE_SERVER (or else
    127.0.0.1:7411), HUBLINE_TOKEN and HUBLINE_TLS*. `tls=True`, or "https://" before the address,
    trusts the public authorities. `timeout` is the deadline of each call, in seconds.
    """
    if address is None:
        address = os.environ.get("HUBLINE_SERVER") or "127.0.0.1:7411"
    parts = _ADDRESS.fullmatch(address)
    if parts is None or int(parts[3]) > 65535:
        raise ValueError(f"the address {address!r} is not HOST:PORT")
    if tls is None:
        tls = _tls.from_environment() or parts[1] == "https"
    elif not tls and parts[1] == "https":
        raise ValueError("an https address and tls=False contradict each other")
    if token is None:
        token = os.environ.get("HUBLINE_TOKEN")

    connection = Connection(parts[2], token, TLS() if tls is True else tls or None)
    try:
        connection.timeout = checked_timeout(timeout)
        connection.probe(checked_timeout(connect_timeout))
    except BaseException:
        connection.close()
        raise
    return Client(connection)


class Client:
    """A connection, made by `connect`. Threads may share it, and it reconnects by itself."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def __repr__(self) -> str:
        return f"<Client of {self._connection.address}>"

    def with_timeout(self, seconds: float | None) -> Client:
        """The same connection, with another deadline for each call. A stream is one call."""
        return Client(self._connection.with_timeout(seconds))

    def graph(self, name: str = "default") -> Graph:
        """Names a graph. Whether it exists shows at the first call."""
        return Graph(self._connection, name)

    def create_graph(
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
            self._connection.call("CreateGraph", request, pb.GraphInfo)
        except AlreadyExistsError:
            if not exist_ok:
                raise
            require_direction(self._connection, name, directed)
        return self.graph(name)

    def graphs(self) -> list[GraphInfo]:
        """Every graph, sorted by name."""
        reply = self._connection.call("ListGraphs", pb.ListGraphsRequest(), pb.ListGraphsResponse)
        return [graph_info(graph) for graph in reply.graphs]

    def drop_graph(self, name: str, *, missing_ok: bool = False) -> None:
        """Deletes a graph for good."""
        if not name:
            raise ValueError("name the graph to drop: to the server, no name means 'default'")
        try:
            request = pb.DropGraphRequest(graph=name)
            self._connection.call("DropGraph", request, pb.DropGraphResponse)
        except NotFoundError:
            if not missing_ok:
                raise

    def job(self, id: int) -> Job:
        """Names a job. Whether it exists shows at the first call."""
        return Job(self._connection, id)

    def jobs(self) -> list[JobInfo]:
        """The jobs of this token, oldest first; for an admin, everyone's."""
        reply = self._connection.call("ListJobs", pb.ListJobsRequest(), pb.ListJobsResponse)
        return [job_info(job) for job in reply.jobs]

    def close(self) -> None:
        """Releases the snapshots that are still open, cancels running calls, and disconnects."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
