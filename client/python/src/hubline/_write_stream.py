"""The pipelined stream of one-shot transactions.

    caller -> outbox -> gRPC's sending thread -> server -> answering thread -> counts, callbacks

The answers are read on a thread of their own, since the server stops taking transactions from a
client that does not read them.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Self

from . import _errors as errors
from . import _v1 as pb
from ._codec import framed
from ._columns import Columns
from ._connection import Connection
from ._model import DEFAULT_TYPE, Commit, Key
from ._ops import Op, append_edge, appends, delete_edge, encoded, insert_edge, put_edge, template
from ._outcomes import Answers, Outcomes
from ._row_stream import transactions
from ._template import column

if TYPE_CHECKING:
    import pandas


class WriteStream:
    """Transactions that are sent without waiting, and commit one by one in the order sent.

    A rejected transaction does not stop those after it. Unless `on_rejection` or the outcomes of
    `send_rows` take it, the next `flush` or `close` raises the first. Use a stream from one thread
    at a time, and in a `with` block: only `flush` and `close` tell that all is durable.
    """

    sent: int
    """How many transactions were sent, which is the position of the next."""
    committed: int
    rejected: int
    revision: int
    """The revision of the latest answer, or 0."""

    def __init__(
        self,
        connection: Connection,
        graph: str,
        on_commit: Callable[[int, Commit], object] | None,
        on_rejection: Callable[[int, errors.HublineError], object] | None,
    ) -> None:
        self.sent = self.committed = self.rejected = self.revision = 0
        self._on_commit = on_commit
        self._on_rejection = on_rejection
        self._answered = threading.Condition()
        self._unreported: errors.HublineError | None = None
        self._failure: BaseException | None = None
        self._awaited: deque[Answers] = deque()
        self._has_ended = self._is_closed = False
        named = pb.WriteStreamRequest(graph=graph).SerializeToString()
        field = pb.WriteStreamRequest.LIST_FIELD_NUMBER
        self._call = connection.upload(
            "WriteStream",
            pb.WriteStreamResponse,
            lambda parts: [named + framed(field, b"".join(parts))],
        )
        self._reader = threading.Thread(target=self._read, name="hubline-answers", daemon=True)
        self._reader.start()

    def _read(self) -> None:
        try:
            for reply in self._call.replies():
                self._take(reply)
        except BaseException as failure:
            self._failure = failure
        self._call.cancel()
        with self._answered:
            self._has_ended = True
            self._answered.notify_all()

    def _take(self, reply: pb.WriteStreamResponse) -> None:
        first = self.committed + self.rejected
        refusals = {each.index: each.error for each in reply.rejections}
        ranks = {each.index: tuple(each.ranks) for each in reply.ranks} if self._on_commit else {}
        for i in range(len(reply.revisions)) if self._on_commit else refusals:
            if i not in refusals and self._on_commit:
                self._on_commit(first + i, Commit(reply.revisions[i], ranks.get(i, ())))
            elif self._on_rejection:
                self._on_rejection(first + i, errors.from_message(refusals[i]))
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

    def _put(self, part: bytes, count: int) -> None:
        if not self._call.outbox.put(part):
            if self._is_closed:
                raise ValueError("the stream is closed")
            self._reader.join()
            raise self._failure or errors.cut_short()
        self.sent += count

    def send(self, *ops: Op) -> None:
        """Sends one transaction. It waits only while the server is behind."""
        self._put(framed(pb.TransactionList.TRANSACTIONS_FIELD_NUMBER, encoded(ops)), 1)

    def send_rows(self, rows: pandas.DataFrame | Columns, *ops: Op) -> Outcomes:
        """Sends `ops` as one transaction for each row, with that row's value for each `column`.

        `rows` is a pandas frame, an Arrow table or a mapping of names to columns. If a value cannot
        be sent, no row is. Rejections are among the outcomes and are not raised. If the stream
        fails midway, the outcomes tell how far it came, and the stream's next call raises.
        """
        count, parts = transactions(rows, template(ops))
        answers = Answers(self.sent, count, appends(ops))
        with self._answered:
            self._awaited.append(answers)
        try:
            for part in parts:
                self._put(*part)
        except BaseException as error:
            if error is not self._failure or self.sent == answers.first:
                # Later transactions take the positions of the rows that were not sent.
                with self._answered:
                    answers.count = self.sent - answers.first
                raise
            self.sent = answers.first + count
        return Outcomes(answers, partial(self._await, answers), getattr(rows, "index", None))

    def _await(self, answers: Answers) -> BaseException | None:
        with self._answered:
            self._answered.wait_for(lambda: self._has_ended or answers.is_complete())
        return self._failure

    def _send_edges(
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
        for part in parts:
            self._put(*part)

    def insert_edges(
        self,
        src: Iterable[Key],
        dst: Iterable[Key],
        properties: Columns | None = None,
        *,
        type: str = DEFAULT_TYPE,
    ) -> None:
        """Sends one `insert_edge` transaction for each row of the columns."""
        self._send_edges(partial(insert_edge, type=type), src, dst, properties)

    def append_edges(
        self,
        src: Iterable[Key],
        dst: Iterable[Key],
        properties: Columns | None = None,
        *,
        type: str = DEFAULT_TYPE,
    ) -> None:
        """Like `insert_edges`, with `append_edge`."""
        self._send_edges(partial(append_edge, type=type), src, dst, properties)

    def put_edges(
        self,
        src: Iterable[Key],
        dst: Iterable[Key],
        properties: Columns | None = None,
        *,
        type: str = DEFAULT_TYPE,
    ) -> None:
        """Like `insert_edges`, with `put_edge`."""
        self._send_edges(partial(put_edge, type=type), src, dst, properties)

    def delete_edges(
        self, src: Iterable[Key], dst: Iterable[Key], *, type: str = DEFAULT_TYPE
    ) -> None:
        """Like `insert_edges`, with `delete_edge`."""
        self._send_edges(lambda a, b, _: delete_edge(a, b, type=type), src, dst, None)

    def flush(self) -> None:
        """Waits until every transaction sent so far has its answer."""
        with self._answered:
            self._answered.wait_for(lambda: self._has_ended or not self._unanswered())
            if self._unanswered():
                raise self._failure or errors.cut_short()
            rejection, self._unreported = self._unreported, None
        if rejection is not None:
            raise rejection

    def _unanswered(self) -> int:
        return self.sent - self.committed - self.rejected

    def close(self) -> None:
        """Flushes and ends the stream."""
        if self._is_closed:
            return
        self._is_closed = True
        self._call.outbox.close()
        try:
            self._reader.join()
        finally:
            self._call.cancel()
        self.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        # What was sent before an error still commits, but an interrupt must not wait for it.
        if kind is None or issubclass(kind, Exception):
            self.close()
        else:
            self._is_closed = True
            self._call.cancel()
