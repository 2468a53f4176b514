"""One comparison of a kernel with a peer's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

#: The seconds that a peer took, and its value of the figure that is checked.
Timing = tuple[float, float]


@dataclass(frozen=True)
class Case:
    peer: str
    name: str
    #: For `Hubline.run`.
    question: dict[str, Any]
    #: The field of Hubline's answer that the peer must match; none if both are random.
    figure: str | None
    run_peer: Callable[[], Timing]
    #: How many times faster Hubline should be.
    target: float | None = 1.0
    #: How far the two figures may differ, relatively.
    tolerance: float = 1e-6
    #: A peer's time that is the median of several trials in a row is set against as many.
    trials: int = 1

    def names(self) -> set[str]:
        """What selects it on the command line."""
        return {self.peer, self.name, f"{self.peer}-{self.name}"}
