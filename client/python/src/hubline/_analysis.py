"""The request for an algorithm, and its result."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypedDict

from . import _codec as codec
from . import _frames as frames
from . import _html as html
from . import _v1 as pb
from ._model import Direction, Key, Names

if TYPE_CHECKING:
    import pandas


class Settings(TypedDict, total=False):
    """The keywords of `run` and `start_job`. An algorithm refuses one that it does not use."""

    labels: Names
    types: Names
    direction: Direction
    where: str | None
    source: Key | Iterable[Key] | None
    target: Key | None
    weight: str | None
    hops: bool
    max_depth: int | None
    parents: bool
    iterations: int | None
    damping: float | None
    tolerance: float | None
    samples: int | None
    seed: int | None
    resolution: float | None
    top: int | None
    write_property: str | None


def request_for(source: pb.Source, algorithm: str, settings: Settings) -> pb.RunRequest:
    request = pb.RunRequest(source=source, algorithm=algorithm)
    given: dict[str, Any] = dict(settings)
    for name, value in given.items():
        if name not in Settings.__optional_keys__:
            known = ", ".join(Settings.__annotations__)
            raise TypeError(f"{name!r} is not a setting; they are {known}")
        if value is None:
            continue
        try:
            _put_setting(request, name, value)
        except (TypeError, ValueError) as error:
            error.add_note(f"in the setting {name!r}")
            raise
    return request


def _put_setting(request: pb.RunRequest, name: str, value: Any) -> None:
    match name:
        case "labels" | "types":
            getattr(request.selection, name).extend(codec.names(value))
        case "direction":
            request.selection.direction = codec.direction(value)
        case "where":
            request.selection.condition = value
        case "source":
            is_one = isinstance(value, (str, bytes)) or not isinstance(value, Iterable)
            for key in [value] if is_one else value:
                codec.put_key(request.sources.add(), key)
            if not request.sources:
                raise ValueError("there must be at least one source, or None")
        case "target":
            codec.put_key(request.target, value)
        case _:
            setattr(request, name, value)


@dataclass(frozen=True, slots=True)
class Progress:
    """How far an analysis is in its present phase. `total` is 0 if it is unknown."""

    phase: str
    done: int
    total: int


def progress_of(progress: pb.Progress) -> Progress:
    return Progress(progress.phase, progress.done, progress.total)


class AnalysisWarning(UserWarning):
    """Something to know before trusting a result, such as that no edge has the weight asked for."""


class Scores(Mapping[Key, Any]):
    """Each vertex's value, None where it was not reached.

    The order is by key, but best first with `top` and for "jaccard", and along the route for
    "path". For components and communities the value is a key that stands for the group; with
    `top`, the entries are those keys with the sizes of their groups.
    """

    revision: int
    """The revision that was analysed."""
    summary: dict[str, Any]
    """Figures about the whole, such as "triangles", "components" or "modularity"."""
    notes: tuple[str, ...]
    written_revision: int | None
    """The commit that stored the result, if `write_property` was given."""

    def __init__(self, header: pb.ResultHeader) -> None:
        self.revision = header.revision
        self.summary = codec.named_of(header.summary)
        self.notes = tuple(header.notes)
        is_written = header.HasField("written_revision")
        self.written_revision = header.written_revision if is_written else None
        self._keys: list[Key] = []
        self._values: list[Any] = []
        self._parents: list[Key | None] | None = [] if header.has_parents else None

    def _add(self, batch: pb.ScoreBatch) -> None:
        keys = codec.keys_of(batch.vertices)
        values: list[Any] = list(batch.counts) or list(batch.numbers) or codec.keys_of(batch.groups)
        if batch.reached:
            pairs = zip(values, batch.reached, strict=True)
            values = [value if is_reached else None for value, is_reached in pairs]
        self._keys += keys
        self._values += values
        if self._parents is not None:
            links = zip(keys, codec.keys_of(batch.parents), strict=True)
            self._parents += [None if parent == key else parent for key, parent in links]

    @cached_property
    def _by_key(self) -> dict[Key, Any]:
        return dict(zip(self._keys, self._values, strict=True))

    @cached_property
    def parents(self) -> dict[Key, Key | None] | None:
        """For "bfs" with `parents=True`: each vertex's neighbour one hop nearer, if it has one."""
        return None if self._parents is None else dict(zip(self._keys, self._parents, strict=True))

    def __getitem__(self, key: Key) -> Any:
        return self._by_key[codec.canonical(key)]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __repr__(self) -> str:
        shown = zip(self._keys[:10], self._values, strict=False)
        entries = [f"{key!r}: {value!r}" for key, value in shown]
        if len(self) > len(entries):
            entries.append(f"... {len(self) - len(entries):,} more")
        return f"Scores({{{', '.join(entries)}}})"

    def _columns(self) -> frames.ByColumn:
        parents = {} if self._parents is None else {"parent": self._parents}
        return {"vertex": self._keys, "value": self._values, **parents}

    def _repr_html_(self) -> str:
        figures = [f"{name}: {value}" for name, value in self.summary.items()]
        return html.table(self._columns(), [html.count_of_rows(len(self)), *figures])

    def to_pandas(self) -> pandas.DataFrame:
        """A frame of `vertex`, `value` and, if asked for, `parent`."""
        return frames.of_columns(self._columns())
