"""The script that writes the figures of docs/performance.md."""

import runpy
from pathlib import Path

page = runpy.run_path(str(Path(__file__).parents[3] / "bench/page.py"))

PAGE = """Words with `insert` stay.

| row | measures | Hubline | against | ratio | spread | target |
|---|---|---|---|---|---|---|
| `insert` | edges | 1 | 1 | 1 | 1 | 1 |
| `gap-bfs` | a search | 1 | 1 | 1 | 1 | 1 |

| `insert` | small | large |
|---|---|---|
| bytes | 1 | 1 |
"""

INSERT = {
    "name": "insert",
    "hubline": 1_234_567,
    "baseline": 654_321,
    "ratio": 1.8868,
    "spread": [1.8, 2.012],
    "unit": "edges/s",
    "target": ">= 2",
    "met": False,
    "details": {"bytes, small": 16.44, "bytes, large": 12},
}


def test_figures_are_replaced_and_a_missed_target_stands_out():
    lines = page["filled"](PAGE, {"insert": INSERT}).splitlines()
    assert lines[:4] == PAGE.splitlines()[:4]
    assert lines[4] == "| `insert` | edges | 1.23 M/s | 654,000/s | **1.89** | 1.8 to 2.01 | ≥ 2 |"
    assert lines[-1] == "| bytes | 16.4 | 12 |"


def test_a_row_that_was_not_measured_keeps_no_figure():
    assert page["names"](PAGE) == ["insert", "gap-bfs"]
    assert "| `gap-bfs` | a search |  |  |  |  |  |" in page["filled"](PAGE, {"insert": INSERT})
