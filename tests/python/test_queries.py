"""Queries on air-routes and the LDBC SNB sample give the same rows as Ladybug.

Ladybug lets one MATCH use an edge twice, where openCypher does not. So where a pattern could repeat
an edge, its version for Ladybug forbids that: with TRAIL, or by comparing the edges' ids. In a
query, `<<ours|theirs>>` is text that differs between the two.
"""

import csv
import json
import re
from decimal import Decimal

import ladybug
import pytest

AIR_ROUTES = [
    """MATCH (a:airport)
       RETURN count(*), min(a.elev), max(a.longest), avg(a.runways), sum(a.runways)""",
    "MATCH (a:airport) WHERE a.code IN ['NAN', 'INF', 'AUS', 'none'] RETURN a.code, a.city, a.lat",
    "MATCH (a:airport) WHERE a.city STARTS WITH 'San ' AND NOT a.country = 'US' RETURN a.code",
    "MATCH (a:airport) WHERE a.`desc` CONTAINS ',' OR a.icao ENDS WITH 'ZZ' RETURN a.`desc`",
    "MATCH (a:airport) RETURN a.country, count(*) AS n ORDER BY n DESC, a.country SKIP 2 LIMIT 9",
    "MATCH (a:airport) RETURN DISTINCT a.runways ORDER BY a.runways DESC",
    """MATCH (a:airport) WHERE a.runways > 4
       RETURN a.code, a.longest / a.runways, a.elev % 7 - 1, abs(a.lon) * 2, size(a.city),
              CASE WHEN a.lat < 40 THEN toLower(a.region) END""",
    "MATCH (:airport {code: 'AUS'})-[r:route]->(b) RETURN b.code, r.dist",
    "MATCH (:airport {code: 'WLG'})-[r]-(b) RETURN b.code, r.dist",
    "MATCH (a)-[r:route]->(b) RETURN a.code, b.code, r.dist ORDER BY r.dist DESC, a.code LIMIT 7",
    "MATCH (a)-[r:route]->(b) WHERE a.country <> b.country RETURN a.country, sum(r.dist), count(r)",
    "MATCH (c:continent)-[:contains]->(a) RETURN c.code, count(a), count(DISTINCT a.country)",
    "MATCH (a:airport) WHERE NOT (a)-[:route]->() RETURN a.code",
    "MATCH (a:airport)-[:route]->(b:airport) WHERE NOT (b)-[:route]->(a) RETURN a.code, b.code",
    "MATCH (c:country) OPTIONAL MATCH (c)-[:contains]->(a:airport) RETURN c.code, count(a)",
    """MATCH (a:airport {country: 'NZ'}) OPTIONAL MATCH (a)-[r:route]->(b:airport)
       WHERE r.dist > 5000
       RETURN a.code, b.code, b.code IS NULL""",
    """MATCH (:airport {code: 'AUS'})-[x:route]->(m)-[y:route]->(n)
       -[z:route]->(:airport {code: 'WLG'})
       RETURN m.code, n.code, x.dist + y.dist + z.dist""",
    "MATCH (:airport {code: 'AUS'})-[:route]->()-[:route]->(b) RETURN count(*), count(DISTINCT b)",
    "MATCH (a:airport)-[:route]->(b:airport)-[:route]->(c:airport)-[:route]->(a) RETURN count(*)",
    """MATCH (a:airport {country: 'NZ'})-[w:route]->(b)-[x:route]->(c)-[y:route]->(d)-[z:route]->(a)
       <<|WHERE id(w) <> id(y) AND id(x) <> id(z)>> RETURN a.code, count(*)""",
    """MATCH p = (:airport {code: 'IVC'})-[:route*<<| TRAIL >>1..4]->(b)
       RETURN length(p), count(*), count(DISTINCT b)""",
    "MATCH (:airport {code: 'IVC'})-[:route*<<| TRAIL >>2..3]-(b) RETURN b.country, count(*)",
    """MATCH p = <<shortestPath(|>>(:airport {code: 'AUS'})
       -[:route*<<| SHORTEST >>1..9]->(b:airport)<<)|>>
       WHERE b.country IN ['GL', 'PG'] RETURN b.code, length(p)""",
    """MATCH (a:airport)-[:route]->(b) WITH a, count(b) AS n WHERE n > 230
       MATCH (c:country)-[:contains]->(a) RETURN a.code, n, c.`desc`""",
    """UNWIND ['LHR', 'SYD', 'none'] AS code MATCH (a:airport)-[r:route]->() WHERE a.code = code
       RETURN code, max(r.dist)""",
    """MATCH (a:airport {country: 'UK'}), (b:airport) WHERE a.city = b.city AND a.code < b.code
       RETURN a.code, b.code""",
    """MATCH (a:airport {country: 'FJ'}) WITH a ORDER BY a.code LIMIT 6
       RETURN a.code""",
]

