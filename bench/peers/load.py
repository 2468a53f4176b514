"""`hubline load` of the standard workload as CSV, through a server, beside Ladybug's COPY.

    cargo build --release
    pip install ladybug numpy pyarrow
    python3 bench/peers/load.py [--scale 20] [--durable]

It prints two JSON objects. `ladybug-load` is Ladybug's median time over Hubline's, the two sides
alternating, each on a new database. Ladybug needs a table of vertices as well: copying it is
timed, and making it is not. `load-peak-memory` is the most that the server grew by plus the most
that the client held, over the size of the loaded graph. It needs Linux.
"""

from __future__ import annotations

import argparse
import json
import re
import statistics
import subprocess
import tempfile
import threading
import time
import urllib.request
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ladybug
import numpy as np
import pyarrow as pa
import pyarrow.csv
from comparison import report


@dataclass
class Workload:
    edge_file: Path
    vertex_file: Path
    #: Vertices and edges.
    counts: tuple[int, int]


@dataclass
class Loaded:
    seconds: float
    peak_bytes: int
    graph_bytes: int


def prepare(binary: Path, scale: int, folder: Path) -> Workload:
    edge_file, vertex_file = folder / "edges.csv", folder / "ids.csv"
    subprocess.run([binary, "generate", f"--scale={scale}", f"--output={edge_file}"], check=True)
    types = pyarrow.csv.ConvertOptions(column_types={"src": pa.uint64(), "dst": pa.uint64()})
    edges = pyarrow.csv.read_csv(edge_file, convert_options=types)
    keys = pa.chunked_array(edges["src"].chunks + edges["dst"].chunks).unique()
    pyarrow.csv.write_csv(pa.table({"id": np.sort(keys.to_numpy())}), vertex_file)
    return Workload(edge_file, vertex_file, (len(keys), len(edges)))


def resident(pid: int, field: str) -> int:
    """VmRSS or its high-water mark VmHWM, in bytes; 0 once the process has ended."""
    found = re.search(rf"{field}:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) << 10 if found else 0


def live_bytes(metrics: str) -> int:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{metrics}/metrics") as reply:
        lines = [line.split() for line in reply.read().decode().splitlines()]
    return next(int(float(it[1])) for it in lines if it[:1] == ["hubline_memory_bytes"])


def addresses(server: subprocess.Popen[str]) -> tuple[str, str]:
    log = server.stderr
    assert log is not None
    said = {}
    for entry in map(json.loads, log):
        fields = entry.get("fields", entry)
        said[fields["message"]] = fields.get("address")
        if "listening" in said:
            threading.Thread(target=log.read, daemon=True).start()
            return said["listening"], said["serving metrics"]
    raise SystemExit("the server did not start")


def load_hubline(binary: Path, workload: Workload, threads: int, data: Path | None) -> Loaded:
    options = ["--listen=127.0.0.1:0", "--metrics=127.0.0.1:0", "--log-format=json"]
    options += [f"--threads={threads}", f"--data-dir={data}" if data else "--in-memory"]
    server = subprocess.Popen([binary, "serve", *options], stderr=subprocess.PIPE, text=True)
    try:
        address, metrics = addresses(server)
        idle, idle_live = resident(server.pid, "VmRSS"), live_bytes(metrics)
        command = [str(binary), f"--server={address}"]
        start, client_peak = time.perf_counter(), 0
        client = subprocess.Popen(
            [*command, "load", workload.edge_file],
            env={"RAYON_NUM_THREADS": str(threads)},
            stderr=subprocess.PIPE,
            text=True,
        )
        # The peak that wait() reports would be this script's, which the child starts as a copy of.
        while client.poll() is None:
            client_peak = max(client_peak, resident(client.pid, "VmHWM"))
            time.sleep(0.01)
        seconds, (_, said) = time.perf_counter() - start, client.communicate()
        if client.returncode:
            raise SystemExit(said)
        peak = resident(server.pid, "VmHWM") - idle + client_peak
        # Resident memory alone would count what the allocator has not given back yet.
        graph = min(resident(server.pid, "VmRSS") - idle, live_bytes(metrics) - idle_live)
        stats = json.loads(subprocess.check_output([*command, "stats", "--json"]))
        if (stats["vertices"], stats["edges"]) != workload.counts:
            raise SystemExit(f"Hubline has {stats}, not {workload.counts}")
        return Loaded(seconds, peak, graph)
    finally:
        server.kill()
        server.wait()


def load_ladybug(workload: Workload, threads: int, data: Path | None) -> float:
    with (
        ladybug.Database(str(data or ":memory:"), max_num_threads=threads) as database,
        ladybug.Connection(database) as peer,
    ):
        peer.execute("CREATE NODE TABLE V(id UINT64 PRIMARY KEY)")
        peer.execute("CREATE REL TABLE E(FROM V TO V)")
        start = time.perf_counter()
        peer.execute(f"COPY V FROM '{workload.vertex_file}' (header=true)")
        peer.execute(f"COPY E FROM '{workload.edge_file}' (header=true)")
        seconds = time.perf_counter() - start
        patterns = ["(:V)", "()-[:E]->()"]
        results: list[Any] = [peer.execute(f"MATCH {it} RETURN count(*)") for it in patterns]
        counts = tuple(result.get_next()[0] for result in results)
    if counts != workload.counts:
        raise SystemExit(f"Ladybug has {counts}, not {workload.counts}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--scale", type=int, default=20)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--durable", action="store_true", help="both on disk, not in memory")
    parser.add_argument("--hubline", type=Path, default=Path("target/release/hubline"))
    options = parser.parse_args()

    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as folder:
        workload = prepare(options.hubline, options.scale, Path(folder))
        for _ in range(options.rounds):
            with tempfile.TemporaryDirectory() as data:
                own, other = (Path(data, it) if options.durable else None for it in "ab")
                ours.append(load_hubline(options.hubline, workload, options.threads, own))
                theirs.append(load_ladybug(workload, options.threads, other))

    report("ladybug-load", [(it.seconds, peer) for it, peer in zip(ours, theirs, strict=True)], 3)
    peak = statistics.median(it.peak_bytes for it in ours)
    graph = statistics.median(it.graph_bytes for it in ours)
    row = {"name": "load-peak-memory", "ratio": peak / graph, "hubline": peak, "baseline": graph}
    print(json.dumps({**row, "unit": "bytes", "target": "<= 3", "met": peak <= 3 * graph}))


if __name__ == "__main__":
    main()
