"""Columns of keys and values, from lists, NumPy and Arrow arrays, and pandas series.

A column becomes either a NumPy array of numbers with no gaps, which is encoded by copying its
memory, or a list. NumPy is imported only when a caller has passed an array.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _codec as codec
from . import _v1 as pb

if TYPE_CHECKING:
    from numpy.typing import NDArray

Column: TypeAlias = "list[Any] | NDArray[Any]"

Columns: TypeAlias = Mapping[str, Iterable[Any]]


def as_column(values: Any, name: str) -> Column:
    if isinstance(values, (str, bytes, Mapping, set, frozenset)) or not isinstance(
        values, Iterable
    ):
        raise TypeError(f"{name} must be a sequence, not {type(values).__name__}")
    source: Any = values
    if not hasattr(source, "__array__"):
        return list(source)
    import numpy

    array = numpy.asarray(source)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not {array.ndim}")
    if array.dtype.kind in "mM":
        # An array has no zone, so each library is asked for its own objects.
        listed = getattr(source, "to_pylist", None) or getattr(source, "to_list", None)
        return list(listed() if listed else codec.builtin(array))
    # An array would turn each library's gaps into NaN, and its integers into floats.
    if hasattr(source, "isna") and (gaps := source.isna()).any():
        objects = numpy.fromiter(source.tolist(), object, len(array))
        objects[numpy.asarray(gaps)] = None
        return list(objects.tolist())
    if hasattr(source, "to_pylist") and source.null_count:
        return list(source.to_pylist())
    if numpy.ma.is_masked(source):
        return list(source.tolist())
    return array if array.dtype.kind in "iuf" else list(array.tolist())


def _number_of(value: Decimal) -> int | float | str:
    """As in a Parquet file: a float if it has decimal places, and text if it is a huge integer."""
    if not value.is_finite() or int(value.as_tuple().exponent) < 0:
        return float(value)
    return int(value) if -(1 << 63) <= value < 1 << 63 else str(int(value))


def as_list(column: Column) -> list[Any]:
    return column if isinstance(column, list) else list(column.tolist())


def key_column(values: Any, name: str) -> Column:
    keys = as_column(values, name)
    if isinstance(keys, list) and keys and isinstance(keys[0], Decimal):
        keys = [str(int(it)) if isinstance(it, Decimal) and it == int(it) else it for it in keys]
    if isinstance(keys, list) or len(keys) == 0:
        return as_list(keys)
    if keys.dtype.kind == "f":
        raise TypeError(f"{name} holds floats, and a key must be an int or a str")
    codec.checked_key(keys.min())
    return keys


def value_column(values: Any, name: str) -> Column:
    column = as_column(values, f"the property {name!r}")
    if not isinstance(column, list):
        return column
    if set(map(type, column)) - {bool, int, float, str, bytes, type(None)}:
        has_decimals = any(isinstance(value, Decimal) for value in column)
        column = [_number_of(it) if isinstance(it, Decimal) else codec.builtin(it) for it in column]
        if has_decimals and str in set(map(type, column)):
            return [None if value is None else str(value) for value in column]
    # The first value would fix the type as integer, and the first float would be refused.
    if {int, float} <= set(map(type, column)):
        return [float(value) if type(value) is int else value for value in column]
    return column


@dataclass
class Table:
    """Columns of one length. Keys are under the names of their fields in the batch's message."""

    keys: dict[str, Column]
    properties: dict[str, Column]
    rows: int


def table_of(keys: Columns, properties: Columns | None) -> Table:
    key_columns = {name: key_column(values, name) for name, values in keys.items()}
    given = {} if properties is None else properties
    value_columns = {name: value_column(values, name) for name, values in given.items()}
    (first, column), *others = [*key_columns.items(), *value_columns.items()]
    for name, other in others:
        if not isinstance(name, str):
            raise TypeError(f"the name of a property must be a str, not {name!r}")
        if len(other) != len(column):
            raise ValueError(f"{name} has {len(other)} rows, but {first} has {len(column)}")
    return Table(key_columns, value_columns, len(column))


def encoded_keys(keys: Column) -> bytes:
    """A Keys message."""
    if not isinstance(keys, list):
        return codec.framed(pb.Keys.INTS_FIELD_NUMBER, keys.astype("<u8").tobytes())
    kinds = set(map(type, keys))
    if kinds not in ({int}, {str}):
        keys = [codec.checked_key(key) for key in keys]
        kinds = set(map(type, keys))
    if kinds == {int}:
        codec.checked_key(min(keys))
        codec.checked_key(max(keys))
        return pb.Keys(ints=keys).SerializeToString()
    if kinds != {str}:
        keys = [key if isinstance(key, str) else str(int(key)) for key in keys]
    return pb.Keys(texts=keys).SerializeToString()


def encoded_values(name: str, values: Column) -> bytes:
    """A Column message."""
    column = pb.Column(name=name)
    if not isinstance(values, list) and values.dtype.kind == "f":
        floats = codec.framed(pb.Column.FLOATS_FIELD_NUMBER, values.astype("<f8").tobytes())
        return column.SerializeToString() + floats
    values = as_list(values)
    kinds = set(map(type, values))
    try:
        if kinds == {float}:
            column.floats.extend(values)
        elif kinds == {int} and min(values) >= -(1 << 63) and max(values) < 1 << 63:
            column.ints.extend(values)
        else:
            add = column.values.add
            for value in values:
                codec.put_value(add(), value)
    except (TypeError, ValueError) as error:
        error.add_note(f"in the property {name!r}")
        raise
    return column.SerializeToString()
