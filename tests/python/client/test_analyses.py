import networkx
import numpy
import pytest

import hubline
from hubline import insert_edge, put_vertex

# More rounds than any test waits for.
ENDLESS = {"iterations": 2**32 - 1}


@pytest.fixture
def roads(graph):
    graph.write(
        insert_edge("a", "b", {"km": 1.0, "open": True}, type="ROAD"),
        insert_edge("b", 3, {"km": 1.0, "open": False}, type="ROAD"),
        insert_edge("a", 3, {"km": 5.0, "open": True}, type="FERRY"),
        put_vertex("far", labels="Island"),
    )
    return graph


def test_pagerank_agrees_with_networkx(client):
    original = networkx.gnp_random_graph(60, 0.1, seed=1, directed=True)
    graph = client.graph()
    graph.load_networkx(original)
    expected = networkx.pagerank(original, 0.7, {0: 1, 1: 1}, tol=1e-12, max_iter=1000)
    ranks = graph.run("pagerank", damping=0.7, source=numpy.arange(2), tolerance=1e-12)
    assert dict(ranks) == pytest.approx(expected, abs=1e-8)
    best = graph.run("pagerank", damping=0.7, source=[0, 1], top=3)
    assert list(best) == sorted(expected, key=expected.get, reverse=True)[:3]


def test_each_kind_of_score(roads):
    hops = roads.run("bfs", source="b", parents=True)
    assert hops == {3: 1, "a": None, "b": 0, "far": None}
    assert (hops.revision, hops["3"], hops.written_revision) == (1, 1, None)
    assert hops.parents == {3: "b", "a": None, "b": None, "far": None}
    frame = hops.to_pandas()
    assert (list(frame), str(frame["value"].dtype)) == (["vertex", "value", "parent"], "Int64")
    assert repr(hops) == "Scores({3: 1, 'a': None, 'b': 0, 'far': None})"

    groups = roads.run("wcc")
    assert groups["a"] == groups["b"] == groups[3] != groups["far"] == "far"
    assert groups.summary["components"] == 2


def test_settings_reach_the_server(roads):
    def route(**settings):
        return list(roads.run("path", source="a", target=3, **settings).items())

    assert route(weight="km") == [("a", 0), ("b", 1), (3, 2)]
    assert route(weight="km", where="open") == route(weight="km", types="FERRY")
    assert route(weight="km", where="open") == [("a", 0), (3, 5)]
    assert route(hops=True, top=None) == [("a", 0), (3, 1)]
    with pytest.warns(hubline.AnalysisWarning, match="no route"):
        assert route(hops=True, direction="in") == []
    assert roads.run("degree", labels="Island") == {"far": 0}
    assert roads.run("bfs", source="a", max_depth=0)["b"] is None


def test_a_result_is_written_back_from_a_snapshot(roads):
    with roads.snapshot() as snapshot:
        roads.write(insert_edge("a", "far"))
        scores = snapshot.run("degree", write_property="links")
    assert (scores.revision, scores.written_revision) == (1, 3)
    assert roads.vertex("a")["links"] == scores["a"] == 2


def test_bad_settings_are_named(roads):
    with pytest.raises(TypeError, match="'iteration' is not a setting"):
        roads.run("pagerank", iteration=3)
    with pytest.raises(ValueError, match="'top'"):
        roads.run("pagerank", top=-1)
    with pytest.raises(ValueError, match="at least one source"):
        roads.run("pagerank", source=[])
    with pytest.raises(hubline.InvalidArgumentError, match="damping"):
        roads.run("pagerank", damping=2)
    with pytest.raises(hubline.InvalidArgumentError, match="pagerunk"):
        roads.run("pagerunk")
    with pytest.warns(hubline.AnalysisWarning, match="weight"):
        roads.run("sssp", source="a")


def test_a_result_of_many_messages(graph):
    keys = numpy.arange(150_000)
    graph.load_edges(keys, keys + 1)
    assert graph.run("bfs", source=1) == {0: None} | {n + 1: n for n in range(len(keys))}


def test_a_timeout_or_an_exception_in_progress_stops_the_kernel(client, roads, eventually):
    with pytest.raises(hubline.DeadlineError):
        roads.with_timeout(0.2).run("pagerank", **ENDLESS)

    def interrupt(progress):
        raise KeyboardInterrupt(progress)

    with pytest.raises(KeyboardInterrupt) as interrupted:
        roads.run("pagerank", progress=interrupt, **ENDLESS)
    assert isinstance(interrupted.value.args[0], hubline.Progress)
    eventually(lambda: client.jobs() == [] and roads.stats().open_snapshots == 0)


def test_a_job_outlives_its_client(server, client, roads):
    with hubline.connect(server.address) as other:
        id = other.graph().start_job("degree").id
    job = client.job(id)
    assert job.result() == job.result() == roads.run("degree")
    info = job.info()
    assert (info.algorithm, info.state, info.revision, info.error) == ("degree", "done", 1, None)
    assert info in client.jobs()
    with pytest.raises(hubline.NotFoundError):
        client.job(id + 1000).info()


def test_a_job_goes_on_until_it_is_cancelled(roads):
    job = roads.start_job("pagerank", **ENDLESS)
    with pytest.raises(hubline.DeadlineError):
        job.result(timeout=0.1)
    assert job.info().state in ("queued", "running")
    info = job.cancel()
    assert (info.state, type(info.error)) == ("cancelled", hubline.CancelledError)
    with pytest.raises(hubline.CancelledError):
        job.result()
