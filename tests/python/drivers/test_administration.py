"""What tools ask on connecting, and the administrative statements."""

import subprocess

import neo4j
import pytest
from neo4j.exceptions import ClientError, ConstraintError, Forbidden

from .support import ENDLESS, eventually, rows, value

FILMS = """
CREATE (ann:Person {name: 'Ann', born: 1970}), (bob:Person:Director {name: 'Bob'})
CREATE (film:Film {title: 'Tides', out: date('2001-02-03'), tags: ['sea']})
CREATE (ann)-[:ACTED_IN {roles: ['Pilot']}]->(film), (bob)-[:DIRECTED]->(film)
"""


def test_databases_are_created_listed_and_dropped(driver, server):
    def names():
        return [name for [name] in rows(driver, "SHOW DATABASES YIELD name", database_="system")]

    assert names() == ["default", "system"]
    rows(driver, "CREATE DATABASE `my-films` WAIT", database_="system")
    rows(driver, "CREATE DATABASE $name IF NOT EXISTS", name="my-films")
    with pytest.raises(ClientError, match="ExistingDatabaseFound"):
        rows(driver, "CREATE DATABASE `my-films`")
    rows(driver, FILMS, database_="my-films")
    assert names() == ["default", "my-films", "system"]
    assert rows(driver, "SHOW HOME DATABASE YIELD name, currentStatus") == [["default", "online"]]
    rows(driver, "CREATE DATABASE neo4j IF NOT EXISTS")
    assert value(driver, "SHOW DATABASE neo4j YIELD name") == "default"
    rows(driver, "CREATE OR REPLACE DATABASE `my-films`")
    assert value(driver, "MATCH (n) RETURN count(n)", database_="my-films") == 0

    # The same statements work over gRPC, where the default graph does not exist.
    assert "my-films" in server.cli("query", "SHOW DATABASES")
    with pytest.raises(AssertionError, match="only reads"):
        server.cli("query", "--read-only", "DROP DATABASE `my-films`")
    server.cli("query", "DROP DATABASE `my-films`")
    rows(driver, "DROP DATABASE `my-films` IF EXISTS")
    with pytest.raises(ClientError, match="DatabaseNotFound"):
        rows(driver, "DROP DATABASE `my-films`")
    assert names() == ["default", "system"]


def test_administration_needs_the_rights_that_grpc_does(start_server, connect, token_file):
    server = start_server("--token-file", token_file)
    reader, writer, boss = (connect(server, auth=("", it)) for it in ["reader", "writer", "boss"])
    for weaker, stronger, text in [(reader, writer, "CREATE"), (writer, boss, "DROP")]:
        with pytest.raises(Forbidden):
            rows(weaker, f"{text} DATABASE films")
        rows(stronger, f"{text} DATABASE films")
    assert value(reader, "SHOW CURRENT USER YIELD roles") == ["read"]

    with writer.session() as session, session.begin_transaction(metadata={"job": 7}):
        marked = "SHOW TRANSACTIONS YIELD transactionId, metaData WHERE metaData.job = 7"
        [[name, _]] = rows(boss, marked)
        assert rows(reader, marked) == []
        assert "not found" in value(reader, "TERMINATE TRANSACTION $id YIELD message", id=name)


def test_transactions_of_every_protocol_are_listed_and_terminated(driver, server, hubline_bin):
    rows(driver, "CREATE (:Kept)")
    command = [hubline_bin, "--server", server.address, "query", ENDLESS]
    grpc = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    idle, busy = driver.session(), driver.session()
    transaction = idle.begin_transaction()
    transaction.run("CREATE (:Lost)").consume()
    result = busy.run(ENDLESS)

    listing = "SHOW TRANSACTIONS YIELD protocol, currentQuery AS text, transactionId"
    listing += " WHERE NOT text STARTS WITH 'SHOW'"
    expected = [["bolt", ""], ["bolt", ENDLESS], ["grpc", ENDLESS]]
    eventually(lambda: sorted(row[:2] for row in rows(driver, listing)) == expected)
    ids = [row[2] for row in rows(driver, listing)]
    ended = rows(driver, "TERMINATE TRANSACTIONS $ids", ids=ids)
    assert [row[2] for row in ended] == ["Transaction terminated."] * 3

    assert "a client asked for that" in grpc.communicate()[1]
    for action in [result.consume, transaction.commit]:
        with pytest.raises(ClientError, match="Terminated"):
            action()
    assert value(driver, "MATCH (n) RETURN labels(n)") == ["Kept"]
    eventually(lambda: rows(driver, listing) == [])


