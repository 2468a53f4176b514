"""The line that every script prints for a comparison, in the form that `hubline-bench` has."""

from __future__ import annotations

import json
import statistics
from collections.abc import Sequence

#: Hubline's seconds and the peer's, in each round.
Rounds = Sequence[tuple[float, float]]


def report(name: str, rounds: Rounds, target: float | None = None, unit: str = "s") -> None:
    """The ratio is the peer's median time over Hubline's."""
    ours, theirs = (statistics.median(side) for side in zip(*rounds, strict=True))
    ratios = [peer / own for own, peer in rounds]
    row = {"name": name, "ratio": theirs / ours, "hubline": ours, "baseline": theirs, "unit": unit}
    row |= {"rounds": len(rounds), "spread": [min(ratios), max(ratios)]}
    if target is not None:
        row |= {"target": f">= {target:g}", "met": theirs / ours >= target}
    print(json.dumps(row), flush=True)


def geometric_mean(cases: Sequence[Rounds]) -> Rounds:
    """Each side's mean over all cases, round by round."""
    mean = statistics.geometric_mean
    return [
        (mean(own for own, _ in times), mean(peer for _, peer in times))
        for times in zip(*cases, strict=True)
    ]
