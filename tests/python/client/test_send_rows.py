"""A transaction for each row of a frame."""

import random
import sys

import numpy
import pandas
import pyarrow
import pytest

import hubline
from hubline import Commit, _ops, _row_stream, append_edge, column, require_vertex, update_vertex
from hubline import _v1 as pb

PAYMENT = (
    require_vertex(column("from"), {"frozen": False}),
    append_edge(column("from"), column("to"), {"amount": column("amount")}, type="PAID"),
    update_vertex(column("from"), {"last": column("amount")}),
)


@pytest.fixture
def bank(graph):
    graph.write(hubline.put_vertex(1, {"frozen": False}), hubline.put_vertex(2, {"frozen": True}))
    return graph


def reasons(outcomes):
    return [getattr(outcome, "reason", outcome) for outcome in outcomes]


def test_each_row_has_its_outcome_and_a_rejected_one_leaves_no_trace(bank):
    frame = pandas.DataFrame({"from": [1, 2, 1], "to": "x", "amount": [5, 6, 7]}, index=[*"abc"])
    with bank.write_stream() as stream:
        outcomes = stream.send_rows(frame, *PAYMENT)
    assert reasons(outcomes) == [Commit(2, (0,)), "GUARD_FAILED", Commit(3, (1,))]
    assert isinstance(outcomes[-2], hubline.PreconditionError)
    assert (len(outcomes), outcomes.answered, outcomes.committed, outcomes.rejected) == (3, 3, 2, 1)
    table = outcomes.to_pandas()
    assert table.pop("message").dropna().to_dict() == {"b": str(outcomes[1])}
    assert table.to_csv().split() == [
        ",committed,revision,rank,reason",
        "a,True,2,0,",
        "b,False,,,GUARD_FAILED",
        "c,True,3,1,",
    ]
    assert sorted((edge.src, edge["amount"]) for edge in bank.edges()) == [(1, 5), (1, 7)]
    assert (bank.vertex(1)["last"], "last" in bank.vertex(2)) == (7, False)


@pytest.mark.one_client
def test_outcomes_wait_for_their_answers(bank):
    with bank.write_stream() as stream:
        rows = {"from": [1, 2] * 5000, "to": range(10_000), "amount": range(10_000)}
        assert stream.send_rows(rows, *PAYMENT).committed == 5000


def test_outcomes_keep_their_rows_among_other_transactions(bank):
    sent, rng = [], random.Random(1)
    with bank.write_stream() as stream:
        for size in [0, 1, 5000, 2, 0, 3, 700]:
            stream.send(append_edge(8, 9), append_edge(8, 9))
            payers = [rng.choice([1, 1, 2]) for _ in range(size)]
            rows = {"from": payers, "to": [7] * size, "amount": range(size)}
            sent.append((payers, stream.send_rows(rows, *PAYMENT, append_edge(5, 6))))
        stream.send(hubline.delete_vertex("nobody"))
        with pytest.raises(hubline.NotFoundError):
            stream.flush()
    revision, rank = 1, 0
    for payers, outcomes in sent:
        revision += 1
        expected = []
        for payer in payers:
            expected.append(Commit(revision + 1, (rank, rank)) if payer == 1 else "GUARD_FAILED")
            revision, rank = revision + (payer == 1), rank + (payer == 1)
        assert reasons(outcomes) == expected
        frame = outcomes.to_pandas().query("committed")
        commits = [(it.revision, *it.ranks) for it in expected if isinstance(it, Commit)]
        assert list(frame[["revision", "rank", "rank_2"]].itertuples(index=False)) == commits


WORDS = ["", "a", "007", "7", "é\0", "x" * 200, "𝄞" * 5000]
VALUES = {
    "bool": [True, False],
    "int": [0, -1, 64, 2**63 - 1, -(2**63)],
    "small": [0, 1, 300],
    "float": [0.5, -0.0, float("inf")],
    "text": WORDS,
    "ascii": ["", "abc"],
    "bytes": [b"", b"\0\xff" * 100],
    "list": [[], ["a", "b"]],
    "mixed": ["a", 1, False],
    "none": [None],
}


def every_operation(at):
    """`at(name)` is a column, or one row's value in it."""
    values = {name: at(name) for name in VALUES} | {f"{name}?": at(f"{name}?") for name in VALUES}
    edge = {"type": at("type"), "rank": at("rank")}
    labels = {"labels": [at("label"), "A"], "without_labels": at("label")}
    return [
        hubline.insert_edge(at("key"), at("word"), {"constant": [1, 2]} | values, **edge),
        hubline.append_edge(at("either"), "fixed", {"n": at("int")}, type="T"),
        hubline.put_edge(1, 2, {"gone": None}),
        hubline.delete_edge(3, at("key"), rank=4),
        hubline.require_edge(1, 2, {"n": at("small")}, **edge),
        hubline.require_no_edge(1, 2, **edge),
        hubline.put_vertex(at("word"), values, **labels),
        hubline.update_vertex(1, **labels),
        hubline.delete_vertex(at("key")),
        hubline.require_vertex(at("either"), {"n": at("float")}),
        hubline.require_no_vertex(at("word")),
    ]


def sent_messages(rows, ops):
    count, parts = _row_stream.transactions(rows, _ops.template(ops))
    lists = [(pb.TransactionList.FromString(part).transactions, size) for part, size in parts]
    assert all(len(each) == size for each, size in lists)
    assert count == sum(size for _, size in lists)
    return [normal(transaction) for each, _ in lists for transaction in each]


