"""Graphs from and to NetworkX, which is imported only when one is asked for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .. import _codec as codec
from .._extras import needing
from .._frames import free_names
from .._model import DEFAULT_TYPE, Edge, Key, Vertex

if TYPE_CHECKING:
    import networkx

    from ._loader import Loader


def _columns(rows: list[Mapping[str, Any]], floats: set[str], omit: str | None) -> dict[str, Any]:
    names = dict.fromkeys(name for row in rows for name in row if name != omit)
    columns = {name: [row.get(name) for row in rows] for name in names}
    # Rows are sent in groups, and the integers of an early one must not fix the type.
    for name in floats & columns.keys():
        values = map(codec.builtin, columns[name])
        columns[name] = [float(value) if type(value) is int else value for value in values]
    return columns


def _float_names(groups: Mapping[Any, list[Any]]) -> set[str]:
    items = (item for group in groups.values() for row in group for item in row[-1].items())
    return {name for name, value in items if isinstance(codec.builtin(value), float)}


async def add(
    loader: Loader,
    graph: networkx.Graph[Any],
    labels_attribute: str | None,
    type_attribute: str | None,
) -> None:
    nodes: dict[Key, Any] = {}
    by_labels = defaultdict(list)
    for node, attributes in graph.nodes(data=True):
        key = codec.canonical(codec.checked_key(node))
        if nodes.setdefault(key, node) is not node:
            raise ValueError(f"the nodes {nodes[key]!r} and {node!r} would be one vertex")
        labels = attributes.get(labels_attribute, ()) if labels_attribute else ()
        by_labels[tuple(codec.names(labels))].append((key, attributes))
    floats = _float_names(by_labels)
    for labels, vertices in by_labels.items():
        keys, rows = zip(*vertices, strict=True)
        await loader.add_vertices(
            keys, _columns(list(rows), floats, labels_attribute), labels=labels
        )

    by_type = defaultdict(list)
    for edge in graph.edges(data=True):
        name = edge[2].get(type_attribute, DEFAULT_TYPE) if type_attribute else DEFAULT_TYPE
        by_type[name].append(edge)
    floats = _float_names(by_type)
    for name, edges in by_type.items():
        src, dst, rows = zip(*edges, strict=True)
        await loader.add_edges(src, dst, _columns(list(rows), floats, type_attribute), type=name)


def _attributes(elements: list[Vertex] | list[Edge], field: str, default: Any) -> list[Any]:
    """Each element's properties and, unless all have the default, its labels or type."""
    if all(getattr(element, field) == default for element in elements):
        return [element.properties for element in elements]
    names = free_names(elements, [field])
    return [
        {names[name]: value for name, value in element.properties.items()}
        | {field: getattr(element, field)}
        for element in elements
    ]


def build(
    vertices: list[Vertex], edges: list[Edge], directed: bool, multigraph: bool | None
) -> networkx.Graph[Any]:
    with needing("networkx"):
        import networkx

    pairs = {(e.src, e.dst) if directed else frozenset((e.src, e.dst)) for e in edges}
    has_parallel_edges = len(pairs) < len(edges)
    if has_parallel_edges and multigraph is False:
        raise ValueError("the graph has parallel edges, which only a multigraph can hold")

    rows = zip(edges, _attributes(edges, "type", DEFAULT_TYPE), strict=True)
    graph: Any
    if multigraph or has_parallel_edges:
        graph = networkx.MultiDiGraph() if directed else networkx.MultiGraph()
        links: list[Any] = [(e.src, e.dst, (e.type, e.rank), data) for e, data in rows]
    else:
        graph = networkx.DiGraph() if directed else networkx.Graph()
        links = [(e.src, e.dst, data) for e, data in rows]
    keys = [vertex.key for vertex in vertices]
    graph.add_nodes_from(zip(keys, _attributes(vertices, "labels", ()), strict=True))
    graph.add_edges_from(links)
    built: networkx.Graph[Any] = graph
    return built
