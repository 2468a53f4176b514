"""The messages of a bulk load, and its summary."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

from . import _codec as codec
from . import _v1 as pb
from ._columns import Table, encoded_keys, encoded_values

Duplicates: TypeAlias = Literal["merge", "keep", "last", "sum", "min", "error"]

_DUPLICATES = {
    "merge": pb.DUPLICATES_MERGE,
    "keep": pb.DUPLICATES_KEEP,
    "last": pb.DUPLICATES_LAST,
    "sum": pb.DUPLICATES_SUM,
    "min": pb.DUPLICATES_MIN,
    "error": pb.DUPLICATES_ERROR,
}

_MESSAGE_BYTES = 1 << 20


class LoadWarning(UserWarning):
    """A load merges rows that may have been meant to stay apart."""


def warn(message: str) -> None:
    """Warns at the line of the caller's own code."""
    package, frame, level = os.path.dirname(__file__), inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package + os.sep):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, LoadWarning, stacklevel=level)


@dataclass(frozen=True, slots=True, kw_only=True)
class LoadSummary:
    """What a load did."""

    revision: int
    vertices_added: int
    edges_added: int
    rows_merged: int
    """Edge rows that were merged into another row or into an existing edge."""
    parallel_edges: int
    """Added edges that took a new rank because their pair already had an edge."""


def start_of(graph: str, directed: bool | None, duplicates: Duplicates) -> pb.LoadStart:
    return pb.LoadStart(
        graph=graph,
        create=pb.GraphOptions(undirected=directed is not None and not directed),
        duplicates=codec.chosen(_DUPLICATES, duplicates, "duplicates"),
    )


def messages(rows: int, encode: Callable[[slice], bytes]) -> Iterator[bytes]:
    """Messages of about `_MESSAGE_BYTES`. Each one's size says how many rows the next may have."""
    start, count = 0, 64
    while start < rows:
        count = min(count, rows - start)
        message = encode(slice(start, start + count))
        if len(message) <= 2 * _MESSAGE_BYTES or count == 1:
            yield message
            start += count
        count = max(1, min(8 * count, count * _MESSAGE_BYTES // len(message)))


def encoded_batch(batch: pb.VertexBatch | pb.EdgeBatch, table: Table, rows: slice) -> bytes:
    fields = batch.DESCRIPTOR.fields_by_name
    parts = [batch.SerializeToString()]
    for name, keys in table.keys.items():
        parts.append(codec.framed(fields[name].number, encoded_keys(keys[rows])))
    for name, values in table.properties.items():
        parts.append(codec.framed(batch.COLUMNS_FIELD_NUMBER, encoded_values(name, values[rows])))
    return b"".join(parts)
