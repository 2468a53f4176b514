"""A dozen small statements with parameters beside FalkorDB, by the servers' processor time.

    cargo build --release -p hubline
    pip install falkordb falkordb-bin grpcio-reflection pandas ./client/python
    python3 bench/peers/small_queries.py [--users 100000] [NAME...]

It prints one JSON object a line. Both servers hold the same users and skewed edges in memory, with
the same indexes, and each is asked by its own Python client, one statement at a time. A round gives
both the same random parameters. The ratio is FalkorDB's median time for a round over Hubline's.
Answers that differ stop the run.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import falkordb
import numpy as np
import pandas as pd
from comparison import Rounds, geometric_mean, report
from falkor_server import FalkorServer
from processor_time import spent
from query_server import Server

import hubline

EDGES_PER_USER = 17
LOAD_BATCH = 20_000

Parameters = dict[str, Any]
Rows = list[tuple[Any, ...]]


@dataclass(frozen=True)
class Case:
    name: str
    text: str
    #: The statements of one round.
    count: int = 200


# FalkorDB lets two hops of a pattern take one edge, and gives one row for all the paths between two
# vertices unless their edges are read. So these ask only what both sides answer alike.
START = "MATCH (a:User {id: $id})"
HOP = "-[:FOLLOWS]->"
CASES = [
    Case("point", f"{START} RETURN a.name, a.age"),
    Case("1-hop", f"{START}{HOP}(b:User) RETURN b.id"),
    Case("1-hop-filter", f"{START}{HOP}(b:User) WHERE b.age >= $age RETURN b.id"),
    Case("2-hops", f"{START}{HOP}(){HOP}(c:User) RETURN count(DISTINCT c)"),
    Case(
        "2-hops-filter", f"{START}{HOP}(){HOP}(c:User) WHERE c.age >= $age RETURN count(DISTINCT c)"
    ),
    Case(
        "3-hops",
        f"{START}{HOP}(){HOP}(){HOP}(d:User) WHERE NOT (a){HOP}(d) RETURN count(DISTINCT d)",
        20,
    ),
    Case(
        "3-hops-filter",
        f"{START}{HOP}(){HOP}(){HOP}(d:User) WHERE d.age >= $age AND NOT (a){HOP}(d) "
        "RETURN count(DISTINCT d)",
        20,
    ),
    Case("2-cycle", f"{START}{HOP}(b:User){HOP}(a) RETURN b.id"),
    Case(
        "recommendation",
        f"{START}{HOP}(b:User){HOP}(c:User) WHERE c <> a AND NOT (a){HOP}(c) "
        "RETURN c.id, count(b) AS n ORDER BY n DESC, c.id LIMIT 10",
        50,
    ),
    Case("group-by", "MATCH (a:User) RETURN a.age, count(*)", 5),
    Case(
        "range",
        "MATCH (a:User) WHERE a.score >= $id AND a.score < $id + 500 "
        "RETURN a.id ORDER BY a.score LIMIT 10",
    ),
    Case("vertex-write", "CREATE (a:User {id: $new, name: 'new', age: $age}) RETURN a.id"),
    Case(
        "edge-write",
        f"{START}, (b:User {{id: $other}}) CREATE (a)-[:MET {{at: $new}}]->(b) RETURN b.id",
    ),
]


def network(count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The users, and who follows whom. A tenth of the edges are returned."""
    random = np.random.default_rng(1)
    ids = np.arange(count)
    users = pd.DataFrame({"id": ids, "name": [f"user{number}" for number in ids]})
    users = users.assign(age=random.integers(18, 80, count), score=random.permutation(count))
    by_popularity, size = random.permutation(count), int(EDGES_PER_USER * count / 1.1)
    src, dst = (
        by_popularity[(random.random(size) ** skew * count).astype(int)] for skew in (1.5, 2)
    )
    back = size // 10
    edges = pd.DataFrame({"src": np.r_[src, dst[:back]], "dst": np.r_[dst, src[:back]]})
    return users, edges[edges.src != edges.dst].drop_duplicates()


