"""The operations that transactions are made of."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from . import _codec as codec
from . import _v1 as pb
from ._model import DEFAULT_TYPE, Key, Properties
from ._template import ColumnRef, Nested, Part, cell, key_field, property_fields, slots

Labels: TypeAlias = str | ColumnRef | Iterable[str | ColumnRef]


class Op:
    """One step of a transaction, made by `insert_edge` and its siblings. It can be used again."""

    __slots__ = ("_encoded",)

    def __init__(self, encoded: bytes) -> None:
        # A whole Transaction of this one operation, so that joining several gives theirs.
        self._encoded = encoded

    def __repr__(self) -> str:
        operation = pb.Transaction.FromString(self._encoded).operations[0]
        return f"<Op {' '.join(line.strip() for line in str(operation).splitlines())}>"


class _Template(Op):
    """An operation that names columns, and so has no bytes of its own."""

    __slots__ = ("kind", "part")

    def __init__(self, kind: str, fields: Sequence[Part]) -> None:
        self.kind = kind
        operation = Nested(pb.Operation.DESCRIPTOR.fields_by_name[kind].number, fields)
        self.part = Nested(pb.Transaction.OPERATIONS_FIELD_NUMBER, [operation])

    def __repr__(self) -> str:
        return f"<Op {self.kind} of the columns {[slot.column for slot in slots(self.part)]}>"


def encoded(ops: Sequence[Op]) -> bytes:
    """The Transaction message of `ops`."""
    try:
        return b"".join([op._encoded for op in ops])
    except AttributeError:
        if any(isinstance(op, _Template) for op in ops):
            raise TypeError("an operation that names a column is only for send_rows") from None
        hint = "such as hubline.insert_edge(1, 2); pass a list of them as *ops"
        raise TypeError(f"each argument must be an operation, {hint}") from None


def template(ops: Sequence[Op]) -> list[Part]:
    """The Transaction message of `ops`, with a slot wherever they name a column."""
    return [op.part if isinstance(op, _Template) else encoded([op]) for op in ops]


def appends(ops: Sequence[Op]) -> int:
    """How many ranks a commit of `ops` reports."""
    constant = pb.Transaction.FromString(encoded([op for op in ops if type(op) is not _Template]))
    kinds: list[str | None] = [op.kind for op in ops if isinstance(op, _Template)]
    kinds += [operation.WhichOneof("kind") for operation in constant.operations]
    return kinds.count("append_edge")


def _names_a_column(properties: Properties | None, *others: object) -> bool:
    """Asked only once encoding has refused an argument, so that other operations pay nothing."""
    return any(isinstance(each, ColumnRef) for each in (*others, *(properties or {}).values()))


def _on_edge(
    kind: str, src: Any, dst: Any, properties: Properties | None, type: Any, rank: Any
) -> Op:
    transaction = pb.Transaction()
    edge = getattr(transaction.operations.add(), kind)
    try:
        codec.put_edge_id(edge, src, dst, type, rank)
        if properties:
            codec.put_named(edge.properties, properties)
        return Op(transaction.SerializeToString())
    except TypeError:
        if not _names_a_column(properties, src, dst, type, rank):
            raise
    fields = [
        key_field(pb.Edge.SRC_FIELD_NUMBER, src),
        key_field(pb.Edge.DST_FIELD_NUMBER, dst),
        cell("name", None if type == DEFAULT_TYPE else type, pb.Edge.TYPE_FIELD_NUMBER),
        cell("rank", rank),
        *property_fields(pb.Edge.PROPERTIES_FIELD_NUMBER, properties),
    ]
    return _Template(kind, fields)


def _listed(labels: Labels) -> list[str | ColumnRef]:
    return [labels] if isinstance(labels, (str, ColumnRef)) else list(labels)


def _on_vertex(
    kind: str, key: Any, properties: Properties | None, labels: Labels, without_labels: Labels
) -> Op:
    added, removed = _listed(labels), _listed(without_labels)
    transaction = pb.Transaction()
    vertex = getattr(transaction.operations.add(), kind)
    try:
        codec.put_key(vertex.key, key)
        vertex.labels.extend(added)
        vertex.without_labels.extend(removed)
        if properties:
            codec.put_named(vertex.properties, properties)
        return Op(transaction.SerializeToString())
    except TypeError:
        if not _names_a_column(properties, key, *added, *removed):
            raise
    change = pb.VertexChange
    fields = [
        key_field(change.KEY_FIELD_NUMBER, key),
        *(cell("name", label, change.LABELS_FIELD_NUMBER) for label in added),
        *property_fields(change.PROPERTIES_FIELD_NUMBER, properties),
        *(cell("name", label, change.WITHOUT_LABELS_FIELD_NUMBER) for label in removed),
    ]
    return _Template(kind, fields)


def insert_edge(
    src: Key | ColumnRef,
    dst: Key | ColumnRef,
    properties: Properties | None = None,
    *,
    type: str | ColumnRef = DEFAULT_TYPE,
    rank: int | ColumnRef = 0,
) -> Op:
    """Adds the edge and any missing endpoint. Fails if the edge exists."""
    return _on_edge("insert_edge", src, dst, properties, type, rank)


def append_edge(
    src: Key | ColumnRef,
    dst: Key | ColumnRef,
    properties: Properties | None = None,
    *,
    type: str | ColumnRef = DEFAULT_TYPE,
) -> Op:
    """Adds an edge at the pair's next free rank, which the commit reports."""
    return _on_edge("append_edge", src, dst, properties, type, 0)


