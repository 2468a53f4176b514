"""Each version of the protocol, and clients that break its rules."""

import pytest

from .support import ENDLESS, eventually, metric
from .wire import (
    BEGIN,
    COMMIT,
    DISCARD,
    FAILURE,
    HELLO,
    IGNORED,
    LOGOFF,
    LOGON,
    MAGIC,
    PULL,
    RECORD,
    RESET,
    ROUTE,
    RUN,
    SUCCESS,
    Structure,
    Wire,
    message,
    statement,
)

VERSIONS = [(4, minor) for minor in range(5)] + [(5, minor) for minor in range(9)]


@pytest.fixture
def server(start_server):
    return start_server("--metrics", "127.0.0.1:0")


@pytest.fixture
def wire(server):
    wire = Wire(server)
    wire.log_on()
    yield wire
    wire.close()


def test_both_handshakes(server):
    assert Wire(server).propose([0, 0, 0, 9], [0, 20, 22, 5], [0, 0, 4, 4]) == [0, 0, 8, 5]
    refused = Wire(server)
    assert refused.propose([0, 0, 0, 3], [0, 0, 5, 4]) == [0] * 4 and refused.is_closed()
    wire = Wire(server)
    assert wire.propose([0, 0, 1, 0xFF], [0, 0, 4, 4]) == [0, 0, 1, 0xFF]
    assert list(wire.stream.read(10)) == [2, 0, 8, 8, 5, 0, 4, 4, 4, 0]
    wire.send(bytes([0, 0, 0, 5, 0x80, 0]))
    assert "Hubline" in wire.ask(HELLO, {})["server"]
    assert wire.row("RETURN 1") == [1]


def test_each_version_has_its_own_forms(server):
    # 01:00 on the clock is midnight in UTC.
    moment = "datetime('1970-01-01T01:00+01:00')"
    for version in VERSIONS:
        wire = Wire(server)
        wire.log_on(*version)
        node, edge, time = wire.row(f"CREATE (a)-[r:T]->() RETURN a, r, {moment}")
        is_five = version >= (5, 0)
        assert (len(node.fields), len(edge.fields)) == ((4, 8) if is_five else (3, 5))
        assert time == ((ord("I"), [0, 0, 3600]) if is_five else (ord("F"), [3600, 0, 3600]))
        assert wire.row(f"RETURN $time = {moment}", time=time) == [True]

        wire.ask(RUN, "MATCH (n:Nothing) RETURN n", {}, {})
        summary = wire.ask(PULL, {"n": 1})
        assert summary["statuses" if version >= (5, 5) else "notifications"]
        if version >= (4, 3):
            table = wire.ask(ROUTE, {}, [], {} if version >= (4, 4) else "")["rt"]
            assert [role["addresses"] for role in table["servers"]] == [[server.address]] * 3
        wire.send(statement("RETURN"))
        assert "Syntax" in wire.expect(FAILURE)["neo4j_code" if version >= (5, 7) else "code"]

    patched = Wire(server)
    assert patched.log_on(4, 4, patch_bolt=["utc"])["patch_bolt"] == ["utc"]
    odd_offset = "datetime('1970-01-01T00:00-02:05:07')"
    assert patched.row(f"RETURN {odd_offset}") == [(ord("I"), [7507, 0, -7507])]


def test_pipelined_requests_are_ignored_from_a_failure_to_reset(wire):
    requests = statement("CREATE ()") + statement("RETURN") + statement("CREATE ()")
    wire.send(requests + b"\0\0")
    assert [wire.reply().tag for _ in range(6)] == [SUCCESS] * 2 + [FAILURE] + [IGNORED] * 3
    wire.ask(RESET)
    wire.send(b"".join(statement("MATCH (n) RETURN count(n) + $i", i=i) for i in range(300)))
    replies = [wire.reply() for _ in range(900)]
    assert [reply.fields[0] for reply in replies[1::3]] == [[1 + i] for i in range(300)]


@pytest.mark.parametrize("write", ["", "CREATE ()"])
def test_rows_are_pulled_and_discarded_in_pages(wire, write):
    wire.ask(RUN, f"UNWIND range(1, 5) AS i {write} RETURN i", {}, {})
    assert wire.ask(DISCARD, {"n": 2}) == {"has_more": True}
    for count, expected, has_more in [(1, [3], True), (2, [4, 5], False)]:
        wire.send(message(PULL, {"n": count}))
        assert [wire.expect(RECORD)[0] for _ in expected] == expected
        assert wire.expect(SUCCESS).get("has_more", False) == has_more


def test_reset_interrupts_a_statement_and_rolls_back(wire):
    wire.send(statement(ENDLESS))
    wire.expect(SUCCESS)
    wire.send(message(RESET))
    assert "Terminated" in wire.expect(FAILURE)["neo4j_code"]
    wire.expect(SUCCESS)
    wire.ask(BEGIN, {})
    wire.send(statement("CREATE ()") + statement(ENDLESS) + message(COMMIT) + message(RESET))
    tags = [wire.reply().tag for _ in range(6)]
    assert tags == [SUCCESS, SUCCESS, FAILURE, IGNORED, IGNORED, SUCCESS]
    assert wire.row("MATCH (n) RETURN count(n)") == [0]


