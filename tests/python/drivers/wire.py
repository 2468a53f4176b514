"""Just enough of a Bolt client to send what no driver would."""

import io
import socket
import struct
from typing import NamedTuple

MAGIC = b"\x60\x60\xb0\x17"
HELLO, GOODBYE, RESET, RUN, BEGIN, COMMIT = 0x01, 0x02, 0x0F, 0x10, 0x11, 0x12
DISCARD, PULL, ROUTE, LOGON, LOGOFF = 0x2F, 0x3F, 0x66, 0x6A, 0x6B
SUCCESS, RECORD, IGNORED, FAILURE = 0x70, 0x71, 0x7E, 0x7F


class Structure(NamedTuple):
    tag: int
    fields: list


def pack(value):
    """Always in the widest form. Bytes are taken to be packed already."""
    match value:
        case bytes():
            return value
        case Structure(tag, fields):
            return bytes([0xB0 + len(fields), tag]) + b"".join(map(pack, fields))
        case int():
            return struct.pack(">Bq", 0xCB, value)
        case str():
            return struct.pack(">BI", 0xD2, len(value.encode())) + value.encode()
        case list():
            return struct.pack(">BI", 0xD6, len(value)) + b"".join(map(pack, value))
    entries = (pack(key) + pack(item) for key, item in value.items())
    return struct.pack(">BI", 0xDA, len(value)) + b"".join(entries)


def unpack(stream):
    [marker] = stream.read(1)
    if marker < 0x80 or marker >= 0xF0:
        return int.from_bytes([marker], signed=True)
    if 0xC8 <= marker <= 0xCB:
        return int.from_bytes(stream.read(1 << marker % 4), signed=True)
    if 0xC0 <= marker <= 0xC3:
        return {0xC0: None, 0xC2: False, 0xC3: True}[marker]
    kind, size = marker // 16 - 8, marker % 16
    if marker >= 0xD0:
        kind, size = marker % 16 // 4, int.from_bytes(stream.read(1 << marker % 4))
    match kind:
        case 0:
            return stream.read(size).decode()
        case 1:
            return [unpack(stream) for _ in range(size)]
        case 2:
            return {unpack(stream): unpack(stream) for _ in range(size)}
    return Structure(stream.read(1)[0], [unpack(stream) for _ in range(size)])


def message(tag, *fields):
    packed = pack(Structure(tag, list(fields)))
    chunks = [packed[start : start + 65535] for start in range(0, len(packed), 65535)]
    return b"".join(struct.pack(">H", len(chunk)) + chunk for chunk in [*chunks, b""])


def statement(text, count=-1, **parameters):
    return message(RUN, text, parameters, {}) + message(PULL, {"n": count})


class Wire:
    def __init__(self, server):
        host, port = server.address.split(":")
        self.socket = socket.create_connection((host, port), timeout=120)
        self.stream = self.socket.makefile("rb")
        self.send = self.socket.sendall

    def propose(self, *proposals):
        self.send(MAGIC + b"".join(map(bytes, proposals)).ljust(16, b"\0"))
        return list(self.stream.read(4))

    def log_on(self, major=5, minor=8, **hello):
        """Returns what the server says to HELLO."""
        assert self.propose([0, 0, minor, major]) == [0, 0, minor, major]
        greeting = self.ask(HELLO, {"user_agent": "test", **hello})
        if (major, minor) >= (5, 1):
            self.ask(LOGON, {"scheme": "none"})
        return greeting

    def reply(self):
        content = b""
        while size := int.from_bytes(self.stream.read(2)):
            content += self.stream.read(size)
        assert content, "the server has closed the connection"
        return unpack(io.BytesIO(content))

    def expect(self, tag):
        reply = self.reply()
        assert reply.tag == tag, reply
        return reply.fields[0] if reply.fields else None

    def ask(self, tag, *fields):
        self.send(message(tag, *fields))
        return self.expect(SUCCESS)

    def row(self, text, **parameters):
        self.send(statement(text, **parameters))
        return [self.expect(tag) for tag in [SUCCESS, RECORD, SUCCESS]][1]

    def is_closed(self):
        """Waits for the next byte or the end."""
        try:
            return self.stream.read(1) == b""
        except ConnectionResetError:
            return True

    def close(self):
        self.stream.close()
        self.socket.close()