def put_edge(
    src: Key | ColumnRef,
    dst: Key | ColumnRef,
    properties: Properties | None = None,
    *,
    type: str | ColumnRef = DEFAULT_TYPE,
    rank: int | ColumnRef = 0,
) -> Op:
    """Adds the edge, or merges the properties into it. None removes a property."""
    return _on_edge("put_edge", src, dst, properties, type, rank)


def delete_edge(
    src: Key | ColumnRef,
    dst: Key | ColumnRef,
    *,
    type: str | ColumnRef = DEFAULT_TYPE,
    rank: int | ColumnRef = 0,
) -> Op:
    """Deletes the edge. Fails if it is absent."""
    return _on_edge("delete_edge", src, dst, None, type, rank)


def require_edge(
    src: Key | ColumnRef,
    dst: Key | ColumnRef,
    properties: Properties | None = None,
    *,
    type: str | ColumnRef = DEFAULT_TYPE,
    rank: int | ColumnRef = 0,
) -> Op:
    """A guard: fails unless the edge exists and has the properties. None expects absence."""
    return _on_edge("require_edge", src, dst, properties, type, rank)


def require_no_edge(
    src: Key | ColumnRef,
    dst: Key | ColumnRef,
    *,
    type: str | ColumnRef = DEFAULT_TYPE,
    rank: int | ColumnRef = 0,
) -> Op:
    """A guard: fails if the edge exists."""
    return _on_edge("require_no_edge", src, dst, None, type, rank)


def put_vertex(
    key: Key | ColumnRef,
    properties: Properties | None = None,
    *,
    labels: Labels = (),
    without_labels: Labels = (),
) -> Op:
    """Adds the vertex, or merges the labels and properties into it. None removes a property."""
    return _on_vertex("put_vertex", key, properties, labels, without_labels)


def update_vertex(
    key: Key | ColumnRef,
    properties: Properties | None = None,
    *,
    labels: Labels = (),
    without_labels: Labels = (),
) -> Op:
    """Like `put_vertex`, but does nothing if the vertex is absent."""
    return _on_vertex("update_vertex", key, properties, labels, without_labels)


def delete_vertex(key: Key | ColumnRef) -> Op:
    """Deletes the vertex and its edges. Fails if it is absent."""
    return _on_vertex("delete_vertex", key, None, (), ())


def require_vertex(
    key: Key | ColumnRef,
    properties: Properties | None = None,
    *,
    labels: Labels = (),
    without_labels: Labels = (),
) -> Op:
    """A guard: fails unless the vertex exists and has the labels and properties."""
    return _on_vertex("require_vertex", key, properties, labels, without_labels)


def require_no_vertex(key: Key | ColumnRef) -> Op:
    """A guard: fails if the vertex exists."""
    return _on_vertex("require_no_vertex", key, None, (), ())
