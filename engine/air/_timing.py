"""How a source's emission changes with time."""

import math
from dataclasses import dataclass

import numpy as np

from engine.common import Array


@dataclass(frozen=True)
class ReleaseTiming:
    """A factor on the emission: zero outside `start_s` to `stop_s`, rising as 1 − exp(−χt) with χ = `ramp_per_s`.

    With a `schedule` of (second, factor), each factor also applies from its second on, and zero before the first.
    """

    start_s: float = 0.0
    stop_s: float = math.inf
    ramp_per_s: float | None = None
    schedule: tuple[tuple[float, float], ...] = ()

    def means(self, edges_s: Array) -> Array:
        """The exact mean factor between each two times."""
        times, factors = np.array([(-math.inf, 0), *(self.schedule or [(0, 1)])]).T
        marks = np.union1d(edges_s, times[1:])
        running = np.clip(marks, self.start_s, self.stop_s) - self.start_s
        if self.ramp_per_s:
            running = running + np.expm1(-self.ramp_per_s * running) / self.ramp_per_s
        pieces = np.diff(running) * factors[times.searchsorted(marks[:-1], side="right") - 1]
        total = np.concatenate([[0], np.cumsum(pieces)])[marks.searchsorted(edges_s)]
        return np.maximum(np.diff(total) / np.diff(edges_s), 0)
