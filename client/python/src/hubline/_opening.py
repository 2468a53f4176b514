"""A call of `hubline.aio` whose result must be closed."""

from __future__ import annotations

from collections.abc import AsyncIterable, AsyncIterator, Coroutine, Generator
from typing import Any, TypeVar

T_co = TypeVar("T_co", covariant=True)
Row = TypeVar("Row")


class Opening(Coroutine[Any, Any, T_co]):
    """A coroutine that `async with`, and for rows `async for`, can take without `await`."""

    def __init__(self, coroutine: Coroutine[Any, Any, T_co]) -> None:
        self._coroutine = coroutine
        self._result: Any = None

    def __await__(self) -> Generator[Any, None, T_co]:
        return self._coroutine.__await__()

    def send(self, value: Any) -> Any:
        return self._coroutine.send(value)

    def throw(self, *exception: Any) -> Any:
        return self._coroutine.throw(*exception)

    def close(self) -> None:
        self._coroutine.close()

    async def __aenter__(self) -> T_co:
        self._result = await self._coroutine
        entered: T_co = await self._result.__aenter__()
        return entered

    async def __aexit__(self, *exception: object) -> None:
        await self._result.__aexit__(*exception)

    async def __aiter__(self: Opening[AsyncIterable[Row]]) -> AsyncIterator[Row]:
        async with self as rows:
            async for row in rows:
                yield row
