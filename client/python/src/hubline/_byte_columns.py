"""Protobuf fields of many rows at once, built by NumPy with no Python code for a row.

The bytes of a row are its bytes in each of a list of pieces, end to end. A piece is the same bytes
in every row, a matrix with a line of equal width for each row, or `Ragged`. A varint is padded to
the width of the largest in its column, which protobuf allows, so numbers make a matrix.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any, TypeAlias

import numpy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray


@dataclass
class Ragged:
    """Row `i` has `data[offsets[i] : offsets[i + 1]]`."""

    data: NDArray[numpy.uint8]
    offsets: NDArray[numpy.int64]


Piece: TypeAlias = bytes | NDArray[numpy.uint8] | Ragged


def ragged(data: bytes | NDArray[numpy.uint8], sizes: NDArray[Any]) -> Ragged:
    offsets = numpy.zeros(len(sizes) + 1, numpy.int64)
    numpy.cumsum(sizes, out=offsets[1:])
    return Ragged(numpy.frombuffer(data, numpy.uint8) if isinstance(data, bytes) else data, offsets)


def _size(piece: Piece) -> Any:
    """The bytes in each row: one number if they are all alike, and otherwise an array."""
    if isinstance(piece, Ragged):
        return numpy.diff(piece.offsets)
    return len(piece) if isinstance(piece, bytes) else piece.shape[1]


def eight_bytes(numbers: NDArray[Any], dtype: str) -> NDArray[numpy.uint8]:
    return numpy.ascontiguousarray(numbers, dtype).view(numpy.uint8).reshape(-1, 8)


def varints(numbers: NDArray[Any]) -> NDArray[numpy.uint8]:
    rest = numbers.astype(numpy.uint64)
    width = max(1, (int(rest.max()).bit_length() + 6) // 7)
    matrix = numpy.empty((len(rest), width), numpy.uint8)
    for place in range(width):
        matrix[:, place] = rest.astype(numpy.uint8) | (0x80 if place + 1 < width else 0)
        rest >>= numpy.uint64(7)
    return matrix


def delimited(field: int, content: list[Piece]) -> list[Piece]:
    """The field that holds `content`, which is a message or a string."""
    sizes = sum(map(_size, content))
    length = varints(numpy.atleast_1d(sizes))
    return [bytes([field << 3 | 2]), length.tobytes() if len(length) == 1 else length, *content]


def with_gaps(pieces: list[Piece], is_present: NDArray[numpy.bool_]) -> list[Piece]:
    """Spreads pieces over the rows that `is_present` marks. The other rows get no bytes."""
    spread: list[Piece] = []
    for piece in pieces:
        sizes = numpy.zeros(len(is_present), numpy.int64)
        sizes[is_present] = _size(piece)
        if isinstance(piece, bytes):
            spread.append(ragged(piece * int(is_present.sum()), sizes))
        else:
            spread.append(ragged(piece.data if isinstance(piece, Ragged) else piece.ravel(), sizes))
    return spread


def _merged(pieces: list[Piece]) -> Iterator[Piece]:
    """Joins the constants that are neighbours, so that there are fewer pieces to copy."""
    for is_constant, group in groupby(pieces, lambda piece: isinstance(piece, bytes)):
        if not is_constant:
            yield from group
        elif constant := b"".join(piece for piece in group if isinstance(piece, bytes)):
            yield constant


def _matrix(
    pieces: list[bytes | NDArray[numpy.uint8]], start: int, stop: int
) -> NDArray[numpy.uint8]:
    """Some rows of the pieces side by side: copies of the constants, with the rest filled in."""
    line = b"".join(piece if isinstance(piece, bytes) else bytes(_size(piece)) for piece in pieces)
    lines, place = bytearray(line) * (stop - start), 0
    for piece in pieces:
        if not isinstance(piece, bytes):
            # NumPy copies a column of wide items faster than a matrix of bytes.
            item = numpy.dtype(f"V{_size(piece)}")
            cells: NDArray[Any] = numpy.ndarray(stop - start, item, lines, place, (len(line),))
            cells[:] = piece[start:stop].view(item)[:, 0]
        place += _size(piece)
    return numpy.frombuffer(lines, numpy.uint8).reshape(-1, len(line))


def _rows(pieces: list[Piece], offsets: NDArray[numpy.int64], start: int, stop: int) -> bytes:
    """The rows from `start` to `stop`. `offsets` says where each would begin among all rows."""
    runs: list[Ragged | NDArray[numpy.uint8]] = []
    for is_ragged, group in groupby(pieces, lambda piece: isinstance(piece, Ragged)):
        if is_ragged:
            runs += [piece for piece in group if isinstance(piece, Ragged)]
        else:
            even = [piece for piece in group if not isinstance(piece, Ragged)]
            runs.append(_matrix(even, start, stop))
    if len(runs) == 1 and not isinstance(runs[0], Ragged):
        return runs[0].tobytes()
    out = numpy.empty(offsets[stop] - offsets[start], numpy.uint8)
    places = offsets[start:stop] - offsets[start]
    for run in runs:
        if isinstance(run, Ragged):
            own = run.offsets[start : stop + 1]
            sizes = numpy.diff(own)
            targets = numpy.repeat(places - own[:-1], sizes) + numpy.arange(own[0], own[-1])
            out[targets] = run.data[own[0] : own[-1]]
            places += sizes
        else:
            sliding_window_view(out, run.shape[1], writeable=True)[places] = run
            places += run.shape[1]
    return out.tobytes()


def joined(pieces: list[Piece], rows: int, part_bytes: int) -> Iterator[tuple[bytes, int]]:
    """Parts of up to `part_bytes`, or of one larger row, each with its number of rows."""
    pieces = list(_merged(pieces))
    offsets = ragged(b"", numpy.broadcast_to(sum(map(_size, pieces)), rows)).offsets
    start = 0
    while start < rows:
        fitting = int(offsets.searchsorted(offsets[start] + part_bytes, "right")) - 1
        stop = max(start + 1, fitting)
        yield _rows(pieces, offsets, start, stop), stop - start
        start = stop