LDBC = [
    "MATCH (v) RETURN count(*)",
    "MATCH ()-[r]->() RETURN <<type|label>>(r), count(*)",
    "MATCH (a:Person)-[:knows]-(b:Person) RETURN a.id, count(b) AS n ORDER BY n DESC, a.id LIMIT 5",
    """MATCH (a:Person)-[:knows]-(:Person)-[:knows]-(c:Person) WHERE a.id <> c.id
       AND NOT (a)-[:knows]-(c)
       RETURN a.id, c.id, count(*)""",
    """MATCH (a:Person)-[x:knows]-(:Person)-[y:knows]-(:Person)-[:hasInterest]->(:Tag)
       <<|WHERE id(x) <> id(y)>> RETURN count(*)""",
    """MATCH (a:Person)-[:knows]-(b:Person)-[:knows]-(c:Person)-[:knows]-(a)
       WHERE a.id < b.id AND b.id < c.id RETURN a.id, b.id, c.id""",
    """MATCH (:Country)<-[:isPartOf]-(:City)<-[:isLocatedIn]-(:Person)<-[:hasMember]-(:Forum)
       -[:containerOf]->(:Post)<-[:replyOf]-(:Comment)-[:hasTag]->(:Tag)-[:hasType]->(:TagClass)
       RETURN count(*)""",
    """MATCH (a:Person)-[:knows]-(b:Person),
       (a)<-[:hasCreator]-(:Comment)-[:replyOf]->(:Post)-[:hasCreator]->(b) RETURN count(*)""",
    """MATCH (t:Tag)<-[:hasTag]-(m)<-[:replyOf]-(c:Comment)-[:hasTag]->(u:Tag)
       WHERE t.id <> u.id AND NOT (c)-[:hasTag]->(t) RETURN count(*)""",
    """MATCH (:Tag)<-[:hasTag]-(m:Post)-[:hasCreator]->(:Person)
       OPTIONAL MATCH (m)<-[:likes]-(p:Person)
       OPTIONAL MATCH (m)<-[:replyOf]-(c:Comment) RETURN count(*), count(p), count(DISTINCT c)""",
    "MATCH (p:Person)-[:studyAt|workAt]->(o)-[:isLocatedIn]->(place) RETURN p.id, o.id, place.id",
    "MATCH p = (c:Comment)-[:replyOf*1..9]->(:Post) RETURN length(p), count(*), min(c.id)",
    "MATCH (a:TagClass)-[:isSubclassOf*0..9]->(b:TagClass) RETURN b.id, count(a)",
    """MATCH (a:Person)-[:knows*<<| TRAIL >>1..3]-(b:Person)
       RETURN a.id, count(*), count(DISTINCT b)""",
    """MATCH p = <<shortestPath(|>>(a:Person)-[:knows*<<| SHORTEST >>1..9]-(b:Person)<<)|>>
       WHERE a.id < b.id RETURN a.id, b.id, length(p)""",
    """MATCH (f:Forum)-[:hasModerator]->(m:Person) OPTIONAL MATCH (f)-[:containerOf]->(p:Post)
       WITH m, f, count(p) AS posts RETURN m.id, count(f), max(posts), avg(posts)""",
    """MATCH (a:Person)-[:likes]->(m)-[:hasCreator]->(b:Person) WHERE (a)-[:knows]-(b)
       RETURN DISTINCT a.id, b.id""",
]


