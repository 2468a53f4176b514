"""Derives the blocking client from `hubline.aio`, so that each call is written once.

A module keeps its lines, and changes only by the rules below. What truly differs between threads
and asyncio stands in `hubline._threads` and `hubline._tasks`.
"""

import re
from pathlib import Path

RULES = {
    r"\b(?:async|await) ": "",
    r"\b_tasks\b": "_threads",
    r"\bAwaitable\[([\w.]+)\]": r"\1",
    r"\b(Stop)?Async(Generator|Iterable|Iterator|Iteration)\b": r"\1\2",
    r"\b__a(enter|exit|iter|next)__\b": r"__\1__",
    r"\ba(close|closing|iter|next)\b": r"\1",
}

HEADER = '"""Generated from `hubline.aio` by the build. Change the modules there."""\n'


def blocking(source: str) -> str:
    for pattern, replacement in RULES.items():
        source = re.sub(pattern, replacement, source)
    return source


def modules(aio: Path) -> dict[str, str]:
    """The text of each file of `hubline._blocking`, by its name."""
    derived = {file.name: blocking(file.read_text("utf-8")) for file in aio.glob("*.py")}
    return derived | {"__init__.py": HEADER}
