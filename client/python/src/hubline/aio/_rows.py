"""Streamed results."""

from __future__ import annotations

from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self, TypeVar

from .. import _errors as errors
from .. import _frames as frames
from .. import _html as html
from .. import _tasks as runtime

if TYPE_CHECKING:
    import pandas

T = TypeVar("T")
R = TypeVar("R")


async def first_of(replies: AsyncIterator[R]) -> R:
    """The next reply, where the protocol promises one."""
    async for reply in replies:
        return reply
    raise errors.cut_short()


class Rows(AsyncIterator[T]):
    """Rows that arrive as they are read, once. Closing or dropping this ends the call."""

    revision: int
    """The revision that the rows describe."""

    def __init__(
        self,
        first: Any,
        rest: AsyncGenerator[R, None],
        decode: Callable[[R], Iterable[T]],
        by_column: Callable[[list[T]], frames.ByColumn],
    ) -> None:
        self.revision = first.revision
        self._rest: AsyncGenerator[Any, None] = rest
        self._decode: Callable[[Any], Iterable[T]] = decode
        self._by_column = by_column
        # The rows that were fetched to be shown come first, then those of the present reply.
        self._ahead: deque[T] = deque()
        self._reply = iter(decode(first))
        self._was_read = self._has_ended = False
        self._failure: BaseException | None = None

    async def __anext__(self) -> T:
        self._was_read = True
        if self._ahead:
            return self._ahead.popleft()
        return await self._fetch()

    async def _fetch(self) -> T:
        # A result that was cut off must never pass for one that ended.
        if self._failure is not None:
            raise self._failure
        try:
            while True:
                for row in self._reply:
                    return row
                self._reply = iter(self._decode(await anext(self._rest)))
        except StopAsyncIteration:
            self._has_ended = True
            raise
        except BaseException as failure:
            is_final = isinstance(failure, errors.HublineError)
            self._failure = failure if is_final else ValueError("the rows were interrupted")
            raise

    async def _look_ahead(self) -> None:
        """Fetches what a table shows. A failure is raised later, when the reader comes to it."""
        with suppress(Exception):
            while len(self._ahead) <= html.ROWS:
                self._ahead.append(await self._fetch())

    async def _ready(self) -> Self:
        if runtime.must_fetch_before_showing():
            await self._look_ahead()
        return self

    def _notes(self) -> list[str]:
        """The sentences under the table."""
        if self._failure is not None:
            return [f"error: {self._failure}"]
        if self._has_ended:
            extent = html.count_of_rows(len(self._ahead))
        elif len(self._ahead) > html.ROWS:
            extent = f"the first {html.ROWS} rows; there are more"
        else:
            extent = "more rows may follow"
        return [extent, "rows that were read are not shown"] if self._was_read else [extent]

    def _repr_html_(self) -> str:
        runtime.if_blocking(self._look_ahead)
        return html.table(self._by_column(list(self._ahead)), self._notes())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} at revision {self.revision}>"

    async def to_list(self) -> list[T]:
        """The remaining rows."""
        return [row async for row in self]

    async def to_pandas(self) -> pandas.DataFrame:
        """The remaining rows as a frame."""
        return frames.of_columns(self._by_column(await self.to_list()))

    async def close(self) -> None:
        """Ends the call, which frees its snapshot on the server."""
        self._failure = ValueError("the rows are closed")
        self._ahead.clear()
        await self._rest.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()


async def rows_of(
    replies: AsyncGenerator[R, None],
    decode: Callable[[R], Iterable[T]],
    by_column: Callable[[list[T]], frames.ByColumn],
) -> Rows[T]:
    """Waits for the first reply, so that a refused request fails here and not at the first row."""
    return await Rows(await first_of(replies), replies, decode, by_column)._ready()
