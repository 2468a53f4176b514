"""langchain-neo4j's Neo4jGraph, unmodified."""

import pytest
from langchain_core.documents import Document
from langchain_neo4j import Neo4jGraph
from langchain_neo4j.graphs.graph_document import GraphDocument, Node, Relationship


@pytest.fixture
def graph(server, monkeypatch):
    monkeypatch.delenv("NEO4J_DATABASE", raising=False)
    with Neo4jGraph(f"neo4j://{server.address}", "neo4j", "any", enhanced_schema=True) as graph:
        yield graph


def test_the_schema_is_refreshed_and_queries_run(graph):
    assert graph.structured_schema["node_props"] == {}
    graph.query("CREATE INDEX FOR (p:Person) ON (p.name)")
    graph.query(
        "CREATE (:Person {name: $name, born: 1970})-[:ACTED_IN {roles: ['Pilot']}]->(:Film)",
        {"name": "Ann"},
    )
    graph.refresh_schema()
    schema = graph.structured_schema
    born, name = schema["node_props"]["Person"]
    assert (born["property"], born["type"], born["max"]) == ("born", "INTEGER", "1970")
    assert (name["property"], name["type"], name["values"]) == ("name", "STRING", ["Ann"])
    assert schema["rel_props"]["ACTED_IN"][0]["type"] == "LIST"
    assert schema["metadata"]["index"][0]["properties"] == ["name"]
    assert "(:Person)-[:ACTED_IN]->(:Film)" in graph.schema
    assert graph.query("MATCH (p:Person) RETURN p") == [{"p": {"name": "Ann", "born": 1970}}]
    # Neo4jGraph recognises the refusal of this in a transaction, and runs it on its own.
    graph.query("MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS")
    assert graph.query("MATCH (n) RETURN count(n) AS n") == [{"n": 0}]


@pytest.mark.parametrize("base_label", [False, True])
def test_documents_are_added_once(graph, base_label):
    ann, film = Node(id="Ann", type="Person", properties={"age": 31}), Node(id="Tides", type="Film")
    acted = Relationship(source=ann, target=film, type="acted in", properties={"year": 2001})
    source = Document(page_content="Ann acted in Tides.")
    document = GraphDocument(nodes=[ann, film], relationships=[acted], source=source)
    for _ in range(2):
        graph.add_graph_documents([document], include_source=True, baseEntityLabel=base_label)
    found = graph.query("MATCH (:Document)-->(p:Person)-[r:ACTED_IN]->(:Film) RETURN p.age, r.year")
    assert found == [{"p.age": 31, "r.year": 2001}]
