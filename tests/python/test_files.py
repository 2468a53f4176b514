"""Other tools read Hubline's exports, and Hubline reads their files."""

import csv
import datetime
import decimal
import json
import uuid

import networkx as nx
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.json
import pyarrow.parquet as pq
import pytest

AWKWARD = 'a, "b"\r\n<c> & \t\'é鞍😀 '
GRAPH = [
    {"id": AWKWARD, "labels": ["A", "B"], "props": {"id": 5, "tags": ["x", "y"], "ok": True}},
    {"id": "007", "props": {"name": "=1+1", "tags": []}},
    {"id": 7, "props": {"name": AWKWARD}},
    {"src": AWKWARD, "dst": "007", "type": "PAID", "rank": 0, "props": {"weight": 0.1}},
    {"src": AWKWARD, "dst": "007", "type": "PAID", "rank": 1, "props": {"weight": 1e-300}},
]
PAYMENTS = [(AWKWARD, "007", "PAID", 0, 0.1), (AWKWARD, "007", "PAID", 1, 1e-300)]


@pytest.fixture
def loaded(server):
    server.cli("load", "-", stdin="\n".join(map(json.dumps, GRAPH)))
    return server


def contents(server, *options):
    """The properties of each vertex by its key, and of each edge by its ends."""
    rows = list(map(json.loads, server.cli("export", "-", "--format=jsonl", *options).splitlines()))
    vertices = {row["id"]: row.get("props", {}) for row in rows if "id" in row}
    return vertices, {
        (row["src"], row["dst"]): row.get("props", {}) for row in rows if "src" in row
    }


def test_pyarrow_reads_parquet_with_the_columns_of_graphframes(loaded, tmp_path):
    loaded.cli("export", tmp_path, "--format=parquet")
    vertices = {
        row.pop("id"): row for row in pq.read_table(tmp_path / "vertices.parquet").to_pylist()
    }
    assert vertices == {
        AWKWARD: {"labels": ["A", "B"], "id_": 5, "name": None, "ok": True, "tags": ["x", "y"]},
        "007": {"labels": [], "id_": None, "name": "=1+1", "ok": None, "tags": []},
        "7": {"labels": [], "id_": None, "name": AWKWARD, "ok": None, "tags": None},
    }
    edges = pq.read_table(tmp_path / "edges.parquet")
    assert edges.column_names == ["src", "dst", "type", "rank", "weight"]
    assert sorted(tuple(row.values()) for row in edges.to_pylist()) == PAYMENTS


@pytest.mark.parametrize(("key", "expected"), [(2, pa.int64()), (2**64 - 1, pa.uint64())])
def test_integer_keys_stay_integers_in_parquet(server, tmp_path, key, expected):
    server.cli("load", "-", stdin=f"1 {key}\n")
    server.cli("export", tmp_path / "g.parquet")
    edges = pq.read_table(tmp_path / "g.parquet")
    assert edges.to_pylist() == [{"src": 1, "dst": key}]
    assert edges.schema.types == pq.read_table(tmp_path / "g.vertices.parquet").schema.types * 2
    assert edges.schema.types[0] == expected


def test_pyarrow_and_python_read_csv(loaded, tmp_path):
    loaded.cli("export", tmp_path / "g.csv")
    edges = pyarrow.csv.read_csv(
        tmp_path / "g.csv",
        parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
        convert_options=pyarrow.csv.ConvertOptions(column_types={"dst": pa.string()}),
    )
    assert sorted(tuple(row.values()) for row in edges.to_pylist()) == PAYMENTS
    loaded.cli("export", tmp_path / "safe.csv", "--spreadsheet-safe")
    with open(tmp_path / "safe.vertices.csv", newline="", encoding="utf-8") as file:
        names = {row["id"]: row["name:string"] for row in csv.DictReader(file)}
    assert names == {AWKWARD: "", "007": "'=1+1", "7": AWKWARD}


def test_networkx_reads_graphml(loaded, tmp_path):
    loaded.cli("export", tmp_path / "g.graphml")
    graph = nx.read_graphml(tmp_path / "g.graphml")
    assert graph.is_directed()
    assert dict(graph.nodes(data=True)) == {
        AWKWARD: {"labels": "A;B", "id": 5, "ok": True, "tags": '["x","y"]'},
        "007": {"name": "=1+1", "tags": "[]"},
        "7": {"name": AWKWARD},
    }
    found = [
        (a, b, it["type"], it.get("rank", 0), it["weight"]) for a, b, it in graph.edges(data=True)
    ]
    assert sorted(found) == PAYMENTS


def test_a_graph_goes_to_networkx_and_back(server, tmp_path):
    graph = nx.relabel_nodes(nx.karate_club_graph(), str)
    nx.write_graphml(graph, tmp_path / "in.graphml")
    server.cli("load", tmp_path / "in.graphml")
    server.cli("export", tmp_path / "out.graphml")
    server.cli("export", tmp_path / "out.csv")
    back = nx.read_graphml(tmp_path / "out.graphml")
    assert not back.is_directed()
    assert dict(back.nodes(data=True)) == dict(graph.nodes(data=True))
    ids = {data.pop("id") for *_, data in back.edges(data=True)}
    assert len(ids) == graph.number_of_edges()
    frame = pd.read_csv(tmp_path / "out.csv", dtype={"src": str, "dst": str})
    for copy in [back, nx.from_pandas_edgelist(frame, "src", "dst", "weight")]:
        assert nx.to_dict_of_dicts(copy) == nx.to_dict_of_dicts(graph)


