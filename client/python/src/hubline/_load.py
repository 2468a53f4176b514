"""The streamed bulk load."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

from . import _codec as codec
from . import _v1 as pb
from ._columns import Columns, Table, as_column, as_list, encoded_keys, encoded_values, table_of
from ._connection import Connection
from ._errors import NotFoundError
from ._model import DEFAULT_TYPE, Key, Names

Duplicates: TypeAlias = Literal["merge", "keep", "last", "sum", "min", "error"]

_DUPLICATES = {
    "merge": pb.DUPLICATES_MERGE,
    "keep": pb.DUPLICATES_KEEP,
    "last": pb.DUPLICATES_LAST,
    "sum": pb.DUPLICATES_SUM,
    "min": pb.DUPLICATES_MIN,
    "error": pb.DUPLICATES_ERROR,
}

_MESSAGE_BYTES = 1 << 20


@dataclass(frozen=True, slots=True, kw_only=True)
class LoadSummary:
    """What a load did."""

    revision: int
    vertices_added: int
    edges_added: int
    rows_merged: int
    """Edge rows that were merged into another row or into an existing edge."""
    parallel_edges: int
    """Added edges that took a new rank because their pair already had an edge."""


def _cut(rows: int, encode: Callable[[slice], bytes]) -> Iterator[bytes]:
    """Messages of about `_MESSAGE_BYTES`. Each one's size says how many rows the next may have."""
    start, count = 0, 64
    while start < rows:
        count = min(count, rows - start)
        message = encode(slice(start, start + count))
        if len(message) <= 2 * _MESSAGE_BYTES or count == 1:
            yield message
            start += count
        count = max(1, min(8 * count, count * _MESSAGE_BYTES // len(message)))


def _encoded(batch: pb.VertexBatch | pb.EdgeBatch, table: Table, rows: slice) -> bytes:
    fields = batch.DESCRIPTOR.fields_by_name
    parts = [batch.SerializeToString()]
    for name, keys in table.keys.items():
        parts.append(codec.framed(fields[name].number, encoded_keys(keys[rows])))
    for name, values in table.properties.items():
        parts.append(codec.framed(batch.COLUMNS_FIELD_NUMBER, encoded_values(name, values[rows])))
    return b"".join(parts)


class Loader:
    """A load of any size that commits as a whole, at `commit` or at the end of a `with` block.

    Columns are lists, NumPy or Arrow arrays, or pandas series. None is an absent value, and so is
    whatever pandas counts as missing. Any error ends the load, and nothing of it is kept.
    """

    summary: LoadSummary | None
    """Set once it has committed."""

    def __init__(
        self, connection: Connection, graph: str, directed: bool | None, duplicates: Duplicates
    ) -> None:
        start = pb.LoadStart(
            graph=graph,
            create=pb.GraphOptions(undirected=directed is not None and not directed),
            duplicates=codec.chosen(_DUPLICATES, duplicates, "duplicates"),
        )
        if directed is not None:
            with suppress(NotFoundError):
                require_direction(connection, graph, directed)
        self.summary = None
        self._is_open = True
        self._failure: BaseException | None = None
        self._call = connection.upload("Load", pb.LoadResponse)
        self._call.send(pb.LoadRequest(start=start))

    @contextmanager
    def _step(self) -> Iterator[None]:
        if not self._is_open:
            raise ValueError("the load has ended") from self._failure
        try:
            yield
        except BaseException as failure:
            self._end()
            self._failure = failure
            raise

    def _send(self, field: int, rows: int, encode: Callable[[slice], bytes]) -> None:
        for batch in _cut(rows, encode):
            self._call.send(codec.framed(field, batch))

    def add_vertices(
        self, keys: Iterable[Key], properties: Columns | None = None, *, labels: Names = ()
    ) -> None:
        """Adds vertices that share their labels. Each is merged into the vertex of its key."""
        with self._step():
            table = table_of({"keys": keys}, properties)
            batch = pb.VertexBatch(labels=codec.names(labels))
            field = pb.LoadRequest.VERTICES_FIELD_NUMBER
            self._send(field, table.rows, lambda rows: _encoded(batch, table, rows))

    def add_edges(
        self,
        src: Iterable[Key],
        dst: Iterable[Key],
        properties: Columns | None = None,
        *,
        type: str = DEFAULT_TYPE,
        ranks: Iterable[int] | None = None,
    ) -> None:
        """Adds edges that share their type, and any missing endpoints."""
        with self._step():
            table = table_of({"src": src, "dst": dst}, properties)
            given = [] if ranks is None else as_list(as_column(ranks, "ranks"))
            if ranks is not None and len(given) != table.rows:
                raise ValueError(f"ranks has {len(given)} rows, but src has {table.rows}")

            def encode(rows: slice) -> bytes:
                return _encoded(pb.EdgeBatch(type=type, ranks=given[rows]), table, rows)

            self._send(pb.LoadRequest.EDGES_FIELD_NUMBER, table.rows, encode)

    def commit(self) -> LoadSummary:
        """Commits all that was added."""
        try:
            with self._step():
                self._call.send(pb.LoadRequest(commit=pb.LoadCommit()))
                reply = self._call.finish()
        finally:
            self._end()
        fields = LoadSummary.__dataclass_fields__
        self.summary = LoadSummary(**{name: getattr(reply, name) for name in fields})
        return self.summary

    def abort(self) -> None:
        """Discards all that was added. It does nothing to a load that has ended."""
        self._end()

    def _end(self) -> None:
        self._is_open = False
        self._failure = None
        self._call.cancel()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if kind is not None:
            self.abort()
        elif self._failure is not None:
            # The block caught the error, but leaving it quietly would claim a commit.
            raise self._failure
        elif self._is_open:
            self.commit()


def require_direction(connection: Connection, graph: str, directed: bool) -> None:
    """The server keeps an existing graph's own direction, which would go unnoticed."""
    stats = connection.call("GetStats", pb.GetStatsRequest(graph=graph), pb.Stats)
    if stats.graph.options.undirected == bool(directed):
        raise ValueError(f"the graph {graph!r} is {'undirected' if directed else 'directed'}")
