from datetime import date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import networkx
import numpy
import pandas
import pyarrow
import pytest
from pandas.testing import assert_frame_equal

import hubline
from hubline import Edge, Vertex

LARGE = 2**62 + 1
NOON = datetime(2024, 7, 1, 12, 0, 0, 500)
ZONED = NOON.replace(tzinfo=ZoneInfo("Europe/Stockholm"))


def by_key(elements, name):
    return [element.properties.get(name) for element in sorted(elements, key=lambda e: e.key)]


def test_a_load_creates_its_graph_at_the_commit(client):
    graph = client.graph("new")
    with graph.loader(directed=False) as loader:
        loader.add_vertices(["a", 7], {"age": [30, None]}, labels="Person")
        loader.add_edges(["a", "a"], ["7", 7], {"w": [1, 2.5]}, type="T", ranks=[3, 9])
        loader.add_edges([], [])
        assert client.graphs() == []
    assert (loader.summary.revision, loader.summary.vertices_added) == (1, 2)
    assert set(graph.vertices()) == {Vertex("a", ("Person",), {"age": 30}), Vertex(7, ("Person",))}
    assert repr(graph.edge(7, "a", type="T", rank=3)["w"]) == "1.0"
    assert graph.edge("a", 7, type="T", rank=9)["w"] == 2.5
    with pytest.raises(ValueError, match="is undirected"):
        graph.loader(directed=True)


@pytest.mark.parametrize(
    ("duplicates", "weights"),
    [("merge", [1, 2]), ("keep", [1, 2, 2]), ("last", [2]), ("sum", [5]), ("min", [1])],
)
def test_duplicates(graph, duplicates, weights):
    summary = graph.load_edges([1] * 3, [2] * 3, {"w": [2, 1, 2]}, duplicates=duplicates)
    assert sorted(edge["w"] for edge in graph.edges()) == weights
    assert (summary.edges_added, summary.rows_merged) == (len(weights), 3 - len(weights))


@pytest.mark.parametrize(
    ("column", "values"),
    [
        (numpy.array([-1, 5], dtype="int8"), [-1, 5]),
        (numpy.array([0.5, 9, 2, 9], dtype=">f4")[::2], [0.5, 2.0]),
        (numpy.array([True, False]), [True, False]),
        (numpy.array(["007", ""]), ["007", ""]),
        (numpy.ma.array([1, 2], mask=[True, False]), [None, 2]),
        ([numpy.int64(1), numpy.float32(0.5)], [1.0, 0.5]),
        (lambda: iter([[1], []]), [[1], []]),
        (pyarrow.array([LARGE, None]), [LARGE, None]),
        (pyarrow.chunked_array([["a"], ["b"]]), ["a", "b"]),
        (pandas.Series([LARGE, None], dtype="Int64"), [LARGE, None]),
        (pandas.Series([LARGE, 1], dtype="Int64", index=[5, 4]), [LARGE, 1]),
        (pandas.Series([0.5, numpy.nan]), [0.5, None]),
        (pandas.Series([None, "NA"]), [None, "NA"]),
        (pandas.Series([None, True], dtype="boolean"), [None, True]),
        (pandas.Series(["x", None], dtype="category"), ["x", None]),
        (pandas.Series([NOON, None]), [NOON, None]),
        (pandas.Series([ZONED, None]), [ZONED, None]),
        (pandas.to_timedelta(["36h", None]), [timedelta(hours=36), None]),
        (pyarrow.array([ZONED, None]), [ZONED, None]),
        (numpy.array([NOON, "NaT"], "datetime64[ns]"), [NOON, None]),
        (numpy.array(["2024-07-01", "NaT"], "datetime64[D]"), [date(2024, 7, 1), None]),
        (numpy.array([-1, "NaT"], "timedelta64[ms]"), [timedelta(milliseconds=-1), None]),
        (pandas.Series([Decimal("9.50"), Decimal(3)]), [9.5, 3.0]),
        ([Decimal(2**70), Decimal(3)], [str(2**70), "3"]),
    ],
)
def test_each_kind_of_column(graph, column, values):
    with graph.loader() as loader:
        loader.add_vertices(numpy.arange(2), {"x": column() if callable(column) else column})
    assert repr(by_key(graph.vertices(), "x")) == repr(values)


