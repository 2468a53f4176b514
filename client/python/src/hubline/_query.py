"""The request for a statement in openCypher, and the counts in its reply."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

from . import _v1 as pb
from ._codec import put_named
from ._model import Properties

Row: TypeAlias = tuple[Any, ...]


@dataclass(frozen=True, slots=True)
class Changes:
    """What a statement changed. A thing that it changed twice counts twice."""

    vertices_created: int = 0
    vertices_deleted: int = 0
    edges_created: int = 0
    edges_deleted: int = 0
    properties_set: int = 0
    labels_added: int = 0
    labels_removed: int = 0
    indexes_added: int = 0
    indexes_removed: int = 0
    constraints_added: int = 0
    constraints_removed: int = 0


def statement(
    source: pb.Source | None, text: str, parameters: Properties | None, memory_limit: int | None
) -> pb.QueryRequest:
    request = pb.QueryRequest(source=source, text=text, memory_limit=memory_limit)
    put_named(request.parameters, parameters or {})
    return request