def load_hubline(server: Server, users: pd.DataFrame, edges: pd.DataFrame, folder: Path) -> None:
    vertices = users.assign(key=users.id, label="User")
    header = ["id:int", "name", "age:int", "score:int", "~id", "~label"]
    vertices.to_csv(folder / "users.csv", index=False, header=header)
    edges.to_csv(folder / "edges.csv", index=False)
    files = str(folder / "edges.csv"), f"--vertices={folder / 'users.csv'}"
    server.cli("load", *files, "--directed", "--type=FOLLOWS")
    for name in ("id", "score"):
        server.cli("index", "create", "User", name)


def load_falkor(graph: Any, users: pd.DataFrame, edges: pd.DataFrame) -> None:
    graph.query("CREATE INDEX FOR (a:User) ON (a.id, a.score)")
    user = "CREATE (:User {id: r[0], name: r[1], age: r[2], score: r[3]})"
    edge = f"MATCH (a:User {{id: r[0]}}), (b:User {{id: r[1]}}) CREATE (a){HOP}(b)"
    for table, text in [(users, user), (edges, edge)]:
        rows = table.to_numpy().tolist()
        for start in range(0, len(rows), LOAD_BATCH):
            graph.query(f"UNWIND $rows AS r {text}", {"rows": rows[start : start + LOAD_BATCH]})


class Side:
    def __init__(self, pid: int, ask: Callable[[str, Parameters], Any]) -> None:
        self._pid, self._ask = pid, ask

    def _answers(self, text: str, round_: list[Parameters]) -> list[Rows]:
        answers = [[tuple(row) for row in self._ask(text, given)] for given in round_]
        # A server may finish its work after it has replied.
        time.sleep(0.002)
        return answers if "ORDER BY" in text else [sorted(rows) for rows in answers]

    def run(self, text: str, round_: list[Parameters]) -> tuple[float, list[Rows]]:
        seconds, answers = spent(self._pid, partial(self._answers, text, round_))
        return seconds / len(round_), answers


def compare(case: Case, sides: tuple[Side, Side], users: int, rounds: int) -> Rounds:
    random, times = np.random.default_rng(2), []
    # The first round only warms both sides up.
    for number in range(rounds + 1):
        round_ = []
        for new in range(users + number * case.count, users + (number + 1) * case.count):
            first, other, age = random.integers([0, 0, 18], [users, users, 80]).tolist()
            values = {"id": first, "other": other, "age": age, "new": new}
            round_.append(
                {name: value for name, value in values.items() if f"${name}" in case.text}
            )
        (ours, answers), (theirs, expected) = (side.run(case.text, round_) for side in sides)
        for given, rows, wanted in zip(round_, answers, expected, strict=True):
            if rows != wanted or not any(answers):
                raise SystemExit(f"{case.name}, {given}: Hubline has {rows}, FalkorDB {wanted}")
        times.append((ours, theirs))
    return times[1:]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", help="the cases to run; all by default")
    parser.add_argument("--hubline", type=Path, default=Path("target/release/hubline"))
    parser.add_argument("--users", type=int, default=100_000)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    if not set(args.names) <= {case.name for case in CASES}:
        parser.error(f"the cases are {', '.join(case.name for case in CASES)}")

    users, edges = network(args.users)
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Server(args.hubline, args.threads)) as server,
        closing(FalkorServer(Path(folder), args.threads)) as peer,
        hubline.connect(server.address) as client,
    ):
        theirs = falkordb.FalkorDB(host="127.0.0.1", port=peer.port).select_graph("g")
        load_hubline(server, users, edges, Path(folder))
        load_falkor(theirs, users, edges)
        sides = (
            Side(server.pid, client.graph().execute),
            Side(peer.pid, lambda text, given: theirs.query(text, given).result_set),
        )
        cases = []
        for case in CASES:
            if case.name in args.names or not args.names:
                cases.append(compare(case, sides, args.users, args.rounds))
                report(f"falkordb-{case.name}", cases[-1], 1.5, "processor s")
        report("falkordb-mean", geometric_mean(cases), 4, "processor s")


if __name__ == "__main__":
    main()
