"""Fills the slots of a template from whole columns.

A column of numbers, booleans, strings or bytes, with or without gaps, is encoded at once. One of
lists or of mixed kinds is encoded value by value, and so is one with a fault, which that names.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import compress, repeat
from operator import is_not
from types import NoneType
from typing import Any

import numpy
from numpy.typing import NDArray

from . import _v1 as pb
from ._byte_columns import Piece, delimited, eight_bytes, ragged, varints, with_gaps
from ._columns import Column, as_list
from ._template import Nested, Part, Slot, encoded_cell

_VARINT, _FIXED64 = 0, 1


def _tag(field: int, wire_type: int) -> bytes:
    return bytes([field << 3 | wire_type])


def _byte_strings(values: list[bytes]) -> Piece:
    return ragged(b"".join(values), numpy.fromiter(map(len, values), numpy.int64, len(values)))


def _texts(values: list[str]) -> Piece:
    whole = "".join(values)
    if not whole.isascii():
        return _byte_strings(list(map(str.encode, values)))
    return ragged(whole.encode(), numpy.fromiter(map(len, values), numpy.int64, len(values)))


def _numbers(slot: Slot, numbers: NDArray[Any]) -> list[Piece] | None:
    kind = numbers.dtype.kind
    if slot.role == "value" and kind == "b":
        return [_tag(pb.Value.BOOL_VALUE_FIELD_NUMBER, _VARINT), varints(numbers)]
    if slot.role == "value" and kind == "f":
        return [_tag(pb.Value.FLOAT_VALUE_FIELD_NUMBER, _FIXED64), eight_bytes(numbers, "<f8")]
    if kind not in "iu":
        return None
    if slot.role == "value" and int(numbers.max()) < 1 << 63:
        signed = numbers.astype(numpy.int64)
        zigzag = (signed << 1) ^ (signed >> 63)
        return [_tag(pb.Value.INT_VALUE_FIELD_NUMBER, _VARINT), varints(zigzag)]
    if slot.role == "key" and numbers.min() >= 0:
        return [_tag(pb.Key.INT_FIELD_NUMBER, _FIXED64), eight_bytes(numbers, "<u8")]
    if slot.role == "rank" and numbers.min() >= 0:
        return [_tag(pb.Edge.RANK_FIELD_NUMBER, _VARINT), varints(numbers)]
    return None


def _at_once(slot: Slot, values: Column) -> list[Piece] | None:
    if not isinstance(values, list):
        return _numbers(slot, values)
    kinds = set(map(type, values))
    if NoneType in kinds and len(kinds) > 1 and slot.role != "key":
        is_present = list(map(is_not, values, repeat(None)))
        pieces = _at_once(slot, list(compress(values, is_present)))
        return None if pieces is None else with_gaps(pieces, numpy.array(is_present))
    if kinds == {NoneType} and slot.role != "key":
        return []
    if kinds == {str} and slot.role != "rank":
        fields = {"key": pb.Key.TEXT_FIELD_NUMBER, "value": pb.Value.STRING_VALUE_FIELD_NUMBER}
        return delimited(fields.get(slot.role, slot.field), [_texts(values)])
    if kinds == {bytes} and slot.role == "value":
        return delimited(pb.Value.BYTES_VALUE_FIELD_NUMBER, [_byte_strings(values)])
    if kinds == {int} and min(values) >= 0 and max(values) < 1 << 64:
        return _numbers(slot, numpy.array(values, numpy.uint64))
    if kinds in ({bool}, {int}, {float}):
        array = numpy.array(values)
        # NumPy makes floats of integers that fit no one type.
        return None if kinds == {int} and array.dtype.kind == "f" else _numbers(slot, array)
    return None


def encoded(slot: Slot, values: Column) -> list[Piece]:
    """What fills the slot in every row. There is at least one row."""
    pieces = _at_once(slot, values)
    if pieces is not None:
        return pieces
    return [_byte_strings([encoded_cell(slot.role, slot.field, each) for each in as_list(values)])]


def filled(part: Part, cells: Mapping[Slot, list[Piece]]) -> list[Piece]:
    """The bytes of every row."""
    if isinstance(part, Nested):
        content = [piece for inner in part.parts for piece in filled(inner, cells)]
        return delimited(part.field, content)
    return cells[part] if isinstance(part, Slot) else [part]
