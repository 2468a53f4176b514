"""Routing, tokens, TLS, limits, metrics and stopping, as a driver meets them."""

import asyncio
import time

import neo4j
import pytest
from neo4j.exceptions import AuthError, ClientError, DriverError, Forbidden, TransientError

from .support import ENDLESS, eventually, logged_address, metric, rows, value


def test_routing_leads_to_the_advertised_address(start_server, connect):
    target = start_server("--bolt", "127.0.0.1:0")
    second_address = logged_address(target, "second address")
    router = start_server("--advertise", second_address)
    summary = connect(router, "neo4j").execute_query("CREATE ()").summary
    assert str(summary.server.address) == second_address
    assert value(connect(target), "MATCH (n) RETURN count(n)") == 1


def test_the_password_or_the_bearer_token_gives_the_rights(start_server, connect, token_file):
    server = start_server("--token-file", token_file)
    for auth in [None, ("boss", "wrong"), ("boss", "")]:
        with pytest.raises(AuthError):
            connect(server, auth=auth).verify_connectivity()
    reader = connect(server, auth=("anyone", "reader"), max_connection_pool_size=1)
    with pytest.raises(Forbidden, match="write right"):
        rows(reader, "CREATE ()")
    assert "default" not in server.cli("graphs", "--token", "boss")
    # The pool has one connection, so these log off and on again.
    rows(reader, "CREATE ()", auth_=neo4j.bearer_auth("writer"))
    with pytest.raises(Forbidden):
        rows(reader, "CREATE ()")
    with pytest.raises(Forbidden, match="impersonation"):
        rows(reader, "RETURN 1", impersonated_user_="boss")
    assert value(reader, "MATCH (n) RETURN count(n)") == 1


def test_tls(secure_server, connect):
    trusted = neo4j.TrustCustomCAs(secure_server.authority)
    options = {"auth": ("", "writer"), "encrypted": True, "trusted_certificates": trusted}
    driver, large = connect(secure_server, "neo4j", **options), "x" * 300_000
    assert rows(driver, "UNWIND range(1, 20) AS i RETURN $large", large=large) == [[large]] * 20
    for scheme, cause in [("bolt", "Bolt protocols"), ("bolt+s", "encrypted connection")]:
        with pytest.raises(Exception, match=cause):
            connect(secure_server, scheme, auth=("", "writer")).verify_connectivity()

    async def read():
        url = f"bolt://{secure_server.address}"
        async with neo4j.AsyncGraphDatabase.driver(url, **options) as driver:
            return (await driver.execute_query("RETURN 7")).records[0][0]

    assert asyncio.run(read()) == 7


def test_limits_are_named_and_leave_the_connection_usable(start_server, connect):
    limits = ["--max-message-size", "1MiB", "--max-transactions", 1, "--max-streams", 1]
    driver = connect(start_server(*limits, "--max-query-memory", "1MiB"))
    with driver.session() as first, driver.session() as second:
        with pytest.raises(ClientError, match="--max-message-size"):
            first.run("RETURN $x", x="x" * 3_000_000)
        with pytest.raises(ClientError, match="TransactionOutOfMemoryError"):
            first.run(
                "UNWIND range(1, 1000) AS a UNWIND range(1, 999) AS b RETURN collect(b)"
            ).value()
        with first.begin_transaction(), pytest.raises(TransientError, match="--max-transactions"):
            second.begin_transaction()
        unread = first.run("UNWIND range(1, 5000) AS i RETURN i")
        with pytest.raises(TransientError, match="--max-streams"):
            second.run("RETURN 1")
        assert len(unread.value()) == 5000


def test_parameters_that_swell_beyond_the_memory_limit_are_refused(start_server, connect):
    with connect(start_server("--memory-limit", "32MiB")).session() as session:
        with pytest.raises(TransientError, match="--memory-limit"):
            session.run("RETURN size($x)", x=[{"a": 1}] * 150_000)
        assert session.run("RETURN size($x)", x=[{"a": 1}] * 1000).value() == [1000]


def test_a_silent_transaction_is_rolled_back(start_server, connect):
    server = start_server("--transaction-idle-timeout", "1s", "--metrics", "127.0.0.1:0")
    with connect(server).session() as session:
        transaction = session.begin_transaction()
        transaction.run("CREATE ()").consume()
        eventually(lambda: metric(server, "transactions") == 0)
        with pytest.raises(ClientError, match=r"TimedOut.*--transaction-idle-timeout"):
            transaction.commit()
        assert session.run("MATCH (n) RETURN count(n)").value() == [0]


def test_a_connection_goes_on_after_it_has_given_up_its_thread(session):
    transaction = session.begin_transaction()
    transaction.run("CREATE ()").consume()
    time.sleep(1)
    assert transaction.run("MATCH (n) RETURN count(n)").value() == [1]


def test_statements_are_counted_and_slow_ones_logged(start_server, connect):
    server = start_server("--metrics", "127.0.0.1:0", "--slow-call", "50ms")
    with connect(server).session() as session:
        with pytest.raises(ClientError):
            session.run(neo4j.Query(ENDLESS, timeout=0.1)).consume()
        session.run("RETURN 1").consume()
    assert metric(server, 'call_seconds_count{method="Bolt/Run"}') == 2
    assert metric(server, 'call_failures_total{method="Bolt/Run",code="DeadlineExceeded"}') == 1
    eventually(lambda: any("slow call" in line and "Bolt/Run" in line for line in server.log))


def test_a_stop_ends_statements_and_rolls_back(start_server, connect, tmp_path):
    options = ["--data-dir", tmp_path / "data", "--stop-grace", "100s"]
    server = start_server(*options)
    idle, writing, running = (connect(server).session() for _ in range(3))
    idle.run("CREATE (:Kept)").consume()
    transaction = writing.begin_transaction()
    transaction.run("CREATE (:Lost)").consume()
    result = running.run(ENDLESS)
    server.process.terminate()
    with pytest.raises(TransientError, match="stopping"):
        result.consume()
    assert server.process.wait() == 0
    with pytest.raises(DriverError):
        transaction.commit()
    for session in [idle, writing, running]:
        session.close()
    assert not any("have not finished" in line for line in server.log)
    assert rows(connect(start_server(*options)), "MATCH (n) RETURN labels(n)") == [[["Kept"]]]
