"""Measures every row of docs/performance.md, and writes its tables and charts.

    pip install -r bench/requirements.txt ./client/python
    python3 bench/report.py [--gap FOLDER]    # about an hour
    python3 bench/report.py --quick           # small graphs, into target/report

Nothing else should run meanwhile. The lines of JSON are kept in target/report/rows.jsonl.
"""

from __future__ import annotations

import argparse
import json
import re
import subprocess
import sys
from pathlib import Path

import charts
import page

ROOT = Path(__file__).resolve().parent.parent
BENCH = ROOT / "target/release/hubline-bench"
KERNELS = ["networkit-bfs", "networkit-pagerank", "networkit-wcc", "networkit-lcc"]


def commands(text: str, quick: bool, gap: Path | None) -> list[list[str]]:
    def peer(script: str, full: str, small: str, *more: str) -> list[str]:
        return [sys.executable, f"bench/peers/{script}.py", small if quick else full, *more]

    listed = subprocess.check_output([BENCH, "--help"], text=True).partition("Rows:")[2]
    own = set(re.findall(r"(?m)^ +(\S+)", listed))
    rows = [name for name in page.names(text) if name in own]
    queries = [name[8:] for name in page.names(text) if name.startswith("ladybug-")]
    queries = [name for name in queries if name not in ("load", "4-cycles")]
    with_gap = [f"--gap={gap}", "gap"] if gap else []
    return [
        peer("small_queries", "--users=100000", "--users=5000"),
        peer("lsqb", "--scale=1", "--scale=0.1"),
        peer("queries", "--scale=14", "--scale=10", *queries),
        peer("queries", "--scale=11", "--scale=8", "4-cycles"),
        peer("load", "--scale=20", "--scale=15"),
        [str(BENCH), "--json", f"--scale={15 if quick else 20}", *rows],
        peer("kernels", "--scale=20", "--scale=15", *with_gap, *KERNELS),
    ]


def measure(steps: list[list[str]], file: Path) -> None:
    with file.open("w") as lines:
        for command in steps:
            print(*command, file=sys.stderr)
            subprocess.run(command, cwd=ROOT, stdout=lines, check=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="its ratios are not the targets'")
    parser.add_argument("--gap", type=Path, help="the binaries of the GAP Benchmark Suite")
    parser.add_argument("--rows", type=Path, help="take these lines of JSON, and measure nothing")
    options = parser.parse_args()

    text, scratch = (ROOT / "docs/performance.md").read_text(), ROOT / "target/report"
    scratch.mkdir(parents=True, exist_ok=True)
    file = options.rows or scratch / "rows.jsonl"
    if not options.rows:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
        measure(commands(text, options.quick, options.gap and options.gap.resolve()), file)
    rows = {row["name"]: row for row in map(json.loads, file.read_text().splitlines())}
    folder = scratch if options.quick else ROOT / "docs"
    (folder / "performance.md").write_text(page.filled(text, rows))
    charts.draw(list(rows.values()), folder)
    missed = [name for name, row in rows.items() if row.get("met") is False]
    print(f"Wrote {folder / 'performance.md'}. Short of their targets:", *missed or ["none"])


if __name__ == "__main__":
    main()
