"""What the server tells about a graph."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import dataclass

from . import _v1 as pb
from ._codec import key_of
from ._model import Key

_TYPES: dict[int, type] = {
    pb.VALUE_TYPE_BOOL: bool,
    pb.VALUE_TYPE_INT: int,
    pb.VALUE_TYPE_FLOAT: float,
    pb.VALUE_TYPE_STRING: str,
    pb.VALUE_TYPE_BYTES: bytes,
    pb.VALUE_TYPE_LIST: list,
    pb.VALUE_TYPE_DATE: datetime.date,
    pb.VALUE_TYPE_LOCAL_TIME: datetime.time,
    pb.VALUE_TYPE_TIME: datetime.time,
    pb.VALUE_TYPE_LOCAL_DATE_TIME: datetime.datetime,
    pb.VALUE_TYPE_DATE_TIME: datetime.datetime,
    pb.VALUE_TYPE_DURATION: datetime.timedelta,
}


@dataclass(frozen=True, slots=True, kw_only=True)
class GraphInfo:
    """A graph at one revision."""

    name: str
    directed: bool
    revision: int
    vertices: int
    edges: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Stats(GraphInfo):
    """A graph's counts, what its readers keep alive, and its latch contention."""

    open_snapshots: int
    versions: int
    latch_waits: int
    latch_wait_seconds: float
    hottest: dict[Key, int]
    """The vertices that were waited for most, most first, with how often."""


@dataclass(frozen=True, slots=True)
class PropertyInfo:
    """The type of a property, and how many vertices or edges have it."""

    type: type
    count: int


@dataclass(frozen=True, slots=True)
class Index:
    """An index on one property of the vertices with one label."""

    label: str
    property: str
    unique: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Schema:
    """Every name that a graph has used, with its count, which may have fallen to 0."""

    revision: int
    labels: dict[str, int]
    edge_types: dict[str, int]
    vertex_properties: dict[str, PropertyInfo]
    edge_properties: dict[str, PropertyInfo]
    indexes: tuple[Index, ...]


def graph_info(graph: pb.GraphInfo) -> GraphInfo:
    return GraphInfo(
        name=graph.name,
        directed=not graph.options.undirected,
        revision=graph.revision,
        vertices=graph.vertices,
        edges=graph.edges,
    )


def stats_of(stats: pb.Stats) -> Stats:
    graph = graph_info(stats.graph)
    return Stats(
        **{name: getattr(graph, name) for name in GraphInfo.__dataclass_fields__},
        open_snapshots=stats.open_snapshots,
        versions=stats.versions,
        latch_waits=stats.latch_waits,
        latch_wait_seconds=stats.latch_wait_nanos / 1e9,
        hottest={key_of(vertex.key): vertex.waits for vertex in stats.hottest},
    )


def _properties(counts: Iterable[pb.PropertyCount]) -> dict[str, PropertyInfo]:
    return {each.name: PropertyInfo(_TYPES.get(each.type, object), each.count) for each in counts}


def schema_of(schema: pb.Schema) -> Schema:
    return Schema(
        revision=schema.revision,
        labels={each.name: each.count for each in schema.labels},
        edge_types={each.name: each.count for each in schema.edge_types},
        vertex_properties=_properties(schema.vertex_properties),
        edge_properties=_properties(schema.edge_properties),
        indexes=tuple(Index(each.label, each.property, each.unique) for each in schema.indexes),
    )
