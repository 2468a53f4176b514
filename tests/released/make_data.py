"""Writes a data directory, a backup, and what they hold, with one release's binary.

python3 make_data.py BINARY FOLDER
"""

import json
import random
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

Op = dict[str, Any]

KEYS = [0, 1, 2, 3, 4, 300, 2**40, 2**64 - 1, "", "007", "alice", 'zoë "z"']
VALUES: dict[str, list[Any]] = {
    "flag": [True, False],
    "int": [0, -1, 2**63 - 1, -(2**63)],
    "float": [0.5, -0.0, 3, 1e300, {"$float": "NaN"}, {"$float": "-inf"}],
    "text": ["", "7", "é\0\n𝄞", "2020-01-09T18:08:45"],
    "bytes": [{"$bytes": ""}, {"$bytes": "AP8="}],
    "list": [[], [1, "a", 2.5, False, {"$bytes": "AQ=="}]],
}
GRAPHS = {
    "logged": [],
    "checkpointed": [],
    "undirected": ["--undirected", "--block-size", "4", "--growth-factor", "2"],
}
chance = random.Random(1)


def properties() -> Op:
    names = chance.sample(list(VALUES), chance.randrange(4))
    return {name: chance.choice([*VALUES[name], None]) for name in names}


def operation() -> Op:
    src, dst = chance.choices(KEYS, k=2)
    edge = {"src": src, "dst": dst, "type": chance.choice(["EDGE", "PAID"])}
    ranked = edge | {"rank": chance.choice([0, 0, 0, 1, 2**40])}
    labels = {label: chance.choice([True, True, None]) for label in chance.sample("ABC", 2)}
    return chance.choice(
        [
            {"op": "insert_edge", **ranked, "props": properties()},
            *[{"op": "insert_edge", **edge, "rank": "next", "props": properties()}] * 3,
            {"op": "put_edge", **ranked, "props": properties()},
            *[{"op": "delete_edge", **edge}] * 2,
            {"op": "require_edge", **ranked, "exists": chance.random() < 0.5},
            *[{"op": "put_vertex", "key": src, "labels": labels, "props": properties()}] * 3,
            {"op": "require_vertex", "key": src, "props": {"absent": None}},
            {"op": "require_vertex", "key": "nobody", "exists": False},
        ]
    )


def main(binary: str, folder: Path) -> None:
    options = ["--data-dir", str(folder / "directory"), "--listen", "127.0.0.1:0"]
    server = subprocess.Popen([binary, "serve", *options], stderr=subprocess.PIPE, text=True)
    listening = next(line for line in server.stderr or () if "listening" in line)
    (address,) = re.findall(r"127\.0\.0\.1:\d+", listening)

    def run(graph: str | None, *arguments: str, given: str = "", check: bool = True) -> str:
        command = [binary, "--server", address, *arguments, *(["--graph", graph] if graph else [])]
        done = subprocess.run(command, input=given.encode(), stdout=subprocess.PIPE, check=check)
        return done.stdout.decode()

    def apply(graph: str, *transactions: list[Op], check: bool = True) -> None:
        run(graph, "apply", given="\n".join(map(json.dumps, transactions)), check=check)

    def history(graph: str, number: int) -> None:
        """Some of the random transactions are rejected, and leave no trace."""
        for doomed in chance.sample(KEYS, 2):
            mixed = ([operation() for _ in range(chance.randint(1, 3))] for _ in range(60))
            apply(graph, *mixed, [{"op": "delete_vertex", "key": doomed}], check=False)
        for policy in ["merge", "keep", "last", "sum", "min", "error"]:
            rows = f"src,dst,float,int\n1,{number},0.5,1\n"
            rows += "" if policy == "error" else f"1,{number},0.5,1\n1,{number},2.5,\n"
            how = ["--format", "csv", "--duplicates", policy, "--type", policy.upper()]
            run(graph, "load", "-", *how, given=rows)
        people = "".join(f"p{number}.{n},{number}.{n}@example.com\n" for n in range(3))
        how = ["--format", "csv", "--label", "Person"]
        run(graph, "load", "--vertices", "-", *how, given="id,email\n" + people)
        spokes = [{"op": "put_edge", "src": "hub", "dst": 1000 * number + n} for n in range(12)]
        apply(graph, spokes, *([spoke | {"op": "delete_edge"}] for spoke in spokes[::3]))
        run(graph, "run", "degree", "--write", "degree")

    try:
        for graph, choices in GRAPHS.items():
            run(graph, "create", *choices)
            floats = {"props": {"float": 0.5}}
            edge = {"op": "put_edge", "src": 0, "dst": 0, **floats}
            apply(graph, [{"op": "put_vertex", "key": 0, **floats}, edge])
            run(graph, "index", "create", "A", "int")
            run(graph, "index", "create", "C", "text")
            history(graph, 1)
            run(graph, "index", "create", "Person", "email", "--unique")
            if graph != "logged":
                run(graph, "checkpoint")
            run(graph, "index", "create", "B", "float")
            run(graph, "index", "drop", "C", "text")
            history(graph, 2)
        run("loaded", "load", "-", "--format", "edgelist", given="1 2\n2 3\n3 1\n")
        apply("loaded", [{"op": "delete_vertex", "key": 3}])
        apply("empty", [{"op": "put_vertex", "key": "of the graph that was dropped"}])
        run("empty", "drop")
        run("empty", "create")

        run(None, "backup", str(folder / "all.backup"))
        expected = folder / "expected"
        expected.mkdir()
        (expected / "graphs.csv").write_text(run(None, "graphs"))
        for graph in [*GRAPHS, "loaded", "empty"]:
            (expected / f"{graph}.schema.csv").write_text(run(graph, "schema"))
            run(graph, "export", str(expected / f"{graph}.jsonl"))
    finally:
        server.kill()


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