@pytest.mark.parametrize("last", ["RETURN 1", ENDLESS])
def test_a_client_that_vanishes_has_its_transaction_rolled_back(server, wire, last):
    leaving = Wire(server)
    leaving.log_on()
    leaving.ask(BEGIN, {})
    leaving.row("CREATE () RETURN 1")
    leaving.send(statement(last))
    assert metric(server, "transactions") == 1
    leaving.close()
    eventually(lambda: metric(server, "transactions") == 0 and metric(server, "connections") <= 2)
    assert wire.row("MATCH (n) RETURN count(n)") == [0]


def test_a_client_that_does_not_read_holds_little_and_can_still_reset(server, wire):
    flood = "UNWIND range(1, 10000) AS a UNWIND range(1, 10000) AS b RETURN $long"
    wire.send(statement(flood, long="x" * 10_000))
    eventually(lambda: metric(server, "streams") == 1)
    assert max(metric(server, "memory_bytes") for _ in range(30)) < 64 << 20
    wire.send(message(RESET))
    eventually(lambda: metric(server, "streams") == 0)
    wire.expect(SUCCESS)
    while (reply := wire.reply()).tag == RECORD:
        pass
    assert (reply.tag, wire.reply().tag) == (FAILURE, SUCCESS)


def test_a_malformed_message_ends_its_connection_alone(server, wire):
    def run_with(packed):
        return message(RUN, "RETURN 1", {"x": packed}, {})

    huge_lengths = [bytes([marker]) + b"\xff" * 4 for marker in [0xCE, 0xD2, 0xD6, 0xDA]]
    values = [*huge_lengths, b"\x81\xff", b"\xc7", Structure(ord("D"), ["text"])]
    others = [message(0x55), message(RUN, "RETURN 1"), message(PULL, {"n": 0})]
    for malformed in [*map(run_with, values), *others]:
        broken = Wire(server)
        broken.log_on()
        broken.send(malformed)
        assert "InvalidFormat" in broken.expect(FAILURE)["neo4j_code"]
        assert broken.is_closed()
    for misplaced in [message(COMMIT), message(PULL, {"n": 1}), run_with(b"\x91" * 100_000)]:
        wire.send(misplaced)
        wire.expect(FAILURE)
        wire.ask(RESET)
    assert wire.row("RETURN 1") == [1]


def test_before_logging_on_a_client_gets_little_room_and_time(start_server, token_file):
    server = start_server("--token-file", token_file)
    silent, greeted, logged_off, eager, verbose, known = (Wire(server) for _ in range(6))
    silent.send(MAGIC)
    for wire in [greeted, logged_off, eager, verbose, known]:
        wire.propose([0, 0, 8, 5])
        wire.ask(HELLO, {})
    for wire in [logged_off, known]:
        wire.ask(LOGON, {"scheme": "bearer", "credentials": "boss"})
    logged_off.ask(LOGOFF)
    eager.send(statement("CREATE ()"))
    eager.expect(FAILURE)
    verbose.send(message(LOGON, {"credentials": "boss", "padding": "x" * 6000}))
    assert all(wire.is_closed() for wire in [eager, verbose, silent, greeted, logged_off])
    assert known.row("MATCH (n) RETURN count(n)") == [0]


def test_a_websocket_is_only_for_pages_that_are_allowed(start_server):
    server = start_server("--allow-origin", "https://app.example")

    def upgrade(origin):
        wire = Wire(server)
        wire.send(
            f"GET / HTTP/1.1\r\nHost: {server.address}\r\nOrigin: {origin}\r\n"
            "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
            "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n".encode()
        )
        return wire, b"".join(iter(wire.stream.readline, b"\r\n"))

    assert upgrade("https://other.example")[1].startswith(b"HTTP/1.1 403")
    for origin in ["https://app.example", f"http://{server.address}"]:
        wire, head = upgrade(origin)
        assert head.startswith(b"HTTP/1.1 101") and b"s3pPLMBiTxaQ9kYGzzhZRbK+xOo=" in head
        # The frame claims an exabyte, and is answered as far as it has come.
        header = b"\x82\xff" + (1 << 60).to_bytes(8) + bytes(4)
        wire.send(header + MAGIC + bytes([0, 0, 4, 5]) + bytes(12))
        assert wire.stream.read(6) == b"\x82\x04\0\0\x04\x05"


def test_more_connections_than_may_keep_a_thread_are_all_served(server):
    wires = [Wire(server) for _ in range(300)]
    for number, wire in enumerate(wires):
        wire.send(MAGIC + bytes([0, 0, 0, 5]) + bytes(12) + message(HELLO, {}))
        wire.send(statement("RETURN $n", n=number))
    for number, wire in enumerate(wires):
        wire.stream.read(4)
        assert [wire.reply() for _ in range(4)][2] == (RECORD, [[number]])
    for number, wire in enumerate(wires):
        assert wire.row("RETURN $n", n=number) == [number]
        wire.close()
