"""The pipelined stream of one-shot transactions.

    caller -> outbox -> sender -> server -> reader of answers -> counts, callbacks

The sender and the reader each run in the background, since the server stops taking transactions
from a client that does not read them.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Self

from .. import _errors as errors
from .. import _tasks as runtime
from .. import _v1 as pb
from .._codec import framed
from .._columns import Columns
from .._model import DEFAULT_TYPE, Commit, Key
from .._ops import Op, append_edge, appends, delete_edge, encoded, insert_edge, put_edge, template
from .._outcomes import Answers, Outcomes
from .._row_stream import transactions
from .._template import column
from ._connection import Connection, Upload

if TYPE_CHECKING:
    import pandas


async def write_stream_call(connection: Connection, graph: str) -> Upload[pb.WriteStreamResponse]:
    named = pb.WriteStreamRequest(graph=graph).SerializeToString()
    field = pb.WriteStreamRequest.LIST_FIELD_NUMBER
    return await connection.upload(
        "WriteStream",
        pb.WriteStreamResponse,
        lambda parts: [named + framed(field, b"".join(parts))],
    )


class WriteStream:
    """Transactions that are sent without waiting, and commit one by one in the order sent.

    A rejected transaction does not stop those after it. Unless `on_rejection` or the outcomes of
    `send_rows` take it, the next `flush` or `close` raises the first. Use a stream in its
    `async with` block: only `flush` and `close` tell that all is durable.
    """

    sent: int
    """How many transactions were sent, which is the position of the next."""
    committed: int
    rejected: int
    revision: int
    """The revision of the latest answer, or 0."""

    def __init__(
        self,
        call: Upload[pb.WriteStreamResponse],
        on_commit: Callable[[int, Commit], object] | None,
        on_rejection: Callable[[int, errors.HublineError], object] | None,
    ) -> None:
        self.sent = self.committed = self.rejected = self.revision = 0
        self._on_commit = on_commit
        self._on_rejection = on_rejection
        self._answered = runtime.Condition()
        # Positions are counted as transactions are sent, so concurrent senders take turns.
        self._turn = runtime.Turn()
        self._unreported: errors.HublineError | None = None
        self._failure: BaseException | None = None
        self._awaited: deque[Answers] = deque()
        self._has_ended = self._is_closed = False
        self._call = call
        self._reader = runtime.Background("hubline-answers", self._read)

    async def _read(self) -> None:
        try:
            async for reply in self._call.replies():
                await self._take(reply)
        except BaseException as failure:
            self._failure = errors.kept(failure)
        self._call.cancel()
        with self._answered:
            self._has_ended = True
            self._answered.notify_all()

    async def _take(self, reply: pb.WriteStreamResponse) -> None:
        first = self.committed + self.rejected
        refusals = {each.index: each.error for each in reply.rejections}
        ranks = {each.index: tuple(each.ranks) for each in reply.ranks} if self._on_commit else {}
        for i in range(len(reply.revisions)) if self._on_commit else refusals:
            if i not in refusals and self._on_commit:
                commit = Commit(reply.revisions[i], ranks.get(i, ()))
                await runtime.completed(self._on_commit(first + i, commit))
            elif self._on_rejection:
                error = errors.from_message(refusals[i])
                await runtime.completed(self._on_rejection(first + i, error))
        with self._answered:
            unclaimed = refusals.keys() - self._hand_out(reply, first)
            if unclaimed and not self._on_rejection and self._unreported is None:
                i = min(unclaimed)
                self._unreported = errors.from_message(refusals[i])
                self._unreported.add_note(f"in transaction {first + i} of the stream, from 0")
            self.committed += len(reply.revisions) - len(refusals)
            self.rejected += len(refusals)
            if reply.revisions:
                self.revision = reply.revisions[-1]
            self._answered.notify_all()

    def _hand_out(self, reply: pb.WriteStreamResponse, first: int) -> list[int]:
        """Gives each `send_rows` its share of a reply. Returns where those have rejections."""
        claimed: list[int] = []
        while self._awaited:
            claimed += self._awaited[0].take(reply, first)
            if not self._awaited[0].is_complete():
                break
            self._awaited.popleft()
        return claimed

    async def _put(self, part: bytes, count: int) -> None:
        if not await self._call.outbox.put(part):
            if self._is_closed:
                raise ValueError("the stream is closed")
            await self._reader.join()
            raise self._failure or errors.cut_short()
        self.sent += count

    async def send(self, *ops: Op) -> None:
        """Sends one transaction. It waits only while the server is behind."""
        part = framed(pb.TransactionList.TRANSACTIONS_FIELD_NUMBER, encoded(ops))
        async with self._turn:
            await self._put(part, 1)

    async def send_rows(self, rows: pandas.DataFrame | Columns, *ops: Op) -> Outcomes:
        """Sends `ops` as one transaction for each row, with that row's value for each `column`.

        `rows` is a pandas frame, an Arrow table or a mapping of names to columns. If a value cannot
        be sent, no row is. Rejections are among the outcomes and are not raised. If the stream
        fails midway, the outcomes tell how far it came, and the stream's next call raises.
        """
        count, parts = transactions(rows, template(ops))
        async with self._turn:
            answers = Answers(self.sent, count, appends(ops))
            await self._put_rows(answers, parts)
        return Outcomes(answers, partial(self._settle, answers), getattr(rows, "index", None))

    async def _put_rows(self, answers: Answers, parts: Iterable[tuple[bytes, int]]) -> None:
        with self._answered:
            self._awaited.append(answers)
        try:
            for part in parts:
                await self._put(*part)
        except BaseException as error:
            if error is not self._failure or self.sent == answers.first:
                # Later transactions take the positions of the rows that were not sent.
                with self._answered:
                    answers.count = self.sent - answers.first
                raise
            self.sent = answers.first + answers.count

    async def _wait_until(self, is_done: Callable[[], bool]) -> None:
        """Also returns when the stream has ended."""
        with self._answered:
            while not (self._has_ended or is_done()):
                await self._answered.wait()

    def _settle(self, answers: Answers) -> BaseException | None:
        """Makes sure that no more of `answers` can come, and returns the stream's failure."""
        runtime.if_blocking(lambda: self._wait_until(answers.is_complete))
        if not (self._has_ended or answers.is_complete()):
            raise ValueError("the rows have no answers yet: flush or close the stream first")
        return self._failure

    async def _send_edges(
        self,
        make: Callable[..., Op],
        src: Iterable[Key],
        dst: Iterable[Key],
        properties: Columns | None,
    ) -> None:
        rows: dict[str, Iterable[object]] = {"src": src, "dst": dst}
        named = {}
        for name, values in ({} if properties is None else properties).items():
            # A property may itself be called src or dst.
            named[name] = column(f"the property {name!r}" if name in ("src", "dst") else name)
            rows[named[name].name] = values
        _, parts = transactions(rows, template([make(column("src"), column("dst"), named)]))
        async with self._turn:
            for part in parts:
                await self._put(*part)

    async def insert_edges(
        self,
        src: Iterable[Key],
        dst: Iterable[Key],
        properties: Columns | None = None,
        *,
        type: str = DEFAULT_TYPE,
    ) -> None:
        """Sends one `insert_edge` transaction for each row of the columns."""
        await self._send_edges(partial(insert_edge, type=type), src, dst, properties)

    async def append_edges(
        self,
        src: Iterable[Key],
        dst: Iterable[Key],
        properties: Columns | None = None,
        *,
        type: str = DEFAULT_TYPE,
    ) -> None:
        """Like `insert_edges`, with `append_edge`."""
        await self._send_edges(partial(append_edge, type=type), src, dst, properties)

    async def put_edges(
        self,
        src: Iterable[Key],
        dst: Iterable[Key],
        properties: Columns | None = None,
        *,
        type: str = DEFAULT_TYPE,
    ) -> None:
        """Like `insert_edges`, with `put_edge`."""
        await self._send_edges(partial(put_edge, type=type), src, dst, properties)

    async def delete_edges(
        self, src: Iterable[Key], dst: Iterable[Key], *, type: str = DEFAULT_TYPE
    ) -> None:
        """Like `insert_edges`, with `delete_edge`."""
        await self._send_edges(lambda a, b, _: delete_edge(a, b, type=type), src, dst, None)

    async def flush(self) -> None:
        """Waits until every transaction sent so far has its answer."""
        sent = self.sent
        await self._wait_until(lambda: self.committed + self.rejected >= sent)
        with self._answered:
            if self.committed + self.rejected < sent:
                raise self._failure or errors.cut_short()
            rejection, self._unreported = self._unreported, None
        if rejection is not None:
            raise rejection

    async def close(self) -> None:
        """Flushes and ends the stream."""
        if self._is_closed:
            return
        self._is_closed = True
        self._call.outbox.close()
        try:
            await self._reader.join()
        finally:
            self._call.cancel()
        await self.flush()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *details: object) -> None:
        # What was sent before an error still commits, but an interrupt must not wait for it.
        if kind is None or issubclass(kind, Exception):
            await self.close()
        else:
            self._is_closed = True
            self._call.cancel()
