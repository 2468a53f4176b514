"""One graph, and every way to write to it."""

from __future__ import annotations

import random
from collections.abc import Awaitable, Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

from .. import _tasks as runtime
from .. import _v1 as pb
from .._codec import framed
from .._columns import Columns
from .._errors import ConflictError, HublineError
from .._info import Stats, stats_of
from .._load import Duplicates, LoadSummary
from .._model import DEFAULT_TYPE, Commit, Key, Names, Properties
from .._ops import Op, encoded
from .._query import statement
from . import _from_pandas, _networkx
from ._loader import Loader
from ._results import QueryResult, result_of
from ._snapshot import Snapshot
from ._transaction import Transaction
from ._view import View
from ._write_stream import WriteStream

if TYPE_CHECKING:
    import networkx
    import pandas

T = TypeVar("T")

_FIRST_PAUSE = 0.002
_LONGEST_PAUSE = 0.25

# Not the module's own generator, which would disturb a program that has seeded it.
_JITTER = random.SystemRandom()


class Graph(View):
    """A graph on a server. Each read sees every commit acknowledged before it began."""

    def __repr__(self) -> str:
        return f"<Graph {self.name!r} on {self._connection.address}>"

    async def write(self, *ops: Op) -> Commit:
        """Commits the operations as one transaction, or none of them. It never conflicts."""
        transaction = framed(pb.WriteRequest.TRANSACTION_FIELD_NUMBER, encoded(ops))
        request = pb.WriteRequest(graph=self.name).SerializeToString() + transaction
        commit = await self._connection.call("Write", request, pb.Commit)
        return Commit(commit.revision, tuple(commit.ranks))

    @runtime.opening
    async def execute(
        self, text: str, parameters: Properties | None = None, *, memory_limit: int | None = None
    ) -> QueryResult:
        """Like `query`, for any statement. One that writes has committed when this returns.

        The server runs it again after a conflict.
        """
        request = statement(self._source, text, parameters, memory_limit)
        return await result_of(self._connection.download("Execute", request, pb.QueryResponse))

    @runtime.opening
    async def write_stream(
        self,
        *,
        on_commit: Callable[[int, Commit], object] | None = None,
        on_rejection: Callable[[int, HublineError], object] | None = None,
    ) -> WriteStream:
        """Opens a stream for many transactions at the highest rate.

        The callbacks get each transaction's position, from 0, and its outcome, in order. They run
        in the background and must not use the stream. If one raises, the stream fails.
        """
        return WriteStream(self._connection, self.name, on_commit, on_rejection)

    @runtime.opening
    async def transaction(self) -> Transaction:
        """Begins a transaction that reads and then writes. `transact` also retries it."""
        return await Transaction._begin(self._connection, self.name)

    async def transact(
        self, body: Callable[[Transaction], Awaitable[T]], *, attempts: int = 100
    ) -> T:
        """Runs `body` in a transaction, commits, and returns what `body` did.

        On a conflict it pauses and runs `body` again, so `body` should have no other effects.
        """
        if attempts < 1:
            raise ValueError(f"attempts must be at least 1, not {attempts}")
        pause = _FIRST_PAUSE
        while True:
            try:
                async with self.transaction() as transaction:
                    return await body(transaction)
            except ConflictError:
                attempts -= 1
                if attempts < 1:
                    raise
            await runtime.sleep(_JITTER.uniform(0, pause))
            pause = min(2 * pause, _LONGEST_PAUSE)

    @runtime.opening
    async def snapshot(self) -> Snapshot:
        """Holds the present revision, for reads, algorithms and queries that must agree."""
        request = pb.OpenSnapshotRequest(graph=self.name)
        granted = await self._connection.call("OpenSnapshot", request, pb.Lease)
        return Snapshot(self._connection, self.name, granted)

    @runtime.opening
    async def loader(
        self, *, directed: bool | None = None, duplicates: Duplicates = "merge"
    ) -> Loader:
        """Starts a bulk load. A missing graph is created with it, directed unless told.

        `duplicates` says what becomes of a row whose ends and type came before: "merge" drops it
        if its values are equal too, "keep" never does, "last", "sum" and "min" combine the values,
        and "error" fails the load.
        """
        return await Loader._begin(self._connection, self.name, directed, duplicates)

    async def load_edges(
        self,
        src: Iterable[Key],
        dst: Iterable[Key],
        properties: Columns | None = None,
        *,
        type: str = DEFAULT_TYPE,
        directed: bool | None = None,
        duplicates: Duplicates = "merge",
    ) -> LoadSummary:
        """Loads columns of edges as one commit. See `loader`."""
        async with self.loader(directed=directed, duplicates=duplicates) as loader:
            await loader.add_edges(src, dst, properties, type=type)
            return await loader.commit()

    async def load_pandas(
        self,
        edges: pandas.DataFrame | None = None,
        vertices: pandas.DataFrame | None = None,
        *,
        src: str = "src",
        dst: str = "dst",
        type: str = DEFAULT_TYPE,
        type_column: str | None = None,
        rank_column: str | None = None,
        key: str = "key",
        labels: Names = (),
        labels_column: str | None = None,
        directed: bool | None = None,
        duplicates: Duplicates = "merge",
    ) -> LoadSummary:
        """Loads frames as one commit. Columns that no parameter names become properties.

        `src`, `dst` and `key` name the columns of keys. `labels` go to every vertex, besides those
        in `labels_column`. `type` is for the edges that have none in `type_column`. See `loader`.
        """
        async with self.loader(directed=directed, duplicates=duplicates) as loader:
            if vertices is not None:
                await _from_pandas.add_vertices(loader, vertices, key, labels, labels_column)
            if edges is not None:
                await _from_pandas.add_edges(
                    loader, edges, (src, dst), type, type_column, rank_column
                )
            return await loader.commit()

    async def load_networkx(
        self,
        graph: networkx.Graph[Any],
        *,
        labels_attribute: str | None = None,
        type_attribute: str | None = None,
        duplicates: Duplicates | None = None,
    ) -> LoadSummary:
        """Loads a NetworkX graph as one commit. Other attributes than these become properties.

        `duplicates` is "keep" for a multigraph and "merge" otherwise, unless told. See `loader`.
        """
        duplicates = duplicates or ("keep" if graph.is_multigraph() else "merge")
        async with self.loader(directed=graph.is_directed(), duplicates=duplicates) as loader:
            await _networkx.add(loader, graph, labels_attribute, type_attribute)
            return await loader.commit()

    async def to_networkx(self, *, multigraph: bool | None = None) -> networkx.Graph[Any]:
        """A copy of the latest revision. See `Snapshot.to_networkx`."""
        async with self.snapshot() as snapshot:
            return await snapshot.to_networkx(multigraph=multigraph)

    async def stats(self) -> Stats:
        """The counts, live versions and latch contention."""
        request = pb.GetStatsRequest(graph=self.name)
        return stats_of(await self._connection.call("GetStats", request, pb.Stats))

    async def create_index(self, label: str, property: str, *, unique: bool = False) -> int:
        """Builds an index while writes go on, and returns the first revision that has it."""
        index = pb.Index(label=label, property=property, unique=unique)
        request = pb.CreateIndexRequest(graph=self.name, index=index)
        return (await self._connection.call("CreateIndex", request, pb.IndexResponse)).revision

    async def drop_index(self, label: str, property: str) -> int:
        """Removes an index, and returns the first revision without it."""
        request = pb.DropIndexRequest(graph=self.name, label=label, property=property)
        return (await self._connection.call("DropIndex", request, pb.IndexResponse)).revision
