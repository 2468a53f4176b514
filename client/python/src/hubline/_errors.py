"""What can go wrong, sorted by what the caller should do."""

from __future__ import annotations

from typing import cast

import grpc

from . import _v1 as pb


class HublineError(Exception):
    """A failed call. Match on the class or on `reason`, never on the message."""

    code: grpc.StatusCode
    reason: str
    """The cause for programs, such as "EDGE_EXISTS"."""

    def __init__(self, message: str, code: grpc.StatusCode, reason: str) -> None:
        super().__init__(message, code, reason)
        self.code = code
        self.reason = reason

    def __str__(self) -> str:
        return str(self.args[0])


class ConflictError(HublineError):
    """An interactive transaction lost to another. Nothing changed; run it again."""


class RejectedError(HublineError):
    """The request was refused, and nothing changed."""


class NotFoundError(RejectedError):
    """A graph, vertex, edge, index, snapshot or job is absent."""


class AlreadyExistsError(RejectedError):
    """A graph, edge, index or unique value is there already."""


class PreconditionError(RejectedError):
    """A guard failed, or the server is not in the state that the request needs."""


class InvalidArgumentError(RejectedError):
    """The request is wrong in itself, such as a query with a syntax error."""


class LimitError(RejectedError):
    """The request exceeds a limit, which the message names."""


class AuthenticationError(RejectedError):
    """The token is missing or unknown."""


class PermissionDeniedError(RejectedError):
    """The token lacks the right, or the snapshot or job is another token's."""


class UnavailableError(HublineError):
    """The server gave no answer. A write may or may not have committed.

    With the reason "NOT_LEADER", "CATCHING_UP" or "NO_MAJORITY" it has not.
    """


class DeadlineError(UnavailableError):
    """The timeout passed."""


class CancelledError(UnavailableError):
    """The call or the job was cancelled."""


class InternalError(HublineError):
    """A fault in the server or the protocol."""


_CLASSES: dict[grpc.StatusCode, type[HublineError]] = {
    grpc.StatusCode.ABORTED: ConflictError,
    grpc.StatusCode.NOT_FOUND: NotFoundError,
    grpc.StatusCode.ALREADY_EXISTS: AlreadyExistsError,
    grpc.StatusCode.FAILED_PRECONDITION: PreconditionError,
    grpc.StatusCode.INVALID_ARGUMENT: InvalidArgumentError,
    grpc.StatusCode.RESOURCE_EXHAUSTED: LimitError,
    grpc.StatusCode.OUT_OF_RANGE: LimitError,
    grpc.StatusCode.UNAUTHENTICATED: AuthenticationError,
    grpc.StatusCode.PERMISSION_DENIED: PermissionDeniedError,
    grpc.StatusCode.UNIMPLEMENTED: RejectedError,
    grpc.StatusCode.UNAVAILABLE: UnavailableError,
    grpc.StatusCode.DEADLINE_EXCEEDED: DeadlineError,
    grpc.StatusCode.CANCELLED: CancelledError,
}

_CODES = {code.value[0]: code for code in grpc.StatusCode}


def error(code: grpc.StatusCode, reason: str, message: str) -> HublineError:
    return _CLASSES.get(code, InternalError)(message, code, reason)


def from_call(failure: grpc.RpcError) -> HublineError:
    call = cast(grpc.Call, failure)
    code = call.code()
    trailers = dict(iter(cast("tuple[tuple[str, str], ...]", call.trailing_metadata() or ())))
    fallback = "CONNECTION_LOST" if code == grpc.StatusCode.UNAVAILABLE else code.name
    return error(code, trailers.get("hubline-reason", fallback), call.details() or code.name)


def from_message(refusal: pb.Error) -> HublineError:
    code = _CODES.get(refusal.code, grpc.StatusCode.UNKNOWN)
    return error(code, refusal.reason, refusal.message)


def cancelled() -> HublineError:
    return error(grpc.StatusCode.CANCELLED, "CANCELLED", "the call was cancelled")


def kept(failure: BaseException) -> Exception:
    """What to raise later for a failure. An interrupt or a cancellation happens only once."""
    return failure if isinstance(failure, Exception) else cancelled()


def cut_short() -> HublineError:
    message = "the stream ended before the server had answered"
    return error(grpc.StatusCode.UNAVAILABLE, "CONNECTION_LOST", message)


def outcome_unknown() -> HublineError:
    message = (
        "the leader was lost while the write waited, so it may or may not have been committed; "
        "repeat it with the same key"
    )
    return error(grpc.StatusCode.UNAVAILABLE, "OUTCOME_UNKNOWN", message)
