"""Results as a notebook shows them."""

import datetime as dt
import sys
from xml.etree import ElementTree

import pytest

import hubline
from hubline import insert_edge, put_vertex

MARKUP = "<script>alert('&')</script>"


@pytest.fixture(autouse=True)
def _in_a_notebook(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", None)


def shown(result):
    """The texts of the table's lines, and the note under it."""
    page = ElementTree.fromstring(result._repr_html_())
    assert not list(page.iter("script"))
    lines = [["".join(cell.itertext()) for cell in line] for line in page.iter("tr")]
    return lines, page.findtext("p/small")


def test_each_kind_of_cell(graph):
    graph.write(put_vertex("a", {"n": 1}, labels="A"), insert_edge("a", 2, {"w": [0.5]}, type="T"))
    text = "MATCH p = (b)<-[e]-(a) RETURN a, e, p, b.n AS gap, {k: ['x', null]} AS m, $day AS day"
    result = graph.query(text, {"day": dt.date(2024, 2, 29)})
    cells = ["(a:A {n: 1})", "(a)-[:T {w: [0.5]}]->(2)", "(2)<-[:T]-(a)", "null"]
    cells += ["{k: ['x', null]}", "2024-02-29"]
    assert shown(result) == ([["a", "e", "p", "gap", "m", "day"], cells], "1 row")
    assert shown(graph.edges())[0][1] == ["a", "2", "T", "0", "[0.5]"]
    assert shown(graph.vertices("Absent")) == ([["key", "labels"]], "0 rows")
    assert shown(graph.run("degree"))[0][0] == ["vertex", "value"]


@pytest.mark.parametrize("count", [0, 20, 21, 5000])
def test_showing_takes_no_row_away(graph, count):
    result = graph.query("UNWIND range(1, $n) AS n RETURN n", {"n": count})
    lines, note = shown(result)
    assert lines == [["n"], *([str(n)] for n in range(1, min(count, 20) + 1))]
    assert note == (f"{count} rows" if count <= 20 else "the first 20 rows; there are more")
    assert shown(result) == (lines, note)
    assert list(result) == [(n,) for n in range(1, count + 1)]
    assert shown(result) == ([["n"]], "0 rows · rows that were read are not shown")


def test_markup_stays_text(graph):
    graph.write(put_vertex(MARKUP, {MARKUP: MARKUP}, labels=MARKUP))
    lines, note = shown(graph.query(f"MATCH (v) RETURN key(v) AS `{MARKUP}`, v, v.`{MARKUP}s`"))
    assert lines[0][0] == lines[1][0] == MARKUP
    assert lines[1][1].count(MARKUP) == 4
    assert MARKUP in note
    assert shown(graph.run("degree"))[0][1] == [MARKUP, "0"]


def test_a_table_is_bounded(graph):
    wide = {f"p{n}": "x" * 1000 for n in range(50)} | {"a": list(range(10_000))}
    graph.write(*(put_vertex(n, wide) for n in range(30)))
    lines, note = shown(graph.vertices())
    assert (len(lines), len(lines[0])) == (21, 30)
    assert max(len(cell) for line in lines for cell in line) == 201
    assert note.startswith("the first 30 of 53 columns")
    assert shown(graph.run("degree"))[1].startswith("the first 20 of 30 rows")
    endless = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN a, b"
    with graph.query(endless) as rows:
        assert len(shown(rows)[0]) == 21


def test_an_error_is_shown_and_still_raised(graph):
    result = graph.query("UNWIND [1, 0] AS n RETURN 1 / n")
    assert "division by zero" in shown(result)[1]
    with pytest.raises(hubline.InvalidArgumentError):
        list(result)


def test_a_statement_shows_what_it_changed(graph):
    lines, note = shown(graph.execute("CREATE ()-[:T]->()"))
    assert (lines, note) == ([], "vertices created: 2 · edges created: 1")
