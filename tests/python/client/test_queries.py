import datetime as dt
import time
from zoneinfo import ZoneInfo

import pytest

import hubline
from hubline import Edge, Path, Vertex, insert_edge, put_vertex


def test_a_row_holds_vertices_edges_and_paths(graph):
    graph.write(put_vertex("a", {"n": 1}, labels="A"), insert_edge("a", 2**64 - 1, {"w": 0.5}))
    a, b = Vertex("a", ("A",), {"n": 1}), Vertex(2**64 - 1)
    edge = Edge(a.key, b.key, properties={"w": 0.5})
    result = graph.query("MATCH p = (a)-[e]->(b) RETURN a, e, p, key(b) AS k, b.n AS n")
    assert (result.columns, result.revision) == (("a", "e", "p", "k", "n"), 1)
    assert list(result) == [(a, edge, Path((a, b), (edge,)), b.key, None)]
    frame = graph.query("MATCH p = (a)-[e]->() RETURN a, e, p").to_pandas()
    assert frame.to_dict("records") == [{"a": a, "e": edge, "p": Path((a, b), (edge,))}]
    assert "Vertex(" in frame.to_string()


@pytest.mark.parametrize(
    "value",
    [None, True, -1, 2**64 - 1, 1.0, "' OR 1", b"\xff", [], {}, [[1, None], {"a": {"b": 2}}]],
)
def test_a_parameter_comes_back_as_it_was(graph, value):
    assert repr(graph.query("RETURN $x", {"x": value}).scalar()) == repr(value)


def test_results_as_dicts_and_frames(graph):
    text = "UNWIND $all AS n RETURN n, n / 2.0 AS half"
    assert graph.query(text, {"all": [1]}).to_dicts() == [{"n": 1, "half": 0.5}]
    frame = graph.query(text, {"all": [2**62 + 1, None]}).to_pandas()
    assert (frame["n"][0], str(frame["n"].dtype)) == (2**62 + 1, "Int64")
    assert list(graph.query(text, {"all": []}).to_pandas()) == ["n", "half"]
    for numbers in [], [1, 2]:
        with pytest.raises(ValueError, match="exactly one"):
            graph.query("UNWIND $all AS n RETURN n", {"all": numbers}).scalar()


def test_a_query_on_a_snapshot(graph):
    with graph.snapshot() as snapshot:
        graph.write(put_vertex(1))
        counts = [view.query("MATCH (v) RETURN count(v)").scalar() for view in (snapshot, graph)]
    assert counts == [0, 1]


def test_a_huge_result_is_streamed_and_can_be_left(graph, eventually):
    graph.load_edges(range(1000), range(1000))
    with graph.query("MATCH (a), (b), (c), (d) RETURN a, b, c, d") as rows:
        assert len(next(rows)) == 4
    eventually(lambda: graph.stats().open_snapshots == 0)


def test_errors_are_typed(graph):
    graph.load_edges(range(1000), range(1000))
    with pytest.raises(hubline.InvalidArgumentError) as refused:
        graph.query("MATCH (a RETURN a")
    assert refused.value.reason == "QUERY_SYNTAX"
    with pytest.raises(hubline.InvalidArgumentError) as refused:
        list(graph.query("MATCH (a) RETURN 1 / key(a)"))
    assert refused.value.reason == "QUERY_EVALUATION"
    with pytest.raises(hubline.LimitError):
        list(graph.query("MATCH (a), (b) RETURN collect(key(a))", memory_limit=100_000))


def test_a_timeout_covers_rows_that_have_arrived_unread(graph):
    endless = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN a, b"
    late = []
    with pytest.raises(hubline.DeadlineError):
        rows = graph.with_timeout(1).query(endless)
        time.sleep(1.5)
        late.extend(rows)
    assert len(late) < 10_000


def test_a_statement_writes_alone_and_in_a_transaction(graph):
    made = graph.execute("CREATE (a:Account {balance: $n}) RETURN a.balance", {"n": 5})
    assert made.changes == hubline.Changes(vertices_created=1, properties_set=1, labels_added=1)
    assert (made.revision, made.scalar()) == (1, 5)
    withdraw = "MATCH (a:Account) SET a.balance = a.balance - 1 RETURN 12 / (a.balance - 2)"
    with graph.transaction() as transaction:
        assert [transaction.execute(withdraw).scalar() for _ in range(2)] == [6, 12]
    with pytest.raises(hubline.InvalidArgumentError, match="division by zero"):
        graph.transact(lambda transaction: transaction.execute(withdraw))
    with pytest.raises(hubline.InvalidArgumentError, match="only reads"):
        graph.query(withdraw)
    assert graph.execute("MATCH (a) RETURN a.balance").scalar() == 3


def test_an_unknown_name_is_logged(graph, caplog):
    graph.write(put_vertex("a", labels="Account"))
    [note] = graph.query("MATCH (a:Acount) RETURN a").notifications
    assert note.endswith("the nearest is `Account`")
    assert caplog.messages == [note]


@pytest.mark.parametrize(
    "value",
    [
        dt.date(2024, 2, 29),
        dt.time(1, 2, 3, 4),
        dt.time(12, tzinfo=dt.UTC),
        dt.datetime(2024, 1, 1, 0, 0, 0, 500),
        dt.datetime(2024, 10, 27, 2, 30, fold=1, tzinfo=ZoneInfo("Europe/Oslo")),
        dt.timedelta(days=-3, seconds=3661, microseconds=5),
        dt.timedelta(0),
        hubline.Temporal("duration", "P1Y2M"),
        hubline.Temporal("localtime", "10:00:00.000000001"),
        hubline.Temporal("date", "-0044-03-15"),
    ],
)
def test_a_time_is_stored_and_found_as_it_was(graph, value):
    graph.write(put_vertex(1, {"at": value}))
    assert repr(graph.vertex(1)["at"]) == repr(value)
    assert repr(graph.query("MATCH (v {at: $at}) RETURN v.at", {"at": value}).scalar()) == repr(
        value
    )
