"""Python values to messages and back. Encoders fill a message in place, which spares a copy."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from . import _v1 as pb
from ._model import DEFAULT_TYPE, Direction, Edge, Key, Names, Path, Properties, Vertex
from ._times import Time, is_missing, of_numpy, temporal_of, time_of

if TYPE_CHECKING:
    from google.protobuf.internal.containers import RepeatedCompositeFieldContainer

T = TypeVar("T")

KEY_RANGE = "an integer key must be from 0 to 2**64 - 1; give any other as a string"

_DIRECTIONS = {"out": pb.DIRECTION_OUT, "in": pb.DIRECTION_IN, "both": pb.DIRECTION_BOTH}


def framed(number: int, payload: bytes) -> bytes:
    """Field `number` of a message, holding an encoded message or packed numbers.

    Joining encoded messages merges them, so this assembles requests without decoding their parts.
    """
    size = len(payload)
    head = [number << 3 | 2]
    while size > 0x7F:
        head.append(size & 0x7F | 0x80)
        size >>= 7
    head.append(size)
    return bytes(head) + payload


def chosen(choices: Mapping[str, T], name: str, what: str) -> T:
    if name not in choices:
        raise ValueError(f"{what} must be one of {', '.join(choices)}, not {name!r}")
    return choices[name]


def direction(name: Direction) -> pb.Direction:
    return chosen(_DIRECTIONS, name, "direction")


def names(given: Names) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def builtin(value: Any) -> Any:
    """A NumPy scalar or array as the built-in or the `Temporal` that it stands for."""
    kind = getattr(getattr(value, "dtype", None), "kind", "?")
    if kind in "mM":
        return list(map(builtin, value)) if value.ndim else of_numpy(value)
    return value.tolist() if kind in "biufOSU" else value


def checked_key(key: object) -> Key:
    key = builtin(key)
    if isinstance(key, str):
        return key
    if isinstance(key, bool) or not isinstance(key, int):
        raise TypeError(f"a key must be an int or a str, not the {type(key).__name__} {key!r}")
    if not 0 <= key < 1 << 64:
        raise ValueError(f"{KEY_RANGE}: {key}")
    return key


def put_key(out: pb.Key, key: Key) -> None:
    if not (type(key) is str or (type(key) is int and 0 <= key < 1 << 64)):
        key = checked_key(key)
    if isinstance(key, str):
        out.text = key
    else:
        out.int = key


def put_value(out: pb.Value | pb.Datum, value: Any) -> None:
    """A `Datum`, which is a query's parameter, may also be a map or as large as a key."""
    if not isinstance(value, (int, float, str)):
        value = builtin(value)
    if isinstance(value, float):
        out.float_value = value
    elif isinstance(value, str):
        out.string_value = value
    elif isinstance(value, bool):
        out.bool_value = value
    elif isinstance(value, int):
        if -(1 << 63) <= value < 1 << 63:
            out.int_value = value
        elif isinstance(out, pb.Datum) and 0 < value < 1 << 64:
            out.unsigned_value = value
        else:
            raise ValueError(f"{value} does not fit a signed 64-bit integer")
    elif value is None or (isinstance(value, Time) and is_missing(value)):
        out.SetInParent()
    elif isinstance(value, (bytes, bytearray, memoryview)):
        out.bytes_value = bytes(value)
    elif isinstance(value, (list, tuple)):
        out.list_value.SetInParent()
        for item in value:
            put_value(out.list_value.values.add(), item)
    elif isinstance(value, Time):
        temporal = temporal_of(value)
        out.temporal_value.type, out.temporal_value.text = temporal.type, temporal.text
    elif isinstance(value, Mapping) and isinstance(out, pb.Datum):
        out.map_value.SetInParent()
        put_named(out.map_value.entries, value)
    else:
        allowed = "bool, int, float, str, bytes, a time of `datetime` or a list of these"
        raise TypeError(f"a value must be {allowed}, not {type(value).__name__}")


def put_named(
    out: RepeatedCompositeFieldContainer[pb.Property]
    | RepeatedCompositeFieldContainer[pb.NamedDatum],
    values: Properties,
) -> None:
    for name, value in values.items():
        entry = out.add()
        try:
            entry.name = name
            put_value(entry.value, value)
        except (TypeError, ValueError) as error:
            error.add_note(f"in {name!r}")
            raise


def put_edge_id(out: pb.Edge, src: Key, dst: Key, type: str, rank: int) -> None:
    put_key(out.src, src)
    put_key(out.dst, dst)
    if type != DEFAULT_TYPE:
        out.type = type
    if rank:
        out.rank = rank


def key_of(key: pb.Key) -> Key:
    return key.int if key.HasField("int") else key.text


def keys_of(keys: pb.Keys) -> list[Key]:
    return list(keys.ints) or [canonical(text) for text in keys.texts]


def canonical(key: Key) -> Key:
    """The key as the server knows it."""
    if isinstance(key, str) and key.isdigit() and key.isascii() and len(key) <= 20:
        number = int(key)
        if number < 1 << 64 and str(number) == key:
            return number
    return key


def value_of(value: pb.Value | pb.Datum) -> Any:
    kind = value.WhichOneof("kind")
    if kind is None:
        return None
    content = getattr(value, kind)
    match kind:
        case "list_value":
            return [value_of(item) for item in content.values]
        case "temporal_value":
            return time_of(content.type, content.text)
        case "map_value":
            return named_of(content.entries)
        case "vertex":
            return vertex_of(content)
        case "edge":
            return edge_of(content)
        case "path":
            return Path(tuple(map(vertex_of, content.vertices)), tuple(map(edge_of, content.edges)))
    return content


def named_of(entries: Iterable[pb.Property | pb.NamedDatum]) -> dict[str, Any]:
    return {entry.name: value_of(entry.value) for entry in entries}


def vertex_of(vertex: pb.Vertex) -> Vertex:
    return Vertex(key_of(vertex.key), tuple(vertex.labels), named_of(vertex.properties))


def edge_of(edge: pb.Edge) -> Edge:
    src, dst = key_of(edge.src), key_of(edge.dst)
    return Edge(src, dst, edge.type or DEFAULT_TYPE, edge.rank, named_of(edge.properties))
