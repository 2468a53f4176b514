"""The result of a statement."""

from __future__ import annotations

import logging
from collections.abc import AsyncGenerator, Iterator
from dataclasses import fields
from functools import partial
from typing import Any

from .. import _v1 as pb
from .._codec import value_of
from .._query import Changes, Row
from ._rows import Rows, first_of

_LOG = logging.getLogger("hubline")


def _rows(reply: pb.QueryResponse) -> Iterator[Row]:
    return (tuple(map(value_of, row.values)) for row in reply.rows)


def _by_column(columns: tuple[str, ...], rows: list[Row]) -> dict[str, list[Any]]:
    return {name: [row[i] for row in rows] for i, name in enumerate(columns)}


class QueryResult(Rows[Row]):
    """Rows as tuples. A cell is None, a value, a list, a dict, a `Vertex`, `Edge` or `Path`."""

    columns: tuple[str, ...]
    changes: Changes
    notifications: tuple[str, ...]
    """A sentence on each name that the graph has never had. These are also logged as warnings."""

    def __init__(
        self, first: pb.QueryResponse, rest: AsyncGenerator[pb.QueryResponse, None]
    ) -> None:
        self.columns = tuple(first.columns)
        self.changes = Changes(*(getattr(first.changes, field.name) for field in fields(Changes)))
        self.notifications = tuple(notification.message for notification in first.notifications)
        for message in self.notifications:
            _LOG.warning("%s", message)
        super().__init__(first, rest, _rows, partial(_by_column, self.columns))

    def _notes(self) -> list[str]:
        counts = {field.name: getattr(self.changes, field.name) for field in fields(Changes)}
        changed = [
            f"{name.replace('_', ' ')}: {count:,}" for name, count in counts.items() if count
        ]
        return [*(super()._notes() if self.columns else []), *changed, *self.notifications]

    async def to_dicts(self) -> list[dict[str, Any]]:
        """The remaining rows, each by column name."""
        return [dict(zip(self.columns, row, strict=True)) async for row in self]

    async def scalar(self) -> Any:
        """The one cell of a result that has one row and one column."""
        async with self:
            row, second = await anext(self, None), await anext(self, None)
        if row is None or second is not None or len(self.columns) != 1:
            raise ValueError("the result is not exactly one row of one column")
        return row[0]


async def result_of(replies: AsyncGenerator[pb.QueryResponse, None]) -> QueryResult:
    return await QueryResult(await first_of(replies), replies)._ready()
