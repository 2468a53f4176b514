import enum
import math
import pickle

import grpc
import numpy
import pytest

import hubline
from hubline import (
    Commit,
    Edge,
    Vertex,
    append_edge,
    delete_edge,
    delete_vertex,
    insert_edge,
    put_edge,
    put_vertex,
)

VALUES = {
    "flag": False,
    "zero": 0,
    "lowest": -(2**63),
    "highest": 2**63 - 1,
    "float": 0.1,
    "whole float": 2.0,
    "infinite": -math.inf,
    "text": "é\x00\n🙂",
    "empty": "",
    "bytes": b"\x00\xff",
    "list": [1, "two", 3.0, True, b"x"],
    "no items": [],
}


def test_every_kind_of_value_comes_back_as_it_was(graph):
    assert graph.write(put_vertex(1, VALUES), insert_edge(1, 2, VALUES)) == Commit(1)
    for element in graph.vertex(1), graph.edge(1, 2):
        assert {name: repr(element[name]) for name in element.properties} == {
            name: repr(value) for name, value in VALUES.items()
        }


@pytest.mark.parametrize("key", [0, 2**64 - 1, "007", "-1", "18446744073709551616", "é", "٣"])
def test_a_key_comes_back_as_it_was(graph, key):
    graph.write(put_vertex(key))
    assert list(graph.vertices()) == [Vertex(key)]
    assert graph.run("degree") == {key: 0}


def test_text_that_spells_an_integer_is_that_integer(graph):
    graph.write(put_vertex("7"))
    assert graph.vertex(7) == Vertex(7)


def test_numpy_scalars_and_subclasses_stand_for_their_values(graph):
    level = enum.IntEnum("Level", ["LOW"])
    given = {
        "a": numpy.bool_(True),
        "b": numpy.float32(0.5),
        "c": numpy.arange(2),
        "d": level.LOW,
        "e": (numpy.str_("x"),),
    }
    graph.write(put_vertex(numpy.uint64(2**63), given))
    assert graph.vertex(2**63).properties == {"a": True, "b": 0.5, "c": [0, 1], "d": 1, "e": ["x"]}


@pytest.mark.parametrize(
    ("make", "error", "cause"),
    [
        (lambda: put_vertex(-1), ValueError, "from 0 to"),
        (lambda: put_vertex(2**64), ValueError, "from 0 to"),
        (lambda: put_vertex(1.0), TypeError, "float"),
        (lambda: put_vertex(True), TypeError, "bool"),
        (lambda: put_vertex(None), TypeError, "NoneType"),
        (lambda: put_vertex(1, {"n": 2**63}), ValueError, "64-bit"),
        (lambda: put_vertex(1, {"when": 1j}), TypeError, "'when'"),
        (lambda: put_vertex(1, {"z": numpy.complex64(1)}), TypeError, "complex64"),
        (lambda: put_vertex(1, {"map": {}}), TypeError, "dict"),
    ],
)
def test_what_cannot_be_sent_is_refused_by_name(make, error, cause):
    with pytest.raises(error, match=cause):
        make()


def test_a_list_of_operations_gets_a_hint(graph):
    with pytest.raises(TypeError, match=r"\*ops"):
        graph.write([insert_edge(1, 2)])


def test_each_operation(graph):
    graph.write(
        put_vertex("a", {"x": 1, "y": 2}, labels=["A", "B"]),
        insert_edge("a", "b", {"n": 1, "m": 1}, type="T", rank=4),
        insert_edge("a", "c"),
        insert_edge("c", "d"),
    )
    commit = graph.write(
        hubline.require_vertex("a", {"x": 1, "z": None}, labels="A", without_labels="C"),
        hubline.require_edge("a", "b", {"n": 1}, type="T", rank=4),
        hubline.require_no_edge("b", "a"),
        hubline.require_no_vertex("e"),
        put_vertex("a", {"x": None}, labels="Long", without_labels="A"),
        put_edge("a", "b", {"n": 2, "m": None}, type="T", rank=4),
        append_edge("a", "b", type="T"),
        delete_edge("a", "c"),
        delete_vertex("d"),
    )
    assert commit == Commit(2, (5,))
    assert graph.vertex("a") == Vertex("a", ("B", "Long"), {"y": 2})
    assert graph.vertex("d") is None
    assert graph.edge("a", "c") is None
    assert set(graph.edges()) == {Edge("a", "b", "T", 4, {"n": 2}), Edge("a", "b", "T", 5)}


