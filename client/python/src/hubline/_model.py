"""The data model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

Key: TypeAlias = int | str
"""An integer from 0 to 2**64 - 1, or a string. "7" is the key 7; "007" is a string."""

Properties: TypeAlias = Mapping[str, Any]
"""Values are bool, int, float, str, bytes or a list of these. None stands for absence."""

Names: TypeAlias = str | Iterable[str]
"""One label, type or property name, or several."""

Direction: TypeAlias = Literal["out", "in", "both"]

DEFAULT_TYPE = "EDGE"


class _Element:
    __slots__ = ()

    properties: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.properties[name]

    def __contains__(self, name: str) -> bool:
        return name in self.properties


@dataclass(frozen=True, slots=True)
class Vertex(_Element):
    """A vertex. `vertex["name"]` is one of its properties."""

    key: Key
    labels: tuple[str, ...] = ()
    properties: dict[str, Any] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, slots=True)
class Edge(_Element):
    """An edge, identified by its ends, type and rank. `edge["name"]` is one of its properties."""

    src: Key
    dst: Key
    type: str = DEFAULT_TYPE
    rank: int = 0
    properties: dict[str, Any] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, slots=True)
class Path:
    """A walk in a query's result. Edge i joins vertices i and i + 1, and may point either way."""

    vertices: tuple[Vertex, ...]
    edges: tuple[Edge, ...]


@dataclass(frozen=True, slots=True)
class Commit:
    """A committed transaction."""

    revision: int
    ranks: tuple[int, ...] = ()
    """The rank that each `append_edge` took, in order."""
