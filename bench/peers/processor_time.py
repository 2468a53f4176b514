"""Compares two programs by processor time, which other work on the machine hardly changes."""

from __future__ import annotations

import ctypes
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
