"""Hubline's queries beside Ladybug's, on one Kronecker graph, and how soon a deadline stops one.

    cargo build --release -p hubline
    pip install ladybug grpcio grpcio-reflection pandas
    python3 bench/peers/queries.py [--scale 14] [NAME...]

It prints one JSON object a line. The ratio is Ladybug's median time over Hubline's, the two sides
alternating. Hubline answers through a real server on loopback, and Ladybug inside this process.
Where Ladybug can be told to use its own multi-way join, its faster plan counts. Answers that
differ stop the run.
"""

from __future__ import annotations

import argparse
import json
import math
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import grpc
import ladybug
import pandas as pd
from comparison import Rounds, report
from query_server import Rows, Server


@dataclass(frozen=True)
class Case:
    name: str
    match: str
    rest: str
    target: float = 0.5
    #: Other ways to put the MATCH to Ladybug. With `same`, these are tried besides Hubline's.
    variants: tuple[str, ...] = ()
    same: bool = True


def cycle(name: str, match: str, hint: str) -> Case:
    return Case(name, match, "RETURN count(*)", 3, (f"{match} HINT {hint}",))


# No pair has two edges, so none of these can repeat an edge, which Ladybug would allow.
CASES = [
    cycle(
        "triangles",
        "MATCH (a:V)-[x:E]->(b:V)-[y:E]->(c:V), (a)-[z:E]->(c)",
        "(a JOIN x JOIN b) MULTI_JOIN y MULTI_JOIN z JOIN c",
    ),
    cycle(
        "3-cycles",
        "MATCH (a:V)-[x:E]->(b:V)-[y:E]->(c:V)-[z:E]->(a)",
        "(a JOIN x JOIN b) MULTI_JOIN y MULTI_JOIN z JOIN c",
    ),
    cycle(
        "4-cycles",
        "MATCH (a:V)-[w:E]->(b:V)-[x:E]->(c:V)-[y:E]->(d:V)-[z:E]->(a)",
        "(a JOIN w JOIN b JOIN x JOIN c) MULTI_JOIN y MULTI_JOIN z JOIN d",
    ),
    Case("neighbours", "MATCH (a:V {id: $a})-[e:E]->(b:V)", "RETURN b.id, e.weight ORDER BY b.id"),
    Case("3-hops", "MATCH (a:V {id: $a})-[:E]->(:V)-[:E]->(:V)-[:E]->(d:V)", "RETURN sum(d.team)"),
    Case("reach", "MATCH (a:V {id: $a})-[:E*1..3]->(b:V)", "RETURN count(DISTINCT b.id)"),
    Case(
        "shortest-path",
        "MATCH p = shortestPath((a:V {id: $a})-[:E*1..10]-(b:V {id: $b}))",
        "RETURN length(p)",
        variants=("MATCH p = (a:V {id: $a})-[:E* SHORTEST 1..10]-(b:V {id: $b})",),
        same=False,
    ),
    Case(
        "recommend",
        "MATCH (a:V {id: $a})-[:E]->(:V)-[:E]->(c:V) WHERE NOT (a)-[:E]->(c)",
        "RETURN c.id, count(*) AS n ORDER BY n DESC, c.id LIMIT 10",
    ),
    Case("edge-filter", "MATCH (:V)-[e:E]->(:V) WHERE e.weight > 0.9", "RETURN count(*)"),
    Case(
        "top-degree",
        "MATCH (:V)-[:E]->(b:V)",
        "RETURN b.id, count(*) AS n ORDER BY n DESC, b.id LIMIT 10",
    ),
    Case(
        "group-by",
        "MATCH (a:V)-[e:E]->(b:V) WHERE a.team < b.team",
        "RETURN a.team, count(*), avg(e.weight) ORDER BY a.team",
    ),
    Case("2-paths", "MATCH (:V)-[:E]->(:V)-[:E]->(:V)", "RETURN count(*)"),
    Case(
        "heavy-rings",
        "MATCH (a:V)-[x:E]->(b:V)-[y:E]->(c:V)-[z:E]->(a) "
        "WHERE x.weight > 0.8 AND y.weight > 0.8 AND z.weight > 0.8",
        "RETURN count(*)",
    ),
]

#: On a graph of a 12-clique and 2,000 more vertices.
RUNAWAYS = {
    "deadline-expansion": "MATCH (a)-[*..7]-(b) RETURN count(*)",
    "deadline-product": "MATCH (a), (b), (c), (d) RETURN count(*)",
}


