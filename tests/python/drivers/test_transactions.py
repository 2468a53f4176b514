"""Sessions, transactions, retries, paging, summaries and errors."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import neo4j
import pytest
from neo4j.exceptions import ClientError, TransientError

from .support import ENDLESS, rows, value

COUNT = "MATCH (n) RETURN count(n)"
ADD = "MATCH (c:Counter) SET c.n = c.n + 1"
# Long enough to be moved from its transaction to the bare snapshot.
LONG_READ = "MATCH (c:Counter) UNWIND range(1, 300000) AS i RETURN sum(c.n)"


def test_the_default_graph_reads_as_empty_until_it_is_written(driver, server):
    assert value(driver, COUNT) == value(driver, COUNT, database_="neo4j") == 0
    assert "default" not in server.cli("graphs")
    rows(driver, "CREATE ()", database_="neo4j")
    assert server.cli("query", COUNT).split() == ["count(n)", "1"]
    server.cli("create", "--graph", "neo4j")
    assert (value(driver, COUNT), value(driver, COUNT, database_="neo4j")) == (1, 0)
    with pytest.raises(ClientError, match="DatabaseNotFound"):
        rows(driver, COUNT, database_="other")


def test_a_transaction_alone_sees_its_writes_until_it_commits(driver, session):
    for end, count in [("rollback", 0), ("commit", 2)]:
        transaction = session.begin_transaction()
        transaction.run("CREATE (), ()")
        assert (transaction.run(COUNT).value(), value(driver, COUNT)) == ([2], 0)
        getattr(transaction, end)()
        assert value(driver, COUNT) == count


def test_a_failed_statement_rolls_its_transaction_back(driver, session):
    transaction = session.begin_transaction()
    transaction.run("CREATE ()")
    with pytest.raises(ClientError):
        transaction.run("UNWIND [1, 0] AS i CREATE ({n: 1 / i})").consume()
    transaction.close()
    assert value(driver, COUNT) == 0


def test_managed_transactions_retry_until_no_update_is_lost(driver):
    rows(driver, "CREATE (:Counter {n: 0})")

    def add(transaction):
        [n] = transaction.run("MATCH (c:Counter) RETURN c.n").value()
        transaction.run("MATCH (c:Counter) SET c.n = $n", n=n + 1)

    def work(_):
        with driver.session() as session:
            for _ in range(10):
                session.execute_write(add)
                session.run(ADD).consume()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert value(driver, "MATCH (c:Counter) RETURN c.n") == 80


@pytest.mark.parametrize(
    ("read", "rival", "conflicts"),
    [
        ("MATCH (c:Counter) RETURN c.n", ADD, True),
        ("MATCH (c:Counter) RETURN c.n", "CREATE (:Other)", False),
        (LONG_READ, ADD, True),
        (LONG_READ, "CREATE (:Other)", False),
        (LONG_READ + " + rand()", "CREATE (:Other)", True),
    ],
)
def test_a_write_depends_on_the_reads_before_it(driver, session, read, rival, conflicts):
    rows(driver, "CREATE (:Counter {n: 0}), (:Other), (:Note)")
    transaction = session.begin_transaction()
    transaction.run(read).value()
    rows(driver, rival)
    transaction.run("CREATE (:Note)")
    if conflicts:
        with pytest.raises(TransientError, match="Outdated"):
            transaction.commit()
    else:
        transaction.commit()


def test_a_read_of_the_missing_graph_conflicts_with_its_first_write(driver, session):
    transaction = session.begin_transaction()
    assert transaction.run(COUNT).value() == [0]
    rows(driver, "CREATE ()")
    with pytest.raises(TransientError):
        transaction.run("CREATE ()")


def test_read_mode_keeps_one_snapshot_and_refuses_writes(driver):
    rows(driver, "CREATE ()")
    with driver.session(default_access_mode=neo4j.READ_ACCESS) as session:
        with session.begin_transaction() as transaction:
            before = transaction.run(COUNT).value()
            rows(driver, "CREATE ()")
            assert transaction.run(COUNT).value() == before
        with pytest.raises(ClientError, match=r"AccessMode.*CREATE writes"):
            session.run("CREATE ()")


@pytest.mark.parametrize("mode", [neo4j.READ_ACCESS, neo4j.WRITE_ACCESS])
@pytest.mark.parametrize("count", [6, 7, 14, 3000])
def test_several_results_are_read_in_pages(driver, mode, count):
    rows(driver, "CREATE ()")
    numbers = "UNWIND range(1, $count) AS i RETURN i"
    with driver.session(fetch_size=7, default_access_mode=mode) as session:
        assert session.run(numbers, count=count).value() == list(range(1, count + 1))
        with session.begin_transaction() as transaction:
            first, second, third = (transaction.run(numbers, count=count) for _ in range(3))
            second.consume()
            pairs = [(a["i"], b["i"]) for a, b in zip(first, third, strict=True)]
        assert pairs == [(i, i) for i in range(1, count + 1)]


def test_a_huge_result_is_found_only_as_far_as_it_is_read(session):
    result = session.run("UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN a, b")
    assert [record["b"] for record in result.fetch(2500)] == list(range(1, 2501))
    assert result.consume().query_type == "r"


def test_a_write_commits_whole_even_if_its_rows_are_discarded(driver, session):
    session.run("UNWIND range(1, 3000) AS i CREATE (n {i: i}) RETURN n").consume()
    assert value(driver, COUNT) == 3000


def test_time_outs(session):
    with pytest.raises(ClientError, match="TransactionTimedOut"):
        session.run(neo4j.Query(ENDLESS, timeout=0.05)).consume()
    with pytest.raises(ClientError, match="TransactionTimedOut"):
        session.begin_transaction(timeout=0.05).run(ENDLESS).consume()


def test_bookmarks_are_revisions(driver, session):
    for revision in [1, 2]:
        session.run("CREATE ()").consume()
        assert session.last_bookmarks().raw_values == {f"hubline:{revision}"}
    with driver.session(bookmarks=session.last_bookmarks()) as later:
        assert later.run(COUNT).value() == [2]
    foreign = neo4j.Bookmarks.from_raw_values(["FB:kcwQ"])
    with driver.session(bookmarks=foreign) as other, pytest.raises(ClientError, match="Bookmark"):
        other.run(COUNT)


def test_a_summary_counts_the_changes(session):
    summary = session.run("CREATE (:A:B {x: 1})-[:T {y: 2}]->()").consume()
    counted = summary.counters
    assert (counted.nodes_created, counted.relationships_created) == (2, 1)
    assert (counted.labels_added, counted.properties_set, counted.contains_updates) == (2, 2, True)
    assert (summary.query_type, summary.database) == ("w", "default")
    assert summary.server.agent.startswith("Neo4j/") and "Hubline" in summary.server.agent
    summary = session.run("MATCH (a:A) REMOVE a:B WITH a DETACH DELETE a RETURN 1").consume()
    counted = summary.counters
    assert (counted.nodes_deleted, counted.relationships_deleted) == (1, 1)
    assert (counted.labels_removed, summary.query_type) == (1, "rw")
    assert not session.run(COUNT).consume().counters.contains_updates


@pytest.mark.filterwarnings("ignore:.*(preview|deprecated)")
def test_an_unknown_name_gives_a_notification_unless_that_is_off(driver, session):
    rows(driver, "CREATE (:Account)")
    text = "MATCH (é)\nMATCH (a:Acount) RETURN a"
    no_data, warning = session.run(text).consume().gql_status_objects
    assert (no_data.gql_status, warning.gql_status) == ("02000", "01N50")
    assert "`Account`" in warning.status_description
    assert (warning.position.line, text[warning.position.offset :][:6]) == (2, "Acount")
    with driver.session(notifications_min_severity="OFF") as quiet:
        assert len(quiet.run(text).consume().gql_status_objects) == 1


def test_errors_have_the_codes_of_neo4j(session):
    for text, code in {
        "RETRN 1": "Statement.SyntaxError",
        "RETURN $missing": "Statement.ParameterMissing",
        "UNWIND [1, 0] AS i RETURN 1 / i": "Statement.ArithmeticError",
        "UNWIND [1, 'a'] AS x RETURN x * 2": "Statement.TypeError",
        "CALL no.such()": "Procedure.ProcedureNotFound",
        "CREATE (a)-[:T]->() DELETE a": "Schema.ConstraintValidationFailed",
    }.items():
        with pytest.raises(ClientError) as caught:
            session.run(text).consume()
        assert caught.value.code == f"Neo.ClientError.{code}"


def test_the_async_driver(server):
    async def add(driver):
        async def work(transaction):
            await transaction.run(ADD)

        async with driver.session() as session:
            await session.execute_write(work)

    async def main():
        url = f"neo4j://{server.address}"
        async with neo4j.AsyncGraphDatabase.driver(url, initial_retry_delay=0.01) as driver:
            await driver.execute_query("CREATE (:Counter {n: 0})")
            await asyncio.gather(*(add(driver) for _ in range(8)))
            async with driver.session(fetch_size=3) as session:
                with pytest.raises(ClientError, match="SyntaxError"):
                    await session.run("RETURN")
                result = await session.run("MATCH (c:Counter) UNWIND range(1, c.n) AS i RETURN i")
                return [record["i"] async for record in result]

    assert asyncio.run(main()) == list(range(1, 9))
