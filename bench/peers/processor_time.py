"""Compares two programs by processor time, which other work on the machine hardly changes."""

from __future__ import annotations

import ctypes
import json
import statistics
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def spent(pid: int, work: Callable[[], T]) -> tuple[float, T]:
    """The seconds that a process on Linux uses while `work` runs, and the result of that."""
    clock = ctypes.c_int()
    if ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock)):
        raise SystemExit(f"the process {pid} has no clock")
    start = time.clock_gettime(clock.value)
    result = work()
    return time.clock_gettime(clock.value) - start, result


class Report:
    """Prints a JSON object for each query, and one for their geometric mean."""

    def __init__(self, prefix: str, least: float, mean: float) -> None:
        self._prefix, self._least, self._mean = prefix, least, mean
        self._ratios: list[float] = []

    def add(self, name: str, ours: float, theirs: float) -> None:
        self._ratios.append(theirs / ours)
        figures = {"hubline": ours, "baseline": theirs, "unit": "processor s"}
        self._print(name, theirs / ours, self._least, figures)

    def finish(self) -> None:
        self._print("mean", statistics.geometric_mean(self._ratios), self._mean, {})

    def _print(self, name: str, ratio: float, target: float, figures: dict[str, object]) -> None:
        row = {"name": f"{self._prefix}-{name}", "ratio": ratio} | figures
        print(json.dumps(row | {"target": f">= {target:g}", "met": ratio >= target}), flush=True)