@pytest.mark.parametrize(
    ("src", "properties", "error", "cause"),
    [
        ("ab", {}, TypeError, "src must be a sequence"),
        ([1], {}, ValueError, "dst has 2 rows, but src has 1"),
        ([1, -1], {}, ValueError, "from 0 to"),
        (numpy.array([1, -1]), {}, ValueError, "from 0 to"),
        (numpy.array([1.0, 2.0]), {}, TypeError, "src holds floats"),
        (pandas.Series(["a", None]), {}, TypeError, "NoneType"),
        (numpy.zeros((2, 2), int), {}, ValueError, "one dimension"),
        ([1, 2], {"n": numpy.array([1, 2**63], "uint64")}, ValueError, "'n'"),
        ([1, 2], {"n": [1, "one"]}, hubline.InvalidArgumentError, "n"),
    ],
)
def test_a_bad_column_is_named_and_nothing_is_loaded(client, src, properties, error, cause):
    with pytest.raises(error, match=cause), client.graph().loader() as loader:
        loader.add_edges([8], [9])
        loader.add_edges(src, [1, 2], properties)
    assert client.graphs() == []


def test_a_block_that_hides_an_error_does_not_commit_the_rest(client):
    with pytest.raises(TypeError), client.graph().loader() as loader:
        loader.add_edges([1], [2])
        with pytest.raises(TypeError):
            loader.add_edges([None], [2])
    assert client.graphs() == []


def test_messages_stay_small_when_the_rows_suddenly_grow(start_server):
    texts = [""] * 5000 + ["x" * 100_000] * 100
    with hubline.connect(start_server("--max-message-size", "3MiB").address) as client:
        with client.graph().loader() as loader:
            loader.add_vertices(range(len(texts)), {"text": texts})
        assert by_key(client.graph().vertices(), "text") == texts
        with pytest.raises(hubline.LimitError):
            client.graph().write(*[hubline.put_vertex(1, {"text": texts[-1]})] * 40)


def test_a_load_of_many_messages_keeps_its_columns_in_step(graph):
    keys = numpy.arange(100_000)
    assert graph.load_edges(keys, keys + 1, {"w": keys / 2, "n": keys}).edges_added == len(keys)
    for key in range(0, len(keys), 997):
        assert graph.edge(key, key + 1).properties == {"w": key / 2, "n": key}


def test_a_lost_server_fails_a_load(server, graph):
    with pytest.raises(hubline.UnavailableError), graph.loader() as loader:
        server.kill()
        loader.add_edges(numpy.arange(1_000_000), numpy.arange(1_000_000))


def test_frames_go_in_and_come_back(client):
    people = pandas.DataFrame(
        {
            "key": ["ann", "bob", "cat"],
            "labels": [("Admin", "Person"), ("Person",), ()],
            "id": pandas.array([LARGE, None, 3], dtype="Int64"),
            "known": pandas.array([True, None, False], dtype="boolean"),
        }
    )
    payments = pandas.DataFrame(
        {
            "src": ["ann", "ann", "bob"],
            "dst": ["bob", "bob", "cat"],
            "type": ["PAID", "PAID", "EDGE"],
            "rank": [0, 7, 0],
            "amount": [1.5, numpy.nan, 3.0],
        }
    )
    graph = client.graph()
    graph.load_pandas(
        payments, people, type_column="type", rank_column="rank", labels_column="labels"
    )
    vertices, edges = graph.vertices().to_pandas(), graph.edges().to_pandas()
    assert_frame_equal(vertices.sort_values("key", ignore_index=True), people)
    assert_frame_equal(edges.sort_values(["src", "rank"], ignore_index=True), payments)
    assert list(graph.vertices("Absent").to_pandas()) == ["key", "labels"]


def test_merged_rows_are_told_unless_that_was_asked_for(client, recwarn):
    payments = pandas.DataFrame({"src": [1, 1, 1], "dst": [2, 2, 2], "amount": [5, 5, 5]})
    with pytest.warns(hubline.LoadWarning, match='2 row.*duplicates="keep"'):
        assert client.graph("a").load_pandas(payments).edges_added == 1
    assert client.graph("b").load_pandas(payments, duplicates="keep").edges_added == 3
    assert client.graph("c").load_pandas(payments, duplicates="merge").edges_added == 1
    assert not [it for it in recwarn if it.category is hubline.LoadWarning]


