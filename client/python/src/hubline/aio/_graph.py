"""One graph, and every way to write to it."""

from __future__ import annotations

import copy
import datetime
import random
from collections.abc import Awaitable, Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self, TypeVar
from urllib.parse import quote

from .. import _feed as feed
from .. import _tasks as runtime
from .. import _v1 as pb
from .._codec import framed, names
from .._columns import Columns
from .._errors import ConflictError, HublineError, UnavailableError
from .._info import Stats, stats_of
from .._load import Duplicates, LoadSummary
from .._model import DEFAULT_TYPE, Commit, Key, Names, Properties
from .._ops import Op, encoded
from .._query import statement
from . import _from_pandas, _networkx
from ._following import ChangeFeed, Watch
from ._loader import Loader
from ._results import QueryResult, result_of
from ._rows import first_of
from ._snapshot import Snapshot
from ._transaction import Transaction
from ._view import View
from ._write_stream import WriteStream, write_stream_call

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

    def linearizable(self) -> Self:
        """The same graph, on which a node of a cluster shows every commit acknowledged anywhere.

        Each call costs a round trip to a majority. On a single server this changes nothing.
        """
        return self._with_header("hubline-read", "linearizable")

    def after(self, revision: int) -> Self:
        """The same graph, on which a node of a cluster first waits for the commit of `revision`."""
        return self._with_header("hubline-min-revision", f"{quote(self.name)}={revision:d}")

    def _with_header(self, name: str, value: str) -> Self:
        changed = copy.copy(self)
        changed._connection = self._connection.with_header(name, value)
        return changed

    async def write(self, *ops: Op, idempotency_key: str | None = None) -> Commit:
        """Commits the operations as one transaction, or none of them. It never conflicts.

        If a transaction with this `idempotency_key` has committed, its outcome is returned and
        nothing changes. So the call can be repeated after any failure, which a client with several
        addresses does by itself. A key is 1 to 128 printable ASCII characters.
        """
        connection = self._connection
        if (key := idempotency_key) is not None:
            if not (key.isascii() and key.isprintable() and key == key.strip()):
                raise ValueError(
                    "an idempotency key must be printable ASCII, with no space at its ends"
                )
            connection = connection.with_header("hubline-idempotency-key", key)
        transaction = framed(pb.WriteRequest.TRANSACTION_FIELD_NUMBER, encoded(ops))
        request = pb.WriteRequest(graph=self.name).SerializeToString() + transaction
        commit = await connection.call("Write", request, pb.Commit)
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
        call = await write_stream_call(self._connection, self.name)
        return WriteStream(call, on_commit, on_rejection)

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
            has_begun = False
            try:
                async with self.transaction() as transaction:
                    has_begun = True
                    return await body(transaction)
            except (ConflictError, UnavailableError) as failure:
                # The next leader can commit what this one refused after it had lost the lead.
                has_moved = (
                    has_begun and failure.reason == "NOT_LEADER" and self._connection.follows_leader
                )
                attempts -= 1
                if attempts < 1 or not (has_moved or isinstance(failure, ConflictError)):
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
        self, *, directed: bool | None = None, duplicates: Duplicates | None = None
    ) -> Loader:
        """Starts a bulk load. A missing graph is created with it, directed unless told.

        `duplicates` says what becomes of a row whose ends and type came before: "merge" drops it
        if its values are equal too, "keep" never does, "last", "sum" and "min" combine the values,
        and "error" fails the load. Without it, rows are merged with a `LoadWarning`.
        """
        return await Loader._begin(self._connection, self.name, directed, duplicates)

    async def load_edges(
        self,
        src: Iterable[Key],
        dst: Iterable[Key],
        properties: Columns | None = None,
        *,
        type: str = DEFAULT_TYPE,
        source_space: str | None = None,
        target_space: str | None = None,
        directed: bool | None = None,
        duplicates: Duplicates | None = None,
    ) -> LoadSummary:
        """Loads columns of edges as one commit. See `loader`."""
        async with self.loader(directed=directed, duplicates=duplicates) as loader:
            await loader.add_edges(
                src,
                dst,
                properties,
                type=type,
                source_space=source_space,
                target_space=target_space,
            )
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
        id_space: str | None = None,
        source_space: str | None = None,
        target_space: str | None = None,
        directed: bool | None = None,
        duplicates: Duplicates | None = None,
    ) -> LoadSummary:
        """Loads frames as one commit. Columns that no parameter names become properties.

        `src`, `dst` and `key` name the columns of keys. `labels` go to every vertex, besides those
        in `labels_column`. `type` is for the edges that have none in `type_column`. See `loader`.

        In the id space "User", 42 has the key "User:42", that label, and the property `id`.
        `id_space` is that of the vertices, and of each end that is given no other.
        """
        spaces = (source_space or id_space, target_space or id_space)
        if vertices is not None and id_space is None and all(spaces):
            raise ValueError("the ends are in id spaces, so the vertices need id_space= too")
        async with self.loader(directed=directed, duplicates=duplicates) as loader:
            if vertices is not None:
                await _from_pandas.add_vertices(
                    loader, vertices, key, labels, labels_column, id_space
                )
            if edges is not None:
                await _from_pandas.add_edges(
                    loader, edges, (src, dst), spaces, type, type_column, rank_column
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

    @runtime.opening
    async def changes(
        self,
        *,
        after: int | None = None,
        snapshot: bool = False,
        until: int | None = None,
        labels: Names = (),
        types: Names = (),
        history: int | None = None,
    ) -> ChangeFeed:
        """Follows every commit in revision order, once it is durable.

        It begins `after` a revision, or with a `snapshot` of the whole graph, or else now, and
        ends once it has covered `until`. With `labels` or `types` it has only those vertices and
        edges. `history` is that of an earlier feed, and makes sure that the graph is the same.
        """
        if snapshot and after is not None:
            raise ValueError("a feed begins either after a revision or with a snapshot")
        request = pb.ChangesRequest(
            graph=self.name,
            from_revision=after,
            snapshot=snapshot or None,
            until=until,
            labels=names(labels),
            types=names(types),
            history=history,
        )
        replies = self._connection.download("StreamChanges", request, pb.ChangesResponse)
        return ChangeFeed(await first_of(replies), replies)

    async def change_schema(self, change: Mapping[str, Any]) -> int:
        """Makes a change that another graph's feed has told of, and returns its revision."""
        return await self._change_schema(feed.schema_change(change))

    async def _change_schema(self, change: pb.SchemaChange) -> int:
        request = pb.ChangeSchemaRequest(graph=self.name, change=change)
        reply = await self._connection.call("ChangeSchema", request, pb.ChangeSchemaResponse)
        return reply.revision

    @runtime.opening
    async def watch(
        self,
        text: str,
        parameters: Properties | None = None,
        *,
        after: int | None = None,
        until: int | None = None,
        interval: datetime.timedelta | float | None = None,
        history: int | None = None,
        memory_limit: int | None = None,
    ) -> Watch:
        """Keeps the result of a query current, and gives the rows that come and go.

        The first update has the whole result or, `after` a revision, what differs from the result
        at that. A query that cannot be kept up to date from changes is refused, or run again at
        an `interval`, in seconds. `until` and `history` are as for `changes`.
        """
        request = pb.WatchRequest(
            query=statement(self._source, text, parameters, memory_limit),
            from_revision=after,
            until=until,
            interval_millis=feed.interval_millis(interval),
            history=history,
        )
        replies = self._connection.download("Watch", request, pb.WatchResponse)
        return Watch(await first_of(replies), replies)

    async def expire(
        self,
        *,
        label: str | None = None,
        type: str | None = None,
        property: str,
        after: datetime.timedelta | float | None,
    ) -> int:
        """Has the vertices with a label, or the edges of a type, deleted once they are old.

        `after` is how long after the time in their `property`, in seconds if it is a number. None
        removes the rule. Returns the first revision that has the change.
        """
        return await self._change_schema(feed.expiry_change(label, type, property, after))

    async def expiry_rules(self) -> list[feed.ExpiryRule]:
        """The rules that `expire` has set."""
        request = pb.ListExpiryRulesRequest(graph=self.name)
        reply = await self._connection.call("ListExpiryRules", request, pb.ListExpiryRulesResponse)
        return [feed.rule_of(rule) for rule in reply.rules]
