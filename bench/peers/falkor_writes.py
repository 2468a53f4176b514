"""One-edge transactions and PageRank beside FalkorDB, both servers in memory and on loopback.

    cargo build --release
    pip install falkordb-bin redis grpcio-reflection
    python3 bench/peers/falkor_writes.py [--scale 16]

It prints two JSON objects. Each ratio is FalkorDB's median time over Hubline's, the two sides
alternating. Both hold the same directed Kronecker graph. The transactions are its last edges: each
creates any missing endpoint, and only Hubline checks that the edge is new. They are encoded
beforehand and sent on one connection without waiting for replies. PageRank runs after a write,
until a round changes the ranks by less than 1e-4, which is fixed in FalkorDB, and returns the best
vertex. Hubline's times include starting its command line.
"""

from __future__ import annotations

import argparse
import json
import math
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import redis
from comparison import report
from falkor_server import FalkorServer
from query_server import Server

Edge = tuple[int, int]

INSERT = "MERGE (s:V {k: $s}) MERGE (t:V {k: $t}) CREATE (s)-[:E]->(t)"
LOAD = "UNWIND $edges AS e MERGE (s:V {k: e[0]}) MERGE (t:V {k: e[1]}) CREATE (s)-[:E]->(t)"
RANK = "CALL algo.pageRank('V', 'E') YIELD node, score"
BEST = f"{RANK} RETURN node.k, score ORDER BY score DESC LIMIT 1"
LOAD_BATCH = 20_000
#: One edge in this many goes in by a transaction of its own, in each round.
SINGLE_SHARE = 20


class Falkor:
    def __init__(self, folder: Path, threads: int) -> None:
        self._server = FalkorServer(folder, threads)
        port = self._server.port
        self._connection = redis.Connection(host="127.0.0.1", port=port, socket_timeout=None)

    def query(self, text: str) -> Any:
        self._connection.send_command("GRAPH.QUERY", "g", text)
        return self._connection.read_response()

    def load(self, edges: list[Edge]) -> None:
        self.query("CREATE INDEX FOR (v:V) ON (v.k)")
        for start in range(0, len(edges), LOAD_BATCH):
            self.query(f"CYPHER edges={json.dumps(edges[start : start + LOAD_BATCH])} {LOAD}")

    def prepare_inserts(self, edges: list[Edge]) -> Callable[[], None]:
        commands = [("GRAPH.QUERY", "g", f"CYPHER s={s} t={t} {INSERT}") for s, t in edges]
        packed = self._connection.pack_commands(commands)

        def send() -> None:
            self._connection.send_packed_command(packed)
            for _ in edges:
                if b"Relationships created: 1" not in self._connection.read_response()[-1]:
                    raise SystemExit("FalkorDB did not create an edge")

        return send

    def close(self) -> None:
        self._server.close()


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start


def compare(hubline: Server, falkor: Falkor, edges: list[Edge], rounds: int, folder: Path) -> None:
    count = len(edges) // max(SINGLE_SHARE, 2 * rounds)
    loaded, file = edges[rounds * count :], folder / "loaded.csv"
    file.write_text("src,dst\n" + "".join(f"{s},{t}\n" for s, t in loaded))
    hubline.cli("load", str(file), "--directed")
    falkor.load(loaded)

    inserts, ranks = [], []
    for at in range(rounds):
        own, file = edges[at * count : (at + 1) * count], folder / "transactions.jsonl"
        lines = (json.dumps([{"op": "insert_edge", "src": s, "dst": t}]) + "\n" for s, t in own)
        file.write_text("".join(lines))
        replies, ours = timed(partial(hubline.cli, "apply", str(file)))
        if replies.count('"committed":true') != count:
            raise SystemExit("Hubline did not commit every edge")
        inserts.append((ours, timed(falkor.prepare_inserts(own))[1]))

        rows, ours = timed(partial(hubline.cli, "run", "pagerank", "--tolerance=1e-4", "--top=1"))
        reply, theirs = timed(partial(falkor.query, BEST))
        (key, rank), (their_key, their_rank) = rows.split()[1].split(","), reply[1][0]
        if int(key) != their_key or not math.isclose(float(rank), float(their_rank), rel_tol=0.01):
            raise SystemExit(f"Hubline's best is {key}, {rank}; FalkorDB's {reply[1][0]}")
        ranks.append((ours, theirs))

    held = json.loads(hubline.cli("stats", "--json"))["edges"]
    if not held == falkor.query("MATCH ()-[e:E]->() RETURN count(e)")[1][0][0] == len(edges):
        raise SystemExit("edges were lost")
    report("falkordb-insert", inserts)
    report("falkordb-pagerank", ranks)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--scale", type=int, default=16)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--hubline", type=Path, default=Path("target/release/hubline"))
    options = parser.parse_args()
    # FalkorDB's integers are signed, so the keys are dense ones.
    shape = [f"--scale={options.scale}", "--directed", "--dense-keys", "--output=-"]
    table = subprocess.check_output([options.hubline, "generate", *shape], text=True)
    edges = [(int(s), int(t)) for s, t in (line.split(",") for line in table.split()[1:])]
    with (
        tempfile.TemporaryDirectory() as name,
        closing(Server(options.hubline, options.threads)) as hubline,
        closing(Falkor(Path(name), options.threads)) as falkor,
    ):
        compare(hubline, falkor, edges, options.rounds, Path(name))


if __name__ == "__main__":
    main()
