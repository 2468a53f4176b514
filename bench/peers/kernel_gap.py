"""The GAP Benchmark Suite, run from a folder of its binaries.

Hubline runs each kernel on a snapshot that has run it before, and as `-first` on a new one.
"""

from __future__ import annotations

import re
import statistics
import subprocess
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv
from kernel_case import Case, Timing
from kernel_timer import Hubline

#: For each of Hubline's algorithms: its settings, GAP's command, and a figure that both report.
KERNELS: dict[str, tuple[dict[str, Any], str, str, str]] = {
    "bfs": ({"source": 0}, "bfs -n 5 -r 0", "reached", r"Tree has (\d+) nodes"),
    "pagerank": ({"iterations": 10}, "pr -n 3 -i 10 -t 0", "max", r"(?m)^\d+:(\S+)"),
    "wcc": ({}, "cc -n 5", "components", r"There are (\d+) components"),
    "sssp": (
        {"source": 0, "graph": "weighted"},
        "sssp -n 3 -r 0 -d 2",
        "reached",
        r"reaches (\d+)",
    ),
    "triangles": ({}, "tc -n 1", "triangles", r"(\d+) triangles"),
}


class Gap:
    def __init__(self, binaries: Path, hubline: Hubline, folder: Path) -> None:
        self._binaries, self._hubline, self._folder = binaries, hubline, folder

    def _output(self, program: str, *arguments: str | Path) -> str:
        command = [self._binaries / program, *arguments]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    def _converted(self, weighted: bool) -> Path:
        prefix, columns = ("w", 3) if weighted else ("", 2)
        text, binary = (self._folder / f"graph.{prefix}{ending}" for ending in ("el", "sg"))
        table = pa.table({str(at): self._hubline.edges[:, at] for at in range(columns)})
        spaced = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
        pyarrow.csv.write_csv(table, text, spaced)
        self._output("converter", "-s", "-f", text, "-b", binary, *(["-w"] if weighted else []))
        return binary

    @cached_property
    def _plain(self) -> Path:
        return self._converted(weighted=False)

    @cached_property
    def _weighted(self) -> Path:
        return self._converted(weighted=True)

    def _run(self, command: str, figure: str) -> Timing:
        """The time is the median of GAP's own trials, which leave out the loading."""
        graph = self._weighted if command.startswith("sssp") else self._plain
        output = self._output(*command.split(), "-a", "-f", graph)
        seconds = statistics.median(map(float, re.findall(r"Trial Time:\s*(\S+)", output)))
        return seconds, max(map(float, re.findall(figure, output)))

    def cases(self) -> list[Case]:
        return [
            Case(
                "gap",
                name if warm else f"{name}-first",
                {"algorithm": name, "warm": warm, **settings},
                figure,
                partial(self._run, command, pattern),
                trials=int(command.split()[2]),
                target=(3 if name == "triangles" else 1) if warm else None,
                # GAP's PageRank is Gauss-Seidel, so ten rounds take it to a slightly other place.
                tolerance=0.05 if name == "pagerank" else 0,
            )
            for name, (settings, command, figure, pattern) in KERNELS.items()
            for warm in (True, False)
        ]
