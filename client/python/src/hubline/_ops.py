"""The operations that transactions are made of."""

from __future__ import annotations

from collections.abc import Iterable

from . import _codec as codec
from . import _v1 as pb
from ._model import DEFAULT_TYPE, Key, Names, Properties


class Op:
    """One step of a transaction, made by `insert_edge` and its siblings. It can be used again."""

    __slots__ = ("_encoded",)

    def __init__(self, encoded: bytes) -> None:
        # A whole Transaction of this one operation, so that joining several gives theirs.
        self._encoded = encoded

    def __repr__(self) -> str:
        operation = pb.Transaction.FromString(self._encoded).operations[0]
        return f"<Op {' '.join(line.strip() for line in str(operation).splitlines())}>"


def encoded(ops: Iterable[Op]) -> bytes:
    """The Transaction message of `ops`."""
    try:
        return b"".join([op._encoded for op in ops])
    except AttributeError:
        hint = "such as hubline.insert_edge(1, 2); pass a list of them as *ops"
        raise TypeError(f"each argument must be an operation, {hint}") from None


def _on_edge(
    kind: str, src: Key, dst: Key, properties: Properties | None, type: str, rank: int
) -> Op:
    transaction = pb.Transaction()
    edge = getattr(transaction.operations.add(), kind)
    codec.put_edge_id(edge, src, dst, type, rank)
    if properties:
        codec.put_named(edge.properties, properties)
    return Op(transaction.SerializeToString())


def _on_vertex(
    kind: str, key: Key, properties: Properties | None, labels: Names, without_labels: Names
) -> Op:
    transaction = pb.Transaction()
    vertex = getattr(transaction.operations.add(), kind)
    codec.put_key(vertex.key, key)
    vertex.labels.extend(codec.names(labels))
    vertex.without_labels.extend(codec.names(without_labels))
    if properties:
        codec.put_named(vertex.properties, properties)
    return Op(transaction.SerializeToString())


def insert_edge(
    src: Key,
    dst: Key,
    properties: Properties | None = None,
    *,
    type: str = DEFAULT_TYPE,
    rank: int = 0,
) -> Op:
    """Adds the edge and any missing endpoint. Fails if the edge exists."""
    return _on_edge("insert_edge", src, dst, properties, type, rank)


def append_edge(
    src: Key, dst: Key, properties: Properties | None = None, *, type: str = DEFAULT_TYPE
) -> Op:
    """Adds an edge at the pair's next free rank, which the commit reports."""
    return _on_edge("append_edge", src, dst, properties, type, 0)


def put_edge(
    src: Key,
    dst: Key,
    properties: Properties | None = None,
    *,
    type: str = DEFAULT_TYPE,
    rank: int = 0,
) -> Op:
    """Adds the edge, or merges the properties into it. None removes a property."""
    return _on_edge("put_edge", src, dst, properties, type, rank)


def delete_edge(src: Key, dst: Key, *, type: str = DEFAULT_TYPE, rank: int = 0) -> Op:
    """Deletes the edge. Fails if it is absent."""
    return _on_edge("delete_edge", src, dst, None, type, rank)


def require_edge(
    src: Key,
    dst: Key,
    properties: Properties | None = None,
    *,
    type: str = DEFAULT_TYPE,
    rank: int = 0,
) -> Op:
    """A guard: fails unless the edge exists and has the properties. None expects absence."""
    return _on_edge("require_edge", src, dst, properties, type, rank)


def require_no_edge(src: Key, dst: Key, *, type: str = DEFAULT_TYPE, rank: int = 0) -> Op:
    """A guard: fails if the edge exists."""
    return _on_edge("require_no_edge", src, dst, None, type, rank)


def put_vertex(
    key: Key,
    properties: Properties | None = None,
    *,
    labels: Names = (),
    without_labels: Names = (),
) -> Op:
    """Adds the vertex, or merges the labels and properties into it. None removes a property."""
    return _on_vertex("put_vertex", key, properties, labels, without_labels)


def delete_vertex(key: Key) -> Op:
    """Deletes the vertex and its edges. Fails if it is absent."""
    return _on_vertex("delete_vertex", key, None, (), ())


def require_vertex(
    key: Key,
    properties: Properties | None = None,
    *,
    labels: Names = (),
    without_labels: Names = (),
) -> Op:
    """A guard: fails unless the vertex exists and has the labels and properties."""
    return _on_vertex("require_vertex", key, properties, labels, without_labels)


def require_no_vertex(key: Key) -> Op:
    """A guard: fails if the vertex exists."""
    return _on_vertex("require_no_vertex", key, None, (), ())
