"""What a graph and a snapshot have in common: reads, algorithms and queries."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Self, Unpack

from .. import _codec as codec
from .. import _frames as frames
from .. import _tasks as runtime
from .. import _v1 as pb
from .._analysis import Progress, Scores, Settings, request_for
from .._info import Schema, schema_of
from .._model import Direction, Key, Names, Properties
from .._query import statement
from ._connection import Connection
from ._job import Job, collect
from ._reads import Reader, ReadRequest, Replies, edge_filter
from ._results import QueryResult, result_of
from ._rows import Rows, rows_of


class View(Reader):
    """A `Graph`, on which each call sees the latest revision, or a `Snapshot`."""

    def __init__(self, connection: Connection, name: str, lease: int = 0) -> None:
        self._connection = connection
        self._source = pb.Source(graph=name, lease=lease)

    @property
    def name(self) -> str:
        """The name of the graph."""
        return self._source.graph

    def with_timeout(self, seconds: float | None) -> Self:
        """The same, with a deadline for each call. A stream is one call."""
        timed = copy.copy(self)
        timed._connection = self._connection.with_timeout(seconds)
        return timed

    def _read(self, method: str, request: ReadRequest) -> Replies:
        request.source.CopyFrom(self._source)
        return self._connection.download(method, request, pb.Rows)

    async def _read_one(self, method: str, request: ReadRequest) -> pb.Rows:
        request.source.CopyFrom(self._source)
        return await self._connection.call(method, request, pb.Rows)

    async def degree(self, key: Key, *, direction: Direction = "out", types: Names = ()) -> int:
        """How many edges `neighbors` would give."""
        followed = edge_filter(direction, types, None)
        request = pb.NeighborsRequest(source=self._source, filter=followed)
        codec.put_key(request.key, key)
        return (await self._connection.call("GetDegree", request, pb.Degree)).degree

    @runtime.opening
    async def common_neighbors(
        self, a: Key, b: Key, *, direction: Direction = "out", types: Names = ()
    ) -> Rows[Key]:
        """The keys of the neighbours that two vertices share."""
        followed = edge_filter(direction, types, None)
        request = pb.CommonNeighborsRequest(source=self._source, filter=followed)
        codec.put_key(request.a, a)
        codec.put_key(request.b, b)
        replies = self._connection.download("CommonNeighbors", request, pb.Rows)
        return await rows_of(replies, lambda rows: map(codec.key_of, rows.keys), frames.key_columns)

    async def schema(self) -> Schema:
        """The labels, edge types, properties and indexes."""
        request = pb.GetSchemaRequest(source=self._source)
        return schema_of(await self._connection.call("GetSchema", request, pb.Schema))

    @runtime.opening
    async def query(
        self, text: str, parameters: Properties | None = None, *, memory_limit: int | None = None
    ) -> QueryResult:
        """Only reads. `parameters` has the value of each `$name`; the limit is in bytes."""
        request = statement(self._source, text, parameters, memory_limit)
        return await result_of(self._connection.download("Query", request, pb.QueryResponse))

    async def run(
        self,
        algorithm: str,
        *,
        progress: Callable[[Progress], object] | None = None,
        **settings: Unpack[Settings],
    ) -> Scores:
        """Runs an algorithm, such as "pagerank". An interrupt or a timeout stops it."""
        request = request_for(self._source, algorithm, settings)
        return await collect(self._connection.download("Run", request, pb.RunResponse), progress)

    async def start_job(self, algorithm: str, **settings: Unpack[Settings]) -> Job:
        """Starts an algorithm that goes on without this client, and whose result is kept."""
        request = request_for(self._source, algorithm, settings)
        return Job(self._connection, (await self._connection.call("StartJob", request, pb.Job)).id)
