"""What the change feed and standing queries report, and the rules of expiry."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from google.protobuf import json_format

from . import _v1 as pb
from ._codec import edge_of, value_of, vertex_of
from ._model import Edge, Vertex
from ._ops import Op

_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_MICROSECOND = datetime.timedelta(microseconds=1)


@dataclass(frozen=True, slots=True)
class ElementChange:
    """One vertex or edge before and after a commit, or None where it does not exist.

    One that exists on both sides has only the properties that were written, with None for absence.
    """

    before: Vertex | Edge | None
    after: Vertex | Edge | None


class CommitChanges:
    """What one commit changed, or a part of that if it is large."""

    __slots__ = ("_message", "is_snapshot", "more", "revision")

    def __init__(self, message: pb.CommitChanges) -> None:
        self._message = message
        self.revision: int = message.revision
        self.more: bool = message.more
        """Whether another part of the same revision follows."""
        self.is_snapshot: bool = message.snapshot
        """Whether this is no commit, but a part of the whole graph as it was at the revision."""

    def __repr__(self) -> str:
        count = len(self._message.ops.operations)
        return f"<CommitChanges of {count} vertices and edges at revision {self.revision}>"

    @property
    def time(self) -> datetime.datetime:
        """When the commit was logged."""
        return _EPOCH + self._message.time_micros * _MICROSECOND

    @property
    def schema(self) -> list[dict[str, Any]]:
        """Changes to the schema, for `Graph.change_schema`. A copy must make them before `ops`."""
        return [
            json_format.MessageToDict(change, preserving_proto_field_name=True)
            for change in self._message.schema
        ]

    @property
    def ops(self) -> list[Op]:
        """Operations that make the same change to a copy: `copy.write(*commit.ops)`."""
        operations = self._message.ops.operations
        return [Op(pb.Transaction(operations=[each]).SerializeToString()) for each in operations]

    @property
    def elements(self) -> list[ElementChange]:
        """The same changes, with their values before and after."""
        after = [_element_of(operation) for operation in self._message.ops.operations]
        before = [_element_of(operation) for operation in self._message.before.operations]
        pairs = zip(before or [None] * len(after), after, strict=True)
        return [ElementChange(*pair) for pair in pairs]


def _element_of(operation: pb.Operation) -> Vertex | Edge | None:
    """What an operation of the feed leaves behind."""
    match operation.WhichOneof("kind"):
        case "insert_edge":
            return edge_of(operation.insert_edge)
        case "put_edge":
            return edge_of(operation.put_edge)
        case "put_vertex":
            put = operation.put_vertex
            labels = sorted(put.labels)
            return vertex_of(pb.Vertex(key=put.key, labels=labels, properties=put.properties))
    return None


def schema_change(change: Mapping[str, Any]) -> pb.SchemaChange:
    try:
        return json_format.ParseDict(dict(change), pb.SchemaChange())
    except json_format.ParseError as error:
        raise ValueError(f"this is no change to a schema: {error}") from None


@dataclass(frozen=True, slots=True)
class WatchUpdate:
    """The rows that have entered and left the result of a standing query, each by column name."""

    revision: int
    added: list[dict[str, Any]]
    removed: list[dict[str, Any]]
    is_whole: bool
    """Whether `added` is the whole result, which takes the place of any earlier one."""


def update_of(columns: tuple[str, ...], parts: list[pb.WatchResponse]) -> WatchUpdate:
    def rows(messages: Iterable[pb.DatumList]) -> list[dict[str, Any]]:
        return [dict(zip(columns, map(value_of, row.values), strict=True)) for row in messages]

    added = rows(row for part in parts for row in part.added)
    removed = rows(row for part in parts for row in part.removed)
    return WatchUpdate(parts[0].revision, added, removed, parts[0].whole)


@dataclass(frozen=True, slots=True, kw_only=True)
class WatchInfo:
    """A standing query that is running on the server."""

    id: int
    graph: str
    text: str
    revision: int
    lag_revisions: int
    lag_seconds: float
    interval: float | None
    """The seconds between runs of the query, unless it is kept up to date from changes."""
    seconds: float


def watch_info(info: pb.WatchInfo) -> WatchInfo:
    return WatchInfo(
        id=info.id,
        graph=info.graph,
        text=info.text,
        revision=info.revision,
        lag_revisions=info.lag_revisions,
        lag_seconds=info.lag_millis / 1000,
        interval=info.interval_millis / 1000 or None,
        seconds=info.elapsed_millis / 1000,
    )


@dataclass(frozen=True, slots=True, kw_only=True)
class ExpiryRule:
    """Deletes the vertices with a label, or the edges of a type, `after` their `property`."""

    label: str | None = None
    type: str | None = None
    property: str
    after: datetime.timedelta


def microseconds(time: datetime.timedelta | float, name: str) -> int:
    """A length of time above zero, which may be given in seconds."""
    seconds = time.total_seconds() if isinstance(time, datetime.timedelta) else time
    if not 0 < seconds < 1e12:
        raise ValueError(f"{name} must be a time above zero, not {time!r}")
    return max(1, round(seconds * 1e6))


def interval_millis(interval: datetime.timedelta | float | None) -> int:
    return 0 if interval is None else math.ceil(microseconds(interval, "interval") / 1000)


def expiry_change(
    label: str | None, type: str | None, property: str, after: datetime.timedelta | float | None
) -> pb.SchemaChange:
    if (label is None) == (type is None):
        raise ValueError("a rule of expiry needs either a label or a type")
    micros = None if after is None else microseconds(after, "after")
    rule = pb.ExpiryRule(label=label, type=type, property=property, after_micros=micros)
    return pb.SchemaChange(expiry=rule)


def rule_of(rule: pb.ExpiryRule) -> ExpiryRule:
    label, type = rule.label or None, rule.type or None
    after = rule.after_micros * _MICROSECOND
    return ExpiryRule(label=label, type=type, property=rule.property, after=after)
