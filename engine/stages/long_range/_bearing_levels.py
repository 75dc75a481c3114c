"""The solved sound along one bearing, from which any range is read without a further solve."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.common import Array
from engine.noise import level
from engine.noise.long_range import A_WEIGHTS, NOMINAL_HZ, masked_threshold, range_interval

TINY_ENERGY = 1e-30  # keeps levels and ratios finite in a silent band


@dataclass(frozen=True, eq=False)
class BearingLevels:
    """Plain arrays, by range and third-octave band.

    The product of the `terms` is the mean square pressure over (20 µPa)². `scattered_share` is the part of it that
    turbulence scattered. `regimes` has a name for each range, and `bands` marks those that the source has.
    """

    ranges_m: Array
    terms: dict[str, Array]
    scattered_share: Array
    regimes: Array
    bands: Array

    def mean_square(self, *without: str) -> Array:
        """With these terms left out."""
        return np.prod([term for name, term in self.terms.items() if name not in without], axis=0)

    def level_dba(self, range_m: float) -> float:
        return float(level(at_range(self.mean_square(), range_m) @ A_WEIGHTS + TINY_ENERGY))

    def audibility_db(self, range_m: float, background_dba: float) -> float:
        """By how much the best band stands above its masking threshold, at the peak of a pulse."""
        peak = at_range(self.mean_square("pauses"), range_m)
        return float(level((peak / masked_threshold(background_dba)).max() + TINY_ENERGY))

    def regime(self, range_m: float) -> str:
        return str(self.regimes[abs(self.ranges_m - range_m).argmin()])

    def spectrum(self, range_m: float, background_dba: float) -> pd.DataFrame:
        """By band, in dB: the terms, their sum `level`, that in `free` field, and the masking by the `background`."""
        terms_db = {name: level(at_range(term, range_m) + 1e-300) for name, term in self.terms.items()}
        level_db = sum(terms_db.values())
        totals = {
            "level": level_db,
            "free": level_db - terms_db["ground"] - terms_db["weather"],
            "background": level(masked_threshold(background_dba)),
            "scattered_pct": 100 * at_range(self.scattered_share, range_m),
        }
        return pd.DataFrame({"hz": NOMINAL_HZ} | terms_db | totals)[self.bands]

    def against_range(self) -> pd.DataFrame:
        """dBA: in this `weather`, in `still` air over the same ground, and in `free` field."""
        curves = {"weather": (), "still": ("weather",), "free": ("weather", "ground")}
        levels = {name: level(self.mean_square(*without) @ A_WEIGHTS + TINY_ENERGY) for name, without in curves.items()}
        return pd.DataFrame({"range_m": self.ranges_m, "regime": self.regimes} | levels)


def at_range(table: Array, range_m: float) -> Array:
    """A row of a table of energies by range, interpolated in decibels."""
    before, share = range_interval(np.array(range_m), len(table))
    return table[before] ** (1 - share) * table[before + 1] ** share