def test_id_spaces_keep_users_and_films_apart(client):
    users = pandas.DataFrame({"userId": [1, 2], "name": ["Ann", "Bob"]})
    ratings = pandas.DataFrame({"userId": [1.0, 3.0], "filmId": [1, 1]})
    columns = {"src": "userId", "dst": "filmId", "key": "userId"}
    graph = client.graph("apart")
    graph.load_pandas(ratings, users, **columns, id_space="User", target_space="Film")
    assert {vertex.key: (vertex.labels, vertex.properties) for vertex in graph.vertices()} == {
        "User:1": (("User",), {"id": 1, "userId": 1, "name": "Ann"}),
        "User:2": (("User",), {"id": 2, "userId": 2, "name": "Bob"}),
        "User:3": (("User",), {"id": 3}),
        "Film:1": (("Film",), {"id": 1}),
    }
    assert graph.edge("User:3", "Film:1")
    with pytest.warns(hubline.LoadWarning, match="'userId' and 'filmId'.*source_space"):
        assert client.graph("merged").load_pandas(ratings, **columns).vertices_added == 2
    with pytest.warns(hubline.LoadWarning, match="id_space"), client.graph("x").loader() as loader:
        loader.add_vertices([1, 2], labels="User")
        loader.add_vertices(numpy.array([2, 3]), labels="Film")
    client.graph("tags").load_edges([1], ["rust"], source_space="Post", target_space="Tag")
    assert by_key(client.graph("tags").vertices(), "id") == ["1", "rust"]


def test_the_columns_of_a_frame_are_chosen_by_name(graph):
    frame = pandas.DataFrame({"from": [1], "to": [2], "type": ["card"], "type_": [0]})
    with pytest.raises(ValueError, match=r"no column 'src'; pass src= as one of \['from'"):
        graph.load_pandas(frame)
    graph.load_pandas(frame, frame[["to"]], src="from", dst="to", type="T", key="to", labels="L")
    assert graph.vertex(2).labels == ("L",)
    assert graph.edges().to_pandas().to_dict("records") == [
        {"src": 1, "dst": 2, "type": "T", "rank": 0, "type__": "card", "type_": 0}
    ]


@pytest.mark.parametrize("kind", [networkx.Graph, networkx.DiGraph])
def test_a_networkx_graph_goes_in_and_comes_back(client, kind):
    original = kind(networkx.karate_club_graph())
    original.graph.clear()
    original.add_node("alone", labels=["a property"])
    original.add_edge(3, 3, type="a property")
    client.graph().load_networkx(original)
    copy = client.graph().to_networkx()
    assert type(copy) is kind
    assert networkx.utils.graphs_equal(copy, original)


def test_a_multigraph_keeps_its_labels_types_and_parallel_edges(client):
    original = networkx.MultiDiGraph()
    original.add_node(1, labels=("A",))
    original.add_node(2, labels=())
    original.add_edge(1, 2, ("T", 0), type="T", n=1)
    original.add_edge(1, 2, ("T", 1), type="T", n=1)
    original.add_edge(1, 2, ("U", 0), type="U", n=0.5)
    graph = client.graph()
    graph.load_networkx(original, labels_attribute="labels", type_attribute="type")
    assert graph.edge(1, 2, type="T", rank=1) == Edge(1, 2, "T", 1, {"n": 1.0})
    assert networkx.utils.graphs_equal(graph.to_networkx(), original)
    with pytest.raises(ValueError, match="parallel edges"):
        graph.to_networkx(multigraph=False)


def test_nodes_that_are_no_keys_are_refused(client):
    with pytest.raises(ValueError, match="one vertex"):
        client.graph().load_networkx(networkx.Graph([(7, "7")]))
    with pytest.raises(TypeError, match="tuple"):
        client.graph().load_networkx(networkx.grid_2d_graph(2, 2))
    assert client.graphs() == []


def test_a_public_graph_through_pandas_has_its_published_figures(client, test_data):
    votes = pandas.read_csv(
        test_data / "real/wiki-Vote.txt", sep="\t", comment="#", names=["src", "dst"]
    )
    summary = client.graph().load_pandas(votes)
    assert (summary.vertices_added, summary.edges_added) == (7115, 103_689)
    assert client.graph().run("triangles").summary["triangles"] == 608_389
    assert list(client.graph().run("wcc", top=1).values()) == [7066]
