"""How a source's emission changes with time."""

import math
from dataclasses import dataclass

import numpy as np

from engine.common import Array


@dataclass(frozen=True)
class ReleaseTiming:
    """A factor on an emission, as a function of time.

    Parameters
    ----------
    start_s, stop_s : float, optional
        Outside these times the factor is zero.
    ramp_per_s : float, optional
        χ: the factor rises as 1 − exp(−χ t), with t counted from the start.
    schedule : tuple of (float, float), optional
        Rising times in s, each with a further factor that applies from then on. Before the first it is zero.

    References
    ----------
    Ravshanov and Nasrullaev (2024), section 2, after equation 6, for the ramp.
    """

    start_s: float = 0.0
    stop_s: float = math.inf
    ramp_per_s: float | None = None
    schedule: tuple[tuple[float, float], ...] = ()

    def means(self, edges_s: Array) -> Array:
        """The exact mean factor between each two of these rising times, so that any steps emit the same mass."""
        times, factors = np.array([(-math.inf, 0), *(self.schedule or [(0, 1)])]).T
        knots = np.union1d(edges_s, times[1:])
        running = np.clip(knots, self.start_s, self.stop_s) - self.start_s
        if self.ramp_per_s:
            running = running + np.expm1(-self.ramp_per_s * running) / self.ramp_per_s
        pieces = np.diff(running) * factors[times.searchsorted(knots[:-1], side="right") - 1]
        total = np.concatenate([[0], np.cumsum(pieces)])[knots.searchsorted(edges_s)]
        return np.maximum(np.diff(total) / np.diff(edges_s), 0)
