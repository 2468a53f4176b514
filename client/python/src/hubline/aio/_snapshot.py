"""A held revision, and the lease that keeps it on the server."""

from __future__ import annotations

import weakref
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self

from .. import _tasks as runtime
from .. import _v1 as pb
from .._errors import HublineError, RejectedError
from . import _networkx
from ._connection import Connection
from ._view import View

if TYPE_CHECKING:
    import networkx

# A lease that cannot be released runs out by itself, so there is no call to wait for long.
_LEASE_CALL_SECONDS = 10


class _Lease:
    """Renews itself in the background until it is ended, and then releases itself."""

    def __init__(self, connection: Connection, granted: pb.Lease) -> None:
        self._connection = connection.with_timeout(_LEASE_CALL_SECONDS)
        self._request = pb.LeaseRequest(lease=granted.id)
        self.ended = runtime.Event()
        pause = granted.ttl_millis / 3000
        self._keeper = runtime.Background("hubline-lease", lambda: self._keep(pause))
        connection.on_close.add(self.release)

    async def _keep(self, pause: float) -> None:
        # A closed connection raises ValueError.
        with suppress(HublineError, ValueError):
            while not await self.ended.wait(pause):
                await self._renew()
            await self._connection.call(
                "ReleaseSnapshot", self._request, pb.ReleaseSnapshotResponse
            )
        self._connection.on_close.discard(self.release)

    async def _renew(self) -> None:
        try:
            await self._connection.call("RenewSnapshot", self._request, pb.Lease)
        except RejectedError:
            raise
        except HublineError:
            pass  # The next attempt is still in time.

    async def release(self) -> None:
        self.ended.set()
        await self._keeper.join()


class _Holder:
    """Shared by a snapshot and its copies with other timeouts. The lease ends with it."""

    def __init__(self, lease: _Lease) -> None:
        self.lease = lease
        weakref.finalize(self, lease.ended.set).atexit = False


class Snapshot(View):
    """One revision of a graph, held until `close`, the end of `async with`, or collection."""

    revision: int
    directed: bool
    vertex_count: int
    edge_count: int

    def __init__(self, connection: Connection, name: str, granted: pb.Lease) -> None:
        super().__init__(connection, name, granted.id)
        self.revision = granted.revision
        self.directed = not granted.options.undirected
        self.vertex_count = granted.vertices
        self.edge_count = granted.edges
        self._holder = _Holder(_Lease(connection, granted))

    def __repr__(self) -> str:
        return f"<Snapshot of {self.name!r} at revision {self.revision}>"

    async def to_networkx(self, *, multigraph: bool | None = None) -> networkx.Graph[Any]:
        """A copy of the graph. It is a multigraph if asked for, or if parallel edges need one.

        Labels, if any vertex has one, are the attribute "labels". Edge types, if any is not the
        default, are the attribute "type". The key of a multigraph's edge is its type and rank.
        """
        vertices = await (await self.vertices()).to_list()
        edges = await (await self.edges()).to_list()
        return _networkx.build(vertices, edges, self.directed, multigraph)

    async def close(self) -> None:
        """Lets the server forget the revision. Calls that are running on it go on."""
        await self._holder.lease.release()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()