def normal(transaction):
    return transaction.SerializeToString(deterministic=True)


@pytest.mark.parametrize("size", [1, 2, 300])
@pytest.mark.parametrize("form", ["lists", "pandas", "no numpy"])
def test_columns_give_the_messages_that_single_operations_do(size, form, monkeypatch):
    choices = VALUES | {f"{name}?": [*values, None] for name, values in VALUES.items()}
    choices |= {"key": [0, 2**64 - 1], "word": WORDS, "either": [1, "a"], "label": WORDS}
    choices |= {"type": ["PAID", "é" * 99], "rank": [0, 5, 2**64 - 1]}
    rng = random.Random(size)
    given = rows = {name: rng.choices(values, k=size) for name, values in choices.items()}
    if form == "pandas":
        types = {"int?": "Int64", "small?": "Int64", "bool?": "boolean", "key": "uint64"}
        series = {name: pandas.Series(it, dtype=types.get(name)) for name, it in rows.items()}
        given = pandas.DataFrame(series)
    if form == "no numpy":
        monkeypatch.delattr(hubline, "_byte_columns", raising=False)
        monkeypatch.setitem(sys.modules, "hubline._byte_columns", None)
    singly = (every_operation(lambda name, row=row: rows[name][row]) for row in range(size))
    expected = [normal(pb.Transaction.FromString(_ops.encoded(ops))) for ops in singly]
    assert sent_messages(given, every_operation(column)) == expected


def test_the_server_reads_padded_numbers_and_gaps(graph):
    table = pyarrow.table(
        {
            "id": ["a", "b" * 300, "7"],
            "n": [1, None, -(2**40)],
            "note": ["é", "", None],
            "kind": ["A", None, "B"],
        }
    )
    properties = {"n": column("n"), "note": column("note")}
    with graph.write_stream() as stream:
        stream.send_rows(
            table,
            hubline.put_vertex(column("id"), properties, labels=column("kind")),
            hubline.put_edge(column("id"), 0, type=column("kind")),
            update_vertex("absent", properties),
        )
        stream.append_edges([0, 0], [0, 0], {"src": [1, 2]})
    assert [graph.vertex(key) for key in ["a", "b" * 300, 7, "absent"]] == [
        hubline.Vertex("a", ("A",), {"n": 1, "note": "é"}),
        hubline.Vertex("b" * 300, (), {"note": ""}),
        hubline.Vertex(7, ("B",), {"n": -(2**40)}),
        None,
    ]
    assert sorted((edge.type, edge.rank, edge.properties) for edge in graph.neighbors(0)) == [
        ("EDGE", 0, {"src": 1}),
        ("EDGE", 1, {"src": 2}),
    ]
    assert sorted(edge.type for edge in graph.edges() if edge.src != 0) == ["A", "B", "EDGE"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"to": [3, None]}, "(?s)not the NoneType.*column 'to'"),
        ({"to": [3, -1]}, "from 0 to"),
        ({"to": numpy.array([3.0, 4.0])}, "to holds floats"),
        ({"to": [3]}, "to has 1 rows, but from has 2"),
        ({"amount": [1, 2**63]}, "(?s)does not fit.*column 'amount'"),
        ({"amount": [-1, 2**63]}, "does not fit"),
        ({"amount": [1, 2**70]}, "does not fit"),
        ({"amount": [1, {}]}, "not dict"),
        ({"amount": ["a", "\ud800"]}, "(?s)surrogates.*column 'amount'"),
        ({"amount": None}, r"no column 'amount' among \['from', 'to'\]"),
    ],
)
def test_a_bad_value_is_named_and_no_row_is_sent(bank, change, cause):
    rows = {"from": [1, 1], "to": [3, 4], "amount": [1, 2]} | change
    rows = {name: values for name, values in rows.items() if values is not None}
    with bank.write_stream() as stream, pytest.raises((TypeError, ValueError), match=cause):
        stream.send_rows(rows, *PAYMENT)
    assert (stream.sent, bank.stats().edges) == (0, 0)


def test_columns_and_rows_go_together(bank):
    with pytest.raises(TypeError, match="only for send_rows"):
        bank.write(*PAYMENT)
    with bank.write_stream() as stream, pytest.raises(ValueError, match="no operation names"):
        stream.send_rows({"from": [1]}, append_edge("from", "to"))


def test_after_a_lost_server_the_outcomes_tell_which_rows_were_answered(server, bank):
    count = 500_000
    rows = {"from": numpy.ones(count, int), "to": numpy.arange(count), "amount": numpy.ones(count)}
    stream = bank.write_stream(on_commit=lambda position, _: position == 10 and server.kill())
    outcomes = stream.send_rows(rows, *PAYMENT)
    with pytest.raises(hubline.UnavailableError):
        stream.flush()
    assert 10 < outcomes.answered == len(outcomes.to_pandas()) < len(outcomes) == count
    assert outcomes[10] == Commit(12, (0,))
    with pytest.raises(hubline.UnavailableError):
        outcomes[-1]
    with pytest.raises(hubline.UnavailableError):
        stream.send_rows(rows, *PAYMENT)
    with pytest.raises(hubline.UnavailableError):
        stream.close()