def read(path, delimiter=","):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file, delimiter=delimiter))


def copy(peer, folder, table, rows, options=""):
    path = folder / "rows.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    peer.execute(f"COPY `{table}` FROM '{path}' (header=false, auto_detect=false{options})")


def load_air_routes(peer, data, folder):
    header, *nodes = read(data / "air-routes-latest-nodes.csv")
    _, *edges = read(data / "air-routes-latest-edges.csv")
    types = {"string": "STRING", "int": "INT64", "double": "DOUBLE"}
    columns = ", ".join(
        f"`{name}` {types[kind]}" for name, kind in (c.split(":") for c in header[2:])
    )
    label_of = {row[0]: row[1] for row in nodes}
    for label in set(label_of.values()):
        peer.execute(f"CREATE NODE TABLE {label}(number INT64 PRIMARY KEY, {columns})")
        copy(peer, folder, label, [row[:1] + row[2:] for row in nodes if row[1] == label])
    peer.execute("CREATE REL TABLE route(FROM airport TO airport, dist INT64)")
    copy(peer, folder, "route", [[*row[1:3], row[4]] for row in edges if row[3] == "route"])
    peer.execute("CREATE REL TABLE `contains`(FROM country TO airport, FROM continent TO airport)")
    for label in ["country", "continent"]:
        rows = [row[1:3] for row in edges if label_of[row[1]] == label]
        copy(peer, folder, "contains", rows, f", from='{label}', to='airport'")


def load_ldbc(peer, data, folder):
    files = {tuple(path.stem.split("_")): path for path in data.glob("*.csv")}
    for name in (name for name in files if len(name) == 1):
        peer.execute(f"CREATE NODE TABLE `{name[0]}`(id INT64 PRIMARY KEY)")
        copy(peer, folder, name[0], read(files[name], "|")[1:])
    for kind in {name[1] for name in files if len(name) == 3}:
        names = [name for name in files if name[1:2] == (kind,)]
        ends = ", ".join(f"FROM `{source}` TO `{target}`" for source, _, target in names)
        peer.execute(f"CREATE REL TABLE {kind}({ends})")
        for name in names:
            copy(
                peer,
                folder,
                kind,
                read(files[name], "|")[1:],
                f", from='{name[0]}', to='{name[2]}'",
            )


@pytest.fixture(scope="module")
def hubline(start_module_server):
    return start_module_server().cli


@pytest.fixture(scope="module")
def peers(hubline, test_data, tmp_path_factory):
    """Loads each data set into both, and gives the connection to Ladybug for each."""
    connections = {}
    for graph, folder, load in [
        ("air", "air-routes", load_air_routes),
        ("ldbc", "ldbc-snb-sf0.003", load_ldbc),
    ]:
        hubline("load", test_data / "real" / folder, f"--graph={graph}")
        connections[graph] = ladybug.Connection(ladybug.Database(":memory:"))
        load(connections[graph], test_data / "real" / folder, tmp_path_factory.mktemp(graph))
    return connections


def comparable(cell):
    if isinstance(cell, Decimal):
        return int(cell)
    return float(f"{cell:.12g}") if isinstance(cell, float) else cell


CASES = [("air", text) for text in AIR_ROUTES] + [("ldbc", text) for text in LDBC]


@pytest.mark.parametrize(
    ("graph", "text"), CASES, ids=[f"{case[0]}-{n}" for n, case in enumerate(CASES)]
)
def test_rows_agree_with_ladybug(hubline, peers, graph, text):
    ours, theirs = (re.sub(r"<<(.*?)\|(.*?)>>", side, text) for side in (r"\1", r"\2"))
    lines = hubline("query", ours, f"--graph={graph}", "--output-format=jsonl").splitlines()
    found = [[comparable(cell) for cell in json.loads(line).values()] for line in lines]
    expected = [
        [comparable(cell) for cell in row] for row in peers[graph].execute(theirs).get_all()
    ]
    if "ORDER BY" not in text.rsplit("RETURN", 1)[1]:
        found.sort(key=repr)
        expected.sort(key=repr)
    assert expected not in ([], [[0]]), "a query without matches shows nothing"
    assert found == expected