@pytest.mark.parametrize(
    ("op", "error", "reason"),
    [
        (insert_edge(1, 2), hubline.AlreadyExistsError, "EDGE_EXISTS"),
        (delete_edge(2, 1), hubline.NotFoundError, "EDGE_NOT_FOUND"),
        (hubline.require_no_vertex(1), hubline.PreconditionError, "GUARD_FAILED"),
        (hubline.require_no_edge(1, 2), hubline.PreconditionError, "GUARD_FAILED"),
        (hubline.require_edge(1, 2, {"n": 2}), hubline.PreconditionError, "GUARD_FAILED"),
        (put_edge(1, 2, {"n": "text"}), hubline.InvalidArgumentError, "TYPE_MISMATCH"),
        (put_vertex("k" * 5000), hubline.LimitError, "LIMIT_EXCEEDED"),
    ],
)
def test_a_refusal_is_typed_and_changes_nothing(graph, op, error, reason):
    graph.write(insert_edge(1, 2, {"n": 1}))
    with pytest.raises(error) as refused:
        graph.write(put_vertex("new"), op)
    assert isinstance(refused.value, hubline.RejectedError)
    assert refused.value.reason == reason
    assert graph.vertex("new") is None


def test_an_error_can_cross_processes(client):
    with pytest.raises(hubline.NotFoundError) as refused:
        client.graph("absent").stats()
    copy = pickle.loads(pickle.dumps(refused.value))
    assert (type(copy), copy.code) == (hubline.NotFoundError, grpc.StatusCode.NOT_FOUND)
    assert (copy.reason, str(copy)) == ("GRAPH_NOT_FOUND", str(refused.value))
    assert "absent" in str(copy)


def test_neighbours_by_direction_type_and_property(graph):
    out, back = Edge(1, 2, "PAID", 0, {"a": 1, "b": 2}), Edge(3, 1)
    graph.write(
        insert_edge(1, 2, out.properties, type="PAID"), insert_edge(3, 1), insert_edge(3, 2)
    )
    assert list(graph.neighbors(1)) == [out]
    assert list(graph.neighbors(1, direction="in")) == [back]
    assert list(graph.neighbors(1, direction="both", types=back.type)) == [back]
    assert next(graph.neighbors(1, properties="b")).properties == {"b": 2}
    assert next(graph.edges(types="PAID", properties=[])).properties == {}
    assert (graph.degree(1), graph.degree(1, direction="both")) == (1, 2)
    assert list(graph.common_neighbors(1, 3)) == [2]
    assert graph.edges().revision == 1
    with pytest.raises(hubline.NotFoundError):
        graph.neighbors(9)
    with pytest.raises(ValueError, match="out, in, both"):
        graph.neighbors(1, direction="up")


def test_indexes_and_the_schema(graph):
    graph.write(*(put_vertex(n, {"age": n}, labels="Person") for n in range(5)), insert_edge(0, 1))
    assert graph.create_index("Person", "age", unique=True) == 2

    def ages(**bounds):
        return sorted(person["age"] for person in graph.find_range("Person", "age", **bounds))

    assert (ages(gt=0, le=2), ages(ge=3), ages(lt=1)) == ([1, 2], [3, 4], [0])
    assert [person.key for person in graph.find("Person", "age", 0)] == [0]
    with pytest.raises(hubline.AlreadyExistsError):
        graph.write(put_vertex(9, {"age": 1}, labels="Person"))
    assert graph.schema() == hubline.Schema(
        revision=2,
        labels={"Person": 5},
        edge_types={"EDGE": 1},
        vertex_properties={"age": hubline.PropertyInfo(int, 5)},
        edge_properties={},
        indexes=(hubline.Index("Person", "age", unique=True),),
    )
    assert graph.drop_index("Person", "age") == 3
    with pytest.raises(hubline.NotFoundError):
        graph.find("Person", "age", 0)


def test_a_row_may_be_larger_than_a_usual_message(graph):
    large = {f"part {n}": bytes([n]) * 1_000_000 for n in range(6)}
    graph.write(put_vertex(1, large))
    assert graph.vertex(1).properties == large


def test_graphs_are_created_listed_and_dropped(client):
    client.create_graph("roads", directed=False, block_size=8).write(insert_edge(1, 2))
    info = hubline.GraphInfo(name="roads", directed=False, revision=1, vertices=2, edges=1)
    assert client.graphs() == [info]
    assert client.create_graph("roads", directed=False, exist_ok=True).stats().edges == 1
    with pytest.raises(ValueError, match="is undirected"):
        client.create_graph("roads", exist_ok=True)
    with pytest.raises(hubline.AlreadyExistsError):
        client.create_graph("roads", directed=False)
    with pytest.raises(ValueError, match="name the graph"):
        client.drop_graph("")
    client.drop_graph("roads")
    client.drop_graph("roads", missing_ok=True)
    with pytest.raises(hubline.NotFoundError):
        client.drop_graph("roads")
    assert client.graphs() == []
