"""The options of TLS."""

from __future__ import annotations

import contextlib
import os
import re
import socket
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias
from urllib.parse import urlsplit

import grpc

Pem: TypeAlias = str | os.PathLike[str] | bytes

_NEW_KEY = (
    "make a key with `openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out key.pem`"
    " and a new certificate for it"
)

# How a certificate's DER begins the public keys that gRPC, or the server, cannot use.
_UNUSABLE_KEYS = {
    "an Ed25519 key": bytes.fromhex("302a300506032b6570032100"),
    "a P-521 key": bytes.fromhex("06072a8648ce3d020106052b81040023"),
}

_DIAGNOSIS_SECONDS = 2.0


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
    if name == "client_key" and re.search(rb"BEGIN ENCRYPTED|Proc-Type: 4,ENCRYPTED", content):
        raise ValueError(
            "client_key is encrypted with a passphrase; write a copy without one with"
            " `openssl pkey -in KEY -out plain.key`, and let only its user read that"
        )
    return content


def credentials(tls: TLS) -> grpc.ChannelCredentials:
    return grpc.ssl_channel_credentials(
        root_certificates=_content(tls.ca, "ca"),
        private_key=_content(tls.client_key, "client_key"),
        certificate_chain=_content(tls.client_cert, "client_cert"),
    )


def _first_certificate(pem: Pem | None, name: str) -> bytes | None:
    pattern = rb"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----"
    found = re.search(pattern, _content(pem, name) or b"", re.DOTALL)
    return ssl.PEM_cert_to_DER_cert(found[0].decode()) if found else None


def _is_version_1(certificate: bytes) -> bool:
    """Later versions begin the inner of two nested sequences with the field that is tagged 0xA0."""
    at = 0
    for _ in range(2):
        length = certificate[at + 1]
        at += 2 + (length - 0x80 if length > 0x80 else 0)
    return certificate[at] != 0xA0


def _unusable_key(certificate: bytes | None, what: str) -> str | None:
    for kind, start in _UNUSABLE_KEYS.items():
        if start in (certificate or b""):
            return f"{what} has {kind}, which the Python client cannot use; {_NEW_KEY}"
    return None


def _served_certificate(address: str) -> bytes | None:
    """Only looks at what the server shows. It trusts nothing, and sends neither token nor data."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    parts = urlsplit(f"//{address}")
    with (
        socket.create_connection((parts.hostname, parts.port or 443), _DIAGNOSIS_SECONDS) as plain,
        context.wrap_socket(plain) as secured,
    ):
        return secured.getpeercert(binary_form=True)


def explain_failure(address: str, tls: TLS) -> str | None:
    """Why the certificates keep a connection from being made, which gRPC's own error never says."""
    with contextlib.suppress(OSError, ValueError, IndexError):
        own = _first_certificate(tls.client_cert, "client_cert")
        if own and _is_version_1(own):
            return (
                "client_cert is of X.509 version 1, and version 3 is needed; sign it again with"
                " `echo basicConstraints=CA:FALSE > ext.cnf; openssl x509 -req -in request.csr"
                " -CA ca.pem -CAkey ca.key -extfile ext.cnf -out cert.pem`"
            )
        return _unusable_key(own, "client_cert") or _unusable_key(
            _served_certificate(address), "the server's certificate"
        )
    return None
