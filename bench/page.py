"""Puts measured figures into the tables of a Markdown page, whose words stay as they are.

A line of a table that starts with a row's name in code gets the last five cells: Hubline, the
baseline, the ratio, its spread and its target. A table whose head starts with such a name shows
that row's details: a cell is the detail called by its line and its column.
"""

from __future__ import annotations

import re
from typing import Any

Row = dict[str, Any]

NAME = re.compile(r"`([a-z0-9-]+)`")
PREFIXES = [(1e9, " G"), (1e6, " M"), (1, "")]
TIMES = [(1, " s"), (1e-3, " ms"), (1e-6, " µs")]


def number(figure: float) -> str:
    """Three significant digits."""
    return f"{float(f'{figure:.3g}'):,.10g}"


def scaled(figure: float, steps: list[tuple[float, str]]) -> str:
    size, suffix = next((step for step in steps if figure >= step[0]), steps[-1])
    return number(figure / size) + suffix


def with_unit(figure: float, unit: str) -> str:
    if unit in ("s", "processor s"):
        return scaled(figure, TIMES)
    if unit == "microseconds":
        return scaled(figure * 1e-6, TIMES)
    if unit == "bytes":
        return scaled(figure, [(1e9, " GB"), (1e6, " MB"), (1, " bytes")])
    is_rate = unit.endswith("/s") or unit == "a second"
    return scaled(figure, PREFIXES) + ("/s" if is_rate else f" {unit}")


def figures(row: Row) -> list[str]:
    ratio = number(row["ratio"])
    return [
        with_unit(row["hubline"], row["unit"]),
        with_unit(row["baseline"], row["unit"]),
        ratio if row.get("met", True) else f"**{ratio}**",
        " to ".join(map(number, row.get("spread", []))),
        row.get("target", "").replace(">=", "≥").replace("<=", "≤"),
    ]


def detail(row: Row, line: str, column: str) -> str:
    details = row["details"]
    for name in (f"{line}, {column}", f"{column} {line}", f"{line} {column}", line):
        if name in details:
            return scaled(details[name], PREFIXES)
    raise SystemExit(f"the row {row['name']} has no detail for {line!r} and {column!r}")


def cells_of(line: str) -> list[str]:
    return [cell.strip() for cell in line.strip().strip("|").split("|")]


def name_of(line: str) -> str | None:
    found = NAME.fullmatch(cells_of(line)[0]) if line.startswith("|") else None
    return found and found[1]


def names(page: str) -> list[str]:
    """The rows that the page shows, in its order."""
    return list(dict.fromkeys(filter(None, map(name_of, page.splitlines()))))


def filled(page: str, rows: dict[str, Row]) -> str:
    """The cells of a row that was not measured become empty, so that no older figure stays."""
    lines: list[str] = []
    head = ""
    for line in page.splitlines():
        if not line.startswith("|"):
            head = ""
        elif not head:
            head = line
        elif not line.startswith("|-"):
            cells, columns = cells_of(line), cells_of(head)[1:]
            if name := name_of(head):
                row = rows.get(name)
                cells[1:] = [detail(row, cells[0], column) if row else "" for column in columns]
            elif name := name_of(line):
                cells[-5:] = figures(rows[name]) if name in rows else [""] * 5
            line = f"| {' | '.join(cells)} |"
        lines.append(line)
    return "\n".join([*lines, ""])
