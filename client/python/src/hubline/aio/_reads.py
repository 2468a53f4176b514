"""The reads that graphs, snapshots and transactions share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator
from typing import Any, TypeAlias

from .. import _codec as codec
from .. import _frames as frames
from .. import _tasks as runtime
from .. import _v1 as pb
from .._model import DEFAULT_TYPE, Direction, Edge, Key, Names, Vertex
from ._rows import Rows, rows_of

ReadRequest: TypeAlias = (
    pb.GetVertexRequest
    | pb.GetEdgeRequest
    | pb.NeighborsRequest
    | pb.ScanVerticesRequest
    | pb.ScanEdgesRequest
    | pb.ScanIndexRequest
)

Replies: TypeAlias = AsyncGenerator[pb.Rows, None]


def edge_filter(direction: Direction, types: Names, properties: Names | None) -> pb.EdgeFilter:
    chosen = None if properties is None else pb.PropertyNames(names=codec.names(properties))
    return pb.EdgeFilter(
        direction=codec.direction(direction), types=codec.names(types), properties=chosen
    )


async def _vertices(replies: Replies) -> Rows[Vertex]:
    return await rows_of(
        replies, lambda rows: map(codec.vertex_of, rows.vertices), frames.vertex_columns
    )


async def _edges(replies: Replies) -> Rows[Edge]:
    return await rows_of(replies, lambda rows: map(codec.edge_of, rows.edges), frames.edge_columns)


class Reader(ABC):
    """A `Graph`, a `Snapshot` or a `Transaction`. Rows come in no particular order."""

    @abstractmethod
    def _read(self, method: str, request: ReadRequest) -> Replies: ...

    @abstractmethod
    async def _read_one(self, method: str, request: ReadRequest) -> pb.Rows: ...

    async def vertex(self, key: Key) -> Vertex | None:
        """The vertex, or None if it is absent."""
        request = pb.GetVertexRequest()
        codec.put_key(request.key, key)
        found = (await self._read_one("GetVertex", request)).vertices
        return codec.vertex_of(found[0]) if found else None

    async def edge(
        self, src: Key, dst: Key, *, type: str = DEFAULT_TYPE, rank: int = 0
    ) -> Edge | None:
        """The edge, or None if it is absent."""
        request = pb.GetEdgeRequest()
        codec.put_edge_id(request.edge, src, dst, type, rank)
        found = (await self._read_one("GetEdge", request)).edges
        return codec.edge_of(found[0]) if found else None

    @runtime.opening
    async def neighbors(
        self,
        key: Key,
        *,
        direction: Direction = "out",
        types: Names = (),
        properties: Names | None = None,
    ) -> Rows[Edge]:
        """The edges of a vertex, which must exist. By default, of every type and in full."""
        request = pb.NeighborsRequest(filter=edge_filter(direction, types, properties))
        codec.put_key(request.key, key)
        return await _edges(self._read("Neighbors", request))

    @runtime.opening
    async def vertices(self, label: str | None = None) -> Rows[Vertex]:
        """Every vertex, or those with a label."""
        return await _vertices(self._read("ScanVertices", pb.ScanVerticesRequest(label=label)))

    @runtime.opening
    async def edges(self, *, types: Names = (), properties: Names | None = None) -> Rows[Edge]:
        """Every edge, or those of some types, once each."""
        request = pb.ScanEdgesRequest(filter=edge_filter("out", types, properties))
        return await _edges(self._read("ScanEdges", request))

    @runtime.opening
    async def find(self, label: str, property: str, value: Any) -> Rows[Vertex]:
        """The vertices whose indexed property has this value."""
        if value is None:
            raise ValueError("an index does not hold the vertices that lack its property")
        return await self.find_range(label, property, ge=value, le=value)

    @runtime.opening
    async def find_range(
        self,
        label: str,
        property: str,
        *,
        gt: Any = None,
        ge: Any = None,
        lt: Any = None,
        le: Any = None,
    ) -> Rows[Vertex]:
        """The vertices whose indexed property is > `gt` or >= `ge`, and < `lt` or <= `le`."""
        request = pb.ScanIndexRequest(label=label, property=property)
        for bound, exclusive, inclusive in ((request.lower, gt, ge), (request.upper, lt, le)):
            if exclusive is not None and inclusive is not None:
                raise ValueError("give at most one of gt and ge, and one of lt and le")
            if exclusive is not None:
                bound.exclusive = True
                codec.put_value(bound.value, exclusive)
            elif inclusive is not None:
                codec.put_value(bound.value, inclusive)
        return await _vertices(self._read("ScanIndex", request))
