"""What `hubline.aio` runs on. `_threads` has the same names for the blocking client."""

from __future__ import annotations

import asyncio
import functools
import inspect
import sys
import weakref
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import nullcontext, suppress
from typing import Any, ParamSpec, TypeVar

import grpc.aio

from . import _errors as errors
from ._opening import Opening

P = ParamSpec("P")
T = TypeVar("T")

insecure_channel = grpc.aio.insecure_channel
secure_channel = grpc.aio.secure_channel
sleep = asyncio.sleep
in_thread = asyncio.to_thread

Lock = nullcontext
"""Guards a block that waits for nothing but its `Condition`. No other task can run in one."""

Turn = asyncio.Lock
"""Guards a block that may wait for anything."""

CALL_FAILURES = (grpc.RpcError, asyncio.CancelledError)

# The event loop holds its tasks only weakly.
_RUNNING: set[asyncio.Task[None]] = set()


def error_of(failure: grpc.RpcError | asyncio.CancelledError) -> BaseException:
    """What to raise for one of `CALL_FAILURES`."""
    if isinstance(failure, grpc.RpcError):
        return errors.from_call(failure)
    # gRPC raises asyncio's error for a cancelled call too, as when another task closes the client.
    task = asyncio.current_task()
    return failure if task is None or task.cancelling() else errors.cancelled()


async def close_channel(channel: grpc.aio.Channel) -> None:
    """Cancels the calls that are running."""
    await channel.close(None)
    # gRPC reports their ends a moment later, and has no way to wait for that. If the event loop has
    # closed by then, the program's next one prints a harmless error.
    await asyncio.sleep(0.01)


def opening(function: Callable[P, Coroutine[Any, Any, T]]) -> Callable[P, Opening[T]]:
    """Marks a function whose result must be closed, so that `async with` can take its call."""

    @functools.wraps(function)
    def opened(*arguments: P.args, **keywords: P.kwargs) -> Opening[T]:
        return Opening(function(*arguments, **keywords))

    return opened


async def completed(returned: object) -> None:
    """Takes what a user's callback returned. The callback may be a coroutine function."""
    if returned is not None and inspect.isawaitable(returned):
        await returned


def if_blocking(wait: Callable[[], Awaitable[None]]) -> None:
    """For a method that cannot be a coroutine: only the blocking client calls `wait`."""


def must_fetch_before_showing() -> bool:
    """A notebook asks for a result's table without awaiting it, so the rows must be there."""
    return "ipykernel" in sys.modules or "marimo" in sys.modules


def _from_any_thread(function: Callable[[], object]) -> Callable[[], None]:
    """The garbage collector may run on any thread, and after the event loop has closed."""
    loop = asyncio.get_running_loop()

    def schedule() -> None:
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(function)

    return schedule


class Condition(nullcontext[None]):
    """Like `threading.Condition`: notifying does not wait, so a plain function can do it."""

    def __init__(self, lock: object = None) -> None:
        super().__init__()
        self._notified = asyncio.Event()

    async def wait(self) -> None:
        await self._notified.wait()

    def notify_all(self) -> None:
        # Those who wait already are woken even though the flag is cleared at once.
        self._notified.set()
        self._notified.clear()


class Event:
    """Like `threading.Event`: any thread may set it, and `wait` tells whether one has."""

    def __init__(self) -> None:
        self._event = asyncio.Event()
        self.set = _from_any_thread(self._event.set)

    async def wait(self, seconds: float) -> bool:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._event.wait()
        return self._event.is_set()


class Background:
    """Work that goes on beside the caller, even if a caller that waits for it is cancelled."""

    def __init__(self, name: str, work: Callable[[], Coroutine[Any, Any, None]]) -> None:
        self._task = asyncio.create_task(work(), name=name)
        _RUNNING.add(self._task)
        self._task.add_done_callback(_RUNNING.discard)

    async def join(self) -> None:
        await asyncio.wait([self._task])


class Sending:
    """A call whose requests are sent in the background. Dropping this cancels the call."""

    def __init__(
        self,
        stub: Any,
        requests: AsyncIterator[bytes],
        on_end: Callable[[], None],
        timeout: float | None,
        metadata: tuple[tuple[str, str], ...],
    ) -> None:
        self.call = call = stub(timeout=timeout, metadata=metadata)
        call.add_done_callback(lambda _: on_end())
        Background("hubline-requests", lambda: _send(call, requests))
        weakref.finalize(self, _from_any_thread(call.cancel)).atexit = False

    async def reply(self) -> Any:
        """For a call with one reply."""
        return await self.call


async def _send(call: Any, requests: AsyncIterator[bytes]) -> None:
    # A write fails when the server has ended the call. gRPC's own `write` then replaces the
    # server's status, which tells why, with "Internal error from Core". The layer below does not.
    below = getattr(call, "_cython_call", None)
    write = getattr(below, "send_serialized_message", call.write)
    # Whoever reads the replies learns of the failure.
    with suppress(grpc.RpcError, grpc.aio.InternalError):
        await call.wait_for_connection()
        async for request in requests:
            if call.done():
                return
            await write(request)
        await call.done_writing()
