"""How well predictions match measurements."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Scores(NamedTuple):
    r: float
    hit_rate: float
    fac2: float
    ratio: float

    @classmethod
    def of(cls, observed: ArrayLike, predicted: ArrayLike, reference: float) -> "Scores":
        """A hit is within 25 %, or 0.05 of the `reference` speed (VDI 3783 part 9). Points indoors are left out."""
        outdoors = np.isfinite(np.asarray(predicted, dtype=float))
        o = np.asarray(observed, dtype=float)[outdoors]
        p = np.asarray(predicted, dtype=float)[outdoors]
        hits = np.abs(p - o) <= np.maximum(0.25 * np.abs(o), 0.05 * reference)
        within_two = (o * p > 0) & (np.abs(p) <= 2 * np.abs(o)) & (np.abs(o) <= 2 * np.abs(p))
        return cls(np.corrcoef(o, p)[0, 1], hits.mean(), within_two.mean(), p.mean() / o.mean())
