"""Streamed results."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any, Self, TypeVar

from . import _errors as errors

if TYPE_CHECKING:
    import pandas

T = TypeVar("T")
R = TypeVar("R")


def first_of(replies: Iterator[R]) -> R:
    """The next reply, where the protocol promises one."""
    for reply in replies:
        return reply
    raise errors.cut_short()


class Rows(Iterator[T]):
    """Rows that arrive as they are read, once. Closing or dropping this ends the call."""

    revision: int
    """The revision that the rows describe."""

    def __init__(
        self,
        first: Any,
        rest: Generator[R, None, None],
        decode: Callable[[R], Iterable[T]],
        frame: Callable[[list[T]], pandas.DataFrame],
    ) -> None:
        self.revision = first.revision
        self._rest = rest
        self._rows = chain.from_iterable(map(decode, chain([first], rest)))
        self._frame = frame
        self._failure: BaseException | None = None

    def __next__(self) -> T:
        # A result that was cut off must never pass for one that ended.
        if self._failure is not None:
            raise self._failure
        try:
            return next(self._rows)
        except StopIteration:
            raise
        except BaseException as failure:
            is_final = isinstance(failure, errors.HublineError)
            self._failure = failure if is_final else ValueError("the rows were interrupted")
            raise

    def to_pandas(self) -> pandas.DataFrame:
        """The remaining rows as a frame."""
        return self._frame(list(self))

    def close(self) -> None:
        """Ends the call, which frees its snapshot on the server."""
        self._failure = ValueError("the rows are closed")
        self._rest.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
