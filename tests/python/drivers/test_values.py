"""Every kind of value, to the server and back."""

import math

import neo4j
import pytest
import pytz
from neo4j.spatial import CartesianPoint
from neo4j.time import Date, DateTime, Duration, Time

from .support import rows, value

STOCKHOLM = pytz.timezone("Europe/Stockholm")
EDGES_OF_WIDTHS = [0, 15, 16, 255, 256, 65_535, 65_536]

# Each with the same value in Cypher, so that a fault in both directions cannot cancel out.
TIMES = [
    (Date(1969, 12, 31), "date('1969-12-31')"),
    (Time(23, 59, 59, 999_999_999), "localtime('23:59:59.999999999')"),
    (Time(1, 2, 3, 4, pytz.FixedOffset(-330)), "time('01:02:03.000000004-05:30')"),
    (DateTime(1900, 1, 2, 3, 4, 5, 6), "localdatetime('1900-01-02T03:04:05.000000006')"),
    (
        DateTime(1960, 1, 2, 3, 4, 5, 6, pytz.FixedOffset(60)),
        "datetime('1960-01-02T03:04:05.000000006+01:00')",
    ),
    (
        STOCKHOLM.localize(DateTime(2024, 7, 1, 12)),
        "datetime('2024-07-01T12:00[Europe/Stockholm]')",
    ),
    (
        DateTime(2024, 10, 27, 1, 30, tzinfo=pytz.utc).astimezone(STOCKHOLM),
        "datetime('2024-10-27T02:30+01:00[Europe/Stockholm]')",
    ),
    (Duration(months=14, days=-3, seconds=5, nanoseconds=6), "duration('P1Y2M-3DT5.000000006S')"),
    (Duration(milliseconds=-1500), "duration('PT-1.5S')"),
]


def test_what_is_stored_comes_back(driver):
    bounds = [sign * 2**bits for bits in [4, 7, 15, 31] for sign in [1, -1]]
    integers = [bound + step for bound in bounds for step in [-1, 0]] + [-(2**63), 2**63 - 1]
    sized = [item * size for item in ["x", b"\xff", [7]] for size in EDGES_OF_WIDTHS]
    others = [True, False, 0.1, -math.inf, "žluťoučký 🐎", ["a", "b"]]
    for given in integers + sized + others + [time for time, _ in TIMES]:
        [[node, read]] = rows(driver, "CREATE (n {value: $given}) RETURN n, n.value", given=given)
        assert (read, node["value"], type(read)) == (given, given, type(given))
    assert math.isnan(value(driver, "RETURN $x", x=math.nan))


def test_times_mean_what_they_mean_in_cypher(driver):
    for time, literal in TIMES:
        assert rows(driver, f"RETURN {literal}, {literal} = $time", time=time) == [[time, True]]


def test_nested_parameters(driver):
    given = {"rows": [{"id": i, "tags": [None, {"k": str(i)}]} for i in range(5000)]}
    given |= {str(i): i for i in range(300)}
    assert value(driver, "RETURN $given", given=given) == given


def test_what_cannot_be_held_is_refused_by_name_and_the_session_goes_on(session):
    deep = []
    for _ in range(100):
        deep = [deep]
    for given, cause in [([CartesianPoint((1, 2))], "a point"), (deep, "nested")]:
        with pytest.raises(neo4j.exceptions.CypherTypeError, match=cause):
            session.run("RETURN $given", given=given).consume()
    assert session.run("RETURN 1").value() == [1]


@pytest.mark.filterwarnings("ignore:.*deprecated")
def test_ids_are_those_of_the_functions_and_outlast_a_restart(start_server, connect, tmp_path):
    read = "MATCH (a)-[r]->(b) RETURN a, r, b, [x IN [a, r, b] | [id(x), elementId(x)]]"
    seen = []
    for write in ["CREATE (:A:B {n: 1})-[:T {w: 2}]->({_key: 'bob'})", "RETURN 1"]:
        server = start_server("--data-dir", tmp_path / "data")
        rows(connect(server), write)
        [[a, r, b, ids]] = rows(connect(server), read)
        assert [[x.id, x.element_id] for x in [a, r, b]] == ids
        assert (a.labels, dict(a), r.type, dict(r)) == ({"A", "B"}, {"n": 1}, "T", {"w": 2})
        assert (r.start_node, r.end_node, b.element_id) == (a, b, "bob")
        seen.append(ids)
        server.kill()
    assert seen[0] == seen[1]


def test_a_path_may_go_against_its_edges_and_return_to_a_vertex(driver):
    path = value(driver, "CREATE p = (a {n: 1})-[:X]->({n: 2})<-[:Y]-(a)-[:Z]->(a) RETURN p")
    assert [node["n"] for node in path.nodes] == [1, 2, 1, 1]
    edges = [(r.start_node["n"], r.type, r.end_node["n"]) for r in path.relationships]
    assert edges == [(1, "X", 2), (1, "Y", 2), (1, "Z", 1)]
    assert len(value(driver, "MATCH p = ({n: 2}) RETURN p")) == 0


def test_a_key_beyond_bolts_integers_is_text_that_finds_its_vertex(driver):
    key = value(driver, f"CREATE (n {{_key: '{2**64 - 1}'}}) RETURN key(n)")
    assert key == str(2**64 - 1)
    assert value(driver, "MATCH (n) WHERE key(n) = $key RETURN count(n)", key=key) == 1
