"""What the blocking client runs on. `_tasks` has the same names for asyncio, and explains them."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import grpc

from . import _errors as errors

T = TypeVar("T")

insecure_channel = grpc.insecure_channel
secure_channel = grpc.secure_channel
sleep = time.sleep
Lock = threading.Lock
Turn = threading.Lock
Condition = threading.Condition
Event = threading.Event

CALL_FAILURES = (grpc.RpcError,)
error_of = errors.from_call


def close_channel(channel: grpc.Channel) -> None:
    channel.close()


def opening(function: T) -> T:
    return function


def completed(returned: object) -> None:
    pass


def in_thread(function: Callable[[], T]) -> T:
    return function()


def if_blocking(wait: Callable[[], None]) -> None:
    wait()


def must_fetch_before_showing() -> bool:
    return False


class Background:
    def __init__(self, name: str, work: Callable[[], None]) -> None:
        self._thread = threading.Thread(target=work, name=name, daemon=True)
        self._thread.start()

    def join(self) -> None:
        self._thread.join()


class Sending:
    def __init__(
        self,
        stub: Any,
        requests: Iterator[bytes],
        on_end: Callable[[], None],
        timeout: float | None,
        metadata: tuple[tuple[str, str], ...],
    ) -> None:
        # A call with one reply would block until that comes, unless it is made as a future.
        self.call = getattr(stub, "future", stub)(requests, timeout, metadata)
        if not self.call.add_callback(on_end):
            on_end()

    def reply(self) -> Any:
        return self.call.result()
