"""Interactive transactions."""

from __future__ import annotations

from collections.abc import AsyncGenerator
from contextlib import suppress
from typing import Self

from .. import _errors as errors
from .. import _tasks as runtime
from .. import _v1 as pb
from .._codec import framed
from .._model import Commit, Properties
from .._ops import Op, encoded
from .._query import statement
from ._connection import Connection, Upload
from ._reads import Reader, ReadRequest, Replies
from ._results import QueryResult, result_of
from ._rows import first_of

_READS = {
    "GetVertex": pb.TransactRequest.GET_VERTEX_FIELD_NUMBER,
    "GetEdge": pb.TransactRequest.GET_EDGE_FIELD_NUMBER,
    "Neighbors": pb.TransactRequest.NEIGHBORS_FIELD_NUMBER,
    "ScanVertices": pb.TransactRequest.SCAN_VERTICES_FIELD_NUMBER,
    "ScanEdges": pb.TransactRequest.SCAN_EDGES_FIELD_NUMBER,
    "ScanIndex": pb.TransactRequest.SCAN_INDEX_FIELD_NUMBER,
}


class Transaction(Reader):
    """A serializable transaction. Reads see its own writes, and concurrent calls take turns.

    Its `async with` block commits at its end, or rolls back on an exception. A refused read or
    write raises, and leaves the transaction usable.
    """

    revision: int
    """The revision that it reads."""
    committed: Commit | None
    """Set once it has committed."""

    def __init__(self, call: Upload[pb.TransactResponse]) -> None:
        self._call = call
        self._replies = self._call.replies()
        self._turn = runtime.Turn()
        self._is_open = True
        self._failure: BaseException | None = None
        self.committed = None

    @classmethod
    async def _begin(cls, connection: Connection, graph: str) -> Self:
        begin = pb.TransactRequest()
        begin.begin.graph = graph
        transaction = cls(await connection.upload("Transact", pb.TransactResponse))
        [reply] = await transaction._exchange(begin.SerializeToString())
        transaction.revision = reply.revision
        return transaction

    async def _exchange(self, request: bytes) -> list[pb.TransactResponse]:
        """Takes the whole answer, so that the caller may write while going through a read."""
        async with self._turn:
            if not self._is_open:
                raise ValueError("the transaction has ended") from self._failure
            try:
                # If the call is over, the next reply says why.
                await self._call.outbox.put(request)
                replies = [await first_of(self._replies)]
                while replies[-1].more:
                    replies.append(await first_of(self._replies))
            except BaseException as failure:
                self._failure = errors.kept(failure)
                self._end()
                raise
        if replies[-1].HasField("error"):
            raise errors.from_message(replies[-1].error)
        return replies

    def _end(self) -> None:
        self._is_open = False
        self._call.cancel()

    async def _finish(self, field: int) -> pb.TransactResponse:
        try:
            [reply] = await self._exchange(framed(field, b""))
            self._is_open = False
            # The call is left to end by itself, or the server would count it as cancelled.
            self._call.outbox.close()
            with suppress(errors.HublineError):
                await anext(self._replies, None)
            return reply
        finally:
            self._end()
            # Whoever asked for the end has seen how it went.
            self._failure = None

    async def _read(self, method: str, request: ReadRequest) -> Replies:
        for reply in await self._exchange(framed(_READS[method], request.SerializeToString())):
            yield reply.rows

    async def _read_one(self, method: str, request: ReadRequest) -> pb.Rows:
        [reply] = await self._exchange(framed(_READS[method], request.SerializeToString()))
        return reply.rows

    async def _results(self, request: pb.QueryRequest) -> AsyncGenerator[pb.QueryResponse, None]:
        field = pb.TransactRequest.EXECUTE_FIELD_NUMBER
        for reply in await self._exchange(framed(field, request.SerializeToString())):
            yield reply.result

    async def write(self, *ops: Op) -> tuple[int, ...]:
        """Buffers all of the operations or none, and returns the rank of each `append_edge`."""
        request = framed(pb.TransactRequest.WRITE_FIELD_NUMBER, encoded(ops))
        return tuple((await self._exchange(request))[0].ranks)

    @runtime.opening
    async def execute(
        self, text: str, parameters: Properties | None = None, *, memory_limit: int | None = None
    ) -> QueryResult:
        """Runs any statement. If it fails, the whole transaction is rolled back."""
        return await result_of(self._results(statement(None, text, parameters, memory_limit)))

    async def commit(self) -> Commit:
        """Raises `ConflictError` if anything that it read has changed since it began."""
        reply = await self._finish(pb.TransactRequest.COMMIT_FIELD_NUMBER)
        self.committed = Commit(reply.revision, tuple(reply.ranks))
        return self.committed

    async def rollback(self) -> None:
        """Discards the writes. It does nothing to a transaction that has ended."""
        self._failure = None
        if self._is_open:
            # A stream that fails rolls back too.
            with suppress(errors.HublineError):
                await self._finish(pb.TransactRequest.ROLLBACK_FIELD_NUMBER)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if kind is not None and not issubclass(kind, Exception):
            self._end()
        elif kind is not None:
            await self.rollback()
        elif self._failure is not None:
            # The block caught the error, but leaving it quietly would claim a commit.
            raise self._failure
        elif self._is_open:
            await self.commit()
