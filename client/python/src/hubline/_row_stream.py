"""A transaction for each row of some columns, as parts of a TransactionList."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from . import _v1 as pb
from ._columns import Column, as_column, as_list, key_column, value_column
from ._template import Nested, Part, Slot, encoded_cell, filled, slots

_PART_BYTES = 128 << 10


def _column(rows: Any, name: str) -> Column:
    try:
        values = rows[name]
    except KeyError:
        known = list(getattr(rows, "column_names", rows))
        raise ValueError(f"there is no column {name!r} among {known}") from None
    return as_column(values, name)


def _columns(rows: Any, template: Part) -> tuple[dict[Slot, Column], int]:
    """The values of each slot, and the number of rows."""
    wanted = list(dict.fromkeys(slots(template)))
    if not wanted:
        raise ValueError("no operation names a column, as in put_vertex(hubline.column('id'))")
    named = {name: _column(rows, name) for name in dict.fromkeys(slot.column for slot in wanted)}
    (first, column), *others = named.items()
    for name, other in others:
        if len(other) != len(column):
            raise ValueError(f"{name} has {len(other)} rows, but {first} has {len(column)}")
    checked = {"key": key_column, "value": value_column}
    columns = {
        slot: checked.get(slot.role, as_column)(named[slot.column], slot.column) for slot in wanted
    }
    return columns, len(column)


@contextmanager
def _naming(slot: Slot) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        error.add_note(f"in the column {slot.column!r}")
        raise


def _without_numpy(template: Part, columns: dict[Slot, Column]) -> Iterator[tuple[bytes, int]]:
    cells = []
    for slot, values in columns.items():
        with _naming(slot):
            cells.append([encoded_cell(slot.role, slot.field, value) for value in as_list(values)])
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True))
    return ((filled(template, row), 1) for row in rows)


def transactions(rows: Any, operations: Sequence[Part]) -> tuple[int, Iterator[tuple[bytes, int]]]:
    """The number of rows, and the parts, each with its number of transactions.

    Every value has been checked when this returns, so a bad one stops all rows from being sent.
    """
    template = Nested(pb.TransactionList.TRANSACTIONS_FIELD_NUMBER, operations)
    columns, count = _columns(rows, template)
    if count == 0:
        return 0, iter(())
    try:
        from . import _byte_columns, _slot_columns
    except ImportError:
        return count, _without_numpy(template, columns)
    cells = {}
    for slot, values in columns.items():
        with _naming(slot):
            cells[slot] = _slot_columns.encoded(slot, values)
    return count, _byte_columns.joined(_slot_columns.filled(template, cells), count, _PART_BYTES)
