"""Nine counts of subgraphs in a social network, of the shapes in LDBC's LSQB, beside Ladybug.

    cargo build --release -p hubline
    pip install ladybug grpcio grpcio-reflection pandas
    python3 bench/peers/lsqb.py [--scale 1] [NAME...]

It prints one JSON object a line. The ratio is Ladybug's median processor time over Hubline's, the
two sides alternating. Hubline answers through a real server on loopback, and Ladybug inside this
process. Ladybug gets the schema that suits it: one table for all messages, one for the replies to
posts, and each friendship in both directions. Answers that differ stop the run.
"""

from __future__ import annotations

import argparse
import os
import re
import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import ladybug
import numpy as np
import pandas as pd
from comparison import Rounds, geometric_mean, report
from processor_time import spent
from query_server import Rows, Server
from social_network import Generator, Network

LIVES = "MATCH (p{0}:Person)-[:IS_LOCATED_IN]->(c{0}:City)-[:IS_PART_OF]->(land) "
TAGGED = "MATCH (t:Tag)<-[:HAS_TAG]-(m:Message)-[:HAS_CREATOR]->(author:Person)"
RETAGGED = "MATCH (t:Tag)<-[:HAS_TAG]-(m:Message)<-[:REPLY_OF]-(c:Comment)-[:HAS_TAG]->(u:Tag)"
INTERESTS = "MATCH (a:Person)-[:KNOWS]-(b:Person)-[:KNOWS]-(c:Person)-[:HAS_INTEREST]->(t:Tag)"

QUERIES = {
    "q1": "MATCH (:Country)<-[:IS_PART_OF]-(:City)<-[:IS_LOCATED_IN]-(:Person)"
    "<-[:HAS_MEMBER]-(:Forum)-[:CONTAINER_OF]->(:Post)<-[:REPLY_OF]-(:Comment)"
    "-[:HAS_TAG]->(:Tag)-[:HAS_TYPE]->(:TagClass)",
    "q2": "MATCH (a:Person)-[:KNOWS]-(b:Person), "
    "(a)<-[:HAS_CREATOR]-(c:Comment)-[:REPLY_OF]->(p:Post)-[:HAS_CREATOR]->(b)",
    "q3": "MATCH (land:Country) "
    + "".join(LIVES.format(number) for number in (1, 2, 3))
    + "MATCH (p1)-[:KNOWS]-(p2)-[:KNOWS]-(p3)-[:KNOWS]-(p1)",
    "q4": f"{TAGGED}, (m)<-[:LIKES]-(fan:Person), (m)<-[:REPLY_OF]-(c:Comment)",
    "q5": f"{RETAGGED} WHERE t <> u",
    "q6": f"{INTERESTS} WHERE a <> c",
    "q7": f"{TAGGED} OPTIONAL MATCH (m)<-[:LIKES]-(fan:Person) "
    "OPTIONAL MATCH (m)<-[:REPLY_OF]-(c:Comment)",
    "q8": f"{RETAGGED} WHERE NOT (c)-[:HAS_TAG]->(t) AND t <> u",
    "q9": f"{INTERESTS} WHERE NOT (a)-[:KNOWS]-(c) AND a <> c",
}


def table_of(label: str) -> str:
    return "Message" if label in ("Post", "Comment") else label


def in_ladybugs_schema(text: str) -> str:
    text = text.replace("-[:REPLY_OF]->(p:Post)", "-[:REPLY_OF_POST]->(p:Post)")
    text = text.replace("(:Post)<-[:REPLY_OF]-", "(:Post)<-[:REPLY_OF_POST]-")
    text = text.replace("-[:KNOWS]-(", "-[:KNOWS]->(")
    text = re.sub(r"(\w) <> (\w)", r"\1.id <> \2.id", text)
    return re.sub(r":(Post|Comment)\)", ":Message)", text)


