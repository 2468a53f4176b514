"""Hubline's side of a comparison: `hubline-bench --time-kernels`, and the edges that it uses."""

from __future__ import annotations

import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np


class Hubline:
    """The standard workload at one scale. Vertices are numbered by first appearance."""

    def __init__(self, bench: Path, scale: int, threads: int, folder: Path) -> None:
        file = folder / f"edges-{scale}.bin"
        options = [f"--scale={scale}", f"--threads={threads}", f"--time-kernels={file}"]
        self._process = subprocess.Popen(
            [bench, *options], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.vertices = int(self._answer()["vertices"])
        #: One row an edge: source, target, and a weight from 1 to 255.
        self.edges = np.fromfile(file, dtype="<u4").reshape(-1, 3)

    def run(self, question: dict[str, Any]) -> dict[str, float]:
        """Times one kernel. The answer has `seconds`, and figures by which to check it."""
        print(json.dumps(question), file=self._process.stdin, flush=True)
        return self._answer()

    def close(self) -> None:
        self._process.communicate()

    def _answer(self) -> dict[str, float]:
        line = self._process.stdout.readline() if self._process.stdout else ""
        if not line:
            raise SystemExit("hubline-bench ended early")
        answer: dict[str, float] = json.loads(line)
        return answer
