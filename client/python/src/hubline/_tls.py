"""The options of TLS."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import grpc

Pem: TypeAlias = str | os.PathLike[str] | bytes


@dataclass(frozen=True, slots=True, kw_only=True)
class TLS:
    """How to use TLS. A certificate or key is the path of a PEM file, or its content as bytes."""

    ca: Pem | None = None
    """The authorities to trust, in place of the public ones that gRPC knows."""
    client_cert: Pem | None = None
    client_key: Pem | None = field(default=None, repr=False)
    server_name: str | None = None
    """The name that the server's certificate must have, if not the host of the address."""

    def __post_init__(self) -> None:
        if (self.client_cert is None) != (self.client_key is None):
            raise ValueError("a client certificate needs both client_cert and client_key")


def from_environment() -> TLS | None:
    """What the variables of the command line say."""
    given = {
        name: value
        for name in ("ca", "client_cert", "client_key", "server_name")
        if (value := os.environ.get(f"HUBLINE_TLS_{name.upper()}"))
    }
    is_on = os.environ.get("HUBLINE_TLS", "").lower() not in ("", "0", "false", "no", "off")
    return TLS(**given) if given or is_on else None


def _content(pem: Pem | None, name: str) -> bytes | None:
    if pem is None:
        return None
    # As a path it would be quoted, key and all, in the error for a missing file.
    if isinstance(pem, str) and "-----BEGIN" in pem:
        pem = pem.encode()
    content = pem if isinstance(pem, bytes) else Path(pem).read_bytes()
    if b"-----BEGIN" not in content:
        raise ValueError(f"{name} is not in PEM format")
    return content


def credentials(tls: TLS) -> grpc.ChannelCredentials:
    return grpc.ssl_channel_credentials(
        root_certificates=_content(tls.ca, "ca"),
        private_key=_content(tls.client_key, "client_key"),
        certificate_chain=_content(tls.client_cert, "client_cert"),
    )
