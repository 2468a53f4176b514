import threading

import numpy
import pytest

import hubline
from hubline import Commit, Edge, append_edge, insert_edge


def test_transactions_commit_in_order_and_each_has_its_outcome(graph):
    outcomes = []
    with graph.write_stream(
        on_commit=lambda position, commit: outcomes.append((position, commit)),
        on_rejection=lambda position, error: outcomes.append((position, error.reason)),
    ) as stream:
        stream.send(insert_edge(1, 2))
        stream.send(insert_edge(3, 4), insert_edge(1, 2))
        stream.flush()
        stream.send(append_edge(1, 2), append_edge(1, 2))
    assert outcomes == [(0, Commit(1)), (1, "EDGE_EXISTS"), (2, Commit(2, (1, 2)))]
    assert (stream.sent, stream.committed, stream.rejected, stream.revision) == (3, 2, 1, 2)
    assert graph.vertex(3) is None
    with pytest.raises(ValueError, match="closed"):
        stream.send(insert_edge(5, 6))


def test_a_rejection_that_nobody_takes_is_raised_once(graph):
    with graph.write_stream() as stream:
        stream.insert_edges([1, 1, 2], [2, 2, 3])
        with pytest.raises(hubline.AlreadyExistsError, match="transaction 1 of"):
            stream.flush()
    assert graph.stats().edges == 2
    with pytest.raises(hubline.NotFoundError), graph.write_stream() as stream:
        stream.delete_edges([9], [9])


def test_a_lone_transaction_is_sent_without_a_flush(graph, eventually):
    with graph.write_stream() as stream:
        stream.send(insert_edge(1, 2))
        eventually(lambda: graph.edge(1, 2))


@pytest.mark.parametrize("as_given", [lambda array: array, numpy.ndarray.tolist])
def test_columns_give_one_transaction_a_row(graph, as_given):
    count = 12_000
    src = numpy.arange(2**64 - count, 2**64, dtype="uint64")[::-1]
    dst = numpy.arange(count, dtype=">i4") % 7
    a, b = numpy.linspace(-1, 1, count), numpy.arange(count, dtype="float32")
    kind = "T" * 200
    with graph.write_stream() as stream:
        stream.insert_edges(as_given(src), as_given(dst), {"a": as_given(a)}, type=kind)
        stream.put_edges(as_given(src), as_given(dst), {"b": as_given(b)}, type=kind)
        stream.delete_edges(as_given(src[:10]), as_given(dst[:10]), type=kind)
    assert stream.committed == graph.stats().revision == 2 * count + 10
    rows = zip(*(column[10:].tolist() for column in (src, dst, a, b)), strict=True)
    assert set(graph.edges()) == {Edge(s, d, kind, 0, {"a": x, "b": y}) for s, d, x, y in rows}


def test_columns_of_other_kinds_keep_their_types(graph):
    with graph.write_stream() as stream:
        stream.insert_edges(numpy.array(["a"]), numpy.array([1]), {"n": numpy.array([2])})
        with pytest.raises(ValueError, match="dst has 1 rows, but src has 2"):
            stream.insert_edges([1, 2], [1])
        with pytest.raises(ValueError, match="from 0 to"):
            stream.insert_edges(numpy.array([1, -1]), numpy.array([1, 1]))
    assert repr(list(graph.edges())) == repr([Edge("a", 1, properties={"n": 2})])


@pytest.mark.one_client
def test_a_sender_waits_while_the_answers_are_not_taken(graph, eventually):
    go_on = threading.Event()
    long_miss = hubline.delete_vertex("k" * 4000)
    with graph.write_stream(on_rejection=lambda *_: go_on.wait()) as stream:

        def send_until_told():
            while not go_on.is_set():
                stream.send(long_miss)

        sender = threading.Thread(target=send_until_told)
        sender.start()
        try:
            before = []
            eventually(lambda: before.append(stream.sent) or before[-30:] == [stream.sent] * 30)
        finally:
            go_on.set()
            sender.join()
    assert stream.rejected == stream.sent > 0


def test_what_was_sent_before_an_exception_still_commits(graph):
    with pytest.raises(KeyError), graph.write_stream() as stream:
        stream.insert_edges(range(100), range(100))
        raise KeyError
    assert graph.stats().edges == 100


def test_a_callback_that_raises_fails_the_stream(graph):
    stream = graph.write_stream(on_commit=lambda position, _: 1 / position)
    with pytest.raises(ZeroDivisionError), stream:
        stream.send(insert_edge(1, 2))


def test_a_missing_graph_and_a_lost_server_are_raised(server, client, graph):
    with pytest.raises(hubline.NotFoundError), client.graph("absent").write_stream() as stream:
        stream.send(insert_edge(1, 2))

    with pytest.raises(hubline.UnavailableError), graph.write_stream() as stream:
        stream.send(insert_edge(1, 2))
        stream.flush()
        server.kill()
        stream.insert_edges(numpy.arange(1_000_000), numpy.arange(1_000_000))
    assert stream.committed == 1
