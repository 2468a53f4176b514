"""Streams that follow a graph for as long as they are read: its change feed, and watches."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator
from typing import Any, Self, TypeVar

from .. import _errors as errors
from .. import _v1 as pb
from .._feed import CommitChanges, WatchUpdate, update_of

T = TypeVar("T")

_LOG = logging.getLogger("hubline")


class _Following(AsyncIterator[T]):
    revision: int
    """The revision to resume from: all up to it has been given."""
    history: int
    """Tells this graph from another of its name, such as one that was restored in its place."""

    def __init__(self, first: Any, rest: AsyncGenerator[Any, None]) -> None:
        self.revision = first.revision
        self.history = first.history
        self._rest = rest
        self._failure: BaseException | None = None

    def __repr__(self) -> str:
        return f"<{type(self).__name__} at revision {self.revision}>"

    async def _receive(self) -> Any:
        # A stream that was cut off must never pass for one that has reached its end.
        if self._failure is not None:
            raise self._failure
        try:
            return await anext(self._rest)
        except StopAsyncIteration:
            raise
        except BaseException as failure:
            is_final = isinstance(failure, errors.HublineError)
            self._failure = failure if is_final else ValueError("the stream was interrupted")
            raise

    async def close(self) -> None:
        """Ends the call."""
        self._failure = ValueError("the stream is closed")
        await self._rest.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()


class ChangeFeed(_Following[CommitChanges]):
    """The commits of a graph, as they come. Closing or dropping this ends the call."""

    def __init__(self, first: pb.ChangesResponse, rest: AsyncGenerator[Any, None]) -> None:
        super().__init__(first, rest)
        self._received = deque(first.commits)
        self._covered: int = first.revision

    async def __anext__(self) -> CommitChanges:
        while not self._received:
            self.revision = self._covered
            reply = await self._receive()
            self._received.extend(reply.commits)
            self._covered = reply.revision
        commit = CommitChanges(self._received.popleft())
        if not commit.more:
            self.revision = commit.revision
        return commit


class Watch(_Following[WatchUpdate]):
    """The updates to a query's result, as they come. Closing or dropping this ends the watch."""

    id: int
    """What `Client.cancel_watch` takes."""
    columns: tuple[str, ...]
    notifications: tuple[str, ...]
    """A sentence on each name that the graph has never had. These are also logged as warnings."""

    def __init__(self, first: pb.WatchResponse, rest: AsyncGenerator[Any, None]) -> None:
        super().__init__(first, rest)
        self.id = first.id
        self.columns = tuple(first.columns)
        self.notifications = tuple(notification.message for notification in first.notifications)
        for message in self.notifications:
            _LOG.warning("%s", message)
        self._parts = [first]

    async def __anext__(self) -> WatchUpdate:
        while not self._parts or self._parts[-1].more:
            reply = await self._receive()
            if reply.added or reply.removed:
                self._parts.append(reply)
            else:
                # It only tells of a later revision to resume from.
                self.revision = reply.revision
        update, self._parts = update_of(self.columns, self._parts), []
        self.revision = update.revision
        return update