def load(server: Server, peer: ladybug.Connection, scale: int, folder: Path) -> dict[str, int]:
    """Gives both sides the same graph, and returns the ids that the queries start from."""
    edge_file, vertex_file = folder / "edges.csv", folder / "vertices.csv"
    shape = [f"--scale={scale}", "--dense-keys", "--weighted"]
    subprocess.run([server.binary, "generate", *shape, f"--output={edge_file}"], check=True)
    edges = pd.read_csv(edge_file).set_axis(["src", "dst", "weight"], axis=1)
    # Each undirected edge gets a direction by a coin toss, so that there are directed cycles.
    turned = edges.sample(frac=0.5, random_state=1).index
    edges.loc[turned, ["src", "dst"]] = edges.loc[turned, ["dst", "src"]].to_numpy()
    edges.to_csv(edge_file, index=False)
    ids = pd.concat([edges.src, edges.dst]).drop_duplicates().sort_values()
    columns = {"~id": ids, "~label": "V", "id:int": ids, "team:int": ids % 100}
    pd.DataFrame(columns).to_csv(vertex_file, index=False)
    server.cli("load", str(edge_file), f"--vertices={vertex_file}", "--directed", "--type=E")
    server.cli("index", "create", "V", "id")

    pd.DataFrame({"id": ids, "team": ids % 100}).to_csv(vertex_file, index=False)
    peer.execute("CREATE NODE TABLE V(id INT64 PRIMARY KEY, team INT64)")
    peer.execute("CREATE REL TABLE E(FROM V TO V, weight DOUBLE)")
    peer.execute(f"COPY V FROM '{vertex_file}' (header=true)")
    peer.execute(f"COPY E FROM '{edge_file}' (header=true)")
    by_degree = edges.src.value_counts().index
    return {"a": int(by_degree[len(by_degree) // 20]), "b": int(by_degree[-1])}


def timed(run: Callable[[], Rows]) -> tuple[float, Rows]:
    start = time.perf_counter()
    rows = run()
    return time.perf_counter() - start, rows


def ask_peer(peer: ladybug.Connection, text: str) -> Rows:
    result: Any = peer.execute(text)
    rows: Rows = result.get_all()
    return rows


def compare(
    case: Case, server: Server, peer: ladybug.Connection, ids: dict[str, int], rounds: int
) -> Rounds:
    def text(match: str) -> str:
        return f"{match} {case.rest}".replace("$a", str(ids["a"])).replace("$b", str(ids["b"]))

    plans = [text(match) for match in [case.match] * case.same + list(case.variants)]

    def trial(plan: str) -> tuple[float, float]:
        ours, rows = timed(partial(server.query, text(case.match)))
        theirs, expected = timed(partial(ask_peer, peer, plan))
        cells = (zip(*pair, strict=True) for pair in zip(rows, expected, strict=True))
        if not rows or not all(math.isclose(a, b, rel_tol=1e-12) for row in cells for a, b in row):
            raise SystemExit(f"{case.name}: Hubline has {rows[:3]}, Ladybug {expected[:3]}")
        return ours, theirs

    seconds, fastest = min((trial(plan)[1], plan) for plan in plans)
    # One stall would decide a round of a quick query, so that is the median of several trials.
    count, times = 9 if seconds < 0.05 else 1, []
    for _ in range(rounds):
        ours, theirs = zip(*(trial(fastest) for _ in range(count)), strict=True)
        times.append((statistics.median(ours), statistics.median(theirs)))
    return times


def overrun(name: str, server: Server) -> dict[str, object]:
    """How long after its deadline a query still holds its snapshot, which its last thread frees."""
    deadline = time.perf_counter() + 1
    try:
        server.query(RUNAWAYS[name], graph="clique", timeout=1)
        raise SystemExit(f"{name} ended before its deadline")
    except grpc.RpcError as error:
        if error.code() != grpc.StatusCode.DEADLINE_EXCEEDED:
            raise
    while server.open_snapshots("clique"):
        time.sleep(0.001)
    late = time.perf_counter() - deadline
    server.cli("health")
    return {"name": name, "hubline": late, "unit": "s", "target": "<= 1", "met": late <= 1}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", help="the cases to run; all by default")
    parser.add_argument("--hubline", type=Path, default=Path("target/release/hubline"))
    parser.add_argument("--scale", type=int, default=14)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    known = [case.name for case in CASES] + list(RUNAWAYS)
    names = args.names or known
    if not set(names) <= set(known):
        parser.error(f"the cases are {', '.join(known)}")

    peer = ladybug.Connection(ladybug.Database(":memory:"), num_threads=args.threads)
    with (
        closing(Server(args.hubline, args.threads)) as server,
        tempfile.TemporaryDirectory() as folder,
    ):
        ids = load(server, peer, args.scale, Path(folder))
        for case in CASES:
            if case.name in names:
                rounds = compare(case, server, peer, ids, args.rounds)
                report(f"ladybug-{case.name}", rounds, case.target)
        ops: list[dict[str, object]] = [{"op": "put_vertex", "key": key} for key in range(2012)]
        ops += [
            {"op": "insert_edge", "src": a, "dst": b}
            for a in range(12)
            for b in range(12)
            if a != b
        ]
        server.cli("apply", "--graph=clique", stdin=json.dumps(ops))
        for name in RUNAWAYS:
            if name in names:
                print(json.dumps(overrun(name, server)), flush=True)


if __name__ == "__main__":
    main()