def write_files(network: Network, folder: Path) -> tuple[Path, Path]:
    """The edges and the vertices, as Hubline loads them."""
    edges = [pairs.assign(type=name) for (_, name, _), pairs in network.edges.items()]
    vertices = [
        pd.DataFrame({"~id": ids, "~label": ";".join(sorted({label, table_of(label)}))})
        for label, ids in network.vertices.items()
    ]
    files = folder / "edges.csv", folder / "vertices.csv"
    pd.concat(edges).to_csv(files[0], index=False, header=["~from", "~to", "~label"])
    pd.concat(vertices).to_csv(files[1], index=False)
    return files


def load_ladybug(network: Network, peer: ladybug.Connection, folder: Path) -> None:
    def copy(table: str, rows: pd.DataFrame) -> None:
        rows.to_csv(folder / "rows.csv", index=False)
        peer.execute(f"COPY {table} FROM '{folder / 'rows.csv'}' (header=true)")

    for table in sorted({table_of(label) for label in network.vertices}):
        peer.execute(f"CREATE NODE TABLE {table}(id INT64 PRIMARY KEY)")
        ids = [ids for label, ids in network.vertices.items() if table_of(label) == table]
        copy(table, pd.DataFrame({"id": np.concatenate(ids)}))
    tables: dict[tuple[str, str, str], list[pd.DataFrame]] = {}
    for (source, name, target), pairs in network.edges.items():
        # A table of Ladybug's has one pair of ends. The queries use neither of these two.
        unread = (source, name) == ("Forum", "HAS_TAG") or (name, target) == (
            "IS_LOCATED_IN",
            "Country",
        )
        names = [f"{name}_{table_of(source)}" if unread else name]
        names += ["REPLY_OF_POST"] * ((name, target) == ("REPLY_OF", "Post"))
        both = [pairs, pairs.set_axis(["dst", "src"], axis=1)] if name == "KNOWS" else [pairs]
        for each in names:
            tables.setdefault((table_of(source), each, table_of(target)), []).extend(both)
    for (source, name, target), parts in tables.items():
        peer.execute(f"CREATE REL TABLE {name}(FROM {source} TO {target})")
        copy(name, pd.concat(parts)[["src", "dst"]])


def ask_peer(peer: ladybug.Connection, text: str) -> Rows:
    result: Any = peer.execute(text)
    rows: Rows = result.get_all()
    return rows


def compare(name: str, server: Server, peer: ladybug.Connection, rounds: int) -> Rounds:
    text, times = f"{QUERIES[name]} RETURN count(*)", []
    for _ in range(rounds):
        ours, rows = spent(server.pid, partial(server.query, text))
        theirs, expected = spent(os.getpid(), partial(ask_peer, peer, in_ladybugs_schema(text)))
        if rows != expected or rows == [[0]]:
            raise SystemExit(f"{name}: Hubline has {rows}, Ladybug {expected}")
        times.append((ours, theirs))
    return times


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", help="the queries to run, q1 to q9; all by default")
    parser.add_argument("--hubline", type=Path, default=Path("target/release/hubline"))
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    if not set(args.names) <= set(QUERIES):
        parser.error(f"the queries are {', '.join(QUERIES)}")

    network = Generator(args.scale).generate()
    peer = ladybug.Connection(ladybug.Database(":memory:"), num_threads=args.threads)
    with (
        closing(Server(args.hubline, args.threads)) as server,
        tempfile.TemporaryDirectory() as folder,
    ):
        edges, vertices = write_files(network, Path(folder))
        server.cli("load", str(edges), f"--vertices={vertices}", "--directed")
        load_ladybug(network, peer, Path(folder))
        cases = []
        for name in args.names or QUERIES:
            cases.append(compare(name, server, peer, args.rounds))
            report(f"lsqb-{name}", cases[-1], 0.25, "processor s")
        report("lsqb-mean", geometric_mean(cases), 2, "processor s")


if __name__ == "__main__":
    main()
