import gc
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import hubline
from hubline import Commit, append_edge, insert_edge, put_vertex
from hubline import _v1 as pb


def test_a_block_commits_at_its_end_and_reads_its_own_writes(graph):
    graph.create_index("Account", "balance")
    with graph.transaction() as tx:
        assert tx.write(put_vertex(1, {"balance": 5}, labels="Account"), append_edge(1, 2)) == (0,)
        assert tx.vertex(1)["balance"] == 5
        assert [tx.edge(1, 2)] == list(tx.neighbors(1)) == list(tx.edges()) == [hubline.Edge(1, 2)]
        assert list(tx.vertices("Account")) == list(tx.find("Account", "balance", 5))
        assert graph.vertex(1) is None
    assert (tx.revision, tx.committed) == (1, Commit(2, (0,)))
    assert graph.vertex(1)["balance"] == 5
    with pytest.raises(ValueError, match="has ended"):
        tx.vertex(1)


def test_an_exception_or_a_rollback_leaves_nothing(graph):
    with pytest.raises(KeyError), graph.transaction() as tx:
        tx.write(put_vertex(1))
        raise KeyError
    with graph.transaction() as tx:
        tx.write(put_vertex(1))
        tx.rollback()
    assert tx.committed is None
    assert (graph.stats().revision, graph.stats().open_snapshots) == (0, 0)


def test_a_refusal_leaves_the_transaction_usable(graph):
    with graph.transaction() as tx:
        tx.write(insert_edge(1, 2))
        with pytest.raises(hubline.AlreadyExistsError):
            tx.write(put_vertex(3), insert_edge(1, 2))
        with pytest.raises(hubline.NotFoundError):
            tx.neighbors(3)
    assert {vertex.key for vertex in graph.vertices()} == {1, 2}


def test_writes_may_follow_in_the_middle_of_a_long_read(graph):
    graph.load_edges([0] * 30, range(1, 31), {"text": ["x" * 200_000] * 30})
    with graph.transaction() as tx:
        for edge in tx.neighbors(0):
            tx.write(hubline.delete_edge(edge.src, edge.dst))
    assert graph.stats().edges == 0


def test_a_conflict_is_raised_or_retried(graph):
    graph.write(put_vertex(1, {"n": 0}))
    seen = []

    def double(tx):
        seen.append(tx.vertex(1)["n"])
        if len(seen) < 5:
            graph.write(put_vertex(1, {"n": len(seen)}))
        tx.write(put_vertex(1, {"n": 2 * seen[-1]}))
        return seen[-1]

    with pytest.raises(hubline.ConflictError):
        graph.transact(double, attempts=2)
    assert seen == [0, 1]
    assert graph.transact(double) == 4
    assert (seen, graph.vertex(1)["n"]) == ([0, 1, 2, 3, 4], 8)


def test_a_block_may_handle_the_failure_of_its_own_commit(graph):
    with graph.transaction() as tx:
        assert tx.vertex(1) is None
        tx.write(put_vertex(2))
        graph.write(insert_edge(1, 3))
        with pytest.raises(hubline.ConflictError):
            tx.commit()
    with graph.loader(duplicates="error") as loader:
        loader.add_edges([1], [3])
        with pytest.raises(hubline.AlreadyExistsError):
            loader.commit()
    assert (tx.committed, loader.summary, graph.stats().revision) == (None, None, 1)


def test_concurrent_transfers_keep_the_total(graph):
    graph.write(*(put_vertex(n, {"balance": 100}) for n in range(4)))

    def transfer(seed):
        payer, payee = random.Random(seed).sample(range(4), 2)

        def body(tx):
            tx.write(put_vertex(payer, {"balance": tx.vertex(payer)["balance"] - seed}))
            tx.write(put_vertex(payee, {"balance": tx.vertex(payee)["balance"] + seed}))

        graph.transact(body)
        return sum(account["balance"] for account in graph.vertices())

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(transfer, range(60))) == {400}
    assert graph.stats().revision == 61


def test_a_block_that_hides_a_lost_connection_does_not_pass_for_committed(server, graph):
    with pytest.raises(hubline.UnavailableError), graph.transaction() as tx:
        server.kill()
        with pytest.raises(hubline.UnavailableError):
            tx.write(put_vertex(1))


def test_a_missing_graph_fails_at_the_beginning(client):
    with pytest.raises(hubline.NotFoundError):
        client.graph("absent").transaction()


def test_a_snapshot_does_not_move(graph):
    graph.write(insert_edge(1, 2))
    with graph.snapshot() as snapshot:
        graph.write(hubline.delete_vertex(2))
        assert (snapshot.revision, snapshot.vertex_count, snapshot.edge_count) == (1, 2, 1)
        assert list(snapshot.edges()) == [snapshot.edge(1, 2)] == [hubline.Edge(1, 2)]
        assert snapshot.degree(1) == snapshot.schema().edge_types["EDGE"] == 1
    assert graph.stats().open_snapshots == 0
    with pytest.raises(hubline.NotFoundError):
        snapshot.vertex(1)


def test_an_idle_snapshot_outlives_a_lease_that_nobody_renews(start_server, eventually):
    with hubline.connect(start_server("--snapshot-ttl", "5s").address) as client:
        graph, other = client.create_graph(), client.create_graph("other")
        snapshot = graph.snapshot()
        client._connection.call("OpenSnapshot", pb.OpenSnapshotRequest(graph="other"), pb.Lease)
        eventually(lambda: other.stats().open_snapshots == 0)
        assert snapshot.vertex(1) is None


def test_closing_the_client_releases_its_snapshots(server, graph):
    with hubline.connect(server.address) as other:
        snapshot = other.graph().snapshot()
        assert graph.stats().open_snapshots == 1
    assert graph.stats().open_snapshots == 0
    snapshot.close()


def test_what_is_dropped_frees_the_server_and_its_threads(graph, eventually):
    graph.load_edges([0] * 200, range(200), {"text": ["x" * 200_000] * 200})
    threads = set(threading.enumerate())
    held = [graph.snapshot().with_timeout(300), graph.transaction(), graph.edges(), graph.loader()]
    gc.collect()
    assert held[0].vertex(0) is not None
    held.clear()
    gc.collect()
    eventually(lambda: graph.stats().open_snapshots == 0)
    eventually(lambda: set(threading.enumerate()) <= threads)


def test_rows_that_were_cut_off_never_seem_complete(server, graph):
    graph.load_edges([0] * 500, range(500), {"text": ["x" * 200_000] * 500})
    with graph.edges() as closed:
        next(closed)
    with pytest.raises(ValueError, match="closed"):
        list(closed)
    rows = graph.edges()
    server.kill()
    for _ in range(2):
        with pytest.raises(hubline.UnavailableError):
            list(rows)
