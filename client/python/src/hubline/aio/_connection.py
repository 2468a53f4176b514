"""The channel, what every call carries, and the four shapes of call."""

from __future__ import annotations

import copy
import threading
import time
import weakref
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Sequence
from contextlib import aclosing
from typing import Any, Generic, Self, TypeVar

from google.protobuf.message import Message

from .. import _errors as errors
from .. import _tasks as runtime
from .. import _tls
from .._private_server import PrivateServer
from ._outbox import Outbox
from ._servers import METHODS, Metadata, Server, Servers

M = TypeVar("M", bound=Message)

# A call is not sent again after this time.
_PERSISTENCE = 8.0

# A call that fails for one of these reasons may have been carried out.
_IN_DOUBT = ("CONNECTION_LOST", "OUTCOME_UNKNOWN", "SERVER_STOPPING")

# The calls with one request that may change something.
_CHANGING = frozenset(
    {"Write", "Execute", "CreateGraph", "DropGraph", "CreateIndex", "DropIndex", "ChangeSchema"}
    | {"Run", "StartJob", "AddNode", "RemoveNode", "TransferLead"}
)

# gRPC's clock overflows on much more, and takes that for a deadline in the past.
_LONGEST_TIMEOUT = 100 * 365 * 86_400.0


def _encoded(request: Message | bytes) -> bytes:
    return request if isinstance(request, bytes) else request.SerializeToString()


def checked_timeout(seconds: float | None) -> float | None:
    if seconds is None:
        return None
    if not seconds > 0:
        raise ValueError(f"a timeout must be above zero, not {seconds}")
    return min(seconds, _LONGEST_TIMEOUT)


