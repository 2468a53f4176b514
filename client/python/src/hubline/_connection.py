"""The channel, what every call carries, and the four shapes of call."""

from __future__ import annotations

import copy
from collections.abc import Callable, Generator, Iterator
from typing import Any, Generic, Self, TypeVar

import grpc
from google.protobuf.message import Message

from . import _errors as errors
from . import _tls
from ._descriptors import FILES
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

    def __init__(self, address: str, token: str | None, tls: _tls.TLS | None) -> None:
        self.address = address
        self.timeout: float | None = None
        self._tls = tls
        self.on_close: set[Callable[[], None]] = set()
        self._stubs: dict[str, Any] = {}
        self._metadata: tuple[tuple[str, str], ...] = ()
        if token := (token or "").strip():
            if not (token.isascii() and token.isprintable()):
                raise ValueError("a token must be printable ASCII")
            self._metadata = (("authorization", f"Bearer {token}"),)
        options = list(_CHANNEL_OPTIONS.items())
        if tls is None:
            self._channel = grpc.insecure_channel(address, options)
        else:
            if tls.server_name:
                options.append(("grpc.ssl_target_name_override", tls.server_name))
            self._channel = grpc.secure_channel(address, _tls.credentials(tls), options)

    def with_timeout(self, seconds: float | None) -> Self:
        timed = copy.copy(self)
        timed.timeout = checked_timeout(seconds)
        return timed

    def close(self) -> None:
        for finish in self.on_close.copy():
            finish()
        self._channel.close()

    def probe(self, timeout: float | None) -> None:
        """Fails unless the server answers. The health check is the call that needs no token."""
        check: Any = self._channel.unary_unary("/grpc.health.v1.Health/Check")
        try:
            # The token tells the server to keep the connection open, even if no call follows.
            check(b"", timeout=timeout, metadata=self._metadata)
        except grpc.RpcError as failure:
            message = f"cannot connect to {self.address}: {errors.from_call(failure)}"
            if self._tls and (cause := _tls.explain_failure(self.address, self._tls)):
                message = f"cannot connect to {self.address}: {cause}"
            raise errors.error(grpc.StatusCode.UNAVAILABLE, "CANNOT_CONNECT", message) from None

    def _stub(self, name: str, shape: str, response: type[Message]) -> Any:
        if name not in self._stubs:
            path = f"/{_METHODS[name].containing_service.full_name}/{name}"
            self._stubs[name] = getattr(self._channel, shape)(path, None, response.FromString)
        return self._stubs[name]

    def call(self, name: str, request: Message | bytes, response: type[M]) -> M:
        stub = self._stub(name, "unary_unary", response)
        try:
            reply: M = stub(_encoded(request), self.timeout, self._metadata)
        except grpc.RpcError as failure:
            raise errors.from_call(failure) from None
        return reply

    def download(self, name: str, request: Message, response: type[M]) -> Generator[M, None, None]:
        """Closing or dropping the generator cancels the call."""
        stub = self._stub(name, "unary_stream", response)
        return _replies(stub(_encoded(request), self.timeout, self._metadata))

    def upload(
        self, name: str, response: type[M], pack: Callable[[list[bytes]], list[bytes]] = list
    ) -> Upload[M]:
        """Starts a call that streams its requests. `pack` makes messages of the parts that wait."""
        is_duplex = _METHODS[name].server_streaming
        stub = self._stub(name, "stream_stream" if is_duplex else "stream_unary", response)
        outbox = Outbox()
        requests = (message for parts in iter(outbox.take, []) for message in pack(parts))
        call = (stub if is_duplex else stub.future)(requests, self.timeout, self._metadata)
        if not call.add_callback(outbox.close):
            outbox.close()
        return Upload(call, outbox)


def _replies(call: Any) -> Generator[Any, None, None]:
    try:
        yield from call
    except grpc.RpcError as failure:
        raise errors.from_call(failure) from None
    finally:
        call.cancel()


class Upload(Generic[M]):
    """A call that streams its requests. The outbox closes when it ends; dropping it cancels it."""

    def __init__(self, call: Any, outbox: Outbox) -> None:
        self._call = call
        self.outbox = outbox

    def replies(self) -> Iterator[M]:
        """For a call that streams its replies too."""
        return _replies(self._call)

    def send(self, request: Message | bytes) -> None:
        """For a call with one reply. Raises the call's error if it has ended."""
        if not self.outbox.put(_encoded(request)):
            self.finish()
            raise errors.cut_short()

    def finish(self) -> M:
        """Ends the requests, and waits for the one reply."""
        self.outbox.close()
        try:
            reply: M = self._call.result()
        except grpc.RpcError as failure:
            raise errors.from_call(failure) from None
        finally:
            self.cancel()
        return reply

    def cancel(self) -> None:
        self._call.cancel()
        self.outbox.close()
