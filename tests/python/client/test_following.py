"""The change feed, standing queries and expiry."""

import datetime

import pytest

import hubline
from hubline import Edge, ElementChange, Vertex


def test_the_feed_has_the_values_before_and_keeps_a_copy(client, graph):
    graph.write(hubline.put_vertex("ann", {"n": 1}, labels="A"))
    graph.create_index("A", "n")
    graph.write(hubline.put_vertex("ann", {"n": 2}), hubline.insert_edge("ann", 7, {"w": 0.5}))
    graph.write(hubline.delete_vertex(7))
    with graph.changes(after=0, until=4) as feed:
        commits = list(feed)
        assert feed.revision == 4
    assert [commit.revision for commit in commits] == [1, 2, 3, 4]
    assert abs(commits[0].time - datetime.datetime.now(datetime.UTC)).total_seconds() < 3600
    ann = [Vertex("ann", ("A",), {"n": n}) for n in (1, 2)]
    assert ElementChange(*ann) in commits[2].elements
    assert commits[3].elements == [
        ElementChange(Edge("ann", 7, properties={"w": 0.5}), None),
        ElementChange(Vertex(7), None),
    ]

    copy = client.create_graph("copy")
    for commit in commits:
        for change in commit.schema:
            copy.change_schema(change)
        copy.write(*commit.ops)
    assert list(copy.vertices()) == [ann[1]]
    assert copy.schema().indexes == graph.schema().indexes

    with graph.changes(snapshot=True, labels="A") as feed:
        assert feed.revision == 0
        part = next(feed)
        assert part.elements == [ElementChange(None, ann[1])]
        assert feed.revision == part.revision > 0
        client.drop_graph(graph.name)
        with pytest.raises(hubline.NotFoundError, match="dropped"):
            next(feed)


def test_a_watch_reports_rows_resumes_and_is_cancelled(client, graph):
    text = "MATCH (a)-[r]->() WITH a, sum(r.w) AS paid WHERE paid > $least RETURN key(a) AS a, paid"
    graph.write(hubline.append_edge("ann", 1, {"w": 7}))
    with graph.watch(text, {"least": 5}) as watch:
        assert next(watch) == hubline.WatchUpdate(1, [{"a": "ann", "paid": 7}], [], True)
        graph.write(hubline.append_edge("ann", 1, {"w": 1}))
        update = next(watch)
        assert (update.added[0]["paid"], update.removed[0]["paid"]) == (8, 7)
        assert [info.text for info in client.watches()] == [text]
        client.cancel_watch(watch.id)
        with pytest.raises(hubline.CancelledError):
            next(watch)
    graph.write(hubline.append_edge("bob", 1, {"w": 6}))
    resumed = graph.watch(text, {"least": 5}, after=watch.revision, until=3, history=watch.history)
    assert list(resumed) == [hubline.WatchUpdate(3, [{"a": "bob", "paid": 6}], [], False)]
    with pytest.raises(hubline.InvalidArgumentError, match="LIMIT"):
        graph.watch("MATCH (a) RETURN a LIMIT 1")


def test_old_vertices_expire(graph, eventually):
    hour, now = datetime.timedelta(hours=1), datetime.datetime.now(datetime.UTC)
    graph.expire(label="Session", property="seen", after=hour)
    assert graph.expiry_rules() == [
        hubline.ExpiryRule(label="Session", property="seen", after=hour)
    ]
    for key, seen in enumerate([now - 2 * hour, now]):
        graph.write(hubline.put_vertex(key, {"seen": seen}, labels="Session"))
    eventually(lambda: [vertex.key for vertex in graph.vertices()] == [1])
    graph.expire(label="Session", property="seen", after=None)
    assert graph.expiry_rules() == []
