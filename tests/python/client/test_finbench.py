"""The transfers of the LDBC Financial Benchmark's example data, as guarded payments."""

import threading
from concurrent.futures import ThreadPoolExecutor

import networkx
import pandas
import pytest

import hubline
from hubline import append_edge, column, require_vertex, update_vertex

from .test_package import ROOT, examples, run_python

PAYMENT = (
    require_vertex(column("fromId"), {"isBlocked": False}),
    append_edge(
        column("fromId"),
        column("toId"),
        {"amount": column("amount"), "time": column("createTime")},
        type="TRANSFER",
    ),
    update_vertex(column("fromId"), {"last": column("createTime")}),
)


def contents(graph):
    with graph.snapshot() as snapshot:
        return snapshot.revision, set(snapshot.vertices()), set(snapshot.edges())


def rank_until(done, has_ranked, graph):
    """Weighted PageRanks, one after another."""
    results = []
    try:
        while not done.is_set():
            results.append(graph.run("pagerank", weight="amount", tolerance=1e-12))
            has_ranked.release()
    finally:
        has_ranked.release(100)
    return results


def pay_beside_pagerank(graph, transfers):
    """The outcomes, and the PageRanks, of which some end while later payments are to come."""
    done, has_ranked = threading.Event(), threading.Semaphore(0)
    with ThreadPoolExecutor() as pool, graph.write_stream() as stream:
        # The weight must be a property of the graph, which the first payment makes it.
        outcomes = [stream.send_rows(transfers[:1000], *PAYMENT)]
        stream.flush()
        ranking = pool.submit(rank_until, done, has_ranked, graph)
        try:
            for start in range(1000, len(transfers), 10_000):
                has_ranked.acquire()
                outcomes.append(stream.send_rows(transfers[start : start + 10_000], *PAYMENT))
            stream.flush()
        finally:
            done.set()
    return pandas.concat(each.to_pandas() for each in outcomes), ranking.result()


@pytest.mark.one_client
def test_payments_commit_beside_pagerank_and_survive_a_kill(test_data, start_server, tmp_path):
    accounts = pandas.read_csv(test_data / "finbench/Account.csv", sep="|")
    transfers = pandas.read_csv(test_data / "finbench/AccountTransferAccount.csv", sep="|")
    server = start_server("--data-dir", tmp_path)
    with hubline.connect(server.address, connect_timeout=300) as client:
        graph = client.graph("finbench")
        graph.load_pandas(vertices=accounts, key="accountId", labels="Account")
        outcomes, rankings = pay_beside_pagerank(graph, transfers)
        revision, vertices, edges = before = contents(graph)
    server.kill()

    assert outcomes.committed.value_counts().to_dict() == {True: 35_967, False: 1_894}
    is_blocked = transfers.fromId.isin(accounts.accountId[accounts.isBlocked])
    assert outcomes.reason.dropna().to_dict() == dict.fromkeys(
        transfers.index[is_blocked], "GUARD_FAILED"
    )
    paid = transfers.join(outcomes)[~is_blocked]
    assert list(paid.revision) == list(range(2, revision + 1))
    assert list(paid["rank"]) == list(paid.groupby(["fromId", "toId"]).cumcount())
    assert edges == {
        hubline.Edge(
            it.fromId, it.toId, "TRANSFER", it.rank, {"amount": it.amount, "time": it.createTime}
        )
        for it in paid.itertuples()
    }
    last = {vertex.key: vertex["last"] for vertex in vertices if "last" in vertex}
    assert last == paid.groupby("fromId").createTime.last().to_dict()

    # A PageRank from the middle of the stream saw exactly the payments up to its revision.
    scores = [each for each in rankings if each.revision < revision][-1]
    seen = networkx.MultiDiGraph()
    seen.add_nodes_from(accounts.accountId)
    earlier = paid[paid.revision <= scores.revision]
    seen.add_weighted_edges_from(earlier[["fromId", "toId", "amount"]].itertuples(index=False))
    assert dict(scores) == pytest.approx(networkx.pagerank(seen, tol=1e-15, max_iter=999), abs=1e-9)

    restarted = start_server("--data-dir", tmp_path)
    with hubline.connect(restarted.address, connect_timeout=300) as client:
        assert contents(client.graph("finbench")) == before


@pytest.mark.one_client
def test_the_job_of_the_readme_prints_what_it_says(test_data, server, monkeypatch):
    program, promised = examples(ROOT / "README.md", lambda block: "read_csv" in block)
    monkeypatch.chdir(test_data / "finbench")
    assert run_python(program, server, monkeypatch).splitlines() == promised
