"""Results as tables for a notebook. Every text is escaped, and a table's size is bounded."""

from __future__ import annotations

import html
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from ._model import Edge, Path, Vertex

ROWS = 20
_COLUMNS = 30
_CHARACTERS = 200
_NOTES = 20

# Notebooks typeset what stands between dollar signs as mathematics, except in these classes.
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"


def _listed(opening: str, items: Iterable[Iterable[str]], closing: str) -> Iterator[str]:
    yield opening
    for position, item in enumerate(items):
        if position:
            yield ", "
        yield from item
    yield closing


def _entry(name: str, value: Any) -> Iterator[str]:
    yield f"{name}: "
    yield from _pieces(value)


def _properties(element: Vertex | Edge) -> Iterator[str]:
    if element.properties:
        yield " "
        yield from _pieces(element.properties)


def _pieces(value: Any) -> Iterator[str]:
    """A value much as Cypher writes it, piece by piece so that a huge one can be left early."""
    match value:
        case None:
            yield "null"
        case str() | bytes():
            yield repr(value[:_CHARACTERS])
        case Vertex():
            yield f"({value.key}{''.join(f':{label}' for label in value.labels)}"
            yield from _properties(value)
            yield ")"
        case Edge():
            yield f"({value.src})-[:{value.type}"
            yield from _properties(value)
            yield f"]->({value.dst})"
        case Path():
            yield f"({value.vertices[0].key})"
            for edge, end in zip(value.edges, value.vertices[1:], strict=True):
                link = f"-[:{edge.type}]-"
                yield f"{link}>({end.key})" if edge.dst == end.key else f"<{link}({end.key})"
        case Mapping():
            yield from _listed("{", (_entry(*entry) for entry in value.items()), "}")
        case list() | tuple():
            yield from _listed("[", map(_pieces, value), "]")
        case _:
            yield str(value)


def _escaped(text: str) -> str:
    return html.escape(text if len(text) <= _CHARACTERS else f"{text[:_CHARACTERS]}…")


def _cell(value: Any) -> str:
    if value is None:
        return '<td style="opacity: 0.5; text-align: left"><i>null</i></td>'
    text = value if isinstance(value, str) else "".join(islice(_pieces(value), 2 * _CHARACTERS))
    side = "right" if type(value) in (int, float) else "left"
    return f'<td style="text-align: {side}">{_escaped(text)}</td>'


def count_of_rows(count: int) -> str:
    if count > ROWS:
        return f"the first {ROWS} of {count:,} rows"
    return "1 row" if count == 1 else f"{count} rows"


def table(columns: Mapping[str, Sequence[Any]], notes: Sequence[str]) -> str:
    """The first rows of the first columns, above a line of notes."""
    shown = {name: values[:ROWS] for name, values in islice(columns.items(), _COLUMNS)}
    if len(shown) < len(columns):
        notes = [f"the first {len(shown)} of {len(columns):,} columns", *notes]
    head = "".join(f'<th style="text-align: left">{_escaped(name)}</th>' for name in shown)
    rows = zip(*shown.values(), strict=True)
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows)
    grid = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>" if shown else ""
    footer = " · ".join(map(_escaped, notes[:_NOTES])) or "no changes"
    return f'<div class="{_NO_MATHEMATICS}">{grid}<p><small>{footer}</small></p></div>'
