"""Draws the charts of docs/performance.md from the rows of the benchmarks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from html import escape
from pathlib import Path

from page import Row

WIDTH, LEFT, RIGHT, TOP, STEP = 720, 170, 110, 44, 18
BLUE, PALE, RED, INK, RULE = "#2b6cb0", "#90b8e0", "#c53030", "#222", "#ddd"


@dataclass(frozen=True)
class Bar:
    label: str
    value: float
    note: str
    colour: str


def text(x: float, y: float, words: str, anchor: str = "start") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{escape(words)}</text>'


def chart(title: str, bars: list[Bar], ticks: list[float]) -> str:
    """Bars that grow from 1 on a logarithmic axis, and are cut off at its ends."""

    def x_of(value: float) -> float:
        share = math.log(value / ticks[0]) / math.log(ticks[-1] / ticks[0])
        return LEFT + (WIDTH - LEFT - RIGHT) * min(max(share, 0), 1)

    bottom = TOP + STEP * len(bars)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{bottom + 28}" '
        f'font-family="sans-serif" font-size="12" fill="{INK}">',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<g font-size="14" font-weight="bold">{text(12, 24, title)}</g>',
    ]
    for tick in ticks:
        x, colour = x_of(tick), INK if tick == 1 else RULE
        parts.append(f'<path d="M{x:.0f} {TOP - 4}V{bottom}" stroke="{colour}"/>')
        parts.append(text(x, bottom + 16, f"{tick:g}", "middle"))
    for at, bar in enumerate(bars):
        y, (start, end) = TOP + STEP * at, sorted([x_of(1), x_of(bar.value)])
        size = f'width="{max(end - start, 1):.0f}" height="{STEP - 5}"'
        parts.append(f'<rect x="{start:.0f}" y="{y}" {size} fill="{bar.colour}"/>')
        parts += [text(LEFT - 8, y + 11, bar.label, "end"), text(end + 6, y + 11, bar.note)]
    return "\n".join([*parts, "</svg>\n"])


def targets(rows: list[Row]) -> str:
    bars = []
    for row in rows:
        if "target" in row and "ratio" in row:
            sign, bound = row["target"].split()
            margin = (row["ratio"] / float(bound)) ** (1 if sign == ">=" else -1)
            note = f"{row['ratio']:.3g} ({row['target']})"
            bars.append(Bar(row["name"], margin, note, BLUE if margin >= 1 else RED))
    bars.sort(key=lambda bar: bar.value)
    return chart("How many times better than its target each ratio is", bars, [0.5, 1, 2, 4, 8])


def kernels(rows: list[Row]) -> str:
    seconds = {}
    for row in rows:
        if row["name"] in ("kernels-fresh", "kernels-warm"):
            seconds.update(row["details"])
    bars = []
    for kernel in [name.split()[0] for name in seconds if name.endswith(" fresh")]:
        for side, csr, colour in [("fresh", "csr", BLUE), ("warm", "warm csr", PALE)]:
            own = seconds[f"{kernel} {side}"]
            ratio = own / seconds[f"{kernel} {csr}"]
            bars.append(
                Bar(f"{kernel}, {side}", ratio, f"{ratio:.2f} ({1e3 * own:.0f} ms)", colour)
            )
    return chart("Time on a snapshot over time on a static CSR", bars, [0.5, 0.7, 1, 1.4, 2])


def draw(rows: list[Row], folder: Path) -> None:
    for picture in (targets, kernels):
        (folder / f"{picture.__name__}.svg").write_text(picture(rows))