class Connection:
    """Calls are named as in the .proto files. A request is a message, or one already encoded."""

    def __init__(
        self,
        addresses: Sequence[str],
        token: str | None,
        tls: _tls.TLS | None,
        server: PrivateServer | None = None,
    ) -> None:
        self.address = ",".join(addresses)
        self.token = (token or "").strip() or None
        self.tls = tls
        self.timeout: float | None = None
        self.on_close: set[Callable[[], Awaitable[None]]] = set()
        self._server = server
        # The copies that `with_timeout` makes share this flag.
        self._closed = threading.Event()
        # Older releases of grpc.aio leave streams running when their channel closes.
        self._streams: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()
        self._metadata: Metadata = ()
        if self.token:
            if not (self.token.isascii() and self.token.isprintable()):
                raise ValueError("a token must be printable ASCII")
            self._metadata = (("authorization", f"Bearer {self.token}"),)
        self._servers = Servers(addresses, tls, self._metadata)

    def with_header(self, name: str, value: str) -> Self:
        changed = copy.copy(self)
        changed._metadata = (*(it for it in self._metadata if it[0] != name), (name, value))
        return changed

    def with_timeout(self, seconds: float | None) -> Self:
        timed = copy.copy(self)
        timed.timeout = checked_timeout(seconds)
        return timed

    async def close(self) -> None:
        try:
            for finish in self.on_close.copy():
                await finish()
        finally:
            self._closed.set()
            for reference in self._streams.valuerefs():
                if (call := reference()) is not None:
                    call.cancel()
            for server in self._servers.all:
                await runtime.close_channel(server.channel)
            if self._server is not None:
                await runtime.in_thread(self._server.stop)

    async def probe(self, timeout: float | None) -> None:
        await self._servers.probe(timeout)

    async def _find(self, *, is_verified: bool = False) -> tuple[Server, Metadata]:
        """The server to call, and the headers for it."""
        if self._closed.is_set():
            raise ValueError("the client is closed")
        server, leads = await self._servers.find(is_verified=is_verified)
        return server, (*self._metadata, ("hubline-read", "leader")) if leads else self._metadata

    def _should_repeat(
        self, name: str, target: tuple[Server, Metadata], failure: errors.HublineError, began: float
    ) -> bool:
        """A call is sent again only if that cannot commit anything twice."""
        server, metadata = target
        if ("hubline-read", "leader") not in metadata or self._closed.is_set():
            return False
        if failure.reason in _IN_DOUBT:
            is_safe = name not in _CHANGING or "hubline-idempotency-key" in dict(metadata)
        elif not (is_safe := failure.reason in ("NOT_LEADER", "CATCHING_UP")):
            return False
        self._servers.forget(server)
        return is_safe and time.monotonic() - began < min(
            _PERSISTENCE, self.timeout or _PERSISTENCE
        )

    @property
    def follows_leader(self) -> bool:
        return self._servers.is_cluster

    async def call(self, name: str, request: Message | bytes, response: type[M]) -> M:
        began, is_in_doubt = time.monotonic(), False
        while True:
            target = None
            try:
                target = await self._find()
                return await self._call_once(name, target, request, response)
            except errors.UnavailableError as error:
                if target is not None and self._should_repeat(name, target, error, began):
                    is_in_doubt |= name in _CHANGING and error.reason in _IN_DOUBT
                elif is_in_doubt:
                    # A repeat that is refused says nothing of the attempt before it.
                    raise errors.outcome_unknown() from error
                else:
                    raise

    async def _call_once(
        self,
        name: str,
        target: tuple[Server, Metadata],
        request: Message | bytes,
        response: type[M],
    ) -> M:
        server, metadata = target
        stub = server.stub(name, "unary_unary", response)
        try:
            reply: M = await stub(_encoded(request), timeout=self.timeout, metadata=metadata)
        except runtime.CALL_FAILURES as failure:
            raise runtime.error_of(failure) from None
        self._servers.note_answer()
        return reply

    async def download(
        self, name: str, request: Message, response: type[M]
    ) -> AsyncGenerator[M, None]:
        """The call starts when a reply is asked for. Closing or dropping this cancels it."""
        began, has_replied = time.monotonic(), False
        while True:
            server, metadata = target = await self._find()
            stub = server.stub(name, "unary_stream", response)
            call = stub(_encoded(request), timeout=self.timeout, metadata=metadata)
            self._streams[id(call)] = call
            try:
                async with aclosing(_replies(call)) as replies:
                    async for reply in replies:
                        has_replied = True
                        self._servers.note_answer()
                        yield reply
            except errors.HublineError as error:
                if not self._should_repeat(name, target, error, began) or has_replied:
                    raise
            else:
                return

    async def upload(
        self, name: str, response: type[M], pack: Callable[[list[bytes]], list[bytes]] = list
    ) -> Upload[M]:
        """Starts a call that streams its requests. `pack` makes messages of the parts that wait."""
        server, metadata = await self._find(is_verified=True)
        is_duplex = METHODS[name].server_streaming
        stub = server.stub(name, "stream_stream" if is_duplex else "stream_unary", response)
        outbox = Outbox()
        sending = runtime.Sending(
            stub, _requests(outbox, pack), outbox.close, self.timeout, metadata
        )
        self._streams[id(sending.call)] = sending.call
        return Upload(self, sending, outbox)


async def _requests(
    outbox: Outbox, pack: Callable[[list[bytes]], list[bytes]]
) -> AsyncGenerator[bytes, None]:
    while parts := await outbox.take():
        for message in pack(parts):
            yield message


async def _replies(call: Any) -> AsyncGenerator[Any, None]:
    try:
        async for reply in call:
            yield reply
    except runtime.CALL_FAILURES as failure:
        raise runtime.error_of(failure) from None
    finally:
        call.cancel()


class Upload(Generic[M]):
    """A call that streams its requests. The outbox closes when it ends; dropping it cancels it."""

    def __init__(self, connection: Connection, sending: runtime.Sending, outbox: Outbox) -> None:
        # The channel, and a private server, last only as long as something holds the connection.
        self._connection = connection
        self._sending = sending
        self.outbox = outbox

    def replies(self) -> AsyncIterator[M]:
        """For a call that streams its replies too."""
        return _replies(self._sending.call)

    async def send(self, request: Message | bytes) -> None:
        """For a call with one reply. Raises the call's error if it has ended."""
        if not await self.outbox.put(_encoded(request)):
            await self.finish()
            raise errors.cut_short()

    async def finish(self) -> M:
        """Ends the requests, and waits for the one reply."""
        self.outbox.close()
        try:
            reply: M = await self._sending.reply()
        except runtime.CALL_FAILURES as failure:
            raise runtime.error_of(failure) from None
        finally:
            self.cancel()
        return reply

    def cancel(self) -> None:
        self._sending.call.cancel()
        self.outbox.close()