def test_the_schema_is_drawn_and_described(driver):
    rows(driver, FILMS)
    rows(driver, "CREATE (:Person {name: 7})")
    rows(driver, "CREATE INDEX FOR (p:Person) ON (p.name)")
    rows(driver, "CALL db.awaitIndexes(300)")
    [[nodes, edges]] = rows(driver, "CALL db.schema.visualization()")
    assert [(set(node.labels), node["name"], node["indexes"]) for node in nodes] == [
        ({"Director"}, "Director", []),
        ({"Film"}, "Film", []),
        ({"Person"}, "Person", ["name"]),
    ]
    assert [(edge.start_node["name"], edge.type, edge.end_node["name"]) for edge in edges] == [
        ("Director", "DIRECTED", "Film"),
        ("Person", "ACTED_IN", "Film"),
        ("Person", "DIRECTED", "Film"),
    ]
    assert rows(driver, "CALL db.schema.nodeTypeProperties()") == [
        [":`Director`:`Person`", ["Director", "Person"], "name", ["String"], True],
        [":`Film`", ["Film"], "out", ["Date"], True],
        [":`Film`", ["Film"], "tags", ["StringArray"], True],
        [":`Film`", ["Film"], "title", ["String"], True],
        [":`Person`", ["Person"], "born", ["Long"], False],
        [":`Person`", ["Person"], "name", ["Long", "String"], True],
    ]
    assert rows(driver, "CALL db.schema.relTypeProperties()") == [
        [":`ACTED_IN`", "roles", ["StringArray"], True],
        [":`DIRECTED`", None, None, False],
    ]


@pytest.mark.parametrize("is_indexed", [False, True])
def test_apoc_merges_and_adds_labels(driver, is_indexed):
    if is_indexed:
        rows(driver, "CREATE CONSTRAINT FOR (p:Person) REQUIRE p.id IS UNIQUE")
    merge = """
    UNWIND [[1, 2], [2, 1], [1, 2.0]] AS pair
    CALL apoc.merge.node(['Person'], {id: pair[0]}, {made: true}, {met: true}) YIELD node AS a
    CALL apoc.merge.node(['Person'], {id: pair[1]}) YIELD node AS b
    CALL apoc.merge.relationship(a, 'KNOWS', {}, {again: false}, b, {again: true}) YIELD rel
    RETURN count(rel)
    """
    assert value(driver, merge) == 3
    assert rows(driver, "MATCH (a)-[r:KNOWS]->(b) RETURN a {.*}, r.again, b.id ORDER BY a.id") == [
        [{"id": 1, "made": True, "met": True}, True, 2],
        [{"id": 2, "made": True}, False, 1],
    ]
    add = (
        "MATCH (p {id: 1}) CALL apoc.create.addLabels([p], ['a b']) YIELD node RETURN labels(node)"
    )
    assert value(driver, add) == ["Person", "a b"]
    with pytest.raises(ClientError, match="AccessMode"):
        rows(driver, add, routing_=neo4j.RoutingControl.READ)
    with pytest.raises(ClientError, match="null"):
        rows(driver, "CALL apoc.merge.node(['Person'], {id: null})")


def test_a_constraint_is_counted_and_its_violation_recognised(session):
    summary = session.run("CREATE CONSTRAINT FOR (p:Person) REQUIRE p.id IS UNIQUE").consume()
    assert (summary.query_type, summary.counters.constraints_added) == ("s", 1)
    with pytest.raises(ConstraintError):
        session.run("CREATE (:Person {id: 1}), (:Person {id: 1})").consume()


def test_explain_and_profile_put_the_plan_in_the_summary(driver):
    def steps(plan):
        return [*(step for child in plan["children"] for step in steps(child)), plan]

    rows(driver, FILMS)
    text = "MATCH (p:Person) RETURN p.name AS name ORDER BY name"
    records, summary, keys = driver.execute_query(f"EXPLAIN {text}")
    assert (records, keys, summary.profile) == ([], ["name"], None)
    assert "Person" in steps(summary.plan)[0]["args"]["Details"]
    records, summary, _ = driver.execute_query(f"PROFILE {text}", routing_="r")
    assert [record["name"] for record in records] == ["Ann", "Bob"]
    assert steps(summary.profile)[0]["rows"] == summary.profile["rows"] == 2
    summary = driver.execute_query("EXPLAIN CREATE ()").summary
    assert summary.plan and not summary.counters.contains_updates
