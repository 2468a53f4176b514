"""A held revision, and the lease that keeps it on the server."""

from __future__ import annotations

import threading
import weakref
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self

from . import _networkx
from . import _v1 as pb
from ._connection import Connection
from ._errors import HublineError, RejectedError
from ._view import View

if TYPE_CHECKING:
    import networkx

# A lease that cannot be released runs out by itself, so there is no call to wait for long.
_LEASE_CALL_SECONDS = 10


class _Lease:
    """Renews itself on a thread until it is ended, and then releases itself."""

    def __init__(self, connection: Connection, granted: pb.Lease) -> None:
        self._connection = connection.with_timeout(_LEASE_CALL_SECONDS)
        self._request = pb.LeaseRequest(lease=granted.id)
        self.ended = threading.Event()
        self._keeper = threading.Thread(
            target=self._keep, args=[granted.ttl_millis / 3000], name="hubline-lease", daemon=True
        )
        self._keeper.start()
        connection.on_close.add(self.release)

    def _keep(self, pause: float) -> None:
        # A closed channel raises ValueError.
        with suppress(HublineError, ValueError):
            while not self.ended.wait(pause):
                self._renew()
            self._connection.call("ReleaseSnapshot", self._request, pb.ReleaseSnapshotResponse)
        self._connection.on_close.discard(self.release)

    def _renew(self) -> None:
        try:
            self._connection.call("RenewSnapshot", self._request, pb.Lease)
        except RejectedError:
            raise
        except HublineError:
            pass  # The next attempt is still in time.

    def release(self) -> None:
        self.ended.set()
        self._keeper.join()


class _Holder:
    """Shared by a snapshot and its copies with other timeouts. The lease ends with it."""

    def __init__(self, lease: _Lease) -> None:
        self.lease = lease
        weakref.finalize(self, lease.ended.set).atexit = False


class Snapshot(View):
    """One revision of a graph, held until `close`, the end of a `with` block, or collection."""

    revision: int
    directed: bool
    vertex_count: int
    edge_count: int

    def __init__(self, connection: Connection, name: str) -> None:
        granted = connection.call("OpenSnapshot", pb.OpenSnapshotRequest(graph=name), pb.Lease)
        super().__init__(connection, name, granted.id)
        self.revision = granted.revision
        self.directed = not granted.options.undirected
        self.vertex_count = granted.vertices
        self.edge_count = granted.edges
        self._holder = _Holder(_Lease(connection, granted))

    def __repr__(self) -> str:
        return f"<Snapshot of {self.name!r} at revision {self.revision}>"

    def to_networkx(self, *, multigraph: bool | None = None) -> networkx.Graph[Any]:
        """A copy of the graph. It is a multigraph if asked for, or if parallel edges need one.

        Labels, if any vertex has one, are the attribute "labels". Edge types, if any is not the
        default, are the attribute "type". The key of a multigraph's edge is its type and rank.
        """
        vertices, edges = list(self.vertices()), list(self.edges())
        return _networkx.build(vertices, edges, self.directed, multigraph)

    def close(self) -> None:
        """Lets the server forget the revision. Calls that are running on it go on."""
        self._holder.lease.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
