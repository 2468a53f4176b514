"""Hubline's kernels beside NetworKit, igraph and the GAP Benchmark Suite, on the same edges.

    cargo build --release -p hubline-bench
    pip install networkit igraph pyarrow
    python3 bench/peers/kernels.py [--scale 20] [--gap FOLDER] [NAME...]

It prints one JSON object a line. The ratio is the peer's median time over Hubline's, the two
sides alternating. A case whose results differ stops the run.
"""

from __future__ import annotations

import argparse
import math
import os
import statistics
import tempfile
from contextlib import closing
from pathlib import Path

import networkit as nk
from comparison import Rounds, report
from kernel_case import Case
from kernel_gap import Gap
from kernel_libraries import Libraries
from kernel_timer import Hubline

#: Exact betweenness takes a search from every vertex, so it gets a graph of at most this scale.
BETWEENNESS_SCALE = 12


def compare(case: Case, hubline: Hubline, rounds: int) -> Rounds:
    # A snapshot is packed when it is analysed for the second time.
    for _ in range(2 if case.question.get("warm") else 0):
        hubline.run(case.question)
    ours, theirs = [], []
    for _ in range(rounds):
        answers = [hubline.run(case.question) for _ in range(case.trials)]
        answer, (seconds, figure) = answers[0], case.run_peer()
        ours.append(statistics.median(trial["seconds"] for trial in answers))
        theirs.append(seconds)
        if case.figure is None:
            continue
        better = case.figure == "modularity" and answer[case.figure] > figure
        if not better and not math.isclose(answer[case.figure], figure, rel_tol=case.tolerance):
            raise SystemExit(
                f"{case.name}: Hubline has {answer[case.figure]}, {case.peer} {figure}"
            )
    return list(zip(ours, theirs, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "names", nargs="*", help="peers, kernels or both, such as gap-bfs; all by default"
    )
    parser.add_argument("--scale", type=int, default=20)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--bench", type=Path, default=Path("target/release/hubline-bench"))
    parser.add_argument(
        "--gap", type=Path, help="a folder with converter, bfs, pr, cc, sssp and tc"
    )
    options = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = str(options.threads)
    nk.setNumberOfThreads(options.threads)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small_scale = min(options.scale, BETWEENNESS_SCALE)
        with (
            closing(Hubline(options.bench, options.scale, options.threads, folder)) as large,
            closing(Hubline(options.bench, small_scale, options.threads, folder)) as small,
        ):
            cases = Libraries(large).cases()
            cases += Gap(options.gap, large, folder).cases() if options.gap else []
            runs = [(case, large) for case in cases] + [
                (Libraries(small).exact_betweenness(), small)
            ]
            known = {name for case, _ in runs for name in case.names()}
            if unknown := set(options.names) - known:
                parser.error(f"unknown names {sorted(unknown)}; there are {sorted(known)}")
            for case, hubline in runs:
                if not options.names or case.names() & set(options.names):
                    rounds = compare(case, hubline, options.rounds)
                    report(f"{case.peer}-{case.name}", rounds, case.target)


if __name__ == "__main__":
    main()
