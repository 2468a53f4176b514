"""LOAD CSV, a migration script, and the dumps of other servers."""

import gzip
import os

import pytest
from neo4j.exceptions import ClientError

from .support import rows, value

MIGRATION = """
// The schema comes first.
CREATE CONSTRAINT person_id IF NOT EXISTS FOR (p:Person) REQUIRE p.id IS UNIQUE;
CREATE INDEX city_name IF NOT EXISTS FOR (c:City) ON (c.name);
CALL db.awaitIndexes();

USING PERIODIC COMMIT 500
LOAD CSV WITH HEADERS FROM 'file:///people.csv' AS row
WITH row WHERE row.id IS NOT NULL
MERGE (p:Person {id: toInteger(row.id)})
  ON CREATE SET p.name = trim(row.name), p.born = date(row.born)
MERGE (c:City {name: coalesce(row.city, 'Unknown')})
MERGE (p)-[:LIVES_IN]->(c);

LOAD CSV FROM 'file:///more/who%20knows.csv.gz' AS line FIELDTERMINATOR '\\t'
CALL (line) {
  MATCH (a:Person {id: toInteger(line[0])}), (b:Person {id: toInteger(line[1])})
  MERGE (a)-[:KNOWS]->(b)
} IN TRANSACTIONS OF 100 ROWS;
"""

APOC_DUMP = """\
:begin
CREATE RANGE INDEX FOR (n:Person) ON (n.born);
CREATE CONSTRAINT person_name FOR (node:Person) REQUIRE (node.name) IS UNIQUE;
CREATE CONSTRAINT UNIQUE_IMPORT_NAME FOR (node:`UNIQUE IMPORT LABEL`) REQUIRE (node.`UNIQUE IMPORT ID`) IS UNIQUE;
:commit
CALL db.awaitIndexes(300);
:begin
UNWIND [{name:"Ann; \\"A\\"", properties:{born:date('1970-01-02')}}] AS row
CREATE (n:Person{name: row.name}) SET n += row.properties;
UNWIND [{_id:7, properties:{title:"Tides", tags:["sea", "salt"], score:1.0E-4}}] AS row
CREATE (n:`UNIQUE IMPORT LABEL`{`UNIQUE IMPORT ID`: row._id}) SET n += row.properties SET n:Film;
:commit
:begin
UNWIND [{start: {name:"Ann; \\"A\\""}, end: {_id:7}, properties:{took:duration('PT2H')}}] AS row
MATCH (start:Person{name: row.start.name})
MATCH (end:`UNIQUE IMPORT LABEL`{`UNIQUE IMPORT ID`: row.end._id})
CREATE (start)-[r:ACTED_IN]->(end) SET r += row.properties;
:commit
:begin
MATCH (n:`UNIQUE IMPORT LABEL`)  WITH n LIMIT 20000 REMOVE n:`UNIQUE IMPORT LABEL` REMOVE n.`UNIQUE IMPORT ID`;
:commit
:begin
DROP CONSTRAINT UNIQUE_IMPORT_NAME;
:commit
"""  # noqa: E501


def with_parameters(dump):
    """The form that APOC writes with the optimization UNWIND_BATCH_PARAMS."""
    for line in dump.splitlines():
        if line.startswith("UNWIND"):
            yield ":param rows => " + line.removeprefix("UNWIND ").removesuffix(" AS row")
            line = "UNWIND $rows AS row"
        yield line


def for_the_old_shell(dump):
    """The form that APOC writes for the format neo4j-shell."""
    dump = dump.replace(":begin", "BEGIN").replace(":commit", "COMMIT")
    return dump.replace("CALL db.awaitIndexes(300);", "SCHEMA AWAIT")


MEMGRAPH_DUMP = """\
CREATE INDEX ON :`Person`;
CREATE INDEX ON :`Person`(`born`);
CREATE CONSTRAINT ON (u:`Person`) ASSERT u.`name` IS UNIQUE;
CREATE INDEX ON :__mg_vertex__(__mg_id__);
CREATE (:__mg_vertex__:`Person` {__mg_id__: 0, `name`: "Ann; \\"A\\"", `born`: DATE("1970-01-02")});
CREATE (:__mg_vertex__:`Film` {__mg_id__: 1, `title`: "Tides", `tags`: ["sea", "salt"], `score`: 0.0001});
MATCH (u:__mg_vertex__), (v:__mg_vertex__) WHERE u.__mg_id__ = 0 AND v.__mg_id__ = 1 CREATE (u)-[:`ACTED_IN` {`took`: DURATION("P0DT2H0M0.000000S")}]->(v);
DROP INDEX ON :__mg_vertex__(__mg_id__);
MATCH (u) REMOVE u:__mg_vertex__, u.__mg_id__;
"""  # noqa: E501


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "import/more").mkdir(parents=True)
    return tmp_path / "import"


@pytest.fixture
def server(start_server, folder):
    return start_server("--import-dir", folder)


