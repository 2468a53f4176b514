"""Frames into a load."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .. import _codec as codec
from .._columns import Column, as_column, as_list, value_column
from .._id_spaces import as_property, colliding_ends, ids_of
from .._load import warn
from .._model import Names

if TYPE_CHECKING:
    import pandas

    from ._loader import Loader


def _split(frame: pandas.DataFrame, **roles: str | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns that play the roles, by the name of the parameter, and the rest by their own."""
    if not frame.columns.is_unique:
        raise ValueError(f"the frame repeats a column: {list(frame.columns)}")
    columns: dict[Any, Any] = dict(frame.items())
    cast = {role: name for role, name in roles.items() if name is not None}
    for role, name in cast.items():
        if name not in columns:
            raise ValueError(
                f"the frame has no column {name!r}; pass {role}= as one of {list(columns)}"
            )
    # A column's type is decided on all its rows, before they are grouped.
    rest = {
        name: value_column(values, name)
        for name, values in columns.items()
        if name not in cast.values()
    }
    return {role: _whole(as_column(columns[name], name)) for role, name in cast.items()}, rest


def _whole(column: Column) -> Column:
    """Floats as the integers that they were until their column held a gap, if no digit is lost."""
    if isinstance(column, list) or column.dtype.kind != "f":
        return column
    import numpy

    exact = 2 ** (numpy.finfo(column.dtype).nmant + 1)
    return column.astype("int64") if ((abs(column) < exact) & (column % 1 == 0)).all() else column


def _picked(columns: dict[str, Any], rows: list[int]) -> dict[str, Any]:
    return {
        name: [column[row] for row in rows] if isinstance(column, list) else column[rows]
        for name, column in columns.items()
    }


def _groups(
    roles: dict[str, Any], properties: dict[str, Any], by: str
) -> Iterator[tuple[tuple[str, ...], dict[str, Any], dict[str, Any]]]:
    """The rows that share their names in the column `by`, which are none where it has a gap."""
    if by not in roles:
        yield (), roles, properties
        return
    groups = defaultdict(list)
    for row, value in enumerate(as_list(roles.pop(by))):
        if not (value is None or isinstance(value, (str, list, tuple)) or hasattr(value, "shape")):
            raise TypeError(f"{by} must hold strings, not {value!r}")
        groups[() if value is None else tuple(codec.names(value))].append(row)
    for names, rows in groups.items():
        yield names, _picked(roles, rows), _picked(properties, rows)


async def add_vertices(
    loader: Loader,
    frame: pandas.DataFrame,
    key: str,
    labels: Names,
    labels_column: str | None,
    id_space: str | None,
) -> None:
    shared = codec.names(labels)
    split = _split(frame, key=key, labels_column=labels_column)
    # The key stays readable under the name of its column. A space gives `id` by itself.
    if isinstance(key, str) and key != "key" and not (id_space and key == "id"):
        split[1][key] = as_property(ids_of(split[0]["key"], key))
    for own, roles, properties in _groups(*split, by="labels_column"):
        await loader.add_vertices(
            roles["key"], properties, labels=[*shared, *own], id_space=id_space
        )


async def add_edges(
    loader: Loader,
    frame: pandas.DataFrame,
    ends: tuple[str, str],
    spaces: tuple[str | None, str | None],
    type: str,
    type_column: str | None,
    rank_column: str | None,
) -> None:
    split = _split(
        frame, src=ends[0], dst=ends[1], type_column=type_column, rank_column=rank_column
    )
    src, dst = (ends[0], split[0]["src"]), (ends[1], split[0]["dst"])
    if not any(spaces) and (warning := colliding_ends(src, dst)):
        warn(warning)
    for own, roles, properties in _groups(*split, by="type_column"):
        if len(own) > 1:
            raise ValueError(f"an edge has one type, not {own}")
        name = own[0] if own else type
        await loader.add_edges(
            roles["src"],
            roles["dst"],
            properties,
            type=name,
            ranks=roles.get("rank_column"),
            source_space=spaces[0],
            target_space=spaces[1],
        )
