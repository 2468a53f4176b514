"""Statements in openCypher, and their results."""

from __future__ import annotations

import logging
from collections.abc import Generator, Iterator
from dataclasses import dataclass, fields
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _frames as frames
from . import _v1 as pb
from ._codec import put_named, value_of
from ._model import Properties
from ._rows import Rows, first_of

if TYPE_CHECKING:
    import pandas

Row: TypeAlias = tuple[Any, ...]

_LOG = logging.getLogger("hubline")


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


def statement(
    source: pb.Source | None, text: str, parameters: Properties | None, memory_limit: int | None
) -> pb.QueryRequest:
    request = pb.QueryRequest(source=source, text=text, memory_limit=memory_limit)
    put_named(request.parameters, parameters or {})
    return request


def _rows(reply: pb.QueryResponse) -> Iterator[Row]:
    return (tuple(map(value_of, row.values)) for row in reply.rows)


def _frame(columns: tuple[str, ...], rows: list[Row]) -> pandas.DataFrame:
    return frames.of_columns({name: [row[i] for row in rows] for i, name in enumerate(columns)})


class QueryResult(Rows[Row]):
    """Rows as tuples. A cell is None, a value, a list, a dict, a `Vertex`, `Edge` or `Path`."""

    columns: tuple[str, ...]
    changes: Changes
    notifications: tuple[str, ...]
    """A sentence on each name that the graph has never had. These are also logged as warnings."""

    def __init__(self, replies: Generator[pb.QueryResponse, None, None]) -> None:
        first = first_of(replies)
        self.columns = tuple(first.columns)
        self.changes = Changes(*(getattr(first.changes, field.name) for field in fields(Changes)))
        self.notifications = tuple(notification.message for notification in first.notifications)
        for message in self.notifications:
            _LOG.warning("%s", message)
        super().__init__(first, replies, _rows, partial(_frame, self.columns))

    def to_dicts(self) -> list[dict[str, Any]]:
        """The remaining rows, each by column name."""
        return [dict(zip(self.columns, row, strict=True)) for row in self]

    def scalar(self) -> Any:
        """The one cell of a result that has one row and one column."""
        with self:
            rows = list(islice(self, 2))
        if len(rows) != 1 or len(self.columns) != 1:
            raise ValueError("the result is not exactly one row of one column")
        return rows[0][0]
