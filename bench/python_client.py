"""The Python client's ways to write, each against sending the same edges one call at a time.

    python bench/python_client.py target/release/hubline [--edges N]

It needs the client and NumPy, and prints one JSON object a line.
"""

import argparse
import json
import re
import statistics
import subprocess
import time
from collections.abc import Callable

import numpy
from numpy.typing import NDArray

import hubline

Keys = NDArray[numpy.int64]

ROUNDS = 3


def write_each(graph: hubline.Graph, src: Keys, dst: Keys) -> None:
    for a, b in zip(src.tolist(), dst.tolist(), strict=True):
        graph.write(hubline.insert_edge(a, b))


def stream_each(graph: hubline.Graph, src: Keys, dst: Keys) -> None:
    with graph.write_stream() as stream:
        for a, b in zip(src.tolist(), dst.tolist(), strict=True):
            stream.send(hubline.insert_edge(a, b))


def stream_arrays(graph: hubline.Graph, src: Keys, dst: Keys) -> None:
    with graph.write_stream() as stream:
        stream.insert_edges(src, dst)


def stream_rows(graph: hubline.Graph, src: Keys, dst: Keys) -> None:
    """Each edge is a guarded payment, and its outcome is kept."""
    payer, amount, ts = map(hubline.column, ["payer", "amount", "ts"])
    rows = {"payer": src, "payee": dst, "amount": dst / 100, "ts": numpy.arange(len(src))}
    with graph.write_stream() as stream:
        stream.send_rows(
            rows,
            hubline.put_vertex(payer, {"last": ts}),
            hubline.require_vertex(payer, {"frozen": None}),
            hubline.append_edge(payer, hubline.column("payee"), {"amount": amount, "ts": ts}),
        )


def load_arrays(graph: hubline.Graph, src: Keys, dst: Keys) -> None:
    graph.load_edges(src, dst)


# Each with the divisor of its share of the edges, so that all take about as long.
WAYS: list[tuple[Callable[[hubline.Graph, Keys, Keys], None], int]] = [
    (write_each, 1000),
    (stream_each, 20),
    (stream_arrays, 1),
    (stream_rows, 2),
    (load_arrays, 1),
]


def measure(client: hubline.Client, edges: int) -> None:
    vertices = edges // 16
    pairs = numpy.random.default_rng(1).choice(vertices**2, edges, replace=False)
    src, dst = pairs // vertices, pairs % vertices
    baseline = None
    for way, divisor in WAYS:
        count, rates = edges // divisor, []
        for _ in range(ROUNDS):
            graph = client.create_graph(way.__name__)
            start = time.perf_counter()
            way(graph, src[:count], dst[:count])
            rates.append(count / (time.perf_counter() - start))
            if graph.stats().edges != count:
                raise SystemExit(f"{way.__name__} lost edges")
            client.drop_graph(graph.name)
        rate = statistics.median(rates)
        baseline = baseline or rate
        row = {"name": way.__name__, "ratio": round(rate / baseline, 1), "edges/s": round(rate)}
        print(json.dumps(row), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--edges", type=int, default=2_000_000)
    arguments = parser.parse_args()
    command = [arguments.binary, "serve", "--in-memory", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            lines = (line for line in server.stderr or () if "listening" in line)
            address = re.search(r"127\.0\.0\.1:\d+", next(lines, ""))
            if address is None:
                raise SystemExit("the server did not start")
            with hubline.connect(address[0], tls=False) as client:
                measure(client, arguments.edges)
        finally:
            server.kill()


if __name__ == "__main__":
    main()
