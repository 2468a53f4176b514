"""One-edge transactions, encoded from columns for a write stream.

Integer keys and floats have a fixed width on the wire. When arrays hold only those, every
transaction has the same layout: one is encoded as a template, and NumPy fills in its copies.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from . import _v1 as pb
from ._codec import framed
from ._columns import Column, Table, as_list
from ._model import Key, Properties
from ._ops import Op, encoded

MakeOp: TypeAlias = Callable[[Key, Key, Properties], Op]

_PART_BYTES = 128 << 10


def entry(*ops: Op) -> bytes:
    """A TransactionList of one transaction."""
    return framed(pb.TransactionList.TRANSACTIONS_FIELD_NUMBER, encoded(ops))


def entries(make: MakeOp, table: Table) -> Iterator[tuple[bytes, int]]:
    """Parts of a TransactionList, each with its number of transactions."""

    def encode(src: Key, dst: Key, *values: Any) -> bytes:
        return entry(make(src, dst, dict(zip(table.properties, values, strict=True))))

    keys, values = list(table.keys.values()), list(table.properties.values())
    if all(_holds(column, "iu") for column in keys) and all(_holds(each, "f") for each in values):
        yield from _from_template(encode, [*keys, *values])
    else:
        for row in zip(*map(as_list, [*keys, *values]), strict=True):
            yield encode(*row), 1


def _holds(column: Column, kinds: str) -> bool:
    return not isinstance(column, list) and column.dtype.kind in kinds


def _from_template(encode: Callable[..., bytes], columns: list[Any]) -> Iterator[tuple[bytes, int]]:
    import numpy

    zeros = [0, 0] + [0.0] * (len(columns) - 2)
    template = numpy.frombuffer(encode(*zeros), numpy.uint8)
    fields = []
    for i, zero in enumerate(zeros):
        # The smallest value above zero differs from it in the first byte alone.
        smallest, dtype = (1, "<u8") if isinstance(zero, int) else (math.ulp(0), "<f8")
        marked = numpy.frombuffer(encode(*zeros[:i], smallest, *zeros[i + 1 :]), numpy.uint8)
        fields.append((dtype, int(numpy.argmax(marked != template))))

    part = numpy.tile(template, (max(1, _PART_BYTES // len(template)), 1))
    rows = len(columns[0])
    for start in range(0, rows, len(part)):
        count = min(len(part), rows - start)
        for column, (dtype, offset) in zip(columns, fields, strict=True):
            cells = numpy.ndarray(count, dtype, part.data, offset, (len(template),))
            cells[:] = column[start : start + count]
        yield part[:count].tobytes(), count
