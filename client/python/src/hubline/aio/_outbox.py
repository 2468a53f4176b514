"""The bounded queue between a caller and the thread or task that sends its requests."""

from __future__ import annotations

from .. import _tasks as runtime

_CAPACITY = 256 << 10


class Outbox:
    """Holds up to `_CAPACITY` bytes, or one part of any size.

    The sender takes all that waits, so parts group under load and go out at once otherwise.
    """

    def __init__(self) -> None:
        self._lock = runtime.Lock()
        self._changed = runtime.Condition(self._lock)
        self._parts: list[bytes] = []
        self._size = 0
        self._is_closed = False

    async def put(self, part: bytes) -> bool:
        """Waits for room. False if the outbox is closed."""
        with self._lock:
            while self._parts and self._size + len(part) > _CAPACITY and not self._is_closed:
                await self._changed.wait()
            if self._is_closed:
                return False
            if not self._parts:
                self._changed.notify_all()
            self._parts.append(part)
            self._size += len(part)
            return True

    async def take(self) -> list[bytes]:
        """Waits for parts. Empty once the outbox is closed and drained."""
        with self._lock:
            while not self._parts and not self._is_closed:
                await self._changed.wait()
            parts, self._parts, self._size = self._parts, [], 0
            self._changed.notify_all()
            return parts

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._changed.notify_all()
