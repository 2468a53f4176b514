"""Results as pandas frames. pandas is imported only when one is asked for."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from ._extras import needing
from ._model import Edge, Key, Vertex
from ._times import Temporal, for_pandas

if TYPE_CHECKING:
    import pandas

ByColumn: TypeAlias = Mapping[str, Sequence[Any]]


def _exact_dtype(values: Sequence[Any]) -> str | None:
    """Left to itself, pandas makes floats of integers that have gaps, and loses digits."""
    kinds = set(map(type, values))
    if kinds == {int, type(None)}:
        numbers = [value for value in values if value is not None]
        return "Int64" if max(numbers) < 1 << 63 else "UInt64" if min(numbers) >= 0 else "object"
    if kinds == {bool, type(None)}:
        return "boolean"
    return "object" if {int, float} <= kinds else None


def _with_pandas_times(values: Sequence[Any]) -> list[Any]:
    if Temporal not in set(map(type, values)):
        return list(values)
    return [for_pandas(value) if type(value) is Temporal else value for value in values]


def of_columns(columns: Mapping[str, Sequence[Any]]) -> pandas.DataFrame:
    with needing("pandas"):
        import pandas
    series = {
        name: pandas.Series(_with_pandas_times(values), dtype=_exact_dtype(values))
        for name, values in columns.items()
    }
    return pandas.DataFrame(series)


def free_names(elements: Iterable[Vertex | Edge], taken: Collection[str]) -> dict[str, str]:
    """A name for each property: its own, with underscores after it if that is taken."""
    names = {name for element in elements for name in element.properties}
    renamed = {}
    for name in sorted(names):
        free = name
        while free in taken or (free != name and free in names):
            free += "_"
        renamed[name] = free
    return renamed


def _element_columns(elements: Sequence[Vertex | Edge], fields: Sequence[str]) -> ByColumn:
    columns = {field: [getattr(element, field) for element in elements] for field in fields}
    for name, column in free_names(elements, fields).items():
        columns[column] = [element.properties.get(name) for element in elements]
    return columns


def vertex_columns(vertices: list[Vertex]) -> ByColumn:
    return _element_columns(vertices, ("key", "labels"))


def edge_columns(edges: list[Edge]) -> ByColumn:
    return _element_columns(edges, ("src", "dst", "type", "rank"))


def key_columns(keys: list[Key]) -> ByColumn:
    return {"key": keys}
