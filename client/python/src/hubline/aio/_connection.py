"""The channel, what every call carries, and the four shapes of call."""

from __future__ import annotations

import copy
import threading
import weakref
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable
from contextlib import aclosing
from functools import partial
from typing import Any, Generic, Self, TypeVar

import grpc
from google.protobuf.message import Message

from .. import _errors as errors
from .. import _tasks as runtime
from .. import _tls
from .._descriptors import FILES
from .._private_server import PrivateServer
from ._outbox import Outbox

M = TypeVar("M", bound=Message)

_METHODS = {
    method.name: method
    for file in FILES
    for service in file.services_by_name.values()
    for method in service.methods
}

_CHANNEL_OPTIONS: dict[str, int | str] = {
    # One vertex or row may be larger than the usual limit on a reply.
    "grpc.max_receive_message_length": -1,
    # Like the command line. gRPC would send even loopback calls to the proxy of `http_proxy`.
    "grpc.enable_http_proxy": 0,
    "grpc.keepalive_time_ms": 30_000,
    "grpc.keepalive_timeout_ms": 60_000,
    "grpc.http2.max_pings_without_data": 0,
    "grpc.max_reconnect_backoff_ms": 2_000,
    # Or a new client would inherit the back-off of one that found the server down.
    "grpc.use_local_subchannel_pool": 1,
}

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
        address: str,
        token: str | None,
        tls: _tls.TLS | None,
        server: PrivateServer | None = None,
    ) -> None:
        self.address = address
        self.token = (token or "").strip() or None
        self.tls = tls
        self.timeout: float | None = None
        self.on_close: set[Callable[[], Awaitable[None]]] = set()
        self._server = server
        # The copies that `with_timeout` makes share this flag.
        self._closed = threading.Event()
        self._stubs: dict[str, Any] = {}
        # Older releases of grpc.aio leave streams running when their channel closes.
        self._streams: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()
        self._metadata: tuple[tuple[str, str], ...] = ()
        if self.token:
            if not (self.token.isascii() and self.token.isprintable()):
                raise ValueError("a token must be printable ASCII")
            self._metadata = (("authorization", f"Bearer {self.token}"),)
        options = list(_CHANNEL_OPTIONS.items())
        if tls is None:
            self._channel = runtime.insecure_channel(address, options)
        else:
            if tls.server_name:
                options.append(("grpc.ssl_target_name_override", tls.server_name))
            self._channel = runtime.secure_channel(address, _tls.credentials(tls), options)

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
            await runtime.close_channel(self._channel)
            if self._server is not None:
                await runtime.in_thread(self._server.stop)

    async def probe(self, timeout: float | None) -> None:
        """Fails unless the server answers. The health check is the call that needs no token."""
        check: Any = self._channel.unary_unary("/grpc.health.v1.Health/Check")
        try:
            # The token tells the server to keep the connection open, even if no call follows.
            await check(b"", timeout=timeout, metadata=self._metadata)
        except grpc.RpcError as failure:
            cause = None
            if self.tls is not None:
                explain = partial(_tls.explain_failure, self.address, self.tls)
                cause = await runtime.in_thread(explain)
            message = f"cannot connect to {self.address}: {cause or errors.from_call(failure)}"
            raise errors.error(grpc.StatusCode.UNAVAILABLE, "CANNOT_CONNECT", message) from None

    def _stub(self, name: str, shape: str, response: type[Message]) -> Any:
        if self._closed.is_set():
            raise ValueError("the client is closed")
        if name not in self._stubs:
            path = f"/{_METHODS[name].containing_service.full_name}/{name}"
            self._stubs[name] = getattr(self._channel, shape)(path, None, response.FromString)
        return self._stubs[name]

    async def call(self, name: str, request: Message | bytes, response: type[M]) -> M:
        stub = self._stub(name, "unary_unary", response)
        try:
            reply: M = await stub(_encoded(request), timeout=self.timeout, metadata=self._metadata)
        except runtime.CALL_FAILURES as failure:
            raise runtime.error_of(failure) from None
        return reply

    async def download(
        self, name: str, request: Message, response: type[M]
    ) -> AsyncGenerator[M, None]:
        """The call starts when a reply is asked for. Closing or dropping this cancels it."""
        stub = self._stub(name, "unary_stream", response)
        call = stub(_encoded(request), timeout=self.timeout, metadata=self._metadata)
        self._streams[id(call)] = call
        async with aclosing(_replies(call)) as replies:
            async for reply in replies:
                yield reply

    def upload(
        self, name: str, response: type[M], pack: Callable[[list[bytes]], list[bytes]] = list
    ) -> Upload[M]:
        """Starts a call that streams its requests. `pack` makes messages of the parts that wait."""
        is_duplex = _METHODS[name].server_streaming
        stub = self._stub(name, "stream_stream" if is_duplex else "stream_unary", response)
        outbox = Outbox()
        sending = runtime.Sending(
            stub, _requests(outbox, pack), outbox.close, self.timeout, self._metadata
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
