"""The result of a pattern query."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _frames as frames
from . import _v1 as pb
from ._codec import value_of
from ._rows import Rows, first_of

if TYPE_CHECKING:
    import pandas

Row: TypeAlias = tuple[Any, ...]


def _rows(reply: pb.QueryResponse) -> Iterator[Row]:
    return (tuple(map(value_of, row.values)) for row in reply.rows)


def _frame(columns: tuple[str, ...], rows: list[Row]) -> pandas.DataFrame:
    return frames.of_columns({name: [row[i] for row in rows] for i, name in enumerate(columns)})


class QueryResult(Rows[Row]):
    """Rows as tuples. A cell is None, a value, a list, a dict, a `Vertex`, `Edge` or `Path`."""

    columns: tuple[str, ...]

    def __init__(self, replies: Generator[pb.QueryResponse, None, None]) -> None:
        first = first_of(replies)
        self.columns = tuple(first.columns)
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