@pytest.mark.parametrize("way", ["driver", "command"])
def test_a_migration_script_runs_as_it_is(server, driver, session, folder, way):
    people = "".join(f'{i}," P, {i}",2000-01-02,{"Oslo" * (i % 2)}\r\n' for i in range(300))
    (folder / "people.csv").write_text(f"\ufeffid,name,born,city\r\n{people},no id\r\n")
    pairs = "".join(f"{i % 250}\t{i % 250 + 1}\n" for i in range(500))
    (folder / "more/who knows.csv.gz").write_bytes(gzip.compress(pairs.encode()))
    films = [f"(f{i}:Film {{title: 'Film {i}', year: {1900 + i}}})" for i in range(300)]
    films += [f"(f{i})-[:SEQUEL_OF {{gap: 1}}]->(f{i - 1})" for i in range(1, 300)]
    shorts = [f"CREATE (s{i}:Short)-[:AFTER]->(s{i - 1})" for i in range(1, 300)]
    script = f"{MIGRATION}CREATE {', '.join(films)};\nCREATE (s0:Short) {' '.join(shorts)}"

    if way == "command":
        server.cli("query", stdin=script)
    else:
        for statement in script.split(";"):
            session.run(statement).consume()

    edges = dict(rows(driver, "MATCH ()-[r]->() RETURN type(r), count(*)"))
    assert edges == {"LIVES_IN": 300, "KNOWS": 250, "SEQUEL_OF": 299, "AFTER": 299}
    read = "MATCH (p:Person {id: 2})-->(c:City) RETURN p.name, p.born.year, c.name"
    assert rows(driver, read) == [["P, 2", 2000, "Unknown"]]


@pytest.mark.parametrize(
    "dump",
    [APOC_DUMP, "\n".join(with_parameters(APOC_DUMP)), for_the_old_shell(APOC_DUMP), MEMGRAPH_DUMP],
    ids=["apoc", "apoc with parameters", "apoc for neo4j-shell", "memgraph"],
)
def test_a_dump_loads_through_the_command(server, driver, dump):
    server.cli("query", stdin=dump)
    read = """MATCH (p)-[r:ACTED_IN]->(f)
    RETURN labels(p), p {.*, born: toString(p.born)}, r.took.hours, labels(f), f {.*}"""
    person = {"name": 'Ann; "A"', "born": "1970-01-02"}
    film = {"title": "Tides", "tags": ["sea", "salt"], "score": 0.0001}
    assert rows(driver, read) == [[["Person"], person, 2, ["Film"], film]]
    assert value(driver, "SHOW CONSTRAINTS YIELD properties") == ["name"]


def test_rows_come_in_order_with_their_lines_and_only_as_they_are_wanted(driver, folder):
    (folder / "a.csv").write_text('a;b\n1;""\n\n2\n3;4;5\n"never closed')
    load = "LOAD CSV WITH HEADERS FROM $url AS row FIELDTERMINATOR ';' RETURN row, linenumber()"
    assert rows(driver, f"{load} LIMIT 3", url="file:///a.csv") == [
        [{"a": "1", "b": ""}, 2],
        [{"a": "2", "b": None}, 4],
        [{"a": "3", "b": "4"}, 5],
    ]
    with pytest.raises(ClientError, match=r"ExternalResourceFailed.*line 6: a quote is never"):
        rows(driver, "LOAD CSV FROM 'a.csv' AS row FIELDTERMINATOR ';' CREATE ()")
    assert value(driver, "MATCH (n) RETURN count(n)") == 0


def test_a_file_larger_than_a_querys_memory_loads_in_batches(start_server, connect, folder):
    (folder / "wide.csv").write_text(f"{'x' * 4000}\n" * 2000)
    driver = connect(start_server("--import-dir", folder, "--max-query-memory", "2MiB"))
    load = """LOAD CSV FROM 'file:///wide.csv' AS row
    CALL (row) { CREATE ({size: size(row[0])}) } IN TRANSACTIONS OF 50 ROWS"""
    with driver.session() as session:
        assert session.run(load).consume().counters.nodes_created == 2000


def test_no_path_link_or_encoding_leads_out_of_the_folder(driver, folder, server):
    outside = folder.parent / "import-beside.csv"
    outside.write_text("outside\n")
    (folder / "inside.csv").write_text("inside\n")
    (folder / "link.csv").symlink_to(outside)
    (folder / "up").symlink_to(folder.parent)
    (folder / "more/alias.csv").symlink_to(folder / "inside.csv")
    os.mkfifo(folder / "pipe")
    load = "LOAD CSV FROM $url AS row RETURN row[0]"

    name = outside.name
    paths = [f"../{name}", f"more/../../{name}", f"%2e%2e%2f{name}", f"%252e%252e/{name}"]
    paths += [str(outside), "link.csv", f"up/{name}", "inside.csv%00", "pipe", "more", "missing"]
    for url in (prefix + path for path in paths for prefix in ["", "file:", "file:///"]):
        with pytest.raises(ClientError, match="no such file in the server's --import-dir"):
            rows(driver, load, url=url)
    with pytest.raises(ClientError, match="fetches no URL"):
        rows(driver, load, url=f"http://{server.address}/inside.csv")
    assert value(driver, load, url="file:///more/alias.csv") == "inside"


def test_load_csv_is_off_without_a_folder(start_server, connect):
    with pytest.raises(ClientError, match="without --import-dir"):
        rows(connect(start_server()), "LOAD CSV FROM 'file:///a.csv' AS row RETURN row")
