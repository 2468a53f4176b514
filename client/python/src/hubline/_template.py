"""Operations whose keys and values name columns: encoded messages with slots left open.

`put_vertex(column("id"), {"n": 1})` is this tree, where the bytes are the constant property:

    Nested(operations, [Nested(put_vertex, [Nested(key, [Slot("key", "id")]), b"..."])])
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from . import _codec as codec
from . import _v1 as pb


@dataclass(frozen=True, slots=True)
class ColumnRef:
    """Stands for each row's value in a column. `column` makes one."""

    name: str


def column(name: str) -> ColumnRef:
    """Stands for a key, a value, a type, a rank or a label in `WriteStream.send_rows`."""
    return ColumnRef(name)


Role: TypeAlias = Literal["key", "value", "name", "rank"]


@dataclass(frozen=True)
class Slot:
    """The content of a Key or a Value, or the whole `field` that holds a name or a rank."""

    role: Role
    column: str
    field: int = 0


@dataclass(frozen=True)
class Nested:
    """A field that holds a message."""

    field: int
    parts: Sequence[Part]


Part: TypeAlias = bytes | Slot | Nested


def encoded_cell(role: Role, field: int, value: Any) -> bytes:
    """What fills a slot in one row. None leaves out a value, a name or a rank."""
    if role == "key":
        key = pb.Key()
        codec.put_key(key, value)
        return key.SerializeToString()
    if value is None:
        return b""
    if role == "value":
        message = pb.Value()
        codec.put_value(message, value)
        return message.SerializeToString()
    if role == "rank":
        return pb.Edge(rank=value).SerializeToString()
    if not isinstance(value, str):
        raise TypeError(f"a type or a label must be a str, not {value!r}")
    return codec.framed(field, value.encode())


def cell(role: Role, given: Any, field: int = 0) -> Part:
    """A slot if `given` names a column, and its bytes if it is a constant."""
    if isinstance(given, ColumnRef):
        return Slot(role, given.name, field)
    return encoded_cell(role, field, given)


def key_field(field: int, given: Any) -> Part:
    return Nested(field, [cell("key", given)])


def property_fields(field: int, properties: Mapping[str, Any] | None) -> Iterator[Part]:
    for name, given in (properties or {}).items():
        named = pb.Property(name=name).SerializeToString()
        yield Nested(field, [named, Nested(pb.Property.VALUE_FIELD_NUMBER, [cell("value", given)])])


def slots(part: Part) -> Iterator[Slot]:
    if isinstance(part, Slot):
        yield part
    elif isinstance(part, Nested):
        for inner in part.parts:
            yield from slots(inner)


def filled(part: Part, cells: Mapping[Slot, bytes]) -> bytes:
    """The bytes of one row."""
    if isinstance(part, Nested):
        return codec.framed(part.field, b"".join([filled(inner, cells) for inner in part.parts]))
    return cells[part] if isinstance(part, Slot) else part