def test_pyarrow_reads_results(server, tmp_path):
    server.cli("load", "-", stdin="1 2 0.5\n3 1 1\n")
    for name, read in [("r.parquet", pq.read_table), ("r.jsonl", pyarrow.json.read_json)]:
        server.cli("run", "sssp", "--source=1", "--output", tmp_path / name)
        rows = read(tmp_path / name).to_pylist()
        assert {row["vertex"]: row["value"] for row in rows} == {1: 0.0, 2: 0.5, 3: None}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"flavor": "spark", "use_compliant_nested_type": False},
        {"compression": "zstd", "data_page_version": "2.0", "row_group_size": 1},
        {"compression": "gzip", "use_dictionary": False, "store_decimal_as_integer": True},
        {"compression": "lz4"},
        {"compression": "brotli"},
    ],
)
def test_parquet_from_pyarrow_loads(server, tmp_path, options):
    moment = datetime.datetime(1969, 7, 20, 20, 17, 40, 500000, datetime.UTC)
    table = pa.table(
        {
            "kind": pa.array(["a", None]).dictionary_encode(),
            "dst": pa.array([2**64 - 1, 2], pa.uint64()),
            "src": pa.array([-1, 1], pa.int16()),
            "amount": [decimal.Decimal("-12.34"), None],
            "at": pa.array([moment, None], pa.timestamp("ns", "UTC")),
            "day": [moment.date(), None],
            "small": pa.array([2**32 - 1, None], pa.uint32()),
            "ratio": pa.array([0.5, None], pa.float32()),
            "uuid": pa.array([uuid.UUID(int=1).bytes, None], pa.uuid()),
            "scores": [[1, 2], []],
            "place": [{"x": 1, "y": "n"}, None],
            "nothing": [None, None],
        }
    )
    pq.write_table(table, tmp_path / "part-0", **options)
    server.cli("load", tmp_path / "part-0")
    assert contents(server)[1] == {
        ("-1", 2**64 - 1): {
            "kind": "a",
            "amount": -12.34,
            "at": {"$temporal": ["datetime", "1969-07-20T20:17:40.500Z"]},
            "day": {"$temporal": ["date", "1969-07-20"]},
            "small": 2**32 - 1,
            "ratio": 0.5,
            "uuid": str(uuid.UUID(int=1)),
            "scores": [1, 2],
            "place.x": 1,
            "place.y": "n",
        },
        (1, 2): {"scores": []},
    }


def test_times_go_from_parquet_and_back_with_their_types(server, tmp_path):
    ticks = [1_700_000_000_123_456, -1, None]
    table = pa.table(
        {
            "src": [1, 2, 3],
            "dst": [2, 3, 4],
            "utc": pa.array(ticks, pa.timestamp("us", "UTC")),
            "named": pa.array(ticks, pa.timestamp("us", "Europe/Stockholm")),
            "offset": pa.array(ticks, pa.timestamp("ns", "+05:30")),
            "local": pa.array(ticks, pa.timestamp("ns")),
            "day": pa.array([19_000, -1, None], pa.date32()),
            "clock": pa.array([1, 86_399_999_999, None], pa.time64("us")),
            "took": pa.array([90_000_000_001, -1, None], pa.duration("us")),
            "tags": [["a"], [], None],
        }
    )
    pq.write_table(table, tmp_path / "in.parquet")
    server.cli("load", tmp_path / "in.parquet")
    first = contents(server)[1][1, 2]
    assert first["took"] == {"$temporal": ["duration", "P1DT1H0.000001S"]}
    assert first["named"]["$temporal"][1] == "2023-11-14T23:13:20.123456+01:00[Europe/Stockholm]"
    server.cli("export", tmp_path / "out.parquet")
    back = pq.read_table(tmp_path / "out.parquet").sort_by("src")
    for name in table.column_names[:-1]:
        assert back[name].equals(table[name]), name
    assert back["tags"].to_pylist() == [["a"], [], None]


def test_a_column_that_no_property_can_hold_is_named(server, tmp_path):
    pq.write_table(pa.table({"id": [1], "grid": [[[1]]], "n": [2]}), tmp_path / "v.parquet")
    with pytest.raises(AssertionError, match='"grid" is a map or a nested list'):
        server.cli("load", tmp_path / "v.parquet")
    server.cli("load", tmp_path / "v.parquet", "--column-type=grid=skip")
    assert contents(server)[0] == {1: {"id": 1, "n": 2}}


def test_files_from_pandas_load(server, tmp_path):
    frame = pd.DataFrame({"source": ["NA", "é"], "target": ["007", "a;b"], "weight": [1e-5, 2.5]})
    frame.to_csv(tmp_path / "plain.csv.gz", index=False)
    frame.to_csv(tmp_path / "german.csv", index=False, sep=";", decimal=",", encoding="cp1252")
    frame.to_json(tmp_path / "lines.json", orient="records", lines=True)
    frame.set_axis([9, 4]).to_parquet(tmp_path / "indexed.parquet")
    for path in tmp_path.iterdir():
        graph = f"--graph={path.name.split('.')[0]}"
        server.cli("load", path, graph)
        edges = contents(server, graph)[1]
        assert edges == {("NA", "007"): {"weight": 1e-5}, ("é", "a;b"): {"weight": 2.5}}, path
