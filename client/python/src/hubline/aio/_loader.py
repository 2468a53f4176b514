"""The streamed bulk load."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Self

from .. import _codec as codec
from .. import _errors as errors
from .. import _v1 as pb
from .._columns import Columns, as_column, as_list, table_of
from .._id_spaces import IdSpaces
from .._load import Duplicates, LoadSummary, encoded_batch, messages, start_of, warn
from .._model import DEFAULT_TYPE, Key, Names
from ._connection import Connection, Upload


class Loader:
    """A load of any size that commits as a whole, at `commit` or as its `async with` block ends.

    Columns are lists, NumPy or Arrow arrays, or pandas series. None is an absent value, and so is
    whatever pandas counts as missing. Any error ends the load, and nothing of it is kept.
    """

    summary: LoadSummary | None
    """Set once it has committed."""

    def __init__(self, call: Upload[pb.LoadResponse]) -> None:
        self.summary = None
        self._spaces = IdSpaces()
        self._warns_of_merged_rows = False
        self._is_open = True
        self._failure: BaseException | None = None
        self._call = call

    @classmethod
    async def _begin(
        cls,
        connection: Connection,
        graph: str,
        directed: bool | None,
        duplicates: Duplicates | None,
    ) -> Self:
        start = start_of(graph, directed, duplicates or "merge")
        if directed is not None:
            with suppress(errors.NotFoundError):
                await require_direction(connection, graph, directed)
        loader = cls(await connection.upload("Load", pb.LoadResponse))
        loader._warns_of_merged_rows = duplicates is None
        with loader._step():
            await loader._call.send(pb.LoadRequest(start=start))
        return loader

    @contextmanager
    def _step(self) -> Iterator[None]:
        if not self._is_open:
            raise ValueError("the load has ended") from self._failure
        try:
            yield
        except BaseException as failure:
            self._end()
            self._failure = errors.kept(failure)
            raise

    async def _send(self, field: int, rows: int, encode: Callable[[slice], bytes]) -> None:
        for batch in messages(rows, encode):
            await self._call.send(codec.framed(field, batch))

    async def add_vertices(
        self,
        keys: Iterable[Key],
        properties: Columns | None = None,
        *,
        labels: Names = (),
        id_space: str | None = None,
    ) -> None:
        """Adds vertices that share their labels. Each is merged into the vertex of its key.

        In the `id_space` "Person", 42 has the key "Person:42", that label, and the property `id`.
        """
        with self._step():
            has_id = properties is not None and "id" in properties
            table = table_of(
                {"keys": self._spaces.keys(id_space, keys, "keys", has_id)}, properties
            )
            batch = pb.VertexBatch(labels=codec.names(labels))
            if id_space is None:
                self._spaces.add_table(list(batch.labels), table.keys["keys"])
            field = pb.LoadRequest.VERTICES_FIELD_NUMBER
            await self._send(field, table.rows, lambda rows: encoded_batch(batch, table, rows))

    async def add_edges(
        self,
        src: Iterable[Key],
        dst: Iterable[Key],
        properties: Columns | None = None,
        *,
        type: str = DEFAULT_TYPE,
        ranks: Iterable[int] | None = None,
        source_space: str | None = None,
        target_space: str | None = None,
    ) -> None:
        """Adds edges that share their type, and any missing endpoints.

        `add_vertices` says what an id space does.
        """
        with self._step():
            src = self._spaces.keys(source_space, src, "src")
            dst = self._spaces.keys(target_space, dst, "dst")
            table = table_of({"src": src, "dst": dst}, properties)
            given = [] if ranks is None else as_list(as_column(ranks, "ranks"))
            if ranks is not None and len(given) != table.rows:
                raise ValueError(f"ranks has {len(given)} rows, but src has {table.rows}")

            def encode(rows: slice) -> bytes:
                return encoded_batch(pb.EdgeBatch(type=type, ranks=given[rows]), table, rows)

            await self._send(pb.LoadRequest.EDGES_FIELD_NUMBER, table.rows, encode)

    async def commit(self) -> LoadSummary:
        """Commits all that was added."""
        try:
            collision = self._spaces.collision()
            for space, keys, ids in self._spaces.vertices():
                await self.add_vertices(keys, {"id": ids}, labels=space)
            with self._step():
                await self._call.send(pb.LoadRequest(commit=pb.LoadCommit()))
                reply = await self._call.finish()
        finally:
            self._end()
        fields = LoadSummary.__dataclass_fields__
        self.summary = LoadSummary(**{name: getattr(reply, name) for name in fields})
        if collision:
            warn(collision)
        if self._warns_of_merged_rows and self.summary.rows_merged:
            warn(
                f"{self.summary.rows_merged} row(s) were equal to another edge in every value, and"
                ' merged with it; duplicates="keep" keeps them all, and "merge" ends this warning'
            )
        return self.summary

    async def abort(self) -> None:
        """Discards all that was added. It does nothing to a load that has ended."""
        self._end()

    def _end(self) -> None:
        self._is_open = False
        self._failure = None
        self._spaces = IdSpaces()
        self._call.cancel()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if kind is not None:
            await self.abort()
        elif self._failure is not None:
            # The block caught the error, but leaving it quietly would claim a commit.
            raise self._failure
        elif self._is_open:
            await self.commit()


async def require_direction(connection: Connection, graph: str, directed: bool) -> None:
    """The server keeps an existing graph's own direction, which would go unnoticed."""
    stats = await connection.call("GetStats", pb.GetStatsRequest(graph=graph), pb.Stats)
    if stats.graph.options.undirected == bool(directed):
        raise ValueError(f"the graph {graph!r} is {'undirected' if directed else 'directed'}")
